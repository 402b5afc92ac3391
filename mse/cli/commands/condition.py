"""`mse condition`."""

import logging
from typing import Annotated

import typer

from mse.cli import studies
from mse.cli.console import print_remarks, print_table
from mse.support.numerals import number

HEADLINES = ("B0", "depletion", "MSY", "B_MSY", "F_MSY")


def command(
    study: studies.StudyArgument,
    out: studies.OutOption = None,
    data: studies.DataOption = None,
    jitter: Annotated[int, typer.Option(metavar="N", help="Refit from N jittered starts.")] = 0,
    retrospective: Annotated[int, typer.Option(metavar="N", help="Refit without the last 1 to N years.")] = 0,
    no_figures: Annotated[bool, typer.Option("--no-figures", help="Write only the tables.")] = False,
) -> None:
    """Fit a study's operating models, and write their estimates, diagnostics and figures."""
    from mse.cli.checks import print_checks
    from mse.engine.fitted import FittedStudy
    from mse.vocabulary.model import Checks
    from mse.workflows.conditioning import estimates, stock_estimates, write_conditioning

    checks = Checks(jitter, retrospective)
    loaded = studies.load(study, data)
    studies.print_data(loaded)
    fitted = FittedStudy.of(loaded, checks)
    folder = studies.output_folder(loaded, out)
    write_conditioning(fitted, folder, figures=not no_figures)
    stocks = fitted.stocks
    several = any(stock.stocks for stock in stocks.values())
    based = any(stock.basis != "MSY" for stock in stocks.values())
    rows = [
        (label, stock.fit.method, *[stock.basis] * based, *[part] * several, *(number(own[name]) for name in HEADLINES))
        for label, stock in stocks.items()
        for part, own in [*stock_estimates(stock).items(), ("(total)", estimates(stock))]
    ]
    headings = ["OM", "method", *["basis"] * based, *["stock"] * several]
    print_table(f"{loaded.name}: operating models", [*headings, *HEADLINES], rows, left=len(headings))
    print_checks({label: stock.fit for label, stock in stocks.items()}, checks)
    print_remarks(dict.fromkeys([*loaded.notes, *(note for stock in stocks.values() for note in stock.fit.notes)]))
    logging.getLogger("mse").info("Wrote estimates.csv and the diagnostics to %s", folder)
    if several:
        logging.getLogger("mse").info("Those are of all stocks together; stock_estimates.csv has each stock.")

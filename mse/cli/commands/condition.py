"""`mse condition`."""

import logging
from typing import Annotated

import typer

from mse.cli import studies
from mse.cli.console import number, print_table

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
    from mse.conditioning import estimates, write_conditioning
    from mse.model import Checks
    from mse.study import stock_of

    checks = Checks(jitter, retrospective)
    loaded = studies.load(study, data)
    studies.print_data(loaded)
    fitted = loaded.conditioned(checks)
    folder = studies.output_folder(fitted, out)
    write_conditioning(fitted, folder, figures=not no_figures)
    stocks = {label: stock_of(entry) for label, entry in fitted.operating_models.items()}
    rows = [
        (label, stock.fit.method, *(number(estimates(stock)[name]) for name in HEADLINES))
        for label, stock in stocks.items()
    ]
    print_table(f"{fitted.name}: operating models", ["OM", "method", *HEADLINES], rows, left=2)
    for note in dict.fromkeys([*fitted.notes, *(note for stock in stocks.values() for note in stock.fit.notes)]):
        typer.echo(f"\nNote: {note}")
    logging.getLogger("mse").info("Wrote estimates.csv and the diagnostics to %s", folder)

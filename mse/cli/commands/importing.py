"""`mse import`.

An importer is an entry point of the group `mse.importers`: a function of the source and of keyword options. What it
returns has `model`, `comparisons` and `write(folder, overwrite=, figures=)`.
"""

import inspect
import logging
import re
from importlib.metadata import entry_points
from pathlib import Path
from typing import Annotated, Any

import typer

from mse.cli import studies
from mse.cli.console import print_table
from mse.support.errors import InputError, require_known
from mse.support.numerals import number


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def command(
    kind: Annotated[str, typer.Argument(metavar="FORMAT", help="ss3 or ices.")],
    source: Annotated[Path, typer.Argument(metavar="SOURCE", help="A Report.sso, or an assessment's folder.")],
    out: Annotated[Path, _option("DIR", "Where to write study.py and model.nc.")],
    recent_years: Annotated[
        str | None,
        _option("YEARS", "Project the mean biology and selectivity of 2015-2019, or of the last 5."),
    ] = None,
    recruitment_years: Annotated[
        str | None, _option("YEARS", "The recruits that give the residuals, and for ices the curve.")
    ] = None,
    recruitment_sd: Annotated[float | None, _option("SD", "In place of the residuals' sd.")] = None,
    curve: Annotated[str | None, _option("NAME", "ices: hockey_stick (default), beverton_holt or ricker.")] = None,
    recruitment_lag: Annotated[int | None, _option("N", "ices: years from spawning to the first age.")] = None,
    f_ages: Annotated[str | None, _option("AGES", "The ages over which F is averaged, such as 2-4.")] = None,
    no_figures: Annotated[bool, typer.Option("--no-figures", help="Draw no figures.")] = False,
    overwrite: studies.OverwriteOption = False,
) -> None:
    """Turn an assessment made elsewhere into an operating model and a study, and check it against its source."""
    importers = entry_points(group="mse.importers")
    require_known("format", [kind], sorted(importers.names))
    options = {
        "recent_years": _years("--recent-years", recent_years),
        "recruitment_years": _years("--recruitment-years", recruitment_years),
        "recruitment_sd": recruitment_sd,
        "curve": curve,
        "recruitment_lag": recruitment_lag,
        "f_ages": None if f_ages is None else _span("--f-ages", f_ages, "2-4"),
    }
    options = {name: value for name, value in options.items() if value is not None}
    importer = importers[kind].load()
    if unknown := [name for name in options if name not in inspect.signature(importer).parameters]:
        raise InputError(
            f"--{unknown[0].replace('_', '-')} does not apply to {kind}, which takes that from its source."
        )
    imported = importer(source, **options)
    imported.write(out, overwrite=overwrite, figures=not no_figures)

    rows = [
        (
            each.quantity,
            number(each.source),
            number(each.imported),
            f"{each.difference:+.3%}",
            "" if each.limit is None else f"{'OUTSIDE' if each.failed else 'within'} {each.limit:.0%}",
        )
        for each in imported.comparisons
    ]
    print_table("The operating model against its source", ["", "source", "imported", "difference", "check"], rows)
    fit, log = imported.model.stock.fit, logging.getLogger("mse")
    for remark in [*(f"Note: {each}" for each in fit.notes), *(f"WARNING: {each}" for each in fit.warnings)]:
        typer.echo(f"\n{remark}")
    if any(each.failed for each in imported.comparisons):
        typer.echo(f"\nError: the import failed its check. Its files are in {out}, to help find the cause.", err=True)
        raise typer.Exit(1)
    log.info("\nWrote %s. Run it with `mse run`.", out / "study.py")


def _span(option: str, text: str, example: str) -> tuple[int, int]:
    found = re.fullmatch(r"\s*(\d{1,4})\s*(?:[-:\u2013]\s*(\d{1,4})\s*)?", text)
    if not found:
        raise InputError(f"{option} must be like {example}; got {text!r}.")
    return int(found[1]), int(found[2] or found[1])


def _years(option: str, text: str | None) -> int | tuple[int, int] | None:
    """A span of years, or a count of the last ones."""
    if text is None:
        return None
    return (
        int(text) if re.fullmatch(r"\s*\d{1,3}\s*", text) else _span(option, text, "2015-2019, or 5 for the last five")
    )

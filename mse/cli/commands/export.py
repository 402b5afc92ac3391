"""`mse export`."""

from pathlib import Path
from typing import Annotated

import typer

from mse.cli.commands.report import ResultsArgument
from mse.cli.studies import OverwriteOption


def command(
    results: ResultsArgument,
    format: Annotated[str, typer.Option(metavar="csv|xlsx|slick", help="slick is for the R viewer Slick.")],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Default: export/ beside the file.")] = None,
    replicates: Annotated[
        int | None, typer.Option(metavar="N", help="Write only the first so many. Summaries count all.")
    ] = None,
    trajectories: Annotated[bool, typer.Option("--trajectories", help="Add each replicate's values by year.")] = False,
    overwrite: OverwriteOption = False,
) -> None:
    """Write results as CSV tables, as an Excel workbook, or for Slick."""
    from mse.export import export_results

    written = export_results(
        results, format, out=out, replicates=replicates, trajectories=trajectories, overwrite=overwrite
    )
    for path in written:
        typer.echo(path)

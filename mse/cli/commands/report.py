"""`mse report`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

ResultsArgument = Annotated[Path, typer.Argument(metavar="RESULTS.nc", help="A file from `mse run`, or its folder.")]


def command(results: ResultsArgument) -> None:
    """Write report.html and figures/ beside a results file."""
    from mse.report import write_report

    logging.getLogger("mse").info("Wrote %s", write_report(results))

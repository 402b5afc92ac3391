"""`mse list`."""

import typer

from mse.cli.studies import bundled


def command() -> None:
    """List the bundled studies."""
    studies = bundled()
    for name, summary in studies.items():
        typer.echo(f"{name:<{max(map(len, studies))}}  {summary}")

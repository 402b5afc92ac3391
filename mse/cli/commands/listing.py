"""`mse list`."""

from mse.cli.console import say
from mse.cli.studies import bundled


def command() -> None:
    """List the bundled studies."""
    studies = bundled()
    width = max(map(len, studies)) + 2
    for name, summary in studies.items():
        say(f"{name:<{width}}{summary}", indent=" " * width)

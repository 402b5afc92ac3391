"""`mse.main`: the flags of `mse run` for a study's own script."""

import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import typer

from mse.cli.commands import run
from mse.cli.console import guarded

if TYPE_CHECKING:
    from mse.engine.study import Study


def main(study: Callable[..., "Study"]) -> None:
    """Run the study that the function `study` makes, as `mse run` would, and exit."""

    def command(**options: Any) -> None:
        run.command(study if callable(study) else lambda: study, **options)  # type: ignore[arg-type]

    flags = list(inspect.signature(run.command).parameters.values())[1:]
    command.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
    command.__annotations__ = {flag.name: flag.annotation for flag in flags}
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.command(help=run.command.__doc__)(guarded(command))
    app()

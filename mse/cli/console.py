"""What the commands print: messages to standard error, tables to standard output, mistakes without a traceback."""

import functools
import logging
import sys
import textwrap
import traceback
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import typer

from mse.cli.columns import fitted_columns
from mse.support.errors import InputError

WIDTH = 100


class _Messages(logging.Handler):
    """Prints each warning, and each line on what was read, once, however many OMs or runs meet it."""

    def __init__(self) -> None:
        super().__init__()
        self.said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        warning = record.levelno >= logging.WARNING
        if warning or getattr(record, "once", False):
            if record.getMessage() in self.said:
                return
            self.said.add(record.getMessage())
        typer.secho("WARNING: " * warning + record.getMessage(), err=True, fg="yellow" if warning else None)


def was_said(ending: str) -> bool:
    """Whether this command has printed a line that ends so."""
    handlers = [each for each in logging.getLogger("mse").handlers if isinstance(each, _Messages)]
    return any(line.endswith(ending) for handler in handlers for line in handler.said)


def users_line(error: BaseException) -> str:
    """Where in the user's own code an error, or its cause, came from; empty if nowhere."""
    from mse.support.fingerprint import is_users

    places = [
        f"{frame.f_code.co_filename}, line {line}: "
        for each in (error, error.__cause__)
        for frame, line in traceback.walk_tb(each.__traceback__ if each else None)
        if is_users(frame.f_globals.get("__name__")) and frame.f_code.co_filename.endswith(".py")
    ]
    return places[-1] if places else ""


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Exit with 2 on a user's mistake, 1 if the system fails the command, and 130 on Ctrl-C."""

    @functools.wraps(command)
    def wrapper(*arguments: Any, **options: Any) -> None:
        log = logging.getLogger("mse")
        log.handlers, log.propagate = [_Messages()], False
        log.setLevel(logging.INFO)
        for stream in (sys.stdout, sys.stderr):
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="replace")
        again = "Finished work is kept; the same command goes on from it."
        try:
            return command(*arguments, **options)
        except InputError as error:
            message, code = f"Error: {users_line(error)}{error}", 2
        except BrokenPipeError:
            raise
        except OSError as error:
            message, code = f"Error: {error}\n{again}", 1
        except KeyboardInterrupt:
            message, code = f"Interrupted. {again}", 130
        typer.echo(message, err=True)
        raise typer.Exit(code)

    return wrapper


def say(text: str, indent: str = "") -> None:
    """Print a paragraph within `WIDTH`. Lines after its first start with `indent`."""
    for paragraph in text.split("\n"):
        typer.echo(
            textwrap.fill(paragraph, WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)
        )


def print_remarks(notes: Iterable[str], warnings: Iterable[str] = ()) -> None:
    """The warnings come last, where they stay in view."""
    for kind, texts in (("Note", list(notes)), ("WARNING", list(warnings))):
        if texts:
            say("".join(f"\n{kind}: {text}" for text in texts), indent="  ")


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> None:
    """The first `left` columns are labels. Cells are plain text, and nothing is cut to fit `WIDTH`.

    Headings and long labels wrap. Columns for which there is then no room go in a further table, with the same labels.
    """
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    rows = list(rows)
    say(f"\n{title}")
    for i, widths in enumerate(fitted_columns(header, rows, left, WIDTH)):
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0))
        for k, width in widths.items():
            table.add_column(Text(header[k]), justify="left" if k < left else "right", width=width, overflow="fold")
        for row in rows:
            table.add_row(*(Text(row[k]) for k in widths))
        if i:
            typer.echo()
        console = Console(width=10_000, color_system=None)
        with console.capture() as drawn:
            console.print(table)
        # Versions of rich differ in how they leave out the last column's padding, so it is cut off here.
        typer.echo("\n".join(line[:-1] for line in drawn.get().splitlines()))

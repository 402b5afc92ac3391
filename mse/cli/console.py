"""What the commands print: messages to standard error, tables to standard output, mistakes without a traceback."""

import functools
import logging
import sys
import traceback
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import typer

from mse.support.errors import InputError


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


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> None:
    """The first `left` columns are aligned left. Cells are plain text, and are never cut to fit."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for i, name in enumerate(header):
        table.add_column(Text(name), justify="left" if i < left else "right", no_wrap=True)
    for row in rows:
        table.add_row(*map(Text, row))
    typer.echo(f"\n{title}")
    Console(width=10_000).print(table)

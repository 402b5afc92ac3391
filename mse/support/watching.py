"""Which files the user's code reads as it runs, for no fingerprint of the code can tell."""

import functools
import hashlib
import os
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any

from mse.support.fingerprint import PACKAGES, is_installed

Reading = Sequence[str]  # a file's path as it was opened, and a hash of its content
_opened: ContextVar[dict[str, bool] | None] = ContextVar("opened", default=None)  # by path: was it only read?


@contextmanager
def files_read() -> Iterator[list[Reading]]:
    """A list that is filled at the end with the files that Python opened here to read.

    Libraries' own files are left out, and so are any that were written meanwhile, which are output.
    """
    _listen()
    readings: list[Reading] = []
    opened: dict[str, bool] = {}
    began, token = time.time(), _opened.set(opened)
    try:
        yield readings
    finally:
        _opened.reset(token)
    for name in sorted({_source(name) for name, only_read in opened.items() if only_read}):
        with suppress(OSError):
            if _is_input(Path(name)) and not began < Path(name).stat().st_mtime <= time.time():
                readings.append((name, _content(name)))


def first_changed(readings: Iterable[Reading]) -> str | None:
    """The first of these files that is gone or has other content, if any."""
    for name, content in readings:
        try:
            if _content(name) != content:
                return name
        except OSError:
            return name
    return None


@functools.cache
def _listen() -> None:
    sys.addaudithook(_note)


def _note(event: str, details: tuple[Any, ...]) -> None:
    if event == "open" and (opened := _opened.get()) is not None and not isinstance(details[0], int):
        name, flags = os.fsdecode(details[0]), details[2]
        opened[name] = opened.get(name, True) and not flags & (os.O_WRONLY | os.O_RDWR)


def _source(name: str) -> str:
    """A module is read from its bytecode if it has any."""
    with suppress(ValueError):
        return source_from_cache(name) if name.endswith(".pyc") else name
    return name


def _is_input(path: Path) -> bool:
    whole, root = path.resolve(), Path(__file__).resolve().parents[2]
    ours = any(whole.is_relative_to(root / name) for name in PACKAGES)
    system = whole.parts[1:2] in (("proc",), ("sys",))
    compiled = path.suffix in (".nbc", ".nbi")
    return path.is_file() and not (ours or system or compiled or is_installed(str(whole)))


def _content(name: str) -> str:
    with Path(name).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()

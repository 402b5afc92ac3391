"""Writing files whole or not at all, and naming them safely."""

import codecs
import filecmp
import hashlib
import os
import re
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse.support.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)  # Windows' names for devices
_PAUSES = (0.05, 0.2, 0.75)  # seconds; a virus scanner holds a new file for a moment


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """A scratch path to write to, which takes the place of `path` only if the block ends without error.

    The scratch file has an ASCII name. A CSV file, written as UTF-8, gets a byte-order mark if Excel needs one.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{file_stem(path.name, among=())}.{os.getpid()}.part")
    try:
        yield scratch
        if path.suffix == ".csv":
            _mark_for_excel(scratch)
        with scratch.open("r+b") as written:
            os.fsync(written.fileno())
        if not _move(scratch, path) and not _same_content(scratch, path):
            raise PermissionError(in_use_message(path))
    finally:
        scratch.unlink(missing_ok=True)


def _move(source: Path, target: Path) -> bool:
    for pause in (*_PAUSES, 0):
        try:
            source.replace(target)
        except PermissionError:
            time.sleep(pause)
        else:
            return True
    return False


def _same_content(first: Path, second: Path) -> bool:
    try:
        return filecmp.cmp(first, second, shallow=False)
    except OSError:
        return False


def in_use_message(path: Path) -> str:
    return f"{path} cannot be replaced: it is open in a program such as Excel, or protected. Close it, and try again."


def in_use(path: Path) -> bool:
    """Whether a file exists and cannot be replaced. Windows will not move an open file, even onto itself."""
    return path.is_file() and not _move(path, path)


def require_replaceable(paths: Iterable[Path]) -> None:
    """Refuse before the long work what would fail after it."""
    for path in paths:
        if in_use(path):
            raise InputError(in_use_message(path))


def _mark_for_excel(path: Path) -> None:
    """Excel reads UTF-8 only after a byte-order mark. ASCII gets none, for R can take it into the first header."""
    with path.open("r+b") as file:
        pieces = iter(partial(file.read, 2**20), b"")
        if all(piece.isascii() for piece in pieces):
            return
        file.seek(0)
        if file.read(3) == codecs.BOM_UTF8:
            return
        for start in reversed(range(0, path.stat().st_size, 2**20)):  # an export may not fit in memory
            file.seek(start)
            piece = file.read(2**20)
            file.seek(start + 3)
            file.write(piece)
        file.seek(0)
        file.write(codecs.BOM_UTF8)


def file_stem(label: str, among: Iterable[str] | None = None) -> str:
    """A label as a file name on any system. One that needs changing gets a hash, so that two never collide.

    Windows and macOS ignore case, so a label with capitals also gets one if it may have a twin. Give the labels
    that it is `among`, and it gets one only if it has.
    """
    safe = re.sub(r"[^A-Za-z0-9_.-]+", "_", label).strip(".")[:60]
    if _RESERVED.match(safe):
        safe = f"_{safe}"
    has_twin = among is None or any(other != label and other.lower() == label.lower() for other in among)
    if safe == label and (label == label.lower() or not has_twin):
        return safe
    return f"{safe}-{hashlib.sha256(label.encode()).hexdigest()[:6]}"


def as_text(cell: Any) -> Any:
    """A cell that a spreadsheet will not take for a formula: such text gets a leading apostrophe."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def safe_table(table: "pd.DataFrame") -> "pd.DataFrame":
    """`table` with `as_text` applied to its headers and labels."""
    text = {name: table[name].map(as_text) for name in table.select_dtypes(exclude="number")}
    return table.assign(**text).rename(columns=as_text)


def write_csv(path: Path, table: "pd.DataFrame") -> None:
    with atomic(path) as scratch:
        safe_table(table).to_csv(scratch, index=False, encoding="utf-8", lineterminator="\n")


def write_text(path: Path, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")

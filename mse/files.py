"""Writing files whole or not at all, and naming them safely."""

import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """A scratch path to write to, which takes the place of `path` only if the block ends without error."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        yield scratch
        with scratch.open("r+b") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def file_stem(label: str) -> str:
    """A label as part of a file name. One that needs changing gets a hash, so that two never collide."""
    safe = re.sub(r"[^A-Za-z0-9_.-]+", "_", label).strip(".")[:60]
    return safe if safe == label else f"{safe}-{hashlib.sha256(label.encode()).hexdigest()[:6]}"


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

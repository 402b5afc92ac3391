"""A checksum of a whole file, kept in its last bytes. Readers of netCDF-4 and of pickles never look there."""

import zlib
from pathlib import Path
from typing import BinaryIO, Literal

from mse.support.files import atomic

_MARK = b"\nmse crc32 "
_LENGTH = len(_MARK) + 8


def _trailer(file: BinaryIO, size: int) -> bytes:
    """What should follow the first `size` bytes."""
    file.seek(0)
    checksum = 0
    for start in range(0, size, 2**20):
        checksum = zlib.crc32(file.read(min(2**20, size - start)), checksum)
    return _MARK + b"%08x" % checksum


def append_checksum(path: Path) -> None:
    with path.open("r+b") as file:
        trailer = _trailer(file, path.stat().st_size)
        file.seek(0, 2)
        file.write(trailer)


def condition(path: Path) -> Literal["whole", "damaged", "unchecked"]:
    """A file is unchecked if it ends in no checksum: netCDF drops it from any file that is edited or copied."""
    size = max(path.stat().st_size - _LENGTH, 0)
    with path.open("rb") as file:
        file.seek(size)
        found = file.read()
        if not found.startswith(_MARK):
            return "unchecked"
        return "whole" if found == _trailer(file, size) else "damaged"


def write_checked(path: Path, content: bytes) -> None:
    with atomic(path) as scratch:
        scratch.write_bytes(content)
        append_checksum(scratch)


def read_checked(path: Path) -> bytes:
    """What `write_checked` wrote. Raises OSError if it is anything else."""
    if condition(path) != "whole":
        raise OSError(f"{path} is damaged.")
    return path.read_bytes()[:-_LENGTH]

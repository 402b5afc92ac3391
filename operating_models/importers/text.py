"""Reading the lines of an assessment's text files."""

import gzip
import io
import re
import zlib
from pathlib import Path

from mse.errors import InputError
from mse.tables.sources import decode


def read_lines(path: Path, max_bytes: int) -> list[str]:
    """The lines of a plain or gzipped file, in any encoding and with any line ending."""
    try:
        with path.open("rb") as file:
            packed = file.read(2) == b"\x1f\x8b"
            file.seek(0)
            stream: io.BufferedIOBase = gzip.GzipFile(fileobj=file) if packed else file
            content = stream.read(max_bytes + 1)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path} is a truncated or damaged gzip file ({error}). Copy it again.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if len(content) > max_bytes:
        raise InputError(f"{path} is past the limit of {max_bytes / 1e6:,.0f} MB.")
    try:
        return re.split(r"\r*\n|\r", decode(path, content))
    except InputError:
        raise InputError(f"{path} is not a text file.") from None

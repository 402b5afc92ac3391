"""Reading the lines of an assessment's text files."""

import gzip
import io
import re
import zlib
from pathlib import Path

from mse.support.errors import InputError
from mse.tables.sources import decode

# Real reports unpack to about ten times their size, and small ones to a few hundred.
MOST_UNPACKED_RATIO = 100
ALWAYS_UNPACKED_BYTES = 20_000_000
MOST_LINES = 5_000_000


def read_lines(path: Path, max_bytes: int) -> list[str]:
    """The lines of a plain or gzipped file, in any encoding and with any line ending."""
    try:
        with path.open("rb") as file:
            packed = file.read(2) == b"\x1f\x8b"
            file.seek(0)
            stream: io.BufferedIOBase = gzip.GzipFile(fileobj=file) if packed else file
            most_unpacked = max(ALWAYS_UNPACKED_BYTES, MOST_UNPACKED_RATIO * path.stat().st_size)
            limit = min(max_bytes, most_unpacked)
            content = stream.read(limit + 1) if path.stat().st_size <= max_bytes else None
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path} is a truncated or damaged gzip file ({error}). Copy it again.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if content is None:
        raise InputError(f"{path} is past the limit of {max_bytes / 1e6:,.0f} MB.")
    if len(content) > limit:
        advice = " If it is sound, unpack it yourself." if limit < max_bytes else ""
        raise InputError(f"{path} unpacks past the limit of {limit / 1e6:,.0f} MB.{advice}")
    if max(content.count(b"\n"), content.count(b"\r")) > MOST_LINES:
        raise InputError(f"{path} is past the limit of {MOST_LINES:,} lines.")
    try:
        return re.split(r"\r*\n|\r", decode(path, content))
    except InputError:
        raise InputError(f"{path} is not a text file.") from None

"""Parsing a file of R's save() or saveRDS(). Nothing in it is run: functions and their byte code are passed over.

The `rdata` library reads the data. What is added here lets it through the rest of a workspace, and bounds what a
damaged file can cost. The format is that of "R Internals", section 1.8.
"""

import bz2
import gzip
import io
import lzma
import re
import sys
import warnings
import zlib
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from rdata.parser import RObject, RObjectInfo, RObjectType
from rdata.parser._ascii import ParserASCII
from rdata.parser._parser import Parser
from rdata.parser._xdr import ParserXDR

from mse.support.errors import InputError

MOST_BYTES = 2**30  # once unpacked
MOST_OBJECTS = 2_000_000
DEEPEST = 1000

_PACKINGS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\x00": lzma.open}
_ZSTD = b"\x28\xb5\x2f\xfd"
_HEADER = re.compile(rb"(?P<workspace>RD[XA][23]\r?\n)?(?:(?P<binary>X\n)(?=\0\0\0[\2\3])|A\r?\n(?=[23]\r?\n))")
_CHUNK = 2**22
_UNPACKING_FAULTS = (OSError, EOFError, zlib.error, lzma.LZMAError)
# The library checks little, so damage shows as any of these.
_PARSING_FAULTS = (ValueError, LookupError, AssertionError, NotImplementedError, TypeError, NameError, OverflowError)

# R's codes for the types that the library lacks, or reads by a recursion as deep as the list is long.
_PAIRLIST, _CALL, _BYTE_CODE, _WEAK_REFERENCE, _RAW, _REFERENCE = 2, 6, 21, 23, 24, 255
_CHAINS = {_PAIRLIST, 3, 5, _CALL, 17}  # with functions, promises and dots
_NAMED_ENVIRONMENTS = {247, 248, 249}  # persistent ones, packages and namespaces
_MARKERS = {250, 252, 254}  # the base namespace, an unbound value and NULL
_REPEAT, _FIRST_OF_REPEATS = 243, 244
_CODE_CELLS = {_PAIRLIST: False, _CALL: False, 239: True, 240: True}  # and whether each has attributes
_HAS_ATTRIBUTES, _HAS_TAG = 1 << 9, 1 << 10


def _made(kind: RObjectType, value: Any = None, attributes: RObject | None = None) -> RObject:
    return RObject(RObjectInfo(kind, False, False, False, 0, 0), value, attributes)


NOTHING = _made(RObjectType.NILVALUE)


class Parsed(NamedTuple):
    """A pairlist's value is a list of (tag, item). `workspace`: the root is one of named objects, as from save()."""

    root: RObject
    workspace: bool
    encoding: str | None


class _TooLargeError(Exception):
    pass


class _Bounded:
    """Unpacks only what is asked for, and never returns less."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.left = file, MOST_BYTES

    def integer(self) -> int:
        self.left -= 4
        return int.from_bytes(self._whole(4), signed=True)

    def read(self, size: int) -> bytes:
        self.left -= size
        if size > _CHUNK:
            return b"".join([self._whole(min(_CHUNK, size - start)) for start in range(0, size, _CHUNK)])
        return self._whole(size)

    def readline(self) -> str:
        line = self._file.readline(_CHUNK)
        self.left -= len(line) + 64  # text is slow to read, so less of it is allowed
        if not line.endswith(b"\n"):
            raise EOFError
        return line.decode("ascii").rstrip("\r\n") + "\n"

    def _whole(self, size: int) -> bytes:
        data = self._file.read(size)
        if len(data) < size:
            raise EOFError
        return data


class _WholeWorkspace(Parser):
    """Takes over the types that the library cannot read, and hands it the others."""

    file: Any
    _unread: int | None = None
    _objects, _depth = 0.0, 0

    def parse_int(self) -> int:
        if self._unread is None:
            return self._next_int()
        value, self._unread = self._unread, None
        return value

    def _next_int(self) -> int:
        return super().parse_int()

    def _allow(self, length: int, size: int = 1) -> None:
        if length < 0:
            raise ValueError(length)
        if length * size > self.file.left:
            raise _TooLargeError(f"it holds, or claims to hold, more than {MOST_BYTES // 2**20:,} MB")

    def _count(self, share: float = 0.2) -> None:
        """What is passed over costs about a fifth of what is kept."""
        self._objects += share
        if self._objects > MOST_OBJECTS:
            raise _TooLargeError(f"it holds more than {MOST_OBJECTS:,} objects and strings")

    def _parse_array_values(self, dtype: Any, length: int) -> Any:
        self._allow(length, np.dtype(dtype).itemsize)
        return super()._parse_array_values(dtype, length)  # type: ignore[safe-super]

    def parse_string(self, length: int) -> bytes:
        self._allow(length)
        return super().parse_string(length)  # type: ignore[safe-super]

    def parse_R_object(self, reference_list: Any = None, *_: Any, **__: Any) -> RObject:
        self._count()
        self._depth += 1
        if self._depth > DEEPEST:
            raise RecursionError
        references = [] if reference_list is None else reference_list
        flags = self.parse_int()
        kind, found = flags & 0xFF, NOTHING
        if kind == _REFERENCE:  # most of a function
            found = references[(flags >> 8 or self.parse_int()) - 1]
        elif kind in _CHAINS:
            found = self._chain(flags, references)
        elif kind in _NAMED_ENVIRONMENTS or kind in (_BYTE_CODE, _WEAK_REFERENCE, _RAW):
            self._pass_over(flags, references)
        elif kind not in _MARKERS:
            self._count(0.8)
            self._unread = flags
            found = super().parse_R_object(references)
        self._depth -= 1
        return found

    def _chain(self, flags: int, references: list[RObject]) -> RObject:
        """A pairlist. Calls and functions have the same form, and are dropped."""
        kind, cells = flags & 0xFF, []
        while flags & 0xFF in _CHAINS:
            if flags & _HAS_ATTRIBUTES:
                self.parse_R_object(references)
            tag = self.parse_R_object(references) if flags & _HAS_TAG else NOTHING
            cells.append((tag, self.parse_R_object(references)))
            flags = self.parse_int()
        self._unread = flags
        if (last := self.parse_R_object(references)) is not NOTHING:
            cells.append((NOTHING, last))
        return _made(RObjectType.LIST, cells) if kind == _PAIRLIST else NOTHING

    def _pass_over(self, flags: int, references: list[RObject]) -> None:
        kind = flags & 0xFF
        if kind in _NAMED_ENVIRONMENTS:
            self.parse_int()
            for _ in range(self.parse_int()):
                self.parse_R_object(references)
        if kind == _RAW:
            self._pass_over_bytes(self.parse_int())
        elif kind == _BYTE_CODE:
            self.parse_int()  # the size of the table of repeats
            self._pass_over_code(references)
        else:
            references.append(NOTHING)
        if flags & _HAS_ATTRIBUTES:
            self.parse_R_object(references)

    def _pass_over_bytes(self, length: int) -> None:
        self.parse_string(length)

    def _pass_over_code(self, references: list[RObject]) -> None:
        """The instructions, and then the constants. Each of those is more code, a tree of cells or a plain object."""
        self.parse_R_object(references)
        for _ in range(self.parse_int()):
            kind = self.parse_int()
            if kind == _BYTE_CODE:
                self._pass_over_code(references)
            else:
                self._pass_over_cells(kind, references)

    def _pass_over_cells(self, kind: int, references: list[RObject]) -> None:
        branches = 1
        while True:
            self._count()
            if kind == _FIRST_OF_REPEATS:
                self.parse_int()
                kind = self.parse_int()
            if kind == _REPEAT:
                self.parse_int()
            else:
                for _ in range(1 + _CODE_CELLS.get(kind, False)):  # a cell's attributes and tag, or a plain object
                    self.parse_R_object(references)
            branches += 1 if kind in _CODE_CELLS else -1
            if not branches:
                return
            kind = self.parse_int()


class _Binary(_WholeWorkspace, ParserXDR):
    def _next_int(self) -> int:
        return self.file.integer()  # several times faster than the library's


class _Text(_WholeWorkspace, ParserASCII):
    def _allow(self, length: int, size: int = 1) -> None:
        super()._allow(length, 64 if size > 1 else 1)

    def _pass_over_bytes(self, length: int) -> None:
        self._allow(length, 64)
        for _ in range(length):
            self.file.readline()


def _opened(path: Path) -> IO[bytes]:
    with path.open("rb") as file:
        start = file.read(6)
    return next((way for magic, way in _PACKINGS.items() if start.startswith(magic)), open)(path, "rb")


def is_r_file(path: Path) -> bool:
    """By its content. A file that is named as one counts too, so that its fault is told in R's terms."""
    if not path.is_file():
        return False
    if path.suffix.lower() in (".rdata", ".rda", ".rds"):
        return True
    try:
        with _opened(path) as file:
            return bool(_HEADER.match(file.read(16)))
    except _UNPACKING_FAULTS:
        return False


def parse(path: Path) -> Parsed:
    try:
        file = _opened(path)
    except OSError as cause:
        raise InputError(f"{path} cannot be read: {cause.strerror}.") from None
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(limit + 5 * DEEPEST)
    try:
        with file, warnings.catch_warnings(action="ignore"):
            return _parse(path, file)
    except InputError:
        raise
    except _TooLargeError as cause:
        raise InputError(f"{path} is too large: {cause}. In R, save the assessment alone.") from None
    except MemoryError:
        raise InputError(f"{path} is too large for the memory. In R, save the assessment alone.") from None
    except RecursionError:
        raise InputError(f"{path} nests objects over {DEEPEST:,} deep. In R, save the assessment alone.") from None
    except EOFError:
        raise InputError(f"{path} ends too soon: it is cut short or damaged. Copy or save it again.") from None
    except (*_UNPACKING_FAULTS, *_PARSING_FAULTS):
        raise InputError(f"{path} is damaged: it does not follow R's format. Copy or save it again.") from None
    finally:
        sys.setrecursionlimit(limit)


def _parse(path: Path, file: IO[bytes]) -> Parsed:
    start = file.read(16)
    if not (header := _HEADER.match(start)):
        raise InputError(f"{path} {_what_else(start)}.")
    file.seek(header.end())
    kind = _Binary if header["binary"] else _Text
    parser: _WholeWorkspace = kind(memoryview(b""), expand_altrep=False, altrep_constructor_dict={})
    file = io.BufferedReader(file)  # type: ignore[type-var]  # the unpackers are slow to give a few bytes
    parser.file = _Bounded(file)
    data = parser.parse_all()
    if file.read(_CHUNK).strip():  # reaching the end also tests a packed file's checksum
        raise ValueError
    return Parsed(data.object, bool(header["workspace"]), data.extra.encoding)


def _what_else(start: bytes) -> str:
    if start.startswith(_ZSTD):
        return 'is packed with zstd, which is not read. In R, save it again with compress = "gzip"'
    if start.startswith(b"version https://"):
        return "is only Git LFS's pointer to the file. Fetch the file with git lfs pull"
    if re.match(rb"RD[XAB]1|RDB|B\n", start):
        return "is in an old or machine-specific format of R's. In R, load it and save it again"
    return "is not a file of R's save() or saveRDS()" if start else "is empty"

"""A sheet as a header and rows, with errors that say where."""

import logging
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from statistics import mode

from mse.errors import InputError
from mse.tables.numbers import Numbers
from mse.tables.sources import Cell, Sheet, key

YEAR = ("year", "yr", "years")
NOTES = ("note", "notes", "comment", "comments", "remark", "remarks", "source", "reference")
log = logging.getLogger("mse")


def text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _is_year(cell: Cell) -> bool:
    return bool(re.fullmatch(r"[12]\d{3}([.,]0+)?", text(cell)))


def _is_numeric(cell: Cell) -> bool:
    return bool(re.fullmatch(r"[+-]?[\d.,]*\d[\d.,]*", text(cell)))


@dataclass(frozen=True)
class Row:
    place: str
    cells: Sequence[Cell]


class Table:
    """The rows under the first header that has one of `anchor`. Years that run across the top are turned down."""

    def __init__(self, sheet: Sheet, anchor: Sequence[str] = YEAR) -> None:
        self.name, self._delimiter = sheet.name, sheet.delimiter
        rows = [Row(f"row {number}", cells) for number, cells in sheet.rows if any(cell != "" for cell in cells)]
        for i, row in enumerate(rows):
            filled = [cell for cell in row.cells if cell != ""]
            if anchor == YEAR and len(filled) > 2 and all(map(_is_year, filled[1:])) and not _is_numeric(filled[0]):
                rows = self._turned(rows[i:])
                break
            if len(filled) > 1 and any(_header_key(cell) in anchor for cell in filled):
                rows = rows[i:]
                break
            if len(filled) > 1 and _is_numeric(filled[0]) and _is_numeric(filled[-1]):
                raise self.error(row, f"data come before any header with a column {anchor[0]!r}")
        else:
            raise InputError(f"{self.name} has no header with a column {anchor[0]!r}, and another beside it.")
        self.head = rows[0]
        self.headers = [text(cell) for cell in self.head.cells]
        if len(rows) > 1 and self._has_row_names(rows[1:]):
            self.headers.insert(0, "")
        self.keys = [_header_key(header) for header in self.headers]
        self.anchor = self.column(anchor) or 0
        self.rows = self._body(rows[1:])
        self._numbers = Numbers((), self._delimiter)

    def error(self, row: Row, cause: str) -> InputError:
        return InputError(f"{self.name}, {row.place}: {cause}.")

    def column(self, names: Sequence[str]) -> int | None:
        """The column with the earliest of `names`."""
        for name in names:
            if self.keys.count(name) > 1:
                raise self.error(self.head, f"there are two columns called {self.headers[self.keys.index(name)]!r}")
            if name in self.keys:
                return self.keys.index(name)
        return None

    def others(self, taken: Collection[int | None]) -> list[int]:
        """The columns of data that are neither the anchor, `taken`, notes, nor row numbers."""
        found: list[int] = []
        for i, name in enumerate(self.keys):
            if i in taken or i == self.anchor or name in NOTES:
                continue
            if name and not re.fullmatch(r"unnamed\d+", name):
                if self.headers.count(self.headers[i]) > 1 or name in (self.keys[j] for j in found):
                    raise self.error(self.head, f"there are two columns called {self.headers[i]!r}")
                found.append(i)
            elif i > self.anchor and (filled := [row for row in self.rows if row.cells[i] != ""]):
                raise self.error(filled[0], f"column {i + 1} holds {text(filled[0].cells[i])!r} but has no header")
        return found

    def expect_numbers(self, columns: Iterable[int]) -> None:
        """Settle the decimal mark from these columns, before `number` reads them."""
        self._numbers = Numbers([row.cells[i] for i in columns for row in self.rows], self._delimiter)

    def number(self, row: Row, column: int) -> float:
        try:
            return self._numbers.read(row.cells[column])
        except ValueError as cause:
            raise self.error(row, f"in column {self.headers[column]!r}, {cause}") from None

    def whole(self, row: Row, column: int) -> int:
        """A year, or an age that may end in a plus."""
        if found := re.fullmatch(r"(\d{1,4})(?:[.,]0{1,2}|\+)?", text(row.cells[column])):
            return int(found[1])
        raise self.error(row, f"{self.headers[column]} must be a whole number; it is {text(row.cells[column])!r}")

    def label(self, row: Row, column: int) -> str:
        if not key(label := text(row.cells[column])):
            raise self.error(row, f"{self.headers[column]} is empty. Name it in every row")
        return label

    def _turned(self, rows: list[Row]) -> list[Row]:
        width = max(len(row.cells) for row in rows)
        first = next(i for i, cell in enumerate(rows[0].cells) if _is_year(cell))
        grid = [[*row.cells, *[""] * (width - len(row.cells))] for row in rows]
        header = Row("first column", ["year", *(cells[first - 1] for cells in grid[1:])])
        return [header, *(Row(f"column {i + 1}", [cells[i] for cells in grid]) for i in range(first, width))]

    def _has_row_names(self, rows: list[Row]) -> bool:
        """R's write.table numbers the rows, and gives that column no header."""
        one_more = all(len(row.cells) == len(self.headers) + 1 for row in rows)
        return one_more and [text(row.cells[0]) for row in rows] == [str(i + 1) for i in range(len(rows))]

    def _body(self, rows: list[Row]) -> list[Row]:
        width, body = len(self.headers), []
        usual = mode(len(row.cells) for row in rows) if rows else width
        for row in rows:
            filled = [text(cell) for cell in row.cells if cell != ""]
            if not filled:
                continue
            if filled[0].startswith("#") or not any(map(_is_numeric, filled)):
                if len(filled) > 1 and not filled[0].startswith("#") and re.match(r"\d", filled[0]):
                    raise self.error(row, f"{filled[0]!r} and the cells beside it are not numbers")
                if re.match(r"\d{4}[\s,;|]+[^\s,;|]*[\s,;|]*\d", filled[0]):
                    raise self.error(row, "this row is not split into cells as the others are")
                log.warning("%s, %s is taken for a note and left out: %s", self.name, row.place, " ".join(filled))
                continue
            longer = self._delimiter and len(row.cells) > max(width, usual)
            if longer or any(cell != "" for cell in row.cells[width:]):
                raise self.error(
                    row, f"{len(row.cells)} cells stand under {width} headers, perhaps from a comma in a number"
                )
            body.append(Row(row.place, [*row.cells, *[""] * width][:width]))
        if not body:
            raise InputError(f"{self.name} has a header but no rows of data.")
        return body


def _header_key(cell: Cell) -> str:
    """Units in brackets are not part of the name of a standard column."""
    bare = key(re.sub(r"[(\[].*?[)\]]", "", text(cell)))
    return bare if bare in (*YEAR, "age", "value", "length") else key(text(cell))

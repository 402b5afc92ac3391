"""A sheet as a header and rows, with errors that say where."""

import logging
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile
from statistics import mode

from mse.support.errors import InputError
from mse.tables import vocabulary as known
from mse.tables.numbers import MISSING, Numbers
from mse.tables.sources import Cell, Sheet, key

YEAR = ("year", "yr", "years")
NOTES = ("note", "notes", "comment", "comments", "remark", "remarks", "source", "reference")
# Tried in turn if no header has one of YEAR.
OTHER_YEAR = known.listing("""
    ano anos annee annees an jahr jaar ar aar anno rok vuosi год 年 年度 年份 yearc yy yyyy fishingyear calendaryear
    catchyear timec time period
""")
# A study may read one table many times, so a command prints each of these lines once.
log = logging.LoggerAdapter(logging.getLogger("mse"), {"once": True})


def text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _year(cell: Cell) -> str:
    """The year in a heading such as 1990, X1990 or [1990]; empty if it is none."""
    found = re.fullmatch(r"[XY\[]?([12]\d{3})(?:[.,]0+|\])?", text(cell))
    return found[1] if found else ""


def _is_numeric(cell: Cell) -> bool:
    return bool(re.fullmatch(r"[+-]?[\d.,]*\d[\d.,]*", text(cell)))


@dataclass(frozen=True)
class Row:
    place: str
    cells: Sequence[Cell]


class Table:
    """The rows under the first header that has one of `anchor`. Years that run across the top are turned down.

    remarks: the text of titles, footnotes and a setting called units.
    units: by column, the words in a row just under the header.
    ignored: columns that have been dealt with.
    """

    def __init__(self, sheet: Sheet, anchor: Sequence[str] = YEAR) -> None:
        self.name, self._title, self._delimiter = sheet.name, sheet.title, sheet.delimiter
        self.remarks: list[str] = []
        self.units: dict[int, str] = {}
        self.ignored: set[int] = set()
        rows = [Row(f"row {number}", cells) for number, cells in sheet.rows if any(cell != "" for cell in cells)]
        try:
            rows = self._from_header(rows, anchor)
        except InputError:
            if anchor != YEAR:
                raise
            anchor = (*YEAR, *OTHER_YEAR)
            rows = self._from_header(rows, anchor)
        self.head = rows[0]
        self.headers = [text(cell) for cell in self.head.cells]
        if len(rows) > 1 and self._has_row_names(rows[1:]):
            self.headers.insert(0, "")
        self.keys = [_header_key(header) for header in self.headers]
        self.anchor = self.column(anchor) or 0
        self.rows = self._body(rows[1:])
        self._numbers = Numbers((), self._delimiter)

    def _from_header(self, rows: list[Row], anchor: Sequence[str]) -> list[Row]:
        for i, row in enumerate(rows):
            filled = [cell for cell in row.cells if cell != ""]
            labels = list(takewhile(lambda cell: not _year(cell), filled))
            years = [_year(cell) for cell in filled[len(labels) :] if key(cell) not in known.TOTAL]
            across = anchor[0] == "year" and len(years) > 1 and all(years) and not any(map(_is_numeric, labels))
            self.remarks = [" ".join(text(cell) for cell in each.cells if cell != "") for each in rows[:i]]
            if across and len(labels) == 1:
                self.remarks.append(text(labels[0]))
                return self._turned(rows[i:])
            if across and not labels and row.cells[0] == "" and _are_consecutive(years):
                return self._turned(rows[i:])
            if len(filled) > 1 and any(_header_key(cell) in anchor for cell in filled):
                return rows[i:]
            if across and labels and _are_consecutive(years):
                return self._stacked(rows[i:])
            if len(filled) > 1 and _is_numeric(filled[0]) and _is_numeric(filled[-1]):
                raise self.error(row, f"data come before any header with a column {anchor[0]!r}")
        raise InputError(f"{self.name} has no header with a column {anchor[0]!r}, and another beside it.")

    def error(self, row: Row, cause: str) -> InputError:
        return InputError(f"{self.name}, {row.place}: {cause}{'' if cause.endswith('?') else '.'}")

    def column(self, names: Sequence[str]) -> int | None:
        """The column with the earliest of `names`."""
        for name in names:
            if self.keys.count(name) > 1:
                raise self.error(self.head, f"there are two columns called {self.headers[self.keys.index(name)]!r}")
            if name in self.keys:
                return self.keys.index(name)
        return None

    def filled(self) -> list[int]:
        """The columns that have a header. Row numbers may go without one, but data may not."""
        found = []
        for i, name in enumerate(self.keys):
            if name and not re.fullmatch(r"unnamed\d+", name):
                found.append(i)
            elif i > self.anchor and (filled := [row for row in self.rows if row.cells[i] != ""]):
                raise self.error(filled[0], f"column {i + 1} holds {text(filled[0].cells[i])!r} but has no header")
        return [i for i in found if i not in self.ignored]

    def others(self, taken: Collection[int | None]) -> list[int]:
        """The columns of data that are neither the anchor, `taken`, notes, nor row numbers."""
        found = [i for i in self.filled() if i not in taken and i != self.anchor and self.keys[i] not in NOTES]
        for i in found:
            if sum(self.keys[j] == self.keys[i] for j in found) > 1:
                raise self.error(self.head, f"there are two columns called {self.headers[i]!r}")
        return found

    def is_called(self, names: Collection[str]) -> bool:
        """Whether the name of the file or sheet has one of these words."""
        return any(word in names for word in known.words(self._title))

    def is_missing(self, row: Row, column: int) -> bool:
        return text(row.cells[column]).casefold() in MISSING

    def holds_words(self, column: int) -> bool:
        """Whether the column has words, and nothing that could be meant for a number, such as "120 t" or "<5"."""
        cells = {text(row.cells[column]) for row in self.rows if not self.is_missing(row, column)}
        numeric = r"[^\w]*\d[\d\W]*([eE][+-]?\d+| ?[^\W\d]{1,2}\W?| tonnes)?"
        return bool(cells) and not any(re.fullmatch(numeric, cell) for cell in cells)

    def counts_rows(self, column: int) -> bool:
        """Whether it only numbers the rows, as R and pandas do to the left of the data."""
        cells = [text(row.cells[column]) for row in self.rows]
        runs = ([str(i + start) for i in range(len(cells))] for start in (0, 1))
        return column < self.anchor and len(cells) > 1 and cells in runs

    def expect_numbers(self, columns: Iterable[int]) -> None:
        """Settle the decimal mark from these columns, or else from the others, before `number` reads them."""
        own = set(columns)
        beside = [cell for row in self.rows for i, cell in enumerate(row.cells) if i not in own and i != self.anchor]
        self._numbers = Numbers([row.cells[i] for i in own for row in self.rows], self._delimiter, beside)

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
        first = next(i for i, cell in enumerate(rows[0].cells) if _year(cell))
        head, *grid = _padded(rows)
        grid = self._without_settings(grid, first)
        header = Row("first column", ["year", *(cells[first - 1] for cells in grid)])
        years = [_year(cell) or cell for cell in head]
        columns = range(first, len(head))
        return [header, *(Row(f"column {i + 1}", [years[i], *(cells[i] for cells in grid)]) for i in columns)]

    def _without_settings(self, grid: list[list[Cell]], first: int) -> list[list[Cell]]:
        """Drop footnotes and, as openMSE has them beside a row called Catch, single values and compositions."""
        has_settings = any(key(cells[first - 1]) == "catch" for cells in grid)
        series, settings = [], []
        for cells in grid:
            name, given = text(cells[first - 1]), [i for i in range(first, len(cells)) if cells[i] != ""]
            single = given == [first] and len(cells) > first + 2 and key(name) != "catch"
            if not given or (has_settings and (single or re.match(r"(?i)(vuln_)?CA[AL]([ _]|$)", name))):
                settings.append(name)
                if not given or key(name) in ("unit", "units"):
                    self.remarks.append(f"{name} {text(cells[first])}".strip())
            else:
                series.append(cells)
        if settings:
            more = f" and {len(settings) - 5} more" if len(settings) > 5 else ""
            log.info("%s: left out rows that are not yearly series: %s%s.", self.name, ", ".join(settings[:5]), more)
        return series

    def _stacked(self, rows: list[Row]) -> list[Row]:
        """Years across the top beside several columns of labels, as FAO has them, become a long table."""
        head, *grid = _padded(rows)
        years = [i for i, cell in enumerate(head) if _year(cell)]
        stacked = [Row(rows[0].place, [*head[: years[0]], "year", "value"])]
        for row, cells in zip(rows[1:], grid, strict=True):
            if all(cells[i] == "" for i in years):
                stacked.append(Row(row.place, [" ".join(map(text, cells)).strip()]))
                continue
            for i in years:
                stacked.append(Row(f"{row.place}, column {i + 1}", [*cells[: years[0]], _year(head[i]), cells[i]]))
        return stacked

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
                if row is rows[0] and len(row.cells) > 1 and not filled[0].startswith("#"):
                    self.units = {i: text(cell) for i, cell in enumerate(row.cells)}
                else:
                    self.remarks.append(" ".join(filled))
                log.warning("%s, %s is taken for a note and left out: %s", self.name, row.place, " ".join(filled))
                continue
            if self._sums_up(row, filled[0]):
                log.warning("%s, %s is taken for a summary and left out: %s", self.name, row.place, " ".join(filled))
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

    def _sums_up(self, row: Row, first: str) -> bool:
        """Whether a word such as Total or Mean stands in place of the year."""
        label = (text(row.cells[self.anchor]) if self.anchor < len(row.cells) else "") or first
        return bool((known.TOTAL | known.ALL | known.AVERAGE).intersection(known.words(label)))


def _padded(rows: Sequence[Row]) -> list[list[Cell]]:
    width = max(len(row.cells) for row in rows)
    return [[*row.cells, *[""] * (width - len(row.cells))] for row in rows]


def _are_consecutive(years: Sequence[str]) -> bool:
    return all(abs(int(after) - int(before)) == 1 for before, after in pairwise(years))


def _header_key(cell: Cell) -> str:
    """Units in brackets are not part of the name of a standard column."""
    bare = key(re.sub(r"[(\[].*?[)\]]", "", text(cell)))
    if known.plain(bare) in OTHER_YEAR:
        return known.plain(bare)
    return bare if bare in (*YEAR, "age", "value", "length") else key(text(cell))

"""The yearly series in a long or a wide table, and an account of what became of each."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches

import numpy as np

from mse.support.arrays import Array
from mse.support.errors import InputError, require_known
from mse.tables import vocabulary as known
from mse.tables.headings import Heading, interpret
from mse.tables.sources import key
from mse.tables.table import NOTES, Row, Table, log, text

FLEET = ("fleet", "fleetname", "gear", "fishery", "flota", "flotte", "flottille", "frota", "metier", "engin", "arte")
VARIABLE = ("variable", "quantity", "type", "category", "indicator", "series", "name")
VALUE = ("value", "valor", "valeur", "wert", "data", "obs", "estimate", "quantity", "qty", "qtyt", "amount")


@dataclass(frozen=True)
class Entry:
    row: Row
    year: int
    value: float
    season: str = ""


@dataclass(frozen=True, eq=False)
class Series:
    """A column of a wide table, or the rows of one label in a long one.

    plus: a column to add, in which an empty cell counts as nothing.
    otherwise: what stands in where this series is empty.
    """

    name: str
    heading: Heading
    column: int
    rows: Sequence[Row]
    labelled: bool = False
    plus: int | None = None
    otherwise: "Series | None" = None


class Spellings:
    """The caller's spelling of each label, whatever its case or spacing. Any other label is refused."""

    def __init__(self, table: Table, kind: str, wanted: Iterable[str]) -> None:
        self._table, self._kind = table, kind
        self._known = {key(label): label for label in wanted}

    def __call__(self, row: Row, label: str) -> str:
        if key(label) not in self._known:
            try:
                require_known(self._kind, [label], list(self._known.values()))
            except InputError as error:
                raise self._table.error(row, str(error).rstrip(".")) from None
        return self._known[key(label)]


def listed(series: Iterable[Series]) -> str:
    return ", ".join(repr(each.name) for each in series)


def twin_of(label: str, counts: Counter[str]) -> str | None:
    """The commoner label of which one that occurs only once may be a slip. LL1 and LL2 are no twins."""
    if counts[label] > 1:
        return None
    common = {key(other): other for other, count in counts.items() if count > 1}
    within = [other for other in common if len(other) > 3 and other in key(label)]
    for match in [*get_close_matches(key(label), common, cutoff=0.75), *within]:
        numbered = all(re.search(r"\d", each) for each in (match, label))
        if not numbered or re.sub(r"\d", "", match) != re.sub(r"\d", "", key(label)):
            return common[match]
    return None


class Layout:
    """One table's series. Each is given at most one role, by `settle`; `report` says which were left out."""

    def __init__(self, table: Table) -> None:
        self.table = table
        positions = [i for i in table.filled() if i != table.anchor]
        headings = interpret([table.headers[i] for i in positions])
        self.columns: list[Series] = []
        self._left: dict[str, tuple[str, bool]] = {}
        self._settled: set[tuple[str, int]] = set()
        for i, heading in zip(positions, headings, strict=True):
            worded = table.holds_words(i) and not (heading.kind in ("catch", "landings") and not heading.rest)
            if table.keys[i] in NOTES or worded:
                self._left[table.headers[i]] = ("words", False)
            elif not table.counts_rows(i):
                self.columns.append(Series(table.headers[i], heading, i, table.rows))
        self.series = list(self.columns)
        years = [table.whole(row, table.anchor) for row in table.rows]
        self.repeats_years = len(set(years)) < len(years)
        self.season = table.column(("season", "quarter", "qtr", "month") if self.repeats_years else ("season",))
        self.use_as_labels(self.season)

    def labels(self, names: Sequence[str]) -> int | None:
        """The first column with one of `names` that holds labels. One called index or survey may hold values."""
        for name in names:
            if (column := self.table.column([name])) is None:
                continue
            cells = [text(row.cells[column]) for row in self.table.rows]
            numbered = all(map(str.isdigit, cells)) and 2 * len(set(cells)) <= len(cells) and len(self.columns) > 1
            if name in FLEET or self.table.holds_words(column) or (numbered and self.repeats_years):
                return column
        return None

    def only_labels(self) -> int | None:
        """Where years repeat, the one column of words that could tell the rows apart, such as country."""
        table = self.table
        worded = [i for i in table.filled() if table.holds_words(i) and table.keys[i] not in NOTES]
        varied = [i for i in worded if i != self.season and len({row.cells[i] for row in table.rows}) > 1]
        return varied[0] if self.repeats_years and len(varied) == 1 else None

    def use_as_labels(self, column: int | None) -> None:
        if column is not None:
            self._left.pop(self.table.headers[column], None)
            self._settled |= {(row.place, column) for row in self.table.rows}

    def split(self, values: Series, *label_columns: int) -> list[Series]:
        """A series for each label. Labels that differ only in case or spacing take the first spelling met."""
        groups: dict[str, tuple[str, list[Row]]] = {}
        for row in values.rows:
            label = " ".join(self.table.label(row, column) for column in label_columns)
            groups.setdefault(key(label), (label, []))[1].append(row)
        headings = interpret([label for label, _ in groups.values()])
        found = [
            replace(values, name=label, heading=heading, rows=rows, labelled=True)
            for (label, rows), heading in zip(groups.values(), headings, strict=True)
        ]
        for column in label_columns:
            self.use_as_labels(column)
        self.series = [each for each in self.series if each.column != values.column] + found
        return found

    def free(self, series: Iterable[Series]) -> list[Series]:
        """Those that have no role yet."""
        return [each for each in series if not all((row.place, each.column) in self._settled for row in each.rows)]

    def settle(self, series: Series, left_out: str = "", loud: bool = False) -> None:
        """Give a series its role: it is used, or is `left_out` for this reason."""
        self._settled |= {(row.place, i) for row in series.rows for i in (series.column, series.plus) if i is not None}
        if left_out:
            self._left[series.name] = (left_out, loud)

    def report(self) -> None:
        """Say what was left out: as a warning where that rests on a reading of the heading."""
        for each in self.free(self.series):
            kind = each.heading.kind
            reason = kind if each.heading.aside else known.MODEL if kind == "estimate" else "not used"
            self.settle(each, reason, loud=kind not in (known.ERROR, known.EFFORT) and not self.is_empty(each))
        for loud in (False, True):
            reasons = [f"{name!r} ({reason})" for name, (reason, level) in self._left.items() if level == loud]
            if reasons and loud:
                remedy = "To use one, name it in fleets= or series=; to agree, name it in unused="
                log.warning("%s: left out %s. %s.", self.table.name, ", ".join(reasons), remedy)
            elif reasons:
                log.info("%s: left out %s.", self.table.name, ", ".join(reasons))

    def is_empty(self, series: Series) -> bool:
        return all(self.table.is_missing(row, series.column) for row in series.rows)

    def entries(self, series: Series, seasonal: bool = False) -> dict[tuple[int, str], Entry]:
        """By year and season, neither of which may repeat."""
        table, found = self.table, dict[tuple[int, str], Entry]()
        for row in series.rows:
            season = table.label(row, self.season) if seasonal and self.season is not None else ""
            entry = Entry(row, table.whole(row, table.anchor), self._value(series, row), season)
            if (first := found.setdefault((entry.year, key(season)), entry)) is not entry:
                what = f"{series.name!r} {season}".strip()
                raise table.error(row, f"year {entry.year} is repeated for {what}; see {first.row.place}")
        return found

    def _value(self, series: Series, row: Row) -> float:
        value = self.table.number(row, series.column)
        if math.isnan(value) and series.otherwise:
            return self._value(series.otherwise, row)
        added = 0.0 if series.plus is None else self.table.number(row, series.plus)
        if min(value, added) < 0:  # not to be hidden in a sum
            return min(value, added)
        return value if math.isnan(added) else value + added

    def expect_numbers(self, series: Iterable[Series]) -> None:
        parts = [part for each in series for part in (each, each.otherwise) if part]
        self.table.expect_numbers({i for part in parts for i in (part.column, part.plus) if i is not None})

    def matrix(self, series: Sequence[Series], seasonal: bool = False) -> Array:
        """(series, year and season) for comparing series, with NaN for anything that is not a number."""
        table = self.table
        self.expect_numbers(series)
        columns: list[dict[tuple[int, str], float]] = [{} for _ in series]
        for each, column in zip(series, columns, strict=True):
            for row in each.rows:
                season = key(row.cells[self.season]) if seasonal and self.season is not None else ""
                try:
                    column[table.whole(row, table.anchor), season] = self._value(each, row)
                except InputError:  # raised again by `entries`, if the series is used
                    continue
        times = sorted({time for column in columns for time in column})
        values = [[column.get(time, math.nan) for time in times] for column in columns]
        return np.array(values).reshape(len(series), len(times))

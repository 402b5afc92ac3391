"""Yearly series from a long or a wide table."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from mse.errors import InputError, require_known
from mse.tables.sources import key
from mse.tables.table import Row, Table, text

FLEET = ("fleet", "fleetname", "gear", "fishery")
SERIES = ("index", "series", "indexname", "survey", "name", *FLEET)
SEASON = ("season",)
CATCH = ("catcht", "catch", "catches", "catchtonnes", "catchtons", "catchmt", "tonnes", "landings")
INDEX = ("value", "cpue", "index", "indexvalue", "abundance")
ERROR = ("cv", "logse", "se", "sd")


@dataclass(frozen=True)
class Entry:
    row: Row
    year: int
    label: str
    value: float
    season: str = ""


class Spellings:
    """One spelling for each label, whatever its case or spacing: the caller's if given, or else the first met."""

    def __init__(self, table: Table, kind: str, wanted: Iterable[str] | None, closed: bool = True) -> None:
        self._table, self._kind = table, kind
        self._known = {key(label): label for label in wanted or ()}
        self._closed = closed and wanted is not None

    def __call__(self, row: Row, label: str) -> str:
        if self._closed and key(label) not in self._known:
            try:
                require_known(self._kind, [label], list(self._known.values()))
            except InputError as error:
                raise self._table.error(row, str(error).rstrip(".")) from None
        return self._known.setdefault(key(label), label)


def _named(table: Table, names: Sequence[str]) -> int | None:
    """A column with one of `names` that holds words. `index` may name a series, or hold one."""
    for name in names:
        column = table.column([name])
        if column is not None and name in INDEX and table.column([each for each in INDEX if each != name]) is None:
            continue
        if column is not None and name in ("survey", "name") and _holds_numbers(table, column):
            continue
        if column is not None:
            return column
    return None


def _holds_numbers(table: Table, column: int) -> bool:
    cells = [text(row.cells[column]) for row in table.rows]
    return any(re.fullmatch(r"[\d.,]+", cell) for cell in cells)


def catches(table: Table) -> list[Entry]:
    for header in table.headers:
        if re.search(r"(?i)([(\[_ ]\s*(kg|kt|lbs?|pounds|numbers?|'?000 ?t\w*|thousand\w*( t\w*)?)\s*[)\]]?)$", header):
            raise table.error(table.head, f"column {header!r} is not in tonnes. Convert it, and say so in its header")
    fleet, season = table.column(FLEET), table.column(SEASON)
    if fleet is not None:
        return _long(table, fleet, (*CATCH, "value"), season)
    columns = [i for i in table.others([season]) if table.keys[i] not in ("effort", *ERROR)]
    if (only := table.column(CATCH)) is not None:  # a table of year, catch and indices
        return _wide(table, {only: "catch"}, season)
    totals = [i for i in columns if table.keys[i].startswith(("total", "sum", "allfleets")) and len(columns) > 1]
    parts = [i for i in columns if i not in totals]
    entries = _wide(table, {i: table.headers[i] for i in parts}, season)
    for row in table.rows if totals else ():
        whole, added = table.number(row, totals[0]), sum(table.number(row, i) for i in parts)
        if abs(whole - added) > 0.001 * abs(whole) + 0.5 * len(parts):
            raise table.error(row, f"{table.headers[totals[0]]!r} is {whole:g}, but the fleets add up to {added:g}")
    return entries


def indices(table: Table) -> list[Entry]:
    if (series := _named(table, SERIES)) is not None:
        return _long(table, series, INDEX, None)
    columns = [i for i in table.others([]) if table.keys[i] not in (*CATCH, *ERROR, "effort")]
    for i in columns:
        if re.search(r"(?i)(^(se|cv|sd)[ _.]|[ _.](se|cv|sd)$)", table.headers[i]):
            raise table.error(
                table.head, f"column {table.headers[i]!r} looks like an error, not an index. Move it to its own table"
            )
    return _wide(table, {i: table.keys[i] if table.keys[i] in INDEX else table.headers[i] for i in columns}, None)


def errors(table: Table) -> list[Entry]:
    """The sd of ln(index): from a column `cv` or `log_se` beside the values, or a wide table of nothing else."""
    series, column = _named(table, SERIES), table.column(("logse", "cv"))
    if series is None and column is None:
        return indices(table)
    if column is None:
        raise table.error(table.head, "there is no column 'cv' or 'log_se'")
    if series is None:
        found = _wide(table, {column: indices(table)[0].label}, None)
    else:
        found = _long(table, series, [table.keys[column]], None)
    if table.keys[column] == "cv":
        found = [
            Entry(e.row, e.year, e.label, math.copysign(math.sqrt(math.log1p(e.value**2)), e.value)) for e in found
        ]
    return found


def _season(table: Table, row: Row, column: int | None) -> str:
    return "" if column is None else table.label(row, column)


def _long(table: Table, label: int, values: Sequence[str], season: int | None) -> list[Entry]:
    rest = table.others([label, season])
    named = [i for name in values for i in rest if table.keys[i] == name]
    column = named[0] if named else rest[0] if len(rest) == 1 else None
    if column is None:
        raise table.error(
            table.head,
            f"it is unclear which column holds the values. Call it {values[0].replace('catcht', 'catch_t')!r}",
        )
    table.expect_numbers([column])
    return [
        Entry(
            row,
            table.whole(row, table.anchor),
            table.label(row, label),
            table.number(row, column),
            _season(table, row, season),
        )
        for row in table.rows
    ]


def _wide(table: Table, labels: dict[int, str], season: int | None) -> list[Entry]:
    table.expect_numbers(labels)
    return [
        Entry(row, table.whole(row, table.anchor), label, table.number(row, column), _season(table, row, season))
        for row in table.rows
        for column, label in labels.items()
    ]


def by_cell(table: Table, entries: Iterable[Entry], spell: Spellings) -> dict[tuple[int, str, str], Entry]:
    """Entries by year, label and season, none of which may repeat."""
    cells: dict[tuple[int, str, str], Entry] = {}
    for entry in entries:
        cell = (entry.year, spell(entry.row, entry.label), key(entry.season))
        if cell in cells:
            what = " ".join(filter(None, [repr(entry.label), entry.season]))
            raise table.error(entry.row, f"year {entry.year} is repeated for {what}; see {cells[cell].row.place}")
        cells[cell] = entry
    return cells

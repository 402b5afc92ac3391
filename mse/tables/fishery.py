"""Reading catches, indices and biology. docs/data.md gives the forms that tables may take."""

import itertools
import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mse.support.arrays import Array, Integers
from mse.support.errors import InputError
from mse.tables import vocabulary as known
from mse.tables.by_year import is_of_kind
from mse.tables.finding import Source, find, is_path, key, name_of, paths_of, unrecognised
from mse.tables.fleets import choose_fleets
from mse.tables.indices import choose_errors, choose_indices, index_candidates
from mse.tables.roles import Roles
from mse.tables.samples import SampleReader
from mse.tables.series import Entry, Layout, Spellings
from mse.tables.sources import Sheet, read_sheet
from mse.tables.stocks import keep_stock
from mse.tables.table import Table, log, text
from mse.tables.totals import find_totals
from mse.vocabulary.data import FisheryData, describe_catches, describe_indices, spans

CATCH_NAMES = ("catch", "catches")
INDEX_NAMES = ("indices", "index", "indexes", "cpue")
Cells = dict[tuple[int, str, str], Entry]  # by year, fleet and season


@dataclass(frozen=True, eq=False)
class Catches:
    """`tonnes` is (year, fleet, season)."""

    years: Integers
    fleets: tuple[str, ...]
    tonnes: Array


class FisheryTables:
    """The catches and indices of one source, in two tables or in one. Read the catches first: they have first claim.

    indices: where the indices are, if not with the catches.
    indexed: whether to look for indices at all.
    """

    def __init__(self, source: Source, roles: Roles, indices: "Source | None" = None, indexed: bool = True) -> None:
        self.name, self._roles, self._indexed = name_of(source), roles, indexed
        self._folder = source if is_path(source) and [path.is_file() for path in paths_of(source)] != [True] else None
        sheet = read_sheet(source, CATCH_NAMES, or_only=True)
        other = read_sheet(source if indices is None else indices, INDEX_NAMES, or_only=True) if indexed else sheet
        self._shared = other.rows == sheet.rows
        self._catch = _layout(sheet, roles.stock)
        self._index = self._catch if self._shared else _layout(other, roles.stock)
        if roles.stock is not None and roles.strict and not self._catch.table.ignored:
            log.warning("%s has no column 'stock', so all its rows are taken for %r.", sheet.name, roles.stock)
        if self._folder and (discards := find(self._folder, ["discards"])) and discards.stem.lower() == "discards":
            log.warning("%s is not read. To count discards, put them beside the landings.", discards)
        for path in unrecognised(source, [CATCH_NAMES, INDEX_NAMES]):
            log.warning("%s is not read. Start its name with what it holds, such as catch, index or lengths.", path)

    @property
    def layouts(self) -> list[Layout]:
        return [self._catch] if self._shared else [self._catch, self._index]

    def set_aside_samples(self) -> None:
        """Keep columns of mean length from being taken for anything else. Call it before the rest is read."""
        for layout in self.layouts:
            for each in layout.columns:
                if is_of_kind(each, "mean_length") and key(each.name) not in map(key, self._roles.series or ()):
                    layout.settle(each)

    def catches(self, seasons: Sequence[str] | None = None, late_fleets: Collection[str] = ()) -> Catches:
        """Every fleet needs a catch in every year and season, but those in `late_fleets` before their first row."""
        layout, roles, table = self._catch, self._roles, self._catch.table
        if roles.fleets is None and roles.unused:
            # An index is often called after its fleet. Leaving out the one must not lose the catch of the other.
            candidates = [] if self._shared and not layout.repeats_years else self._index_names()
            roles = replace(roles, unused=[name for name in roles.unused if key(name) not in candidates])
        fleets = choose_fleets(layout, roles, self._shared)
        layout.expect_numbers(fleets.values())
        cells = {
            (year, name, season): entry
            for name, series in fleets.items()
            for (year, season), entry in layout.entries(series, seasonal=True).items()
        }
        for (year, fleet, _), entry in cells.items():
            if entry.value < 0:
                raise table.error(entry.row, f"the catch of {fleet!r} in {year} is negative ({entry.value:g})")
            if seasons:
                Spellings(table, "season", seasons)(entry.row, entry.season)
        names = tuple(roles.fleets if roles.fleets and roles.strict else fleets)
        parts = [key(each) for each in seasons] if seasons else _seasons(table, cells)
        years = self._fished_years(cells)
        log.info("Read from %s: %s.", table.name, describe_catches(years, names))
        return Catches(years, names, _tonnes(table, cells, years, names, parts, late_fleets))

    def _index_names(self) -> list[str]:
        found = index_candidates(Layout(self._index.table), self._shared)
        return [key(each.name) for each in found if each.labelled or not self._shared]

    def _fished_years(self, cells: Cells) -> Integers:
        """From the first year with any catch entered to the last. An index or a quota may reach further."""
        table = self._catch.table
        entered = [year for (year, _, _), entry in cells.items() if not math.isnan(entry.value)]
        if not entered:
            raise table.error(table.head, "no catch is entered")
        years = np.arange(min(entered), max(entered) + 1)
        if empty := spans(year for year, _, _ in cells if not years[0] <= year <= years[-1]):
            say = log.warning if self._roles.strict else log.info
            say("%s has no catch for %s, so the catches are those of %s.", table.name, empty, spans(years))
        return years

    def indices(self, years: range) -> tuple[tuple[str, ...], Array]:
        """The names, and the values (year, series). Values outside `years` are left out, with a warning."""
        layout, roles, table = self._index, self._roles, self._index.table
        chosen = choose_indices(layout, roles, self._shared) if self._indexed else {}
        if roles.strict and (absent := [name for name in roles.series or () if name not in chosen]):
            present = ", ".join(each.name for each in index_candidates(Layout(table), self._shared))
            raise InputError(f"{table.name} has no values of index {absent[0]!r}. It has: {present or 'none'}.")
        layout.expect_numbers(chosen.values())
        columns = {}
        for name, series in chosen.items():
            entries = [entry for entry in layout.entries(series).values() if not math.isnan(entry.value)]
            values = _index_values(table, name, entries, years)
            if not np.isnan(values).all():
                columns[name] = values
            elif roles.strict and roles.series is not None:
                raise InputError(f"{table.name} has no values of index {name!r} in {spans(years)}.")
        if not columns and roles.series is None:
            self._without_indices()
        index = np.array(list(columns.values())).reshape(len(columns), len(years)).T.copy()
        log.info("Read from %s: %s.", table.name, describe_indices(np.array(years), columns, index))
        return tuple(columns), index

    def _without_indices(self) -> None:
        table = self._index.table
        if self._shared and self._folder:
            self.report()
            raise InputError(
                f"{self.name} has no table called indices, and {table.name} holds no index. Add one. With catches "
                "alone, pass series=[], and see docs/catches_only.md."
            )
        if not self._shared and not self._roles.unused:
            self.report()
            raise InputError(f"{table.name} has no values of any index in the years of the catches.")
        log.warning("%s holds no index of abundance. Give one with indices=, or name it in series=.", table.name)

    def report(self) -> None:
        """Say what was left out."""
        for layout in self.layouts:
            layout.report()


def _layout(sheet: Sheet, stock: str | None) -> Layout:
    table = keep_stock(Table(sheet), stock)
    for column in table.filled():
        if column != table.anchor and {"year", "yr", "time"} & set(known.words(table.headers[column])):
            _require_same_years(table, column)
    return Layout(table)


def _require_same_years(table: Table, column: int) -> None:
    """Series pasted side by side, as SPiCT has them, may each have their own years."""
    others = [(row, text(row.cells[column])) for row in table.rows if not table.is_missing(row, column)]
    if len({cell for _, cell in others}) < 2 or not all(re.fullmatch(r"(19|20)\d\d([.,]\d+)?", c) for _, c in others):
        return
    for row, cell in others:
        if cell[:4] != text(row.cells[table.anchor])[:4] and table.keys[column] not in ("yearclass", "assessmentyear"):
            raise table.error(row, f"{table.headers[column]!r} gives another year, {cell}. Keep one year to a row")
    table.ignored.add(column)


def _seasons(table: Table, cells: Cells) -> list[str]:
    """The seasons in the table, without any that is the whole year."""
    seasons = {season: entry.season for (_, _, season), entry in cells.items()}
    if len(seasons) == 1:
        return list(seasons)
    times = list(dict.fromkeys(cell[:2] for cell in cells))
    values = [[cells[*time, each].value if (*time, each) in cells else np.nan for time in times] for each in seasons]
    sums = find_totals(np.array(values))
    whole = [each for i, each in enumerate(seasons) if i in sums or each in known.TOTAL | known.ALL]
    for each in whole:
        log.warning("%s: season %r is a total of others, and is left out.", table.name, seasons[each])
    return [each for each in seasons if each not in whole]


def _tonnes(
    table: Table, cells: Cells, years: Integers, fleets: Sequence[str], seasons: Sequence[str], late: Collection[str]
) -> Array:
    tonnes = np.zeros((len(years), len(fleets), len(seasons)))
    started = {fleet: fleet not in late for fleet in fleets}
    for t, i, j in np.ndindex(tonnes.shape):
        year, fleet, season = int(years[t]), fleets[i], seasons[j]
        found = cells.get((year, fleet, season))
        if found and not math.isnan(found.value):
            tonnes[t, i, j], started[fleet] = found.value, True
        elif started[fleet] or year == years[-1]:
            beside = min(cells, key=lambda cell: (cell[1] != fleet, abs(cell[0] - year)))
            nearest = found or cells[beside]
            what = f"{fleet!r} in {year} {season}".strip()
            raise table.error(
                nearest.row, f"there is a gap: the catch of {what} is missing. Enter it; 0 means that none was taken"
            )
    return tonnes


def _index_values(table: Table, name: str, entries: Sequence[Entry], years: range) -> Array:
    values = np.full(len(years), np.nan)
    for entry in entries:
        if entry.value <= 0:
            cause = "zero" if entry.value == 0 else f"negative ({entry.value:g})"
            raise table.error(
                entry.row,
                f"index {name!r} in {entry.year} is {cause}. It must be above zero; leave it empty if there was no "
                "survey",
            )
        if entry.year in years:
            values[entry.year - years[0]] = entry.value
    if outside := spans(entry.year for entry in entries if entry.year not in years):
        log.warning("%s: index %r is left out in %s, outside the catches' years.", table.name, name, outside)
    return values


def read_fishery(
    source: Source,
    *,
    indices: "Source | None" = None,
    fleets: Sequence[str] | None = None,
    series: Sequence[str] | None = None,
    unused: Collection[str] = (),
    stock: str | None = None,
    samples: bool = False,
    length_unit: str | None = None,
) -> FisheryData:
    """Catches and indices from a folder, a list of files, a workbook, or one table or DataFrame that holds both.

    indices: where the indices are, if not with the catches.
    fleets: the columns or labels that are fleets, in this order and spelling. Any other fleet is an error.
    series: those that are indices, in this order and spelling. Any other index gets a warning.
    unused: columns or labels to leave out without a warning.
    stock: the stock to take from tables that hold several.
    samples: also read any lengths, ages, surveys at age, mean length, effort, landings and discards, for rules.
    length_unit: "cm" or "mm", where the tables do not say.
    """
    roles = Roles(fleets, series, unused, stock)
    tables = FisheryTables(source, roles, indices)
    if samples:
        tables.set_aside_samples()
    catches = tables.catches()
    names, values = tables.indices(range(catches.years[0], catches.years[-1] + 1))
    tables.report()
    catch = catches.tonnes.sum(axis=2)
    stated = tuple(sorted(roles.unused))
    more = (
        SampleReader(source, tables.layouts, catches.fleets, stock=stock, length_unit=length_unit).all()
        if samples
        else ()
    )
    return FisheryData(
        catches.years, catches.fleets, catch, names, values, samples=more, stock_name=stock or "", unused=stated
    )


def read_index_errors(source: Source, data: FisheryData) -> Array:
    """(year, series) the sd of ln(index) for each value in `data`, NaN elsewhere.

    They come from columns `cv` or `log_se` in a table of indices, or from a wide table that holds only them.
    """
    layout = _layout(read_sheet(source, INDEX_NAMES, or_only=True), data.stock_name or None)
    table, entries = layout.table, choose_errors(layout, data.series)
    errors = np.full(data.index.shape, np.nan)
    for t, i in np.argwhere(~np.isnan(data.index)):
        year, name = int(data.years[t]), data.series[i]
        if (entry := entries.get(name, {}).get(year)) is None:
            raise InputError(f"{table.name} has no error for index {name!r} in {year}.")
        if not entry.value >= 0:
            raise table.error(entry.row, f"the error of index {name!r} in {year} is missing or negative")
        errors[t, i] = entry.value
    if data.series and np.array_equal(errors, data.index, equal_nan=True):
        raise table.error(table.head, "these are the indices themselves. Add a column 'cv' or 'log_se'")
    return errors


def read_at_age(source: Source, columns: Sequence[str], *, stock: str | None = None) -> dict[str, Array]:
    """The named columns, and "age", of a table called biology that has a row for each consecutive age."""
    table = keep_stock(Table(read_sheet(source, ("biology",)), anchor=("age", "ages")), stock)
    chosen = {name: table.column([key(name)]) for name in columns}
    positions = {name: column for name, column in chosen.items() if column is not None}
    if absent := [name for name in columns if name not in positions]:
        raise table.error(table.head, f"there is no column {absent[0]!r}")
    table.expect_numbers(positions.values())
    rows = sorted(table.rows, key=lambda row: table.whole(row, table.anchor))
    ages = [table.whole(row, table.anchor) for row in rows]
    for row, age, before in zip(rows[1:], ages[1:], ages, strict=False):
        if age != before + 1:
            raise table.error(row, f"age {age} is repeated" if age == before else f"age {before + 1} is missing")
    for row, (name, column) in itertools.product(rows, positions.items()):
        if not table.number(row, column) >= 0:
            raise table.error(row, f"{name} is missing or negative")
    values = {name: np.array([table.number(row, column) for row in rows]) for name, column in positions.items()}
    return {"age": np.array(ages), **values}

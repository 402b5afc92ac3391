"""Reading catches, indices and biology. docs/data.md gives the forms that tables may take."""

import itertools
import logging
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mse.arrays import Array, Integers
from mse.data import FisheryData
from mse.errors import InputError
from mse.tables import series as layouts
from mse.tables.series import Spellings, by_cell
from mse.tables.sources import key, read_sheet
from mse.tables.table import Table

CATCH_NAMES = ("catch", "catches")
INDEX_NAMES = ("indices", "index", "indexes", "cpue")
log = logging.getLogger("mse")


@dataclass(frozen=True, eq=False)
class Catches:
    """`tonnes` is (year, fleet, season)."""

    years: Integers
    fleets: tuple[str, ...]
    tonnes: Array


def read_catches(
    source: str | Path,
    fleets: Sequence[str] | None = None,
    seasons: Sequence[str] | None = None,
    late_fleets: Collection[str] = (),
) -> Catches:
    """Every fleet needs a catch in every year and season, but those in `late_fleets` before their first row."""
    table = Table(read_sheet(source, CATCH_NAMES))
    entries = layouts.catches(table)
    if fleets is not None and len(fleets) == 1 and {entry.label for entry in entries} == {"catch"}:
        entries = [replace(entry, label=fleets[0]) for entry in entries]
    cells = by_cell(table, entries, Spellings(table, "fleet", fleets))
    if not cells:
        raise table.error(table.head, "there is no column of catches")
    known_season = Spellings(table, "season", seasons)
    for (year, fleet, _), entry in cells.items():
        known_season(entry.row, entry.season)
        if entry.value < 0:
            raise table.error(entry.row, f"the catch of {fleet!r} in {year} is negative ({entry.value:g})")
    names = tuple(fleets or dict.fromkeys(fleet for _, fleet, _ in cells))
    parts = [key(each) for each in seasons] if seasons else list(dict.fromkeys(season for *_, season in cells))
    years = np.arange(min(cells)[0], max(cells)[0] + 1)
    tonnes = np.zeros((len(years), len(names), len(parts)))
    started = {fleet: fleet not in late_fleets for fleet in names}
    for t, i, j in np.ndindex(tonnes.shape):
        year, fleet, season = int(years[t]), names[i], parts[j]
        found = cells.get((year, fleet, season))
        if found and not math.isnan(found.value):
            tonnes[t, i, j], started[fleet] = found.value, True
        elif started[fleet] or year == years[-1]:
            beside = min(cells, key=lambda cell: (cell[1] != fleet, abs(cell[0] - year)))
            nearest = found or cells[beside]
            what = f"{fleet!r} in {year} {season}".strip()
            raise table.error(
                nearest.row, f"there is a gap: the catch of {what} is missing. Enter it, or 0 if there was none"
            )
    return Catches(years, names, tonnes)


def read_indices(
    source: str | Path, years: range, series: Sequence[str] | None = None, unused: Collection[str] = ()
) -> tuple[tuple[str, ...], Array]:
    """The names, and the values (year, series). Values outside `years` are refused."""
    table = Table(read_sheet(source, INDEX_NAMES))
    cells = by_cell(table, layouts.indices(table), Spellings(table, "index", [*(series or ()), *unused], closed=False))
    in_order = dict.fromkeys(name for _, name, _ in cells)
    cells = {cell: entry for cell, entry in cells.items() if not math.isnan(entry.value)}
    with_values = {name for _, name, _ in cells}
    present = [name for name in in_order if name in with_values]
    names = tuple(series if series is not None else (name for name in present if name not in unused))
    if absent := [name for name in names if name not in present]:
        raise InputError(f"{table.name} has no values of index {absent[0]!r}. It has: {', '.join(present) or 'none'}.")
    if not present:
        raise InputError(f"{table.name} has no values of any index.")
    for name in present:
        if name not in names and name not in unused:
            first = next(entry for cell, entry in cells.items() if cell[1] == name)
            log.warning("%s, %s: index %r is not used by this study.", table.name, first.row.place, name)
    values = np.full((len(years), len(names)), np.nan)
    for (year, name, _), entry in cells.items():
        if name not in names:
            continue
        if entry.value <= 0:
            cause = "zero" if entry.value == 0 else f"negative ({entry.value:g})"
            raise table.error(
                entry.row,
                f"index {name!r} in {year} is {cause}. It must be above zero; leave it empty if there was no survey",
            )
        if year not in years:
            raise table.error(
                entry.row, f"index {name!r} has a value in {year}, outside the catches of {years[0]}-{years[-1]}"
            )
        values[year - years[0], names.index(name)] = entry.value
    return names, values


def read_fishery(
    source: str | Path,
    *,
    indices: str | Path | None = None,
    fleets: Sequence[str] | None = None,
    series: Sequence[str] | None = None,
    unused: Collection[str] = (),
) -> FisheryData:
    """Catches and indices from a folder, a workbook, or one table that holds both.

    indices: where the indices are, if not with the catches.
    fleets: the fleets to expect, in this order and spelling. Any other is an error.
    series: the indices to keep, in this order and spelling. Any other gets a warning, unless it is in `unused`.
    """
    catches = read_catches(source, fleets)
    years = range(catches.years[0], catches.years[-1] + 1)
    names, values = read_indices(indices or source, years, series, unused)
    return FisheryData(catches.years, catches.fleets, catches.tonnes.sum(axis=2), names, values)


def read_index_errors(source: str | Path, data: FisheryData) -> Array:
    """(year, series) the sd of ln(index) for each value in `data`, NaN elsewhere.

    They come from a column `cv` or `log_se` in a table of indices, or from a wide table that holds only them.
    """
    table = Table(read_sheet(source, INDEX_NAMES))
    cells = by_cell(table, layouts.errors(table), Spellings(table, "index", data.series, closed=False))
    errors = np.full(data.index.shape, np.nan)
    for t, i in np.argwhere(~np.isnan(data.index)):
        year, name = int(data.years[t]), data.series[i]
        if (entry := cells.get((year, name, ""))) is None:
            raise InputError(f"{table.name} has no error for index {name!r} in {year}.")
        if not entry.value >= 0:
            raise table.error(entry.row, f"the error of index {name!r} in {year} is missing or negative")
        errors[t, i] = entry.value
    return errors


def read_at_age(source: str | Path, columns: Sequence[str]) -> dict[str, Array]:
    """The named columns, and "age", of a table called biology that has a row for each consecutive age."""
    table = Table(read_sheet(source, ("biology",)), anchor=("age", "ages"))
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

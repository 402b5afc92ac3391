"""The tables that are not by age: the summary, total catches, and reference points."""

import math
import re
from pathlib import Path

import numpy as np

from mse.support.arrays import Array, Integers
from mse.support.errors import InputError
from mse.tables.numbers import Numbers
from mse.tables.sources import Cell, key, read_sheet
from mse.tables.table import Row, Table, text
from operating_models.importers.ices.source import POINTS, Series
from operating_models.importers.ices.tables import open_table, run_of

# Headers without their case, punctuation or anything in brackets. The earlier pattern has the better claim.
_COLUMNS = {
    "ssb": (r"ssb(t|tonnes|kt|est|estimate|median)?", r"stocksize|sb|spawnbio|spawning(stock)?biomass"),
    "fbar": (r"(fbar|meanf|fmean|fages?)\d*(est|estimate|median)?", r"f\d*|fishingpressure|fishingmortality"),
    "recruits": (r"(r|rec|recr|recruits|recruitment)(age\d+)?",),
    "catch": (r"catch(es)?|catchobs|totalcatch", r"yield"),
    "landings": (r"landings",),
    "discards": (r"discards",),
    "multiplier": (r"(catch)?multiplier",),
}
_BOUNDS = (r"lo|low|lower|lbnd|lwr|lci|lb", r"hi|high|upper|ubnd|upr|uci|ub|up")


def read_series(path: Path) -> dict[str, Series]:
    """Those of "ssb", "fbar", "recruits", "catch", "landings", "discards" and "multiplier" that have a value."""
    table = open_table(path)
    names = [key(re.sub(r"[(\[].*?[)\]]", "", header)) for header in table.headers]
    columns = {}
    for name, patterns in _COLUMNS.items():
        found = [[i for i, each in enumerate(names) if re.fullmatch(pattern, each)] for pattern in patterns]
        if best := next(filter(None, found), None):
            if name == "ssb" and len(best) > 1:
                raise table.error(table.head, "there are two columns of SSB")
            columns[name] = (best[0], _bound(names, best[0], _BOUNDS[0]), _bound(names, best[0], _BOUNDS[1]))
    table.expect_numbers(i for each in columns.values() for i in each if i is not None)
    rows, years = by_year(table)

    def values(column: int | None) -> Array | None:
        return None if column is None else column_of(table, rows, years, column)

    series = {
        name: Series(years, column_of(table, rows, years, column), values(low), values(high))
        for name, (column, low, high) in columns.items()
    }
    return {name: each for name, each in series.items() if (each.values > 0).any()}


def by_year(table: Table) -> tuple[dict[int, Row], Integers]:
    rows: dict[int, Row] = {}
    for row in table.rows:
        if rows.setdefault(year := table.whole(row, table.anchor), row) is not row:
            raise table.error(row, f"{year} is given twice")
    return rows, run_of(table, "years", list(rows))


def column_of(table: Table, rows: dict[int, Row], years: Integers, column: int) -> Array:
    """A negative value stands for a missing one."""
    values = np.array([table.number(rows[year], column) if year in rows else math.nan for year in years])
    return np.where(values < 0, math.nan, values)


def _bound(names: list[str], column: int, side: str) -> int | None:
    """The column called SSB_lo or Low_SSB, or else just Low.

    Such bare bounds follow their estimate, as SAM has them, unless the first two stand either side of theirs.
    """
    own = re.escape(names[column])
    if named := [i for i, name in enumerate(names) if re.fullmatch(rf"{own}({side})|({side}){own}", name)]:
        return named[0]
    bare = [i for i, name in enumerate(names) if re.fullmatch(rf"({'|'.join(_BOUNDS)})\d?", name)]
    if column + 1 not in bare:
        return None
    around = bare[1:2] == [bare[0] + 2]
    places = (column - 1, column + 1) if around else (column + 1, column + 2)
    return next((i for i in places if i in bare and re.fullmatch(rf"({side})\d?", names[i])), None)


def read_reference_points(path: Path) -> dict[str, float]:
    """Those that are given, from one row under their names, or from a row for each with its name and value."""
    sheet = read_sheet(path, [path.stem])
    width = 1 + max((len(cells) for _, cells in sheet.rows), default=0)
    rows = [(number, [*cells, *[""] * (width - len(cells))]) for number, cells in sheet.rows]
    named = [
        (at, column, name)
        for at, (_, cells) in enumerate(rows)
        for column, cell in enumerate(cells)
        for name, spellings in POINTS.items()
        if key(cell) in spellings
    ]
    if not named:
        raise InputError(f"{sheet.name} names none of FMSY, MSYBtrigger, Blim, Bpa, Flim and Fpa.")
    head, first_column, _ = named[0]
    if named[-1][0] > head or _is_given(rows[head][1][first_column + 1]):
        entries = [(name, rows[at][0], rows[at][1][column + 1]) for at, column, name in named]
    else:
        body = [row for row in rows[head + 1 :] if any(row[1][column] != "" for _, column, _ in named)]
        for number, cells in body:
            if any(cell != "" for cell in cells[len(sheet.rows[head][1]) :]):
                raise InputError(f"{sheet.name}, row {number}: there are more cells than headers.")
        entries = [(name, number, cells[column]) for number, cells in body for _, column, name in named]
    numbers, points = Numbers([cell for _, _, cell in entries], sheet.delimiter), {}
    for name, number, cell in entries:
        try:
            if name in points:
                raise ValueError("it is given twice. Keep this assessment's")
            points[name] = numbers.read(cell)
            if points[name] <= 0:
                raise ValueError("it must be above zero, or empty")
        except ValueError as cause:
            raise InputError(f"{sheet.name}, row {number}: for {POINTS[name][0]}, {cause}.") from None
    return {name: value for name, value in points.items() if not math.isnan(value)}


def _is_given(cell: Cell) -> bool:
    return bool(re.match(r"[.,]?\d", text(cell)))

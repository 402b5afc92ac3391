"""The tables beside the Lowestoft files: estimates by year and age, the summary, and reference points."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.support.arrays import Array, Integers
from mse.support.errors import InputError
from mse.tables.numbers import Numbers
from mse.tables.sources import Cell, Sheet, key, read_sheet
from mse.tables.table import YEAR, Row, Table, text
from operating_models.importers.ices.lowestoft import ByAge

_POINTS = {
    "f_msy": ("fmsy",),
    "b_trigger": ("msybtrigger", "btrigger", "msybtrig", "btrig"),
    "b_lim": ("blim",),
    "b_pa": ("bpa",),
    "f_lim": ("flim",),
    "f_pa": ("fpa",),
}


def read_by_age(path: Path) -> ByAge:
    """A table of years by ages, or ages by years, or with columns year, age and value."""
    table = Table(_with_corner(read_sheet(path, [path.stem])))
    age_column, value_column = table.column(("age", "ages")), table.column(("value", "data"))
    entries: list[tuple[Row, int, int]] = []  # with the age, and the column of the value
    if age_column is not None and value_column is not None:
        entries = [(row, table.whole(row, age_column), value_column) for row in table.rows]
    for column in () if entries else table.others(()):
        if not (found := re.fullmatch(r"(?:ages?|a|x)?[ _.]?(\d{1,3})[+.]?", table.headers[column], re.I)):
            raise table.error(table.head, f"column {table.headers[column]!r} is not an age")
        entries += [(row, int(found[1]), column) for row in table.rows]
    if not entries:
        raise table.error(table.head, "there are no columns of ages")
    table.expect_numbers({column for _, _, column in entries})
    cells: dict[tuple[int, int], float] = {}
    for row, age, column in entries:
        if (cell := (table.whole(row, table.anchor), age)) in cells:
            raise table.error(row, f"age {age} of {cell[0]} is given twice")
        cells[cell] = table.number(row, column)
        if cells[cell] < 0:
            raise table.error(row, f"the value at age {age} is negative. Give it as it is, not as a logarithm")
    years, ages = (np.arange(min(each), max(each) + 1) for each in zip(*cells, strict=True))
    return ByAge(path.name, years, ages, np.array([[cells.get((y, a), math.nan) for a in ages] for y in years]))


def _with_corner(sheet: Sheet) -> Sheet:
    """R writes a matrix with an empty header over its row names."""
    for i, (number, cells) in enumerate(sheet.rows):
        if any(cell != "" for cell in cells):
            if cells[0] != "" or any(key(cell) in (*YEAR, "age") for cell in cells):
                break
            corner = "age" if re.fullmatch(r"[12]\d{3}", text(cells[-1])) else "year"
            return replace(sheet, rows=[(number, [corner, *cells[1:]]), *sheet.rows[i + 1 :]])
    return sheet


def read_summary(path: Path, years: Integers) -> dict[str, Array]:
    """Those of "ssb" and "fbar" that the table has in `years`, NaN in any year that it lacks."""
    table = Table(_with_corner(read_sheet(path, [path.stem])))
    columns = {
        "ssb": table.column(("ssb", "stocksize")),
        "fbar": table.column(("fbar", "f", "fishingpressure")),
    }
    if columns["fbar"] is None:  # with its ages in the header, as in Fbar(2-4)
        columns["fbar"] = next((i for i, name in enumerate(table.keys) if re.fullmatch(r"fbar\d+", name)), None)
    if columns["ssb"] is None:
        raise table.error(table.head, "there is no column 'ssb'")
    present = {name: column for name, column in columns.items() if column is not None}
    table.expect_numbers(present.values())
    rows: dict[int, Row] = {}
    for row in table.rows:
        if rows.setdefault(year := table.whole(row, table.anchor), row) is not row:
            raise table.error(row, f"{year} is given twice")
    series = {
        name: np.array([table.number(rows[year], column) if year in rows else math.nan for year in years])
        for name, column in present.items()
    }
    if not (series["ssb"] > 0).any():
        raise table.error(table.head, f"there is no SSB for the years of the estimates, {years[0]}-{years[-1]}")
    return {name: values for name, values in series.items() if (values > 0).any()}


def read_reference_points(path: Path) -> dict[str, float]:
    """Those that are given, from one row under their names, or from a row for each with its name and value."""
    sheet = read_sheet(path, [path.stem])
    width = 1 + max((len(cells) for _, cells in sheet.rows), default=0)
    rows = [(number, [*cells, *[""] * (width - len(cells))]) for number, cells in sheet.rows]
    named = [
        (at, column, name)
        for at, (_, cells) in enumerate(rows)
        for column, cell in enumerate(cells)
        for name, spellings in _POINTS.items()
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
            raise InputError(f"{sheet.name}, row {number}: for {_POINTS[name][0]}, {cause}.") from None
    return {name: value for name, value in points.items() if not math.isnan(value)}


def _is_given(cell: Cell) -> bool:
    return bool(re.match(r"[.,]?\d", text(cell)))

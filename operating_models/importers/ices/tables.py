"""Tables by year and age."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from mse.support.arrays import Array, Integers
from mse.support.errors import InputError
from mse.tables.numbers import Numbers
from mse.tables.sources import Cell, Sheet, key, read_sheet
from mse.tables.table import YEAR, Row, Table, text
from operating_models.importers.ices.source import ByAge

Steps = Literal["sum", "first", "first_positive"]  # how the steps of a year become one value
IN_STEPS = " (in steps)"  # ends the name of such a table
_MOST = {"years": 1000, "ages": 201, "steps": 12}
_AGE = r"(?:ages?|a|x|data|[nfm])?[ _.]?(\d{1,3}) ?[+.]?"
_PLUS_GROUP = r"\+ ?gp|x\.gp|\+|plus ?(group|gp)"
_DERIVED = r"total|sum|fbar\d*|(avg|mean)f?\d*"
_STEP = ("step", "season", "quarter")
_OF_FLR = ("unit", "area", "iter")  # the other dimensions of an FLQuant, which have one level each


def open_table(path: Path) -> Table:
    return Table(_with_corner(read_sheet(path, [path.stem])))


def filled_rows(sheet: Sheet) -> list[tuple[int, list[Cell]]]:
    """Without the line that tells Excel the delimiter."""
    return [(number, cells) for number, cells in sheet.rows if any(cell not in ("", "sep=") for cell in cells)]


def run_of(table: Table, name: str, values: Sequence[int]) -> Integers:
    """All from the least to the greatest."""
    first, last = min(values), max(values)
    if last - first >= _MOST[name] or (name == "ages" and last >= _MOST[name]):
        raise table.error(table.head, f"its {name} run from {first} to {last}, which cannot be right")
    return np.arange(first, last + 1)


def read_by_age(path: Path, steps: Steps = "sum") -> ByAge:
    """A table of years by ages, or ages by years, or with columns year, age and value, or of one value to an age."""
    sheet = read_sheet(path, [path.stem])
    if constant := _for_all_years(sheet, path.name):
        return constant
    table = Table(_with_corner(sheet))
    step_column = table.column(_STEP)
    if step_column is not None and len({row.cells[step_column] for row in table.rows}) == 1:
        table.ignored.add(step_column)
        step_column = None
    entries = _entries(table, step_column)
    table.expect_numbers({column for _, _, column in entries})
    cells: dict[tuple[int, int, int], float] = {}
    for row, age, column in entries:
        step = 0 if step_column is None else table.whole(row, step_column)
        if (cell := (table.whole(row, table.anchor), step, age)) in cells:
            raise table.error(row, f"age {age} of {cell[0]} is given twice")
        cells[cell] = table.number(row, column)
    if (negative := {value for value in cells.values() if value < 0}) not in (set(), {-1}, {-9}, {-99}, {-999}):
        row, age, _ = next(entry for entry, value in zip(entries, cells.values(), strict=True) if value in negative)
        raise table.error(row, f"the value at age {age} is negative. Give it as it is, not as a logarithm")
    places = np.array(list(cells)).T
    axes = [run_of(table, name, each.tolist()) for name, each in zip(("years", "steps", "ages"), places, strict=True)]
    values = np.full([len(each) for each in axes], math.nan)
    values[tuple(each - each.min() for each in places)] = [math.nan if each < 0 else each for each in cells.values()]
    name = path.name if step_column is None else path.name + IN_STEPS
    return ByAge(name, axes[0], axes[2], _yearly(values, steps))


def _yearly(values: Array, steps: Steps) -> Array:
    """(year, age) from (year, step, age). Recruits may enter in a later step than the first."""
    if steps == "sum":
        return values.sum(axis=1)
    step = (values > 0).argmax(axis=1) * (steps == "first_positive")
    return np.take_along_axis(values, step[:, None], axis=1)[:, 0]


def _entries(table: Table, step_column: int | None) -> list[tuple[Row, int, int]]:
    """Each value's row, age and column."""
    age_column, value_column = table.column(("age", "ages")), table.column(("value", "data"))
    if age_column is not None and value_column is not None:
        return [(row, table.whole(row, age_column), value_column) for row in table.rows]
    ages: dict[int, int] = {}
    for column in table.others([step_column]):
        header = table.headers[column]
        if found := re.fullmatch(_AGE, header, re.I):
            ages[column] = int(found[1])
        elif ages and re.fullmatch(_PLUS_GROUP, header, re.I):
            ages[column] = max(ages.values()) + 1
        elif not re.fullmatch(_DERIVED, key(header)) and key(header) not in _OF_FLR:
            raise table.error(table.head, f"column {header!r} is not an age")
    if not ages:
        raise table.error(table.head, "there are no columns of ages")
    return [(row, age, column) for column, age in ages.items() for row in table.rows]


def _for_all_years(sheet: Sheet, name: str) -> ByAge | None:
    """From a row of values under their ages, or from a column of values beside them."""
    rows = [[text(cell) for cell in cells] for _, cells in filled_rows(sheet)]
    while rows and not any(row[-1] for row in rows):
        rows = [row[:-1] for row in rows if row[:-1]]
    if len(rows) < 2 or any(len(row) != len(rows[0]) for row in rows):
        return None
    if len(rows[0]) == 2 and key(rows[0][0]) in ("age", "ages") and not re.fullmatch(r"X?\d{4}", rows[0][1]):
        labels, cells = ([row[i] for row in rows[1:]] for i in (0, 1))
    elif len(rows) == 2:
        labels, cells = (row[key(rows[0][0]) in ("", "age", "ages") :] for row in rows)
    else:
        return None
    ages = [int(found[1]) for label in labels if (found := re.fullmatch(_AGE, label, re.I))]
    if not ages or len(ages) != len(labels):
        return None
    if ages != list(range(ages[0], ages[0] + len(ages))):
        raise InputError(f"{sheet.name}: the ages must rise by one.")
    try:
        values = np.array([list(map(Numbers(cells, sheet.delimiter).read, cells))])
    except ValueError as cause:
        raise InputError(f"{sheet.name}: {cause}.") from None
    return ByAge(name, np.array([-1]), np.array(ages), np.where(values < 0, math.nan, values))


def _with_corner(sheet: Sheet) -> Sheet:
    """R writes a matrix with an empty header over its row names, or with none."""
    rows = filled_rows(sheet)
    if not rows or any(key(cell) in (*YEAR, "age") for cell in rows[0][1]):
        return sheet
    number, cells = rows[0]
    corner = "age" if re.fullmatch(r"X?[12]\d{3}", text(cells[-1])) else "year"
    if key(cells[0]) in ("", "yearage", "ageyear"):
        return replace(sheet, rows=[(number, [corner, *cells[1:]]), *rows[1:]])
    if len(rows) > 1 and all(len(each) == len(cells) + 1 and text(each[0]).isdigit() for _, each in rows[1:]):
        return replace(sheet, rows=[(number, [corner, *cells]), *rows[1:]])
    return sheet

"""Surveys as a TAF folder has them: a table for each, and one of their times."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.support.errors import InputError
from mse.tables.numbers import Numbers
from mse.tables.sources import key, read_sheet
from operating_models.importers.ices import summary, tables
from operating_models.importers.ices.source import ByAge, SurveyAtAge, on_years

_TOTAL = ("index", "biomass", "ssb", "cpue", "lpue", "value", "data")


def read_times(path: Path) -> dict[str, float]:
    """By the key of a survey's name, the middle of the start and the end that stand under it."""
    sheet = read_sheet(path, [path.stem])
    rows = [cells for _, cells in tables.filled_rows(sheet)]
    if len(rows) not in (2, 3) or len({len(row) for row in rows}) > 1:
        raise InputError(f"{path} must have the surveys' names, and under each its start and end.")
    numbers = Numbers([cell for row in rows[1:] for cell in row], sheet.delimiter)
    times = {}
    for name, *cells in zip(*rows, strict=True):
        try:
            shares = [numbers.read(cell) for cell in cells] if key(name) else []
        except ValueError as cause:
            raise InputError(f"{path}: for {name}, {cause}.") from None
        if not all(0 <= each <= 1 for each in shares):
            raise InputError(f"{path}: the times of {name} must be fractions of the year.")
        if shares:
            times[key(name)] = sum(shares) / len(shares)
    return times


def grouped(files: Sequence[Path]) -> dict[str, list[Path]]:
    """By survey. WHAM has NAME_index for the total and NAME_catage for the shares at age."""
    groups: dict[str, list[Path]] = {}
    for file in files:
        groups.setdefault(file.stem.removesuffix("_index").removesuffix("_catage"), []).append(file)
    return groups


def read_survey(name: str, files: Sequence[Path], times: dict[str, float]) -> SurveyAtAge:
    parts = sorted((_read(file) for file in files), key=lambda each: -each.ages[0])
    first, time = parts[0], times.get(key(name), times.get(key(name).removeprefix("survey")))
    if len(parts) > 1 and parts[-1].ages[0] < 0 <= first.ages[0]:
        sums = first.values.sum(axis=1, keepdims=True)
        first = replace(
            first, values=first.values / np.where(sums > 0, sums, np.nan) * on_years(parts[-1], first.years)
        )
    elif files[0].stem.endswith("_catage") and np.nanmax(first.values.sum(axis=1), initial=0) < 1.01:
        raise InputError(f"{files[0]} has shares at age, and there is no {name}_index.csv with their totals.")
    follows_spawners = "ssb" in name.lower() or first.name == "ssb"
    return SurveyAtAge(
        name, first.years, first.ages, first.values, time, "spawning biomass" if follows_spawners else "biomass"
    )


def _read(path: Path) -> ByAge:
    """A total is named by its column."""
    table = tables.open_table(path)
    column = table.headers.index("-1") if "-1" in table.headers else table.column(_TOTAL)
    if column is None or table.column(("age", "ages")) is not None:
        return tables.read_by_age(path)
    table.expect_numbers([column])
    rows, years = summary.by_year(table)
    return ByAge(table.keys[column], years, np.array([-1]), summary.column_of(table, rows, years, column)[:, None])

"""Natural mortality: as the user gives it, or as it follows from N and F."""

from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np

from mse.support.arrays import Array, Integers
from mse.support.errors import InputError
from operating_models.importers.ices.folder import read_table
from operating_models.importers.ices.grid import extent
from operating_models.importers.ices.source import ByAge

Given: TypeAlias = float | Sequence[float] | str | Path
ROUNDING = 0.003  # in the log survival that tables of N and F give, with F to three decimals


def as_table(given: Given, ages: Integers) -> ByAge:
    if isinstance(given, str | Path):
        if not Path(given).is_file():
            raise InputError(f"--natural-mortality must be a number, one for each age, or a file; got {str(given)!r}.")
        return read_table(Path(given), "natural mortality")
    values = np.ravel(np.asarray(given, dtype=float))
    if len(values) not in (1, len(ages)):
        raise InputError(
            f"--natural-mortality has {len(values)} values. Give one, or one for each age, {extent(ages)}."
        )
    return ByAge("--natural-mortality", np.array([-1]), ages, np.broadcast_to(values, (1, len(ages))))


def losses(numbers: Array, f: Array) -> Array:
    """(year, sex, age) ln(N / N a year later) - F, for ages that do not enter the last. NaN where there are no fish."""
    before, after = numbers[:-1, :, :-2], numbers[1:, :, 1:-1]
    both = (before > 0) & (after > 0)
    return np.log(np.where(both, before, np.nan)) - np.log(np.where(both, after, np.nan)) - f[:-1, :, :-2]


def inferred(numbers: Array, f: Array) -> Array | None:
    """(sex, age) M, if every year gives the same. Otherwise it cannot be told from process error.

    The last two ages mix in the plus group. Where that does not settle them, they take the M of the age before.
    """
    each = losses(numbers, f)
    if not each.size or np.isnan(each).all(axis=0).any():
        return None
    young = np.nanmedian(each, axis=0)
    whole_numbers = (numbers == numbers.round()).all()
    slack = ROUNDING + whole_numbers / np.maximum(numbers[1:, :, 1:-1], 1)
    if (np.abs(each - young) > slack).any() or young.min() < ROUNDING:
        return None
    oldest = np.repeat(young[:, -1:], 2, axis=1)
    for sex in range(numbers.shape[1]):
        escaped, entered = (numbers * np.exp(-f))[:-1, sex, -2:], numbers[1:, sex, -1]
        survival = np.linalg.lstsq(escaped, entered)[0]
        exact = np.allclose(escaped @ survival, entered, rtol=ROUNDING / 3, atol=0)
        if exact and 0 < survival[0] < 1:
            oldest[sex] = -np.log(survival if 0.01 < survival[1] < 1 else survival[0])
    return np.concatenate([young, oldest], axis=1).round(4)


def ends_without_plus_group(numbers: Array, z: Array) -> bool:
    """Whether the last age holds only the survivors of the age before."""
    entering, staying = np.moveaxis((numbers * np.exp(-z))[:-1, :, -2:], 2, 0)
    last = numbers[1:, :, -1]
    return bool(np.allclose(last, entering, rtol=ROUNDING) and not np.allclose(last, entering + staying, rtol=0.02))

"""Bringing a source's tables onto the years, sexes and ages of its estimates."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mse.support.arrays import Array, Integers, Mask
from mse.support.errors import InputError
from operating_models.importers.history import RECENT_YEARS, written
from operating_models.importers.ices.source import ByAge, on_years

HEAVIEST_WRITTEN = 1e7  # a weight at age, in any unit
LONGEST_EXTENSION = 2  # years by which an input may end before the estimates


def extent(values: Integers) -> str:
    return written((values[0], values[-1]))


@dataclass(eq=False)
class Grid:
    """Its arrays are (year, sex, age). `caught` weights the ages past the plus group.

    liberties: what was done to tables, as a sentence about {names}, with their names.
    """

    path: Path
    years: Integers
    ages: Integers
    sexes: int
    caught: ByAge | None = None
    liberties: dict[str, list[str]] = field(default_factory=dict)

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.years), self.sexes, len(self.ages)

    def notes(self) -> list[str]:
        return [
            sentence.format(names=", ".join(names), s="s" * (len(names) == 1))
            for sentence, names in self.liberties.items()
        ]

    def error(self, table: ByAge, cause: str) -> InputError:
        return InputError(f"{self.path}, {table.name}: {cause}.")

    def remark(self, table: ByAge, sentence: str) -> None:
        if table.name not in (names := self.liberties.setdefault(sentence, [])):
            names.append(table.name)

    def spread(self, table: ByAge) -> Array:
        """On these years and sexes, from the first of these ages to the table's last. NaN where it has nothing."""
        values = on_years(table, self.years)
        values = values[:, None] if values.ndim == 2 else values
        if values.shape[1] not in (1, self.sexes):
            raise self.error(table, f"there are {values.shape[1]} sexes, and the estimates have {self.sexes}")
        if table.ages[0] == -1:
            return np.broadcast_to(values, self.shape).copy()
        ages = np.arange(self.ages[0], max(self.ages[-1], table.ages[-1]) + 1)
        spread = np.full((*self.shape[:2], len(ages)), np.nan)
        spread[..., np.isin(ages, table.ages)] = values[..., np.isin(table.ages, ages)]
        return spread

    def counts(self, table: ByAge) -> Array:
        """Older fish join the plus group. Ages outside the table have none, and numbers of both sexes are halved."""
        values, last = self.spread(table), len(self.ages) - 1
        given = ~np.isnan(values).all(axis=2, keepdims=True)
        unlisted = np.isnan(values[..., : last + 1]).all(axis=(0, 1))
        counts = np.where(unlisted & given, 0, values[..., : last + 1])
        counts[..., -1] += np.nansum(values[..., last + 1 :], axis=2)
        return counts / (self.sexes if table.values[0].size == len(table.ages) else 1)

    def means(self, table: ByAge) -> Array:
        """Ages past the plus group join it, weighted by the numbers caught."""
        if 0 <= table.ages[-1] < self.ages[-1]:
            raise self.error(table, f"its ages are {extent(table.ages)}, and the estimates need {extent(self.ages)}")
        values, last = self.spread(table), len(self.ages) - 1
        kept, oldest = values[..., : last + 1], values[..., last:]
        if not (np.abs(oldest - oldest[..., :1]) > 0).any():
            return kept
        weights = np.zeros_like(oldest)
        if self.caught is not None:
            caught = self.spread(self.caught)[..., last : values.shape[2]]
            weights[..., : caught.shape[2]] = caught
        weights = np.where(np.isnan(oldest), 0, np.nan_to_num(weights))
        total = weights.sum(axis=2)
        mean = np.nansum(weights * oldest, axis=2) / np.where(total > 0, total, np.nan)
        kept[..., -1] = np.where(total > 0, mean, oldest[..., 0])
        self.remark(
            table,
            f"In {{names}}, ages past the plus group, {self.ages[-1]}, join it by the numbers caught. Years with no "
            f"such numbers take the value at age {self.ages[-1]}.",
        )
        return kept

    def extended(self, table: ByAge, values: Array, required: bool = True) -> Array:
        """With the last years filled, if the table ends a little before the estimates do."""
        given = np.flatnonzero(~np.isnan(values).all(axis=(1, 2)))
        too_short = not len(given) or len(values) - 1 - given[-1] > LONGEST_EXTENSION
        if required and (too_short or table.years[0] > self.years[0]):
            raise self.error(table, f"it does not cover the years of the estimates, {extent(self.years)}")
        if not too_short and (end := given[-1] + 1) < len(values):
            values[end:] = values[:end][-RECENT_YEARS:].mean(axis=0)
            self.remark(
                table,
                f"{{names}} end{{s}} in {self.years[end - 1]}, so the mean of "
                f"{extent(self.years[:end][-RECENT_YEARS:])} stands for {extent(self.years[end:])}.",
            )
        return values

    def input(self, table: ByAge, name: str, low: float, high: float, needed: Mask | bool = True) -> Array:
        """Complete and within its limits. It is zero where it is missing and not `needed`."""
        values = self.extended(table, self.means(table))
        values = self.complete(table, np.where(needed, values, np.nan_to_num(values)))
        for t, sex, a in np.argwhere((values < low) | (values > high)):
            value = values[t, sex, a]
            raise self.error(
                table,
                f"{name} at age {self.ages[a]} in {self.years[t]} is {value:g}, outside {low:g} to {high:g}",
            )
        return values

    def complete(self, table: ByAge, values: Array) -> Array:
        for t, _, a in np.argwhere(~np.isfinite(values)):
            raise self.error(table, f"there is no value at age {self.ages[a]} in {self.years[t]}")
        return values

    def too_young(self, table: ByAge) -> Mask:
        """(age,) those before the first for which the table has any value."""
        return ~np.logical_or.accumulate(~np.isnan(self.spread(table)).all(axis=(0, 1)))[: len(self.ages)]


def filled(values: Array, gaps: Mask, otherwise: Array | float = 0.0) -> Array:
    """Gaps take the mean of their sex and age over the other years, or `otherwise` if there is none."""
    count = (~gaps).sum(axis=0)
    mean = np.where(gaps, 0, values).sum(axis=0) / np.maximum(count, 1)
    return np.where(gaps, np.where(count > 0, mean, otherwise), values)

"""Data by year and by age or length: as a real table holds them, and as a rule reads them."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mse.support.arrays import Array, Integers, row_sum, weighted_sum
from mse.support.errors import InputError, require_known

# Each kind of table, and its name for people.
KINDS = {
    "lengths": "lengths",
    "ages": "catch at age",
    "survey": "survey at age",
    "mean_length": "mean length",
    "effort": "effort",
    "landings": "landings",
    "discards": "discards",
    "biology": "biology",
}
BIOLOGY = ("natural_mortality", "fecundity", "catch_weight")
NO_BINS = np.zeros(1)  # for data with one value a year
SAME_LENGTH = 1e-9  # cm, so that rounding in a change of unit does not move a fish to the next bin


def described(kind: str, name: str | None) -> str:
    if kind == "biology":
        return str(name).replace("_", " ")
    return KINDS[kind] + ("" if name is None else f" {name!r}" if kind == "survey" else f" of {name!r}")


@dataclass(frozen=True, eq=False)
class SampleTable:
    """Real `values` (year, bin) of one of the `KINDS`, NaN where there is none. `years` rise, and may have gaps.

    name: the survey, the fleet or quota, or for biology the quantity. None stands for all fleets together.
    bins: ages, or lower edges in cm. For one value a year it is None, and `values` may be (year,).
    Numbers at age are in thousands, and weights in kg.
    """

    kind: str
    name: str | None
    years: Integers
    values: Array
    bins: Array = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        require_known("kind of samples", [self.kind], KINDS)
        years, values = np.asarray(self.years, dtype=np.int64), np.asarray(self.values, dtype=float)
        bins = NO_BINS if self.bins is None else np.asarray(self.bins, dtype=float)
        values = values[:, None] if values.ndim == 1 else values
        what = described(self.kind, self.name)
        if years.ndim != 1 or bins.ndim != 1 or np.any(np.diff(years) <= 0) or not np.all(np.diff(bins) > 0):
            raise InputError(f"The years and the bins of the {what} must each rise.")
        if values.shape != (len(years), len(bins)):
            raise InputError(f"The {what} must be (year, bin) = {len(years), len(bins)}; got {values.shape}.")
        if np.any(values < 0) or np.isinf(values).any():
            raise InputError(f"The {what} must be zero or more, or NaN where there is no value.")
        for name, value in (("years", years), ("values", values), ("bins", bins)):
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        return f"SampleTable: {described(self.kind, self.name)}, {len(self.years)} years"

    def until(self, year: int) -> Self:
        return replace(self, years=self.years[self.years <= year], values=self.values[self.years <= year])

    def rows(self, years: range) -> Array:
        """(year, bin) for these years."""
        rows, kept = (
            np.full((len(years), len(self.bins)), np.nan),
            (self.years >= years.start) & (self.years < years.stop),
        )
        rows[self.years[kept] - years.start] = self.values[kept]
        return rows

    @property
    def last_year(self) -> int | None:
        """The last with any value."""
        years = self.years[~np.isnan(self.values).all(axis=1)]
        return int(years[-1]) if len(years) else None


@dataclass(frozen=True, eq=False)
class Samples:
    """What a rule reads by age or by length. Read-only.

    values: (replicate, year, bin), NaN where there is none. years: the calendar years.
    bins: ages, or the lower edges of length bins in cm.
    time, plus_group: a survey's time of year, and whether its last age takes in all older fish.
    """

    years: Integers
    bins: Array
    values: Array
    time: float = math.nan
    plus_group: bool = True

    @property
    def middles(self) -> Array:
        """Of the length bins. The last is taken to be as wide as the one before."""
        widths = np.diff(self.bins)
        return self.bins + np.append(widths, widths[-1:] if len(widths) else 0) / 2

    def mean(self, above: float | Array = 0.0) -> Array:
        """(replicate, year) the mean of the `bins` from `above` up, which may differ by replicate. NaN if no fish are.

        A length counts as its bin's lower edge, as when fish are measured to the cm below.
        """
        least = np.asarray(above, dtype=float) - SAME_LENGTH
        if least.shape not in ((), self.values.shape[:1]):
            raise InputError(f"above must be one length, or one for each replicate; got shape {least.shape}.")
        means = np.empty(self.values.shape[1::-1])
        kept = self.bins[:, None] >= least
        some = slice(int(np.argmax(kept.any(axis=1))), None)  # the bins before add nothing, so are passed over
        all_alike = kept[some].all()
        for mean, counts in zip(means, self.values.transpose(1, 2, 0), strict=True):
            counts = counts[some] if all_alike else counts[some] * kept[some]
            with np.errstate(invalid="ignore"):
                np.divide(weighted_sum(self.bins[some], counts), row_sum(counts), out=mean)
        return means.T

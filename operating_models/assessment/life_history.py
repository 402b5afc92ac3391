"""Biology that is taken as known."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Self

import numpy as np

from mse.support.arrays import Array, Integers
from mse.support.errors import InputError, require_number
from mse.vocabulary.samples import SampleTable
from operating_models.assessment.by_year import Biology, as_table, filled


@dataclass(frozen=True, eq=False)
class Growth:
    """Length in cm is normal about L(a) = l_inf (1 - exp(-k (a - t0))), with sd = cv L(a).

    weight: kg from length in cm, as (a, b) in a L^b or as a function of an array.
    cv: one value, or (at the first age, at the last) with a straight line between.
    """

    l_inf: float
    k: float
    t0: float
    weight: tuple[float, float] | Callable[[Array], Array]
    cv: float | tuple[float, float] = 0.1

    def __post_init__(self) -> None:
        for name, value in (("l_inf", self.l_inf), ("k", self.k), ("cv", float(np.min(self.cv)))):
            require_number(name, value, 0, exclusive=True)

    def length(self, ages: Any) -> Array:
        length = self.l_inf * (1 - np.exp(-self.k * (np.asarray(ages) - self.t0)))
        if not np.all(length > 0):
            raise InputError(f"Growth gives no length at the first age: t0 = {self.t0} must be below it.")
        return length

    def length_sd(self, ages: Any) -> Array:
        """For all the ages of a life history, in order."""
        youngest, oldest = np.broadcast_to(self.cv, 2)
        return np.linspace(youngest, oldest, len(ages)) * self.length(ages)

    def weight_at(self, length: Array) -> Array:
        return self.weight(length) if callable(self.weight) else self.weight[0] * length ** self.weight[1]

    def key(self, ages: Integers, edges: Array) -> Array:
        """(age, bin) the share of each age in each bin with these lower edges. The end bins take the tails."""
        from scipy.special import ndtr

        mean, sd = self.length(ages)[:, None], self.length_sd(ages)[:, None]
        return np.diff(ndtr((edges[1:] - mean) / sd), axis=1, prepend=0, append=1)


@dataclass(frozen=True, eq=False)
class LifeHistory:
    """Values by age, or one for all ages. The last age is a plus group, and recruits are the first.

    For an `AgeAssessment` each of the four may instead be by year: {year: values}, or a table from
    `mse.read_by_year_and_age`.

    weight: kg at spawning; from `growth` at integer age if None.
    catch_weight: kg in the catch; `weight` if None. With length data it follows from growth and selectivity.
    spawning_time: a fraction of the year.
    """

    ages: Any
    _: KW_ONLY
    natural_mortality: Any
    maturity: Any
    weight: Any = None
    catch_weight: Any = None
    growth: Growth | None = None
    spawning_time: float = 0.0

    def __post_init__(self) -> None:
        ages = np.asarray(self.ages)
        if ages.ndim != 1 or len(ages) < 3 or ages[0] < 0 or ages[0] % 1 or np.any(np.diff(ages) != 1):
            raise InputError(f"A life history needs three or more consecutive ages; got {self.ages}.")
        object.__setattr__(self, "ages", ages.astype(np.int64))
        if self.weight is None:
            if self.growth is None:
                raise InputError("A life history needs weight at age, or growth.")
            object.__setattr__(self, "weight", self.growth.weight_at(self.growth.length(ages)))
        if self.catch_weight is None:
            object.__setattr__(self, "catch_weight", self.weight)
        limits = {
            "natural_mortality": (1e-4, 10),
            "maturity": (0, 1),
            "weight": (0, np.inf),
            "catch_weight": (0, np.inf),
        }
        for name, (low, high) in limits.items():
            object.__setattr__(self, name, self._checked(name, low, high))
        require_number("spawning_time", self.spawning_time, 0, 1)
        years = np.concatenate([[0], *(table.years for table in self._tables.values())])
        biology = self._in(np.unique(years))
        if not biology.fecundity.any(axis=1).all():
            raise InputError("No age is mature, so there is no spawning biomass.")
        if ages[0] == 0 and biology.maturity[:, 0].any():
            raise InputError("Age 0 is spawned within the year, so its maturity must be 0.")

    def _checked(self, name: str, low: float, high: float) -> Array | SampleTable:
        given, ages = getattr(self, name), self.ages
        if isinstance(given, SampleTable | Mapping):
            table = as_table(name, given, ages)
            for age in ages[np.isnan(table.values).all(axis=0)][:1]:
                raise InputError(f"{name} has no value at age {age} in any year.")
            for row, column in np.argwhere((table.values < low) | (table.values > high))[:1]:
                where = f"{name} at age {ages[column]} in {table.years[row]}"
                require_number(where, float(table.values[row, column]), low, high)
            return table
        values = np.asarray(given, dtype=float)
        if values.shape not in ((), ages.shape):
            hint = " For values by year give {year: values}." * (values.ndim == 2)
            raise InputError(f"{name} needs one value, or one for each of {len(ages)} ages; got {values.size}.{hint}")
        for value in values.ravel().tolist():
            require_number(name, value, low, high)
        return np.full(ages.shape, values)

    @property
    def fecundity(self) -> Array:
        """Tonnes of spawning biomass per thousand fish."""
        if self._tables:
            raise InputError("This life history is by year, so it has no one fecundity.")
        return self.maturity * self.weight

    @property
    def _tables(self) -> dict[str, SampleTable]:
        """What is given by year."""
        return {name: each for name in Biology._fields if isinstance(each := getattr(self, name), SampleTable)}

    def _in(self, years: Integers) -> Biology:
        tables = self._tables
        return Biology._make(
            filled(name, tables[name], years) if name in tables else np.tile(getattr(self, name), (len(years), 1))
            for name in Biology._fields
        )

    def _mean_of(self, years: Integers) -> Self:
        means: dict[str, Any] = {name: filled(name, each, years).mean(axis=0) for name, each in self._tables.items()}
        return replace(self, **means) if means else self

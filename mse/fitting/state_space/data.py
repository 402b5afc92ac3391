"""What the assessment is fitted to. In the shapes, "..." is nothing, or (replicate,) in a batch."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from mse.support.arrays import Array, Integers, Mask
from mse.support.errors import InputError, require_known, require_number, require_whole

_BIOLOGY = ("natural_mortality", "fecundity", "f_before_spawning", "m_before_spawning")


@dataclass(frozen=True, eq=False, repr=False)
class Fleet:
    """The catch at age, a survey at age, or an index of SSB at spawning.

    values: (..., year, age) on all the years of the `Data`, with one column for an index. NaN, 0 or less is a gap.
    time: of a survey, as a share of the year. plus_group: whether the last age takes in all older ones.
    weights: as `values`. Each variance is divided by its weight, and NaN stands for 1.
    """

    name: str
    kind: Literal["catch", "survey", "ssb"]
    values: Array
    first_age: int = 0
    time: float = 0.0
    plus_group: bool = False
    weights: Array | None = None

    def __post_init__(self) -> None:
        require_known("kind of fleet", [self.kind], ("catch", "survey", "ssb"))
        require_number(f"The time of {self.name}", self.time, 0, 1)
        require_whole(f"The first age of {self.name}", self.first_age, 0)
        values = np.asarray(self.values, dtype=float)
        if values.ndim not in (2, 3) or not values.size or (self.kind == "ssb" and values.shape[-1] != 1):
            shape = "(year, 1)" if self.kind == "ssb" else "(year, age)"
            raise InputError(f"The values of {self.name} must be {shape}; got the shape {values.shape}.")
        object.__setattr__(self, "values", values)
        if self.weights is not None:
            weights = _spread(f"The weights of {self.name}", self.weights, values.shape[-2:])
            if ((weights <= 0) | np.isinf(weights)).any():
                raise InputError(f"The weights of {self.name} must be above 0 and finite, or NaN.")
            object.__setattr__(self, "weights", weights)

    def __repr__(self) -> str:
        return f"Fleet({self.name!r}, {self.kind!r}, values of shape {self.values.shape})"

    @property
    def ages(self) -> Integers:
        return self.first_age + np.arange(self.values.shape[-1])

    @property
    def observed(self) -> Mask:
        return self.values > 0


@dataclass(frozen=True, eq=False, repr=False)
class Data:
    """Observations and known biology. The catch is the first of the `fleets`.

    The biology is (..., year, age), or broadcasts to it. `fecundity` is maturity times stock weight. The shares of F
    and M before spawning are the same in all replicates. plus_group: whether the stock's last age is one.
    """

    years: Integers
    ages: Integers
    fleets: tuple[Fleet, ...]
    natural_mortality: Array
    fecundity: Array
    f_before_spawning: Array | float = 0.0
    m_before_spawning: Array | float = 0.0
    plus_group: bool = True

    def __post_init__(self) -> None:
        for name, least in (("years", 3), ("ages", 2)):
            values = np.asarray(getattr(self, name))
            if values.ndim != 1 or len(values) < least or values[0] % 1 or (np.diff(values) != 1).any():
                raise InputError(f"The assessment needs {least} or more consecutive {name}; got {values.tolist()}.")
            object.__setattr__(self, name, values.astype(np.int64))
        object.__setattr__(self, "fleets", tuple(self.fleets))
        if [number for number, fleet in enumerate(self.fleets) if fleet.kind == "catch"] != [0]:
            raise InputError("The assessment needs one fleet of catch at age, and it must come first.")
        for fleet in self.fleets:
            self._check(fleet)
        for name in _BIOLOGY:
            values, share = _spread(name, getattr(self, name), (len(self.years), len(self.ages))), "before" in name
            if share and values.ndim == 3:
                raise InputError(f"{name} must be the same in all replicates, so (year, age) at most.")
            if not 0 <= values.min() <= values.max() <= (1 if share else 1e100):
                raise InputError(f"{name} must be {'from 0 to 1' if share else '0 or more'} in every year and age.")
            object.__setattr__(self, name, values)
        if len(counts := self._counts()) > 1:
            raise InputError(f"The data differ in their numbers of replicates: {sorted(counts)}.")

    def __repr__(self) -> str:
        names = ", ".join(fleet.name for fleet in self.fleets)
        return f"Data({self.years[0]}-{self.years[-1]}, ages {self.ages[0]}-{self.ages[-1]}: {names})"

    @property
    def replicates(self) -> int | None:
        """How many a batch has; None for one data set."""
        return max(self._counts(), default=None)

    def columns(self, fleet: Fleet) -> Integers:
        """Where the fleet's ages lie among `ages`. An index takes the first place, as its keys do in SAM."""
        return np.array([0]) if fleet.kind == "ssb" else fleet.ages - self.ages[0]

    def replicate(self, which: int | slice) -> Data:
        """One data set of a batch, or a smaller batch."""
        return self._changed(lambda values: values[which] if values.ndim == 3 else values)

    def peeled(self, years: int) -> Data:
        """The data as they were so many years ago: each fleet ends that much earlier."""
        require_whole("The years to peel", years, 0, len(self.years) - 3)
        kept, fleets = len(self.years) - years, []
        for fleet in self.fleets:
            rows = np.arange(len(self.years))[:, None]
            last = np.where(fleet.observed, rows, -1).max(axis=(-2, -1), keepdims=True)
            # A survey that had ended by then loses nothing.
            late = (rows > last - years) & ((last >= len(self.years) - 2) | (fleet.kind == "catch"))
            fleets.append(replace(fleet, values=np.where(late, np.nan, fleet.values)))
        return replace(self, fleets=tuple(fleets))._changed(lambda values: values[..., :kept, :], kept)

    def spawners(self, numbers: Array, f: Array) -> Array:
        """SSB by age, from (..., year, age) numbers and F of all the years, or of the last few."""
        mortality, fecundity, f_share, m_share = (getattr(self, name)[..., -f.shape[-2] :, :] for name in _BIOLOGY)
        return numbers * fecundity * np.exp(-f_share * f - m_share * mortality)

    def spawning_biomass(self, numbers: Array, f: Array) -> Array:
        return np.ascontiguousarray(self.spawners(numbers, f)).sum(axis=-1)

    def _check(self, fleet: Fleet) -> None:
        if fleet.values.shape[-2] != len(self.years):
            raise InputError(f"{fleet.name} has {fleet.values.shape[-2]} years, and the data {len(self.years)}.")
        if fleet.kind != "ssb" and not self.ages[0] <= fleet.ages[0] <= fleet.ages[-1] <= self.ages[-1]:
            raise InputError(
                f"{fleet.name} has ages {fleet.ages[0]}-{fleet.ages[-1]}, "
                f"beyond the assessment's {self.ages[0]}-{self.ages[-1]}."
            )

    def _counts(self) -> set[int]:
        arrays = [self.natural_mortality, self.fecundity]
        arrays += [each for fleet in self.fleets for each in (fleet.values, fleet.weights) if each is not None]
        return {len(each) for each in arrays if each.ndim == 3}

    def _changed(self, change: Callable[[Array], Array], years: int | None = None) -> Data:
        fleets = tuple(
            replace(each, values=change(each.values), weights=None if each.weights is None else change(each.weights))
            for each in self.fleets
        )
        biology = (change(getattr(self, name)) for name in _BIOLOGY)
        mortality, fecundity, f_share, m_share = biology
        return Data(self.years[:years], self.ages, fleets, mortality, fecundity, f_share, m_share, self.plus_group)


def _spread(name: str, values: Array | float, shape: tuple[int, ...]) -> Array:
    values = np.asarray(values, dtype=float)
    try:
        return np.broadcast_to(values, (len(values), *shape) if values.ndim == 3 else shape)
    except ValueError:
        raise InputError(f"{name} must fit (year, age), which is {shape}; got the shape {values.shape}.") from None

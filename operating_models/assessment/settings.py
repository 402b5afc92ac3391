"""How an age-structured assessment treats recruitment, each index, and the compositions."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal

import numpy as np

from mse.fitting.parameters import Estimated, start_of
from mse.support.arrays import Array
from mse.support.errors import InputError, require_known, require_number, require_whole
from operating_models.age_structured.recruitment import Curve, require_steepness


@dataclass(frozen=True, eq=False)
class Recruitment:
    """Recruits enter at the first age, from the spawning biomass that many years before.

    sd, autocorrelation: of the log deviations, in the fit's penalty and in projection.
    deviations: estimate one for each year after the first. Otherwise past recruits follow the curve exactly.
    regime_starts: years from whose recruits on a new B0 is estimated.
    """

    steepness: float | Estimated
    _: KW_ONLY
    sd: float = 0.5
    curve: Curve = "beverton_holt"
    autocorrelation: float = 0.0
    deviations: bool = False
    regime_starts: Sequence[int] = ()

    def __post_init__(self) -> None:
        require_steepness(self.curve, start_of(self.steepness))
        if isinstance(self.steepness, Estimated):
            require_steepness(self.curve, np.array([np.nextafter(self.steepness.low, 1), self.steepness.high]))
        require_number("The sd of recruitment", self.sd, 0, exclusive=self.deviations)
        require_number("The autocorrelation of recruitment", self.autocorrelation, -1, 1, exclusive=True)


@dataclass(frozen=True, eq=False)
class Index:
    """An index of what `fleet` selects, in "biomass" or "numbers", at `time` of the year.

    With no fleet it is an index of spawning biomass.
    sd: of the log error: one value, or one per year of data. Estimated if None.
    weights: {year: multiplier} of that year's term in the likelihood.
    """

    fleet: str | None = None
    _: KW_ONLY
    unit: Literal["biomass", "numbers"] = "biomass"
    time: float = 0.5
    sd: float | Array | None = None
    weights: Mapping[int, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        require_known("unit of an index", [self.unit], ("biomass", "numbers"))
        require_number("The time of an index", self.time, 0, 1)
        if self.fleet is None and self.unit == "numbers":
            raise InputError("An index in numbers needs a fleet, whose selectivity it takes.")
        if self.sd is not None:
            require_number("The sd of an index", float(np.nanmin(self.sd)), 0, exclusive=True)
        for weight in self.weights.values():
            require_number("The weight of an index value", weight, 0, exclusive=True)

    @property
    def _least_values(self) -> int:
        return 3 if self.sd is None else 1


@dataclass(frozen=True)
class Multinomial:
    """-ln L = N sum of p ln(p / p^), with N = `sample_size` at first.

    Each of `reweightings` refits with each fleet's N set to the harmonic mean over its years of
    sum p^ (1 - p^) / sum (p - p^)^2 (McAllister and Ianelli 1997).
    """

    sample_size: float = 50.0
    reweightings: int = 0

    def __post_init__(self) -> None:
        require_number("sample_size", self.sample_size, 0, exclusive=True)
        require_whole("reweightings", self.reweightings, 0, 20)


@dataclass(frozen=True)
class AdjustedLognormal:
    """-ln L = weight x sum of ln(s / sqrt p) + p (ln p - ln p^)^2 / (2 s^2) (Punt and Kennedy 1997).

    s is estimated for each fleet. A bin whose observed p is under `least_proportion` merges with the next,
    and a remainder at the top joins the last group.
    """

    weight: float = 1.0
    least_proportion: float = 0.02

    def __post_init__(self) -> None:
        require_number("weight", self.weight, 0, exclusive=True)
        require_number("least_proportion", self.least_proportion, 0, 0.5, exclusive=True)

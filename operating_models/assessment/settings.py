"""How an age-structured assessment treats recruitment, each index, and the compositions."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal

import numpy as np

from mse.fitting.parameters import Estimated, start_of
from mse.support.arrays import Array
from mse.support.errors import InputError, require_known, require_number, require_whole
from mse.vocabulary.samples import SampleTable
from operating_models.age_structured.recruitment import Curve, require_steepness
from operating_models.assessment.by_year import ByName, ByYear, require_positive
from operating_models.assessment.selectivity import Selectivity


@dataclass(frozen=True, eq=False)
class Recruitment:
    """Recruits enter at the first age, from the spawning biomass that many years before.

    sd, autocorrelation: of the log deviations, in the fit's penalty and in projection.
    deviations: estimate one for each year after the first. Otherwise past recruits follow the curve exactly.
    regime_starts: years from whose recruits on a new B0 is estimated.
    bias_correction: "full" takes sd^2 / 2 off every estimated deviation. "ramp" takes off only the share of it that
        the data determine (Methot and Taylor 2011), so that a year with no data lies on the curve.
    """

    steepness: float | Estimated
    _: KW_ONLY
    sd: float = 0.5
    curve: Curve = "beverton_holt"
    autocorrelation: float = 0.0
    deviations: bool = False
    regime_starts: Sequence[int] = ()
    bias_correction: Literal["full", "ramp"] = "full"

    def __post_init__(self) -> None:
        require_known("bias correction", [self.bias_correction], ("full", "ramp"))
        require_steepness(self.curve, start_of(self.steepness))
        if isinstance(self.steepness, Estimated):
            require_steepness(self.curve, np.array([np.nextafter(self.steepness.low, 1), self.steepness.high]))
        require_number("The sd of recruitment", self.sd, 0, exclusive=self.deviations)
        require_number("The autocorrelation of recruitment", self.autocorrelation, -1, 1, exclusive=True)


@dataclass(frozen=True, eq=False)
class Index:
    """An index of what `fleet` selects, in "biomass" or "numbers", at `time` of the year.

    With a `selectivity` over age in place of a fleet, it is a survey. With neither it follows spawning biomass.
    ages: those that a survey sees; by default all.
    compositions: a survey's, from `mse.read_by_year_and_age`. Without them its selectivity stays as given.
    sd: of the log error: one value, or one per year of data. Estimated if None.
    weights: {year: multiplier} of that year's term in the likelihood.
    """

    fleet: str | None = None
    _: KW_ONLY
    unit: Literal["biomass", "numbers"] = "biomass"
    time: float = 0.5
    sd: float | Array | None = None
    weights: Mapping[int, float] = field(default_factory=dict)
    selectivity: Selectivity | None = None
    ages: Sequence[int] | None = None
    compositions: SampleTable | None = None

    def __post_init__(self) -> None:
        require_known("unit of an index", [self.unit], ("biomass", "numbers"))
        require_number("The time of an index", self.time, 0, 1)
        if self._of_spawners and self.unit == "numbers":
            raise InputError("An index in numbers needs a fleet, whose selectivity it takes, or one of its own.")
        if self.selectivity is None and (self.ages is not None or self.compositions is not None):
            raise InputError("An index with ages or compositions needs a selectivity of its own.")
        if self.selectivity is not None and (self.fleet or not isinstance(self.selectivity, Selectivity)):
            raise InputError("An index takes either a fleet or one selectivity curve, such as Logistic(2, 1).")
        if self.ages is not None and (np.ndim(self.ages) != 1 or not len(self.ages)):
            raise InputError(f"The ages of an index must be a list or a range; got {self.ages!r}.")
        if self.compositions is not None:
            _require_table("The compositions of an index", self.compositions)
        if self.sd is not None:
            require_number("The sd of an index", float(np.nanmin(self.sd)), 0, exclusive=True)
        for weight in self.weights.values():
            require_number("The weight of an index value", weight, 0, exclusive=True)

    @property
    def _least_values(self) -> int:
        return 3 if self.sd is None else 1

    @property
    def _of_spawners(self) -> bool:
        return self.fleet is None and self.selectivity is None


@dataclass(frozen=True, eq=False)
class NumbersAtAge:
    """A survey that gives an index for each age, with its own catchability, at `time` of the year.

    table: from `mse.read_by_year_and_age`. Empty cells and zeros are left out.
    sd: of the log error: one value, or {year: value}. Estimated if None.
    plus_group: whether its last age takes in all older fish. The model's last age always does.
    """

    table: SampleTable
    _: KW_ONLY
    time: float
    sd: ByYear | None = None
    plus_group: bool = False

    def __post_init__(self) -> None:
        _require_table("A survey's numbers at age", self.table)
        require_number("The time of a survey", self.time, 0, 1)
        if self.sd is not None:
            require_positive("The sd of a survey", self.sd)

    @property
    def _least_values(self) -> int:
        return 3 if self.sd is None else 2


def _require_table(what: str, table: SampleTable) -> None:
    if not isinstance(table, SampleTable):
        raise InputError(f"{what} must be a table from mse.read_by_year_and_age; got {type(table).__name__}.")


@dataclass(frozen=True)
class Multinomial:
    """-ln L = N sum of p ln(p / p^), with N = `sample_size` at first.

    Each of `reweightings` refits with each fleet's N set to the harmonic mean over its years of
    sum p^ (1 - p^) / sum (p - p^)^2 (McAllister and Ianelli 1997).

    sample_size: one number, or {fleet or index: a number or {year: number}}. Reweighting keeps the years' ratios.
    """

    sample_size: ByName = 50.0
    reweightings: int = 0

    def __post_init__(self) -> None:
        require_positive("sample_size", self.sample_size)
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

"""Robustness tests: ways in which observation, implementation and the stock itself may differ from an OM's own."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, MISSING, dataclass, field, fields, replace
from typing import Any, Generic, TypeVar

import numpy as np

from mse.support.errors import InputError, doubt_above, require_known, require_number, require_whole
from mse.vocabulary.advice import MOST_ERROR
from mse.vocabulary.futures import MOST_MULTIPLE, Futures, require_taken

Model = TypeVar("Model", covariant=True)  # an OM, or a recipe for one
_MOST = {
    "hyperstability": 10,
    "overage": MOST_ERROR,
    "implementation_cv": MOST_ERROR,
    "catchability_creep": 0.5,
    "effort_creep": 0.5,
}


@dataclass(frozen=True)
class Overrun:
    """Fleets fish past their effort limit when catch rates are poor.

    Effort is multiplied by (reference / I)^power, kept from 1 to `limit`, where I is last year's value of
    index `series`. With power 1 they make up the whole fall in catch rate.
    """

    series: str
    reference: float
    power: float = 1.0
    limit: float = 1.5

    def __post_init__(self) -> None:
        require_number("reference", self.reference, 0, exclusive=True)
        require_number("power", self.power, 0)
        require_number("limit", self.limit, 1)


@dataclass(frozen=True, eq=False)
class Stressed(Futures, Generic[Model]):
    """An OM with any of these changes in the projection. The fit stays as it was, and so do the reference points.

    Observation, of the indices in `series` (all by default):
        index_autocorrelation: AR(1) coefficient of the log error, in place of the OM's own. The sd is unchanged.
        hyperstability: b in I = I1 (E / I1)^b, with E the expected index and I1 its first projected value.
        catchability_creep: c in q (1 + c)^t, with t = 1 in the first projected year.
        missed_surveys: the chance that a survey is missed; missed_years: years in which it always is.
        monitoring: sources of data that replace the study's in this OM.
    Implementation, by the fleets under advice:
        under_reporting: the part u of the true catch that goes unreported, so that they take TAC / (1 - u).
        overage: they take, and report, (1 + overage) times their TAC or effort.
        implementation_cv: lognormal noise with mean 1 on TAC or effort, by fleet and year.
        overrun: see `Overrun`.
        effort_creep: c in F = effort (1 + c)^t, as for catchability. The indices do not feel it.
    Recruitment, or surplus production in a model that has none:
        recruitment_failure: {year: multiplier} for single years.
        regime_shift: {year: multiplier}, each lasting from its year until the next.
        recruitment_residuals: True, or some past years: each year takes the residual of one of them at random.
        depensation: below this depletion d, recruits are cut in the ratio of the spawners' depletion to d.
    Biology and fleets, in an age-structured OM. Each change is a `Change`, or a list of them:
        natural_mortality, growth (in weight at age), maturity; and selectivity, as {fleet: change}.
        discard_survival: the share of all discarded fish that live.
        reference_year: the reference points become those of this projected year's biology and selectivity.
    With any of these, the results have each year's own too: yearly_B0, yearly_MSY, yearly_B_MSY and yearly_F_MSY.
    """

    model: Model
    _: KW_ONLY
    series: Collection[str] | None = None
    index_autocorrelation: float = 0.0
    hyperstability: float = 1.0
    catchability_creep: float = 0.0
    missed_surveys: float = 0.0
    missed_years: Collection[int] = ()
    under_reporting: float = 0.0
    overage: float = 0.0
    implementation_cv: float = 0.0
    overrun: Overrun | None = None
    recruitment_failure: Mapping[int, float] = field(default_factory=dict)
    regime_shift: Mapping[int, float] = field(default_factory=dict)
    effort_creep: float = 0.0
    monitoring: Sequence[Any] = ()

    def __post_init__(self) -> None:
        if isinstance(self.model, Stressed):
            raise InputError("This OM is already stressed. Give all the changes in one mse.Stressed(...).")
        self._check_forms()
        self._check_numbers()
        super().__post_init__()
        require_taken(self.model, self.asked())
        if self.selectivity and (data := getattr(self.model, "data", None)) is not None:
            require_known("fleet", self.selectivity, data.fleets)

    def _check_forms(self) -> None:
        if isinstance(self.series, str):
            object.__setattr__(self, "series", (self.series,))
        for name in ("series", "missed_years"):
            if isinstance(given := getattr(self, name), np.ndarray):
                object.__setattr__(self, name, given.tolist())
        forms: dict[str, tuple[Any, str]] = {
            "series": (Collection | None, "the name of an index, or a list of them"),
            "missed_years": (Collection, "a list of years"),
            "recruitment_failure": (Mapping, "{year: multiplier}"),
            "regime_shift": (Mapping, "{year: multiplier}"),
            "overrun": (Overrun | None, "an mse.Overrun"),
        }
        for name, (kind, form) in forms.items():
            if not isinstance(given := getattr(self, name), kind):
                raise InputError(f"{name} must be {form}; got {given!r:.80}.")

    def _check_numbers(self) -> None:
        require_number("index_autocorrelation", self.index_autocorrelation, -1, 1, exclusive=True)
        require_number("hyperstability", self.hyperstability, 0, exclusive=True)
        require_number("missed_surveys", self.missed_surveys, 0, 1)
        require_number("under_reporting", self.under_reporting, 0, 0.99)
        require_number("overage", self.overage, -1)
        require_number("implementation_cv", self.implementation_cv, 0)
        for name in ("catchability_creep", "effort_creep"):
            require_number(name, getattr(self, name), -1, exclusive=True)
        for name, most in _MOST.items():
            doubt_above(name, getattr(self, name), most)
        for name in ("missed_years", "recruitment_failure", "regime_shift"):
            for year in getattr(self, name):
                require_whole(f"A year of {name}", year, 0)
        for name in ("recruitment_failure", "regime_shift"):
            for multiplier in getattr(self, name).values():
                require_number(f"A recruitment multiplier in {name}", multiplier, 0)
                doubt_above(f"A recruitment multiplier in {name}", multiplier, MOST_MULTIPLE)

    def __repr__(self) -> str:
        return f"Stressed({', '.join(f'{name}={value!r}' for name, value in changes(self).items())}) on {self.model!r}"

    @property
    def years(self) -> list[int]:
        """The years that must be projected ones. A trend may end after the last."""
        starts = [change.start for each in self.changes().values() for change in each]
        named = [] if self.reference_year is None else [self.reference_year]
        return [*self.missed_years, *self.recruitment_failure, *self.regime_shift, *starts, *named]


def with_futures(stressed: Stressed[Model], years: range) -> Stressed[Model]:
    """With a fitted OM that has been shown its futures in these years, if it has a method `facing` for that."""
    if (asked := stressed.asked()) and (facing := getattr(stressed.model, "facing", None)):
        return replace(stressed, model=facing(Futures(**asked), years))
    return stressed


def changes(stressed: Stressed[Any]) -> dict[str, Any]:
    """The settings that are not at their defaults."""
    return {
        each.name: value
        for each in fields(stressed)
        if each.name != "model"
        and (value := getattr(stressed, each.name)) != (each.default if each.default is not MISSING else {})
    }

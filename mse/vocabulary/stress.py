"""Robustness tests: ways in which observation, implementation and recruitment may differ from an OM's own."""

from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, MISSING, dataclass, field, fields
from typing import Any, Generic, TypeVar

from mse.support.errors import InputError, require_number, require_whole

Model = TypeVar("Model", covariant=True)  # an OM, or a recipe for one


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
class Stressed(Generic[Model]):
    """An OM with any of these changes in the projection. The fit and the reference points stay as they were.

    Observation, of the indices in `series` (all by default):
        index_autocorrelation: AR(1) coefficient of the log error, in place of the OM's own. The sd is unchanged.
        hyperstability: b in I = I1 (E / I1)^b, with E the expected index and I1 its first projected value.
        catchability_creep: c in q (1 + c)^t, with t = 1 in the first projected year.
        missed_surveys: the chance that a survey is missed; missed_years: years in which it always is.
    Implementation, by the fleets under advice:
        under_reporting: the part u of the true catch that goes unreported, so that they take TAC / (1 - u).
        overage: they take, and report, (1 + overage) times their TAC or effort.
        implementation_cv: lognormal noise with mean 1 on TAC or effort, by fleet and year.
        overrun: see `Overrun`.
    Recruitment, or surplus production in a model that has none:
        recruitment_failure: {year: multiplier} for single years.
        regime_shift: {year: multiplier}, each lasting from its year until the next.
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

    def __post_init__(self) -> None:
        if isinstance(self.model, Stressed):
            raise InputError("This OM is already stressed. Give all the changes in one mse.Stressed(...).")
        if isinstance(self.series, str):
            object.__setattr__(self, "series", (self.series,))
        require_number("index_autocorrelation", self.index_autocorrelation, -1, 1, exclusive=True)
        require_number("hyperstability", self.hyperstability, 0, exclusive=True)
        require_number("catchability_creep", self.catchability_creep, -1, exclusive=True)
        require_number("missed_surveys", self.missed_surveys, 0, 1)
        require_number("under_reporting", self.under_reporting, 0, 0.99)
        require_number("overage", self.overage, -1)
        require_number("implementation_cv", self.implementation_cv, 0)
        for year in self.years:
            require_whole("A stressed year", year, 0)
        for multiplier in (*self.recruitment_failure.values(), *self.regime_shift.values()):
            require_number("A recruitment multiplier", multiplier, 0)

    def __repr__(self) -> str:
        return f"Stressed({', '.join(f'{name}={value!r}' for name, value in changes(self).items())}) on {self.model!r}"

    @property
    def years(self) -> list[int]:
        """Every year that the changes name."""
        return [*self.missed_years, *self.recruitment_failure, *self.regime_shift]


def changes(stressed: Stressed[Any]) -> dict[str, Any]:
    """The settings that are not at their defaults."""
    return {
        each.name: value
        for each in fields(stressed)[1:]
        if (value := getattr(stressed, each.name)) != (each.default if each.default is not MISSING else {})
    }

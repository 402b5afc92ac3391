"""The data and settings of an age-structured assessment, each checked on its own."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal

from mse.fitting.parameters import Estimated, start_of
from mse.support.errors import InputError, require_known, require_number, require_shares, require_whole
from mse.tables.compositions import Compositions
from mse.vocabulary.data import FisheryData
from mse.vocabulary.sources import AgeSamples, LengthSamples, Source, SurveyAtAge
from operating_models.assessment.by_year import ByName, require_positive
from operating_models.assessment.life_history import LifeHistory
from operating_models.assessment.selectivity import Selectivity
from operating_models.assessment.settings import AdjustedLognormal, Index, Multinomial, NumbersAtAge, Recruitment
from operating_models.fitted import PROJECTION, Assessment


@dataclass(frozen=True, eq=False)
class AgeInputs(Assessment):
    """`AgeAssessment` describes the fields."""

    fishery: FisheryData
    life_history: LifeHistory
    _: KW_ONLY
    recruitment: Recruitment
    selectivity: Mapping[str, Selectivity | Mapping[int, Selectivity]]
    indices: Mapping[str, Index]
    compositions: Compositions | None = None
    likelihood: Multinomial | AdjustedLognormal = field(default_factory=Multinomial)
    catch_equation: Literal["baranov", "harvest_rate"] = "baranov"
    B0: float | Estimated | None = None
    natural_mortality_scale: float | Estimated = 1.0
    initial_ages: int = 0
    initial_f: float | Estimated | None = None
    catch_sd: ByName | None = None
    surveys: Mapping[str, NumbersAtAge] = field(default_factory=dict)
    recent_years: int = 3

    shares: Mapping[str, float] = field(default_factory=dict, metadata=PROJECTION)
    monitored: Sequence[str] | None = field(default=None, metadata=PROJECTION)
    extra_index_sd: Mapping[str, float] = field(default_factory=dict, metadata=PROJECTION)
    residual_sd_as_cv: bool = field(default=False, metadata=PROJECTION)
    future_regimes: Mapping[int, int] = field(default_factory=dict, metadata=PROJECTION)
    uncertain_ages: int = field(default=0, metadata=PROJECTION)
    random_past: bool = field(default=False, metadata=PROJECTION)

    CODE = (
        "operating_models.assessment",
        "operating_models.age_structured.cohort",
        "operating_models.age_structured.recruitment",
        "operating_models.age_structured.equilibrium",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        ages = len(self.life_history.ages)
        require_known("catch equation", [self.catch_equation], ("baranov", "harvest_rate"))
        require_whole("initial_ages", self.initial_ages, 0, ages - 2)
        require_whole("uncertain_ages", self.uncertain_ages, 0, ages)
        require_whole("recent_years", self.recent_years, 1)
        self._check_fishing()
        for name, survey in self.surveys.items():
            if not isinstance(survey, NumbersAtAge):
                raise InputError(f"Survey {name!r} must be a NumbersAtAge. An Index goes in `indices`.")
            if name in (*self.fishery.series, *self.fishery.fleets):
                raise InputError(f"Survey {name!r} has the name of an index or a fleet. Fit the same data only once.")
        if self.shares:
            require_shares(self.shares, self.fishery.fleets)
        require_known("index", self.extra_index_sd, self.data.series)
        for sd in self.extra_index_sd.values():
            require_number("extra_index_sd", sd, 0)
        for year, regime in self.future_regimes.items():
            require_whole("The year of a future regime", year, int(self.fishery.years[-1]) + 1)
            require_whole("A future regime", regime, 0, len(self.recruitment.regime_starts))
        if self.random_past and self.recruitment.deviations:
            raise InputError("random_past would discard the estimated recruitment deviations. Choose one of them.")

    def _check_fishing(self) -> None:
        if self.catch_sd is not None:
            require_positive("catch_sd", self.catch_sd)
        if self.initial_f is not None:
            lowest = self.initial_f.low if isinstance(self.initial_f, Estimated) else self.initial_f
            require_number("initial_f", start_of(self.initial_f), 0, 5)
            require_number("The lower bound of initial_f", lowest, 0)
            if self.initial_ages:
                raise InputError("initial_f and initial_ages are two ways to start from a fished stock. Choose one.")
        if self.catch_equation != "baranov" and (self.catch_sd is not None or self.initial_f is not None):
            raise InputError('catch_sd and initial_f need catch_equation="baranov".')

    @property
    def data(self) -> FisheryData:
        return self.fishery.select(series=self.monitored)

    @property
    def monitoring(self) -> tuple[Source, ...]:
        """The OM's sources, as far as they are known with no fit, so that `mse advise` reads tables as the loop did."""
        sources: list[Source] = [
            SurveyAtAge(name, ages=each.table.bins, time=each.time, plus_group=each.plus_group)
            for name, each in self.surveys.items()
        ]
        if samples := self.compositions:
            for fleet in (fleet for fleet in self.fishery.fleets if fleet in samples.fleets):
                by_length = samples.kind == "length"
                sources.append(
                    LengthSamples(fleet, bins=samples.bins) if by_length else AgeSamples(fleet, ages=samples.bins)
                )
        return tuple(sources)

    @property
    def _fitted_indices(self) -> tuple[str, ...]:
        return (*self.fishery.series, *self.surveys)

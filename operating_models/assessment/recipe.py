"""The statistical catch-at-age and catch-at-length assessment."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Literal, Self

import numpy as np

from mse.data import FisheryData
from mse.errors import InputError, require_known, require_number, require_shares, require_whole
from mse.fitting.parameters import Estimated
from mse.fitting.solution import Solution
from mse.tables.compositions import Compositions
from operating_models.age_structured.model import AgeStructured
from operating_models.assessment.build import build
from operating_models.assessment.design import Design
from operating_models.assessment.life_history import LifeHistory
from operating_models.assessment.selectivity import Selectivity
from operating_models.assessment.settings import AdjustedLognormal, Index, Multinomial, Recruitment
from operating_models.fitted import PROJECTION, Assessment


@dataclass(frozen=True, eq=False)
class AgeAssessment(Assessment):
    """An age-structured OM fitted to catches, indices and any compositions. docs/models.md has the equations.

    selectivity: by fleet, a curve or {first year: curve}.
    indices: how each series of `fishery` is modelled.
    compositions: catch at age or at length, and `likelihood` for them.
    catch_equation: "baranov", with the fleets' F solved jointly, or "harvest_rate" at mid-year.
    B0: unfished spawning biomass; by default estimated with a prior that is flat in its log.
    natural_mortality_scale: multiplies the life history's natural mortality.
    initial_ages: how many of the youngest ages get their own numbers in the first year, at most those of the
        unfished stock. Older ages then follow from an estimated past harvest rate. With 0 the stock starts
        unfished.

    These play no part in the fit:
    shares: of a total TAC, and of the catch at MSY. By default those of the last year.
    monitored: the series that go on into the future; by default all.
    extra_index_sd: by series, added in quadrature to the future error.
    residual_sd_as_cv: take an index's residual sd as its CV, so that the future sd is sqrt(ln(1 + CV^2)).
    future_regimes: {year: regime}, to return to one of the fitted regimes, counted from 0.
    uncertain_ages: how many of the youngest ages start the projection with the error of recruitment.
    random_past: each replicate lives through the past with random recruitment.
    """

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

    shares: Mapping[str, float] = field(default_factory=dict, metadata=PROJECTION)
    monitored: Sequence[str] | None = field(default=None, metadata=PROJECTION)
    extra_index_sd: Mapping[str, float] = field(default_factory=dict, metadata=PROJECTION)
    residual_sd_as_cv: bool = field(default=False, metadata=PROJECTION)
    future_regimes: Mapping[int, int] = field(default_factory=dict, metadata=PROJECTION)
    uncertain_ages: int = field(default=0, metadata=PROJECTION)
    random_past: bool = field(default=False, metadata=PROJECTION)

    CODE = (
        "operating_models.assessment",
        "operating_models.age_structured.recruitment",
        "operating_models.age_structured.equilibrium",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        ages = len(self.life_history.ages)
        require_known("catch equation", [self.catch_equation], ("baranov", "harvest_rate"))
        require_whole("initial_ages", self.initial_ages, 0, ages - 2)
        require_whole("uncertain_ages", self.uncertain_ages, 0, ages)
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
        Design(self)

    @property
    def data(self) -> FisheryData:
        return self.fishery.select(series=self.monitored)

    @property
    def _fitted_data(self) -> FisheryData:
        return self.fishery

    def until(self, year: int) -> Self:
        fishery = self.fishery.until(year)
        counts = dict(zip(fishery.series, (~np.isnan(fishery.index)).sum(axis=0), strict=True))
        kept = [name for name, count in counts.items() if count >= self.indices[name]._least_values]
        fishery = fishery.select(series=kept)
        indices = {}
        for name in fishery.series:
            index = self.indices[name]
            sd = np.asarray(index.sd)[: len(fishery.years)] if np.asarray(index.sd).ndim else index.sd
            indices[name] = replace(index, sd=sd, weights={k: v for k, v in index.weights.items() if k <= year})
        selectivity = {
            fleet: {k: v for k, v in given.items() if k <= year} if isinstance(given, Mapping) else given
            for fleet, given in self.selectivity.items()
        }
        starts = [start for start in self.recruitment.regime_starts if start <= year]
        return replace(
            self,
            fishery=fishery,
            indices=indices,
            selectivity=selectivity,
            compositions=self.compositions and self.compositions.select(fishery.fleets, year),
            recruitment=replace(self.recruitment, regime_starts=starts),
            monitored=None if self.monitored is None else [name for name in self.monitored if name in indices],
            extra_index_sd={name: sd for name, sd in self.extra_index_sd.items() if name in indices},
            future_regimes={k: v for k, v in self.future_regimes.items() if v <= len(starts)},
        )

    def _solve(self) -> Solution:
        from operating_models.assessment.likelihood import fit

        return fit(Design(self), self._settings())

    def _build(self, solution: Solution) -> AgeStructured:
        return build(Design(self), solution)

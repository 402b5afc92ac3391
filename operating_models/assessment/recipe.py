"""The statistical catch-at-age and catch-at-length assessment."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mse.fitting.solution import Solution
from operating_models.age_structured.model import AgeStructured
from operating_models.assessment.build import build
from operating_models.assessment.design import Design
from operating_models.assessment.inputs import AgeInputs


@dataclass(frozen=True, eq=False)
class AgeAssessment(AgeInputs):
    """An age-structured OM fitted to catches, indices and any compositions. See docs/age_assessment.md.

    selectivity: by fleet, a curve or {first year: curve}.
    indices: how each series of `fishery` is modelled.
    surveys: by name, those that give `NumbersAtAge`.
    compositions: catch at age or at length, and `likelihood` for them.
    catch_equation: "baranov", with the fleets' F solved jointly, or "harvest_rate" at mid-year.
    catch_sd: the sd of the catches' log error: one number, or {fleet: a number or {year: number}}. With it F is
        estimated for each fleet and year. If None, F is solved from the catches.
    B0: unfished spawning biomass; by default estimated with a prior that is flat in its log.
    natural_mortality_scale: multiplies the life history's natural mortality.
    initial_ages: how many of the youngest ages get their own numbers in the first year, at most those of the
        unfished stock. Older ages then follow from an estimated past harvest rate. With 0 the stock starts
        unfished.
    initial_f: instead, the stock starts from its equilibrium at this F, with a deviation at each age if recruitment
        has them.
    recent_years: how many of the last years give the means of biology and sample sizes that vary by year. Those
        are projected, and B0 and steepness are for that biology.

    These play no part in the fit:
    shares: of a total TAC, and of the catch at MSY. By default those of the last year.
    monitored: the series that go on into the future; by default all.
    extra_index_sd: by series, added in quadrature to the future error.
    residual_sd_as_cv: take an index's residual sd as its CV, so that the future sd is sqrt(ln(1 + CV^2)).
    future_regimes: {year: regime}, to return to one of the fitted regimes, counted from 0.
    uncertain_ages: how many of the youngest ages start the projection with the error of recruitment.
    random_past: each replicate lives through the past with random recruitment.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        Design(self)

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
        surveys = {
            name: survey
            for name, survey in self.surveys.items()
            if (survey.table.rows(range(fishery.years[0], year + 1)) > 0).sum(axis=0).min() >= survey._least_values
        }
        starts = [start for start in self.recruitment.regime_starts if start <= year]
        return replace(
            self,
            fishery=fishery,
            indices=indices,
            surveys=surveys,
            selectivity=selectivity,
            compositions=self.compositions and self.compositions.select(fishery.fleets, year),
            recruitment=replace(self.recruitment, regime_starts=starts),
            monitored=None if self.monitored is None else [name for name in self.monitored if name in indices],
            extra_index_sd={name: sd for name, sd in self.extra_index_sd.items() if name in indices},
            future_regimes={k: v for k, v in self.future_regimes.items() if v <= len(starts)},
        )

    def _solve(self) -> Solution:
        from operating_models.assessment.estimation import fit

        return fit(Design(self), self._settings())

    def _build(self, solution: Solution) -> AgeStructured:
        return build(Design(self), solution)

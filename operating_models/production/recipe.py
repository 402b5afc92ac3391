"""The surplus-production assessment."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mse.fitting.parameters import Estimated, start_of
from mse.fitting.solution import Solution
from mse.support.arrays import Array
from operating_models.details.fit import FitDetails
from operating_models.index_error import understated, understated_warning
from operating_models.production.model import Production
from operating_models.production.settings import ProductionSettings


@dataclass(frozen=True, eq=False)
class ProductionAssessment(ProductionSettings):
    """A production model fitted to catches and indices. Each parameter is a number, or `mse.Estimated`.

    shape: "schaefer", "fox", or the B_MSY / K of a Pella-Tomlinson curve.
    r, K: by default estimated, with priors that are flat in their logs.
    initial_depletion: B / K at the start of the first year.
    process_sd: of lognormal error on each year's biomass. It can be estimated only with the posterior.
    index_sd: one for each index. By default estimated.
    index_errors: known sds (year, series) of ln(index), added to `index_sd` in quadrature.
    shares: of a total TAC. By default those of the last year.
    future_process_sd: in projection, in place of `process_sd`.
    """

    takes = Production.takes

    def until(self, year: int) -> Self:
        data = self.data.until(year)
        kept = (~np.isnan(data.index)).sum(axis=0) >= 3
        errors = None if self.index_errors is None else self.index_errors[: len(data.years), kept]
        return replace(self, data=data.select(series=np.array(data.series)[kept].tolist()), index_errors=errors)

    @property
    def _has_usable_mode(self) -> bool:
        return not isinstance(self.process_sd, Estimated)

    def _solve(self) -> Solution:
        from operating_models.production.likelihood import fit

        return fit(self, self._settings())

    def _index_warnings(self, solution: Solution, predicted: Array) -> tuple[str, ...]:
        if isinstance(self.index_sd, Estimated):
            remedy = "Loosen the bounds or the prior of index_sd."
        else:
            remedy = "Leave index_sd out, so that it is estimated (on top of any index_errors), or raise it."
        warnings = []
        for i, (name, sd) in enumerate(zip(self.data.series, solution.central("future_index_sd"), strict=True)):
            if residual_sd := understated(self.data.index[:, i], predicted[:, i], sd):
                warnings.append(understated_warning(name, sd, residual_sd, remedy))
        return tuple(warnings)

    def _build(self, solution: Solution) -> Production:
        get, mode, data = solution.carried, solution.mode, self.data
        notes: tuple[str, ...] = ()
        if not (start_of(self.process_sd) if self.future_process_sd is None else self.future_process_sd):
            notes = ("There is no process error in projection, so risks are understated. Set future_process_sd.",)
        fit = solution.fit([name for name, ends in solution.intervals.items() if ends.ndim == 1], notes)
        estimates = dict(fit.estimates)
        if solution.uncertainty == "posterior":  # a joint mode with process errors is not a usable estimate
            estimates = {name: float(solution.central(name)) for name in fit.intervals}
        for name, key in (("q", "q"), ("index_sd", "future_index_sd")):
            estimates |= {
                f"{name}_{each}": float(value) for each, value in zip(data.series, solution.central(key), strict=True)
            }
        bands = {"Biomass (t)": solution.band("biomass"), "B / B_MSY": solution.band("status")}
        predicted = solution.central("biomass")[:-1, None] * solution.central("q")
        return Production(
            data=data,
            r=get("r"),
            K=get("K"),
            shape=self.exponent,
            q=get("q"),
            index_sd=get("future_index_sd"),
            biomass=get("biomass"),
            process_errors=get("process_errors"),
            process_sd=get("process_sd") if self.future_process_sd is None else self.future_process_sd,
            shares=self.shares,
            floored_past=True,
            draws=solution.count,
            fit=replace(fit, estimates=estimates, warnings=fit.warnings + self._index_warnings(solution, predicted)),
            details=FitDetails(data, bands, predicted, mode["sd_by_year"], traces=solution.traces),
        )

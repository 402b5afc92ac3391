"""What every assessment shares: caching, parameter uncertainty, and retrospective runs."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self, get_args

import numpy as np

from mse.errors import InputError, require_known, require_whole
from mse.fitting.cache import cached
from mse.fitting.solution import Solution, Uncertainty
from mse.model import Checks

PROJECTION = {"fitted": False}  # metadata of a field that plays no part in the fit


@dataclass(frozen=True, eq=False, kw_only=True)
class Assessment(ABC):
    """An OM that is fitted when a study first needs it.

    uncertainty: "none" gives every replicate the mode. "hessian" and "posterior" give each one of `draws`
        parameter sets, from the normal approximation at the mode (1,000 by default) or from NUTS (12,000).
    checks: made whenever it is fitted, unless `mse condition` asks for others.
    seed: of the jittered starts and the draws.
    """

    uncertainty: Uncertainty = "none"
    draws: int | None = None
    checks: Checks = Checks()
    seed: int = 1

    CODE: ClassVar[tuple[str, ...]]  # the modules whose source decides the fit

    def __post_init__(self) -> None:
        require_known("uncertainty", [self.uncertainty], get_args(Uncertainty))
        if self.draws is not None:
            require_whole("draws", self.draws, 40, 1_000_000)

    @abstractmethod
    def until(self, year: int) -> Self:
        """The same assessment of the data up to and including `year`."""

    @abstractmethod
    def _solve(self) -> Solution:
        """Fit, without the cache. Only this imports JAX."""

    @abstractmethod
    def _build(self, solution: Solution) -> Any:
        """The OM, with `fit` and `details`."""

    def solution(self) -> Solution:
        own: Any = replace(self, checks=Checks(jitter=self.checks.jitter))
        inputs = [(each.name, getattr(own, each.name)) for each in fields(own) if each.metadata != PROJECTION]
        title = f"{type(self).__name__} to the data of {own.data.years[0]}-{own.data.years[-1]}"
        return cached(own._solve, inputs=[type(self), inputs], code=self.CODE, title=title)

    def condition(self, checks: Checks = Checks()) -> Any:
        """The fitted OM."""
        own: Any = self if checks == Checks() else replace(self, checks=checks)
        solution = own.solution()
        model = own._build(solution)
        return own._with_retrospective(model, solution) if own.checks.retrospective else model

    def _settings(self) -> dict[str, Any]:
        draws = self.draws or (12_000 if self.uncertainty == "posterior" else 1000)
        return {"uncertainty": self.uncertainty, "draws": draws, "jitter": self.checks.jitter, "seed": self.seed}

    def _with_retrospective(self, model: Any, full: Solution) -> Any:
        """Mohn's rho: the mean over peels of (peel - full) / full, in each peel's last year, at the mode."""
        years, count = model.stock.data.years, self.checks.retrospective
        if count > len(years) - 5:
            raise InputError(f"{len(years)} years of data are too few for {count} retrospective runs.")
        plain = replace(self, uncertainty="none", checks=Checks())
        peels = {int(years[-1 - k]): plain.until(int(years[-1 - k])).solution() for k in range(1, count + 1)}
        runs = {int(years[-1]): full} | peels
        biomass = {last: run.mode["biomass"][: last - years[0] + 1] for last, run in runs.items()}
        rho = float(np.mean([biomass[last][-1] / full.mode["biomass"][last - years[0]] - 1 for last in peels]))
        table = {
            "last_year": np.concatenate([np.full(len(values), last) for last, values in biomass.items()]),
            "year": np.concatenate([years[: len(values)] for values in biomass.values()]),
            "biomass": np.concatenate(list(biomass.values())),
        }
        warnings = tuple(f"Retrospective run to {last}: {text}" for last, run in peels.items() for text in run.warnings)
        fit = replace(
            model.fit,
            estimates={**model.fit.estimates, "mohn_rho": rho},
            tables={**model.fit.tables, "retrospective": table},
            warnings=model.fit.warnings + warnings,
        )
        return replace(model, fit=fit, details=replace(model.details, retrospective=biomass))

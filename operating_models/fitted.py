"""What every assessment shares: caching, parameter uncertainty, and retrospective runs."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self, get_args

from mse.fitting.cache import cached
from mse.fitting.libraries import require_library
from mse.fitting.solution import POSTERIOR_DRAWS, Solution, Uncertainty
from mse.support.errors import require_known, require_whole
from mse.vocabulary.model import Checks
from operating_models.retrospective import with_retrospective
from operating_models.summaries import recipe_summary

PROJECTION = {"fitted": False}  # metadata of a field that plays no part in the fit


@dataclass(frozen=True, eq=False, kw_only=True)
class Assessment(ABC):
    """An OM that is fitted when a study first needs it.

    uncertainty: "none" gives every replicate the mode. "hessian" and "posterior" give each one of `draws`
        parameter sets, from the Hessian (1,000 by default) or from NUTS (12,000). Those from the Hessian are
        corrected to the posterior by importance weights. Where that fails NUTS takes over, or for an age model
        there is a warning.
    checks: made whenever it is fitted, unless `mse condition` asks for others.
    seed: of the jittered starts and the draws.
    """

    uncertainty: Uncertainty = "none"
    draws: int | None = None
    checks: Checks = Checks()
    seed: int = 1

    CODE: ClassVar[tuple[str, ...]]  # the modules whose source decides the fit

    def __init_subclass__(cls) -> None:
        if "__repr__" not in vars(cls):  # or the dataclass would write one of its own
            cls.__repr__ = recipe_summary  # type: ignore[method-assign]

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
        return cached(own._fit, inputs=[type(self), inputs], code=self.CODE, title=title)

    def condition(self, checks: Checks = Checks()) -> Any:
        """The fitted OM."""
        own: Any = self if checks == Checks() else replace(self, checks=checks)
        solution = own.solution()
        model = own._build(solution)
        if (doubted := model.stock.fit).warnings != model.fit.warnings:
            model = replace(model, fit=doubted)
        return with_retrospective(own, model, solution) if own.checks.retrospective else model

    @property
    def _fitted_indices(self) -> tuple[str, ...]:
        """With those that do not go on into the future."""
        return self.data.series  # type: ignore[attr-defined]

    @property
    def _has_usable_mode(self) -> bool:
        return True

    def _fit(self) -> Solution:
        require_library("JAX")
        return self._solve()

    def _settings(self) -> dict[str, Any]:
        draws = self.draws or (POSTERIOR_DRAWS if self.uncertainty == "posterior" else 1000)
        return {"uncertainty": self.uncertainty, "draws": draws, "jitter": self.checks.jitter, "seed": self.seed}

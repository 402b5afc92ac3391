"""The two-season assessments of Glazer and Butterworth (2006, 2010) and Glazer (2019)."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, ClassVar, Literal, Self

import numpy as np

from mse.fitting.parameters import Estimated, start_of
from mse.fitting.solution import Solution
from mse.support.errors import InputError, require_known, require_number
from mse.vocabulary.data import FisheryData
from mse.vocabulary.stock import Stock
from operating_models.age_structured.recruitment import relative_recruitment, require_steepness
from operating_models.details.fit import FitDetails
from operating_models.details.parts import StockRecruitFit
from operating_models.fitted import PROJECTION, Assessment
from operating_models.two_season.data import BYCATCH, DIRECTED, SeasonalData
from operating_models.two_season.model import TwoSeason


@dataclass(frozen=True, eq=False)
class _Seasons(Assessment):
    """Settings of both forms. The stock is unfished in the first January, and every year has a residual.

    g: the net rate of loss from mortality, emigration and growth.
    least_index_sd: keeps any index from too much weight.
    same_year: the directed fleet disturbs this year's recruits, not next year's.
    early_share: of the directed fleet's future effort. By default that of its last three years.
    labels: as `Stock.labels`, for "effort" and "cpue".

    The bycatch fleet keeps its mean effort of the last five years with catch rates.
    """

    seasonal: SeasonalData
    _: KW_ONLY
    R0: Estimated
    steepness: float | Estimated
    g: Estimated
    recruitment_sd: float = 0.3
    least_index_sd: float = 0.2
    same_year: bool = False
    early_share: float | None = field(default=None, metadata=PROJECTION)
    labels: Mapping[str, tuple[str, str]] = field(default_factory=dict, metadata=PROJECTION)

    FORM: ClassVar[Literal["baranov", "discrete"]]
    takes = TwoSeason.takes
    CODE = ("operating_models.two_season", "operating_models.age_structured.recruitment")

    def __post_init__(self) -> None:
        super().__post_init__()
        require_steepness("beverton_holt", start_of(self.steepness))
        require_number("recruitment_sd", self.recruitment_sd, 0, exclusive=True)
        require_number("least_index_sd", self.least_index_sd, 0, exclusive=True)
        require_number("early_share", self.early_share or 0, 0, 1)
        for name, column in zip(self.data.series, self.data.index.T, strict=True):
            if np.isfinite(column).sum() < 2:
                raise InputError(f"Index {name!r} needs at least two values.")

    @property
    def data(self) -> FisheryData:
        return self.seasonal.fishery

    @abstractmethod
    def disturbance(self) -> Estimated:
        """The parameter behind eta."""

    def until(self, year: int) -> Self:
        return replace(self, seasonal=self.seasonal.until(year))

    def _solve(self) -> Solution:
        from operating_models.two_season.likelihood import fit

        return fit(self, self._settings())

    def _build(self, solution: Solution) -> TwoSeason:
        get, mode, data = solution.carried, solution.mode, self.data
        fit = solution.fit([name for name, ends in solution.intervals.items() if ends.ndim == 1], self._notes(solution))
        estimates = dict(fit.estimates) | {"recruitment_sd": float(np.sqrt(np.mean(mode["residuals"] ** 2)))}
        for name in ("q", "index_sd"):
            estimates |= {f"{name}_{each}": float(value) for each, value in zip(data.series, mode[name], strict=True)}
        estimates |= {name: float(mode[name]) for name in ("DIC", "effective_parameters") if name in mode}
        estimates["depletion_year"] = data.years[-1] + 1.0
        directed = self.seasonal.recent_effort(DIRECTED, 3)
        per_replicate: dict[str, Any] = {
            name: get(name)
            for name in ("R0", "steepness", "g", "eta", "q", "index_sd", "biomass", "last_f", "deviations")
        }
        return TwoSeason(
            seasonal=self.seasonal,
            form=self.FORM,
            recruitment_sd=self.recruitment_sd,
            same_year=self.same_year,
            early_share=float(np.mean(directed[:, 0] / directed.sum(axis=1)))
            if self.early_share is None
            else self.early_share,
            directed_effort=float(directed.sum(axis=1).mean()),
            bycatch_effort=self.seasonal.recent_effort(BYCATCH, 5).mean(axis=0),
            labels=self.labels,
            draws=solution.count,
            fit=replace(fit, estimates=estimates),
            details=self._details(solution),
            **per_replicate,
        )

    def _notes(self, solution: Solution) -> tuple[str, ...]:
        objective = solution.mode["profile"][1]
        if objective[-1] - objective.min() > 1.92:
            return ()
        return (
            f"The data do not bound R0 from above, so its limit of {self.R0.high:,.0f} t shapes the posterior. "
            "Ratios such as depletion are better determined than tonnes of biomass.",
        )

    def _details(self, solution: Solution) -> FitDetails:
        mode, years = solution.mode, self.data.years
        spawners = np.linspace(0, 1.05 * mode["biomass"].max(), 200)
        curve = mode["R0"] * relative_recruitment("beverton_holt", spawners / mode["K"], mode["steepness"])
        curves, replacement = {"undisturbed": np.array([spawners, curve])}, float(mode["R0"] / mode["K"])
        pairs = StockRecruitFit(
            years, mode["biomass"][:-1], mode["recruitment"], mode["residuals"], curves, replacement
        )
        names = {"January biomass (t)": "biomass", "Recruitment (t)": "recruitment", "January biomass over K": "status"}
        bands = {label: solution.band(name) for label, name in names.items()}
        profile = {"ln R0": mode["profile"]}
        return FitDetails(
            self.data, bands, mode["predicted_index"], mode["index_sd"], pairs, traces=solution.traces, profile=profile
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class BaranovSeasons(_Seasons):
    """Baranov catches, with each F solved from its catch. Recruitment is cut by exp(-eta F).

    An index's sd is the larger of its residual sd and `least_index_sd`.
    eta_offset: Y in eta = exp(Y + a ln R0 + b), where (a, b) is `eta_line`.
    catch_cv: enters only the constant of the likelihood of the catches.
    f_prior: with "solved" the Fs are not parameters and have no prior. With "uniform" each has a flat prior
        up to `highest_f`, which favours large F, and so a small stock. The mode is the same.
    """

    eta_offset: Estimated
    eta_line: tuple[float, float]
    catch_cv: float = 0.02
    f_prior: Literal["solved", "uniform"] = "solved"
    highest_f: float = 3.0

    FORM = "baranov"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_known("f_prior", [self.f_prior], ("solved", "uniform"))
        require_number("highest_f", self.highest_f, 0.1, 9)

    def disturbance(self) -> Estimated:
        return self.eta_offset


@dataclass(frozen=True, eq=False, kw_only=True)
class DiscreteSeasons(_Seasons):
    """Catches taken at the end of each season. Recruitment is cut by 1 - eta F, with F a harvest rate.

    An index's sd adds `least_index_sd` to its residual sd in quadrature.
    eta_prior: c in the prior (1 - eta) / (c + (1 - c) (1 - eta)), which is nearly flat until eta nears 1.
    """

    eta_prior: float = 0.03

    FORM = "discrete"

    def disturbance(self) -> Estimated:
        return Estimated(0.5, 0, 1, nuisance=True)


def dic_weights(stocks: Mapping[str, Stock]) -> dict[str, float]:
    """Weights in proportion to exp(-DIC / 2), for `Study.weights`. The OMs must be posteriors of the same data."""
    if lacking := [label for label, stock in stocks.items() if "DIC" not in stock.fit.estimates]:
        raise InputError(f'OM {lacking[0]!r} has no DIC. It needs uncertainty="posterior".')
    lowest = min(stock.fit.estimates["DIC"] for stock in stocks.values())
    return {label: float(np.exp((lowest - stock.fit.estimates["DIC"]) / 2)) for label, stock in stocks.items()}

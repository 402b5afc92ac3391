"""The age-structured operating model."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from mse.fitting.stock_recruit import Curves, Pairs
from mse.support.arrays import Array
from mse.support.errors import InputError
from mse.vocabulary.block import STREAM_SIZE, Block
from mse.vocabulary.futures import Futures
from mse.vocabulary.hindcast import FittedSeries, Status
from mse.vocabulary.model import Fishing, Truth
from mse.vocabulary.stock import Fit, Stock, StockFacts
from mse.vocabulary.stress import Stressed
from mse.vocabulary.structure import Grounds
from operating_models import effort
from operating_models.age_structured import landings, mixing, outlook
from operating_models.age_structured.checks import check_arrays
from operating_models.age_structured.parts import Control
from operating_models.age_structured.reference import Optimum, maximum_sustainable_yield, with_remarks
from operating_models.age_structured.specification import Specification
from operating_models.age_structured.structure import by_draw
from operating_models.summaries import model_summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from operating_models.age_structured.census import Census
    from operating_models.age_structured.projection import State

SHIFTED = "random_past moves the starting stock"
LARGE_SHIFT = 0.15  # in median spawning biomass


def _compiled(module: str) -> Any:
    """Importing numba takes a second, which fitting and reading do not need."""
    return import_module(f"operating_models.age_structured.{module}")


@dataclass(frozen=True, eq=False)
class AgeStructured(Specification):
    """Numbers at age, fished by several fleets at once. `Specification` describes the fields.

    docs/models.md and docs/structure.md have the equations.
    """

    takes: ClassVar[tuple[str, ...]] = (
        *(each.name for each in fields(Futures)),
        *("effort_cap", "minimum_size"),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        check_arrays(self)
        if self.random_past and any(np.ndim(curve.sd) or np.ndim(curve.autocorrelation) for curve in self.curves):
            raise InputError("random_past needs one sd and one autocorrelation of recruitment for all draws.")
        if not self.counted_by_tac.all():
            object.__setattr__(self, "shares", landings.shares_of_those_that_land(self))

    @cached_property
    def optima(self) -> tuple[Optimum, ...]:
        """MSY and the fleets' F that give it: for each stock if there are several, and last for all together."""
        if (model := self._at_reference) is not self:
            return model.optima
        several = range(self.sizes.stocks) if self.sizes.stocks > 1 else ()
        return tuple(maximum_sustainable_yield(self, stock) for stock in (*several, None))

    @property
    def _at_reference(self) -> AgeStructured:
        """With the biology and fleets that the reference points rest on."""
        if self.outlook is None or self.outlook.reference is None:
            return self
        return replace(self, at_age=self.outlook.reference, outlook=None, resampled=None)

    @property
    def optimum(self) -> Optimum:
        return self.optima[-1]

    @cached_property
    def stock(self) -> Stock:
        layout, biomass, unfished = self.layout, self._past_biomass, self._past_unfished
        past, present, unit = (
            np.median((f * self.durations[:, None]).sum(axis=(-2, -1)), axis=0)
            for f in (self.past_f, by_draw(self.present.fishing_mortality, *self.sizes.grounds), self.f_per_effort)
        )
        divided = self.sizes.seasons * self.sizes.areas > 1
        return Stock(
            self.data,
            biomass.sum(axis=1),
            self.index_sd if self.index_deviations is None else np.zeros(self.sizes.series),
            shares=self.shares,
            reference=self.optimum.reference,
            draws=self.draws,
            effort=effort.relative_effort(past, unit),
            retired=effort.retired(self.shares, self.data.fleets, present),
            past={"depletion": biomass.sum(axis=1) / unfished.sum(axis=1)},
            labels={**self._default_labels(), **self.labels},
            fit=self._fit_with_doubts(),
            stocks=self._components() if self.sizes.stocks > 1 else {},
            quotas=self.quotas,
            grounds=Grounds(layout.seasons, layout.areas, layout.tac_shares) if divided else None,
            discards=self._past_discards(),
            tac_on=self.tac_on,
            index_errors=self.index_errors,
            proxy=self.proxy.name if self.proxy else "",
            msy_on=self.msy_on,
            monitoring=self.monitoring,
            simulated_past=self.simulated_past,
        )

    def _past_discards(self) -> Array | None:
        """Unless they are given, each year's part of the catch is that of the first draw."""
        if self.discards is not None or not self.has_discards:
            return self.discards
        if all(each.retention is None for each in self.past.at_age):
            return np.zeros_like(self.data.catch)
        return landings.past_discards(self.data.catch, self.replay(by="fishing_mortality"))

    def _components(self) -> dict[str, StockFacts]:
        """Each stock's part of the past catch is that of the first draw."""
        biomass, catch = self._past_biomass, self.replay(by="fishing_mortality")["stock_catch"]
        return {
            name: StockFacts(
                self.optima[i].reference, biomass[:, i], biomass[:, i] / self._past_unfished[:, i], catch[:, i]
            )
            for i, name in enumerate(self.layout.stocks)
        }

    def _default_labels(self) -> dict[str, tuple[str, str]]:
        rate = "harvest rate" if self.catch_equation == "harvest_rate" else "fishing mortality"
        ages = "at the most fished age" if self.f_ages is None else "averaged over ages {}-{}".format(*self.f_ages)
        labels = {
            "biomass": ("t", "spawning biomass"),
            "recruitment": ("thousands", f"recruits at age {self.ages[0]}"),
            "fishing_mortality": ("1/year", f"{rate} {ages}"),
            "effort": effort.LABEL,
        }
        if any(curve.regimes for curve in self.curves) or self.past.curves:
            labels["depletion"] = ("1", "biomass over the unfished biomass of the regime in force")
        if self.relives_past:
            labels["past_shortfalls"] = ("1", "past years whose catch this replicate could not take in full")
        return labels

    @property
    def _past_biomass(self) -> Array:
        return np.reshape(self.past.biomass, (len(self.data.years), self.sizes.stocks))

    @cached_property
    def _past_unfished(self) -> Array:
        """(year, stock) the median B0 of the regime in force."""
        unfished = np.empty((len(self.data.years), self.sizes.stocks))
        for i, stock in np.ndindex(unfished.shape):
            then, curve = self.past_curves[i][stock], self.curves[stock]
            scaled = self.optima[stock].reference.B0 / curve.scale(np.inf) * then.scale(int(self.data.years[i]))
            unfished[i, stock] = np.median(scaled * (then.B0 / curve.B0))
        return unfished

    def _fit_with_doubts(self) -> Fit:
        """`fit`, with what must be said of these reference points and this start, and nothing outdated."""
        fit = with_remarks(self._at_reference, self.optima)
        warnings = [text for text in fit.warnings if not text.startswith(SHIFTED)]
        return landings.with_remarks(self, replace(fit, warnings=(*warnings, *self._shifted_start())))

    def _shifted_start(self) -> list[str]:
        if not self.random_past or not any(curve.sd for curve in self.curves):
            return []
        year = self.data.years[-1]
        unfished = self._past_unfished[-1].sum()
        stated = self._past_biomass[-1].sum() / unfished
        trial = _compiled("projection").random_last_biomass(self, Block(Stressed(self), range(0), STREAM_SIZE))
        low, median, high = np.quantile(trial / unfished, [0.05, 0.5, 0.95])
        if abs(shift := median / stated - 1) <= LARGE_SHIFT:
            return []
        cause = {
            "catch": "Fixed past catches deepen each run of poor recruitment",
            "fishing_mortality": "Recruitment this variable leaves most replicates below the mean",
        }[self.past_control]
        return [
            f"{SHIFTED}: median depletion in {year} is {median:.2f} (90% of replicates within {low:.2f}-{high:.2f}), "
            f"against {stated:.2f} without it, a change of {shift:+.0%}. {cause}, and nothing holds a replicate to "
            "the past indices. Turn random_past off to start every replicate from the stated or fitted stock."
        ]

    def facing(self, futures: Futures, years: range) -> AgeStructured:
        """The OM that meets these futures, with notes on them and reference points by year."""
        return outlook.facing(self, futures, years)

    def stock_recruit_pairs(self) -> tuple[Pairs, tuple[int, int]]:
        """The central estimates of one stock's recruits and their parents, and the span of years to fit by default."""
        return mixing.pairs_of(self)

    def with_curves(self, curves: Curves) -> tuple[AgeStructured, Fit]:
        """The central estimate with a draw for each curve, for long projections alone; and what to say of it."""
        return mixing.with_curves(self, curves)

    def start(self, block: Block) -> State:
        return self._start(block, fished=True)

    def start_unfished(self, block: Block) -> State:
        return self._start(block, fished=False)

    def _start(self, block: Block, fished: bool) -> State:
        model = self.facing(Futures(**asked), block.years) if (asked := block.stress.asked()) else self
        return _compiled("projection").start(model, model.optima, block, fished=fished)

    def step(self, state: State, year: int, fishing: Fishing) -> tuple[State, Truth]:
        return _compiled("projection").step(state, year, fishing)[:2]

    def without_foresight(self, state: State, productivity: float) -> State:
        return _compiled("projection").without_foresight(state, productivity)

    def step_with_census(self, state: State, year: int, fishing: Fishing) -> tuple[State, Truth, Census]:
        return _compiled("projection").step(state, year, fishing, record=True)

    def step_sampled(self, state: State, year: int, fishing: Fishing) -> Any:
        return _compiled("sampling").step(self, state, year, fishing)

    def past_years(self, block: Block, sampled_from: int | None = None) -> Any:
        return _compiled("sampling").past_years(self, block, sampled_from)

    def lived_past(self, block: Block, record_from: int | None = None) -> Iterator[tuple[Truth, Census | None]]:
        """Each past year as `start` lives it or else under its stated F, with a census from the year `record_from`."""
        return _compiled("projection").lived_past(self, block, self._past_unfished, record_from)

    def replay(self, *, by: Control = "catch") -> dict[str, Array]:
        """The past run through the simulator from its first year, with the past deviations of the first draw.

        Gives biomass, recruitment and fishing_mortality (year,), catch and landings (year, fleet),
        index (year, series), and the numbers (area x class,) that survive into projection.
        docs/structure.md lists the rest, which are by stock, season and area.
        """
        return {name: each[0] for name, each in _compiled("history").replay(self, by, np.zeros(1, np.int64)).items()}

    def past_status(self, noise: bool) -> dict[str | None, Status]:
        if noise not in self._past_status:
            self._past_status[noise] = _compiled("status").past_status(self, noise)
        return self._past_status[noise]

    @cached_property
    def _past_status(self) -> dict[bool, dict[str | None, Status]]:
        """Kept for the many runs of a tuning."""
        return {}

    def fitted_series(self) -> list[FittedSeries]:
        return getattr(self.details, "fitted_series", list)()

    __repr__ = model_summary

    def figures(self) -> dict[str, Figure]:
        return self.details.figures() if self.details is not None else {}

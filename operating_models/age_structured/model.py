"""The age-structured operating model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np

from mse.support.arrays import Array, Integers, Mask
from mse.vocabulary.data import FisheryData
from mse.support.errors import InputError, require_known, require_number, require_shares
from mse.vocabulary.stock import Component, Fit, Stock, recent_shares
from mse.vocabulary.model import Fishing, Truth
from mse.vocabulary.block import Block
from mse.vocabulary.structure import Grounds, require_quotas
from operating_models import effort
from operating_models.age_structured.checks import check_arrays
from operating_models.age_structured.equilibrium import unfished_per_recruit
from operating_models.age_structured.parts import AtAge, Control, Past, Present, Supplied
from operating_models.age_structured.recruitment import StockRecruit
from operating_models.summaries import model_summary
from operating_models.age_structured.reference import Optimum, maximum_sustainable_yield, with_remarks
from operating_models.age_structured.structure import Sizes, Structure, by_draw

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from operating_models.age_structured.projection import State

SHIFTED = "random_past moves the starting stock"
LARGE_SHIFT = 0.15  # in median spawning biomass


def _compiled(module: str) -> Any:
    """Importing numba takes a second, which fitting and reading do not need."""
    return import_module(f"operating_models.age_structured.{module}")


@dataclass(frozen=True, eq=False)
class AgeStructured:
    """Numbers at age, fished by several fleets at once. docs/models.md and docs/structure.md have the equations.

    ages: consecutive; the last is a plus group. sex_ratio: each sex's share of the recruits.
    recruitment: the stock's curve, or one for each stock.
    index_sd: (series,) or (draw, series). shares: of a total TAC; by default those of the last catch.
    catch_equation: "baranov", or "harvest_rate" for a pulse at mid-season, in which F means harvest rate.
    f_ages: (first, last) over which the reported F is averaged. If None it is the highest F at any age.
    msy_split: at MSY the fleets keep their shares of the "catch", or their present ratios of "effort".
    max_f: the cap on each fleet's F at its most selected age, with Baranov catch.
    max_harvest_rate: the cap on all fleets' harvest rate at any age, with harvest-rate catch.
    random_past: each replicate lives through the past with random recruitment, and ignores `present.numbers`.
    past_control: whether that past keeps its "catch" or its "fishing_mortality".
    labels: as `Stock.labels`.
    details: whatever made this OM, with a method `figures()`.
    structure: the stocks, areas, growth groups and seasons. If None there is one of each.
    quotas: as `Stock.quotas`.
    recruitment_deviations, index_deviations: those of the projection, in place of random ones.

    Effort is relative: at 1, a fleet fishes at `present.fishing_mortality`, or if that is 0 as it last did.
    """

    _: KW_ONLY
    data: FisheryData
    ages: Integers
    at_age: AtAge
    recruitment: StockRecruit | tuple[StockRecruit, ...]
    past: Past
    present: Present
    index_sd: Array
    shares: Mapping[str, float] = field(default_factory=dict)
    sex_ratio: tuple[float, ...] = (1.0,)
    catch_equation: Literal["baranov", "harvest_rate"] = "baranov"
    f_ages: tuple[int, int] | None = None
    msy_split: Literal["catch", "effort"] = "catch"
    max_f: float = 3.0
    max_harvest_rate: float = 0.9
    random_past: bool = False
    past_control: Control = "catch"
    draws: int = 1
    labels: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    fit: Fit = field(default_factory=Fit)
    details: Any = None
    structure: Structure | None = None
    quotas: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    recruitment_deviations: Supplied | None = None
    index_deviations: Supplied | None = None

    def __post_init__(self) -> None:
        given = self.shares or recent_shares(self.data)
        require_shares(given, self.data.fleets)
        object.__setattr__(self, "shares", {fleet: given.get(fleet, 0.0) for fleet in self.data.fleets})
        require_known("catch equation", [self.catch_equation], ("baranov", "harvest_rate"))
        require_known("msy_split", [self.msy_split], ("catch", "effort"))
        require_known("past_control", [self.past_control], get_args(Control))
        require_number("max_f", self.max_f, 0, 20, exclusive=True)
        require_number("max_harvest_rate", self.max_harvest_rate, 0, 1, exclusive=True)
        require_number("The sum of sex_ratio", sum(self.sex_ratio), 1 - 1e-9, 1 + 1e-9)
        if len(self.ages) < 2 or np.any(np.diff(self.ages) != 1):
            raise InputError(f"There must be two or more consecutive ages; got {self.ages}.")
        if self.f_ages and not self.ages[0] <= self.f_ages[0] <= self.f_ages[1] <= self.ages[-1]:
            raise InputError(f"f_ages {self.f_ages} must lie within the ages {self.ages[0]}-{self.ages[-1]}.")
        if self.msy_split == "catch" and self.sizes.stocks > 1:
            raise InputError(
                "With several stocks, msy_split must be 'effort': fleets cannot keep their shares of the catch "
                "once a stock that they rely on is gone."
            )
        require_quotas(self.quotas, self.data.fleets)
        check_arrays(self)

    @cached_property
    def layout(self) -> Structure:
        """`structure`, or the one that None stands for."""
        return self.structure or Structure.plain(len(self.data.fleets), len(self.data.series))

    @cached_property
    def curves(self) -> tuple[StockRecruit, ...]:
        return (self.recruitment,) if isinstance(self.recruitment, StockRecruit) else tuple(self.recruitment)

    @cached_property
    def past_curves(self) -> tuple[tuple[StockRecruit, ...], ...]:
        return self.past.curves or (self.curves,) * len(self.data.years)

    @cached_property
    def sizes(self) -> Sizes:
        layout, data = self.layout, self.data
        axes = layout.seasons, layout.areas, layout.stocks, layout.groups, self.sex_ratio, self.ages
        return Sizes._make([*map(len, (*axes, data.fleets, data.series)), max(curve.lag for curve in self.curves)])

    @cached_property
    def durations(self) -> Array:
        """(season,) what turns F into an amount for the season. A harvest rate is one already."""
        lengths = np.array(self.layout.season_lengths)
        return lengths if self.catch_equation == "baranov" else np.ones_like(lengths)

    @cached_property
    def occurs(self) -> Mask:
        """(season, area, stock) where an unfished stock has more than a millionth of its fish."""
        sizes = self.sizes
        if sizes.areas == 1:
            return np.ones((sizes.seasons, 1, sizes.stocks), bool)
        numbers = unfished_per_recruit(self, self.at_age).seasonal_numbers
        numbers = numbers.reshape(*numbers.shape[:-1], sizes.stocks, -1).sum(axis=-1)
        return np.asarray((numbers > 1e-6 * numbers.sum(axis=2, keepdims=True)).any(axis=0))

    @cached_property
    def optima(self) -> tuple[Optimum, ...]:
        """MSY and the fleets' F that give it: for each stock if there are several, and last for all together."""
        several = range(self.sizes.stocks) if self.sizes.stocks > 1 else ()
        return tuple(maximum_sustainable_yield(self, stock) for stock in (*several, None))

    @property
    def optimum(self) -> Optimum:
        return self.optima[-1]

    @cached_property
    def f_per_effort(self) -> Array:
        """(draw, fleet, season, area) F at an effort of 1. One draw may stand for all."""
        past, present = self._past_f, by_draw(self.present.fishing_mortality, *self.sizes.grounds)
        last = past[:, effort.last_fished(past.sum(axis=(0, 3, 4))), range(self.sizes.fleets)]
        return np.where(present.any(axis=(2, 3), keepdims=True), present, last)

    @property
    def _past_f(self) -> Array:
        return by_draw(self.past.fishing_mortality, len(self.data.years), *self.sizes.grounds)

    @cached_property
    def stock(self) -> Stock:
        layout, biomass, unfished = self.layout, self._past_biomass, self._past_unfished
        past, present, unit = (
            np.median((f * self.durations[:, None]).sum(axis=(-2, -1)), axis=0)
            for f in (self._past_f, by_draw(self.present.fishing_mortality, *self.sizes.grounds), self.f_per_effort)
        )
        stocks = {
            name: Component(self.optima[i].reference, biomass[:, i], biomass[:, i] / unfished[:, i])
            for i, name in enumerate(layout.stocks)
        }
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
            stocks=stocks if len(stocks) > 1 else {},
            quotas=self.quotas,
            grounds=Grounds(layout.seasons, layout.areas, layout.tac_shares) if divided else None,
        )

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
        if self.random_past:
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
        fit = with_remarks(self, self.fit)
        warnings = [text for text in fit.warnings if not text.startswith(SHIFTED)]
        return replace(fit, warnings=(*warnings, *self._shifted_start()))

    def _shifted_start(self) -> list[str]:
        if not self.random_past or not any(curve.sd for curve in self.curves):
            return []
        year = self.data.years[-1]
        unfished = self._past_unfished[-1].sum()
        stated = self._past_biomass[-1].sum() / unfished
        low, median, high = np.quantile(_compiled("projection").random_last_biomass(self) / unfished, [0.05, 0.5, 0.95])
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

    def start(self, block: Block) -> State:
        return _compiled("projection").start(self, block, fished=True)

    def start_unfished(self, block: Block) -> State:
        return _compiled("projection").start(self, block, fished=False)

    def step(self, state: State, year: int, fishing: Fishing) -> tuple[State, Truth]:
        return _compiled("projection").step(self, state, year, fishing)

    def replay(self, *, by: Control = "catch") -> dict[str, Array]:
        """The past run through the simulator from its first year, with the past deviations of the first draw.

        Gives biomass, recruitment and fishing_mortality (year,), catch (year, fleet), index (year, series),
        and the numbers (area x class,) that survive into projection. docs/structure.md lists the rest, which
        are by stock, season and area.
        """
        return {name: each[0] for name, each in _compiled("history").replay(self, by, np.zeros(1, np.int64)).items()}

    __repr__ = model_summary

    def figures(self) -> dict[str, Figure]:
        return self.details.figures() if self.details is not None else {}

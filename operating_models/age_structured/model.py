"""The age-structured operating model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np

from mse.support.arrays import Array, Integers
from mse.support.errors import InputError, require_known, require_number, require_shares
from mse.vocabulary.block import Block
from mse.vocabulary.data import FisheryData
from mse.vocabulary.model import Fishing, Truth
from mse.vocabulary.stock import Fit, Stock, recent_shares
from operating_models import effort
from operating_models.age_structured.equilibrium import Optimum, maximum_sustainable_yield
from operating_models.age_structured.parts import AtAge, Control, Past, Present
from operating_models.age_structured.recruitment import StockRecruit
from operating_models.summaries import model_summary
from operating_models.yield_curve import with_cap_remark

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from operating_models.age_structured.projection import State

SHIFTED = "random_past moves the starting stock"
LARGE_SHIFT = 0.15  # in median spawning biomass


def _projection() -> Any:
    """Importing numba takes a second, which fitting and reading do not need."""
    return import_module("operating_models.age_structured.projection")


@dataclass(frozen=True, eq=False)
class AgeStructured:
    """Numbers at age, fished by several fleets at once. docs/models.md has the equations.

    ages: consecutive; the last is a plus group. sex_ratio: each sex's share of the recruits.
    index_sd: (series,) or (draw, series). shares: of a total TAC; by default those of the last catch.
    catch_equation: "baranov", or "harvest_rate" for a pulse at mid-year, in which F means harvest rate.
    f_ages: (first, last) over which the reported F is averaged. If None it is the highest F at any age.
    msy_split: at MSY the fleets keep their shares of the "catch", or their present ratios of "effort".
    max_f: the cap on each fleet's F at its most selected age, with Baranov catch.
    max_harvest_rate: the cap on all fleets' harvest rate at any age, with harvest-rate catch.
    random_past: each replicate lives through the past with random recruitment, and ignores `present.numbers`.
    past_control: whether that past keeps its "catch" or its "fishing_mortality".
    labels: as `Stock.labels`.
    details: whatever made this OM, with a method `figures()`.

    Effort is relative: at 1, a fleet fishes at `present.fishing_mortality`, or if that is 0 as it last did.
    """

    _: KW_ONLY
    data: FisheryData
    ages: Integers
    at_age: AtAge
    recruitment: StockRecruit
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
        self._check_arrays()

    def _check_arrays(self) -> None:
        """The kernels do not check bounds, so every shape is checked here."""
        classes, lag = len(self.ages) * len(self.sex_ratio), self.recruitment.lag
        years, fleets, series = len(self.data.years), len(self.data.fleets), len(self.data.series)
        if len(self.past.at_age) != years:
            raise InputError(f"past.at_age needs an entry for each of the {years} years of data.")
        at_age = {
            "natural_mortality": (classes,),
            "fecundity": (classes,),
            "selectivity": (fleets, classes),
            "catch_weight": (fleets, classes),
            "index_weight": (series, classes),
            "index_time": (series,),
        }
        start = {"numbers": (classes,), "spawners": (lag,)}
        unfished = {} if self.past.unfished_numbers is None else {"unfished_numbers": (classes,)}
        parts: dict[str, tuple[Any, Mapping[str, tuple[int, ...]]]] = {
            "at_age": (self.at_age, at_age),
            **{f"past.at_age[{i}]": (each, at_age) for i, each in enumerate(self.past.at_age)},
            "past": (self.past, {**start, **unfished, "deviations": (years,), "fishing_mortality": (years, fleets)}),
            "present": (self.present, {**start, "fishing_mortality": (fleets,)}),
        }
        for owner, (part, shapes) in parts.items():
            for name, shape in shapes.items():
                values = np.asarray(getattr(part, name))
                if values.shape not in (shape, (self.draws, *shape)):
                    raise InputError(f"{owner}.{name} must have shape {shape}; got {values.shape}.")
                if not np.all(np.isfinite(values) & (values >= 0)):
                    raise InputError(f"{owner}.{name} must be finite and not negative.")
        for each in (self.at_age, *self.past.at_age):
            require_number("Natural mortality", float(np.min(each.natural_mortality)), 1e-4)
            times = np.append(each.spawning_time, each.index_time)
            if not np.all((times >= 0) & (times <= 1)):
                raise InputError(f"Times of spawning and of indices are fractions of a year; got {times}.")

    @cached_property
    def optimum(self) -> Optimum:
        """MSY and the fleets' F that give it, for each draw."""
        return maximum_sustainable_yield(self)

    @cached_property
    def f_per_effort(self) -> Array:
        """Each fleet's F at an effort of 1: (fleet,) or (draw, fleet)."""
        past, present = np.asarray(self.past.fishing_mortality), np.asarray(self.present.fishing_mortality)
        return np.where(present > 0, present, past[effort.last_fished(past), range(past.shape[1])])

    @cached_property
    def stock(self) -> Stock:
        rate = "harvest rate" if self.catch_equation == "harvest_rate" else "fishing mortality"
        ages = "at the most fished age" if self.f_ages is None else "averaged over ages {}-{}".format(*self.f_ages)
        labels = {
            "biomass": ("t", "spawning biomass"),
            "recruitment": ("thousands", f"recruits at age {self.ages[0]}"),
            "fishing_mortality": ("1/year", f"{rate} {ages}"),
            "effort": effort.LABEL,
        }
        if self.recruitment.regimes:
            labels["depletion"] = ("1", "biomass over the unfished biomass of the regime in force")
        by_year = [self._unfished_biomass(year) for year in self.data.years]
        if self.random_past:
            labels["past_shortfalls"] = ("1", "past years whose catch this replicate could not take in full")
        present, unit = (
            np.median(np.atleast_2d(f), axis=0) for f in (self.present.fishing_mortality, self.f_per_effort)
        )
        return Stock(
            self.data,
            self.past.biomass,
            self.index_sd,
            shares=self.shares,
            reference=self.optimum.reference,
            draws=self.draws,
            effort=effort.relative_effort(self.past.fishing_mortality, unit),
            retired=effort.retired(self.shares, self.data.fleets, present),
            past={"depletion": self.past.biomass / by_year},
            labels={**labels, **self.labels},
            fit=self._fit_with_doubts(),
        )

    def _fit_with_doubts(self) -> Fit:
        """`fit`, with what must be said of these reference points and this start, and nothing outdated."""
        cap = f"{self.max_f:g}" if self.catch_equation == "baranov" else f"a harvest rate of {self.max_harvest_rate:g}"
        fit = with_cap_remark(self.fit, self.optimum.on_cap, cap)
        warnings = [text for text in fit.warnings if not text.startswith(SHIFTED)]
        return replace(fit, warnings=(*warnings, *self._shifted_start()))

    def _shifted_start(self) -> list[str]:
        if not self.random_past or not self.recruitment.sd:
            return []
        year = self.data.years[-1]
        unfished = self._unfished_biomass(year)
        stated = self.past.biomass[-1] / unfished
        low, median, high = np.quantile(_projection().random_last_biomass(self) / unfished, [0.05, 0.5, 0.95])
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

    def _unfished_biomass(self, year: int) -> float:
        """The median B0 of the regime in force."""
        curve = self.recruitment
        return float(np.median(self.optimum.reference.B0 / curve.scale(np.inf) * curve.scale(year)))

    def start(self, block: Block) -> State:
        return _projection().start(self, block, fished=True)

    def start_unfished(self, block: Block) -> State:
        return _projection().start(self, block, fished=False)

    def step(self, state: State, year: int, fishing: Fishing) -> tuple[State, Truth]:
        return _projection().step(self, state, year, fishing)

    def replay(self, *, by: Control = "catch") -> dict[str, Array]:
        """The past run through the simulator from its first year, with the past deviations of the first draw.

        Gives biomass, recruitment and fishing_mortality (year,), catch (year, fleet), index (year, series),
        and the numbers (class,) that survive into projection.
        """
        return _projection().replay(self, by)

    __repr__ = model_summary

    def figures(self) -> dict[str, Figure]:
        return self.details.figures() if self.details is not None else {}

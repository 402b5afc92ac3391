"""Rules on a stand-in for an assessment. They run in simulation only, unless within a `FullAssessment`.

Where the OM has several stocks, a rule's `stock` names the one whose biomass and F it goes by.

With `split="pattern"` each fleet's TAC is its catch under the OM's pattern of F at MSY, so the fleets' shares move with
the stock. With "shares" the rule sets one TAC, which gives the F wanted when the fleets take their fixed shares of it.
"""

from dataclasses import dataclass, field, replace
from typing import ClassVar, Literal, get_args

import numpy as np

from mse import Advice, Observations, Shortcut
from mse.support.arrays import Array
from mse.support.errors import InputError, doubt_above, require_known, require_number
from mse.support.phrases import Terms, figure, joined, percentage
from mse.vocabulary.advice import Amount, Estimate

EXACT = Shortcut()
Split = Literal["pattern", "shares"]


def estimate_for(seen: Observations, stock: str | None) -> Estimate:
    return seen.estimate if stock is None else seen.estimate_of(stock)


def _estimated(rule: "IcesAdviceRule | HockeyStick", terms: Terms) -> str:
    """The biomass that a rule goes by. Within a `FullAssessment` its shortcut plays no part."""
    name, error = terms.biomass + (f" of stock {rule.stock}" if rule.stock else ""), rule.shortcut
    if terms.assessed:
        return f"the estimated {name}"
    parts = [f"a CV of {percentage(error.cv)}"] if error.cv else []
    parts += [f"a bias of {'+' * (error.bias > 0)}{percentage(error.bias)}"] if error.bias else []
    if parts:
        return f"the {name} (estimated with {joined(parts)})"
    return f"the forecast {name}" if error.intermediate_year else f"the true {name}"


def _advice(estimate: Estimate, f: Amount, split: Split) -> Advice:
    return Advice(tac=estimate.tac_at(f) if split == "shares" else estimate.catch_at(f))


@dataclass(frozen=True)
class IcesAdviceRule:
    """The TAC that gives F = f_target x min(1, SSB / b_trigger), on the estimated stock.

    b_lim: if the next year's SSB would then be under this, F is that which just reaches it, or 0 if none does.
    shortcut: the error of the estimate. stock: the one to go by, of several. split: see docs/rules.md.
    """

    f_target: float
    b_trigger: float
    shortcut: Shortcut = EXACT
    stock: str | None = field(default=None, kw_only=True)
    split: Split = field(default="pattern", kw_only=True)
    b_lim: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        require_known("split", [self.split], get_args(Split))
        if self.b_lim is not None:
            require_number("b_lim", self.b_lim, 0, exclusive=True)
        require_number("f_target", self.f_target, 0)
        require_number("b_trigger", self.b_trigger, 0, exclusive=True)

    def __call__(self, seen: Observations) -> Advice:
        estimate = estimate_for(seen, self.stock)
        f = self.f_target * np.minimum(1, estimate.biomass / self.b_trigger)
        steps = {"F by the rule": f}
        if self.b_lim is not None:
            f = steps["F that keeps SSB at B_lim or above"] = _keeping_above(estimate, f, self.b_lim)
        return replace(_advice(estimate, f, self.split), steps=steps)

    def _words(self, terms: Terms) -> tuple[str, str]:
        text = (
            f"Sets the TAC for a fishing mortality of {figure(self.f_target)}, less in proportion once "
            f"{_estimated(self, terms)} is below {terms.amount('biomass', self.b_trigger)}"
        )
        if self.b_lim is not None:
            text += f", and less still if the stock would otherwise be left below {terms.amount('biomass', self.b_lim)}"
        return "ICES advice rule", f"{text}."


def _keeping_above(estimate: Estimate, f: Array, b_lim: float) -> Array:
    """The highest F up to `f` that leaves `b_lim` the year after, or else 0."""
    under = estimate.biomass_after(f) < b_lim
    if not under.any():
        return f
    kept = np.where(under, 0.0, f)
    solving = np.flatnonzero(under & (estimate.biomass_after(0.0) > b_lim))
    if len(solving):
        from scipy.optimize.elementwise import find_root

        def spare(trial: Array, chosen: Array) -> Array:
            replicates, levels = chosen.astype(np.int64), np.zeros(len(f))
            levels[replicates] = trial
            return estimate.biomass_after(levels)[replicates] / b_lim - 1

        bounds = np.zeros(len(solving)), f[solving]
        kept[solving] = find_root(spare, bounds, args=(solving.astype(float),), tolerances={"fatol": 1e-8}).x
    return kept


@dataclass(frozen=True)
class HockeyStick:
    """The TAC for F = f_multiple x F_MSY at an estimated B / B0 of `trigger` or more, falling to 0 at `limit`.

    shortcut: the error of the estimate. stock: the one to go by, of several. split: see docs/rules.md.
    """

    f_multiple: float = 1.0
    limit: float = 0.1
    trigger: float = 0.4
    shortcut: Shortcut = EXACT
    stock: str | None = field(default=None, kw_only=True)
    split: Split = field(default="pattern", kw_only=True)

    def __post_init__(self) -> None:
        require_known("split", [self.split], get_args(Split))
        require_number("f_multiple", self.f_multiple, 0)
        require_number("limit", self.limit, 0)
        require_number("trigger", self.trigger, self.limit, exclusive=True)
        doubt_above("trigger", self.trigger, 10)

    def __call__(self, seen: Observations) -> Advice:
        estimate = estimate_for(seen, self.stock)
        ramp = np.clip((estimate.biomass / estimate.B0 - self.limit) / (self.trigger - self.limit), 0, 1)
        return _advice(estimate, self.f_multiple * estimate.F_MSY * ramp, self.split)

    def _words(self, terms: Terms) -> tuple[str, str]:
        return "Hockey-stick rule", (
            f"Sets the TAC for fishing at {terms.times(self.f_multiple, 'F_MSY')}, less once {_estimated(self, terms)} "
            f"is below {percentage(self.trigger)} of its unfished level, and nothing at {percentage(self.limit)}."
        )


@dataclass(frozen=True)
class PerfectFmsy:
    """A reference rule that no manager could follow: the TAC that gives exactly f_multiple x F_MSY.

    stock: the one to go by, of several. split: see docs/rules.md.
    """

    f_multiple: float = 1.0
    stock: str | None = field(default=None, kw_only=True)
    split: Split = field(default="pattern", kw_only=True)
    shortcut: ClassVar[Shortcut] = EXACT

    def __post_init__(self) -> None:
        require_known("split", [self.split], get_args(Split))
        require_number("f_multiple", self.f_multiple, 0)

    def __call__(self, seen: Observations) -> Advice:
        estimate = estimate_for(seen, self.stock)
        return _advice(estimate, self.f_multiple * estimate.F_MSY, self.split)

    def _words(self, terms: Terms) -> tuple[str, str]:
        f = terms.times(self.f_multiple, "F_MSY") + (f" of stock {self.stock}" if self.stock else "")
        if terms.assessed:
            return "Constant fishing mortality", f"Sets the TAC for fishing at {f}."
        return (
            "Perfect knowledge",
            f"Sets the TAC for fishing at exactly {f}: a yardstick that no manager could follow.",
        )


@dataclass(frozen=True)
class PastEffort:
    """A reference rule: each fleet keeps its "mean" or "highest" effort of the years `first` to `last`.

    In an age-structured OM this holds its fishing mortality or harvest rate at that level.
    """

    first: int
    last: int
    take: Literal["mean", "highest"] = "mean"
    shortcut: ClassVar[Shortcut] = EXACT

    def __post_init__(self) -> None:
        require_known("take", [self.take], ("mean", "highest"))
        require_number("first", self.first, 0)
        require_number("last", self.last, self.first)
        if self.first % 1 or self.last % 1:
            raise InputError(f"first and last must be whole years; got {self.first} and {self.last}.")

    def __call__(self, seen: Observations) -> Advice:
        estimate = seen.estimate_of(None)
        years, efforts = estimate.past_years, estimate.past_effort
        if not efforts or not years[0] <= self.first <= self.last <= years[-1]:
            raise InputError(f"This OM does not know the effort of {self.first}-{self.last}.")
        chosen, reduce = ((years >= self.first) & (years <= self.last), np.mean if self.take == "mean" else np.max)
        return Advice(effort={fleet: float(reduce(effort[chosen])) for fleet, effort in efforts.items()})

    def _words(self, terms: Terms) -> tuple[str, str]:
        level = "average" if self.take == "mean" else "highest"
        years = f"of {self.first}" if self.first == self.last else f"of {self.first}-{self.last}"
        return "Past effort", f"Holds each fleet at its {level} fishing effort {years}."

"""Limits on change, caps and floors, around any rule."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from mse import Advice, Observations, Procedure, Shortcut
from mse.support.arrays import Array
from mse.support.errors import InputError, require_number
from mse.vocabulary.orders import amount, require_advice


@dataclass(frozen=True)
class Limited:
    """A rule's advice, kept within shares of the last advice, and then between `floor` and `cap`.

    If any fleet has a TAC the limits are on the total TAC, and TACs by fleet are scaled in proportion. Otherwise
    they are on each fleet's effort. A TAC is compared only with the same fleets' last TAC, and an effort with the
    same fleet's last effort. Limits on change lapse where there is none, and after a closure, or the fishery could
    never reopen. Advice that is NaN, negative or infinite passes through, to be flagged.
    """

    rule: Procedure
    _: KW_ONLY
    max_increase: float | None = None
    max_decrease: float | None = None
    floor: float = 0.0
    cap: float | None = None

    def __post_init__(self) -> None:
        require_number("max_increase", self.max_increase or 0, 0)
        require_number("max_decrease", self.max_decrease or 0, 0, 1)
        require_number("floor", self.floor, 0)
        if self.cap is not None:
            require_number("cap", self.cap, self.floor)
        if not callable(self.rule):
            raise InputError(f"Limited needs a rule to wrap; got {self.rule!r}.")

    @property
    def shortcut(self) -> Shortcut | None:
        return getattr(self.rule, "shortcut", None)

    def __call__(self, seen: Observations) -> Advice:
        advice = require_advice(self.rule(seen))
        steps = dict(advice.steps)
        if advice.tac is None:
            return replace(advice, effort=self._effort(advice.effort, seen, steps), steps=steps)
        if not isinstance(advice.tac, Mapping):
            under_effort = advice.effort if isinstance(advice.effort, Mapping) else ()
            last = seen.last_tac_of(*(fleet for fleet in seen.fleets if fleet not in under_effort))
            return replace(advice, tac=self._limit(_usable("tac", advice.tac, seen), last, steps), steps=steps)
        parts = {fleet: _usable("tac", value, seen) for fleet, value in advice.tac.items()}
        total = sum(parts.values(), np.zeros(seen.replicates))
        limited = self._limit(total, seen.last_tac_of(*(seen.fleets if advice.effort is None else parts)), steps)
        by_fleet = {fleet: limited * share for fleet, share in _shares(parts, total, seen).items()}
        return replace(advice, tac=by_fleet, steps=steps)

    def _effort(self, given: Any, seen: Observations, steps: dict[str, Any]) -> Array | dict[str, Array]:
        if not isinstance(given, Mapping):
            last = {fleet: seen.last_effort_of(fleet) for fleet in seen.fleets}
            lowest, highest = np.fmin.reduce(list(last.values())), np.fmax.reduce(list(last.values()))
            if not np.any(lowest < highest):
                return self._limit(_usable("effort", given, seen), highest, steps)
            given = {fleet: given for fleet, effort in last.items() if not np.isnan(effort).all()}
        return {
            fleet: self._limit(_usable("effort", effort, seen), seen.last_effort_of(fleet), steps, f" ({fleet})")
            for fleet, effort in given.items()
        }

    def _limit(self, wanted: Array, last: Array, steps: dict[str, Any], whose: str = "") -> Array:
        """`wanted` within all the limits, with the working added to `steps`. `last` is NaN where there is none."""
        low = 0.0 if self.max_decrease is None else np.where(last > 0, last * (1 - self.max_decrease), 0.0)
        high = np.inf if self.max_increase is None else np.where(last > 0, last * (1 + self.max_increase), np.inf)
        steady = np.clip(wanted, low, high)
        limited = steady.clip(self.floor, self.cap)
        working = {"Before limits": wanted, "Within the limits on change": steady, "Within floor and cap": limited}
        steps |= {name + whose: value for name, value in working.items()}
        return limited


def _usable(control: str, value: Any, seen: Observations) -> Array:
    values = amount(control, value, seen.replicates)
    return np.where((values >= 0) & (values < np.inf), values, np.nan)


def _shares(parts: Mapping[str, Array], total: Array, seen: Observations) -> dict[str, Array]:
    """Each fleet's share of the advice. Where the rule gave none at all, its share of the last five years' catch."""
    if (nothing := total == 0).any():
        parts = {
            fleet: np.where(nothing, sum(seen.catch(fleet, last=5).T) + 1e-100, value) for fleet, value in parts.items()
        }
        total = np.where(nothing, sum(parts.values()), total)
    return {fleet: value / total for fleet, value in parts.items()}

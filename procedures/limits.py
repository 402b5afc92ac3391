"""Limits on change, caps and floors, around any rule."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from mse import Advice, Observations, Procedure, Shortcut
from mse.arrays import Array
from mse.errors import InputError, require_number
from mse.simulation.orders import amount, require_advice


@dataclass(frozen=True)
class Limited:
    """A rule's total advice, kept within shares of the last advice, and then between `floor` and `cap`.

    The limits are on the TAC if any fleet has one, and otherwise on effort; advice by fleet is scaled in
    proportion. Limits on change lapse after a closure, or the fishery could never reopen. Advice that is NaN,
    negative or infinite passes through, to be flagged.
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
        given = getattr(advice, advice.control)
        parts = given if isinstance(given, Mapping) else {"": given}
        parts = {fleet: amount(advice.control, value, seen.replicates) for fleet, value in parts.items()}
        valid = np.all([(value >= 0) & (value < np.inf) for value in parts.values()], axis=0)
        total = np.where(valid, sum(np.where(valid, value, 0) for value in parts.values()), np.nan)
        steady = self._within_change(total, seen) if seen.last_control == advice.control else total
        limited = steady.clip(self.floor, self.cap)
        steps = {"Before limits": total, "Within the limits on change": steady, "Within floor and cap": limited}
        result: Any = limited
        if isinstance(given, Mapping):
            result = {fleet: limited * share for fleet, share in _shares(parts, total, seen).items()}
        return replace(advice, **{advice.control: result}, steps={**advice.steps, **steps})

    def _within_change(self, total: Array, seen: Observations) -> Array:
        last = seen.last_advice
        low = last * (1 - (1.0 if self.max_decrease is None else self.max_decrease))
        high = np.inf if self.max_increase is None else np.where(last > 0, last * (1 + self.max_increase), np.inf)
        return np.clip(total, low, high)


def _shares(parts: Mapping[str, Array], total: Array, seen: Observations) -> dict[str, Array]:
    """Each fleet's share of the advice. Where the rule gave none at all, its share of the last five years' catch."""
    if (nothing := total == 0).any():
        parts = {
            fleet: np.where(nothing, sum(seen.catch(fleet, last=5).T) + 1e-100, value) for fleet, value in parts.items()
        }
        total = np.where(nothing, sum(parts.values()), total)
    return {fleet: value / total for fleet, value in parts.items()}

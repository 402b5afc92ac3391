"""A level of the stock below which management changes."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import TypeAlias

import numpy as np

from mse import Observations
from mse.support.arrays import Array, Mask
from mse.support.errors import InputError, require_number, require_whole
from mse.support.phrases import Terms, figure
from procedures.reading import index_words, latest
from procedures.shortcut import estimate_for

Condition: TypeAlias = Callable[[Observations], Mask]  # a `Trigger`, or a function that marks replicates


@dataclass(frozen=True)
class Trigger:
    """Marks the replicates in which an index is below `level`: its mean over the last `years`, or else its latest.

    With no `series` it goes by a shortcut rule's estimate of biomass, of one `stock` if there are several.
    """

    level: float
    series: str | None = None
    _: KW_ONLY
    years: int = 1
    stock: str | None = None

    def __post_init__(self) -> None:
        require_number("The level of a trigger", self.level, 0)
        require_whole("years", self.years, 1)
        if self.series is not None and self.stock is not None:
            raise InputError("A Trigger goes by a series or by the estimate of a stock. Give only one.")

    def __call__(self, seen: Observations) -> Mask:
        return self._status(seen) < self.level

    def _status(self, seen: Observations) -> Array:
        if self.series is None:
            return estimate_for(seen, self.stock).biomass
        mean = seen.mean(self.series, last=self.years)
        return np.where(gaps, latest(seen.index(self.series)), mean) if (gaps := np.isnan(mean)).any() else mean


def require_condition(name: str, condition: object) -> None:
    if condition is not None and (not callable(condition) or isinstance(condition, type)):
        raise InputError(f"{name} must be a Trigger(level, series), or a function of seen; got {condition!r:.80}.")


def condition_words(condition: Condition, terms: Terms) -> str:
    """A clause that can follow "if" or "while"."""
    if type(condition) is not Trigger:
        return "the study's own condition holds"
    if condition.series is not None:
        return f"{index_words(condition.series, condition.years)} is below {figure(condition.level)}"
    whose = f" of stock {condition.stock}" if condition.stock else ""
    return f"the estimated {terms.biomass}{whose} is below {terms.amount('biomass', condition.level)}"


def holds(name: str, condition: Condition, seen: Observations) -> Mask:
    """(replicate,) where the condition is met."""
    met = np.asarray(condition(seen))
    if met.dtype != bool or met.shape not in ((), (seen.replicates,)):
        raise InputError(
            f"{name} must give True or False for each replicate, with shape ({seen.replicates},); "
            f"got {met.dtype} of shape {met.shape}."
        )
    return np.broadcast_to(met, seen.replicates)

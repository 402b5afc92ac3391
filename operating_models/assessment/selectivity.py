"""Selectivity curves over age, or over length in cm when there are length data. Each is scaled to peak at 1.

The values given are where the search starts. Those named in `fixed` stay as given, and so do all the values
of a fleet that has no composition data.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, fields
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from mse.fitting.parameters import Estimated
from mse.support.arrays import Array
from mse.support.errors import InputError, require_known, require_number


@dataclass(frozen=True)
class Selectivity:
    fixed: Collection[str] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        require_known("selectivity parameter", self.fixed, self.values())
        for name, value in self.values().items():
            for each in np.ravel(value).tolist():
                require_number(name, each, *((0,) if "width" in name else ()), exclusive=True)

    def values(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)[1:]}

    def parameters(self, sizes: Array) -> dict[str, Estimated]:
        """Widths lie between a fifth of a bin and twice the range; places within half the range beyond its ends."""
        step, span = np.diff(sizes).min(), np.ptp(sizes)
        found = {}
        for name, start in self.values().items():
            if name not in self.fixed:
                low, high = (step / 5, 2 * span) if "width" in name else (sizes[0] - span / 2, sizes[-1] + span / 2)
                require_number(f"The start of {type(self).__name__}.{name}", start, low, high, exclusive=True)
                found[name] = Estimated(start, low, high, log="width" in name, nuisance=True)
        return found

    def curve(self, sizes: Array, estimates: dict[str, Any] | None = None, xp: ModuleType = np) -> Any:
        """Estimates may be columns, for several curves of this form at once."""
        log_curve = self._log_curve(sizes, xp, SimpleNamespace(**self.values() | (estimates or {})))
        return xp.exp(log_curve - log_curve.max(axis=-1, keepdims=True))

    def _log_curve(self, x: Array, xp: ModuleType, p: Any) -> Any:
        raise NotImplementedError


@dataclass(frozen=True)
class Logistic(Selectivity):
    """1 / (1 + exp(-(x - middle) / width))."""

    middle: float
    width: float

    def _log_curve(self, x: Array, xp: ModuleType, p: Any) -> Any:
        return -xp.logaddexp(0.0, -(x - p.middle) / p.width)


@dataclass(frozen=True)
class DoubleLogistic(Selectivity):
    """A logistic that rises through `rise`, times one that falls through `fall`."""

    rise: float
    rise_width: float
    fall: float
    fall_width: float

    def _log_curve(self, x: Array, xp: ModuleType, p: Any) -> Any:
        return -xp.logaddexp(0.0, -(x - p.rise) / p.rise_width) - xp.logaddexp(0.0, (x - p.fall) / p.fall_width)


@dataclass(frozen=True)
class DoubleNormal(Selectivity):
    """2^(-((x - peak) / width)^2), with one width either side of the peak: it halves a width away."""

    peak: float
    left_width: float
    right_width: float

    def _log_curve(self, x: Array, xp: ModuleType, p: Any) -> Any:
        return -np.log(2) * ((x - p.peak) / xp.where(x < p.peak, p.left_width, p.right_width)) ** 2


@dataclass(frozen=True)
class FreeSelectivity(Selectivity):
    """A value for each age or bin from the first; later ones take the last value.

    Only ratios matter, so the highest starting value is held and the others are estimated against it.
    """

    levels: Sequence[float]

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.levels) < 2 or min(self.levels) < 0 or not max(self.levels):
            raise InputError(
                f"Free selectivity needs two or more levels, none negative and not all 0; got {self.levels}."
            )

    def parameters(self, sizes: Array) -> dict[str, Estimated]:
        others = np.delete(self.levels, np.argmax(self.levels)) / max(self.levels)
        return {} if self.fixed else {"levels": Estimated(np.maximum(others, 1e-3), 1e-5, 1e3, log=True, nuisance=True)}

    def curve(self, sizes: Array, estimates: dict[str, Any] | None = None, xp: ModuleType = np) -> Any:
        if len(self.levels) > len(sizes):
            raise InputError(f"Free selectivity has {len(self.levels)} levels for {len(sizes)} ages or bins.")
        levels = (
            xp.insert(estimates["levels"], int(np.argmax(self.levels)), 1.0) if estimates else np.array(self.levels)
        )
        return (levels / levels.max())[np.minimum(np.arange(len(sizes)), len(self.levels) - 1)]

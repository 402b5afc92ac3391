"""Estimated parameters, their bounds and priors, and the unbounded scale on which they are searched."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from types import ModuleType
from typing import Any

import numpy as np

from mse.support.arrays import Array
from mse.support.errors import InputError, require_number

HALF_LOG_2PI = 0.5 * math.log(2 * math.pi)


def normal_cost(residual: Any, sd: Any, xp: ModuleType) -> Any:
    """-ln of the normal density."""
    return HALF_LOG_2PI + xp.log(sd) + 0.5 * (residual / sd) ** 2


@dataclass(frozen=True)
class Normal:
    """A normal prior, with this `mean` and `sd`."""

    mean: float
    sd: float

    def __post_init__(self) -> None:
        require_number("A prior's sd", self.sd, 0, exclusive=True)

    def cost(self, x: Any, xp: ModuleType) -> Any:
        return normal_cost(x - self.mean, self.sd, xp)


@dataclass(frozen=True)
class LogNormal:
    """A prior: ln x is normal about ln `median`, with this `sd`."""

    median: float
    sd: float

    def __post_init__(self) -> None:
        require_number("A prior's median", self.median, 0, exclusive=True)
        require_number("A prior's sd", self.sd, 0, exclusive=True)

    def cost(self, x: Any, xp: ModuleType) -> Any:
        return normal_cost(xp.log(x / self.median), self.sd, xp) + xp.log(x)


@dataclass(frozen=True)
class InverseGamma:
    """A prior for an sd, whose square is inverse gamma."""

    shape: float
    scale: float

    def __post_init__(self) -> None:
        require_number("A prior's shape", self.shape, 0, exclusive=True)
        require_number("A prior's scale", self.scale, 0, exclusive=True)

    def cost(self, x: Any, xp: ModuleType) -> Any:
        return (2 * self.shape + 1) * xp.log(x) + self.scale / x**2


@dataclass(frozen=True, eq=False)
class Estimated:
    """A parameter, or an array of them, to estimate from `start`, within both bounds or none.

    prior: by default flat between the bounds.
    log: work with ln x. The default prior is then flat in ln x, and the mode is that of ln x.
    nuisance: it may end on a bound, or undetermined, with no warning, as the limb of a selectivity curve may.
    """

    start: float | Array
    low: float = -math.inf
    high: float = math.inf
    _: KW_ONLY
    prior: Normal | LogNormal | InverseGamma | None = None
    log: bool = False
    nuisance: bool = False

    def __post_init__(self) -> None:
        if math.isfinite(self.low) != math.isfinite(self.high) or (self.log and not self.low > 0):
            raise InputError(
                f"A parameter needs both bounds or none, and positive ones if log; got {self.low}, {self.high}."
            )
        if not np.all((self.low < np.asarray(self.start)) & (np.asarray(self.start) < self.high)):
            raise InputError(
                f"A start of {self.start} must lie strictly between its bounds {self.low} and {self.high}."
            )


def start_of(value: "float | Estimated") -> Any:
    return value.start if isinstance(value, Estimated) else value


class Space:
    """Named parameters as one vector u, in which a bounded one is the logit of its place between the bounds."""

    def __init__(self, parameters: Mapping[str, Estimated]) -> None:
        self.parameters = dict(parameters)
        self.slices: dict[str, slice] = {}
        self.names: list[str] = []
        for name, each in parameters.items():
            self.slices[name] = slice(len(self.names), len(self.names) + np.size(each.start))
            self.names += [f"{name}[{i}]" for i in range(np.size(each.start))] if np.ndim(each.start) else [name]

        def spread(attribute: str) -> Any:
            sizes = [np.size(each.start) for each in parameters.values()]
            return np.repeat([getattr(each, attribute) for each in parameters.values()], sizes)

        self.bounded, self.nuisance, self._log = np.isfinite(spread("low")), spread("nuisance"), spread("log")
        self._low = self._working(np.where(self.bounded, spread("low"), 1.0))
        self._high = self._working(np.where(self.bounded, spread("high"), 2.0))

    def _working(self, x: Array) -> Array:
        return np.where(self._log, np.log(np.where(self._log, x, 1.0)), x)

    def start(self, values: Mapping[str, Any] | None = None) -> Array:
        """u at the given values, and at their starts for the other parameters."""
        given = [np.ravel((values or {}).get(name, each.start)) for name, each in self.parameters.items()]
        x = self._working(np.concatenate(given, dtype=float))
        logit = np.log(np.maximum(x - self._low, 1e-300)) - np.log(np.maximum(self._high - x, 1e-300))
        return np.where(self.bounded, logit, x)

    def unpack(self, u: Any, xp: ModuleType) -> tuple[dict[str, Any], Any, Any]:
        """The values by name, -ln of their prior density, and ln of the Jacobian that a posterior of u needs."""
        log_place, log_rest = -xp.logaddexp(0.0, -u), -xp.logaddexp(0.0, u)
        x = xp.where(self.bounded, self._low + (self._high - self._low) * xp.exp(log_place), u)
        natural = xp.where(self._log, xp.exp(x * self._log), x)
        parts = xp.split(natural, [each.stop for each in self.slices.values()][:-1])
        values, cost = {}, 0.0
        for (name, each), part in zip(self.parameters.items(), parts, strict=True):
            values[name] = part.reshape(np.shape(each.start))
            if each.prior:
                cost += (each.prior.cost(part, xp) - (xp.log(part) if each.log else 0.0)).sum()
        return values, cost, (self.bounded * (log_place + log_rest)).sum()

"""Stock-recruit curves, written once for the simulator (NumPy) and for the assessments (JAX)."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from types import ModuleType
from typing import Any, Literal, get_args

import numpy as np

from mse.support.arrays import Array
from mse.support.errors import InputError, require_known, require_number, require_whole

Curve = Literal["beverton_holt", "ricker", "hockey_stick"]


def relative_recruitment(curve: Curve, depletion: Any, steepness: Any, xp: ModuleType = np) -> Any:
    """R / R0 at d = B / B0. Steepness h is its value at d = 0.2.

    Beverton-Holt: 4 h d / (1 - h + (5 h - 1) d). Ricker: d (5 h)^(1.25 (1 - d)).
    Hockey stick: min(1, 5 h d), so the break is at B = 0.2 B0 / h, and h above 1 puts it below 0.2 B0.
    """
    if curve == "beverton_holt":
        return 4 * steepness * depletion / xp.maximum(1 - steepness + (5 * steepness - 1) * depletion, 1e-300)
    if curve == "ricker":
        return depletion * xp.exp(1.25 * xp.log(5 * steepness) * (1 - depletion))
    return xp.minimum(1.0, 5 * steepness * depletion)


def equilibrium_depletion(curve: Curve, spawning_ratio: Any, steepness: Any) -> Any:
    """The d that solves d = p R(d) / R0, where p is spawners per recruit over B0 / R0. Zero past collapse."""
    if curve == "beverton_holt":
        depletion = (4 * steepness * spawning_ratio - (1 - steepness)) / (5 * steepness - 1)
    elif curve == "ricker":
        depletion = 1 + np.log(np.maximum(spawning_ratio, 1e-300)) / (1.25 * np.log(5 * steepness))
    else:
        depletion = np.where(5 * steepness * spawning_ratio >= 1, spawning_ratio, 0.0)
    return np.maximum(depletion, 0.0)


def require_steepness(curve: Curve, steepness: float | Array) -> None:
    require_known("stock-recruit curve", [curve], get_args(Curve))
    highest = 1.0 if curve == "beverton_holt" else np.inf
    if not np.all((np.asarray(steepness) > 0.2) & (np.asarray(steepness) <= highest)):
        limit = " and at most 1" if curve == "beverton_holt" else ""
        raise InputError(f"The steepness of a {curve} curve must be above 0.2{limit}; got {steepness}.")


@dataclass(frozen=True, eq=False)
class StockRecruit:
    """R(y) = k R0 f(B(y - lag) / (k B0)) exp(e(y) - sd^2 / 2), with f from `relative_recruitment`.

    R0, B0, steepness, last_deviation and the regimes' k are numbers, or have one value per draw.
    sd, autocorrelation: of the stationary AR(1) series e.
    last_deviation: e in the last past year, from which the series goes on.
    last_deviation_sd: how far each replicate's own last e may lie from that, where it was not estimated.
    lag: years from spawning to recruitment at the first age.
    regimes: {first year of recruits: k}. Before the first regime k is 1.
    """

    R0: float | Array
    B0: float | Array
    steepness: float | Array
    _: KW_ONLY
    curve: Curve = "beverton_holt"
    sd: float = 0.0
    autocorrelation: float = 0.0
    last_deviation: float | Array = 0.0
    last_deviation_sd: float = 0.0
    lag: int = 1
    regimes: Mapping[int, float | Array] = field(default_factory=dict)

    def __post_init__(self) -> None:
        require_steepness(self.curve, self.steepness)
        for name, value in (("R0", self.R0), ("B0", self.B0), *(("A regime", k) for k in self.regimes.values())):
            require_number(name, float(np.min(value)), 0, exclusive=True)
        require_number("The sd of recruitment", self.sd, 0)
        require_number("last_deviation_sd", self.last_deviation_sd, 0)
        require_number("The autocorrelation of recruitment", self.autocorrelation, -1, 1, exclusive=True)
        require_whole("The lag of recruitment", self.lag, 0)

    def scale(self, year: float) -> float | Array:
        """k of the regime in force for the recruits of `year`."""
        started = [first for first in self.regimes if first <= year]
        return self.regimes[max(started)] if started else 1.0

    def expected(self, spawners: float | Array, year: int) -> Any:
        """Mean recruits in `year` from the spawning biomass `lag` years before."""
        scale = self.scale(year)
        return scale * self.R0 * relative_recruitment(self.curve, spawners / (scale * self.B0), self.steepness)

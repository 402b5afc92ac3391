"""Stock-recruit curves, written once for the simulator (NumPy) and for the assessments (JAX)."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from types import ModuleType
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import NDArray

from mse.support.arrays import Array, Integers
from mse.support.errors import InputError, require_known, require_number, require_whole

Curve = Literal["beverton_holt", "ricker", "hockey_stick"]  # those that can be fitted
FurtherCurve = Literal["flat_top", "survivorship", "shepherd", "ricker_power", "floored_hockey_stick"]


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


def _further_recruitment(curve: Curve | FurtherCurve, depletion: Any, steepness: Any, shape: Any) -> Any:
    """As `relative_recruitment`, for Stock Synthesis's other curves too. The third parameter, `shape`, is c.

    Flat top: Beverton-Holt, and 1 above B0. Floored hockey stick: min(1, c + 5 (h - c) d).
    Survivorship (Taylor et al. 2013): d (5 h)^((1 - d^c) / (1 - 0.2^c)).
    Shepherd: 5 h (1 - 0.2^c) d / (1 - 5 h 0.2^c + (5 h - 1) d^c).
    Ricker-power: d (5 h)^((1.25 (1 - d))^c), and 1 above B0.
    """
    if curve == "flat_top":
        return relative_recruitment("beverton_holt", np.minimum(depletion, 1.0), steepness)
    if curve == "floored_hockey_stick":
        return np.minimum(1.0, shape + 5 * (steepness - shape) * depletion)
    if curve == "survivorship":
        return depletion * (5 * steepness) ** ((1 - depletion**shape) / (1 - 0.2**shape))
    if curve == "shepherd":
        crowding = 1 - 5 * steepness * 0.2**shape + (5 * steepness - 1) * depletion**shape
        return 5 * steepness * (1 - 0.2**shape) * depletion / np.maximum(crowding, 1e-300)
    if curve == "ricker_power":
        depletion = np.minimum(depletion, 1.0)
        return depletion * (5 * steepness) ** ((1.25 * (1 - depletion)) ** shape)
    return relative_recruitment(curve, depletion, steepness)


def _further_depletion(curve: Curve | FurtherCurve, ratio: Any, steepness: Any, shape: Any) -> Any:
    """As `equilibrium_depletion`, likewise."""
    if curve == "flat_top":
        return np.minimum(equilibrium_depletion("beverton_holt", ratio, steepness), ratio)
    if curve == "floored_hockey_stick":
        slope = 5 * (steepness - shape) * ratio
        return np.where(shape + slope >= 1, ratio, ratio * shape / np.maximum(1 - slope, 1e-300))
    if curve == "shepherd":
        surplus = 5 * steepness * (1 - 0.2**shape) * ratio - (1 - 5 * steepness * 0.2**shape)
        return (np.maximum(surplus, 0.0) / (5 * steepness - 1)) ** (1 / shape)
    if curve == "survivorship" or curve == "ricker_power":
        needed = -np.log(np.maximum(ratio, 1e-300)) / np.log(5 * steepness)  # the exponent of 5 h that replaces
        if curve == "survivorship":
            return np.maximum(1 - needed * (1 - 0.2**shape), 0.0) ** (1 / shape)
        return np.where(ratio > 1, ratio, np.maximum(1 - 0.8 * np.maximum(needed, 0.0) ** (1 / shape), 0.0))
    return equilibrium_depletion(curve, ratio, steepness)


def require_steepness(curve: Curve, steepness: float | Array) -> None:
    require_known("stock-recruit curve", [curve], get_args(Curve))
    _require_steepness_up_to(1.0 if curve == "beverton_holt" else np.inf, curve, steepness)


def _require_steepness_up_to(highest: float | Array, curve: str, steepness: float | Array) -> None:
    if not np.all((np.asarray(steepness) > 0.2) & (np.asarray(steepness) <= highest)):
        limit = f" and at most {np.min(highest):g}" if np.min(highest) < np.inf else ""
        raise InputError(f"The steepness of a {curve} curve must be above 0.2{limit}; got {steepness}.")


def _require_curve(curve: Curve | FurtherCurve, steepness: float | Array, shape: float | Array | None) -> None:
    require_known("stock-recruit curve", [curve], (*get_args(Curve), *get_args(FurtherCurve)))
    if curve in (*get_args(Curve), "flat_top"):
        if shape is not None:
            raise InputError(f"A {curve} curve has no third parameter; got shape={shape}.")
        _require_steepness_up_to(1.0 if curve in ("beverton_holt", "flat_top") else np.inf, curve, steepness)
    elif shape is None:
        raise InputError(f"A {curve} curve needs its third parameter, shape.")
    else:
        for value in (np.min(shape), np.max(shape)):
            require_number(f"The shape of a {curve} curve", float(value), 0, exclusive=True)
        if curve == "floored_hockey_stick" and np.any((shape >= 1) | (steepness < 0.2 + 0.8 * shape - 1e-12)):
            raise InputError("A floored_hockey_stick must rise from its floor, and reach R0 at or below B0.")
        _require_steepness_up_to(0.2 ** (1 - shape) + 1e-12 if curve == "shepherd" else np.inf, curve, steepness)


def _extremes(values: Any) -> tuple[Any, ...]:
    return (float(values.min()), float(values.max())) if isinstance(values, np.ndarray) else (values,)


@dataclass(frozen=True, eq=False)
class StockRecruit:
    """R(y) = k R0 f(B(y - lag) / (k B0)) exp(e(y) - sd^2 / 2), where f is the curve of R / R0 on B / B0.

    R0, B0, steepness, shape, sd, autocorrelation, last_deviation and the regimes' k are numbers, or have one value
    per draw.
    curve: a name, or an array with one for each draw, among those that can be fitted.
    shape: the third parameter of a curve that has one.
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
    curve: Curve | FurtherCurve | NDArray[np.str_] = "beverton_holt"
    shape: float | Array | None = None
    sd: float | Array = 0.0
    autocorrelation: float | Array = 0.0
    last_deviation: float | Array = 0.0
    last_deviation_sd: float = 0.0
    lag: int = 1
    regimes: Mapping[int, float | Array] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if isinstance(self.curve, str):
            _require_curve(self.curve, self.steepness, self.shape)
        elif np.ndim(self.curve) != 1 or np.shape(self.curve) != np.shape(self.steepness) or self.shape is not None:
            raise InputError("A mix of curves needs a name and a steepness for each draw, and has no third parameter.")
        for form, draws in self._forms.items():
            require_steepness(form, np.asarray(self.steepness)[draws])
        for name, value in (("R0", self.R0), ("B0", self.B0), *(("A regime", k) for k in self.regimes.values())):
            require_number(name, float(np.min(value)), 0, exclusive=True)
        require_number("last_deviation_sd", self.last_deviation_sd, 0)
        for sd in _extremes(self.sd):
            require_number("The sd of recruitment", sd, 0)
        for autocorrelation in _extremes(self.autocorrelation):
            require_number("The autocorrelation of recruitment", autocorrelation, -1, 1, exclusive=True)
        require_whole("The lag of recruitment", self.lag, 0)

    @cached_property
    def _forms(self) -> dict[Any, Integers]:
        """The draws of each curve in a mix. Empty if there is one curve."""
        if isinstance(self.curve, str):
            return {}
        return {str(name): np.flatnonzero(self.curve == name) for name in np.unique(self.curve)}

    def _on_curve(self, function: Callable[..., Any], values: Any) -> Any:
        """`function` of the curve's name, `values`, steepness and shape. Draws are last."""
        if not self._forms:
            return function(self.curve, values, self.steepness, self.shape)
        values, steepness = np.broadcast_arrays(values, self.steepness)
        result = np.empty(values.shape)
        for form, draws in self._forms.items():
            result[..., draws] = function(form, values[..., draws], steepness[..., draws], None)
        return result

    def scale(self, year: float) -> float | Array:
        """k of the regime in force for the recruits of `year`."""
        started = [first for first in self.regimes if first <= year]
        return self.regimes[max(started)] if started else 1.0

    def expected(self, spawners: float | Array, year: int) -> Any:
        """Mean recruits in `year` from the spawning biomass `lag` years before."""
        scale = self.scale(year)
        depletion = spawners / (scale * self.B0)
        return scale * self.R0 * self._on_curve(_further_recruitment, depletion)

    def sustained(self, spawners_per_recruit: Array) -> Array:
        """The spawning biomass at equilibrium in the last regime."""
        ratio = spawners_per_recruit * self.R0 / self.B0
        return self.scale(np.inf) * self.B0 * self._on_curve(_further_depletion, ratio)

    def picked(self, pick: Callable[[Array], Array]) -> "StockRecruit":
        """With `pick` applied to each parameter of the mean curve that has one value per draw."""

        def own(values: Any) -> Any:
            return pick(np.asarray(values, dtype=float)) if np.ndim(values) else values

        parameters = {name: own(getattr(self, name)) for name in ("R0", "B0", "steepness", "shape")}
        if self._forms:
            names, codes = np.unique(self.curve, return_inverse=True)
            chosen = names[own(codes).astype(np.int64)]
            parameters["curve"] = chosen if np.ndim(chosen) else str(chosen)
        return replace(self, **parameters, regimes={year: own(scale) for year, scale in self.regimes.items()})

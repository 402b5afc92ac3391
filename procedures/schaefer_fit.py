"""Schaefer fits for `ProductionModelRule`: a compiled objective, minimised for all replicates at once by SciPy.

The best K for each r is found first, and then the best r. Two bracketed searches in one dimension are slower
than Gauss-Newton steps, but the best fit often lies beside the K at which the stock crashes, where those stall.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize.elementwise import find_minimum

from mse.support.arrays import Array, Integers, Mask
from mse.support.compiled import kernel

FLOOR = 0.01  # of K: a stock that falls this low has crashed
LARGEST = 1000.0  # K over the highest catch: past it the data say nothing of the stock's size
R_LIMITS = (0.01, 1.9)
STEP = 0.5  # of the grid of ln K
CRASHED = 1e9


@kernel
def _misfit(r: float, K: float, catch: Array, log_index: Array, start: float) -> tuple[float, float]:
    """The sum of squared log residuals, with each catchability at its best, and B / K after the last catch."""
    depletion, sums = start, np.zeros((len(log_index), 3))
    for t in range(len(catch) + 1):
        log_depletion = np.nan
        for i in range(len(log_index)):
            if np.isfinite(log_index[i, t]):
                log_depletion = np.log(depletion) if np.isnan(log_depletion) else log_depletion
                residual = log_index[i, t] - log_depletion
                sums[i, 0], sums[i, 1], sums[i, 2] = sums[i, 0] + 1, sums[i, 1] + residual, sums[i, 2] + residual**2
        if t < len(catch):
            depletion += r * depletion * (1 - depletion) - catch[t] / K
        if depletion < FLOOR:
            return CRASHED, np.nan
    total = 0.0
    for i in range(len(sums)):
        total += sums[i, 2] - sums[i, 1] ** 2 / max(sums[i, 0], 1.0)
    return total, depletion


@kernel
def _misfits(log_r: Array, log_k: Array, which: Integers, catch: Array, log_index: Array, start: float) -> Array:
    found = np.empty((2, len(which)))
    for j, i in enumerate(which):
        found[0, j], found[1, j] = _misfit(np.exp(log_r[j]), np.exp(log_k[j]), catch[i], log_index[i], start)
    return found


def _minimum(cost: Callable[..., Array], grid: Array, tolerance: float, *arguments: Any) -> tuple[Array, Array, Mask]:
    """For each column of `grid`: where `cost` is lowest, that cost, and whether it lies inside the grid."""
    costs = np.array([cost(row, *arguments) for row in grid])
    best, columns = costs.argmin(axis=0), np.arange(grid.shape[1])
    x, lowest, inside = grid[best, columns], costs[best, columns], (best > 0) & (best < len(grid) - 1)
    if inside.any():
        bracket = tuple(grid[best[inside] + shift, columns[inside]] for shift in (-1, 0, 1))
        tolerances = {"xatol": tolerance, "xrtol": 0}
        found = find_minimum(cost, bracket, args=tuple(each[inside] for each in arguments), tolerances=tolerances)
        x[inside], lowest[inside], inside[inside] = found.x, found.f_x, found.success
    return x, lowest, inside


def fit_each(catch: Array, index: Array, r: float, r_sd: float, index_sd: float, start: float) -> Array:
    """r, K, and biomass after the last catch, each (replicate,) and NaN where the fit failed.

    `catch` is (replicate, year) and `index` (replicate, series, year), from the same first year. The index runs one
    year further, to that advised on.
    """
    with np.errstate(divide="ignore"):
        log_index = np.log(index)
    data = np.array(catch, order="C"), np.ascontiguousarray(log_index), float(start)
    contrasts = np.maximum(np.isfinite(log_index).sum(axis=2) - 1, 0).sum(axis=1)
    usable = np.flatnonzero((contrasts >= 2) & (catch.max(axis=1) > 0))

    def misfits(log_k: Array, log_r: Array, which: Any) -> Array:
        return _misfits(np.array(log_r), np.array(log_k), which.astype(np.int64), *data)

    def best_k(log_r: Array, which: Any) -> tuple[Array, Array, Mask]:
        grid = np.arange(0, np.log(LARGEST), STEP)[:, None] + np.log(catch[which.astype(np.int64)].max(axis=1))
        return _minimum(lambda *given: misfits(*given)[0], grid, 1e-7, log_r, which)

    def profile(log_r: Array, which: Any) -> Array:
        return best_k(log_r, which)[1] / index_sd**2 + ((log_r - np.log(r)) / r_sd) ** 2

    span = np.clip(np.log(r) + np.array([-5, 5]) * r_sd, *np.log(R_LIMITS))
    grid = np.repeat(np.linspace(span[0], span[1], 9)[:, None], len(usable), axis=1)
    log_r, _, found_r = _minimum(profile, grid, 1e-5, usable)
    log_k, _, found_k = best_k(log_r, usable)
    fits = np.full((3, len(catch)), np.nan)
    estimates = np.exp(log_r), np.exp(log_k), np.exp(log_k) * misfits(log_k, log_r, usable)[1]
    fits[:, usable] = np.where(found_r & found_k, estimates, np.nan)
    return fits

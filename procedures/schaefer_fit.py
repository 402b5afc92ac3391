"""Schaefer fits for `ProductionModelRule`: compiled residuals and derivatives, solved by MINPACK."""

import warnings

import numpy as np
from scipy.optimize import leastsq

from mse.arrays import Array
from mse.compiled import kernel

FLOOR = 0.01  # of K: a fit whose stock falls this low has failed
LARGEST = 1000.0  # K over the highest catch: past it the data say nothing of the stock's size


@kernel
def _trajectory(x: Array, catch: Array, start: float) -> Array:
    """Rows: B / K by year, and its derivatives in x = (ln r, ln K). Below FLOOR it tapers, and stays positive."""
    r, inverse_k = np.exp(x[0]), np.exp(-x[1])
    path = np.zeros((3, len(catch) + 1))
    path[0, 0] = start
    for t in range(len(catch)):
        p = path[0, t]
        growth, taken, carried = r * p * (1 - p), catch[t] * inverse_k, 1 + r * (1 - 2 * p)
        following, scale = p + growth - taken, 1.0
        if following < FLOOR:
            following = FLOOR / (2 - following / FLOOR)
            scale = (following / FLOOR) ** 2
        path[0, t + 1] = following
        path[1, t + 1] = scale * (carried * path[1, t] + growth)
        path[2, t + 1] = scale * (carried * path[2, t] + taken)
    return path


@kernel
def _misfit(x: Array, catch: Array, log_index: Array, settings: Array) -> Array:
    """Rows: the scaled residuals, with each catchability at its best, and their derivatives in x."""
    prior_r, prior_sd, index_sd, start = settings
    path = _trajectory(x, catch, start)
    series, years = log_index.shape
    rows = np.zeros((3, series * years + 2))  # MINPACK wants as many residuals as parameters, whatever the data
    for i in range(series):
        first, count, sums = i * years, 0, np.zeros(3)
        for t in range(years):
            if np.isfinite(log_index[i, t]):
                count += 1
                rows[0, first + t] = np.log(path[0, t]) - log_index[i, t]
                rows[1, first + t], rows[2, first + t] = path[1, t] / path[0, t], path[2, t] / path[0, t]
                for k in range(3):
                    sums[k] += rows[k, first + t]
        for t in range(years):
            if np.isfinite(log_index[i, t]):
                for k in range(3):
                    rows[k, first + t] = (rows[k, first + t] - sums[k] / count) / index_sd
    rows[0, -1], rows[1, -1] = (x[0] - np.log(prior_r)) / prior_sd, 1 / prior_sd
    return rows


@kernel
def _residuals(x: Array, catch: Array, log_index: Array, settings: Array) -> Array:
    return _misfit(x, catch, log_index, settings)[0]


@kernel
def _jacobian(x: Array, catch: Array, log_index: Array, settings: Array) -> Array:
    return _misfit(x, catch, log_index, settings)[1:]


@kernel
def _first_guess(catch: Array, log_index: Array, settings: Array) -> Array:
    """The best K on a coarse grid at the prior's r, among those that survive the catches."""
    x = np.array([np.log(settings[0]), np.log(LARGEST * catch.max())])
    best, lowest = x.copy(), np.inf
    while _trajectory(x, catch, settings[3])[0].min() > FLOOR and x[1] > np.log(catch.max()):
        cost = np.square(_residuals(x, catch, log_index, settings)).sum()
        if cost < lowest:
            best, lowest = x.copy(), cost
        x[1] -= 0.4
    return best


def fit_each(catch: Array, index: Array, r: float, r_sd: float, index_sd: float, start: float) -> Array:
    """r, K, and biomass after the last catch, each (replicate,) and NaN where the fit failed.

    `catch` is (replicate, year) and `index` (replicate, series, year), from the same first year.
    """
    settings, catch = np.array([r, r_sd, index_sd, start]), np.ascontiguousarray(catch)
    fits = np.full((3, len(catch)), np.nan)
    with np.errstate(divide="ignore"):
        log_index = np.ascontiguousarray(np.log(index))
    contrasts = np.maximum(np.isfinite(log_index).sum(axis=2) - 1, 0).sum(axis=1)
    with warnings.catch_warnings(action="ignore"):  # failures are read from the status
        for i in np.flatnonzero((contrasts >= 2) & (catch.max(axis=1) > 0)):
            data = catch[i], log_index[i], settings
            x, status = leastsq(_residuals, _first_guess(*data), data, _jacobian, col_deriv=True, ftol=1e-12)
            depletion = _trajectory(x, catch[i], start)[0]
            sensible = x[0] < np.log(2) and x[1] < np.log(LARGEST * catch[i].max()) and depletion.min() > FLOOR
            if status in (1, 2, 3, 4) and sensible:
                fits[:, i] = np.exp(x[0]), np.exp(x[1]), np.exp(x[1]) * depletion[-1]
    return fits

"""The mean and slope of an index over `real` years (year,) and then `simulated` ones (year, replicate), with gaps."""

import math
from functools import lru_cache

import numpy as np

from mse.support.arrays import Array, row_sum, weighted_sum


def window_mean(real: Array, simulated: Array) -> Array:
    known = [value for value in real.tolist() if not math.isnan(value)]
    if not known and not len(simulated):
        return np.full(simulated.shape[1], np.nan)
    mean = row_sum(simulated)
    mean += sum(known)
    mean /= len(known) + len(simulated)
    if math.isnan(mean.sum()):
        rows = simulated[:, gaps := np.isnan(mean)]
        present = ~np.isnan(rows)
        with np.errstate(invalid="ignore"):
            mean[gaps] = (sum(known) + row_sum(np.where(present, rows, 0))) / (len(known) + present.sum(axis=0))
    return mean


def log_slope(real: Array, simulated_logs: Array) -> Array:
    real_logs, time, weights, offset = _regression(real.tobytes(), len(simulated_logs))
    if len(time) < 2:
        return np.full(simulated_logs.shape[1], np.nan)
    with np.errstate(invalid="ignore"):
        slope = weighted_sum(weights, simulated_logs)
        slope += offset
        whole = math.isfinite(slope.sum())
    if not whole:
        gaps = ~np.isfinite(slope)
        rows = np.concatenate([np.repeat(real_logs[:, None], gaps.sum(), axis=1), simulated_logs[:, gaps]])
        slope[gaps] = _slope_with_gaps(time, rows)
    return slope


@lru_cache(maxsize=1024)
def _regression(real_values: bytes, simulated_years: int) -> tuple[Array, Array, Array, float]:
    """For a window of real and then simulated years: the real logs, the times that have a value, the simulated
    years' weights in the slope, and the real years' part of it."""
    real = np.log(np.frombuffer(real_values))
    time = np.flatnonzero(np.append(~np.isnan(real), np.ones(simulated_years))).astype(float)
    real, centred = real[~np.isnan(real)], time - time.sum() / max(len(time), 1)
    weights = centred / (centred @ centred or 1)
    return real, time, weights[len(real) :], weights[: len(real)] @ real


def _slope_with_gaps(time: Array, rows: Array) -> Array:
    present = np.isfinite(rows).astype(float)
    values = np.where(present, rows, 0)
    count, sum_time = row_sum(present), weighted_sum(time, present)
    covariance = count * weighted_sum(time, values) - sum_time * row_sum(values)
    variance = count * weighted_sum(time**2, present) - sum_time**2
    return np.divide(covariance, variance, out=np.full_like(count, np.nan), where=count >= 2)

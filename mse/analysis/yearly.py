"""Yearly statistics, whose value is the probability of an event in its worst year."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mse.engine.results.store import record
from mse.support.arrays import Array, Integers


def delays(results: xr.Dataset, event: str) -> Integers:
    """(om,) how many years after the earliest OM each starts to count an event.

    Like any other statistic, one with no window covers each OM's own projected years. OMs whose data end in
    different years are therefore weighted first year with first year, and no year is left out.
    """
    windows = {each["name"]: each["years"] for each in record(results, "settings")["statistics"]}
    years_short = np.isfinite(results.history_catch.values)[:, ::-1].argmax(axis=1)
    if windows.get(event) is not None:
        return np.zeros_like(years_short)
    return np.array(years_short.max() - years_short)


def brought_forward(events: NDArray[np.int8], delay: int) -> NDArray[np.int8]:
    """(replicate, year) events, `delay` years earlier. The last years are then not counted."""
    if not delay:
        return events
    return np.pad(events[:, delay:], ((0, 0), (0, min(delay, events.shape[1]))), constant_values=-1)


def weighted_events(events: xr.Variable, delay: Integers, oms: Integers, weights: Array) -> Array:
    """(year, replicate) weighted means of (om, replicate, year) events, in the years that all these OMs count."""
    total = np.zeros((events.sizes["year"], events.sizes["replicate"]))
    counted = np.ones(len(total), dtype=bool)
    for om, weight in zip(oms, weights, strict=True):
        own = brought_forward(events[om].values, int(delay[om] - delay[oms].min())).T
        counted &= own.min(axis=1) >= 0
        np.add(total, weight, out=total, where=own > 0)
    return total if counted.all() else total[counted]

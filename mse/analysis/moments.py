"""A statistic's means by OM, and the covariances from which any weighting gets its Monte Carlo error.

Replicate i meets the same random numbers in every OM, so the variance of a weighted mean is w' C w. It equals
that of `sampling.standard_error`, by batch where OMs have parameter draws.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from mse.analysis import sampling
from mse.analysis.yearly import brought_forward
from mse.support.arrays import Array, Integers

_PIECE = 4_000_000  # values held at once


def batch_counts(results: xr.Dataset) -> list[int]:
    """How many batches each OM alone has; 0 without draws. Several OMs share the lowest count above 0."""
    return [min(sampling.BATCHES, int(draws)) if draws > 1 else 0 for draws in results.om_draws.values]


def batchings(results: xr.Dataset) -> dict[int, Integers | None]:
    """Each replicate's batch, for every count that a choice of OMs can lead to."""
    return {count: sampling.batches(results.sizes["replicate"], [count]) for count in set(batch_counts(results))}


@dataclass(frozen=True, eq=False)
class Moments:
    """mean: (slot, om). covariance: (slot, om, om) of those means, by count of batches.

    A yearly statistic has a slot for each year, and any other has one. NaN where any replicate has no value.
    """

    mean: Array
    covariance: dict[int, Array]


def _pieces(values: xr.Variable, delays: Integers | None) -> Iterator[tuple[slice, Array]]:
    """(slot, om, replicate) parts of (om, replicate) statistics or (om, replicate, year) events."""
    step = max(1, _PIECE * values.sizes["replicate"] // values.size)
    for start in range(0, values.sizes["replicate"], step):
        rows = slice(start, start + step)
        stored = values[:, rows].values
        if stored.ndim == 3:
            if delays is not None:
                stored = np.array([brought_forward(own, delay) for own, delay in zip(stored, delays, strict=True)])
            yield rows, np.where(stored < 0, np.nan, stored).transpose(2, 0, 1).copy()
        else:
            yield rows, np.where(np.isfinite(stored), stored, np.nan)[None]


def moments(values: xr.Variable, batches: Mapping[int, Integers | None], delays: Integers | None = None) -> Moments:
    """Slots are calendar years, or with `yearly.delays` each OM's own."""
    oms, replicates, slots = values.sizes["om"], values.sizes["replicate"], values.sizes.get("year", 1)
    total, drift = np.zeros((2, slots, oms))
    # Products between OMs, or sums by batch. Values are taken from the first replicate's, to keep their digits.
    sums = {count: np.zeros((slots, oms, count or oms)) for count in batches}
    for rows, piece in _pieces(values, delays):
        if rows.start == 0:
            origin = piece[..., :1].copy()
        total += piece.sum(axis=2)
        piece -= origin
        drift += piece.sum(axis=2)
        for count, batch in batches.items():
            if batch is None:
                sums[count] += piece @ piece.swapaxes(1, 2)
            else:
                for where in np.ndindex(slots, oms):
                    sums[count][where] += np.bincount(batch[rows], piece[where], count)
    covariance = {}
    for count, batch in batches.items():
        if batch is None:
            groups, squares = replicates, sums[count] - drift[:, :, None] * drift[:, None] / replicates
        else:
            sizes = np.bincount(batch, minlength=count)
            residuals = sums[count] - drift[:, :, None] * sizes / replicates
            groups, squares = int(np.count_nonzero(sizes)), residuals @ residuals.swapaxes(1, 2)
        covariance[count] = squares * (groups / (groups - 1) if groups > 1 else np.nan) / replicates**2
    return Moments(total / replicates, covariance)


def weighted_columns(found: Moments, results: xr.Dataset) -> tuple[Array, Array]:
    """(slot, column) means and their errors: a column for each OM, and a last for the study's weights."""
    counts, weights = batch_counts(results), results.om_weight.values
    oms = np.flatnonzero(weights)
    weights = weights[oms] / weights.sum()
    shared = found.covariance[min((counts[om] for om in oms if counts[om]), default=0)]
    own = [found.covariance[count][:, om, om] for om, count in enumerate(counts)]
    variance = np.column_stack([*own, shared[:, oms][:, :, oms] @ weights @ weights])
    return np.column_stack([found.mean, found.mean[:, oms] @ weights]), np.sqrt(np.maximum(variance, 0))

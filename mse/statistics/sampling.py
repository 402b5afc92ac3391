"""Means and quantiles over replicates and OMs, with their Monte Carlo error.

Replicate i meets the same random numbers in every OM, so errors over OMs are not independent. Every error
here is therefore that of a mean over replicates, taken after weighting the OMs within each replicate.
"""

from collections.abc import Sequence

import numpy as np

from mse.arrays import Array, Integers, Mask
from mse.simulation.block import draw_position

BATCHES = 50
Z95 = 1.959963984540054


def batches(replicates: int, draws: Sequence[int] | Integers) -> Integers | None:
    """(replicate,) labels of groups that share parameter draws; None if the OMs have no draws.

    A batch is a stretch of the chain, so errors between batches count both the reuse of draws and their
    autocorrelation. More replicates then cannot shrink the error below what the draws allow.
    """
    several = [int(count) for count in draws if count > 1]
    if not several:
        return None
    return (draw_position(np.arange(replicates)) * min(BATCHES, *several)).astype(np.int64)


def standard_error(values: Array, batch: Integers | None) -> float:
    """Of the mean of (replicate,) values; NaN from a single replicate or batch."""
    residuals = values - values.mean()
    if batch is not None:
        residuals = np.bincount(batch, residuals)[np.bincount(batch) > 0]
    if (count := len(residuals)) < 2:
        return np.nan
    return float(np.sqrt(np.einsum("i,i", residuals, residuals) * count / (count - 1)) / len(values))


def over_oms(values: Array | Mask, weights: Array) -> Array:
    """(replicate,) weighted mean of values (om, replicate)."""
    return np.einsum("o,or->r", weights, values)


def quantile(ordered: Sequence[Array], weights: Array, probability: float) -> float:
    """Of a mixture of sorted samples: the lowest value at which the weighted share reaches `probability`.

    A single sample is interpolated as NumPy and R do by default.
    """
    probability = min(max(probability, 0.0), 1.0)
    if len(ordered) == 1:
        sample, position = ordered[0], probability * (len(ordered[0]) - 1)
        low, high = sample[int(position)], sample[min(int(position) + 1, len(sample) - 1)]
        return float(low if low == high else low + position % 1 * (high - low))

    def first_to_reach(candidates: Array) -> tuple[float, float]:
        candidates = np.unique(candidates)
        share = sum(
            w * each.searchsorted(candidates, "right") / len(each) for w, each in zip(weights, ordered, strict=True)
        )
        i = int(np.argmax(share >= probability - 1e-12))
        return candidates[max(i - 1, 0)], candidates[i]

    # A thinned search and then a full one within its bracket, which spares sorting all the samples together.
    stride = int(np.sqrt(len(ordered[0])))
    low, high = first_to_reach(np.concatenate([np.append(each[::stride], each[-1]) for each in ordered]))
    between = [each[each.searchsorted(low, "right") : each.searchsorted(high, "left")] for each in ordered]
    return float(first_to_reach(np.concatenate([*between, [high]]))[1])


def quantile_with_error(
    values: Array, ordered: Sequence[Array], weights: Array, probability: float, batch: Integers | None
) -> tuple[float, float]:
    """Woodruff's method: the 95% interval of the share below the quantile, carried back to the values."""
    estimate = quantile(ordered, weights, probability)
    if len(ordered) == 1 and batch is None and (size := len(ordered[0])) > 1:  # binomial, with no pass over the values
        share = ordered[0].searchsorted(estimate, "right") / size
        spread = Z95 * np.sqrt(share * (1 - share) / (size - 1))
    else:
        spread = Z95 * standard_error(over_oms(values <= estimate, weights), batch)
    if np.isnan(spread):
        return estimate, np.nan
    low, high = (quantile(ordered, weights, probability + shift) for shift in (-spread, spread))
    return estimate, (high - low) / (2 * Z95)

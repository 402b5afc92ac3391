"""Means and quantiles over replicates and OMs, with their Monte Carlo error.

Replicate i meets the same random numbers in every OM, so errors over OMs are not independent. Every error
here is therefore that of a mean over replicates, taken after weighting the OMs within each replicate.
"""

import math
from collections.abc import Sequence

import numpy as np

from mse.support.arrays import Z95, Array, Integers, Mask
from mse.vocabulary.block import draw_position

BATCHES = 50


def batches(replicates: int, draws: Sequence[int] | Integers) -> Integers | None:
    """(replicate,) labels of groups that share parameter draws; None if the OMs have no draws.

    A batch is a stretch of the chain, so errors between batches count both the reuse of draws and their
    autocorrelation. More replicates then cannot shrink the error below what the draws allow.
    """
    several = [int(count) for count in draws if count > 1]
    if not several:
        return None
    return (draw_position(np.arange(replicates)) * min(BATCHES, *several)).astype(np.int64)


def residual_sums(values: Array, batch: Integers | None) -> Array:
    """The residuals of (replicate,) values, summed over each batch. Their sum of squares is the mean's variance."""
    residuals = values - values.mean()
    if batch is not None:
        residuals = np.bincount(batch, residuals)[np.bincount(batch) > 0]
    count = len(residuals)
    return residuals * ((math.sqrt(count / (count - 1)) if count > 1 else np.nan) / len(values))


def standard_error(values: Array, batch: Integers | None) -> float:
    """Of the mean of (replicate,) values; NaN from a single replicate or batch."""
    sums = residual_sums(values, batch)
    return float(np.sqrt(np.einsum("i,i", sums, sums)))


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


def _is_tied(ordered: Sequence[Array], value: float, tolerance: float = 0.0) -> bool:
    """Whether several replicates of one OM have this value."""
    return any(
        each.searchsorted(value + tolerance, "right") - each.searchsorted(value - tolerance) > 1 for each in ordered
    )


def _share_error_at_tie(
    values: Array, weights: Array, estimate: float, probability: float, batch: Integers | None
) -> float:
    """The standard error of a share of `probability`, where ties keep the share at the quantile far from it.

    It is scaled from the share on the nearer side of the tie, and is binomial if all values are tied.
    """
    sides = [over_oms(values < estimate, weights), over_oms(values <= estimate, weights)]
    sides = [side for side in sides if 1e-12 < side.mean() < 1 - 1e-12]
    if not sides:
        return math.sqrt(probability * (1 - probability) / values.shape[1]) if values.shape[1] > 1 else np.nan
    nearer = min(sides, key=lambda side: abs(side.mean() - probability))
    share = nearer.mean()
    return standard_error(nearer, batch) * math.sqrt(probability * (1 - probability) / (share * (1 - share)))


def quantile_with_error(
    values: Array, ordered: Sequence[Array], weights: Array, probability: float, batch: Integers | None
) -> tuple[float, float]:
    """Woodruff's method: the 95% interval of the share below the quantile, carried back to the values.

    Where that interval ends on a tie or runs off the sample, it is lopsided, and the error reaches its far end.
    """
    estimate = quantile(ordered, weights, probability)
    if _is_tied(ordered, estimate) or estimate >= max(each[-1] for each in ordered):
        spread = Z95 * _share_error_at_tie(values, weights, estimate, probability, batch)
    elif len(ordered) == 1 and batch is None:  # binomial, with no pass over the values
        share = ordered[0].searchsorted(estimate, "right") / len(ordered[0])
        spread = Z95 * np.sqrt(share * (1 - share) / (len(ordered[0]) - 1))
    else:
        spread = Z95 * standard_error(over_oms(values <= estimate, weights), batch)
    if np.isnan(spread):
        return estimate, np.nan
    centre, off_sample = probability, not spread <= probability <= 1 - spread
    if off_sample:  # Wilson's interval, which stays within 0 and 1
        added = spread**2 / (probability * (1 - probability))
        centre, spread = (probability + added / 2) / (1 + added), math.hypot(spread, added / 2) / (1 + added)
    low, high = (quantile(ordered, weights, centre + shift) for shift in (-spread, spread))
    # A catch that a solver holds to its TAC is tied in all but its last digits.
    if off_sample or any(_is_tied(ordered, end, 1e-6 * (high - low)) for end in (low, high)):
        return estimate, max(estimate - low, high - estimate) / Z95
    return estimate, (high - low) / (2 * Z95)

"""Comparing procedures. Each function weights over the reference set, unless given one `om`."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from mse.analysis import intervals, sampling
from mse.analysis.parts import having, part_of
from mse.analysis.summary import Estimate, Group, Values, about, group, labels, statistic_names, worst
from mse.support.arrays import Array, Integers, Mask
from mse.support.errors import InputError, require_known, require_number
from mse.vocabulary.block import draw_position

SIGN = {"higher": 1, "lower": -1}


def _probabilities_apart(own: Array, base: Array, within: Group) -> tuple[float, float]:
    """The 95% interval of the difference between two rules' highest probabilities, from their (slot, replicate)."""
    first, second = (np.array([sampling.residual_sums(slot, within.batch) for slot in each]) for each in (own, base))
    variances = (first**2).sum(axis=1)[:, None] + (second**2).sum(axis=1) - 2 * first @ second.T
    gaps = own.mean(axis=1)[:, None] - base.mean(axis=1)
    return intervals.of_difference(gaps, np.sqrt(np.maximum(variances, 0)), within.size)


def paired(own: tuple[Array, bool], base: tuple[Array, bool], within: Group) -> Estimate:
    """One rule's mean less another's, from what `Values.weighted` gives of each."""
    gaps = worst(own[0]) - worst(base[0])
    mean, error = gaps.mean(), sampling.standard_error(gaps, within.batch)
    if own[1] and base[1]:
        return Estimate(mean, error, *_probabilities_apart(own[0], base[0], within))
    return Estimate(mean, error, mean - sampling.Z95 * error, mean + sampling.Z95 * error)


def differences(results: xr.Dataset, baseline: str, om: str | None = None) -> pd.DataFrame:
    """Each procedure's mean less the baseline's, with its standard error and 95% interval.

    Replicates are paired, as they meet the same random numbers, so the interval is usually far narrower than
    the two means' own errors suggest. For probabilities it allows for rare events, and for the bias of a peak.
    """
    require_known("procedure", [baseline], labels(results, "procedure"))
    chosen, rows = group(results, om), []
    for statistic in statistic_names(results):
        stored = Values(results, statistic)
        within = stored.among(chosen)
        base = stored.weighted(baseline, within)
        for procedure in (each for each in labels(results, "procedure") if each != baseline):
            rows.append((procedure, statistic, *paired(stored.weighted(procedure, within), base, within)))
    return pd.DataFrame(rows, columns=["procedure", "statistic", "difference", "error", "lower", "upper"])


def undominated(scores: Array) -> Mask:
    """Which rows no other row matches in every column and beats in one. Higher is better; NaN never qualifies."""
    beaten = [((scores >= row).all(axis=1) & (scores > row).any(axis=1)).any() for row in scores]
    return ~np.array(beaten) & ~np.isnan(scores).any(axis=1)


def non_dominated(results: xr.Dataset, statistics: Sequence[str] | None = None, om: str | None = None) -> list[str]:
    """The procedures that no other equals or betters on the mean of every statistic, and betters on one."""
    procedures, within = labels(results, "procedure"), group(results, om)
    if statistics is None:
        held = (name for name in statistic_names(results) if having(results, part_of(results, name))[within.oms].any())
        statistics = [name for name in held if about(results, name, "better") in SIGN]
    if undirected := [name for name in statistics if about(results, name, "better") not in SIGN]:
        raise InputError(f"Statistic {undirected[0]!r} has no better direction to compare by.")
    stored = [Values(results, name) for name in statistics]
    means = np.array([[worst(one.weighted(each, within)[0]).mean() for one in stored] for each in procedures])
    scores = means * [SIGN[about(results, name, "better")] for name in statistics]
    return [each for each, kept in zip(procedures, undominated(scores), strict=True) if kept]


def _variance_within_draws(values: Array, draws: Integers) -> float:
    """The variance among replicates that share their parameter draw in every OM."""
    taken = (draw_position(np.arange(len(values)))[:, None] * draws).astype(np.int64)
    # Each OM's draw rises with the position, so their sum tells every combination apart.
    _, shared, counts = np.unique(taken.sum(axis=1), return_inverse=True, return_counts=True)
    residuals = values - (np.bincount(shared, values) / counts)[shared]
    return float(residuals @ residuals / (len(values) - len(counts)))


def replicates_needed(results: xr.Dataset, procedure: str, statistic: str, within: float, om: str | None = None) -> int:
    """How many replicates would put the 95% interval of the statistic's mean `within` that much either side.

    More replicates than parameter draws reuse them, which leaves an error that no replicates can remove. To
    measure it, `results` need twice as many replicates as draws.
    """
    require_number("within", within, 0, exclusive=True)
    stored = Values(results, statistic)
    chosen = stored.among(group(results, om))
    slots, is_probability = stored.weighted(procedure, chosen)
    values, z = worst(slots), intervals.reach(len(slots))
    if np.isnan(values).any():
        raise InputError(f"{statistic} has no value in some replicates of {procedure!r}, so it has no mean.")
    if not np.ptp(values) > 0:
        raise InputError(f"{statistic} did not vary among these replicates, so they cannot tell. Run more.")
    allowed, variance = (within / z) ** 2, values.var(ddof=1)
    # A few events say little of a probability's variance, so it gets the added values of its interval.
    padded = np.append(values, [0, 0, 1, 1]).var(ddof=1) if is_probability else variance
    if chosen.batch is None:
        return math.ceil(padded / allowed)

    draws = np.unique(results.om_draws.values[chosen.oms])
    draws = draws[draws > 1]
    reached = sampling.standard_error(values, chosen.batch) ** 2
    if len(values) < 2 * draws.sum():
        needed = math.ceil(max(padded, reached * min(len(values), draws[0])) / allowed)
        if needed > draws[0] and not (reached <= allowed and needed <= len(values)):
            raise InputError(
                f"That takes at least {needed:,} replicates, which would reuse the {draws[0]:,} parameter draws, and "
                f"{len(values):,} replicates cannot tell how much error the draws alone leave. Ask again of a run "
                f"with {2 * draws.sum():,} or more, or take more draws."
            )
        return needed
    noise = _variance_within_draws(values, draws)
    # The first counts the draws as independent. The second counts their autocorrelation, but is less exact.
    floor = max((variance - noise) / draws[0], reached - noise / len(values), 0)
    if floor >= allowed:
        raise InputError(
            f"The OMs' parameter draws alone leave an interval of {z * math.sqrt(floor):.3g} either "
            "side. Take more draws, for more replicates cannot narrow that."
        )
    return math.ceil(max(padded / allowed, noise / (allowed - floor)))

"""Comparing procedures. Each function weights over the reference set, unless given one `om`."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from mse.arrays import Array, Mask
from mse.errors import InputError, require_known, require_number
from mse.statistics import sampling
from mse.statistics.summary import about, group, labels, mean_with_error, replicate_values, statistic_names

SIGN = {"higher": 1, "lower": -1}


def differences(results: xr.Dataset, baseline: str, om: str | None = None) -> pd.DataFrame:
    """Each procedure's mean less the baseline's, with its standard error and 95% interval.

    Replicates are paired, as they meet the same random numbers, so the interval is usually far narrower than
    the two means' own errors suggest.
    """
    require_known("procedure", [baseline], labels(results, "procedure"))
    within, rows = group(results, om), []
    for statistic in statistic_names(results):
        base = replicate_values(results, baseline, statistic, within)
        for procedure in labels(results, "procedure"):
            if procedure != baseline:
                paired = sampling.over_oms(
                    replicate_values(results, procedure, statistic, within) - base, within.weights
                )
                mean, error = paired.mean(), sampling.standard_error(paired, within.batch)
                rows.append(
                    (procedure, statistic, mean, error, mean - sampling.Z95 * error, mean + sampling.Z95 * error)
                )
    return pd.DataFrame(rows, columns=["procedure", "statistic", "difference", "error", "lower", "upper"])


def undominated(scores: Array) -> Mask:
    """Which rows no other row matches in every column and beats in one. Higher is better; NaN never qualifies."""
    beaten = [((scores >= row).all(axis=1) & (scores > row).any(axis=1)).any() for row in scores]
    return ~np.array(beaten) & ~np.isnan(scores).any(axis=1)


def non_dominated(results: xr.Dataset, statistics: Sequence[str] | None = None, om: str | None = None) -> list[str]:
    """The procedures that no other equals or betters on the mean of every statistic, and betters on one."""
    if statistics is None:
        statistics = [name for name in statistic_names(results) if about(results, name, "better") in SIGN]
    if undirected := [name for name in statistics if about(results, name, "better") not in SIGN]:
        raise InputError(f"Statistic {undirected[0]!r} has no better direction to compare by.")
    procedures = labels(results, "procedure")
    means = np.array([[mean_with_error(results, each, name, om)[0] for name in statistics] for each in procedures])
    scores = means * [SIGN[about(results, name, "better")] for name in statistics]
    return [each for each, kept in zip(procedures, undominated(scores), strict=True) if kept]


def replicates_needed(results: xr.Dataset, procedure: str, statistic: str, within: float, om: str | None = None) -> int:
    """How many replicates would put the 95% interval of the statistic's mean `within` that much either side."""
    require_number("within", within, 0, exclusive=True)
    chosen = group(results, om)
    values = sampling.over_oms(replicate_values(results, procedure, statistic, chosen), chosen.weights)
    per_replicate = sampling.standard_error(values, None) ** 2 * len(values)
    if not per_replicate > 0:
        raise InputError(f"{statistic} did not vary among these replicates, so they cannot tell. Run more.")
    # The part of the variance that comes from a finite set of parameter draws does not fall with replicates.
    floor = max(0.0, sampling.standard_error(values, chosen.batch) ** 2 - per_replicate / len(values))
    if len(values) <= results.om_draws.values[chosen.oms].max() or chosen.batch is None:
        floor = 0.0
    allowed = (within / sampling.Z95) ** 2 - floor
    if allowed <= 0:
        raise InputError(
            f"The OMs' parameter draws alone leave an interval of {sampling.Z95 * math.sqrt(floor):.3g} either "
            "side. Take more draws, for more replicates cannot narrow that."
        )
    return math.ceil(per_replicate / allowed)

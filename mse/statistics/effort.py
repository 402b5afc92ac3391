"""The constant effort at which an objective stops being met, such as the E(0.2) of squid management."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from mse.arrays import Array
from mse.results.store import record
from mse.statistics import sampling
from mse.statistics.summary import Group, group, labels, objectives, replicate_values
from mse.study import WEIGHTED, Objective

COLUMNS = ["om", "objective", "effort", "error", "outcome"]


def constant_efforts(results: xr.Dataset) -> dict[str, float]:
    """The procedures that hold one effort, in rising order of it. Empty unless there are two or more."""
    efforts = {
        label: float(rule["effort"])
        for label, rule in record(results, "settings")["procedures"].items()
        if label in labels(results, "procedure")
        and isinstance(rule, dict)
        and rule["type"] == "ConstantEffort"
        and not isinstance(rule["effort"], dict)
    }
    return dict(sorted(efforts.items(), key=lambda item: item[1])) if len(efforts) > 1 else {}


def _limit(results: xr.Dataset, objective: Objective, within: Group) -> tuple[float, float, str]:
    efforts = constant_efforts(results)
    levels = list(efforts.values())

    def values(i: int) -> Array:
        found = replicate_values(results, list(efforts)[i], objective.statistic, within)
        return sampling.over_oms(found, within.weights)

    means = np.array([values(i).mean() for i in range(len(levels))])
    missed = np.flatnonzero(objective.margin(means) < 0)
    if np.isnan(means).any():
        return np.nan, np.nan, "undefined"
    if not len(missed) or missed[0] == 0:
        return np.nan, np.nan, f"below {levels[0]:g}" if len(missed) else f"above {levels[-1]:g}"
    i = int(missed[0])
    ends, (low, high) = means[i - 1 : i + 1], (values(i - 1), values(i))
    # A tail probability is far from straight in effort, but its normal score nearly is.
    tail = (
        np.all((ends > 0) & (ends < 1)) and min(low.min(), high.min()) >= 0 and max(low.max(), high.max()) <= 1 + 1e-9
    )
    scale: Callable[..., Array] = ndtri if tail else np.asarray
    rise, gap = scale(ends[1]) - scale(ends[0]), levels[i] - levels[i - 1]
    part = float((scale(objective.limit) - scale(ends[0])) / rise)
    steepness = np.sqrt(2 * np.pi) * np.exp(ndtri(ends) ** 2 / 2) if tail else np.ones(2)
    influence = gap / rise * ((1 - part) * steepness[0] * low + part * steepness[1] * high)
    return levels[i - 1] + part * gap, sampling.standard_error(influence, within.batch), "interpolated"


def effort_limits(results: xr.Dataset) -> pd.DataFrame:
    """For each objective and OM, the constant effort at which it is first missed, with its Monte Carlo error.

    The effort is interpolated between the study's `ConstantEffort` rules. Off their grid it is NaN, and
    `outcome` says on which side.
    """
    rows = []
    for objective in objectives(results) if constant_efforts(results) else ():
        every = [WEIGHTED] * (results.sizes["om"] > 1) + labels(results, "om")
        for om in [objective.om] if objective.om else every:
            rows.append((om, str(objective), *_limit(results, objective, group(results, om))))
    return pd.DataFrame(rows, columns=COLUMNS)

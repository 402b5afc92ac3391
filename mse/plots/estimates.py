"""The numbers behind pictures of statistics. They come from all replicates, one rule at a time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from mse.analysis import sampling
from mse.analysis.aims import aims
from mse.analysis.intervals import is_binary
from mse.analysis.parts import TOTAL, family_names, part_of, parts_of
from mse.analysis.summary import Group, Values, about, labels, objectives, statistic_names
from mse.engine.results.store import record
from mse.engine.study import Objective
from mse.plots.choosing import headline, only_of, spelled_out
from mse.plots.paths import BANDS, sample_size, with_units
from mse.statistics.statistic import Part
from mse.support.arrays import Array
from mse.support.errors import InputError


@dataclass(frozen=True, eq=False)
class Estimates:
    """A statistic by rule: its mean, the ends of the mean's 95% Monte Carlo interval, and (rule, band) quantiles.

    A probability is the mean of zeros and ones, whose quantiles say nothing.
    """

    mean: Array
    lower: Array
    upper: Array
    bands: Array
    probability: bool


def statistic_bands(values: Array, weights: Array) -> list[float]:
    """The quantiles of the weighted mixture of (om, replicate)."""
    if not np.isfinite(values).all():
        return [np.nan] * len(BANDS)
    ordered = list(np.sort(values, axis=1))
    return [sampling.quantile(ordered, weights, probability) for probability in BANDS]


def estimate(results: xr.Dataset, statistic: str, within: Group, procedures: Sequence[str] = ()) -> Estimates:
    stored, rows, probability = Values(results, statistic), [], True
    within = stored.among(within)
    for procedure in procedures or labels(results, "procedure"):
        found = stored.estimate(procedure, within)
        if stored.yearly:
            bands = [np.nan] * len(BANDS)
        else:
            values = stored.by_om(procedure, within.oms)
            probability &= is_binary(values)
            bands = statistic_bands(values, within.weights)
        rows.append([found.mean, found.lower, found.upper, *bands])
    table = np.array(rows)
    return Estimates(table[:, 0], table[:, 1], table[:, 2], table[:, 3:], probability)


def chosen_statistics(
    results: xr.Dataset, given: Sequence[str] | None, default: Sequence[str], part: Part | None = None
) -> list[str]:
    names = [given] if isinstance(given, str) else list(default if given is None else given)
    if not names:
        raise InputError(f"Name the statistics to draw. Choose from: {', '.join(statistic_names(results))}.")
    return only_of(results, spelled_out(results, names, part), part)


def limits_on(results: xr.Dataset, statistic: str, within: Group) -> list[Objective]:
    """The objectives on a statistic that are judged in these very OMs."""
    names, weighted = labels(results, "om"), np.flatnonzero(results.om_weight.values).tolist()
    return [
        each
        for each in objectives(results)
        if each.statistic == statistic
        and [names[i] for i in within.oms] == ([each.om] if each.om else [names[i] for i in weighted])
    ]


def main_families(results: xr.Dataset) -> list[str]:
    """What the first trade-off shows: catch against the stock's safety, if the study has them.

    A statistic that is split by stock or quota goes by the name that its parts share.
    """
    known = family_names(results, statistic_names(results))
    judged = family_names(results, (each.whole.statistic for each in aims(results)))
    preferred = dict.fromkeys(["mean_catch", *judged, "ices_risk_3", "final_depletion", *known])
    return [name for name in preferred if name in known][:2]


def main_pair(results: xr.Dataset) -> list[str]:
    """Where there is room for only one stock's statistic, it is the smallest's, which a total hides most."""
    sizes = {}
    if stocks := parts_of(results, "stock"):
        sizes = dict(zip(stocks, np.fmax.reduce(results.stock_B0.values), strict=True))

    def size(name: str) -> float:
        return float(np.nan_to_num(sizes.get(part_of(results, name) or TOTAL, np.nan), nan=np.inf))

    return [min(headline(results, name), key=size) for name in main_families(results)]


def effort_title(results: xr.Dataset) -> str:
    units, name = record(results, "labels")["effort"]
    return with_units(name[:1].upper() + name[1:], units)


def risk_statistics(results: xr.Dataset) -> list[str]:
    """The statistics of the objectives; without any, the probabilities that should be low."""
    if named := list(dict.fromkeys(each.statistic for each in objectives(results))):
        return named
    first = results.performance.isel(replicate=slice(sample_size(results)))
    return [
        name
        for name in statistic_names(results)
        if about(results, name, "better") == "lower"
        and (
            name in labels(results, "event")
            or (is_binary(values := first.sel(statistic=name).values) and (values == 1).any())
        )
    ]


def yield_statistics(results: xr.Dataset) -> list[str]:
    """Catch, catch rate and depletion where the study has them, or else its first statistic."""
    names = statistic_names(results)
    known = family_names(results, names)
    wanted = [name for name in ("mean_catch", "mean_cpue", "final_depletion") if name in known]
    return spelled_out(results, wanted) or names[:1]

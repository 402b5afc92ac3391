"""Statistics against constant effort."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.analysis.effort import constant_efforts, effort_limits
from mse.analysis.plain import objective_words
from mse.analysis.summary import caveats, labels, objectives
from mse.engine.study import WEIGHTED
from mse.plots import wording
from mse.plots.captions import captioned, peak_notes, statistic_ticks, statistic_title, view
from mse.plots.choosing import chosen_part
from mse.plots.crowding import MOST_RULES
from mse.plots.estimates import chosen_statistics, effort_title, estimate, risk_statistics, yield_statistics
from mse.plots.looks import looks
from mse.plots.paths import MEDIAN
from mse.plots.style import GREY, label, panels, wrapped
from mse.support.arrays import Array
from mse.support.errors import InputError


def _efforts(results: xr.Dataset) -> tuple[list[str], Array]:
    if not (efforts := constant_efforts(results)):
        raise InputError("A curve against effort needs two or more ConstantEffort rules, each with one effort.")
    return list(efforts), np.array(list(efforts.values()))


def _curve(axes: Axes, results: xr.Dataset, statistic: str, values: Array) -> None:
    (procedures, efforts), look = _efforts(results), looks(results)
    axes.plot(efforts, values, color="#333333", linewidth=1.3)
    axes.scatter(
        efforts, values, 28 if len(efforts) <= MOST_RULES else 4, [look[each].colour for each in procedures], zorder=3
    )
    label(axes, x=effort_title(results), y=wrapped(statistic_title(results, statistic), 42))
    statistic_ticks(axes.yaxis, results, statistic)
    if axes.dataLim.y0 >= 0:
        axes.set_ylim(bottom=-0.02 * axes.get_ylim()[1])


def effort_curves(
    results: xr.Dataset,
    statistics: Sequence[str] | None = None,
    *,
    om: str | None = None,
    stock: str | None = None,
    quota: str | None = None,
) -> Figure:
    """The median and spread of statistics against constant effort. By default catch, catch rate and depletion."""
    within, (procedures, efforts) = view(results, om), _efforts(results)
    names = chosen_statistics(results, statistics, yield_statistics(results), chosen_part(results, stock, quota))
    figure, axes = panels(len(names), 3, (3.8, 3.4))
    for each, name in zip(axes, names, strict=True):
        found = estimate(results, name, within, procedures)
        bands = found.bands.T
        if name in labels(results, "event"):  # it has no spread among replicates
            bands = np.array([found.lower, found.mean, found.mean, found.mean, found.upper])
        for low, high in ((0, 4), (1, 3)):
            each.fill_between(efforts, bands[low], bands[high], color=GREY, alpha=0.2, linewidth=0)
        _curve(each, results, name, bands[MEDIAN])
    key = "Median, with 50% and 95% of replicates in the bands. Each dot is a rule."
    if peaks := peak_notes(results, names):
        key += " A yearly statistic is its highest probability, with its 95% Monte Carlo interval."
    return captioned(figure, results, within, "constant effort", [key, *peaks])


def effort_risk(
    results: xr.Dataset,
    statistics: Sequence[str] | None = None,
    *,
    om: str | None = None,
    stock: str | None = None,
    quota: str | None = None,
) -> Figure:
    """The mean of statistics against constant effort, and the effort at which each objective stops being met.

    By default the statistics of the study's objectives, or else its risks.
    """
    within, (procedures, efforts) = view(results, om), _efforts(results)
    names = chosen_statistics(results, statistics, risk_statistics(results), chosen_part(results, stock, quota))
    limits = effort_limits(results)
    limits = limits[limits.om == (labels(results, "om")[within.oms[0]] if len(within.oms) == 1 else WEIGHTED)]
    figure, axes = panels(len(names), 2, (4.8, 3.6))
    lines = []
    for each, name in zip(axes, names, strict=True):
        found = estimate(results, name, within, procedures)
        each.fill_between(efforts, found.lower, found.upper, color=GREY, alpha=0.3, linewidth=0)
        for objective in (one for one in objectives(results) if one.statistic == name):
            for limit in limits[limits.objective == str(objective)].drop_duplicates().itertuples():
                each.axhline(objective.limit, color="black", linestyle="--", linewidth=0.9)
                for reached in (limit.effort, limit.least_effort):
                    if np.isfinite(reached):
                        each.axvline(reached, color="black", linestyle=":", linewidth=0.9)
                lines.append(
                    f"Highest effort with {objective_words(results, objective)}: {wording.effort_limit(limit)}."
                )
        _curve(each, results, name, found.mean)
    key = "Mean, with its 95% Monte Carlo interval as a band. Each dot is a rule."
    if lines:
        key += " Dashed: an objective. Dotted: the effort at which it is reached, given below ± its standard error."
    notes = [f"Note: {note}" for note in caveats(results)[1]]
    return captioned(figure, results, within, "risk against effort", [key, *lines, *peak_notes(results, names), *notes])

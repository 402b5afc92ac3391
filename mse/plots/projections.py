"""Trajectories joined to the history."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.analysis.summary import labels
from mse.plots import paths
from mse.plots.captions import add_legend, captioned, every_om, names, om_title, say_empty, view
from mse.plots.crowding import readable
from mse.plots.looks import looks
from mse.plots.style import label, panels
from mse.support.arrays import Array
from mse.support.errors import require_whole


def grid(count: int) -> tuple[Figure, list[Axes]]:
    """Small panels on the same axes, in rows that are as full as they can be."""
    columns = count if count <= 3 else min((4, 5, 3) if count <= 12 else (5, 4), key=lambda each: -count % each)
    size = (9 / count, 3.4) if count <= 3 else (max(2.6, 9.6 / columns), 2.2)
    figure, axes = panels(count, columns, size, sharex=True, sharey=True)
    figure.set_layout_engine(None)
    for each in axes:
        each.tick_params(labelbottom=True)
    return figure, axes


def _draw_history(axes: Axes, results: xr.Dataset, past: Array, median: Array) -> None:
    """One OM's past, up to the first year of its own projected median."""
    known = np.isfinite(past) & (results.history_year.values >= paths.first_year_shown(results))
    first = np.flatnonzero(np.isfinite(median))[:1]
    if known.any():
        years = np.append(results.history_year.values[known], results.year.values[first])
        axes.plot(years, np.append(past[known], median[first]), color="black", linewidth=0.9)


def _finish(figure: Figure, axes: list[Axes], results: xr.Dataset, variable: str, titles: list[str]) -> list[str]:
    """Label the panels. Returns what the caption must say of the history."""
    for each, title in zip(axes, titles, strict=True):
        label(each, title, x="Year")
        each.set_xlabel("")
    if min(each.dataLim.y0 for each in axes) >= 0:
        axes[0].set_ylim(bottom=0)
    if np.isnan(paths.history(results, variable)).all():
        return []
    return ["Black: the history of each OM."]


def fans(results: xr.Dataset, variable: str = "biomass", *, om: str | None = None, runs: int = paths.RUNS) -> Figure:
    """A panel for each rule: the history, then the median, the 50% and 95% bands, and single `runs`.

    variable: a trajectory, such as "biomass", "depletion", "catch" or an OM's extra, or the name of an index.
    """
    within, heading = view(results, om), paths.title(results, variable)
    require_whole("runs", runs, 0, 100)
    results, left_out = readable(results)
    procedures, years, past = labels(results, "procedure"), results.year.values, paths.history(results, variable)
    runs, look = min(runs, paths.sample_size(results)), looks(results)
    # Single runs are shared among the OMs by weight.
    sources = within.weights.cumsum().searchsorted((np.arange(runs) + 0.5) / max(runs, 1))
    figure, axes = grid(len(procedures))
    for each, procedure in zip(axes, procedures, strict=True):
        values, colour = paths.sample(results, variable, procedure)[within.oms], look[procedure].colour
        bands = paths.bands(values, within.weights).T
        for low, high, alpha in ((0, 4, 0.22), (1, 3, 0.35)):
            each.fill_between(years, bands[low], bands[high], color=colour, alpha=alpha, linewidth=0)
        for replicate, source in enumerate(sources):
            each.plot(years, values[source, :, replicate], color="#555555", linewidth=0.5)
        each.plot(years, bands[paths.MEDIAN], color=colour, linewidth=2, marker="o" if len(years) == 1 else "")
        for position, median in zip(within.oms, paths.own_quantiles(values, (0.5,))[..., 0], strict=True):
            _draw_history(each, results, past[position], median)
        if np.isnan(bands).all():
            say_empty(each)
    key = f"Median, with 50% and 95% of replicates in the bands. {'Thin lines: single runs.' * (runs > 0)}"
    lines = [key, *left_out, *_finish(figure, axes, results, variable, list(names(results, "procedure").values()))]
    return captioned(figure, results, within, heading, lines, paths.sample_size(results))


def medians(results: xr.Dataset, variable: str = "biomass") -> Figure:
    """A panel for each OM: the history, then every rule's median. This is the figure for runs without noise."""
    groups, heading = every_om(results), paths.title(results, variable)
    results, left_out = readable(results)
    past, look, handles = paths.history(results, variable), looks(results), {}
    figure, axes = grid(len(groups))
    for procedure in labels(results, "procedure"):
        middle = paths.own_quantiles(paths.sample(results, variable, procedure), (0.5,))[..., 0]
        for each, within in zip(axes, groups, strict=True):
            _draw_history(each, results, past[within.oms[0]], middle[within.oms[0]])
            (handles[procedure],) = each.plot(
                results.year.values, middle[within.oms[0]], color=look[procedure].colour, linestyle=look[procedure].dash
            )
    add_legend(figure, handles)
    titles = [om_title(results, each) for each in groups]
    lines = ["Each rule's median, in each OM.", *left_out, *_finish(figure, axes, results, variable, titles)]
    return captioned(figure, results, None, heading, lines, paths.sample_size(results))

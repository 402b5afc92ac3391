"""Trajectories joined to the history."""

import textwrap
from itertools import compress

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.analysis.levels import Span, levels, spans
from mse.analysis.parts import having, of_part, title_of
from mse.analysis.summary import Group, labels
from mse.plots import paths
from mse.plots.captions import add_legend, captioned, every_om, names, om_title, say_empty, view, view_of
from mse.plots.choosing import chosen_part, shown_parts
from mse.plots.crowding import readable
from mse.plots.looks import looks
from mse.plots.marking import mark_levels
from mse.plots.style import label, number_ticks, panels, plain
from mse.statistics.statistic import Part
from mse.support.arrays import Array
from mse.support.errors import require_whole


def grid(count: int, parts: list[Part]) -> tuple[Figure, list[list[Axes]]]:
    """For each part, `count` small panels on the same axes, in rows that are as full as they can be."""
    columns = count if count <= 3 else min((4, 5, 3) if count <= 12 else (5, 4), key=lambda each: -count % each)
    size = (9 / count, 3.4 if len(parts) == 1 else 2.6) if count <= 3 else (max(2.6, 9.6 / columns), 2.2)
    stride = count + -count % columns
    figure, axes = panels(stride * (len(parts) - 1) + count, columns, size, sharex=True, sharey=len(parts) == 1)
    figure.set_layout_engine(None)
    for i, each in enumerate(axes):
        each.tick_params(labelbottom=True, labelleft=i % columns == 0)
        if i % stride >= count:
            each.remove()
        elif i % stride and len(parts) > 1:
            each.sharey(axes[i - i % stride])
    return figure, [axes[start : start + count] for start in range(0, len(axes), stride)]


def label_grid(blocks: list[list[Axes]], parts: list[Part], titles: list[str]) -> None:
    """Each panel's title, and at the left whose it is, if there are several parts."""
    for axes, part in zip(blocks, parts, strict=True):
        for each, title in zip(axes, titles, strict=True):
            label(each, title, x="Year")
            each.set_xlabel("")
            if len(parts) > 1 and each.get_subplotspec().is_first_col():  # type: ignore[union-attr]
                each.set_ylabel(plain(textwrap.fill(title_of(part), 22)), fontsize=10, fontweight="bold")


def _draw_history(axes: Axes, results: xr.Dataset, past: Array, median: Array) -> None:
    """One OM's past, up to the first year of its own projected median."""
    known = np.isfinite(past) & (results.history_year.values >= paths.first_year_shown(results))
    first = np.flatnonzero(np.isfinite(median))[:1]
    if known.any():
        years = np.append(results.history_year.values[known], results.year.values[first])
        axes.plot(years, np.append(past[known], median[first]), color="black", linewidth=0.9)


def _finish(blocks: list[list[Axes]], shown: list[xr.Dataset], variable: str) -> list[str]:
    """Start each part's axis at zero. Returns what the caption must say of the history."""
    for axes in blocks:
        number_ticks(axes[0].yaxis, percent=variable.endswith("depletion"))
        if min(each.dataLim.y0 for each in axes) >= 0:
            axes[0].set_ylim(bottom=0)
    if all(np.isnan(paths.history(each, variable)).all() for each in shown):
        return []
    return ["Black: the history of each OM."]


def _mark(marked: list[tuple[Axes, list[Span]]], results: xr.Dataset) -> dict[str, Artist]:
    """Draw each panel's limits and targets across the years that any of them shows."""
    first = min(results.year.values[0] - 0.5, *(axes.dataLim.x0 for axes, _ in marked))
    entries: dict[str, Artist] = {}
    for axes, own in marked:
        entries |= mark_levels(axes, own, (first, results.year.values[-1]))
    return entries


def _draw_fans(axes: list[Axes], results: xr.Dataset, variable: str, within: Group, runs: int) -> None:
    years, past, look = results.year.values, paths.history(results, variable), looks(results)
    # Single runs are shared among the OMs by weight.
    sources = within.weights.cumsum().searchsorted((np.arange(runs) + 0.5) / max(runs, 1))
    for each, procedure in zip(axes, labels(results, "procedure"), strict=True):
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


def fans(
    results: xr.Dataset,
    variable: str = "biomass",
    *,
    om: str | None = None,
    runs: int = paths.RUNS,
    stock: str | None = None,
    quota: str | None = None,
) -> Figure:
    """A panel for each rule: the history, then the median, the 50% and 95% bands, and single `runs`.

    It has the limits of the study's risks, and the MSY level, where they are exact on this scale in every OM shown.

    variable: a trajectory, such as "biomass", "depletion", "catch" or an OM's extra, or the name of an index.
    stock, quota: one of them, or "total". By default status is shown for each stock, and catch for each quota.
    """
    within = view(results, om)
    parts = shown_parts(results, variable, chosen_part(results, stock, quota), within.oms)
    heading = paths.heading(results, variable, parts)
    require_whole("runs", runs, 0, 100)
    results, left_out = readable(results)
    runs, shown = min(runs, paths.sample_size(results)), [of_part(results, part) for part in parts]
    figure, blocks = grid(results.sizes["procedure"], parts)
    marked = []
    for axes, own, part in zip(blocks, shown, parts, strict=True):
        _draw_fans(axes, own, variable, view(own, om), runs)
        held = spans(levels(results, variable, part), view(own, om).oms)
        marked += [(each, held) for each in axes]
    entries = _mark(marked, results)
    add_legend(figure, entries, whole=entries)
    label_grid(blocks, parts, list(names(results, "procedure").values()))
    key = f"Median, with 50% and 95% of replicates in the bands. {'Thin lines: single runs.' * (runs > 0)}"
    lines = [key, *left_out, *_finish(blocks, shown, variable)]
    return captioned(figure, results, view_of(results, om, parts), heading, lines, paths.sample_size(results))


def medians(
    results: xr.Dataset, variable: str = "biomass", *, stock: str | None = None, quota: str | None = None
) -> Figure:
    """A panel for each OM: the history, then every rule's median. This is the figure for runs without noise."""
    groups = every_om(results)
    parts = shown_parts(results, variable, chosen_part(results, stock, quota))
    heading = paths.heading(results, variable, parts)
    results, left_out = readable(results)
    shown, look, handles = [of_part(results, part) for part in parts], looks(results), {}
    figure, blocks = grid(len(groups), parts)
    marked = []
    for axes, own, part in zip(blocks, shown, parts, strict=True):
        past = paths.history(own, variable)
        for procedure in labels(results, "procedure"):
            middle = paths.own_quantiles(paths.sample(own, variable, procedure), (0.5,))[..., 0]
            colour, dash = look[procedure].colour, look[procedure].dash
            for each, within in zip(axes, groups, strict=True):
                _draw_history(each, results, past[within.oms[0]], middle[within.oms[0]])
                (handles[procedure],) = each.plot(results.year.values, middle[within.oms[0]], color=colour, ls=dash)
        for each in compress(axes, [not having(results, part)[within.oms[0]] for within in groups]):
            say_empty(each)
        found = levels(results, variable, part)
        marked += [(each, spans(found, within.oms)) for each, within in zip(axes, groups, strict=True)]
    entries = _mark(marked, results)
    add_legend(figure, handles | entries, whole=entries)
    label_grid(blocks, parts, [om_title(results, each) for each in groups])
    lines = ["Each rule's median, in each OM.", *left_out, *_finish(blocks, shown, variable)]
    return captioned(figure, results, None, heading, lines, paths.sample_size(results))

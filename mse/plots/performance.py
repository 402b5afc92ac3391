"""Rules side by side."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mse.analysis.parts import TOTAL, has_parts, part_of, title_of
from mse.analysis.summary import Group, about, labels, statistic_names
from mse.plots.captions import captioned, every_om, names, om_title, peak_notes, statistic_ticks, statistic_title, view
from mse.plots.choosing import chosen_part
from mse.plots.crowding import readable
from mse.plots.estimates import chosen_statistics, estimate, limits_on
from mse.plots.looks import looks
from mse.plots.paths import MEDIAN
from mse.plots.style import GREY, label, panels, plain, wrapped

_KEY = (
    "Dots: medians, with 50% and 95% of replicates along the thick and thin lines. Bars: probabilities, with their "
    "95% Monte Carlo interval."
)


def _rows(results: xr.Dataset, count: int, sharex: bool) -> tuple[Figure, list[Axes]]:
    """Panels with a row for each rule."""
    procedures, columns = labels(results, "procedure"), 3 if count in (5, 6, 9) else 4
    if has_parts(results):  # so that a statistic's parts and its total tend to share a row
        columns = min(max(results.sizes.get(kind, 0) for kind in ("stock", "quota")) + 1, 5)
    figure, axes = panels(count, columns, (2.5, 0.9 + 0.2 * len(procedures)), sharex=sharex)
    figure.set_layout_engine(None)
    ticks = [plain(each) for each in names(results, "procedure").values()]
    figure.set_figwidth(figure.get_figwidth() + 0.07 * max(map(len, ticks)))
    for i, each in enumerate(axes):
        each.set_yticks(*((range(len(ticks)), ticks) if i % columns == 0 else ([], [])))
        each.set_ylim(len(ticks) - 0.5, -0.5)
        each.hlines(range(len(ticks)), 0, 1, "#EEEEEE", linewidth=0.6, zorder=0, transform=each.get_yaxis_transform())
        each.xaxis.set_major_locator(MaxNLocator(3))
        each.tick_params(labelbottom=True)
    return figure, axes


def _draw(axes: Axes, results: xr.Dataset, statistic: str, within: Group) -> bool:
    """Returns whether an objective was drawn."""
    found, look = estimate(results, statistic, within), looks(results)
    colours = [look[each].colour for each in labels(results, "procedure")]
    rows, bands = np.arange(len(colours)), found.bands.T
    statistic_ticks(axes.xaxis, results, statistic)
    if found.probability:
        axes.barh(rows, found.mean, 0.6, color=colours)
        axes.hlines(rows, found.lower, found.upper, "black", linewidth=1)
        axes.update_datalim([(0, 0), (0.1, 0)])
    else:
        axes.hlines(rows, bands[0], bands[4], colours, linewidth=1.2)
        axes.hlines(rows, bands[1], bands[3], colours, linewidth=4.5)
        axes.scatter(bands[MEDIAN], rows, 22, "white", edgecolors=colours, linewidths=1.4, zorder=3)
    for row in rows[np.isnan(found.mean)]:
        axes.text(0.02, row, "n/a", color=GREY, fontsize=7, va="center", transform=axes.get_yaxis_transform())
    # An objective is on the mean, so a line across medians would mislead.
    limits = limits_on(results, statistic, within) if found.probability else []
    for objective in limits:
        axes.axvline(objective.limit, color="black", linestyle="--", linewidth=0.9)
    return bool(limits)


def _direction(results: xr.Dataset, statistic: str) -> str:
    better = about(results, statistic, "better")
    return "" if better == "neither" else f"{better} is better"


def comparison(
    results: xr.Dataset,
    statistics: Sequence[str] | None = None,
    *,
    om: str | None = None,
    stock: str | None = None,
    quota: str | None = None,
) -> Figure:
    """A panel for each statistic, all by default: every rule's median and spread, or its probability."""
    within = view(results, om)
    results, left_out = readable(results)
    chosen = chosen_statistics(results, statistics, statistic_names(results), chosen_part(results, stock, quota))
    figure, axes = _rows(results, len(chosen), sharex=False)
    limited = False
    for each, name in zip(axes, chosen, strict=True):
        limited |= _draw(each, results, name, within)
        title = statistic_title(results, name, whose=False)
        whose = f"\n{title_of(part)}" if (part := part_of(results, name)) else ""
        label(each, wrapped(title, 28) + whose, _direction(results, name))
    more_lines = max(each.get_title().count("\n") for each in axes)
    figure.set_figheight(figure.get_figheight() + 0.17 * more_lines * axes[0].get_gridspec().nrows)  # type: ignore[union-attr]
    key = _KEY + " Dashed: an objective." * limited
    return captioned(figure, results, within, "rules compared", [key, *left_out, *peak_notes(results, chosen)])


def by_om(results: xr.Dataset, statistic: str, *, stock: str | None = None, quota: str | None = None) -> Figure:
    """A panel for each OM, reference OMs first: every rule's median and spread of one statistic."""
    groups = every_om(results)
    results, left_out = readable(results)
    chosen = chosen_statistics(results, [statistic], (), chosen_part(results, stock, quota))
    title = statistic_title(results, chosen[0], whose=len(chosen) == 1)
    heading = ", ".join(filter(None, [f"{title}, by OM", _direction(results, chosen[0])]))
    figure, axes = _rows(results, len(groups) * len(chosen), sharex=len(chosen) == 1)
    limited = False
    for i, (each, (within, name)) in enumerate(zip(axes, product(groups, chosen), strict=True)):
        limited |= _draw(each, results, name, within)
        whose = f"\n{title_of(part_of(results, name) or TOTAL)}" * (len(chosen) > 1)
        label(each, om_title(results, within) + whose)
        if i >= len(chosen) > 1:
            each.sharex(axes[i % len(chosen)])
            each.autoscale(axis="x")
    key = _KEY + " Dashed: an objective." * limited
    return captioned(figure, results, None, heading, [key, *left_out, *peak_notes(results, chosen[:1])])

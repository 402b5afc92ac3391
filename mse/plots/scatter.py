"""The trade-off between two statistics."""

import math
from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.analysis.comparison import SIGN, undominated
from mse.analysis.parts import part_of
from mse.analysis.plain import objective_words
from mse.analysis.summary import Group, about, labels
from mse.engine.results.store import record
from mse.plots.captions import captioned, names, peak_notes, statistic_ticks, statistic_title, view
from mse.plots.choosing import chosen_part, headline, only_of, spelled_out
from mse.plots.crowding import HOW_TO_CHOOSE, MOST_RULES, NAMED_POINTS, spread_out
from mse.plots.estimates import Estimates, estimate, limits_on, main_families
from mse.plots.looks import looks
from mse.plots.style import label, panels, plain, wrapped
from mse.support.arrays import Array
from mse.support.errors import InputError

_PLOT_POINTS = np.array([500.0, 320.0])  # a little under the size of the panel


def name_points(axes: Axes, points: Array, results: xr.Dataset, clear_of: Iterable[Array] = ()) -> None:
    """Write each name at the nearest place where it covers no other name or point, with a line to its own."""
    procedures, look = labels(results, "procedure"), looks(results)
    texts = list(names(results, "procedure").values())
    low, high = np.transpose([axes.get_xlim(), axes.get_ylim()])
    known = np.isfinite(points).all(axis=1)
    places = (points - low) / (high - low) * _PLOT_POINTS
    taken = [(place, np.array([10.0, 10.0])) for place in places[known]]
    taken += [((point - low) / (high - low) * _PLOT_POINTS + (-12, 6), np.array([18.0, 10.0])) for point in clear_of]
    turns = np.array([(math.cos(k * math.pi / 6), math.sin(k * math.pi / 6)) for k in range(12)])
    for i in np.flatnonzero(known):
        half = np.array([2.5 * len(texts[i]) + 2, 6])
        offsets = np.concatenate([turns * (half + gap) for gap in (11, 19, 30, 42, 60, 80, 105)])
        centres = places[i] + offsets
        clashes = sum((np.abs(centres - centre) < half + size).all(axis=1) * 1 for centre, size in taken)
        best = np.argmin(clashes + 2 * ((centres < half) | (centres > _PLOT_POINTS - half)).any(axis=1))
        taken.append((centres[best], half))
        line = {"arrowstyle": "-", "color": look[procedures[i]].colour, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 4}
        text: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "center", "fontsize": 8}
        text["bbox"] = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
        axes.annotate(plain(texts[i]), tuple(points[i]), tuple(offsets[best]), arrowprops=line, **text)


def _arms(found: Estimates, rule: int) -> Array:
    """How far a rule's interval reaches below and above its mean, as `errorbar` takes it."""
    return np.abs([[found.mean[rule] - found.lower[rule]], [found.upper[rule] - found.mean[rule]]])


def trade_off(
    results: xr.Dataset,
    x: str | None = None,
    y: str | None = None,
    *,
    om: str | None = None,
    stock: str | None = None,
    quota: str | None = None,
) -> Figure:
    """Each rule's mean of one statistic against another's. By default catch against the stock's safety.

    A statistic of status has a panel for each stock, and one of catch is the total, unless `stock` or `quota` says.
    """
    within, part = view(results, om), chosen_part(results, stock, quota)
    given = [name for name in (x, y) if name is not None]
    spare = [name for name in main_families(results) if not {name, *spelled_out(results, [name])} & set(given)]
    if len(spare) < [x, y].count(None):
        raise InputError("A trade-off needs two statistics, and these results have one.")
    xs, ys = (headline(results, spare.pop(0) if name is None else name, part) for name in (x, y))
    only_of(results, [*xs, *ys], part)
    alike = [(a, b) for a, b in product(xs, ys) if part_of(results, a) == part_of(results, b)]
    pairs = alike if min(len(xs), len(ys)) > 1 and alike else list(product(xs, ys))
    figure, axes = panels(len(pairs), 1, (8, 5.2))
    lines = [line for each, pair in zip(axes, pairs, strict=True) for line in _draw(each, results, pair, within)]
    lines += peak_notes(results, [*xs, *ys])
    return captioned(figure, results, within, "trade-off", dict.fromkeys(lines) if len(pairs) > 1 else lines)


def _draw(axes: Axes, results: xr.Dataset, pair: tuple[str, str], within: Group) -> list[str]:
    """Returns what the caption must say."""
    across, up = (estimate(results, name, within) for name in pair)
    points, better = np.column_stack([across.mean, up.mean]), [about(results, name, "better") for name in pair]
    lines = ["Means, with 95% Monte Carlo intervals where they are wider than the mark."]
    kept = np.ones(len(points), dtype=bool)
    if all(each in SIGN for each in better):
        kept = undominated(points * [SIGN[each] for each in better])
        lines.append("Hollow: another rule is at least as good on both means, and better on one.")
    procedures, look = labels(results, "procedure"), looks(results)
    crowded = len(procedures) > MOST_RULES
    for i, own in enumerate(look[each] for each in procedures):
        mark: dict[str, Any] = {
            "marker": own.marker,
            "markersize": 4 if crowded else 8,
            "elinewidth": 0.4 if crowded else 1,
            "markerfacecolor": own.colour if kept[i] else "white",
        }
        axes.errorbar(across.mean[i], up.mean[i], _arms(up, i), _arms(across, i), color=own.colour, linewidth=1, **mark)
    for name, draw in zip(pair, (axes.axvline, axes.axhline), strict=True):
        for objective in limits_on(results, name, within):
            draw(objective.limit, color="black", linestyle="--", linewidth=0.9)
            lines.append(f"Dashed: the objective of {objective_words(results, objective)}.")
    if any(line.startswith("Dashed") for line in lines):
        lines += [f"Note: {note}" for note in record(results, "settings")["notes"]]
    axes.margins(0.12)
    for name, axis in zip(pair, (axes.xaxis, axes.yaxis), strict=True):
        statistic_ticks(axis, results, name)
    if crowded:
        named = spread_out([i for i in points[:, 0].argsort().tolist() if kept[i]], NAMED_POINTS)
        lines.append(f"Only {len(named)} of the {len(points):,} rules are named, none of them hollow. {HOW_TO_CHOOSE}")
        name_points(axes, points[named], results.isel(procedure=named))
    else:
        name_points(axes, points, results)
    titles = [
        wrapped(statistic_title(results, name) + f"; {way} is better" * (way in SIGN), 64)
        for name, way in zip(pair, better, strict=True)
    ]
    label(axes, "", *titles)
    return lines

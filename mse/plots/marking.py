"""Limits and targets on pictures over time."""

from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mse.analysis.levels import Span

_COLOURS = {"limit": "#B2182B", "target": "#1B7837"}
_NARROW = 0.02  # of its value: a range over OMs that is drawn as one line


def mark_levels(axes: Axes, spans: list[Span], years: tuple[float, float]) -> dict[str, Artist]:
    """Draw each over those of the (first, last) years in which it holds. Returns the entries of a legend."""
    entries: dict[str, Artist] = {}
    limit_dashes = ["--", ":"]
    for span in spans:
        dash = limit_dashes.pop(0) if span.kind == "limit" else "-."
        style: dict[str, Any] = {"color": _COLOURS[span.kind], "linestyle": dash, "linewidth": 1.1}
        first, last = max(span.since or years[0], years[0]), years[1]
        if span.high - span.low <= _NARROW * abs(span.high):
            axes.hlines((span.low + span.high) / 2, first, last, zorder=1.5, **style)
            entries[span.title] = Line2D([], [], **style)
        else:
            fill: dict[str, Any] = style | {"facecolor": (style["color"], 0.1), "linewidth": 0.7}
            fill["edgecolor"] = fill.pop("color")
            axes.fill_between([first, last], span.low, span.high, zorder=0.5, **fill)
            entries[f"{span.title}, range over OMs"] = Patch(**fill)
    return entries

"""The figure of an import against its source."""

from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.plots.style import COLOURS, GREY, label, panels, plain
from mse.support.arrays import Array, Integers
from operating_models.details.comparison import Comparison

LOWEST = -105  # per cent: nothing can be more than all of it too low


def check(years: Integers, replayed: Mapping[str, Mapping[str, Array]], points: tuple[Comparison, ...]) -> Figure:
    """Spawning biomass and catch as replayed, how far they lie from the source's, and the reference points."""
    figure, axes = panels(6 if points else 4, 2, (5.8, 3.0))
    for column, (name, series) in enumerate(replayed.items()):
        _series(axes[column], axes[column + 2], years, series, name)
    if points and (grid := axes[4].get_gridspec()):
        for each in axes[4:]:
            each.remove()
        grid.set_height_ratios([1, 0.7, 0.3 + 0.08 * len(points)])
        _points(figure.add_subfigure(grid[2, :]).subplots(), points)
    return figure


def _series(values: Axes, errors: Axes, years: Integers, series: Mapping[str, Array], name: str) -> None:
    (origin, source), *replays = series.items()
    values.plot(years, source, "o", color=GREY, markersize=3.5, label=origin)
    errors.axhline(0, color=GREY, linewidth=0.8)
    known = source > 0
    for colour, (way, replay) in zip(COLOURS, replays, strict=False):
        values.plot(years, replay, color=colour, linewidth=1.2, label=way)
        errors.plot(years[known], 100 * (replay[known] / source[known] - 1), color=colour, linewidth=1.2)
    values.set_ylim(bottom=0)
    values.legend(frameon=False, fontsize=8)
    reach = max(1.2, *map(abs, errors.get_ylim()))
    errors.set(xlim=values.get_xlim(), ylim=(max(-reach, LOWEST), reach))
    label(values, x="Year", y=name)
    label(errors, x="Year", y="Difference from the source (%)")


def _points(axes: Axes, points: tuple[Comparison, ...]) -> None:
    rows = range(len(points))
    for row, point in enumerate(points):
        if point.limit is not None:
            axes.barh(row, 200 * point.limit, 0.7, -100 * point.limit, color="#DDDDDD")
        axes.plot(100 * point.difference, row, "o", color=COLOURS[3 if point.failed else 0])
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.set_yticks(
        rows,
        [plain(f"{each.quantity}: {_round(each.imported)} against {_round(each.source)}") for each in points],
    )
    reach = 1.1 * max(6, *map(abs, axes.get_xlim()))
    axes.set(xlim=(max(-reach, LOWEST), reach), ylim=(len(points) - 0.5, -0.5))
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8)
    limited = any(each.limit is not None for each in points)
    label(
        axes,
        "Reference points, status and uncertainty: the OM against its source",
        "Difference from the source (%)" + "; grey bars show the limits" * limited,
    )


def _round(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= value < 1e9 else f"{value:.4g}"

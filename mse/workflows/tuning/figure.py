"""The trade-offs that a search met."""

from matplotlib.figure import Figure

from mse.plots.style import COLOURS, label, panels
from mse.workflows.tuning.search import Search


def frontier(found: Search) -> Figure:
    """The searched statistic against each objective's, for every candidate."""
    table, (gain, *limits) = found.candidates, found.performance["measure"]
    figure, axes = panels(len(limits), 2, (6, 4))
    for i, (each, limit) in enumerate(zip(axes, limits, strict=True), start=1):
        kinds = {
            "dominated": (~table.frontier, "#BBBBBB", "."),
            "frontier, misses an objective": (table.frontier & ~table.feasible, COLOURS[1], "s"),
            "frontier, meets the objectives": (table.frontier & table.feasible, COLOURS[0], "o"),
        }
        for name, (rows, colour, marker) in kinds.items():
            each.plot(table[limit][rows], table[gain][rows], marker, color=colour, markersize=4, label=name)
        chosen = found.performance["reached"]
        each.plot(chosen[i], chosen[0], "*", color="black", markersize=13, label="chosen")
        label(each, x=f"Mean of the statistic in: {limit}", y=gain)
    axes[0].legend(frameon=False, fontsize=8)
    return figure

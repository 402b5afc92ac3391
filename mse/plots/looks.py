"""The colours, marks and short names that are the same in figures, report and exports."""

from collections.abc import Collection
from dataclasses import dataclass

import xarray as xr

from mse.engine.results.store import record

# Okabe and Ito's set, then Paul Tol's muted, dark and light ones. No twenty colours are all safe for
# colour-blind readers, so markers and dashes differ too, and figures name rules beside their marks.
_COLOURS = (
    *("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#882255", "#999933", "#332288", "#44AA99"),
    *("#CC6677", "#117733", "#AA4499", "#663333", "#77AADD", "#666633", "#EE8866", "#225555", "#AAAA00", "#222255"),
)  # fmt: skip
# Each as matplotlib and as Plotly call it.
_MARKERS = (("o", "circle"), ("s", "square"), ("^", "triangle-up"), ("D", "diamond"), ("v", "triangle-down"),
            ("P", "cross"), ("X", "x"))  # fmt: skip
_DASHES = (("-", "solid"), ("--", "dash"), (":", "dot"), ("-.", "dashdot"))

# The customary hues, in shades that also differ in lightness.
QUADRANTS = {
    "B ≥ B_MSY and F ≤ F_MSY": "#1B9E8A",
    "B < B_MSY and F ≤ F_MSY": "#F7EE7F",
    "B ≥ B_MSY and F > F_MSY": "#F0A030",
    "B < B_MSY and F > F_MSY": "#9E1B1B",
}
_WIDEST = 30  # characters of a name in a picture


@dataclass(frozen=True)
class Look:
    colour: str
    marker: str
    plotly_marker: str
    dash: str
    plotly_dash: str


def looks(results: xr.Dataset) -> dict[str, Look]:
    """By each rule's place in the study, so that it keeps its look in a selection of the results."""
    order = results.attrs.get("order_of_looks") or record(results, "settings")["procedures"]
    return {
        label: Look(_COLOURS[i % len(_COLOURS)], *_MARKERS[i % len(_MARKERS)], *_DASHES[i // 6 % len(_DASHES)])
        for i, label in enumerate(order)
    }


def short_names(labels: Collection[str]) -> dict[str, str]:
    """Each label on one short line. Long ones are cut where that leaves all distinct, or else are also numbered."""
    lines = [" ".join(label.split()) for label in labels]

    def cut(head: int) -> list[str]:
        tail = _WIDEST - 1 - head
        return [line if len(line) <= _WIDEST else f"{line[:head]}…{line[len(line) - tail :]}" for line in lines]

    tried = (cut(head) for head in (_WIDEST // 2, _WIDEST - 1, 0))
    numbered = [f"{i}: {line}" for i, line in enumerate(cut(_WIDEST // 2), start=1)]
    return dict(zip(labels, next((each for each in tried if len(set(each)) == len(lines)), numbered), strict=True))

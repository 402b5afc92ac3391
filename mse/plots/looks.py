"""The colours and marks of rules and Kobe quadrants, which are the same in figures, report and exports."""

from dataclasses import dataclass

import xarray as xr

from mse.results.store import record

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


@dataclass(frozen=True)
class Look:
    colour: str
    marker: str
    plotly_marker: str
    dash: str
    plotly_dash: str


def looks(results: xr.Dataset) -> dict[str, Look]:
    """By each rule's place in the study, so that it keeps its look in a selection of the results."""
    return {
        label: Look(_COLOURS[i % len(_COLOURS)], *_MARKERS[i % len(_MARKERS)], *_DASHES[i // 6 % len(_DASHES)])
        for i, label in enumerate(record(results, "settings")["procedures"])
    }

"""Figures of a state-space fit, from the tables that its import keeps."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mse.plots.style import COLOURS, label, panels
from mse.vocabulary.stock import Fit

_SERIES = {"ssb": "SSB (t)", "fbar": "Mean F (1/year)", "recruits": "Recruits (thousands)"}
YEARS_SHOWN = 25
AREA = 22  # in points squared, of a residual of 1


def state_space_figures(fit: Fit) -> dict[str, Figure]:
    figures = {"assessment_residuals": _residuals(fit.tables["assessment_residuals"])}
    if "assessment_retrospective" in fit.tables:
        figures["assessment_retrospective"] = _retrospective(fit)
    return figures


def _residuals(table: Mapping[str, Any]) -> Figure:
    fleets = list(dict.fromkeys(np.asarray(table["fleet"]).tolist()))
    figure, axes = panels(len(fleets), 1, (9, 2.0), sharex=True)
    for each, fleet in zip(axes, fleets, strict=True):
        years, ages, residuals = (table[name][table["fleet"] == fleet] for name in ("year", "age", "residual"))
        colours = np.where(residuals > 0, COLOURS[0], COLOURS[3])
        each.scatter(years, ages, AREA * np.abs(residuals), colours, alpha=0.7, linewidths=0)
        each.set_ylim(ages.min() - 0.7, ages.max() + 0.7)
        each.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        label(each, f"{fleet}: largest {np.abs(residuals).max():.1f}", x="Year", y="Age")
        if ages[0] < 0:
            each.set(yticks=[], ylabel="Index of SSB")
    figure.suptitle("Residuals of the assessment", x=0.01, ha="left", fontsize=11, fontweight="bold")
    key = (
        "A dot's area is ln(observed / predicted) over its sd. Blue: above the fit. Orange: below. Not one step ahead."
    )
    figure.supxlabel(key, x=0.01, ha="left", fontsize=8)
    return figure


def _retrospective(fit: Fit) -> Figure:
    full, peels = fit.tables["assessment_summary"], fit.tables["assessment_retrospective"]
    figure, axes = panels(len(_SERIES), 1, (7, 2.4), sharex=True)
    shown = full["year"] > full["year"][-1] - YEARS_SHOWN
    for each, (name, title) in zip(axes, _SERIES.items(), strict=True):
        years, low, high = (full[column][shown] for column in ("year", f"{name}_lower", f"{name}_upper"))
        each.fill_between(years, low, high, color="black", alpha=0.12, linewidth=0)
        each.plot(years, full[name][shown], color="black")
        for colour, last in zip(COLOURS, np.unique(peels["last_year"]), strict=False):
            own = (peels["last_year"] == last) & (peels["year"] >= years[0])
            each.plot(peels["year"][own], peels[name][own], color=colour, marker="o", markevery=[-1], markersize=4)
        each.set_ylim(bottom=0)
        label(each, f"Mohn's rho {fit.diagnostics[f'mohns_rho_{name}']:+.3f}", x="Year", y=title)
    figure.suptitle("Retrospective of the assessment", x=0.01, ha="left", fontsize=11, fontweight="bold")
    key = "Black: the full fit, with its 95% interval. Colours: fits without the last years of each fleet."
    figure.supxlabel(key, x=0.01, ha="left", fontsize=8)
    return figure

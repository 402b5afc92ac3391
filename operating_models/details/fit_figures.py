"""Figures of a fit. `om.figures()` gives all that apply."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.plots.style import COLOURS, GREY, label, number_ticks, panels, plain
from mse.support.arrays import Array, Integers
from mse.vocabulary.data import FisheryData
from operating_models.details.parts import FleetFit, StockRecruitFit

BLUE = COLOURS[0]


def _colour(i: int) -> str:
    return COLOURS[i % len(COLOURS)]


def _legend(axes: Axes) -> None:
    axes.legend(frameon=False, fontsize=7)


def history(past: Integers, bands: Mapping[str, Array], posterior: bool) -> Figure:
    """Biomass and recruitment, with 95% intervals."""
    figure, axes = panels(len(bands), 2, (5.5, 3.4))
    for each, (name, (central, lower, upper)) in zip(axes, bands.items(), strict=True):
        years = past[0] + np.arange(len(central))
        each.plot(years, central, color=BLUE, label="posterior median" if posterior else "estimate")
        if np.any(upper > lower):
            each.fill_between(years, lower, upper, color=BLUE, alpha=0.2, linewidth=0, label="95% interval")
            _legend(each)
        each.set_ylim(0, min(each.get_ylim()[1], 4 * central.max()))
        label(each, x="Year", y=name)
    return figure


def index_fits(data: FisheryData, predicted_index: Array, index_sd: Array) -> Figure:
    """Each index against the model, and its standardised residuals."""
    figure, axes = panels(2 * len(data.series), 4 if len(data.series) > 2 else 2, (3.6, 2.3))
    for i, name in enumerate(data.series):
        observed, predicted = data.index[:, i], predicted_index[:, i]
        present = np.flatnonzero(~np.isnan(observed))
        span, years = slice(present[0], present[-1] + 1), data.years
        left, right = axes[2 * i : 2 * i + 2]
        left.plot(years[span], observed[span], "o", color=GREY, markersize=3, label="observed")
        left.plot(years[span], predicted[span], color=BLUE, label="model")
        left.set_ylim(bottom=0)
        label(left, name, "Year", "Index")
        residuals = np.log(observed / predicted)
        right.bar(years[span], (residuals / np.broadcast_to(index_sd, data.index.shape)[:, i])[span], color=GREY)
        label(right, f"{name}: residual sd {np.sqrt(np.nanmean(residuals**2)):.2f}", "Year", "Standardised residual")
    _legend(axes[0])
    return figure


def stock_recruit(pairs: StockRecruitFit, biomass: str, recruits: str) -> Figure:
    """Recruits against spawners with the curve and the replacement line, and the deviations by year."""
    figure, (left, right) = panels(2, 2, (5.5, 3.4))
    left.plot(pairs.spawners, pairs.recruits, "o", color=GREY, markersize=3)
    for i, (name, curve) in enumerate(pairs.curves.items()):
        left.plot(*curve, color=_colour(i), label=plain(name))
    reach = max(curve[0].max() for curve in pairs.curves.values())
    left.plot([0, reach], [0, reach * pairs.recruits_per_spawner], "--", color=GREY, linewidth=1, label="replacement")
    left.set(xlim=(0, None), ylim=(0, None))
    left.xaxis.set_major_formatter("{x:,.10g}")
    left.locator_params(axis="x", nbins=5)
    label(left, "Recruits and their spawners", biomass, recruits)
    _legend(left)
    right.bar(pairs.years, pairs.deviations, color=GREY)
    label(right, "Residuals about the curve", "Year", "Recruitment residual (log)")
    return figure


def fleet_fits(fleets: Mapping[str, FleetFit]) -> Figure:
    """A row for each fleet: selectivity, the composition averaged over years, and residuals as bubbles."""
    columns = 3 if any(len(fleet.years) for fleet in fleets.values()) else 1
    figure, axes = panels(columns * len(fleets), columns, (4.4, 2.6))
    for i, (name, fleet) in enumerate(fleets.items()):
        curves, *rest = axes[columns * i : columns * (i + 1)]
        for k, (period, curve) in enumerate(fleet.selectivity.items()):
            curves.plot(fleet.sizes, curve, color=_colour(k), label=period)
        curves.set_ylim(0, 1.05)
        label(curves, name, fleet.axis, "Selectivity")
        _legend(curves)
        if len(fleet.years):
            _composition(name, fleet, *rest)
        else:
            for each in rest:
                each.set_axis_off()
    return figure


def _composition(name: str, fleet: FleetFit, pooled: Axes, bubbles: Axes) -> None:
    pooled.bar(
        fleet.bins, fleet.observed.mean(axis=0), 0.9 * np.diff(fleet.bins).min(), color="#BBBBBB", label="observed"
    )
    pooled.plot(fleet.bins, fleet.predicted.mean(axis=0), color=BLUE, label="model")
    label(pooled, f"{name}: mean over years", fleet.axis, "Proportion")
    _legend(pooled)
    sample, place = np.nonzero(~np.isnan(fleet.residuals))
    residuals = fleet.residuals[sample, place]
    faces = np.where(residuals > 0, "#888888", "#FFFFFF").tolist()
    bubbles.scatter(
        fleet.years[sample], fleet.bins[place], 10 * np.abs(residuals), faces, edgecolors="#333333", linewidths=0.3
    )
    label(bubbles, "Residuals: grey above the model, white below", "Year", fleet.axis)


def traces(quantities: Mapping[str, Array]) -> Figure:
    """The chains of the main quantities, and each chain's histogram."""
    figure, axes = panels(2 * len(quantities), 2, (5.0, 1.7))
    for i, (name, chains) in enumerate(quantities.items()):
        wide = chains.min() > 0 and chains.max() > 30 * chains.min()
        values, name = (np.log(chains), f"ln {name}") if wide else (chains, name)
        edges = np.histogram_bin_edges(values, 40).tolist()
        for k, chain in enumerate(values):
            axes[2 * i].plot(chain, color=_colour(k), linewidth=0.3, alpha=0.7)
            axes[2 * i + 1].hist(chain, edges, histtype="step", color=_colour(k))
        label(axes[2 * i], x="Draw", y=name)
        label(axes[2 * i + 1], x=name, y="Draws")
    return figure


def profile(profiles: Mapping[str, Array]) -> Figure:
    """The objective with one parameter held and the rest refitted."""
    figure, axes = panels(len(profiles), 2, (6, 3.4))
    for each, (name, (x, objective)) in zip(axes, profiles.items(), strict=True):
        each.plot(x, objective - objective.min(), "o-", color=BLUE, markersize=3)
        each.axhline(1.92, color=GREY, linestyle="--", linewidth=1, label="limit of a 95% interval")
        each.set_ylim(-0.1, 5)
        label(each, "Profile", name, "-ln posterior density, above its lowest")
        _legend(each)
    return figure


def retrospective(years: Integers, runs: Mapping[int, Array], name: str) -> Figure:
    """Biomass from data that end in successive years, and each against the first, which has all the data."""
    figure, (left, right) = panels(2, 2, (5.5, 3.4))
    whole = next(iter(runs.values()))
    for i, (last, biomass) in enumerate(runs.items()):
        style: dict[str, Any] = {"color": _colour(i - 1) if i else "black", "markevery": [-1], "markersize": 4}
        left.plot(years[: len(biomass)], biomass, "o-", label=f"data to {last}", **style)
        right.plot(years[: len(biomass)], biomass / whole[: len(biomass)] - 1, "o-", **style)
    left.set_ylim(bottom=0)
    label(left, "Retrospective runs", "Year", name)
    _legend(left)
    reach = max(0.1, *np.abs(right.get_ylim()))
    right.set_ylim(-reach, reach)
    number_ticks(right.yaxis, percent=True)
    label(right, "Mohn's rho is the mean of the coloured dots", "Year", "Difference from the run with all the data")
    return figure

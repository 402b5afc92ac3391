"""The stock's status by year: Kobe plots, and the probabilities of yearly events."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from mse.analysis.intervals import of_probability
from mse.analysis.moments import moments
from mse.analysis.sampling import BATCHES
from mse.analysis.summary import Group, about, labels
from mse.analysis.yearly import delays
from mse.plots import paths
from mse.plots.captions import add_legend, captioned, names, say_empty, view
from mse.plots.crowding import readable
from mse.plots.estimates import limits_on
from mse.plots.looks import QUADRANTS, looks
from mse.plots.projections import grid
from mse.plots.scatter import name_points
from mse.plots.style import label, panels
from mse.support.errors import InputError, require_known


def _kobe_view(results: xr.Dataset, om: str | None) -> Group:
    within = view(results, om)
    unknown = np.isnan(results.B_MSY.values + results.F_MSY.values)
    if missing := [labels(results, "om")[i] for i in within.oms if unknown[i]]:
        raise InputError(f"A Kobe plot needs B_MSY and F_MSY, which OM {missing[0]!r} does not define.")
    return within


def kobe(results: xr.Dataset, *, om: str | None = None) -> Figure:
    """Each rule's track of median F / F_MSY against median B / B_MSY, with a mark at its last year."""
    within = _kobe_view(results, om)
    results, left_out = readable(results)
    procedures, look = labels(results, "procedure"), looks(results)
    figure, (axes,) = panels(1, 1, (8, 5.2))
    ends = np.full((len(procedures), 2), np.nan)
    for i, procedure in enumerate(procedures):
        samples = (paths.sample(results, name, procedure)[within.oms] for name in paths.KOBE_AXES)
        track = np.column_stack([paths.bands(values, within.weights)[:, paths.MEDIAN] for values in samples])
        if len(track := track[np.isfinite(track).all(axis=1)]):
            own, ends[i] = look[procedure], track[-1]
            axes.plot(*track.T, color=own.colour, linestyle=own.dash, linewidth=1.2)
            axes.plot(*track[0], ".", color="black")
            axes.plot(*track[-1], own.marker, color=own.colour, markersize=8, markeredgecolor="white", zorder=3)
    right, top = np.maximum(1.1 * np.array(axes.dataLim.max), 2)
    for i, colour in enumerate(QUADRANTS.values()):
        (x, width), (y, height) = (0, 1) if i % 2 else (1, right - 1), (1, top - 1) if i // 2 else (0, 1)
        axes.add_patch(Rectangle((x, y), width, height, color=colour, alpha=0.2, linewidth=0, zorder=0))
    axes.set(xlim=(0, right), ylim=(-0.03 * top, top))
    name_points(axes, ends, results)
    label(axes, x="B / B_MSY", y="F / F_MSY")
    key = "Medians by year, from the first projected year (black dot) to the last (mark). They hide the spread."
    return captioned(figure, results, within, "Kobe plot", [key, *left_out], paths.sample_size(results))


def kobe_by_year(results: xr.Dataset, *, om: str | None = None) -> Figure:
    """A panel for each rule: the probability of each Kobe quadrant by year."""
    within = _kobe_view(results, om)
    results, left_out = readable(results)
    procedures = labels(results, "procedure")
    edges = np.append(results.year.values, results.year.values[-1] + 1) - 0.5
    figure, axes = grid(len(procedures))
    for each, procedure in zip(axes, procedures, strict=True):
        shares = np.tensordot(within.weights, paths.quadrant_shares(results, procedure)[within.oms], 1).T
        for share, top, colour in zip(shares, shares.cumsum(axis=0), QUADRANTS.values(), strict=True):
            each.fill_between(
                np.repeat(edges, 2)[1:-1], np.repeat(top - share, 2), np.repeat(top, 2), color=colour, linewidth=0
            )
        if np.isnan(shares).all():
            say_empty(each)
        label(each, names(results, "procedure")[procedure], x="Year")
        each.set(xlabel="", xlim=edges[[0, -1]], ylim=(0, 1))
    add_legend(figure, {name: Patch(color=colour) for name, colour in reversed(QUADRANTS.items())})
    key = "Shares of replicates by year."
    return captioned(
        figure, results, within, "probability of each Kobe quadrant", [key, *left_out], paths.sample_size(results)
    )


def yearly_risk(results: xr.Dataset, event: str | None = None, *, om: str | None = None) -> Figure:
    """Every rule's probability by year of a yearly statistic, such as B < B_MSY. By default a panel for each."""
    within, events = view(results, om), labels(results, "event")
    if not events:
        raise InputError("These results have no yearly statistic. Add one, such as statistics.highest_yearly_risk.")
    events = events if event is None else [event]
    require_known("yearly statistic", events, labels(results, "event"))
    results, left_out = readable(results)
    figure, axes = panels(len(events), 2, (5.5, 3.8))
    look, handles, chosen = looks(results), {}, results.isel(om=within.oms)
    batches = 0 if within.batch is None else BATCHES
    lines = ["Shares of replicates by year, with 95% Monte Carlo intervals.", *left_out]
    for each, name in zip(axes, events, strict=True):
        delay = delays(chosen, name)
        years = np.arange(1, results.sizes["year"] + 1) if delay.any() else results.year.values
        if delay.any():  # so that the first slot is the first year of these OMs, and not of the study
            years -= delays(results, name)[within.oms].min()
        for procedure in labels(results, "procedure"):
            own, stored = look[procedure], chosen.events.sel(procedure=procedure, event=name).variable
            found = moments(stored, {batches: within.batch}, delay)
            shares = found.mean @ within.weights
            errors = np.sqrt(np.maximum(found.covariance[batches] @ within.weights @ within.weights, 0))
            each.fill_between(years, *of_probability(shares, errors, within.size), color=own.colour, alpha=0.1, lw=0)
            (handles[procedure],) = each.plot(
                years, shares, color=own.colour, linestyle=own.dash, marker=own.marker, markersize=4
            )
        lines.append(f"Each line's peak is {name}. {about(results, name, 'definition')}")
        for objective in limits_on(results, name, within):
            each.axhline(objective.limit, color="black", linestyle="--", linewidth=0.9)
            lines.append(f"Dashed black: the objective {objective}.")
        label(each, name, "Year", "Probability")
        if delay.any():
            each.set_xlabel("Year of each OM's own projection")
        each.set_ylim(-0.02 * max(each.get_ylim()[1], 0.1), max(each.get_ylim()[1], 0.1))
    add_legend(figure, handles)
    return captioned(figure, results, within, "probability by year", lines)

"""The stock's status by year: Kobe plots, and the probabilities of yearly events."""

import textwrap
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from mse.analysis.basis import named
from mse.analysis.intervals import of_probability
from mse.analysis.moments import moments
from mse.analysis.parts import TOTAL, families, of_part, part_of, title_of, weighted_for
from mse.analysis.plain import objective_words
from mse.analysis.sampling import BATCHES
from mse.analysis.summary import Group, labels
from mse.analysis.yearly import delays
from mse.plots import paths
from mse.plots.captions import add_legend, captioned, names, peak_notes, say_empty, statistic_title, view, view_of
from mse.plots.choosing import chosen_part, only_of, shown_parts, spelled_out
from mse.plots.crowding import readable
from mse.plots.estimates import limits_on
from mse.plots.looks import QUADRANTS, looks
from mse.plots.projections import grid, label_grid
from mse.plots.scatter import name_points
from mse.plots.style import GREY, label, number_ticks, panels, wrapped
from mse.statistics.statistic import Part
from mse.support.arrays import Array, Integers
from mse.support.errors import InputError, require_known


def _kobe_view(results: xr.Dataset, om: str | None) -> Group:
    within = view(results, om)
    unknown = np.isnan(results.B_MSY.values + results.F_MSY.values)
    if missing := [labels(results, "om")[i] for i in within.oms if unknown[i]]:
        raise InputError(f"A Kobe plot needs B_MSY and F_MSY, which OM {missing[0]!r} does not define.")
    return within


def _stocks_shown(results: xr.Dataset, om: str | None, stock: str | None) -> tuple[list[Part], str]:
    """The parts, and what the heading must say of them."""
    oms = view(results, om).oms
    parts = shown_parts(results, paths.KOBE_AXES[0], chosen_part(results, stock, None), oms)
    if len(parts) > 1 or "stock" not in results.dims:
        return parts, " by stock" * (len(parts) > 1)
    return parts, f" of {'all stocks together' if parts == [TOTAL] else title_of(parts[0])}"


def kobe(results: xr.Dataset, *, om: str | None = None, stock: str | None = None) -> Figure:
    """Each rule's track of median F / F_MSY against median B / B_MSY, from the past to a mark at its last year.

    There is a panel for each stock, unless `stock` names one, or "total".
    """
    parts, whose = _stocks_shown(results, om, stock)
    results, left_out = readable(results)
    figure, axes = panels(len(parts), 1, (8, 5.2))
    with_past = False
    for each, part in zip(axes, parts, strict=True):
        own = of_part(results, part)
        within = _kobe_view(own, om)
        with_past |= _draw_tracks(each, own, within)
        x, y = (textwrap.fill(title, 90) for title in paths.kobe_titles(own, within.oms))
        label(each, title_of(part) * (len(parts) > 1), x=x, y=y)
    start = "Grey: the past. The rules go on from its last year" if with_past else "From the first projected year"
    key = f"Medians by year, which hide the spread. {start} (black dot) to the last projected one (mark)."
    lines = [key, "Green is a stock above B_MSY that is fished below F_MSY, and red is the reverse.", *left_out]
    if with_past and "regime" in paths.title(results, "depletion"):
        lines.append("B_MSY is that of each year's regime, so a track jumps where the regime changes.")
    lines += [] if with_past else ["These results hold no past fishing mortality, so the past is not drawn."]
    return captioned(
        figure, results, view_of(results, om, parts), f"Kobe plot{whose}", lines, paths.sample_size(results)
    )


def _draw_tracks(axes: Axes, results: xr.Dataset, within: Group) -> bool:
    """Returns whether there is a past."""
    years, past = paths.kobe_past(results, within.oms, within.weights)
    recent = years >= paths.first_year_shown(results)
    years, past = years[recent], past[recent]
    procedures, look = labels(results, "procedure"), looks(results)
    ends = np.full((len(procedures), 2), np.nan)
    for i, procedure in enumerate(procedures):
        samples = (paths.sample(results, name, procedure)[within.oms] for name in paths.KOBE_AXES)
        track = np.column_stack([paths.bands(values, within.weights)[:, paths.MEDIAN] for values in samples])
        if len(track := track[np.isfinite(track).all(axis=1)]):
            own, ends[i] = look[procedure], track[-1]
            track = np.concatenate([past[-1:], track])
            axes.plot(*track.T, color=own.colour, linestyle=own.dash, linewidth=1.2)
            axes.plot(*track[0], ".", color="black")
            axes.plot(*track[-1], own.marker, color=own.colour, markersize=8, markeredgecolor="white", zorder=3)
    if len(years):
        _draw_past(axes, years, past)
    right, top = np.maximum(1.1 * np.array(axes.dataLim.max), 2)
    for i, colour in enumerate(QUADRANTS.values()):
        (x, width), (y, height) = (0, 1) if i % 2 else (1, right - 1), (1, top - 1) if i // 2 else (0, 1)
        axes.add_patch(Rectangle((x, y), width, height, color=colour, alpha=0.2, linewidth=0, zorder=0))
    axes.set(xlim=(0, right), ylim=(-0.03 * top, top))
    name_points(axes, ends, results, clear_of=past[-1:])
    return bool(len(years))


def _draw_past(axes: Axes, years: Integers, past: Array) -> None:
    """With its first and last years written, and a few between that lie clear of those."""
    axes.plot(*past.T, ".-", color=GREY, linewidth=0.8, markersize=3, alpha=0.7, zorder=1.5)
    axes.plot(*past[-1], "o", color="black", markersize=6, zorder=4)
    places = past / np.maximum(axes.dataLim.max, 2)
    written: list[Any] = []
    for i in (len(years) - 1, 0, *np.flatnonzero(years % 10 == 0)):
        if all(np.abs(places[i] - places[other]).max() > 0.06 for other in written):
            style: dict[str, Any] = {"fontsize": 8, "fontweight": "normal" if written else "bold", "ha": "right"}
            axes.annotate(str(years[i]), past[i], (-4, 4), textcoords="offset points", **style)
            written.append(i)


def kobe_by_year(results: xr.Dataset, *, om: str | None = None, stock: str | None = None) -> Figure:
    """A panel for each rule and stock: the probability of each Kobe quadrant by year."""
    parts, whose = _stocks_shown(results, om, stock)
    results, left_out = readable(results)
    figure, blocks = grid(results.sizes["procedure"], parts)
    for axes, part in zip(blocks, parts, strict=True):
        own = of_part(results, part)
        _draw_quadrants(axes, own, _kobe_view(own, om))
    label_grid(blocks, parts, list(names(results, "procedure").values()))
    add_legend(figure, {name: Patch(color=colour) for name, colour in reversed(QUADRANTS.items())})
    heading = named(f"probability of each Kobe quadrant{whose}", results, view(results, om).oms)
    lines = ["Shares of replicates by year.", *left_out]
    return captioned(figure, results, view_of(results, om, parts), heading, lines, paths.sample_size(results))


def _draw_quadrants(axes: list[Axes], results: xr.Dataset, within: Group) -> None:
    edges = np.append(results.year.values, results.year.values[-1] + 1) - 0.5
    for each, procedure in zip(axes, labels(results, "procedure"), strict=True):
        shares = np.tensordot(within.weights, paths.quadrant_shares(results, procedure)[within.oms], 1).T
        for share, top, colour in zip(shares, shares.cumsum(axis=0), QUADRANTS.values(), strict=True):
            each.fill_between(
                np.repeat(edges, 2)[1:-1], np.repeat(top - share, 2), np.repeat(top, 2), color=colour, linewidth=0
            )
        if np.isnan(shares).all():
            say_empty(each)
        number_ticks(each.yaxis, percent=True)
        each.set(xlim=edges[[0, -1]], ylim=(0, 1))


def yearly_risk(
    results: xr.Dataset,
    event: str | None = None,
    *,
    om: str | None = None,
    stock: str | None = None,
    quota: str | None = None,
) -> Figure:
    """Every rule's probability by year of a yearly statistic, such as B < B_MSY. By default a panel for each."""
    shown, events, part = view(results, om), labels(results, "event"), chosen_part(results, stock, quota)
    if not events:
        raise InputError("These results have no yearly statistic. Add one, such as statistics.highest_yearly_risk.")
    if event is not None:
        require_known("yearly statistic", [event], [*events, *families(results, events)])
    events = only_of(results, events if event is None else spelled_out(results, [event]), part)
    results, left_out = readable(results)
    figure, axes = panels(len(events), 2, (5.5, 3.8))
    look, handles = looks(results), {}
    lines = [
        "Shares of replicates by year, with 95% Monte Carlo intervals. The statistic is each line's peak.",
        *left_out,
    ]
    for each, name in zip(axes, events, strict=True):
        within = view(weighted_for(results, part_of(results, name)), om)
        chosen, batches = results.isel(om=within.oms), 0 if within.batch is None else BATCHES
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
        for objective in limits_on(results, name, shown):
            each.axhline(objective.limit, color="black", linestyle="--", linewidth=0.9)
            lines.append(f"Dashed black: the objective of {objective_words(results, objective)}.")
        label(each, wrapped(statistic_title(results, name), 55), "Year", "Chance in each year")
        number_ticks(each.yaxis, percent=True)
        if delay.any():
            each.set_xlabel("Year of each OM's own projection")
        each.set_ylim(-0.02 * max(each.get_ylim()[1], 0.1), max(each.get_ylim()[1], 0.1))
    add_legend(figure, handles)
    return captioned(figure, results, shown, "probability by year", [*lines, *peak_notes(results, events)])

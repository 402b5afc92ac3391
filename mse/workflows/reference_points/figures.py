"""The fitted stock-recruit curves; and yield, SSB and risk against F."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.fitting.stock_recruit import CURVES, Curves, Pairs, curve_in_words, levelled, likeliest
from mse.plots.style import COLOURS, GREY, label, panels, plain
from mse.vocabulary.stock import Stock
from mse.workflows.reference_points.points import FP05, RISK

RULES = ("fixed F", "with B_trigger")


def _axis(stock: Stock, name: str, usual: tuple[str, str]) -> str:
    unit, words = stock.labels.get(name, usual)
    return f"{words[0].upper()}{words[1:]} ({unit})"


def fits(pairs: Pairs, fitted: Pairs, curves: Curves, stock: Stock, om: str) -> Figure:
    """The pairs, each curve's best fit, and the spread of the draws' curves and of the recruits about them."""
    figure, (axes,) = panels(1, 1, (9, 4.2))
    spawners = np.linspace(0, 1.1 * pairs.spawners.max(), 200)
    medians = curves.median(spawners)
    noise = np.exp(curves.sd[:, None] * np.random.default_rng(0).standard_normal((20, len(curves), 1)))
    for values, alpha, name in ((medians * noise, 0.12, "90% of recruits"), (medians, 0.25, "90% of curves")):
        low, high = np.quantile(values.reshape(-1, len(spawners)), [0.05, 0.95], axis=0)
        axes.fill_between(spawners, low, high, color=GREY, alpha=alpha, linewidth=0, label=name)
    for name, colour in zip(CURVES, COLOURS, strict=False):
        if share := np.mean(curves.name == name):
            best = levelled(likeliest(fitted, [name]), fitted).median(spawners)[0]
            axes.plot(spawners, best, color=colour, label=f"{curve_in_words(name)}: {share:.0%} of draws")
    axes.plot(fitted.spawners, fitted.recruits, "o", color="black", markersize=3.5, label="years fitted")
    if (rest := ~np.isin(pairs.years, fitted.years)).any():
        axes.plot(pairs.spawners[rest], pairs.recruits[rest], "o", color=GREY, mfc="none", ms=3.5, label="other years")
    axes.set(xlim=(0, spawners[-1]), ylim=(0, None))
    axes.xaxis.set_major_formatter("{x:,.10g}")
    axes.locator_params(axis="x", nbins=6)
    title = f"{om}: each curve's best fit to {fitted.years[0]}-{fitted.years[-1]}, as median recruitment"
    label(axes, title, _axis(stock, "biomass", ("t", "SSB")), _axis(stock, "recruitment", ("numbers", "recruits")))
    axes.legend(frameon=False, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))  # off the points that it mimics
    return figure


def against_f(points: pd.Series, table: pd.DataFrame, stock: Stock, om: str) -> Figure:
    risky = np.isfinite(points["B_lim"])
    figure, axes = panels(2 + risky, 3, (4.2, 3.4))
    rules = [rows for _, rows in table.groupby("with_B_trigger")]
    for each, name in zip(axes, (points["yield"], "biomass"), strict=False):
        rows = rules[0]
        each.fill_between(rows.F, rows[f"{name}_p05"], rows[f"{name}_p95"], alpha=0.2, color=COLOURS[0], linewidth=0)
        for rows, rule, colour in zip(rules, RULES, COLOURS, strict=False):
            each.plot(rows.F, rows[f"{name}_median"], color=colour, label=rule, zorder=3 if rule == RULES[0] else 2)
        each.set_ylim(0, None)
    for name, style in (("F_MSY", "-"), ("F_lower", ":"), ("F_upper", ":")):
        _mark(axes[0], points[name], name, "black", style)
    _mark(axes[1], points["F_MSY"], "F_MSY", "black", "-")
    # The unfished stock would hide what happens near the limits.
    near = rules[0][np.nan_to_num(points["F_lower"]) <= rules[0].F].biomass_p95.max()
    axes[1].set_ylim(0, 1.1 * np.nanmax([near, points["B_lim"], points["B_trigger"]]) or None)
    for name, style in (("B_lim", "--"), ("B_trigger", ":")):
        if np.isfinite(points[name]):
            axes[1].axhline(points[name], color=COLOURS[3], linestyle=style, linewidth=1, label=name)
    f = "Target F"
    label(axes[0], "Yield: median, and 90% of years at fixed F", f, f"{points['yield'].capitalize()} (t)")
    label(axes[1], "Biomass: median, and 90% of years at fixed F", f, _axis(stock, "biomass", ("t", "biomass")))
    if risky:
        for rows, rule, name, colour in zip(rules, RULES, FP05, COLOURS, strict=False):
            axes[2].plot(rows.F, rows.risk, color=colour, label=rule)
            _mark(axes[2], points[name], "Fp.05", colour, ":")
        axes[2].axhline(RISK, color=GREY, linewidth=1)
        label(axes[2], "Risk", f, "Share of years under B_lim")
    for each in axes:
        each.set_xlim(0, table.F.max())
        each.legend(edgecolor="none", framealpha=0.9, fontsize=8)
    figure.suptitle(plain(om), fontsize=11)
    return figure


def _mark(axes: Axes, f: float, name: str, colour: str, style: str) -> None:
    if np.isfinite(f):
        axes.axvline(f, color=colour, linestyle=style, linewidth=1, label=f"{name} {f:.3f}")

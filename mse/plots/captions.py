"""The words around a figure of results, so that it can be read apart from its report."""

import textwrap
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Annotation

from mse.analysis.basis import basis_notes
from mse.analysis.parts import weighted_for, weighting_notes
from mse.analysis.plain import statistic_words
from mse.analysis.summary import Group, failures, group, labels
from mse.engine.results.store import record
from mse.plots.crowding import FEWER_RULES
from mse.plots.looks import short_names
from mse.plots.paths import with_units
from mse.plots.style import GREY, number_ticks, plain
from mse.statistics.statistic import PEAK_BIAS, Part
from mse.support.errors import InputError


def view(results: xr.Dataset, om: str | None) -> Group:
    """The OMs that a figure shows."""
    if not isinstance(results, xr.Dataset) or not {"om", "procedure", "replicate"} <= set(results.dims):
        raise InputError(
            "A figure needs the results of mse.run or mse.open_results. Select from them with lists, as in "
            "results.sel(procedure=['a'])."
        )
    if om is None and not results.om_weight.values.any():
        raise InputError("None of these OMs has any weight. Name one with om=.")
    return group(results, om)


def view_of(results: xr.Dataset, om: str | None, parts: list[Part]) -> Group:
    """The OMs that a figure of some stocks or quotas shows. Of one alone, they are those that have it."""
    return view(weighted_for(results, parts[0]) if len(parts) == 1 else results, om)


def every_om(results: xr.Dataset) -> list[Group]:
    """Each OM alone, the reference set first."""
    view(results, str(results.om.values.flat[0]) if isinstance(results, xr.Dataset) else None)
    return sorted((group(results, om) for om in labels(results, "om")), key=lambda each: each.set)


def names(results: xr.Dataset, dimension: str) -> dict[str, str]:
    """The short name of each rule or OM."""
    return short_names(labels(results, dimension))


def om_title(results: xr.Dataset, within: Group) -> str:
    return names(results, "om")[within.label] + "\n(robustness)" * (within.set == "robustness")


def _scope(results: xr.Dataset, within: Group) -> str:
    if len(within.oms) > 1:
        return f"weighted over {len(within.oms)} reference OMs"
    return f"{'robustness ' * (within.set == 'robustness')}OM {labels(results, 'om')[within.oms[0]]}"


def statistic_title(results: xr.Dataset, statistic: str, *, whose: bool = True) -> str:
    words = statistic_words(results, statistic, whose=whose)
    return with_units(words.title, words.units or "1")


def statistic_ticks(axis: Axis, results: xr.Dataset, statistic: str) -> None:
    number_ticks(axis, statistic_words(results, statistic).percent)


def peak_notes(results: xr.Dataset, statistics: Iterable[str]) -> list[str]:
    """The bias of any yearly statistic among these."""
    yearly = (statistic_title(results, name, whose=False) for name in statistics if name in labels(results, "event"))
    titles = "; ".join(dict.fromkeys(yearly))
    return [f"{titles}. {PEAK_BIAS}"] if titles else []


def say_empty(axes: Axes) -> None:
    axes.text(0.5, 0.5, "no values", color=GREY, ha="center", fontsize=9, transform=axes.transAxes)


def add_legend(figure: Figure, entries: Mapping[str, Artist], whole: Collection[str] = ()) -> None:
    """To the right of the panels, in columns of up to 20. Long names are cut, and those to keep `whole` wrapped."""
    if not entries:
        return
    columns, short = -(-len(entries) // 20), short_names(entries)
    # The space keeps matplotlib from hiding a label that starts with an underscore.
    texts = [" " + plain("\n ".join(textwrap.wrap(name, 18)) if name in whole else short[name]) for name in entries]
    longest = max(len(line) for text in texts for line in text.splitlines())
    figure.set_figwidth(figure.get_figwidth() + columns * (0.6 + 0.065 * longest))
    figure.set_figheight(max(figure.get_figheight(), 1 + 0.2 * min(len(entries), 20)))
    place: Any = "outside right center" if figure.get_layout_engine() else "center right"
    figure.legend(entries.values(), texts, loc=place, ncols=columns, frameon=False, fontsize=8)


def _arrange(figure: Figure, above: float, below: float, own_scales: bool) -> None:
    """Space a grid of like panels, leaving so many inches. Constrained layout would double the time to draw it."""
    (width, height), axes = figure.get_size_inches(), figure.axes
    rows, columns = axes[0].get_gridspec().get_geometry()  # type: ignore[union-attr]
    title = 0.12 + 0.17 * max(len(each.get_title().splitlines()) for each in axes)
    ticks = 0.3 + 0.2 * any(each.get_xlabel() for each in axes)
    legends = [each.get_window_extent() for each in figure.legends]
    left_axes = [each.yaxis.get_tightbbox() for each in axes if each is axes[0] or each.get_ylabel()]
    left = 0.2 + max(each.width if each else 0 for each in left_axes) / figure.dpi
    right = 0.3 + sum(each.width for each in legends) / figure.dpi
    gap = 0.65 if own_scales else 0.3
    left = max(left, gap)
    wide = (width - left - right + gap) / columns - gap
    tall = max(0.3, (height - above - below) / rows - title - ticks)
    edges = (left / width, (below + ticks) / height, 1 - right / width, 1 - (above + title) / height)
    figure.subplots_adjust(*edges, wspace=gap / wide, hspace=(title + ticks) / tall)


def captioned(
    figure: Figure,
    results: xr.Dataset,
    within: Group | None,
    heading: str,
    lines: Iterable[str],
    used: int | None = 0,
    *,
    own_scales: bool = False,
) -> Figure:
    """Add the heading, and below the panels the `lines`, the replicates `used`, and every cause for doubt.

    within: the OMs shown, or None where each has a panel. used: 0 for all, and None if the figure shows no replicates.
    own_scales: whether every panel of a grid needs room for the numbers of its upright axis.
    """
    oms = labels(results.isel(om=within.oms) if within else results, "om")
    heading += f", {_scope(results, within)}" if within else ""
    total, first, *rest = results.sizes["replicate"], *lines
    source = f"the first {used:,} of {total:,}" if used and used < total else f"{total:,}"
    paragraphs = [first + f" From {source} replicate{'s' * (total > 1)} of each OM." * (used is not None), *rest]
    paragraphs += weighting_notes(results) if len(oms) > 1 and within else []
    paragraphs += basis_notes(results, within.oms if within else None) if used is not None else []
    warnings = []
    if failed := list(failures(results)):
        more = f" and {len(failed) - FEWER_RULES} more" * (len(failed) > FEWER_RULES)
        warnings.append(f"Raised an error, so results are missing: {', '.join(failed[:FEWER_RULES])}{more}.")
    fits = record(results, "fits")
    if doubtful := [om for om in oms if fits[om]["warnings"]]:
        warnings.append(f"WARNING: the fit of {', '.join(doubtful)} has warnings. See the report.")
    width = figure.get_figwidth()
    top = textwrap.wrap(f"{results.attrs['title']}: {heading}", int(width * 10.5))
    foot, red = (
        [line for each in texts for line in textwrap.wrap(each, int(width * 15.5))] for texts in (paragraphs, warnings)
    )
    foot += [" "] * len(red)
    figure.set_figheight(figure.get_figheight() + 0.14 * len(foot) + 0.2 * (len(top) - 1))
    figure.suptitle(plain("\n".join(top)), x=0.01, ha="left", fontsize=11, fontweight="bold")
    caption = figure.supxlabel(plain("\n".join(foot)), x=0.01, ha="left", fontsize=8, color="#444444")
    if red:
        style: dict[str, Any] = {"fontsize": 8, "color": "#A02000", "va": "bottom", "in_layout": False}
        figure.add_artist(Annotation(plain("\n".join(red)), (0, 0), xycoords=caption, **style))
    if figure.get_layout_engine() is None:
        _arrange(
            figure,
            0.05 + 0.2 * len(top) + 0.02 * figure.get_figheight(),
            0.05 + 0.14 * len(foot) + 0.01 * figure.get_figheight(),
            own_scales,
        )
    return figure

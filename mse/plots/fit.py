"""How the OMs follow their data."""

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.analysis import fit
from mse.analysis.summary import labels
from mse.plots.captions import add_legend, captioned, every_om, view
from mse.plots.style import COLOURS, GREY, label, panels
from mse.support.errors import InputError
from mse.support.phrases import some_of

MOST_OMS = 6
MOST_SERIES = 24
_UNITS = {"index": "", "mean length": " (cm)", "mean age": " (years)"}


def fits(results: xr.Dataset, *, om: str | None = None) -> Figure:
    """A panel for each index, and each mean age or length, that the OMs were fitted to: the data and their predictions.

    By default it shows every OM that has a fit of its own, up to six.
    """
    within = None if om is None else view(results, om)
    positions = [each.oms[0] for each in every_om(results)] if within is None else within.oms
    oms = [labels(results, "om")[i] for i in positions]
    notes = {name: text for name, text in fit.fit_notes(results).items() if name in oms}
    by_oms = fit.distinct(
        sorted((each for each in fit.fits(results) if each.om in oms), key=lambda each: oms.index(each.om))
    )
    if not by_oms:
        raise InputError(f"There is no fit to draw. OM {oms[0]!r}: {notes[oms[0]]}")
    shown = dict(list(by_oms.items())[:MOST_OMS])
    names = list(dict.fromkeys(each.series for own in shown.values() for each in own))
    figure, axes = panels(min(len(names), MOST_SERIES), 3 if len(names) < 10 else 4, (3.3, 2.2))
    figure.set_layout_engine(None)
    entries: dict[str, Artist] = {}
    for each, name in zip(axes, names, strict=False):
        entries |= _draw(each, [[one for one in own if one.series == name] for own in shown.values()], list(shown))
    add_legend(figure, entries)
    lines = [
        "Dots: the data. Lines: the OM's predictions. The typical error is the root mean square of ln(data / "
        "prediction). Streaks: the data stay on one side of the line for longer than chance would have it."
    ]
    lines += [
        f"{some_of(name for name in notes if notes[name] == text)}: {text}" for text in dict.fromkeys(notes.values())
    ]
    if len(by_oms) > MOST_OMS:
        lines.append(f"Only {MOST_OMS} of the {len(by_oms):,} fits are shown. Name another with om=.")
    if len(names) > MOST_SERIES:
        lines.append(f"Not shown, for lack of room: {some_of(names[MOST_SERIES:])}.")
    return captioned(figure, results, within, "fit to the data", lines, None, own_scales=True)


def _draw(axes: Axes, by_om: list[list[fit.SeriesFit]], oms: list[str]) -> dict[str, Artist]:
    """One series, which an OM may lack. Data are grey, unless the OMs were fitted to different values."""
    found = [each for own in by_om for each in own]
    shared = all(np.array_equal(each.observed, found[0].observed, equal_nan=True) for each in found)
    entries: dict[str, Artist] = {}
    for own, om, colour in zip(by_om, oms, COLOURS, strict=False):
        for each in own:
            if each is found[0] or not shared:
                axes.plot(each.years, each.observed, "o", color=GREY if shared else colour, markersize=2.5)
            known = np.isfinite(each.predicted)
            mark = "_" if known.sum() == 1 else ""
            (entries[om],) = axes.plot(each.years[known], each.predicted[known], color=colour, lw=1.2, marker=mark)
    label(axes, f"{found[0].series}{_UNITS[found[0].kind]}\n{_summary(found)}", x="Year")
    axes.title.set_fontsize(9)
    axes.set_xlabel("")
    axes.set_ylim(0, 1.08 * axes.dataLim.y1)
    return entries


def _summary(found: list[fit.SeriesFit]) -> str:
    if len(found) == 1:
        return found[0].summary
    errors, streaky = [each.error for each in found], sum(bool(each.streaks) for each in found)
    streaks = ", in streaks" if streaky == len(found) else ", some in streaks" * (streaky > 0)
    ends = dict.fromkeys(f"{error:.0%}" for error in (min(errors), max(errors)))
    return f"typical error {' to '.join(ends)}{streaks}"

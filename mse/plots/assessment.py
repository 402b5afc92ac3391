"""A rule's estimates against the truth."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from mse.analysis.assessment_error import ESTIMATES, MOST_REPLICATES, log_errors
from mse.analysis.summary import labels
from mse.plots.captions import captioned, names, view
from mse.plots.looks import looks
from mse.plots.paths import BANDS, MEDIAN, RUNS
from mse.plots.style import GREY, label, panels
from mse.support.arrays import Array
from mse.support.errors import InputError

MOST_PANELS = 15


def _bands(ratios: Array, weights: Array) -> Array:
    """(band,) of (om, replicate), over those that have a value."""
    known = ~np.isnan(ratios)
    spread = np.broadcast_to(weights[:, None], ratios.shape)[known]
    return np.quantile(ratios[known], BANDS, weights=spread, method="inverted_cdf")


def assessment_error(results: xr.Dataset, *, om: str | None = None) -> Figure:
    """For each rule that assesses the stock, its estimates of SSB and F over the true ones, by year."""
    within = view(results, om)
    cells = [
        (rule, name)
        for rule in labels(results, "procedure")
        for name in ESTIMATES
        if name in results and np.isfinite(log_errors(results, rule, name, within)).any()
    ]
    if not cells:
        raise InputError("These results hold no estimates. They need a FullAssessment, and no --statistics-only.")
    assessing = {rule for rule, name in cells if name != "forecast_biomass"}
    cells.sort(key=lambda cell: cell[0] not in assessing)
    left_out, cells = cells[MOST_PANELS:], cells[:MOST_PANELS]
    figure, axes = panels(len(cells), 3, (3.2, 2.4), sharex=True, sharey=True)
    for each, (rule, name) in zip(axes, cells, strict=True):
        ratios, colour = np.exp(log_errors(results, rule, name, within)), looks(results)[rule].colour
        known = np.isfinite(ratios).any(axis=(0, 1))
        years, ratios = results.year.values[known], ratios[..., known]
        bands = np.array([_bands(ratios[..., t], within.weights) for t in range(len(years))]).T
        for low, high, alpha in ((0, 4, 0.22), (1, 3, 0.35)):
            each.fill_between(years, bands[low], bands[high], color=colour, alpha=alpha, linewidth=0)
        each.plot(years, ratios[0, :RUNS].T, color="#555555", linewidth=0.5)
        each.plot(years, bands[MEDIAN], color=colour, linewidth=2, marker="o" if len(years) == 1 else "")
        each.axhline(1, color=GREY, linestyle="--", linewidth=0.8)
        each.tick_params(labelbottom=True, labelleft=True)
        label(each, f"{names(results, 'procedure')[rule]}\n{ESTIMATES[name][1]}", x="Year")
    figure.axes[0].set_ylim(0, min(figure.axes[0].get_ylim()[1], 4))
    lines = [
        "Thick line: the median. Bands: 50% and 95%. Thin lines: single runs. Failed fits, and F in closed years, are "
        "left out. A shortcut rule has only the year advised on."
    ]
    lines += [f"{len(left_out)} more panels are not shown."] if left_out else []
    return captioned(figure, results, within, "Estimate over truth", lines, MOST_REPLICATES)

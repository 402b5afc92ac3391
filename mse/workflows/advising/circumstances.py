"""Exceptional circumstances: whether new index values lie outside the range that the rule was tested on."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from mse.analysis import sampling
from mse.analysis.summary import group, labels
from mse.plots.style import COLOURS, GREY, label, panels
from mse.support.errors import InputError, require_known
from mse.vocabulary.data import FisheryData

COLUMNS = ["series", "year", "observed", "lower", "median", "upper", "percentile", "exceptional"]


def exceptional_circumstances(results: xr.Dataset, procedure: str, data: FisheryData) -> pd.DataFrame:
    """Each projected year's simulated 2.5%, 50% and 97.5% points over the reference set, beside what was seen."""
    if "index" not in results:
        raise InputError("These results have no simulated indices. Run the study without --statistics-only.")
    require_known("procedure", [procedure], labels(results, "procedure"))
    within, rows = group(results), []
    for name in (name for name in data.series if name in labels(results, "series")):
        observed = dict(zip(data.years.tolist(), data.select(series=[name]).index[:, 0], strict=True))
        index = results["index"].sel(procedure=procedure, series=name)
        for year in results.year.values.tolist():
            by_om = [index[om].sel(year=year).values for om in within.oms]
            ordered = [np.sort(each[~np.isnan(each)]) for each in by_om]
            if not (kept := [i for i, each in enumerate(ordered) if len(each)]):
                continue
            ordered, weights = [ordered[i] for i in kept], within.weights[kept] / within.weights[kept].sum()
            lower, median, upper = (sampling.quantile(ordered, weights, p) for p in (0.025, 0.5, 0.975))
            value = observed.get(year, np.nan)
            share = np.nan if np.isnan(value) else 100 * weights @ [np.mean(each <= value) for each in ordered]
            rows.append((name, year, value, lower, median, upper, share, bool(value < lower or value > upper)))
    if not rows:
        raise InputError("These results hold none of the indices in the data. Are they from this study?")
    return pd.DataFrame(rows, columns=COLUMNS)


def figure(table: pd.DataFrame, data: FisheryData) -> Figure:
    """The observations against the simulated range."""
    drawing, axes = panels(table.series.nunique(), 2, (5.5, 3.6))
    for each, (name, rows) in zip(axes, table.groupby("series", sort=False), strict=True):
        each.fill_between(
            rows.year, rows.lower, rows.upper, color=COLOURS[0], alpha=0.2, linewidth=0, label="95% of simulations"
        )
        each.plot(rows.year, rows["median"], color=COLOURS[0], label="simulated median")
        each.plot(
            data.years, data.select(series=[str(name)]).index[:, 0], "o", color=GREY, markersize=4, label="observed"
        )
        outside = rows[rows.exceptional]
        each.plot(outside.year, outside.observed, "X", color=COLOURS[3], markersize=9, label="exceptional")
        each.set_yscale("log")
        each.yaxis.set_major_formatter("{x:g}")
        label(each, str(name), "Year", "Index (log scale)")
    axes[0].legend(frameon=False, fontsize=8)
    return drawing

"""How far a rule's assessment was from the truth, and the `Shortcut` that errs as much."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from mse.analysis.summary import Group, group, labels
from mse.engine.results.store import record
from mse.support.arrays import Array
from mse.support.errors import InputError, require_known
from mse.vocabulary.advice import Intermediate, Shortcut

# Each estimate in the results: what it is of, and its name for people.
ESTIMATES = {
    "estimated_biomass": ("biomass", "SSB, last year of data"),
    "estimated_fishing_mortality": ("fishing_mortality", "F, last year of catch"),
    "forecast_biomass": ("biomass", "SSB, year advised on"),
}
MOST_REPLICATES = 5000  # of each OM
FEWEST_VALUES = 3
CLOSED = 1e-6  # of the highest true value. Under it, a ratio to the truth says nothing


class Error(NamedTuple):
    """In the terms of `Shortcut`. The autocorrelation is from one year to the next."""

    bias: float
    cv: float
    autocorrelation: float


def log_errors(results: xr.Dataset, procedure: str, name: str, within: Group) -> Array:
    """(om, replicate, year) ln(estimate / truth), NaN where there is no estimate, or the truth is about 0."""
    where = slice(None), labels(results, "procedure").index(procedure), slice(MOST_REPLICATES)
    found, true = (
        results[each].variable[where].values[within.oms].astype(float) for each in (name, ESTIMATES[name][0])
    )
    usable = (found > 0) & (true > CLOSED * np.fmax.reduce(true, axis=(1, 2), keepdims=True))
    return np.log(np.where(usable, found, np.nan)) - np.log(np.where(usable, true, np.nan))


def _error(results: xr.Dataset, procedure: str, name: str, within: Group) -> Error | None:
    """From the mean, variance and autocovariance of the log errors, over all years and the OMs by weight."""
    errors, interval = log_errors(results, procedure, name, within), record(results, "settings")["interval"]

    def mean(values: Array) -> float:
        weights = ~np.isnan(values) * within.weights[:, None, None]
        return float(np.nansum(values * weights) / weights.sum()) if weights.any() else 0.0

    if np.count_nonzero(~np.isnan(errors)) < FEWEST_VALUES:
        return None
    centre = mean(errors)
    later, earlier = errors[..., interval:] - centre, errors[..., :-interval] - centre
    variance, paired = mean((errors - centre) ** 2), mean((later**2 + earlier**2) / 2)
    correlation = mean(later * earlier) / paired if paired > 0 else 0.0
    yearly = correlation if interval == 1 else max(correlation, 0) ** (1 / interval)
    bias, cv = np.expm1(centre + variance / 2), np.sqrt(np.expm1(variance))
    return Error(float(bias), float(cv), float(np.clip(yearly, -0.999, 0.999)))


def assessment_errors(results: xr.Dataset, om: str | None = None) -> pd.DataFrame:
    """A row for each rule and each estimate that it gave."""
    rows = []
    if "estimated_biomass" in results and (om or results.om_weight.values.any()):
        within = group(results, om)
        for procedure in labels(results, "procedure"):
            for name, (_, title) in ESTIMATES.items():
                if error := _error(results, procedure, name, within):
                    rows.append((procedure, title, *error))
    return pd.DataFrame(rows, columns=["procedure", "estimate", *Error._fields])


def shortcut_from(
    results: xr.Dataset, procedure: str, *, om: str | None = None, intermediate_year: Intermediate | None = None
) -> Shortcut:
    """The `Shortcut` with the bias, CV and autocorrelation of a `FullAssessment`'s error in SSB.

    om: one OM, in place of the weighted reference set.
    intermediate_year: the shortcut's. With one it takes the error in the last year of data, and otherwise that of the
        forecast for the year advised on.
    """
    require_known("procedure", [procedure], labels(results, "procedure"))
    name = "estimated_biomass" if intermediate_year else "forecast_biomass"
    error = _error(results, procedure, name, group(results, om)) if name in results else None
    if error is None:
        raise InputError(
            f"These results hold too few estimates by {procedure!r}. They need a procedures.FullAssessment, run for "
            "some years and without --statistics-only."
        )
    return Shortcut(*error, intermediate_year=intermediate_year)

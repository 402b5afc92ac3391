"""The numbers behind pictures over time. They come from the first replicates, however large the file."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from mse.analysis.basis import named
from mse.analysis.fit import past
from mse.analysis.levels import risks
from mse.analysis.parts import TOTAL, of_part, parts_of
from mse.analysis.summary import labels
from mse.engine.results.layout import ON_MSY, TRAJECTORY
from mse.statistics.catalogue import KOBE_TOLERANCE
from mse.statistics.statistic import Part
from mse.support.arrays import Array, Integers
from mse.support.errors import InputError, require_known

BANDS = (0.025, 0.25, 0.5, 0.75, 0.975)
MEDIAN = BANDS.index(0.5)
RUNS = 3
KOBE_AXES = ON_MSY
_MOST_REPLICATES = 5000
_MOST_VALUES = 10_000_000  # held at once, for one rule


def sample_size(results: xr.Dataset) -> int:
    affordable = max(1, _MOST_VALUES // (results.sizes["om"] * results.sizes["year"]))
    return min(results.sizes["replicate"], _MOST_REPLICATES, affordable)


def trajectory_names(results: xr.Dataset) -> list[str]:
    """The quantities stored by replicate and year; none after --statistics-only."""
    codes = ("flags", "advice_unit")
    return [str(name) for name, each in results.variables.items() if each.dims == TRAJECTORY and name not in codes]


def has_kobe(results: xr.Dataset) -> bool:
    """Whether there are trajectories, and reference points in any OM."""
    return KOBE_AXES[0] in results and bool((np.isfinite(results.B_MSY) & np.isfinite(results.F_MSY)).any())


def kobe_parts(results: xr.Dataset) -> list[Part]:
    """The stocks, and the total, that have a Kobe plot."""
    return [part for part in (*parts_of(results, "stock"), TOTAL) if has_kobe(of_part(results, part))]


def kobe_titles(results: xr.Dataset, oms: Iterable[int] | None = None) -> list[str]:
    """Of the two axes, with any proxy. The upright one has no room for a long name."""
    across, up = (named(title, results, oms) for title in ("B / B_MSY", "F / F_MSY"))
    return [across, up if len(up) <= 55 else "F / F_MSY (on the same basis)"]


def _stored(results: xr.Dataset, variable: str) -> xr.Variable:
    if not (names := trajectory_names(results)):
        raise InputError("These results hold no trajectories. Run again without --statistics-only.")
    if variable == "advice_unit" and variable in results:
        return results[variable].variable
    series = labels(results, "series")
    require_known("trajectory or index", [variable], names + series)
    return results[variable].variable if variable in names else results["index"].variable[..., series.index(variable)]


def with_units(name: str, units: str) -> str:
    return name if units == "1" else f"{name} ({'t, or relative effort' if units == 't or 1' else units})"


def title(results: xr.Dataset, variable: str) -> str:
    """What a trajectory or index is, with its units."""
    about = _stored(results, variable).attrs
    name = about["long_name"] if variable in trajectory_names(results) else f"index {variable}"
    return with_units(name[:1].upper() + name[1:], about["units"])


def heading(results: xr.Dataset, variable: str, parts: list[Part]) -> str:
    """The title of a trajectory that is shown for these parts."""
    if len(parts) == 1:
        return title(of_part(results, parts[0]), variable)
    about = results.variables[f"{parts[0][0]}_{variable}"].attrs
    return with_units(about["long_name"][:1].upper() + about["long_name"][1:], about["units"])


def sample(results: xr.Dataset, variable: str, procedure: str) -> Array:
    """(om, year, replicate) values. NaN in an OM where the procedure raised, even in a later replicate."""
    position = labels(results, "procedure").index(procedure)
    values = _stored(results, variable)[:, position, : sample_size(results)].values
    values = np.array(values.swapaxes(1, 2), dtype=float, order="C")
    raised = results.flagged_replicates.values[:, position, labels(results, "flag").index("procedure_raised")]
    values[raised > 0] = np.nan
    return values


def own_quantiles(values: Array, probabilities: tuple[float, ...]) -> Array:
    """(..., probability) quantiles of (..., replicate), interpolated; NaN where any replicate has no value."""
    ordered = np.sort(values, axis=-1)
    ordered[~np.isfinite(ordered[..., [0, -1]]).all(axis=-1)] = np.nan
    position = np.array(probabilities) * (ordered.shape[-1] - 1)
    low, high = ordered[..., np.floor(position).astype(int)], ordered[..., np.ceil(position).astype(int)]
    return low + position % 1 * (high - low)


def bands(values: Array, weights: Array) -> Array:
    """(year, band) quantiles of the weighted mixture of (om, year, replicate), defined as in statistics.csv."""
    if len(values) == 1:
        return own_quantiles(values[0], BANDS)
    each = np.repeat(weights / values.shape[2], values.shape[2])
    found, shares = np.full((values.shape[1], len(BANDS)), np.nan), np.array(BANDS) - 1e-10
    whole = np.isfinite(values).all(axis=(0, 2))
    pooled = values.swapaxes(0, 1)[whole].reshape(-1, len(each))
    if (weights == weights[0]).all():  # the ranks are then known, and values sort faster than their positions
        found[whole] = np.sort(pooled)[:, each.cumsum().searchsorted(shares)]
        return found
    for year, sample in zip(np.flatnonzero(whole), pooled, strict=True):
        order = sample.argsort()
        found[year] = sample[order[each[order].cumsum().searchsorted(shares)]]
    return found


def history(results: xr.Dataset, variable: str) -> Array:
    """(om, history_year) the past of a trajectory or index; NaN where the results do not hold it."""
    if variable not in trajectory_names(results):
        return results.history_index.sel(series=variable).values
    return past(results, variable)


def kobe_past(results: xr.Dataset, oms: Integers, weights: Array) -> tuple[Integers, Array]:
    """The years in which all these OMs have a past on both Kobe axes, and its (year, axis) weighted medians."""
    both = np.stack([past(results, name)[oms] for name in KOBE_AXES], axis=2)
    known = np.isfinite(both).all(axis=(0, 2))
    medians = [bands(both[:, known, axis, None], weights)[:, MEDIAN] for axis in range(2)]
    return results.history_year.values[known], np.column_stack(medians)


def stock_measure(results: xr.Dataset) -> str:
    """Where parameter draws leave the stock's size in doubt, its depletion says more than its tonnes.

    That is unless the study's first risk is in tonnes, as one of B_lim is.
    """
    in_tonnes = next((of == "biomass" for of, _ in risks(results)), False)
    return "depletion" if results.om_draws.values.max() > 1 and not in_tonnes else "biomass"


def first_year_shown(results: xr.Dataset) -> int:
    """A history over three times as long as the projection would crowd it out."""
    return int(results.year.values[0]) - max(20, 3 * results.sizes["year"])


def quadrant_shares(results: xr.Dataset, procedure: str) -> Array:
    """(om, year, quadrant) shares of replicates, in the order of `looks.QUADRANTS`; NaN where undefined."""
    biomass, mortality = (sample(results, name, procedure) for name in KOBE_AXES)
    quadrant = (biomass < 1 - KOBE_TOLERANCE) + 2 * (mortality > 1 + KOBE_TOLERANCE)
    shares = np.stack([(quadrant == i).mean(axis=2) for i in range(4)], axis=2)
    shares[np.isnan(biomass + mortality).any(axis=2)] = np.nan
    return shares

"""Summaries of results by OM and weighted over the reference set. Large files are read a piece at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mse.arrays import Array, Integers
from mse.errors import require_known
from mse.results.store import record
from mse.statistics import sampling
from mse.study import WEIGHTED, Objective

QUANTILES = {"median": 0.5, "lower": 0.025, "upper": 0.975}
COLUMNS = [name + suffix for name in ("mean", *QUANTILES) for suffix in ("", "_error")]


@dataclass(frozen=True, eq=False)
class Group:
    """One OM, or the weighted reference set: which OMs, their weights, and the batches for errors."""

    label: str
    set: str
    oms: Integers
    weights: Array
    batch: Integers | None


def labels(results: xr.Dataset, dimension: str) -> list[str]:
    return [str(label) for label in results[dimension].values] if dimension in results.coords else []


def statistic_names(results: xr.Dataset) -> list[str]:
    return labels(results, "statistic") + labels(results, "event")


def about(results: xr.Dataset, statistic: str, part: str) -> str:
    """The "definition", "units" or "better" direction of a statistic, yearly or not."""
    require_known("statistic", [statistic], statistic_names(results))
    kind = "event" if statistic in labels(results, "event") else "statistic"
    return str(results[f"{kind}_{part}"].sel({kind: statistic}).item())


def group(results: xr.Dataset, om: str | None = None) -> Group:
    """One OM by its label, or by default the weighted reference set."""
    names, weights = labels(results, "om"), results.om_weight.values
    if om in (None, WEIGHTED):
        oms = np.flatnonzero(weights)
        weights = weights[oms] / weights.sum()
    else:
        require_known("OM", [str(om)], names)
        oms, weights = np.array([names.index(str(om))]), np.ones(1)
    batch = sampling.batches(results.sizes["replicate"], results.om_draws.values[oms])
    return Group(om or WEIGHTED, str(results.om_set.values[oms[0]]), oms, weights, batch)


def yearly_probability(results: xr.Dataset, procedure: str, event: str) -> Array:
    """(om, year) the probability of a yearly event; NaN in years that it does not cover."""
    events = results.events.sel(procedure=procedure, event=event)
    shares = np.array([events[om].values.mean(axis=0) for om in range(results.sizes["om"])])
    covered = np.array([events[om].values.min(axis=0) >= 0 for om in range(results.sizes["om"])])
    return np.where(covered, shares, np.nan)


def replicate_values(results: xr.Dataset, procedure: str, statistic: str, within: Group) -> Array:
    """(om, replicate) values whose weighted mean is the statistic. For a yearly one, the event in its worst year."""
    require_known("procedure", [procedure], labels(results, "procedure"))
    require_known("statistic", [statistic], statistic_names(results))
    if statistic in labels(results, "statistic"):
        performance = results.performance.sel(procedure=procedure, statistic=statistic)
        return np.array([performance[om].values for om in within.oms])
    probability = within.weights @ yearly_probability(results.isel(om=within.oms), procedure, statistic)
    if np.isnan(probability).all():
        return np.full((len(within.oms), results.sizes["replicate"]), np.nan)
    events = results.events.sel(procedure=procedure, event=statistic).isel(year=np.nanargmax(probability))
    return np.array([events[om].values for om in within.oms], dtype=float)


def mean_with_error(results: xr.Dataset, procedure: str, statistic: str, om: str | None = None) -> tuple[float, float]:
    within = group(results, om)
    values = sampling.over_oms(replicate_values(results, procedure, statistic, within), within.weights)
    return float(values.mean()), sampling.standard_error(values, within.batch)


def _summary(values: Array, ordered: list[Array] | None, within: Group) -> dict[str, float]:
    weighted = sampling.over_oms(values, within.weights)
    row = dict.fromkeys(COLUMNS, np.nan)
    if np.isfinite(mean := weighted.mean()):
        row |= {"mean": mean, "mean_error": sampling.standard_error(weighted, within.batch)}
        for name, probability in QUANTILES.items() if ordered else ():
            estimate = sampling.quantile_with_error(values, ordered or [], within.weights, probability, within.batch)
            row[name], row[f"{name}_error"] = estimate
    return row | {"undefined": int(np.count_nonzero(~np.isfinite(values)))}


def _rows(results: xr.Dataset) -> Iterator[dict[str, Any]]:
    groups = [group(results, om) for om in labels(results, "om")]
    groups += [group(results)] if results.om_weight.values.any() else []
    for statistic in statistic_names(results):
        text = {part: about(results, statistic, part) for part in ("units", "better", "definition")}
        yearly = statistic in labels(results, "event")
        for procedure in labels(results, "procedure"):
            if not yearly:
                everything = results.performance.sel(procedure=procedure, statistic=statistic).values
                ordered = np.sort(everything, axis=1)
            for within in groups:
                if yearly:
                    row = _summary(replicate_values(results, procedure, statistic, within), None, within)
                else:
                    row = _summary(everything[within.oms], [ordered[om] for om in within.oms], within)
                names = {"om": within.label, "set": within.set, "procedure": procedure, "statistic": statistic}
                yield names | row | {"replicates": results.sizes["replicate"]} | text


def summarise(results: xr.Dataset) -> pd.DataFrame:
    """The table of statistics.csv: a row for each OM, and for "weighted", by procedure and statistic.

    It has the mean, median, 2.5% (`lower`) and 97.5% (`upper`) points, each with its Monte Carlo standard
    error. They are NaN if any replicate has no value; `undefined` counts those.
    """
    table = pd.DataFrame(_rows(results))
    order = {"om": [WEIGHTED, *labels(results, "om")], "procedure": labels(results, "procedure")}
    by_position = table.sort_values(list(order), key=lambda column: column.map(order[column.name].index), kind="stable")
    return by_position.reset_index(drop=True)


def objectives(results: xr.Dataset) -> list[Objective]:
    """The study's objectives, as the results record them."""
    stored = record(results, "settings")["objectives"]
    return [Objective(**{name: value for name, value in each.items() if name != "type"}) for each in stored]


def caveats(results: xr.Dataset) -> tuple[list[str], list[str]]:
    """The warnings and the notes of the fits and of the study. OMs that say the same thing share a line."""
    found: dict[str, dict[str, list[str]]] = {"warnings": {}, "notes": {}}
    for om, fit in record(results, "fits").items():
        for kind, texts in found.items():
            for text in fit[kind]:
                texts.setdefault(text, []).append(om)
    warnings, notes = (
        [
            f"{'Every OM' if len(oms) == results.sizes['om'] > 3 else ', '.join(oms)}: {text}"
            for text, oms in texts.items()
        ]
        for texts in found.values()
    )
    return warnings, [*record(results, "settings")["notes"], *notes]

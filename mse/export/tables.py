"""Results as tidy tables. Those with a row for each replicate come in pieces."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from mse.analysis.effort import effort_limits, with_caveats
from mse.analysis.intervals import of_probability
from mse.analysis.moments import batchings, moments, weighted_columns
from mse.analysis.parts import part_of, parts_of, weighted_for
from mse.analysis.plain import rule_words, statistic_words
from mse.analysis.summary import group, labels, statistic_names, summarise
from mse.engine.study import WEIGHTED
from mse.report.tables import TABLES
from mse.vocabulary.trajectories import BY_PART

Tables = Mapping[str, Iterable[pd.DataFrame]]

NAMES = (
    "statistics",
    "effort_limits",
    "yearly_risk",
    *TABLES,
    "titles",
    "history",
    "units",
    "performance",
    "trajectories",
)
_NO_QUANTITY = ("performance", "statistic_percent", "event_percent")
_PIECE = 100_000  # rows


def rows_per_replicate(results: xr.Dataset, trajectories: bool) -> int:
    """In the longest table."""
    return results.sizes["om"] * results.sizes["procedure"] * (results.sizes["year"] if trajectories else 1)


def _yearly_risk(results: xr.Dataset) -> Iterator[pd.DataFrame]:
    batches, oms = batchings(results), [*labels(results, "om"), WEIGHTED]
    weighted = {event: weighted_for(results, part_of(results, event)) for event in labels(results, "event")}
    sizes = {event: np.array([group(own, om).size for om in oms]) for event, own in weighted.items()}
    for event, procedure in product(weighted, labels(results, "procedure")):
        found = moments(results.events.sel(event=event, procedure=procedure).variable, batches)
        mean, error = weighted_columns(found, weighted[event])
        keys = {"om": np.repeat(oms, len(mean)), "procedure": procedure, "statistic": event}
        years = np.tile(results.year.values, len(oms))
        lower, upper = of_probability(mean, error, sizes[event])
        columns = {"probability": mean, "error": error, "lower": lower, "upper": upper}
        yield pd.DataFrame(keys | {"year": years} | {name: values.T.ravel() for name, values in columns.items()})


def _of_each_part(results: xr.Dataset, dimensions: tuple[str, ...]) -> Iterator[tuple[str, xr.Variable]]:
    """A column such as stock_biomass:small for each stock and quota, of the variables with these other dimensions."""
    for kind, (name, variable) in product(BY_PART, results.data_vars.variables.items()):
        for i, (_, label) in enumerate(parts_of(results, kind) if variable.dims == (*dimensions, kind) else ()):
            yield f"{name}:{label}", variable[..., i]


def _history(results: xr.Dataset) -> pd.DataFrame:
    names = [name for name, each in results.data_vars.items() if each.dims == ("om", "history_year")]
    past = results[names].assign(dict(_of_each_part(results, ("om", "history_year"))))
    table = past.to_dataframe(["om", "history_year"]).dropna(how="all").reset_index()
    return table.rename(columns=lambda name: name.removeprefix("history_"))


def _titles(results: xr.Dataset) -> pd.DataFrame:
    rows = [("statistic", name, *statistic_words(results, name)[:3]) for name in statistic_names(results)]
    rows += [("procedure", label, *rule_words(results, label)[:3]) for label in labels(results, "procedure")]
    return pd.DataFrame(rows, columns=["kind", "name", "title", "description", "shown_as_percent"])


def _units(results: xr.Dataset) -> pd.DataFrame:
    names = [name for name, each in results.data_vars.items() if each.dtype.kind != "U" and name not in _NO_QUANTITY]
    rows = [(name, results[name].attrs["units"], results[name].attrs["long_name"]) for name in names]
    return pd.DataFrame(rows, columns=["quantity", "units", "meaning"])


def _columns(part: xr.Dataset, trajectories: bool) -> Iterator[tuple[str, NDArray[Any]]]:
    """The values of one OM and rule, each as (replicate,) or else as (replicate, year)."""
    if not trajectories:
        yield from zip(labels(part, "statistic"), part.performance.values.T, strict=True)
        return
    for name, variable in part.data_vars.items():
        if variable.dims == ("replicate", "year"):
            yield str(name), variable.values
    for name, dimension in (("fleet_catch", "fleet"), ("index", "series")):
        for i, label in enumerate(labels(part, dimension)):
            yield f"{name}:{label}", part[name][..., i].values
    yield from ((name, variable.values) for name, variable in _of_each_part(part, ("replicate", "year")))


def _by_replicate(results: xr.Dataset, count: int, trajectories: bool) -> Iterator[pd.DataFrame]:
    repeats = results.sizes["year"] if trajectories else 1
    step = _PIECE // repeats
    for om, procedure, start in product(labels(results, "om"), labels(results, "procedure"), range(0, count, step)):
        part = results.sel(om=om, procedure=procedure).isel(replicate=slice(start, min(start + step, count)))
        table = {"om": om, "procedure": procedure, "replicate": np.repeat(part.replicate.values, repeats)}
        if trajectories:
            table["year"] = np.tile(results.year.values, part.sizes["replicate"])
        for name, values in _columns(part, trajectories):
            table[f"{name} (value)" if name in table else name] = values.ravel()
        yield pd.DataFrame(table)


def all_tables(results: xr.Dataset, count: int, trajectories: bool) -> Tables:
    """The tables of `NAMES` that these results have, with the values of the first `count` replicates."""
    described = {name: table(results) for name, table in TABLES.items()}
    described["provenance"].loc[len(described["provenance"])] = ("replicates exported one by one", str(count))
    limits = with_caveats(effort_limits(results), results)
    tables: dict[str, Iterable[pd.DataFrame] | None] = {
        "statistics": [summarise(results)],
        "effort_limits": [limits] if len(limits) else None,
        "yearly_risk": _yearly_risk(results) if labels(results, "event") else None,
        **{name: [table] for name, table in described.items()},
        "titles": [_titles(results)],
        "history": [_history(results)],
        "units": [_units(results)],
        "performance": _by_replicate(results, count, trajectories=False),
        "trajectories": _by_replicate(results, count, trajectories=True) if trajectories else None,
    }
    return {name: pieces for name, pieces in tables.items() if pieces is not None}

"""A history that differs from one replicate to the next, and recent years that each replicate resamples."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import xarray as xr

from mse.support.errors import InputError, require_known
from operating_models.age_structured.model import AgeStructured
from operating_models.age_structured.parts import Resampled
from operating_models.labelled.arrays import Arrays
from operating_models.labelled.fleets import on_grounds
from operating_models.labelled.labels import text

HISTORY = ("recruitment_deviation", "fishing_mortality")
RESAMPLED = (
    *("natural_mortality", "weight", "maturity", "fecundity", "catch_weight", "landed_weight"),
    *("selectivity", "retention", "discard_survival"),
)


def _by_replicate(dataset: xr.Dataset) -> list[str]:
    given = dataset.variables if isinstance(dataset, xr.Dataset) else {}
    return [name for name in HISTORY if name in given and "replicate" in given[name].dims]


def with_mean_history(dataset: xr.Dataset) -> xr.Dataset:
    """The stated past is the mean of the replicates' own."""
    names = _by_replicate(dataset)
    return dataset.assign({name: dataset[name].mean("replicate", skipna=False) for name in names}) if names else dataset


def with_own_pasts(model: AgeStructured, dataset: xr.Dataset) -> AgeStructured:
    if not (names := _by_replicate(dataset)):
        return model
    for name in (name for name in names if "draw" in dataset[name].dims):
        raise InputError(f"{name} may vary by draw or by replicate, but not by both.")
    dataset = dataset.drop_vars(["future_recruitment_deviation", "future_index_deviation"], errors="ignore")
    dataset = dataset.isel(draw=0, drop=True, missing_dims="ignore").rename(replicate="draw")
    arrays, past = Arrays(dataset, model.data.years.tolist()), model.past
    if "recruitment_deviation" in names:
        past = replace(past, own_deviations=np.exp(arrays.whole("recruitment_deviation")))
    if "fishing_mortality" in names:
        past = replace(past, own_fishing_mortality=on_grounds(arrays, "fishing_mortality"))
    return replace(model, past=past, simulated_past="observed_index" not in arrays)


def positions(arrays: Arrays, years: Iterable[int]) -> list[int]:
    """Of the years to resample, among the past ones."""
    if not isinstance(years, Iterable) or isinstance(years, str) or not (labels := list(map(text, years))):
        raise InputError(f"resample must list past years, such as range(2016, 2026); got {years!r}.")
    require_known("year to resample", labels, arrays.labels["year"])
    if not any(arrays.has(name, "year") for name in RESAMPLED):
        raise InputError(f"There is nothing to resample: none of these varies by year: {', '.join(RESAMPLED)}.")
    for name in (name for name in RESAMPLED if f"future_{name}" in arrays):
        raise InputError(f"Give future_{name} or resample, not both: each says what holds in projection.")
    return [arrays.labels["year"].index(label) for label in labels]


def with_mean_future(arrays: Arrays, years: list[int]) -> Arrays:
    """Reference points rest on the mean of the years at these positions."""
    varying = [name for name in RESAMPLED if arrays.has(name, "year")]
    means = {f"future_{name}": arrays.dataset[name].isel(year=years).mean("year") for name in varying}
    return Arrays(arrays.dataset.assign(means), None)


def with_resampling(model: AgeStructured, years: list[int]) -> AgeStructured:
    chosen = tuple(model.past.at_age[i] for i in years)
    return replace(model, resampled=Resampled(chosen, chosen))

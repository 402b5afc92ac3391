"""The labels of a dataset's dimensions, checked and put in order."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from mse.support.errors import InputError, require_known
from operating_models.labelled.schema import DIMENSIONS, TWINS

CONSECUTIVE = ("age", "year", "future_year")
SORTED = (*CONSECUTIVE, "season", "draw", "replicate")  # if their labels are numbers
NAMED = ("age", "year", "stock", "area", "fleet", "index")  # the others are counted from 1 if they have no labels

Labels = dict[str, tuple[str, ...]]


def text(label: Any) -> str:
    """The same for 2, 2.0 and "2"."""
    if isinstance(label, bytes):
        return label.decode()
    if isinstance(label, float | np.floating) and float(label).is_integer():
        return str(int(label))
    return str(label)


def _own_labels(dataset: xr.Dataset, dimension: str) -> tuple[str, ...]:
    if dimension not in dataset.coords:
        if dimension in NAMED:
            raise InputError(f"The dimension {dimension!r} needs labels. Give them in the dataset's coords.")
        return tuple(str(i + 1) for i in range(dataset.sizes[dimension]))
    labels = tuple(map(text, np.atleast_1d(dataset[dimension].values)))
    if (
        repeated := [label for label in set(labels) if labels.count(label) > 1]
        if len(set(labels)) < len(labels)
        else []
    ):
        raise InputError(f"The labels of {dimension!r} must differ, and {min(repeated)!r} comes more than once.")
    if "" in labels or (not labels and dimension != "index"):
        raise InputError(f"The dimension {dimension!r} has an empty label, or none.")
    return labels


def _require_consecutive(dimension: str, labels: tuple[str, ...]) -> None:
    if not all(label.isdecimal() for label in labels) or np.any(np.diff([int(label) for label in labels]) != 1):
        raise InputError(f"The labels of {dimension!r} must be consecutive whole numbers; got {', '.join(labels)}.")


def _with_years(dataset: xr.Dataset, years: Iterable[int] | None) -> xr.Dataset:
    if years is None:
        if "year" not in dataset.coords and "year" not in dataset.dims:
            raise InputError("Which are the past years? Give the dataset a 'year', or pass years=range(2001, 2026).")
        return dataset
    if not isinstance(years, Iterable) or isinstance(years, str):
        raise InputError(f"years must list the past years, such as range(2001, 2026); got {years!r}.")
    years = list(years)
    if "year" in dataset.coords:
        if sorted(map(text, years)) != sorted(_own_labels(dataset, "year")):
            raise InputError("years differs from the dataset's own 'year'. Leave it out, or select from the dataset.")
        return dataset
    if dataset.sizes.get("year", len(years)) != len(years):
        raise InputError(f"years has {len(years)} years, and the dataset has {dataset.sizes['year']}.")
    return dataset.assign_coords(year=years)


def in_order(dataset: xr.Dataset, years: Iterable[int] | None) -> tuple[xr.Dataset, Labels]:
    """The dataset with its ages, years and numbered seasons sorted and its twin dimensions aligned, and all labels."""
    require_known("dimension", map(str, dataset.dims), DIMENSIONS)
    dataset = _with_years(dataset, years)
    if "age" not in dataset.dims:
        raise InputError("The dataset needs a dimension 'age'.")
    labels: Labels = {name: (name,) for name in DIMENSIONS} | {"index": ()}
    for name in DIMENSIONS:
        if name in SORTED and name in dataset.indexes and dataset[name].dtype.kind in "iuf":
            dataset = dataset.sortby(name)
        if name in dataset.dims or name in dataset.coords:
            labels[name] = _own_labels(dataset, name)
            if name in CONSECUTIVE:
                _require_consecutive(name, labels[name])
    for twin, name in TWINS.items():
        if twin in dataset.indexes:
            require_known(f"{name} in {twin}", labels[twin], labels[name])
        if twin in dataset.dims and len(labels[twin]) != len(labels[name]):
            raise InputError(f"{twin!r} must have the labels of {name!r}: {', '.join(labels[name])}.")
        if twin in dataset.indexes:
            dataset = dataset.isel({twin: [labels[twin].index(label) for label in labels[name]]})
        labels[twin] = labels[name]
    return dataset, labels

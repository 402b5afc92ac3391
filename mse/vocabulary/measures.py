"""Checking the numbers in advice, and spreading its measures over the fleets."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mse.support.arrays import Array, Integers, Mask
from mse.support.errors import InputError
from mse.vocabulary.advice import MEASURES, Advice
from mse.vocabulary.allocation import Allocation

_LARGEST = float(np.finfo(float).max)
HIGHEST = {"effort_cap": np.inf, "minimum_size": _LARGEST, "selectivity": _LARGEST, "flexibility": 1.0}


def _numbers(name: str, value: Any) -> Array:
    try:
        if value is None or np.asarray(value).dtype.kind not in "iuf":
            raise TypeError
        return np.ma.filled(value.astype(float), np.nan) if np.ma.isMA(value) else np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"Advice.{name} must hold numbers; got {value!r:.80}.") from None


def amount(name: str, value: Any, size: int) -> Array:
    """A number or one value per replicate, as a fresh (replicate,) array."""
    values = _numbers(name, value)
    if values.shape not in ((), (size,)):
        raise InputError(
            f"Advice.{name} must be one number, or one per replicate with shape ({size},); got shape "
            f"{values.shape}. Observations are (replicate, year), so reduce them with axis=1."
        )
    return values if values.ndim else np.full(size, values)


def by_age(name: str, value: Any, size: int) -> Array:
    """(age, replicate or 1), from (age,) or (replicate, age)."""
    values = _numbers(name, value)
    if values.shape[:-1] not in ((), (size,)) or values.shape[-1:] <= (1,):
        raise InputError(f"Advice.{name} must be (age,), or (replicate, age) for {size}; got shape {values.shape}.")
    return np.atleast_2d(values).T


def measures_by_fleet(
    advice: Advice, allocation: Allocation, size: int
) -> tuple[dict[str, Array], list[tuple[Integers, Mask]]]:
    """`Order.measures`, and for each that cannot be followed everywhere, its fleets and those replicates."""
    measures, faults = {}, []
    for name in MEASURES:
        if (given := getattr(advice, name)) is None or (isinstance(given, Mapping) and not given):
            continue
        parts = _parts(name, given, allocation, size)
        if len({values.shape[:-1] for _, values in parts}) > 1:
            raise InputError(f"Each of Advice.{name} needs one value for each of the OM's ages.")
        shape = np.broadcast_shapes(*(values.shape for _, values in parts))
        measures[name] = np.full((len(allocation.fleets), *shape), np.nan)
        for rows, values in parts:
            measures[name][rows] = values
            usable = (values >= 0) & (values <= HIGHEST[name])
            if not usable.all():
                faults.append((rows, np.broadcast_to(~np.atleast_2d(usable).all(axis=0), size)))
    return measures, faults


def _parts(name: str, given: Any, allocation: Allocation, size: int) -> list[tuple[Integers, Array]]:
    """The rows of the fleets that each value is for, and the value."""
    read = by_age if name == "selectivity" else amount
    if not isinstance(given, Mapping):
        return [(allocation.rows(allocation.shares or allocation.fleets), read(name, given, size))]
    members = list(allocation.members(list(given)))
    if twice := [fleet for fleet in members if members.count(fleet) > 1]:
        raise InputError(f"Advice.{name} names both fleet {twice[0]!r} and its quota. Name one of them.")
    return [
        (allocation.rows(allocation.members([label])), read(f"{name}[{label!r}]", value, size))
        for label, value in given.items()
    ]

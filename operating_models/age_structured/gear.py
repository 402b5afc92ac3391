"""A year's inputs with every axis in place, and what follows when the fleets keep or discard other fish."""

from dataclasses import replace
from typing import Any

import numpy as np

from mse.support.arrays import Array, Integers
from operating_models.age_structured.parts import AtAge
from operating_models.age_structured.specification import Specification
from operating_models.age_structured.structure import by_draw

BY_FLEET = ("selectivity", "catch_weight", "retention", "landed_weight", "discard_survival")
SOME_DISCARDS = 1e-6  # the share of deaths from which their mean weight can be told


def shapes(model: Specification) -> dict[str, tuple[int, ...]]:
    """Of the arrays that may change from one projected year to the next, after their first axis."""
    sizes = model.sizes
    return {
        "natural_mortality": (sizes.seasons, sizes.classes),
        **dict.fromkeys(("fecundity", "weight", "maturity"), (sizes.classes,)),
        **dict.fromkeys(BY_FLEET, (sizes.seasons, sizes.fleets, sizes.classes)),
        "index_weight": (sizes.series, sizes.classes),
    }


def in_full(model: Specification, at_age: AtAge) -> AtAge:
    """With those arrays as (1 or draw, *shape), and with retention spelled out if the model has any discards."""
    ones = np.ones_like(at_age.selectivity, dtype=float)
    changes: dict[str, Any] = {}
    if model.has_discards:
        shape = ones.shape[-3:] if model.structure else ones.shape[-2:]
        changes["discard_survival"] = at_age.discard_survival * np.ones(shape)
        if at_age.retention is None:
            changes["retention"] = np.ones(shape)
        if at_age.retention is None or at_age.landed_weight is None:
            changes["landed_weight"] = at_age.catch_weight
    for name, shape in shapes(model).items():
        if np.ndim(values := changes.get(name, getattr(at_age, name))):
            changes[name] = by_draw(values, *shape)
    return replace(at_age, **changes)


def regeared(at_age: AtAge, selectivity: Array, retention: Any, discard_survival: Any) -> AtAge:
    """The same fish, caught and kept otherwise. Arrays are as `in_full` gives them.

    The landed keep their mean weight, and so do the discarded, so that of all the dead follows their mix. Where
    there were none of one kind, it weighs as the other.
    """
    changed = replace(at_age, selectivity=selectivity, retention=retention, discard_survival=discard_survival)
    if at_age.retention is None or at_age.landed_weight is None:
        return changed
    share, dead = at_age.landed_share, at_age.catch_weight
    landed = np.where(at_age.landed_weight > 0, at_age.landed_weight, dead)
    discarded = np.clip((dead - share * landed) / np.maximum(1 - share, SOME_DISCARDS), 0, 2 * np.maximum(dead, landed))
    discarded = np.where(1 - share > SOME_DISCARDS, discarded, landed)
    dead = np.maximum(dead + (changed.landed_share - share) * (landed - discarded), 0)
    return replace(changed, catch_weight=dead, landed_weight=landed)


def of_cases(model: Specification, at_age: AtAge, case: Integers) -> AtAge:
    """With these entries of each first axis, where there are several. Arrays are as `in_full` gives them."""
    given = {name: getattr(at_age, name) for name in shapes(model)}
    return replace(at_age, **{name: each[case] for name, each in given.items() if np.ndim(each) and len(each) > 1})


def as_held(model: Specification, at_age: AtAge) -> AtAge:
    """Undoes `in_full`, for arrays by draw."""
    arrays = {}
    for name, shape in shapes(model).items():
        if np.ndim(values := getattr(at_age, name)):
            seasonal = name in ("natural_mortality", *BY_FLEET)
            values = np.broadcast_to(values, (len(values), *shape))
            values = values[:, 0] if seasonal and not model.structure else values
            arrays[name] = np.array(values if len(values) > 1 else values[0])
    return replace(at_age, **arrays)


def following(model: Specification, index_weight: Array, old: Array, new: Array) -> Array:
    """Weights of indices (..., series, class) that were in proportion to `old`, and are now so to `new`.

    Where `old` is 0, the proportion is that of the other ages together.
    """
    index_weight, old, new = np.broadcast_arrays(index_weight, old, new)
    seen, there = (
        each.reshape(*each.shape[:-1], each.shape[-1] // model.sizes.ages, model.sizes.ages).sum(axis=-1)
        for each in (index_weight, old)
    )
    overall = np.repeat(np.divide(seen, there, out=np.zeros(seen.shape), where=there > 0), model.sizes.ages, axis=-1)
    return np.where(new == old, index_weight, np.divide(index_weight, old, out=overall, where=old > 0) * new)


def with_fleet_indices(model: Specification, before: AtAge, after: AtAge) -> AtAge:
    """`after` a change of selectivity, which the indices that share it follow.

    Ages that it reaches for the first time, and so have no catch weight, take their own.
    """
    if after.weight is not None:
        new = (after.catch_weight == 0) & (before.selectivity == 0) & (after.selectivity > 0)
        weights = {name: getattr(after, name) for name in ("catch_weight", "landed_weight")}
        own = after.weight[:, None, None]
        after = replace(after, **{name: np.where(new, own, each) for name, each in weights.items() if each is not None})
    if not any(model.index_fleets):
        return after
    fleets = [model.data.fleets.index(fleet) if fleet else 0 for fleet in model.index_fleets]
    by_weight = np.array([unit != "numbers" for unit in model.index_units or ["numbers"]])[:, None]

    def seen(at_age: AtAge) -> Array:
        cells = np.s_[:, list(model.layout.index_season), fleets]
        caught = at_age.selectivity / at_age.dying
        return caught[cells] * np.where(by_weight, at_age.catch_weight[cells], 1.0)

    followed = following(model, before.index_weight, seen(before), seen(after))
    shared = np.array([bool(fleet) for fleet in model.index_fleets])[:, None]
    return replace(after, index_weight=np.where(shared, followed, before.index_weight))

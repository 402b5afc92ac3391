"""A year's inputs with every axis in place, and what follows when the fleets keep or discard other fish."""

from dataclasses import replace
from typing import Any

import numpy as np

from mse.support.arrays import Array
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

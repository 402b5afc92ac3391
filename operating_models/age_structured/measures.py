"""Advice on what the fleets may catch and keep: a selectivity, or a minimum size."""

from dataclasses import replace
from typing import Any

import numpy as np

from mse.support.arrays import Array
from mse.support.errors import InputError
from mse.vocabulary.model import Fishing
from operating_models.age_structured.census import InForce
from operating_models.age_structured.gear import of_cases, with_fleet_indices
from operating_models.age_structured.parts import AtAge
from operating_models.age_structured.specification import Specification


def under_measures(model: Specification, in_force: InForce, fishing: Fishing) -> InForce:
    """`in_force` has its arrays as `in_full` gives them."""
    sizes, size = model.sizes, len(in_force.case)
    selectivity = _by_case("selectivity", fishing.selectivity, (sizes.fleets, sizes.ages), size)
    minimum = _by_case("minimum_size", fishing.minimum_size, (sizes.fleets,), size)
    at_age, case, growth, _ = in_force
    if any(each is not None and len(each) > 1 for each in (selectivity, minimum)):
        growth = growth[case] if growth is not None and len(growth) > 1 else growth
        at_age, case = of_cases(model, at_age, case), np.arange(size)
    if selectivity is not None:
        caught = np.tile(selectivity, sizes.classes // sizes.ages)[:, None]
        dead = np.where(np.isnan(caught), at_age.selectivity, caught * at_age.dying)
        at_age = with_fleet_indices(model, at_age, replace(at_age, selectivity=dead))
    if minimum is not None and np.any(minimum > 0):
        _require_sizes(model)
        at_age = _keeping(at_age, *_legal_shares(at_age, np.nan_to_num(minimum), growth))
    return InForce(at_age, case, growth, fishing.minimum_size)


def _by_case(name: str, values: Array | None, shape: tuple[int, ...], size: int) -> Array | None:
    """(1 or replicate, *shape), with one entry if all replicates have the same."""
    if values is None:
        return None
    if np.shape(values) not in ((*shape, 1), (*shape, size)):
        raise InputError(f"Fishing.{name} must have shape {(*shape, size)}; got {np.shape(values)}.")
    values = np.moveaxis(values, -1, 0)
    alike = np.array_equal(values, np.broadcast_to(values[:1], values.shape), equal_nan=True)
    return values[:1] if alike else values


def _require_sizes(model: Specification) -> None:
    if model.at_age.length is None:
        raise InputError("This OM cannot take a minimum_size: it has no length at age. Give it growth, or `length`.")
    if not model.has_discards:
        raise InputError(
            "A minimum_size makes discards, and this OM does not say how many of them live. Say so with "
            "mse.Stressed(model, discard_survival=...), which is 0 if all die."
        )


def _above(mean: Array, sd: Array, cut: Array) -> Array:
    """Of normal lengths L, the share at or above `cut`, and the mean of L^3 over all with 0 for the rest."""
    from scipy.special import ndtr

    z = np.where(sd > 0, (cut - mean) / np.maximum(sd, 1e-100), np.where(cut > mean, 40.0, -40.0)).clip(-40, 40)
    share, density = ndtr(-z), np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    cubed = mean * (mean**2 + 3 * sd**2) * share + sd * density * (cut**2 + cut * mean + mean**2 + 2 * sd**2)
    return np.array([share, cubed])


def _legal_shares(at_age: AtAge, minimum: Array, growth: Array | None) -> Any:
    """The shares in numbers and in weight of the fish caught that reach `minimum` (case, fleet).

    Each is (case, 1, fleet, class). Within a class, weight goes as the cube of length.
    """
    scale = np.cbrt(np.ones((1, 1)) if growth is None else growth)[..., None]
    mean, sd = (
        scale * np.reshape(0.0 if each is None else each, (-1, 1)) for each in (at_age.length, at_age.length_sd)
    )
    by_fleet = []
    for fleet, cuts in enumerate(minimum.T):
        inverse: Any = slice(None)
        if len(scale) == 1:
            cuts, inverse = np.unique(cuts, return_inverse=True)
        edges, selected = np.array([-1e4, 1e4]), np.ones(1)
        if at_age.length_selectivity is not None and at_age.length_bins is not None:
            edges = np.concatenate([edges[:1], at_age.length_bins[1:], edges[1:]])
            selected = at_age.length_selectivity[fleet] + 1e-100
        cuts = np.where(cuts > 0, cuts, edges[0])[:, None, None]
        legal, whole = (
            (-np.diff(_above(mean, sd, each), axis=-1) * selected).sum(axis=-1)
            for each in (np.maximum(edges, cuts), edges)
        )
        by_fleet.append(np.divide(legal, whole, out=np.ones(legal.shape), where=whole > 0).clip(0, 1)[:, inverse])
    return np.stack(by_fleet, axis=2)[:, :, None]


def _keeping(at_age: AtAge, numbers: Array, weight: Array) -> AtAge:
    """With no more landed than these shares of the fish caught. Any discarded already are the smallest."""
    assert at_age.retention is not None
    changed, survival = numbers < at_age.retention, at_age.discard_survival
    dead = at_age.catch_weight * at_age.dying  # these weights are per fish caught
    landed = np.minimum(at_age.landed_per_death, at_age.catch_weight) * at_age.dying
    discarded = np.where(
        survival < 1, (dead - landed) / np.maximum(1 - survival, 1e-100), (1 - at_age.retention) * at_age.catch_weight
    )
    legal = np.minimum(weight * (landed + discarded), landed)
    dying = replace(at_age, retention=numbers).dying
    new = {
        "retention": numbers,
        "selectivity": at_age.selectivity / at_age.dying * dying,
        "landed_weight": legal / np.maximum(numbers, 1e-100),
        "catch_weight": (legal + (dead - landed) + (1 - survival) * (landed - legal)) / dying,
    }
    return replace(at_age, **{name: np.where(changed, each, getattr(at_age, name)) for name, each in new.items()})

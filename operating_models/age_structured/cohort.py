"""Following recruits through life under steady rates. The assessments share the first three functions."""

from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np

from mse.support.arrays import Array, Integers
from operating_models.age_structured.specification import Specification
from operating_models.age_structured.structure import of_draws
from operating_models.age_structured.year_arrays import YearArrays


def survivorship(survival: Any, xp: ModuleType = np) -> Any:
    """Equilibrium numbers per recruit, from yearly survival with age last and a plus group."""
    alive = xp.cumprod(survival[..., :-1], axis=-1)
    plus_group = alive[..., -1:] / (1 - survival[..., -1:])
    return xp.concatenate([xp.ones_like(plus_group), alive[..., :-1], plus_group], axis=-1)


def alive_at(time: Any, mortality: Any, fished: Any, pulse: bool, xp: ModuleType = np) -> Any:
    """The share of the fish alive at `time` of the year, given F at age or, for a `pulse`, harvest rate."""
    if pulse:
        return xp.exp(-time * mortality) * (1 - fished * (time > 0.5))
    return xp.exp(-time * (mortality + fished))


def exposure(mortality: Any, fished: Any, pulse: bool, xp: ModuleType = np) -> Any:
    """Catch per fish at the start of the year, per unit of F at age."""
    return xp.exp(-mortality / 2) if pulse else -xp.expm1(-(mortality + fished)) / (mortality + fished)


def _after_ageing(first_year: Array, passage: Array) -> Array:
    """Steady numbers (..., age, area) just after ageing, when the first age is empty.

    first_year: (..., area) the survivors of the first age. passage: (..., age, area, to_area) over a year.
    """
    if passage.shape[-1] == 1:
        alive = survivorship(np.concatenate([first_year, passage[..., 1:, 0, 0]], axis=-1))
        alive[..., 0] = 0
        return alive[..., None]
    alive = np.zeros(passage.shape[:-1])
    alive[..., 1, :] = first_year
    for age in range(2, passage.shape[-3]):
        alive[..., age, :] = np.einsum("...a,...ab->...b", alive[..., age - 1, :], passage[..., age - 1, :, :])
    leaving = np.eye(passage.shape[-1]) - np.swapaxes(passage[..., -1, :, :], -1, -2)
    alive[..., -1, :] = np.maximum(np.linalg.solve(leaving, alive[..., -1, :, None])[..., 0], 0)
    return alive


def _one_stock(survival: Array, movement: Array | None, shares: Array, ageing_season: int) -> Array:
    """Steady numbers, after settling, of a stock in which each sex gets all the `shares` (case, season, group, area).

    They, like `survival`, are (case, season, group, sex, age, area). `movement` adds to_area, and one case may
    serve all.
    """
    seasons, areas = survival.shape[1], survival.shape[-1]
    order = np.roll(np.arange(seasons), -ageing_season)
    youngest, passage = np.zeros(areas), np.eye(areas)
    for season in order:
        youngest = (youngest + shares[:, season, :, None, None]) * survival[:, season, :, :, 0, None]
        passage = passage * survival[:, season, ..., None, :]
        if movement is not None:
            youngest, passage = youngest @ movement[:, season, :, :, 0], passage @ movement[:, season]
    alive, numbers = _after_ageing(youngest[..., 0, :], passage), np.empty(survival.shape)
    for season in order:
        alive[..., 0, :] += shares[:, season, :, None]
        numbers[:, season] = alive
        alive = alive * survival[:, season]
        if movement is not None:
            alive = (alive[..., None, :] @ movement[:, season])[..., 0, :]
    return numbers


def _lasting_weights(response: Array) -> Array:
    """(..., area) weights on the recruits' shares that reproduce themselves, when they follow the spawners.

    `response` (..., area, spawning area) is the spawning that each area's share gives. The weights are where
    generations of it lead from an even start, which is defined even if the areas never mix.
    """
    scale = np.maximum(response.sum(axis=-1).max(axis=-1), 1e-300)[..., None, None]
    power = response / scale + np.eye(response.shape[-1])
    for _ in range(24):
        power = power @ power
        power /= power.max(axis=(-1, -2), keepdims=True)
    return power.sum(axis=-2)


def steady_numbers(
    model: Specification, year: YearArrays, draw: Integers, survival: Array, spawners: Callable[[Array], Array]
) -> Array:
    """(case, season, area, class) numbers after settling, from one recruit a year of each stock.

    survival: likewise, through each season. spawners: gives the spawning biomass (case, stock, area) of such numbers.
    """
    sizes, layout, cases = model.sizes, model.layout, len(draw)
    axes = sizes.seasons, sizes.stocks, sizes.groups, sizes.sexes, sizes.ages, sizes.areas
    survival = np.moveaxis(survival, 2, -1).reshape(cases, *axes)
    moves: list[Any] = [None] * sizes.stocks
    if year.movement is not None:
        movement = year.movement[draw] if len(year.movement) > 1 else year.movement
        moves = list(np.moveaxis(movement.reshape(-1, *axes, sizes.areas), 2, 0))

    def settled(shares: Array) -> Array:
        by_stock = [
            _one_stock(survival[:, :, stock], moves[stock], shares[:, :, stock], season)
            for stock, season in enumerate(layout.ageing_season)
        ]
        numbers = np.reshape(model.sex_ratio, (-1, 1, 1)) * np.stack(by_stock, axis=2)
        return np.moveaxis(numbers.reshape(cases, sizes.seasons, sizes.classes, sizes.areas), -1, 2)

    shares = np.moveaxis(of_draws(year.recruit_shares, draw), 2, -1)  # (case, season, stock, group, area)
    following = np.array(layout.follow_spawners)
    if following.any() and sizes.areas > 1:
        response = np.zeros((cases, sizes.stocks, sizes.areas, sizes.areas))
        for area in np.flatnonzero(shares[:, :, following].any(axis=(0, 1, 2, 3))):
            response[:, :, area] = spawners(settled(shares * (np.arange(sizes.areas) == area)))
        response *= following[:, None, None] & (shares.sum(axis=(1, 3)) > 0)[:, :, None]
        shares = shares * _lasting_weights(response)[:, None, :, None]
        shares /= shares.sum(axis=(1, 3, 4), keepdims=True)
    return settled(shares)

"""Equilibrium of the age-structured model, and its reference points."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.support.arrays import Array, Integers, Mask
from mse.support.errors import InputError
from mse.vocabulary.stock import ReferencePoints
from operating_models.age_structured.recruitment import equilibrium_depletion
from operating_models.yield_curve import best_level

if TYPE_CHECKING:
    from operating_models.age_structured.model import AgeStructured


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


def f_weights(model: AgeStructured) -> Array:
    """(class,) weights that average F over `f_ages`; all zero if the stock's F is the highest at any age."""
    first, last = model.f_ages or (1, 0)
    inside = np.tile((model.ages >= first) & (model.ages <= last), len(model.sex_ratio))
    return inside / max(inside.sum(), 1)


@dataclass(frozen=True, eq=False)
class Optimum:
    """`f_pattern` is each fleet's F at MSY over F_MSY: (fleet,) or (draw, fleet).

    on_cap: (draw,) where yield still rises at the highest F allowed.
    """

    reference: ReferencePoints
    f_pattern: Array
    on_cap: Mask


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """Arrays with a first axis of cases."""

    fleet_f: Array
    fishing_mortality: Array
    numbers: Array
    biomass: Array
    catch: Array

    def at_biomass(self, biomass: Array) -> Equilibrium:
        """The same fishing and age structure, with as many recruits as give this spawning biomass."""
        ratio = (biomass / np.maximum(self.biomass, 1e-300))[:, None]
        return replace(self, numbers=ratio * self.numbers, biomass=biomass, catch=ratio * self.catch)


def _pick(draw: Integers, values: Any, dimensions: int) -> Array:
    values = np.asarray(values, dtype=float)
    return values[draw] if values.ndim > dimensions else np.broadcast_to(values, (len(draw), *values.shape))


def per_recruit(model: AgeStructured, level: Array, draw: Integers) -> Equilibrium:
    """The steady state of one recruit a year when the highest F at any age is `level`, at the model's fleet split."""
    pick, at_age, pulse = partial(_pick, draw), model.at_age, model.catch_equation == "harvest_rate"
    mortality, selectivity = pick(at_age.natural_mortality, 1), pick(at_age.selectivity, 2)
    selected_weight = selectivity * pick(at_age.catch_weight, 2)
    shares = np.array(list(model.shares.values()))
    pattern = pick(model.present.fishing_mortality if model.msy_split == "effort" else shares, 1)
    for _ in range(200):
        at_age_f = np.einsum("df,dfc->dc", pattern, selectivity)
        if not np.all(at_age_f.max(axis=1) > 0):
            raise InputError("No fleet fishes at the split given for MSY, so there are no reference points.")
        pattern, at_age_f = (each / at_age_f.max(axis=1, keepdims=True) for each in (pattern, at_age_f))
        fished = level[:, None] * at_age_f
        survival = alive_at(1.0, mortality, fished, pulse).reshape(len(draw), len(model.sex_ratio), -1)
        numbers = (np.reshape(model.sex_ratio, (-1, 1)) * survivorship(survival)).reshape(len(draw), -1)
        available = np.einsum("dfc,dc->df", selected_weight, numbers * exposure(mortality, fished, pulse))
        catch = pattern * available
        if model.msy_split == "effort" or np.allclose(catch / catch.sum(axis=1)[:, None], shares, 0, 1e-13):
            break
        pattern = shares / np.maximum(available, 1e-100)
    spawning = (numbers * pick(at_age.fecundity, 1) * alive_at(at_age.spawning_time, mortality, fished, pulse)).sum(1)
    stock_f = fished @ f_weights(model) if model.f_ages else level
    return Equilibrium(level[:, None] * pattern, stock_f, numbers, spawning, level[:, None] * catch)


def equilibrium(model: AgeStructured, level: Array, draw: Integers) -> Equilibrium:
    """As `per_recruit`, with the recruits that the curve of the last regime sustains."""
    state, curve = per_recruit(model, level, draw), model.recruitment
    R0, B0, steepness, scale = (
        _pick(draw, each, 0) for each in (curve.R0, curve.B0, curve.steepness, curve.scale(np.inf))
    )
    return state.at_biomass(scale * B0 * equilibrium_depletion(curve.curve, state.biomass * R0 / B0, steepness))


def highest_level(model: AgeStructured) -> float:
    return model.max_f if model.catch_equation == "baranov" else model.max_harvest_rate


def maximum_sustainable_yield(model: AgeStructured) -> Optimum:
    draw = np.arange(model.draws)
    unfished = equilibrium(model, np.zeros(model.draws), draw)
    if not np.all(unfished.biomass > 0):
        raise InputError("With this biology and stock-recruit curve the stock dies out even when unfished.")
    level = best_level(lambda x, d: equilibrium(model, x, d).catch.sum(axis=1), highest_level(model), model.draws)
    best = equilibrium(model, level, draw)
    points = [unfished.biomass, best.catch.sum(axis=1), best.biomass, best.fishing_mortality]
    pattern = best.fleet_f / np.maximum(best.fishing_mortality, 1e-300)[:, None]
    on_cap = level == highest_level(model)
    if model.draws == 1:
        return Optimum(ReferencePoints(*(float(each[0]) for each in points)), pattern[0], on_cap)
    return Optimum(ReferencePoints(*points), pattern, on_cap)

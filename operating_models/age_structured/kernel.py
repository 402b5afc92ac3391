"""One year of the age-structured model, compiled. Replicates go through a tile of `WIDTH` at a time."""

import math
from typing import NamedTuple

import numpy as np

from mse.arrays import Array
from mse.compiled import inline, kernel
from operating_models.age_structured.lanes import (
    WIDTH,
    Lanes,
    anywhere,
    exp,
    higher,
    load,
    lower,
    multiply_add,
    parameter,
    polynomial,
    repeat,
    store,
    where,
)

EASY_PASSES = 6  # which reuse the slopes of the first
ACCELERATED_PASSES = 40
MAX_PASSES = 100_000
TINY = 1e-200
_MEAN_ALIVE_SERIES = tuple((-1) ** power / math.factorial(power + 1) for power in range(15, -1, -1))


class Parameters(NamedTuple):
    """The first five are (row, class) if all replicates share them, or else all (tile, row, class, lane)."""

    mortality: Array  # one row
    selectivity: Array  # a row for each fleet
    selected_weight: Array  # selectivity times catch weight
    f_cap: Array  # a row for each fleet, and one column
    measure_weight: Array  # spawning biomass, then each index
    measure_time: Array  # (measure, class)
    sex_ratio: Array
    f_weight: Array  # (class,) to average F over; all zero for the highest F at any age
    max_rate: float  # the cap on harvest rate, or 0 for Baranov catch


class Tile(NamedTuple):
    """Working space, (class, lane) and then (fleet, lane)."""

    numbers: Array
    fished: Array  # F or harvest rate
    exposed: Array  # catch in numbers per unit of that
    survival: Array
    tac: Array
    f: Array
    available: Array  # catch per unit of F
    elasticity: Array  # the share by which that falls, per share by which every fleet's F grows
    wanted: Array


@inline
def _fished(p: Parameters, t: int, a: int, w: Tile) -> Lanes:
    total = repeat(0.0)
    for k in range(len(w.f)):
        total = multiply_add(load(w.f, k), parameter(p.selectivity, t, k, a), total)
    return total


@inline
def _weighted_sum(weight: Array, t: int, row: int, values: Array) -> Lanes:
    total = repeat(0.0)
    for a in range(len(values)):
        total = multiply_add(parameter(weight, t, row, a), load(values, a), total)
    return total


@inline
def _mean_alive(z: Lanes) -> Lanes:
    """(1 - e^-z) / z. Up to z = 1 its own series is good to 1e-14, and needs no exponential or division."""
    series = polynomial(z, _MEAN_ALIVE_SERIES)
    if anywhere(z > 1.0):
        return where(z > 1.0, (1.0 - exp(0.0 - z)) / z, series)
    return series


@inline
def _update_elasticity(p: Parameters, t: int, w: Tile) -> None:
    for a in range(len(w.numbers)):
        fished, exposed = load(w.fished, a), load(w.exposed, a)
        z = parameter(p.mortality, t, 0, a) + fished
        store((exposed * (1.0 + z) - load(w.numbers, a)) * fished / z, w.survival, a)  # borrowed until the end
    for k in range(len(w.f)):
        store(_weighted_sum(p.selected_weight, t, k, w.survival) / higher(load(w.available, k), TINY), w.elasticity, k)


@inline
def _improve(p: Parameters, t: int, w: Tile, tolerance: float, accelerate: bool) -> bool:
    """Move F toward the TACs, and say whether all lanes had already met them. A lane that has stays as it is.

    F <- min(cap, TAC / available) is a contraction, but slow along the direction in which all fleets move
    together. A Newton step along that one direction removes nearly all of the error that it leaves.
    """
    gap = catch = stiffness = excess = repeat(0.0)
    for k in range(len(w.f)):
        f, tac, available, cap = (load(w.f, k), load(w.tac, k), load(w.available, k), parameter(p.f_cap, t, k, 0))
        needed = tac / higher(available, TINY)
        wanted = where(tac >= 0.0, lower(needed, cap), f)
        store(wanted, w.wanted, k)
        gap = multiply_add(available, wanted - f, gap)
        catch = multiply_add(available, f, catch)
        stiffness += where(needed < cap, tac * load(w.elasticity, k), 0.0)
        excess = higher(excess, higher(wanted - f, f - wanted) - tolerance * wanted)
    if not anywhere(excess > 0.0):
        return True
    common = gap / higher(catch - stiffness, multiply_add(catch, 0.01, TINY))
    common = lower(higher(common, -1.0), 100.0) * (1.0 if accelerate else 0.0)
    for k in range(len(w.f)):
        wanted, cap = load(w.wanted, k), parameter(p.f_cap, t, k, 0)
        moved = lower(multiply_add(wanted * load(w.elasticity, k), common, wanted), cap)
        moved = where(load(w.tac, k) >= 0.0, where(wanted < cap, moved, cap), wanted)
        store(where(excess > 0.0, moved, load(w.f, k)), w.f, k)
    return False


@inline
def _baranov(p: Parameters, t: int, w: Tile, tolerance: float) -> None:
    for done in range(MAX_PASSES):
        for a in range(len(w.numbers)):
            fished = _fished(p, t, a, w)
            store(fished, w.fished, a)
            store(load(w.numbers, a) * _mean_alive(parameter(p.mortality, t, 0, a) + fished), w.exposed, a)
        for k in range(len(w.f)):
            store(_weighted_sum(p.selected_weight, t, k, w.exposed), w.available, k)
        if done == 0 or done >= EASY_PASSES:
            _update_elasticity(p, t, w)
        if _improve(p, t, w, tolerance, done < ACCELERATED_PASSES):
            break
    else:
        raise ArithmeticError("The fleets' fishing mortalities did not converge.")
    for a in range(len(w.numbers)):
        half = exp((parameter(p.mortality, t, 0, a) + load(w.fished, a)) * -0.5)
        store(load(w.numbers, a) * half, w.exposed, a)
        store(half * half, w.survival, a)


@inline
def _pulse(p: Parameters, t: int, w: Tile) -> None:
    """Harvest rates at mid-year. Where they would pass `max_rate` at any age, all fleets are cut in step."""
    for a in range(len(w.numbers)):
        half = exp(parameter(p.mortality, t, 0, a) * -0.5)
        store(load(w.numbers, a) * half, w.exposed, a)
        store(half * half, w.survival, a)
    for k in range(len(w.f)):
        tac, available = load(w.tac, k), _weighted_sum(p.selected_weight, t, k, w.exposed)
        store(available, w.available, k)
        store(where(tac >= 0.0, lower(tac / higher(available, TINY), 1e100), load(w.f, k)), w.f, k)
    highest = repeat(p.max_rate)
    for a in range(len(w.numbers)):
        highest = higher(highest, _fished(p, t, a, w))
    for k in range(len(w.f)):
        store(load(w.f, k) * (p.max_rate / highest), w.f, k)
    for a in range(len(w.numbers)):
        store(_fished(p, t, a, w), w.fished, a)
        store(load(w.survival, a) * (1.0 - load(w.fished, a)), w.survival, a)


@inline
def _measure(p: Parameters, t: int, w: Tile, i: int) -> Lanes:
    """A weighted sum of the fish alive at a time of the year. Both forms of catch leave mid-year's in `exposed`."""
    total = repeat(0.0)
    for a in range(len(w.numbers)):
        time, alive = p.measure_time[i, a], load(w.numbers, a)
        if time == 0.5:
            alive = load(w.exposed, a)
        elif time > 0 and p.max_rate:
            alive *= exp(parameter(p.mortality, t, 0, a) * -time) * (
                1.0 - load(w.fished, a) * (1.0 if time > 0.5 else 0.0)
            )
        elif time > 0:
            alive *= exp((parameter(p.mortality, t, 0, a) + load(w.fished, a)) * -time)
        total = multiply_add(parameter(p.measure_weight, t, i, a), alive, total)
    return total


@kernel
def fish_year(
    p: Parameters, survivors: Array, recruits: Array, tacs: Array, first_f: Array, tolerance: float
) -> tuple[Array, Array, Array, Array, Array, Array]:
    """Fish, measure and age a block, whose replicates are laid out as (tile, lane).

    survivors: (tile, class, lane), to which `recruits` are added.
    tacs, first_f: (fleet, tile, lane). A fleet with a TAC of NaN fishes at `first_f`; for the others that is
        where the search starts. It ends when each catch is within a relative `tolerance` of its TAC.

    Gives next year's survivors; F and catch by fleet; the measures; the stock's F; and 1 for a shortfall.
    """
    tiles, classes, _ = survivors.shape
    fleets, ages, averaged = len(tacs), classes // len(p.sex_ratio), p.f_weight.any()
    following, fleet_f, catch = np.empty_like(survivors), np.empty_like(tacs), np.empty_like(tacs)
    measures = np.empty((len(p.measure_time), tiles, WIDTH))
    stock_f, shortfall = np.empty_like(recruits), np.empty_like(recruits)
    c, f = np.empty((4, classes, WIDTH)), np.empty((5, fleets, WIDTH))
    w = Tile(c[0], c[1], c[2], c[3], f[0], f[1], f[2], f[3], f[4])

    for t in range(tiles):
        for a in range(classes):
            store(load(survivors, t, a), w.numbers, a)
        for sex in range(len(p.sex_ratio)):
            store(load(recruits, t) * p.sex_ratio[sex], w.numbers, sex * ages)
        for k in range(fleets):
            store(load(tacs, k, t), w.tac, k)
            store(lower(load(first_f, k, t), parameter(p.f_cap, t, k, 0)), w.f, k)

        if p.max_rate:
            _pulse(p, t, w)
        else:
            _baranov(p, t, w, tolerance)

        short = overall = repeat(0.0)
        for k in range(fleets):
            tac, taken = load(w.tac, k), load(w.f, k) * load(w.available, k)
            store(load(w.f, k), fleet_f, k, t)
            store(taken, catch, k, t)
            missed = where(tac >= 0.0, tac * (1 - 10 * tolerance) - taken, load(first_f, k, t) - load(w.f, k))
            short = where(missed > 0.0, 1.0, short)
        for a in range(classes):
            fished = load(w.fished, a)
            overall = multiply_add(fished, p.f_weight[a], overall) if averaged else higher(overall, fished)
        store(short, shortfall, t)
        store(overall, stock_f, t)
        for i in range(len(measures)):
            store(_measure(p, t, w, i), measures, i, t)
        for youngest in range(0, classes, ages):
            oldest = youngest + ages - 1
            store(0.0, following, t, youngest)
            for a in range(youngest, oldest):
                store(load(w.numbers, a) * load(w.survival, a), following, t, a + 1)
            plus_group = multiply_add(load(w.numbers, oldest), load(w.survival, oldest), load(following, t, oldest))
            store(plus_group, following, t, oldest)
    return following, fleet_f, catch, measures, stock_f, shortfall

"""One year of the age-structured model, compiled. Replicates go through a tile of `WIDTH` at a time."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from mse.support.arrays import Array
from mse.support.compiled import inline, kernel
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


def _half_year_series() -> tuple[float, ...]:
    """A polynomial for (e^(x/2) - 1) / x on [-1, 0], good to a relative 3e-13, with its highest power first.

    It is Taylor's series, with the terms above degree 7 traded for lower ones by Chebyshev's economisation.
    """
    series = Polynomial([0.5**power / math.factorial(power) for power in range(1, 17)])
    return tuple(series.convert(domain=[-1, 0], kind=Chebyshev).cutdeg(7).convert(kind=Polynomial).coef[::-1])


_HALF_YEAR_SERIES = _half_year_series()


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
    mid_year: Array  # the share alive then
    spare: Array
    tac: Array  # infinite for a fleet whose F is given
    cap: Array  # on F, or else the F that is given
    f: Array
    available: Array  # catch per unit of F
    response: Array
    needed: Array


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
def _expose(p: Parameters, t: int, w: Tile) -> None:
    """Baranov's N (1 - e^-Z) / Z, and e^(-Z/2). Up to Z = 1 one short polynomial gives both, with no division."""
    lowest = repeat(0.0)
    for a in range(len(w.numbers)):
        fished = _fished(p, t, a, w)
        minus_z = 0.0 - parameter(p.mortality, t, 0, a) - fished
        lowest = lower(lowest, minus_z)
        store(fished, w.fished, a)
        series = polynomial(minus_z, _HALF_YEAR_SERIES)
        mid_year, first_half = multiply_add(minus_z, series, 1.0), load(w.numbers, a) * series
        store(mid_year, w.mid_year, a)
        store(multiply_add(first_half, mid_year, first_half), w.exposed, a)
    for a in range(len(w.numbers) if anywhere(lowest < -1.0) else 0):
        z = parameter(p.mortality, t, 0, a) + load(w.fished, a)
        if anywhere(z > 1.0):
            mid_year = exp(z * -0.5)
            exposed = load(w.numbers, a) * (1.0 - mid_year * mid_year) / z
            store(where(z > 1.0, mid_year, load(w.mid_year, a)), w.mid_year, a)
            store(where(z > 1.0, exposed, load(w.exposed, a)), w.exposed, a)


@inline
def _update_response(p: Parameters, t: int, w: Tile) -> None:
    """How much more F each fleet needs, as a share, for each further tonne that the fleets set out to take.

    It assumes that they all grow in step, and counts the further catch that their response itself sets off.
    """
    for a in range(len(w.numbers)):
        fished, left = load(w.fished, a), load(w.numbers, a) * load(w.mid_year, a) * load(w.mid_year, a)
        store((load(w.exposed, a) - left) * fished / (parameter(p.mortality, t, 0, a) + fished), w.spare, a)
    catch = feedback = repeat(0.0)
    for k in range(len(w.f)):
        tac, available = load(w.tac, k), load(w.available, k)
        elasticity = _weighted_sum(p.selected_weight, t, k, w.spare) / available
        store(elasticity, w.response, k)
        catch = multiply_add(available, load(w.f, k), catch)
        feedback = multiply_add(where(tac < available * load(w.cap, k), tac, 0.0), elasticity, feedback)
    gain = 1.0 / higher(catch - feedback, multiply_add(catch, 0.01, TINY))
    for k in range(len(w.f)):
        store(load(w.response, k) * gain, w.response, k)


@inline
def _improve(w: Tile, tolerance: float, accelerate: bool) -> bool:
    """Move F toward the TACs, and say whether all lanes had already met them. A lane that has stays as it is.

    F <- min(cap, TAC / available) is a contraction, but slow along the direction in which all fleets move
    together. A Newton step along that one direction removes nearly all of the error that it leaves.
    """
    gap = excess = repeat(0.0)
    for k in range(len(w.f)):
        f, needed = load(w.f, k), load(w.tac, k) / load(w.available, k)
        store(needed, w.needed, k)
        step = lower(needed, load(w.cap, k)) - f
        gap = multiply_add(load(w.available, k), step, gap)
        excess = higher(excess, multiply_add(f, -tolerance, higher(step, 0.0 - step)))
    if not anywhere(excess > 0.0):
        return True
    gap *= 1.0 if accelerate else 0.0
    for k in range(len(w.f)):
        moved = load(w.needed, k) * higher(multiply_add(load(w.response, k), gap, 1.0), 0.01)
        store(where(excess > 0.0, lower(moved, load(w.cap, k)), load(w.f, k)), w.f, k)
    return False


@inline
def _update_available(p: Parameters, t: int, w: Tile) -> None:
    for k in range(len(w.f)):
        store(higher(_weighted_sum(p.selected_weight, t, k, w.exposed), TINY), w.available, k)


@inline
def _baranov(p: Parameters, t: int, w: Tile, tolerance: float) -> None:
    for done in range(MAX_PASSES):
        _expose(p, t, w)
        _update_available(p, t, w)
        if done == 0 or done >= EASY_PASSES:
            _update_response(p, t, w)
        if _improve(w, tolerance, done < ACCELERATED_PASSES):
            return
    raise ArithmeticError("The fleets' fishing mortalities did not converge.")


@inline
def _pulse(p: Parameters, t: int, w: Tile) -> None:
    """Harvest rates at mid-year. Where they would pass `max_rate` at any age, all fleets are cut in step."""
    for a in range(len(w.numbers)):
        store(exp(parameter(p.mortality, t, 0, a) * -0.5), w.mid_year, a)
        store(load(w.numbers, a) * load(w.mid_year, a), w.exposed, a)
    _update_available(p, t, w)
    for k in range(len(w.f)):
        store(lower(load(w.tac, k) / load(w.available, k), load(w.cap, k)), w.f, k)
    highest = repeat(p.max_rate)
    for a in range(len(w.numbers)):
        highest = higher(highest, _fished(p, t, a, w))
    for k in range(len(w.f)):
        store(load(w.f, k) * (p.max_rate / highest), w.f, k)
    for a in range(len(w.numbers)):
        store(_fished(p, t, a, w), w.fished, a)


@inline
def _survivors(p: Parameters, a: int, w: Tile) -> Lanes:
    left = load(w.numbers, a) * load(w.mid_year, a) * load(w.mid_year, a)
    return left * (1.0 - load(w.fished, a)) if p.max_rate else left


@inline
def _alive(p: Parameters, t: int, w: Tile, i: int) -> None:
    """Put in `spare` the fish alive at the time of measure i."""
    for a in range(len(w.numbers)):
        time, alive = p.measure_time[i, a], load(w.numbers, a)
        if time == 0.5:
            alive *= load(w.mid_year, a)
        elif time > 0 and p.max_rate:
            alive *= exp(parameter(p.mortality, t, 0, a) * -time)
            alive *= 1.0 - load(w.fished, a) * (1.0 if time > 0.5 else 0.0)
        elif time > 0:
            alive *= exp((parameter(p.mortality, t, 0, a) + load(w.fished, a)) * -time)
        store(alive, w.spare, a)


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
    same_time = (p.measure_time[1:] != p.measure_time[:-1]).sum(axis=1) == 0
    measures = np.empty((len(p.measure_time), tiles, WIDTH))
    stock_f, shortfall = np.empty_like(recruits), np.empty_like(recruits)
    c, f = np.empty((5, classes, WIDTH)), np.empty((6, fleets, WIDTH))
    w = Tile(c[0], c[1], c[2], c[3], c[4], f[0], f[1], f[2], f[3], f[4], f[5])

    for t in range(tiles):
        for a in range(classes):
            store(load(survivors, t, a), w.numbers, a)
        for sex in range(len(p.sex_ratio)):
            store(load(recruits, t) * p.sex_ratio[sex], w.numbers, sex * ages)
        for k in range(fleets):
            tac, cap = load(tacs, k, t), parameter(p.f_cap, t, k, 0)
            store(lower(load(first_f, k, t), cap), w.f, k)
            store(where(tac >= 0.0, tac, np.inf), w.tac, k)
            store(where(tac >= 0.0, cap, load(w.f, k)), w.cap, k)

        if p.max_rate:
            _pulse(p, t, w)
        else:
            _baranov(p, t, w, tolerance)

        short = overall = repeat(0.0)
        for k in range(fleets):
            tac, taken = load(tacs, k, t), load(w.f, k) * load(w.available, k)
            store(load(w.f, k), fleet_f, k, t)
            store(taken, catch, k, t)
            missed = where(tac >= 0.0, tac * (1 - 2 * tolerance) - taken, load(first_f, k, t) - load(w.f, k))
            short = where(missed > 0.0, 1.0, short)
        for a in range(classes):
            fished = load(w.fished, a)
            overall = multiply_add(fished, p.f_weight[a], overall) if averaged else higher(overall, fished)
        store(short, shortfall, t)
        store(overall, stock_f, t)
        for i in range(len(measures)):
            if i == 0 or not same_time[i - 1]:
                _alive(p, t, w, i)
            store(_weighted_sum(p.measure_weight, t, i, w.spare), measures, i, t)
        for youngest in range(0, classes, ages):
            oldest = youngest + ages - 1
            store(0.0, following, t, youngest)
            for a in range(youngest, oldest):
                store(_survivors(p, a, w), following, t, a + 1)
            store(load(following, t, oldest) + _survivors(p, oldest, w), following, t, oldest)
    return following, fleet_f, catch, measures, stock_f, shortfall

"""Fishing in one season and area, compiled, for a tile of `WIDTH` replicates.

M and F are amounts for the whole season here. A fleet is one that fishes in this season and area.
"""

import math
from typing import NamedTuple

from numpy.polynomial import Chebyshev, Polynomial

from mse.support.arrays import Array
from mse.support.compiled import inline
from mse.support.lanes import (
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
from operating_models.age_structured.parameters import Parameters

EASY_PASSES = 6  # which reuse the slopes of the first
ACCELERATED_PASSES = 40
MAX_PASSES = 100_000
TINY = 1e-200


def _half_season_series() -> tuple[float, ...]:
    """A polynomial for (e^(x/2) - 1) / x on [-1, 0], good to a relative 3e-13, with its highest power first.

    It is Taylor's series, with the terms above degree 7 traded for lower ones by Chebyshev's economisation.
    """
    series = Polynomial([0.5**power / math.factorial(power) for power in range(1, 17)])
    return tuple(series.convert(domain=[-1, 0], kind=Chebyshev).cutdeg(7).convert(kind=Polynomial).coef[::-1])


_HALF_SEASON_SERIES = _half_season_series()


class Tile(NamedTuple):
    """Working space, (class, lane) and then (fleet, lane)."""

    season: int
    fleets: int
    first: int  # the metier of the first fleet
    numbers: Array
    fished: Array  # F or harvest rate
    exposed: Array  # catch in numbers per unit of that
    midway: Array  # the share alive at mid-season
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
    for k in range(w.fleets):
        total = multiply_add(load(w.f, k), parameter(p.selectivity, t, w.first + k, a), total)
    return total


@inline
def weighted_sum(weight: Array, t: int, row: int, values: Array) -> Lanes:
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
        minus_z = 0.0 - parameter(p.mortality, t, w.season, a) - fished
        lowest = lower(lowest, minus_z)
        store(fished, w.fished, a)
        series = polynomial(minus_z, _HALF_SEASON_SERIES)
        midway, first_half = multiply_add(minus_z, series, 1.0), load(w.numbers, a) * series
        store(midway, w.midway, a)
        store(multiply_add(first_half, midway, first_half), w.exposed, a)
    for a in range(len(w.numbers) if anywhere(lowest < -1.0) else 0):
        z = parameter(p.mortality, t, w.season, a) + load(w.fished, a)
        if anywhere(z > 1.0):
            midway = exp(z * -0.5)
            exposed = load(w.numbers, a) * (1.0 - midway * midway) / z
            store(where(z > 1.0, midway, load(w.midway, a)), w.midway, a)
            store(where(z > 1.0, exposed, load(w.exposed, a)), w.exposed, a)


@inline
def _update_response(p: Parameters, t: int, w: Tile) -> None:
    """How much more F each fleet needs, as a share, for each further tonne that the fleets set out to take.

    It assumes that they all grow in step, and counts the further catch that their response itself sets off.
    """
    for a in range(len(w.numbers)):
        fished, left = load(w.fished, a), load(w.numbers, a) * load(w.midway, a) * load(w.midway, a)
        store((load(w.exposed, a) - left) * fished / (parameter(p.mortality, t, w.season, a) + fished), w.spare, a)
    catch = feedback = repeat(0.0)
    for k in range(w.fleets):
        tac, available = load(w.tac, k), load(w.available, k)
        elasticity = weighted_sum(p.selected_weight, t, w.first + k, w.spare) / available
        store(elasticity, w.response, k)
        catch = multiply_add(available, load(w.f, k), catch)
        feedback = multiply_add(where(tac < available * load(w.cap, k), tac, 0.0), elasticity, feedback)
    gain = 1.0 / higher(catch - feedback, multiply_add(catch, 0.01, TINY))
    for k in range(w.fleets):
        store(load(w.response, k) * gain, w.response, k)


@inline
def _improve(w: Tile, tolerance: float, accelerate: bool) -> bool:
    """Move F toward the TACs, and say whether all lanes had already met them. A lane that has stays as it is.

    F <- min(cap, TAC / available) is a contraction, but slow along the direction in which all fleets move
    together. A Newton step along that one direction removes nearly all of the error that it leaves.
    """
    gap = excess = repeat(0.0)
    for k in range(w.fleets):
        f, needed = load(w.f, k), load(w.tac, k) / load(w.available, k)
        store(needed, w.needed, k)
        step = lower(needed, load(w.cap, k)) - f
        gap = multiply_add(load(w.available, k), step, gap)
        excess = higher(excess, multiply_add(f, -tolerance, higher(step, 0.0 - step)))
    if not anywhere(excess > 0.0):
        return True
    gap *= 1.0 if accelerate else 0.0
    for k in range(w.fleets):
        moved = load(w.needed, k) * higher(multiply_add(load(w.response, k), gap, 1.0), 0.01)
        store(where(excess > 0.0, lower(moved, load(w.cap, k)), load(w.f, k)), w.f, k)
    return False


@inline
def _update_available(p: Parameters, t: int, w: Tile) -> None:
    for k in range(w.fleets):
        store(higher(weighted_sum(p.selected_weight, t, w.first + k, w.exposed), TINY), w.available, k)


@inline
def baranov(p: Parameters, t: int, w: Tile, tolerance: float) -> None:
    for done in range(MAX_PASSES):
        _expose(p, t, w)
        _update_available(p, t, w)
        if done == 0 or done >= EASY_PASSES:
            _update_response(p, t, w)
        if _improve(w, tolerance, done < ACCELERATED_PASSES):
            return
    raise ArithmeticError("The fleets' fishing mortalities did not converge.")


@inline
def pulse(p: Parameters, t: int, w: Tile) -> None:
    """Harvest rates at mid-season. Where they would pass `max_rate` at any age, all fleets are cut in step."""
    for a in range(len(w.numbers)):
        store(exp(parameter(p.mortality, t, w.season, a) * -0.5), w.midway, a)
        store(load(w.numbers, a) * load(w.midway, a), w.exposed, a)
    _update_available(p, t, w)
    for k in range(w.fleets):
        store(lower(load(w.tac, k) / load(w.available, k), load(w.cap, k)), w.f, k)
    highest = repeat(p.max_rate)
    for a in range(len(w.numbers)):
        highest = higher(highest, _fished(p, t, a, w))
    for k in range(w.fleets):
        store(load(w.f, k) * (p.max_rate / highest), w.f, k)
    for a in range(len(w.numbers)):
        store(_fished(p, t, a, w), w.fished, a)


@inline
def survivors(p: Parameters, a: int, w: Tile) -> Lanes:
    left = load(w.numbers, a) * load(w.midway, a) * load(w.midway, a)
    return left * (1.0 - load(w.fished, a)) if p.max_rate else left


@inline
def find_alive(p: Parameters, t: int, w: Tile, i: int) -> None:
    """Put in `spare` the fish alive at the time of measure i."""
    for a in range(len(w.numbers)):
        time, alive = p.measure_time[i, a], load(w.numbers, a)
        if time == 0.5:
            alive *= load(w.midway, a)
        elif time > 0 and p.max_rate:
            alive *= exp(parameter(p.mortality, t, w.season, a) * -time)
            alive *= 1.0 - load(w.fished, a) * (1.0 if time > 0.5 else 0.0)
        elif time > 0:
            alive *= exp((parameter(p.mortality, t, w.season, a) + load(w.fished, a)) * -time)
        store(alive, w.spare, a)

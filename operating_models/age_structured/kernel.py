"""One year of the age-structured model, compiled.

Replicates go through in tiles of LANES, innermost, so that every loop vectorises and a tile stays in cache.
Parameters are (1, row, class) if all replicates share them, or else (tile, row, class, lane).
"""

from typing import Any

import numpy as np
from numba.extending import overload

from mse.arrays import Array, Mask
from mse.compiled import exp, inline, kernel, multiply_add

LANES = 64
TOLERANCE = 1e-9  # on each fleet's catch, relative to its TAC
ACCELERATED_PASSES = 40
MAX_PASSES = 100_000
TINY = 1e-300


def at(values: Array, tile: int, row: int, age: int, lane: int) -> float:
    """A parameter's value. Which of the two layouts it has is settled when compiling."""
    return values[0, row, age] if values.ndim == 3 else values[tile, row, age, lane]


@overload(at, jit_options={"forceinline": True})
def _compile_at(values: Any, tile: Any, row: Any, age: Any, lane: Any) -> Any:
    def shared(values: Any, tile: Any, row: Any, age: Any, lane: Any) -> Any:
        return values[0, row, age]

    def own(values: Any, tile: Any, row: Any, age: Any, lane: Any) -> Any:
        return values[tile, row, age, lane]

    return shared if values.ndim == 3 else own


@inline
def _sum_over_fleets(t: int, a: int, selectivity: Array, f: Array, fished: Array) -> None:
    for j in range(LANES):
        fished[a, j] = f[0, j] * at(selectivity, t, 0, a, j)
    for k in range(1, f.shape[0]):
        for j in range(LANES):
            fished[a, j] = multiply_add(f[k, j], at(selectivity, t, k, a, j), fished[a, j])


@inline
def _baranov_pass(
    t: int,
    mortality: Array,
    selectivity: Array,
    selected_weight: Array,
    numbers: Array,
    f: Array,
    fished: Array,
    survival: Array,
    available: Array,
    decline: Array,
    work: Array,
) -> None:
    """At the present F: each fleet's catch per unit of F, and how fast that falls as every F grows in step."""
    available[:] = 0.0
    decline[:] = 0.0
    for a in range(numbers.shape[0]):
        _sum_over_fleets(t, a, selectivity, f, fished)
        for j in range(LANES):
            survival[a, j] = exp(-(at(mortality, t, 0, a, j) + fished[a, j]))
        for j in range(LANES):
            inverse = 1.0 / (at(mortality, t, 0, a, j) + fished[a, j])
            mean_alive = (1.0 - survival[a, j]) * inverse
            work[0, j] = numbers[a, j] * mean_alive
            work[1, j] = numbers[a, j] * (mean_alive - survival[a, j]) * inverse * fished[a, j]
        for k in range(f.shape[0]):
            for j in range(LANES):
                weight = at(selected_weight, t, k, a, j)
                available[k, j] = multiply_add(weight, work[0, j], available[k, j])
                decline[k, j] = multiply_add(weight, work[1, j], decline[k, j])


@inline
def _improve(
    tac: Array, cap: Array, f: Array, available: Array, decline: Array, wanted: Array, work: Array, accelerate: bool
) -> bool:
    """Move F toward the TACs, and say whether all lanes had already met them. A lane that has stays as it is.

    F <- min(cap, TAC / available) is a contraction, but slow along the direction in which all fleets move
    together. A Newton step along that one direction removes nearly all of the error that it leaves.
    """
    gap, stiffness, catch, error = 0, 1, 2, 3
    work[:] = 0.0
    for k in range(f.shape[0]):
        for j in range(LANES):
            inverse = 1.0 / max(available[k, j], TINY)
            needed = tac[k, j] * inverse
            free = needed < cap[k, j]
            limit = f[k, j] if np.isnan(needed) else cap[k, j]
            wanted[k, j] = needed if free else limit
            decline[k, j] = decline[k, j] * inverse * needed if free else 0.0
        for j in range(LANES):
            work[gap, j] += available[k, j] * (wanted[k, j] - f[k, j])
            work[stiffness, j] += available[k, j] * decline[k, j]
        for j in range(LANES):
            work[catch, j] += available[k, j] * f[k, j]
            work[error, j] += abs(wanted[k, j] - f[k, j]) > TOLERANCE * wanted[k, j]
    unmet = 0
    for j in range(LANES):
        unmet += work[error, j] > 0.0
    if not unmet:
        return True
    for j in range(LANES):
        slope = max(work[catch, j] - work[stiffness, j], 0.01 * work[catch, j] + TINY)
        work[gap, j] = min(max(work[gap, j] / slope, -1.0), 100.0) if accelerate else 0.0
    for k in range(f.shape[0]):
        for j in range(LANES):
            moved = min(multiply_add(decline[k, j], work[gap, j], wanted[k, j]), cap[k, j])
            f[k, j] = moved if work[error, j] > 0.0 else f[k, j]
    return False


@inline
def _pulse(
    t: int,
    mortality: Array,
    selectivity: Array,
    selected_weight: Array,
    numbers: Array,
    tac: Array,
    max_rate: float,
    f: Array,
    fished: Array,
    survival: Array,
    available: Array,
    highest: Array,
) -> None:
    """Harvest rates at mid-year. Where they would pass `max_rate` at any age, all fleets are cut in step."""
    available[:] = 0.0
    for a in range(numbers.shape[0]):
        for j in range(LANES):
            survival[a, j] = exp(-0.5 * at(mortality, t, 0, a, j))
        for k in range(f.shape[0]):
            for j in range(LANES):
                available[k, j] += at(selected_weight, t, k, a, j) * numbers[a, j] * survival[a, j]
    for k in range(f.shape[0]):
        for j in range(LANES):
            needed = min(tac[k, j] / max(available[k, j], TINY), 1e100)
            f[k, j] = f[k, j] if np.isnan(tac[k, j]) else needed
    highest[:] = max_rate
    for a in range(numbers.shape[0]):
        _sum_over_fleets(t, a, selectivity, f, fished)
        for j in range(LANES):
            highest[j] = max(highest[j], fished[a, j])
    for j in range(LANES):
        highest[j] = max_rate / highest[j]
    for k in range(f.shape[0]):
        for j in range(LANES):
            f[k, j] *= highest[j]
    for a in range(numbers.shape[0]):
        for j in range(LANES):
            fished[a, j] *= highest[j]
            survival[a, j] *= survival[a, j] * (1.0 - fished[a, j])


@inline
def _measure(
    t: int,
    mortality: Array,
    weight: Array,
    time: Array,
    pulse: bool,
    numbers: Array,
    fished: Array,
    measured: Array,
    alive: Array,
) -> None:
    """Spawning biomass and the indices: weighted sums of the fish alive at given times of the year."""
    measured[:] = 0.0
    for a in range(numbers.shape[0]):
        for i in range(measured.shape[0]):
            when = time[i, a]
            if i == 0 or when != time[i - 1, a]:
                gradual = 0.0 if pulse else 1.0
                taken = 1.0 if pulse and when > 0.5 else 0.0
                for j in range(LANES):
                    alive[j] = exp(-when * (at(mortality, t, 0, a, j) + gradual * fished[a, j]))
                for j in range(LANES):
                    alive[j] *= numbers[a, j] * (1.0 - taken * fished[a, j])
            for j in range(LANES):
                measured[i, j] = multiply_add(at(weight, t, i, a, j), alive[j], measured[i, j])


@kernel
def fish_year(
    survivors: Array,
    recruits: Array,
    sex_ratio: Array,
    mortality: Array,
    selectivity: Array,
    selected_weight: Array,
    f_cap: Array,
    measure_weight: Array,
    measure_time: Array,
    f_weight: Array,
    tacs: Array,
    first_f: Array,
    max_rate: float,
) -> tuple[Array, Array, Array, Array, Array, Mask]:
    """Fish, measure and age a block. Arrays by replicate are padded to whole tiles.

    survivors: (tile, class, lane), to which `recruits` (replicate,) are added.
    tacs, first_f: (fleet, replicate). A fleet with a TAC of NaN fishes at `first_f`; for the others that is
        where the search starts.
    f_weight: (class,), to average F over; all zero for the highest F at any age.
    max_rate: the cap on harvest rate, or 0 for Baranov catch.

    Gives next year's survivors; F and catch by fleet; the measures; the stock's F; and the shortfalls.
    """
    tiles, classes, _ = survivors.shape
    fleets, size = tacs.shape
    ages, pulse = classes // len(sex_ratio), max_rate > 0
    next_survivors = np.empty_like(survivors)
    fleet_f, catch = np.empty((fleets, size)), np.empty((fleets, size))
    measures, stock_f = np.empty((len(measure_time), size)), np.zeros(size)
    shortfall = np.zeros(size, np.bool_)

    numbers, fished, survival = np.empty((classes, LANES)), np.empty((classes, LANES)), np.empty((classes, LANES))
    tac, cap, f = np.empty((fleets, LANES)), np.empty((fleets, LANES)), np.empty((fleets, LANES))
    available, decline, wanted = np.empty((fleets, LANES)), np.empty((fleets, LANES)), np.empty((fleets, LANES))
    measured, work, row = np.empty((len(measure_time), LANES)), np.empty((4, LANES)), np.empty(LANES)
    averaged = f_weight.any()

    for t in range(tiles):
        first = np.uint64(t * LANES)  # unsigned, or the check for negative indices stops vectorisation
        for a in range(classes):
            for j in range(LANES):
                numbers[a, j] = survivors[t, a, j]
        for sex in range(len(sex_ratio)):
            for j in range(LANES):
                numbers[sex * ages, j] = sex_ratio[sex] * recruits[first + np.uint64(j)]
        for k in range(fleets):
            for j in range(LANES):
                tac[k, j] = tacs[k, first + np.uint64(j)]
                cap[k, j] = at(f_cap, t, k, 0, j)
            for j in range(LANES):
                f[k, j] = 0.0 if tac[k, j] == 0.0 else min(first_f[k, first + np.uint64(j)], cap[k, j])

        if pulse:
            _pulse(
                t, mortality, selectivity, selected_weight, numbers, tac, max_rate, f, fished, survival, available, row
            )
        else:
            for done in range(MAX_PASSES + 1):
                if done == MAX_PASSES:
                    raise ArithmeticError("The fleets' fishing mortalities did not converge.")
                _baranov_pass(
                    t, mortality, selectivity, selected_weight, numbers, f, fished, survival, available, decline, work
                )
                if _improve(tac, cap, f, available, decline, wanted, work, done < ACCELERATED_PASSES):
                    break
        _measure(t, mortality, measure_weight, measure_time, pulse, numbers, fished, measured, row)

        for k in range(fleets):
            for j in range(LANES):
                fleet_f[k, first + np.uint64(j)] = f[k, j]
                catch[k, first + np.uint64(j)] = f[k, j] * available[k, j]
            for j in range(LANES):
                r = first + np.uint64(j)
                short_of_tac = f[k, j] * available[k, j] < tac[k, j] * (1 - 10 * TOLERANCE)
                shortfall[r] |= short_of_tac | (np.isnan(tac[k, j]) & (f[k, j] < first_f[k, r]))
        for i in range(len(measured)):
            for j in range(LANES):
                measures[i, first + np.uint64(j)] = measured[i, j]
        for a in range(classes):
            for j in range(LANES):
                r = first + np.uint64(j)
                stock_f[r] = stock_f[r] + f_weight[a] * fished[a, j] if averaged else max(stock_f[r], fished[a, j])
        for youngest in range(0, classes, ages):
            oldest = youngest + ages - 1
            for j in range(LANES):
                next_survivors[t, youngest, j] = 0.0
            for a in range(youngest, oldest):
                for j in range(LANES):
                    next_survivors[t, a + 1, j] = numbers[a, j] * survival[a, j]
            for j in range(LANES):
                next_survivors[t, oldest, j] += numbers[oldest, j] * survival[oldest, j]
    return next_survivors, fleet_f, catch, measures, stock_f, shortfall

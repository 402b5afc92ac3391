"""Laplace's approximation for many replicates: Newton's method on the states, and then the gradient. Compiled."""

import math

import numpy as np

from mse.fitting.state_space.adjoint import add_determinant, finish_gradient
from mse.fitting.state_space.blocks import clear, eliminate, invert, substitute_back, substitute_forward
from mse.fitting.state_space.joint import assemble
from mse.fitting.state_space.layout import Layout, Work
from mse.support.arrays import Array, Integers
from mse.support.compiled import inline, kernel
from mse.support.lanes import WIDTH, Lanes, anywhere, higher, load, multiply_add, repeat, store, where

LONGEST_STEP = 2.0  # in any state


@inline
def _along_step(m: Layout, w: Work, step: Array) -> Lanes:
    total = repeat(0.0)
    for i in range(m.years * m.states):
        total = multiply_add(load(w.gradient, i), load(step, i), total)
    return total


@inline
def _move(m: Layout, w: Work, onward: Lanes, back: Lanes) -> None:
    """Take the step where `onward` is 1, and undo half of the last one where `back` is."""
    longest = repeat(LONGEST_STEP)
    for i in range(m.years * m.states):
        longest = higher(higher(longest, load(w.step, i)), 0.0 - load(w.step, i))
    scale = LONGEST_STEP / longest
    for i in range(m.years * m.states):
        state, taken = load(w.states, i), load(w.taken, i)
        taken = where(onward > 0.0, scale * load(w.step, i), where(back > 0.0, 0.5 * taken, taken))
        store(where(onward > 0.0, state - taken, where(back > 0.0, state + taken, state)), w.states, i)
        store(taken, w.taken, i)


@inline
def _find_mode(m: Layout, w: Work, passes: int) -> tuple[Lanes, Lanes]:
    """J + ln det(H) / 2 near the mode, or NaN if none is found, and g' H^-1 g for the step that is left.

    A lane stands still once it has settled, so further passes for the others give it the same numbers again.
    """
    tolerance, best, exact, active = load(w.scalars, 0), repeat(math.inf), repeat(1.0), repeat(1.0)
    value, decrement = repeat(0.0), repeat(0.0)
    for _ in range(passes):
        joint, log_det = repeat(0.0), repeat(0.0)
        clear(w.blocks, 0, m.triangle)
        clear(w.gradient, 0, m.states)
        for year in range(m.years):
            joint += assemble(m, w, year, exact)
            log_det += invert(m, w, year)
            eliminate(m, w, year)
            substitute_forward(m, w, year)
        substitute_back(m, w)
        decrement = _along_step(m, w, w.step)
        better = where(joint < best * (1 + 1e-10) + 1e-10, 1.0, 0.0)
        definite = where(log_det + decrement < math.inf, 1.0, 0.0)
        settled = better * definite * exact * where(decrement < tolerance, 1.0, 0.0)
        lost = where(better > 0.0, (1.0 - definite) * (1.0 - exact), where(best < math.inf, 0.0, 1.0))
        value = where(settled > 0.0, joint + 0.5 * log_det, math.nan)
        active = active * (1.0 - settled) * (1.0 - lost)
        if not anywhere(active > 0.0):
            break
        onward = active * better * definite
        _move(m, w, onward, active * (1.0 - better))
        best = where(onward > 0.0, joint, best)
        exact = where(active * better > 0.0, definite, exact)
    return value, decrement


@inline
def _gather(source: Array, rows: Integers, first: int, tile: Array) -> None:
    """Rows from the `first` on become lanes. The last of all fills any lanes that are left."""
    for start in range(0, source.shape[1], 64):  # so that the tile's part stays in the cache
        for lane in range(WIDTH):
            row = source[rows[min(first + lane, len(rows) - 1)]]
            for i in range(start, min(start + 64, len(row))):
                tile[i, lane] = row[i]


@inline
def _scatter(tile: Array, first: int, target: Array) -> None:
    for lane in range(min(WIDTH, len(target) - first)):
        for i in range(target.shape[1]):
            target[first + lane, i] = tile[i, lane]


@kernel
def approximate(m: Layout, w: Work, inputs: Array, which: Integers, exchange: Array, passes: int, slopes: bool) -> None:
    """Row i of `exchange` is for row `which[i]` of `inputs`, and is as `Work.exchange`.

    It brings a tolerance, coefficients, offsets and starting states. It takes away in their places the value, its
    gradient in those two if `slopes` is asked for, and the states' mode. The value and the gradient of J are corrected
    to first order for the last step, which is taken unchecked.
    """
    order = np.arange(len(which))
    for first in range(0, len(which), WIDTH):
        _gather(inputs, which, first, w.all_inputs)
        _gather(exchange, order, first, w.exchange)
        value, decrement = _find_mode(m, w, passes)
        for i in range(m.years * m.states):
            store(load(w.step, i), w.taken, i)
            store(load(w.states, i) - load(w.step, i), w.states, i)
        if slopes:
            add_determinant(m, w)
            value = value + decrement - _along_step(m, w, w.taken)
            for year in range(m.years):
                substitute_forward(m, w, year)
            substitute_back(m, w)
            finish_gradient(m, w)
            for t in range(len(w.coefficients)):
                store(load(w.by_coefficient, t), w.coefficients, t)
            for k in range(len(w.offsets)):
                store(load(w.by_offset, k), w.offsets, k)
        store(value - 0.5 * decrement, w.scalars, 0)
        _scatter(w.exchange, first, exchange)

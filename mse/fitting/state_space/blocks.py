"""Algebra on the block-tridiagonal Hessian H, compiled, for a tile of replicates.

A(y) is a diagonal block, and B(y) the one below it. Elimination leaves in place of A(y) the inverse of its Schur
complement: P(y) = [A(y) - B(y-1) P(y-1) B(y-1)']^-1.
"""

import math

from mse.fitting.state_space.layout import Layout, Work
from mse.support.arrays import Array
from mse.support.compiled import inline
from mse.support.lanes import Lanes, load, log, multiply_add, repeat, store, where


@inline
def clear(values: Array, first: int, end: int) -> None:
    for i in range(first, end):
        store(repeat(0.0), values, i)


@inline
def add(a: Lanes, b: Lanes, values: Array, i: int) -> None:
    """values[i] += a * b."""
    store(multiply_add(a, b, load(values, i)), values, i)


@inline
def invert(m: Layout, w: Work, year: int) -> Lanes:
    """Turn the year's diagonal block into P by sweeping. Gives its ln det, or NaN unless it is positive definite."""
    first, log_det, product = year * m.cells, repeat(0.0), repeat(1.0)
    for k in range(m.states):
        for i in range(m.states):
            store(load(w.blocks, first + m.cell[k, i]), w.spare, i)
        pivot = load(w.spare, k)
        product = where(pivot > 0.0, product * pivot, math.nan)
        if k % 16 == 15 or k == m.states - 1:  # before the product can overflow
            log_det, product = log_det + log(product), repeat(1.0)
        minus_inverse, cell = -1.0 / pivot, first
        for i in range(m.states):
            factor = load(w.spare, i) * minus_inverse
            for j in range(i + 1):
                add(factor, load(w.spare, j), w.blocks, cell + j)
            cell += i + 1
        for i in range(m.states):
            store(0.0 - load(w.spare, i) * minus_inverse, w.blocks, first + m.cell[k, i])
        store(minus_inverse, w.blocks, first + m.cell[k, k])
    for cell in range(first, first + m.triangle):
        store(0.0 - load(w.blocks, cell), w.blocks, cell)
    return log_det


@inline
def _find_gain(m: Layout, w: Work, year: int) -> None:
    """gain = -B P, row by row."""
    first = year * m.cells
    clear(w.gain, 0, len(w.gain))
    for b in range(m.triangle, m.cells):
        below, row, column = 0.0 - load(w.blocks, first + b), m.row[b] * m.states, m.column[b]
        for j in range(m.states):
            add(below, load(w.blocks, first + m.cell[column, j]), w.gain, row + j)


@inline
def eliminate(m: Layout, w: Work, year: int) -> None:
    """Take B P B' from next year's diagonal block."""
    _find_gain(m, w, year)
    first = year * m.cells
    for b in range(m.triangle, m.cells):
        below, row, column = load(w.blocks, first + b), m.row[b], m.column[b]
        cell = first + m.cells + m.cell[row, 0]
        for j in range(row + 1):
            add(below, load(w.gain, j * m.states + column), w.blocks, cell + j)


@inline
def _add_times_inverse(m: Layout, w: Work, year: int) -> None:
    """Add P times `spare` to the year's part of `step`."""
    for i in range(m.states):
        total = load(w.step, year * m.states + i)
        for j in range(m.states):
            total = multiply_add(load(w.blocks, year * m.cells + m.cell[i, j]), load(w.spare, j), total)
        store(total, w.step, year * m.states + i)


@inline
def substitute_forward(m: Layout, w: Work, year: int) -> None:
    """One year of the first half of step = H^-1 gradient."""
    for i in range(m.states):
        store(load(w.gradient, year * m.states + i), w.spare, i)
        store(repeat(0.0), w.step, year * m.states + i)
    for b in range(m.triangle, m.cells if year else 0):
        earlier = load(w.step, (year - 1) * m.states + m.column[b])
        add(0.0 - earlier, load(w.blocks, (year - 1) * m.cells + b), w.spare, m.row[b])
    _add_times_inverse(m, w, year)


@inline
def substitute_back(m: Layout, w: Work) -> None:
    for year in range(m.years - 2, -1, -1):
        clear(w.spare, 0, m.states)
        for b in range(m.triangle, m.cells):
            later = load(w.step, (year + 1) * m.states + m.row[b])
            add(0.0 - later, load(w.blocks, year * m.cells + b), w.spare, m.column[b])
        _add_times_inverse(m, w, year)


@inline
def step_covariance_back(m: Layout, w: Work, year: int) -> None:
    """Takahashi's recursion: `covariance` holds H^-1 in the cells of the year after, and moves on to this year's."""
    for cell in range(m.triangle):
        store(load(w.covariance, cell), w.covariance, m.cells + cell)
    _find_gain(m, w, year)
    for j in range(m.states):
        for i in range(m.states):
            total = repeat(0.0)
            for k in range(m.states):
                later = load(w.covariance, m.cells + m.cell[i, k])
                total = multiply_add(later, load(w.gain, k * m.states + j), total)
            store(total, w.spare, i)
            if m.cell[m.states + i, j]:
                store(total, w.covariance, m.cell[m.states + i, j])
        for i in range(j + 1):
            total = load(w.blocks, year * m.cells + m.cell[j, i])
            for k in range(m.states):
                total = multiply_add(load(w.spare, k), load(w.gain, k * m.states + i), total)
            store(total, w.covariance, m.cell[j, i])

"""The equations as flat tables, and the working space, for the compiled code.

Each part has two entries in its residual's gradient: 2 x part for its state, and the next for its F. The entries for
next year's states follow. A year's cells of the Hessian are the lower triangle of its diagonal block, row by row, and
then the few of the block below that can be other than 0. States and cells of next year carry on from this year's.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mse.fitting.state_space.equations import Equations
from mse.support.arrays import Array
from mse.support.lanes import WIDTH

Table: TypeAlias = NDArray[np.uint32]  # unsigned, so that numba need not look out for negative indices
LINEAR, DECAYING, CAUGHT = range(3)  # how a part depends on F


class Layout(NamedTuple):
    """A year's inputs are M by age, the observations' logs, the terms' multipliers, and any ln fecundity by age."""

    years: int
    ages: int
    states: int
    triangle: int  # cells in a diagonal block
    cells: int  # in a year
    observations: int
    lower_products: int  # how many of the products lie in the lower triangle. They come first
    cell: Table  # (state of this year and next, state), with 0 in the block below where there is none
    row: Table  # (cell,) in the block below
    column: Table
    first_part: Table  # (residual + 1,)
    next_state: Table  # (residual,)
    offset: Table  # (year, residual)
    parts: Table  # (part, 5): state, state of its F, kind, age, input of its ln fecundity or 0
    shares: Array  # (year, part, 2) of F and M
    entries: Table  # (entry that is not always 0, 3): entry, residual, state
    terms: Table  # (term, 3): residual, residual, input of its multiplier
    products: Table  # (product, 4): term, entry, entry, cell


class Work(NamedTuple):
    """Arrays over a tile of replicates, whose last axis is the lanes. Years run to one past the last."""

    all_inputs: Array  # (year x input,)
    inputs: Array  # the same as (year, input)
    exchange: Array  # the scalar, coefficients, offsets and states, end to end
    coefficients: Array  # (term,) which times the multiplier is the weight
    offsets: Array  # (parameter + 1,)
    by_coefficient: Array  # the gradient in those two
    by_offset: Array
    scalars: Array  # the tolerance, and then the result
    states: Array  # (year x state,)
    gradient: Array
    step: Array
    taken: Array
    blocks: Array  # (year x cell,)
    residuals: Array  # (year, residual)
    traces: Array  # (year, residual) half the trace of the covariance times the residual's Hessian
    slopes: Array  # (year, entry)
    in_f: Array  # (year, part, 3) derivatives in ln F
    f: Array  # (state,)
    weights: Array  # (term,)
    pulls: Array  # (residual,) the sum of weight x the other residual
    spare: Array  # (residual or state,)
    moments: Array  # (entry,)
    gain: Array  # (state x state,)
    covariance: Array  # (cell of this year and next,)


def _table(values: Any) -> Table:
    return np.array(values, dtype=np.uint32, order="C")


def lay_out(equations: Equations, terms: list[tuple[int, int, int]], fecundity: int) -> Layout:
    """terms: as in `Layout`. fecundity: the input that holds the first age's."""
    size, ages, f_states = equations.states, equations.ages, equations.configuration.f_states
    first_part = np.cumsum([0] + [len(each.parts) for each in equations.residuals])
    parts: list[tuple[int, ...]] = []
    shares = np.zeros((equations.years, first_part[-1], 2))
    entries: list[list[tuple[int, int]]] = []  # for each residual, (entry, state)
    for residual in equations.residuals:
        entries.append([] if residual.state < 0 else [(2 * first_part[-1] + residual.state, size + residual.state)])
        for part in residual.parts:
            number, age = len(parts), min(part.state, ages - 1)
            shares[:, number, 0], shares[:, number, 1] = part.f_share, part.m_share
            decays = f_states[age] >= 0 and shares[:, number, 0].any()
            kind = CAUGHT if part.caught else DECAYING if decays else LINEAR
            f_state = part.state if kind == LINEAR else ages + f_states[age]
            parts.append((part.state, f_state, kind, age, fecundity + age if part.spawning else 0))
            entries[-1] += [(2 * number, part.state), (2 * number + 1, f_state)][: 1 if kind == LINEAR else 2]
    pairs = [(t, *a, *b) for t, (i, j, _) in enumerate(terms) for a in entries[i] for b in entries[j]]
    term, entry, row, other, column = np.array(sorted(pairs, key=lambda each: each[2] < each[4]), dtype=int).T

    triangle, cell = size * (size + 1) // 2, np.zeros((2 * size, 2 * size), dtype=int)
    below = np.zeros_like(cell, dtype=bool)
    below[row, column] = True
    rows, columns = np.nonzero(below[size:, :size])
    cells = triangle + len(rows)
    cell[np.tril_indices(size)] = np.arange(triangle)
    cell[size + rows, columns] = np.arange(triangle, cells)
    cell[size:, size:] = cells + cell[:size, :size]
    cell = np.tril(cell) + np.tril(cell, -1).T
    return Layout(
        years=equations.years,
        ages=ages,
        states=size,
        triangle=triangle,
        cells=cells,
        observations=equations.observations,
        lower_products=int((row >= column).sum()),
        cell=_table(cell[:, :size]),
        row=_table([0] * triangle + rows.tolist()),
        column=_table([0] * triangle + columns.tolist()),
        first_part=_table(first_part),
        next_state=_table([max(each.state, 0) for each in equations.residuals]),
        offset=_table(equations.offsets),
        parts=_table(parts),
        shares=shares,
        entries=_table([(entry, i, state) for i, own in enumerate(entries) for entry, state in own]),
        terms=_table(terms),
        products=_table(np.column_stack([term, entry, other, cell[row, column]])),
    )


def _lanes(*shape: int) -> Array:
    """Zeros that start on a cache line."""
    size = math.prod(shape) * WIDTH
    space = np.zeros(size + 8)
    first = -space.ctypes.data % 64 // 8
    return space[first : first + size].reshape(*shape, WIDTH)


def working_space(m: Layout, inputs: int, parameters: int) -> Work:
    parts, residuals, terms, states = len(m.parts), len(m.next_state), len(m.terms), (m.years + 1) * m.states
    entries = 2 * parts + m.states
    slopes = _lanes(m.years, entries)
    slopes[:, : 2 * parts : 2], slopes[:, 2 * parts :] = -1, 1
    all_inputs, exchange = _lanes(m.years * inputs), _lanes(1 + terms + parameters + 1 + states)
    return Work(
        all_inputs=all_inputs,
        inputs=all_inputs.reshape(m.years, inputs, WIDTH),
        exchange=exchange,
        coefficients=exchange[1 : 1 + terms],
        offsets=exchange[1 + terms : -states],
        by_coefficient=_lanes(terms),
        by_offset=_lanes(parameters + 1),
        scalars=exchange[:1],
        states=exchange[-states:],
        gradient=_lanes(states),
        step=_lanes(states),
        taken=_lanes(states),
        blocks=_lanes((m.years + 1) * m.cells),
        residuals=_lanes(m.years, residuals),
        traces=_lanes(m.years, residuals),
        slopes=slopes,
        in_f=_lanes(m.years, parts, 3),
        f=_lanes(m.states),
        weights=_lanes(terms),
        pulls=_lanes(residuals),
        spare=_lanes(residuals),
        moments=_lanes(entries),
        gain=_lanes(m.states * m.states),
        covariance=_lanes(2 * m.cells),
    )

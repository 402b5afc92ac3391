"""One year of the joint negative log-likelihood J, with its gradient and Hessian in the states. Compiled."""

from mse.fitting.state_space.blocks import add, clear
from mse.fitting.state_space.layout import CAUGHT, DECAYING, Layout, Work
from mse.support.compiled import inline
from mse.support.lanes import Lanes, exp, load, log, lower, multiply_add, repeat, store


@inline
def _part(m: Layout, w: Work, year: int, c: int) -> Lanes:
    """Its value. Its first three derivatives in ln F go to `in_f`."""
    state, f_state, kind, age = m.parts[c, 0], m.parts[c, 1], m.parts[c, 2], m.parts[c, 3]
    mortality = load(w.inputs, year, age)
    value = multiply_add(mortality, -m.shares[year, c, 1], load(w.states, year * m.states + state))
    if m.parts[c, 4]:
        value += load(w.inputs, year, m.parts[c, 4])
    if kind == DECAYING:
        loss = load(w.f, f_state) * -m.shares[year, c, 0]
        for order in range(3):
            store(loss, w.in_f, year, c, order)
        return value + loss
    if kind == CAUGHT:
        f = load(w.f, f_state)
        z = f + mortality
        alive = exp(0.0 - z)
        dead = 1.0 - alive
        inverse = 1.0 / (z * dead)
        share, per_dead = f * dead * inverse, f * z * inverse
        odds = per_dead * alive
        # F^k times the kth derivative in Z of ln((1 - e^-Z) / Z)
        first = odds - share
        second = share * share - odds * per_dead
        third = odds * per_dead * (per_dead + odds) - 2.0 * share * share * share
        store(1.0 + first, w.in_f, year, c, 0)
        store(first + second, w.in_f, year, c, 1)
        store(first + 3.0 * second + third, w.in_f, year, c, 2)
        return value + log(share * dead)
    return value


@inline
def find_residuals(m: Layout, w: Work, year: int) -> None:
    """The year's residuals, and their slopes in the states."""
    for state in range(m.ages, m.states):
        store(exp(lower(load(w.states, year * m.states + state), 50.0)), w.f, state)
    for i in range(len(m.next_state)):
        first, end = m.first_part[i], m.first_part[i + 1]
        predicted, total = repeat(0.0), repeat(0.0)
        for c in range(first, end):
            predicted = _part(m, w, year, c)
            if end - first > 1:
                amount = exp(lower(predicted, 600.0))
                store(amount, w.slopes, year, 2 * c)
                total += amount
            elif m.parts[c, 2]:
                store(0.0 - load(w.in_f, year, c, 0), w.slopes, year, 2 * c + 1)
        if end - first > 1:
            predicted, scale = log(total), -1.0 / total
            for c in range(first, end):
                slope = load(w.slopes, year, 2 * c) * scale
                store(slope, w.slopes, year, 2 * c)
                store(slope * load(w.in_f, year, c, 0), w.slopes, year, 2 * c + 1)
        if i < m.observations:
            target = load(w.inputs, year, m.ages + i) - load(w.offsets, m.offset[year, i])
        else:
            target = load(w.states, (year + 1) * m.states + m.next_state[i])
        store(target - predicted, w.residuals, year, i)


@inline
def weigh(m: Layout, w: Work, year: int) -> None:
    """The year's weights, and the pull on each residual: the slope of J in it."""
    clear(w.pulls, 0, len(w.pulls))
    for t in range(len(m.terms)):
        weight = load(w.coefficients, t) * load(w.inputs, year, m.terms[t, 2])
        store(weight, w.weights, t)
        add(weight, load(w.residuals, year, m.terms[t, 1]), w.pulls, m.terms[t, 0])


@inline
def spread(m: Layout, w: Work, year: int) -> None:
    """Add to the gradient each residual's slopes times its pull."""
    for k in range(len(m.entries)):
        slope = load(w.slopes, year, m.entries[k, 0])
        add(slope, load(w.pulls, m.entries[k, 1]), w.gradient, year * m.states + m.entries[k, 2])


@inline
def _add_bend(m: Layout, w: Work, year: int, i: int, pull: Lanes) -> None:
    """Add to H the pull times the residual's own Hessian."""
    first, end, block = m.first_part[i], m.first_part[i + 1], year * m.cells
    if end - first == 1:
        f = m.parts[first, 1]
        add(0.0 - pull, load(w.in_f, year, first, 1), w.blocks, block + m.cell[f, f])
        return
    for c in range(first, end):
        n, f, own = m.parts[c, 0], m.parts[c, 1], pull * load(w.slopes, year, 2 * c)
        slope = load(w.in_f, year, c, 0)
        add(own, repeat(1.0), w.blocks, block + m.cell[n, n])
        add(own, slope, w.blocks, block + m.cell[n, f])
        add(own, multiply_add(slope, slope, load(w.in_f, year, c, 1)), w.blocks, block + m.cell[f, f])
    for a in range(2 * first, 2 * end):
        row, own = m.parts[a >> 1, a & 1], pull * load(w.slopes, year, a)
        for b in range(2 * first, 2 * end):
            column = m.parts[b >> 1, b & 1]
            if row >= column:
                add(own, load(w.slopes, year, b), w.blocks, block + m.cell[row, column])


@inline
def is_bent(m: Layout, i: int) -> bool:
    return m.first_part[i + 1] - m.first_part[i] > 1 or m.parts[m.first_part[i], 2] > 0


@inline
def assemble(m: Layout, w: Work, year: int, exact: Lanes) -> Lanes:
    """Add the year's terms to the gradient and to H, and give their sum. Where `exact` is 0, H is Gauss-Newton's."""
    block, total = year * m.cells, repeat(0.0)
    clear(w.blocks, block + m.triangle, block + m.cells + m.triangle)
    clear(w.gradient, (year + 1) * m.states, (year + 2) * m.states)
    find_residuals(m, w, year)
    weigh(m, w, year)
    spread(m, w, year)
    for k in range(m.lower_products):
        weighted = load(w.weights, m.products[k, 0]) * load(w.slopes, year, m.products[k, 1])
        add(weighted, load(w.slopes, year, m.products[k, 2]), w.blocks, block + m.products[k, 3])
    for i in range(len(w.pulls)):
        pull = load(w.pulls, i)
        total = multiply_add(pull, load(w.residuals, year, i), total)
        if is_bent(m, i):
            _add_bend(m, w, year, i, pull * exact)
    return 0.5 * total

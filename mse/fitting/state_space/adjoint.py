"""The exact gradient of Laplace's approximation, in the terms' coefficients and the offsets. Compiled.

With S = H^-1 held fixed, it is that of J + tr(S H) / 2 - v' dJ/du, where H v is the gradient of the first two in the
states u. H has few cells, and S is needed only in those.
"""

from mse.fitting.state_space.blocks import add, clear, step_covariance_back
from mse.fitting.state_space.joint import is_bent, spread, weigh
from mse.fitting.state_space.layout import Layout, Work
from mse.support.compiled import inline
from mse.support.lanes import Lanes, load, multiply_add, repeat, store


@inline
def _third_order_of_one(m: Layout, w: Work, year: int, i: int) -> Lanes:
    """Add to the gradient what comes of the bend in a residual with one part. Gives tr(S x its Hessian)."""
    c = m.first_part[i]
    f, second = m.parts[c, 1], 0.0 - load(w.in_f, year, c, 1)
    variance = load(w.covariance, m.cell[f, f])
    add(second, load(w.moments, 2 * c + 1), w.gradient, year * m.states + f)
    add(-0.5 * load(w.pulls, i) * variance, load(w.in_f, year, c, 2), w.gradient, year * m.states + f)
    return second * variance


@inline
def _third_order_of_sum(m: Layout, w: Work, year: int, i: int) -> Lanes:
    """The same for the log of a sum, in which a part's share is minus the residual's slope in its state."""
    first, end, pull = m.first_part[i], m.first_part[i + 1], load(w.pulls, i)
    trace, mean = repeat(0.0), repeat(0.0)
    for a in range(2 * first, 2 * end):
        row, product = m.parts[a >> 1, a & 1], repeat(0.0)
        for b in range(2 * first, 2 * end):
            covariance = load(w.covariance, m.cell[row, m.parts[b >> 1, b & 1]])
            product = multiply_add(covariance, load(w.slopes, year, b), product)
        trace = multiply_add(product, load(w.slopes, year, a), trace)
        add(pull, product, w.moments, a)
    for c in range(first, end):
        n, f, minus_share = m.parts[c, 0], m.parts[c, 1], load(w.slopes, year, 2 * c)
        slope, second, third = load(w.in_f, year, c, 0), load(w.in_f, year, c, 1), load(w.in_f, year, c, 2)
        between, of_f = load(w.covariance, m.cell[n, f]), load(w.covariance, m.cell[f, f])
        with_f, moment = between + slope * of_f, load(w.moments, 2 * c + 1)
        own = load(w.covariance, m.cell[n, n]) + slope * (between + with_f) + second * of_f
        trace = multiply_add(minus_share, own, trace)
        by_share = minus_share * (load(w.moments, 2 * c) + slope * moment + 0.5 * pull * own)
        mean += by_share
        by_f = second * (moment + pull * with_f) + 0.5 * pull * third * of_f
        add(by_share, repeat(1.0), w.gradient, year * m.states + n)
        add(by_share, slope, w.gradient, year * m.states + f)
        add(minus_share, by_f, w.gradient, year * m.states + f)
    for a in range(2 * first, 2 * end):
        add(mean, load(w.slopes, year, a), w.gradient, year * m.states + m.parts[a >> 1, a & 1])
    return trace


@inline
def add_determinant(m: Layout, w: Work) -> None:
    """Add the slopes of ln det(H) / 2 to the gradient in the states, and start that in the coefficients."""
    clear(w.covariance, 0, m.triangle)
    clear(w.by_coefficient, 0, len(m.terms))
    for year in range(m.years - 1, -1, -1):
        step_covariance_back(m, w, year)
        weigh(m, w, year)
        clear(w.moments, 0, len(w.moments))
        for k in range(len(m.products)):
            t, entry = m.products[k, 0], m.products[k, 1]
            product = load(w.covariance, m.products[k, 3]) * load(w.slopes, year, m.products[k, 2])
            add(product, load(w.weights, t), w.moments, entry)
            multiplier = 0.5 * load(w.inputs, year, m.terms[t, 2])
            add(product, multiplier * load(w.slopes, year, entry), w.by_coefficient, t)
        for i in range(len(w.pulls)):
            if m.first_part[i + 1] - m.first_part[i] > 1:
                store(0.5 * _third_order_of_sum(m, w, year, i), w.traces, year, i)
            elif is_bent(m, i):
                store(0.5 * _third_order_of_one(m, w, year, i), w.traces, year, i)
        clear(w.pulls, 0, len(w.pulls))
        for t in range(len(m.terms)):
            add(load(w.weights, t), load(w.traces, year, m.terms[t, 1]), w.pulls, m.terms[t, 0])
        spread(m, w, year)


@inline
def finish_gradient(m: Layout, w: Work) -> None:
    """Given v in `step`."""
    clear(w.by_offset, 0, len(w.by_offset))
    for year in range(m.years):
        clear(w.spare, 0, len(w.spare))
        for k in range(len(m.entries)):
            moved = load(w.step, year * m.states + m.entries[k, 2])
            add(moved, load(w.slopes, year, m.entries[k, 0]), w.spare, m.entries[k, 1])
        for t in range(len(m.terms)):
            i, j, multiplier = m.terms[t, 0], m.terms[t, 1], load(w.inputs, year, m.terms[t, 2])
            residual = load(w.residuals, year, j)
            shift = load(w.traces, year, j) - load(w.spare, j)
            add(multiplier * load(w.residuals, year, i), multiply_add(0.5, residual, shift), w.by_coefficient, t)
            if i < m.observations:
                add(multiplier * load(w.coefficients, t), 0.0 - residual - shift, w.by_offset, m.offset[year, i])

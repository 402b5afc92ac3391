"""BFGS within bounds for a batch of replicates, from a good start and a good guess at the curvature.

It is written by hand because SciPy's takes one problem at a time, and cannot be given a curvature. Each replicate goes
its own way and leaves the batch when it is done.
"""

from typing import NamedTuple

import numpy as np

from mse.fitting.state_space.likelihood import Batch, Likelihood
from mse.support.arrays import Array, Integers, Mask

MOST_GRADIENTS = 100
MOST_PASSES = 25  # of Newton's method on the states after a step, which is otherwise too long
CLOSE = 4e-3  # twice the fall in nll that the last step may promise. That step is taken without a new gradient
# After a long way or many steps the curvature cannot be trusted, nor so its promise, until more steps have mended it.
LONG_WAY, MANY_GRADIENTS, CLOSER = 0.1, 3, 1e-5
LEAST_CURVATURE = 1e-4
LONGEST_STEP = 0.5  # in any working parameter


class Solved(NamedTuple):
    """By replicate. `nll` is NaN for those that failed."""

    parameters: Array
    inverse_curvature: Array
    states: Array
    nll: Array
    gradients: Integers


def solve(likelihood: Likelihood, batch: Batch, which: Integers, x: Array, inverse: Array, states: Array) -> Solved:
    """For the replicates `which` of the batch. The starting values, one row for each of those, are left as they are."""
    lower, upper = likelihood.parameters.lower, likelihood.parameters.upper
    start, x, inverse = x, x.copy(), inverse.copy()
    nll, gradient, states = likelihood(batch, which, x, states, CLOSE)
    used, radius = np.ones(len(x), np.int64), np.full(len(x), LONGEST_STEP)
    active, done = np.flatnonzero(np.isfinite(nll)), np.zeros(len(x), dtype=bool)
    for _ in range(MOST_GRADIENTS):
        direction = _direction(inverse[active], gradient[active], x[active] <= lower, x[active] >= upper)
        trial, whole = _within(x[active], direction, radius[active], lower, upper)
        step = trial - x[active]
        slope = _dot(step, gradient[active])
        doubtful = (used[active] > MANY_GRADIENTS) | (np.abs(trial - start[active]).max(axis=1) > LONG_WAY)
        tolerance = np.where(doubtful, CLOSER, CLOSE)
        close = whole & (np.abs(slope) < tolerance)
        leaving = active[close]
        x[leaving], done[leaving] = trial[close], True
        nll[leaving] += slope[close] / 2
        going = ~close & (radius[active] > 1e-5)
        active = active[going]
        trial, step, slope, tolerance = trial[going], step[going], slope[going], tolerance[going]
        if not len(active):
            break
        new = likelihood(batch, which[active], trial, states[active], tolerance, MOST_PASSES)
        used[active] += 1
        valid = np.isfinite(new.nll)
        rows = active[valid]
        inverse[rows] = _updated(inverse[rows], step[valid], new.gradient[valid] - gradient[rows])
        better = new.nll < nll[active] + 0.01 * slope + tolerance / 10
        length = np.abs(step).max(axis=1)
        radius[active] = np.where(better, np.minimum(2 * radius[active], LONGEST_STEP), 0.4 * length)
        rows = active[better]
        x[rows], nll[rows] = trial[better], new.nll[better]
        gradient[rows], states[rows] = new.gradient[better], new.states[better]
    if len(rows := np.flatnonzero(done)):
        last = likelihood(batch, which[rows], x[rows], states[rows], 1.0, MOST_PASSES, slopes=False)
        states[rows], done[rows] = last.states, np.isfinite(last.nll)
    return Solved(x, inverse, states, np.where(done, nll, np.nan), used)


def _dot(a: Array, b: Array) -> Array:
    """Along the last axis, in an order that does not depend on the others."""
    return np.multiply(a, b, order="C").sum(axis=-1)


def _direction(inverse: Array, gradient: Array, at_lower: Mask, at_upper: Mask) -> Array:
    """Newton's step, with each parameter held that the gradient, or else the step, would take past its bound."""
    direction, held = -_dot(inverse, gradient[:, None]), np.zeros_like(at_lower)
    newly = np.where(gradient > 0, at_lower, at_upper)
    while True:
        for k in np.flatnonzero(newly.any(axis=0)):
            column = inverse[newly[:, k], k]
            inverse[newly[:, k]] -= column[:, :, None] * (column / column[:, k, None])[:, None]
        rows = np.flatnonzero(newly.any(axis=1))
        held |= newly
        direction[rows] = np.where(held[rows], 0.0, -_dot(inverse[rows], gradient[rows, None]))
        newly = (at_lower & (direction < 0)) | (at_upper & (direction > 0))
        if not newly.any():
            return direction


def _within(x: Array, direction: Array, radius: Array, lower: Array, upper: Array) -> tuple[Array, Mask]:
    """The point as far along as the radius and the first bound allow, and whether that is the whole way."""
    bound, size = np.where(direction < 0, lower, upper), np.maximum(np.abs(direction), 1e-100)
    room = np.where(direction == 0, np.inf, np.abs(bound - x) / size)
    share = np.minimum(np.minimum(room, radius[:, None] / size).min(axis=1, keepdims=True), 1)
    return np.where(room <= share, bound, x + share * direction), share[:, 0] == 1


def _updated(inverse: Array, step: Array, change: Array) -> Array:
    """BFGS's update. Where the likelihood was flat or bent the wrong way, the next such step is longer instead."""
    bend, moved, square = _dot(step, change)[:, None], _dot(inverse, change[:, None]), _dot(step, step)[:, None]
    usual = (step * (1 + _dot(moved, change)[:, None] / bend) / 2 - moved) / bend
    half = np.where(bend > LEAST_CURVATURE * square, usual, step / (2 * np.maximum(-bend, square / 100)))
    outer = half[:, :, None] * step[:, None]
    return inverse + (outer + outer.transpose(0, 2, 1))

"""Fits to many replicates at once, each started from its last: the assessment inside the loop."""

from dataclasses import dataclass

import numpy as np

from mse.fitting.state_space.configuration import Configuration
from mse.fitting.state_space.data import Data
from mse.fitting.state_space.likelihood import Likelihood
from mse.fitting.state_space.quasi_newton import solve
from mse.fitting.state_space.states import WarmStart, numbers_and_f, on_years_of
from mse.support.arrays import Array, Integers, Mask
from mse.support.errors import require_whole

CHUNK = 256  # replicates: enough to hide Python's cost, and some 15 MB
MOST_LOG_Q_SD = 10.0  # beyond it the fit has run off to an endless stock, as it can where fishing leaves no mark


@dataclass(frozen=True, eq=False, repr=False)
class Refits:
    """Estimates by replicate, which are NaN where it `failed` and nowhere else.

    numbers, f: (replicate, year, age). spawning_biomass, fbar, recruits: (replicate, year).
    parameters: as in `Fit`. gradients: how many it took. warm: the next start, which is the old one after a failure.
    """

    numbers: Array
    f: Array
    spawning_biomass: Array
    fbar: Array
    recruits: Array
    parameters: Array
    nll: Array
    gradients: Integers
    failed: Mask
    warm: WarmStart


def refit(data: Data, configuration: Configuration, start: WarmStart, last: int | None = None) -> Refits:
    """`start` is from fits with the same first year, ages and fleets. Estimates are for the `last` years, or all."""
    likelihood, count = Likelihood(data, configuration), data.replicates or 1
    start.check(likelihood.equations, count)
    require_whole("last", last := len(data.years) if last is None else last, 1)
    p, shape = likelihood.parameters, (len(data.years), likelihood.layout.states)
    parameters = np.broadcast_to(start.parameters, (count, p.count)).copy()
    inverses = np.broadcast_to(start.inverse_curvature, (count, p.count, p.count)).copy()
    warm = WarmStart(parameters, inverses, np.empty((count, *shape), np.float32))
    nll, gradients = np.empty(count), np.empty(count, np.int64)
    states = np.empty((count, min(last, shape[0]), shape[1]))
    for first in range(0, count, CHUNK):
        rows = slice(first, first + CHUNK)
        some = data.replicate(rows)
        old = on_years_of(some, configuration, start.states[rows if len(start.states) > 1 else slice(None)])
        inverse = inverses[rows].astype(float) * (start.states.shape[1] / shape[0])  # curvature grows with the data
        with np.errstate(all="ignore"):  # what overflows ends as a failure
            found = solve(likelihood, likelihood.batch(some), np.arange(len(old)), parameters[rows], inverse, old)
        good = np.isfinite(found.nll) & (np.abs(found.states).max(axis=(1, 2)) < 200)
        log_q_variances = np.diagonal(found.inverse_curvature, axis1=1, axis2=2)[:, p.of["logFpar"]]
        good &= log_q_variances.max(axis=1, initial=0) < MOST_LOG_Q_SD**2
        nll[rows], gradients[rows] = np.where(good, found.nll, np.nan), found.gradients
        parameters[rows][good], inverses[rows][good] = found.parameters[good], found.inverse_curvature[good]
        warm.states[rows] = np.where(good[:, None, None], found.states, old)
        states[rows] = np.where(good[:, None, None], found.states[:, -last:], np.nan)
    failed, (numbers, f) = np.isnan(nll), numbers_and_f(states, configuration)
    return Refits(
        numbers=numbers,
        f=f,
        spawning_biomass=data.spawning_biomass(numbers, f),
        fbar=np.ascontiguousarray(f[..., configuration.fbar_columns(data)]).mean(axis=-1),
        recruits=numbers[..., 0],
        parameters=np.where(failed, np.nan, p.as_in_sam(np.ascontiguousarray(parameters.T))[0]).T,
        nll=nll,
        gradients=gradients,
        failed=failed,
        warm=warm,
    )

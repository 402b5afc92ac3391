"""Where a fit starts from, and what its states mean."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mse.fitting.state_space.configuration import Configuration
from mse.fitting.state_space.data import Data
from mse.fitting.state_space.equations import Equations
from mse.support.arrays import Array
from mse.support.errors import InputError

_FIRST_F, _FIRST_SD, _FIRST_CORRELATION = 0.3, 0.5, 0.5


@dataclass(frozen=True, eq=False, repr=False)
class WarmStart:
    """What the next fit takes over from the last. Each array has a row for each replicate, or one for them all."""

    parameters: Array  # (replicate, parameter) on the working scale
    inverse_curvature: NDArray[np.float32]  # (replicate, parameter, parameter)
    states: NDArray[np.float32]  # (replicate, year, state)

    def check(self, equations: Equations, replicates: int) -> None:
        if (self.parameters.shape[1], self.states.shape[2]) != (equations.parameters.count, equations.states):
            raise InputError("The warm start is from a fit with other ages, fleets or configuration.")
        if len(self.parameters) not in (1, replicates):
            raise InputError(f"The warm start has {len(self.parameters)} replicates, and the data {replicates}.")


def numbers_and_f(states: Array, configuration: Configuration) -> tuple[Array, Array]:
    """(..., age) each, from (..., state)."""
    keys, natural = configuration.f_states, np.exp(np.ascontiguousarray(states))
    return natural[..., : len(keys)], natural.take(len(keys) + keys, axis=-1) * (keys >= 0)


def on_years_of(data: Data, configuration: Configuration, states: NDArray[np.floating]) -> Array:
    """(replicate, year, state) cut short, or carried on with the same recruitment and F."""
    known, ages = min(states.shape[1], len(data.years)), len(data.ages)
    carried = np.empty((data.replicates or 1, len(data.years), states.shape[2]))
    carried[:, :known] = states[:, :known]
    for year in range(known, len(data.years)):
        carried[:, year] = carried[:, year - 1]
        z = numbers_and_f(carried[:, year], configuration)[1] + data.natural_mortality[..., year - 1, :]
        alive = carried[:, year, :ages] - np.minimum(z, 5)
        carried[:, year, 1:ages] = alive[:, :-1]
        if data.plus_group:
            carried[:, year, ages - 1] = np.logaddexp(alive[:, -2], alive[:, -1])
    return carried


def first_guess(data: Data, equations: Equations) -> tuple[Array, Array]:
    """Working parameters and (year, state) states for one data set: the numbers that give the catch at a middling F."""
    catch, p = data.fleets[0], equations.parameters
    z, rows = _FIRST_F + data.natural_mortality, np.arange(len(data.years))
    by_age = {}
    for age, values in zip(data.columns(catch), catch.values.T, strict=True):
        if (seen := values > 0).any():
            logs = np.interp(rows, rows[seen], np.log(values[seen]))
            by_age[age] = logs - np.log(_FIRST_F / z[:, age] * -np.expm1(-z[:, age]))
    if not by_age:
        raise InputError(f"{catch.name} has no value above 0.")
    states = np.full((len(rows), equations.states), np.log(_FIRST_F))
    for age in range(equations.ages):
        states[:, age] = by_age[age + min((known - age for known in by_age), key=abs)]
    ssb = data.spawning_biomass(*numbers_and_f(states, equations.configuration))

    sums, counts = np.zeros(p.count + 1), np.zeros(p.count + 1)
    for residual, keys in zip(equations.residuals, equations.offsets.T, strict=True):
        if residual.fleet > 0:
            fleet = data.fleets[residual.fleet]
            values = fleet.values[:, residual.column]
            logs = np.log(np.maximum(ssb, 1e-30)) if fleet.kind == "ssb" else states[:, residual.parts[0].state]
            sums[keys[0]] += (np.log(values[values > 0]) - logs[values > 0]).sum()
            counts[keys[0]] += (values > 0).sum()
    return p.working(p.filled(0.0, _FIRST_SD, _FIRST_CORRELATION) + (sums / np.maximum(counts, 1))[:-1]), states

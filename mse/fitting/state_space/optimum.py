"""The optimum for one data set, by SciPy's L-BFGS-B and then Newton's steps, with its curvature."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from mse.fitting.state_space.likelihood import Batch, Evaluation, Likelihood
from mse.support.arrays import Array, Mask

TOLERANCE = 1e-10  # of Newton's method on the states
CONVERGED = 1e-6  # twice the fall in nll that another Newton step may promise
LEAST_CURVATURE = 1e-3  # an sd of 30 on the working scale
_DIFFERENCE = 1e-4


class Optimum(NamedTuple):
    """On the working scale."""

    parameters: Array
    nll: float
    gradient: Array
    states: Array
    hessian: Array
    slopes: Array  # (year, state, parameter) of the states
    at_bound: Mask

    @property
    def unused(self) -> Mask:
        """Parameters on which no observation bears."""
        return np.abs(self.hessian).max(axis=0) == 0

    @property
    def free(self) -> Mask:
        return ~self.at_bound & ~self.unused

    def inverse(self, among: Mask, least: float = LEAST_CURVATURE) -> Array:
        """Of the Hessian among some parameters; 0 for the rest. Curvatures count as positive, from `least` up."""
        inverse, cells = np.zeros_like(self.hessian), np.ix_(among, among)
        values, vectors = np.linalg.eigh(self.hessian[cells])
        inverse[cells] = vectors / np.maximum(np.abs(values), least) @ vectors.T
        return inverse

    @property
    def decrement(self) -> float:
        return float(self.gradient @ self.inverse(self.free) @ self.gradient)


class Search:
    """Each evaluation starts from the states of the best so far."""

    def __init__(self, likelihood: Likelihood, batch: Batch, parameters: Array, states: Array) -> None:
        self._likelihood, self._batch = likelihood, batch
        self._lower, self._upper = likelihood.parameters.lower, likelihood.parameters.upper
        self._parameters, self._states, self._nll = parameters, states, np.inf

    def at(self, parameters: Array) -> Evaluation:
        """At each row."""
        states = np.broadcast_to(self._states, (len(parameters), *self._states.shape))
        return self._likelihood(self._batch, np.zeros(len(parameters), np.int64), parameters, states, TOLERANCE)

    def run(self) -> Optimum | None:
        """None if the states have no mode at the start, or near the best point."""
        found = None
        for _ in range(3 if np.isfinite(self.at(self._parameters[None]).nll[0]) else 0):
            bounds, options = Bounds(self._lower, self._upper), {"maxfun": 600, "maxcor": 30, "ftol": 1e-10}
            minimize(self._objective, self._parameters, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
            if (found := self._polished()) is None or found.decrement < CONVERGED:
                break
        return found

    def _objective(self, parameters: Array) -> tuple[float, Array]:
        (nll,), (gradient,), (states,) = self.at(parameters[None])
        if np.isnan(nll):  # a bowl around the best point sends the line search back
            away = parameters - self._parameters
            return self._nll + 10, 20 * away / max(float(away @ away), 1e-12)
        if nll < self._nll + 1e-9:
            self._parameters, self._states, self._nll = parameters.copy(), states, nll
        return nll, gradient

    def _polished(self) -> Optimum | None:
        found = self._with_curvature()
        for _ in range(5):
            if found is None or found.decrement < 1e-12:
                break
            step = found.inverse(found.free) @ found.gradient
            self._objective(np.clip(found.parameters - step / max(1, np.abs(step).max()), self._lower, self._upper))
            if np.array_equal(self._parameters, found.parameters):
                break
            found = self._with_curvature()
        return found

    def _with_curvature(self) -> Optimum | None:
        """By central differences of the gradient."""
        x, steps = self._parameters, _DIFFERENCE * np.eye(len(self._parameters))
        nll, gradients, states = self.at(x + np.vstack([np.zeros_like(x), steps, -steps]))
        if np.isnan(nll).any():
            return None
        hessian, slopes = (np.subtract(*np.split(each[1:], 2)) / (2 * _DIFFERENCE) for each in (gradients, states))
        at_bound = np.where(gradients[0] > 0, x <= self._lower, x >= self._upper)
        hessian = (hessian + hessian.T) / 2 * np.outer(used := hessian.any(axis=0), used)
        return Optimum(x, float(nll[0]), gradients[0], states[0], hessian, slopes.transpose(1, 2, 0), at_bound)

"""A model's objective and its exact gradient, compiled by JAX. Import JAX from here, which sets double precision."""

from collections.abc import Callable, Mapping
from copy import copy
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np

from mse.fitting.parameters import Estimated, Space
from mse.support.arrays import Array

__all__ = ["SHORTFALL_LIMIT", "Model", "Report", "Target", "jax", "jit", "jnp"]

jax.config.update("jax_enable_x64", True)

STEPS = (1e-5, 1e-6, 1e-7, 1e-8, 1e-9)
SHORTFALL_LIMIT = 1e-8
CHUNK = 500  # points worked out at once

Report = dict[str, Any]
Model = Callable[..., Report]


def jit(function: Callable[..., Any]) -> Any:
    """`jax.jit`, with XLA's older code generator where it is still offered: it compiles these models twice as fast."""
    options = {"xla_cpu_use_fusion_emitters": False}
    try:
        jax.jit(jnp.negative, compiler_options=options)(1.0)
    except (RuntimeError, ValueError):
        return jax.jit(function)
    return jax.jit(function, compiler_options=options)


class Target:
    """-ln of the posterior density over the vector u of a `Space`.

    `model` maps the parameters' values to a report of arrays. "objective" in it is -ln L plus any penalties.
    "log_jacobian" is needed only if the parameters are not those on which the objective's density is defined.
    """

    def __init__(self, model: Model, parameters: Mapping[str, Estimated]) -> None:
        self.space, self._model = Space(parameters), model
        self._given: tuple[Any, ...] = ()
        self._compiled = jit(jax.value_and_grad(self.potential, has_aux=True))
        self._log_densities = jit(jax.vmap(self._log_density))

    def given(self, *arrays: Any) -> Self:
        """For a model that takes these before the values. Others of the same shapes need no second compiling."""
        other = copy(self)
        other._given, other._log_densities = arrays, jit(jax.vmap(other._log_density))
        return other

    def potential(self, u: Any, jacobian: Any, *given: Any) -> tuple[Any, Report]:
        """`jacobian` is 0 for the mode, which must not depend on how u is scaled, and 1 for the density of u."""
        values, prior, log_jacobian = self.space.unpack(u, jnp)
        report = self._model(*(given or self._given), values)
        total = report["objective"] + prior
        potential = total - jacobian * (log_jacobian + report.get("log_jacobian", 0.0))
        return potential, {**values, **report, "prior": prior, "objective": total}

    def value_and_gradient(self, u: Array, jacobian: float = 0.0) -> tuple[float, Array]:
        (value, _), gradient = self._compiled(u, jacobian, *self._given)
        if not (np.isfinite(value) and np.isfinite(gradient := np.array(gradient)).all()):
            return 1e30, np.zeros_like(u)
        return float(value), gradient

    def log_densities(self, points: Array) -> Array:
        """ln of the posterior density at each row u, to a constant; -inf if the stock cannot give the catches."""
        return np.concatenate([self._log_densities(points[i : i + CHUNK]) for i in range(0, len(points), CHUNK)])

    def _log_density(self, u: Any) -> Any:
        value, report = self.potential(u, 1.0)
        return jnp.where(jnp.isfinite(value) & (report.get("shortfall", 0.0) < SHORTFALL_LIMIT), -value, -jnp.inf)

    def hessian(self, u: Array, jacobian: float = 0.0) -> Array:
        """Central differences of the exact gradient, which cost less than compiling second derivatives.

        No one step suits all: under heavy fishing the curvature changes within 1e-5, while rounding spoils the
        smallest steps. This takes the first step whose eigenvalues the next confirms, or else the nearest to that.
        """
        tried = []
        hessian = self._differences(u, jacobian, STEPS[0])
        for step in STEPS[1:]:
            finer = self._differences(u, jacobian, step)
            values, finer_values = np.linalg.eigvalsh(hessian), np.linalg.eigvalsh(finer)
            change = np.max(np.abs(values - finer_values) / (np.abs(finer_values) + 0.1))
            if change < 1e-3:
                return hessian
            tried.append((change, hessian))
            hessian = finer
        return min(tried, key=lambda each: each[0])[1]

    def _differences(self, u: Array, jacobian: float, step: float) -> Array:
        rows = [
            self.value_and_gradient(u + shift, jacobian)[1] - self.value_and_gradient(u - shift, jacobian)[1]
            for shift in step * np.eye(len(u))
        ]
        return (np.array(rows) + np.array(rows).T) / (4 * step)

    def report(self, u: Array) -> dict[str, Array]:
        return {name: np.array(value) for name, value in self._compiled(u, 0.0, *self._given)[0][1].items()}

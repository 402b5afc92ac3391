"""The mode of a `Target`, whether it has converged, and the normal approximation about it."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from mse.fitting.solution import NOT_CONVERGED
from mse.fitting.target import Target
from mse.support.arrays import Array, Mask
from mse.support.errors import InputError

GRADIENT_LIMIT = 1e-3
ON_BOUND = 7.0  # on the logit scale: within a thousandth of the range of a bound
UNDETERMINED = 3.0  # an sd on the logit scale; that of a flat distribution between the bounds is 1.8
INWARD_LIMIT = 0.1
JITTER_SD = 0.3


@dataclass(frozen=True, eq=False)
class Mode:
    """`root` times its transpose is the covariance of u, with zeros for the parameters that are `held`."""

    u: Array
    root: Array
    held: Mask
    diagnostics: dict[str, float | str]
    warnings: tuple[str, ...]

    @property
    def converged(self) -> bool:
        return self.diagnostics["converged"] == "yes"


def descend(target: Target, u: Array, jacobian: float = 0.0) -> tuple[Array, float]:
    """BFGS, and then Newton steps in a trust region if the gradient is not yet small."""
    if target.value_and_gradient(u, jacobian)[0] >= 1e30:
        raise InputError("The model cannot be worked out at its starting values. Check them against the data's units.")
    # Convergence is judged later, from the gradient and Hessian. Threads only slow matrices this small.
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1, "blas"):
        options = {"gtol": 1e-6, "maxiter": 5000}
        found = minimize(target.value_and_gradient, u, (jacobian,), "BFGS", jac=True, options=options)
        if np.abs(found.jac).max() > GRADIENT_LIMIT / 10:
            options = {"gtol": GRADIENT_LIMIT / 10, "maxiter": 30}
            found = minimize(
                target.value_and_gradient, found.x, (jacobian,), "trust-exact", True, target.hessian, options=options
            )
    return found.x, float(found.fun)


def _pulled_inward(target: Target, u: Array) -> Mask:
    """Parameters at a bound that the objective would rather have inside.

    The logit flattens the gradient near a bound, so a search can come to rest there at a false minimum.
    """
    near = np.where(target.space.bounded, u.clip(-15, 15), u)
    slope = target.value_and_gradient(near)[1] * (2 + 2 * np.cosh(near.clip(-15, 15)))  # per whole range
    return target.space.bounded & (np.abs(u) > ON_BOUND) & (slope * np.sign(u) > INWARD_LIMIT)


def _search(target: Target, start: Array) -> tuple[Array, float]:
    u, objective = descend(target, start)
    for _ in range(5):
        if not (stuck := _pulled_inward(target, u)).any():
            break
        again, lower = descend(target, np.where(stuck, 4 * np.sign(u), u))
        if lower > objective - 1e-6:
            break
        u, objective = again, lower
    return u, objective


def briefly(names: Iterable[str]) -> str:
    """With the elements of an array counted, and not listed."""
    arrays: dict[str, list[str]] = {}
    for name in names:
        arrays.setdefault(name.partition("[")[0], []).append(name)
    return ", ".join(own[0] if len(own) == 1 else f"{len(own)} values of {name}" for name, own in arrays.items())


def find_mode(target: Target, jitter: int, seed: int, first: Array | None = None) -> Mode:
    """The best of the fits from the start, or from `first`, and from `jitter` others scattered about the start."""
    space, random = target.space, np.random.default_rng(seed)
    fits = [_search(target, space.start() if first is None else first)]
    for _ in range(jitter):
        start = space.start() + random.normal(0, JITTER_SD, len(space.names))
        usable = target.value_and_gradient(start)[0] < 1e30
        fits.append(_search(target, start) if usable else (start, np.inf))
    u, objective = min(fits, key=lambda fit: fit[1] - 1e-4 * (fit is fits[0]))
    gradient, hessian = np.abs(target.value_and_gradient(u)[1]).max(), target.hessian(u)

    on_bound = space.bounded & (np.abs(u) > ON_BOUND)
    lowest = np.linalg.eigvalsh(hessian[~on_bound][:, ~on_bound]).min(initial=np.inf)
    root, held = _covariance_root(hessian, on_bound, space.bounded, space.nuisance)
    # Flat directions are named apart, as undetermined parameters. Only a way downhill denies convergence.
    converged = gradient < GRADIENT_LIMIT and lowest > -GRADIENT_LIMIT

    def named(mask: Mask) -> str:
        return briefly(np.array(space.names)[mask]) or "none"

    diagnostics: dict[str, float | str] = {
        "converged": "yes" if converged else "no",
        "objective": objective,
        "parameters": len(u),
        "largest gradient": float(gradient),
        "lowest eigenvalue of the Hessian": float(lowest),
        "on a bound": named(on_bound),
        "undetermined": named(held & ~on_bound),
    }
    if jitter:
        diagnostics["jittered starts"] = jitter
        diagnostics["jittered starts within 0.1 of the best"] = sum(fit[1] < objective + 0.1 for fit in fits[1:])
        diagnostics["objectives, given start first"] = " ".join(f"{fit[1]:.3f}" for fit in fits)
    found = []
    if not converged:
        found.append(
            f"{NOT_CONVERGED} (gradient {gradient:.2g}, lowest eigenvalue {lowest:.2g}). Do not base advice on it. "
            "Try other starts, or fewer parameters."
        )
    if (on_bound & ~space.nuisance).any():
        found.append(
            f"The estimate of {named(on_bound & ~space.nuisance)} is on a bound, so the bound sets it, not the data."
        )
    if (held & ~on_bound & ~space.nuisance).any():
        found.append(f"The data do not determine {named(held & ~on_bound & ~space.nuisance)}.")
    return Mode(u, root, held, diagnostics, tuple(found))


def density_peak(target: Target, near: Array) -> tuple[Array, Array]:
    """The peak of u's posterior density, which is never on a bound, and a root of the covariance there."""
    centre, _ = descend(target, np.where(target.space.bounded, near.clip(-3, 3), near), jacobian=1.0)
    values, vectors = np.linalg.eigh(target.hessian(centre, jacobian=1.0))
    return centre, vectors / np.sqrt(np.maximum(values, 0.25))


def _covariance_root(hessian: Array, held: Mask, bounded: Mask, nuisance: Mask) -> tuple[Array, Mask]:
    """Hold the loosest parameters in turn, nuisances first, until a normal approximation means something."""
    held = held.copy()
    while True:
        values, vectors = np.linalg.eigh(hessian[~held][:, ~held])
        root = np.zeros((len(held), len(values)))
        root[~held] = vectors / np.sqrt(np.maximum(values, 1e-10))
        looseness = np.linalg.norm(root, axis=1) / np.where(bounded, UNDETERMINED, 100.0)
        if looseness.max() <= 1:
            return root, held
        first = looseness * nuisance if (looseness[nuisance] > 1).any() else looseness
        held[first.argmax()] = True

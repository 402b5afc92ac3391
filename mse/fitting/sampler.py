"""Posterior draws by NumPyro's NUTS, with the diagnostics of Vehtari et al. (2021)."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from joblib import cpu_count
from numpyro.diagnostics import effective_sample_size, split_gelman_rubin
from numpyro.infer.hmc import hmc
from scipy.special import ndtri
from scipy.stats import rankdata

from mse.fitting.target import Target, jax, jit
from mse.support.arrays import Array

CHAINS = 4
WARMUP = 500
ACCEPTANCE = (0.95, 0.995)  # the second, with its smaller steps, only if the first diverges too often
R_HAT_LIMIT = 1.01
LEAST_ESS = 400
MOST_DIVERGENT = 0.01


def sample(target: Target, centre: Array, root: Array, draws: int, seed: int) -> tuple[Array, int]:
    """u as (chain, draw, parameter), and the number of divergent transitions.

    NUTS moves in coordinates that the `centre` and `root` of `density_peak` make round, so that warm-up has
    only their scales left to learn.
    """
    initialise, step = hmc(lambda z: target.potential(centre + root @ z, 1.0)[0], algo="NUTS")
    kept = -(-draws // CHAINS)

    def chain(acceptance: Any, key: Any, z: Any) -> tuple[Any, Any]:
        def advance(state: Any, _: None) -> tuple[Any, Any]:
            state = step(state)
            return state, (state.z, state.diverging)

        state = initialise(z, WARMUP, step_size=0.1, target_accept_prob=acceptance, rng_key=key)
        return jax.lax.scan(advance, state, length=WARMUP + kept)[1]

    def height(z: Array) -> float:
        return target.value_and_gradient(centre + root @ z, 1.0)[0]

    starts = np.random.default_rng(seed).standard_normal((CHAINS, len(centre)))
    for z in starts:
        while height(z) > height(0 * z) + 5 * len(z):
            z /= 2
    keys = jax.random.split(jax.random.key(seed), CHAINS)
    compiled = jit(chain).lower(ACCEPTANCE[0], keys[0], starts[0]).compile()

    def run(acceptance: float, key: Any, z: Array) -> Any:
        return jax.device_get(compiled(acceptance, key, z))

    for acceptance in ACCEPTANCE:
        with ThreadPoolExecutor(min(CHAINS, cpu_count())) as threads:
            chains = list(threads.map(run, [acceptance] * CHAINS, keys, starts))
        z, divergent = (np.array(each)[:, WARMUP:] for each in zip(*chains, strict=True))
        if divergent.mean() <= MOST_DIVERGENT:
            break
    return centre + z @ root.T, int(divergent.sum())


def _normal_scores(chains: Array) -> Array:
    return ndtri((rankdata(chains).reshape(chains.shape) - 3 / 8) / (chains.size + 1 / 4))


def r_hat(chains: Array) -> float:
    """Rank-normalised split R-hat of (chain, draw): the worse of that for location and that for spread."""
    folded = np.abs(chains - np.median(chains))
    return float(max(split_gelman_rubin(_normal_scores(each)) for each in (chains, folded)))


def bulk_ess(chains: Array) -> float:
    half = chains.shape[1] // 2
    return float(effective_sample_size(_normal_scores(np.concatenate([chains[:, :half], chains[:, half : 2 * half]]))))


def judge(u: Array, main: Mapping[str, Array], divergent: int) -> tuple[dict[str, float | str], tuple[str, ...]]:
    """Diagnostics over every parameter and the `main` quantities, and a warning if they are not good enough."""
    every = [*np.moveaxis(u, -1, 0), *main.values()]
    worst, fewest = np.max([r_hat(each) for each in every]), np.min([bulk_ess(each) for each in every])
    total = u.shape[0] * u.shape[1]
    converged = worst < R_HAT_LIMIT and fewest >= LEAST_ESS and divergent <= MOST_DIVERGENT * total
    diagnostics: dict[str, float | str] = {
        "converged": "yes" if converged else "no",
        "draws": total,
        "divergences": divergent,
        "highest R-hat": float(worst),
        "lowest bulk ESS": float(fewest),
    }
    for name, chains in main.items():
        diagnostics |= {f"R-hat of {name}": r_hat(chains), f"bulk ESS of {name}": bulk_ess(chains)}
    warning = (
        f"THE POSTERIOR DID NOT CONVERGE (highest R-hat {worst:.3f}, lowest bulk ESS {fewest:.0f}, {divergent} "
        f"divergences in {total} draws). Do not base advice on it: set draws above {total}, or firmer priors."
    )
    return diagnostics, () if converged else (warning,)

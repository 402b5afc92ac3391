"""Draws from the Hessian, weighed against the posterior itself by importance sampling."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.stats import genpareto, multivariate_t

from mse.arrays import Array
from mse.fitting.target import Target

PROPOSALS = (20_000, 200_000)  # the least and the most; between them, ten for each draw
ROUNDS = 3
PARETO_K_LIMIT = 0.5  # above it the weights have no finite variance
LEAST_EFFECTIVE_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Weighted:
    """Proposals u (proposal, parameter) with weights that sum to 1, or are all 0 if all were `rejected`."""

    u: Array
    weights: Array
    rejected: int = 0

    @property
    def effective(self) -> float:
        """Kish's effective sample size."""
        return float(1 / (self.weights**2).sum()) if self.weights.any() else 0.0

    @cached_property
    def pareto_k(self) -> float:
        """The shape of a generalised Pareto curve through the largest weights."""
        largest = np.sort(self.weights)[-int(3 * np.sqrt(len(self.weights))) - 1 :]
        if not largest[0]:
            return np.inf
        excess = largest[1:] - largest[0]
        return float(genpareto.fit(excess / excess.mean(), floc=0)[0]) if excess.any() else -np.inf

    @property
    def reliable(self) -> bool:
        return self.effective >= LEAST_EFFECTIVE_SHARE * len(self.u) and self.pareto_k < PARETO_K_LIMIT

    def resample(self, count: int, random: np.random.Generator) -> Array:
        """Systematic resampling. Copies of a proposal stay side by side, so that Monte Carlo errors, which
        are batched along the order of the draws, do not take them for independent."""
        places = (random.random() + np.arange(count)) / count
        cumulative = np.cumsum(self.weights)
        return self.u[np.searchsorted(cumulative, places * cumulative[-1])]


def weigh(target: Target, centre: Array, root: Array, draws: int, random: np.random.Generator) -> Weighted:
    """Proposals from a t distribution, at first about `centre` with the scale matrix `root` root'.

    While the weights are unreliable, each round starts afresh from the weighted moments of the last.
    """
    size, count = len(centre), int(np.clip(10 * draws, *PROPOSALS))
    # Heavy tails find a ridge that runs on. With many parameters they would only waste proposals.
    standard = multivariate_t(np.zeros(size), df=max(4, 2 * size))
    for _ in range(ROUNDS):
        z = standard.rvs(count, random).reshape(count, size)
        u = centre + z @ root.T
        log_weights = target.log_densities(u) - standard.logpdf(z)
        if not np.isfinite(log_weights).any():
            return Weighted(u, np.zeros(count), count)
        weights = np.exp(log_weights - log_weights.max())
        weighted = Weighted(u, weights / weights.sum(), int(np.isinf(log_weights).sum()))
        if weighted.reliable or weighted.effective < 5 * size:
            break
        centre = centre + root @ (weighted.weights @ z)
        root = root @ np.linalg.cholesky(np.atleast_2d(np.cov(z.T, aweights=weighted.weights)))
    return weighted

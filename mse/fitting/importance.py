"""Draws from the Hessian, weighed against the posterior itself by importance sampling."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import softmax
from scipy.stats import genpareto
from threadpoolctl import threadpool_limits

from mse.fitting.mixture import Mixture
from mse.fitting.target import Target
from mse.support.arrays import Array

PROPOSALS = (20_000, 200_000)  # the least and the most; between them, ten for each draw
FEW_PARAMETERS = 12
PARTS = 30
ADAPTING_POINTS = 5000
PARETO_K_AIM = 0.5  # below it the weights have a finite variance
PARETO_K_LIMIT = 0.7  # above it no practical number of proposals will do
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
    """Proposals from a t distribution about `centre` with the scale matrix `root` root', refitted in rounds.

    With few parameters rounds are cheap, and the proposal becomes a mixture that creeps along any ridge. It is
    done after three good rounds running, since one can pass before the ridge's end has been found.
    """
    size, count = len(centre), int(np.clip(10 * draws, *PROPOSALS))
    parts, rounds, needed = (PARTS, 25, 3) if size <= FEW_PARAMETERS else (1, 3, 1)
    proposal, passed = Mixture(centre[None], root[None], np.ones(1)), 0
    with threadpool_limits(1, "blas"):
        for _ in range(rounds):
            u, log_proposal = proposal.draw(count, random)
            log_weights = target.log_densities(u) - log_proposal
            if np.isfinite(log_weights).sum() <= 10 * size:
                return Weighted(u, np.zeros(count), int(np.isinf(log_weights).sum()))
            weighted = _weighted(u, log_weights)
            passed = passed + 1 if weighted.reliable and weighted.pareto_k < PARETO_K_AIM else 0
            if passed == needed:
                break
            proposal = Mixture.around(_tempered(u, log_weights).resample(ADAPTING_POINTS, random), parts, random)
    return weighted


def _weighted(u: Array, log_weights: Array) -> Weighted:
    return Weighted(u, softmax(log_weights), int(np.isinf(log_weights).sum()))


def _tempered(u: Array, log_weights: Array) -> Weighted:
    """The weights to the highest power that leaves enough points to fit a proposal to."""
    for power in 0.7 ** np.arange(40):
        weighted = _weighted(u, power * log_weights)
        if weighted.effective >= LEAST_EFFECTIVE_SHARE * len(u):
            break
    return weighted

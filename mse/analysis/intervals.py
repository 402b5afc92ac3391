"""95% Monte Carlo intervals of means, where the mean ± 1.96 standard errors would not cover.

numbers.js repeats `of_probability` and `of_peak` for a reader's own weights.
"""

from typing import Any

import numpy as np
from scipy.special import ndtri

from mse.analysis.sampling import Z95
from mse.support.arrays import Array


def is_binary(values: Array) -> bool:
    return bool(((values == 0) | (values == 1) | np.isnan(values)).all())


def reach(years: int) -> float:
    """The standard errors by which the highest of so many estimates passes its truth in at most 2.5% of runs."""
    return float(-ndtri(0.025 / max(years, 1)))


def of_probability(mean: Any, error: Any, size: Any, z: float = Z95) -> tuple[Any, Any]:
    """Agresti and Coull's interval: z^2 / 2 zeros and as many ones join the `size` independent values.

    It keeps a width at a probability of 0 or 1. As it starts from the standard error, it holds for weighted OMs
    and for batches of parameter draws too. It is widened to hold the mean ± z errors, as its shift towards a half
    is too large where the error is far below a binomial one.
    """
    added = z**2 / (size + z**2)  # the share of all values that are added ones
    centre = (1 - added) * mean + added / 2
    between = (1 - added) * (mean - centre) ** 2 + added * (centre**2 + (1 - centre) ** 2) / 2
    half = z * np.sqrt(((1 - added) * error) ** 2 + between / (size + z**2))
    lower, upper = np.minimum(centre - half, mean - z * error), np.maximum(centre + half, mean + z * error)
    return np.maximum(lower, 0), np.minimum(upper, 1)


def of_peak(means: Array, errors: Array, size: float) -> tuple[float, float]:
    """Of the highest of (year,) probabilities.

    The true worst year lies under its own upper limit, and so under the highest. Any year may be the highest by
    chance, so the lower limits must hold in all years at once, by Bonferroni's inequality.
    """
    lower = of_probability(means, errors, size, reach(len(means)))[0]
    upper = of_probability(means, errors, size)[1]
    return float(lower.max()), float(upper.max())


def of_difference(differences: Array, errors: Array, size: float) -> tuple[float, float]:
    """Of one rule's highest probability less another's, from the differences between (its year, the other's year).

    The argument is that of `of_peak`, from each side in turn. A probability that is not yearly has one year.
    """
    z = reach(len(differences))
    lower, upper = of_probability((differences + 1) / 2, errors / 2, size, z)
    return float(2 * lower.min(axis=1).max() - 1), float(2 * upper.max(axis=0).min() - 1)

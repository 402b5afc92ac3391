"""Choosing the draws. An import gives the same ones every time, and they cover the last biomass evenly."""

import numpy as np

from mse.support.arrays import Array, Integers

DRAWS = 499  # besides the point estimate. An odd number, so that the middle one has the estimated last biomass.


def standard_normal(variables: int, seed: int = 1) -> Array:
    """(draw, variable) independent normal numbers. Each variable takes the same evenly spaced quantiles."""
    from scipy.special import ndtri

    quantiles = ndtri((np.arange(DRAWS) + 0.5) / DRAWS)
    columns = np.tile(quantiles[:, None] / quantiles.std(), variables)
    return np.random.default_rng(seed).permuted(columns, axis=0)


def correlated_normal(correlation: Array, leading: int = 0) -> Array:
    """(draw, variable) standard normal numbers with these correlations, evenly spread in the `leading` variable.

    Printed correlations are rounded, so negative eigenvalues are taken as zero.
    """
    with_leading = correlation[leading]
    values, vectors = np.linalg.eigh(correlation - np.outer(with_leading, with_leading))
    root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
    independent = standard_normal(len(correlation) + 1)
    first, rest = independent[:, :1], independent[:, 1:] @ root
    rest[:, leading] = 0
    drawn = first * with_leading + unrelated(rest, first[:, 0])
    return drawn / np.maximum(drawn.std(axis=0), 1e-300)


def unrelated(values: Array, to: Array) -> Array:
    """`values` (draw, ...) less their mean and their regression on the standard normal `to` (draw,)."""
    centred = values - values.mean(axis=0)
    return centred - np.multiply.outer(to, to @ centred / len(to))


def representative(last_biomass: Array) -> Integers:
    """At most DRAWS of a source's own draws, at evenly spaced ranks of their last biomass."""
    count = min(len(last_biomass), DRAWS)
    ranks = ((np.arange(count) + 0.5) * len(last_biomass) / count).astype(np.int64)
    return np.argsort(last_biomass, kind="stable")[ranks]


def log_sd(cv: float) -> float:
    """Of the lognormal with this CV."""
    return float(np.sqrt(np.log1p(cv**2)))


def variation(values: Array) -> float:
    """The CV: sd over mean."""
    return float(np.std(values) / np.mean(values))

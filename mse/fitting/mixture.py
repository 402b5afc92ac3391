"""A mixture of t distributions, which can follow a curved ridge as one normal cannot."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.cluster.vq import kmeans2
from scipy.special import logsumexp
from scipy.stats import multivariate_t

from mse.support.arrays import Array


@dataclass(frozen=True, eq=False)
class Mixture:
    """Part i has `centres[i]`, the scale matrix `roots[i]` times its transpose, and `shares[i]` of the mass."""

    centres: Array
    roots: Array
    shares: Array

    @classmethod
    def around(cls, points: Array, parts: int, random: np.random.Generator) -> "Mixture":
        """A part for each cluster of the points, and one for them all."""
        size = points.shape[1]
        centre, root = points.mean(axis=0), _root(points)
        with warnings.catch_warnings(action="ignore"):  # of clusters that end up empty
            _, labels = kmeans2(np.linalg.solve(root, (points - centre).T).T, parts, minit="++", seed=random)
        clusters = [points[labels == label] for label in range(parts)]
        clusters = [each for each in clusters if len(np.unique(each, axis=0)) > 2 * size]
        # The root of their sizes favours the small clusters, which are the tails.
        shares = np.sqrt([*(len(each) for each in clusters), len(points) / 4])
        centres, roots = [each.mean(axis=0) for each in clusters], [_root(each) for each in clusters]
        return cls(np.array([*centres, centre]), np.array([*roots, root]), shares / shares.sum())

    def draw(self, count: int, random: np.random.Generator) -> tuple[Array, Array]:
        """Independent points (point, parameter), and ln of the mixture's density at each."""
        size = self.centres.shape[1]
        # Heavy tails find a ridge that runs on. With many parameters they would only waste points.
        standard = multivariate_t(np.zeros(size), df=max(4, 2 * size - 2))
        points, part = (
            standard.rvs(count, random).reshape(count, size),
            random.choice(len(self.shares), count, p=self.shares),
        )
        parts = list(zip(self.centres, self.roots, self.shares, strict=True))
        for i, (centre, root, _) in enumerate(parts):
            points[part == i] = centre + points[part == i] @ root.T
        terms = [
            standard.logpdf((points - centre) @ np.linalg.inv(root).T) + np.log(share) - np.linalg.slogdet(root)[1]
            for centre, root, share in parts
        ]
        return points, logsumexp(terms, axis=0)


def _root(points: Array) -> Array:
    values, vectors = np.linalg.eigh(np.atleast_2d(np.cov(points.T)))
    return vectors * np.sqrt(np.maximum(values, 1e-14 * values.max()))

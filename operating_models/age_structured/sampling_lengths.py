"""The lengths of the fish of each class that a fleet kills."""

from dataclasses import dataclass

import numpy as np

from mse.support.arrays import Array
from mse.support.compiled import kernel
from mse.support.lanes import WIDTH, load, multiply_add, repeat, store
from mse.vocabulary.samples import SAME_LENGTH
from operating_models.age_structured.tiles import join, pad, split

CHUNK = 8  # tiles, which stay in the cache while long runs of each row are written
NEGLIGIBLE = 1e-12  # a share of a class, left out of a bin to save time


@dataclass(frozen=True)
class Spread:
    """Length within each class is normal, times the fleet's selectivity at length, times the share that dies.

    mean, sd, survival: by class. An sd of 0 is one exact length. `survival` is that of fish under `minimum_size`.
    edges, selectivity: by length bin, or empty. The end bins are open.
    It holds tuples, so that what is worked out from it can be cached.
    """

    mean: tuple[float, ...]
    sd: tuple[float, ...]
    edges: tuple[float, ...]
    selectivity: tuple[float, ...]
    minimum_size: float
    survival: tuple[float, ...]

    def key(self, bins: Array) -> Array:
        """(bin, class) each class's share in each bin."""
        cuts, shares, _ = self._pieces(bins[1:])
        in_bin = np.searchsorted(bins[1:], cuts, side="right")
        key = (shares @ np.eye(len(bins))[in_bin]).T
        return np.where(key > NEGLIGIBLE, key, 0.0)

    def above(self, length: float) -> Array:
        """(2, class) the share of each class that is this long or more, and that times their mean length."""
        cuts, shares, moments = self._pieces(np.array([length]))
        return np.array([each[:, cuts >= length].sum(axis=1) for each in (shares, moments)])

    def _pieces(self, cuts: Array) -> tuple[Array, Array, Array]:
        """The lower ends of the stretches between all cuts, and (class, stretch) shares and first moments."""
        from scipy.special import ndtr

        cuts = np.unique([-np.inf, *cuts, *self.edges[1:], self.minimum_size])
        mean, sd = np.array(self.mean)[:, None], np.array(self.sd)[:, None]
        z = (np.append(cuts, np.inf) - SAME_LENGTH * (sd == 0) - mean) / np.maximum(sd, 1e-100)
        shares = np.where(z[:, :-1] > 0, -np.diff(ndtr(-z)), np.diff(ndtr(z)))  # each tail to full precision
        moments = mean * shares - sd * np.diff(np.exp(-0.5 * z**2)) / np.sqrt(2 * np.pi)
        weight = np.where(cuts < self.minimum_size, 1 - np.array(self.survival)[:, None], 1.0)
        if self.edges:
            weight = weight * np.array(self.selectivity)[np.searchsorted(self.edges[1:], cuts, side="right")]
        weight = np.where((weight * shares).sum(axis=1, keepdims=True) > 1e-280, weight, 1.0)
        weight = weight / (weight * shares).sum(axis=1, keepdims=True)
        return cuts, weight * shares, weight * moments


def applied(matrix: Array, numbers: Array) -> Array:
    """`matrix` (row, class) times `numbers` (class, replicate), summed in one order whatever the block's size."""
    return join(_product(np.require(matrix, float, ("C", "W")), split(pad(numbers))))[:, : numbers.shape[1]]


@kernel
def _product(matrix: Array, numbers: Array) -> Array:
    classes, tiles, _ = numbers.shape
    out, own = np.empty((len(matrix), tiles, WIDTH)), np.empty((CHUNK, classes, WIDTH))
    first, end = np.zeros(len(matrix), np.int64), np.zeros(len(matrix), np.int64)
    for row in range(len(matrix)):
        for a in range(classes):
            if matrix[row, a] != 0:
                first[row], end[row] = first[row] if end[row] else a, a + 1
    for start in range(0, tiles, CHUNK):
        some = min(CHUNK, tiles - start)
        for a in range(classes):
            for t in range(some):
                store(load(numbers, a, start + t), own, t, a)
        for row in range(len(matrix)):
            for t in range(some):
                total = repeat(0.0)
                for a in range(first[row], end[row]):
                    total = multiply_add(load(own, t, a), matrix[row, a], total)
                store(total, out, row, start + t)
    return out

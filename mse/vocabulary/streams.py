"""Named streams of random numbers, in which a replicate's numbers depend on nothing but the seed and its own number."""

import hashlib
from functools import lru_cache

import numpy as np

from mse.support.arrays import Array

STREAM_SIZE = 1024  # replicates to a generator. It is part of what a seed means, so it must never change.
MOST_KEPT = 500_000  # numbers of one stream


def standard_normal(seed: int, stream: str, rows: int, replicates: range) -> Array:
    """(row, replicate). The last few are kept, for all the OMs of a study meet the same numbers."""
    if rows * len(replicates) > MOST_KEPT:
        return _draw.__wrapped__(seed, stream, rows, replicates)
    return _draw(seed, stream, rows, replicates).copy()


@lru_cache(maxsize=8)
def _draw(seed: int, stream: str, rows: int, replicates: range) -> Array:
    """Each stream has its own generator for every STREAM_SIZE replicates."""
    name = int.from_bytes(hashlib.sha256(stream.encode()).digest()[:16], "little")
    numbers = np.empty((rows, len(replicates)))
    for i in range(replicates[0] // STREAM_SIZE, replicates[-1] // STREAM_SIZE + 1):
        generator = np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(i, name))))
        drawn, start = generator.standard_normal((rows, STREAM_SIZE)), i * STREAM_SIZE - replicates[0]
        numbers[:, max(start, 0) : start + STREAM_SIZE] = drawn[:, max(-start, 0) : len(replicates) - start]
    return numbers

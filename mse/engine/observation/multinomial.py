"""Multinomial samples across a block, compiled, as a binomial for each bin in turn.

A replicate's random numbers are a hash of the stream's key, its own number and a counter (SplitMix64; Steele, Lea
and Flood 2014), so its sample depends on no other replicate. NumPy's generators cannot do that at speed.
"""

import hashlib
import math

import numpy as np
from numpy.typing import NDArray

from mse.support.arrays import Array
from mse.support.compiled import inline, kernel

TILE = 64  # replicates at a time. Loops over them have no branches, so that they vectorise.
MOST_BY_INVERSION = 60.0  # a binomial's mean, above which rejection is quicker than searching its distribution
MOST_STEPS = 200  # of that search, which only rounding could take so far
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_RETRY = 1 << 20  # what a further number for the same bin adds to its counter


def multinomial(expected: Array, size: float, seed: int, stream: str, first_replicate: int) -> Array:
    """(bin, replicate) the proportions in a sample of `size` from each column of `expected`. NaN if that is empty.

    A size that is not whole is rounded up or down at random, such that the variance is still p (1 - p) / size.
    """
    key = np.uint64(int.from_bytes(hashlib.sha256(f"{seed}/{stream}".encode()).digest()[:8], "little"))
    return _sample(np.require(expected, float, ("C", "W")), float(size), key, first_replicate)


@inline
def _hash(state: np.uint64, counter: int) -> np.uint64:
    bits = state + _GOLDEN * np.uint64(counter + 1)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inline
def _uniform(state: np.uint64, counter: int) -> float:
    """Strictly between 0 and 1."""
    return (np.int64(_hash(state, counter) >> np.uint64(12)) + 0.5) * 2.0**-52


@inline
def _by_rejection(n: float, p: float, state: np.uint64, counter: int) -> float:
    """A binomial with p up to a half and a mean of 10 or more, by Hormann's (1993) BTRS."""
    sd = math.sqrt(n * p * (1 - p))
    b = 1.15 + 2.53 * sd
    a = -0.0873 + 0.0248 * b + 0.01 * p
    while True:
        u, v = _uniform(state, counter + _RETRY) - 0.5, _uniform(state, counter + 2 * _RETRY)
        counter += 2 * _RETRY
        edge = 0.5 - abs(u)
        k = np.floor((2 * a / edge + b) * u + n * p + 0.5)
        if 0 <= k <= n:
            if edge >= 0.07 and v <= 0.92 - 4.2 / b:
                return k
            mode = np.floor((n + 1) * p)
            ways = math.lgamma(mode + 1) + math.lgamma(n - mode + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
            if math.log(v * (2.83 + 5.1 / b) * sd / (a / edge**2 + b)) <= ways + (k - mode) * math.log(p / (1 - p)):
                return k


@inline
def _by_inversion(n: Array, p: Array, rest: Array, count: Array, mass: Array, odds: Array, most: int) -> None:
    """Put in `count` the binomials whose distribution functions first reach the uniforms in `rest`. n <= `most`."""
    for i in range(TILE):
        mass[i], odds[i] = 1.0, 1 - p[i]
    bit = 1
    while bit <= most:  # (1 - p)^n by squaring
        for i in range(TILE):
            mass[i] *= odds[i] if np.int32(n[i]) & np.int32(bit) else 1.0
            odds[i] *= odds[i]
        bit *= 2
    for i in range(TILE):
        count[i], odds[i] = 0.0, p[i] / (1 - p[i])
    for k in range(MOST_STEPS):
        searching, share = 0, 1 / (k + 1)
        for i in range(TILE):
            rest[i] -= mass[i]
            count[i] += 1.0 if rest[i] > 0 else 0.0
            searching |= np.int64(rest[i] > 0)
            mass[i] *= (n[i] - k) * share * odds[i]
        if not searching:
            break


@inline
def _binomials(n: Array, chance: Array, states: NDArray[np.uint64], counter: int, count: Array, space: Array) -> None:
    """Put in `count` a binomial for each lane. It is the rarer outcome that is drawn."""
    p, rest, large, most = space[0], space[1], 0, 0
    for i in range(TILE):
        rest[i] = _uniform(states[i], counter)
    for i in range(TILE):
        rarer = min(chance[i], 1 - chance[i])
        p[i] = 0.0 if n[i] * rarer > MOST_BY_INVERSION else rarer
        rest[i] = 1 - rest[i] if chance[i] > 0.5 else rest[i]
        large |= np.int64(n[i] * rarer > MOST_BY_INVERSION)
        most |= np.int32(n[i])
    _by_inversion(n, p, rest, count, space[2], space[3], most)
    for i in range(TILE if large else 0):
        rarer = min(chance[i], 1 - chance[i])
        if n[i] * rarer > MOST_BY_INVERSION:
            count[i] = _by_rejection(n[i], rarer, states[i], counter)
    for i in range(TILE):
        drawn = min(count[i], n[i])
        count[i] = n[i] - drawn if chance[i] > 0.5 else drawn


@kernel
def _sample(expected: Array, size: float, key: np.uint64, first_replicate: int) -> Array:
    bins, replicates = expected.shape
    sample, states = np.empty((bins, replicates)), np.empty(TILE, np.uint64)
    chance, space = np.zeros((bins, TILE)), np.empty((4, TILE))
    left, each_fish, count, tail = np.empty(TILE), np.empty(TILE), np.empty(TILE), np.empty(TILE)
    fewer = np.floor(size)
    chance_of_more = (size - fewer) * (fewer + 1) / size
    for first in range(0, replicates, TILE):
        lanes = min(TILE, replicates - first)
        tail[:] = 0
        for b in range(bins - 1, -1, -1):  # each bin's share of itself and those after it
            own, shares = expected[b, first : first + lanes], chance[b]
            for i in range(lanes):
                tail[i] += own[i]
                shares[i] = own[i] / tail[i] if own[i] > 0 else 0.0
        for i in range(TILE):
            states[i] = _hash(key, first_replicate + first + i)
            left[i] = fewer + (_uniform(states[i], bins) < chance_of_more) if tail[i] > 0 else 0.0
            each_fish[i] = 1 / left[i] if tail[i] > 0 else np.nan
        for b in range(bins):
            _binomials(left, chance[b], states, b, count, space)
            drawn = sample[b, first : first + lanes]
            for i in range(lanes):
                drawn[i] = count[i] * each_fish[i]
                left[i] -= count[i]
    return sample

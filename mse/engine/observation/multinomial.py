"""Multinomial samples across a block, compiled, as a binomial for each bin in turn.

A replicate's random numbers are a hash of the stream's key, its own number and a counter (SplitMix64; Steele, Lea
and Flood 2014), so its sample depends on no other replicate. NumPy's generators cannot do that at speed.
"""

import hashlib
import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from mse.support.arrays import Array
from mse.support.compiled import inline, kernel
from mse.support.lanes import WIDTH, Lanes, anywhere, load, lower, repeat, store, where

MOST_BY_INVERSION = 100.0  # a binomial's mean, above which rejection is quicker than searching its distribution
_INVERSES = 1 / np.arange(1.0, 300)  # one for each step of that search, which only rounding could take to its end
_RETRY = 1 << 20  # what a further number for the same bin adds to its counter
_GOLDEN = 0x9E3779B97F4A7C15
_MIXING = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1))  # shifts and multipliers
_ONE = 0x3FF0000000000000  # the bits of 1.0


def multinomial(expected: Array, size: float, total: float, seed: int, stream: str, first_replicate: int) -> Array:
    """(bin, replicate) a sample of `size` from each column of `expected`, scaled to sum to `total`. NaN if none is.

    A size that is not whole is rounded up or down at random, such that the variance is still that of `size`.
    """
    bins, replicates = expected.shape
    if missing := -replicates % WIDTH:
        expected = np.pad(expected, ((0, 0), (0, missing)))
    key = np.frombuffer(hashlib.sha256(f"{seed}/{stream}".encode()).digest()[:8], "<u8")
    numbers = first_replicate + np.arange(expected.shape[1], dtype=np.uint64)
    states = _mixed(key + np.uint64(_GOLDEN) * numbers).view(float).reshape(-1, WIDTH)
    tiled = np.require(expected, float, ("C", "W")).reshape(bins, -1, WIDTH)
    return _sample(tiled, float(size), float(total), states).reshape(bins, -1)[:, :replicates]


def _mixed(bits: Any) -> Any:
    for shift, multiplier in _MIXING:
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(multiplier)
    return bits


@intrinsic
def _uniform(_: Any, state: Any, counter: Any) -> Any:
    """Strictly between 0 and 1. `state` is a float or lanes of them, whose bits are taken for an integer."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        floats, word = values[0].type, ir.IntType(64)
        whole = ir.VectorType(word, WIDTH) if isinstance(floats, ir.VectorType) else word
        offset = context.cast(builder, values[1], counter, types.int64)
        offset = builder.bitcast(builder.mul(builder.add(offset, word(1)), word(_GOLDEN)), ir.DoubleType())
        offset = builder.bitcast(context.cast(builder, offset, types.float64, state), whole)
        bits = builder.add(builder.bitcast(values[0], whole), offset)
        for shift, multiplier in _MIXING:
            bits = builder.mul(builder.xor(bits, builder.lshr(bits, whole(shift))), whole(multiplier))
        from_one = builder.bitcast(builder.or_(builder.lshr(bits, whole(12)), whole(_ONE)), floats)
        return builder.fsub(from_one, floats(1 - 2.0**-53))

    return state(state, counter), emit


@inline
def _by_rejection(n: float, p: float, state: float, counter: int) -> float:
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
def _by_inversion(n: Lanes, p: Lanes, u: Lanes, top_bit: float) -> Lanes:
    """The binomial whose distribution function first reaches `u`. `top_bit` is a power of two above n / 2."""
    mass, rest, q = repeat(1.0), n, 1.0 - p
    while top_bit >= 1:  # q^n by squaring
        mass = mass * mass * where(rest >= top_bit, q, 1.0)
        rest = where(rest >= top_bit, rest - top_bit, rest)
        top_bit *= 0.5
    count, odds, falling = repeat(0.0), p / q, n * p / q
    for inverse in _INVERSES:
        u = u - mass
        if not anywhere(u > 0.0):
            break
        count += where(u > 0.0, 1.0, 0.0)
        mass *= falling * inverse
        falling = falling - odds
    return lower(count, n)


@kernel
def _sample(expected: Array, size: float, total: float, states: Array) -> Array:
    """`expected` is (bin, tile, lane). Bins are the outer loop, so that memory is read in order."""
    bins, tiles, _ = expected.shape
    sample, tail = np.empty((bins, tiles, WIDTH)), np.zeros((tiles, WIDTH))
    left, each_fish, one_by_one = np.empty((tiles, WIDTH)), np.empty((tiles, WIDTH)), np.empty((2, WIDTH))
    for b in range(bins - 1, -1, -1):
        for t in range(tiles):
            store(load(tail, t) + load(expected, b, t), tail, t)
            store(load(tail, t), sample, b, t)
    fewer = np.floor(size)
    for t in range(tiles):
        n = where(_uniform(load(states, t), bins) < (size - fewer) * (fewer + 1) / size, fewer + 1, fewer)
        store(where(load(tail, t) > 0.0, n, 0.0), left, t)
        store(where(load(tail, t) > 0.0, total / n, np.nan), each_fish, t)
    top_bit = 2.0 ** np.floor(np.log2(fewer + 1.5))
    for b in range(bins):
        for t in range(tiles):
            n, own = load(left, t), load(expected, b, t)
            count = repeat(0.0)
            if anywhere(n * own > 0.0):
                chance = where(own > 0.0, own / load(sample, b, t), 0.0)  # its share of itself and the bins after it
                rarer, u = lower(chance, 1.0 - chance), _uniform(load(states, t), b)
                large = n * rarer > MOST_BY_INVERSION
                count = _by_inversion(n, where(large, 0.0, rarer), where(chance > 0.5, 1.0 - u, u), top_bit)
                if anywhere(large):
                    store(rarer, one_by_one, 0)
                    store(count, one_by_one, 1)
                    for i in range(WIDTH):
                        if left[t, i] * one_by_one[0, i] > MOST_BY_INVERSION:
                            one_by_one[1, i] = _by_rejection(left[t, i], one_by_one[0, i], states[t, i], b)
                    count = load(one_by_one, 1)
                count = where(chance > 0.5, n - count, count)
                store(n - count, left, t)
            store(count * load(each_fish, t), sample, b, t)
    return sample

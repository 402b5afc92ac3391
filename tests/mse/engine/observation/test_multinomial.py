import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from mse.engine.observation.multinomial import multinomial

SHARES = np.array([0.0, 0.002, 0.05, 0.6, 0.0, 0.248, 0.1, 0.0])
REPLICATES = 100_000


def sample(size, stream="lengths/2030"):
    return multinomial(np.repeat(7 * SHARES[:, None], REPLICATES, axis=1), size, 1, 1, stream, 0)


@pytest.mark.parametrize("size", [1, 12, 150, 2000, 10**6])
def test_each_bin_is_binomial_and_the_bins_covary_as_they_should(size):
    proportions = sample(size)
    counts = np.round(proportions * size)
    assert np.all(counts.sum(axis=0) == size)
    for share, drawn in zip(SHARES, counts, strict=True):
        points = np.unique(drawn)
        found = np.searchsorted(np.sort(drawn), points, side="right") / REPLICATES
        assert np.abs(found - stats.binom.cdf(points, size, share)).max() < 1.95 / np.sqrt(REPLICATES)
    expected = np.diag(SHARES) - np.outer(SHARES, SHARES)
    np.testing.assert_allclose(np.cov(proportions) * size, expected, atol=0.004)


def test_a_size_that_is_not_whole_still_gives_its_own_variance():
    proportions = sample(1.5)
    np.testing.assert_allclose(proportions.mean(axis=1), SHARES, atol=0.005)
    np.testing.assert_allclose(proportions.var(axis=1), SHARES * (1 - SHARES) / 1.5, atol=0.002)


def test_streams_and_neighbouring_replicates_are_independent():
    one, other = sample(150)[3], sample(150, "lengths/2031")[3]
    for pair in ((one, other), (one[1:], one[:-1]), (one[1:], other[:-1])):
        assert abs(np.corrcoef(*pair)[0, 1]) < 4 / np.sqrt(REPLICATES)


@settings(max_examples=40, deadline=None)
@given(st.integers(0, 10**6), st.floats(1, 5000), st.integers(0, 199))
def test_a_replicates_sample_is_the_same_in_any_company(seed, size, replicate):
    random = np.random.default_rng(seed)
    expected = (
        random.lognormal(0, 3, (9, 200)) * (random.uniform(size=(9, 200)) < 0.7) * 10.0 ** random.integers(-200, 9)
    )
    expected[:, ::17] = 0
    together = multinomial(expected, size, 1, seed, "ages", 8192)
    alone = multinomial(expected[:, [replicate]], size, 1, seed, "ages", 8192 + replicate)
    np.testing.assert_array_equal(together[:, replicate], alone[:, 0])
    empty = ~expected.any(axis=0)
    assert np.isnan(together[:, empty]).all()
    np.testing.assert_allclose(together[:, ~empty].sum(axis=0), 1)
    assert not together[:, ~empty][expected[:, ~empty] == 0].any()

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mse
from mse.vocabulary.record import Record


@given(st.integers(0, 10**6), st.integers(0, 8), st.integers(1, 15))
def test_mean_and_slope_match_numpy_across_gaps(seed, future, last):
    random = np.random.default_rng(seed)
    values = random.lognormal(size=(5, 6 + future))
    values[random.uniform(size=values.shape) < 0.3] = np.nan
    values[:, :6] = values[0, :6]
    record = Record(mse.FisheryData(range(6), ["f"], np.ones((6, 1)), ["i"], values[0, :6, None]), 5, future)
    for column in values.T[6:]:
        record.release(np.ones((1, 5)), column[None])
    seen = mse.Observations(record, 6 + future, np.ones(5))
    np.testing.assert_array_equal(seen.index("i", last), values[:, -last:])
    for row, mean, slope in zip(values[:, -last:], seen.mean("i", last), seen.slope("i", last), strict=True):
        known = np.flatnonzero(~np.isnan(row))
        assert mean == pytest.approx(row[known].mean() if len(known) else np.nan, nan_ok=True)
        assert slope == pytest.approx(
            np.polyfit(known, np.log(row[known]), 1)[0] if len(known) > 1 else np.nan, nan_ok=True
        )

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mse

ROWS = st.dictionaries(st.integers(1950, 2030), st.tuples(*[st.integers(0, 999)] * 3), min_size=1, max_size=6)


@given(ROWS)
def test_long_and_wide_tables_in_any_order_read_alike(rows):
    wide = pd.DataFrame([(year, *values) for year, values in rows.items()], columns=["year", "2", "3", "4+"])
    for frame in (wide, wide.melt("year", var_name="age")):
        table = mse.read_by_year_and_age(frame, "maturity")
        assert (table.years.tolist(), table.bins.tolist()) == (sorted(rows), [2, 3, 4])
        np.testing.assert_array_equal(table.values, [rows[year] for year in sorted(rows)])


def test_a_survey_is_chosen_by_name_and_keeps_its_own_ages_and_gaps(tmp_path):
    (tmp_path / "survey_at_age.csv").write_text(
        "year,survey,1,2,3\n2000,spring,,5,6\n2002,spring,,NA,8\n2000,fall,1,2,\n"
    )
    table = mse.read_by_year_and_age(tmp_path, "survey_at_age", "spring")
    assert (table.years.tolist(), table.bins.tolist()) == ([2000, 2002], [2, 3])
    np.testing.assert_array_equal(table.values, [[5, 6], [np.nan, 8]])
    for name, message in ((None, "has rows for spring, fall"), ("sprung", "Did you mean 'spring'")):
        with pytest.raises(mse.InputError, match=message):
            mse.read_by_year_and_age(tmp_path, "survey_at_age", name)


def test_numbers_by_year_leave_out_empty_cells_and_refuse_a_repeated_year(tmp_path):
    (tmp_path / "sample_size.csv").write_text("year,trawl,nets\n2000,30,\n2001,40,15\n")
    assert mse.read_by_year(tmp_path, "sample_size") == {"trawl": {2000: 30, 2001: 40}, "nets": {2001: 15}}
    with pytest.raises(mse.InputError, match="year 2000 is repeated"):
        mse.read_by_year(pd.DataFrame({"year": [2000, 2000], "trawl": [30, 40]}), "sample_size")

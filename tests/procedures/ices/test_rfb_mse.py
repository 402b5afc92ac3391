"""A sample of the published runs. Between them they have both histories, both lags, and each kind of limit."""

import pytest

from tests.procedures.ices.rfb_comparison import differences, table


@pytest.mark.parametrize("rows", [[6, 8, 21], [75], [477]])
def test_the_published_statistics_are_reproduced(external, rows):
    runs = table(external / "ices_rfb", "published_statistics").loc[rows]
    assert (runs.replicates_at_f_max == 0).all()
    found = differences(external / "ices_rfb", runs)
    assert (found.abs() < 1e-6).all(axis=None), found

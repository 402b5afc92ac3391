"""CMP1 and CMP2 against TACs worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest

import mse
from scenarios.bluefin import cmp1, cmp2


def tac(rule, level=1.0, slope=0.0, last=20_000, edit=None):
    """Both indices grow at `slope` and average `level` times their target over the last five years."""
    trend = np.exp(slope * np.arange(12))
    index = np.outer(level * trend / trend[-5:].mean(), [0.95, 1.70])
    index[:2] = 99  # outside the ten years
    if edit:
        edit(index)
    data = mse.FisheryData(range(2006, 2018), ["all"], np.ones((12, 1)), ["jpll_nea", "larval"], index)
    return rule(mse.Observations.from_data(data, year=2018, last_advice=last)).tac[0]


@pytest.mark.parametrize(
    ("level", "slope", "expected"),
    [
        (1, 0, 20_000),
        (2, 0.1, 20_660),  # 1 + 0.03 x 0.1 + 0.03 x 1
        (2, -0.1, 20_300),  # 1 - 0.15 x 0.1 + 0.03 x 1
        (0.8, 0.1, 19_460),  # 1 + 0.03 x 0.1 - 0.15 x 0.2
        (0.8, -0.1, 19_100),
        (6, 0, 23_000),  # exactly the limit of 15%
        (9, 0, 23_000),
        (0.2, -0.3, 17_000),  # -16.5%, limited
    ],
)
def test_cmp1(level, slope, expected):
    assert tac(cmp1(), level, slope) == pytest.approx(expected)


def test_cap_comes_after_the_limit_on_change():
    assert tac(cmp1(30_000), level=9, last=29_000) == 30_000
    assert tac(cmp1(30_000), last=50_000) == 30_000
    assert tac(cmp2(30_000), level=0.5, last=50_000) == pytest.approx(21_000)


@pytest.mark.parametrize(
    ("level", "expected"),
    [
        (0.76, 19_280),
        (0.75, 19_250),
        (0.725, 19_175 * 0.85),
        (0.70, 19_100 * 0.7),
        (0.55, 18_650 * 0.7),
        (0.4 + 1e-12, 18_200 * 0.7),
        (0.3999, 0),
    ],
)
def test_cmp2(level, expected):
    assert tac(cmp2(), level) == pytest.approx(expected)


def test_the_edge_of_closure_is_open():
    rule = replace(cmp2(), targets={"larval": 2.5})
    assert tac(rule, edit=lambda index: index.fill(1.0)) == pytest.approx(18_200 * 0.7)


def test_closure_lasts_unless_a_reopening_tac_is_set():
    reopening = replace(cmp2(), reopening_tac=5000)
    assert tac(cmp2(), level=3, last=0) == 0
    assert [tac(reopening, level, last=0) for level in (3, 0.5, 0.3)] == pytest.approx([5000, 3500, 0])


def test_gaps_use_the_years_that_have_a_value():
    def two_larval_values(index):
        index[:, 1] = np.nan
        index[[5, 9], 1] = (1.7 * np.exp(-0.8), 1.7)  # a slope of 0.2, and only the second in the last five years

    def no_larval_values(index):
        index[:, 1] = np.nan

    assert tac(cmp1(), level=2, edit=two_larval_values) == pytest.approx(20_000 * (1 + 0.03 * 0.1 + 0.03 * 0.5))
    assert tac(cmp1(), level=2, edit=no_larval_values) == pytest.approx(20_600)
    assert np.isnan(tac(cmp1(), edit=lambda index: index.fill(np.nan)))

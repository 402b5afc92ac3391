"""The short-term forecast, the B_lim clause, and a shortcut's intermediate year."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import mse
from procedures import IcesAdviceRule, PerfectFmsy
from procedures.forecast import Forecast
from tests import sampled_stock, toy


@given(st.integers(0, 10_000), st.floats(0, 3))
def test_the_f_for_a_catch_is_scipys(seed, level):
    random = np.random.default_rng(seed)
    numbers, selectivity, m, weight = (
        random.uniform(*ends, (7, 1)) for ends in ((1, 1e5), (0, 2), (0.05, 1.2), (0.1, 9))
    )

    def baranov(f):
        return (numbers * weight * f * selectivity / (z := f * selectivity + m) * (1 - np.exp(-z))).sum()

    forecast, catch = Forecast(numbers, selectivity, m, weight, weight, np.ones(1), 0.0), baranov(level)
    expected = 2.0 if baranov(2.0) <= catch else brentq(lambda f: baranov(f) - catch, 0, 2, xtol=1e-13)
    assert forecast.f_for(np.array([catch]), np.array([2.0]))[0] == pytest.approx(expected, abs=1e-9)


def test_the_b_lim_clause_leaves_just_b_lim_or_closes_the_fishery():
    om = sampled_stock.model()
    now = om.stock.biomass[-1]
    limits = {"none": None, "slack": 0.1 * now, "reached": 1.02 * now, "beyond reach": 2 * now}
    rules = {name: IcesAdviceRule(0.8, 1, b_lim=limit) for name, limit in limits.items()}
    results = mse.run(mse.Study({"om": om}, rules, years=2, replicates=2, noise=False)).isel(om=0, replicate=0)
    biomass, catch = results.biomass.to_pandas(), results.catch.to_pandas()
    assert biomass.loc["none", 2022] < 0.9 * now
    assert_allclose(catch.loc["slack"], catch.loc["none"])
    assert biomass.loc["reached", 2022] == pytest.approx(1.02 * now, rel=1e-6)
    assert catch.loc["reached", 2021] > 0
    assert catch.loc["beyond reach", 2021] == 0


@pytest.mark.parametrize("assumed", ["tac", "status_quo"])
def test_a_shortcut_projects_its_misjudged_stock_through_the_intermediate_year(assumed):
    rule = IcesAdviceRule(0.1, 1, mse.Shortcut(bias=0.25, intermediate_year=assumed), b_lim=1)
    study = toy.study(operating_models={"om": toy.Logistic()}, procedures={"rule": rule}, noise=False, replicates=1)
    results = mse.run(study).squeeze()
    biomass, catch, f = (results[name].values for name in ("biomass", "catch", "fishing_mortality"))
    taken = catch[1:-1] / 1.25 if assumed == "tac" else f[:-2] * biomass[1:-1]
    projected = biomass[1:-1] * (1 + 0.4 * (1 - biomass[1:-1] / 1000)) - taken
    assert_allclose(catch[2:], 0.1 * 1.25 * projected, rtol=1e-5)


def test_a_shortcut_with_an_intermediate_year_cannot_see_the_coming_recruits():
    class Blind(PerfectFmsy):
        shortcut = mse.Shortcut(intermediate_year="tac")

    om = sampled_stock.model()
    study = mse.Study({"om": om}, {"seeing": PerfectFmsy(), "blind": Blind()}, years=4, replicates=20)
    noisy, quiet = (mse.run(replace(study, noise=noise)).f_over_fmsy[0] for noise in (True, False))
    assert_allclose(quiet, 1, rtol=1e-5)
    assert_allclose(noisy.sel(procedure="seeing"), 1, rtol=1e-5)
    assert noisy.sel(procedure="blind").std("replicate").min() > 0.01

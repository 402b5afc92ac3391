"""The fits of stock-recruit curves, against brute force, and their bootstrap."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mse
from mse.fitting.stock_recruit import CURVES, Pairs, bootstrap, curve_names, described, likeliest

SHAPES = {
    "hockey_stick": np.minimum,
    "ricker": lambda S, k: S * np.exp(-S / k),
    "beverton_holt": lambda S, k: S / (1 + S / k),
}


def simulated(name, sd, count=30, seed=1, scale=400.0):
    random = np.random.default_rng(seed)
    spawners = random.uniform(100, 1000, count)
    return Pairs(np.arange(count), spawners, 3 * SHAPES[name](spawners, scale) * np.exp(random.normal(0, sd, count)))


@given(st.sampled_from(CURVES), st.sampled_from(CURVES), st.integers(5, 40), st.integers(0, 10_000))
def test_no_scale_fits_a_resample_better(true, name, count, seed):
    pairs, chosen = simulated(true, 0.5, count, seed), np.random.default_rng(seed).integers(count, size=(1, count))
    fit, S, R = likeliest(pairs, [name], chosen), pairs.spawners[chosen[0]], pairs.recruits[chosen[0]]
    scales = np.geomspace(pairs.spawners.min() / 50, pairs.spawners.max() * 100, 3000)[:, None]
    assert fit.sd[0] <= np.log(R / SHAPES[name](S, scales)).std(axis=1, ddof=1).min() + 1e-9
    residuals = np.log(R / (fit.slope[0] * SHAPES[name](S, fit.scale[0])))
    assert [residuals.mean(), residuals.std(ddof=1)] == pytest.approx([0, fit.sd[0]], abs=1e-9)


@pytest.mark.parametrize("name", CURVES)
def test_nearly_exact_pairs_give_their_own_curve_in_every_draw(name):
    curves = bootstrap(simulated(name, 1e-3), CURVES, 50, seed=1)
    assert set(curves.name) == {name}
    np.testing.assert_allclose([curves.slope / 3, curves.scale / 400], 1, rtol=0.02)


def test_the_spread_of_the_draws_is_that_of_the_estimate():
    # Above its break a hockey stick is a mean, whose standard error is known.
    pairs = simulated("hockey_stick", 0.4, count=100, scale=50.0)
    levels = np.log(bootstrap(pairs, ["hockey_stick"], 1000, seed=1).median(np.array([2000.0])))
    assert levels.std() == pytest.approx(np.log(pairs.recruits).std() / 10, rel=0.15)


def test_autocorrelation_is_that_of_the_years_in_order():
    pairs, errors = simulated("ricker", 0, count=600), np.random.default_rng(2).normal(0, 0.3, 600)
    for year in range(1, 600):
        errors[year] += 0.7 * errors[year - 1]
    curves = bootstrap(Pairs(pairs.years, pairs.spawners, pairs.recruits * np.exp(errors)), ["ricker"], 20, seed=1)
    np.testing.assert_allclose(curves.autocorrelation, 0.7, atol=0.07)


def test_more_draws_leave_the_first_as_they_were():
    few, many = (bootstrap(simulated("ricker", 0.5), CURVES, draws, seed=3) for draws in (10, 60))
    assert few.scale.tolist() == many.scale[:10].tolist() and len(set(many.name)) == 3


def test_a_straight_line_levels_off_at_the_last_of_the_data_with_a_warning():
    spawners = np.linspace(100, 1000, 20)
    pairs = Pairs(np.arange(20), spawners, spawners**1.2)
    curves = bootstrap(pairs, ["ricker", "beverton_holt"], 20, seed=1)
    assert set(curves.name) == {"hockey_stick"} and set(curves.scale) == {1000}
    assert "In 100% of draws recruits rise in a straight line" in described(curves, pairs)[1][0]


def test_names_and_too_few_pairs():
    assert curve_names("mix") == CURVES and curve_names("ricker, hockey_stick") == ("hockey_stick", "ricker")
    for names in ("riker", ",", []):
        with pytest.raises(mse.InputError, match="Unknown stock-recruit curve"):
            curve_names(names)
    with pytest.raises(mse.InputError, match="needs 5 years"):
        likeliest(simulated("ricker", 0.1, count=4), CURVES)
    with pytest.raises(mse.InputError, match="SSB is the same"):
        bootstrap(Pairs(np.arange(9), np.ones(9), np.arange(1.0, 10)), CURVES, 20, seed=1)

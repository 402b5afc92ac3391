"""TACs, efforts, F and closures over seasons and areas."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mse
from tests.operating_models.age_structured.divided_stock import AREAS, build, effort, mixed, project, tac, undivided

EQUATIONS = ("baranov", "harvest_rate")
SEASONS = {"season": ["spring", "autumn"]}


@cache
def mixed_model(equation, roll_over=False):
    return build(mixed(0), catch_equation=equation, roll_over=roll_over)


@given(st.integers(0, 10**6), st.sampled_from(EQUATIONS), st.booleans())
def test_each_fleet_meets_its_tac_or_the_year_is_flagged(seed, equation, roll_over):
    random = np.random.default_rng(seed)
    tonnes, closed = 10 ** random.uniform(-3, 4, (2, 40)), random.uniform(size=(3, 3, 40)) < random.uniform()
    tonnes[:, 0], tonnes[:, 1] = 1e200, 0
    (truth,) = project(mixed_model(equation, roll_over), mse.Fishing(tonnes, closed=closed), 40)
    assert_array_equal(truth.shortfall, (truth.catch < tonnes * (1 - 1e-8)).any(axis=0))
    assert (truth.catch <= tonnes * (1 + 1e-8)).all()
    assert_allclose(truth.stocks.catch.sum(axis=0), truth.catch.sum(axis=0), 1e-12, 1e-100)


@pytest.mark.parametrize("equation", EQUATIONS)
def test_one_fleet_meets_its_tac_while_another_fishes_by_effort(equation):
    model = mixed_model(equation)
    (both,) = project(
        model, mse.Fishing(np.array([[0, 300], [np.nan] * 2]), np.array([[np.nan] * 2, [2, 2]])), 2, noise=False
    )
    (alone,) = project(model, effort(0, 2), noise=False)
    assert_allclose(both.catch[0], [0, 300], 1e-8)
    assert both.catch[1, 0] == pytest.approx(alone.catch[1, 0], 1e-12)
    assert both.catch[1, 1] < alone.catch[1, 0]


@pytest.mark.parametrize("equation", EQUATIONS)
@pytest.mark.parametrize("stock", ["large", "small", None])
def test_the_f_asked_of_a_stock_is_the_f_it_gets(equation, stock):
    wanted, closed = np.array([0, 1e-6, 0.1, 0.3, 0.2, 50]), np.zeros((3, 3, 6), bool)
    closed[1, :, 4] = True
    (truth,) = project(mixed_model(equation), mse.Fishing(fishing_mortality=wanted, stock=stock, closed=closed), 6)
    found = truth.stocks.fishing_mortality[["large", "small"].index(stock)] if stock else truth.fishing_mortality
    assert_allclose(found[:-1], wanted[:-1], 1e-9)
    assert 0.5 < found[-1] < 6
    assert truth.shortfall.tolist() == [False] * 5 + [True]


def test_an_unknown_stock_and_a_misshapen_closure_are_refused():
    with pytest.raises(mse.InputError, match="Did you mean 'small'"):
        project(mixed_model("baranov"), mse.Fishing(fishing_mortality=np.ones(1), stock="smal"))
    with pytest.raises(mse.InputError, match=r"\(3, 3, 1\)"):
        project(mixed_model("baranov"), tac(1, 1, closed=np.zeros((3, 2, 1), bool)))


def test_a_tac_is_spread_by_its_shares():
    shares = np.array([[0.1, 0.2], [0.3, 0.4]])
    arrays = undivided(AREAS | SEASONS, tac_share=(("season", "area"), shares), catch=("fleet", [100.0, 50]))
    assert_allclose(build(arrays).replay()["seasonal_catch"][-1], [100 * shares, 50 * shares])
    assert_allclose(build(arrays).stock.grounds.shares, [shares, shares])


def test_a_closure_displaces_catch_and_effort_to_open_grounds():
    lengths, closed = ("season", [0.25, 0.75]), np.array([[True, False], [False, False]])[:, :, None]
    arrays = undivided(AREAS | SEASONS, season_length=lengths, fishing_pattern=0.07, tac_share=("area", [0.5, 0.5]))
    # The closure holds an eighth of the fishing, so what is left grows by 8 / 7.
    moved = arrays.assign(
        fishing_pattern=(("season", "area"), [[0, 0.08], [0.08, 0.08]]),
        tac_share=(("season", "area"), np.array([[0, 1], [3, 3]]) / 7),
    )
    for control, level in ((tac, 200), (effort, 1.5)):
        (found,) = project(build(arrays, initial_f=0), control(level, level, closed=closed))
        (expected,) = project(build(moved, initial_f=0), control(level, level))
        assert_allclose(found.catch, expected.catch, 1e-8)
        assert_allclose(found.fishing_mortality, expected.fishing_mortality, 1e-8)
        assert not found.shortfall.any()


@pytest.mark.parametrize(("control", "level"), [(tac, 50), (effort, 1)])
def test_a_fleet_with_nowhere_open_falls_short(control, level):
    model = build(undivided(AREAS, fleet_area=("fleet", ["north", ""])))
    closed = np.array([[[True, False], [False, False]]])
    (truth,) = project(model, control(level, level, size=2, closed=closed), 2)
    assert (truth.catch > 0).tolist() == [[False, True], [True, True]]
    assert truth.shortfall.tolist() == [True, False]
    assert not project(model, control(0, level, size=2, closed=closed), 2)[0].shortfall.any()


@pytest.mark.parametrize("equation", EQUATIONS)
@pytest.mark.parametrize(("empty", "rolled"), [("spring", 100), ("autumn", 50)])
def test_a_shortfall_rolls_on_to_later_seasons_only(equation, empty, rolled):
    arrays = undivided(SEASONS, tac_share=("season", [0.5, 0.5]))
    arrays["selectivity"] = arrays.selectivity * (arrays.season != empty)
    for roll_over, expected in ((False, 50), (True, rolled)):
        last = project(build(arrays, roll_over=roll_over, catch_equation=equation), tac(100, 0), years=2)[-1]
        assert_allclose(last.catch[:, 0], [expected, 0], 1e-8)
        assert last.shortfall == (expected < 100)


def test_the_cap_is_a_rate_per_year_in_each_season():
    arrays = undivided(SEASONS, season_length=("season", [0.2, 0.8]), tac_share=("season", [1, 0]))
    (truth,) = project(build(arrays, max_f=2), tac(1e9, 0))
    assert truth.fishing_mortality == pytest.approx(2 * 0.2)
    assert truth.shortfall

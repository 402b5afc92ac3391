"""What must hold of seasons, areas, groups and stocks, whatever the numbers."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mse
from tests.operating_models.age_structured import plain_stock
from tests.operating_models.age_structured.divided_stock import (
    AREAS,
    block_of,
    build,
    effort,
    mixed,
    project,
    series,
    tac,
    undivided,
)

TOTALS = ("biomass", "depletion", "catch", "recruitment", "fishing_mortality", "index")
EQUATIONS = ("baranov", "harvest_rate")
TWO_STOCKS = {"stock": ["large", "small"]}


def assert_alike(one, other, fishing, rtol=1e-12):
    for name, value in vars(one.stock.reference).items():
        assert value == pytest.approx(getattr(other.stock.reference, name), 1e-6), name
    first, second = (project(each, fishing, 3, 12, recruitment_failure={2023: 0}) for each in (one, other))
    for name in TOTALS:
        assert_allclose(series(first, name), series(second, name), rtol, err_msg=name)


def test_one_of_each_is_the_specified_stock():
    specified = plain_stock.specified().condition()
    arrays = undivided(
        {"fleet": ["boats"]},
        maturity=("age", plain_stock.MATURITY),
        selectivity=("age", plain_stock.SELECTIVITY),
        fishing_pattern=specified.past.fishing_mortality[0, 0],
        r0=plain_stock.R0,
        recruitment_sd=specified.recruitment.sd,
        index_selectivity=("age", plain_stock.MATURITY),
        observed_index=(("year", "index"), np.ones((5, 1))),
    )
    assert_alike(build(arrays), specified, tac(900, size=3), 1e-10)


@pytest.mark.parametrize("equation", EQUATIONS)
@pytest.mark.parametrize("split", ["effort", "catch"])
@pytest.mark.parametrize(("fishing", "rtol"), [(effort(2, 0.5, size=3), 1e-12), (tac(500, 200, size=3), 1e-7)])
def test_identical_areas_and_groups_give_the_plain_model(equation, split, fishing, rtol):
    divided = undivided(AREAS | {"group": [1, 2]}, movement=(("area", "to_area"), [[0.7, 0.3], [0.3, 0.7]]))
    models = [build(each, catch_equation=equation, msy_split=split, f_ages=(1, 4)) for each in (divided, undivided())]
    assert_alike(*models, fishing, rtol)


@pytest.mark.parametrize("lengths", [[0.25] * 4, [0.1, 0.4, 0.3, 0.2]])
def test_seasons_under_constant_f_give_the_plain_model(lengths):
    times = {"spawning_season": 3, "spawning_time": 0.1 / lengths[2], "index_season": 2, "index_time": 1.0}
    seasonal = undivided({"season": [1, 2, 3, 4]}, season_length=("season", lengths), **times)
    assert_alike(build(seasonal), build(undivided(spawning_time=0.6, index_time=0.5)), effort(2, 0.5, size=3))


@pytest.mark.parametrize("equation", EQUATIONS)
def test_unmixed_stocks_are_two_separate_runs(equation):
    random = np.random.default_rng(1)
    arrays = undivided(
        AREAS | TWO_STOCKS,
        r0=("stock", [1000.0, 100]),
        natural_mortality=("stock", [0.2, 0.35]),
        curve=("stock", ["beverton_holt", "ricker"]),
        recruitment_lag=("stock", [0, 2]),
        recruit_share=(("stock", "area"), np.eye(2)),
        fleet_area=("fleet", AREAS["area"]),
        future_recruitment_deviation=(("replicate", "future_year", "stock"), random.normal(0, 0.5, (3, 12, 2))),
    )
    both, tonnes = build(arrays, catch_equation=equation), (700, 25)
    together = project(both, tac(*tonnes, size=3), 3, 12)
    for i, name in enumerate(TWO_STOCKS["stock"]):
        own = arrays.drop_vars(["fleet_area", "recruit_share", *AREAS]).isel(stock=i, fleet=i)
        alone = build(own, catch_equation=equation)
        assert both.stock.stocks[name].reference.medians() == pytest.approx(alone.stock.reference.medians(), 1e-6)
        assert_allclose(both.stock.stocks[name].depletion, alone.stock.past["depletion"], 1e-10)
        apart = project(alone, tac(tonnes[i], size=3), 3, 12)
        for key in TOTALS[:-1]:
            assert_allclose(series(together, key, True)[:, i], series(apart, key).reshape(12, 3), 1e-9, err_msg=key)


@settings(max_examples=5)
@given(st.integers(0, 10**6))
def test_movement_conserves_fish(seed):
    arrays = mixed(seed, natural_mortality=0.3, recruits_follow_spawners=False)
    staying, moving = (
        build(each, initial_f=0).replay()["seasonal_numbers"] for each in (arrays.drop_vars("movement"), arrays)
    )
    assert not np.allclose(moving, staying)
    assert_allclose(moving.sum(axis=2), staying.sum(axis=2), 1e-12)


def test_fish_move_from_area_to_to_area_at_the_end_of_the_season():
    movement = xr.DataArray([np.eye(2), [[0.75, 0.25], [0, 1]]], dims=["season", "area", "to_area"])
    numbers = (("area", "age"), [[0, 0, 100, 0, 0, 0], [0] * 6])
    arrays = undivided(AREAS | {"season": [1, 2]}, movement=movement, numbers=numbers, fishing_mortality=0.0)
    found = build(arrays).replay()["seasonal_numbers"][:, :, :, 0, 0, 0]
    assert_allclose(found[0, 1, :, 2], [100 * np.exp(-0.1), 0])
    assert_allclose(found[1, 0, :, 3], np.array([75, 25]) * np.exp(-0.2))


@pytest.mark.parametrize(("equation", "f_ages"), [("baranov", None), ("harvest_rate", (2, 5))])
def test_reference_points_are_where_a_long_projection_settles(equation, f_ages):
    model = build(mixed(1), catch_equation=equation, f_ages=f_ages)
    for i, name in enumerate(["large", "small", None]):
        points = (model.stock.stocks[name] if name else model.stock).reference
        # The pattern is that of an effort of 1, so efforts serve to hold the multiplier still.
        multiplier = (model.optima[i].f_pattern * points.F_MSY / model.present.fishing_mortality).mean()
        levels = multiplier * np.array([0, 0.97, 1, 1.03])
        last = project(model, mse.Fishing(effort=np.array([levels, levels])), 4, 600, noise=False)[-1]
        biomass, catch, f, depletion = (
            getattr(last.stocks, key)[i] if name else np.atleast_2d(getattr(last, key)).sum(axis=0)
            for key in ("biomass", "catch", "fishing_mortality", "depletion")
        )
        assert_allclose([biomass[0], catch[2], biomass[2], f[2]], list(vars(points).values()), 1e-6)
        assert depletion[0] == pytest.approx(1, 1e-6)
        assert catch.argmax() == 2
    assert sum("one multiplier" in note for note in replace(model).stock.fit.notes) == 1


def test_the_cap_warning_names_the_stock():
    late = np.array([0, 0, 0, 0, 0.5, 1])
    arrays = undivided(TWO_STOCKS, selectivity=(("stock", "age"), [np.ones(6), late]), natural_mortality=0.5)
    warnings = build(arrays).stock.fit.warnings
    assert any("highest F allowed (3) for stock 'small'" in text for text in warnings)
    assert not any("'large'" in text for text in warnings)


def test_a_trace_of_the_catch_at_its_cap_does_not_hold_msy_back():
    arrays = undivided(AREAS, recruit_share=("area", [1 - 1e-5, 1e-5]), fishing_pattern=("area", [0.01, 1.4]))
    found, expected = build(arrays).stock, build(undivided(fishing_pattern=0.01)).stock
    assert found.reference.medians() == pytest.approx(expected.reference.medians(), 1e-3)
    assert not found.fit.warnings


def test_shares_of_the_catch_that_cannot_be_held_at_msy_are_refused():
    arrays = undivided(AREAS, recruit_share=("area", [1, 0]), tac_share=("area", [0.8, 0.2]))
    with pytest.raises(mse.InputError, match=r"cannot take its share.*area 'south'"):
        build(arrays, msy_split="catch")


def test_a_stocks_f_is_its_catch_over_its_mean_numbers():
    arrays = undivided(
        AREAS,
        selectivity=1.0,
        recruit_share=("area", [0.25, 0.75]),
        fleet_area=("fleet", AREAS["area"]),
        fishing_pattern=("fleet", [0.5, 0.1]),
    )
    f = np.array([0.5, 0.1])
    mean_numbers = np.array([0.25, 0.75]) * (1 - np.exp(-0.2 - f)) / (0.2 + f)
    found = build(arrays, f_ages=(1, 1)).replay()["fishing_mortality"]
    assert_allclose(found, f @ mean_numbers / mean_numbers.sum(), 1e-10)


@pytest.mark.parametrize("equation", EQUATIONS)
def test_dynamic_b0_is_the_stock_that_was_never_fished(equation):
    deviations = (("year", "stock"), np.random.default_rng(2).normal(0, 0.5, (5, 2)))
    arrays = mixed(2, recruitment_deviation=deviations, recruit_share_sd=0.4, recruitment_autocorrelation=0.5)
    fished, never = (build(arrays, initial_f=f, catch_equation=equation) for f in (0.2, 0))
    expected = series(project(never, effort(0, 0, size=3), 3, 8), "biomass", True)
    nothing = mse.Fishing(fishing_mortality=np.zeros(3))
    assert_allclose(series(project(fished, nothing, 3, 8, unfished=True), "biomass", True), expected, 1e-7)
    assert (series(project(fished, nothing, 3, 1), "biomass", True) < 0.9 * expected[0]).all()


@pytest.mark.parametrize("start", ["numbers", "equilibrium"])
def test_a_stock_that_was_never_fished_is_at_its_dynamic_b0(start):
    arrays = mixed(6, fishing_mortality=0.0, spawners_per_recruit=4.0)
    if start == "numbers":
        numbers = xr.ones_like(arrays.movement.isel(season=0, to_area=0, drop=True) * arrays.sex_ratio) * 20
        arrays = arrays.assign(numbers=numbers, unfished_numbers=numbers)
    found, expected = (project(build(arrays), effort(0, 0), years=3, unfished=each) for each in (True, False))
    assert_allclose(series(found, "biomass", True), series(expected, "biomass", True), 1e-12)


@pytest.mark.parametrize("equation", EQUATIONS)
def test_collapse_and_an_empty_area_give_no_nan(equation):
    arrays = mixed(3, selectivity=1.0, recruitment_lag=("stock", [0, 1]))
    arrays["movement"] = arrays.movement * 0 + xr.DataArray([0.5, 0.5, 0], dims="to_area")
    arrays["recruit_share"] = (("stock", "area"), [[0.5, 0.5, 0], [1, 0, 0]])
    arrays["tac_share"] = ("area", [0.4, 0.4, 0.2])
    model = build(arrays, catch_equation=equation)
    for stress in ({}, {"regime_shift": {2021: 0}}):
        truths = project(model, tac(1e9, 1e9, size=2), 2, 500, **stress)
        assert all((series(truths, name) >= 0).all() for name in TOTALS)
        assert all((series(truths, name, True) >= 0).all() for name in TOTALS[:-1])
        assert series(truths, "shortfall").all()
        assert truths[-1].stocks.depletion.max() < 1e-6


def test_no_replicate_depends_on_its_neighbours():
    arrays = mixed(4, recruitment_lag=("stock", [0, 1]), recruit_share_sd=0.3, recruitment_correlation=0.5)
    model, random = build(arrays, roll_over=True), np.random.default_rng(4)
    controls = {"tac": 10 ** random.uniform(0, 3.5, (2, 37)), "fishing_mortality": random.uniform(0, 1, 37)}
    closed = random.uniform(size=(3, 3, 37)) < 0.3
    for name, values in controls.items():
        together = project(model, mse.Fishing(**{name: values}, closed=closed), 37, 3)[-1]
        for size in (1, 2, 17):
            others = np.where(np.arange(size) == size - 1, values[..., :size], 0.05)
            alone = project(model, mse.Fishing(**{name: others}, closed=closed[..., :size]), size, 3)[-1]
            for key in TOTALS:
                assert_array_equal(getattr(alone, key)[..., -1], getattr(together, key)[..., size - 1])


def test_each_replicate_takes_its_own_draw():
    arrays = mixed(5, tac_share=("area", [0.5, 0.3, 0.2]))
    for name, factors in {"natural_mortality": [1, 1.3], "r0": [1, 2], "fishing_pattern": [1, 0.5]}.items():
        arrays[name] = arrays[name] * xr.DataArray(factors, dims="draw")
    both, alone = build(arrays), [build(arrays.isel(draw=draw)) for draw in range(2)]
    draws = block_of(both, 20).draw
    assert 8 <= draws.sum() <= 12
    for unfished in (False, True):
        mixed_draws, *apart = (
            project(each, tac(200, 100, size=20), 20, 4, unfished=unfished) for each in (both, *alone)
        )
        for name in TOTALS:
            assert_allclose(series(mixed_draws, name), np.choose(draws, [series(each, name) for each in apart]), 1e-7)
    assert_allclose(both.stock.stocks["small"].reference.MSY, [m.stock.stocks["small"].reference.MSY for m in alone])

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mse
from operating_models import from_arrays
from tests.operating_models.age_structured.divided_stock import (
    AREAS,
    MATURITY,
    WEIGHT,
    YEARS,
    build,
    effort,
    mixed,
    project,
    series,
    undivided,
)
from tests.operating_models.age_structured.plain_stock import per_recruit

STOCKS = {"stock": ["large", "small"]}


@settings(max_examples=4)
@given(st.randoms(use_true_random=True))
def test_the_order_of_dimensions_and_labels_does_not_matter(random):
    arrays = mixed(0, recruitment_correlation=0.4, recruit_share_sd=0.3, catch=("fleet", [200.0, 100]))
    shuffled = arrays.isel({name: random.sample(range(size), size) for name, size in arrays.sizes.items()})
    shuffled = shuffled.transpose(*random.sample(list(arrays.dims), len(arrays.dims)))
    found = []
    for each in (arrays, shuffled):
        model = build(each)
        last = project(model, effort(2, 2, size=2), 2, 3)[-1]
        rows = (
            (model.stock.stocks, last.stocks.biomass),
            (model.data.fleets, last.catch),
            (model.data.series, last.index),
        )
        found.append({name: row[1] for names, values in rows for name, row in zip(names, values, strict=True)})
    assert found[0] == pytest.approx(found[1], 1e-9)


@pytest.mark.parametrize("initial_f", [0.25, {"small": 0.25}])
def test_a_stock_with_no_history_starts_and_stays_in_equilibrium(initial_f):
    model = build(mixed(1), initial_f=initial_f)
    past, (first,) = model.replay(), project(model, effort(1, 1), noise=False)
    f = past["fishing_mortality"] if initial_f == 0.25 else past["stock_fishing_mortality"][:, 1]
    assert_allclose(f, 0.25, 1e-7)
    assert_allclose(past["stock_biomass"], np.tile(first.stocks.biomass.T, (5, 1)), 1e-7)
    assert_allclose(model.data.catch, np.tile(first.catch.T, (5, 1)), 1e-7)
    assert_allclose(model.data.index, np.tile(first.index.T, (5, 1)), 1e-7)
    assert_allclose(model.stock.effort, 1)
    assert not model.stock.fit.warnings


def test_a_history_under_its_catches_gives_back_its_f():
    f = xr.DataArray(np.random.default_rng(0).uniform(0, 0.3, (5, 2, 3, 3)), dims=["year", "fleet", "season", "area"])
    f[3:, 1] = 0
    arrays = mixed(2, fishing_pattern=None, recruitment_deviation=("year", [0, 0.3, -0.5, 0.2, 0.1]))
    by_f = build(arrays.assign(fishing_mortality=f))
    catch = by_f.replay(by="fishing_mortality")["seasonal_catch"]
    by_catch = build(arrays.assign(catch=f.copy(data=catch)))
    assert_allclose(by_catch.past.fishing_mortality, f, 1e-9)
    assert_allclose(by_catch.present.numbers, by_f.present.numbers, 1e-9)
    assert_allclose(by_f.data.catch, catch.sum(axis=(2, 3)))
    assert by_f.stock.retired == ("line",)
    assert_allclose(by_f.stock.effort[[4, 2], [0, 1]], 1)
    assert_allclose(by_f.stock.grounds.shares[1], catch[2, 1] / catch[2, 1].sum())
    assert any("starts from an unfished stock in 2016" in note for note in by_f.fit.notes)


def test_a_projection_goes_on_as_a_longer_history_would():
    arrays = mixed(3, fishing_mortality=mixed(3).fishing_pattern)
    longer = from_arrays(arrays, years=range(2016, 2025)).replay()
    truths = project(build(arrays), effort(1, 1), years=4, noise=False)
    assert_allclose(series(truths, "biomass", True)[..., 0], longer["stock_biomass"][5:], 1e-10)


def test_biology_and_curves_vary_by_year_and_projection_takes_the_last_or_the_future():
    arrays = undivided(maturity=("age", [0, 0, 1, 1, 1, 1]), steepness=1.0, r0=("year", [1, 1, 2, 2, 3.0]))
    arrays["weight"] = arrays.weight * xr.DataArray([2, 1, 1, 1, 1], dims="year")
    for future, r0 in (({}, 3), ({"future_r0": 5.0}, 5)):
        model = build(arrays.assign(future), initial_f=0)
        assert_allclose(model.replay()["recruitment"], [1, 1, 2, 2, 3])
        assert pytest.approx(r0 * per_recruit(0)[0]) == model.stock.reference.B0
        assert_allclose(model.stock.past["depletion"][:3], [2, 1, 0.5])


def test_given_numbers_are_kept_wherever_recruits_settle():
    numbers = np.arange(1.0, 13).reshape(2, 6)
    arrays = undivided(AREAS, numbers=(("area", "age"), numbers), recruit_share=("area", [1, 0]), fishing_mortality=0.1)
    past = build(arrays).replay()
    assert_allclose(past["seasonal_numbers"][0, 0, :, 0, 0, 0], numbers)
    assert past["recruitment"][0] == 1 + 7
    (first,) = project(build(arrays.assign(present_numbers=arrays.numbers)), effort(0, 0))
    assert first.biomass == pytest.approx(numbers.sum(axis=0) @ (WEIGHT * MATURITY))


def test_catchability_carries_the_observed_indices_on():
    model = build(undivided(observed_index=(("year", "index"), [[2], [np.nan], [8], [np.nan], [4]])))
    assert_allclose(model.data.index[:, 0], [2, np.nan, 8, np.nan, 4])
    assert project(model, effort(1, 1), noise=False)[0].index == pytest.approx(4)


def test_an_index_sees_its_own_stock_area_and_time():
    model = build(mixed(4, index_weight=1.0, natural_mortality=0.3, index_time=("index", [0, 0.4])), initial_f=0)
    numbers = model.replay()["seasonal_numbers"][0]
    assert_allclose(model.data.index[0], [numbers[1].sum(), numbers[2, 1, 1].sum() * np.exp(-0.3 * 0.3 * 0.4)])


def test_quotas_take_stated_shares_or_those_of_the_last_catch():
    arrays = undivided(catch=("fleet", [30.0, 10])).drop_vars(["index", "index_sd"])
    assert build(arrays, quotas={"all": ["line", "trawl"]}).stock.quotas == {"all": {"line": 0.25, "trawl": 0.75}}
    assert build(arrays, quotas={"hooks": {"line": 1}}).stock.quotas == {"hooks": {"line": 1}}


def test_fleets_that_have_yet_to_fish_share_by_their_pattern():
    model = build(undivided(selectivity=1.0), initial_f=0, quotas={"all": ["trawl", "line"]})
    assert model.stock.shares == model.stock.quotas["all"] == pytest.approx({"trawl": 0.75, "line": 0.25})


def test_a_past_catch_that_cannot_be_taken_is_a_warning():
    arrays = undivided(AREAS, recruit_share=("area", [1, 0]), catch=(("year", "fleet"), [[0, 0]] * 4 + [[50, 50]]))
    assert "catch of 2020 could not be taken in full: up to 50%" in build(arrays).stock.fit.warnings[0]


@pytest.mark.parametrize(
    ("coords", "variables", "message"),
    [
        (AREAS, {"movement": (("area", "to_area"), [[0.9, 0.1], [0.2, 0.7]])}, "sums to 0.9 at area 'south'"),
        (AREAS, {"movement": ("area", [0.5, 0.5])}, "needs the dimension 'to_area'"),
        (AREAS | {"to_area": ["north", "sooth"]}, {}, "Did you mean 'south'"),
        (AREAS, {"fleet_area": ("fleet", ["north", "west"])}, "of fleet 'line': Unknown area 'west'"),
        (AREAS, {"fleet_area": "north", "catch": (("fleet", "area"), np.ones((2, 2)))}, "outside that fleet's"),
        (AREAS, {"recruit_share": ("area", [1, 1])}, "recruit_share must sum to 1 over area; it sums to 2"),
        (AREAS, {"tac_share": ("area", [0.5, 0.4])}, "tac_share must sum to 1"),
        (AREAS, {"numbers": ("age", np.ones(6)), "fishing_mortality": 0.1}, "numbers needs the dimension 'area'"),
        (AREAS, {"natural_mortality": ("area", [0.1, 0.2])}, "cannot vary by area"),
        ({"areas": ["a", "b"]}, {}, "dimension 'areas'. Did you mean 'area'"),
        ({}, {"stepness": 0.7}, "Did you mean 'steepness'"),
        ({"fleet_aera": ("fleet", ["a", "b"])}, {}, "Did you mean 'fleet_area'"),
        ({}, {"r0": None}, "needs a variable 'r0'"),
        ({}, {"r0": ("stock", [1, 2])}, "'stock' needs labels"),
        ({}, {"weight": ("age", [1, 2, np.nan, 4, 5, 6])}, "weight is NaN at age '3'"),
        ({}, {"weight": "heavy"}, "must hold numbers"),
        ({}, {"maturity": 50}, "maturity is 50; it must be from 0 to 1"),
        ({}, {"maturity": 0}, "never spawns"),
        ({}, {"fecundity": 1.0}, "not both"),
        ({}, {"catch": 10.0}, "catch needs the dimension 'fleet'"),
        ({}, {"fishing_pattern": None}, "needs a fishing_pattern"),
        ({}, {"fishing_pattern": 1.4}, "dies out at this fishing"),
        ({}, {"fishing_mortality": 4.0}, "In 2016 the F of fleet 'trawl'.*max_f=3"),
        ({}, {"recruitment_lag": 1.5}, "whole number"),
        ({"age": [1, 2, 3, 4, 5, 7]}, {}, "consecutive"),
        ({"fleet": ["line", "line"]}, {}, "more than once"),
        ({"season": [1, 2]}, {"season_length": ("season", [6, 6])}, "season_length is 6"),
        ({"season": [1, 2]}, {"season_length": 0.4}, "sums to 0.8"),
        ({"season": [1, 2]}, {"spawning_season": 0}, "Unknown season '0'"),
        (STOCKS, {"steepness": ("stock", [0.7, 0.1])}, "Stock 'small': The steepness"),
        (STOCKS, {"selectivity": ("stock", [1, 0])}, "No fleet fishes stock 'small'"),
        ({"stock": list("abc")}, {"recruitment_correlation": -0.9}, "No stocks can have these correlations"),
        ({"future_year": [2022]}, {"future_recruitment_deviation": ("future_year", [0.0])}, "must start in 2021"),
    ],
)
def test_bad_arrays_are_refused_by_name(coords, variables, message):
    with pytest.raises(mse.InputError, match=message):
        build(undivided(coords, **variables))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"years": None}, "Which are the past years"),
        ({"years": 10}, "must list the past years"),
        ({"quotas": {"all": ["trawl", "lines"]}}, "Did you mean 'line'"),
        ({"quotas": {"a": ["trawl"], "b": ["trawl"]}}, "in quotas 'a' and 'b'"),
        ({"initial_f": 9}, "at most 3"),
        ({"initial_f": {"big": 0.1}}, "Unknown stock 'big'"),
        ({"f_ages": 3}, "must be .first, last"),
        ({"msy_split": "catch"}, "With several stocks"),
    ],
)
def test_bad_keywords_are_refused(keywords, message):
    with pytest.raises(mse.InputError, match=message):
        from_arrays(undivided(STOCKS), **{"years": YEARS} | keywords)

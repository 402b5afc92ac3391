"""The recruitment of several stocks, and where it settles."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from tests.operating_models.age_structured.divided_stock import AREAS, build, effort, project, series, undivided

STOCKS = {"stock": ["a", "b", "c"], "other_stock": ["a", "b", "c"]}
FIRST_AGE = {"index_selectivity": ("age", [1, 0, 0, 0, 0, 0]), "index_weight": 1.0}
BY_AREA = {"index_area": ("index", AREAS["area"]), **FIRST_AGE}


def test_stocks_have_their_own_sd_and_autocorrelation_and_correlated_innovations():
    correlation = np.array([[1, 0.7, -0.3], [0.7, 1, 0], [-0.3, 0, 1]])
    sd, rho = np.array([[0.3], [0.6], [0.5]]), np.array([[0], [0.7], [0.4]])
    arrays = undivided(
        STOCKS,
        steepness=1.0,
        recruitment_sd=("stock", sd[:, 0]),
        recruitment_autocorrelation=("stock", rho[:, 0]),
        recruitment_correlation=(("stock", "other_stock"), correlation),
    )
    recruits = series(project(build(arrays), effort(1, 1, size=8000), 8000, 2), "recruitment", True) / 1000
    errors = np.log(recruits) + sd**2 / 2
    assert_allclose(recruits.mean(axis=2), 1, 0.03)
    assert_allclose(errors.std(axis=2), [sd[:, 0]] * 2, 0.03)
    innovations = errors[1] - rho * errors[0]
    assert_allclose(innovations.std(axis=1, keepdims=True), sd * np.sqrt(1 - rho**2), 0.03)
    assert_allclose(np.corrcoef(innovations), correlation, atol=0.03)


def test_the_series_goes_on_from_each_stocks_last_deviation():
    past = (("year", "stock"), np.tile([0.5, -0.8, 0], (5, 1)))
    arrays = undivided(STOCKS, steepness=1.0, recruitment_autocorrelation=0.6, recruitment_deviation=past)
    (truth,) = project(build(arrays.assign(recruitment_correlation=0.5)), effort(1, 1, size=8000), 8000)
    errors = np.log(truth.stocks.recruitment / 1000) + 0.125
    assert_allclose(errors.mean(axis=1), [0.6 * 0.625, 0.6 * -0.675, 0], atol=0.02)
    assert_allclose(errors.std(axis=1), [0.4, 0.4, 0.5], 0.03)


def test_random_shares_move_recruits_and_keep_their_number():
    arrays = undivided(AREAS | {"index": AREAS["area"]}, recruit_share=("area", [0.2, 0.8]), **BY_AREA)
    fixed, random = (
        project(build(arrays.assign(recruit_share_sd=sd)), effort(1, 1, size=4000), 4000)[0] for sd in (0, 0.5)
    )
    assert_allclose(random.index.sum(axis=0), fixed.recruitment, 1e-12)
    odds = np.log(random.index[1] / random.index[0])
    assert odds.mean() == pytest.approx(np.log(4), abs=0.03)
    assert odds.std() == pytest.approx(0.5 * np.sqrt(2), abs=0.03)


def test_recruits_can_follow_their_parents():
    arrays = undivided(
        AREAS,
        recruit_share=("area", [0.2, 0.8]),
        recruits_follow_spawners=True,
        fishing_mortality=("area", [0.3, 0.05]),
        numbers=(("area", "age"), np.full((2, 6), 100.0)),
    )
    past = build(arrays).replay()
    weighted = past["area_biomass"][:-1, 0] * [0.2, 0.8]
    expected = past["recruitment"][1:, None] * weighted / weighted.sum(axis=1, keepdims=True)
    assert_allclose(past["seasonal_numbers"][1:, 0, :, 0, 0, 0, 0], expected)


def test_a_stress_multiplies_every_stocks_recruits():
    model = build(undivided(STOCKS))
    usual, failed = (project(model, effort(1, 1), **each)[0] for each in ({}, {"recruitment_failure": {2021: 0.25}}))
    assert_allclose(failed.stocks.recruitment, 0.25 * usual.stocks.recruitment)


def test_a_random_past_is_each_stocks_own():
    model = replace(build(undivided(STOCKS)), random_past=True)
    (truth,) = project(model, effort(1, 1, size=2000), 2000)
    assert_allclose(truth.stocks.biomass.mean(axis=1), model.past.biomass[-1], 0.03)
    assert_allclose(np.corrcoef(truth.stocks.biomass), np.eye(3), atol=0.08)


def test_supplied_deviations_are_used_as_given_and_never_stretched():
    errors = np.random.default_rng(0).normal(size=(2, 4, 3))
    arrays = undivided(
        {"future_year": [2021, 2022, 2023]},
        steepness=1.0,
        future_recruitment_deviation=(("replicate", "future_year"), errors[0]),
        future_index_deviation=(("replicate", "future_year"), errors[1]),
        **FIRST_AGE,
    )
    model = build(arrays)
    truths = project(model, effort(1, 1, size=4), 4, 3)
    assert_allclose(series(truths, "recruitment").T, 1000 * np.exp(errors[0]))
    assert_allclose(series(truths, "index")[:, 0].T, 1000 * np.exp(errors.sum(axis=0)))
    assert not model.stock.index_sd.any()
    for size, years, message in ((5, 3, "4 replicates"), (4, 4, "3 years")):
        with pytest.raises(mse.InputError, match=f"supplied for {message}"):
            project(model, effort(1, 1, size=size), size, years)
    shared = project(build(arrays.isel(replicate=1)), effort(1, 1, size=9), 9)[0]
    assert_allclose(shared.recruitment, 1000 * np.exp(errors[0, 1, 0]))

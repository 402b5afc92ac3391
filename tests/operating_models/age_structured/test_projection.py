"""Lags, regimes, caps and timing, each against a calculation by hand."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from operating_models import Recruitment
from procedures import NoFishing
from tests.operating_models.age_structured import plain_stock as plain
from tests.operating_models.age_structured.test_kernel import first_year, random_stock


def test_recruits_come_from_the_spawners_of_their_own_birth_year():
    model = random_stock(2, lag=3)
    model = replace(model, present=replace(model.present, spawners=np.array([200.0, 700, 1500])))
    results = plain.project(model, NoFishing(), years=6).isel(replicate=0)
    depletion = np.array([200, 700, 1500, *results.biomass.values[:3]]) / 2000
    assert_allclose(results.recruitment, 300 * 3.2 * depletion / (0.2 + 3 * depletion), 1e-6)


def test_a_regime_scales_recruits_and_the_b0_of_depletion_from_its_first_year():
    model = plain.specified(Recruitment(1.0)).condition()
    model = replace(model, recruitment=replace(model.recruitment, regimes={2022: 0.5, 2024: 2.0}))
    results, scale = plain.project(model, NoFishing(), years=4).isel(replicate=0), np.array([1, 0.5, 0.5, 2])
    assert_allclose(results.recruitment, plain.R0 * scale, 1e-6)
    assert_allclose(results.biomass / results.depletion, plain.B0 * scale, 1e-6)
    assert results.B0.item() == pytest.approx(2 * plain.B0)


def test_uncertain_ages_start_with_their_own_error():
    model = plain.specified().condition()
    model = replace(model, present=replace(model.present, numbers_sd=np.array([0, 0, 0.5, 0, 0, 0])))
    third_age = model.present.numbers[2] * plain.WEIGHT[2]
    biomass = plain.project(model, NoFishing(), 2000, years=1).biomass.values
    errors = np.log1p((biomass - 0.4 * plain.B0) / third_age)
    assert [errors.mean(), errors.std()] == pytest.approx([0, 0.5], abs=0.03)


@pytest.mark.parametrize("scale", [0.5, 2])
def test_the_cap_is_on_f_at_the_most_selected_age_whatever_the_scale_of_selectivity(scale):
    model = random_stock(1, fleets=1)
    model = replace(model, at_age=replace(model.at_age, selectivity=scale * model.at_age.selectivity))
    assert first_year(model, mse.Fishing(np.full((1, 1), 1e9)), 1)[1].fishing_mortality == pytest.approx(3)


def test_mean_f_includes_both_ends_of_its_ages():
    model = random_stock(1, f_ages=(2, 4))
    truth = first_year(model, mse.Fishing(effort=np.ones((3, 1))), 1)[1]
    assert truth.fishing_mortality == pytest.approx(0.1 * model.at_age.selectivity[:, 1:4].sum() / 3)


@pytest.mark.parametrize("spawning_time", [0.3, 0.5, 0.7])
def test_at_msy_fleets_keep_their_shares_of_the_catch_whenever_fish_spawn(spawning_time):
    shares = {"f0": 0.6, "f1": 0.3, "f2": 0.1}
    model = random_stock(4, spawning_time=spawning_time, catch_equation="harvest_rate", shares=shares)
    points = model.stock.reference
    state = model.start(mse.Block(mse.Stressed(model), range(1, 301), 1, noise=False))
    for year in range(1, 301):
        state, truth = model.step(state, year, mse.Fishing(fishing_mortality=np.full(1, points.F_MSY)))
    assert_allclose(truth.catch[:, 0], points.MSY * np.array([0.6, 0.3, 0.1]), 1e-6)
    assert truth.biomass == pytest.approx(points.B_MSY)

"""`regime_shift` and `recruitment_failure` through each kind of OM, against plain loops."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from operating_models.production.model import Production
from procedures import ConstantCatch, ConstantEffort
from tests import simulated
from tests.operating_models import test_two_season as seasons
from tests.operating_models.age_structured import plain_stock as plain

MULTIPLIERS = [1, 1, 0.5, 0.5, 0.5 * 0.2, 0.5, 1.3, 1.3, 1.3, 1.3]


def stressed_run(model, rule):
    first = int(model.stock.data.years[-1]) + 1
    om = mse.Stressed(model, regime_shift={first + 6: 1.3, first + 2: 0.5}, recruitment_failure={first + 4: 0.2})
    results = plain.project(om, rule, years=len(MULTIPLIERS)).isel(replicate=0)
    assert results.B_MSY.item() == pytest.approx(model.stock.reference.B_MSY)
    return results


def test_age_structured():
    model = plain.specified().condition()
    survival = np.exp(-plain.M - model.past.fishing_mortality[-1, 0] * plain.SELECTIVITY)
    numbers, biomass, recruits = model.present.numbers.copy(), [0.4 * plain.B0], []
    for multiplier in MULTIPLIERS:
        numbers[0] = multiplier * plain.R0 * simulated.recruits_over_r0("beverton_holt", biomass[-1] / plain.B0, 0.7)
        recruits.append(numbers[0])
        biomass.append(numbers @ (plain.MATURITY * plain.WEIGHT))
        left = numbers * survival
        numbers = np.array([0, *left[:-2], left[-2:].sum()])
    results = stressed_run(model, ConstantEffort(1))
    assert_allclose(results.recruitment, recruits, 1e-6)
    assert_allclose(results.depletion, np.array(biomass[1:]) / plain.B0, 1e-6)
    # The first recruits of the new regime mature two years on.
    lost = 0.5 * plain.R0 * math.exp(-2 * plain.M) * plain.WEIGHT[2]
    assert_allclose(results.dynamic_B0[:5], [plain.B0] * 4 + [plain.B0 - lost], 1e-6)


def test_production():
    data = mse.FisheryData([2019, 2020], ["boats"], np.full((2, 1), 50.0), (), np.empty((2, 0)))
    empty, start = np.empty(0), np.full(3, 500.0)
    model = Production(
        data=data, r=0.4, K=1000.0, shape=2, q=empty, index_sd=empty, biomass=start, process_errors=np.ones(2)
    )
    biomass = [500.0]
    for multiplier in MULTIPLIERS[:-1]:
        biomass.append(biomass[-1] + multiplier * 0.4 * biomass[-1] * (1 - biomass[-1] / 1000) - 60)
    assert_allclose(stressed_run(model, ConstantCatch(60)).biomass, biomass, 1e-6)


@seasons.both_forms
def test_two_season(form):
    model = seasons.known_model(form)
    biomass, last_f = [model.biomass[-1]], model.last_f
    pressure = seasons.Q[:4].reshape(2, 2) * [[360, 840], [50, 200]]
    for multiplier in MULTIPLIERS[:-1]:
        following, last_f, _, _ = seasons.papers_year(form, biomass[-1], last_f, pressure, multiplier)
        biomass.append(following)
    assert_allclose(stressed_run(model, ConstantEffort(1200)).biomass, biomass, 1e-6)

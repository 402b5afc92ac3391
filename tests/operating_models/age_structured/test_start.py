"""An OM starts where it was told to, and so does its unfished twin."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mse
from operating_models import (
    AgeAssessment,
    DoubleNormal,
    Index,
    LifeHistory,
    Logistic,
    Recruitment,
    load_model,
    save_model,
)
from procedures import ConstantEffort, NoFishing
from tests import simulated
from tests.operating_models.age_structured.plain_stock import B0, R0, per_recruit, project, specified


@given(
    curve=st.sampled_from(["beverton_holt", "ricker", "hockey_stick"]),
    steepness=st.floats(0.25, 1),
    depletion=st.floats(0.05, 1),
)
def test_a_specified_stock_starts_and_stays_at_its_depletion(curve, steepness, depletion):
    model = specified(Recruitment(steepness, curve=curve), depletion).condition()
    recruits = R0 * simulated.recruits_over_r0(curve, depletion, steepness)
    spawners, catch = per_recruit(model.past.fishing_mortality[-1, 0])
    assert recruits * spawners == pytest.approx(depletion * B0)
    assert_allclose(model.data.catch, recruits * catch, atol=1e-8)
    assert_allclose(model.replay(by="fishing_mortality")["biomass"], depletion * B0)


@pytest.mark.parametrize(("depletion", "below_break"), [(0.5, False), (0.3, True), (0.1, True)])
def test_a_hockey_stick_starts_below_its_break_and_says_so(depletion, below_break):
    model = specified(Recruitment(0.5, curve="hockey_stick"), depletion).condition()
    assert_allclose(project(model, ConstantEffort(1), years=5).depletion, depletion, 1e-6)
    assert any("break" in note for note in model.fit.notes) == below_break


def test_a_depletion_out_of_the_fleets_reach_is_refused():
    lowest = per_recruit(3)[0] * R0 / B0
    with pytest.raises(mse.InputError, match=f"cannot deplete the stock below {lowest:.3g}"):
        specified(Recruitment(1.0), 0.01).condition()


@pytest.mark.parametrize("past_years", [1, 10])
@pytest.mark.parametrize("random_past", [False, True])
def test_dynamic_b0_of_a_specified_stock_bears_no_mark_of_fishing(past_years, random_past):
    results = project(specified(depletion=0.2, past_years=past_years, random_past=random_past), ConstantEffort(1))
    assert_allclose(results.dynamic_B0, B0, 1e-6)


def test_dynamic_b0_follows_each_draws_own_r0_and_regime():
    model = specified(past_years=2).condition()
    curve = replace(model.recruitment, R0=R0 * np.array([1, 2]), B0=B0 * np.array([1, 2]), regimes={1900: 1.5})
    model = replace(model, recruitment=curve, draws=2)
    block = mse.Block(mse.Stressed(model), range(2021, 2022), 5, noise=False)
    truth = model.step(model.start_unfished(block), 2021, mse.Fishing(fishing_mortality=np.zeros(5)))[1]
    assert_allclose(truth.biomass, 1.5 * B0 * (1 + block.draw))


@pytest.fixture(scope="module")
def assessment():
    """Of a stock whose first twelve years of fishing are not in the data."""
    table = simulated.age_stock().table.iloc[12:]
    return AgeAssessment(
        mse.FisheryData(table.index, ["trawl", "nets"], table[["trawl", "nets"]], ["cpue"], table[["cpue"]]),
        LifeHistory(simulated.AGES, natural_mortality=0.25, maturity=simulated.MATURITY, weight=simulated.WEIGHT),
        recruitment=Recruitment(0.75, sd=0.8, autocorrelation=0.8),
        selectivity={"trawl": Logistic(3.5, 0.6), "nets": DoubleNormal(2.5, 1.5, 3)},
        indices={"cpue": Index("trawl", sd=0.1)},
        initial_ages=2,
    )


def test_dynamic_b0_of_a_fit_with_a_fished_start_is_its_b0(assessment):
    model = assessment.condition()
    assert model.past.biomass[0] < 0.8 * model.recruitment.B0
    assert_allclose(project(model, NoFishing()).dynamic_B0, model.recruitment.B0, 1e-6)


def test_autocorrelated_recruits_are_stationary_from_the_first_year():
    om = specified(Recruitment(1.0, sd=0.8, autocorrelation=0.8))
    ratio = project(om, NoFishing(), 8000, years=2).recruitment.values / R0
    assert_allclose(ratio.mean(axis=0), 1, atol=0.035)  # three standard errors
    assert_allclose(np.log(ratio).std(axis=0), 0.8, atol=0.02)
    assert_allclose(project(om, NoFishing(), 5, years=2).recruitment, R0 * ratio[:5], 1e-6)


def test_a_fit_without_deviations_has_stationary_recruits_too(assessment):
    recruits = project(assessment, NoFishing(), 8000, years=1).recruitment.values
    assert recruits.mean() == pytest.approx(project(assessment, NoFishing(), years=1).recruitment.item(), 0.035)
    assert np.log(recruits).std() == pytest.approx(0.8, abs=0.02)


def test_a_partly_known_last_deviation_adds_its_variance():
    model = specified(Recruitment(1.0, sd=0.8, autocorrelation=0.8)).condition()
    model = replace(model, recruitment=replace(model.recruitment, last_deviation=-0.5, last_deviation_sd=0.5))
    errors = np.log(project(model, NoFishing(), 8000, years=1).recruitment.values / R0) + 0.32
    assert [errors.mean(), errors.std()] == pytest.approx([-0.4, np.hypot(0.8 * 0.5, 0.8 * 0.6)], abs=0.02)


def test_a_random_past_leaves_a_specified_stock_about_its_depletion_and_history():
    model = specified(Recruitment(0.7, sd=0.6), past_years=60, random_past=True).condition()
    results = project(model, ConstantEffort(1), 2000, years=1)
    assert np.median(results.depletion) == pytest.approx(0.4, 0.1)
    assert 0.1 < results.depletion.min() < 0.25
    assert results.catch.mean() == pytest.approx(model.data.catch[-1, 0], 0.05)
    assert results["index"].mean() == pytest.approx(model.data.index[-1, 0], 0.05)
    assert not results.past_shortfalls.any()
    assert not model.stock.fit.warnings


def test_the_future_goes_on_from_each_random_pasts_last_deviation():
    """At steepness 1, next year's spawners tell the last past recruits, once only age 2 spawns."""
    om = specified(Recruitment(1.0, sd=0.5, autocorrelation=0.8), random_past=True, depletion=1)
    om = replace(om, life_history=replace(om.life_history, maturity=[0, 1, 0, 0, 0, 0]))
    results = project(om, NoFishing(), 2000, years=1)
    before, after = np.log(results.depletion.values.ravel()), np.log(results.recruitment.values.ravel())
    assert np.corrcoef(before, after)[0, 1] == pytest.approx(0.8, abs=0.03)
    assert_allclose(results.dynamic_B0, results.biomass, 1e-6)


def test_a_random_past_under_fixed_catches_is_warned_of_with_its_size(assessment, tmp_path, caplog):
    save_model(replace(assessment, random_past=True), tmp_path / "model.nc")
    model = load_model(tmp_path / "model.nc")
    (warning,) = [text for text in model.stock.fit.warnings if "random_past" in text]
    fitted = model.past.biomass[-1] / model.recruitment.B0
    assert f"against {fitted:.2f}" in warning
    results = project(model, NoFishing(), 2000, years=1)
    assert warning in caplog.text
    assert np.median(results.depletion) < 0.7 * fitted
    assert results.past_shortfalls.any()
    calm = replace(model, recruitment=replace(model.recruitment, sd=0.05), fit=model.stock.fit)
    assert not any("random_past" in text for text in calm.stock.fit.warnings)

"""Landings, resampled years and process error, through whole studies."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from operating_models.age_structured.parts import Resampled
from procedures import ConstantCatch, ConstantEffort, PerfectFmsy
from tests.operating_models.age_structured import divided_stock as divided
from tests.operating_models.age_structured.plain_stock import project

KEPT = np.array([0.0, 0.3, 0.8, 1, 1, 1])
YEARLY = {"year": list(divided.YEARS)}
WAVE = np.array([0.8, 1.1, 0.7, 1.3, 1.0])


def discarding(retention=(KEPT, KEPT), **settings):
    return divided.build(divided.undivided(retention=(("fleet", "age"), np.array(retention))), **settings)


def varying(**settings):
    selectivity = divided.SELECTIVITY ** WAVE[:, None, None]
    arrays = divided.undivided(
        YEARLY,
        natural_mortality=("year", 0.2 * WAVE),
        selectivity=(("year", "fleet", "age"), selectivity),
        retention=("age", KEPT),
        survival_sd=0.2,
    )
    return divided.build(arrays, resample=divided.YEARS, **settings)


@pytest.mark.parametrize("tac_on", ["catch", "landings"])
def test_a_total_tac_is_met_in_its_own_terms(tac_on):
    results = project(discarding(tac_on=tac_on), ConstantCatch(500), replicates=5, years=3)
    assert_allclose(results[tac_on], 500, rtol=1e-6)
    assert_allclose(results.landings + results.discards, results.catch, rtol=1e-6)
    assert (results.discards > 0.05 * results.catch).all()


def test_a_fleet_that_lands_nothing_follows_the_effort_of_the_others():
    model = discarding((KEPT, 0 * KEPT), tac_on="landings")
    assert model.shares == {"trawl": 1, "line": 0}
    assert any("lands nothing, as by line" in note for note in model.stock.fit.notes)
    levels = np.array([0, 0.3, 1, 2.5])
    by_effort = divided.project(model, mse.Fishing(effort=np.tile(levels, (2, 1))), size=4)[0]
    by_tac = divided.project(model, mse.Fishing(tac=by_effort.counted("landings")), size=4)[0]
    assert_allclose(by_tac.catch, by_effort.catch, rtol=1e-8)
    assert_allclose(by_tac.discards[1], by_tac.catch[1])
    assert not by_tac.shortfall.any()
    assert divided.project(model, divided.tac(100, 10))[0].shortfall.all()
    settled = project(model, PerfectFmsy(), years=150)
    assert settled.b_over_bmsy[0, -1].item() == pytest.approx(1, rel=1e-5)


def test_a_season_in_which_a_fleet_lands_nothing_gets_none_of_its_tac():
    arrays = divided.undivided({"season": [1, 2]}, retention=("season", [0.0, 0.9]), tac_share=("season", [0.5, 0.5]))
    model = divided.build(arrays, tac_on="landings")
    by_effort = divided.project(model, divided.effort(0.5, 2))[0]
    by_tac = divided.project(model, mse.Fishing(tac=by_effort.counted("landings")))[0]
    assert_allclose(by_tac.catch, by_effort.catch, rtol=1e-8)


def test_retention_given_only_for_the_future_leaves_a_past_with_no_discards():
    model = divided.build(divided.undivided())
    model = replace(model, at_age=replace(model.at_age, retention=np.full((1, 2, 6), 0.75)))
    assert not model.stock.discards.any()
    truth = divided.project(model, divided.effort(1, 1))[0]
    assert_allclose(truth.discards, 0.25 * truth.catch)


def test_landed_weights_above_the_catch_are_cut_with_a_warning():
    model = divided.build(divided.undivided(retention=1.0, landed_weight=("age", 1.25 * divided.WEIGHT)))
    assert any("by 20.0%" in warning for warning in model.stock.fit.warnings)
    assert not divided.project(model, divided.effort(1, 1))[0].discards.any()


def test_process_error_leaves_the_mean_as_it_was_and_lowers_the_median():
    """Age 6 alone spawns, and it has no recruitment error yet, so its first year's noise is that of survival."""
    arrays = divided.undivided(maturity=("age", np.eye(6)[5]), survival_sd=0.4, recruitment_sd=0.0, steepness=1.0)
    model, size = divided.build(arrays), 4096
    ratio = divided.series(divided.project(model, divided.effort(1, 1, size=size), size, 8), "biomass")
    ratio /= model.stock.biomass[-1]
    assert np.log(ratio[0]).std() == pytest.approx(0.4, rel=0.04)
    assert np.median(ratio[0]) == pytest.approx(np.exp(-0.08), rel=0.03)
    assert np.all(np.abs(ratio.mean(axis=1) - 1) < 4 * ratio.std(axis=1) / size**0.5)


def test_every_rule_and_dynamic_b0_meet_the_same_years():
    model = varying(tac_on="landings")
    rules = {"none": ConstantEffort(0), "msy": PerfectFmsy(), "again": PerfectFmsy()}
    few, many = (mse.run(mse.Study({"om": model}, rules, years=6, replicates=n), jobs=1).isel(om=0) for n in (3, 40))
    assert_array_equal(few.biomass, many.biomass[:, :3])
    assert_array_equal(many.biomass[1], many.biomass[2])
    assert_allclose(many.f_over_fmsy[1], 1, rtol=1e-6)
    unfished = divided.project(model, divided.effort(0, 0, size=40), 40, 6, unfished=True)
    assert_allclose(many.dynamic_B0.T, divided.series(unfished, "biomass"), rtol=1e-6)


def test_without_noise_the_mean_year_holds_and_msy_is_an_equilibrium():
    model = varying()
    assert_allclose(model.at_age.natural_mortality, 0.2 * WAVE.mean())
    assert project(model, PerfectFmsy(), years=150).b_over_bmsy[0, -1].item() == pytest.approx(1, rel=1e-5)


def test_a_forecast_without_foresight_is_the_projection_without_noise():
    model, fishing = varying(), divided.effort(1, 1, size=3)
    state = model.start(divided.block_of(model, 3))
    actual = model.step(state, 2021, fishing)[1]
    forecast = model.step(model.without_foresight(state, 1.0), 2021, fishing)[1]
    assert_allclose(forecast.catch, divided.project(model, fishing, 3, noise=False)[0].catch)
    assert_array_equal(model.step(state, 2021, fishing)[1].catch, actual.catch)


def closed_year(model, **changes):
    return replace(model, resampled=Resampled((model.at_age,), (model.at_age, replace(model.at_age, **changes))))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: divided.build(divided.undivided(), tac_on="landings"), "tells landings from discards"),
        (lambda: divided.build(divided.undivided(), msy_on="landings"), "tells landings from discards"),
        (lambda: divided.build(divided.undivided(landed_weight=1.0)), "needs a retention"),
        (lambda: divided.build(divided.undivided(), resample=[2020]), "nothing to resample"),
        (lambda: divided.build(divided.undivided(), resample=[2021]), "year to resample '2021'"),
        (lambda: discarding((KEPT, 0 * KEPT), tac_on="landings", msy_split="catch"), "'line'.*msy_split='effort'"),
        (lambda: discarding((0 * KEPT, 0 * KEPT), tac_on="landings"), "no fleet .* lands anything"),
        (lambda: closed_year(discarding(), selectivity=np.zeros((1, 2, 6))), r"no selectivity in .*\[1\]"),
        (lambda: closed_year(discarding(tac_on="landings"), retention=np.zeros((1, 2, 6))), "lands nothing in"),
        (lambda: closed_year(discarding(), retention=np.full((1, 2, 6), 80.0)), "at most 1"),
        (lambda: replace(discarding(), survival_sd=np.ones(5)), "survival_sd must have shape"),
    ],
)
def test_what_cannot_be_projected_is_refused(make, message):
    with pytest.raises(mse.InputError, match=message):
        make()

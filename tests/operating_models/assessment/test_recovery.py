from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import mse
from operating_models import (
    AdjustedLognormal,
    AgeAssessment,
    DoubleNormal,
    FreeSelectivity,
    Growth,
    Index,
    LifeHistory,
    Logistic,
    Multinomial,
    Recruitment,
    SpecifiedStock,
)
from operating_models.assessment.design import merge_small_bins
from procedures import PastCatch
from tests import simulated

LIFE = LifeHistory(
    simulated.AGES, natural_mortality=0.25, maturity=simulated.MATURITY, growth=Growth(80, 0.25, -0.5, (1e-5, 3))
)
STARTS = {
    "age": {"trawl": Logistic(3, 1), "nets": DoubleNormal(3, 2, 2)},
    "length": {"trawl": Logistic(40, 6), "nets": DoubleNormal(45, 15, 15)},
}


def assessment(stock, folder, **changes):
    fishery = mse.read_fishery(simulated.write(stock, folder))
    settings = {
        "recruitment": Recruitment(0.75, sd=0.4),
        "selectivity": STARTS[stock.kind],
        "indices": {"cpue": Index("trawl", sd=0.1)},
        "compositions": mse.read_compositions(folder, stock.kind, fishery.fleets),
    }
    return AgeAssessment(fishery, LIFE, **settings | changes)


def test_exact_data_give_back_steepness_mortality_and_blocks(tmp_path):
    stock = simulated.age_stock(curve="ricker", pulse=True, shift=1.0)
    model = assessment(
        stock,
        tmp_path,
        catch_equation="harvest_rate",
        recruitment=Recruitment(mse.Estimated(0.6, 0.21, 2), curve="ricker"),
        natural_mortality_scale=mse.Estimated(1.2, 0.5, 2),
        selectivity={
            "trawl": dict.fromkeys([1991, 2010], Logistic(3, 1)),
            "nets": FreeSelectivity([0.5, 1, *[0.5] * 8]),
        },
    ).condition()
    truth = {
        "B0": 50_000,
        "steepness": 0.75,
        "natural_mortality_scale": 1,
        "trawl 1991 middle": 3.5,
        "trawl 2010 middle": 4.5,
        "q_cpue": 1e-4,
    }
    assert {name: model.fit.estimates[name] for name in truth} == pytest.approx(truth, rel=1e-4)
    np.testing.assert_allclose(model.past.biomass, stock.table.biomass, rtol=1e-4)
    np.testing.assert_allclose(model.replay()["biomass"], model.past.biomass, rtol=1e-8)


def test_catch_and_index_alone_give_back_b0_with_no_retrospective_pattern(tmp_path):
    known = {"trawl": Logistic(3.5, 0.6), "nets": DoubleNormal(2.5, 1.5, 3)}
    recruitment = Recruitment(0.75, curve="hockey_stick")
    recipe = assessment(
        simulated.age_stock(curve="hockey_stick"),
        tmp_path,
        compositions=None,
        selectivity=known,
        recruitment=recruitment,
    )
    model = recipe.condition(mse.Checks(jitter=2, retrospective=1))
    assert model.fit.estimates["B0"] == pytest.approx(50_000, rel=1e-5)
    assert model.fit.estimates["mohn_rho"] == pytest.approx(0, abs=1e-5)
    assert model.fit.diagnostics["jittered starts within 0.1 of the best"] == 2
    assert "retrospective" in model.figures()


def test_noisy_ages_with_reweighting_and_hessian_draws(tmp_path):
    stock = simulated.age_stock(recruitment_sd=0.4, index_sd=0.1, sample=300)
    recruitment = Recruitment(0.75, sd=0.4, deviations=True, autocorrelation=0.2)
    recipe = assessment(
        stock,
        tmp_path,
        recruitment=recruitment,
        likelihood=Multinomial(20, reweightings=1),
        uncertainty="hessian",
        draws=400,
    )
    model = recipe.condition()
    history = model.fit.tables["history"]
    assert not model.fit.warnings
    np.testing.assert_allclose(history["biomass"], stock.table.biomass, rtol=0.15)
    assert model.fit.intervals["B0"][0] < 50_000 < model.fit.intervals["B0"][1]
    assert model.fit.diagnostics["sample size of trawl"] == pytest.approx(300, rel=0.35)
    # The draws and the delta method are two routes to one interval.
    drawn = np.quantile(model.present.spawners[:, -1], [0.025, 0.975])
    delta = replace(recipe, uncertainty="none").condition().fit.tables["history"]
    assert drawn == pytest.approx([delta["biomass_lower"][-1], delta["biomass_upper"][-1]], rel=0.05)
    assert drawn == pytest.approx([history["biomass_lower"][-1], history["biomass_upper"][-1]])
    np.testing.assert_allclose(model.replay()["numbers"], model.present.numbers[0], rtol=1e-8)
    results = mse.run(mse.Study({"om": model}, {"last": PastCatch(2025)}, years=2, replicates=200, noise=False))
    assert results.biomass.isel(year=0).std() > 0.03 * results.biomass.mean()


def test_heavy_fishing_raises_no_false_alarm_in_the_hessian():
    folder = Path(__file__).parent / "heavily_fished"
    data, biology = mse.read_fishery(folder), mse.read_at_age(folder, ["natural_mortality", "maturity", "weight_kg"])
    life = LifeHistory(
        biology["age"],
        natural_mortality=biology["natural_mortality"],
        maturity=biology["maturity"],
        weight=biology["weight_kg"],
    )
    fit = (
        AgeAssessment(
            data,
            life,
            recruitment=Recruitment(0.9, sd=0.5, deviations=True),
            selectivity={"trawl": Logistic(2, 0.4)},
            indices={"cpue": Index("trawl")},
            compositions=mse.read_compositions(folder, "age", data.fleets),
        )
        .condition()
        .fit
    )
    assert fit.diagnostics["lowest eigenvalue of the Hessian"] == pytest.approx(1.48, abs=0.01)
    assert not fit.warnings


def two_surveys(cpue_sd, last_year=2020, **more):
    """The catch rate's residuals have an sd of about 0.2. The survey has two values."""
    years = np.arange(1996, 2021)
    catch = np.r_[np.linspace(200, 900, 15), np.full(10, 600.0)]
    cpue = np.interp(years, [1996, 2011, 2020], [1, 0.55, 0.5]) * np.exp(0.2 * (-1.0) ** years)
    survey = np.select([years == 1996, years == 2011], [1.0, 0.35], np.nan)
    data = mse.FisheryData(years, ["boats"], catch[:, None], ["cpue", "survey"], np.c_[cpue, survey])
    return AgeAssessment(
        data.until(last_year),
        LifeHistory(range(1, 7), natural_mortality=0.2, maturity=[0, 0, 1, 1, 1, 1], weight=[1, 2, 3, 4, 5, 6]),
        recruitment=Recruitment(0.7),
        selectivity={"boats": Logistic(3, 0.5)},
        indices={"cpue": Index(sd=cpue_sd), "survey": Index(sd=0.05)},
        **more,
    )


def test_a_peel_keeps_a_short_index_whose_sd_is_given():
    full, peel = two_surveys(0.3).condition(mse.Checks(retrospective=1)), two_surveys(0.3, 2019).condition()
    assert full.fit.estimates["mohn_rho"] == pytest.approx(peel.stock.biomass[-1] / full.stock.biomass[-2] - 1)
    assert not full.fit.warnings


def test_a_given_index_sd_far_below_the_residuals_is_a_warning_until_the_future_is_mended():
    assert "'cpue' is given an sd of 0.04, but its residuals have 0.2" in two_surveys(0.04).condition().fit.warnings[0]
    mended = two_surveys(0.04, extra_index_sd={"cpue": 0.2}).condition()
    assert "'cpue'" not in str(mended.fit.warnings)
    assert mended.stock.index_sd == pytest.approx([np.hypot(0.04, 0.2), 0.05])


def test_noisy_lengths(tmp_path):
    stock = simulated.age_stock("length", recruitment_sd=0.4, index_sd=0.1, sample=1000)
    recruitment = Recruitment(0.75, sd=0.4, deviations=True)
    model = assessment(
        stock, tmp_path, recruitment=recruitment, likelihood=AdjustedLognormal(), indices={"cpue": Index("trawl")}
    ).condition()
    truth = {"trawl 1991 middle": 48, "trawl 1991 width": 4, "nets 1991 peak": 40, "nets 1991 left_width": 10}
    assert {name: model.fit.estimates[name] for name in truth} == pytest.approx(truth, rel=0.05)
    np.testing.assert_allclose(model.past.biomass, stock.table.biomass, rtol=0.15)


def test_small_bins_merge_upward_and_a_remainder_joins_the_last():
    proportions = np.array([0, 0.01, 0.015, 0.5, 0.019, 0.44, 0.01, 0.006])
    assert merge_small_bins(proportions, 0.02).tolist() == [0, 0, 0, 3, 4, 4, 4, 4]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"shares": {"trawl": 0.5, "nets": 0.4}}, "must sum to 1"),
        ({"monitored": ["cpu"]}, "Unknown index 'cpu'. Did you mean 'cpue'"),
        ({"indices": {}}, "'cpue' is in the data but not in"),
        ({"selectivity": {"trawl": Logistic(3, 1)}}, "'nets' has catches but no selectivity"),
        ({"selectivity": {"trawl": {2000: Logistic(3, 1)}, "nets": Logistic(3, 1)}}, "must start with 1991"),
        ({"selectivity": {"trawl": Logistic(45, 1), "nets": Logistic(3, 1)}}, "start of Logistic.middle"),
        ({"uncertainty": "bayes"}, "Unknown uncertainty"),
    ],
)
def test_bad_settings_are_refused_without_fitting(tmp_path, changes, message):
    with pytest.raises(mse.InputError, match=message):
        assessment(simulated.age_stock(), tmp_path, **changes)


@pytest.mark.parametrize("equation", ["baranov", "harvest_rate"])
def test_specified_stock_stays_at_its_depletion_under_its_own_catch(equation):
    model = SpecifiedStock(
        replace(LIFE, spawning_time=0.6),
        recruitment=Recruitment(0.75),
        B0=1000,
        depletion=0.45,
        last_year=2020,
        selectivity=STARTS["age"],
        shares={"trawl": 0.7, "nets": 0.3},
        indices={"survey": Index(sd=0.2), "cpue": Index("nets", unit="numbers", sd=0.3)},
        catch_equation=equation,
    )
    results = mse.run(mse.Study({"om": model}, {"last": PastCatch(2020)}, noise=False, replicates=1))
    np.testing.assert_allclose(results.biomass, 450, rtol=1e-6)
    np.testing.assert_allclose(results["index"], 1, rtol=1e-6)
    np.testing.assert_allclose(results.fleet_catch.sel(fleet="nets") / results.catch, 0.3, rtol=1e-6)

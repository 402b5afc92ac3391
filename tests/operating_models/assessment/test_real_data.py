"""The inputs and settings that real stocks need: estimated F, a fished start, biology by year, surveys, the ramp."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mse
from mse.fitting.optimiser import Mode, find_mode
from mse.fitting.solution import Solution
from operating_models import (
    AdjustedLognormal,
    AgeAssessment,
    FreeSelectivity,
    Index,
    LifeHistory,
    Logistic,
    Multinomial,
    NumbersAtAge,
    Recruitment,
    SpecifiedStock,
    load_model,
    save_model,
)
from operating_models.assessment import estimation
from operating_models.assessment.design import Design
from operating_models.retrospective import with_retrospective
from procedures import PastCatch
from tests.operating_models.assessment import changing_stock as known
from tests.operating_models.assessment import real_stocks
from tests.sampled_stock import Spy


def assessment(folder, **changes):
    fishery = mse.read_fishery(folder, fleets=["trawl"])
    tables = dict(zip(("natural_mortality", "maturity", "weight", "catch_weight"), known.BIOLOGY, strict=True))
    biology = {name: mse.read_by_year_and_age(folder, table) for name, table in tables.items()}
    spring, autumn = (mse.read_by_year_and_age(folder, "survey_at_age", name) for name in ("spring", "autumn"))
    own = {"selectivity": FreeSelectivity([0.5, 1, 0.9]), "ages": range(3, 8), "compositions": spring}
    settings = {
        "recruitment": Recruitment(known.STEEPNESS),
        "selectivity": {"trawl": Logistic(4, 1)},
        "indices": {"cpue": Index("trawl", sd=np.linspace(0.2, 0.1, 25)), "spring": Index(time=0.3, sd=0.1, **own)},
        "surveys": {"autumn": NumbersAtAge(autumn, time=0.8, plus_group=True)},
        "compositions": mse.read_compositions(folder, "age", fishery.fleets),
        "likelihood": Multinomial(mse.read_by_year(folder, "sample_size")),
        "catch_sd": mse.read_by_year(folder, "catch_sd"),
        "initial_f": mse.Estimated(0.2, 0, 3),
    }
    life = LifeHistory(known.AGES, spawning_time=known.SPAWNING, **biology)
    return AgeAssessment(fishery, life, **settings | changes)


@pytest.fixture(scope="module")
def exact(tmp_path_factory):
    return known.simulate(tmp_path_factory.mktemp("exact"))


@pytest.fixture(scope="module")
def fitted(exact):
    autumn = assessment(exact.folder).surveys["autumn"]
    surveys = {"autumn": replace(autumn, sd=dict.fromkeys(range(2000, 2021), 0.1) | {2010: 0.3})}
    return assessment(exact.folder, surveys=surveys, natural_mortality_scale=mse.Estimated(1.2, 0.5, 2)).condition()


@pytest.fixture(scope="module")
def noisy(tmp_path_factory):
    stock = known.simulate(tmp_path_factory.mktemp("noisy"), recruitment_sd=0.5, noise=0.1)
    recruitment = Recruitment(known.STEEPNESS, sd=0.5, deviations=True, bias_correction="ramp")
    likelihood = Multinomial(mse.read_by_year(stock.folder, "sample_size"), reweightings=1)
    recipe = assessment(stock.folder, recruitment=recruitment, likelihood=likelihood, uncertainty="hessian", draws=100)
    return stock, recipe.condition()


def test_exact_data_with_every_input_give_back_the_stock(exact, fitted):
    truth = {
        "B0": known.B0,
        "initial_f": known.INITIAL_F,
        "natural_mortality_scale": 1,
        "q_cpue": 1e-3,
        "q_spring": 0.1,
    }
    assert {name: fitted.fit.estimates[name] for name in truth} == pytest.approx(truth, rel=1e-4)
    np.testing.assert_allclose(fitted.past.biomass, exact.biomass, rtol=1e-4)
    np.testing.assert_allclose(fitted.past.fishing_mortality[:, 0], exact.f, rtol=1e-4)
    np.testing.assert_allclose(fitted.present.numbers[1:], exact.survivors, rtol=1e-4)
    np.testing.assert_allclose(fitted.details.fleets["spring"].selectivity["all years"], known.SPRING[1:], rtol=1e-4)
    assert pytest.approx(known.B0, rel=1e-4) == fitted.stock.reference.B0
    assert not fitted.fit.warnings
    for said in ("biology of 2018-2020", "natural_mortality has gaps in 2006", "weight has gaps in 2003", "has zeros"):
        assert said in " ".join(fitted.fit.notes)


@pytest.mark.parametrize("by", ["catch", "fishing_mortality"])
def test_the_simulator_replays_the_fit(fitted, noisy, by):
    replayed = fitted.replay(by=by)
    np.testing.assert_allclose(replayed["biomass"], fitted.past.biomass, rtol=1e-8)
    np.testing.assert_allclose(replayed["index"], fitted.details.predicted_index, rtol=1e-8)
    replayed, drawn = noisy[1].replay(by=by), noisy[1]
    np.testing.assert_allclose(replayed["numbers"], drawn.present.numbers[0], rtol=1e-8)
    np.testing.assert_allclose(replayed["catch"], drawn.past.catch[0], rtol=1e-8)


def test_simulated_ages_go_on_from_the_real_ones(exact, fitted):
    """The data are exact, so without its tables the OM must make the same ones."""
    real = Spy(lambda seen: seen, fitted, years=1, noise=False).last
    made = Spy(lambda seen: seen, replace(fitted, data=replace(fitted.data, samples=())), years=1, noise=False).last
    for read in (lambda seen: seen.survey("autumn"), lambda seen: seen.catch_at_age("trawl")):
        had = read(real).values > 0
        assert had.sum() > 80
        np.testing.assert_allclose(read(made).values[had], read(real).values[had], rtol=1e-3)
    assert fitted.monitoring[0].sample_size == 400


def test_noisy_data_with_reweighting_the_ramp_and_draws(noisy):
    stock, model = noisy
    history, diagnostics = model.fit.tables["history"], model.fit.diagnostics
    assert diagnostics["converged"] == "yes"
    np.testing.assert_allclose(history["biomass"], stock.biomass, rtol=0.2)
    assert np.mean((history["biomass_lower"] < stock.biomass) & (stock.biomass < history["biomass_upper"])) > 0.8
    assert diagnostics["sample size of trawl"] == pytest.approx(400, rel=0.4)
    assert diagnostics["sample size of spring"] == pytest.approx(200, rel=0.4)
    assert diagnostics["sd of recruitment that the deviations imply"] == pytest.approx(0.5, rel=0.3)
    assert model.monitoring[1].sd == pytest.approx(0.1, rel=0.4)
    # Draws scatter about the curve, so their mean lies on it only with the full correction.
    last = np.exp(model.recruitment.last_deviation - 0.5**2 / 2)
    np.testing.assert_allclose(model.past.deviations[:, -1], last)
    assert {"fleets", "indices"} <= set(model.figures())


def test_a_saved_om_meets_changes_in_growth_and_maturity_as_the_fitted_one_does(noisy, tmp_path):
    def first_biomass(model):
        stresses = {"base": {}, "growth": {"growth": mse.Change(2021, times=0.8)}}
        stresses["maturity"] = {"maturity": mse.Change(2021, as_in=1996)}
        models = {name: mse.Stressed(model, **stress) for name, stress in stresses.items()}
        study = mse.Study(models, {"closed": PastCatch(known.CLOSED)}, years=2, replicates=1, noise=False)
        return mse.run(study).biomass.isel(year=0).values.ravel()

    model = noisy[1]
    save_model(model, tmp_path / "om.nc")
    base, growth, maturity = biomass = first_biomass(load_model(tmp_path / "om.nc"))
    np.testing.assert_array_equal(biomass, first_biomass(model))
    assert growth == pytest.approx(0.8 * base)
    assert 0.5 * base < maturity < 0.95 * base


def test_a_peel_takes_its_own_recent_biology_and_drops_a_survey_that_is_too_short(exact):
    recipe = assessment(exact.folder)
    assert [list(recipe.until(year).surveys) for year in (2001, 2002)] == [[], ["autumn"]]
    design = Design(recipe.until(2010))
    np.testing.assert_allclose(design.life.weight, known.BIOLOGY["stock_weight"][12:15].mean(axis=0))
    assert design.surveys[0].seen.sum() == 11 * 4 - 1


def test_peels_that_share_a_doubt_share_one_warning(exact, fitted, monkeypatch):
    """Each peel is stood in for by a solution that did not converge."""

    def unconverged(recipe):
        warning = f"THE FIT DID NOT CONVERGE (gradient {recipe.data.years[-1]})."
        return Solution("none", "mode", {"biomass": exact.biomass}, {}, {}, (warning, "Old news."))

    monkeypatch.setattr(AgeAssessment, "solution", unconverged)
    recipe = assessment(exact.folder, checks=mse.Checks(retrospective=20))
    assert with_retrospective(recipe, fitted, recipe.solution()).fit.warnings == (
        "Retrospective runs to 2000-2019: THE FIT DID NOT CONVERGE, so Mohn's rho is unreliable.",
        "Retrospective runs to 2000-2001: Index 'autumn' is left out, with too few values by then. "
        "Mohn's rho includes that change.",
    )


def test_a_specified_stock_refuses_what_it_would_ignore(exact):
    recipe = assessment(exact.folder)
    given = {"recruitment": recipe.recruitment, "selectivity": recipe.selectivity, "B0": 1, "last_year": 2020}
    with pytest.raises(mse.InputError, match="life history by year"):
        SpecifiedStock(recipe.life_history, depletion=0.5, **given)
    with pytest.raises(mse.InputError, match="'spring' has its own selectivity"):
        SpecifiedStock(Design(recipe).life, depletion=0.5, indices={"spring": recipe.indices["spring"]}, **given)


def test_with_the_ramp_years_with_no_data_leave_an_unfished_stock_at_b0():
    years = np.arange(1961, 2021)
    catch, index = np.where(years > 2010, 50.0, 0), np.where(years > 2010, 1.0, np.nan)
    recipe = AgeAssessment(
        mse.FisheryData(years, ["boats"], catch[:, None], ["survey"], index[:, None]),
        LifeHistory(range(1, 6), natural_mortality=0.6, maturity=[0, 1, 1, 1, 1], weight=1.0),
        recruitment=Recruitment(1.0, sd=0.8, deviations=True),
        selectivity={"boats": Logistic(2, 0.5)},
        indices={"survey": Index(sd=0.2)},
        B0=1000.0,
        catch_sd=0.05,
    )
    assert recipe.condition().past.biomass[25] == pytest.approx(1000 * np.exp(-(0.8**2) / 2), rel=0.001)
    ramped = replace(recipe, recruitment=replace(recipe.recruitment, bias_correction="ramp"))
    assert ramped.condition().past.biomass[:30] == pytest.approx(1000, rel=0.001)


def test_a_fit_to_exact_catches_that_fails_is_made_again_with_f_estimated(monkeypatch):
    """Left to itself the first attempt fails too, but takes a minute over it."""

    def failing_at_once(target, *settings):
        failed = Mode(None, None, None, {"converged": "no"}, ())
        return find_mode(target, *settings) if "log_f" in target.space.parameters else failed

    monkeypatch.setattr(estimation, "find_mode", failing_at_once)
    folder = Path(__file__).parent / "fished_to_a_ridge"
    data, biology = mse.read_fishery(folder), mse.read_at_age(folder, ["natural_mortality", "maturity", "weight_kg"])
    recipe = AgeAssessment(
        data,
        LifeHistory(biology.pop("age"), weight=biology.pop("weight_kg"), **biology),
        recruitment=Recruitment(0.9, sd=0.5, deviations=True),
        selectivity={"trawl": Logistic(2, 0.4)},
        indices={"cpue": Index("trawl")},
        compositions=mse.read_compositions(folder, "age", data.fleets),
    )
    model = recipe._build(recipe._solve())
    assert not model.fit.warnings
    assert "so F is estimated, with catch_sd=0.01" in model.fit.notes[0]
    np.testing.assert_allclose(model.past.biomass, pd.read_csv(folder / "truth.csv").ssb, rtol=0.2)
    np.testing.assert_allclose(model.replay(by="fishing_mortality")["biomass"], model.past.biomass, rtol=1e-8)


def test_yellowtail_converges_from_the_templates_settings(external):
    model = real_stocks.yellowtail(external)[0].condition()
    assert [model.fit.diagnostics[name] for name in ("converged", "undetermined")] == ["yes", "none"]
    np.testing.assert_allclose(model.replay(by="fishing_mortality")["biomass"], model.past.biomass, rtol=1e-8)
    assert "Recruitment is given an sd of 0.6, but" in model.fit.warnings[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"catch_sd": {"trawl": {1996: 0.1}}}, "catch_sd of 'trawl' has no value for 1997-2012, 2014-2020"),
        ({"catch_sd": 0}, "catch_sd must be"),
        ({"likelihood": Multinomial({"trawl": 50})}, "sample_size has no entry for 'spring'"),
        ({"likelihood": AdjustedLognormal()}, "'spring' need likelihood=Multinomial"),
        ({"catch_equation": "harvest_rate"}, "need catch_equation"),
        ({"initial_ages": 2}, "two ways to start"),
        ({"initial_f": mse.Estimated(0.2)}, "lower bound of initial_f"),
        ({"surveys": {"autumn": Index()}}, "must be a NumbersAtAge"),
        ({"indices": {"cpue": Index(), "spring": Index(selectivity=Logistic(3, 1), ages=[1, 2])}}, "within 2-7"),
    ],
)
def test_bad_settings_are_refused_without_fitting(exact, changes, message):
    with pytest.raises(mse.InputError, match=message):
        assessment(exact.folder, **changes)


@pytest.mark.parametrize(
    ("maturity", "message"),
    [
        ({2000: [0, 1]}, "maturity in 2000 needs one value, or one for each of 3 ages"),
        ({2000: [0, 1, 1], 2001: [0, 80, 100]}, "maturity at age 2 in 2001"),
        ({2000: [0, 1, np.nan]}, "no value at age 3"),
        (np.ones((5, 3)), "For values by year give"),
    ],
)
def test_bad_biology_by_year_is_refused(maturity, message):
    with pytest.raises(mse.InputError, match=message):
        LifeHistory([1, 2, 3], natural_mortality=0.2, weight=1.0, maturity=maturity)

"""The assessment in the loop, on a made-up stock with a survey at age, an index of SSB, and late spawning."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq

import mse
from mse.cli.overview import _print_assessment_errors
from mse.engine.fitted import FittedStudy
from mse.engine.simulation.loop import Loop
from mse.fitting.state_space.fit import fit
from mse.report.page import _page
from operating_models.importers.ices import import_stock
from procedures import (
    BankAndBorrow,
    ByQuota,
    ConstantCatch,
    FullAssessment,
    HockeyStick,
    IcesAdviceRule,
    Limited,
    Trigger,
    refitting,
)
from tests import sampled_stock, toy
from tests.assessed_stock import TRUTH, raw_folder, study_of
from tests.operating_models.importers.made_up_folder import AGES, F_BEFORE, M_BEFORE, YEARS, lowestoft
from tests.sampled_stock import Spy

SURVEY, LANDED = "Spring trawl", np.array([0.2, 0.6, 0.9, 1, 1, 1])
FIRST = YEARS[-1] + 1


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("assessed")
    raw = raw_folder(folder / "raw", lf__dat=lowestoft(LANDED, 2, 2))
    written = study_of(import_stock(raw, fit=True, f_ages=(2, 4), tac_on="landings", recent_years=1), folder / "out")
    return replace(written, years=5, replicates=6, statistics=[mse.statistics.mean_catch()])


@pytest.fixture(scope="module")
def rule(study):
    return study.procedures["full_assessment"]


@pytest.fixture(scope="module")
def om(study):
    return study.operating_models["assessment"]


@pytest.fixture(scope="module")
def results(study):
    return mse.run(replace(study, procedures=dict(list(study.procedures.items())[:3])), jobs=1)


def by_hand(cold, last_catch, year, tac, f_target):
    """The forecast in plain loops. Biology stands still from the last real year on."""
    m, maturity, row = TRUTH.m[-1], TRUTH.maturity[-1], last_catch - YEARS[0]
    weight, landed = TRUTH.weight[-1], TRUTH.catch_weight[-1] * LANDED
    selectivity = np.mean([cold.f[t] / cold.f[t, 1:4].mean() for t in range(row - 2, row + 1)], axis=0)
    recruits = math.exp(np.log(cold.numbers[row - 9 : row + 1, 0]).mean())

    def landings(numbers, f):
        z = f * selectivity + m
        return (numbers * f * selectivity / z * (1 - np.exp(-z)) * landed).sum()

    def survivors(numbers, f_at_age):
        alive = numbers * np.exp(-f_at_age - m)
        return np.array([recruits, *alive[:-2], alive[-2] + alive[-1]])

    numbers, f = cold.numbers[-1], cold.f[row, 1:4].mean()
    if cold.data.years[-1] == last_catch:
        numbers = survivors(numbers, cold.f[row])
    for _ in range(max(cold.data.years[-1], last_catch + 1), year):
        f = f if tac is None else brentq(lambda f, numbers=numbers: landings(numbers, f) - tac, 0, 2)
        numbers = survivors(numbers, f * selectivity)
    ssb = (numbers * maturity * weight * np.exp(-F_BEFORE * f * selectivity - M_BEFORE * m)).sum()
    return ssb, landings(numbers, f_target * min(1, ssb / 500_000))


@pytest.mark.parametrize(
    ("lag", "survey_lag", "assumed"), [(1, 1, "tac"), (2, 1, "tac"), (2, 2, "status_quo"), (3, 3, "tac"), (1, 0, "tac")]
)
def test_advice_is_a_cold_fit_and_a_forecast_by_hand(om, rule, lag, survey_lag, assumed):
    rule = replace(rule, rule=IcesAdviceRule(0.5, 500_000), intermediate_year=assumed)
    monitoring = [mse.SurveyAtAge(SURVEY, lag=survey_lag)]

    def look(seen):
        return rule(seen), rule.assessment(seen), seen.last_tac

    advice, assessment, last_tac = Spy(look, om, rule, years=6, lag=lag, monitoring=monitoring).last
    year, data = FIRST + 5, assessment.data.replicate(2)
    assert data.years[-1] == year - survey_lag
    assert [np.flatnonzero(each.observed.any(axis=1))[-1] + YEARS[0] for each in data.fleets] == [
        year - each for each in (lag, survey_lag, lag)
    ]
    cold = fit(data, assessment.configuration)
    ssb, tac = by_hand(cold, year - lag, year, last_tac[2] if assumed == "tac" else None, 0.5)
    assert advice.steps[f"SSB in {year}"][2] == pytest.approx(ssb, rel=0.003)
    assert advice.total[2] == pytest.approx(tac, rel=0.005)


def write_tables(seen, folder):
    """Those of the last replicate, as a user would keep them."""

    def by_age(values, years, ages=AGES):
        return pd.DataFrame(values, pd.Index(years, name="year"), ages).dropna(how="all")

    tables = {
        "catch": pd.DataFrame({"total": seen.catch()[-1]}, pd.Index(seen.years, name="year")),
        "indices": pd.DataFrame({"Eggs": seen.index("Eggs")[-1]}, pd.Index(seen.years, name="year")),
        "maturity": by_age([TRUTH.maturity[-1]] * len(seen.years), seen.years),
        "stock_weight": by_age(TRUTH.weight[np.minimum(seen.years, YEARS[-1]) - YEARS[0]], seen.years),
    }
    samples = {"catch_at_age": seen.catch_at_age(), "survey_at_age": seen.survey(SURVEY)}
    samples |= {name: seen.biology(name) for name in ("natural_mortality", "catch_weight")}
    tables |= {name: by_age(each.values[-1], each.years, each.bins.astype(int)) for name, each in samples.items()}
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv")


def test_advise_equals_the_loop_with_wrappers_gaps_and_a_closure(study, om, rule, tmp_path):
    def closing(seen):
        advice = rule.rule(seen)
        return replace(advice, tac=advice.total * (seen.year != FIRST + 1))

    wrapped = BankAndBorrow(Limited(replace(rule, rule=closing), max_increase=9, lapse_below=Trigger(60_000)))
    settings = {"interval": 2, "lag": 2, "agreed_tacs": {FIRST: 20_000}, "years": 8}
    settings["monitoring"] = [mse.SurveyAtAge(SURVEY, lag=1)]
    stressed = mse.Stressed(om, missed_years=[FIRST + 3])

    def look(seen):
        write_tables(seen, tmp_path)
        return wrapped(seen), seen.last_tac

    spy = Spy(look, stressed, wrapped, **settings)
    (looped, last_tac), real = spy.last, replace(study, procedures={"rule": wrapped}, **settings)
    advice = mse.advise(real, "rule", tmp_path, year=FIRST + 7, last_advice=last_tac[-1])
    assert not spy.paths.catch[:, 1:3].any()
    assert not spy.paths.flags.any()
    assert advice.tac == pytest.approx(looped.tac[-1], rel=1e-8)
    assert advice.steps == pytest.approx({name: np.ravel(each)[-1] for name, each in looped.steps.items()}, rel=1e-8)
    assert advice.steps[f"Catch assumed in {FIRST + 6}"] == pytest.approx(last_tac[-1])


def test_no_replicate_depends_on_its_neighbours(study, rule):
    fitted = FittedStudy.of(study)
    whole, alone = (Loop(fitted, "assessment", 0, *where).run(rule)[0] for where in ((19, 0), (1, 17)))
    for name in ("advice", "estimated_biomass", "forecast_biomass"):
        assert_array_equal(getattr(whole, name)[17], getattr(alone, name)[0])


def test_a_failed_fit_keeps_the_last_tac_and_is_flagged(study, rule, monkeypatch):
    refit = refitting.refit

    def with_bad_data(data, *others):
        if data.years[-1] == FIRST:
            data.fleets[0].values[1, -1] = np.inf
        return refit(data, *others)

    monkeypatch.setattr(refitting, "refit", with_bad_data)
    results = mse.run(replace(study, procedures={"rule": rule}), jobs=1).squeeze()
    assert np.argwhere(results.flags.values).tolist() == [[1, 2]]
    assert results.flags[1, 2] == 4
    assert results.advice[1, 2] == results.advice[1, 1] != results.advice[1, 3]
    assert np.isnan(results.estimated_biomass[1, 0])


def test_results_keep_estimates_under_the_years_that_they_are_of(results, study):
    own = results.sel(procedure="full_assessment").squeeze()
    assert own.year[own.estimated_biomass.notnull().all("replicate")].values.tolist() == [FIRST, FIRST + 1, FIRST + 2]
    for name, truth in (("estimated_biomass", own.biomass), ("estimated_fishing_mortality", own.fishing_mortality)):
        assert abs(np.log(own[name] / truth)).mean() < 0.2
    assert results.forecast_biomass.notnull().all()
    twin = {"twin": study.procedures["ices_advice_rule"]}
    assert "forecast_biomass" not in mse.run(replace(study, procedures=twin))


def test_the_report_and_the_overview_show_the_error(results, capsys):
    assert len(mse.plots.assessment_error(results).axes) == 5
    assert '<section id="assessment">' in _page(results)
    _print_assessment_errors(results)
    assert f"{mse.shortcut_from(results, 'full_assessment').cv:.3f}" in capsys.readouterr().out
    with pytest.raises(mse.InputError, match="too few estimates"):
        mse.shortcut_from(results, "ices_advice_rule", intermediate_year="tac")


@pytest.mark.parametrize("interval", [1, 2])
def test_the_shortcut_that_is_derived_is_the_one_that_made_the_errors(interval):
    made = mse.Shortcut(bias=0.15, cv=0.3, autocorrelation=0.6)
    seen = {}

    def recording(observations):
        seen[observations.year] = observations.estimate.biomass
        return mse.Advice(tac=50)

    recording.shortcut = made
    study = toy.study(operating_models={"om": toy.Logistic()}, procedures={"rule": recording}, interval=interval)
    results = mse.run(replace(study, years=20), replicates=2000, jobs=1)
    found = pd.DataFrame(seen).reindex(columns=results.year.values).to_numpy()
    results["forecast_biomass"] = xr.zeros_like(results.biomass) + found
    derived = mse.shortcut_from(results, "rule")
    assert_allclose([derived.bias, derived.cv, derived.autocorrelation], [0.15, 0.3, 0.6], atol=0.015)


def test_a_rule_sees_only_the_reference_points_that_are_stated(study, om, rule):
    hockey = replace(rule, rule=HockeyStick(limit=0, trigger=1))
    with pytest.raises(mse.InputError, match="reads B0"):
        mse.run(replace(study, procedures={"rule": hockey}))
    stated, same = replace(hockey, B0=4e5, F_MSY=0.25), replace(rule, rule=IcesAdviceRule(0.25, 4e5))
    assert_allclose(*Spy(lambda seen: (stated(seen).total, same(seen).total), om, years=1).last)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"landed_share": None}, "needs the landed_share"),
        ({"landed_share": [1, 1]}, "a value for each age"),
        ({"f_ages": (2, 9)}, "fbar_ages"),
        ({"surveys": [], "ssb_indices": []}, "needs a survey"),
        ({"surveys": ["autumn"]}, "autumn"),
        ({"configuration": {"keyVarObs": [[0] * 6]}}, "keyVarObs"),
        ({"configuration": "absent.cfg"}, "cannot be read"),
        ({"intermediate_year": "catch"}, "intermediate_year"),
    ],
)
def test_bad_settings_are_refused(study, rule, changes, message):
    with pytest.raises(mse.InputError, match=message):
        mse.run(replace(study, procedures={"rule": replace(rule, **changes)}))


def test_the_harvest_rule_within_can_be_tuned(study, results):
    catch = results.catch.sel(procedure="full_assessment").mean().item()
    tuned = mse.tune(study, "full_assessment", "f_target", (0.2, 0.4), statistic="mean_catch", target=catch, jobs=1)
    assert tuned.rule.rule.f_target == pytest.approx(0.3, abs=0.01)


def test_two_fleets_whose_past_is_simulated_for_each_replicate():
    om = sampled_stock.model(random_past=True, simulated_past=True)
    rule = FullAssessment(IcesAdviceRule(0.2, 1), f_ages=(2, 4))
    monitoring = [mse.AgeSamples(sd=0.1), mse.SurveyAtAge("spring", sd=0.1, time=0.3)]
    spy, alone = (Spy(rule, om, rule, *where, years=3, monitoring=monitoring) for where in ((3, 0), (1, 2)))
    assert_array_equal(spy.paths.advice[2], alone.paths.advice[0])
    assert set(spy.last.tac) == {"trawl", "line"}
    assert not spy.paths.flags.any()


def test_quotas_with_the_same_settings_each_get_a_fit_to_their_own_catch():
    rule, fleets = FullAssessment(IcesAdviceRule(0.2, 1), f_ages=(2, 4)), ("trawl", "line")
    monitoring = [*(mse.AgeSamples(fleet, sd=0.1) for fleet in fleets), mse.SurveyAtAge("spring", sd=0.1)]
    om = sampled_stock.model(random_past=True, simulated_past=True)
    both, alone = (
        Spy(ByQuota({"trawl": first, "line": rule}), om, replicates=1, years=1, monitoring=monitoring).last
        for first in (rule, ConstantCatch(1))
    )
    assert_array_equal(both.tac["line"], alone.tac["line"])

from dataclasses import replace

import numpy as np
import pytest

import mse
from scenarios import squid, squid_feedback

# Table 5 of Glazer (2019): the value for 2019, that for 2019*, and the reach.
TABLE_5 = {
    "depletion": (0.602, 0.683, {"abs": 0.005}),
    "g": (1.284, 1.287, {"abs": 0.005}),
    "steepness": (0.346, 0.335, {"abs": 0.005}),
    "R0": (68_761, 82_858, {"rel": 0.03}),
    "eta": (2.070, 2.472, {"rel": 0.04}),
    "nll_index_jig_cpue_apr_dec": (-10.70, -10.55, {"abs": 0.05}),
    "nll_index_trawl_cpue_jan_mar": (-6.91, -6.91, {"abs": 0.05}),
    "nll_index_trawl_cpue_apr_dec": (-10.02, -10.00, {"abs": 0.05}),
    "nll_index_survey_autumn": (5.31, 5.34, {"abs": 0.05}),
    "nll_index_survey_spring": (0.30, 0.26, {"abs": 0.05}),
    "nll_recruitment": (-1.80, -1.59, {"abs": 0.05}),
    "nll_catch": (-2 * 98.77 - 2 * 140.68, -2 * 98.77 - 2 * 140.68, {"abs": 0.05}),
    "nll_priors": (-1.03, -1.01, {"abs": 0.05}),
    "nll_total": (-503.76, -503.36, {"abs": 0.05}),
}


@pytest.fixture(scope="module")
def models():
    recipes = squid.assessments()
    return {"2019": replace(recipes["2019"], uncertainty="none").condition(), "2019*": recipes["2019*"].condition()}


@pytest.mark.parametrize(("column", "label"), [(0, "2019"), (1, "2019*")])
def test_mode_meets_table_5_and_is_replayed(models, column, label):
    model = models[label]
    for name, row in TABLE_5.items():
        assert model.fit.estimates[name] == pytest.approx(row[column], **row[2]), name
    np.testing.assert_allclose(model.replay()["biomass"], np.atleast_2d(model.biomass)[0], rtol=1e-8)


def test_posterior_converges(models):
    fit = models["2019*"].fit
    assert not fit.warnings
    for name in ("R0", "steepness", "g", "eta", "depletion"):
        assert fit.diagnostics[f"R-hat of {name}"] < 1.01
        assert fit.diagnostics[f"bulk ESS of {name}"] > 1000
    assert {"traces", "profile"} <= set(models["2019*"].figures())


def test_effort_limits_match_an_independent_posterior(models):
    results = mse.run(replace(squid.study(), operating_models={"2019*": models["2019*"]}), trajectories=False)
    limits = mse.effort_limits(results)
    assert limits.effort.tolist() == pytest.approx([354, 307], rel=0.05)
    assert ((limits.error > 0) & (limits.error < 10)).all()
    assert "optimistic" in results.attrs["settings"]


def test_disturbing_the_same_year_fits_without_disturbance():
    model = replace(
        squid.assessments()["2019*"], uncertainty="none", same_year=True, eta_offset=mse.Estimated(-3, -20, 1.5)
    ).condition()
    assert model.fit.estimates["eta"] < 0.01
    assert model.fit.estimates["R0"] == pytest.approx(39_430, rel=0.03)


def test_feedback_cuts_risk_and_overrun_raises_it(models):
    results = mse.run(squid_feedback.study(), replicates=3000)
    risk = results.performance.sel(statistic="risk_0.2").mean("replicate").to_pandas()
    assert (risk.feedback_350 < risk.effort_350).all()
    assert risk.effort_350["2019*_overrun"] > risk.effort_350["2019*"]
    np.testing.assert_allclose(results.fished_effort.sel(om="2019*", procedure="effort_300"), 300, rtol=1e-6)

"""The spread of an ICES import, as its first projected year shows it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mse
from operating_models.age_structured import model as age_model
from operating_models.importers.ices import import_stock
from procedures import NoFishing
from tests.operating_models.importers.made_up_folder import simulate, table, write

FILES = Path(__file__).parent / "r_files"


def first_biomass(model):
    study = mse.Study({"om": model}, {"rule": NoFishing()}, years=1)
    return mse.run(study, replicates=500, jobs=1).biomass.to_numpy().ravel()


def cv_check(imported):
    return next(each for each in imported.comparisons if each.quantity.startswith("CV of SSB"))


def test_each_iteration_is_a_draw_with_its_own_stock_m_and_curve():
    runs = pd.read_csv(FILES / "iterations.csv")
    imported = import_stock(FILES / "variants.RData", name="iterations")
    model, check = imported.model, cv_check(imported)
    assert [check.source, check.imported] == pytest.approx([runs.ssb.std(ddof=0) / runs.ssb.mean()] * 2, rel=1e-5)
    order = np.argsort(model.at_age.natural_mortality[:, 0])
    np.testing.assert_allclose(model.at_age.natural_mortality[order, 0], runs.m.sort_values(), rtol=1e-5)
    # Iterations differ in scale, so their curves must.
    assert np.corrcoef(model.curves[0].R0[order], runs.sort_values("m").ssb)[0, 1] > 0.5
    expected = (runs.mature * np.exp(-0.35 * runs.m)).to_numpy()
    matches = np.isclose(first_biomass(model)[:, None], expected, rtol=1e-5)
    assert matches.any(axis=1).all() and matches.any(axis=0).all()


def test_a_failed_iteration_is_left_out_with_a_warning():
    model = import_stock(FILES / "variants.RData", name="failed").model
    assert model.draws == 29
    assert any("1 of the 30 iterations" in each for each in model.fit.warnings)


@pytest.mark.parametrize("last_year", [2020, 2019])
def test_sams_covariance_gives_the_sd_of_ssb_that_r_simulated(last_year):
    imported = import_stock(FILES / "sam.RData", last_year=last_year)
    check = cv_check(imported)
    assert imported.model.fit.diagnostics["uncertainty"] == "covariance"
    assert check.imported == pytest.approx(check.source, rel=0.05)


def test_an_earlier_year_falls_back_on_sds_and_a_method_that_is_lacking_is_refused():
    imported = import_stock(FILES / "sam.RData", last_year=2015)
    assert imported.model.fit.diagnostics["uncertainty"] == "errors"
    assert cv_check(imported).imported == pytest.approx(0.1, rel=0.02)
    with pytest.raises(mse.InputError, match="Choose from: auto, covariance, errors, none"):
        import_stock(FILES / "sam.RData", uncertainty="iterations")


def test_iterations_that_agree_on_the_stock_give_no_draws_and_a_warning():
    imported = import_stock(FILES / "variants.RData", name="noisy_catches")
    assert imported.model.draws == 1 and not any(each.failed for each in imported.comparisons)
    assert any("says nothing of the uncertainty" in each for each in imported.model.fit.warnings)


def test_a_summarys_interval_is_taken_to_hold_95_percent(tmp_path):
    stock = simulate()
    summary = table(stock.ssb[:, None] * np.exp([0, -1.96 * 0.2, 1.96 * 0.2]), ["SSB", "SSB_lo", "SSB_hi"])
    model = import_stock(write(tmp_path, stock, summary__csv=summary), f_ages=(2, 4)).model
    assert np.log(first_biomass(model)).std() == pytest.approx(0.2, rel=0.1)


def test_cod_opens_with_the_spread_of_a_forecast_from_sams_published_covariance(external):
    folder = external / "sam" / "nscod_test"
    imported = import_stock(folder / "fit_without_functions.RData", process_error=0, recruitment_sd=0, recent_years=1)
    assert cv_check(imported).imported == pytest.approx(cv_check(imported).source, rel=0.05)
    states, biology = (pd.read_csv(folder / f"{name}.csv").query("year == 2015") for name in ("states", "biology"))
    covariance = pd.read_csv(folder / "last_year_covariance.csv", index_col=0).to_numpy()
    drawn = np.exp(np.random.default_rng(1).multivariate_normal([*states.logN, *states.logF], covariance, 50_000))
    alive = drawn[:, :6] * np.exp(-drawn[:, 6:] - biology.M.to_numpy())
    mature = (biology.maturity * biology.stock_weight).to_numpy()
    recruits = imported.model.curves[0].expected(drawn[:, :6] @ mature, 2016)
    expected = np.log(recruits * mature[0] + alive @ mature[[1, 2, 3, 4, 5, 5]])
    ours = np.log(first_biomass(imported.model))
    assert ours.std() == pytest.approx(expected.std(), rel=0.05)
    assert ours.mean() == pytest.approx(expected.mean(), abs=0.02)


def test_a_sam_fits_history_is_shown_with_its_own_intervals(external):
    sam = external / "sam/nscod_test"
    ssb = next(iter(import_stock(sam / "fit_without_functions.RData").model.details.assessment.bands.values()))
    theirs = pd.read_csv(sam / "summary.csv").query("quantity == 'ssb'")
    np.testing.assert_allclose(ssb[2], theirs.estimate * np.exp(1.96 * theirs.log_sd), 1e-3)


def test_the_reference_points_of_all_draws_are_sought_once(monkeypatch):
    counts, search = [], age_model.maximum_sustainable_yield
    monkeypatch.setattr(
        age_model, "maximum_sustainable_yield", lambda om, *more: counts.append(om.draws) or search(om, *more)
    )
    assert import_stock(FILES / "sam.RData").model.stock.draws == 500
    assert counts.count(500) == 1

"""`mse import ices --fit`, and what an import carries of a state-space fit."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import mse
from mse.cli.app import app
from operating_models import load_model
from operating_models.importers.ices import import_stock
from tests.assessed_stock import CATCH_SD, SURVEY_SD, TRUTH, raw_folder, study_of
from tests.operating_models.importers.made_up_folder import lowestoft, table


def test_the_command_recovers_a_made_up_stock_from_raw_files(tmp_path):
    raw = raw_folder(tmp_path / "raw", model__cfg="$corFlag\n1\n$fbarRange\n2 4\n$stockRecruitmentModelCode\n2\n")
    done = CliRunner().invoke(app, ["import", "ices", str(raw), "--fit", "--out", str(tmp_path / "out")])
    assert done.exit_code == 0, done.output
    assert "model.cfg" in done.output
    assert "does without these parts of the configuration: the model of recruitment" in done.output
    model, summary = load_model(tmp_path / "out/model.nc"), pd.read_csv(tmp_path / "out/assessment_summary.csv")
    assert_allclose(summary.ssb, model.details.biomass["replayed from each year's numbers"])
    assert np.abs(np.log(summary.ssb / TRUTH.ssb)).mean() < CATCH_SD
    assert_allclose([each.sd[0] for each in model.monitoring], [CATCH_SD, SURVEY_SD], rtol=0.25)
    assert model.stock.draws > 1
    peels = pd.read_csv(tmp_path / "out/assessment_retrospective.csv").query("year == last_year").set_index("year")
    rho = (peels.ssb / summary.set_index("year").ssb - 1).dropna()
    assert (len(rho), model.fit.diagnostics["mohns_rho_ssb"]) == (5, pytest.approx(rho.mean()))
    figures = {each.stem for each in (tmp_path / "out/figures").iterdir()}
    assert {"assessment_residuals", "assessment_retrospective"} <= figures
    assert '"corFlag": 1' in (tmp_path / "out/study.py").read_text()


@pytest.mark.parametrize("case", ["nscod_default", "nscod_test"])
def test_raw_cod_gives_sams_own_fit(external, tmp_path, case):
    for file in (external / "ices/cod_north_sea_2015").glob("*.dat"):
        shutil.copy(file, tmp_path)
    sam = external / "sam" / case
    given = sam / "configuration.csv" if case == "nscod_test" else None
    fit = import_stock(tmp_path, fit=True, configuration=given).model.fit
    theirs = pd.read_csv(sam / "summary.csv").query("quantity == 'ssb'")
    assert_allclose(fit.tables["assessment_summary"]["ssb"], theirs.estimate, rtol=1e-3)
    fitted = pd.read_csv(sam / "observations.csv").sort_values(["fleet", "year", "age"])
    assert_allclose(fit.tables["assessment_residuals"]["predicted"], fitted.predicted, rtol=1e-3)


def test_a_sam_fit_brings_its_configuration_and_observation_errors(external, tmp_path):
    sam = external / "sam/nscod_test"
    imported = import_stock(sam / "fit_without_functions.RData")
    effects = pd.read_csv(sam / "fixed_effects.csv")
    sds = np.exp(effects[effects.iloc[:, 0].str.startswith("logSdLogObs")].estimate.to_numpy())
    keys = [0, 1, 2, 2, 2, 2, 3, 4, 4, 4, 4, 5, 6, 6, 6]
    assert_allclose(np.concatenate([each.sd for each in imported.model.monitoring]), sds[keys], rtol=1e-6)
    study = replace(study_of(imported, tmp_path), lag=1)  # so that it sees the biology of 2015, as SAM did
    advice = mse.advise(study, "full_assessment", imported.model.data, year=2016, last_advice=5e4)
    assert advice.steps["SSB in 2015"] == pytest.approx(147_243, rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"canum__txt": None}, {}, "has no catch numbers"),
        ({"natmor__txt": None}, {}, "has no natural mortality"),
        ({"fleet__txt": None}, {}, "no survey"),
        ({"canum__txt": lowestoft(TRUTH.caught[:3], 2, years=[1981, 1983])}, {}, "5 years or more"),
        ({"canum__txt": lowestoft(TRUTH.caught / TRUTH.caught.sum(axis=1)[:, None], 2)}, {}, "holds shares"),
        ({}, {"f_ages": None}, "--f-ages"),
        ({}, {"last_year": 1982}, "last year"),
        ({}, {"fit": False}, "give --fit"),
        ({}, {"fit": False, "configuration": "default"}, "needs --fit"),
        ({"model__cfg": "$maxAge\n9\n"}, {}, "cannot be fitted"),
        ({"own__cfg": "$keyVarObs\n0 0 0 0 0 0\n"}, {"configuration": "own.cfg"}, "is for 1 fleets"),
    ],
)
def test_what_cannot_be_fitted_is_refused(tmp_path, monkeypatch, changes, options, message):
    monkeypatch.chdir(raw_folder(tmp_path, **changes))
    with pytest.raises(mse.InputError, match=message):
        import_stock(tmp_path, **{"fit": True, "f_ages": (2, 4)} | options)


def test_ages_years_and_m_can_be_chosen(tmp_path):
    raw = raw_folder(tmp_path, natmor__txt=None, model__cfg="$maxAge\n5\n")
    imported = import_stock(raw, fit=True, f_ages=(2, 4), last_year=2015, natural_mortality=TRUTH.m[0, :5])
    model = imported.model
    assert (model.ages[-1], model.data.years[-1]) == (5, 2015)
    assert np.median(model.stock.biomass / TRUTH.ssb[:-5]) == pytest.approx(1, abs=0.1)
    assert not any(each.failed for each in imported.comparisons)


def test_the_summary_that_a_fit_replaces_still_shows_its_units(tmp_path):
    caught = np.loadtxt(raw_folder(tmp_path) / "canum.txt", skiprows=5)
    changes = {"canum__txt": lowestoft(1000 * caught, 2), "summary__csv": table(TRUTH.ssb[:, None], ["SSB"])}
    raw = raw_folder(tmp_path / "raw", **changes, **dict.fromkeys(("refpts__csv", "fprop__txt", "mprop__txt")))
    model = import_stock(raw, fit=True, f_ages=(2, 4), uncertainty="none").model
    assert 1 < np.median(model.stock.biomass / TRUTH.ssb) < 1.6  # for it now spawns at the start of the year
    warnings = " ".join(model.fit.warnings)
    assert "in single fish" in warnings and "before spawning, so it is taken as zero." in warnings

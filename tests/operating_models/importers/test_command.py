import runpy
from dataclasses import replace

import pandas as pd
import pytest
from typer.testing import CliRunner

import mse
from mse.cli.app import app
from mse.cli.commands.importing import labels_of
from operating_models import load_model
from operating_models.importers.ices import import_stock as import_ices
from operating_models.importers.imported import Imported
from tests.operating_models.importers.made_up_folder import lowestoft, simulate, surveys, write
from tests.operating_models.importers.made_up_report import Run


def command(*words, code=0):
    done = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert done.exit_code == code, done.output
    return done.output


def test_an_ss3_import_can_be_moved_conditioned_and_run(tmp_path):
    report = Run().write(tmp_path, ("Autumn", "$\\Autumn'\""))
    printed = command("import", "ss3", report, "--out", tmp_path / "first", "--recruitment-sd", 0.7)
    assert "Replayed SSB, worst year" in printed
    assert "chosen sd of 0.7" in printed
    folder = (tmp_path / "first").rename(tmp_path / "moved")
    assert (folder / "figures" / "check.png").stat().st_size > 10_000
    command("condition", folder / "study.py", "--out", tmp_path / "fit", "--no-figures")
    estimates = pd.read_csv(tmp_path / "fit" / "estimates.csv").set_index("quantity").value
    assert {"B0", "MSY"} <= set(estimates.index)
    assert estimates["benchmark_MSY"] == pytest.approx(Run().reference_points()[1], 1e-3)
    study = runpy.run_path(str(folder / "study.py"))["study"]()
    assert study.procedures["two_over_three"].series == "$\\Autumn'\""
    assert mse.run(study, replicates=4, jobs=1).biomass.min() > 0


def test_an_ices_import_has_the_advice_rule_and_is_not_overwritten(tmp_path):
    stock, out = simulate(), tmp_path / "out"
    source = write(tmp_path / "stock", stock, fleet__txt=surveys(stock, "{x} '); raise SystemExit('"))
    words = ["import", "ices", source, "--out", out, "--no-figures"]
    command(*words, "--recent-years", "2011-2015", "--curve", "ricker", "--f-ages", "2-4")
    study = runpy.run_path(str(out / "study.py"))["study"]()
    rule = study.procedures["ices_advice_rule"]
    assert (rule.f_target, rule.b_trigger) == (0.3, 56_000)
    assert "ices_risk_2" in mse.run(study, replicates=4, jobs=1).statistic
    assert "--overwrite" in command(*words, code=2)
    assert load_model(out / "model.nc").recruitment.curve == "ricker"
    command(*words, "--overwrite")
    assert load_model(out / "model.nc").recruitment.curve == "hockey_stick"


def test_a_failed_check_is_loud(tmp_path):
    stock = simulate()
    source = write(tmp_path / "stock", stock, west__txt=lowestoft(1.1 * stock.weight, 4))
    printed = command("import", "ices", source, "--out", tmp_path / "out", "--no-figures", code=1)
    assert "OUTSIDE 1%" in printed
    assert "does not reproduce" in load_model(tmp_path / "out" / "model.nc").stock.fit.warnings[0]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["sam"], "Choose from: ices, ss3"),
        (["ices"], "no file of numbers"),
        (["ss3", "--curve", "ricker"], "--curve does not apply to ss3"),
        (["ss3", "--recent-years", "lately"], "must be like 2015-2019"),
        (["ss3", "--recent-years", "1990-2005"], "within 2001-2016"),
        (["ss3", "--recent-years", "0"], "at least 1"),
        (["ss3", "--f-ages", "2-40"], "within"),
        (["ss3", "--recruitment-sd", "-1"], "at least 0"),
    ],
)
def test_mistakes_write_nothing(words, message, tmp_path):
    Run().write(tmp_path)
    assert message in command("import", words[0], tmp_path, "--out", tmp_path / "out", *words[1:], code=2)
    assert not (tmp_path / "out").exists()


def test_several_sources_make_one_study(tmp_path):
    for name in ("base", "high M"):
        (tmp_path / name).mkdir()
        Run().write(tmp_path / name)
    sources, out = [tmp_path / "base", tmp_path / "high M" / "Report.sso"], tmp_path / "out"
    refused = command("import", "ss3", *sources, tmp_path / "absent", "--out", out, code=2)
    assert "1 of 3 sources" in refused
    assert "more than once" in command("import", "ss3", *sources, sources[0], "--out", out, code=2)
    assert not out.exists()
    command("import", "ss3", *sources, "--out", out, "--no-figures")
    results = mse.run(runpy.run_path(str(out / "study.py"))["study"](), replicates=4, jobs=1)
    assert results.om_weight.to_series().to_dict() == {"base": 0.5, "high_M": 0.5}
    assert (out / "high_M" / "notes.txt").is_file()
    assert "--overwrite" in command("import", "ss3", *sources, "--out", out, code=2)


@pytest.mark.parametrize(
    ("paths", "labels"),
    [
        (["a/Report.sso", "b/Report.sso.gz"], ["a", "b"]),
        (["2020/base/Report.sso", "2021/base/Report.sso"], ["2020_base", "2021_base"]),
        (["x/low.RData", "x/high?.rds"], ["low", "high"]),
        (["x/cod.RData", "x/Cod.rds"], ["source_1", "source_2"]),
        (["x/weighted.rds", "x/other.rds"], ["x_weighted", "x_other"]),
    ],
)
def test_the_labels_of_several_sources(paths, labels, tmp_path):
    assert labels_of([tmp_path / each for each in paths]) == labels


def test_the_risks_of_a_stock_that_starts_under_its_limit_tell_rules_apart(tmp_path):
    model = import_ices(write(tmp_path / "stock", simulate())).model
    b_lim = 1.3 * model.stock.biomass[-1]
    model = replace(model, fit=replace(model.fit, estimates={**model.fit.estimates, "ices_b_lim": b_lim}))
    Imported(model).write(tmp_path / "out", figures=False)
    study = runpy.run_path(str(tmp_path / "out" / "study.py"))["study"]()
    results = mse.run(study, replicates=100, jobs=1).isel(om=0)
    assert (results.biomass.isel(year=0) < b_lim).mean() > 0.9
    risk = results.performance.sel(statistic="ices_risk_2").mean("replicate")
    assert risk.sel(procedure="no_fishing") < 0.2 < risk.sel(procedure="recent_catch")
    assert "Risks count" in study.notes[0]

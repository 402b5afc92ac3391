import runpy

import pandas as pd
import pytest
from typer.testing import CliRunner

import mse
from mse.cli.app import app
from operating_models import load_model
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

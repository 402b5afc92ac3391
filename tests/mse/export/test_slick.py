"""R reads the export back and runs its script. Slick itself is stood in for by functions that keep their arguments."""

import shutil
import subprocess

import numpy as np
import pytest

import mse
from mse.export import export_results, slick
from procedures import ConstantCatch
from tests import toy
from tests.mse.report import samples

STAND_IN = """
library <- function(...) NULL
indicators <- function(Code, Label, Description, Value, axis) {
  stopifnot(is.character(Code), lengths(list(Code, Label, Description)) == dim(Value)[axis])
  list(Code = Code, Value = Value)
}
Quilt <- Spider <- Tradeoff <- function(...) indicators(..., axis = 3)
Boxplot <- function(...) indicators(..., axis = 4)
Kobe <- function(..., Time, TimeLab, Target) c(indicators(..., axis = 4), list(Time = Time))
Timeseries <- function(..., Time, TimeNow, TimeLab) c(indicators(..., axis = 4), list(Time = Time, TimeNow = TimeNow))
MPs <- function(Code, Label, Description, Color) list(Code = Code)
OMs <- function(Factors, Design) { stopifnot(is.data.frame(Design), Factors$Level == Design$OM); Design }
Slick <- list
source("slick.R")
"""


def in_r(folder, *expressions):
    """The elements of each expression, as text."""
    if not shutil.which("Rscript"):
        pytest.skip("Rscript is not on PATH")
    lines = [f"writeLines(paste({each}, collapse = '|'), useBytes = TRUE)" for each in expressions]
    (folder / "check.R").write_text("\n".join([STAND_IN, *lines]), encoding="utf-8")
    done = subprocess.run(["Rscript", "check.R"], cwd=folder, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return [line.split("|") for line in done.stdout.splitlines()]


def array(folder, chart):
    shape, values = in_r(folder, f"dim({chart}$Value)", f"{chart}$Value")
    return np.array(values, dtype=float).reshape([int(each) for each in shape], order="F")


def test_r_gets_the_arrays_in_slicks_order_and_the_sets_apart(tmp_path):
    path, folder = samples.run(samples.efforts(), tmp_path), tmp_path / "export"
    export_results(path, "slick", replicates=6)
    with mse.open_results(path) as everything:
        results = everything.sel(om=list(samples.WEIGHTS)).load()
        stressed = everything.performance.sel(om=["stressed"]).mean("replicate")
    first = results.isel(replicate=slice(6)).transpose("replicate", "om", "procedure", ...)
    np.testing.assert_allclose(array(folder, "slicks$reference$Boxplot"), first.performance)
    np.testing.assert_allclose(
        array(folder, "slicks$reference$Kobe"), np.stack([first.b_over_bmsy, first.f_over_fmsy], 3)
    )
    series = array(folder, "slicks$reference$Timeseries")
    np.testing.assert_allclose(series[..., 10:], np.stack([first.biomass, first.depletion, first.catch], 3))
    np.testing.assert_allclose(series[4, 1, 2, ::2, :10], [np.linspace(1000, 600, 10), np.full(10, 80)])
    quilt = array(folder, "slicks$reference$Quilt")
    np.testing.assert_allclose(quilt[..., :3], results.performance.mean("replicate"))
    np.testing.assert_allclose(quilt[..., 3], (results.b_over_bmsy[..., 1:] < 1).mean("replicate").max("year"))
    np.testing.assert_allclose(array(folder, "slicks$robustness$Tradeoff")[..., :3], stressed)
    risk = np.concatenate([quilt[..., 2], stressed[..., 2]])
    np.testing.assert_allclose(
        array(folder, "slicks$reference$Spider")[..., 2], ((risk.max() - risk) / np.ptp(risk))[:3]
    )
    oms, now, introduction = in_r(
        folder,
        "slicks$reference$OMs$OM",
        "slicks$reference$Timeseries$TimeNow",
        "gsub('\\n', ' ', exported$Introduction)",
    )
    assert oms == list(samples.WEIGHTS) and now == ["2010"]
    for expected in ("same weight", "did not converge", "the first 6 of 200", "Mind &#60;b&#62;the"):
        assert expected in introduction[0]


def test_labels_reach_r_as_they_are(tmp_path):
    export_results(samples.run(samples.hostile(), tmp_path, trajectories=False), "slick")
    found = in_r(tmp_path / "export", "exported$MPs$Code", "exported$OMs$Design$OM", "is.null(slicks$reference$Kobe)")
    assert found == [samples.HOSTILE, samples.HOSTILE, ["TRUE"]]


def test_each_om_keeps_its_own_years(tmp_path):
    export_results(samples.run(samples.staggered(), tmp_path), "slick", replicates=1)
    early, late = array(tmp_path / "export", "slicks$reference$Timeseries")[0, :, 0, 2]
    np.testing.assert_allclose([early, late], [[80] * 7 + [50] * 8 + [np.nan] * 3, [80] * 10 + [50] * 8])


def test_too_many_values_are_refused_with_a_number_that_fits(tmp_path, monkeypatch):
    path = samples.run(samples.staggered(), tmp_path)
    monkeypatch.setattr(slick, "MOST_VALUES", 1000)  # a replicate has 2 OMs x (1 statistic + 3 series x 18 years)
    with pytest.raises(mse.InputError, match="--replicates 9 or fewer"):
        export_results(path, "slick")
    assert not (tmp_path / "export").exists()


def test_what_has_no_mean_is_left_out_and_named(tmp_path):
    chosen = [mse.statistics.mean("b_over_bmsy"), mse.statistics.mean_catch()]
    rules = {"low": ConstantCatch(10), "broken": samples.broken, "high": ConstantCatch(60)}
    models = {"known": toy.Logistic(), "bare": samples.Bare()}
    export_results(
        samples.run(toy.study(operating_models=models, procedures=rules, statistics=chosen), tmp_path), "slick"
    )
    folder = tmp_path / "export"
    np.testing.assert_allclose(array(folder, "slicks$reference$Quilt")[..., 0], [[10, 60], [10, 60]])
    np.testing.assert_allclose(array(folder, "slicks$reference$Spider")[..., 0], [[0, 1], [0, 1]], atol=1e-9)
    codes, introduction = in_r(folder, "exported$MPs$Code", "gsub('\\n', ' ', exported$Introduction)")
    assert codes == ["low", "high"] and "Rule 'broken' raised" in introduction[0] and "bmsy lacks" in introduction[0]
    with pytest.raises(mse.InputError, match="No rule finished"):
        export_results(samples.run(toy.study(procedures={"broken": samples.broken}), tmp_path / "none"), "slick")

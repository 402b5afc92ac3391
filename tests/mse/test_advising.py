import numpy as np
import pandas as pd
import pytest

import mse
import procedures as rules
from tests import toy

SLOPE = {"targets": {"survey": 0.8, "cpue": 1.5}, "lambda_up": 0.5, "lambda_down": 1, "rho_up": 0.1, "rho_down": 0.3}
ON_OBSERVATIONS = [
    rules.ConstantCatch(50),
    rules.ConstantEffort(1),
    rules.NoFishing(),
    rules.PastCatch(2009, 0.8),
    rules.IndexTarget("survey", 0.5),
    rules.IndexRatio("cpue"),
    rules.TwoOverThree("survey"),
    rules.IndexHarvestRate("cpue", 60),
    rules.CatchRateThreshold("cpue", 2, threshold=1.2),
    rules.SlopeAndTarget(**SLOPE),
    rules.SlopeAndTargetWithCut(**SLOPE),
    rules.ProductionModelRule(),
    rules.Limited(rules.IndexHarvestRate("survey", 200), max_increase=0.1),
]


def write_replicate(results, folder):
    """The history and one replicate's simulated observations, as a user would table them."""
    for name, past, future in (("catch", "history_fleet_catch", "fleet_catch"), ("indices", "history_index", "index")):
        pd.concat([results[past].to_pandas(), results[future].to_pandas()]).to_csv(
            folder / f"{name}.csv", index_label="year"
        )


def test_every_built_in_rule_is_covered_here_or_needs_an_estimate():
    shortcuts = {"HockeyStick", "IcesAdviceRule", "PastEffort", "PerfectFmsy"}
    assert {type(rule).__name__ for rule in ON_OBSERVATIONS} == set(rules.__all__) - shortcuts


@pytest.mark.parametrize("rule", ON_OBSERVATIONS, ids=lambda rule: type(rule).__name__)
@pytest.mark.parametrize("lag", [1, 2])
def test_advice_on_a_replicates_observations_is_that_replicates_advice(tmp_path, rule, lag):
    models = {"om": mse.Stressed(toy.Logistic(), missed_years=[2013], series="survey")}
    study = toy.study(operating_models=models, procedures={"rule": rule}, lag=lag, replicates=4)
    results = mse.run(study).isel(om=0, procedure=0, replicate=3)
    write_replicate(results, tmp_path)
    for year in (2012, 2017, 2018):
        advice = mse.advise(study, "rule", tmp_path, year=year, last_advice=results.advice.sel(year=year - 1).item())
        assert advice.total == pytest.approx(results.advice.sel(year=year).item(), rel=1e-5)


def test_what_cannot_be_advised_on_is_refused(tmp_path):
    study = toy.study(
        procedures={
            "short": rules.PerfectFmsy(),
            "index": rules.IndexHarvestRate("cpue", 10),
            "model": rules.ProductionModelRule(),
        }
    )
    (tmp_path / "catch.csv").write_text("year,north,south\n2009,1,1\n2010,1,1\n")
    (tmp_path / "indices.csv").write_text("year,survey,CPUE\n2010,1,\n2011,1,3\n")
    assert mse.advise(study, "index", tmp_path, year=2012, last_advice=5).tac == 30
    refusals = [
        ("short", 2011, "simulated estimate"),
        ("index", 2013, "needs data to 2012"),
        ("index", 2011, "not usable"),
        ("model", 2012, "uses catches"),
    ]
    for procedure, year, message in refusals:
        with pytest.raises(mse.InputError, match=message):
            mse.advise(study, procedure, tmp_path, year=year, last_advice=5)


def test_command_shows_the_sum_and_exceptional_circumstances(cli, tmp_path, toy_script):
    results = mse.run(toy.study(), replicates=400, out=tmp_path / "run").sel(procedure="target")
    write_replicate(results.isel(om=0, replicate=0), tmp_path)
    (tmp_path / "indices.csv").write_text("year,survey,cpue\n2011,0.6,1.2\n2012,0.1,1.2\n2013,0.5,1.2\n")
    words = [
        "--procedure",
        "target",
        "--data",
        ".",
        "--year",
        2014,
        "--last-advice",
        100,
        "--results",
        "run/results.nc",
    ]
    printed = cli("advise", toy_script(), *words).stdout
    assert "I: mean of survey" in printed
    assert printed.endswith("TAC (t) for 2014: 90\n")  # 100 x (1 + 0.5 (0.4 / 0.5 - 1))
    assert "EXCEPTIONAL CIRCUMSTANCES: 1 of 6" in printed
    row = pd.read_csv(tmp_path / "run/exceptional_circumstances.csv").query("exceptional").iloc[0]
    simulated = results["index"].sel(series="survey", year=2012).values
    assert (row.year, row.lower) == (2012, pytest.approx(np.quantile(simulated, 0.025, method="inverted_cdf")))
    assert (tmp_path / "run/exceptional_circumstances.png").exists()


def test_an_index_that_is_out_of_date_and_a_missing_fleet_are_named_once(cli, tmp_path, toy_script):
    mse.run(toy.study(), replicates=10, out=tmp_path / "run").close()
    words = ["advise", toy_script(), "--procedure", "target", "--data", ".", "--last-advice", 100, "--results", "run"]
    (tmp_path / "catch.csv").write_text("year,north\n2010,1\n2011,1\n2012,1\n")
    (tmp_path / "indices.csv").write_text("year,survey,cpue\n2010,0.5,1\n2011,0.5,\n")
    late = cli(*words, "--year", 2013).stderr
    assert late.count("'survey', which ends in 2011, though it may see data to 2012") == 1
    assert late.count("no catches of south") == 1
    assert "cpue" not in late  # the rule does not read it
    assert "ends in" not in cli(*words, "--year", 2012).stderr

import json
from dataclasses import replace

import numpy as np
import pytest

import mse
from mse.workflows.tuning.figure import frontier
from mse.workflows.tuning.parameters import with_parameters
from procedures import ConstantCatch, ConstantEffort, HockeyStick, IndexTarget, Limited
from tests import toy


def test_tuning_solves_a_case_known_exactly():
    # Next year's biomass is 600 + 240 r - tac, and r averages 0.375 at these weights.
    study = toy.study(years=2, noise=False, weights={"fast": 3, "slow": 1})
    found = mse.tune(study, "constant", "tac", (0, 300), statistic="final_biomass", target=550)
    assert (found.value, found.rule.tac, found.confirmed) == pytest.approx((140, 140, 550))
    assert mse.tune(
        study, "constant", "tac", (0, 300), statistic="final_biomass", target=550, om="slow"
    ).value == pytest.approx(122)


@pytest.mark.parametrize(("statistic", "target"), [("final_depletion", 0.4), ("risk_0.2", 0.1)])
def test_tuning_takes_few_runs_and_confirms_on_fresh_numbers(statistic, target):
    study = toy.study(replicates=1000)
    found = mse.tune(study, "constant", "tac", (0, 200), statistic=statistic, target=target)
    assert len(found.trials) + 1 <= 15
    assert found.reached == pytest.approx(target, abs=0.1 * found.error)
    fresh = mse.run(replace(study, procedures={"tuned": found.rule}), seed=found.confirmation_seed)
    assert found.confirmed == pytest.approx(fresh.performance.sel(statistic=statistic).mean().item())
    assert found.confirmation_seed != found.seed


def test_a_target_inside_a_hump_is_found_and_one_above_it_is_refused():
    study = toy.study(procedures={"effort": ConstantEffort(1)}, years=60, noise=False, replicates=1)
    found = mse.tune(study, "effort", "effort", (0, 8), statistic="mean_catch", target=60)
    assert (found.reached, found.value < 2) == (pytest.approx(60), True)
    with pytest.raises(mse.InputError, match=r"unreachable.*reachable range of mean_catch is 0 to \d\d\."):
        mse.tune(study, "effort", "effort", (0, 8), statistic="mean_catch", target=500)


def test_parameters_are_found_inside_wrappers():
    rule = Limited(IndexTarget("survey", 1), cap=5)
    assert with_parameters(rule, {"target": 2, "rule.gain": 3, "cap": 4}) == Limited(IndexTarget("survey", 2, 3), cap=4)
    with pytest.raises(mse.InputError, match="Unknown parameter 'tac'"):
        with_parameters(rule, {"tac": 1})


def test_search_finds_a_known_optimum_and_its_frontier():
    # Final biomass is 684 - tac on average, so the most catch that leaves 584 is 100.
    rule = ConstantCatch({"north": 10, "south": 10})
    study = toy.study(
        procedures={"rule": rule},
        years=2,
        noise=False,
        replicates=1,
        objectives=[mse.Objective("final_biomass", at_least=584)],
    )
    found = mse.search(study, "rule", {"north": (0, 100), "south": (0, 100)}, generations=25)
    assert 99 < sum(found.values.values()) <= 100
    table = found.candidates
    np.testing.assert_array_equal(table.feasible, table.north + table.south <= 100)
    assert table.frontier.mean() > 0.9  # every total trades catch for biomass
    assert len(frontier(found).axes) == 1
    with pytest.raises(mse.InputError, match=r"None of .* met every objective"):
        mse.search(study, "rule", {"north": (150, 200)}, generations=1)


def test_command_writes_tuning_json_and_guards_it(cli, tmp_path, toy_script):
    words = [
        "tune",
        toy_script(),
        "--procedure",
        "constant",
        "--parameter",
        "tac",
        "--between",
        0,
        200,
        "--statistic",
        "mean_catch",
        "--out",
        "t",
    ]
    cli(*words, "--target", 55)
    written = json.loads((tmp_path / "t/tuning.json").read_text())
    assert (written["value"], written["confirmed"]) == pytest.approx((55, 55), rel=1e-3)
    assert "--overwrite" in cli(*words, "--target", 50, code=2).stderr
    script = toy_script("objectives=[mse.Objective('risk_0.2', at_most=0.1)]")
    cli("tune", script, "--procedure", "target", "--search", "gain=0:1", "--search", "target=0.2:1", "--out", "s")
    assert set(json.loads((tmp_path / "s/tuning.json").read_text())["value"]) == {"gain", "target"}
    assert (tmp_path / "s/frontier.png").exists()


def test_a_search_sets_its_parameters_together():
    """Every limit here is above the rule's own trigger, and below every trigger that is searched."""
    objectives = [mse.Objective("mean_catch", at_least=0)]
    study = toy.study(procedures={"rule": HockeyStick(limit=0.1, trigger=0.4)}, objectives=objectives, replicates=2)
    found = mse.search(study, "rule", {"limit": (0.45, 0.6), "trigger": (0.7, 1)}, generations=1)
    assert len(found.candidates) >= 12
    assert (found.rule.limit, found.rule.trigger) == tuple(found.values.values())

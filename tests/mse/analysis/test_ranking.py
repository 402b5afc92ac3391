"""Made-up results, whose swaps are known."""

import numpy as np
import pytest

import mse
from mse import statistics
from mse.analysis.ranking import Swap, ranking
from mse.analysis.uncertainties import REFERENCE_SET, uncertainties
from procedures import ConstantCatch
from tests import toy

REPLICATES = 400


def made_up(models, catch, risk=0.0, sd=1.0, shared_sd=0.0, **settings):
    """`catch` and `risk` are (om, rule) true means. `shared_sd` is of noise that all rules meet."""
    models = models if isinstance(models, dict) else {name: toy.Logistic() for name in models}
    rules = {f"r{i}": ConstantCatch(1) for i in range(np.shape(catch)[1])}
    own = {"statistics": [statistics.mean_catch(), statistics.risk(0.2)], "replicates": REPLICATES, "years": 1}
    study = toy.study(operating_models=models, procedures=rules, **own | settings)
    results, random = mse.run(study, trajectories=False, jobs=1), np.random.default_rng(1)
    shape = results.performance.shape[:3]
    noise = sd * random.normal(size=shape) + shared_sd * random.normal(size=shape[2])
    results.performance[..., 0] = np.array(catch)[..., None] + noise
    results.performance[..., 1] = random.uniform(size=shape[2]) < np.broadcast_to(risk, shape[:2])[..., None]
    return results


def test_the_factor_that_reverses_rules_comes_before_one_that_only_moves_them_all():
    models, weights = mse.grid(
        lambda **_: toy.Logistic(), {"size": ["small", "large"], "natural M": ["very low", "high"]}
    )
    results = made_up(models, [[10, 20, 30], [20, 10, 30], [110, 120, 130], [120, 110, 130]], weights=weights)
    found = ranking(results)
    first, second = found.effects
    assert (first.name, first.kind, first.swaps, found.pairs) == ("natural M", "factor", 1, 3)
    assert first.swap == Swap("mean_catch", "r0", "r1", "natural M=high", "natural M=very low")
    assert (second.name, second.changes, second.shifted) == ("size", 0, "mean_catch")
    assert second.shift == pytest.approx(100 / 130, rel=0.01)


def test_uneven_weights_do_not_let_one_factor_pass_for_another():
    models, _ = mse.grid(lambda **_: toy.Logistic(), {"a": [1, 2], "b": [1, 2]})
    weights = dict(zip(models, [10, 1, 1, 10], strict=True))
    found = ranking(made_up(models, [[10, 20], [20, 10], [10, 20], [20, 10]], weights=weights))
    assert [(each.name, each.swaps) for each in found.effects] == [("b", 1), ("a", 0)]


def test_part_of_a_grid_is_taken_om_by_om():
    results = made_up(["a=1 b=1", "a=1 b=2", "a=2 b=1"], [[10, 20], [10, 20], [18, 12]])
    assert [(each.name, each.kind, each.swaps) for each in ranking(results).effects[:1]] == [
        ("a=2 b=1", "reference", 1)
    ]


def test_noise_makes_no_swap_among_two_hundred_equal_rules():
    results = made_up(["a", "b"], np.full((2, 200), 10.0), sd=10, robustness=["b"])
    means = results.performance[..., 0].mean("replicate").values
    assert (np.sign(np.diff(means[0])) != np.sign(np.diff(means[1]))).sum() > 50
    found = ranking(results)
    assert (found.pairs, found.effects[0].swaps) == (19_900, 0)


def test_pairing_finds_a_swap_that_each_mean_s_own_error_would_hide_but_not_a_trifling_one():
    catch = [[100, 103, 1000, 1001], [103, 100, 1001, 1000]]
    (effect,) = ranking(made_up(["a", "b"], catch, sd=0.1, shared_sd=100, robustness=["b"])).effects
    assert (effect.swaps, effect.swap[1:3]) == (1, ("r0", "r1"))


def test_only_clear_verdicts_are_overturned():
    risk = [[0.01, 0.095, 0.3], [0.3, 0.3, 0.6]]
    objectives = [mse.Objective("risk_0.2", at_most=0.1), mse.Objective("mean_catch", at_least=0, om="a")]
    found = ranking(made_up(["a", "b"], np.ones((2, 3)), risk, sd=0, objectives=objectives, robustness=["b"]))
    (effect,) = found.effects
    assert (effect.overturned, found.verdicts, effect.swaps, effect.overturn[1:]) == (1, 3, 0, ("r0", "a", "b"))


def test_a_robustness_om_is_set_against_the_one_that_it_stresses():
    fast, slow = toy.Logistic(), toy.Logistic(r=0.3)
    tests = {"overage": mse.Stressed(slow, overage=0.2), "other": mse.Stressed(toy.Logistic(r=0.1), overage=0.2)}
    results = made_up({"fast": fast, "slow": slow} | tests, np.ones((4, 2)), robustness=list(tests))
    against = {each.name: next(iter(each.cases)) for each in uncertainties(results)}
    assert against == {"fast": REFERENCE_SET, "slow": REFERENCE_SET, "overage": "slow", "other": REFERENCE_SET}


@pytest.mark.filterwarnings("error")
def test_one_om_one_rule_one_replicate_and_missing_values():
    assert not ranking(made_up(["a"], [[1, 2]])).effects
    assert [each.changes for each in ranking(made_up(["a", "b"], [[1], [2]])).effects] == [0, 0]
    reversed_order = {"catch": [[10, 20], [20, 10]], "sd": 0, "replicates": 1, "robustness": ["b"]}
    assert ranking(made_up(["a", "b"], **reversed_order)).effects[0].swaps == 0  # chance could explain it
    assert ranking(made_up(["a", "b"], **reversed_order, noise=False)).effects[0].swaps == 1
    lacking = made_up(["a", "b"], [[10, 20, 30], [20, 10, np.nan]], robustness=["b"])
    assert ranking(lacking).effects[0].swaps == 1


def test_a_rule_that_raised_is_left_out_and_a_yearly_risk_counts():
    rules = {"low": ConstantCatch(20), "middling": ConstantCatch(75), "raises": lambda seen: 1 / 0}
    models = {"fast": toy.Logistic(r=0.8), "slow": toy.Logistic(r=0.15)}
    risk, limit = statistics.highest_yearly_risk(0.3, name="risk"), mse.Objective("risk", at_most=0.2)
    study = toy.study(
        operating_models=models, robustness=["slow"], procedures=rules, statistics=[risk], objectives=[limit]
    )
    with pytest.raises(mse.ProcedureError) as raised:
        mse.run(study)
    found = ranking(raised.value.results)
    assert (found.pairs, found.verdicts, found.effects[0].overturn[1:]) == (1, 2, ("middling", "fast", "slow"))


def test_a_long_run_is_judged_on_its_first_replicates(monkeypatch):
    monkeypatch.setattr("mse.analysis.ranking.MOST_REPLICATES", 100)
    results = made_up(["a", "b"], [[10, 20], [20, 10]], robustness=["b"])
    results.performance[:, :, 100:] = np.nan
    found = ranking(results)
    assert (found.replicates, found.effects[0].swaps) == (100, 1)

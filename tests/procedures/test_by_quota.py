"""A rule for each quota, limits by quota, and shortcut rules for a named stock."""

from dataclasses import dataclass, field, replace

import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse import Advice
from mse.workflows.tuning.parameters import with_parameters
from procedures import (
    ByQuota,
    CatchRateThreshold,
    ConstantCatch,
    ConstantEffort,
    HockeyStick,
    IcesAdviceRule,
    IndexTarget,
    Limited,
    NoFishing,
    PastCatch,
    PerfectFmsy,
)
from tests import toy as plain
from tests import toy_structured as toy
from tests.told import Run


def both(east, west):
    return ByQuota({"East": east, "West": west})


def quota_tacs(run, t=0):
    return run.tac[t, :, 0].reshape(2, 2).sum(axis=1)


def test_each_rule_sees_its_own_quota_and_all_indices():
    calls = {}

    def watcher(seen):
        calls[seen.year, seen.fleets] = seen
        return Advice(tac=500) if "trawl" in seen.fleets else Advice(effort=2)

    Run(both(watcher, watcher))
    east, west = calls[2012, ("trawl", "seine")], calls[2012, ("line", "net")]
    assert (east.last_tac[0], east.last_advice[0], east.last_control) == (500, 500, "tac")
    assert (west.last_effort[0], west.last_advice[0], west.last_control) == (2, 2, "effort")
    assert_allclose(east.catch(last=2), [[600, 500]] * 2)
    assert (west.series, list(west.quotas)) == (toy.DATA.series, ["West"])
    for read, message in [(lambda: west.last_tac, "was an effort"), (lambda: west.catch("trawl"), "Unknown")]:
        with pytest.raises(mse.InputError, match=message):
            read()


def test_built_in_rules_serve_unchanged_and_their_steps_are_labelled():
    rule = both(IndexTarget("east survey", 0.5, years=1), IndexTarget("west survey", 1.2, years=1))
    assert_allclose(quota_tacs(Run(rule)), [600 * 1.1, 100 * 0.75])
    last = Advice(tac={"East": 1, "West": 1})
    advice = rule(mse.Observations.from_data(toy.DATA, year=2011, last_advice=last, quotas=toy.QUOTAS))
    assert advice.steps["1 + gain (I / target - 1) (West)"] == 0.75
    assert_allclose(Run(both(PastCatch(2010, 0.5), NoFishing())).tac[0, :, 0], [225, 75, 0, 0])


def test_an_inner_total_stands_for_the_rest_of_its_own_quota():
    run = Run(both(lambda _: Advice(tac=9, effort={"seine": 2}), lambda _: Advice(tac={"net": 4}, effort=3)))
    assert_allclose([run.tac[0, :, 0], run.effort[0, :, 0]], [[9, nan, nan, 4], [nan, 2, 3, nan]])


@pytest.mark.parametrize(
    ("model", "names", "series"),
    [(toy.TwoStocks(), ("East", "West"), "west survey"), (plain.Logistic(), ("north", "south"), "cpue")],
)
def test_a_rule_is_told_the_unit_that_its_quota_holds_in_each_replicate(model, names, series):
    def halving(seen):
        wanted = 0.5 * seen.last_advice if seen.last_control == "effort" else 2.0
        return Advice(effort=wanted + 0 * seen.mean(series, last=1))

    rule = ByQuota(dict(zip(names, (ConstantCatch(30), halving), strict=True)))
    run = Run(rule, model, {"missed_surveys": 0.5}, agreed_tacs={2011: 50}, replicates=40, years=6)
    surveys = np.isfinite(run.index[:, :-1, 1]).cumsum(axis=1)
    assert_allclose(run.effort[1:, -1].T, np.where(surveys, 4 * 0.5**surveys, nan))


def test_a_tac_is_not_taken_for_an_effort_inside_a_quota():
    with pytest.raises(mse.InputError, match=r"The rule for 'West': It reads seen.last_advice when that is a TAC"):
        Run(both(ConstantCatch(1), lambda seen: Advice(effort=0.9 * seen.last_advice)))


def test_one_rule_for_two_quotas_keeps_separate_notes_and_either_may_fail():
    @dataclass
    class Counting:
        calls: list = field(default_factory=list)

        def __call__(self, seen):
            self.calls.append(seen.year)
            return Advice(tac=len(self.calls), failed=np.arange(3) == ("net" in seen.fleets))

    rule = Counting()
    run = Run(both(rule, rule), replicates=3)
    assert_allclose(quota_tacs(run, 2), [3, 3])
    assert_array_equal(run.paths.flags[:, 0], [4, 4, 0])


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"East": NoFishing()}, "leaves out quota 'West'"),
        ({"East": NoFishing(), "Wets": NoFishing()}, "Did you mean 'West'"),
        ({"East": ConstantCatch({"line": 1}), "West": NoFishing()}, "rule for 'East': Unknown quota or fleet 'line'"),
        ({"East": NoFishing(), "West": lambda _: 5}, "rule for 'West': A procedure must return"),
        ({"East": NoFishing}, "a function or a rule object for 'East'"),
        ({"East": PerfectFmsy(stock="large"), "West": lambda seen: seen.estimate}, "rule for 'West': There is no est"),
        ({"East": PerfectFmsy(stock="big"), "West": NoFishing()}, "Unknown stock 'big'"),
        ({}, "needs a dict of rules"),
    ],
)
def test_mistakes_are_named(rules, message):
    with pytest.raises(mse.InputError, match=message):
        mse.run(toy.study(procedures={"rule": ByQuota(rules)}, replicates=2, years=1))


CHANGE = {"max_increase": 0.1, "max_decrease": 0.2}


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (Limited(ConstantCatch({"East": 100, "West": 600}), **CHANGE), [480, 110]),
        (Limited(both(ConstantCatch(100), ConstantCatch(600)), **CHANGE), [480, 110]),
        (both(Limited(ConstantCatch(100), floor=490, **CHANGE), Limited(ConstantCatch(600), **CHANGE)), [490, 110]),
        (Limited(ConstantCatch({"trawl": 1, "seine": 1, "West": 600}), **CHANGE), [480, 110]),
        (Limited(NoFishing(), **CHANGE), [480, 80]),
        (Limited(ConstantCatch({"East": 100, "West": 600}), floor={"East": 200}, cap={"West": 50}), [200, 50]),
        (Limited(ConstantCatch(7000), cap=1400), [1200, 200]),
        (Limited(ConstantCatch(7000), **CHANGE), [660, 110]),
        (Limited(lambda _: Advice(tac={"East": nan, "West": 600}), **CHANGE), [600, 110]),
    ],
)
def test_each_quotas_tac_is_limited_against_its_own(rule, expected):
    assert_allclose(quota_tacs(Run(rule)), expected)


@pytest.mark.parametrize(
    ("advice", "last", "expected"),
    [
        (Advice(effort={"East": 9, "West": 0}), Advice(effort=1), [1.1, 1.1, 0.8, 0.8]),
        (Advice(effort=1), Advice(effort={"East": 0.5, "West": 2}), [0.55, 0.55, 1.5, 1.5]),
        (Advice(effort=1), Advice(tac={"East": 9}, effort={"West": 0.5}), [1, 1, 0.55, 0.55]),
        (Advice(tac={"East": 9}, effort=9), Advice(effort=1), [nan, nan, 1.1, 1.1]),
        (Advice(tac=9, effort={"West": 9}), None, [nan, nan, 1.5, 1.5]),
        (Advice(effort={"East": 1, "West": 1}), Advice(effort={"East": 1, "line": 0.5, "net": 1}), [1, 1, 0.55, 1]),
    ],
)
def test_each_quotas_effort_is_limited_against_its_own(advice, last, expected):
    run = Run(Limited(lambda _: advice, cap={"West": 1.5}, **CHANGE), last_advice=last)
    assert_allclose(run.effort[0, :, 0], expected)


@pytest.mark.parametrize(
    ("rule", "bounds", "message"),
    [
        (ConstantCatch({"East": 1, "West": 1}), {"cap": 500}, "cap of 500 could be for each quota or for all"),
        (both(ConstantCatch(1), ConstantEffort(1)), {"floor": 50}, "floor of 50 could be"),
        (ConstantCatch({"East": 1, "West": 1}), {"cap": {"west": 5}}, "for 'west'. .* are East, West"),
        (ConstantCatch(1), {"cap": {"West": 5}}, "it has one total"),
        (NoFishing(), {"cap": {"West": 5}, "floor": {"West": 6}}, "cap of 'West' must be .* at least 6"),
    ],
)
def test_a_floor_or_cap_that_could_be_misread_is_refused(rule, bounds, message):
    with pytest.raises(mse.InputError, match=message):
        Run(Limited(rule, **bounds))


@pytest.mark.parametrize(
    ("rule", "f"),
    [
        (PerfectFmsy(0.5, stock="small"), 0.1),
        (HockeyStick(limit=0.2, trigger=1.0, stock="small"), 0.2 * 0.5),
        (IcesAdviceRule(0.3, b_trigger=1200, stock="small"), 0.3 * 600 / 1200),
    ],
)
def test_a_shortcut_rule_goes_by_its_own_stock(rule, f):
    run = Run(rule)
    assert_allclose(
        run.tac[0, :, 0],
        f / toy.EXPOSURE[1] * (toy.PATTERN * (0.6 * toy.K @ toy.WHERE.swapaxes(0, 1))).sum(axis=(1, 2)),
    )
    assert not run.warnings


def test_a_shortcut_rule_for_all_stocks_together_is_warned_of():
    assert "all stocks together (large, small)" in Run(HockeyStick()).warnings
    assert "For West: It manages by an estimate of all" in Run(both(NoFishing(), PerfectFmsy())).warnings


def test_each_stock_has_its_own_error_and_each_rule_its_own_shortcut():
    def error(east, west):
        rules = (HockeyStick(limit=0, trigger=1e-3, shortcut=shortcut, stock=stock) for shortcut, stock in (east, west))
        return Run(both(*rules), years=1, replicates=2000).tac[0, [0, 2]]

    exact, noisy = mse.Shortcut(), mse.Shortcut(cv=0.3)
    base = error((exact, "large"), (exact, "small"))
    apart = error((noisy, "large"), (replace(noisy, bias=0.5), "small")) / base
    assert_allclose([apart.mean(axis=1), apart.std(axis=1)], [[1, 1.5], [0.3, 0.45]], atol=0.03)
    assert abs(np.corrcoef(apart)[0, 1]) < 0.07
    assert_allclose(error((exact, "large"), (noisy, "small")) / base, [np.ones(2000), apart[1] / 1.5])


def test_a_parameter_of_one_quotas_rule_can_be_tuned():
    rule = Limited(both(Limited(ConstantCatch(1)), CatchRateThreshold("west survey", 0, 0)), cap={"East": 900})
    assert with_parameters(rule, {"cap.East": 5}).cap == {"East": 5}
    study = toy.study(procedures={"rule": rule}, replicates=4, years=2)
    found = mse.tune(study, "rule", "East.tac", (0, 800), statistic="mean_catch_quota_East", target=300)
    assert found.rule.rule.rules["East"].rule.tac == pytest.approx(300, rel=1e-4)
    with pytest.raises(mse.InputError, match=r"any of rules.East.tac, rules.West.tac"):
        with_parameters(both(ConstantCatch(1), ConstantCatch(1)), {"tac": 5})


def test_tuning_and_searching_tell_the_stocks_apart():
    limit = mse.Objective("final_depletion", at_least=0.5)
    rules = {"rule": both(ConstantCatch(500), ConstantCatch(1))}
    study = toy.study(procedures=rules, objectives=[limit], replicates=2, years=3, noise=False)
    with pytest.raises(mse.InputError, match=r"given for each stock.*final_depletion_stock_small"):
        mse.tune(study, "rule", "West.tac", (0, 300), statistic="final_depletion", target=0.5)
    tuned = mse.tune(study, "rule", "West.tac", (0, 300), statistic="final_depletion_stock_small", target=0.5)
    found = mse.search(study, "rule", {"West.tac": (0, 300)}, generations=3)
    assert found.performance.measure.tolist() == [
        "mean_catch",
        "final_depletion_stock_large >= 0.5",
        "final_depletion_stock_small >= 0.5",
    ]
    assert 0.9 * tuned.value < found.values["West.tac"] <= tuned.value

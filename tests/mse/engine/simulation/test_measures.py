"""Advice beyond a number, as far as the engine takes it. The OMs' own tests say what each measure does to a stock."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import mse
from procedures import Limited
from tests import sampled_stock, toy, toy_structured
from tests.sampled_stock import Spy
from tests.told import Listening, Run

NAN = np.nan
OM = sampled_stock.model()


class Obedient(toy.Logistic):
    takes = ("effort_cap", "minimum_size", "selectivity")


@pytest.fixture(autouse=True)
def listening_takes_all(monkeypatch):
    monkeypatch.setattr(Listening, "takes", Obedient.takes, raising=False)


def told(run, name):
    return np.array([getattr(fishing, name) for fishing in run.told])


def test_measures_reach_the_fleets_that_they_name_and_hold_until_the_next_advice():
    def rule(seen):
        own = np.array([[0.1, 0.5, 1], [0.2, 0.6, 1]])[: seen.replicates]
        size = seen.year - 1980
        return mse.Advice(50, minimum_size={"south": size}, effort_cap=[1.0, np.inf], selectivity={"north": own})

    run = Run(rule, Obedient(), interval=2)
    np.testing.assert_array_equal(told(run, "minimum_size")[..., 0], [[NAN, 31], [NAN, 31], [NAN, 33]])
    np.testing.assert_array_equal(told(run, "effort_cap")[1], [[1, NAN], [1, NAN]])
    np.testing.assert_array_equal(told(run, "selectivity")[1, :, :, 1], [[0.2, 0.6, 1], [NAN] * 3])
    np.testing.assert_array_equal(run.paths.minimum_size, [[31, 31, 33]] * 2)


def test_a_cap_lowers_an_advised_effort_and_meets_the_same_errors_and_creep():
    def rule(seen):
        return mse.Advice(tac={"north": 50}, effort={"south": 3}, effort_cap=2)

    run = Run(rule, Obedient(), stress={"overage": 0.1, "effort_creep": 0.5}, years=2)
    np.testing.assert_allclose(run.effort[:, 1, 0], [2.2 * 1.5, 2.2 * 1.5**2])
    np.testing.assert_allclose(told(run, "effort_cap")[..., 0], [[2.2 * 1.5, NAN], [2.2 * 1.5**2, NAN]])


@pytest.mark.parametrize(
    "fault",
    [
        {"minimum_size": [40, NAN]},
        {"effort_cap": [1, -1]},
        {"selectivity": [[1, 1], [1, NAN]]},
        {"flexibility": [0, 2]},
    ],
)
def test_an_unusable_measure_keeps_the_whole_of_the_last_advice(fault):
    def rule(seen):
        return mse.Advice(60, **fault) if seen.year == 2012 else mse.Advice(40, minimum_size=25)

    run = Run(rule, Obedient(), years=2)
    np.testing.assert_array_equal(run.paths.advice, [[40, 60], [40, 40]])
    assert run.paths.flags.tolist() == [[0, 0], [0, 2]]
    np.testing.assert_array_equal(run.paths.minimum_size[:, 1], [40 if "minimum_size" in fault else NAN, 25])
    for name in fault.keys() & {"effort_cap", "selectivity"}:
        assert np.isnan(getattr(run.told[1], name)[..., 1]).all()


def test_with_quotas_only_that_of_the_unusable_measure_is_held():
    om = toy_structured.TwoStocks()
    (first, second), start = om.stock.quotas, om.stock.data.years[-1] + 1

    def rule(seen):
        later = seen.year > start
        sizes = {first: [35, NAN] if later else 20, second: 45 if later else 30}
        return mse.Advice({first: 10 + later, second: 20 + later}, minimum_size=sizes)

    run = Run(rule, om, years=2)
    assert run.paths.of_quota(first).advice[:, 1].tolist() == [11, 10]
    assert run.paths.of_quota(second).advice[:, 1].tolist() == [21, 21]
    assert set(run.told[1].minimum_size[:, 1]) == {20, 45}


def test_banking_and_borrowing_alternate_and_a_debt_is_repaid():
    tacs = {2011: (100, 0.1), 2012: (80, 0.2), 2013: (60, 0.0), 2014: (50, 0.1), 2015: (0, 0.1)}

    def rule(seen):
        tac, share = tacs[seen.year]
        return mse.Advice(tac, flexibility=share or None)

    run = Run(rule, toy.Logistic(), years=5)
    np.testing.assert_allclose(run.tac.sum(axis=1)[:, 0], [90, 80 + 10 + 16, 60 - 16, 55, 0])
    assert run.paths.advice[0].tolist() == [100, 80, 60, 50, 0]


def test_the_results_keep_the_measures_that_any_rule_advises():
    rules = {
        "plain": lambda seen: mse.Advice(40),
        "size": Limited(lambda seen: mse.Advice(40, minimum_size=30), cap=35),
    }
    results = mse.run(toy.study(operating_models={"om": Obedient()}, procedures=rules, replicates=2))
    assert np.isnan(results.minimum_size.sel(procedure="plain")).all()
    assert (results.minimum_size.sel(procedure="size") == 30).all()
    assert "effort_cap" not in results


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        ({"minimum_size": 30}, "in OM 'slow'.*minimum.size"),
        ({"effort_cap": {"west": 1}}, "Unknown fleet 'west'"),
        ({"selectivity": 0.5}, r"must be \(age,\)"),
        ({"selectivity": {"north": [1, 1], "south": [1, 1, 1]}}, "one value for each of the OM's ages"),
        ({"minimum_size": "30"}, "must hold numbers"),
    ],
)
def test_measures_that_cannot_be_followed_are_refused_before_the_run(measure, message):
    models = {"fast": Obedient(), "slow": toy.Logistic()}
    with pytest.raises(mse.InputError, match=message):
        mse.run(toy.study(operating_models=models, procedures={"rule": lambda seen: mse.Advice(40, **measure)}))


@dataclass(frozen=True)
class SharedF:
    f: object
    shortcut: mse.Shortcut = mse.Shortcut()  # noqa: RUF009

    def __call__(self, seen):
        return mse.Advice(seen.estimate.tac_at(self.f))


def test_a_total_tac_from_a_shortcut_gives_its_f_under_the_fixed_shares():
    om = replace(OM, shares={"trawl": 0.9, "line": 0.1})
    targets = np.array([0.0, 0.05, 0.4, NAN])
    run = Run(SharedF(targets), om, replicates=4, years=4)
    np.testing.assert_allclose(run.paths.fishing_mortality[:3], np.tile(targets[:3, None], 4), rtol=1e-6)
    np.testing.assert_allclose(run.catch[1:3, :, 0], 9 * run.catch[1:3, :, 1], rtol=1e-7)
    assert run.paths.flags[:, 0].tolist() == [0, 0, 0, 2]
    biased = Run(SharedF(0.4, mse.Shortcut(bias=0.2)), om, replicates=4)
    assert biased.paths.advice[2, 0] == pytest.approx(1.2 * run.paths.advice[2, 0])


def test_an_f_past_the_caps_gives_the_most_that_can_be_taken():
    run = Run(SharedF(50.0), OM)
    np.testing.assert_allclose(run.paths.advice[:, 0], run.paths.catch[:, 0], rtol=0.3)
    assert np.all(run.paths.advice[:, 0] > 1000)


def test_a_tac_with_a_cap_on_effort_stops_at_whichever_comes_first():
    advice = mse.Advice(tac=np.array([100.0, 1e5, 1e5]), effort_cap=np.array([0.5, 0.5, 1.5]))
    run = Spy(lambda seen: seen.effort("line", last=1)[:, 0], mse.Stressed(OM, effort_creep=0.1), advice)
    assert run.paths.catch[0] == pytest.approx(100)
    assert run.last[0] < 0.5
    np.testing.assert_allclose(run.last[1:], [0.5, 1.5])  # as reported, which shows no creep


def test_lengths_under_a_minimum_size_lack_the_discards_that_live():
    om = mse.Stressed(OM, discard_survival=0.75)
    monitoring = [mse.LengthSamples("trawl", bins=[0, 25, 35, 45])]
    advice = mse.Advice(effort=1e-9, minimum_size=np.array([0.0, 35, 25]))
    run = Spy(
        lambda seen: seen.lengths("trawl", 1).values[:, 0], om, advice, years=2, noise=False, monitoring=monitoring
    )
    relative = run.last / run.last[:, -1:]
    np.testing.assert_allclose(relative / relative[0], [[1, 1, 1, 1], [0.25, 0.25, 1, 1], [0.25, 1, 1, 1]], rtol=1e-6)

"""A TAC is never taken for an effort, nor a sum over fleets for each fleet's own."""

from dataclasses import replace

import numpy as np
import pytest

import mse
from mse import Advice
from procedures import CatchRateThreshold, ConstantCatch, ConstantEffort, Limited
from tests import toy


def run(rule, model=None, **changes):
    study = toy.study(operating_models={"om": model or toy.Logistic()}, procedures={"rule": rule}, **changes)
    return mse.run(study).isel(om=0, procedure=0)


def efforts(results):
    """(replicate, year, fleet), from the toy's catch of 5% of biomass for each unit."""
    return (results.fleet_catch / (0.05 * results.biomass)).values


def warnings(results):
    return " ".join(mse.analysis.summary.caveats(results.expand_dims(["om", "procedure"]))[0])


def test_a_tac_held_over_a_missed_survey_stays_a_tac():
    rule = Limited(CatchRateThreshold("cpue", effort=1.0, threshold=0), max_decrease=0.2)
    results = run(rule, mse.Stressed(toy.Logistic(), missed_surveys=0.5), agreed_tacs={2011: 50}, replicates=200)
    surveyed = results["index"].sel(series="cpue").notnull().values
    under_effort = np.pad(surveyed.cumsum(axis=1) > 0, ((0, 0), (1, 0)))[:, :-1]
    assert 0.3 < under_effort[:, 1].mean() < 0.7
    np.testing.assert_array_equal(results.advice_unit, under_effort)
    np.testing.assert_allclose(results.advice, np.where(under_effort, 1, 50))
    np.testing.assert_allclose(results.catch, np.where(under_effort, 0.1 * results.biomass, 50), rtol=1e-6)


def test_a_rule_is_told_the_unit_that_each_replicate_holds():
    def rule(seen):
        wanted = 0.5 * seen.last_advice if seen.last_control == "effort" else 2.0
        return Advice(effort=wanted + 0 * seen.mean("cpue", last=1))

    results = run(rule, mse.Stressed(toy.Logistic(), missed_surveys=0.5), agreed_tacs={2011: 50}, replicates=40)
    surveys = results["index"].sel(series="cpue").notnull().values.cumsum(axis=1)[:, :-1]
    np.testing.assert_allclose(results.advice[:, 1:], np.where(surveys, 4 * 0.5**surveys, 50))


@pytest.mark.parametrize(
    ("last", "wanted", "limits", "expected"),
    [
        (1.0, {"north": 1, "south": 1}, {"max_increase": 0.1}, [1, 1]),
        ({"north": 1, "south": 1}, 1.0, {"max_decrease": 0.1}, [1, 1]),
        ({"north": 1, "south": 2}, 1.0, {"max_decrease": 0.1}, [1, 1.8]),
        ({"north": 1, "south": 2}, {"north": 2, "south": 1}, {"max_increase": 0.1, "max_decrease": 0.2}, [1.1, 1.6]),
        ({"north": 0, "south": 2}, {"north": 3, "south": 3}, {"max_increase": 0.1}, [3, 2.2]),
        (1.0, {"north": 1, "south": 2}, {"cap": 1.5}, [1, 1.5]),
    ],
)
def test_limits_on_effort_are_on_each_fleets_own(last, wanted, limits, expected):
    results = run(Limited(ConstantEffort(wanted), **limits), last_advice=Advice(effort=last), years=1)
    np.testing.assert_allclose(efforts(results)[0, 0], expected, rtol=1e-6)


def test_limited_efforts_come_together_in_each_replicate_whatever_the_others_do():
    rule = Limited(CatchRateThreshold("cpue", effort=1.0, threshold=0), max_decrease=0.2)
    model, last = mse.Stressed(toy.Logistic(), missed_surveys=0.5), Advice(effort={"north": 1, "south": 1.5})
    results = run(rule, model, last_advice=last)
    surveys = 1 + results["index"].sel(series="cpue").notnull().values.cumsum(axis=1)[:, :-1]
    np.testing.assert_allclose(results.advice[:, 1:], np.select([surveys == 1, surveys == 2], [2.2, 2], 1), rtol=1e-6)


@pytest.mark.parametrize("tac", [{"north": 10}, 10])
def test_a_tac_for_some_fleets_is_compared_with_their_last_tac(tac):
    results = run(Limited(lambda _: Advice(tac=tac, effort={"south": 1}), max_decrease=0.1), years=2)
    np.testing.assert_allclose(results.fleet_catch.sel(fleet="north")[0], [54, 48.6], rtol=1e-6)  # from 60 of 80


def test_limits_lapse_for_a_total_tac_that_takes_in_a_fleet_from_effort():
    last = Advice(tac={"north": 10}, effort={"south": 1})
    assert run(Limited(ConstantCatch(70), max_increase=0.1), last_advice=last).advice[0, 0] == 70


@pytest.mark.parametrize(
    ("rule", "last"),
    [
        (lambda seen: Advice(effort=0.8 * seen.last_advice), None),
        (lambda seen: Advice(tac=1.1 * seen.last_advice), Advice(effort=1)),
        (lambda seen: Advice(effort=seen.last_advice), Advice(effort={"north": 1, "south": 1})),
    ],
)
def test_a_number_carried_into_another_unit_is_refused(rule, last):
    with pytest.raises(mse.InputError, match=r"reads seen.last_advice when that is .* follows from that number"):
        run(rule, last_advice=last)


def test_a_bare_number_that_does_no_harm_is_only_warned_of():
    results = run(lambda seen: Advice(effort=np.minimum(1, 1.1 * seen.last_advice)))
    assert (results.advice == 1).all()
    assert "when that is a TAC in tonnes, and advises an effort" in warnings(results)


def test_the_last_advice_by_unit_and_fleet():
    def seen(last):
        return mse.Observations.from_data(toy.DATA, year=2011, last_advice=last)

    mixed = seen(Advice(tac=30, effort={"south": 2}))
    assert (mixed.last_tac, mixed.last_tac_of("north"), mixed.last_effort_of("south")) == (30, 30, 2)
    assert np.isnan([mixed.last_tac_of("south"), mixed.last_effort_of("north")]).all()
    assert seen(Advice(effort={"north": 2, "south": 2})).last_effort == 2
    for last, read, message in [
        (mixed, lambda each: each.last_effort, "last advice was a TAC"),
        (seen(Advice(effort={"north": 1, "south": 2})), lambda each: each.last_effort, "efforts differ"),
        (seen(80), lambda each: each.last_tac_of("north"), "Give it by fleet"),
    ]:
        with pytest.raises(mse.InputError, match=message):
            read(last)


@pytest.mark.parametrize(("effort", "expected"), [(1, 0), (0, 1)])
def test_a_fishery_is_closed_only_if_every_fleet_is(effort, expected):
    results = run(lambda _: Advice(tac={"north": 0}, effort={"south": effort}))
    assert (results.performance.sel(statistic="closures") == expected).all()


@pytest.mark.parametrize(
    "level",
    [
        lambda index: index.mean(),
        lambda index: index[0].mean(),
        lambda index: 0.3 if (index < 0.3).any() else 0.6,
        lambda index: index.mean(axis=1) * np.random.default_rng().uniform(0.5, 1, len(index)),
    ],
)
def test_a_rule_whose_replicates_depend_on_each_other_is_warned_of(level):
    results = run(lambda seen: Advice(tac=100 * level(seen.index("survey", last=2))), replicates=500)
    assert "Rule 'rule': Its advice for one replicate depends on the others" in warnings(results)


def test_a_rule_that_treats_replicates_apart_is_not():
    assert not warnings(run(lambda seen: Advice(tac=seen.index("survey", last=2) @ [30, 70]), replicates=2500))


@pytest.mark.parametrize(
    ("surveyed", "read", "warned"),
    [(range(2001, 2006), "survey", True), (range(2001, 2006), "cpue", False), ((2002, 2005, 2008), "survey", False)],
)
def test_a_rule_that_reads_an_index_that_has_ended_is_warned_of(surveyed, read, warned):
    class Ended(toy.Logistic):
        @property
        def stock(self):
            index = np.where(np.isin(toy.DATA.years, surveyed)[:, None] | [False, True], toy.DATA.index, np.nan)
            return replace(super().stock, data=replace(toy.DATA, index=index))

    results = run(lambda seen: Advice(tac=50 * seen.mean(read)), Ended())
    assert ("reads index 'survey', which ended in 2005" in warnings(results)) == warned
    assert bool(warnings(results)) == warned

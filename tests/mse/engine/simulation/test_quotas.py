"""Advice by quota. The toy's East is trawl 75% and seine 25%, and its West line 60% and net 40%."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse import Advice
from procedures import ConstantCatch, ConstantEffort
from tests import toy_structured as toy
from tests.told import Run

EVEN = dict.fromkeys(toy.DATA.fleets, 0.25)


@pytest.mark.parametrize(
    ("advice", "tac", "effort"),
    [
        (Advice(tac={"East": 400, "West": 50}), [300, 100, 30, 20], [nan] * 4),
        (Advice(tac={"East": 400, "line": 7, "net": 0}), [300, 100, 7, 0], [nan] * 4),
        (Advice(tac={"East": 400}, effort={"West": 2}), [300, 100, nan, nan], [nan, nan, 2, 2]),
        (Advice(tac={"West": 50}, effort=2), [nan, nan, 30, 20], [2, 2, nan, nan]),
        (Advice(tac=400, effort={"West": 2}), [200, 200, nan, nan], [nan, nan, 2, 2]),
        (Advice(effort={"East": 1, "West": 2}), [nan] * 4, [1, 1, 2, 2]),
        (Advice(tac=400), [100] * 4, [nan] * 4),
    ],
)
def test_quotas_and_fleets_may_be_named_in_any_mix(advice, tac, effort):
    run = Run(lambda _: advice, facts={"shares": EVEN})
    assert_allclose(run.tac[0, :, 0], tac)
    assert_allclose(run.effort[0, :, 0], effort)
    assert (run.paths.advice == advice.total).all()


@pytest.mark.parametrize(
    ("advice", "message"),
    [
        (Advice(tac={"East": 1}), "leaves out quota 'West'"),
        (Advice(tac={"East": 1, "line": 1}), "leaves out fleet 'net'"),
        (Advice(tac={"East": 1, "west": 1}), "Unknown quota or fleet 'west'. Did you mean 'West'"),
        (Advice(tac={"East": 1, "West": 1, "net": 1}), "both quota 'West' and its fleet 'net'"),
        (Advice(tac={"net": 1, "East": 1}, effort={"West": 1}), "both quota 'West' and its fleet 'net'"),
        (Advice(tac={"East": 1, "West": 1}, effort={"West": 1}), "Quota 'West' cannot have both"),
    ],
)
def test_overlap_omission_and_unknown_names_are_refused(advice, message):
    with pytest.raises(mse.InputError, match=f"Procedure 'rule': .*{message}"):
        Run(lambda _: advice)
    with pytest.raises(mse.InputError, match=f"last_advice, in OM 'om': .*{message}"):
        Run(ConstantCatch(1), last_advice=advice)


def test_a_quota_is_required_even_if_a_total_would_give_it_nothing():
    with pytest.raises(mse.InputError, match="leaves out quota 'West'"):
        Run(ConstantCatch({"East": 1}), facts={"shares": {"trawl": 1, "seine": 0, "line": 0, "net": 0}})
    with pytest.raises(mse.InputError, match="'seine' is in quota 'East', but not under advice"):
        Run(ConstantCatch(1), facts={"shares": {"trawl": 1}})


def test_a_quotas_effort_passes_over_a_retired_fleet_with_no_share_of_it():
    quotas = {"East": {"trawl": 1, "seine": 0}, "West": toy.QUOTAS["West"]}
    run = Run(ConstantEffort({"East": 1, "West": 2}), facts={"quotas": quotas, "retired": ("seine", "net")})
    assert_array_equal(run.effort[0, :, 0], [1, 0, 2, 2])


def test_a_rule_sees_each_quotas_catch_and_last_advice():
    calls = {}

    def rule(seen):
        calls[seen.year] = seen
        return Advice(tac={"East": 500}, effort={"West": 2})

    run = Run(rule, facts={"shares": EVEN})
    first, later = calls[2011], calls[2013]
    assert first.quotas == toy.QUOTAS
    assert_allclose(
        [first.last_tac_of("East"), first.last_tac_of("West"), first.last_tac], [[600] * 2, [100] * 2, [700] * 2]
    )
    assert (later.last_tac_of("East") == 500).all() and (later.last_effort_of("West") == 2).all()
    assert np.isnan([later.last_tac_of("West"), later.last_effort_of("East"), later.last_tac_of("East", "West")]).all()
    assert_allclose(later.catch("East", last=3), [[600, 500, 500]] * 2)
    assert_allclose(later.catch("West", last=2), run.catch[:, :2, 2:].sum(axis=2))


def test_a_quota_need_not_be_of_neighbouring_fleets():
    quotas = {"odd": {"net": 0.5, "seine": 0.5}}
    seen = mse.Observations.from_data(
        toy.DATA, year=2011, last_advice=Advice(tac={"odd": 8, "trawl": 1}), quotas=quotas
    )
    assert (seen.catch("odd", last=1), seen.last_tac_of("odd"), seen.last_tac_of("net", "trawl")) == (190, 8, 5)


@pytest.mark.parametrize("bad", [nan, -1.0, np.inf])
@pytest.mark.parametrize(
    "west", [lambda x: {"West": x}, lambda x: {"line": 0.6 * x, "net": 0.4 * np.nan_to_num(x, nan=1, posinf=1).clip(0)}]
)
def test_unusable_advice_holds_its_own_quota_and_no_other(bad, west):
    def rule(seen):
        t = seen.year - 2010.0
        return Advice(tac={"East": 100 * t, **west(np.array([bad if t in (1, 3) else 10 * t, 10 * t]))})

    run = Run(rule)
    assert_allclose(run.tac[:, :, 0], [[75, 25, 60, 40], [150, 50, 12, 8], [225, 75, 12, 8]])
    assert_allclose(run.paths.advice, [[200, 220, 320], [110, 220, 330]])
    assert_array_equal(run.paths.flags, [[2, 0, 2], [0, 0, 0]])


def test_a_held_quota_keeps_its_unit_and_the_total_says_which_it_is_in():
    run = Run(
        lambda _: Advice(effort={"East": np.array([nan, 1, 1, nan]), "West": np.array([2, nan, 2, nan])}), replicates=4
    )
    assert_allclose(run.tac[-1, [0, 2]], [[450, nan, nan, 450], [nan, 60, nan, 60]])
    assert_allclose(run.effort[-1, [0, 2]], [[nan, 1, 1, nan], [2, nan, 2, nan]])
    assert_allclose(run.paths.advice[:, -1], [600, 100, 3, 700])
    assert_array_equal(run.paths.advice_unit[:, -1], [0, 0, 2, 0])


def test_an_unusable_total_holds_all_that_it_covers():
    run = Run(lambda _: Advice(tac={"trawl": 5}, effort=nan), last_advice=Advice(effort=3))
    assert np.isnan(run.tac).all() and (run.effort == 3).all() and (run.paths.advice == 3).all()


AMOUNTS = st.sampled_from([nan, -1.0, 0.0, 1.0, 2.5])


@given(st.lists(st.tuples(st.booleans(), AMOUNTS, st.booleans(), AMOUNTS), min_size=1, max_size=5))
def test_each_quota_always_has_its_own_last_usable_advice(years):
    def rule(seen):
        east_by_effort, east, west_by_effort, west = years[seen.year - 2011]
        given = [{}, {}]
        given[east_by_effort]["East"], given[west_by_effort]["West"] = east, west
        return Advice(given[0] or None, given[1] or None)

    run, held = Run(rule, years=len(years), replicates=1), [(False, 600), (False, 100)]
    for t, year in enumerate(years):
        held = [new if new[1] >= 0 else old for new, old in zip((year[:2], year[2:]), held, strict=True)]
        for (by_effort, value), rows in zip(held, (slice(2), slice(2, 4)), strict=True):
            got = [run.tac[t, rows].sum(), run.effort[t, rows].mean()]
            assert_allclose(got, [nan, value] if by_effort else [value, nan])
        tacs = [value for by_effort, value in held if not by_effort]
        assert run.paths.advice[0, t] == pytest.approx(sum(tacs or [value for _, value in held]))
        assert run.paths.closed[0, t] == (held[0][1] == held[1][1] == 0)


def test_agreed_tacs_may_be_by_quota():
    def halve(seen):
        return Advice(tac={name: seen.last_tac_of(name) / 2 for name in seen.quotas})

    run = Run(halve, agreed_tacs={2011: 350, 2012: {"East": 400, "West": 10}})
    assert_allclose(run.tac[:, :, 0], [[225, 75, 30, 20], [300, 100, 6, 4], [150, 50, 3, 2]])
    for agreed, message in [({"East": 1}, "2011, in OM 'fast'.*leaves out quota 'West'"), ({"East": -1}, "at least 0")]:
        with pytest.raises(mse.InputError, match=message):
            toy.study(agreed_tacs={2011: agreed})


def test_a_recipe_states_its_quotas_so_that_rules_are_tried_before_the_fit():
    @dataclass
    class Recipe:
        data = toy.DATA
        quotas = toy.QUOTAS

        def condition(self, checks=None):
            return toy.TwoStocks()

    rule = {"rule": lambda _: Advice(tac={"East": 400, "West": 50}, closed={"winter": True})}
    results = mse.run(toy.study(operating_models={"om": Recipe()}, procedures=rule, years=2, replicates=2))
    assert_allclose(results.catch, 450, rtol=1e-6)


def test_stresses_act_on_a_quotas_fleets():
    def rule(seen):
        return Advice(tac={"East": 400}, effort={"West": 1}, closed={"summer": True})

    stress = {"overage": 0.1, "under_reporting": 0.2, "overrun": mse.Overrun("west survey", reference=0.75)}
    run = Run(rule, stress=stress)
    assert_allclose(run.tac[0, :2, 0], [400 * 1.1 / 0.8, 0])
    assert_allclose(run.effort[0, 2:, 0], 1.1 * 0.75 / 0.6)
    noisy = Run(ConstantCatch({"East": 400, "West": 50}), stress={"implementation_cv": 0.2}, replicates=4000, years=1)
    error = noisy.tac[0] / np.array([[300], [100], [30], [20]])
    assert_allclose([error.mean(axis=1), error.std(axis=1)], [[1] * 4, [0.2] * 4], atol=0.012)

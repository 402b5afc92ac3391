"""Triggers, limits that lapse or restart, the precautionary buffer, and banking and borrowing."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import nan
from numpy.testing import assert_allclose

import mse
from mse import Advice
from procedures import (
    BankAndBorrow,
    ByQuota,
    ConstantCatch,
    ConstantEffort,
    IcesAdviceRule,
    Limited,
    Trigger,
    TwoOverThree,
)
from tests import toy
from tests.procedures.test_rules import seen
from tests.told import Run

LOW = Trigger(2, "survey")


@pytest.mark.parametrize(
    ("trigger", "values", "met"),
    [
        (LOW, [1, 2], False),
        (LOW, [9, 1.9], True),
        (LOW, [9, 1, nan, nan], True),
        (LOW, [nan, nan], False),
        (replace(LOW, years=3), [9, 1, nan, 2.5], True),
    ],
)
def test_a_trigger_goes_by_the_latest_index(trigger, values, met):
    assert trigger(seen(values)).tolist() == [met]


@pytest.mark.parametrize(("wanted", "index", "expected"), [(10, 3, 80), (10, 1, 10), (500, 3, 125), (500, 1, 300)])
def test_limits_on_change_lapse_below_the_trigger_and_the_cap_does_not(wanted, index, expected):
    rule = Limited(ConstantCatch(wanted), max_increase=0.25, max_decrease=0.2, cap=300, lapse_below=LOW)
    assert_allclose(rule(seen([index])).tac, expected)


def test_limits_lapse_by_replicate_for_effort_and_on_a_shortcuts_estimate():
    rule = Limited(ConstantEffort(0.1), max_decrease=0.5, lapse_below=Trigger(0.6, "survey"))
    run = Run(rule, toy.Logistic(), last_advice=Advice(effort=2), replicates=30, years=2)
    assert_allclose(run.effort[:, 0], [[1] * 30, np.where(run.index[:, 0, 0] < 0.6, 0.1, 0.5)])
    assert len(set(run.effort[1, 0])) == 2
    for level, expected in [(599, 64), (601, 6)]:  # the stock is 600, and the last catch 80
        rule = Limited(IcesAdviceRule(0.01, 1), max_decrease=0.2, lapse_below=Trigger(level))
        assert_allclose(Run(rule, toy.Logistic()).tac[0].sum(axis=0), expected)


@pytest.mark.parametrize(
    ("last", "restart", "expected", "warning"),
    [
        (0.001, None, 0.0012, "held its advice under 1/20"),
        (0, None, 500, "reopened a closed fishery"),
        (100, None, 120, ""),
        (0.001, 40, 40, ""),
        (0, 40, 40, ""),
        (100, 40, 120, ""),
        (0, 900, 500, ""),
    ],
)
def test_restart_frees_a_tiny_tac_and_holds_back_a_reopening(last, restart, expected, warning):
    observations = seen(last=last)
    assert_allclose(Limited(ConstantCatch(500), max_increase=0.2, restart=restart)(observations).tac, expected)
    assert [warning in text for text in observations.reading.warnings] == [True] * bool(warning)


@given(st.floats(0, 1e3), st.floats(0, 1e3), st.floats(0, 1e3))
def test_with_a_restart_a_higher_last_tac_never_gives_less(one, other, wanted):
    rule = Limited(ConstantCatch(wanted), max_increase=0.2, max_decrease=0.3, restart=40)
    assert rule(seen(last=min(one, other))).tac <= rule(seen(last=max(one, other))).tac


def test_restart_is_by_quota():
    rule = Limited(ConstantCatch({"East": 900, "West": 900}), max_increase=0.1, restart={"West": 50})
    run = Run(rule, last_advice=Advice(tac={"East": 100, "West": 0}))
    assert_allclose(run.tac[:2, :, 0].reshape(2, 2, 2).sum(axis=2), [[110, 50], [121, 55]])
    with pytest.raises(mse.InputError, match="restart of 50 could be for each quota"):
        Run(replace(rule, restart=50))


def test_the_buffer_follows_the_limit_and_can_be_waived():
    rule, falling = TwoOverThree("survey", buffer_from=2020), [9, 9, 9, 3, 3]
    assert_allclose(rule(seen(falling)).tac, 100 * 0.8 * 0.8)
    assert_allclose(replace(rule, buffer_from=2023)(seen(falling)).tac, 80)
    assert_allclose(replace(rule, buffer_below=LOW)(seen(falling)).tac, 80)
    assert_allclose(replace(rule, buffer_below=Trigger(4, "survey"), buffer=0.5)(seen(falling)).tac, 40)


@pytest.mark.parametrize(
    ("interval", "first", "years"),
    [
        (1, 2011, [2011, 2014, 2017, 2020]),
        (2, 2011, [2011, 2015, 2019]),
        (2, 2012, [2013, 2017]),
        (5, 2011, [2011, 2016]),
    ],
)
def test_the_buffer_comes_at_least_three_years_apart_whatever_the_interval(interval, first, years):
    run = Run(TwoOverThree("survey", max_change=0, buffer_from=first), toy.Logistic(), years=10, interval=interval)
    cuts = np.searchsorted(years, range(2011, 2021), side="right")
    assert_allclose(run.tac[:, :, 0].sum(axis=1), 80 * 0.8**cuts)


@pytest.mark.parametrize("interval", [1, 3])
def test_fleets_bank_and_borrow_in_turn_and_the_tac_does_not_move(interval):
    rule = BankAndBorrow(lambda seen: Advice(tac=seen.last_tac))
    run = Run(rule, toy.Logistic(), years=5, interval=interval, last_advice=Advice(tac=50))
    assert_allclose(run.catch[0].sum(axis=1), [45, 60, 40, 60, 40])
    assert_allclose(run.paths.advice, 50)


def test_a_debt_is_repaid_while_borrowing_is_suspended():
    rule = BankAndBorrow(ConstantCatch(50), 0.2, suspend_below=lambda seen: np.array([False, seen.year > 2012]))
    assert_allclose(Run(rule, toy.Logistic(), years=4).catch.sum(axis=2), [[40, 70, 30, 70], [40, 70, 40, 50]])


def test_banking_by_quota_and_inside_or_outside_limits():
    rule = ByQuota({"East": BankAndBorrow(ConstantCatch(500)), "West": ConstantCatch(100)})
    assert_allclose(Run(rule).catch[0].reshape(3, 2, 2).sum(axis=2), [[450, 100], [600, 100], [400, 100]])
    inside = Limited(BankAndBorrow(ConstantCatch(0)), max_decrease=0.5)
    outside = BankAndBorrow(Limited(ConstantCatch(0), max_decrease=0.5))
    for rule in (inside, outside):  # TACs of 40, 20 and 10
        assert_allclose(Run(rule, toy.Logistic()).catch[0].sum(axis=1), [36, 22 + 4, 9 - 2])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Limited(ConstantCatch(1), lapse_below=0.4), "must be a Trigger"),
        (lambda: Limited(ConstantCatch(1), restart=5), "needs a max_increase"),
        (lambda: Limited(ConstantCatch(1), lapse_below=Trigger(5))(seen()), "no estimate"),
        (lambda: Limited(ConstantCatch(1), lapse_below=lambda s: s.mean("survey"))(seen()), "True or False"),
        (lambda: TwoOverThree("survey", buffer=0.1), "needs buffer_from"),
        (lambda: Trigger(1, "survey", stock="east"), "only one"),
        (lambda: BankAndBorrow(ConstantCatch(1), 10), "at most 1"),
        (lambda: BankAndBorrow(ConstantEffort(1))(seen()), "advises an effort"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(mse.InputError, match=message):
        make()

"""Closed areas and seasons. In the toy, seine fishes only the east in summer, and net a quarter of its TAC there."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse import Advice
from procedures import ByQuota, ConstantCatch, Limited
from tests import toy as plain
from tests import toy_structured as toy
from tests.told import Run

TACS = {"East": 200, "West": 20}
CELLS = [(area, season) for season in toy.GROUNDS.seasons for area in toy.GROUNDS.areas]


def closing(closed, tac=TACS):
    return lambda _: Advice(tac=tac, closed=closed)


def shut(run, t=0, replicate=0):
    return {cell for cell, closed in zip(CELLS, run.told[t].closed[..., replicate].ravel(), strict=True) if closed}


@pytest.mark.parametrize(
    ("closed", "cells"),
    [
        ({"west": True}, CELLS[1::2]),
        ({"summer": True, "east": False}, CELLS[2:]),
        ({("west", "winter"): True}, CELLS[1:2]),
        ({("east", None): True, (None, "winter"): 1}, CELLS[:3]),
    ],
)
def test_areas_seasons_and_cells_can_be_closed(closed, cells):
    assert shut(Run(closing(closed))) == set(cells)


@pytest.mark.parametrize(
    ("tac", "expected", "short"),
    [
        (TACS, [200, 0, 20 * 0.6 / 0.9, 20 * 0.3 / 0.9], 0),
        (700, np.array([270, 0, 60, 30]) * 700 / 360, 0),
        ({"trawl": 150, "seine": 50, "line": 12, "net": 8}, [150, 0, 12, 8], 1),
    ],
)
def test_catch_moves_among_the_fleets_that_share_an_amount(tac, expected, short):
    run = Run(closing({("east", "summer"): np.array([True, False])}, tac))
    assert_allclose(run.catch[0, 0], expected)
    assert run.paths.flags[0, 0] == short
    assert_array_equal(run.catch[1], Run(ConstantCatch(tac)).catch[1])


@given(st.sets(st.sampled_from(CELLS), min_size=1))
def test_a_quota_is_taken_in_full_if_any_of_its_grounds_is_open(cells):
    run = Run(closing(dict.fromkeys(cells, True)), years=1, replicates=1)
    east, west = (bool(grounds - cells) for grounds in (set(CELLS[::2]), set(CELLS[1:])))
    assert_allclose(run.catch[0, 0].reshape(2, 2).sum(axis=1), [200 * east, 20 * west])
    assert (run.paths.flags[0, 0], run.paths.closed[0, 0]) == (not (east and west), not (east or west))
    assert run.paths.advice[0, 0] == 220


def test_the_last_tac_is_as_it_was_set_and_not_as_it_was_displaced():
    def rule(seen):
        assert_allclose(seen.last_tac_of("seine"), 150)
        return Advice(tac={"East": 600, "West": 9}, closed={"summer": True})

    assert (Run(rule).tac[:, 1] == 0).all()


def test_closures_last_until_the_next_advice_and_pass_through_wrappers():
    def rule(seen):
        return Advice(tac=100, closed={"west": True} if seen.year == 2011 else {})

    wrapped = Limited(ByQuota({"East": closing({"winter": False}, 5), "West": Limited(rule, cap=50)}), max_increase=0.1)
    run = Run(wrapped, interval=2)
    assert [shut(run, t) for t in range(3)] == [set(CELLS[1::2]), set(CELLS[1::2]), set()]


@pytest.mark.parametrize("second", [Advice(tac=nan), Advice(tac=5, closed={"east": nan})])
def test_closures_are_held_with_unusable_advice(second):
    run = Run(lambda seen: second if seen.year > 2011 else Advice(tac=TACS, closed={"summer": True}))
    assert shut(run, 2) == set(CELLS[2:])
    assert_array_equal(run.tac[2], run.tac[0])
    assert_array_equal(run.paths.flags[0], [0, 2, 2])


def test_a_held_quota_keeps_the_closures_of_its_own_grounds():
    def east(seen):
        return Advice(tac=seen.year - 2000, closed={("east", "winter"): seen.year == 2011})

    def west(seen):
        return Advice(tac=seen.year - 2000, closed={"west": True if seen.year == 2011 else nan})

    run = Run(ByQuota({"East": east, "West": west}))
    assert (shut(run, 0), shut(run, 1)) == ({CELLS[0], *CELLS[1::2]}, set(CELLS[1::2]))
    assert_allclose(run.tac[1, :, 0], [9, 3, 0, 11])


@pytest.mark.parametrize(
    ("closed", "message"),
    [
        ({"wets": True}, "Unknown area or season 'wets'. Did you mean 'west'"),
        ({("summer", "east"): True}, "Unknown season 'east'"),
        ({("east",): True}, r"a pair \(area, season\)"),
        ({"east": 0.5}, "True or False"),
        ({"east": "no"}, "True or False"),
        ({"east": np.ones((2, 1), bool)}, "True or False"),
        (["east"], "must be a dict"),
    ],
)
def test_a_closure_that_makes_no_sense_is_refused(closed, message):
    with pytest.raises(mse.InputError, match=message):
        Run(closing(closed))


def test_a_name_of_both_an_area_and_a_season_must_say_which():
    facts = {"grounds": mse.Grounds(("1", "2"), ("1", "2"), toy.GROUNDS.shares)}
    with pytest.raises(mse.InputError, match="both an area and a season"):
        Run(closing({"2": True}), facts=facts)
    assert shut(Run(closing({(None, 2): True}), facts=facts)) == set(CELLS[2:])


def test_an_om_with_no_grounds_refuses_a_closure_by_name():
    with pytest.raises(mse.InputError, match="closes 'reef', but this OM has no areas or seasons"):
        Run(closing({"reef": False}, 5), plain.Logistic())


def test_a_closure_that_depends_on_other_replicates_is_warned_of(caplog):
    def rule(seen):
        return Advice(tac=TACS, closed={"west": (seen.mean("west survey", last=1) < 0.5).any()})

    mse.run(toy.study(procedures={"rule": rule}, years=4))
    assert "depends on the others" in caplog.text

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mse
from mse import statistics as s

# Two replicates over 2021-2024, after a catch of 8 in 2020.
VALUES = {
    "catch": [[10, 15, 12, 12], [4, 0, 0, 6]],
    "advice": [[10, 15, 12, 12], [4, 0, 0, 6]],
    "biomass": [[50, 40, 30, 45], [25, 10, 15, 20]],
    "depletion": [[0.5, 0.4, 0.3, 0.45], [0.25, 0.1, 0.15, 0.2]],
    "b_over_bmsy": [[1.2, 1.0, 0.7, 1.1], [0.6, 0.2, 0.4, 0.5]],
    "f_over_fmsy": [[0.8, 1.5, 1.6, 1.0], [1.1, 0, 0, 0.9]],
    "dynamic_B0": [[100, 80, 60, 90], [50, 50, 50, 50]],
}
RUN = mse.Trajectories(
    range(2021, 2025),
    2,
    {name: lambda v=v: np.array(v, float).T for name, v in VALUES.items()},
    catch_before=lambda _: 8.0,
)


@pytest.mark.parametrize(
    ("statistic", "expected"),
    [
        (s.mean_catch(), [12.25, 2.5]),
        (s.aav(), [(0.25 + 0.5 + 0.2 + 0) / 4, (0.5 + 1 + 0 + 1) / 4]),
        (s.aav().over(2023, 2024), [0.1, 0.5]),
        (s.pooled_aav(), [(2 + 5 + 3 + 0) / 49, (4 + 4 + 0 + 6) / 10]),
        (s.pooled_aav().over(2023, 2024), [3 / 24, 1]),
        (s.pooled_aav().over(2022, 2023), [8 / 27, 2]),
        (s.pooled_aav().over(2023, 2023), [3 / 12, 0]),
        (s.final("biomass"), [45, 20]),
        (s.final("depletion").over(2021, 2022), [0.4, 0.1]),
        (s.lowest("depletion"), [0.3, 0.1]),
        (s.mean("f_over_fmsy", "lower"), [1.225, 0.5]),
        (s.closures(), [0, 0.5]),
        (s.risk(0.3), [0, 1]),
        (s.risk(0.2).over(2024, 2024), [0, 0]),
        (s.kobe("green"), [0.5, 0]),
        (s.kobe("orange"), [0.25, 0]),
        (s.kobe("yellow"), [0, 0.75]),
        (s.kobe("red"), [0.25, 0.25]),
        (s.dynamic_depletion(), [0.5, 0.35]),
        (s.ices_risks(20)[0], [0, 0.5]),
        (s.ices_risks(20)[1], [0, 1]),
        (s.ices_risks(20)[2], [[0, 0, 0, 0], [0, 1, 1, 0]]),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_statistics_on_a_case_worked_by_hand(statistic, expected):
    np.testing.assert_allclose(statistic.evaluate(RUN), expected)


def test_a_statistic_of_the_wrong_shape_is_named():
    with pytest.raises(mse.InputError, match=r"'mine' must give \(replicate,\)"):
        mse.Statistic("mine", lambda run: run.catch.mean(axis=0), "Wrong axis.", "higher").evaluate(RUN)


@given(st.lists(st.sampled_from([0, 1e-9, 1, 500]), min_size=2, max_size=8))
def test_pooled_aav_is_bounded_however_near_the_catch_comes_to_zero(catches):
    before, *catch = catches
    run = mse.Trajectories(range(len(catch)), 1, {"catch": lambda: np.c_[catch]}, catch_before=lambda _: before)
    found, change = s.pooled_aav().evaluate(run).item(), np.abs(np.diff(catches)).sum()
    assert found == pytest.approx(min(change / sum(catch), 2) if any(catch) else 2 * (before > 0))


def test_the_standard_set_keeps_its_names_and_order():
    names = ["mean_catch", "aav", "final_biomass", "final_depletion", "lowest_depletion", "risk_0.2", "closures"]
    assert [each.name for each in s.standard()] == names


def one_year(**values):
    return mse.Trajectories(range(1), 2, {name: lambda v=v: np.array([v]) for name, v in values.items()}, ("a", "b"))


def test_the_last_digits_of_a_solver_do_not_change_the_quadrant():
    run = one_year(b_over_bmsy=[1 - 1e-9, 0.9999], f_over_fmsy=[1 + 1e-9, 1.0001])
    assert s.kobe("green").evaluate(run).tolist() == [1, 0] and s.kobe("red").evaluate(run).tolist() == [0, 1]


@pytest.mark.parametrize("statistic", [s.risk(1, "b_over_bmsy"), s.highest_yearly_risk(1, "b_over_bmsy"), s.kobe()])
def test_an_undefined_reference_point_is_not_a_risk_of_zero(statistic):
    with pytest.raises(ValueError, match="does not define"):
        statistic.evaluate(one_year(b_over_bmsy=[np.nan] * 2, f_over_fmsy=[np.nan] * 2))


def test_the_catch_of_one_fleet():
    run = one_year(catch=[4, 6], fleet_catch=[[1, 2], [3, 4]])
    assert s.mean_catch("b").evaluate(run).tolist() == [3, 4]

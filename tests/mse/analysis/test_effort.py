import numpy as np
import pandas as pd
import pytest
from scipy.special import lambertw

import mse
from mse import statistics
from mse.plots import wording
from tests.mse.analysis.known import NORMAL, Shocked, repeats, study

FIVE_PERCENT = -np.log(0.2) + 0.1 * NORMAL.inv_cdf(0.05)  # the effort at which the risk is 5%
RISK = statistics.risk(0.2, name="risk")
SAFE = mse.Statistic("risk", lambda run: run.depletion[:, 0] >= 0.2, "1 if safe.", "higher")


@pytest.mark.parametrize(
    ("statistic", "limit", "efforts", "replicates", "years", "widest"),
    [
        (RISK, {"at_most": 0.05}, (1.3, 1.4, 1.5, 1.6), 1000, 1, 0.01),
        (RISK, {"at_most": 0.05}, (1, 1.25, 1.5, 1.75), 1000, 1, 0.04),  # no failures at the lower end
        (SAFE, {"at_least": 0.95}, (1, 1.25, 1.5, 1.75), 1000, 1, 0.04),
        (RISK, {"at_most": 0.05}, (1.4, 2.2), 1000, 1, 0.06),  # nothing else at the upper
        (RISK, {"at_most": 0.05}, (1, 2.2), 1000, 1, 0.6),
        (RISK, {"at_most": 0.05}, (1, 1.4, 1.5, 1.6, 1.8), 20, 1, 0.8),  # too few to see 5%
        (statistics.highest_yearly_risk(0.2, name="risk"), {"at_most": 0.05}, (1.4, 1.5), 300, 20, 0.04),
    ],
)
def test_the_error_of_a_limit_on_risk_covers(statistic, limit, efforts, replicates, years, widest):
    design = study(Shocked(), [statistic], efforts, objectives=[mse.Objective("risk", **limit)], years=years)
    found = pd.concat(map(mse.effort_limits, repeats(design, 60, replicates))).dropna(subset="effort")
    assert len(found) > 45 and np.mean(abs(found.effort - FIVE_PERCENT) <= 1.96 * found.error) >= 0.9
    assert found.error.median() < widest


def test_the_error_allows_for_the_bias_of_a_peak():
    def error(statistic):
        design = study(Shocked(), [statistic], (1.42, 1.43, 1.44, 1.45), years=20, objectives=objectives)
        return np.nanmean([mse.effort_limits(run).error[0] for run in repeats(design, 20, 4000)])

    objectives = [mse.Objective("risk", at_most=0.05)]
    assert error(statistics.highest_yearly_risk(0.2, name="risk")) > 1.25 * error(RISK.over(2026, 2026, "risk"))


def catch_limit(efforts, **limit):
    """The catch is 10 x effort x exp(-effort), with nothing left to chance."""
    model, objective = Shocked(level=(np.log(10),)), mse.Objective("mean_catch", **limit)
    results = mse.run(
        study(model, [statistics.mean_catch()], efforts, objectives=[objective], noise=False), replicates=1
    )
    return next(mse.effort_limits(results).itertuples())


@pytest.mark.parametrize("step", [0.1, 0.3, 0.7])
def test_an_objective_on_catch_is_met_between_two_efforts_whose_errors_count_interpolation(step):
    row = catch_limit(np.arange(0.05, 3, step), at_least=3)
    least, most = (-lambertw(-0.3, branch).real for branch in (0, -1))
    # A straight line errs by up to step^2 / 8 x |f'' / f'|, which is 0.37 step^2 at the lower limit.
    assert 0 < abs(row.least_effort - least) <= 1.96 * row.least_error < 3 * 0.37 * step**2
    assert 0 < abs(row.effort - most) <= 1.96 * row.error < 0.37 * step**2


def test_two_efforts_cannot_show_the_bend_and_so_allow_for_any():
    row = catch_limit((0.1, 1), at_most=3)
    assert 0.25 < abs(row.effort + lambertw(-0.3).real) <= 1.96 * row.error


@pytest.mark.parametrize(
    ("efforts", "limit", "words"),
    [
        ((0.2, 0.4, 0.6, 1), {"at_least": 3}, "above 1; missed below 0.50"),
        ((0.2, 0.4), {"at_least": 3}, "met at no effort tried"),
        ((2, 3), {"at_least": 3}, "below 2"),
        ((0.6, 1), {"at_most": 3}, "below 0.6"),
        ((0.2, 0.4), {"at_most": 3}, "above 0.4"),
        ((0.2, 1, 2, 3), {"at_most": 3}, "; met again at 2"),
    ],
)
def test_the_outcome_says_where_an_objective_is_met(efforts, limit, words):
    assert words in wording.effort_limit(catch_limit(efforts, **limit))

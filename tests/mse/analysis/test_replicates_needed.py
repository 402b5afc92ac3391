import numpy as np
import pytest

import mse
from mse import statistics
from tests.mse.analysis.known import Shocked, level, study

LOG = mse.Statistic("log", lambda run: np.log(run.depletion[:, 0]), "The draw's effect plus the shock.", "higher")
EFFECTS = np.random.default_rng(1).normal(size=1000)


def pilot(replicates, effect, sd=0.3):
    return mse.run(study(Shocked(sd=sd, effect=tuple(effect)), [LOG]), replicates=replicates, trajectories=False)


@pytest.mark.parametrize("replicates", [300, 1000, 1100])
def test_a_pilot_that_hardly_reuses_draws_promises_nothing_beyond_them(replicates):
    results = pilot(replicates, 0.3 * EFFECTS)
    with pytest.raises(mse.InputError, match="run with 2,000 or more"):
        mse.replicates_needed(results, "0", "log", within=0.005)
    assert mse.replicates_needed(results, "0", "log", within=0.05) == pytest.approx(0.18 * (1.96 / 0.05) ** 2, rel=0.3)


def test_a_larger_pilot_measures_what_the_draws_leave():
    # The variance of the mean is 0.1^2 / 1,000 from the draws, and 0.3^2 / replicates from the shocks.
    results, within = pilot(4000, 0.1 * EFFECTS), 0.009
    exact = 0.09 / ((within / 1.96) ** 2 - 1e-5)
    assert 0.9 * exact < mse.replicates_needed(results, "0", "log", within) < 1.5 * exact
    with pytest.raises(mse.InputError, match="draws alone leave"):
        mse.replicates_needed(results, "0", "log", within=0.0055)


def test_a_chain_that_mixes_slowly_leaves_more():
    with pytest.raises(mse.InputError, match="draws alone leave"):
        mse.replicates_needed(pilot(2000, 0.1 * np.repeat(EFFECTS[:50], 20)), "0", "log", within=0.02)


def test_risk_3_gets_enough_for_the_longer_side_of_its_interval():
    design = study(Shocked(level=(level(0.2),)), [statistics.highest_yearly_risk(0.2, name="risk")], years=20)
    needed = mse.replicates_needed(mse.run(design, trajectories=False), "0", "risk", within=0.02)
    row = mse.summarise(mse.run(design, replicates=needed, trajectories=False)).iloc[0]
    assert row["mean"] - row.mean_lower == pytest.approx(0.02, rel=0.08)


def test_no_events_and_no_values_are_told_apart():
    blank = mse.Statistic("blank", lambda run: run.b_over_bmsy[:, 0], "Undefined here.", "higher")
    results = mse.run(study(Shocked(), [statistics.risk(0.2), blank]), replicates=10)
    for name, message in {"risk_0.2": "did not vary", "blank": "has no value"}.items():
        with pytest.raises(mse.InputError, match=message):
            mse.replicates_needed(results, "0", name, within=0.1)

"""Errors and intervals against known truths. A 95% interval that covers under 90% of 200 runs is at fault."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mse
from mse import statistics
from mse.analysis import intervals, sampling
from mse.analysis.summary import Values, group
from tests.mse.analysis.known import Shocked, level, repeats, study

RISK_3 = statistics.highest_yearly_risk(0.2, name="risk")


def estimates(runs):
    """(mean, error, lower, upper) of the statistic `risk`, each by run."""
    return np.transpose([Values(run, "risk").estimate("0", group(run)) for run in runs])


def test_risk_3_is_biased_by_two_errors_over_steady_years_and_its_interval_covers():
    mean, error, lower, upper = estimates(repeats(study(Shocked(level=(level(0.04),)), [RISK_3], years=30), 200, 500))
    assert (mean.mean() - 0.04) / error.mean() == pytest.approx(2, abs=0.3)
    assert np.mean(abs(mean - 0.04) < 1.96 * error) < 0.7
    assert np.mean((lower <= 0.04) & (upper >= 0.04)) >= 0.95
    assert np.median((upper - lower) / error) < 6


def test_the_interval_of_risk_3_covers_where_one_year_stands_out():
    model = Shocked(level=(level(0.001), level(0.1), level(0.001)))
    _, _, lower, upper = estimates(repeats(study(model, [RISK_3], years=3), 200, 200))
    assert np.mean(lower > 0.1) <= 0.04 and np.mean(upper < 0.1) <= 0.04


@pytest.mark.parametrize("truth", [0.002, 0.05, 0.998])
def test_the_interval_of_a_probability_covers_even_if_no_replicate_differs(truth):
    models = {"a": Shocked(level=(level(truth),)), "b": Shocked(level=(level(truth, 0.3),), sd=0.3)}
    runs = repeats(study(models, [statistics.risk(0.2, name="risk")]), 200, 100)
    _, _, lower, upper = estimates(runs)
    assert np.mean((lower <= truth) & (truth <= upper)) >= 0.93 and np.median(upper - lower) < 0.12


def test_the_interval_of_no_events_is_agresti_and_coulls_and_needs_chance_and_no_units():
    chosen = [statistics.risk(0.2), statistics.mean_catch()]
    centre = 1.96**2 / 2 / (100 + 1.96**2)
    expected = centre + 1.96 * np.sqrt(centre * (1 - centre) / (100 + 1.96**2))
    for model, noise, replicates, upper in [
        (Shocked(), True, 100, expected),
        (Shocked(effect=(0.0,) * 100), False, 300, expected),
        (Shocked(), False, 100, 0),
    ]:
        table = mse.summarise(mse.run(study(model, chosen, noise=noise), replicates=replicates))
        assert table.mean_upper[:2].tolist() == pytest.approx([upper, 0], rel=1e-4)
        assert not table[["mean", "mean_error", "mean_lower"]].any(axis=None)


@given(st.floats(0, 1), st.floats(0, 0.5), st.integers(1, 10**6))
def test_an_interval_stays_a_probability_and_holds_two_errors(mean, error, size):
    lower, upper = intervals.of_probability(mean, error, size)
    assert 0 <= lower <= max(mean - 1.959 * error, 0) and min(mean + 1.959 * error, 1) <= upper <= 1 and lower < upper


def test_a_difference_of_peaks_covers_though_only_one_of_them_is_biased():
    def one_bad_year(seen):
        return mse.Advice(effort=0.5 * (seen.year == 2030))

    design = study(Shocked(level=(level(0.1) + 0.5,)), [RISK_3], years=20)
    design = mse.Study(
        **vars(design) | {"procedures": {"steady": lambda _: mse.Advice(effort=0.5), "once": one_bad_year}}
    )
    runs = repeats(design, 100, 300)
    for baseline, sign in (("once", 1), ("steady", -1)):
        rows = [mse.differences(run, baseline).iloc[0] for run in runs]
        assert np.mean([sign * row.difference for row in rows]) > 0.025  # both truly peak at 0.1
        assert np.mean([row.lower <= 0 <= row.upper for row in rows]) >= 0.95
        assert np.median([row.upper - row.lower for row in rows]) < 0.17


def test_a_difference_of_unseen_risks_is_not_certain():
    row = mse.differences(mse.run(study(Shocked(), [statistics.risk(0.2)], (0, 0.1)), replicates=500), "0").iloc[0]
    assert [row.difference, row.lower, row.upper] == pytest.approx([0, -3.7 / 500, 3.7 / 500], rel=0.05)


@pytest.mark.parametrize("jitter", [0, 1e-8])
@pytest.mark.parametrize("oms", [1, 2])
@pytest.mark.parametrize(
    ("short", "probability", "truth"), [(0.028, 0.025, 50), (0.022, 0.025, 100), (0.972, 0.975, 100)]
)
def test_the_error_of_a_quantile_beside_a_tie_reaches_the_other_value(short, probability, truth, oms, jitter):
    random, covered = np.random.default_rng(2), []
    for _ in range(200):
        catch = np.where(random.random((oms, 1000)) < short, 50, 100) + jitter * random.normal(size=(oms, 1000))
        point, error = sampling.quantile_with_error(
            catch, list(np.sort(catch)), np.full(oms, 1 / oms), probability, None
        )
        covered.append(abs(point - truth) <= 1.96 * error + 1e-6)
    assert np.mean(covered) >= 0.93


def test_a_quantile_deep_inside_a_tie_has_no_error():
    catch = np.repeat([[50.0, 100.0, 120.0]], [5, 495, 500], axis=1)
    assert sampling.quantile_with_error(catch, list(catch), np.ones(1), 0.025, None) == (100, 0)


def test_the_error_of_a_tail_quantile_from_few_replicates_covers():
    samples = np.random.default_rng(3).normal(size=(2000, 1, 100))
    point, error = np.transpose(
        [sampling.quantile_with_error(s, list(np.sort(s)), np.ones(1), 0.975, None) for s in samples]
    )
    assert np.mean(abs(point - 1.96) <= 1.96 * error) >= 0.9

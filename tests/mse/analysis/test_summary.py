from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mse
from mse import statistics
from mse.analysis import sampling
from procedures import ConstantCatch, ConstantEffort
from tests import toy
from tests.mse.analysis import known


@pytest.fixture(scope="module")
def results():
    models = {"fast": toy.Logistic(), "slow": toy.Logistic(r=0.3), "poor": toy.Logistic(r=0.1)}
    rules = {
        "low": ConstantCatch(60),
        "high": ConstantCatch(80),
        "jumpy": lambda seen: mse.Advice(tac=120 * (seen.year % 2) + 0.5),
    }
    chosen = [
        statistics.mean_catch(),
        statistics.final("biomass"),
        statistics.aav(),
        statistics.highest_yearly_risk(0.5).over(2012, 2017, "risk_3"),
    ]
    return mse.run(
        toy.study(
            operating_models=models,
            weights={"fast": 3, "slow": 1},
            robustness=["poor"],
            procedures=rules,
            statistics=chosen,
            replicates=400,
        )
    )


@given(st.integers(0, 10**6), st.integers(1, 300), st.floats(0.001, 0.999))
def test_weighted_quantile_is_that_of_the_pooled_sample(seed, size, probability):
    random = np.random.default_rng(seed)
    values, weights = (
        np.sort(random.normal([[0], [1], [5]], size=(3, size)).round(random.integers(0, 3))),
        random.dirichlet([1, 1, 1]),
    )
    expected = np.quantile(values.ravel(), probability, weights=np.repeat(weights, size), method="inverted_cdf")
    assert sampling.quantile(list(values), weights, probability) == expected


def test_summary_by_om_and_weighted(results):
    table = mse.summarise(results).query("procedure == 'high' and statistic == 'final_biomass'").set_index("om")
    values = results.performance.sel(procedure="high", statistic="final_biomass").values
    assert table.loc["poor", ["lower", "median", "upper"]].tolist() == pytest.approx(
        np.quantile(values[2], [0.025, 0.5, 0.975])
    )
    for om, sample in {"slow": values[1], "weighted": 0.75 * values[0] + 0.25 * values[1]}.items():
        assert table.loc[om, ["mean", "mean_error"]].tolist() == pytest.approx([sample.mean(), sample.std(ddof=1) / 20])
    assert table["set"].tolist() == ["reference"] * 3 + ["robustness"]
    assert table.definition.iloc[0] == "The value of biomass in the last year. Years 2011-2018."


@pytest.mark.parametrize("last_year", [2025, 2022, 2000])
def test_highest_yearly_risk_peaks_after_weighting_each_oms_own_years(last_year):
    # Each year's risk is 0 or 1. The OMs are low in different years, and together only in their fourth.
    models = {
        "a": known.Shocked(level=(-5, 0, 0, -5), last_year=last_year),
        "b": known.Shocked(level=(0, -5, 0, -5)),
        "c": known.Shocked(level=(0, 0, -5, 0)),
    }
    design = known.study(models, statistics.ices_risks(0.2), years=4, weights={"a": 2, "b": 1, "c": 2}, replicates=5)
    results = mse.run(design)
    table = mse.summarise(results).set_index(["statistic", "om"])["mean"]
    assert table["ices_risk_3"].tolist() == pytest.approx([0.6, 1, 1, 1])
    assert table["ices_risk_1", "weighted"] == pytest.approx(0.4)
    line = mse.plots.yearly_risk(results).axes[0].lines[0].get_xydata()[:4]
    first = 2026 if last_year == 2025 else 1
    np.testing.assert_allclose(line.T, [first + np.arange(4), [0.4, 0.2, 0.4, 0.6]])


def test_a_window_of_years_is_weighted_by_the_calendar():
    models = {"a": known.Shocked(level=(0, 0, -5, 0), last_year=2023), "b": known.Shocked(level=(-5, 0, 0, 0))}
    design = known.study(models, [statistics.highest_yearly_risk(0.2).over(2026, 2027)], years=4, replicates=5)
    assert mse.summarise(mse.run(design))["mean"].tolist() == [1, 1, 1]


def test_the_bias_of_a_peak_is_stated_once_in_any_yearly_statistic():
    own = mse.Statistic("own", lambda run: run.catch > 0, "A catch.", "lower", yearly=True)
    design = known.study(known.Shocked(), [own, *statistics.ices_risks(0.2)], replicates=5)
    table = mse.summarise(mse.run(design)).query("om == 'om'").set_index("statistic")
    assert table.definition.str.count("biased high").to_dict() == {
        "ices_risk_1": 0,
        "ices_risk_2": 0,
        "own": 1,
        "ices_risk_3": 1,
    }


def test_one_replicate_without_a_value_leaves_its_om_and_the_weighted_row_without_one(results):
    damaged = results.copy(deep=True)
    damaged.performance.loc[{"om": "slow", "procedure": "low", "replicate": 3, "statistic": "aav"}] = np.inf
    table = mse.summarise(damaged).query("procedure == 'low' and statistic == 'aav'")
    assert table.undefined.tolist() == [1, 0, 1, 0]
    assert table[["mean", "median", "mean_upper"]].isna().all(axis=1).tolist() == [True, False, True, False]
    assert "low" not in mse.non_dominated(damaged)


def test_a_selection_of_oms_is_weighted_among_itself(results):
    table = mse.summarise(results.sel(om=["slow", "poor"])).query("procedure == 'low' and statistic == 'mean_catch'")
    expected = results.performance.sel(om="slow", procedure="low", statistic="mean_catch").mean().item()
    assert table["mean"].iloc[0] == pytest.approx(expected)


def test_a_rule_is_dominated_by_one_that_ties_on_a_statistic_but_not_by_its_twin():
    rules = {"none": ConstantEffort(0), "twin": ConstantEffort(0), "some": ConstantEffort(0.1)}
    design = replace(
        known.study(known.Shocked(), [statistics.risk(0.01), statistics.final("depletion")]), procedures=rules
    )
    assert mse.non_dominated(mse.run(design, replicates=5)) == ["none", "twin"]


def test_differences_and_effort_limits_count_the_fewest_draws_and_not_the_replicates():
    effect = 0.1 * np.random.default_rng(4).normal(size=10)
    models = {
        "few": known.Shocked(sd=0, effect=tuple(effect)),
        "many": known.Shocked(sd=0, effect=tuple(np.repeat(effect, 100))),
    }
    log = mse.Statistic("log", lambda run: np.log(run.depletion[:, 0]), "The draw's effect less the effort.", "higher")
    objectives = [mse.Objective("log", at_least=-1.5, om="few")]
    design = known.study(models, [statistics.mean_catch(), log], (0, 1, 2), objectives=objectives, replicates=5000)
    results = mse.run(design, trajectories=False)
    error = mse.differences(results, "0").query("procedure == '1' and statistic == 'mean_catch'").error.item()
    assert error == pytest.approx(np.exp(effect - 1).std(ddof=1) / 10**0.5, rel=0.01)
    (limit,) = mse.effort_limits(results).itertuples()
    assert [limit.effort, limit.error] == pytest.approx([1.5 + effect.mean(), effect.std(ddof=1) / 10**0.5], rel=0.01)


def test_new_columns_follow_the_released_ones(results):
    assert list(mse.summarise(results).columns) == [
        *("om", "set", "procedure", "statistic", "mean", "mean_error", "median", "median_error", "lower"),
        *("lower_error", "upper", "upper_error", "undefined", "replicates", "units", "better", "definition"),
        *("mean_lower", "mean_upper"),
    ]


@pytest.mark.parametrize("probability", [0.5, 0.975])
def test_errors_of_quantiles_match_their_spread_when_oms_share_random_numbers(probability):
    random, weights, found = np.random.default_rng(0), np.array([0.7, 0.3]), []
    for _ in range(600):
        values = np.exp(0.3 * random.normal(size=1000) + 0.1 * random.normal([[0], [2]], size=(2, 1000)))
        found.append(sampling.quantile_with_error(values, list(np.sort(values)), weights, probability, None))
    estimates, errors = np.transpose(found)
    assert errors.mean() == pytest.approx(estimates.std(), rel=0.1)


def test_reused_draws_put_a_floor_under_the_error():
    random, replicates = np.random.default_rng(1), 100_000
    draw, batch = (
        (sampling.draw_position(np.arange(replicates)) * 500).astype(int),
        sampling.batches(replicates, [500]),
    )
    assert np.ptp(np.bincount(draw)) <= 6
    errors = [
        sampling.standard_error(random.normal(size=500)[draw] + random.normal(size=replicates), batch)
        for _ in range(40)
    ]
    assert np.mean(errors) == pytest.approx(500**-0.5, rel=0.05)


def test_paired_differences_dominance_and_replicates_needed(results):
    values = results.performance.sel(statistic="final_biomass") @ results.om_weight
    paired = (values.sel(procedure="high") - values.sel(procedure="low")).values
    row = mse.differences(results, "low").query("procedure == 'high' and statistic == 'final_biomass'").iloc[0]
    assert [row.difference, row.upper] == pytest.approx(
        [paired.mean(), paired.mean() + 1.96 * paired.std(ddof=1) / 20], rel=1e-5
    )
    assert mse.non_dominated(results, ["mean_catch", "final_biomass"]) == ["low", "high", "jumpy"]
    assert mse.non_dominated(results, ["mean_catch", "aav"]) == ["high"]
    needed = (1.96 * values.sel(procedure="low").std(ddof=1).item() / 2) ** 2
    assert mse.replicates_needed(results, "low", "final_biomass", within=2) == pytest.approx(needed, rel=1e-3)


@dataclass(frozen=True)
class OneShock(toy.Logistic):
    """Depletion is exp(-effort + 0.5 e), so its 5th percentile is 0.2 at an effort known exactly."""

    def start(self, block):
        return super().start(block), block.normal("shock")[0]

    def step(self, state, year, fishing):
        truth = super().step(state[0], year, fishing)[1]
        return state, replace(
            truth, depletion=np.exp(0.5 * state[1] - (0 if fishing.effort is None else fishing.effort[0]))
        )


def test_effort_limit_and_its_error():
    study = toy.study(
        operating_models={"om": OneShock()},
        procedures={str(effort): ConstantEffort(effort) for effort in (0.9, 0.3, 0.6, 1.2)},
        objectives=[mse.Objective("risk_0.2", at_most=0.05), mse.Objective("risk_0.2", at_most=0.9)],
        years=1,
        replicates=20_000,
    )
    first, second = mse.effort_limits(mse.run(study, trajectories=False)).itertuples()
    z = NormalDist().inv_cdf(0.05)
    assert first.effort == pytest.approx(0.5 * z - np.log(0.2), abs=3 * first.error)
    assert first.error == pytest.approx(0.5 * np.sqrt(0.05 * 0.95 / 20_000) / NormalDist().pdf(z), rel=0.2)
    assert second.outcome == "above 1.2"

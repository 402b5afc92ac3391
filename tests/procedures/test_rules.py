from dataclasses import replace

import numpy as np
import pytest

import mse
import procedures as rules
from tests import sampled_stock, simulated, toy


def seen(values=(9, 1, 2, 3, 2.1, 2.3), last=100, **settings):
    years = range(2020 - len(values), 2020)
    catch = np.tile([30.0, 10.0], (len(values), 1))
    data = mse.FisheryData(years, ["a", "b"], catch, ["survey"], np.array(values, float)[:, None])
    return mse.Observations.from_data(data, year=2020, last_advice=last, **settings)


@pytest.mark.parametrize(
    ("rule", "values", "expected"),
    [
        (rules.ConstantCatch(7), [1], 7),
        (rules.ConstantEffort({"a": 1, "b": 2}), [1], 3),
        (rules.NoFishing(), [1], 0),
        (rules.PastCatch(2018, 0.9), [1, 1], 36),
        (rules.IndexTarget("survey", 2, gain=0.5, years=2), [9, 2, 4], 125),
        (rules.IndexTarget("survey", 2, gain=2, years=1), [0.5], 0),
        (rules.IndexRatio("survey", 1, 2, gain=0.5), [9, 1, 3, 8], 200),
        (rules.IndexHarvestRate("survey", 50, years=3), [9, 1, np.nan, 3], 100),
        (rules.TwoOverThree("survey"), [9, 1, 2, 3, 2.1, 2.3], 110),
        (rules.TwoOverThree("survey"), [1, np.nan, 3, 1.8, np.nan], 90),
        (rules.TwoOverThree("survey"), [1, 1, 1, 5, 5], 120),
        (rules.TwoOverThree("survey"), [5, 5, 5, 1, 1], 80),
        (rules.TwoOverThree("survey"), [1, 1], np.nan),
        (rules.CatchRateThreshold("survey", 300, threshold=2, cut=0.4), [1, 2], 300),
        (rules.CatchRateThreshold("survey", 300, threshold=2, cut=0.4), [5, 1.9], 180),
        (rules.CatchRateThreshold("survey", 300, threshold=2), [5, np.nan], np.nan),
        (rules.Limited(rules.ConstantCatch(500), max_increase=0.1), [1], 110),
        (rules.Limited(rules.ConstantCatch(0), max_decrease=0.3), [1], 70),
        (rules.Limited(rules.ConstantCatch(500), max_decrease=0.1, cap=50), [1], 50),
        (rules.Limited(rules.ConstantCatch(5), floor=20), [1], 20),
        (rules.Limited(lambda _: mse.Advice(tac=-1), floor=20), [1], np.nan),
        (rules.Limited(lambda _: mse.Advice(tac=np.inf), cap=20), [1], np.nan),
        (rules.Limited(rules.ConstantEffort(2), max_decrease=0.1), [1], 2),  # the last advice was a TAC
    ],
)
def test_rules_on_cases_worked_by_hand(rule, values, expected):
    np.testing.assert_allclose(rule(seen(values)).total, expected)


def test_limits_scale_advice_by_fleet_and_lapse_after_a_closure():
    by_fleet = rules.Limited(rules.ConstantCatch({"a": 100, "b": 300}), max_increase=0.2)
    assert by_fleet(seen()).tac == pytest.approx({"a": 30, "b": 90})
    assert by_fleet(seen(last=0)).total == pytest.approx(400)
    assert rules.Limited(rules.NoFishing(), max_decrease=0.2)(seen()).tac == pytest.approx({"a": 60, "b": 20})


def test_a_tac_rule_refuses_to_start_from_an_effort():
    with pytest.raises(mse.InputError, match="last advice was an effort"):
        rules.TwoOverThree("survey")(seen(last_control="effort"))


@pytest.mark.parametrize(
    ("rule", "expected"),
    [  # The toy stock has B = 600, B0 = 1000 and F_MSY = 0.2, and its catch is F B.
        (rules.IcesAdviceRule(0.3, 500), 180),
        (rules.IcesAdviceRule(0.3, 800), 0.3 * 0.75 * 600),
        (rules.IcesAdviceRule(0.3, 800, mse.Shortcut(bias=0.2)), 0.3 * 0.9 * 720),
        (rules.HockeyStick(0.5, 0.1, 0.4), 60),
        (rules.HockeyStick(1, 0.5, 0.9), 0.2 * 0.25 * 600),
        (rules.HockeyStick(1, 0.35, 0.9, mse.Shortcut(bias=-0.5)), 0),
        (rules.PerfectFmsy(), 120),
        (rules.Limited(rules.PerfectFmsy(), max_increase=0.25), 100),
    ],
)
def test_shortcut_rules(rule, expected):
    results = mse.run(toy.study(procedures={"rule": rule}, years=1, replicates=2))
    np.testing.assert_allclose(results.catch.sel(om="fast"), expected, rtol=1e-6)


def test_shortcut_has_its_bias_cv_and_autocorrelation():
    rule = rules.IcesAdviceRule(0.05, 1, mse.Shortcut(bias=0.1, cv=0.3, autocorrelation=0.7))
    results = mse.run(toy.study(procedures={"rule": rule}, replicates=8000))
    error = results.fishing_mortality.values[0, 0] / 0.05
    assert (error.mean(), error.std() / error.mean()) == pytest.approx((1.1, 0.3), abs=0.01)
    assert np.corrcoef(np.log(error[:, 3:5].T))[0, 1] == pytest.approx(0.7, abs=0.02)


@pytest.mark.parametrize("lag", [1, 2])
def test_model_based_rule_finds_a_known_stock(lag):
    table = simulated.production_stock().table
    data = mse.FisheryData(table.index, ["trawl"], table[["trawl"]], ["cpue"], table[["cpue"]])
    rule = rules.ProductionModelRule(f_multiple=0.5, limit=0, trigger=2, r=0.2, r_sd=1000)
    advice = rule(mse.Observations.from_data(data, year=2025, lag=lag, last_advice=table.trawl[2024]))
    biomass = table.biomass[2025]
    assert [advice.steps[name][0] for name in ("r", "K", "B")] == pytest.approx([0.4, 40_000, biomass], rel=1e-4)
    assert advice.tac[0] == pytest.approx(0.5 * 0.2 * biomass / 40_000 * biomass, rel=1e-4)
    assert not advice.failed.any()


@pytest.mark.parametrize(("catch_lag", "index_lag"), [(2, 0), (1, 3)])
def test_rules_line_up_sources_that_have_their_own_lags(catch_lag, index_lag):
    table = simulated.production_stock().table.loc[:2024]
    data = mse.FisheryData(table.index, ["trawl"], table[["trawl"]], ["cpue", "late"], table[["cpue", "cpue"]])
    monitoring = [mse.ReportedCatch(lag=catch_lag), mse.IndexSeries("cpue", lag=index_lag)]
    observations = mse.Observations.from_data(data, year=2024, last_advice=table.trawl[2023], monitoring=monitoring)
    steps = rules.ProductionModelRule(r=0.2, r_sd=1000)(observations).steps
    assert (steps["K"][0], steps["B"][0]) == pytest.approx((40_000, table.biomass[2024]), rel=1e-4)
    assert rules.PastCatch(2005)(observations).total == table.trawl[2005]
    steps = rules.Chr("cpue", rate_years=[2005], first_year=2024)(observations).steps
    assert steps["H: target harvest rate"] == pytest.approx(table.trawl[2005] / table.cpue[2005])
    assert steps["I: cpue"] == table.cpue[2024 - index_lag]


def test_model_based_rule_flags_a_failed_fit_and_keeps_the_last_tac():
    advice = rules.ProductionModelRule()(seen([1, 2, 3, 4, 5, 6]))  # a stock that only grows from K has no size
    assert (advice.failed[0], advice.tac[0]) == (True, 100)


@pytest.mark.parametrize(
    "make",
    [
        lambda: rules.ConstantCatch(-1),
        lambda: rules.ConstantCatch("100"),
        lambda: rules.IndexTarget("survey", 0),
        lambda: rules.HockeyStick(limit=0.5, trigger=0.4),
        lambda: rules.Limited(rules.NoFishing(), floor=5, cap=4),
        lambda: replace(rules.TwoOverThree("survey"), max_change=20),
    ],
)
def test_bad_parameters_are_refused(make):
    with pytest.raises(mse.InputError, match="must be"):
        make()


INDICATOR = rules.LengthIndicator(60)
RFB = rules.Rfb("survey", INDICATOR, first_year=2020)
CUT = rules.SlopeAndTargetWithCut({"survey": 1}, lambda_up=1, lambda_down=1, rho_up=1, rho_down=1)


@pytest.mark.parametrize(
    ("rule", "name", "value"),
    [
        *((RFB, name, 2000) for name in ("recent", "r_power", "f_power", "b_power")),
        *((INDICATOR, name, 2000) for name in ("pooled_years", "m_over_k")),
        *((rules.PastEffort(2015, 2018), name, 2016.5) for name in ("first", "last")),
        (rules.PastEffort(2015, 2018), "last", 2014),
        (rules.PastCatch(2018), "year", 2017.5),
        (rules.LbSpr(60, 1.5, 30, 35), "l95", 350),
        (CUT, "cut_from", np.inf),
    ],
    ids=lambda each: str(each).partition("(")[0],
)
def test_a_value_that_can_mean_nothing_is_refused_by_name(rule, name, value):
    with pytest.raises(mse.InputError, match=name):
        replace(rule, **{name: value})


@pytest.mark.parametrize(
    ("rule", "name", "value"),
    [
        *((rules.IndexRatio("survey"), name, 2000) for name in ("recent", "gain")),
        *((rules.ProductionModelRule(), name, 40) for name in ("trigger", "r", "index_sd", "initial_depletion")),
        (rules.HockeyStick(), "trigger", 40),
    ],
    ids=lambda each: str(each).partition("(")[0],
)
def test_a_likely_slip_that_the_first_release_ran_is_only_warned_of(rule, name, value, caplog):
    replace(rule, **{name: value})
    assert f"{name} is {value}, and over" in caplog.text


@pytest.mark.parametrize("rule", [rules.Rb("survey", first_year=2000), replace(RFB, first_year=0)])
def test_reference_values_cannot_come_from_before_the_data(rule):
    with pytest.raises(mse.InputError, match="first_year"):
        mse.run(mse.Study({"om": sampled_stock.model()}, {"rule": rule}, interval=2, monitoring=[mse.LengthSamples()]))

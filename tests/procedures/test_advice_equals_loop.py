"""Rules on lengths, and wrappers, in the loop and then on one replicate's tables."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
import procedures
from mse import Advice
from operating_models import Logistic
from procedures import (
    BankAndBorrow,
    ByQuota,
    Chr,
    ConstantEffort,
    IcesAdviceRule,
    LbSpr,
    LengthIndicator,
    Limited,
    PerfectFmsy,
    Rb,
    Rfb,
    Trigger,
    TwoOverThree,
)
from scenarios.templates.data_limited import study as starter
from tests.mse.workflows.test_advising import ON_OBSERVATIONS
from tests.sampled_stock import Spy

FIRST = 2026
LENGTHS, LOW = LengthIndicator(60), Trigger(0.45, "survey")
RFB, CHR = Rfb("survey", LENGTHS, first_year=FIRST), Chr("survey", LENGTHS, first_year=FIRST, multiplier=1)
LBSPR = LbSpr(60, 1.5, 32, 38, years=2, max_change=0.5)
SAMPLES = mse.LengthSamples(sample_size=300, bins=2)
RULES = [
    RFB,
    CHR,
    LBSPR,
    replace(LBSPR, control="effort"),
    Rb("survey", first_year=FIRST, multiplier=1),
    TwoOverThree("survey", buffer_from=FIRST + 2, buffer_below=replace(LOW, level=0.9)),
    Limited(CHR, max_increase=0.02, max_decrease=0.02, restart=500, lapse_below=LOW),
    BankAndBorrow(RFB, suspend_below=LOW),
    ByQuota({"trawl": RFB, "line": LBSPR}),
]


@pytest.fixture(scope="module")
def om():
    fleets = {"trawl": Logistic(26, 2), "line": Logistic(34, 2)}
    stock = starter.stock(starter.histories(0.5, 1.5)[::250, 25:])
    return replace(
        stock, selectivity=fleets, indices={"survey": replace(stock.indices["survey"], fleet=None)}
    ).condition()


def test_every_built_in_rule_is_covered_or_needs_an_estimate():
    others = {"HockeyStick", "IcesAdviceRule", "PastEffort", "PerfectFmsy", "LengthIndicator", "Trigger"}
    others.add("FullAssessment")  # which has a test of its own
    assert {type(rule).__name__ for rule in [*RULES, *ON_OBSERVATIONS]} == set(procedures.__all__) - others


def write_tables(seen, replicate, folder, fleets):
    def table(columns):
        return pd.DataFrame({name: pd.Series(values[replicate]) for name, values in columns.items()}).rename(
            index=lambda row: row + seen.years[0]
        )

    table({fleet: seen.catch(fleet) for fleet in seen.fleets}).to_csv(folder / "catch.csv", index_label="year")
    table({"survey": seen.index("survey")}).to_csv(folder / "indices.csv", index_label="year")
    parts = []
    for fleet in fleets:
        samples = seen.lengths(fleet)
        part = pd.DataFrame(samples.values[replicate], samples.years, samples.bins).dropna()
        parts.append(part if fleet is None else part.assign(fleet=fleet))
    pd.concat(parts).to_csv(folder / "lengths.csv", index_label="year")


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: type(rule).__name__)
@pytest.mark.parametrize(("lag", "interval", "every"), [(1, 1, 2), (2, 2, 1)])
def test_advice_on_a_replicates_tables_is_that_replicates_advice(om, tmp_path, rule, lag, interval, every):
    fleets = ["trawl", "line"] if isinstance(rule, ByQuota) else [None]
    monitoring = [mse.IndexSeries("survey", lag=1), *(replace(SAMPLES, fleet=each, every=every) for each in fleets)]
    settings = {"lag": lag, "interval": interval, "monitoring": monitoring, "years": 7}
    control = getattr(rule, "control", "tac")
    settings["last_advice"] = Advice(effort=1) if control == "effort" else None
    stressed = mse.Stressed(om, missed_years=[FIRST + 2])
    run = Spy(lambda seen: seen, stressed, rule, replicates=5, **settings)
    study, advised = mse.Study({"om": stressed}, {"rule": rule}, **settings), run.paths.advice[3]
    for year in (FIRST + 2, FIRST + 6):
        write_tables(seen := run.saw[year], 3, tmp_path, fleets)
        last = advised[year - FIRST - 1]
        if isinstance(rule, ByQuota):
            last = Advice(tac={fleet: seen.last_tac_of(fleet)[3] for fleet in fleets})
        assert not run.paths.flags[3, year - FIRST]
        assert mse.advise(study, "rule", tmp_path, year=year, last_advice=last).total == pytest.approx(
            advised[year - FIRST], rel=1e-9
        )
    assert len(set(advised)) > 2
    alone = Spy(lambda seen: None, stressed, rule, replicates=1, skipped=3, **settings)
    assert_array_equal(alone.paths.advice[0], advised)


@pytest.mark.parametrize("rule", [RFB, LBSPR], ids=["rfb", "lbspr"])
def test_a_closure_leaves_no_lengths_so_the_last_advice_stands_and_is_flagged(om, rule):
    settings = {"monitoring": [SAMPLES], "agreed_tacs": {FIRST: 0, FIRST + 1: 0, FIRST + 2: 0, FIRST + 3: 200}}
    study = mse.Study({"om": om}, {"rule": rule}, years=8, replicates=3, lag=2, **settings)
    results = mse.run(study).isel(om=0, procedure=0)
    assert_allclose(results.advice.sel(year=FIRST + 4), 200)
    assert (results.flags.sel(year=FIRST + 4) == 2).all()
    assert (results.advice.sel(year=FIRST + 6) != 200).all()


def test_a_failed_fit_keeps_the_last_tac_and_is_flagged(om):
    run = Spy(lambda seen: seen.last_tac, om, replace(LBSPR, years=1), monitoring=[replace(SAMPLES, sample_size=3)])
    assert_allclose(run.paths.advice.T, [run.saw[FIRST]] * 4)
    assert (run.paths.flags & 4).all()


def test_lbspr_finds_the_spr_of_an_age_structured_stock_in_equilibrium():
    """The two models differ, in that this one has whole ages, and lengths that are drawn afresh at each."""
    om = replace(starter.stock(np.ones(80)), random_past=False).condition()
    past = om.replay()
    per_recruit = past["biomass"] / past["recruitment"]
    steps = Spy(lambda seen: LBSPR(seen).steps, om, years=1, monitoring=[mse.LengthSamples(bins=2)]).last
    assert_allclose(steps["SPR"], per_recruit[-1] / per_recruit[0], atol=0.025)
    assert_allclose(steps["SL50 (cm)"], 28, atol=0.5)
    assert_allclose(steps["Change: gain (SPR / target - 1), within the limit"], 0.3 * (steps["SPR"] / 0.4 - 1))


def test_a_quota_may_have_a_length_rule_and_another_an_effort(om):
    om = replace(om, quotas={"North": {"trawl": 1.0}, "South": {"line": 1.0}})
    monitoring = [replace(SAMPLES, fleet=name) for name in om.quotas]
    mixed, alike = (
        Spy(lambda seen, rule=rule: rule(seen).steps, om, rule, monitoring=monitoring).saw[FIRST]
        for rule in (ByQuota({"North": CHR, "South": other}) for other in (ConstantEffort(1), CHR))
    )
    assert_array_equal(mixed["H x m (North)"], alike["H x m (North)"])
    assert np.all(alike["Lc (cm) (South)"] > alike["Lc (cm) (North)"])


def test_one_quotas_rule_cannot_set_a_measure_for_another(om):
    rule = ByQuota({"trawl": lambda _: Advice(tac=1, effort_cap={"line": 1}), "line": ConstantEffort(1)})
    with pytest.raises(mse.InputError, match="effort_cap of 'trawl'"):
        mse.run(mse.Study({"om": om}, {"rule": rule}, replicates=1))


@pytest.mark.parametrize("rule", [PerfectFmsy(2, split="shares"), IcesAdviceRule(0.3, 1, split="shares")])
def test_a_shortcut_rule_may_split_its_tac_by_the_fixed_shares(om, rule):
    rules = {"shares": rule, "pattern": replace(rule, split="pattern")}
    results = mse.run(mse.Study({"om": om}, rules, years=3, replicates=3))
    wanted = getattr(rule, "f_target", 2 * om.stock.reference.F_MSY[0])
    assert_allclose(results.fishing_mortality, wanted, rtol=1e-6)
    off = abs(results.fleet_catch.sel(fleet="trawl") / results.catch - 0.5)
    assert off.sel(procedure="shares").max() < 1e-6
    assert off.sel(procedure="pattern").max() > 0.01


@pytest.mark.parametrize(
    ("rule", "parameter", "catch"), [(RFB, "multiplier", 400), (BankAndBorrow(LBSPR), "target", 550)]
)
def test_rules_on_lengths_can_be_tuned(om, rule, parameter, catch):
    study = mse.Study({"om": om}, {"rule": rule}, years=5, replicates=8, monitoring=[SAMPLES])
    tuned = mse.tune(study, "rule", parameter, (0.1, 0.95), statistic="mean_catch", target=catch, jobs=1)
    reached = mse.run(replace(study, procedures={"rule": tuned.rule})).catch.mean().item()
    assert reached == pytest.approx(catch, rel=0.02)

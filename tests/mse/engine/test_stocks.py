"""Results, statistics and objectives by stock and by quota. Expected values are worked from the toy OM's equations."""

import json
import shutil
import subprocess
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.analysis.summary import objectives
from mse.engine.fitted import FittedStudy
from mse.statistics import aav, closures, dynamic_depletion, final, highest_yearly_risk, kobe, mean_catch, risk
from mse.workflows.conditioning import write_conditioning
from procedures import ConstantCatch, ConstantEffort
from tests import toy
from tests.toy_structured import DATA, EXPOSURE, QUOTAS, K, TwoStocks, study

PLAIN = next(iter(toy.study().operating_models.values()))


@dataclass(frozen=True)
class Altered(TwoStocks):
    """The same fish, with other facts or another report of each year."""

    facts: object = lambda stock: stock
    report: object = lambda truth: truth

    @property
    def stock(self):
        return self.facts(super().stock)

    def step(self, state, year, fishing):
        state, truth = super().step(state, year, fishing)
        return state, self.report(truth)


def run(rule=None, om=None, **changes):
    changes = {"operating_models": {"om": om or TwoStocks()}, "noise": False, "replicates": 3} | changes
    return mse.run(study(procedures={"rule": rule or ConstantEffort(2.0)}, **changes), jobs=1)


def first(results):
    return results.isel(om=0, procedure=0, replicate=0)


def value(results, statistic):
    return first(results).performance.sel(statistic=statistic).item()


def depletion_under(effort):
    """(year, stock)"""
    path = [np.full(2, 0.6)]
    for _ in range(7):
        path.append(path[-1] * (1 + 0.4 * (1 - path[-1]) - effort * EXPOSURE))
    return np.array(path)


def test_each_stock_has_its_own_trajectories_history_and_reference_points():
    found, depletion = first(run()), depletion_under(2)
    expected = {
        "stock_depletion": depletion,
        "stock_biomass": depletion * K,
        "stock_catch": depletion * K * 2 * EXPOSURE,
        "stock_recruitment": 1,
        "stock_fishing_mortality": np.tile(2 * EXPOSURE, (8, 1)),
        "stock_b_over_bmsy": 2 * depletion,
        "stock_f_over_fmsy": np.tile(10 * EXPOSURE, (8, 1)),
        "stock_dynamic_B0": np.tile(K, (8, 1)),
        "history_stock_biomass": DATA.index * K,
        "history_stock_depletion": DATA.index,
        "history_quota_catch": np.tile([600, 100], (10, 1)),
        "stock_B0": K,
        "stock_MSY": K / 10,
        "stock_B_MSY": K / 2,
        "stock_F_MSY": 0.2,
    }
    for name, values in expected.items():
        assert_allclose(found[name], values, rtol=1e-6, err_msg=name)
    assert all("all stocks together" in found[name].long_name for name in ("depletion", "B0", "history_biomass"))


@pytest.mark.parametrize(
    ("advice", "amounts", "units", "closed"),
    [
        (mse.Advice(tac=350), [300, 50], [0, 0], [0, 0]),
        (mse.Advice(effort={"East": 0.5, "line": 1, "net": 1}), [0.5, 2], [1, 2], [0, 0]),
        (mse.Advice(tac={"East": 7, "West": 3}, closed={"east": True}), [7, 3], [0, 0], [1, 0]),
        (mse.Advice(effort=0.5), [0.5, 0.5], [1, 1], [0, 0]),
        (mse.Advice(tac={"trawl": 5, "seine": 2, "line": 0, "net": 0}), [7, 0], [0, 0], [0, 1]),
        (mse.Advice(tac={"trawl": 5, "seine": 2}, effort={"line": 1, "net": 2}), [7, 3], [0, 2], [0, 0]),
        (mse.Advice(tac={"trawl": 0}, effort={"seine": 1, "line": 0, "net": 0}), [0, 0], [0, 2], [0, 1]),
    ],
)
def test_each_quota_has_its_advice_in_its_own_unit(advice, amounts, units, closed):
    results = run(lambda seen: advice)
    found = first(results).isel(year=-1)
    assert_allclose(found.quota_advice, amounts, rtol=1e-6)
    assert_array_equal(found.quota_advice_unit, units)
    assert [value(results, f"closures_quota_{name}") for name in QUOTAS] == closed
    by_fleet = [found.fleet_catch.sel(fleet=list(fleets)).sum() for fleets in QUOTAS.values()]
    assert_allclose(found.quota_catch, by_fleet, rtol=1e-6)


def test_a_quota_that_is_not_under_advice_has_none_and_is_not_closed():
    results = run(ConstantCatch(100), Altered(facts=lambda stock: replace(stock, shares=QUOTAS["East"])))
    found = first(results).isel(year=0)
    assert_allclose(found.quota_advice, [100, np.nan])
    assert_array_equal(found.quota_advice_unit, [0, -1])
    assert value(results, "closures_quota_West") == 0


def test_a_quota_that_a_total_effort_passes_over_is_closed():
    results = run(om=Altered(facts=lambda stock: replace(stock, retired=tuple(QUOTAS["West"]))))
    found = first(results).isel(year=0)
    assert (found.quota_advice.values.tolist(), found.quota_advice_unit.values.tolist()) == ([2, 0], [1, 1])
    assert value(results, "closures_quota_West") == 1


def test_status_is_given_for_each_stock_and_catch_for_each_quota_whoever_wrote_the_statistic():
    def own(name, function):
        return mse.Statistic(name, function, "Mine.", "higher")

    statistics = [
        *(mean_catch(), mean_catch("net"), kobe(), dynamic_depletion(), highest_yearly_risk(0.5, name="peak")),
        own("rate", lambda run: (run.catch / run.biomass).mean(axis=1)),
        own("late", lambda run: run.over(2015, 2016).advice.min(axis=1)),
        own("mixed", lambda run: (run.advice / run.biomass).mean(axis=1)),
        own("share", lambda run: (run.of_stock("small").biomass / run.biomass)[:, 0]),
        final("biomass").in_total(),
    ]
    results = run(statistics=statistics)

    def stocks(name):
        return [f"{name}_stock_large", f"{name}_stock_small", f"{name}_total"]

    def quotas(name):
        return [f"{name}_quota_East", f"{name}_quota_West", name]

    assert results.event.values.tolist() == stocks("peak")
    assert results.statistic.values.tolist() == [
        *(*quotas("mean_catch"), "mean_catch_net", *stocks("kobe_green"), *stocks("dynamic_depletion")),
        *(*stocks("rate"), *quotas("late"), "mixed_total", "share", "final_biomass_total"),
    ]
    assert value(results, "rate_stock_small") == pytest.approx(2 * EXPOSURE[1])
    assert value(results, "dynamic_depletion_stock_small") == pytest.approx(depletion_under(2)[:, 1].mean())
    assert value(results, "share") == pytest.approx(1 / 11)
    about = results.sel(statistic="rate_stock_small")
    assert (about.statistic_stock, about.statistic_quota) == ("small", "")
    assert about.statistic_definition == "Mine. Of stock small alone. Years 2011-2018."


def test_a_part_and_a_window_go_together_in_either_order():
    statistics = [
        final("depletion").of_stock("small").over(2012, 2014, "a"),
        final("depletion").over(2012, 2014).of_stock("small", "b"),
        aav().of_quota("West").over(2011, 2012, "c"),
        aav().of_stock("small").over(2012, 2012, "d"),
        mean_catch().of_stock("small", "e"),
    ]
    results, depletion = run(statistics=statistics), depletion_under(2)[:, 1]
    assert [value(results, name) for name in "ab"] == pytest.approx([depletion[3]] * 2)
    assert value(results, "d") == pytest.approx(abs(depletion[1] / depletion[0] - 1))
    assert results.statistic_definition.sel(statistic="e").item().startswith("Mean yearly catch of all fleets.")
    assert value(run(ConstantCatch(350), statistics=statistics), "c") == pytest.approx((50 / 100 + 0) / 2)


def test_variation_in_a_stocks_catch_starts_from_its_past_catch():
    def with_catch(stock):
        return replace(stock, stocks={k: replace(v, catch=np.full(10, 80.0)) for k, v in stock.stocks.items()})

    results = run(om=Altered(facts=with_catch), statistics=[aav().of_stock("small", "a")], years=1)
    assert value(results, "a") == pytest.approx(abs(600 * 2 * EXPOSURE[1] / 80 - 1))
    assert_allclose(results.history_stock_catch, 80)


@pytest.mark.parametrize(
    ("objective", "expected"),
    [
        (mse.Objective("risk_0.2", at_most=0.1), ["risk_0.2_stock_large", "risk_0.2_stock_small"]),
        (mse.Objective("risk_0.2", at_most=0.1, stock="small"), ["risk_0.2_stock_small"]),
        (mse.Objective("risk_0.2_total", at_most=0.1), ["risk_0.2_total"]),
        (mse.Objective("risk_0.2", at_most=0.1, om="plain"), ["risk_0.2_total"]),
        (mse.Objective("mean_catch", at_least=1), ["mean_catch"]),
        (mse.Objective("mean_catch_total", at_least=1), ["mean_catch"]),
        (mse.Objective("mean_catch", at_least=1, quota="West"), ["mean_catch_quota_West"]),
        (mse.Objective("mean_catch", at_least=1, stock="small"), ["mean_catch_stock_small"]),
    ],
)
def test_an_objective_on_status_is_set_on_every_stock_unless_it_names_one(objective, expected):
    models = {"two": TwoStocks(), "plain": PLAIN}
    results = run(ConstantCatch(10), operating_models=models, robustness=["plain"], objectives=[objective])
    assert [each.statistic for each in objectives(results)] == expected
    assert set(expected) <= set(results.statistic.values)


def test_a_name_for_tuning_must_say_whose_status_it_is():
    written = study()
    parts = FittedStudy.of(written).breakdown(written)
    assert [parts.single(name).name for name in ("mean_catch", "risk_0.2_stock_small")] == [
        "mean_catch",
        "risk_0.2_stock_small",
    ]
    with pytest.raises(mse.InputError, match=r"each stock.*risk_0.2_stock_small, risk_0.2_total"):
        parts.single("risk_0.2")


@given(st.lists(st.sampled_from(["East", "total", "a_stock_b", "stock", "é 1"]), min_size=2, max_size=2, unique=True))
def test_any_names_are_kept_apart_and_spelling_out_twice_changes_nothing(names):
    def renamed(stock):
        stocks, quotas = (dict(zip(names, each.values(), strict=True)) for each in (stock.stocks, stock.quotas))
        return replace(stock, stocks=stocks, quotas=quotas)

    limits = [mse.Objective("mean_catch", at_least=1, **{kind: names[0]}) for kind in ("stock", "quota")]
    once = FittedStudy.of(study(operating_models={"om": Altered(facts=renamed)}, objectives=limits)).study
    twice = FittedStudy.of(once).study
    assert (twice.statistics, twice.objectives) == (once.statistics, once.objectives)
    parts = {each.name: each.part for each in once.statistics}
    assert [parts[each.statistic] for each in once.objectives] == [("stock", names[0]), ("quota", names[0])]


def mixed_study(**changes):
    def others(stock):
        stocks = dict(zip(["small", "third"], stock.stocks.values(), strict=True))
        return replace(stock, stocks=stocks, quotas={"West": QUOTAS["West"]})

    models = {"plain": PLAIN, "two": TwoStocks(), "other": Altered(facts=others)}
    statistics = [mean_catch(), final("depletion"), highest_yearly_risk(0.6, name="peak")]
    return study(operating_models=models, procedures={"c": ConstantCatch(70)}, statistics=statistics, **changes)


def test_oms_may_differ_in_their_stocks_and_quotas():
    limit = mse.Objective("final_depletion", at_least=0.1)
    results = mse.run(mixed_study(objectives=[limit]), replicates=4, jobs=1)
    assert results.stock.values.tolist() == ["large", "small", "third"]
    assert_array_equal(results.has_stock, [[0, 0, 0], [1, 1, 0], [0, 1, 1]])
    assert_array_equal(results.has_quota, [[0, 0], [1, 1], [0, 1]])
    for name in (name for name in results.data_vars if name.removeprefix("history_").startswith(("stock_", "quota_"))):
        variable = results[name] if results[name].dtype != "i1" else results[name].where(results[name] >= 0)
        kind = variable.dims[-1]
        known = variable.notnull().any([each for each in variable.dims if each not in ("om", kind)])
        assert_array_equal(known, results[f"has_{kind}"], name)
    for name in ("stock_biomass", "stock_dynamic_B0", "stock_B0"):
        assert_array_equal(results[name].sel(om="two", stock="large"), results[name].sel(om="other", stock="small"))
    assert results.performance.sel(om="plain", statistic="final_depletion_stock_small").isnull().all()
    assert (results.events.sel(om="two", event="peak_stock_third") == -1).all()
    assert objectives(results)[-1].statistic == "final_depletion_total"  # which is the plain OM's only stock
    alone = mse.run(replace(mixed_study(), operating_models={"plain": PLAIN}), replicates=4, jobs=1)
    assert_array_equal(
        results.performance.sel(om="plain", statistic="final_depletion_total"),
        alone.performance.sel(om="plain", statistic="final_depletion"),
    )


def test_a_study_without_stocks_or_quotas_says_nothing_of_them():
    results = mse.run(toy.study(objectives=[mse.Objective("risk_0.2", at_most=0.1)]), replicates=2, jobs=1)
    assert not [name for name in results.variables if "stock" in name or "quota" in name]
    settings = json.loads(results.settings)
    assert not {"stock", "quota", "total"} & {*settings["statistics"][0], *settings["objectives"][0]}


def test_the_file_holds_what_memory_does_and_r_reads_it(tmp_path):
    kept = mse.run(mixed_study(), replicates=4, jobs=1)
    with mse.run(mixed_study(), replicates=4, jobs=1, out=tmp_path) as stored:
        xr.testing.assert_equal(stored, kept)
    if not shutil.which("Rscript") or subprocess.run(["Rscript", "-e", "library(ncdf4)"], check=False).returncode:
        pytest.skip("R with ncdf4 is not installed")
    program = """library(ncdf4); f <- nc_open("results.nc"); for (name in names(f$var)) ncvar_get(f, name)
        cat(f$dim$stock$vals[2], f$dim$quota$vals[2], ncvar_get(f, "stock_biomass")[2, 1, 1, 2])"""
    assert subprocess.check_output(["Rscript", "-e", program], cwd=tmp_path, text=True) == "small West 600"


def transposed(truth):
    return replace(truth, stocks=replace(truth.stocks, catch=truth.stocks.catch.T))


def negative(truth):
    return replace(truth, stocks=replace(truth.stocks, depletion=truth.stocks.depletion * [[1], [-1]]))


def short_past(stock):
    return replace(stock, stocks={k: replace(v, biomass=v.biomass[1:]) for k, v in stock.stocks.items()})


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: run(om=Altered(report=transposed)), r"Truth.stocks.catch must be \(stock, replicate\) = \(2, "),
        (lambda: run(om=Altered(report=lambda truth: replace(truth, stocks=None))), "both Stock.stocks and Truth"),
        (lambda: run(om=Altered(report=negative)), "Stock 'small' of OM 'om' gave a depletion of -0.6 in 2011"),
        (lambda: run(om=Altered(facts=short_past)), "Stock 'large' needs a past biomass for each of 10 years"),
        (lambda: run(statistics=[risk(0.2).of_stock("smal")]), "Unknown stock 'smal'. Did you mean 'small'"),
        (lambda: run(om=PLAIN, statistics=[aav().of_quota("East")]), r"Unknown quota 'East'.*\(none\)"),
        (lambda: run(objectives=[mse.Objective("aav", at_most=1, quota="North")]), "Unknown quota 'North'"),
        (lambda: run(statistics=[risk(0.2).of_quota("East")]), "no trajectory 'depletion'"),
        (lambda: run(statistics=[closures().of_stock("small")]), "no trajectory 'closed'"),
        (lambda: run(statistics=[mean_catch("net").of_stock("small")]), "no catch by fleet"),
        (lambda: run(statistics=[mean_catch("net").of_quota("East")]), "Unknown fleet 'net'"),
        (lambda: run(statistics=[aav().of_stock("small")]), "no past catch by stock, so start it in 2012"),
        (lambda: aav().of_stock("small").of_quota("East"), "already that of one stock"),
        (lambda: aav().of_stock(None), "name the stock"),
        (lambda: aav().of_stock(1), "its stock by name; got 1"),
        (lambda: mse.Objective("aav", at_most=1, stock="small", quota="East"), "but not both"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(mse.InputError, match=message):
        mistake()


def test_conditioning_gives_estimates_and_history_by_stock(tmp_path):
    write_conditioning(FittedStudy.of(mixed_study()), tmp_path, figures=False)
    estimates = pd.read_csv(tmp_path / "stock_estimates.csv").set_index(["om", "stock", "quantity"]).value
    found = [estimates["two", "small", name] for name in ("B0", "MSY", "depletion", "b_over_bmsy")]
    assert found == pytest.approx([1000, 100, 0.6, 1.2])
    history = pd.read_csv(tmp_path / "stock_history.csv").query("om == 'two' and stock == 'small'")
    assert_allclose(history.biomass, np.linspace(1000, 600, 10))

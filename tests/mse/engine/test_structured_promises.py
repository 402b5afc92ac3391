"""The engine's promises, on an age-structured OM with two stocks, areas, seasons and quotas."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse import Advice
from mse.engine.results.store import record
from mse.vocabulary.block import BLOCK_SIZE
from mse.workflows.running.checkpoints import Checkpoints
from mse.workflows.running.task import Work
from operating_models import from_arrays
from procedures import ByQuota, ConstantCatch, HockeyStick, IndexTarget, Limited
from tests.told import Run

TACS = {"East": 1500, "West": 100}
RANDOM = ["stock_biomass", "fleet_catch", "advice", "quota_advice", "index", "flags", "performance"]


@cache
def model(**changes):
    arrays = xr.Dataset(
        {
            "natural_mortality": 0.3,
            "weight": ("age", [0.3, 1.0, 2.0, 3.0]),
            "maturity": ("age", [0.0, 0.3, 0.8, 1.0]),
            "selectivity": ("age", [0.1, 0.5, 1.0, 1.0]),
            "r0": ("stock", [10_000, 1_000]),
            "steepness": 0.7,
            "recruitment_sd": 0.5,
            "recruitment_correlation": 0.3,
            "recruit_share": (("stock", "area"), [[0.95, 0.05], [0.1, 0.9]]),
            "recruit_share_sd": 0.2,
            "movement": (("area", "to_area"), [[0.97, 0.03], [0.2, 0.8]]),
            "fishing_pattern": (
                ("fleet", "season", "area"),
                [[[0.2, 0], [0.1, 0]], [[0, 0], [0.1, 0]], [[0, 0.1], [0, 0.1]]],
            ),
            "index_area": ("index", ["east", "west"]),
            "index_sd": 0.2,
        },
        coords={
            "age": [1, 2, 3, 4],
            "stock": ["large", "small"],
            "season": ["winter", "summer"],
            "area": ["east", "west"],
            "to_area": ["east", "west"],
            "fleet": ["trawl", "seine", "line"],
            "index": ["east survey", "west survey"],
        },
    )
    quotas = {"East": {"trawl": 0.75, "seine": 0.25}, "West": ["line"]}
    return from_arrays(arrays.assign(changes), years=range(2001, 2011), quotas=quotas)


def level(series):
    return model().stock.data.index[-1, model().stock.data.series.index(series)]


def sparing(seen):
    """Halves the effort and closes the summer while the west survey is low."""
    index = seen.mean("west survey", last=1) / seen.index("west survey")[:, 0]
    return Advice(effort=np.clip(index, 0.5, 1), closed={"summer": index < 0.9})


def by_quota():
    return ByQuota(
        {"East": Limited(IndexTarget("east survey", level("east survey")), max_increase=0.2), "West": sparing}
    )


def study(**changes):
    shortcut = mse.Shortcut(cv=0.2)
    assessed = {"East": HockeyStick(stock="large", shortcut=shortcut), "West": HockeyStick(stock="small")}
    rules = {"constant": ConstantCatch(TACS), "by quota": by_quota(), "assessed": ByQuota(assessed)}
    models = {"om": mse.Stressed(model(), missed_surveys=0.3, implementation_cv=0.1)}
    return replace(mse.Study(models, rules, years=4, replicates=12), **changes)


def same(first, second):
    xr.testing.assert_equal(first[RANDOM], second[RANDOM])


def test_numbers_do_not_depend_on_order_subset_or_count():
    whole = mse.run(study(), jobs=1)
    assert not record(whole, "warnings")
    same(
        whole.sel(procedure=["assessed", "by quota"]),
        mse.run(study(procedures={k: study().procedures[k] for k in ("assessed", "by quota")})),
    )
    for rule in study().procedures.values():
        many, one = (Run(rule, model(), {"missed_surveys": 0.3}, years=5, replicates=n) for n in (30, 1))
        assert_array_equal(many.catch[:1], one.catch)
        assert_array_equal(many.paths.advice[:1], one.paths.advice)


def test_nor_on_jobs_or_a_resume_and_finished_results_are_kept(tmp_path, monkeypatch):
    large = study(procedures={"by quota": by_quota()}, years=3, replicates=BLOCK_SIZE + 3)
    save, run, done = Checkpoints.save, Work.run, []

    def interrupted(self, task, arrays):
        if task[1]:
            raise KeyboardInterrupt
        save(self, task, arrays)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Checkpoints, "save", interrupted)
        mse.run(large, out=tmp_path, jobs=1)
    assert not (tmp_path / "results.nc").exists()
    parallel = mse.run(large, jobs=2)
    monkeypatch.setattr(Work, "run", lambda work, task: done.append(task) or run(work, task))
    with mse.run(large, out=tmp_path, jobs=1) as resumed:
        xr.testing.assert_equal(resumed, parallel)
    mse.run(large, out=tmp_path).close()
    assert done == [(0, 1)]
    other_rule = {"by quota": ByQuota({**by_quota().rules, "West": ConstantCatch(1)})}
    for changed in ({"procedures": other_rule}, {"operating_models": {"om": model(recruit_share_sd=0.3)}}):
        with pytest.raises(mse.InputError, match="overwrite"):
            mse.run(replace(large, **changed), out=tmp_path)


def test_all_rules_meet_the_same_errors_whatever_their_interval():
    def errors(tacs, interval):
        # With a steepness of 1 the recruits do not depend on the spawners.
        exact, run = (
            Run(ConstantCatch(tacs), model(steepness=1.0, index_sd=sd), {"implementation_cv": 0.1}, interval=interval)
            for sd in (0.0, 0.2)
        )
        return run.paths.recruitment, run.index / exact.index, run.catch[..., 2] / tacs["West"]

    for first, second in zip(errors(TACS, 1), errors({"East": 100, "West": 200}, 2), strict=True):
        assert_allclose(first, second, rtol=1e-7)
        assert first[:, -1].std(axis=0).min() > 0


@pytest.mark.parametrize("lag", [1, 3])
def test_a_rule_sees_neither_inside_the_lag_nor_the_truth(lag):
    calls = {}

    def watcher(seen):
        calls[seen.year] = seen
        return Advice(tac=seen.year - 2000)

    run = Run(ByQuota({"East": HockeyStick(stock="large"), "West": watcher}), model(), lag=lag, years=5)
    seen = calls[2015]
    assert seen.years[-1] == 2015 - lag
    assert_array_equal(seen.index("east survey")[:, 10:], run.index[:, : 5 - lag, 0])
    assert_array_equal(seen.catch()[:, 10:], run.catch[:, : 5 - lag, 2])
    with pytest.raises(mse.InputError, match="no estimate"):
        seen.estimate_of("small")


@pytest.mark.parametrize("closed", [{}, {"summer": True}, {("east", "winter"): np.array([True, False])}])
def test_each_quotas_catch_equals_its_tac(closed):
    run = Run(lambda _: Advice(tac=TACS, closed=closed), model())
    assert_allclose(run.catch[..., :2].sum(axis=2), 1500, rtol=1e-8)
    assert_allclose(run.catch[..., 2], 100, rtol=1e-8)
    assert not run.paths.flags.any()


def test_a_quota_that_cannot_be_taken_is_flagged_and_leaves_the_other_whole():
    for advice in (Advice(tac={**TACS, "West": 1e6}), Advice(tac=TACS, closed={"west": True})):
        run = Run(lambda _, advice=advice: advice, model())
        assert_allclose(run.catch[..., :2].sum(axis=2), 1500, rtol=1e-8)
        assert (run.paths.flags == 1).all()


def test_collapse_gives_no_nan():
    after = {"by quota": by_quota(), "assessed": study().procedures["assessed"]}
    agreed = {year: {"East": 1e9, "West": 1e9} for year in range(2011, 2041)}
    results = mse.run(study(procedures=after, agreed_tacs=agreed, years=33, replicates=3))
    assert results.depletion.sel(year=2040).max() < 1e-4
    for name in ("stock_biomass", "fleet_catch", "quota_advice", "stock_recruitment", "stock_fishing_mortality"):
        assert np.isfinite(results[name]).all(), name


def test_unusable_advice_is_held_and_counted_and_a_rule_that_raises_stops_no_other():
    def gappy(seen):
        return Advice(tac=np.where(np.arange(seen.replicates) < 2 * (seen.year == 2012), np.nan, seen.year - 2000))

    rules = {
        "gappy": ByQuota({"East": lambda seen: Advice(tac=seen.year), "West": gappy}),
        "broken": ByQuota({"East": ConstantCatch(1), "West": lambda seen: Advice(tac=1 / (2013 - seen.year))}),
    }
    with pytest.raises(mse.ProcedureError, match=r"(?s)'broken'.*2013.*ZeroDivisionError") as raised:
        mse.run(study(operating_models={"om": model()}, procedures=rules, years=3))
    results = raised.value.results.sel(om="om", procedure="gappy")
    assert_allclose(results.fleet_catch.sel(fleet="line")[1:3], [[11, 11, 13], [11, 12, 13]], rtol=1e-6)
    assert_allclose(results.fleet_catch.sel(fleet="seine")[1], np.arange(2011, 2014) / 4, rtol=1e-6)
    assert results.flagged_replicates.sel(flag="invalid_advice") == 2


@pytest.mark.parametrize(("row", "name"), list(enumerate(["large", "small"])))
def test_fishing_a_stock_at_its_f_msy_leads_to_its_reference_points(row, name):
    om, block = model(), replace(mse.Block.single(model()), years=range(2011, 2131))
    state, reference = om.start(block), om.stock.stocks[name].reference
    for year in block.years:
        state, truth = om.step(state, year, mse.Fishing(fishing_mortality=np.full(1, reference.F_MSY), stock=name))
    assert_allclose(
        [truth.stocks.biomass[row, 0], truth.stocks.catch[row, 0]], [reference.B_MSY, reference.MSY], rtol=1e-4
    )


def test_the_monte_carlo_error_is_that_of_independent_replicates():
    results = mse.run(study(procedures={"rule": by_quota()}, replicates=2000), trajectories=False)
    values = results.performance.sel(statistic="mean_catch_quota_West").values.ravel()
    row = mse.summarise(results).query("statistic == 'mean_catch_quota_West'").iloc[0]
    batches = values.reshape(100, 20).mean(axis=1)
    assert row["mean_error"] == pytest.approx(
        batches.std(ddof=1) / 10, rel=0.21
    )  # three times the error of that estimate


def test_managing_by_the_total_of_both_stocks_is_said(caplog):
    mse.run(study(procedures={"total": HockeyStick()}, years=1, replicates=2))
    assert "Rule 'total': It manages by an estimate of all stocks together (large, small)" in caplog.text


def test_advise_gives_what_the_simulated_rule_gave():
    run, past = Run(by_quota(), model(), years=4, replicates=6), model().stock.data
    assert 0 < run.told[3].closed[1, 0].sum() < 6
    for i in range(6):
        catch, index = np.vstack([past.catch, run.catch[i]]), np.vstack([past.index, run.index[i]])
        data = mse.FisheryData(range(2001, 2015), past.fleets, catch, past.series, index)
        last = Advice(tac={"East": run.paths.advice[i, 2]}, effort={"West": run.effort[2, 2, i]})
        advice = mse.advise(run.study, "rule", data, year=2014, last_advice=last)
        assert_allclose(
            [advice.tac["East"], advice.effort["West"]], [run.paths.advice[i, 3], run.effort[3, 2, i]], rtol=1e-12
        )
        assert advice.closed == {"summer": run.told[3].closed[1, 0, i]}

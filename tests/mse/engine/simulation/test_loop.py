"""The promises that the loop makes."""

from dataclasses import dataclass, field, replace

import numpy as np
import pytest
import xarray as xr

import mse
from mse.vocabulary.block import BLOCK_SIZE
from procedures import ConstantCatch, IndexTarget, SlopeAndTarget
from tests import toy

RANDOM = ["biomass", "catch", "advice", "index", "performance"]


def same(first, second):
    xr.testing.assert_equal(first[RANDOM], second[RANDOM])


def test_numbers_do_not_depend_on_jobs_order_subset_or_count():
    slope = SlopeAndTarget({"survey": 0.5, "cpue": 1}, lambda_up=1, lambda_down=1, rho_up=0.2, rho_down=0.2)
    models = {"fast": mse.Stressed(toy.Logistic(), missed_surveys=0.2), "slow": toy.Logistic(r=0.3)}
    study = toy.study(operating_models=models, years=14)
    study = replace(study, procedures={**study.procedures, "slope": slope})
    whole = mse.run(study, replicates=BLOCK_SIZE + 9, jobs=1)
    same(whole, mse.run(study, replicates=BLOCK_SIZE + 9, jobs=2))
    for count in (1, 7, BLOCK_SIZE + 1):
        same(whole.isel(replicate=slice(count)), mse.run(study, replicates=count))
    subset = replace(
        study, operating_models={"slow": models["slow"]}, procedures={"slope": slope, "constant": ConstantCatch(70)}
    )
    same(whole.sel(om=["slow"], procedure=["slope", "constant"], replicate=range(50)), mse.run(subset))
    assert (whole.biomass[0, 0, :9, -1].values != whole.biomass[0, 0, BLOCK_SIZE:, -1].values).all()
    assert not mse.run(study, seed=2).biomass.equals(whole.biomass.isel(replicate=slice(50)))


def test_a_seed_means_the_documented_stream():
    import hashlib

    name = int.from_bytes(hashlib.sha256(b"growth").digest()[:16], "little")
    normal = np.random.default_rng(np.random.SeedSequence(5, spawn_key=(0, name))).standard_normal((8, 1024))
    got = mse.run(toy.study(seed=5)).recruitment[0, 0]
    np.testing.assert_allclose(got, np.exp(0.1 * normal[:, :50].T - 0.005), rtol=1e-6)


def test_all_procedures_meet_the_same_errors_whatever_their_interval():
    models = {"om": mse.Stressed(toy.Logistic(), implementation_cv=0.1)}
    rules = {"low": ConstantCatch(5), "target": IndexTarget("survey", 0.8, gain=0.3)}
    runs = xr.concat(
        [mse.run(toy.study(operating_models=models, procedures=rules, interval=k)) for k in (1, 3)],
        "procedure",
        "minimal",
    )
    for errors in (runs.recruitment, runs["index"] / runs.biomass, runs.catch / runs.advice):
        np.testing.assert_allclose(errors, errors.isel(procedure=[0, 0, 0, 0]), rtol=1e-6)
        assert errors.std("replicate").min() > 0


@pytest.mark.parametrize("lag", [1, 2, 4])
def test_a_procedure_sees_the_past_up_to_the_lag_and_cannot_change_it(lag):
    calls = {}

    def watcher(seen):
        calls[seen.year] = seen
        for array in (seen.index("survey"), seen.catch(), seen.last_advice):
            assert not array.flags.writeable
        return mse.Advice(tac=seen.year - 2000)

    agreed = {2011: 50, 2012: 40}
    study = toy.study(
        operating_models={"om": toy.Logistic()}, procedures={"rule": watcher}, lag=lag, interval=3, agreed_tacs=agreed
    )
    results = mse.run(study).isel(om=0, procedure=0)
    assert results.advice[0].values.tolist() == [50, 40, 13, 13, 13, 16, 16, 16]
    assert {year: seen.last_advice[0] for year, seen in calls.items()} == {2013: 40, 2016: 13}
    for year, seen in calls.items():
        index = np.hstack([np.tile(toy.DATA.index[:, 0], (50, 1)), results["index"].sel(series="survey")])
        catch = np.hstack([np.full((50, 10), 20), results.fleet_catch.sel(fleet="south")])
        assert seen.years.tolist() == list(range(2001, year - lag + 1))
        np.testing.assert_allclose(seen.index("survey"), index[:, : len(seen.years)], rtol=1e-6)
        np.testing.assert_allclose(seen.catch("south", last=2), catch[:, : len(seen.years)][:, -2:], rtol=1e-6)
        with pytest.raises(mse.InputError, match="shortcut"):
            _ = seen.estimate


@pytest.mark.parametrize("bad", [np.nan, -1.0, np.inf])
@pytest.mark.parametrize("by_fleet", [False, True])
def test_unusable_advice_keeps_the_last_and_is_counted(bad, by_fleet):
    def rule(seen):
        tac = np.full(seen.replicates, seen.year - 2000.0)
        tac[:3] = bad if seen.year in (2011, 2013, 2014) else tac[0]
        return mse.Advice(tac={"north": tac, "south": 0} if by_fleet else tac)

    results = mse.run(toy.study(procedures={"rule": rule}, years=5)).isel(om=0, procedure=0)
    assert results.advice[0].values.tolist() == [80, 12, 12, 12, 15]
    np.testing.assert_allclose(results.catch, results.advice, rtol=1e-6)
    assert results.flags[0].values.tolist() == [2, 0, 2, 2, 0]
    assert (
        results.flagged_years.sel(flag="invalid_advice"),
        results.flagged_replicates.sel(flag="invalid_advice"),
    ) == (9, 3)


def test_a_procedure_that_raises_does_not_stop_the_others():
    def broken(seen):
        return mse.Advice(tac=1 / (seen.year - 2015) ** 2)

    with pytest.raises(mse.ProcedureError, match=r"(?s)'broken'.*2015.*in broken.*ZeroDivisionError") as raised:
        mse.run(toy.study(procedures={"broken": broken, "constant": ConstantCatch(70)}))
    results = raised.value.results
    same(results.sel(procedure=["constant"]), mse.run(toy.study(procedures={"constant": ConstantCatch(70)})))
    assert (results.flags.sel(procedure="broken") == 8).all()
    assert mse.summarise(results).query("procedure == 'broken'")["mean"].isna().all()


def test_tac_for_one_fleet_and_effort_for_another():
    rules = {
        "named": lambda _: mse.Advice(tac={"north": 30}, effort={"south": 2}),
        "rest": lambda _: mse.Advice(tac=30, effort={"south": 2}),
    }
    results = mse.run(toy.study(procedures=rules))
    np.testing.assert_allclose(results.fleet_catch.sel(fleet="north"), 30)
    np.testing.assert_allclose(results.fleet_catch.sel(fleet="south"), 0.1 * results.biomass, rtol=1e-6)


def test_a_rule_with_memory_starts_afresh_in_each_block():
    @dataclass
    class Counting:
        calls: list = field(default_factory=list)

        def __call__(self, seen):
            self.calls.append(seen.year)
            return mse.Advice(tac=len(self.calls))

    assert (mse.run(toy.study(procedures={"rule": Counting()})).advice == np.arange(1, 9)).all()


class Mutating(toy.Logistic):
    def step(self, state, year, fishing):
        state[0][:] *= 0.9
        return super().step(state, year, fishing)


class Overdrawn(toy.Logistic):
    def step(self, state, year, fishing):
        state, truth = super().step(state, year, fishing)
        return state, replace(truth, depletion=truth.depletion - (year > 2012))


@pytest.mark.parametrize(
    ("model", "message"), [(Mutating(), "must not change its state"), (Overdrawn(), "depletion of -0.* in 2013")]
)
def test_a_faulty_operating_model_is_caught(model, message):
    with pytest.raises(mse.InputError, match=message):
        mse.run(toy.study(operating_models={"om": model}))

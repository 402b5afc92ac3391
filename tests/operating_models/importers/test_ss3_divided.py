"""Stock Synthesis runs with seasons, areas and morphs, against an independent simulation."""

import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from operating_models import load_model, save_model
from operating_models.importers.ss3 import import_stock
from tests.operating_models.importers.damage import fuzz
from tests.operating_models.importers.made_up_divided import FIRST, LAST, YEARS, Divided, Q

QUARTERS, HALVES = (0.25,) * 4, (1 / 3, 2 / 3)
MIXED = Divided(lengths=HALVES, areas=2, settlements=((0, 0, 0), (1, 0, 0.1)), survival=0.6, survey_seasons=(1,))
RUNS = {
    "seasons with areas": MIXED,
    "3.24": replace(MIXED, version="3.24f"),
    "3.24 with births before spawning": replace(MIXED, version="3.24z", spawning_season=1),
    "early 3.30, which omits the time of spawning": Divided(
        version="3.30.08.03", spawning_time=0.3, settlements=((1, 1, 0),)
    ),
    "age 0 in the year after spawning": Divided(spawning_time=0.5, settlements=((1, 0, 0.1),)),
    "settling in the year of a late spawning": Divided(spawning_time=0.3, settlements=((0, 0, 0.4),), areas=2),
    "likewise for one of two settlements, with changing M": Divided(
        version="3.30.16.00", lengths=HALVES, spawning_time=0.1, settlements=((0, 0, 0.2), (1, 0, 0)), rising_m=0.02
    ),
    "an area with no recruits": Divided(areas=3, barren=1),
    "patterns and platoons": Divided(areas=3, female=(0.5, 0.5), platoons=(0.2, 0.6, 0.2)),
    "patterns with their own sex ratios": Divided(female=(0.4, 0.7), version="3.30.15.00"),
    "settling at two ages": replace(
        MIXED, lengths=QUARTERS, spawning_season=2, spawning_time=0.1, settlements=((1, 0, 0), (3, 1, 0.05))
    ),
    "seasons as years": Divided(lengths=(0.25,), areas=2, version="3.30.12.00"),
    "Pope with late spawning": replace(MIXED, pope=True, spawning_time=0.25, settlements=((1, 0, 0),)),
    "changing shares and movement": replace(MIXED, share_sd=0.5, changing_movement=True),
    "changing M in one table": replace(MIXED, version="3.30.14.00", rising_m=0.02, share_sd=0.5),
    "likewise under Pope": Divided(version="3.24U", lengths=HALVES, rising_m=0.02, pope=True),
    "a change in R0": Divided(r0_from_2008=0.6, areas=2),
}


def imported(run, folder, **options):
    return import_stock(run.write(folder), uncertainty="none", **options)


def next_year(model, **fishing):
    block = mse.Block.single(model)
    return model.step(model.start(block), block.years[0], mse.Fishing(**fishing))[1]


@pytest.mark.parametrize("run", RUNS.values(), ids=RUNS)
def test_the_import_reproduces_an_independent_simulation(run, tmp_path):
    result = imported(run, tmp_path)
    model, replay = result.model, result.model.replay(by="fishing_mortality")
    assert not any(each.failed for each in result.comparisons)
    assert_allclose(replay["biomass"], run.yearly("ssb"), 3e-4)
    assert_allclose(replay["seasonal_catch"].sum(axis=-1), run.tonnes(1).swapaxes(1, 2), 3e-4)
    assert_allclose(replay["landings"], run.tonnes(2).sum(axis=1), 3e-4)
    assert_allclose(model.discards, (run.tonnes(1) - run.tonnes(2)).sum(axis=1), 1e-3, 1e-2)
    season = run.survey_seasons[0]
    assert_allclose(replay["index"][:, 0], [Q * run.life[year, season]["surveyed"] for year in YEARS], 3e-4)
    if not run.pope:  # whose survey sees half of the season's catch gone
        assert "is rebuilt from" not in " ".join(model.fit.notes + model.fit.warnings)


@pytest.mark.parametrize("name", ["seasons with areas", "settling at two ages", "seasons as years", "3.24"])
def test_the_projection_goes_on_as_the_simulation_does(name, tmp_path):
    """Its next year has an F of its own, and recruits on the curve."""
    run = RUNS[name]
    model = imported(run, tmp_path, recent_years=1).model
    truth = next_year(model, effort=(run.f(LAST + 1, run.seasons - 1) / run.f(LAST, run.seasons - 1))[:, None])
    steps = [run.life[LAST + 1, season] for season in range(run.seasons)]
    assert_allclose(truth.biomass, steps[run.spawning_season]["ssb"].sum(), 3e-4)
    assert_allclose(truth.catch[:, 0], np.sum([each["fates"] for each in steps], axis=0)[:, 1, 1].sum((1, 2)), 3e-4)
    assert_allclose(truth.index[0], Q * steps[run.survey_seasons[0]]["surveyed"], 3e-4)
    assert_allclose(model.stock.reference.B0, run.life[FIRST - 2, run.spawning_season]["ssb"].sum(), 3e-4)


@pytest.mark.parametrize(("version", "benchmarks"), [("3.30.16.00", True), ("3.30.10.00", False)])
def test_deaths_before_spawning_that_outlast_its_season_leave_b0_as_it_is(version, benchmarks, tmp_path):
    """Most versions multiply a yearly Z by the share of the season: 0.6 of a year here, in a season of a third."""
    run = Divided(version, HALVES, settlements=((1, 0, 0),), spawning_time=0.6, benchmarks=benchmarks)
    result = imported(run, tmp_path)
    assert not any(each.failed for each in result.comparisons)
    assert_allclose(result.model.replay(by="fishing_mortality")["biomass"], run.yearly("ssb"), 3e-4)
    if benchmarks:
        assert_allclose(result.model.stock.reference.B0, run.life[FIRST - 2, 0]["ssb"].sum(), 3e-4)


def test_the_fates_of_the_fish_caught_are_those_of_the_simulation(tmp_path):
    at_age = imported(MIXED, tmp_path).model.at_age
    kept = np.tile([0.3, 0.3, 0.9, 0.9, 0.9, 0.9], 4)
    assert_allclose(at_age.retention[:, 0], [kept, kept], 1e-3)
    assert_allclose(at_age.discard_survival[:, 0], 0.6, 1e-3)
    by_group = MIXED.weight(1).reshape(2, 2, -1).swapaxes(0, 1)
    assert_allclose(at_age.landed_weight[1, 0], by_group.ravel(), 1e-3)


def test_a_tac_on_landings_is_landed_and_spread_as_of_late(tmp_path):
    model = imported(MIXED, tmp_path, tac_on="landings", recent_years=2).model
    landed = MIXED.tonnes(2)[-2:].sum(axis=0)
    assert_allclose(list(model.shares.values()), landed.sum(axis=0) / landed.sum(), 1e-4)
    assert_allclose(model.structure.tac_shares.sum(axis=-1), (landed / landed.sum(axis=0)).T, 1e-4)
    truth = next_year(model, tac=np.array([[500.0], [100.0]]))
    assert_allclose(truth.catch - truth.discards, [[500], [100]], 1e-7)
    assert truth.discards[0] > 10


def test_shares_of_recruits_are_projected_at_their_mean_with_noise(tmp_path):
    run = Divided(areas=2, share_sd=0.5)
    model = imported(run, tmp_path).model
    shares = np.array([run.shares(year).sum(axis=1) for year in YEARS])
    assert abs(shares[-1, 0] - shares[:, 0].mean()) > 0.05
    assert_allclose(model.at_age.recruit_shares.ravel(), shares.mean(axis=0), 1e-4)
    noisy = shares.mean(axis=0) * np.exp(np.random.default_rng(1).normal(0, model.structure.share_sd[0], (9999, 2)))
    assert (noisy[:, 0] / noisy.sum(axis=1)).std() == pytest.approx(shares[:, 0].std(), 0.12)
    assert imported(replace(run, share_sd=0), tmp_path).model.structure.share_sd == (0,)


def test_a_survey_in_several_seasons_is_an_index_in_each(tmp_path):
    run = replace(MIXED, survey_seasons=(0, 1))
    model = imported(run, tmp_path).model
    assert model.data.series == ("Survey season 1", "Survey season 2")
    expected = [[Q * run.life[year, season]["surveyed"] for season in (0, 1)] for year in YEARS]
    assert_allclose(model.replay()["index"], expected, 3e-4)


def test_seasons_as_years_are_announced(tmp_path):
    fit = imported(RUNS["seasons as years"], tmp_path).model.fit
    assert fit.diagnostics["steps_per_year"] == 4
    assert any("lasts 3 months" in each for each in fit.warnings)


def test_a_change_in_r0_lasts_into_the_projection(tmp_path):
    run = RUNS["a change in R0"]
    model = imported(run, tmp_path).model
    assert_allclose(next_year(model, effort=np.ones((2, 1))).recruitment, run.life[LAST + 1, 0]["expected"], 1e-3)
    assert any("R0 changes with time" in each for each in model.fit.warnings)


def test_a_resampled_import_is_saved_whole(tmp_path):
    result = imported(MIXED, tmp_path, resample=True, recent_years=4)
    save_model(result.model, tmp_path / "model.nc")
    loaded = load_model(tmp_path / "model.nc")
    assert len(loaded.resampled.biology) == len(loaded.resampled.selectivity) == 4
    assert_allclose(loaded.replay()["biomass"], MIXED.yearly("ssb"), 3e-4)


def test_movement_that_is_not_the_reports_fails_the_check(tmp_path):
    report = RUNS["changing shares and movement"].write(tmp_path, ("_ENV_add", "_other"))
    assert any(each.failed for each in import_stock(report, uncertainty="none").comparisons)


def test_weights_of_the_dead_that_do_not_give_their_tonnes_are_warned_of(tmp_path):
    assert "weights of the dead" not in " ".join(imported(MIXED, tmp_path).model.fit.warnings)
    row = re.search(r"(sel\*wt 1 2012 1 1 1 label).*", MIXED.text())
    report = MIXED.write(tmp_path, (row[0], f"{row[1]} 9 9 9 9 9 9"))
    assert "weights of the dead" in " ".join(import_stock(report, uncertainty="none").model.fit.warnings)


@pytest.mark.parametrize("name", ["seasons with areas", "3.24"])
def test_damage_gives_only_clear_errors(name, tmp_path):
    assert fuzz(import_stock, RUNS[name].write(tmp_path), range(10))["refused"] > 3

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
import procedures
from operating_models import load_model, save_model
from operating_models.age_structured.history import replay
from operating_models.importers.history import Remarks
from operating_models.importers.ss3 import import_stock
from operating_models.importers.uncertainty.cohorts import followed
from operating_models.importers.uncertainty.draws import Draws, with_draws
from operating_models.importers.uncertainty.errors import Productivity, from_errors
from operating_models.importers.uncertainty.sampling import DRAWS, correlated_normal, representative
from operating_models.importers.uncertainty.spread import Spread
from tests.operating_models.age_structured.divided_stock import AREAS, build, effort, project, undivided
from tests.operating_models.importers.made_up_report import LAST, YEARS, Run

RUNS = {"plain": Run(), "Pope with recruits at age 1": Run(pope=True, spawn_month=10, settle_age=1)}
SOURCE = Spread(0.3, unfished=0.15, depletion=0.2)


def cv(values):
    return values.std() / values.mean()


@pytest.fixture(scope="module", params=RUNS)
def point(request, tmp_path_factory):
    return import_stock(RUNS[request.param].write(tmp_path_factory.mktemp("run")), uncertainty="none").model


@pytest.fixture(scope="module")
def drawn(point):
    mortality = np.tile(np.random.default_rng(1).uniform(0.9, 1.1, (DRAWS, 1)), point.sizes.classes)
    recruits = np.linspace(0.2, 0.5, len(YEARS))
    return from_errors(point, SOURCE, recruits, productivity=Productivity(mortality)).applied(point)


def test_replaying_each_draw_gives_the_spread_and_the_numbers_that_it_starts_from(point, drawn):
    lived = replay(drawn, "fishing_mortality", np.arange(drawn.draws))
    last = lived["biomass"][:, -1]
    assert cv(last) == pytest.approx(SOURCE.biomass, rel=0.05)
    assert cv(drawn.stock.reference.B0) == pytest.approx(SOURCE.unfished, rel=0.05)
    assert cv(last / drawn.stock.reference.B0) == pytest.approx(SOURCE.depletion, rel=0.1)
    assert np.median(last) == pytest.approx(point.past.biomass[-1], rel=0.01)
    assert_allclose(lived["numbers"], drawn.present.numbers, 0.05)
    assert_allclose(drawn.replay()["biomass"], point.replay()["biomass"], 1e-9)


def test_each_draw_fits_the_indices_as_well_and_goes_on_from_its_own_last_residual(point, drawn):
    index = replay(drawn, "fishing_mortality", np.arange(drawn.draws))["index"]
    residuals = np.log(point.data.index / (index * drawn.present.catchability[:, None]))
    mean = np.nanmean(residuals, axis=1)
    assert_allclose(mean, np.broadcast_to(mean[0], mean.shape), atol=0.02)
    assert_allclose(drawn.index_errors.last_residual, residuals[:, -1], atol=0.02)


def test_a_stock_twice_the_size_needs_half_the_F_and_half_the_catchability(point):
    years, classes = np.full((3, len(YEARS)), 2.0), np.full((3, point.sizes.classes), 2.0)
    start = Draws(biomass=years / 2, recruits=years, numbers=classes, first_numbers=classes, R0=years[:, 0])
    twice = with_draws(point, followed(point, start, "fishing_mortality"))
    assert_allclose(twice.present.numbers[1], 2 * point.present.numbers)
    assert_allclose(twice.present.spawners[1], 2 * point.present.spawners)
    assert_allclose(twice.present.fishing_mortality[1], point.present.fishing_mortality / 2)
    assert_allclose(twice.present.catchability[1], 0.5)
    assert_allclose(twice.past.deviations[1], point.past.deviations)
    assert_allclose(twice.stock.reference.MSY[1], 2 * point.stock.reference.MSY)


def test_without_an_error_for_B0_only_the_living_cohorts_vary(point):
    uncertainty, remarks = from_errors(point, Spread(0.2, next_biomass=0.4)), Remarks()
    model = uncertainty.applied(point)
    last, following = uncertainty.checked(model, remarks)
    assert np.ptp(model.stock.reference.B0) == 0 and np.ptp(model.past.deviations[:, 0]) < 0.02
    assert "by construction" in last.quantity and not last.failed
    assert following.imported == pytest.approx(0.2, rel=0.1) and f"SSB in {LAST + 1}" in remarks.warnings[0]
    with pytest.raises(mse.InputError, match="CV of last SSB is 40"):
        from_errors(point, Spread(40))


@pytest.mark.parametrize("point", ["plain"], indirect=True)
def test_draws_run_under_each_kind_of_rule_and_after_saving(drawn, tmp_path):
    save_model(drawn, tmp_path / "model.nc")
    models = {"om": drawn, "loaded": load_model(tmp_path / "model.nc")}
    models["stressed"] = mse.Stressed(drawn, regime_shift={LAST + 2: 0.5}, catchability_creep=0.02)
    rules = {
        "shortcut": procedures.HockeyStick(limit=0.1, trigger=0.4),
        "effort": procedures.ConstantEffort(1.0),
        "index": procedures.TwoOverThree("Autumn"),
    }
    results = mse.run(mse.Study(models, rules, years=3), replicates=200, jobs=1)
    assert np.isfinite(results.biomass).all()
    assert_array_equal(results.biomass.sel(om="om"), results.biomass.sel(om="loaded"))
    first = results.sel(om="om", procedure="effort", year=LAST + 1)
    assert cv(first.catch.sum("fleet") if "fleet" in first.catch.dims else first.catch) < cv(first.biomass) / 1.5


def test_draws_that_no_stock_could_have_are_refused(point):
    years, classes = np.ones((3, len(YEARS))), np.ones((3, point.sizes.classes))
    draws = Draws(biomass=years, recruits=years, numbers=classes)
    with pytest.raises(mse.InputError, match="draws of numbers"):
        with_draws(point, replace(draws, numbers=classes * np.nan))
    with pytest.raises(mse.InputError, match="dies out"):
        with_draws(point, replace(draws, projected={"fecundity": classes / 1000}))


@pytest.mark.parametrize("seed", range(3))
def test_correlated_numbers_have_the_correlations_even_if_rounded_and_singular(seed):
    wanted = np.corrcoef(np.random.default_rng(seed).normal(size=(12, 6))).round(3)
    normal = correlated_normal(wanted, leading=4)
    assert_allclose(np.corrcoef(normal.T), wanted, atol=0.12)
    assert_allclose(np.corrcoef(normal.T)[4], wanted[4], atol=0.05)
    assert_allclose(np.quantile(normal[:, 4], [0.05, 0.5]), [-1.645, 0], atol=0.015)
    assert_array_equal(normal, correlated_normal(wanted, leading=4))


def test_a_long_chain_is_thinned_without_moving_its_quantiles():
    values, levels = np.random.default_rng(1).lognormal(0, 0.5, 10_000), [0.05, 0.5, 0.95]
    kept = values[representative(values)]
    assert len(kept) == DRAWS
    assert_allclose(np.quantile(kept, levels), np.quantile(values, levels), 0.01)


def test_a_stock_with_seasons_areas_and_groups_gets_the_spread():
    coords = AREAS | {"season": [1, 2], "group": ["fast", "slow"]}
    movement = (("area", "to_area"), [[0.8, 0.2], [0.3, 0.7]])
    shares = (("season", "area", "group"), np.full((2, 2, 2), 1 / 8))
    point = build(undivided(coords, movement=movement, recruit_share=shares, season_length=("season", [0.4, 0.6])))
    model = from_errors(point, SOURCE, np.full(5, 0.2)).applied(point)
    (truth,) = project(model, effort(1, 1, size=1000), 1000, noise=False)
    assert cv(truth.biomass) == pytest.approx(SOURCE.biomass, rel=0.15)
    assert_allclose(truth.biomass[0], project(point, effort(1, 1), noise=False)[0].biomass, 1e-9)

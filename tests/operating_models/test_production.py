from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mse
from mse import Estimated, InverseGamma, LogNormal
from mse.vocabulary.block import Block
from operating_models import ProductionAssessment
from operating_models.production.model import Production
from procedures import ConstantCatch, ConstantEffort, NoFishing, PerfectFmsy
from scenarios.templates.production import study as starter
from tests import simulated


def fishery(stock):
    table = stock.table
    return mse.FisheryData(table.index, ["trawl"], table[["trawl"]], ["cpue"], table[["cpue"]])


@pytest.mark.parametrize(("shape", "m"), [("schaefer", 2), ("fox", 1), (3**-0.5, 3)])
def test_exact_data_give_back_r_and_k_and_msy_is_sustained(shape, m):
    stock = simulated.production_stock(m)
    model = ProductionAssessment(fishery(stock), shape=shape, index_sd=0.1).condition()
    assert (model.r, model.K, model.q[0]) == pytest.approx((0.4, 40_000, 1e-4), rel=1e-5)
    np.testing.assert_allclose(model.replay()["biomass"], model.biomass, rtol=1e-8)
    rules = {str(k): PerfectFmsy(k) for k in (0.95, 1, 1.05)} | {"all": ConstantCatch(1e9), "same": ConstantEffort(1)}
    end = mse.run(mse.Study({"om": model}, rules, years=400, noise=False, replicates=1)).isel(
        om=0, replicate=0, year=-1
    )
    np.testing.assert_allclose([end.catch[1], end.biomass[1], end.dynamic_B0], [end.MSY, end.B_MSY, 40_000], rtol=1e-5)
    assert end.catch[:3].values.argmax() == 1
    assert (end.flags[3].item(), end.fishing_mortality[4].item()) == (1, pytest.approx(0.12, rel=1e-5))
    assert end.biomass[3].item() == pytest.approx(40_000 * np.exp(-0.9 / 0.4) if m == 1 else 0)  # Fox never collapses


def test_posterior_with_process_error_covers_the_truth():
    stock = simulated.production_stock(index_sd=0.05, process_sd=0.08)
    process_sd = Estimated(0.05, 0.01, 0.5, log=True)
    model = ProductionAssessment(
        fishery(stock), process_sd=process_sd, index_sd=0.05, uncertainty="posterior", draws=4000
    ).condition()
    for name, truth in {"r": 0.4, "K": 40_000, "process_sd": 0.08}.items():
        assert model.fit.intervals[name][0] < truth < model.fit.intervals[name][1]
    assert model.fit.estimates["process_sd"] == pytest.approx(0.08, abs=0.03)
    np.testing.assert_allclose(model.replay()["biomass"], model.biomass[0], rtol=1e-8)


def test_process_errors_have_a_mean_of_one_in_the_likelihood():
    data = fishery(simulated.production_stock(index_sd=0.1, process_sd=0.1))
    model = ProductionAssessment(data, process_sd=0.2, index_sd=0.1).condition()
    expected = -stats.norm(-(0.2**2) / 2, 0.2).logpdf(np.log(model.process_errors)).sum()
    assert model.fit.estimates["nll_process"] == pytest.approx(expected)


def test_the_future_has_the_errors_that_were_set():
    data = fishery(simulated.production_stock(index_sd=0.1))
    recipe = ProductionAssessment(data, index_sd=0.12, index_errors=np.full((35, 1), 0.16), future_process_sd=0.3)
    results = mse.run(mse.Study({"om": recipe}, {"closed": NoFishing()}, years=2), replicates=2000)
    assert np.log(results.biomass.isel(year=1)).std().item() == pytest.approx(0.3, rel=0.05)
    assert np.log(results["index"].isel(year=0)).std().item() == pytest.approx(0.2, rel=0.05)


def test_a_regime_shift_scales_growth():
    model = mse.Stressed(stock_of_1000(0.4, 2.0, 0.5), regime_shift={2027: 0.5})
    results = mse.run(mse.Study({"om": model}, {"closed": NoFishing()}, years=3, noise=False, replicates=1))
    assert results.biomass.values.ravel() == pytest.approx([500, 600, 600 + 0.5 * 0.4 * 600 * 0.4])


def test_mohns_rho_is_the_mean_relative_revision():
    recipe = ProductionAssessment(fishery(simulated.production_stock(index_sd=0.3)))
    model = recipe.condition(mse.Checks(retrospective=2))
    peels = [replace(recipe, data=recipe.data.until(year)).condition().stock.biomass[-1] for year in (2024, 2023)]
    assert model.fit.estimates["mohn_rho"] == pytest.approx(np.mean(peels / model.stock.biomass[[-2, -3]] - 1))


def test_peels_of_an_estimated_process_sd_compare_posterior_medians():
    data = fishery(simulated.production_stock(index_sd=0.1)).until(2002)
    process_sd = Estimated(0.05, 0.01, 0.3)
    recipe = ProductionAssessment(data, r=0.4, index_sd=0.1, process_sd=process_sd, uncertainty="posterior", draws=40)
    model, peel = recipe.condition(mse.Checks(retrospective=1)), replace(recipe, data=data.until(2001)).condition()
    assert model.fit.estimates["mohn_rho"] == pytest.approx(peel.stock.biomass[-1] / model.stock.biomass[-2] - 1)


def test_a_peel_says_which_index_it_lost_and_stops_when_it_has_none():
    data = fishery(simulated.production_stock(index_sd=0.1))
    late = np.where(data.years[:, None] > 2021, data.index, np.nan)
    both = replace(data, series=["cpue", "late"], index=np.c_[data.index, late])
    (warning,) = ProductionAssessment(both, index_sd=0.1).condition(mse.Checks(retrospective=2)).fit.warnings
    assert "run to 2023: Index 'late' is left out" in warning
    alone = ProductionAssessment(both.select(series=["late"]), r=0.4, index_sd=0.1)
    assert "stop short of 2023, so Mohn's rho is of 1" in alone.condition(mse.Checks(retrospective=3)).fit.warnings[-1]
    with pytest.raises(mse.InputError, match="retrospective run to 2023 cannot be made"):
        alone.until(2024).condition(mse.Checks(retrospective=1))


@pytest.mark.parametrize(
    ("folder", "r", "K"),
    [
        (Path(__file__).parent / "curved_ridge", (0.005, 2), (5, 100)),
        (Path(starter.__file__).parent, (0.1, 1.5), (2, 40)),
    ],
    ids=["curved ridge", "starter"],
)
def test_the_starters_hessian_draws_follow_the_posterior(folder, r, K):
    model = starter.study(folder).operating_models["base"].condition()
    catch = model.data.catch[:, 0]
    grid = np.geomspace(*r, 300), catch.max() * np.geomspace(*K, 5000)
    weights, depletion = simulated.schaefer_posterior(catch, model.data.index[:, 0], *grid)
    limits = np.quantile(model.biomass[:, -1] / model.K, [0.1, 0.5, 0.9])
    assert [weights[depletion < limit].sum() for limit in limits] == pytest.approx([0.1, 0.5, 0.9], abs=0.05)
    assert "importance weights" in model.fit.method
    assert not model.fit.warnings
    assert model.details.bands["Biomass (t)"][1:] == pytest.approx(np.quantile(model.biomass, [0.025, 0.975], axis=0))


def test_the_starter_takes_an_index_that_is_still_running(tmp_path):
    table = simulated.production_stock().table
    table[["trawl"]].rename(columns={"trawl": "catch"}).to_csv(tmp_path / "catch.csv")
    table.assign(old_cpue=table.cpue[:12], survey=table.cpue[8:-1])[["old_cpue", "survey"]].to_csv(
        tmp_path / "indices.csv"
    )
    assert starter.study(tmp_path).procedures["two_over_three"].series == "survey"


def stock_of_1000(r, shape, depletion=1.0, **more):
    data = mse.FisheryData([2025], ["boats"], [[0.0]], ["cpue"], [[1.0]])
    biomass, ones = np.full(2, 1000.0 * depletion), np.ones(1)
    return Production(
        data=data, r=r, K=1000.0, shape=shape, q=ones, index_sd=ones, biomass=biomass, process_errors=ones, **more
    )


def after_a_year(model, tac):
    state = model.start(Block.single(model))
    return model.step(state, 2026, mse.Fishing(np.array([[tac]])))[0].biomass.item()


@given(st.floats(0.01, 4), st.floats(0.25, 12), st.floats(1, 5), st.floats(0, 1))
def test_crowding_stops_at_k_and_never_ends_a_stock(r, shape, depletion, rate):
    model = stock_of_1000(r, shape, depletion)
    assert 1000 - 1e-9 <= after_a_year(model, 0.0) <= 1000 * depletion + 1e-9
    assert after_a_year(model, rate * 1000 * depletion) >= 100 - 1e-9


def test_a_mild_excess_over_k_decays_as_schaefer_says():
    assert after_a_year(stock_of_1000(0.4, 2.0, 1.5), 100.0) == pytest.approx(1500 - 0.4 * 1500 * 0.5 - 100)


@pytest.mark.parametrize(("r", "shape"), [(0.8, 6.0), (2.0, 2.0)])
def test_an_unfished_stock_does_not_overshoot_to_extinction(r, shape):
    study = mse.Study({"om": stock_of_1000(r, shape, process_sd=0.15)}, {"closed": NoFishing()}, years=50)
    assert mse.run(study, replicates=500).depletion.min() > 0.3


def test_a_past_above_k_replays_whether_or_not_it_was_fitted_with_the_floor():
    data = fishery(simulated.production_stock(index_sd=0.1))
    model = ProductionAssessment(data, shape=0.7, r=0.8, initial_depletion=1.6).condition()
    assert model.biomass[1] == pytest.approx(model.K - data.catch[0, 0])
    np.testing.assert_allclose(model.replay()["biomass"], model.biomass, rtol=1e-8)
    early_file = stock_of_1000(1.5, 2.0, 1.2)
    assert early_file.replay()["biomass"][1] == pytest.approx(1200 - 1.5 * 1200 * 0.2)
    assert after_a_year(early_file, 0.0) == pytest.approx(1000)


@pytest.mark.parametrize(("r", "shape"), [(1.2, 1.0), (1.9, 2.0), (0.6, 0.5)])
def test_msy_of_a_fast_stock_is_what_the_highest_harvest_rate_sustains(r, shape):
    model = stock_of_1000(r, shape)
    study = mse.Study({"om": model}, {"all": ConstantCatch(1e9)}, years=200, noise=False, replicates=1)
    end = mse.run(study).isel(om=0, procedure=0, replicate=0, year=-1)
    np.testing.assert_allclose([end.MSY, end.B_MSY, end.F_MSY], [end.catch, end.biomass, 0.9], rtol=1e-6)
    assert "F_MSY are those of that cap" in model.stock.fit.warnings[0]


def test_a_given_index_sd_far_below_the_residuals_is_a_warning():
    data = fishery(simulated.production_stock(index_sd=0.3))
    residual_sd = ProductionAssessment(data).condition().fit.estimates["index_sd_cpue"]
    errors = np.full((35, 1), 0.05)
    for settings in ({"index_sd": 0.05}, {"index_sd": 0.0, "index_errors": errors}):
        (warning,) = ProductionAssessment(data, **settings).condition().fit.warnings
        assert f"'cpue' is given an sd of 0.05, but its residuals have {residual_sd:.2g}" in warning
    assert not ProductionAssessment(data, index_errors=errors).condition().fit.warnings
    assert not ProductionAssessment(data, index_sd=0.25).condition().fit.warnings


def test_data_with_no_signal_give_a_warning_that_reaches_the_results():
    data = replace(fishery(simulated.production_stock()), index=np.linspace(1, 2, 35)[:, None])
    results = mse.run(mse.Study({"om": ProductionAssessment(data)}, {"rule": ConstantCatch(1)}, replicates=2))
    assert "K is on a bound, so the bound sets it" in results.attrs["fits"]


def test_process_sd_cannot_be_estimated_at_a_mode():
    with pytest.raises(mse.InputError, match="posterior"):
        ProductionAssessment(fishery(simulated.production_stock()), process_sd=Estimated(0.1, 0.01, 1))


def test_albacore_gives_the_published_schaefer_fit(external):
    estimates = (
        ProductionAssessment(mse.read_fishery(external / "production/polacheck_albacore.csv")).condition().fit.estimates
    )
    assert [estimates[name] for name in ("r", "K", "MSY")] == pytest.approx([0.320, 243.4, 19.45], rel=0.01)


@pytest.mark.long
def test_swordfish_agrees_with_jabba(external):
    folder = external / "production/swordfish_south_atlantic"
    data = mse.read_fishery(folder, unused=["BRA_LL1"])
    model = ProductionAssessment(
        data,
        shape=0.4,
        K=Estimated(2e5, 1e4, 1e7, log=True, prior=LogNormal(2e5, 0.8326)),
        r=Estimated(0.42, 0.01, 3, log=True, prior=LogNormal(0.42, 0.37)),
        initial_depletion=Estimated(0.95, 0.2, 2, log=True, prior=LogNormal(1, 0.25)),
        process_sd=Estimated(0.05, 0.005, 0.5, log=True, prior=InverseGamma(4, 0.01)),
        index_sd=Estimated(0.1, 0.001, 3, log=True, prior=InverseGamma(0.001, 0.001)),
        index_errors=np.hypot(mse.read_index_errors(folder / "seSWO_SA.csv", data), 0.2),
        uncertainty="posterior",
    ).condition()
    fit = model.fit
    assert not fit.warnings
    assert fit.estimates["MSY"] == pytest.approx(13_978, rel=0.05)
    assert fit.estimates["b_over_bmsy"] == pytest.approx(0.747, abs=0.1)
    # JABBA's prior is flat in each q and ours in ln q. Weighting the draws by every q turns ours into theirs.
    K, r = (np.quantile(each, 0.5, weights=model.q.prod(axis=1), method="inverted_cdf") for each in (model.K, model.r))
    assert (K, r) == pytest.approx((111_469, 0.372), rel=0.1)


def test_dynamic_b0_forgets_the_fishing_before_the_data():
    data = mse.FisheryData([2024, 2025], ["boats"], [[100], [100]], [], np.empty((2, 0)))
    parts = {"q": np.empty(0), "index_sd": np.empty(0), "biomass": np.full(3, 500.0), "process_errors": np.ones(2)}
    model = Production(data=data, r=0.4, K=1000.0, shape=2.0, **parts)
    results = mse.run(mse.Study({"om": model}, {"none": NoFishing()}, years=2, replicates=1))
    np.testing.assert_allclose(results.dynamic_B0, 1000)

from dataclasses import replace

import numpy as np
import pytest

import mse
from mse import Estimated, InverseGamma, LogNormal
from operating_models import ProductionAssessment
from procedures import ConstantCatch, ConstantEffort, PerfectFmsy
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


def test_mohns_rho_is_the_mean_relative_revision():
    recipe = ProductionAssessment(fishery(simulated.production_stock(index_sd=0.3)))
    model = recipe.condition(mse.Checks(retrospective=2))
    peels = [replace(recipe, data=recipe.data.until(year)).condition().stock.biomass[-1] for year in (2024, 2023)]
    assert model.fit.estimates["mohn_rho"] == pytest.approx(np.mean(peels / model.stock.biomass[[-2, -3]] - 1))


def test_data_with_no_signal_give_a_warning_that_reaches_the_results():
    data = replace(fishery(simulated.production_stock()), index=np.linspace(1, 2, 35)[:, None])
    results = mse.run(mse.Study({"om": ProductionAssessment(data)}, {"rule": ConstantCatch(1)}, replicates=2))
    assert "on a bound" in results.attrs["fits"] or "do not determine" in results.attrs["fits"]


def test_process_sd_cannot_be_estimated_at_a_mode():
    with pytest.raises(mse.InputError, match="posterior"):
        ProductionAssessment(fishery(simulated.production_stock()), process_sd=Estimated(0.1, 0.01, 1))


def test_albacore_gives_the_published_schaefer_fit(external):
    estimates = (
        ProductionAssessment(mse.read_fishery(external / "production/polacheck_albacore.csv")).condition().fit.estimates
    )
    assert [estimates[name] for name in ("r", "K", "MSY")] == pytest.approx([0.320, 243.4, 19.45], rel=0.01)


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

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mse
from procedures import ConstantCatch, PerfectFmsy
from scenarios import bluefin, bluefin_deterministic, bluefin_robustness, bluefin_selectivity
from tests import oracle

# An independent fit of the same equations to the same tables: SSB in 1975, 2000 and 2013, and K, in kt; then
# the residual sds of jpll_nea and larval.
TRIAL = {
    "RC": ([373, 156, 408], [1216], [0.79, 0.83]),
    "S1": ([287, 104, 786], [1220], [0.56, 0.73]),
    "S2a": ([246, 121, 423], [915, 1798], [0.71, 0.78]),
}


@pytest.fixture(scope="module")
def study():
    return bluefin.study().conditioned()


@pytest.fixture(scope="module")
def results(study):
    return mse.run(study, replicates=300)


@pytest.mark.parametrize("label", TRIAL)
def test_fit_converges_near_the_independent_one(study, label):
    model, (biomass, K, residual_sd) = study.operating_models[label], TRIAL[label]
    estimates = model.fit.estimates
    assert model.fit.diagnostics["converged"] == "yes"
    assert not model.fit.warnings
    assert model.past.biomass[[25, 50, 63]] / 1000 == pytest.approx(biomass, rel=0.15)
    assert [value / 1000 for name, value in estimates.items() if name.startswith("B0")] == pytest.approx(K, rel=0.15)
    assert [estimates[f"residual_sd_{name}"] for name in bluefin.TARGETS] == pytest.approx(residual_sd, abs=0.03)


@pytest.mark.parametrize("label", TRIAL)
def test_simulator_replays_the_fit(study, label):
    model = study.operating_models[label]
    replayed, fitted = model.replay(), bluefin.assessments()[label].solution().mode
    np.testing.assert_allclose(replayed["biomass"], fitted["biomass"], rtol=1e-8)
    np.testing.assert_allclose(replayed["recruitment"], fitted["recruitment"], rtol=1e-8)
    np.testing.assert_allclose(replayed["numbers"], fitted["survivors"], rtol=1e-8)
    np.testing.assert_allclose(replayed["index"], fitted["predicted_index"][:, -2:], rtol=1e-8)


@pytest.mark.parametrize("label", ["RC", "S1", "S2a", "S2b"])
def test_loop_agrees_with_the_numpy_oracle(study, results, label):
    model = study.operating_models[label]
    noise = oracle.draw(model, mse.Block(mse.Stressed(model), range(2014, 2039), 300, study.seed).normal)
    for name, rule in study.procedures.items():
        expected, got = (oracle.project(model, rule, bluefin.AGREED_TACS, noise), results.sel(om=label, procedure=name))
        for variable, values in expected.items():
            np.testing.assert_allclose(got[variable], values, rtol=1e-6)
        for statistic, values in oracle.statistics(expected, model.data.catch[-1].sum()).items():
            np.testing.assert_allclose(got.performance.sel(statistic=statistic), values, rtol=1e-7, atol=1e-8)


def test_index_error_follows_equation_c8(study):
    model = study.operating_models["S2b"]
    cv = np.array([model.fit.estimates[f"residual_sd_{name}"] for name in ("jpll_nea", "larval")])
    np.testing.assert_allclose(model.index_sd, np.sqrt(np.log(1 + cv**2) + np.array([0.25, 0]) ** 2))


def test_regimes_part_in_2020(results):
    high, low = (results.recruitment.sel(om=om, procedure="constant_0") for om in ("S2a", "S2b"))
    np.testing.assert_array_equal(high.sel(year=slice(2019)), low.sel(year=slice(2019)))
    assert (low.sel(year=2020) / high.sel(year=2020)).values == pytest.approx(915 / 1798, rel=0.05)


def test_fishing_at_fmsy_settles_at_the_reference_points(study):
    rules = {"msy": PerfectFmsy(), "none": ConstantCatch(0)}
    end = mse.run(replace(study, procedures=rules, years=300, noise=False), replicates=1).isel(year=-1, replicate=0)
    np.testing.assert_allclose(end.biomass.sel(procedure="msy"), end.B_MSY, rtol=1e-6)
    np.testing.assert_allclose(
        end.fleet_catch.sel(procedure="msy"), np.outer(end.MSY, list(bluefin.SHARES.values())), rtol=1e-6
    )
    np.testing.assert_allclose(end.biomass.sel(procedure="none"), end.B0, rtol=1e-6)
    np.testing.assert_allclose(end.dynamic_B0, end.B0, rtol=1e-6)


def test_deterministic_study_ignores_the_seed(study):
    first, second = (mse.run(bluefin_deterministic.study(), seed=seed) for seed in (1, 2))
    np.testing.assert_array_equal(first.biomass, second.biomass)


def test_robustness_tests_carry_no_weight(study, results):
    table = mse.summarise(mse.run(bluefin_robustness.study(), replicates=300, trajectories=False))
    pick = "om == 'weighted' and procedure == 'CMP2_30000'"
    np.testing.assert_array_equal(table.query(pick)["mean"], mse.summarise(results).query(pick)["mean"])
    assert table.query("set == 'robustness'").om.nunique() == 9


def test_the_older_purse_seine_selectivity_gives_the_independent_msys(study, results):
    older = mse.run(bluefin_selectivity.study(), replicates=300)
    assert older.MSY.values == pytest.approx([27_486, 27_176, 36_804, 19_328], rel=0.01)
    assert results.MSY.values == pytest.approx([43_126, 54_413, 64_122, 33_674], rel=0.01)
    assert list(older.procedure.values) == list(study.procedures)
    final = older.biomass.isel(year=-1).sel(procedure="constant_30000", om=["RC", "S2b"]).median("replicate")
    assert (final < older.history_biomass.isel(history_year=-1).sel(om=["RC", "S2b"])).all()


def test_half_the_unfished_indices_are_the_independent_ones(study):
    """The paper calls its targets, 0.95 and 1.70, about half of the unfished level. Here they are lower than that."""
    closed = mse.run(replace(study, procedures={"none": ConstantCatch(0)}, noise=False), replicates=1)
    half = closed["index"].sel(om=["S2a", "S2b"], year=slice(2018, None)).mean("om").squeeze() / 2
    assert half.isel(year=-1).values == pytest.approx([1.29, 2.45], abs=0.01)
    assert half.mean("year").values == pytest.approx([1.20, 2.11], abs=0.01)


def test_commands_write_results_and_estimates(study, cli, tmp_path):
    (tmp_path / "procedures.py").write_text("raise SystemExit('this file must not hide the package')")
    assert "CMP2_30000" in cli("run", "bluefin", "--replicates", 20, "--jobs", 2, "--no-report").stdout
    cli("condition", "bluefin", "--no-figures")
    estimates = pd.read_csv(tmp_path / "results/bluefin/estimates.csv")
    assert list(estimates) == ["om", "quantity", "value"]
    assert {"B0", "MSY", "B_MSY", "F_MSY", "depletion"} <= set(estimates.query("om == 'S2b'").quantity)
    history = pd.read_csv(tmp_path / "results/bluefin/history.csv")
    assert ((history.biomass_lower < history.biomass) & (history.biomass < history.biomass_upper)).all()


def test_every_kind_of_fit_figure_draws(study):
    figures = study.operating_models["S2a"].figures()
    assert {name: len(figure.axes) for name, figure in figures.items()} == {
        "history": 2,
        "indices": 16,
        "stock_recruit": 2,
        "fleets": 15,
    }

from dataclasses import replace

import numpy as np
import pytest

import mse
from scenarios import bigeye


def test_specified_models_hold_the_papers_figures():
    study = replace(bigeye.study(), noise=False)
    results = mse.run(study, replicates=1).isel(replicate=0)
    B0, depletion = np.array([row[2:] for row in bigeye.RUNS.values()]).T
    np.testing.assert_allclose(results.B0, B0, rtol=1e-9)
    for procedure in ("catch_2004", "rate_2004"):
        np.testing.assert_allclose(results.depletion.sel(procedure=procedure).T, np.tile(depletion, (10, 1)), rtol=1e-6)
    assert "not fitted" in results.attrs["settings"]


def test_spawners_per_recruit_are_those_of_the_published_biology():
    base = bigeye.specified()["base"].condition()
    assert pytest.approx(20.2, abs=0.05) == base.recruitment.B0 / base.recruitment.R0


def test_fit_is_within_reach_of_the_paper(external):
    study = bigeye.study(external / "bigeye")
    model = replace(study.operating_models["base"], checks=mse.Checks()).condition()
    assert not model.fit.warnings
    assert model.fit.estimates["depletion"] == pytest.approx(0.43, abs=0.06)
    assert pytest.approx(132_404, rel=0.15) == model.stock.reference.MSY
    np.testing.assert_allclose(model.replay()["biomass"], model.past.biomass, rtol=1e-8)
    alone = replace(study, operating_models={"base": model}, robustness=(), noise=False)
    rates = mse.run(alone, replicates=1).fishing_mortality.isel(om=0, replicate=0)
    np.testing.assert_allclose(rates.sel(procedure="rate_2002"), model.replay()["fishing_mortality"][-3], rtol=1e-6)

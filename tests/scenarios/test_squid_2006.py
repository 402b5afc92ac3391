import numpy as np
import pytest

import mse
from scenarios import squid_2006, squid_2010

# Table 1 of Glazer and Butterworth (2006): median jig catch, and the risks at 20% and 10% of K.
TABLE_1 = {
    2000: (5836.5, 0.27, 0.01),
    3030: (6487.7, 0.76, 0.20),
    3700: (6532.3, 0.92, 0.47),
    4000: (6471.3, 0.95, 0.58),
    5000: (6069.4, 0.99, 0.84),
    6000: (5382.2, 1.00, 0.95),
}
STEEPNESS = range(40, 96, 5)


@pytest.fixture(scope="module")
def study():
    return squid_2006.study().conditioned()


@pytest.fixture(scope="module")
def results(study):
    return mse.run(study, trajectories=False)


@pytest.fixture(scope="module")
def weighted(results):
    return mse.summarise(results).query("om == 'weighted'").set_index(["procedure", "statistic"])


@pytest.mark.long
@pytest.mark.parametrize("effort", TABLE_1)
def test_table_1(weighted, effort):
    (catch, *risks), own = TABLE_1[effort], weighted.loc[f"effort_{effort}"]
    assert own["mean"][["risk_0.2", "risk_0.1"]].tolist() == pytest.approx(risks, abs=0.10)
    if effort <= 4000:
        assert own["median"]["mean_catch"] == pytest.approx(catch, rel=0.08)


@pytest.mark.long
def test_table_2_past_depletion(results):
    depletion = (results.history_biomass / results.B0).sel(history_year=slice(1993, 2002)).mean("history_year")
    assert float(depletion @ results.om_weight) == pytest.approx(0.33, abs=0.02)


@pytest.mark.parametrize(
    "label", [pytest.param(f"h{h / 100:.2f}", marks=[] if h == 70 else pytest.mark.long) for h in STEEPNESS]
)
def test_a_posterior_converges_and_is_replayed(label):
    model = squid_2006.study().operating_models[label].condition()
    assert not model.fit.warnings
    assert model.fit.diagnostics["highest R-hat"] < 1.01
    assert min(model.fit.diagnostics[f"bulk ESS of {name}"] for name in ("R0", "g", "eta", "depletion")) > 1000
    assert model.early_share == pytest.approx(0.232, abs=0.0005)
    np.testing.assert_allclose(model.replay()["biomass"], model.biomass[0], rtol=1e-8)


@pytest.mark.long
def test_weights_follow_dic(study, results):
    dic = np.array([model.fit.estimates["DIC"] for model in study.operating_models.values()])
    np.testing.assert_allclose(results.om_weight, np.exp(-dic / 2) / np.exp(-dic / 2).sum())


@pytest.mark.long
def test_2010_curves_rise_with_the_newer_data():
    results = mse.run(squid_2010.study(), replicates=2000)
    catch = results.performance.sel(statistic="mean_catch", procedure=["effort_3030", "effort_4000", "effort_6000"])
    assert (catch.median("replicate").diff("om") > 0).all()
    projected = results.biomass.isel(procedure=0, replicate=0).to_pandas()
    assert [row.first_valid_index() for _, row in projected.iterrows()] == [2003, 2006, 2009]
    assert projected.count(axis=1).tolist() == [10, 10, 10]

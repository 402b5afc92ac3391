"""Files that releases wrote. They must open, whole, in every later one, so they are never regenerated."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mse
from mse.analysis.fit import fits, past
from mse.analysis.plain import rule_words, statistic_words
from operating_models import load_model
from procedures import PerfectFmsy

FIXTURES = Path(__file__).parent / "fixtures"


def test_results_of_format_1_are_summarised_reported_and_exported(tmp_path, cli):
    shutil.copy(FIXTURES / "results_format_1.nc", tmp_path / "results.nc")
    with mse.open_results(tmp_path) as results:
        assert results.biomass.shape == (2, 2, 5, 3)
        np.testing.assert_array_equal(results.biomass.sel(year=2011), 600)
        table = mse.summarise(results).query("procedure == 'constant' and statistic == 'mean_catch'")
        assert table["mean"].tolist() == pytest.approx([70, 70, 70])
    cli("report", "results.nc")
    assert "highest_yearly_risk_0.6" in (tmp_path / "report.html").read_text(encoding="utf-8")
    cli("export", "results.nc", "--format", "csv")
    assert len(pd.read_csv(tmp_path / "export/performance.csv")) == 2 * 2 * 5


@pytest.mark.parametrize(
    ("kind", "B0"), [("age_structured", 1000), ("production", 40_000), ("two_season", 20_000 / (1 - np.exp(-1.2)))]
)
def test_models_of_format_1_replay_their_past_and_run(kind, B0):
    model = load_model(FIXTURES / f"{kind}_format_1.nc")
    stated = model.stock.biomass
    np.testing.assert_allclose(model.replay()["biomass"][: len(stated)], stated, rtol=1e-8)
    results = mse.run(mse.Study({"om": model}, {"msy": PerfectFmsy()}, years=200, replicates=1, noise=False))
    assert results.B0.item() == pytest.approx(B0, rel=1e-5)
    assert results.b_over_bmsy[0, 0, 0, -1].item() == pytest.approx(1, rel=1e-4)


def test_results_by_stock_and_quota_open_and_are_summarised():
    with mse.open_results(FIXTURES / "results_by_stock_format_1.nc") as results:
        assert (results.stock_biomass.sel(year=2011) == [6000, 600]).all()
        assert (results.quota_advice.sel(procedure="constant") == [600, 100]).all()
        table = mse.summarise(results).query("procedure == 'constant' and statistic == 'mean_catch_quota_West'")
        assert table["mean"].tolist() == pytest.approx([100, 100, 100])


def test_results_with_words_and_fits_keep_them():
    stock = load_model(FIXTURES / "production_format_1.nc").stock  # of which they are
    with mse.open_results(FIXTURES / "results_with_words_and_fits_format_1.nc") as results:
        assert statistic_words(results, "mean_catch").title == "Fish ashore"
        assert statistic_words(results, "risk_0.2").percent
        assert "1,500 t" in rule_words(results, "constant").description
        np.testing.assert_array_equal(fits(results)[0].observed, stock.data.index[:, 0])
        harvest_rate = stock.data.catch.sum(axis=1) / stock.biomass
        assert past(results, "f_over_fmsy")[0] == pytest.approx(harvest_rate / stock.reference.F_MSY)

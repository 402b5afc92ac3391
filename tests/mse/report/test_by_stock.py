"""Summaries, figures, the page and exports, where one reference OM has a single stock and two have a pair."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse import plots
from mse.analysis.aims import aims
from mse.export import export_results
from mse.report import write_report
from mse.report.figures import _figures
from mse.statistics import final, highest_yearly_risk, mean_catch, risk
from procedures import ConstantEffort
from tests import toy
from tests.mse.export.test_slick import array, in_r
from tests.mse.plots.test_figures import median_line, words
from tests.mse.report import samples
from tests.mse.report.reading import assert_shown, cells, level_lines, medians, opened, traces
from tests.toy_structured import EXPOSURE, TwoStocks, study

WEIGHTS = {"fast": 0.56, "slow": 0.24, "plain": 0.2}
PAIRS = {"fast": 0.7, "slow": 0.3}  # the same, among the OMs that have the stocks
SMALL = "final_depletion_stock_small"


def western(seen):
    """Empties the small stock, and takes little from the others."""
    return mse.Advice(
        tac={"trawl": 75.0, "seine": 25.0, "line": 300.0, "net": 100.0} if "line" in seen.fleets else 10.0
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    design = study(
        operating_models={"fast": TwoStocks(), "slow": TwoStocks(r=0.3), "plain": toy.study().operating_models["fast"]},
        procedures={"gentle": ConstantEffort(0.5), "western": western},
        weights=WEIGHTS,
        statistics=[mean_catch(), final("depletion"), risk(0.2), highest_yearly_risk(0.6, name="peak")],
        objectives=[mse.Objective("risk_0.2", at_most=0.5), mse.Objective("final_depletion_total", at_least=0.3)],
        replicates=21,
    )
    return samples.run(design, tmp_path_factory.mktemp("stocks")).parent


@pytest.fixture(scope="module")
def results(folder):
    with mse.open_results(folder) as opened_results:
        return opened_results.load()


def weighted(values, weights=PAIRS):
    return sum(weight * values.sel(om=om) for om, weight in weights.items())


def test_a_stock_is_weighted_over_the_oms_that_have_it(results):
    table = mse.summarise(results).query("procedure == 'gentle'").set_index(["om", "statistic"])
    depletion = results.stock_depletion.sel(procedure="gentle", stock="small")
    values, row = weighted(depletion.isel(year=-1)), table.loc["weighted", SMALL]
    assert_allclose([row["mean"], row.mean_error], [values.mean(), values.std(ddof=1) / 21**0.5], rtol=1e-5)
    assert (row.stock, row.quota, row.undefined) == ("small", "", 0)
    peak = weighted(depletion < np.float32(0.6)).mean("replicate").max()
    assert table["mean"]["weighted", "peak_stock_small"] == pytest.approx(peak)
    assert np.isnan(table["mean"]["plain", SMALL])
    gap = mse.differences(results, "gentle").set_index("statistic").difference[SMALL]
    emptied = weighted(results.performance.sel(procedure="western", statistic=SMALL)).mean()
    assert gap == pytest.approx(emptied - row["mean"])
    assert mse.non_dominated(results, om="plain")


def test_a_selection_without_a_stocks_statistic_claims_nothing_for_every_stock(results):
    kept = results.drop_sel(statistic=["risk_0.2_stock_small"])
    assert [each.text for each in aims(kept)][:2] == ["risk_0.2_stock_large <= 0.5", "risk_0.2_total <= 0.5"]


def test_the_effort_limit_for_every_stock_is_that_of_the_weakest():
    design = study(
        operating_models={"om": TwoStocks()},
        procedures={str(effort): ConstantEffort(effort) for effort in (0.5, 1.0, 1.5)},
        statistics=[final("biomass")],
        objectives=[
            mse.Objective("final_biomass", at_least=640),
            mse.Objective("final_biomass", at_most=6400),
        ],
        years=2,
        noise=False,
        replicates=1,
    )
    limits = mse.effort_limits(mse.run(design, jobs=1))
    # The stocks start at 6,000 and 600 t, and grow by 16% less their F.
    large, small = (1.16 - 640 / 600) / EXPOSURE
    assert_allclose(limits.effort[:3], [small, np.nan, small])
    assert_allclose(limits.least_effort[3:], [large, large, np.nan])
    assert limits.objective[0] == "final_biomass >= 640 for every stock"


def test_fans_show_each_stock_on_its_own_scale_and_catch_by_quota(results):
    figure = plots.fans(results, "biomass")
    assert [each.get_ylabel() for each in figure.axes[::2]] == ["stock large", "stock small", "total"]
    stored = results.stock_biomass.sel(procedure="western", stock="small")
    assert_allclose(median_line(figure.axes[3]).get_ydata(), samples.mixed_quantile(stored, PAIRS, 0.5))
    assert figure.axes[2].get_ylim() == figure.axes[3].get_ylim() != figure.axes[0].get_ylim()
    assert len(plots.fans(results, "biomass", om="fast").axes) == 4
    east = plots.fans(results, "catch", quota="East")
    assert_allclose(median_line(east.axes[1]).get_ydata(), 100, rtol=1e-6)
    assert "Catch of quota East's fleets (t), weighted over 2 reference OMs" in words(east)
    assert "of all stocks together" in words(plots.fans(results, "depletion", stock="total"))


def test_every_figure_shows_each_stock_or_the_one_named(results):
    pairs = results.sel(om=list(PAIRS))
    drawers = {
        "medians": lambda **part: plots.medians(pairs, **part),
        "kobe": lambda **part: plots.kobe(pairs, **part),
        "kobe_by_year": lambda **part: plots.kobe_by_year(pairs, **part),
        "comparison": lambda **part: plots.comparison(pairs, ["risk_0.2"], **part),
        "by_om": lambda **part: plots.by_om(pairs, "final_depletion", **part),
        "trade_off": lambda **part: plots.trade_off(pairs, **part),
        "yearly_risk": lambda **part: plots.yearly_risk(pairs, "peak", **part),
    }
    for name, draw in drawers.items():
        both, one = words(draw()), words(draw(stock="small"))
        assert "large" in both and "small" in both and "small" in one and "large" not in one, name
    track = plots.kobe(results, om="slow", stock="small").axes[0].lines[3].get_xdata()
    stored = results.stock_b_over_bmsy.sel(om="slow", procedure="western", stock="small")
    assert_allclose(track, stored.median("replicate"), rtol=1e-6)


def test_the_reports_figures_keep_tonnes_and_effort_apart(results):
    drawn = dict(_figures(results))
    assert [each.get_title() for each in drawn["advice_tac"].axes] == ["western"] * 3
    assert_allclose(median_line(drawn["advice_effort"].axes[0]).get_ydata(), 0.5)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda results: plots.fans(results, stock="smal"), "Did you mean 'small'"),
        (lambda results: plots.fans(results, "biomass", quota="East"), "biomass is not given by quota"),
        (lambda results: plots.fans(results, stock="small", om="plain"), "None of the OMs shown has stock small"),
        (lambda results: plots.fans(results.sel(stock="small")), "Give the figure stock="),
        (lambda results: plots.comparison(results, ["risk_0.2"], quota="East"), "None of these .* quota East"),
    ],
)
def test_a_figure_never_shows_a_total_in_place_of_what_was_asked(results, draw, message):
    with pytest.raises(mse.InputError, match=message):
        draw(results)


def test_tables_are_exported_by_stock_and_quota(results, tmp_path):
    export_results(results, "csv", out=tmp_path, trajectories=True, replicates=2)
    export_results(results, "xlsx", out=tmp_path, replicates=1)
    by_year = pd.read_csv(tmp_path / "trajectories.csv").query("om == 'slow' and procedure == 'western'")
    stored = results.stock_biomass.sel(om="slow", procedure="western", stock="small")[:2]
    assert_allclose(by_year["stock_biomass:small"], stored.values.ravel(), rtol=1e-6)
    assert_allclose(by_year["quota_advice:West"], 400)
    history = pd.read_excel(tmp_path / "results.xlsx", "history").query("om == 'fast'")
    assert_allclose(history[["stock_biomass:small", "quota_catch:East"]].iloc[-1], [600, 600])
    models = pd.read_csv(tmp_path / "operating_models.csv").set_index(["om", "stock"])
    assert (models.MSY["slow", "small"], models.loc["plain"].index.tolist()) == (75, ["(total)"])
    yearly = pd.read_csv(tmp_path / "yearly_risk.csv").query("om == 'weighted' and statistic == 'peak_stock_small'")
    expected = weighted(results.events.sel(event="peak_stock_small")).mean("replicate")
    assert_allclose(yearly.probability, expected.values.ravel())


def test_slick_gets_each_stocks_series_and_kobe_plot(results, tmp_path):
    pairs = results.sel(om=list(PAIRS))
    export_results(pairs, "slick", out=tmp_path, replicates=2)
    small = pairs.sel(stock="small").isel(replicate=[0, 1]).transpose("replicate", "om", "procedure", ...)
    assert_allclose(array(tmp_path, "by_stock$small$reference$Kobe")[..., 0, :], small.stock_b_over_bmsy)
    assert_allclose(array(tmp_path, "slicks$reference$Timeseries")[..., 1, 10:], small.stock_biomass)
    assert in_r(tmp_path, "exported$Timeseries$Code")[0][1] == "biomass_stock_small"


def test_the_page_shows_each_stock_at_any_weights(browser, no_figures, results, folder):
    def assert_small_stock(weights):
        assert_shown(cells(page, SMALL)["gentle"], *samples.mean_and_error(results, "gentle", SMALL, weights))

    def marks():
        return [each.main for each in cells(page, "risk_0.2 <= 0.5 for every stock").values()]

    with opened(browser, write_report(folder)) as page:
        assert "for every stock" in page.inner_text("#performance .objective")
        hidden = "Stock small misses objective 1, though the total meets it, under: western."
        assert hidden in page.inner_text("#verdicts")
        assert marks() == ["✓", "✗"]
        assert cells(page, "mean_catch_quota_East")["western"].main == "100"
        assert_small_stock(PAIRS)
        stored = results.stock_biomass.sel(procedure="western", stock="small")
        assert_allclose(medians(page, "fans-1")[1], samples.mixed_quantile(stored, PAIRS, 0.5))
        # The risks are of 20% and 60% of the stocks' unfished levels, which are 10,000 and 1,000 t.
        assert [level_lines(page, chart, "dash") for chart in ("fans-0", "fans-1")] == [[2000, 6000], [200, 600]]
        assert "TAC advised for quota East (t)" in page.text_content("#fans-6")
        assert_array_equal(medians(page, "fans-6")[1], 100)
        assert "stock small" in page.text_content("#kobe-years1")
        assert traces(page, "kobe-years1")[-1]["y"][-1] == pytest.approx(1)

        page.get_by_label("Weight of fast").fill("0.24")
        assert_small_stock({"fast": 0.5, "slow": 0.5})
        page.select_option("#view", label="plain")
        assert marks() == ["✓", "✓"]
        assert "Stock small" not in page.inner_text("#performance")

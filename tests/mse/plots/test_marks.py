"""Limits and targets, the past on the Kobe plot, plain words, and the figure of the fits."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse import plots, statistics
from mse.plots.estimates import main_families
from mse.plots.paths import stock_measure
from operating_models import load_model
from operating_models.details.fit_figures import retrospective
from procedures import ConstantEffort
from tests import toy
from tests.mse.analysis import test_levels
from tests.mse.plots.test_figures import words
from tests.operating_models.age_structured import plain_stock

FIXTURES = Path(__file__).parents[2] / "fixtures"


def run(**models):
    return mse.run(mse.Study(models, {"half": ConstantEffort(0.5)}, years=4, replicates=5), jobs=1)


@pytest.fixture(scope="module")
def production():
    return load_model(FIXTURES / "production_format_1.nc")


def test_the_release_s_results_have_lines_where_oms_agree_and_a_range_where_they_differ():
    with mse.open_results(FIXTURES / "results_format_1.nc") as results:
        figure, catch, kobe = plots.fans(results, "depletion"), plots.fans(results, "catch"), plots.kobe(results)
        by_om = plots.medians(results, "catch").axes
    for axes in figure.axes:
        lines = [each.get_segments()[0] for each in axes.collections[2:]]
        assert_allclose(lines, [[[2001, level], [2013, level]] for level in (0.2, 0.6, 0.5)])
        assert axes.yaxis.get_major_formatter()(0.25) == "25%"
    assert "20% of unfished 60% of unfished B_MSY" in words(figure)
    assert set(catch.axes[0].collections[2].get_paths()[0].vertices[:, 1]) == {75, 100} and "range" in words(catch)
    assert [axes.collections[0].get_segments()[0][0, 1] for axes in by_om] == pytest.approx([100, 75])
    assert "the past is not drawn" in words(kobe)


def test_a_line_starts_with_its_regime():
    model = plain_stock.specified().condition()
    results = run(om=replace(model, recruitment=replace(model.recruitment, regimes={2023: 0.5})))
    assert_allclose(plots.fans(results).axes[0].collections[2].get_segments()[0], [[2023, 1000], [2024, 1000]])


def test_kobe_tracks_go_on_from_the_past(production):
    figure, biomass = plots.kobe(run(om=production)), production.biomass[:-1]
    past = np.column_stack([2 * biomass / production.K, 2 * production.data.catch[:, 0] / biomass / production.r])
    track, *_, drawn, _ = figure.axes[0].lines
    assert_allclose(drawn.get_xydata(), past[-20:])
    assert_allclose(track.get_xydata()[0], past[-1])
    assert str(production.data.years[-1]) in words(figure)


def test_statistics_have_plain_titles_and_probabilities_are_percentages():
    results = mse.run(toy.study())
    catch, risk = plots.comparison(results, ["mean_catch", "risk_0.2"]).axes
    assert [each.xaxis.get_major_formatter()(0.05) for each in (catch, risk)] == ["0.05", "5%"]
    assert "_" not in catch.get_title() + risk.get_title() and "20%" in risk.get_title()


def test_fits_are_drawn_once_each_and_an_om_without_one_says_so(production):
    results = run(fitted=production, stressed=mse.Stressed(production, overage=0.1), own=toy.Logistic())
    figure = plots.fits(results)
    data, line = figure.axes[0].lines
    assert_allclose(
        [data.get_ydata(), line.get_ydata()], [production.data.index[:, 0], production.q * production.biomass[:-1]]
    )
    assert "fitted and stressed" in words(figure) and "own: It was specified" in words(figure)
    assert "specified" not in words(plots.fits(results, om="fitted"))
    with pytest.raises(mse.InputError, match=r"no fit to draw.*not fitted"):
        plots.fits(results, om="own")


def test_a_study_whose_risks_are_in_tonnes_opens_on_them_even_with_draws():
    model = test_levels.production(0.4, np.array([900, 1100]))
    usual = [statistics.mean_catch(), statistics.final("depletion")]
    for risks, expected in (
        ([statistics.risk(0.2)], ("depletion", "final_depletion")),
        (statistics.ices_risks(200), ("biomass", "ices_risk_3")),
    ):
        results = test_levels.run({"om": model}, [*usual, *risks])
        assert (stock_measure(results), main_families(results)[1]) == expected


def test_retrospective_runs_are_set_against_the_full_one():
    runs = {2003: np.array([10.0, 10, 10]), 2002: np.array([11.0, 12])}
    differences = retrospective(np.arange(2001, 2004), runs, "Biomass").axes[1].lines[1]
    assert_allclose(differences.get_xydata(), [[2001, 0.1], [2002, 0.2]])

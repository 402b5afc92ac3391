import io
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import to_hex
from matplotlib.text import Text

import mse
from mse import plots
from mse.plots import paths
from mse.plots.looks import QUADRANTS, short_names
from procedures import ConstantCatch
from tests import toy
from tests.mse.report import samples
from tests.mse.report.samples import WEIGHTS

RULES = ["e2", "e1", "e3", "tac"]


@pytest.fixture(scope="module")
def results():
    return mse.run(samples.efforts())


def words(figure):
    return " ".join(" ".join(each.get_text() for each in figure.findobj(Text)).split())


def median_line(axes):
    return next(line for line in axes.lines if line.get_linewidth() == 2)


def test_a_fan_is_the_weighted_mixture_of_reference_oms_joined_to_their_history(results):
    axes = plots.fans(results, "biomass").axes[2]
    stored = results.biomass.sel(procedure="e3")
    np.testing.assert_allclose(median_line(axes).get_ydata(), samples.mixed_quantile(stored, WEIGHTS, 0.5))
    outline = axes.collections[0].get_paths()[0].vertices
    last = outline[outline[:, 0] == 2018, 1]
    assert [last.min(), last.max()] == [samples.mixed_quantile(stored, WEIGHTS, p)[-1] for p in (0.025, 0.975)]
    histories = [line for line in axes.lines if line.get_color() == "black"]
    assert len(histories) == 3
    np.testing.assert_allclose(histories[0].get_xydata()[-3:], [[2009, 5800 / 9], [2010, 600], [2011, 600]])
    runs = [line.get_ydata() for line in axes.lines if line.get_linewidth() == 0.5]
    np.testing.assert_array_equal(runs, [stored.sel(om=om)[i] for i, om in enumerate(["fast", "fast", "drawn"])])


def test_one_om_an_index_and_a_stored_history(results):
    axes = plots.fans(results, "survey", om="stressed", runs=0).axes[0]
    stored = results["index"].sel(om="stressed", procedure="e2", series="survey")
    np.testing.assert_allclose(median_line(axes).get_ydata(), np.median(stored, axis=0), rtol=1e-6)
    np.testing.assert_allclose(axes.lines[-1].get_ydata()[:10], toy.DATA.index[:, 0])
    past = results.assign(history_recruitment=xr.full_like(results.history_biomass, 7))
    assert plots.fans(past, "recruitment").axes[0].lines[-1].get_ydata()[0] == 7


def test_a_figure_says_what_it_rests_on(results, monkeypatch):
    monkeypatch.setattr(paths, "_MOST_REPLICATES", 20)
    figure = plots.fans(results, "catch", om="stressed")
    stored = results.catch.sel(om="stressed", procedure="e2")[:20]
    np.testing.assert_allclose(median_line(figure.axes[0]).get_ydata(), np.median(stored, axis=0), rtol=1e-6)
    for expected in ("the first 20 of 200 replicates", "robustness OM stressed", "(t)"):
        assert expected in words(figure)
    assert "WARNING" not in words(figure) and "WARNING: the fit of drawn" in words(plots.trade_off(results))


@pytest.mark.parametrize(
    "pattern", ["{}" + "a" * 40, "a" * 40 + "{}", "a" * 20 + "{}" + "a" * 40, "a" * 40 + "{}" + "a" * 40]
)
def test_long_labels_are_cut_but_stay_distinct(pattern):
    found = set(short_names([pattern.format(i) for i in range(3)]).values())
    assert len(found) == 3 and max(map(len, found)) < 35


def test_medians_without_noise_follow_the_equation():
    study = toy.study(noise=False, replicates=1, procedures={"none": ConstantCatch(0), "some": ConstantCatch(50)})
    expected = [600.0]
    for _ in range(7):
        expected.append(expected[-1] * (1 + 0.3 * (1 - expected[-1] / 1000)) - 50)
    np.testing.assert_allclose(plots.medians(mse.run(study)).axes[1].lines[-1].get_ydata(), expected, rtol=1e-6)


def test_comparisons_show_medians_and_probabilities(results):
    catch, _, risk, below = plots.comparison(results).axes
    stored = results.performance.sel(statistic="mean_catch")
    expected = [samples.mixed_quantile(stored.sel(procedure=rule), WEIGHTS, 0.5) for rule in RULES]
    np.testing.assert_allclose(catch.collections[-1].get_offsets()[:, 0], expected)
    for lines, ends in zip(catch.collections[1:], [(0.025, 0.975), (0.25, 0.75)], strict=False):
        expected = [samples.mixed_quantile(stored.sel(procedure="e2"), WEIGHTS, end) for end in ends]
        np.testing.assert_allclose(lines.get_segments()[0][:, 0], expected)
    for axes, name in ((risk, "risk_0.3"), (below, "below")):
        expected = [samples.series(results, rule, name, WEIGHTS).mean() for rule in RULES]
        np.testing.assert_allclose([bar.get_width() for bar in axes.patches], expected)
    last = plots.by_om(results, "mean_catch").axes[-1]
    assert last.get_title() == "stressed\n(robustness)"
    np.testing.assert_allclose(last.collections[-1].get_offsets()[:, 0], stored.sel(om="stressed").median("replicate"))


def test_probabilities_are_drawn_with_the_intervals_of_statistics_csv_and_a_peak_with_its_bias(results):
    table = mse.summarise(results).query("om == 'weighted' and statistic == 'below'").set_index("procedure")
    expected = table[["mean_lower", "mean_upper"]]
    bars, points, band = (
        plots.comparison(results, ["below"]),
        plots.trade_off(results, "mean_catch", "below"),
        plots.effort_risk(results, ["below"]),
    )
    np.testing.assert_allclose(np.array(bars.axes[0].collections[-1].get_segments())[..., 0], expected)
    np.testing.assert_allclose([each[2][1].get_segments()[0][:, 1] for each in points.axes[0].containers], expected)
    outline = band.axes[0].collections[0].get_paths()[0].vertices
    np.testing.assert_allclose(np.unique(outline[outline[:, 0] == 2, 1]), expected.loc["e2"])
    others = plots.by_om(results, "below"), plots.yearly_risk(results), plots.effort_curves(results, ["below"])
    assert all("biased high" in words(figure) for figure in (bars, points, band, *others))
    assert "biased" not in words(plots.trade_off(results))


def test_dominated_rules_are_hollow(results):
    # Catch rises with effort and depletion falls, so none of the three efforts is beaten until the catch is spoilt.
    spoilt = results.sel(procedure=["e1", "e2", "e3"]).copy(deep=True)
    spoilt.performance.loc[{"procedure": "e3", "statistic": "mean_catch"}] = 1
    marks = plots.trade_off(spoilt, "mean_catch", "final_depletion").axes[0].containers
    assert [each[0].get_markerfacecolor() == "white" for each in marks] == [False, False, True]


def test_of_many_rules_a_figure_shows_twenty_and_says_so():
    results = mse.run(samples.crowd())
    titles = [axes.get_title() for axes in plots.fans(results).axes]
    assert titles == [f"c{i}" for i in range(0, 58, 3)]
    for draw in (plots.comparison, plots.medians, plots.kobe, plots.kobe_by_year, plots.yearly_risk):
        text = words(draw(results))
        assert "Only 20 of the 58 rules" in text and " c57" in text and " c56" not in text
    assert "Only 20 of the 58 rules" in words(plots.by_om(results, "mean_catch"))
    every_other = plots.medians(results.isel(procedure=[*range(0, 58, 2), *range(1, 24, 2)]))
    assert len({to_hex(each.get_color()) for each in every_other.legends[0].get_lines()[:20]}) == 20
    scatter = plots.trade_off(results)
    assert len(scatter.axes[0].containers) == 58 and len(scatter.axes[0].texts) == 8
    assert "Only 8 of the 58 rules are named" in words(scatter)
    assert "Only" not in words(plots.medians(results.isel(procedure=slice(40))))


def test_trade_off_has_means_and_their_intervals(results):
    figure = plots.trade_off(results)
    point, _, (across, _) = figure.axes[0].containers[0]
    mean, error = samples.mean_and_error(results, "e2", "mean_catch", WEIGHTS)
    np.testing.assert_allclose(point.get_xydata()[0], [mean, samples.series(results, "e2", "risk_0.3", WEIGHTS).mean()])
    np.testing.assert_allclose(across.get_segments()[0][:, 0], [mean - 1.96 * error, mean + 1.96 * error], rtol=1e-5)
    # The objective on catch is judged in another OM, so only that on risk is drawn.
    assert "at most a 30% chance" in words(figure) and words(figure).count("the objective of") == 1


def test_kobe_and_yearly_probabilities(results):
    def share(condition):
        return sum(w * condition.sel(om=om, procedure="e2").mean("replicate").values for om, w in WEIGHTS.items())

    red = plots.kobe_by_year(results).axes[0].collections[3].get_paths()[0].vertices
    expected = share((results.b_over_bmsy < 1) & (results.f_over_fmsy > 1.00001))[-1]
    assert 0 < expected < 1 and np.ptp(red[red[:, 0] == 2018.5, 1]) == pytest.approx(expected)
    track = [samples.mixed_quantile(results[name].sel(procedure="e2"), WEIGHTS, 0.5) for name in paths.KOBE_AXES]
    np.testing.assert_allclose(plots.kobe(results).axes[0].lines[0].get_xydata().T, track)
    axes = plots.yearly_risk(results).axes[0]
    drawn, band = axes.lines[0].get_ydata(), axes.collections[0].get_paths()[0].vertices
    worst = band[band[:, 0] == 2011 + np.nanargmax(drawn), 1]
    expected = samples.agresti_coull(*samples.mean_and_error(results, "e2", "below", WEIGHTS), samples.DRAWS)
    assert (worst.min(), worst.max()) == pytest.approx(expected)
    np.testing.assert_allclose(drawn, [np.nan, *share(results.b_over_bmsy < 1)[1:]])


@pytest.mark.parametrize(
    ("biomass", "mortality", "name"),
    [
        (1.5, 0.5, "B ≥ B_MSY and F ≤ F_MSY"),
        (0.5, 0.5, "B < B_MSY and F ≤ F_MSY"),
        (1.5, 1.5, "B ≥ B_MSY and F > F_MSY"),
        (0.5, 1.5, "B < B_MSY and F > F_MSY"),
    ],
)
def test_each_kobe_quadrant_has_its_own_colour(results, biomass, mortality, name):
    fixed = results.isel(procedure=[0]).copy(deep=True)
    fixed.b_over_bmsy[:], fixed.f_over_fmsy[:] = biomass, mortality
    filled = max(
        plots.kobe_by_year(fixed).axes[0].collections, key=lambda each: np.ptp(each.get_paths()[0].vertices[:, 1])
    )
    (under,) = [each for each in plots.kobe(fixed).axes[0].patches if each.get_bbox().contains(biomass, mortality)]
    assert to_hex(filled.get_facecolor()[0]) == to_hex(under.get_facecolor()) == to_hex(QUADRANTS[name])


def test_a_rule_that_raised_beyond_the_replicates_drawn_has_no_fan(results):
    late = results.isel(procedure=[0]).copy(deep=True)
    late.flagged_replicates.loc[{"om": "slow", "flag": "procedure_raised"}] = 1
    assert "no values" in words(plots.fans(late)) and "no values" not in words(plots.fans(late, om="fast"))


def test_effort_curves_are_in_order_of_effort_and_carry_the_notes(results):
    stored = results.performance.sel(statistic="mean_catch")
    expected = [[i, samples.mixed_quantile(stored.sel(procedure=f"e{i}"), WEIGHTS, 0.5)] for i in (1, 2, 3)]
    np.testing.assert_allclose(plots.effort_curves(results).axes[0].lines[0].get_xydata(), expected)
    figure = plots.effort_risk(results)
    limit, reached, curve = figure.axes[0].lines
    risks = [samples.series(results, f"e{i}", "risk_0.3", WEIGHTS).mean() for i in (1, 2, 3)]
    np.testing.assert_allclose(curve.get_ydata(), risks)
    assert limit.get_ydata()[0] == 0.3 and risks[1] < 0.3 < risks[2] and 2 < reached.get_xdata()[0] < 3
    assert samples.NOTE in words(figure)


def test_twenty_rules_have_twenty_colours_which_a_selection_keeps():
    results = mse.run(toy.study(procedures={f"r{i}": ConstantCatch(i) for i in range(20)}, replicates=2))
    colours = [to_hex(each.get_color()) for each in plots.medians(results).legends[0].get_lines()[:20]]
    assert len(set(colours)) == 20
    assert to_hex(median_line(plots.fans(results.sel(procedure=["r13"])).axes[0]).get_color()) == colours[13]


@pytest.mark.parametrize("name", ["by_om", "medians", "kobe", "kobe_by_year"])
@pytest.mark.filterwarnings("error")
def test_labels_are_not_mathtext_and_a_failed_rule_is_named(name):
    with pytest.raises(mse.ProcedureError) as raised:
        mse.run(samples.hostile())
    results = raised.value.results.isel(om=[2], procedure=[2, 5, 6])
    figure = getattr(plots, name)(results, *[samples.HOSTILE[2]] * (name == "by_om"))
    figure.savefig(io.BytesIO(), dpi=30)  # as mathtext, the label would not parse
    assert "_é" in words(figure) and "results are missing: broken" in words(figure)


def test_what_cannot_be_drawn_is_refused_with_its_cause(results):
    lone = mse.run(samples.lone(), trajectories=False)
    cases = {
        "--statistics-only": lambda: plots.fans(lone),
        "B_MSY": lambda: plots.kobe(lone),
        "two statistics": lambda: plots.trade_off(lone),
        "no yearly statistic": lambda: plots.yearly_risk(lone),
        "ConstantEffort": lambda: plots.effort_curves(lone),
        "Did you mean 'biomass'": lambda: plots.fans(results, "biomas"),
        "Unknown OM": lambda: plots.comparison(results, om="x"),
        "Unknown statistic": lambda: plots.by_om(results, "x"),
        "any weight": lambda: plots.fans(results.sel(om=["stressed"])),
        "with lists": lambda: plots.medians(results.sel(procedure="e1")),
        "open_results": lambda: plots.fans("results.nc"),
    }
    for message, draw in cases.items():
        with pytest.raises(mse.InputError, match=message):
            draw()


def test_pyplot_is_never_loaded():
    code = "import sys; from mse.plots import *; assert 'matplotlib.pyplot' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)

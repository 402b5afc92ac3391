"""The report as a reader meets it: loaded from disk, in headless Chromium."""

from dataclasses import replace

import numpy as np
import pytest

import mse
from mse.report import payload, write_report
from tests.mse.analysis import known
from tests.mse.report import samples
from tests.mse.report.reading import assert_shown, cells, medians, opened, settle, traces
from tests.mse.report.samples import HOSTILE, WEIGHTS

RULES = ["e2", "e1", "e3", "tac"]
STATISTICS = ["mean_catch", "final_depletion", "risk_0.3", "below"]


def assert_table(page, results, rules, weights):
    for statistic in STATISTICS:
        found = cells(page, statistic)
        assert list(found) == rules
        for rule, cell in found.items():
            assert_shown(cell, *samples.mean_and_error(results, rule, statistic, weights))
    met = {}
    for rule in rules:
        risk = samples.series(results, rule, "risk_0.3", weights).mean()
        catch = samples.series(results, rule, "mean_catch", {"stressed": 1}).mean()
        met[rule] = [risk <= 0.3, catch >= 70]
        assert [cells(page, f"Objective {i}")[rule].main[0] == "✓" for i in (1, 2)] == met[rule]
    all_met = ", ".join(rule for rule in RULES if rule in met and all(met[rule]))
    assert page.inner_text("#verdicts b") == (all_met or "no rule" + " shown" * (len(rules) < 4))


def fan_median(page):
    return medians(page, "fans-1")[0]


def test_filters_and_weights_give_the_right_numbers(browser, tmp_path, no_figures):
    path = samples.run(samples.efforts(), tmp_path)
    with mse.open_results(path) as results, opened(browser, write_report(path)) as page:
        catch = results.catch.sel(procedure="e2")
        assert_table(page, results, RULES, WEIGHTS)
        np.testing.assert_allclose(fan_median(page), samples.mixed_quantile(catch, WEIGHTS, 0.5))

        page.get_by_label("e1", exact=True).uncheck()
        page.get_by_label("Weight of fast").fill("0.1")
        rules, weights = ["e2", "e3", "tac"], WEIGHTS | {"fast": 0.1}
        assert_table(page, results, rules, weights)
        assert "your weights" in page.inner_text("#answer h2")
        low, high = (samples.mixed_quantile(catch, weights, p) for p in (0.48, 0.52))
        assert np.all((low <= fan_median(page)) & (fan_median(page) <= high))
        assert "approximate" in page.text_content("#fans-1")
        mean, error = samples.mean_and_error(results, "e2", "mean_catch", weights)
        point = traces(page, "trade-off")[0]
        assert [point["x"][0], point["error_x"]["array"][0]] == pytest.approx([mean, 1.959964 * error])
        risks = [samples.series(results, rule, "risk_0.3", weights).mean() for rule in ("e2", "e3")]
        assert traces(page, "effort-risks")[1]["y"] == pytest.approx(risks)
        red = ((results.b_over_bmsy < 1) & (results.f_over_fmsy > 1.00001)).sel(procedure="e2").mean("replicate")
        expected = sum(weight * red.sel(om=om).values for om, weight in weights.items()) / 0.6
        np.testing.assert_allclose(traces(page, "kobe-years")[3]["y"], expected, rtol=1e-6)

        # Without the OM that has draws, errors no longer go by batch.
        page.get_by_label("drawn", exact=True).uncheck()
        weights = {"fast": 0.1, "slow": 0.3}
        assert_table(page, results, rules, weights)
        rows = ["Together, at your weights", "fast (weight 25%)", "slow (weight 75%)", "stressed"]
        for om, row in zip([weights, {"fast": 1}, {"slow": 1}, {"stressed": 1}], rows, strict=True):
            assert_shown(cells(page, row, "by-om")["e3"], *samples.mean_and_error(results, "e3", "risk_0.3", om))

        page.get_by_label("Weight of slow").fill("-1")
        assert "zero or more" in page.inner_text("#problem")
        assert_table(page, results, rules, weights)
        page.get_by_label("Weight of slow").fill("1")
        page.select_option("#view", label="stressed")
        assert_table(page, results, rules, {"stressed": 1})
        np.testing.assert_allclose(fan_median(page), catch.sel(om="stressed").median("replicate"), rtol=1e-6)

        page.click("#reset")
        best = sorted(RULES, key=lambda rule: -samples.series(results, rule, "mean_catch", WEIGHTS).mean())
        for order in (best, best[::-1]):
            page.click("#performance button:has-text('Average catch')")
            assert_table(page, results, order, WEIGHTS)
        for place in ("#warnings > .box", "#effort > .box"):
            assert "did not converge" in page.inner_text(f"{place}.warning")
            assert samples.NOTE in page.inner_text(f"{place}.note")


def test_the_better_rule_is_darker_and_solid_and_spreads_are_weighted(browser, tmp_path, no_figures):
    path = samples.run(samples.efforts(), tmp_path, trajectories=False)
    with mse.open_results(path) as results, opened(browser, write_report(path)) as page:
        depletion, risk = (
            np.array([samples.series(results, rule, name, WEIGHTS).mean() for rule in RULES])
            for name in STATISTICS[1:3]
        )
        for name, best in (("final_depletion", depletion.argmax()), ("risk_0.3", risk.argmin())):
            assert np.argmax([each.shade for each in cells(page, name).values()]) == best
        page.select_option("#across", index=1)
        solid = [
            rule
            for rule, mark in zip(RULES, traces(page, "trade-off"), strict=True)
            if mark["marker"]["color"] != "white"
        ]
        assert solid == ["e1"]  # the least effort leaves the most fish, at the least risk
        page.select_option("#statistic", label="Average catch (t)")
        stored = results.performance.sel(procedure="e2", statistic="mean_catch")
        expected = [samples.mixed_quantile(stored, WEIGHTS, p) for p in (0.025, 0.975, 0.25, 0.75, 0.5)]
        assert [x for each in traces(page, "spread")[:3] for x in each["x"]] == pytest.approx(expected)


def test_intervals_and_verdicts_are_those_of_statistics_csv_at_any_weights(browser, tmp_path, no_figures):
    models = {
        "old": known.Shocked(level=tuple(map(known.level, (0.02, 0.1, 0.1))), last_year=2022),
        "new": known.Shocked(level=tuple(map(known.level, (0.1, 0.02, 0.01))), effect=(0.0,) * 150),
    }
    chosen = [*mse.statistics.ices_risks(0.2), mse.statistics.risk(0.01), mse.statistics.mean_catch()]
    # Only the wider intervals of a peak and of no events reach the first two limits.
    objectives = [mse.Objective("ices_risk_3", at_most=0.12), mse.Objective("risk_0.01", at_most=0.01)]
    objectives.append(mse.Objective("risk_0.01", at_most=0.1))
    design = known.study(models, chosen, years=3, replicates=200, objectives=objectives)
    script = (
        "data.statistics.map((each) => estimate(each, 0, choice.view)).map((e) => [e.mean, e.error, e.lower, e.upper])"
    )
    with opened(browser, write_report(samples.run(design, tmp_path))) as page:
        for weight in (0.5, 2.0, 0.0):
            page.get_by_label("Weight of old").fill(str(weight))
            results = mse.run(replace(design, weights={"old": weight, "new": 0.5}))
            table = mse.summarise(results).query("om == 'weighted'").set_index("statistic")
            expected = table[["mean", "mean_error", "mean_lower", "mean_upper"]]
            np.testing.assert_allclose(page.evaluate(script), expected, rtol=1e-7, atol=1e-12)
            mean, _, lower, upper = expected.loc["ices_risk_3"]
            marks = [cells(page, f"Objective {i}")["0"].main for i in (1, 2, 3)]
            assert marks == [("✓" if mean <= 0.12 else "✗") + "?" * int(lower <= 0.12 <= upper), "✓?", "✓"]
            assert cells(page, "Objective 2")["0"].exact == "too close to call"
            assert cells(page, "ices_risk_3")["0"].interval == f"({100 * lower:.4g} to {100 * upper:.4g}%)"
            line = traces(page, "yearly-0")[1]
            assert line["x"][:3] == ([1, 2, 3] if weight else [2026, 2027, 2028])
            assert np.nanmax(np.array(line["y"], float)) == pytest.approx(mean)
        assert "tends to be a little too high" in page.inner_text("#answer")


def test_of_many_rules_the_table_has_all_and_a_chart_twenty(browser, tmp_path, no_figures):
    with opened(browser, write_report(samples.run(samples.crowd(), tmp_path))) as page:
        assert len(cells(page, "mean_catch")) == len(traces(page, "trade-off")) == 58
        assert [each["name"] for each in traces(page, "yearly-0")[1::2]] == [f"c{i}" for i in range(0, 58, 3)]
        for chart in ("spread", "fans-0", "yearly-0", "kobe-years", "kobe-track"):
            assert "Only 20 of the 58 rules" in page.text_content(f"#{chart}")
        assert "Only 8 of the 58 rules" in page.text_content("#trade-off")
        assert "Average catch (t). The yearly catch" in page.inner_text("#meanings")
        page.click("#performance button:has-text('Average catch')")
        assert next(iter(cells(page, "mean_catch"))) == "c57"
        page.click("#no-rules")
        page.get_by_label("c56", exact=True).check()
        assert [each["name"] for each in traces(page, "yearly-0")[1::2]] == ["c56"]
        assert "Only" not in page.text_content("#fans-0")


def test_labels_stay_text_and_a_failed_rule_has_no_numbers(browser, tmp_path):
    path = write_report(samples.run(samples.hostile(), tmp_path / "out"))
    assert [each.name for each in tmp_path.iterdir()] == ["out"]
    with opened(browser, path) as page:
        settle(page)
        names = [label.replace("_", "") for label in HOSTILE]
        assert page.locator("#rules label").all_text_contents() == [*names, "broken"]
        assert page.locator("#warnings > .note li").all_text_contents() == HOSTILE
        assert (
            page.locator("main a:not(.alarm, .modebar-btn), main i").count() == 0
            and page.locator("script").count() == 3
        )
        page.select_option("#across", index=1)
        settle(page)
        assert "<a href=" in page.text_content("#trade-off .xtitle")
        assert page.inner_text("#warnings .warning p").endswith("advising on 2011: ValueError: no <i>luck</i>.")
        assert cells(page, "procedure_raised")["broken"].main == "100%"
        for weight in ("0.167", "3"):
            page.get_by_label(f"Weight of {HOSTILE[3]}").fill(weight)
            assert {cells(page, name)["broken"].main for name in ("Objective", "om", *HOSTILE[:5])} == {"n/a"}


@pytest.mark.parametrize(
    ("study", "trajectories", "room"),
    [
        (samples.lone, True, None),
        (samples.staggered, True, None),
        (samples.efforts, False, None),
        (samples.efforts, True, 40_000),
    ],
)
def test_awkward_results_load(browser, tmp_path, no_figures, monkeypatch, study, trajectories, room):
    monkeypatch.setattr(payload, "ROOM", room or payload.ROOM)
    with opened(browser, write_report(samples.run(study(), tmp_path, trajectories=trajectories))) as page:
        settle(page)
        assert page.locator("#performance .rule").all_text_contents() == list(study().procedures)
        assert page.locator("#fans-0 .main-svg").count() > 0 if trajectories else page.locator("#fans-0").count() == 0
        assert not any(word in page.inner_text("main") for word in ("NaN,", "undefined", "n/a ±"))
        if room:
            assert page.get_by_label("Weight of fast").is_disabled() and "leaves out" in page.inner_text("#time")

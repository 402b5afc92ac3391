"""What the page gives a meeting: plain words, limits and the past on its charts, the fits, and a printed copy."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import mse
from mse.analysis.plain import shown
from mse.report import page as report
from mse.support.phrases import Words
from procedures import ConstantCatch
from tests import toy
from tests.mse.report.reading import cells, level_lines, opened, settle, traces

FIXTURES = Path(__file__).parents[2] / "fixtures"
# By OM: its past on both Kobe axes, and its predictions of the survey over the data.
PAST = {"small": (0.5, 3.0), "large": (1.5, 0.5), "harsh": (0.2, 4.0)}
OFF = {"small": 1.0, "large": np.exp(0.2), "harsh": np.exp(-0.4)}
SURVEY = toy.DATA.index[:, 0]


def written(results, folder):
    (folder / "report.html").write_text(report._page(results), encoding="utf-8")
    return folder / "report.html"


@pytest.fixture(scope="module")
def results():
    """The middle catch suits only the large stock, and the lowest all but the harsh one."""
    design = toy.study(
        operating_models={
            "small": toy.Logistic(K=1000, sd=0.02),
            "large": toy.Logistic(K=3000, sd=0.02),
            "harsh": toy.Logistic(K=200, sd=0.02),
        },
        robustness=["harsh"],
        weights={"small": 0.6, "large": 0.4},
        procedures={"low_catch": ConstantCatch(80), "high_catch": ConstantCatch(250)},
        statistics=[mse.statistics.mean_catch(), mse.statistics.aav(), mse.statistics.risk(0.2)],
        objectives=[mse.Objective("risk_0.2", at_most=0.1)],
        notes=["The study's own note."],
        replicates=100,
    )
    status = np.array(list(PAST.values()))[:, None] * np.ones((10, 1))
    by_series = ("om", "history_year", "fit_series")
    return mse.run(design, jobs=1).assign(
        history_b_over_bmsy=(by_series[:2], status[..., 0]),
        history_f_over_fmsy=(by_series[:2], status[..., 1]),
        fit_series=["spring_survey"],
        fit_kind=("fit_series", ["index"]),
        fit_observed=(by_series, np.tile(SURVEY, (3, 1))[..., None]),
        fit_predicted=(by_series, np.outer(list(OFF.values()), SURVEY)[..., None]),
    )


@pytest.fixture(scope="module")
def shared_page(browser, results, tmp_path_factory):
    with opened(browser, written(results, tmp_path_factory.mktemp("meeting"))) as page:
        yield page


@pytest.fixture
def page(shared_page):
    if shared_page.is_visible("#opening .if-changed"):
        shared_page.click("#reset")
    settle(shared_page)
    return shared_page


def test_the_main_view_has_no_code_and_the_detail_is_one_click_away(page):
    seen = page.inner_text("body")
    assert not re.findall(r"\w_\w|±|[{}]|<=|\baav\b|0\.\d{4}", seen)
    assert cells(page, "risk_0.2")["high catch"].main == "60%"  # it empties the small stock alone
    assert page.locator("#candidates .advice").all_text_contents() == ["80 t", "250 t"]
    assert "low catch" in page.locator("#opening .name").all_text_contents()
    assert "60%" in page.text_content("#trade-off .yaxislayer-above")
    page.get_by_label("Show errors and code names").first.check()
    assert all(text in page.inner_text("#answer") for text in ("risk_0.2 <= 0.1", "aav", "±"))
    page.uncheck("#detailed")


def test_each_term_is_explained_once_in_the_first_section_that_uses_it(page):
    explained = page.locator(".terms b").all_text_contents()
    assert len(explained) == len(set(explained))
    assert {"Operating model (OM)", "Replicate", "BMSY", "TAC", "Kobe plot", "Robustness test"} <= set(explained)
    assert "Monte Carlo error:" in page.inner_text("#answer .terms") and "SSB" not in explained
    assert "simulated future" in page.locator("#time abbr", has_text="replicates").get_attribute("title")


def test_what_does_not_follow_the_readers_choice_says_so(page):
    assert page.locator("#opening dt").count() >= 4 and not page.locator(".if-changed:visible").count()
    page.get_by_label("low catch", exact=True).uncheck()
    for place in ("#opening", "#ranking"):
        assert "for the study's own weights and all its rules" in page.inner_text(place)


def test_the_ranking_names_the_model_in_which_a_verdict_turns(page):
    row = page.inner_text("#ranking tr:has(th:has-text('harsh'))")
    assert "1 of 2" in row and "“low catch” meets the objective in the weighted reference set" in row


def test_limits_the_past_and_the_fits_follow_the_oms_shown(page):
    def past():
        line = next(each for each in traces(page, "kobe-track") if each.get("name") == "past")
        return line["x"][-1], line["y"][-1]

    def predicted():
        return np.array([each["y"] / SURVEY for each in traces(page, "fit-charts")[1:]]).mean(axis=1)

    # A fifth and a half of each K.
    assert [level_lines(page, "fans-0", dash) for dash in ("dash", "dot")] == [[200, 600], [500, 1500]]
    assert "Limit: 20% of unfished, 200 to 600 t by model" in page.inner_text("#fans-0 .legend")
    assert past() == PAST["small"]  # which has more than half of the weight
    assert predicted() == pytest.approx([OFF["small"], OFF["large"]])
    assert re.findall(r"\d+%", page.inner_text("#fit-errors")) == ["0%", "20%", "40%"]
    page.get_by_label("Weight of large").fill("2")
    assert past() == PAST["large"]
    page.select_option("#view", label="harsh")
    assert [level_lines(page, "fans-0", dash) for dash in ("dash", "dot")] == [[40], [100]]
    assert past() == pytest.approx(PAST["harsh"]) and predicted() == pytest.approx([OFF["harsh"]])


def test_a_chart_is_saved_as_a_picture(page):
    with page.expect_download() as saved:
        page.locator("#trade-off [data-title='Save as a picture']").dispatch_event("click")
    assert saved.value.path().read_bytes().startswith(b"\x89PNG")


def test_the_page_rounds_as_the_opening_sentences_do(page):
    random, cases = np.random.default_rng(17), []
    for percent in [True, False] * 1500:
        value = random.choice(
            [random.random(), 10 ** random.uniform(-8, 7), random.integers(0, 2001) / 2000, random.integers(0, 9) / 8]
        ) * random.choice([1, 1, 1, -1])
        limit = random.choice([np.nan, 0.1, 0.001, value, float(f"{value:.2g}")])
        words = Words("", "", percent, "", random.choice([0, 1 / 30, 1 / 1000]))
        cases.append((words, float(value), float(abs(value) * 10 ** random.uniform(-4, 0)), float(limit)))
    given = [[words._asdict(), *rest] for words, *rest in cases]
    assert page.evaluate("cases => cases.map((each) => shown(...each))", given) == [shown(*each) for each in cases]


def test_a_printed_copy_is_whole_and_states_the_choice(browser, tmp_path):
    rules = {f"a_constant_catch_of_{tac}_000000000": ConstantCatch(tac) for tac in range(12)}
    design = toy.study(procedures=rules, statistics=[mse.statistics.mean_catch()], years=2, replicates=3)
    with opened(browser, written(mse.run(design, jobs=1, trajectories=False), tmp_path)) as page:
        page.get_by_label("Weight of slow").fill("1.5")
        sheet = page.evaluate(
            """() => {
              drawCharts();
              dispatchEvent(new Event("beforeprint"));
              const seen = (selector) => [...document.querySelectorAll(selector)].filter((each) => each.offsetWidth);
              const right = (each) => each.getBoundingClientRect().right;
              const [main] = seen("main");
              return {
                width: main.offsetWidth,
                cut: seen("main table, .svg-container").filter((each) => right(each) > right(main) + 1),
                faint: seen("[aria-busy=true]"),
                controls: seen("select, input"),
                rules: seen("#answer .rule").map((each) => each.textContent),
                text: main.innerText,
              };
            }"""
        )
        assert sheet["width"] <= (210 - 28) / 25.4 * 96 and not sheet["cut"] + sheet["faint"] + sheet["controls"]
        assert sheet["rules"] == [label.replace("_", " ") for label in rules]
        assert "at your weights (fast 25%, slow 75%)" in sheet["text"] and "tac=11" in sheet["text"]
        page.evaluate("dispatchEvent(new Event('afterprint'))")
        assert page.is_visible("#view") and page.locator("#answer table").count() == 1


@pytest.mark.parametrize("name", ["results_format_1.nc", "results_by_stock_format_1.nc"])
def test_stored_results_give_a_whole_page_that_says_what_they_lack(browser, tmp_path, name):
    shutil.copy(FIXTURES / name, tmp_path / "results.nc")
    with mse.open_results(tmp_path) as stored, opened(browser, written(stored, tmp_path)) as page:
        settle(page)
        assert page.locator("#opening dt").count() >= 3 and level_lines(page, "fans-0", "dot")
        assert "do not hold past fishing mortality" in page.inner_text("#kobe")
        assert re.search("did not store fits|not fitted to data", page.inner_text("#fits"))
        assert not re.findall("NaN|undefined|null", page.inner_text("main"))

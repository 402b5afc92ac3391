"""The explorer's answers against `mse.run`, without the server."""

import threading
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

import mse
from mse import statistics
from mse.workflows.exploring import crew, explorer, runs
from mse.workflows.exploring.explorer import Explorer
from mse.workflows.exploring.lines import Origin
from operating_models import Growth, Index, LifeHistory, Logistic, Recruitment, SpecifiedStock
from procedures import ByQuota, ConstantCatch, ConstantEffort, IndexTarget, Limited, PerfectFmsy
from tests import toy, toy_structured
from tests.mse.workflows.exploring import meeting
from tests.mse.workflows.exploring.meeting import Own, candidate, means_in, weighted_means

STUDY, SCRIPT = meeting.study(), Origin(None, "study", None, {})
BASE = candidate("constant")


@pytest.fixture(scope="module")
def exploring():
    with closing(Explorer(STUDY, SCRIPT, jobs=2)) as found:
        yield found


def in_this_process(study):
    """A study that holds a lock cannot be sent to workers, which also saves starting them."""
    lock = threading.Lock()
    return closing(
        Explorer(replace(study, procedures={**study.procedures, "z": lambda _: lock and mse.Advice(tac=0)}), SCRIPT)
    )


def last(events):
    (kind, content), *_ = list(events)[-1].items()
    assert kind in ("answer", "tuned", "scripts"), content
    return content


def from_lines(lines, study):
    script = {"study": lambda: study}
    exec(lines, script)
    return script["study"]()


def test_means_differences_and_fans_are_those_of_a_run(exploring):
    rule = Limited(IndexTarget("cpue", target=0.9, years=2), max_increase=0.1, cap=85)
    sent = candidate("limited", cap=85, **{"rule.series": "cpue", "rule.target": 0.9, "rule.years": 2})
    results = mse.run(replace(STUDY, procedures={"base": ConstantCatch(70), "new": rule}))
    for om in (None, "greedy"):
        answer = last(exploring.answer(BASE, sent, om, ["biomass", "catch"]))
        assert [means_in(answer, side) for side in (0, 1)] == [
            weighted_means(results, each, om or "weighted") for each in ("base", "new")
        ]
        paired = mse.differences(results, "base", om).difference.tolist()
        assert [row["difference"]["mean"] for row in answer["statistics"]] == paired
    medians = answer["charts"][0]["panels"][0]["bands"][1][2]
    assert medians == pytest.approx(np.median(results.biomass.sel(om="greedy", procedure="new"), axis=0))
    assert [level["low"] for level in answer["charts"][0]["panels"][0]["levels"]] == pytest.approx([400, 500])


def test_a_difference_is_called_only_where_it_is_clear(exploring):
    def calls(tac):
        return [
            row["difference"]["call"]
            for row in last(exploring.answer(BASE, candidate("constant", tac=tac)))["statistics"]
        ]

    assert calls(90) == ["better", "worse", "worse", "worse"]
    assert calls(70.5)[:3] == ["better", "worse", "too close to call"]
    assert calls(70) == [""] * 4


def test_saved_lines_give_the_same_numbers_under_other_settings(exploring):
    settings = {"overage": 0.1, "regime_shift": 0.8, "failures": 2, "start": 2014, "interval": 2, "lag": 2}
    kept = [
        candidate("effort", settings, **{"effort.south": 0.5}),
        candidate("own", rate=90),
        candidate("own", settings),
    ]
    added = [["mean_catch", "at_least", 60]]
    stressed, plain = (from_lines(each, STUDY) for each in last(exploring.lines(kept, added)))
    stress = {"overage": 0.1, "regime_shift": {2014: 0.8}, "recruitment_failure": {2014: 0.1, 2015: 0.1}}
    models = {
        label: mse.Stressed(toy.Logistic(r=r), **stress) for label, r in [("fast", 0.4), ("slow", 0.3), ("greedy", 0.4)]
    }
    by_hand = replace(
        STUDY,
        operating_models=models,
        interval=2,
        lag=2,
        procedures={"new": ConstantEffort({"north": 1, "south": 0.5})},
    )
    answer = last(exploring.answer(BASE, kept[0], objectives=added))
    assert means_in(answer) == weighted_means(mse.run(by_hand), "new")
    assert means_in(answer) == weighted_means(mse.run(stressed), "effort effort.south=0.5")
    assert means_in(last(exploring.answer(BASE, kept[1]))) == weighted_means(mse.run(plain), "own rate=90")
    assert list(map(str, plain.objectives)) == ["risk_0.4 <= 0.2", "mean_catch >= 60"]
    assert answer["objectives"][1]["verdicts"][1]["met"] == (means_in(answer)["mean_catch"] >= 60)
    assert "replaces the one that the study gives to greedy" in answer["sides"][1]["warnings"][0]


def test_a_value_that_looks_like_a_slip_is_warned_of(exploring):
    warnings = last(exploring.answer(BASE, candidate("constant", {"implementation_cv": 20})))["sides"][1]["warnings"]
    assert [text.partition(",")[0] for text in warnings] == ["implementation_cv is 20"]


def test_lines_can_be_added_twice_and_hold_any_label(exploring):
    first, second = (
        last(exploring.lines([each]))[0] for each in (candidate("own", rate=9), candidate(meeting.HOSTILE))
    )
    assert list(from_lines(first + second, STUDY).procedures) == [*STUDY.procedures, "own rate=9"]


def test_confirming_takes_another_seed(exploring):
    answer = last(exploring.answer(BASE, BASE, fresh=2))
    assert answer["seed"] == "3" and means_in(answer) == weighted_means(mse.run(STUDY, seed=3), "constant")


def test_tuning_gives_the_highest_round_catch_that_meets_the_objective(exploring):
    tac = last(exploring.tune(BASE, "tac", [0, 200], 0))
    results = mse.run(replace(STUDY, procedures={"tuned": ConstantCatch(tac), "more": ConstantCatch(tac + 1)}))
    assert weighted_means(results, "tuned")["risk_0.4"] <= 0.2 < weighted_means(results, "more")["risk_0.4"]
    assert "is met at all the values" in list(exploring.tune(BASE, "tac", [0, 10], 0))[-1]["error"]


def test_a_slow_rule_starts_on_few_replicates_and_ends_with_the_same_numbers(exploring, monkeypatch):
    monkeypatch.setattr(runs, "FIRST_SECONDS", 0.01)
    events = list(exploring.answer(BASE, candidate("own", seconds=0.0006)))
    first, *_, whole = (each["answer"] for each in events if "answer" in each)
    assert (first["replicates"], whole["replicates"]) == (16, 200)
    assert means_in(first) == weighted_means(mse.run(STUDY, replicates=16), "own")
    assert means_in(whole) == weighted_means(mse.run(STUDY), "own")
    assert any(16 < each["progress"]["done"] < 200 for each in events if "progress" in each)


def test_it_lives_on_after_a_rule_that_raises_dies_or_hangs(exploring, monkeypatch):
    raised = list(exploring.answer(BASE, candidate("own", raise_in=2014)))[-1]["error"]
    assert "advising on 2014" in raised and "a bad year" in raised
    monkeypatch.setattr(crew, "GRACE", 0.1)
    hanging = exploring.answer(BASE, candidate("own", seconds=1e4))
    assert "progress" in next(hanging)
    exploring.cancel()
    assert list(hanging)[-1] == {"cancelled": True}
    assert "died" in list(exploring.answer(BASE, candidate("own", dies=True)))[-1]["error"]
    expected = weighted_means(mse.run(replace(STUDY, procedures={"own": Own(rate=3)})), "own")
    assert means_in(last(exploring.answer(BASE, candidate("own", rate=3)))) == expected


def test_stocks_and_quotas_are_shown_apart():
    rule = ByQuota({"East": ConstantCatch(600), "West": ConstantCatch(40)})
    study = toy_structured.study(procedures={"both": rule}, objectives=[mse.Objective("risk_0.2", at_most=0.1)])
    with in_this_process(study) as found:
        sent = candidate("both", **{"rules.West.tac": 400})
        answer = last(found.answer(candidate("both"), sent, charts=["depletion", "catch"]))
        results = mse.run(from_lines(last(found.lines([sent]))[0], study))
    means = means_in(answer)
    assert means == weighted_means(results, "both rules.West.tac=400")
    assert means["risk_0.2_total"] <= 0.1 < means["risk_0.2_stock_small"]
    assert [each["met"] for each in answer["objectives"][0]["verdicts"]] == [True, False]
    titles = [[panel["title"] for panel in chart["panels"]] for chart in answer["charts"]]
    assert titles == [["stock large", "stock small"], ["quota East", "quota West", "total"]]
    assert "kept a fleet from its TAC" in answer["flags"][0]["text"]


def test_changes_in_biology_reach_a_shortcut_and_dynamic_depletion():
    growth = Growth(l_inf=80, k=0.25, t0=-0.5, weight=(1e-5, 3))
    stock = SpecifiedStock(
        LifeHistory(range(1, 7), natural_mortality=0.3, maturity=[0, 0.2, 0.8, 1, 1, 1], growth=growth),
        recruitment=Recruitment(0.8, sd=0.5),
        B0=10_000,
        depletion=0.4,
        last_year=2025,
        selectivity={"trawl": Logistic(middle=3, width=0.5)},
        indices={"survey": Index(sd=0.25)},
    )
    study = mse.Study(
        {"om": stock}, {"f": PerfectFmsy()}, years=6, replicates=20, statistics=[statistics.dynamic_depletion()]
    )
    sent = candidate("f", {"natural_mortality": 1.3, "growth": 0.9, "start": 2028}, f_multiple=0.7)
    with in_this_process(study) as found:
        answer, lines = last(found.answer(candidate("f"), sent)), last(found.lines([sent]))[0]
        assert "discard_survival" not in found.declared.settings
    changes = {"natural_mortality": mse.Change(2028, times=1.3), "growth": mse.Change(2028, times=0.9)}
    by_hand = replace(
        study, operating_models={"om": mse.Stressed(stock, **changes)}, procedures={"f": PerfectFmsy(0.7)}
    )
    assert means_in(answer) == weighted_means(mse.run(by_hand), "f")
    assert means_in(answer) == weighted_means(mse.run(from_lines(lines, study)), "f f_multiple=0.7")


@pytest.mark.parametrize("changes", [{"replicates": 9000}, {"replicates": 1, "noise": False}])
def test_any_number_of_replicates(changes):
    study = toy.study(**changes)
    with in_this_process(study) as found:
        answer = last(found.answer(BASE, candidate("target"), charts=["catch"]))
    assert means_in(answer) == pytest.approx(weighted_means(mse.run(study), "target"), rel=1e-14)
    assert answer["statistics"][0]["difference"]["call"] in ("better", "worse")


def test_a_study_too_large_for_memory_is_cut_and_its_lines_say_so(monkeypatch, caplog):
    monkeypatch.setattr(explorer, "RUN_BYTES", 100_000)
    study = toy.study(replicates=10_000)
    with in_this_process(study) as found:
        answer, lines = last(found.answer(BASE, BASE)), last(found.lines([BASE]))[0]
    assert answer["replicates"] < 1000 and f"first {answer['replicates']} replicates" in caplog.text
    assert means_in(answer) == weighted_means(mse.run(from_lines(lines, study)), "constant")

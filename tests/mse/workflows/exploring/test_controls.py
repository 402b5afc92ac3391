"""Which parameters get a control, what the page may send for them, and the lines that say the same."""

import enum
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Annotated, Literal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mse
import procedures
from mse.engine.fitted import FittedStudy
from mse.engine.results.frame import describe
from mse.workflows.exploring.boundary import just_meeting
from mse.workflows.exploring.candidates import Declared
from mse.workflows.exploring.controls import span_around
from mse.workflows.exploring.explorer import finished
from mse.workflows.exploring.lines import expression
from tests import toy


class Mood(enum.Enum):
    BOLD = 1
    SHY = 2


@dataclass(frozen=True)
class Everything:
    inner: procedures.IndexTarget
    gain: "float" = 0.5
    years: Annotated[int, "years"] = 3
    cap: "float | None" = None
    strict: bool = False
    kind: Literal["mean", "last"] = "mean"
    mood: Mood = Mood.SHY
    series: str = "survey"
    fleet: str | None = None
    weights: tuple[float, ...] = (1, 2.5)
    lags: list[int] = field(default_factory=lambda: [1, 2])
    row: np.ndarray = field(default_factory=lambda: np.array([1, 2]))
    by_year: Mapping[int, float] = field(default_factory=lambda: {2012: 1.0, np.int64(2013): 2.0})
    ceiling: float = np.inf
    odd: "NotDefinedAnywhere" = 4  # noqa: F821
    path: str = "table.csv"
    smooth: object = np.mean
    long: tuple[float, ...] = (0.0,) * 100

    def __call__(self, seen):
        return mse.Advice(tac=1)


RULE = Everything(procedures.IndexTarget("cpue", target=2.0))


def declared(**rules):
    return Declared(FittedStudy.of(toy.study(procedures=rules)))


DECLARED = declared(all=RULE)
CONTROLS = DECLARED.rules["all"].controls


def changed(**values):
    return DECLARED.procedure(DECLARED.candidate({"rule": "all", "values": values}))


def test_each_kind_of_field_has_its_control():
    kinds = {
        "number": "inner.target inner.gain gain cap weights.0 weights.1 row.0 row.1 "
        "by_year.2012 by_year.2013 ceiling odd",
        "whole": "inner.years years lags.0 lags.1",
        "switch": "strict",
        "choice": "inner.series kind mood series fleet",
    }
    assert {key: each.kind for key, each in CONTROLS.items()} == {k: v for v in kinds for k in kinds[v].split()}
    assert DECLARED.rules["all"].fixed == ["path", "smooth", "long"]
    assert list(CONTROLS["fleet"].choices) == ["(none)", "north", "south"]
    assert [key for key, each in CONTROLS.items() if each.optional] == ["cap", "ceiling"]


def test_values_reach_the_rule_in_its_own_types():
    rule = changed(**{"inner.years": 5.0, "cap": 30, "mood": "BOLD", "fleet": "north", "row.1": 0.5, "odd": 6.0})
    assert rule.inner == procedures.IndexTarget("cpue", target=2.0, years=5) and type(rule.inner.years) is int
    assert (rule.cap, rule.mood, rule.fleet, rule.row.tolist(), repr(rule.odd)) == (
        30,
        Mood.BOLD,
        "north",
        [1, 0.5],
        "6",
    )
    assert changed(ceiling=None).ceiling == np.inf


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"path": "other.csv"}, "Unknown parameter 'path'"),
        ({"__class__": 1}, "Unknown parameter"),
        ({"series": "../secret"}, "Unknown choice of series"),
        ({"gain": "1 + 1"}, "must be a number"),
        ({"gain": None}, "must be a number"),
        ({"gain": True}, "must be a number"),
        ({"gain": float("nan")}, "must be a number"),
        ({"gain": 10**400}, "must be a number"),
        ({"years": 2.5}, "whole number"),
        ({"strict": 1}, "true or false"),
        ({"inner.target": -1}, "target must be a finite number, above 0"),
    ],
)
def test_other_values_are_refused(values, message):
    with pytest.raises(mse.InputError, match=message):
        changed(**values)


def test_an_unset_parameter_takes_its_scale_from_the_other_rules():
    rules = {cap: procedures.Limited(procedures.ConstantCatch(1), cap=cap) for cap in (None, 40_000)}
    assert declared(free=rules[None], capped=rules[40_000]).rules["free"].controls["cap"].span == (0, 80_000)
    assert declared(free=rules[None]).rules["free"].controls["cap"].span is None


def test_every_number_and_switch_of_a_built_in_rule_has_a_control():
    lengths = procedures.LengthIndicator(l_inf=60)
    inner = procedures.IcesAdviceRule(0.3, 100)
    for rule in (
        procedures.Rfb("survey", lengths, first_year=2011, k=0.2),
        procedures.FullAssessment(inner, f_ages=(2, 4)),
    ):
        controls = declared(rule=rule).rules["rule"].controls
        plain = [each.name for each in fields(rule) if isinstance(getattr(rule, each.name), int | float)]
        assert set(plain) < set(controls)
    assert {"rule.f_target", "rule.b_lim", "rule.shortcut.cv", "f_ages.1", "F_MSY"} < set(controls)


def sendable(control):
    if control.kind == "choice":
        return st.sampled_from(list(control.choices))
    return {"switch": st.booleans(), "whole": st.integers(1, 9), "number": st.floats(0.01, 1e9)}[control.kind]


@given(st.fixed_dictionaries({}, optional={key: sendable(each) for key, each in CONTROLS.items()}))
def test_the_saved_code_makes_the_rule_that_was_run(values):
    candidate, rule = DECLARED.candidate({"rule": "all", "values": values}), DECLARED.rules["all"]
    code = expression("rule", RULE, rule.changes(candidate.values))
    made, ran = eval(code, {"rule": RULE, "replace": replace, "numpy": np}), DECLARED.procedure(candidate)
    assert repr(made) == repr(ran) and describe(made) == describe(ran)


@given(st.floats(-1e12, 1e12).filter(lambda value: abs(value) > 1e-12) | st.just(0), st.booleans())
def test_a_slider_holds_its_value(value, whole):
    low, high = span_around(value := round(value) if whole else value, whole)
    assert low <= value <= high and low < high


def search(verdict, between, now=None, whole=False):
    def meets(value):
        yield {}
        return verdict(value)

    return finished(just_meeting(meets, between, now, whole))


@given(st.floats(1, 79_000))
def test_tuning_ends_on_the_side_that_meets(edge):
    assert search(lambda x: x <= edge, (0, 80_000)) == edge // 100 * 100
    assert search(lambda x: x >= edge, (0, 80_000)) == -(-edge // 100) * 100


def test_tuning_takes_the_near_edge_and_passes_over_refusals():
    assert [search(lambda x: 2.34 <= x <= 7.5, (0, 9), now) for now in (1, 8)] == [2.34, 7.5]
    assert search(lambda x: x >= 3, (1, 10), whole=True) == 3
    assert search(lambda x: x < 0.05 if x else None, (0, 1)) == 0.04
    assert search(lambda x: x > 0.96 if x < 1 else None, (0, 1)) == 0.97
    for verdict, message in [(True, "is met"), (False, "is missed"), (None, "no result")]:
        with pytest.raises(mse.InputError, match=message):
            search(lambda x, verdict=verdict: verdict if x > 0.3 else None, (0, 1))

"""Reference points that rest on the cap on F say so."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from operating_models import Recruitment
from operating_models.yield_curve import best_level
from procedures import NoFishing
from tests.operating_models.age_structured.plain_stock import per_recruit, project, specified

OLDEST = np.array([0, 0, 0, 0, 0, 1.0])  # the plus group does not grow, so its yield rises with F for ever


@given(st.floats(0.001, 4))
def test_the_top_of_a_curve_is_found_right_up_to_the_cap(top):
    assert best_level(lambda x, _: x * np.exp(-x / top), 3.0, 1)[0] == pytest.approx(min(top, 3), 1e-4)


@pytest.mark.parametrize(("equation", "cap"), [("baranov", "(3)"), ("harvest_rate", "(a harvest rate of 0.9)")])
def test_f_msy_on_the_cap_is_warned_of_in_the_fit_the_console_and_the_results(equation, cap, caplog):
    model = specified(Recruitment(1.0), 0.8, OLDEST, catch_equation=equation).condition()
    (warning,) = model.fit.warnings
    assert f"{cap}, so MSY, B_MSY and F_MSY are those of that cap" in warning
    assert model.stock.fit.warnings == (warning,)
    assert any("those of that cap" in str(text) for text in project(model, NoFishing()).attrs.values())
    assert warning in caplog.text


def test_a_top_just_under_the_cap_is_found_and_not_warned_of():
    grid = np.linspace(0.1, 1.5, 1401)
    top = grid[np.argmax([per_recruit(f)[1] for f in grid])]
    capped = replace(specified(Recruitment(1.0)).condition(), max_f=0.98 * top)
    assert len(capped.stock.fit.warnings) == 1
    model = replace(capped, max_f=1.03 * top, fit=capped.stock.fit)
    assert pytest.approx(top, abs=1e-3) == model.stock.reference.F_MSY
    assert not model.stock.fit.warnings


@pytest.mark.parametrize(("count", "kind", "other"), [(10, "warnings", "notes"), (1, "notes", "warnings")])
def test_draws_on_the_cap_are_counted(count, kind, other):
    model = specified(selectivity=OLDEST, depletion=0.8).condition()
    selectivity = np.where(np.arange(40)[:, None, None] < count, OLDEST, 1.0)
    curve = replace(model.recruitment, steepness=np.where(np.arange(40) < count, 1, 0.7))
    fit = replace(model, at_age=replace(model.at_age, selectivity=selectivity), recruitment=curve, draws=40).stock.fit
    assert f"in {count} of 40 parameter draws" in getattr(fit, kind)[-1]
    assert not any("cap" in text for text in getattr(fit, other))

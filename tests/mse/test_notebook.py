"""What a user meets at a prompt."""

import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import mse
from operating_models import load_model
from scenarios import bigeye, bluefin, squid
from tests import toy
from tests.released.surface import PACKAGES

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("package", PACKAGES)
def test_completion_finds_every_public_name(package):
    module = import_module(package)
    assert module.__all__
    assert set(module.__all__) <= set(dir(module))
    assert all(getattr(module, name) is not None for name in module.__all__)


def test_importing_the_packages_loads_no_library():
    code = "import sys, mse, operating_models, procedures; print(mse.__version__, 'numpy' in sys.modules)"
    version, loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert re.fullmatch(r"\d+\.\d+\.\d+", version)
    assert loaded == "False"


def test_a_module_under_its_released_name_is_the_very_same():
    from mse.errors import InputError
    from mse.simulation.orders import amount

    assert (InputError, amount) == (mse.InputError, import_module("mse.vocabulary.orders").amount)


@pytest.mark.parametrize("script", sorted((ROOT / "scenarios").rglob("*.py")), ids=lambda path: path.name)
def test_scenarios_use_public_names_only(script):
    internal = r"(?m)^\s*(?:from|import) (?:mse|operating_models|procedures)\.(?!statistics )\S+"
    assert re.findall(internal, script.read_text(encoding="utf-8")) == []


def short(value, *words):
    text = repr(value)
    assert len(text) < 1500, text
    assert [word for word in words if word not in text] == [], text


def test_studies_and_recipes_print_short_summaries_without_a_fit(monkeypatch):
    monkeypatch.setattr("operating_models.fitted.cached", None)
    short(bluefin.study(), "'bluefin'", "RC, S1, S2a, S2b", "CMP2_30000", "2014-2038", "1,000 replicates")
    short(bluefin.assessments()["S2a"], "AgeAssessment", "1950-2013", "purse_seine", "initial_ages: 4")
    short(squid.assessments()["2019"], "BaranovSeasons", "'posterior'")
    short(mse.Stressed(bigeye.specified()["base"], overage=0.2), "SpecifiedStock", "depletion: 0.43", "overage=0.2")
    short(toy.study(procedures={f"rule_{i}": lambda _: None for i in range(200)}), "and 192 more")


@pytest.mark.parametrize(
    ("kind", "B0"), [("age_structured", "1,000"), ("production", "40,000"), ("two_season", "28,6")]
)
def test_fitted_models_print_short_summaries(kind, B0):
    model = load_model(ROOT / "tests" / "fixtures" / f"{kind}_format_1.nc")
    short(model, "operating model", f"B0 {B0}", str(model.stock.data.years[-1]))
    short(model.stock, f"B0 {B0}")
    short(model.stock.fit, model.stock.fit.method)


def test_tuning_results_print_short_summaries():
    study = toy.study(objectives=[mse.Objective("risk_0.2", at_most=0.5)], replicates=5)
    short(mse.tune(study, "constant", "tac", (0, 100), statistic="mean_catch", target=40), "tac = 40", "fresh")
    short(mse.search(study, "constant", {"tac": (0, 100)}, generations=1), "tac = ", "risk_0.2 <= 0.5", "candidates")

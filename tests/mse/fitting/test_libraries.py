"""Computers for which JAX has no build."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from scenarios.templates.production.study import study

ROOT = Path(__file__).parents[3]
BLOCKER = """
import sys
class Absent:
    def find_spec(name, path, target=None):
        if name in {libraries}:
            raise ModuleNotFoundError(f"No module named {{name!r}}")
sys.meta_path.insert(0, Absent)
"""
FITTED = "from scenarios.templates.production.study import study; recipe = study().operating_models['base']\n"
ALL_BUT_FITTING = """
import mse, mse.cli.app, operating_models, procedures
from scenarios import bigeye, bluefin, squid
for package in (mse, mse.statistics, mse.plots, mse.report, mse.export, operating_models, procedures):
    [getattr(package, name) for name in package.__all__]
from operating_models import *
specified = SpecifiedStock(
    LifeHistory(range(1, 4), natural_mortality=0.3, maturity=[0, 1, 1], weight=[1, 2, 3]),
    recruitment=Recruitment(0.7), B0=1000, depletion=0.5, last_year=2025,
    selectivity={"trawl": Logistic(2, 0.5)}, indices={"survey": Index(sd=0.2)},
)
for model in (recipe, specified, load_model("tests/fixtures/age_structured_format_1.nc")):
    results = mse.run(mse.Study({"om": model}, {"closed": procedures.NoFishing()}, years=2), replicates=2, jobs=1)
    assert results.biomass.min() > 0
"""


def without(libraries, code, **environment):
    block = BLOCKER.format(libraries=libraries)
    command = [sys.executable, "-c", block + FITTED + code]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, env=os.environ | environment)


def test_cached_specified_and_imported_models_need_no_jax():
    study().operating_models["base"].condition()
    done = without(["jax", "jaxlib", "numpyro"], ALL_BUT_FITTING)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(("blocked", "named"), [("jax", "JAX"), ("jaxlib", "JAX"), ("numpyro", "NumPyro")])
def test_a_fit_names_the_library_that_it_lacks(blocked, named, tmp_path):
    code = "from dataclasses import replace; replace(recipe, uncertainty='posterior').condition()"
    done = without([blocked], code, MSE_CACHE=str(tmp_path))
    assert f"InputError: This fit needs {named}" in done.stderr

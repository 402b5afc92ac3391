"""Programs written against a release keep working. The scripts here are as it wrote them, and are never edited."""

import json
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mse
import scenarios
from tests.released import surface

HERE = Path(__file__).parent
RELEASES = [json.loads(path.read_text(encoding="utf-8")) for path in sorted(HERE.glob("*.json"))]
BUNDLED = Path(scenarios.__file__).parent


def accepts(now, then):
    """Whether every call that suited the parameters `then` still binds alike, with the same defaults."""
    by_name = {each.lstrip("*").partition("=")[0]: each for each in now}
    for position, old in enumerate(then):
        name, equals, default = old.lstrip("*").partition("=")
        new = by_name.pop(name, None)
        if new is None or (equals and new.partition("=")[1:] != (equals, default)):
            return False
        if not old.startswith("*") and (new.startswith("*") or now.index(new) != position):
            return False
    return all("=" in each or each.startswith(("**", "...")) for each in by_name.values())


@pytest.mark.parametrize(
    ("now", "expected"),
    [
        (["a", "b=1", "*c=2", "*d=3"], True),
        (["a=0", "b=1", "c=2"], True),
        (["b=1", "a", "*c=2"], False),
        (["a", "*b=1", "*c=2"], False),
        (["a", "b=2", "*c=2"], False),
        (["a", "b=1"], False),
        (["a", "b=1", "*c=2", "*d"], False),
    ],
)
def test_the_comparison_of_parameters(now, expected):
    assert accepts(now, ["a", "b=1", "*c=2"]) == expected


@pytest.mark.parametrize("release", RELEASES)
def test_every_name_and_argument_is_still_there(release):
    now = surface.names()
    assert [name for name in release["names"] if name not in now] == []
    assert {name: now[name] for name, then in release["names"].items() if then and not accepts(now[name], then)} == {}


@pytest.mark.parametrize("release", RELEASES)
def test_every_command_and_flag_is_still_there(release):
    for command, then in release["commands"].items():
        now = surface.commands()[command]
        for flag, (kind, count, required, default) in then.items():
            assert now[flag] in ([kind, count, required, default], [kind, count, False, default]), (command, flag)
        arguments = [[name for name, (kind, *_) in each.items() if kind == "argument"] for each in (then, now)]
        assert arguments[0] == arguments[1]
        assert not [flag for flag, (_, _, required, _) in now.items() if required and flag not in then]


@pytest.mark.parametrize("model", ["production", "age", "length"])
def test_the_starters_run(model):
    study = runpy.run_path(str(HERE / "scripts" / "templates" / f"{model}.py"))["study"](BUNDLED / "templates" / model)
    catch = mse.run(study, replicates=4).catch
    assert catch.sel(procedure="no_fishing").max() == 0 < catch.drop_sel(procedure="no_fishing").min()


@pytest.mark.parametrize("kind", ["ss3", "ices"])
def test_imported_studies_run_on_their_stored_models(kind):
    study = runpy.run_path(str(HERE / "scripts" / "imports" / kind / "study.py"))["study"]()
    results = mse.run(study, replicates=4)
    assert (
        results.catch.sel(procedure="recent_catch", year=results.year[0]) == study.procedures["recent_catch"].tac
    ).all()


RUN_THE_COPIES = """
import importlib, sys, mse

search = mse.search
mse.search = lambda *given, **options: search(*given, **options | {"generations": 1, "replicates": 50})

for name in sys.argv[1:]:
    script = importlib.import_module(f"scenarios.{name}")
    assert "copied" in script.__file__
    if name == "bluefin_tuned":  # this short search must not be kept as the real one
        script.cached = lambda fit, cached=script.cached, **settings: cached(fit, **settings | {"inputs": "short"})
    study = script.study()
    if name in ("squid_2006", "squid_2010"):  # their fits take minutes, and are the same in kind as squid's
        continue
    assert mse.run(study, replicates=2, trajectories=False).performance.notnull().all(), name
"""


def test_copies_of_the_scenarios_run(tmp_path):
    copied = shutil.copytree(HERE / "scripts" / "scenarios", tmp_path / "copied" / "scenarios")
    shutil.copytree(BUNDLED / "data", copied / "data")
    names = [path.stem for path in sorted(copied.glob("[a-z]*.py"))]
    command = [sys.executable, "-c", RUN_THE_COPIES, *names]
    done = subprocess.run(command, cwd=copied.parent, capture_output=True, encoding="utf-8")
    assert (done.returncode, len(names)) == (0, 9), done.stderr

"""Stored work is reused if nothing has changed, and never after an edit, however the user's code is put together."""

import importlib
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import mse
from mse.fitting.cache import cached
from mse.workflows.running import reuse
from mse.workflows.running.checkpoints import Checkpoints
from mse.workflows.running.task import Work
from tests import toy

HEAD = """
import collections, dataclasses, enum, functools, importlib, os, pathlib, types, typing, weakref
import numpy as np, pandas as pd, mse, procedures
"""
# Each form defines `tac()`, and each VALUE in it, in helper.py, in tac.txt and in the environment is edited.
FORMS = {
    "constant": "def tac(): return VALUE",
    "global": "X = VALUE\ndef tac(): return X",
    "default": "def tac(x=VALUE): return x",
    "closure": "tac = (lambda x: lambda: x)(VALUE)",
    "partial": "tac = functools.partial(min, 99, VALUE)",
    "function attribute": "def tac(): return tac.x\ntac.x = VALUE",
    "class attribute": "class A: x = VALUE\nclass B(A): pass\ndef tac(): return B.x",
    "metaclass": "class M(type):\n def __call__(cls): return VALUE\nclass tac(metaclass=M): pass",
    "static call": "class A:\n @staticmethod\n def __call__(): return VALUE\ntac = A()",
    "slots": "class A:\n __slots__ = ['x']\na = A(); a.x = VALUE\ndef tac(): return a.x",
    "kept from pickle": "class A:\n def __getstate__(s): return {}\na = A(); a.x = VALUE\ndef tac(): return a.x",
    "beside the fields": "@dataclasses.dataclass\nclass A: pass\na = A(); a.x = VALUE\ndef tac(): return a.x",
    "subclass of a rule": "class A(procedures.ConstantCatch): pass\na = A(1); a.x = VALUE\ndef tac(): return a.x",
    "named tuple": "class A(typing.NamedTuple):\n x: int\n def __call__(s): return VALUE\ntac = A(1)",
    "subclass of dict": "class A(dict):\n def __missing__(s, key): return VALUE\na = A()\ndef tac(): return a[0]",
    "subclass of float": "class A(float):\n def __call__(s): return VALUE\ntac = A(1)",
    "defaultdict": "T = collections.defaultdict(lambda: VALUE)\ndef tac(): return T[0]",
    "enum in a set": "class E(enum.Enum): A = 1; B = VALUE\nS = set(E)\ndef tac(): return max(e.value for e in S)",
    "namespace": "N = types.SimpleNamespace(x=VALUE)\ndef tac(): return N.x",
    "data frame": "T = pd.DataFrame({'x': [VALUE]})\ndef tac(): return T.x[0]",
    "mask": "T = np.ma.masked_greater([5, 15], VALUE, copy=True); T.fill_value = 15\ndef tac(): return T.sum()",
    "weak reference": "def f(): return VALUE\nR = weakref.ref(f)\ndef tac(): return R()()",
    "lru_cache": "@functools.cache\ndef tac(): return VALUE",
    "cached property": "class A:\n @functools.cached_property\n def x(s): return VALUE\na = A()\ndef tac(): return a.x",
    "wraps a library's": "@functools.wraps(np.mean)\ndef tac(): return VALUE",
    "wrapper": "class A:\n def __call__(s): return s.x\ntac = functools.wraps(lambda: 0)(A()); tac.x = VALUE",
    "dispatch": "f = functools.singledispatch(lambda x: 0)\nf.register(int, lambda x: VALUE)\ndef tac(): return f(1)",
    "ufunc": "f = np.frompyfunc(lambda x: VALUE, 1, 1)\ndef tac(): return f(1)",
    "vectorize": "f = np.vectorize(lambda x: VALUE)\ndef tac(): return f(1)",
    "eval": "X = VALUE\ndef tac(): return eval('1 * X')",
    "globals": "X = VALUE\ndef tac(): return globals()['X']",
    "module": "import helper\ndef tac(): return helper.tac()",
    "import in a function": "def tac():\n from helper import tac\n return tac()",
    "import by name": "def tac(): return importlib.import_module('helper').tac()",
    "import by a name worked out": "def tac(): return importlib.import_module('HELPER'.lower()).tac()",
    "environment": "def tac(): return float(os.environ['MY_TAC'])",
    "file": "def tac(): return float(pathlib.Path('tac.txt').read_text())",
    "file through NumPy": "def tac(): return np.loadtxt('tac.txt')",
    "file through pandas": "def tac(): return pd.read_csv('tac.txt', header=None)[0][0]",
    "file read once": "@functools.cache\ndef tac(): return np.loadtxt('tac.txt')",
    "notes kept": "NOTES = []\ndef tac(): NOTES.append(1); return VALUE",
}
# The edit touches only the last replicate, which no recomputed sample holds.
RARE = """
def rule(seen):
    tacs = np.full(len(seen.last_advice), 5.0)
    tacs[-1] = tac()
    return mse.Advice(tac=np.where(np.arange(len(tacs)) == REPLICATES - 1, tacs, 5.0))
"""
REPLICATES = reuse.REPLICATES_CHECKED + 1
OMS = {"a": toy.Logistic(), "b": toy.Logistic(r=0.3)}


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Gives the study of a form, as a new process would find it with this value."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def start(form, value):
        Path("helper.py").write_text(f"def tac(): return {value}")
        Path("tac.txt").write_text(str(value))
        monkeypatch.setenv("MY_TAC", str(value))
        sys.modules.pop("helper", None)
        importlib.invalidate_caches()
        reuse._first_keys.clear()
        names = {"__name__": "__main__", "REPLICATES": REPLICATES}
        exec(HEAD + form.replace("VALUE", str(value)) + RARE, names)
        return study(names["rule"])

    yield start
    sys.modules.pop("helper", None)


@pytest.fixture
def blocks_run(monkeypatch):
    done, run = [], Work.run
    monkeypatch.setattr(Work, "run", lambda work, task: done.append(task) or run(work, task))
    return done


def study(rule, **changes):
    settings = {"years": 2, "replicates": REPLICATES, "statistics": mse.statistics.standard()[:1]}
    return replace(mse.Study(OMS, {"rule": rule}, **settings), **changes)


def interrupt(study, folder):
    """Leaves the block of the first OM."""
    save = Checkpoints.save

    def failing(self, task, arrays):
        if task[0]:
            raise KeyboardInterrupt
        save(self, task, arrays)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Checkpoints, "save", failing)
        mse.run(study, out=folder)


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_an_edit_that_touches_one_replicate_is_seen_and_no_edit_is_not(start, blocks_run, form):
    first = start(form, 10)
    for same in (first, first):
        mse.run(same, out="out").close()
    mse.run(start(form, 10), out="out").close()
    assert len(blocks_run) == 2
    with pytest.raises(mse.InputError, match="other data, settings or code"):
        mse.run(start(form, 20), out="out")


@pytest.mark.parametrize("form", ["constant", "file", "file read once", "import by a name worked out", "notes kept"])
def test_blocks_are_resumed_only_if_nothing_was_edited(start, blocks_run, form):
    first = start(FORMS[form], 10)
    interrupt(first, "same")
    blocks_run.clear()
    mse.run(first, out="same").close()
    assert blocks_run == [(1, 0)]
    interrupt(start(FORMS[form], 10), "edited")
    with mse.run(start(FORMS[form], 20), out="edited") as results:
        assert (results.advice.isel(replicate=-1) == 20).all()


def hidden():
    """A setting that neither a fingerprint nor a watch on files can find."""
    return float(os.environ["my_tac".upper()])


class HiddenStock(toy.Logistic):
    def start(self, block):
        biomass, *rest = super().start(block)
        return biomass + hidden(), *rest


HIDDEN = {
    "rule": study(lambda seen: mse.Advice(tac=hidden())),
    "OM": study(toy.ConstantCatch(5), operating_models={"a": HiddenStock(), "b": toy.Logistic()}),
    "statistic": study(
        toy.ConstantCatch(5),
        statistics=[mse.Statistic("s", lambda run: run.catch[:, 0] * hidden(), "Scaled.", "higher")],
    ),
    "last of many rules": study(
        toy.ConstantCatch(5),
        procedures={f"c{i}": toy.ConstantCatch(i) for i in range(33)} | {"z": lambda seen: mse.Advice(tac=hidden())},
    ),
}


@pytest.mark.parametrize("study", HIDDEN.values(), ids=HIDDEN)
def test_a_hidden_change_is_found_by_running_some_replicates_again(tmp_path, monkeypatch, study):
    monkeypatch.setenv("MY_TAC", "10")
    mse.run(study, out=tmp_path / "done", trajectories=True).close()
    interrupt(study, tmp_path / "half")
    monkeypatch.setenv("MY_TAC", "10.1")
    with pytest.raises(mse.InputError, match="now gives other numbers"):
        mse.run(study, out=tmp_path / "done")
    with mse.run(study, out=tmp_path / "half") as results:
        xr.testing.assert_equal(results, mse.run(study))


def test_a_hidden_change_of_weights_is_found(tmp_path, monkeypatch):
    weighted = study(toy.ConstantCatch(5), weights=lambda stocks: {"a": 1, "b": hidden()})
    monkeypatch.setenv("MY_TAC", "10")
    mse.run(weighted, out=tmp_path).close()
    monkeypatch.setenv("MY_TAC", "20")
    with pytest.raises(mse.InputError, match="other weights"):
        mse.run(weighted, out=tmp_path)


def test_a_patched_built_in_rule_is_seen(tmp_path, monkeypatch):
    mse.run(study(toy.ConstantCatch(5)), out=tmp_path).close()
    monkeypatch.setattr(toy.ConstantCatch, "__call__", lambda self, seen: mse.Advice(tac=6))
    with pytest.raises(mse.InputError, match=r"or code\. "):
        mse.run(study(toy.ConstantCatch(5)), out=tmp_path)


@pytest.mark.parametrize("random", [False, True])
def test_a_rule_that_a_sample_cannot_repeat_is_still_reused(tmp_path, blocks_run, caplog, random):
    def rule(seen):
        return mse.Advice(tac=np.random.default_rng().random() if random else len(seen.last_advice) / 10)

    for _ in range(2):
        mse.run(study(rule), out=tmp_path).close()
    assert len(blocks_run) == 2
    assert ("cannot be checked" in caplog.text) == random


def test_a_rule_that_failed_is_tried_again(tmp_path, monkeypatch):
    flaky = study(lambda seen: mse.Advice(tac=hidden()))
    monkeypatch.setattr(reuse, "first_difference", lambda *_: None)  # as if it had failed in a rare replicate
    monkeypatch.delenv("MY_TAC", raising=False)
    with pytest.raises(mse.ProcedureError) as raised:
        mse.run(flaky, out=tmp_path / "done")
    raised.value.results.close()
    interrupt(flaky, tmp_path / "half")
    monkeypatch.setenv("MY_TAC", "10")
    for folder in ("done", "half"):
        with mse.run(flaky, out=tmp_path / folder) as results:
            assert (results.advice == 10).all()


def test_blocks_of_another_fit_are_not_resumed(tmp_path, monkeypatch, blocks_run):
    class Recipe:
        data = toy.DATA

        def condition(self, checks):
            return toy.Logistic(K=100 * hidden())

    refitted = study(toy.ConstantCatch(5), operating_models={"a": Recipe(), "b": Recipe()})
    monkeypatch.setattr(reuse, "first_difference", lambda *_: None)  # as for a built-in assessment
    monkeypatch.setenv("MY_TAC", "10")
    interrupt(refitted, tmp_path)
    monkeypatch.setenv("MY_TAC", "11")
    blocks_run.clear()
    mse.run(refitted, out=tmp_path).close()
    assert blocks_run == [(0, 0), (1, 0)]


@pytest.mark.parametrize("part", ["source_fingerprint", "versions"])
def test_results_of_another_release_are_not_reused(tmp_path, monkeypatch, part):
    mse.run(study(toy.ConstantCatch(5)), out=tmp_path).close()
    monkeypatch.setattr(reuse, part, lambda *_: "later")
    with pytest.raises(mse.InputError, match="other data, settings or code"):
        mse.run(study(toy.ConstantCatch(5)), out=tmp_path)


def test_a_rule_s_own_log_is_no_input(start, blocks_run):
    form = "def tac():\n with open('log', 'a') as log: log.write('x')\n return bool(pathlib.Path('log').read_text())"
    for _ in range(2):
        mse.run(start(form, 10), out="out").close()
    assert len(blocks_run) == 2


def test_a_new_process_reuses_results_until_a_worker_s_file_changes(tmp_path, cli, toy_script):
    preamble = """
        import numpy as np
        def rule(seen):
            import my_stock
            return mse.Advice(tac=np.loadtxt("tac.txt") if seen.year > 2011 else my_stock.DATA.catch.max())
    """
    words = ["run", toy_script("procedures={'rule': rule}", preamble), "--no-report", "--jobs", 2]
    (tmp_path / "tac.txt").write_text("10")
    cli(*words)
    assert "Reusing" in cli(*words).stderr
    (tmp_path / "tac.txt").write_text("20")
    assert "tac.txt has changed" in cli(*words, code=2).stderr


@pytest.mark.parametrize("copied", [0, 10**8])
def test_a_notebook_s_cell_can_be_run_again_while_its_results_are_open(tmp_path, toy_script, copied):
    toy_script()
    cell = "results = mse.run(my_stock.study(), out='out'); kept.append(results.catch.sel(procedure='constant'))\n"
    program = (
        f"import mse.support.netcdf, my_stock; mse.support.netcdf.MOST_BYTES_COPIED = {copied}; kept = []\n" + cell * 3
    )
    program += "print(*(each.max().item() for each in kept))"
    assert subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path).split() == [b"70.0"] * 3


def test_a_tuning_with_other_numbers_is_not_overwritten(tmp_path, cli, toy_script):
    preamble = """
        import dataclasses, numpy as np
        @dataclasses.dataclass
        class Rule:
            tac: float = 1
            def __call__(self, seen):
                return mse.Advice(tac=self.tac * np.loadtxt("scale.txt"))
    """
    words = ["tune", toy_script("procedures={'r': Rule()}, years=2", preamble), "--out", ".", "--procedure", "r"]
    words += ["--parameter", "tac", "--between", 1, 50, "--target", 20]
    (tmp_path / "scale.txt").write_text("1")
    cli(*words)
    first = (tmp_path / "tuning.json").read_text()
    cli(*words)
    (tmp_path / "scale.txt").write_text("2")
    assert "holds another tuning" in cli(*words, code=2).stderr
    assert (tmp_path / "tuning.json").read_text() == first


def test_a_cached_fit_follows_its_files_its_settings_and_its_checksum(tmp_path, monkeypatch):
    monkeypatch.setenv("MSE_CACHE", str(tmp_path))
    table, fits = tmp_path / "weight.txt", []

    def weight():
        return np.loadtxt(table, ndmin=1)

    def fit(times):
        names = {"cached": cached, "weight": weight, "fits": fits}
        return eval(f"cached(lambda: fits.append(1) or weight() * {times}, inputs=weight, code=[], title='')", names)

    table.write_text("3")
    assert [fit(1), fit(1), fit(2), len(fits)] == [3, 3, 6, 2]
    table.write_text("4")
    assert fit(1) == 4
    for path in tmp_path.rglob("*.pickle"):
        path.write_bytes(path.read_bytes().replace(np.float64(4).tobytes(), np.float64(8).tobytes()))
    assert fit(1) == 4

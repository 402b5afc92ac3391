import subprocess
import sys

import pandas as pd
import pytest


def test_list_and_help_load_no_heavy_library():
    program = """
import sys
from mse.cli.app import app
for words in (["list"], ["--help"]):
    app(words, standalone_mode=False)
assert not {"numpy", "pandas", "jax", "numba", "matplotlib", "xarray"} & set(sys.modules)
"""
    listed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert all(f"{name}  " in listed for name in ("bluefin", "bluefin_tuned", "squid_2006", "bigeye"))


def test_a_script_runs_itself_with_the_flags_of_run(tmp_path, toy_script):
    script = toy_script("procedures={'=1+1 [red]': lambda seen: mse.Advice(tac=float('nan'))}")
    words = [sys.executable, script, "--replicates", "7", "--jobs", "2", "--statistics-only", "--no-report"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, encoding="utf-8", errors="replace", check=True)
    assert "=1+1 [red]" in done.stdout
    assert "invalid_advice" in done.stdout
    assert "Simulating" in done.stderr
    table = pd.read_csv(tmp_path / "results/mine/statistics.csv")
    assert (set(table.procedure), set(table.replicates)) == ({"'=1+1 [red]"}, {7})


def test_a_rule_that_raises_gives_its_traceback_and_exit_1(cli, tmp_path, toy_script):
    script = toy_script("procedures={'bad': lambda seen: {}['x'], 'good': my_stock.ConstantCatch(5)}")
    done = cli("run", script, "--no-report", code=1)
    assert "KeyError: 'x'" in done.stderr
    assert pd.read_csv(tmp_path / "results/mine/statistics.csv").query("procedure == 'good'")["mean"].notna().all()


@pytest.mark.parametrize(
    ("changes", "preamble", "message"),
    [
        ("", "x = (", "mine.py, line 3: '(' was never closed"),
        ("", "import nothing_of_the_kind", "mine.py, line 3: ModuleNotFoundError"),
        (
            "procedures={'p': rule}",
            "rule = lambda seen: seen.index('larva')",
            "mine.py, line 3: Procedure 'p': Unknown index 'larva'",
        ),
    ],
)
def test_mistakes_in_a_script_give_file_and_line(cli, toy_script, changes, preamble, message):
    assert message in cli("run", toy_script(changes, preamble), code=2).stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run", "blufin"], "Did you mean 'bluefin'"),
        (["run", "bluefin", "--replicates", 0], "replicates must be"),
        (["run", "bluefin", "--data", "nowhere"], "nowhere does not exist"),
        (["condition", "bluefin", "--data", "."], "no table called catch"),
        (["tune", "bluefin", "--procedure", "CMP1_nocap"], "Give --parameter"),
        (["new", "here", "--model", "size"], "Unknown model 'size'"),
    ],
)
def test_mistakes_on_the_command_line(cli, tmp_path, words, message):
    assert message in cli(*words, code=2).stderr
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize("model", ["age", "length"])
def test_a_new_study_runs_as_it_is(cli, tmp_path, model):
    cli("new", "stock", "--model", model)
    assert "already holds" in cli("new", "stock", code=2).stderr
    assert "WARNING" not in cli("run", "stock/study.py", "--replicates", 20, "--no-report").stderr
    assert pd.read_csv(tmp_path / "results/stock/statistics.csv")["mean"].notna().all()


def test_what_was_read_is_printed_once_and_so_are_the_data_of_oms_without_tables(cli, tmp_path, toy_script):
    (tmp_path / "table.csv").write_text("year,catch,tac,cpue\n2001,5,9,1\n2002,6,9,2\n")
    script = toy_script(preamble="for _ in range(2): mse.read_fishery('table.csv')")
    printed = cli("run", script, "--replicates", 4, "--no-report").stderr
    for line in ("catches of 2001-2002, by fleet: catch", "cpue (2 in 2001-2002)", "'tac' (a quota)", "north, south"):
        assert printed.count(line) == 1

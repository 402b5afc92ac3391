"""Real processes, really killed."""

import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil
import pytest
import xarray as xr

import mse
from mse.vocabulary.block import BLOCK_SIZE
from tests import toy

REPLICATES = 6 * BLOCK_SIZE
# Each block takes a numbered ticket. The first goes through, and the rest wait at the gate. With just one block
# finished, joblib holds a task that it has read ahead and not yet sent, which a restart must not run twice.
GATED = """
    import itertools, os, pathlib, sys, time
    def take_ticket(folder):
        for number in itertools.count(1):
            try:
                (folder / f"ticket-{{number}}").mkdir()
            except FileExistsError:
                continue
            (folder / f"ticket-{{number}}" / str(os.getpid())).touch()
            return number
    def gated(seen):
        folder = pathlib.Path({folder!r})
        if seen.year == 2012 and seen.replicates > 1 and take_ticket(folder) > 1:
            assert "jax" not in sys.modules
            while not (folder / "open").exists():
                time.sleep(0.02)
        return mse.Advice(tac=100 * seen.mean("survey", 2))
"""


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return found


@contextmanager
def running(folder, *words, log="log.txt"):
    with (folder / log).open("a") as output:
        process = psutil.Popen(
            [sys.executable, "-m", *map(str, words)], cwd=folder, stdout=output, stderr=subprocess.STDOUT
        )
        try:
            yield process
        finally:
            with suppress(psutil.NoSuchProcess):
                for each in [*process.children(recursive=True), process]:
                    each.kill()
            process.wait()


@pytest.fixture
def words(tmp_path, toy_script):
    script = toy_script("procedures={'rule': gated}", GATED.format(folder=str(tmp_path)))
    return ["run", script, "--replicates", REPLICATES, "--out", "out", "--no-report"]


def held_worker(folder):
    """The process number of a worker at the gate, once one block is saved and both workers are waiting."""
    wait_for(lambda: list(folder.rglob("*.npz")))
    return int(wait_for(lambda: list(folder.glob("ticket-3/*")))[0].name)


def check_identical(folder):
    rule = {"rule": lambda seen: mse.Advice(tac=100 * seen.mean("survey", 2))}
    expected = mse.run(toy.study(procedures=rule), replicates=REPLICATES, jobs=1)
    with mse.open_results(folder / "out") as results:
        xr.testing.assert_equal(toy.without_words(results), toy.without_words(expected))


def test_resume_after_kill_gives_identical_numbers(tmp_path, cli, words):
    with running(tmp_path, "mse", *words, "--jobs", 2) as process:
        held_worker(tmp_path)
        assert "Another run" in cli(*words, code=2).stderr
        process.kill()
    assert not (tmp_path / "out/results.nc").exists()
    (tmp_path / "open").touch()
    assert "Resuming" in cli(*words).stderr
    check_identical(tmp_path)


def test_a_dead_worker_costs_only_its_blocks(tmp_path, words):
    with running(tmp_path, "mse", *words, "--jobs", 2) as process:
        psutil.Process(held_worker(tmp_path)).kill()
        (tmp_path / "open").touch()
        assert process.wait(180) == 0, (tmp_path / "log.txt").read_text()
    assert "A worker died" in (tmp_path / "log.txt").read_text(encoding="utf-8")
    check_identical(tmp_path)


def test_dask_with_a_worker_killed_gives_identical_numbers(tmp_path, words):
    distributed = pytest.importorskip("distributed")
    elsewhere = tmp_path / "elsewhere"  # the workers cannot import the user's script or modules
    elsewhere.mkdir()
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        address = cluster.scheduler_address
        worker = [
            "distributed.cli.dask_worker",
            address,
            "--nthreads",
            1,
            "--no-nanny",
            "--no-dashboard",
            "--host",
            "127.0.0.1",
        ]
        with running(elsewhere, *worker), running(elsewhere, *worker):
            wait_for(lambda: len(cluster.scheduler.workers) == 2)
            with running(tmp_path, "mse", *words, "--scheduler", address) as process:
                psutil.Process(held_worker(tmp_path)).kill()
                (tmp_path / "open").touch()
                assert process.wait(180) == 0, (tmp_path / "log.txt").read_text()
            assert len(cluster.scheduler.workers) == 1
    check_identical(tmp_path)


def test_pool_workers_use_one_thread_each():
    def rule(seen):
        import os

        return mse.Advice(
            tac=sum(int(os.environ.get(f"{name}_NUM_THREADS", 9)) for name in ("OMP", "OPENBLAS", "NUMBA"))
        )

    assert (mse.run(toy.study(procedures={"rule": rule}), jobs=2).advice == 3).all()


CRASHING = """
    import os, signal
    def crashing(seen):
        if seen.year == {year}:
            {how}
        return mse.Advice(tac=1)
    rules = dict(sound=my_stock.ConstantCatch(1), unsound=crashing)
"""


@pytest.mark.parametrize(
    ("jobs", "year", "how"),
    [(2, 2012, "os.kill(os.getpid(), signal.SIGSEGV)"), (1, 2012, "os._exit(1)"), (1, 2011, "os._exit(1)")],
)
def test_a_rule_that_ends_its_process_is_named(cli, toy_script, jobs, year, how):
    script = toy_script("procedures=rules", CRASHING.format(year=year, how=how))
    error = cli("run", script, "--jobs", jobs, code=1).stderr
    assert "while running procedure 'unsound'" in error
    assert "Finished work is kept" in error
    assert "Traceback" not in error


def test_a_rule_that_raises_outside_exception_fails_alone():
    def rule(seen):
        raise GeneratorExit

    with pytest.raises(mse.ProcedureError, match=r"(?s)'odd' failed.*GeneratorExit") as raised:
        mse.run(toy.study(procedures={"odd": rule, "sound": toy.ConstantCatch(5)}))
    assert (raised.value.results.catch.sel(procedure="sound") == 5).all()


def test_a_lost_scheduler_gets_a_plain_message_and_costs_no_finished_block(tmp_path, cli, words):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None)
    address = cluster.scheduler_address
    worker = ["distributed.cli.dask_worker", address, "--nthreads", 1, "--no-nanny", "--no-dashboard"]
    with (
        cluster,
        running(tmp_path, *worker, "--host", "127.0.0.1"),
        running(tmp_path, "mse", *words, "--scheduler", address, log="run.txt") as process,
    ):
        wait_for(lambda: list(tmp_path.rglob("*.npz")))
        cluster.close()
        assert process.wait(180) == 1
    said = (tmp_path / "run.txt").read_text(encoding="utf-8")
    assert f"scheduler at {address} was lost" in said
    assert "Traceback" not in said
    (tmp_path / "open").touch()
    assert "Resuming" in cli(*words).stderr
    check_identical(tmp_path)

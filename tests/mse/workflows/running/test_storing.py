import errno
import json
import os
import shutil
import subprocess
from dataclasses import replace
from types import SimpleNamespace

import netCDF4
import numpy as np
import pytest
import xarray as xr
from filelock import FileLock

import mse
from mse.vocabulary.block import BLOCK_SIZE
from mse.workflows.running.checkpoints import Checkpoints
from mse.workflows.running.task import Work
from procedures import ConstantCatch
from tests import toy

STUDY = toy.study(
    replicates=2 * BLOCK_SIZE + 5,
    years=3,
    statistics=[*mse.statistics.standard(), mse.statistics.highest_yearly_risk(0.5)],
)


@pytest.fixture
def blocks_run(monkeypatch):
    done, run = [], Work.run
    monkeypatch.setattr(Work, "run", lambda work, task: done.append(task) or run(work, task))
    return done


def stop_after_four_blocks(folder, monkeypatch, error, study=STUDY, **settings):
    save = Checkpoints.save

    def failing(self, task, arrays):
        if task == (1, 1):
            raise error
        save(self, task, arrays)

    with monkeypatch.context() as patch, pytest.raises(type(error)):
        patch.setattr(Checkpoints, "save", failing)
        mse.run(study, out=folder, jobs=1, **settings)


def test_the_file_holds_what_memory_does_in_the_documented_form(tmp_path):
    mse.run(STUDY, out=tmp_path).close()
    with xr.open_dataset(tmp_path / "results.nc") as stored:
        xr.testing.assert_equal(stored, mse.run(STUDY))
        assert stored["index"].dims == ("om", "procedure", "replicate", "year", "series")
        assert stored.history_biomass.dims == ("om", "history_year")
        assert (stored.format_version, stored.seed, stored.year.dtype.kind) == (1, 1, "i")
        assert json.loads(stored.settings)["procedures"]["constant"] == {"type": "ConstantCatch", "tac": 70}
    with netCDF4.Dataset(tmp_path / "results.nc") as file:
        assert not file.groups
        assert all(each.units and each.long_name for each in file.variables.values())
    assert {each.name for each in tmp_path.iterdir()} - {".lock"} == {"results.nc", "statistics.csv"}


def test_a_study_with_only_yearly_statistics_is_stored_whole(tmp_path):
    study = toy.study(statistics=[mse.statistics.highest_yearly_risk(0.5)])
    with mse.run(study, out=tmp_path) as stored:
        xr.testing.assert_equal(stored, mse.run(study))


def test_r_reads_the_file(tmp_path):
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", "library(ncdf4)"], capture_output=True).returncode
    ):
        pytest.skip("R with ncdf4 is not installed")
    with mse.run(toy.study(), out=tmp_path) as results:
        expected = results.biomass[1, 0, 2, 3].item()
    program = 'f <- ncdf4::nc_open("results.nc"); cat(f$dim$om$vals[2], ncdf4::ncvar_get(f, "biomass")[4, 3, 1, 2])'
    label, value = subprocess.check_output(["Rscript", "-e", program], cwd=tmp_path, text=True).split()
    assert (label, float(value)) == ("slow", pytest.approx(expected, rel=1e-6))


def test_finished_results_are_reused_and_never_replaced_unasked(tmp_path, blocks_run):
    mse.run(toy.study(), out=tmp_path).close()
    original = (tmp_path / "results.nc").read_bytes()
    mse.run(toy.study(), out=tmp_path, jobs=2).close()
    assert len(blocks_run) == 2
    for other in ({"seed": 2}, {"replicates": 51}, {"trajectories": False}):
        with pytest.raises(mse.InputError, match="--overwrite"):
            mse.run(toy.study(), out=tmp_path, **other)
    assert (tmp_path / "results.nc").read_bytes() == original
    with mse.run(toy.study(), out=tmp_path, seed=2, overwrite=True) as results:
        assert results.seed == 2


@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left on device")])
def test_an_interrupted_run_goes_on_and_redoes_a_damaged_block(tmp_path, monkeypatch, blocks_run, error):
    stop_after_four_blocks(tmp_path, monkeypatch, error)
    assert not (tmp_path / "results.nc").exists()
    damaged = next(tmp_path.rglob("0-1.npz"))
    content = bytearray(damaged.read_bytes())
    content[len(content) // 2] ^= 1
    damaged.write_bytes(content)
    blocks_run.clear()
    with mse.run(STUDY, out=tmp_path, jobs=1) as resumed:
        assert blocks_run == [(0, 1), (1, 1), (0, 2), (1, 2)]
        xr.testing.assert_equal(resumed, mse.run(STUDY))


def test_a_run_goes_on_after_the_system_refuses_a_write(tmp_path, cli, toy_script):
    pytest.importorskip("resource", reason="a limit on the size of files needs POSIX")
    # A block's file takes 3 MB and results.nc 31 MB, so the write fails inside netCDF, part of the way through.
    limit = """
        import os, resource
        if os.path.exists("limited"):
            resource.setrlimit(resource.RLIMIT_FSIZE, (10**7, 10**7))
    """
    words = ["run", toy_script("years=2", limit), "--replicates", 6 * BLOCK_SIZE, "--out", "out", "--no-report"]
    (tmp_path / "limited").touch()
    refused = cli(*words, code=1).stderr
    assert "Is the disk full?" in refused
    assert "Traceback" not in refused
    assert not list(tmp_path.glob("out/*results.nc*"))
    (tmp_path / "limited").unlink()
    assert "Resuming" in cli(*words).stderr
    with mse.open_results(tmp_path / "out") as resumed:
        xr.testing.assert_equal(resumed, mse.run(toy.study(years=2), replicates=6 * BLOCK_SIZE))


def test_blocks_of_another_run_are_never_mixed_in(tmp_path, monkeypatch):
    stop_after_four_blocks(tmp_path, monkeypatch, KeyboardInterrupt())
    changed = replace(STUDY, procedures={**STUDY.procedures, "constant": ConstantCatch(71)})
    with mse.run(changed, out=tmp_path) as results:
        xr.testing.assert_equal(results, mse.run(changed))


def test_old_results_survive_an_interrupted_overwrite(tmp_path, monkeypatch):
    mse.run(toy.study(), out=tmp_path).close()
    original = (tmp_path / "results.nc").read_bytes()
    stop_after_four_blocks(tmp_path, monkeypatch, KeyboardInterrupt(), overwrite=True)
    assert (tmp_path / "results.nc").read_bytes() == original


def test_a_folder_in_use_and_a_small_disk_are_refused_early(tmp_path, monkeypatch, blocks_run):
    with FileLock(tmp_path / ".lock"), pytest.raises(mse.InputError, match="Another run is writing"):
        mse.run(STUDY, out=tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10**6))
    with pytest.raises(mse.InputError, match="MB of disk"):
        mse.run(STUDY, out=tmp_path)
    assert not blocks_run


def test_results_too_large_for_memory_are_refused_early(monkeypatch, blocks_run):
    monkeypatch.setattr(os, "sysconf", lambda _: 1000, raising=False)
    with pytest.raises(mse.InputError, match="out=FOLDER"):
        mse.run(STUDY)
    assert not blocks_run


def test_what_a_killed_run_left_half_written_is_removed(tmp_path):
    (tmp_path / ".results.nc.123.part").touch()
    mse.run(toy.study(), out=tmp_path).close()
    assert not list(tmp_path.glob("*.part"))


def test_foreign_and_newer_files_are_refused(tmp_path):
    results = mse.run(toy.study())
    results.assign_attrs(format_version=2).to_netcdf(tmp_path / "newer.nc")
    results[["B0"]].to_netcdf(tmp_path / "foreign.nc")
    (tmp_path / "cut.nc").write_bytes((tmp_path / "newer.nc").read_bytes()[:5000])
    for name, message in {
        "newer": "has format 2",
        "foreign": "not the results",
        "cut": "cannot be read",
        "absent": "does not exist",
    }.items():
        with pytest.raises(mse.InputError, match=message):
            mse.open_results(tmp_path / f"{name}.nc")


@pytest.mark.parametrize("kind", ["values", "a whole chunk", "a label", "values after an edit"])
def test_damaged_results_are_refused_by_every_reader(tmp_path, kind):
    study = toy.study(procedures={"steady": ConstantCatch(12.5)}, years=1)
    mse.run(study, out=tmp_path).close()
    path, values = tmp_path / "results.nc", np.full(50, 12.5).tobytes()
    if kind == "values after an edit":
        with netCDF4.Dataset(path, "a") as file:
            file.remark = "mine"
        mse.open_results(path).close()
    content = path.read_bytes()
    chunk = content[content.index(values) :][: len(values) + 4]  # zeros pass netCDF's own checksum
    old, new = {"a whole chunk": (chunk, bytes(len(chunk))), "a label": (b"north", b"nOrth")}.get(
        kind, (values, bytes(len(values)))
    )
    path.write_bytes(content.replace(old, new))
    for read in (
        lambda: mse.run(study, out=tmp_path),
        lambda: mse.report.write_report(tmp_path),
        lambda: mse.export.export_results(tmp_path, "csv"),
    ):
        with pytest.raises(mse.InputError, match="damaged"):
            read()

"""What Windows refuses, mocked."""

import os
from pathlib import Path

import netCDF4
import psutil
import pytest
import xarray as xr

import mse
from mse.support import files, netcdf
from mse.workflows.running.task import Work
from operating_models import load_model, save_model
from procedures import ConstantCatch
from tests import toy

FIXTURES = Path(__file__).parents[3] / "fixtures"


def run(tac, out, **options):
    return mse.run(toy.study(procedures={"rule": ConstantCatch(tac)}, years=2), out=out, **options)


@pytest.fixture
def held(monkeypatch):
    """The names of files that Excel has open. Those, and any that this process has open, cannot be moved or removed."""
    names = set()

    def guarded(operation):
        def attempt(*paths, **options):
            ours = {each.path for each in psutil.Process().open_files()}
            for path in paths:
                if Path(path).name in names or os.path.realpath(path) in ours:
                    raise PermissionError(13, "Access is denied", str(path))
            return operation(*paths, **options)

        return attempt

    monkeypatch.setattr(os, "replace", guarded(os.replace))
    monkeypatch.setattr(os, "unlink", guarded(os.unlink))
    monkeypatch.setattr(files, "_PAUSES", ())
    return names


@pytest.mark.parametrize("copied", [0, 10**8])
def test_results_and_models_live_in_accented_folders(tmp_path, monkeypatch, copied):
    monkeypatch.setattr(netcdf, "MOST_BYTES_COPIED", copied)
    real = netCDF4.Dataset

    class AsOnWindows:  # not a subclass, whose instances netCDF4 cannot free
        def __new__(cls, name, *arguments, **options):
            if not str(name).isascii():
                raise PermissionError(13, "Permission denied", str(name))
            return real(name, *arguments, **options)

    folder, here, expected = tmp_path / "José" / "漁業", Path.cwd(), run(10, None)
    monkeypatch.setattr(netCDF4, "Dataset", AsOnWindows)
    for _ in range(2):
        with run(10, folder) as results:
            xr.testing.assert_equal(results, expected)
    with mse.open_results((folder / "results.nc").rename(folder / "résultats.nc")) as results:
        xr.testing.assert_equal(results, expected)
    model = load_model(next(FIXTURES.rglob("*production*.nc")))
    save_model(model, folder / "modèle.nc")
    assert load_model(folder / "modèle.nc").stock.biomass.tolist() == model.stock.biomass.tolist()
    assert Path.cwd() == here


def test_a_notebook_s_earlier_dataset_outlives_an_overwrite(tmp_path, held):
    first = run(10, tmp_path)
    catch = first.catch
    with run(20, tmp_path, overwrite=True) as second:
        assert (catch.mean(), first.advice.mean(), second.catch.mean()) == (10, 10, 20)


def test_a_dataset_never_shows_the_numbers_of_a_later_run(tmp_path, held, monkeypatch):
    monkeypatch.setattr(netcdf, "MOST_BYTES_COPIED", 0)
    first = run(10, tmp_path)
    run(20, tmp_path, overwrite=True).close()
    with pytest.raises(mse.InputError, match="has been replaced"):
        first.catch.mean()


def test_results_are_reused_while_their_table_is_open(tmp_path, held):
    run(10, tmp_path).close()
    held.add("statistics.csv")
    with run(10, tmp_path) as results:
        assert results.catch.mean() == 10


@pytest.mark.parametrize("name", ["statistics.csv", "report.html", "results.nc"])
def test_a_file_held_open_is_named_before_any_work(tmp_path, held, monkeypatch, name):
    run(10, tmp_path).close()
    (tmp_path / "report.html").touch()
    held.add(name)
    monkeypatch.setattr(Work, "run", lambda *_: pytest.fail("The run began."))
    with pytest.raises(mse.InputError, match=f"{name} cannot be replaced"):
        run(20, tmp_path, overwrite=True)


def test_a_file_opened_during_the_run_loses_no_work_and_leaves_no_old_report(tmp_path, held, monkeypatch):
    run(10, tmp_path).close()
    (tmp_path / "report.html").touch()
    simulate = Work.run
    monkeypatch.setattr(Work, "run", lambda work, task: held.add("statistics.csv") or simulate(work, task))
    with pytest.raises(PermissionError, match=r"statistics\.csv cannot be replaced"):
        run(20, tmp_path, overwrite=True)
    with mse.open_results(tmp_path) as results:
        assert results.catch.mean() == 10
    held.clear()
    monkeypatch.setattr(Work, "run", lambda *_: pytest.fail("A block was run again."))
    with run(20, tmp_path, overwrite=True) as results:
        assert results.catch.mean() == 20
    assert not (tmp_path / "report.html").exists()

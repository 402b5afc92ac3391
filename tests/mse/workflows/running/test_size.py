import gzip
import itertools
import tracemalloc

import numpy as np
import pytest
import xarray as xr

import mse
from mse.engine.results import layout
from mse.support import netcdf
from mse.vocabulary.block import BLOCK_SIZE
from mse.workflows.running.task import Work
from operating_models.importers.text import read_lines
from procedures import ConstantCatch
from tests import toy


def erratic(seen):
    return mse.Advice(tac=np.where(seen.mean("survey", 1) < 0.5, np.nan, 900.0))


def test_rules_run_in_groups_give_the_same_results(tmp_path, monkeypatch):
    rules = {"a": ConstantCatch(10), "b": ConstantCatch(700), "broken": lambda seen: 1 / 0, "c": erratic}
    statistics = [*mse.statistics.standard()[:2], mse.statistics.highest_yearly_risk(0.5)]
    rules["d"] = ConstantCatch(30)
    study = toy.study(procedures=rules, replicates=BLOCK_SIZE + 3, years=3, statistics=statistics)

    def results(**options):
        with pytest.raises(mse.ProcedureError) as raised:
            mse.run(study, jobs=1, **options)
        assert list(raised.value.failures) == ["broken"]
        return raised.value.results

    together, sizes, run = results(), [], Work.run

    def counted(work, task):
        arrays = run(work, task)
        sizes.append(len(arrays["catch"]))
        return arrays

    monkeypatch.setattr(Work, "run", counted)
    monkeypatch.setattr(layout, "PART_BYTES", 3_500_000)
    xr.testing.assert_equal(results(), together)
    assert sizes == [2, 2, 2, 2, 1, 1] * 2
    with results(out=tmp_path) as stored:
        xr.testing.assert_equal(stored, together)


def test_memory_does_not_grow_with_the_rules(tmp_path, monkeypatch):
    monkeypatch.setattr(layout, "PART_BYTES", 1_000_000)
    monkeypatch.setattr(netcdf, "MOST_BYTES_COPIED", 0)
    rules = {f"c{i}": ConstantCatch(i) for i in range(20)}
    study = toy.study(procedures=rules, replicates=6000, years=8, statistics=mse.statistics.standard()[:1])
    mse.run(toy.study(), out=tmp_path / "imports").close()
    tracemalloc.start()
    try:
        mse.run(study, out=tmp_path, jobs=1).close()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < (tmp_path / "results.nc").stat().st_size / 3


@pytest.mark.parametrize(
    "factors", [{"r": itertools.count()}, {"r": range(10**18)}, {f"f{i}": [0, 1] for i in range(64)}]
)
def test_a_huge_grid_is_refused_before_any_om_is_made(factors):
    with pytest.raises(mse.InputError, match="past the limit of 10,000 OMs"):
        mse.grid(lambda **_: pytest.fail("An OM was made."), factors)


def test_a_grid_may_reach_its_limit_and_needs_a_weight_for_each_level():
    assert len(mse.grid(dict, {"a": iter(range(100)), "b": range(100)})[0]) == 10_000
    with pytest.raises(mse.InputError, match="a weight for each"):
        mse.grid(dict, {"a": [1, 2]}, {"a": itertools.repeat(1)})


@pytest.mark.parametrize(("megabytes", "message"), [(30, "unpacks past the limit of 20 MB"), (6, "5,000,000 lines")])
def test_gzip_that_unpacks_out_of_all_proportion_is_refused(tmp_path, megabytes, message):
    (tmp_path / "Report.sso.gz").write_bytes(gzip.compress(b"\n" * 10**6) * megabytes)
    with pytest.raises(mse.InputError, match=message):
        read_lines(tmp_path / "Report.sso.gz", 10**9)

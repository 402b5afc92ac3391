"""North Sea cod with its assessment in the loop. It needs ICES's data, which are not shipped."""

import os
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from time import perf_counter

import mse
from benchmarks import floor
from benchmarks.timing import fastest
from mse.vocabulary.block import BLOCK_SIZE
from tests.procedures.ices.cod_in_loop import COD, cod_study

REPLICATES = 256
UNIT_REPLICATES = 4 * BLOCK_SIZE  # as in the benchmark of the loop


def cod_in_loop() -> Iterator[str]:
    """The study that `mse import ices --fit` writes for cod, x 20 years."""
    if not COD.is_dir():
        yield f"skipped: {COD} is absent"
        return
    with tempfile.TemporaryDirectory() as scratch:
        study = cod_study(scratch)
    alone, bluefin = replace(study, procedures={"full": study.procedures["full_assessment"]}), floor.bluefin_rules()
    ours, unit = fastest(
        partial(mse.run, alone, replicates=REPLICATES, jobs=1, trajectories=False),
        partial(mse.run, bluefin, replicates=UNIT_REPLICATES, jobs=1, trajectories=False),
        rounds=3,
    )
    ours /= REPLICATES * study.years
    unit /= len(bluefin.operating_models) * len(bluefin.procedures) * UNIT_REPLICATES * bluefin.years
    yield f"a refit with its forecast, sampling and the loop: {1000 * ours:.2f} ms on one core"
    yield f"  that is {ours / unit:,.0f} replicate-years of the bluefin loop, at {1e9 * unit:.0f} ns each"
    for jobs in sorted({1, os.cpu_count() or 1}):
        began = perf_counter()
        failed = mse.run(study, jobs=jobs).flagged_years.sel(flag="estimator_failed").sum().item()
        seconds, rules = perf_counter() - began, len(study.procedures)
        yield f"{rules} rules x {study.replicates:,}, --jobs {jobs}: {seconds:.1f} s; {failed:.0f} fits failed"

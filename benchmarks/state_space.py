"""The state-space assessment on one core. It needs SAM's reference fits, which are not shipped."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from time import process_time
from timeit import repeat

import numpy as np
from threadpoolctl import threadpool_limits

import mse
from benchmarks import floor
from mse.fitting.state_space.fit import fit
from mse.fitting.state_space.refit import refit
from mse.vocabulary.block import BLOCK_SIZE
from tests.state_space import futures, read_case

CASES = Path(__file__).parents[2] / "shared" / "external" / "sam"
REPLICATES, YEARS, COLD_FITS = 256, 20, 8


def _cpu_seconds(run: Callable[[], object]) -> float:
    with threadpool_limits(1):
        return min(repeat(run, timer=process_time, repeat=3, number=1))


def warm_refits() -> Iterator[str]:
    """20 years of warm refits x 256 replicates, in CPU time and in replicate-years of the bluefin loop."""
    if not CASES.is_dir():
        yield f"skipped: {CASES} is absent"
        return
    study = floor.bluefin_rules()
    loop = partial(mse.run, study, replicates=4 * BLOCK_SIZE, jobs=1, trajectories=False)
    unit = _cpu_seconds(loop) / (len(study.operating_models) * len(study.procedures) * 4 * BLOCK_SIZE * study.years)
    yield f"bluefin loop: {1e9 * unit:.0f} ns a replicate-year"
    for case in ("nscod_default", "nscod_test", "nsher_default"):
        data, configuration = read_case(CASES / case)
        start = fit(data, configuration)
        after, warm, seconds, refits = futures(start, REPLICATES, YEARS), start.warm, 0.0, []
        for years in range(1, YEARS + 1):
            batch, began = after(years), process_time()
            refits.append(refit(batch, configuration, warm, last=3))
            seconds, warm = seconds + process_time() - began, refits[-1].warm
        each, cold = seconds / (REPLICATES * YEARS), _cpu_seconds(partial(fit, data, configuration))
        colds = [fit(batch.replicate(i), configuration).spawning_biomass.estimate[-3:] for i in range(COLD_FITS)]
        gap = np.abs(refits[-1].spawning_biomass[:COLD_FITS] / colds - 1).max()
        gradients, failed = np.mean([[one.gradients, one.failed] for one in refits], axis=(0, 2))
        yield f"{case}: {1000 * each:.2f} ms a refit, or {each / unit:,.0f} replicate-years; cold {cold:.2f} s"
        yield f"  {gradients:.1f} gradients, {failed:.2%} failed, last SSBs within {gap:.3%} of {COLD_FITS} cold fits"

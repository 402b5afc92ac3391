"""The least time that the kernel's arithmetic could take: its count of multiply-adds over one core's peak rate.

`python -m benchmarks.floor` prints the count. It needs a process of its own, for it alters how kernels compile.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numba
import numpy as np
from llvmlite import ir

import mse
from benchmarks.timing import fastest


def bluefin_rules() -> mse.Study:
    """The study that is timed and counted."""
    from scenarios import bluefin

    study = bluefin.study().conditioned()
    rules = {label: rule for label, rule in study.procedures.items() if label.startswith("CMP")}
    return replace(study, procedures=rules, statistics=mse.statistics.standard())


def multiply_adds() -> float:
    """For each replicate-year of that study. A lone multiplication counts as one; sums and divisions do not count."""
    with tempfile.TemporaryDirectory() as empty:
        environment = os.environ | {"NUMBA_CACHE_DIR": empty}
        return float(subprocess.check_output([sys.executable, "-m", "benchmarks.floor"], env=environment))


def peak_rate() -> float:
    """Multiply-adds a second, in independent chains that stay in registers. Processors differ in how many suit."""
    from mse.support.lanes import WIDTH, load, multiply_add, store

    @numba.njit
    def three(values: Any, steps: int, x: float) -> None:
        a, b, c = load(values, 0), load(values, 1), load(values, 2)
        for _ in range(steps):
            a, b, c = multiply_add(a, x, x), multiply_add(b, x, x), multiply_add(c, x, x)
        store(a + b + c, values, 0)

    @numba.njit
    def six(values: Any, steps: int, x: float) -> None:
        a, b, c = load(values, 0), load(values, 1), load(values, 2)
        d, e, f = load(values, 3), load(values, 4), load(values, 5)
        for _ in range(steps // 2):
            a, b, c = multiply_add(a, x, x), multiply_add(b, x, x), multiply_add(c, x, x)
            d, e, f = multiply_add(d, x, x), multiply_add(e, x, x), multiply_add(f, x, x)
        store(a + b + c + d + e + f, values, 0)

    steps = 20_000_000
    seconds = fastest(*(partial(chains, np.ones((6, WIDTH)), steps, 0.5) for chains in (three, six)))
    return 3 * WIDTH * steps / min(seconds)


def _count() -> float:
    """Compile the kernel so that each vector multiplication also adds its width to a tally, and run the study."""
    tally, whole = np.zeros(1, np.int64), ir.IntType(64)

    def counted(emit: Callable[..., Any], multiplies: Callable[[Any], bool]) -> Callable[..., Any]:
        def both(builder: Any, first: Any, *given: Any, **options: Any) -> Any:
            result = emit(builder, first, *given, **options)
            if isinstance(result.type, ir.VectorType) and multiplies(first):
                address = builder.inttoptr(whole(tally.ctypes.data), whole.as_pointer())
                builder.store(builder.add(builder.load(address), whole(result.type.count)), address)
            return result

        return both

    ir.IRBuilder.fmul = counted(ir.IRBuilder.fmul, lambda _: True)
    ir.IRBuilder.call = counted(ir.IRBuilder.call, lambda function: "fmuladd" in function.name)
    study, replicates = bluefin_rules(), 8192
    mse.run(study, replicates=replicates, jobs=1, trajectories=False)
    return tally[0] / (len(study.operating_models) * len(study.procedures) * replicates * study.years)


if __name__ == "__main__":
    print(_count())

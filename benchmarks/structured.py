"""The structure of ICCAT's bluefin MSE on one core."""

import multiprocessing
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil
import xarray as xr

import mse
from benchmarks.timing import fastest
from operating_models import from_arrays
from tests.operating_models.structured import iccat, made_up
from tests.oracle import TOLERANCE
from tests.structured_oracle import Oracle

REAL = Path(__file__).parents[2] / "shared" / "external" / "iccat_bluefin"
REPLICATES, YEARS = 1000, 40
Quotas = dict[str, dict[str, float]]


def _made_up() -> tuple[xr.Dataset, Quotas]:
    """As in ICCAT's, each area has about three fleets at work in a quarter, and fish spawn and age in the second."""
    sizes = {"stock": 2, "group": 1, "sex": 1, "age": 35, "season": 4, "area": 7, "fleet": 22, "index": 14}
    arrays = made_up.structure(1, busy=0.1, **sizes).drop_vars(["spawning_time", "index_time", "index_stock"])
    second = arrays.season.values[1]
    arrays = arrays.assign(ageing_season=second, spawning_season=second, curve="beverton_holt", recruitment_lag=1)
    arrays["recruit_share"] = arrays.recruit_share.sum("season")
    halves = zip(("East", "West"), np.split(arrays.fleet.values, 2), strict=True)
    return arrays, {name: dict.fromkeys(fleets.tolist(), 1 / len(fleets)) for name, fleets in halves}


def _case() -> tuple[xr.Dataset, Quotas, dict[str, float]]:
    if REAL.is_dir():
        return *iccat.arguments(*iccat.read(REAL, 25)), {"East": 40_570.0, "West": 2_726.0}
    return *_made_up(), {"East": 1000.0, "West": 100.0}


def _study(arrays: xr.Dataset, quotas: Quotas, tacs: dict[str, float]) -> mse.Study:
    om = from_arrays(arrays, quotas=quotas, max_f=iccat.MAX_F)
    return mse.Study({"om": om}, {"constant": lambda seen: mse.Advice(tac=tacs)}, years=YEARS, replicates=REPLICATES)


def _run_with_trajectories() -> None:
    mse.run(_study(*_case()), jobs=1)


def _peak_memory() -> float:
    """The most GB that a fresh process holds while it builds the OM and runs it."""
    process = multiprocessing.get_context("spawn").Process(target=_run_with_trajectories)
    process.start()
    watched, peak = psutil.Process(process.pid), 0
    while process.is_alive():
        peak = max(peak, watched.memory_info().rss)
        time.sleep(0.02)
    if process.exitcode:
        raise RuntimeError("The run whose memory was being measured failed.")
    return peak / 1e9


def iccat_loop() -> Iterator[str]:
    """2 stocks x 35 ages x 7 areas x 4 quarters, 1,000 replicates x 40 years under two TACs, against plain NumPy."""
    arrays, quotas, tacs = _case()
    yield "ICCAT's model 25" if REAL.is_dir() else "made-up arrays of that shape, as ICCAT's files are absent"
    study, oracle = _study(arrays, quotas, tacs), Oracle(arrays, max_f=iccat.MAX_F, tolerance=TOLERANCE)
    block = mse.Block(mse.Stressed(study.operating_models["om"]), study.projected_years, REPLICATES, study.seed)
    by_fleet = [sum(tacs[name] * quotas[name].get(fleet, 0) for name in quotas) for fleet in arrays.fleet.values]
    order, ends = {"tac": np.outer(by_fleet, np.ones(REPLICATES))}, {}

    def compiled() -> None:
        results = mse.run(study, jobs=1, trajectories=False)
        ends["ours"] = results.performance.sel(statistic="final_biomass_total").values.ravel()

    def plain_numpy() -> None:
        outcomes = oracle.project(lambda _: order, oracle.deviations(block.normal))
        ends["oracle"] = outcomes["biomass"][-1].sum(axis=0)

    compiled()
    ours, numpy = fastest(compiled, plain_numpy, rounds=2)
    yield f"{ours:.2f} s, or {1e6 * ours / (REPLICATES * YEARS):.0f} microseconds a replicate-year"
    yield f"NumPy oracle: {numpy:.1f} s, so the loop is {numpy / ours:.1f} times as fast"
    yield f"their final biomasses differ by at most {np.abs(ends['ours'] / ends['oracle'] - 1).max():.0e}"
    yield f"peak memory, with trajectories: {_peak_memory():.2f} GB"

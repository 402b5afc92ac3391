"""What lengths cost in the loop."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import xarray as xr

import mse
from benchmarks.timing import fastest
from mse.vocabulary.block import BLOCK_SIZE
from procedures import IndexRatio
from scenarios.templates.data_limited import study as starter


def _run(study: mse.Study, rule: str, replicates: int = BLOCK_SIZE) -> xr.Dataset:
    alone = replace(study, procedures={rule: study.procedures[rule]})
    return mse.run(alone, replicates=replicates, jobs=1, trajectories=False)


def length_rules() -> Iterator[str]:
    """The stock of the data-limited starter x 30 years, with 500 lengths sampled a year, statistics only."""
    base = starter.study()
    rules = {**base.procedures, "index": IndexRatio("survey")}
    with_past = starter.stock(starter.histories(1.2, 2.5))
    stocks = {
        "from an equilibrium": replace(with_past, past_f=None, depletion=0.3, random_past=False),
        "after 40 years of each replicate's own past": with_past,
    }
    for start, stock in stocks.items():
        study = replace(base, operating_models={"om": stock}, procedures=rules).conditioned()
        contenders = [partial(_run, study, rule) for rule in ("index", "rfb", "chr")]
        bare, index, rfb, chr_ = fastest(partial(_run, replace(study, monitoring=()), "index"), *contenders, rounds=3)
        yield f"{start}: an index rule takes {1e9 * index / (BLOCK_SIZE * study.years):.0f} ns a replicate-year"
        yield f"  that is {index / bare:.2f} times its time in a study that has no lengths"
        yield f"  rfb takes {rfb / index:.1f} times as long, and chr {chr_ / index:.1f} times"
    kept = []
    (seconds,) = fastest(lambda: kept.append(_run(study, "lbspr", 1000)), rounds=2)
    fits, failed = 1000 * study.years, kept[0].flagged_years.sel(flag="estimator_failed").item()
    yield f"LB-SPR: {1000 * seconds / fits:.2f} ms a fit, sampling and the loop included"
    yield f"  {failed / fits:.2%} of {fits:,} fits failed"

"""What lengths cost in the loop."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import mse
from benchmarks.timing import fastest
from mse.vocabulary.block import BLOCK_SIZE
from procedures import IndexRatio
from scenarios.templates.data_limited import study as starter


def length_rules() -> Iterator[str]:
    """One stock of the data-limited starter x 30 years, with 500 lengths sampled a year, statistics only."""
    study = starter.study()
    study = replace(study, operating_models={"overfished": study.operating_models["overfished"]}).conditioned()
    rules = {"index": IndexRatio("survey")} | {name: study.procedures[name] for name in ("rfb", "chr", "lbspr")}

    def run(name: str, **changes: object) -> object:
        alone = replace(study, procedures={name: rules[name]}, **changes)  # type: ignore[arg-type]
        return mse.run(alone, replicates=BLOCK_SIZE, jobs=1, trajectories=False)

    bare, index, rfb, chr_ = fastest(
        partial(run, "index", monitoring=()), *(partial(run, name) for name in ("index", "rfb", "chr"))
    )
    yield f"an index rule: {1e9 * index / (BLOCK_SIZE * study.years):.0f} ns a replicate-year, its past included"
    yield f"that is {index / bare:.2f} times its time in a study that has no lengths"
    yield f"rfb takes {rfb / index:.1f} times as long, and chr {chr_ / index:.1f} times"
    kept = []
    (seconds,) = fastest(lambda: kept.append(run("lbspr")), rounds=2)
    fits, failed = BLOCK_SIZE * study.years, kept[0].flagged_years.sel(flag="estimator_failed").item()
    yield f"LB-SPR: {1000 * seconds / fits:.2f} ms a fit, sampling and the loop included"
    yield f"{failed / fits:.2%} of {fits:,} fits failed"

"""The closed loop on one core."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import mse
from benchmarks import floor
from benchmarks.timing import fastest
from mse.vocabulary.block import BLOCK_SIZE
from procedures import ProductionModelRule
from scenarios import bluefin, squid
from tests import oracle


def _run(study: mse.Study, replicates: int) -> object:
    return mse.run(study, replicates=replicates, jobs=1, trajectories=False)


def bluefin_loop() -> Iterator[str]:
    """4 OMs x 5 CMPs x 25 years, statistics only, against plain NumPy and against the processor's peak."""
    study, blocks = floor.bluefin_rules(), 4
    rules = study.procedures

    def plain_numpy() -> None:
        for model in study.operating_models.values():
            for number in range(blocks):
                noise = oracle.draw(
                    model, mse.Block(mse.Stressed(model), study.projected_years, BLOCK_SIZE, 1, number).normal
                )
                for rule in rules.values():
                    oracle.statistics(oracle.project(model, rule, study.agreed_tacs, noise), model.data.catch[-1].sum())

    ours, numpy = fastest(partial(_run, study, blocks * BLOCK_SIZE), plain_numpy)
    count = 4 * len(rules) * blocks * BLOCK_SIZE * study.years
    ours, numpy = 1e9 * ours / count, 1e9 * numpy / count
    yield f"{ours:.0f} ns a replicate-year, or {1000 / ours:.2f} million a second"
    yield f"NumPy oracle: {numpy:.0f} ns, so the loop is {numpy / ours:.1f} times as fast"
    work, rate = floor.multiply_adds(), floor.peak_rate() / 1e9
    yield f"floor: {work:.0f} multiply-adds at a peak of {rate:.1f} a ns take {work / rate:.1f} ns"
    yield f"the loop takes {ours * rate / work:.1f} times the floor"


def squid_loop() -> Iterator[str]:
    """OM 2019* x 10 efforts x 10 years, statistics only."""
    study = replace(squid.study(), operating_models={"2019*": squid.assessments()["2019*"]}).conditioned()
    (seconds,) = fastest(partial(_run, study, 10 * BLOCK_SIZE), rounds=3)
    yield f"{1e9 * seconds / (10 * BLOCK_SIZE * len(study.procedures) * study.years):.0f} ns a replicate-year"


def tuning() -> Iterator[str]:
    """One parameter over 4 OMs x 1,000 replicates, confirmation included, in runs of that rule."""
    study = bluefin.study().conditioned()
    cases = [
        ("constant_15000", "tac", (0, 60_000), "final_depletion", 0.5),
        ("CMP1_nocap", "rho_up", (0, 0.2), "mean_catch", 35_000),
        ("constant_15000", "tac", (0, 60_000), "risk_0.2", 0.1),
    ]
    for label, parameter, between, statistic, target in cases:
        tune = partial(mse.tune, study, label, parameter, between, statistic=statistic, target=target, jobs=1)
        found = tune()
        one, whole = fastest(partial(_run, replace(study, procedures={label: found.rule}), 1000), tune, rounds=3)
        case = f"{parameter} to {statistic} = {target:g}"
        yield f"{case}: {len(found.trials) + 1} simulations in {whole:.1f} s, the time of {whole / one:.1f} runs"


def model_based() -> Iterator[str]:
    """A production model fitted in every replicate and year: RC x 1,000 replicates x 25 years."""
    rule = ProductionModelRule(["jpll_nea", "larval"], index_sd=0.7)
    study = replace(
        bluefin.study(),
        operating_models={"RC": bluefin.assessments()["RC"]},
        procedures={"model": rule},
        agreed_tacs={},
    )
    study, kept = study.conditioned(), []
    _run(study, 1)
    (seconds,) = fastest(lambda: kept.append(_run(study, 1000)), rounds=1)
    failed = kept[0].flagged_years.sel(flag="estimator_failed").item()
    yield f"{seconds:.1f} s for 25,000 fits, of which {failed / 25_000:.1%} failed"

"""How slow a procedure is, and so how finely its replicates are split among tasks. No result depends on it."""

import math
import warnings
from collections.abc import Mapping

from mse.engine.fitted import FittedStudy
from mse.engine.simulation.conduct import Conduct, Pace
from mse.engine.simulation.loop import Loop
from mse.engine.simulation.manager import RuleRaised
from mse.vocabulary.block import BLOCK_SIZE

FEW = 16  # replicates, in a trial
SLOW = 2.5e-4  # seconds, for one replicate in one call
RETRIES = 4
PART_SECONDS = 1.5
LOOP_SECONDS = 2e-3  # about what a year of the loop costs, however few the replicates
OVERHEAD = 0.1  # the most of a part's time that should go on what does not grow with its size


def pace_of(fitted: FittedStudy, label: str, trials: Mapping[str, Conduct]) -> Pace | None:
    """None unless it is slow. `trials` are by OM, of `FEW` replicates as far as the first advice."""
    study = fitted.study
    if not trials:
        return None
    om = max(trials, key=lambda each: (trials[each].stated_seconds, trials[each].call_seconds))
    each, fixed = trials[om].stated_seconds, 0.0
    if not each and trials[om].call_seconds > min(FEW, study.replicates) * SLOW and study.replicates > 1:
        each, fixed = _timed(fitted, om, label)
    if each < SLOW:
        return None
    seconds = each * len(study.advice_years(fitted.stocks[om].data))
    size = max(PART_SECONDS / seconds, (fixed + LOOP_SECONDS) / each / OVERHEAD, 1)
    return Pace(seconds, min(2 ** round(math.log2(size)), BLOCK_SIZE))


def _timed(fitted: FittedStudy, om: str, label: str) -> tuple[float, float]:
    """The seconds of a call for each replicate, and those that it takes in any case. Zero if it barely grows."""
    study, few = fitted.study, min(FEW, fitted.study.replicates)

    def seconds(size: int) -> float:
        with warnings.catch_warnings(action="ignore"):
            return Loop(fitted, om, 0, size).run(study.procedures[label], len(study.agreed_tacs) + 1)[1].call_seconds

    try:
        one, several = seconds(1), seconds(few)
        for _ in range(RETRIES * (several < 0.1)):  # so short a time may be mostly a pause of the machine's
            one, several = min(one, seconds(1)), min(several, seconds(few))
    except RuleRaised:
        return 0.0, 0.0
    each = (several - one) / (few - 1)
    return (each, max(one - each, 0)) if several > 1.5 * one else (0.0, 0.0)

"""Tuning one parameter until a statistic meets a target."""

import itertools
import logging
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from mse.analysis.summary import mean_with_error
from mse.engine.study import Study
from mse.support.display import summary
from mse.support.errors import InputError, require_number
from mse.support.numerals import with_error
from mse.vocabulary.observations import Procedure
from mse.workflows.tuning.parameters import with_parameters
from mse.workflows.tuning.trials import Trials

CLOSE_ENOUGH = 0.1  # of a Monte Carlo standard error: closer than that is only noise
SCAN = 9
log = logging.getLogger("mse")


@dataclass(frozen=True)
class Tuning:
    """`rule` has `parameter` at `value`.

    reached, error: the statistic's mean and its standard error on the replicates used for tuning.
    confirmed, confirmed_error: the same on fresh ones. trials: each (value, mean) tried, in order.
    """

    rule: Procedure
    parameter: str
    value: float
    statistic: str
    target: float
    reached: float
    error: float
    confirmed: float
    confirmed_error: float
    replicates: int
    seed: int
    confirmation_seed: int
    trials: tuple[tuple[float, float], ...]

    def __repr__(self) -> str:
        lines = [
            f"tuning replicates: {with_error(self.reached, self.error)}",
            f"fresh replicates: {with_error(self.confirmed, self.confirmed_error)}",
            f"{len(self.trials)} trials of {self.replicates:,} replicates; the tuned rule is .rule",
        ]
        return summary(f"Tuning: {self.parameter} = {self.value:.6g} for {self.statistic} = {self.target:g}", lines)


def tune(
    study: Study,
    procedure: str,
    parameter: str,
    between: tuple[float, float],
    *,
    statistic: str,
    target: float,
    om: str | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
) -> Tuning:
    """The value `between` two limits at which the statistic's mean, weighted over OMs or in one `om`, is `target`.

    If the limits do not straddle the target, values between them are scanned and the lowest crossing is
    taken. If there is none, `InputError` gives the range that was reached.

    The result has the tuned `rule` and its parameter's `value`; the mean `reached` and its `error`; and the same on
    fresh replicates, as `confirmed` and `confirmed_error`.
    """
    require_number("target", target)
    trials = Trials(study, procedure, {parameter: between}, statistic, om, (), replicates, seed, jobs)
    statistic = trials.statistic.name
    tried: dict[float, tuple[float, float]] = {}

    def performance(value: float, fresh: bool = False) -> tuple[float, float]:
        results = trials.run([with_parameters(trials.rule, {parameter: value})], fresh)
        return mean_with_error(results, "0", statistic, om)

    def miss(value: float) -> float:
        if value not in tried:
            tried[value] = performance(value)
            log.info("%s = %.6g gives %s = %.6g", parameter, value, statistic, tried[value][0])
        mean, error = tried[value]
        if np.isnan(mean):
            raise InputError(f"{statistic} is undefined for some replicates at {parameter} = {value:g}.")
        near = max(CLOSE_ENOUGH * np.nan_to_num(error), 1e-7 * abs(target))
        return 0.0 if abs(mean - target) <= near else mean - target

    low, high = map(float, between)
    spans = itertools.chain([(low, high)], itertools.pairwise(np.linspace(low, high, SCAN).tolist()))
    bracket = next((span for span in spans if miss(span[0]) * miss(span[1]) <= 0), None)
    if bracket is None:
        means = [mean for mean, _ in tried.values()]
        raise InputError(
            f"The target of {target:g} is unreachable: at {SCAN} values of {parameter} from {low:g} to {high:g}, "
            f"the reachable range of {statistic} is {min(means):.6g} to {max(means):.6g}."
        )
    brentq(miss, *bracket, xtol=1e-6 * (high - low), maxiter=60, disp=False)
    value = min(tried, key=lambda each: abs(tried[each][0] - target))
    reached, error = tried[value]
    if abs(reached - target) > max(2 * np.nan_to_num(error), 1e-4 * abs(target)):
        log.warning(
            "%s jumps past the target at %s = %.6g. The nearest it comes is %.6g.", statistic, parameter, value, reached
        )
    return Tuning(
        with_parameters(trials.rule, {parameter: value}),
        *(parameter, value, statistic, target, reached, error),
        *performance(value, fresh=True),
        *(trials.study.replicates, trials.study.seed, trials.fresh_seed),
        tuple((each, mean) for each, (mean, _) in tried.items()),
    )

"""Searching several parameters for the best of one statistic within the study's objectives."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import NonlinearConstraint, differential_evolution

from mse.analysis.comparison import SIGN, undominated
from mse.analysis.summary import mean_with_error
from mse.engine.study import Study
from mse.support.arrays import Array
from mse.support.display import listed, summary
from mse.support.errors import InputError, require_whole
from mse.support.numerals import number, with_error
from mse.vocabulary.observations import Procedure
from mse.workflows.tuning.parameters import with_parameters
from mse.workflows.tuning.trials import Trials

POPULATION = 6  # candidates a generation, per parameter
log = logging.getLogger("mse")


@dataclass(frozen=True, eq=False)
class Search:
    """`rule` is the best candidate that meets the objectives, and `values` its parameters.

    performance: a row for the statistic and for each objective, with the mean and its standard error on the
        replicates searched (`reached`, `error`) and on fresh ones (`confirmed`, `confirmed_error`).
    candidates: a row for each one tried, with its parameters, means, `feasible`, and `frontier`: whether no
        other is as good on all those means and better on one.
    """

    rule: Procedure
    values: dict[str, float]
    performance: pd.DataFrame
    candidates: pd.DataFrame

    def __repr__(self) -> str:
        lines = [
            f"{row.measure}: {with_error(row.reached, row.error)}; "
            f"fresh {with_error(row.confirmed, row.confirmed_error)}"
            for row in self.performance.itertuples()
        ]
        lines.append(f"{len(self.candidates)} candidates, {self.candidates.feasible.sum()} feasible; the best is .rule")
        return summary(f"Search: {listed(f'{name} = {number(value)}' for name, value in self.values.items())}", lines)


def search(
    study: Study,
    procedure: str,
    bounds: Mapping[str, tuple[float, float]],
    *,
    statistic: str = "mean_catch",
    generations: int = 15,
    replicates: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
) -> Search:
    """SciPy's differential evolution over `bounds`, with `study.objectives` as the limits.

    It returns the best that it met, which need not be the best there is: the `rule` and its `values`, a table of
    its `performance` on these and on fresh replicates, and a table of all the `candidates` tried.
    """
    require_whole("generations", generations, 1)
    if not bounds or not study.objectives:
        raise InputError("A search needs parameters to vary, and objectives in the study to limit it.")
    trials = Trials(study, procedure, bounds, statistic, None, study.objectives, replicates, seed, jobs)
    statistic, better, limits = trials.statistic.name, trials.statistic.better, trials.limits
    measures = [(statistic, None), *((each.statistic, each.om) for each in limits)]
    if better not in SIGN:
        raise InputError(f"Statistic {statistic!r} has no better direction to search in.")
    tried: dict[tuple[float, ...], Array] = {}

    def measure(points: list[tuple[float, ...]], fresh: bool = False) -> list[Array]:
        """For each point, rows of mean and error. NaN where its parameters do not make a rule together."""
        rules = {}
        for point in points:
            try:
                rules[point] = with_parameters(trials.rule, dict(zip(bounds, point, strict=True)))
            except InputError as error:
                log.info("Skipping a candidate: %s", error)
        found = {}
        if rules:
            results = trials.run(list(rules.values()), fresh)
            for i, point in enumerate(rules):
                found[point] = np.array([mean_with_error(results, str(i), *each) for each in measures]).T
        return [found.get(point, np.full((2, len(measures)), np.nan)) for point in points]

    def scores(population: Array) -> Array:
        """(measure, candidate): the statistic, then each objective's margin, all so that higher is better."""
        points = [tuple(point) for point in np.reshape(population, (len(bounds), -1)).T.tolist()]
        if new := [point for point in dict.fromkeys(points) if point not in tried]:
            tried.update(zip(new, measure(new), strict=True))
            log.info("Tried %d candidates", len(tried))
        means = np.array([tried[point][0] for point in points]).T
        rows = [SIGN[better] * means[0], *(limit.margin(row) for limit, row in zip(limits, means[1:], strict=True))]
        return np.nan_to_num(rows, nan=-1e300)

    differential_evolution(
        lambda population: -scores(population)[0] if np.size(population) else np.empty(0),
        list(bounds.values()),
        constraints=NonlinearConstraint(lambda x: scores(x)[1:] if np.ndim(x) > 1 else scores(x)[1:, 0], 0, np.inf),
        maxiter=generations,
        popsize=max(POPULATION, -(-12 // len(bounds))),
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=trials.study.seed,
    )
    points = [point for point, measured in tried.items() if not np.isnan(measured[0]).any()]
    scored = scores(np.array(points).T) if points else np.empty((len(measures), 0))
    feasible, names = (scored[1:] >= 0).all(axis=0), [statistic, *map(str, limits)]
    means = pd.DataFrame([tried[point][0] for point in points], columns=names)
    if not feasible.any():
        ranges = "; ".join(
            f"{limit}: {means.iloc[:, i].min():.4g} to {means.iloc[:, i].max():.4g}"
            for i, limit in enumerate(limits, 1)
        )
        raise InputError(f"None of {len(points)} candidates met every objective. Their ranges were {ranges}.")
    best = points[int(np.where(feasible, scored[0], -np.inf).argmax())]
    candidates = pd.concat([pd.DataFrame(points, columns=list(bounds)), means], axis=1)
    candidates = candidates.assign(feasible=feasible, frontier=undominated(scored.T))
    columns = dict(
        zip(
            ("reached", "error", "confirmed", "confirmed_error"), [*tried[best], *measure([best], True)[0]], strict=True
        )
    )
    values = dict(zip(bounds, best, strict=True))
    return Search(with_parameters(trials.rule, values), values, pd.DataFrame({"measure": names, **columns}), candidates)

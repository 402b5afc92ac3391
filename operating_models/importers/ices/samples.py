"""The real catches and surveys at age, and how they go on, for rules that read data by age."""

from typing import NamedTuple

import numpy as np

from mse.support.arrays import Array, Mask
from mse.vocabulary import sources
from mse.vocabulary.samples import SampleTable
from operating_models.importers.history import FEWEST_RESIDUALS, History
from operating_models.importers.ices.estimates import Estimates
from operating_models.importers.ices.surveys import Fitted
from operating_models.importers.index_errors import has_ended


class Samples(NamedTuple):
    monitoring: tuple[sources.Source, ...]
    tables: tuple[SampleTable, ...]


def at_age(estimates: Estimates, history: History, catch: Array) -> Samples:
    """Errors have the sd of each age's residuals about the estimates. `catch` is (year,) tonnes."""
    surveys = [each for each in estimates.source.surveys if each.ages[0] >= 0]
    found = [_catch(estimates, history, catch), *(_survey(Fitted(each, history), history) for each in surveys)]
    return Samples(tuple(each[0] for each in found if each), tuple(each[1] for each in found if each))


def _catch(estimates: Estimates, history: History, catch: Array) -> tuple[sources.Source, SampleTable] | None:
    """Raised to the catch in tonnes, whatever its unit."""
    reported, z = estimates.caught, estimates.f + estimates.m
    mass = (reported * history.catch_weight.reshape(reported.shape)).sum(axis=(1, 2))
    if (known := mass > 0).sum() < FEWEST_RESIDUALS:
        return None
    numbers = reported.sum(axis=1)[known] * (catch[known] / mass[known])[:, None]
    expected = (estimates.numbers * estimates.f / z * -np.expm1(-z)).sum(axis=1)[known]
    table = SampleTable("ages", None, history.years[known], numbers, history.ages.astype(float))
    return sources.AgeSamples(sd=_log_sd(numbers, expected)), table


def _survey(fitted: Fitted, history: History) -> tuple[sources.Source, SampleTable] | None:
    ages = history.ages[fitted.q > 0]
    seen: Mask = np.count_nonzero(fitted.observed > 0, axis=1) > 0
    if seen.sum() < FEWEST_RESIDUALS or len(ages) != ages[-1] - ages[0] + 1:
        return None
    observed, expected = (each[seen][:, fitted.q > 0] for each in (fitted.observed, fitted.alive * fitted.q))
    source = sources.SurveyAtAge(
        fitted.name,
        ages=tuple(ages.tolist()),
        plus_group=bool(ages[-1] == fitted.oldest),
        catchability=fitted.q[fitted.q > 0],
        time=fitted.time,
        sd=_log_sd(observed, expected),
        years=() if has_ended(history.years[seen], int(history.years[-1])) else None,
    )
    return source, SampleTable("survey", fitted.name, history.years[seen], observed, ages.astype(float))


def _log_sd(observed: Array, expected: Array) -> Array:
    """(age,) the root mean square of the log residuals, over the years in which both are above zero."""
    known = (observed > 0) & (expected > 0)
    residuals = np.log(np.where(known, observed, 1)) - np.log(np.where(known, expected, 1))
    return np.sqrt((residuals**2).sum(axis=0) / np.maximum(known.sum(axis=0), 1))

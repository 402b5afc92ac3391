"""The real catches and surveys at age, and how they go on, for rules that read data by age."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mse.support.arrays import Array, Mask
from mse.vocabulary import sources
from mse.vocabulary.samples import SampleTable
from operating_models.importers.history import FEWEST_RESIDUALS, History
from operating_models.importers.ices.estimates import Estimates
from operating_models.importers.ices.surveys import Fitted
from operating_models.importers.ices.units import nearest_power
from operating_models.importers.index_errors import has_ended


class Samples(NamedTuple):
    monitoring: tuple[sources.Source, ...]
    tables: tuple[SampleTable, ...]


def at_age(estimates: Estimates, history: History, catch: Array) -> Samples:
    """Errors have a state-space fit's own sds, or else those of each age's residuals. `catch` is (year,) tonnes."""
    surveys = [each for each in estimates.source.surveys if each.ages[0] >= 0]
    found = [_catch(estimates, history, catch), *(_survey(Fitted(each, history), history) for each in surveys)]
    kept = [each for each in found if each]
    monitoring = tuple(_with_fitted_sd(source, table, estimates) for source, table in kept)
    return Samples(monitoring, (*(table for _, table in kept), *_biology(estimates, history)))


def _with_fitted_sd(source: Any, table: SampleTable, estimates: Estimates) -> sources.Source:
    fit = estimates.source.state_space
    if fit is None or fit.observation_sd is None or table.name not in fit.rows:
        return source
    if len(by_age := fit.observation_sd[fit.rows[table.name]]) != len(estimates.ages):
        return source
    own = by_age[np.isin(estimates.ages, table.bins)]
    return replace(source, sd=np.where(np.isnan(own), source.sd, own))


def _biology(estimates: Estimates, history: History) -> list[SampleTable]:
    """With two sexes it is left to the OM, which weighs them."""
    if len(history.sex_ratio) > 1:
        return []
    weights = history.catch_weight[:, 0]
    by_name = {
        "natural_mortality": history.natural_mortality,
        "fecundity": (estimates.spawning.maturity * estimates.spawning.weights)[:, 0],
        "catch_weight": np.where(weights.any(axis=1, keepdims=True), weights, np.nan),
    }
    ages = history.ages.astype(float)
    return [SampleTable("biology", name, history.years, values, ages) for name, values in by_name.items()]


def _catch(estimates: Estimates, history: History, catch: Array) -> tuple[sources.Source, SampleTable] | None:
    """Raised to the catch in tonnes, whatever its unit. That of a state-space fit stays as it was fitted."""
    reported, z = estimates.caught, estimates.f + estimates.m
    mass = np.nansum(reported * history.catch_weight.reshape(reported.shape), axis=(1, 2))
    if not estimates.source.state_space:  # a year with a gap cannot be raised
        mass[np.isnan(reported).any(axis=(1, 2))] = 0
    if (known := mass > 0).sum() < FEWEST_RESIDUALS:
        return None
    raising = catch[known] / mass[known]
    if estimates.source.state_space:
        raising = np.full(len(raising), 1000.0 ** nearest_power(float(np.median(raising))))
    numbers = reported.sum(axis=1)[known] * raising[:, None]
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

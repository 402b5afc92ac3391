"""Surveys at age, each as one index that goes on into the projection."""

from dataclasses import replace

import numpy as np

from mse.support.arrays import Array
from operating_models.importers.history import FEWEST_RESIDUALS, History, Remarks, Span, Survey, written
from operating_models.importers.ices.estimates import on_years
from operating_models.importers.ices.lowestoft import SurveyAtAge


def as_index(source: SurveyAtAge, history: History, weights: Array, recent: Span, remarks: Remarks) -> Survey | None:
    """I = sum over ages of w q N exp(-time Z), or None if the survey has too few values.

    w is `weights` (age,), the same in every year, or 1 for a survey of one age. q at age is the geometric mean of
    observed over estimated numbers. An index of biomass is q times spawning biomass.
    """
    values, time = on_years(source, history.years), np.full(len(history.years), source.time)
    if source.ages[0] < 0:
        observed, weight, time = values[:, 0], history.fecundity, history.spawning_time[:, -1]
        made = "spawning biomass"
    else:
        observed, weight, made = _summed(source, values, history, weights)
    survey = Survey(
        source.name, np.where(observed > 0, observed, np.nan), weight, time, history.mean(weight, recent), 0
    )
    seen = ~np.isnan(survey.observed)
    if seen.sum() < FEWEST_RESIDUALS:
        remarks.notes.append(
            f"Survey {source.name} is left out: it has under {FEWEST_RESIDUALS} whole years among those estimated."
        )
        return None
    residuals = np.log(observed[seen] / survey.predicted(history)[seen])
    scale, sd = np.exp(residuals.mean()), float(residuals.std(ddof=1))
    dropped = len(source.years) - seen.sum()
    remarks.notes.append(
        f"Index {source.name} is {made}, observed in every projected year with a log sd of {sd:.2f}."
        + f" Years that are incomplete, zero or outside the estimates are left out ({dropped})." * bool(dropped)
    )
    return replace(survey, weight=weight * scale, future_weight=survey.future_weight * scale, sd=sd)


def _summed(source: SurveyAtAge, values: Array, history: History, weights: Array) -> tuple[Array, Array, str]:
    """The index, its weight (year, age) and its description. It has the ages of the survey's last year with data."""
    filled = values[~np.isnan(values).all(axis=1)]
    used = (source.ages >= history.ages[0]) & (~np.isnan(filled[-1:])).any(axis=0) & (values > 0).any(axis=0)
    ages = np.minimum(source.ages[used], history.ages[-1])
    at_age = np.column_stack([values[:, used][:, ages == age].sum(axis=1) for age in history.ages])
    alive = history.alive(source.time)
    known = (at_age > 0) & (alive > 0)
    logs = np.log(np.divide(at_age, alive, out=np.ones_like(alive), where=known))
    q = np.exp(logs.sum(axis=0) / np.maximum(known.sum(axis=0), 1)) * known.any(axis=0)
    weighed = len(set(ages)) > 1 and bool((weights * q).any())
    weights = (weights if weighed else 1.0) * (q > 0)
    span = written((ages.min(), ages.max())) if len(ages) else ""
    made = f"the sum over ages {span} of numbers times recent stock weights" if weighed else f"numbers at age {span}"
    return at_age @ weights, np.tile(weights * q, (len(history.years), 1)), made

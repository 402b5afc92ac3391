"""Surveys at age, each as one index that goes on into the projection."""

from typing import Literal

import numpy as np

from mse.support.arrays import Array, Mask
from mse.support.errors import InputError
from operating_models.importers.history import FEWEST_RESIDUALS, History, Remarks, Span, Survey, ratio, written
from operating_models.importers.ices.estimates import Estimates
from operating_models.importers.ices.source import SurveyAtAge, on_years

UNSTATED_TIME = 0.5
SMALL_GAP = 0.05  # the most of an index that a year's missing ages may be expected to hold, if it is to be kept
LATE_YEARS = 5  # the last with data, which show what ages a survey still has
_UNITS: dict[str, Literal["numbers", "biomass", "spawners"]] = {"spawning biomass": "spawners", "numbers": "numbers"}


class Fitted:
    """A survey on the stock's ages. It has those that it mostly has of late, and is zero at the others.

    observed, alive: (year, age). counts: (class, age) whether it counts a class at an age.
    q: (age,) the geometric mean of observed over alive. oldest: the age that takes in all older fish.
    given_up: the source's ages that it once had.
    """

    def __init__(self, source: SurveyAtAge, history: History) -> None:
        self.name, self.time = source.name, UNSTATED_TIME if source.time is None else source.time
        values = on_years(source, history.years)
        late = ~np.isnan(values[~np.isnan(values).all(axis=1)][-LATE_YEARS:])
        usual = 2 * late.sum(axis=0) > len(late)
        between = np.logical_or.accumulate(usual) & np.logical_or.accumulate(usual[::-1])[::-1]
        possible = (source.ages >= history.ages[0]) & (values > 0).any(axis=0)
        used, self.given_up = possible & between, source.ages[possible & ~between]
        self.oldest = min(source.ages[-1], history.ages[-1]) if source.plus_group else history.ages[-1]
        ages = np.minimum(source.ages[used], self.oldest)
        self.observed = np.column_stack([values[:, used][:, ages == age].sum(axis=1) for age in history.ages])
        self.counts = np.tile(np.minimum(history.ages, self.oldest), len(history.sex_ratio))[:, None] == history.ages
        self.alive = history.alive(self.time) @ self.counts
        known = (self.observed > 0) & (self.alive > 0)
        logs = np.log(np.where(known, self.observed, 1)) - np.log(np.where(known, self.alive, 1))
        self.q = np.exp(logs.sum(axis=0) / np.maximum(known.sum(axis=0), 1)) * known.any(axis=0)


def as_indices(estimates: Estimates, history: History, recent: Span, remarks: Remarks) -> list[Survey]:
    sources = estimates.source.surveys
    names = [each.name for each in sources]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{estimates.source.path}: two surveys are called {repeated[0]!r}. Rename one.")
    weights = estimates.spawning.weights.reshape(history.numbers.shape)
    made = [index for each in sources if (index := _as_index(each, history, weights, recent, remarks))]
    surveys, kept = [survey for survey, _ in made], [survey.name for survey, _ in made]
    if made:
        remarks.notes.append(_described(made, sources, history, history.mean(weights, recent)))
    if untimed := [each.name for each in sources if each.time is None and each.name in kept]:
        remarks.notes.append(
            f"The source gives no time of year for {', '.join(untimed)}, so it is taken as the middle. A table "
            "surveytime.csv, with each survey's start and end under its name, would give it."
        )
    return surveys


def _described(made: list[tuple[Survey, str]], sources: list[SurveyAtAge], history: History, weights: Array) -> str:
    """With the weights, which a user needs to make next year's values."""
    note = f"Each survey is one index: {'; '.join(f'{survey.name}, {how}' for survey, how in made)}."
    if any(how.startswith("ages") for _, how in made):
        by_age = _by_age(weights, history, np.tile(history.ages, len(history.sex_ratio))[:, None] == history.ages)
        note += (
            " Ages are summed as numbers times the recent stock weights, which from age "
            f"{history.ages[0]} are {', '.join(f'{each:.4g}' for each in by_age)}."
        )
    years = {each.name: len(each.years) for each in sources}
    counts = {survey.name: years[survey.name] - np.sum(survey.observed > 0) for survey, _ in made}
    if lost := ", ".join(f"{count} of {name}" for name, count in counts.items() if count):
        note += f" Years that are incomplete, zero or outside the estimates are left out: {lost}."
    return note


def _as_index(
    source: SurveyAtAge, history: History, weights: Array, recent: Span, remarks: Remarks
) -> tuple[Survey, str] | None:
    """I = sum over ages of w q N exp(-time Z), and what it is in words. None if the survey has too few values.

    w is the recent mean of the stock `weights` (year, class), or 1 for a survey of one age. An index
    that is not by age is q times what it follows.
    """
    time = np.full(len(history.years), UNSTATED_TIME if source.time is None else source.time)
    if source.ages[0] >= 0:
        observed, weight, made = _summed(Fitted(source, history), history, history.mean(weights, recent))
    else:
        observed, made = on_years(source, history.years)[:, 0], f"taken to follow {source.follows}"
        weight = {
            "spawning biomass": history.fecundity,
            "biomass": weights,
            "exploitable biomass": (history.selectivity * history.catch_weight)[:, 0],
            "numbers": np.ones_like(weights),
        }[source.follows]
        if source.follows == "spawning biomass":
            time = history.spawning_time[:, len(history.ages) - 1]
    survey = Survey(
        source.name, np.where(observed > 0, observed, np.nan), weight, time, history.mean_given(weight, recent), 0
    )
    seen = np.isfinite(survey.observed) & (survey.predicted(history) > 0)
    if seen.sum() < FEWEST_RESIDUALS:
        remarks.notes.append(
            f"Survey {source.name} is left out: it has under {FEWEST_RESIDUALS} whole years among those estimated."
        )
        return None
    residuals = np.log(observed[seen] / survey.predicted(history)[seen])
    scale, sd = np.exp(residuals.mean()), float(residuals.std(ddof=1))
    observed = np.where(seen, observed, np.nan)
    # An index at age has fixed weights, so it does not follow changes in growth.
    unit = _UNITS.get("numbers" if source.ages[0] >= 0 else source.follows, "biomass")
    return Survey(source.name, observed, weight * scale, time, survey.future_weight * scale, sd, unit=unit), made


def _by_age(weights: Array, history: History, counts: Mask) -> Array:
    """(age,) the mean of `weights` (class,) over the past's fish in the classes that each age `counts`."""
    by_class = history.numbers.sum(axis=0)
    return ratio((by_class * weights) @ counts, by_class @ counts, 0.0)


def _summed(fitted: Fitted, history: History, weights: Array) -> tuple[Array, Array, str]:
    """The index, its weight (year, class) and its description."""
    q, ages = fitted.q, history.ages[fitted.q > 0]
    weights = _by_age(weights, history, fitted.counts)
    weighed = len(ages) > 1 and bool((weights * q).any())
    weights = (weights if weighed else 1.0) * (q > 0)
    span = written((ages.min(), ages.max())) if len(ages) else ""
    made = f"numbers at age {span}"
    if weighed:
        made = f"ages {span}"
        if ages[-1] == fitted.oldest < history.ages[-1]:
            made += f" (the last is a plus group that weighs {weights[q > 0][-1]:.4g})"
    if len(fitted.given_up):
        made += f" (those that it lacks of late are left out: {', '.join(map(str, fitted.given_up))})"
    expected, gaps = fitted.alive * q * weights, np.isnan(fitted.observed)
    lacking = ratio((expected * gaps).sum(axis=1), expected.sum(axis=1))
    index = np.nan_to_num(fitted.observed) @ weights / np.where(lacking <= SMALL_GAP, 1 - lacking, np.nan)
    if raised := np.count_nonzero((lacking > 0) & (index > 0)):
        made += f" (raised by {SMALL_GAP:.0%} or less for missing ages in {raised} of its years)"
    return index, np.tile(fitted.counts @ (weights * q), (len(history.years), 1)), made

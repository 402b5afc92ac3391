"""How an imported stock's indices go on: their errors' autocorrelation, their last residuals, and their schedules."""

from dataclasses import replace

import numpy as np

from mse.support.arrays import Array, Integers
from mse.vocabulary.index_errors import IndexErrors
from mse.vocabulary.sources import IndexSeries, Source, SurveyAtAge
from operating_models.age_structured.model import AgeStructured
from operating_models.importers.history import Remarks

FEWEST_VALUES = 8  # from which an autocorrelation is estimated
HIGHEST = 0.9  # residuals with a trend would otherwise give a random walk
LATE_YEARS = 3  # that even a yearly index may lack at the end: the last is often not in, and surveys are missed
LONGEST_INTERVAL = 5
LEAST_SHARE = 0.01  # of the TAC: a fleet with less may be a survey that was given its research catch


def with_index_errors(model: AgeStructured, predicted: Array, remarks: Remarks, steps: float = 1) -> AgeStructured:
    """The point OM with errors that go on from the residuals of its indices about `predicted` (year, series).

    steps: how many of the OM's years make a real one.
    """
    data = model.data
    if not data.series:
        return model
    autocorrelation, last, ended, described, schedules = [], [], {}, [], []
    for name, observed, expected, sd in zip(data.series, data.index.T, predicted.T, model.index_sd, strict=True):
        usable = (observed > 0) & (expected > 0)
        years, residuals = data.years[usable], np.log(observed[usable] / expected[usable])
        seen = data.years[~np.isnan(observed)]
        autocorrelation.append(fitted_autocorrelation(years, residuals))
        last.append(residuals[-1] if len(years) and years[-1] == seen[-1] else np.nan)
        if len(seen) and has_ended(seen, int(data.years[-1]), steps):
            ended[name] = int(seen[-1])
        else:
            schedules.append(_schedule(model, name, seen))
            described.append(f"{name} ({sd:.2f}, {autocorrelation[-1]:.2f}{_when(schedules[-1])})")
    sentences = []
    if described:
        sentences.append(
            "Indices go on from their last residuals, yearly unless stated, with this sd and autocorrelation: "
            f"{', '.join(described)}."
        )
    if ended:
        by_year = {year: [name for name in ended if ended[name] == year] for year in sorted(set(ended.values()))}
        listed = "; ".join(f"{', '.join(names)} in {year}" for year, names in by_year.items())
        sentences.append(f"These ended, and get no more values: {listed}.")
    remarks.notes.append(" ".join(sentences))
    errors = IndexErrors(np.array(autocorrelation), np.array(last), tuple(ended))
    return replace(model, index_errors=errors, monitoring=_monitoring(model, schedules))


def _schedule(model: AgeStructured, name: str, seen: Integers) -> IndexSeries:
    """It keeps its usual interval, and if it is a fishery's catch rate it needs that fishery to be open."""
    fleet = dict(zip(model.data.series, model.index_fleets, strict=False)).get(name, "")
    fishery = model.stock.shares.get(fleet, 0) >= LEAST_SHARE
    interval = usual_interval(seen)
    return IndexSeries(name, every=interval if interval > 1 else None, fleet=fleet if fishery else None)


def _when(index: IndexSeries) -> str:
    return f", every {index.every} years" * bool(index.every) + f", while {index.fleet} fishes" * bool(index.fleet)


def _monitoring(model: AgeStructured, schedules: list[IndexSeries]) -> tuple[Source, ...]:
    """A survey's values at age come in the same years as its index."""
    every = {each.name: each.every for each in schedules}
    kept = [
        replace(each, every=every.get(each.name)) if isinstance(each, SurveyAtAge) and each.years is None else each
        for each in model.monitoring
    ]
    return (*kept, *(each for each in schedules if each.every or each.fleet))


def fitted_autocorrelation(years: Integers, residuals: Array) -> float:
    """The yearly coefficient of an AR(1) series about zero, by maximum likelihood, to the nearest 0.01.

    k years after a residual e, the next has mean rho^k e and variance sd^2 (1 - rho^2k). It is zero for few
    values, and never negative: that would make an index's mean over some years more precise than chance allows.
    """
    if len(years) < FEWEST_VALUES or not residuals.any():
        return 0.0
    trials = np.arange(round(100 * HIGHEST) + 1) / 100
    kept = trials[:, None] ** np.diff(years)
    variances = 1 - kept**2
    squares = residuals[0] ** 2 + ((residuals[1:] - kept * residuals[:-1]) ** 2 / variances).sum(axis=1)
    deviance = len(years) * np.log(squares) + np.log(variances).sum(axis=1)
    # Across long gaps the likelihood is flat from zero up, and the lowest of the equally good is the one to take.
    return float(trials[np.argmax(deviance <= deviance.min() + 1e-3)])


def usual_interval(years: Integers) -> int:
    """The years between an index's values, of late."""
    gaps = np.diff(years)[-5:]
    return int(min(np.ceil(np.median(gaps)), LONGEST_INTERVAL)) if len(gaps) else 1


def has_ended(years: Integers, last_year: int, steps: float = 1) -> bool:
    """Whether it has missed two values in a row, and more than the last few years."""
    return bool(last_year - years[-1] >= max(2 * usual_interval(years), (LATE_YEARS + 1) * steps))

"""The state-space assessment within the loop: its data as a rule sees them, and its chain of warm starts.

The first fit is a cold one to the real years, and each advice starts from the fit of the last. `mse advise` goes
through the same chain on the real tables, and so gives the loop's very numbers.
"""

from __future__ import annotations

import pickle
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from mse import Observations
from mse.fitting.state_space.configuration import Configuration
from mse.fitting.state_space.data import Data, Fleet
from mse.fitting.state_space.fit import fit
from mse.fitting.state_space.refit import Refits, refit
from mse.fitting.state_space.sam_settings import from_sam
from mse.fitting.state_space.states import WarmStart
from mse.support.arrays import Array, Integers
from mse.support.errors import InputError
from mse.support.fingerprint import fingerprint
from mse.vocabulary.observations import as_of, memo, terms_of
from mse.vocabulary.samples import described

WARM_SECONDS, COLD_SECONDS = 1e-3, 0.2  # roughly, for a fit of the size of North Sea cod
AGREEMENT = 0.005  # in SSB, between the chain's fit and a cold one
FEWEST_YEARS = 5
MOST_KEPT = 64  # cold fits
_cold_starts: dict[str, WarmStart] = {}


class Assessment(NamedTuple):
    """The fit for advice on `year`. `catch_year` is the last of the catch at age."""

    year: int
    catch_year: int
    data: Data
    configuration: Configuration
    found: Refits


@dataclass(frozen=True, eq=False)
class Refitting:
    """As in `FullAssessment`. Estimates are kept for the last `kept_years`."""

    surveys: tuple[str, ...]
    ssb_indices: tuple[str, ...]
    settings: Mapping[str, Any]
    spawning_time: float
    m_before_spawning: float
    recent_years: int
    kept_years: int

    def assessment(self, seen: Observations) -> Assessment:
        notes, key, terms = memo(seen), (pickle.dumps(self), seen.fleets), terms_of(seen)
        last: Assessment | None = notes.get(key)
        if last is None or last.year != seen.year:
            first = terms.first_advice_year if last is None else last.year + seen.interval
            years = [year for year in range(first, seen.year, seen.interval) if year > seen.years[0] + FEWEST_YEARS]
            for year in (*years, seen.year):
                last = notes[key] = self._next(as_of(seen, year), last)
        assert last is not None
        if terms.real:
            seen.reading.warnings += _doubts(last)
        return last

    def _next(self, seen: Observations, last: Assessment | None) -> Assessment:
        data, catch_year = self._data(seen, None if last is None else int(last.data.years[0]))
        seen.reading.seconds = WARM_SECONDS
        if last is None:
            configuration, lost = from_sam(self.settings, data)
            seen.reading.warnings += [f"Its assessment does without {each}." for each in lost]
            real_years = max(terms_of(seen).last_real_year + 1 - int(data.years[0]), FEWEST_YEARS)
            start = _first_start(_cut(data, real_years), configuration)
            seen.reading.seconds += COLD_SECONDS / 20 * (len(start.parameters) > 1)
        else:
            configuration, start = last.configuration, last.found.warm
        kept = self.kept_years + int(data.years[-1]) - catch_year
        return Assessment(seen.year, catch_year, data, configuration, refit(data, configuration, start, kept))

    def _data(self, seen: Observations, first: int | None) -> tuple[Data, int]:
        """From the year `first`, or else from the first with a catch at age; and the last year of the catch."""
        catch, surveys = seen.catch_at_age(), {name: seen.survey(name) for name in self.surveys}
        indices = {name: seen.index(name)[..., None] for name in self.ssb_indices}
        if first is None:
            if not len(caught := catch.years[(catch.values > 0).any(axis=(0, 2))]):
                raise InputError(f"There is no catch at age to assess by {catch.years[-1]}.")
            first = int(caught[0])
        count = max(each.shape[1] for each in (catch.values, *indices.values(), *(s.values for s in surveys.values())))
        rows = slice(first - int(catch.years[0]), count)

        def on_years(values: Array) -> Array:
            return _padded(values, count)[:, rows]

        ages = catch.bins.astype(np.int64)
        fleets = [Fleet("the catch", "catch", on_years(catch.values), int(ages[0]), plus_group=True)]
        for name, each in surveys.items():
            fleets.append(Fleet(name, "survey", on_years(each.values), int(each.bins[0]), each.time, each.plus_group))
        fleets += [Fleet(name, "ssb", on_years(values)) for name, values in indices.items()]
        mortality, fecundity = (
            self.biology(seen, name, ages, count)[:, rows] for name in ("natural_mortality", "fecundity")
        )
        years, time = catch.years[0] + np.arange(count)[rows], self.spawning_time
        mortality, fecundity = (each[0] if len(each) == 1 else each for each in (mortality, fecundity))
        return Data(years, ages, tuple(fleets), mortality, fecundity, time, time), int(catch.years[-1])

    def biology(self, seen: Observations, name: str, ages: Integers, years: int) -> Array:
        """(replicate or 1, year, age) for so many years from the first.

        exp(-p F - q M) is exp(-p Z) exp((p - q) M). Fecundity takes in the last factor, as an OM's does already.
        """
        values, terms = _at_ages(seen, name, ages, years), terms_of(seen)
        if name == "fecundity" and (excess := self.spawning_time - self.m_before_spawning):
            real = slice(None if terms.real else terms.last_real_year + 1 - int(seen.years[0]))
            values[:, real] *= np.exp(excess * self.biology(seen, "natural_mortality", ages, years)[:1, real])
        return _filled(values, self.recent_years, name, ages)


def _at_ages(seen: Observations, name: str, ages: Integers, years: int) -> Array:
    samples, what = seen.biology(name), described("biology", name)
    if samples.bins[-1] != ages[-1] or samples.bins[0] > ages[0]:
        raise InputError(
            f"The {what} is for ages {samples.bins[0]:g}-{samples.bins[-1]:g}, and the catch for "
            f"{ages[0]:g}-{ages[-1]:g}. The assessment needs both with the same plus group."
        )
    return _padded(samples.values[: None if samples.values.strides[0] else 1, :years, -len(ages) :], years)


def _filled(values: Array, recent: int, name: str, ages: Integers) -> Array:
    """A gap takes the mean of the `recent` years before it, or at the start the first value."""
    gaps, what = np.isnan(values), described("biology", name)
    for t in np.flatnonzero(gaps.any(axis=(0, 2))):
        if t:
            filling = mean_of_years(values[:, max(t - recent, 0) : t]).T
        elif gaps.all(axis=1).any():
            raise InputError(f"The {what} has no value at age {ages[gaps.all(axis=1).any(axis=0)][0]:g}.")
        else:
            filling = np.take_along_axis(values, gaps.argmin(axis=1)[:, None], axis=1)[:, 0]
        values[:, t] = np.where(gaps[:, t], filling, values[:, t])
    return values


def mean_of_years(values: Array) -> Array:
    """(age, replicate) from (replicate, year, age), added in the order of the years."""
    by_year = values.transpose(1, 2, 0)
    return sum(by_year[1:], by_year[0]) / len(by_year)


def _padded(values: Array, years: int) -> Array:
    padded = np.full((len(values), years, values.shape[2]), np.nan)
    padded[:, : values.shape[1]] = values
    return padded


def _cut(data: Data, years: int) -> Data:
    """Its first years."""
    fleets = tuple(replace(each, values=each.values[:, :years]) for each in data.fleets)
    names = ("natural_mortality", "fecundity", "f_before_spawning", "m_before_spawning")
    return Data(data.years[:years], data.ages, fleets, *(getattr(data, name)[..., :years, :] for name in names))


def _first_start(data: Data, configuration: Configuration) -> WarmStart:
    """That of each replicate's own cold fit. They are all one fit, unless their pasts are simulated."""
    arrays = [each.values for each in data.fleets] + [data.natural_mortality, data.fecundity]
    if all(np.array_equal(each[1:], each[:-1], equal_nan=True) for each in arrays if each.ndim == 3):
        return _cold_start(data.replicate(0), configuration)
    starts = [_cold_start(data.replicate(i), configuration) for i in range(data.replicates or 1)]
    return WarmStart(*(np.concatenate([getattr(each, part.name) for each in starts]) for part in fields(WarmStart)))


def _cold_start(data: Data, configuration: Configuration) -> WarmStart:
    if (key := fingerprint(data, configuration)) not in _cold_starts:
        if len(_cold_starts) >= MOST_KEPT:
            _cold_starts.clear()
        _cold_starts[key] = fit(data, configuration).warm
    return _cold_starts[key]


def _doubts(last: Assessment) -> list[str]:
    """What a cold fit to the real data says against the estimate."""
    if last.found.failed[0]:
        return ["The assessment failed on these data, so the last TAC stands."]
    cold = fit(last.data.replicate(0), last.configuration)
    doubts = [f"A fresh fit to these data did not converge. {each}" for each in cold.problems]
    if abs(gap := cold.spawning_biomass.estimate[-1] / last.found.spawning_biomass[0, -1] - 1) > AGREEMENT:
        doubts.append(
            f"A fresh fit to these data gives a last SSB that differs by {gap:+.1%}, with a negative log-likelihood of "
            f"{cold.nll:.2f} against {last.found.nll[0]:.2f}. The likelihood may have several peaks."
        )
    return doubts

"""Making samples on demand. Until a rule reads some, the OM is asked for no census, and nothing is kept."""

from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import numpy as np

from mse.engine.observation.observer import Observer
from mse.engine.observation.samplers import SAMPLERS, Lazy, Sampler
from mse.support.arrays import Array
from mse.support.errors import InputError
from mse.vocabulary.census import Census
from mse.vocabulary.model import Fishing, Truth
from mse.vocabulary.monitoring import Key
from mse.vocabulary.samples import described

RECENT_YEARS = 6  # of the past, which are sampled together, so that the past need seldom be lived again


class Archive:
    """What all the procedures of a block share: the OM's `start`, and each replicate's past."""

    def __init__(self, model: Any, start: Any, observer: Observer) -> None:
        self.model, self.start, self.observer, self.block = model, start, observer, observer.block
        self.years = range(int(observer.stock.data.years[0]), self.block.years[0])
        self._samples: dict[Key, dict[int, Lazy | None]] = {}

    @cached_property
    def truths(self) -> list[Truth]:
        """Of each past year, if rules see the replicates' own."""
        if not self.observer.stock.simulated_past:
            return []
        if not hasattr(self.model, "past_years"):
            raise InputError("An OM whose Stock has simulated_past=True needs a method past_years.")
        return [truth for truth, _ in self.model.past_years(self.block)]

    @cached_property
    def observed(self) -> list[tuple[Array, Array]]:
        """The catches and indices of those years."""
        return [self.observer.observe_past(year, truth) for year, truth in zip(self.years, self.truths, strict=False)]

    @cached_property
    def census(self) -> Census | None:
        """That of a trial year, which shows what the OM can give."""
        if not hasattr(self.model, "step_sampled"):
            return None
        closed = Fishing(fishing_mortality=np.zeros(self.block.size))
        return self.model.step_sampled(self.start, self.block.years[0], closed)[2]

    def simulated(self, sampler: Sampler, first: int) -> dict[int, Lazy | None]:
        """By year, the samples of the past from the year `first` at least. There are none if the OM cannot live it."""
        taken = self._samples.setdefault((sampler.kind, sampler.label), {})
        if first not in taken and hasattr(self.model, "past_years"):
            first = min(first, self.years.stop - RECENT_YEARS)
            lived: Any = self.model.past_years(self.block, first) if sampler.needs else ((t, None) for t in self.truths)
            for year, (truth, census) in zip(self.years, lived, strict=True):
                if year in taken:
                    break
                if year >= first:
                    sample = sampler.take(year, truth, census)
                    taken[year] = sample and cache(sample)
        return taken


class Sampling:
    """The samples of one procedure's run. When a kind is first read, the years so far are fished again for it."""

    def __init__(self, archive: Archive) -> None:
        self._archive, self._block = archive, archive.block
        self._samplers: dict[Key, Sampler] = {}
        self._samples: dict[Key, dict[int, Lazy | None]] = {}
        self._fished: list[tuple[Fishing, Truth]] = []
        self._trials: dict[int, Fishing] = {}
        self._state = archive.start
        self.warnings: list[str] = []

    def try_year(self, fishing: Fishing) -> None:
        """Surveys with no lag are made in this trial of the coming year, and not in the year as it is then fished."""
        self._trials[year := self._block.years[len(self._fished)]] = fishing
        for sampler in self._samplers.values():
            self._take_trial(sampler, self._state, year)

    def fish(self, year: int, fishing: Fishing, step: Callable[..., tuple[Any, Truth]]) -> tuple[Any, Truth]:
        """Fish the year, by `step` unless a census is needed."""
        census = None
        if any(sampler.needs for sampler in self._samplers.values()):
            self._state, truth, census = self._archive.model.step_sampled(self._state, year, fishing)
        else:
            self._state, truth = step(self._state, year, fishing)
        self._fished.append((fishing, truth))
        for sampler in self._samplers.values():
            self._take(sampler, year, fishing, truth, census)
        return self._state, truth

    def rows(self, kind: str, label: str | None, years: range) -> tuple[Array, Array]:
        """The bins, and (year, bin, replicate or 1) the values."""
        sampler = self._samplers.get((kind, label)) or self._begin(kind, label)
        first = years.start if sampler.real else max(years.start, self._archive.years.start)
        past = range(first, min(years.stop, self._block.years[0]))
        rows = self._past(sampler, past) if past else {}
        samples = self._samples[kind, label]
        for year in range(max(years.start, self._block.years[0]), years.stop):
            if sample := samples[year]:
                rows[year] = sample()
                if len(years) > 1:  # a longer window will come back to it
                    samples[year] = _kept(rows[year])
        if len(years) == len(rows) == 1:
            return sampler.bins, rows[years[0]][None]
        width = max((row.shape[1] for row in rows.values()), default=1)
        values = np.empty((len(years), len(sampler.bins), width))
        for row, year in zip(values, years, strict=True):
            row[:] = rows.get(year, np.nan)
        return sampler.bins, values

    def _past(self, sampler: Sampler, years: range) -> dict[int, Array]:
        if sampler.real:
            return dict(zip(years, sampler.real.rows(years)[..., None], strict=True))
        simulated = self._archive.simulated(sampler, years.start)
        rows = {year: sample() for year in years if (sample := simulated.get(year))}
        stock = self._archive.observer.stock
        if rows and sampler.example and not stock.simulated_past and stock.fit.method != "specified":
            self.warnings.append(
                f"It reads the {described(sampler.kind, sampler.label)} of past years, for which an OM has no real "
                f"values, so they were simulated. If none were collected, give {sampler.source} "
                f"since={self._block.years[0]}."
            )
        return rows

    def _begin(self, kind: str, label: str | None) -> Sampler:
        archive, needs = self._archive, SAMPLERS[kind].needs
        if needs and not hasattr(archive.census, needs):
            raise InputError(
                f"This rule reads the {described(kind, label)}, which a {type(archive.model).__name__} OM cannot give."
            )
        sampler = SAMPLERS[kind](kind, label, archive.observer)
        if needs:
            sampler.prepare(archive.census)
        self.warnings += sampler.warnings
        self._samples[kind, label], state, census = {}, archive.start, None
        for year, (fishing, truth) in zip(self._block.years, self._fished, strict=False):
            self._take_trial(sampler, state, year)
            if needs:
                state, truth, census = archive.model.step_sampled(state, year, fishing)
            self._take(sampler, year, fishing, truth, census)
        self._take_trial(sampler, state, self._block.years.start + len(self._fished))
        self._samplers[kind, label] = sampler
        return sampler

    def _take_trial(self, sampler: Sampler, state: Any, year: int) -> None:
        if year in self._trials and self._block.monitoring.lag_of(sampler.kind, sampler.label) == 0:
            fishing = self._trials[year]
            self._take(sampler, year, fishing, *self._archive.model.step_sampled(state, year, fishing)[1:])

    def _take(self, sampler: Sampler, year: int, fishing: Fishing, truth: Truth, census: Any) -> None:
        samples = self._samples[sampler.kind, sampler.label]
        if year not in samples:
            samples[year] = sampler.take(year, truth, census, fishing)


def _kept(values: Array) -> Lazy:
    return lambda: values

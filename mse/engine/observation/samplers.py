"""A small model for each kind of data that is made only if a rule reads it. One serves one run of a procedure."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from mse.engine.observation.binning import DEFAULT_WIDTH, ageing_matrix, even_bins, grouping, mixed, regrouped
from mse.engine.observation.noise import hyperstable
from mse.engine.observation.observer import Observer
from mse.support.arrays import Array, row_sum
from mse.support.errors import InputError
from mse.vocabulary.census import Census
from mse.vocabulary.model import Fishing, Truth
from mse.vocabulary.monitoring import label_of, scheduled
from mse.vocabulary.samples import NO_BINS, SampleTable, described
from mse.vocabulary.sources import MOST_BINS

UNTOLD = Fishing()  # as the fleets of the past were
Lazy = Callable[[], Array]  # gives (bin, replicate or 1)


class Sampler:
    """needs: the method of a census that it calls, if any. example: how to declare it, if it must be declared."""

    needs: ClassVar[str] = ""
    example: ClassVar[str] = ""
    bins: Array = NO_BINS

    def __init__(self, kind: str, label: str | None, observer: Observer) -> None:
        self.kind, self.label, self.observer, self.block = kind, label, observer, observer.block
        self.source = self.block.monitoring.get(kind, label)
        self.stream = kind if label is None else f"{kind}/{label}"
        self.real = self._real()
        self.warnings: list[str] = []
        if self.source is None and self.example:
            others = [described(kind, each) for each in self.block.monitoring.of_kind(kind)]
            raise InputError(
                f"This rule reads the {described(kind, label)}, and the study does not say how those data are "
                f"collected. Give it monitoring=[mse.{self.example.format('' if label is None else f'{label!r}, ')}]"
                + (f", or read the {' or the '.join(others)}." if others else ".")
            )

    def prepare(self, census: Census) -> None:
        """Settle the bins, from any census of the OM."""

    def take(self, year: int, truth: Truth, census: Census, fishing: Fishing = UNTOLD) -> Lazy | None:
        """A year's data, if any are collected. They are made when they are read, from as little as need be kept."""
        start = self.real and self.real.last_year
        return self._take(year, truth, census) if scheduled(self.source, year, start or self.block.years[0]) else None

    def _take(self, year: int, truth: Truth, census: Census) -> Lazy:
        raise NotImplementedError

    @cached_property
    def fleets(self) -> list[int]:
        return self.observer.rows_of(self.label)

    def _real(self) -> SampleTable | None:
        stock = self.observer.stock
        for table in (table for table in stock.data.samples if table.kind == self.kind):
            alone = table.name in stock.data.fleets and label_of([table.name], stock.data.fleets, {}) == self.label
            if table.name == self.label or alone:
                return table
        return None

    def _errors_by_age(self, year: int, autocorrelation: float = 0.0) -> Array:
        error, sds = self.observer.noise.error, zip(self.bins, self._by_age("sd", 0.0), strict=True)
        return np.array([error(f"{self.stream}/{age:g}", year, sd, autocorrelation) for age, sd in sds])

    def _by_age(self, setting: str, default: float) -> Array:
        values = getattr(self.source, setting)
        if np.shape(values) not in ((), self.bins.shape):
            raise InputError(f"{setting} of {self.source} needs one number, or one for each of {len(self.bins)} ages.")
        return np.broadcast_to(default if values is None else values, self.bins.shape)

    def _choose_ages(self, census: Census) -> None:
        given = self.source.ages if self.source.ages is not None else self.real.bins if self.real else census.ages
        self.bins = np.asarray(given, dtype=float)
        if self.bins[0] < census.ages[0] or self.bins[-1] > census.ages[-1]:
            raise InputError(
                f"{self.source} has ages {self.bins[0]:g}-{self.bins[-1]:g}, and the OM only "
                f"{census.ages[0]}-{census.ages[-1]}. Give it ages= within those."
            )

    def _drawn(self, expected: Array, year: int, total: float = 1.0) -> Array:
        """(bin, replicate) the sample, scaled to sum to `total`. NaN where nothing was caught.

        Fish come in clumps of `overdispersion` alike, which multiplies the variance by just that.
        """
        block, source = self.block, self.source
        if source.sample_size is None or not block.noise:
            with np.errstate(invalid="ignore"):
                return expected / row_sum(expected) * total
        from mse.engine.observation.multinomial import multinomial  # numba takes a second to load

        clumps = source.sample_size / (source.overdispersion or 1)
        return multinomial(expected, clumps, total, block.seed, f"{self.stream}/{year}", int(block.replicates[0]))


class Lengths(Sampler):
    needs, example = "catch_at_length", "LengthSamples({}sample_size=...)"

    def prepare(self, census: Census) -> None:
        default = self.real.bins if self.real else DEFAULT_WIDTH
        bins: Any = default if self.source.bins is None else self.source.bins
        longest = census.longest
        if not np.ndim(bins) and not 1 <= longest // bins < MOST_BINS:
            raise InputError(f"Bins of {bins:g} cm do not suit fish of up to {longest:.3g} cm. Give other bins=.")
        self.bins = bins if np.ndim(bins) else even_bins(bins, longest)
        self.real = self.real and regrouped(self.real, self.bins)

    def _take(self, year: int, truth: Truth, census: Census) -> Lazy:
        expected = census.catch_at_length(self.fleets, self.bins)
        return lambda: self._drawn(expected(), year, self.source.sample_size or 1.0)


class MeanLengths(Sampler):
    needs, example = "mean_length", "MeanLength({}above=..., sd=...)"

    def _take(self, year: int, truth: Truth, census: Census) -> Lazy:
        source, noise, mean = (
            self.source,
            self.observer.noise,
            census.mean_length(self.fleets, self.source.above or 0.0),
        )
        return lambda: mean[None] * (noise.supplied(source, year) if source.deviations else self._error(year))

    def _error(self, year: int) -> Array:
        return self.observer.noise.error(self.stream, year, self.source.sd)


class Ages(Sampler):
    needs, example = "catch_at_age", "AgeSamples({}sample_size=...)"

    def prepare(self, census: Census) -> None:
        self._choose_ages(census)
        self._by_age("sd", 0.0)
        self._reading = ageing_matrix(self.source, census.ages) @ grouping(census.ages, self.bins)
        self.real = self.real and regrouped(self.real, self.bins)

    def _take(self, year: int, truth: Truth, census: Census) -> Lazy:
        caught, tonnes = census.catch_at_age(self.fleets), truth.catch

        def sample() -> Array:
            reported, true = (row_sum(each[self.fleets]) for each in (self.observer.reported(year, tonnes), tonnes))
            with np.errstate(invalid="ignore"):
                total = row_sum(caught) * (reported / true)
            return self._drawn(mixed(self._reading, caught), year) * total * self._errors_by_age(year)

        return sample


class Survey(Sampler):
    """The OM's stresses on indices apply to it too."""

    needs, example = "numbers_at_age", "SurveyAtAge({}sd=...)"

    def prepare(self, census: Census) -> None:
        self._choose_ages(census)
        if self.real and not np.array_equal(self.real.bins, self.bins):
            raise InputError(f"{self.source} must have the ages of its real values. Leave ages= out.")
        if self.real and self.source.catchability is None:
            self.warnings.append(
                f"It reads the {described(self.kind, self.label)}, whose real values go on as the OM's numbers in "
                f"thousands. Unless that is their scale, the series jumps: give {self.source} a catchability=."
            )
        seen = (census.ages >= self.bins[0]) & ((census.ages <= self.bins[-1]) | (self.source.plus_group is not False))
        counted = grouping(census.ages, self.bins) * seen[:, None] * self._by_age("catchability", 1.0)
        self._reading = ageing_matrix(self.source, census.ages) @ counted
        self._by_age("sd", 0.0)
        self._disturbance = self.observer.noise.disturbance(str(self.label))

    def take(self, year: int, truth: Truth, census: Census, fishing: Fishing = UNTOLD) -> Lazy | None:
        if year == self.block.years[0]:
            self._first = self._expected(census)
        return super().take(year, truth, census)

    def _expected(self, census: Census) -> Array:
        return mixed(self._reading, census.numbers_at_age(self.source.time or 0.0))

    def _take(self, year: int, truth: Truth, census: Census) -> Lazy:
        expected, stress, t = self._expected(census), self.block.stress, year - self.block.years[0]
        stressed = t >= 0 and self.observer.noise.is_stressed(str(self.label))
        if stressed and stress.hyperstability != 1:
            expected = hyperstable(expected, self._first, stress.hyperstability)
        if stressed and self._disturbance is not None:
            expected = expected * self._disturbance[t]
        return lambda: expected * self._errors_by_age(year, stress.index_autocorrelation * stressed)


class Biology(Sampler):
    needs = "biology"

    def prepare(self, census: Census) -> None:
        self.bins = census.ages.astype(float)
        if self.real and not np.array_equal(self.real.bins, self.bins):
            self.real = None

    def _take(self, year: int, truth: Truth, census: Census) -> Lazy:
        values = census.biology(str(self.label))
        return lambda: values


class Effort(Sampler):
    """It is nominal effort, and so does not show any creep."""

    needs = "effort"

    def _real(self) -> SampleTable | None:
        stock = self.observer.stock
        if stock.effort is None or stock.simulated_past:
            return None
        return SampleTable(self.kind, self.label, stock.data.years, stock.effort[:, self.fleets[0]])

    def take(self, year: int, truth: Truth, census: Census, fishing: Fishing = UNTOLD) -> Lazy | None:
        """A fleet that advice leaves to the OM feels no creep, and nor does any in the past."""
        told = [~np.isnan(each[self.fleets[0]]) for each in (fishing.tac, fishing.effort) if each is not None]
        creep = (1 + self.block.stress.effort_creep) ** max(year - self.block.years[0] + 1, 0)
        self._creep = np.where(np.any(told, axis=0), creep, 1.0)
        return super().take(year, truth, census)

    def _take(self, year: int, truth: Truth, census: Census) -> Lazy:
        effort, sd = census.effort(self.fleets[0]) / self._creep, getattr(self.source, "sd", None)
        return lambda: effort[None] * self.observer.noise.error(self.stream, year, sd)


class Fate(Sampler):
    """Landings or discards. An OM that does not tell them apart lands all its catch."""

    def _real(self) -> SampleTable | None:
        stock = self.observer.stock
        tonnes = self._part(stock.data.catch, stock.discards)[:, self.fleets].sum(axis=1)
        return None if stock.simulated_past else SampleTable(self.kind, self.label, stock.data.years, tonnes)

    def _part(self, catch: Array, discards: Array | None) -> Array:
        discards = np.zeros_like(catch) if discards is None else discards
        return discards if self.kind == "discards" else np.maximum(catch - discards, 0)

    def _take(self, year: int, truth: Truth, census: Census) -> Lazy:
        return lambda: row_sum(self.observer.reported(year, self._part(truth.catch, truth.discards))[self.fleets])[None]


SAMPLERS: dict[str, Any] = {
    "lengths": Lengths,
    "mean_length": MeanLengths,
    "ages": Ages,
    "survey": Survey,
    "biology": Biology,
    "effort": Effort,
    "landings": Fate,
    "discards": Fate,
}

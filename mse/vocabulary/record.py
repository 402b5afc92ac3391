"""The data that one procedure's observations are read from, and a note of what it read."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mse.support.arrays import Array
from mse.support.errors import InputError
from mse.vocabulary.advice import Assessed
from mse.vocabulary.data import FisheryData
from mse.vocabulary.monitoring import Key, Monitoring
from mse.vocabulary.sample_book import SampleBook


class Terms(NamedTuple):
    """Those of the study: its last year of real data, its first of advice, and what a TAC counts.

    real: whether the advice is for the real stock, and not in simulation.
    """

    last_real_year: int
    first_advice_year: int
    tac_on: str = "catch"
    real: bool = True


class Record:
    """The first `real_years` of `past`, which all replicates share, and then simulated years as they pass.

    It holds data inside their lag too, so read it only within a `window`. `memo` is for what a rule works out once.
    """

    def __init__(
        self,
        past: FisheryData,
        replicates: int,
        future_years: int = 0,
        monitoring: Monitoring | None = None,
        samples: SampleBook | None = None,
        *,
        simulated_past: bool = False,
        interval: int = 1,
        terms: Terms | None = None,
    ) -> None:
        monitoring = monitoring or Monitoring()
        self.past, self.replicates, self.monitoring, self.interval = past, replicates, monitoring, interval
        self.real_years = 0 if simulated_past else len(past.years)
        self.first_year, self.terms = int(past.years[0]), terms
        self.simulates = future_years > 0
        self.samples = samples or SampleBook(past, monitoring)
        self.memo: dict[Any, Any] = {}
        self.catch: list[Array] = []
        self._index = np.empty((len(past.series), future_years + len(past.years) - self.real_years, replicates))
        self._log_index = np.empty_like(self._index)
        self._logged = [0] * len(past.series)

    def release(self, catch: Array, index: Array) -> None:
        """Add the next year's catch (fleet, replicate) and index (series, replicate)."""
        self.release_early(index)
        self.catch.append(catch)

    def release_early(self, index: Array) -> None:
        """Add the next year's indices before its catch, for those that have no lag."""
        self._index[:, len(self.catch)] = index

    def window(self, year: int, kind: str, label: str | None, last: int | None) -> range:
        """The calendar years of a source that advice on `year` may see, or the last of them."""
        end = max(year - self.monitoring.lag_of(kind, label) + 1, self.first_year)
        return range(self.first_year if last is None else max(self.first_year, end - last), end)

    def rows(self, years: range, series: str | None = None) -> tuple[slice, slice]:
        """The real and the simulated rows of a window on the catches, or on an index."""
        if not self.simulates and years.stop > self.past.years[-1] + 1:
            what = "catches" if series is None else f"index {series!r}"
            raise InputError(f"This rule reads {what} to {years[-1]}, and the data end in {self.past.years[-1]}.")
        first, end, real = years.start - self.first_year, years.stop - self.first_year, self.real_years
        return slice(first, min(end, real)), slice(max(0, first - real), max(0, end - real))

    def index(self, series: int, rows: slice) -> Array:
        return self._index[series, rows]

    def log_index(self, series: int, rows: slice) -> Array:
        """Logs of the simulated index, each taken once however many windows it falls in."""
        fresh = slice(self._logged[series], max(rows.stop, self._logged[series]))
        with np.errstate(divide="ignore"):
            np.log(self._index[series, fresh], out=self._log_index[series, fresh])
        self._logged[series] = fresh.stop
        return self._log_index[series, rows]


@dataclass
class Reading:
    """What one call of a rule has read: which series, whether catches, and how many years back at most.

    samples: the kind and label of any other data, each with the last year read.
    last: whether anything of the last advice. bare_total, unit: whether `last_advice`, and `last_control`.
    in_parts: whether the form of its advice follows that of each quota's or fleet's last.
    assessed: what its own assessment found. seconds: roughly what a call costs for each replicate, if it knows.
    """

    series: set[str] = field(default_factory=set)
    catch: bool = False
    samples: dict[Key, int] = field(default_factory=dict)
    years: float = 0
    last: bool = False
    bare_total: bool = False
    unit: bool = False
    in_parts: bool = False
    warnings: list[str] = field(default_factory=list)
    assessed: Assessed | None = None
    seconds: float = 0.0

    def include(self, inner: Reading, whose: str) -> None:
        """Add what the rule of one quota read. What it made of the last advice has been judged already."""
        self.series |= inner.series
        self.catch |= inner.catch
        self.samples |= inner.samples
        self.years = max(self.years, inner.years)
        self.last |= inner.last
        self.in_parts = True
        self.assessed, self.seconds = inner.assessed or self.assessed, self.seconds + inner.seconds
        self.warnings += [f"For {whose}: {text}" for text in inner.warnings]

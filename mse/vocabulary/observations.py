"""All that a procedure may see."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from mse.support.arrays import Array, Integers, read_only, row_sum, weighted_sum
from mse.support.errors import InputError, require_known, require_whole
from mse.vocabulary.advice import Advice, Amount, Control, Estimate, Shortcut
from mse.vocabulary.allocation import Allocation
from mse.vocabulary.data import FisheryData
from mse.vocabulary.in_force import InForce
from mse.vocabulary.orders import TONNES
from mse.vocabulary.structure import require_quotas


class Record:
    """The data released so far to one procedure: the real past, then simulated years as they leave the lag."""

    def __init__(self, past: FisheryData, replicates: int, future_years: int = 0) -> None:
        self.past = past
        self.replicates = replicates
        self.catch: list[Array] = []
        self._index = np.empty((len(past.series), future_years, replicates))
        self._log_index = np.empty_like(self._index)
        self._logged = [0] * len(past.series)

    def release(self, catch: Array, index: Array) -> None:
        """Add the next year's catch (fleet, replicate) and index (series, replicate)."""
        self._index[:, len(self.catch)] = index
        self.catch.append(catch)

    def index(self, series: int) -> Array:
        return self._index[series, : len(self.catch)]

    def log_index(self, series: int) -> Array:
        """Logs of the simulated index, each taken once however many windows it falls in."""
        fresh = slice(self._logged[series], len(self.catch))
        with np.errstate(divide="ignore"):
            np.log(self._index[series, fresh], out=self._log_index[series, fresh])
        self._logged[series] = fresh.stop
        return self._log_index[series, : fresh.stop]


@dataclass
class Reading:
    """What one call of a rule has read: which series, whether catches, and how many years back at most.

    last: whether anything of the last advice. bare_total, unit: whether `last_advice`, and `last_control`.
    in_parts: whether the form of its advice follows that of each quota's or fleet's last.
    """

    series: set[str] = field(default_factory=set)
    catch: bool = False
    years: float = 0
    last: bool = False
    bare_total: bool = False
    unit: bool = False
    in_parts: bool = False
    warnings: list[str] = field(default_factory=list)

    def include(self, inner: Reading, whose: str) -> None:
        """Add what the rule of one quota read. What it made of the last advice has been judged already."""
        self.series |= inner.series
        self.catch |= inner.catch
        self.years = max(self.years, inner.years)
        self.last |= inner.last
        self.in_parts = True
        self.warnings += [f"For {whose}: {text}" for text in inner.warnings]


class Assessor(NamedTuple):
    """`estimate(shortcut, stock)` stands in for an assessment of one of the `stocks`, or with None of them all."""

    estimate: Callable[[Shortcut, str | None], Estimate]
    shortcut: Shortcut
    stocks: tuple[str, ...]


class Observations:
    """Catches and indices up to `year - lag`, history included, for a block of replicates. Read-only.

    year: the year advised on. The advice in force the year before is (replicate,), under the names `last_...`.

    `last=n` means the last n calendar years up to `year - lag`, whether or not each has a value.
    """

    def __init__(self, record: Record, year: int, lag: int, last: InForce, assessor: Assessor | None = None) -> None:
        self.year = year
        self.replicates = record.replicates
        self.fleets = record.past.fleets
        self.series = record.past.series
        self.reading = Reading()
        self._record = record
        self._in_force = last
        self._assessor = assessor
        self._length = max(0, year - lag - int(record.past.years[0]) + 1)

    @classmethod
    def from_data(
        cls,
        data: FisheryData,
        *,
        year: int,
        last_advice: float | Advice,
        lag: int = 1,
        last_control: Control = "tac",
        replicates: int = 1,
        quotas: Mapping[str, Mapping[str, float]] | None = None,
    ) -> Self:
        """Real observations, for applying or testing a rule. `last_control` is the unit of a plain number."""
        if not isinstance(last_advice, Advice):
            require_known("last_control", [last_control], ("tac", "effort"))
            number = float(last_advice)
            last_advice = Advice(tac=number) if last_control == "tac" else Advice(effort=number)
        data = visible(data, year, lag)
        require_quotas(quotas or {}, data.fleets)
        last = InForce.of_advice(last_advice, data, Allocation(data.fleets, quotas=quotas or {}), replicates)
        return cls(Record(data, replicates), year, lag, last)

    @property
    def quotas(self) -> dict[str, dict[str, float]]:
        """{quota: {fleet: share}}; empty if the OM has none. A quota's name may stand wherever a fleet's may."""
        return {name: dict(shares) for name, shares in self._in_force.allocation.quotas.items()}

    @property
    def last_tac(self) -> Array:
        """The total TAC. Refused if the last advice was an effort."""
        if self._last.unit != TONNES:
            raise InputError("This rule starts from the last TAC, but the last advice was an effort.")
        return read_only(self._last.total)

    @property
    def last_effort(self) -> Array:
        """The effort of each fleet. Refused if the last advice was a TAC, or if the fleets' efforts differ."""
        return read_only(self._last.common_effort())

    def last_tac_of(self, *fleets: str) -> Array:
        """The TAC of a fleet or quota, or the sum over several. NaN where none had one, or any was under effort."""
        return read_only(self._last.tac_of(fleets))

    def last_effort_of(self, fleet: str) -> Array:
        """The effort of one fleet, or the one effort of a quota's fleets. NaN where it was not under effort."""
        return read_only(self._last.effort_of(fleet))

    @property
    def last_advice(self) -> Array:
        """`Advice.total`: a bare number, which may be a TAC, an effort, or a sum of the fleets' efforts."""
        self.reading.bare_total = True
        return read_only(self._last.total)

    @property
    def last_control(self) -> Control:
        """Whether `last_advice` is a "tac" or an "effort"."""
        self.reading.unit = True
        return "tac" if self._last.unit == TONNES else "effort"

    @property
    def years(self) -> Integers:
        """The calendar years of the columns of `index(name)` and `catch()`."""
        return self._record.past.years[0] + np.arange(self._length)

    @property
    def estimate(self) -> Estimate:
        """The noisy stand-in for an assessment, for a rule that has a `shortcut`."""
        if self._assessor and len(stocks := self._assessor.stocks) > 1:
            self.reading.warnings.append(
                f"It manages by an estimate of all stocks together ({', '.join(stocks)}), which can hide the collapse "
                "of one. Give the rule a stock=, or read seen.estimate_of(stock)."
            )
        return self.estimate_of(None)

    def estimate_of(self, stock: str | None) -> Estimate:
        """The same for one of several stocks, with an error of its own. None asks for all together."""
        if self._assessor is None:
            raise InputError(
                "There is no estimate here. It exists only in simulation, and only for a rule with an "
                "attribute `shortcut = mse.Shortcut(...)`."
            )
        require_known("stock", [] if stock is None else [stock], self._assessor.stocks)
        estimate = self._assessor.estimate(self._assessor.shortcut, stock)
        return estimate if self.fleets == self._record.past.fleets else _of_fleets(estimate, self.fleets)

    def index(self, name: str, last: int | None = None) -> Array:
        """An index as (replicate, year), NaN where there was no survey."""
        series, (past, future) = self._series(name), self._window(last)
        return self._join(self._record.past.index[past, series], self._record.index(series)[future])

    def catch(self, fleet: str | None = None, last: int | None = None) -> Array:
        """Reported catch in tonnes as (replicate, year), of one fleet or quota, or of all."""
        fleets = self.fleets if fleet is None else self._in_force.allocation.members([fleet])
        self.reading.catch = True
        rows = sorted(map(self._record.past.fleets.index, fleets))
        chosen = slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] < len(rows) else rows
        past, future = self._window(last)
        simulated = np.array([row_sum(catch[chosen]) for catch in self._record.catch[future]])
        return self._join(self._record.past.catch[past, chosen].sum(axis=1), simulated.reshape(-1, self.replicates))

    def mean(self, name: str, last: int | None = None) -> Array:
        """(replicate,) mean of an index over the years that have a value; NaN if none has."""
        series, (past, future) = self._series(name), self._window(last)
        simulated = self._record.index(series)[future]
        real = [value for value in self._record.past.index[past, series].tolist() if not math.isnan(value)]
        if not real and not len(simulated):
            return np.full(self.replicates, np.nan)
        mean = row_sum(simulated)
        mean += sum(real)
        mean /= len(real) + len(simulated)
        if math.isnan(mean.sum()):
            rows = simulated[:, gaps := np.isnan(mean)]
            present = ~np.isnan(rows)
            with np.errstate(invalid="ignore"):
                mean[gaps] = (sum(real) + row_sum(np.where(present, rows, 0))) / (len(real) + present.sum(axis=0))
        return mean

    def slope(self, name: str, last: int | None = None) -> Array:
        """(replicate,) least-squares slope of ln(index) on year; NaN if under two years are above zero."""
        series, (past, future) = self._series(name), self._window(last)
        simulated = self._record.log_index(series)[future]
        real, time, weights, offset = _regression(self._record.past.index[past, series].tobytes(), len(simulated))
        if len(time) < 2:
            return np.full(self.replicates, np.nan)
        with np.errstate(invalid="ignore"):
            slope = weighted_sum(weights, simulated)
            slope += offset
            whole = math.isfinite(slope.sum())
        if not whole:
            gaps = ~np.isfinite(slope)
            rows = np.concatenate([np.repeat(real[:, None], gaps.sum(), axis=1), simulated[:, gaps]])
            slope[gaps] = _slope_with_gaps(time, rows)
        return slope

    @property
    def _last(self) -> InForce:
        self.reading.last = True
        if self._in_force.unknown:
            raise InputError(self._in_force.unknown)
        return self._in_force

    def _series(self, name: str) -> int:
        require_known("index", [name], self.series)
        self.reading.series.add(name)
        return self.series.index(name)

    def _window(self, last: int | None) -> tuple[slice, slice]:
        """The rows of the real and of the simulated data that fall in the last years."""
        if last is not None:
            require_whole("last", last, 1)
        self.reading.years = max(self.reading.years, last or math.inf)
        first = 0 if last is None else max(0, self._length - last)
        real = len(self._record.past.years)
        return slice(first, self._length), slice(max(0, first - real), max(0, self._length - real))

    def _join(self, real: Array, simulated: Array) -> Array:
        shared = np.broadcast_to(real[:, None], (len(real), self.replicates))
        return read_only(np.concatenate([shared, simulated]).T)


Procedure: TypeAlias = Callable[[Observations], Advice]


def in_force(seen: Observations) -> InForce:
    """For the engine and for wrappers. It does not count as a reading of the last advice."""
    return seen._in_force


def narrowed(seen: Observations, shortcut: Shortcut | None, last: InForce) -> Observations:
    """What a rule with this `shortcut` sees if its own fleets are those of `last`: their catches, and all indices."""
    own = copy.copy(seen)
    own.fleets, own.reading, own._in_force = last.fleets, Reading(), last
    own._assessor = seen._assessor._replace(shortcut=shortcut) if seen._assessor and shortcut else None
    return own


def _of_fleets(estimate: Estimate, fleets: tuple[str, ...]) -> Estimate:
    def own(by_fleet: Mapping[str, Array]) -> dict[str, Array]:
        return {fleet: values for fleet, values in by_fleet.items() if fleet in fleets}

    def catch_at(fishing_mortality: Amount) -> dict[str, Array]:
        return own(estimate.catch_at(fishing_mortality))

    return replace(estimate, catch_at=catch_at, past_effort=own(estimate.past_effort))


def visible(data: FisheryData, year: int, lag: int) -> FisheryData:
    """The real data that a rule may see when it advises on `year`."""
    if year - lag > data.years[-1]:
        raise InputError(
            f"Advice for {year} with a lag of {lag} needs data to {year - lag}; these end in {data.years[-1]}."
        )
    return data.until(year - lag)


@lru_cache(maxsize=1024)
def _regression(real_values: bytes, simulated_years: int) -> tuple[Array, Array, Array, float]:
    """For a window of real and then simulated years: the real logs, the times that have a value, the simulated
    years' weights in the slope, and the real years' part of it."""
    real = np.log(np.frombuffer(real_values))
    time = np.flatnonzero(np.append(~np.isnan(real), np.ones(simulated_years))).astype(float)
    real, centred = real[~np.isnan(real)], time - time.sum() / max(len(time), 1)
    weights = centred / (centred @ centred or 1)
    return real, time, weights[len(real) :], weights[: len(real)] @ real


def _slope_with_gaps(time: Array, rows: Array) -> Array:
    present = np.isfinite(rows).astype(float)
    values = np.where(present, rows, 0)
    count, sum_time = row_sum(present), weighted_sum(time, present)
    covariance = count * weighted_sum(time, values) - sum_time * row_sum(values)
    variance = count * weighted_sum(time**2, present) - sum_time**2
    return np.divide(covariance, variance, out=np.full_like(count, np.nan), where=count >= 2)

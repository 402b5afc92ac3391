"""All that a procedure may see."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self, TypeAlias

import numpy as np

from mse.support.arrays import Array, Integers, read_only, row_sum
from mse.support.errors import InputError, require_known, require_whole
from mse.vocabulary.advice import Advice, Amount, Control, Estimate, Shortcut
from mse.vocabulary.allocation import Allocation
from mse.vocabulary.assessor import Assessor, of_fleets
from mse.vocabulary.data import FisheryData
from mse.vocabulary.in_force import InForce
from mse.vocabulary.monitoring import Monitoring, label_of, visible
from mse.vocabulary.orders import TONNES
from mse.vocabulary.record import Reading, Record, Terms
from mse.vocabulary.samples import BIOLOGY, Samples, described
from mse.vocabulary.sources import Source
from mse.vocabulary.structure import require_quotas
from mse.vocabulary.trends import log_slope, window_mean

Span: TypeAlias = tuple[int, int]  # the first and last calendar years


class Observations:
    """The data that have left their lag, history included, for a block of replicates. Read-only.

    year: the year advised on. The advice in force the year before is (replicate,), under the names `last_...`.
    interval: the years from one advice to the next.

    Each source starts in `years[0]`, and ends in `year` less its own lag. `last=n` means its last n calendar years,
    whether or not each has a value. A `fleet` may be a quota, and None means all `fleets`.
    """

    def __init__(self, record: Record, year: int, last: InForce, assessor: Assessor | None = None) -> None:
        self.year = year
        self.interval = record.interval
        self.replicates = record.replicates
        self.fleets = record.past.fleets
        self.series = record.past.series
        self.reading = Reading()
        self._record = record
        self._in_force = last
        self._assessor = assessor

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
        monitoring: Sequence[Source] = (),
        interval: int = 1,
    ) -> Self:
        """Real observations, for applying or testing a rule. `last_control` is the unit of a plain number.

        monitoring, interval: as in `Study`. Of the sources, only their lags matter here.
        """
        if not isinstance(last_advice, Advice):
            require_known("last_control", [last_control], ("tac", "effort"))
            number = float(last_advice)
            last_advice = Advice(tac=number) if last_control == "tac" else Advice(effort=number)
        require_quotas(quotas or {}, data.fleets)
        sources = Monitoring.of(data, quotas or {}, lag, monitoring)
        data = visible(data, year, sources)
        last = InForce.of_advice(last_advice, data, Allocation(data.fleets, quotas=quotas or {}), replicates)
        return cls(Record(data, replicates, 0, sources, interval=interval), year, last)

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
        """The calendar years of the columns of `index(name)`, `catch()` and any other source with the study's lag."""
        return np.arange(self._record.first_year, self.year - self._record.monitoring.lag + 1)

    @property
    def estimate(self) -> Estimate:
        """The noisy stand-in for an assessment, for a rule that has a `shortcut`; or that of a `FullAssessment`."""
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
                "attribute `shortcut = mse.Shortcut(...)`; or within a procedures.FullAssessment."
            )
        require_known("stock", [] if stock is None else [stock], self._assessor.stocks)
        estimate = self._assessor.estimate(self._assessor.shortcut, stock)
        return estimate if self.fleets == self._assessor.fleets else of_fleets(estimate, self.fleets)

    def index(self, name: str, last: int | None = None) -> Array:
        """An index as (replicate, year), NaN where there was no survey."""
        series, real, future = self._index_window(name, last)
        return self._join(real, self._record.index(series, future))

    def mean(self, name: str, last: int | None = None) -> Array:
        """(replicate,) mean of an index over the years that have a value; NaN if none has."""
        series, real, future = self._index_window(name, last)
        return window_mean(real, self._record.index(series, future))

    def slope(self, name: str, last: int | None = None) -> Array:
        """(replicate,) least-squares slope of ln(index) on year; NaN if under two years are above zero."""
        series, real, future = self._index_window(name, last)
        return log_slope(real, self._record.log_index(series, future))

    def catch(self, fleet: str | None = None, last: int | None = None) -> Array:
        """Reported catch in tonnes as (replicate, year), in the terms that a TAC counts."""
        self.reading.catch = True
        rows = sorted(map(self._record.past.fleets.index, self._members(fleet)))
        chosen = slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] < len(rows) else rows
        past, future = self._record.rows(self._window("catch", None, last))
        simulated = np.array([row_sum(catch[chosen]) for catch in self._record.catch[future]])
        return self._join(self._record.past.catch[past, chosen].sum(axis=1), simulated.reshape(-1, self.replicates))

    def landings(self, fleet: str | None = None, last: int | None = None) -> Array:
        """Reported tonnes as (replicate, year), NaN where real data do not tell them from discards."""
        return self._samples("landings", self._label(fleet), last).values[..., 0]

    def discards(self, fleet: str | None = None, last: int | None = None) -> Array:
        """As `landings`. In simulation they are the discards that die."""
        return self._samples("discards", self._label(fleet), last).values[..., 0]

    def effort(self, fleet: str | None = None, last: int | None = None) -> Array:
        """One fleet's reported effort as (replicate, year), in the unit of `Advice.effort`."""
        if len(members := self._members(fleet)) > 1:
            raise InputError(f"Efforts of different fleets do not add up. Name one of {', '.join(members)}.")
        return self._samples("effort", self._label(fleet), last).values[..., 0]

    def lengths(self, fleet: str | None = None, last: int | None = None, *, years: Span | None = None) -> Samples:
        """Numbers at length in the samples of the catch. `years` is (first, last), in place of `last`."""
        return self._samples("lengths", self._label(fleet), last, years)

    def mean_length(self, fleet: str | None = None, last: int | None = None, *, above: Amount | None = None) -> Array:
        """(replicate, year) in cm, of the fish of length `above` or more.

        It is the study's `MeanLength`, if that is for the same `above` or none is given, and else from `lengths`.
        """
        label = self._label(fleet)
        own, lag_of = self._record.samples.has_mean_length(label, above), self._record.monitoring.lag_of
        if own.all():
            return self._samples("mean_length", label, last).values[..., 0]
        means = self.lengths(fleet, last).mean(0.0 if above is None else above)
        if own.any():  # each replicate gets what it would alone
            if lag_of("mean_length", label) != lag_of("lengths", label):
                raise InputError("Only some replicates ask for the MeanLength. Give it and the lengths the same lag.")
            means = np.where(own[:, None], self._samples("mean_length", label, last).values[..., 0], means)
        return read_only(means)

    def catch_at_age(self, fleet: str | None = None, last: int | None = None, *, years: Span | None = None) -> Samples:
        """Thousands of fish."""
        return self._samples("ages", self._label(fleet), last, years)

    def survey(self, name: str, last: int | None = None, *, years: Span | None = None) -> Samples:
        """A survey's indices at age."""
        return self._samples("survey", name, last, years)

    def biology(self, name: str, last: int | None = None, *, years: Span | None = None) -> Samples:
        """By age: "natural_mortality" as assumed, "catch_weight" in kg, or "fecundity", maturity times weight."""
        require_known("kind of biology", [name], BIOLOGY)
        return self._samples("biology", name, last, years)

    @property
    def _last(self) -> InForce:
        self.reading.last = True
        if self._in_force.unknown:
            raise InputError(self._in_force.unknown)
        return self._in_force

    def _members(self, fleet: str | None) -> Sequence[str]:
        return self.fleets if fleet is None else list(self._in_force.allocation.members([fleet]))

    def _label(self, fleet: str | None) -> str | None:
        return label_of(self._members(fleet), self._record.past.fleets, self._record.monitoring.quotas)

    def _window(self, kind: str, label: str | None, last: int | None) -> range:
        """As `Record.window`, with a note of how far back the rule looks."""
        if last is not None:
            require_whole("last", last, 1)
        self.reading.years = max(self.reading.years, last or math.inf)
        return self._record.window(self.year, kind, label, last)

    def _index_window(self, name: str, last: int | None) -> tuple[int, Array, slice]:
        """Its position, its real values in the window, and its simulated rows."""
        require_known("index", [name], self.series)
        self.reading.series.add(name)
        series = self.series.index(name)
        past, future = self._record.rows(self._window("index", name, last), name)
        return series, self._record.past.index[past, series], future

    def _samples(self, kind: str, label: str | None, last: int | None, span: Span | None = None) -> Samples:
        years = self._window(kind, label, 1 if span else last)
        if span is not None:
            if last is not None or np.shape(span) != (2,):
                raise InputError(f"Give either last=n or years=(first, last); got last={last!r}, years={span!r}.")
            require_whole("The first of the years", span[0], 0)
            require_whole("The last of the years", span[1], span[0])
            if span[1] >= years.stop:
                raise InputError(
                    f"Advice for {self.year} sees the {described(kind, label)} to {years.stop - 1}, not {span[1]}."
                )
            years = range(span[0], span[1] + 1)
        self.reading.samples[kind, label] = max(years.stop - 1, self.reading.samples.get((kind, label), 0))
        return self._record.samples.read(kind, label, years, self.replicates)

    def _join(self, real: Array, simulated: Array) -> Array:
        shared = np.broadcast_to(real[:, None], (len(real), self.replicates))
        return read_only(np.concatenate([shared, simulated]).T)


Procedure: TypeAlias = Callable[[Observations], Advice]
"""A rule: any callable from `Observations` to `Advice`. See docs/rules.md."""


def in_force(seen: Observations) -> InForce:
    """For the engine and for wrappers. It does not count as a reading of the last advice."""
    return seen._in_force


def last_year_of(seen: Observations, kind: str, name: str | None = None) -> int:
    """The last year that may be seen of the "catch", or of the "index" with this name."""
    return seen.year - seen._record.monitoring.lag_of(kind, name)


def memo(seen: Observations) -> dict[Any, Any]:
    """Where a rule may keep what it works out once from data that no longer change. It lasts for one block."""
    return seen._record.memo


def terms_of(seen: Observations) -> Terms:
    """Outside any study, all the data are real and this advice is the first."""
    return seen._record.terms or Terms(seen.year, seen.year)


def surveys_of(seen: Observations) -> list[str]:
    """The names of the surveys at age that are declared, or that the real data hold."""
    record = seen._record
    real = [str(table.name) for table in record.past.samples if table.kind == "survey"]
    return list(record.monitoring.of_kind("survey") or real)


def as_of(seen: Observations, year: int) -> Observations:
    """The data that advice on an earlier year could see. The advice in force is still that of `seen`."""
    earlier = copy.copy(seen)
    earlier.year = min(year, seen.year)
    return earlier


def with_estimate(seen: Observations, estimate: Estimate) -> Observations:
    """What a rule sees within an assessment. Wrappers around that see it too, unless they have a shortcut."""
    inner = copy.copy(seen)
    inner._assessor = Assessor(lambda shortcut, stock: estimate, Shortcut(), (), seen.fleets)
    seen._assessor = seen._assessor or inner._assessor
    return inner


def narrowed(seen: Observations, shortcut: Shortcut | None, last: InForce) -> Observations:
    """What a rule with this `shortcut` sees if its own fleets are those of `last`: their catches, and all indices."""
    own = copy.copy(seen)
    own.fleets, own.reading, own._in_force = last.fleets, Reading(), last
    own._assessor = seen._assessor._replace(shortcut=shortcut) if seen._assessor and shortcut else None
    return own

"""Where a rule's lengths, ages and other samples come from: real tables, or the simulation."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from mse.support.arrays import Array, Mask, read_only
from mse.support.errors import InputError
from mse.vocabulary.data import FisheryData
from mse.vocabulary.monitoring import Monitoring, fleets_of
from mse.vocabulary.samples import NO_BINS, SAME_LENGTH, Samples, SampleTable, described

_TABLE_NAMES = {
    "lengths": "lengths",
    "ages": "catch_at_age",
    "survey": "survey_at_age",
    "mean_length": "mean_length, or lengths",
    "effort": "effort",
    "landings": "catch, with a column of landings",
    "discards": "catch, with a column of discards",
    "fecundity": "maturity, and one called stock_weight",
}
_ADDITIVE = ("lengths", "ages", "landings", "discards")


class Simulator(Protocol):
    def rows(self, kind: str, label: str | None, years: range) -> tuple[Array, Array]:
        """The bins, and (year, bin, replicate or 1) the real past and then the simulated years."""


class SampleBook:
    """With no `simulator`, all comes from `data.samples`, or from `fetch`, which gives the tables of a kind."""

    def __init__(
        self,
        data: FisheryData,
        monitoring: Monitoring,
        simulator: Simulator | None = None,
        fetch: Callable[[str], Sequence[SampleTable]] | None = None,
    ) -> None:
        self._data, self._monitoring, self._simulator = data, monitoring, simulator
        self._tables = fetch or (lambda kind: [table for table in data.samples if table.kind == kind])

    def read(self, kind: str, label: str | None, years: range, replicates: int) -> Samples:
        if self._simulator:
            bins, rows = self._simulator.rows(kind, label, years)
        else:
            table = self.table(kind, label)
            bins, rows = table.bins, table.rows(years)[..., None]
        values = np.broadcast_to(rows.transpose(2, 0, 1), (replicates, len(years), len(bins)))
        samples = np.array(years, dtype=np.int64), read_only(bins), values
        if kind == "survey" and (survey := self._monitoring.get(kind, label)):
            return Samples(*samples, survey.time or 0.0, survey.plus_group is not False)
        return Samples(*samples)

    def has_mean_length(self, label: str | None, above: float | Array | None) -> Mask:
        """Whether a series of its own is the mean length that a rule asks for. Its shape is that of `above`."""
        if source := self._monitoring.get("mean_length", label):
            return np.asarray(above is None or np.abs(np.subtract(above, source.above or 0.0)) <= SAME_LENGTH)
        if self._simulator or above is not None:
            return np.asarray(False)
        return np.asarray(not self._own("lengths", label) and bool(self._own("mean_length", label)))

    def table(self, kind: str, label: str | None) -> SampleTable:
        """The real one, summed over its fleets if need be. Mean lengths may come from the lengths."""
        own = self._own(kind, label)
        if exact := [table for table in own if table.name == label]:
            return exact[0]
        if len(own) == 1 and len(self._fleets(label)) == 1:
            return own[0]
        if own and kind in _ADDITIVE:
            return self._summed(kind, label, own)
        if kind == "mean_length" and self.mean_is_from_lengths(label):
            lengths, above = self.table("lengths", label), getattr(self._monitoring.get(kind, label), "above", None)
            means = Samples(lengths.years, lengths.bins, lengths.values[None]).mean(above or 0.0)
            return SampleTable(kind, label, lengths.years, means[0], NO_BINS)
        held = ", ".join(described(kind, table.name) for table in self._tables(kind))
        remedy = (
            f"They hold the {held}."
            if held
            else f"Add a table called {_TABLE_NAMES.get(kind) or _TABLE_NAMES.get(str(label), label)}."
        )
        raise InputError(f"This rule reads the {described(kind, label)}, which the data lack. {remedy}")

    def mean_is_from_lengths(self, label: str | None) -> bool:
        """Whether the real mean length must be worked out from lengths in bins."""
        names = [label, *fleets] if len(fleets := self._fleets(label)) == 1 else [label]
        return not any(table.name in names for table in self._tables("mean_length")) and bool(
            self._own("lengths", label)
        )

    def _fleets(self, label: str | None) -> tuple[str, ...]:
        return fleets_of(label, self._data.fleets, self._monitoring.quotas)

    def _own(self, kind: str, label: str | None) -> list[SampleTable]:
        """The tables of this name, or of any of the fleets that it stands for."""
        names = [label] if kind in ("survey", "biology") else [label, *self._fleets(label)]
        return [table for table in self._tables(kind) if table.name in names]

    def _summed(self, kind: str, label: str | None, tables: list[SampleTable]) -> SampleTable:
        """A total is unknown in a year in which a fleet fished and has no value. Lengths pool what there is."""
        data, bins = self._data, np.unique(np.concatenate([table.bins for table in tables]))
        years, fleets = range(data.years[0], data.years[-1] + 1), self._fleets(label)
        parts = np.full((len(fleets), len(years), len(bins)), np.nan)
        for table in tables:
            part, rows = parts[fleets.index(str(table.name))], table.rows(years)
            part[~np.isnan(rows).all(axis=1)] = 0
            part[:, np.searchsorted(bins, table.bins)] = rows
        unknown = np.isnan(parts).all(axis=0)
        if kind != "lengths":
            fished = data.select(fleets=fleets).catch.T > 0
            unknown |= (np.isnan(parts) & fished[..., None]).any(axis=0)
        return SampleTable(kind, label, data.years, np.where(unknown, np.nan, np.nansum(parts, axis=0)), bins)

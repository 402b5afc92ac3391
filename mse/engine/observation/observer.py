"""Reported catches and observed indices, which are made in every year, since the results keep them."""

from collections.abc import Mapping, Sequence

import numpy as np

from mse.engine.observation.noise import Noise, hyperstable
from mse.support.arrays import Array, row_sum
from mse.vocabulary.block import Block
from mse.vocabulary.model import Truth
from mse.vocabulary.monitoring import fleets_of, scheduled
from mse.vocabulary.stock import Stock


class Observer:
    """Turns a block's true catches and expected indices into data."""

    def __init__(self, block: Block, stock: Stock) -> None:
        self.block, self.stock, self.noise = block, stock, Noise(block)
        data, sources = stock.data, block.monitoring.of_kind("index")
        self._sources = {data.series.index(name): source for name, source in sources.items()}
        self._catch_rates = {i: self.rows_of(each.fleet) for i, each in self._sources.items() if each.fleet}
        self._stressed = [i for i, name in enumerate(data.series) if self.noise.is_stressed(name)]
        sd = getattr(block.monitoring.get("catch"), "sd", None) or {}
        self._catch_sd = sd if isinstance(sd, Mapping) else dict.fromkeys(data.fleets, sd)
        self._error = self._index_errors()

    def rows_of(self, label: str | None) -> list[int]:
        """The positions of the fleets that a label stands for."""
        fleets = self.stock.data.fleets
        return [fleets.index(fleet) for fleet in fleets_of(label, fleets, self.stock.quotas)]

    def observe(self, t: int, truth: Truth, earlier: Sequence[Truth]) -> tuple[Array, Array]:
        """The reported catch (fleet, replicate), and the indices (series, replicate), in the block's year `t`."""
        expected = truth.index
        if (power := self.block.stress.hyperstability) != 1:
            rows, first, expected = self._stressed, (earlier[0] if earlier else truth).index, expected.copy()
            expected[rows] = hyperstable(expected[rows], first[rows], power)
        return self._as_data(self.block.years[t], truth, expected * self._error[t])

    def observe_past(self, year: int, truth: Truth) -> tuple[Array, Array]:
        """The same in a year of a simulated past. An index has no value where the OM's data have none."""
        data, index = self.stock.data, np.array(truth.index)
        for i, name in enumerate(data.series):
            index[i] *= self._as_scheduled(i, year, self.noise.error(f"index/{name}", year, self.block.index_sd(i)))
        index[np.isnan(data.index[year - data.years[0]])] = np.nan
        return self._as_data(year, truth, index)

    def reported(self, year: int, tonnes: Array) -> Array:
        """Any part of the fleets' true catch (fleet, replicate), as it is reported."""
        stock, hidden = self.stock, self.block.stress.under_reporting
        if hidden and year in self.block.years:
            tonnes = tonnes * np.array([[1 - hidden * (fleet in stock.shares)] for fleet in stock.data.fleets])
        if self._catch_sd:
            errors = [
                self.noise.error(f"catch/{fleet}", year, self._catch_sd.get(fleet)) for fleet in stock.data.fleets
            ]
            tonnes = tonnes * errors
        return tonnes

    def _as_data(self, year: int, truth: Truth, index: Array) -> tuple[Array, Array]:
        for series, fleets in self._catch_rates.items():
            index[series, row_sum(truth.catch[fleets]) == 0] = np.nan
        return self.reported(year, truth.counted(self.stock.tac_on)), index

    def _index_errors(self) -> Array:
        """(year, series, replicate) multipliers, NaN where there is no survey."""
        disturbances = [self.noise.disturbance(name) for name in self.stock.data.series]
        if not self._sources and all(each is None for each in disturbances):
            return self.block.index_error
        errors = self.block.index_error.copy()
        for i in self._sources:
            for t, year in enumerate(self.block.years):
                errors[t, i] = self._as_scheduled(i, year, errors[t, i])
        for i, disturbance in enumerate(disturbances):
            if disturbance is not None:
                errors[:, i] *= disturbance
        return errors

    def _as_scheduled(self, series: int, year: int, error: Array) -> Array:
        if (source := self._sources.get(series)) is None:
            return error
        data = self.stock.data
        real = data.years[~np.isnan(data.index[:, series]) & (not self.stock.simulated_past)]
        if not scheduled(source, year, int(real[-1]) if len(real) else self.block.years[0]):
            return error * np.nan
        return self.noise.supplied(source, year) if source.deviations else error

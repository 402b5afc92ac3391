"""Observation and implementation error, drawn once for a block and met alike by every procedure."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from mse.support.arrays import Array
from mse.vocabulary.block import Block
from mse.vocabulary.closures import displaced
from mse.vocabulary.model import Fishing, Truth
from mse.vocabulary.orders import Order
from mse.vocabulary.stock import Stock


class Observer:
    """Turns true catches and expected indices into data."""

    def __init__(self, block: Block, stock: Stock) -> None:
        stress, series = block.stress, stock.data.series
        self._stressed = [i for i, name in enumerate(series) if stress.series is None or name in stress.series]
        self._hyperstability = stress.hyperstability
        self._tac_on, self._reported = stock.tac_on, None
        if stress.under_reporting:
            parts = [1 - stress.under_reporting * (fleet in stock.shares) for fleet in stock.data.fleets]
            self._reported = np.array(parts)[:, None]
        self._error = block.index_error
        if stress.catchability_creep or stress.missed_surveys or stress.missed_years:
            self._error = self._error.copy()
            creep = (1 + stress.catchability_creep) ** np.arange(1.0, len(block.years) + 1)
            creep[[block.years.index(year) for year in stress.missed_years]] = np.nan
            for i in self._stressed:
                self._error[:, i] *= creep[:, None]
                if stress.missed_surveys == 1:
                    self._error[:, i] = np.nan
                elif stress.missed_surveys and block.noise:
                    missed = block.normal(f"missed/{series[i]}") < NormalDist().inv_cdf(stress.missed_surveys)
                    self._error[:, i][missed] = np.nan

    def observe(self, t: int, truth: Truth, earlier: Sequence[Truth]) -> tuple[Array, Array]:
        """The reported catch (fleet, replicate), and the indices (series, replicate)."""
        expected = truth.index
        if (power := self._hyperstability) != 1:
            rows, first, expected = self._stressed, (earlier[0] if earlier else truth).index, expected.copy()
            expected[rows] = expected[rows] ** power * np.maximum(first[rows], 1e-100) ** (1 - power)
        catch = truth.counted(self._tac_on)
        return catch if self._reported is None else catch * self._reported, expected * self._error[t]


class Fleets:
    """Turns what fleets are told into what they set out to do."""

    def __init__(self, block: Block, stock: Stock) -> None:
        stress, data = block.stress, stock.data
        self._advised = np.array([[fleet in stock.shares] for fleet in data.fleets])
        self._overrun, self._grounds = stress.overrun, stock.grounds
        self._hidden = 1 / (1 - stress.under_reporting)
        self._error = None
        if stress.overage or stress.implementation_cv:
            sd = np.sqrt(np.log1p(stress.implementation_cv**2))
            noise = [block.lognormal(f"implementation/{fleet}", sd) for fleet in data.fleets]
            self._error = (1 + stress.overage) * np.stack(noise, axis=1)
        if self._overrun:
            self._series = data.series.index(self._overrun.series)
            self._last_real_rate = data.index[-1, self._series]
            self._rate_error = block.index_error[:, self._series]

    def implement(self, t: int, order: Order, earlier: Sequence[Truth]) -> Fishing:
        tac, effort = self._told(order)
        if tac is not None and order.closures is not None and self._grounds:
            tac = displaced(tac, order.pools, order.closures, self._grounds)
        if self._error is not None:
            tac, effort = (None if each is None else each * self._error[t] for each in (tac, effort))
        if tac is not None and self._hidden != 1:
            tac = tac * self._hidden
        if effort is not None and (overrun := self._overrun):
            # Fleets know their own catch rate, whether or not it was reported.
            rate = self._last_real_rate
            if earlier:
                rate = earlier[-1].index[self._series] * self._rate_error[t - 1]
            with np.errstate(divide="ignore", over="ignore"):
                pressure = np.nan_to_num((overrun.reference / rate) ** overrun.power, nan=1.0)
            effort = effort * np.clip(pressure, 1, overrun.limit)
        return Fishing(tac, effort, closed=order.closures)

    def _told(self, order: Order) -> tuple[Array | None, Array | None]:
        """TACs and efforts, with zero for the fleets under advice that the order leaves out."""
        tac, effort = order.tac, order.effort
        if not order.partial:
            return tac, effort
        left_out = self._advised & np.all([np.isnan(each) for each in (tac, effort) if each is not None], axis=0)
        if tac is not None:
            return np.where(left_out, 0.0, tac), effort
        return None, None if effort is None else np.where(left_out, 0.0, effort)

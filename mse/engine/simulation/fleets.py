"""The loop's second stage: from what fleets are told to what they set out to do."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mse.support.arrays import Array
from mse.vocabulary.block import Block
from mse.vocabulary.closures import displaced
from mse.vocabulary.model import Fishing, Truth
from mse.vocabulary.orders import Order
from mse.vocabulary.stock import Stock


class Fleets:
    """Implementation error is drawn once for a block, and met alike by every procedure."""

    def __init__(self, block: Block, stock: Stock) -> None:
        stress, data = block.stress, stock.data
        self._advised = np.array([[fleet in stock.shares] for fleet in data.fleets])
        self._overrun, self._grounds = stress.overrun, stock.grounds
        self._hidden = 1 / (1 - stress.under_reporting)
        self._creep = stress.effort_creep
        self._error = None
        if stress.overage or stress.implementation_cv:
            sd = np.sqrt(np.log1p(stress.implementation_cv**2))
            noise = [block.lognormal(f"implementation/{fleet}", sd) for fleet in data.fleets]
            self._error = (1 + stress.overage) * np.stack(noise, axis=1)
        if self._overrun:
            self._series = data.series.index(self._overrun.series)
            self._last_real_rate = data.index[-1, self._series]
            self._rate_error = block.index_error[:, self._series]

    def implement(self, t: int, order: Order, earlier: Sequence[Truth], before: Order | None = None) -> Fishing:
        """`before` is last year's order, if that year was simulated."""
        tac, effort = self._told(order)
        cap = order.measures.get("effort_cap")
        if cap is not None:
            effort = None if effort is None else np.where(cap < effort, cap, effort)
            cap = None if tac is None else np.where(np.isnan(tac) | np.isinf(cap), np.nan, cap)
        if tac is not None and ("flexibility" in order.measures or (before and "flexibility" in before.measures)):
            tac = np.where(tac > 0, np.maximum(tac + _borrowed(t, order) - _borrowed(t - 1, before), 0), tac)
        if tac is not None and order.closures is not None and self._grounds:
            tac = displaced(tac, order.pools, order.closures, self._grounds)
        if self._error is not None:
            tac, effort, cap = (None if each is None else each * self._error[t] for each in (tac, effort, cap))
        if tac is not None and self._hidden != 1:
            tac = tac * self._hidden
        if self._overrun or self._creep:
            power = self._pressure(t, earlier) * (1 + self._creep) ** (t + 1)
            effort, cap = (None if each is None else each * power for each in (effort, cap))
        return Fishing(tac, effort, closed=order.closures, effort_cap=cap, **gear(order))

    def _pressure(self, t: int, earlier: Sequence[Truth]) -> float | Array:
        """How far fleets overrun a limit on effort. They know their own catch rate, whether or not it was reported."""
        if not (overrun := self._overrun):
            return 1.0
        rate = earlier[-1].index[self._series] * self._rate_error[t - 1] if earlier else self._last_real_rate
        with np.errstate(divide="ignore", over="ignore"):
            pressure = np.nan_to_num((overrun.reference / rate) ** overrun.power, nan=1.0)
        return np.clip(pressure, 1, overrun.limit)

    def _told(self, order: Order) -> tuple[Array | None, Array | None]:
        """TACs and efforts, with zero for the fleets under advice that the order leaves out."""
        tac, effort = order.tac, order.effort
        if not order.partial:
            return tac, effort
        left_out = self._advised & np.all([np.isnan(each) for each in (tac, effort) if each is not None], axis=0)
        if tac is not None:
            return np.where(left_out, 0.0, tac), effort
        return None, None if effort is None else np.where(left_out, 0.0, effort)


def gear(order: Order) -> dict[str, Any]:
    """The fields of `Fishing` that say which fish an order lets fleets catch and keep."""
    return {name: order.measures[name] for name in ("minimum_size", "selectivity") if name in order.measures}


def _borrowed(t: int, order: Order | None) -> float | Array:
    """Tonnes (fleet, replicate) taken from the next year. In the block's even years they are banked for it."""
    if order is None or order.tac is None or "flexibility" not in order.measures:
        return 0.0
    return np.nan_to_num(order.tac * order.measures["flexibility"]) * (1 if t % 2 else -1)

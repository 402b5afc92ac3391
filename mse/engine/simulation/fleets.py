"""The loop's second stage: from what fleets are told to what they set out to do."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mse.support.arrays import Array
from mse.support.errors import InputError
from mse.vocabulary.block import Block
from mse.vocabulary.closures import displaced
from mse.vocabulary.model import Fishing, Truth
from mse.vocabulary.orders import Order
from mse.vocabulary.stock import Stock


def implementation_error(block: Block, stock: Stock) -> Array | None:
    """(year, fleet, replicate) multipliers of TAC and effort, which every procedure meets alike."""
    stress = block.stress
    if not (stress.overage or stress.implementation_cv):
        return None
    sd = np.sqrt(np.log1p(stress.implementation_cv**2))
    noise = [block.lognormal(f"implementation/{fleet}", sd) for fleet in stock.data.fleets]
    return (1 + stress.overage) * np.stack(noise, axis=1)


class Fleets:
    """Those of one procedure's run. They remember what they banked and borrowed."""

    def __init__(self, block: Block, stock: Stock, error: Array | None) -> None:
        stress, data = block.stress, stock.data
        self._advised = np.array([[fleet in stock.shares] for fleet in data.fleets])
        self._overrun, self._grounds = stress.overrun, stock.grounds
        self._hidden = 1 / (1 - stress.under_reporting)
        self._creep = stress.effort_creep
        self._error = error
        self._borrowed: dict[int, Array] = {}  # by year
        if self._overrun:
            if stock.index_errors and self._overrun.series in stock.index_errors.ended:
                raise InputError(
                    f"The overrun follows index {self._overrun.series!r}, which has ended in this OM. Name one that "
                    "goes on."
                )
            self._series = data.series.index(self._overrun.series)
            self._last_real_rate = data.index[-1, self._series]
            self._rate_error = block.index_error[:, self._series]

    def implement(self, t: int, order: Order, earlier: Sequence[Truth]) -> Fishing:
        """A year may be tried first under another order. The last call for it is the one that counts."""
        tac, effort = self._told(order)
        cap = order.measures.get("effort_cap")
        if cap is not None:
            effort = None if effort is None else np.where(cap < effort, cap, effort)
            cap = None if tac is None else np.where(np.isnan(tac) | np.isinf(cap), np.nan, cap)
        tac = self._carried_over(t, order, tac)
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

    def _carried_over(self, t: int, order: Order, tac: Array | None) -> Array | None:
        """With what is borrowed from next year, less what last year took. In the block's even years they bank."""
        self._borrowed.pop(t, None)
        if order.tac is not None and "flexibility" in order.measures:
            self._borrowed[t] = np.nan_to_num(order.tac * order.measures["flexibility"]) * (1 if t % 2 else -1)
        if tac is None or not (t in self._borrowed or t - 1 in self._borrowed):
            return tac
        return np.where(tac > 0, np.maximum(tac + self._borrowed.get(t, 0) - self._borrowed.get(t - 1, 0), 0), tac)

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

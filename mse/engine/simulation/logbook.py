"""What has happened so far under one procedure, and the trajectories that statistics read from it."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.engine.simulation.parts import against_msy, of_quota, of_stock
from mse.engine.simulation.unfished import DynamicB0
from mse.support.arrays import Array, Mask, row_sum
from mse.vocabulary.block import Block
from mse.vocabulary.model import Truth
from mse.vocabulary.orders import Order
from mse.vocabulary.stock import Stock
from mse.vocabulary.trajectories import Trajectories

FATES = {
    "landings": ("t", "landings of the fleets under advice"),
    "discards": ("t", "dead discards of the fleets under advice"),
}


class Logbook:
    """By year: the `truths`, the `catches` and `indices` as observed, and `flags` (year, replicate)."""

    def __init__(self, block: Block, stock: Stock) -> None:
        self._block, self._stock = block, stock
        self.truths: list[Truth] = []
        self.catches: list[Array] = []
        self.indices: list[Array] = []
        self.flags = np.zeros((len(block.years), block.size), dtype=np.int8)
        self._totals: list[Array] = []
        self._units: list[Any] = []
        self._closed: list[Mask] = []
        self._orders: list[Order] = []

    def add(self, order: Order, truth: Truth, catch: Array, index: Array) -> None:
        self.flags[len(self.truths)] |= truth.shortfall  # the first bit
        self.truths.append(truth)
        self.catches.append(catch)
        self.indices.append(index)
        self._totals.append(order.total)
        self._units.append(order.unit)
        self._closed.append(order.closed)
        if self._stock.quotas:
            self._orders.append(order)

    def trajectories(self, dynamic_B0: Callable[[], DynamicB0]) -> Trajectories:
        """Each is put together only if it is asked for."""
        block, stock, data = self._block, self._stock, self._stock.data

        def stacked(pick: Callable[[Truth], Array]) -> Callable[[], Array]:
            return cache(lambda: np.array([pick(truth) for truth in self.truths], dtype=float))

        advised = advised_fleets(stock)
        fleets = slice(None) if len(advised) == len(data.fleets) else advised
        variables: dict[str, Callable[[], NDArray[Any]]] = {
            "biomass": stacked(lambda truth: truth.biomass),
            "depletion": stacked(lambda truth: truth.depletion),
            "catch": stacked(lambda truth: row_sum(truth.catch[fleets])),
            "fleet_catch": stacked(lambda truth: truth.catch),
            "recruitment": stacked(lambda truth: truth.recruitment),
            "fishing_mortality": stacked(lambda truth: truth.fishing_mortality),
            "advice": cache(lambda: np.array(self._totals)),
            "advice_unit": lambda: np.array([np.broadcast_to(unit, block.size) for unit in self._units]),
            "closed": lambda: np.array(self._closed),
            "index": cache(lambda: np.array(self.indices)),
            "flags": lambda: self.flags,
            "dynamic_B0": lambda: dynamic_B0().total,
        }
        if stock.discards is not None:
            variables["landings"] = stacked(lambda truth: row_sum(truth.counted("landings")[fleets]))
            variables["discards"] = cache(lambda: variables["catch"]() - variables["landings"]())
        variables |= against_msy(variables, stock.reference, block)
        for name in self.truths[0].extras:
            variables[name] = stacked(partial(lambda truth, name: truth.extras[name], name=name))
        parts = {("quota", name): of_quota(name, stock, block, self._orders, variables) for name in stock.quotas}
        for name in stock.stocks:
            parts["stock", name] = of_stock(name, stock, block, self.truths, variables, lambda: dynamic_B0().stocks)
        catch_before = partial(last_catch, stock)
        return Trajectories(block.years, block.size, variables, data.fleets, data.series, catch_before, parts)


def advised_fleets(stock: Stock) -> list[int]:
    return [i for i, fleet in enumerate(stock.data.fleets) if fleet in stock.shares]


def last_catch(stock: Stock, fleet: str | None = None) -> float:
    """In the last year of data, of one fleet or of all under advice."""
    fleets = advised_fleets(stock) if fleet is None else stock.data.fleets.index(fleet)
    return float(stock.data.catch[-1, fleets].sum())

"""What has happened so far under one procedure, and the trajectories that statistics read from it."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.engine.simulation.parts import against_msy, of_quota, of_stock
from mse.engine.simulation.unfished import DynamicB0
from mse.support.arrays import Array, Mask, row_sum
from mse.vocabulary.advice import Assessed
from mse.vocabulary.allocation import total_of
from mse.vocabulary.block import Block
from mse.vocabulary.model import Truth
from mse.vocabulary.orders import Order
from mse.vocabulary.stock import Stock
from mse.vocabulary.trajectories import Trajectories

FATES = {
    "landings": ("t", "landings of the fleets under advice"),
    "discards": ("t", "dead discards of the fleets under advice"),
}
KEPT_MEASURES = {
    "minimum_size": ("cm", "minimum size in force, the highest of any fleet"),
    "effort_cap": ("as effort", "cap on effort in force, the highest of any fleet"),
}
ESTIMATES = {
    "estimated_biomass": ("t", "biomass as estimated when that was the last year of data"),
    "estimated_fishing_mortality": ("1/year", "fishing mortality as estimated when that was the last year of catch"),
    "forecast_biomass": ("t", "biomass as forecast when that year was advised on"),
}


class Logbook:
    """By year: the `truths`, the `indices` as observed, and `flags` (year, replicate).

    past: the truths of the years before, if each replicate has its own.
    """

    def __init__(self, block: Block, stock: Stock, past: Sequence[Truth] = ()) -> None:
        self._block, self._stock, self._past = block, stock, past
        self.truths: list[Truth] = []
        self.indices: list[Array] = []
        self.flags = np.zeros((len(block.years), block.size), dtype=np.int8)
        self._totals: list[Array] = []
        self._units: list[Any] = []
        self._closed: list[Mask] = []
        self._orders: list[Order] = []
        self._measures: list[dict[str, Array]] = []
        self._estimates: dict[str, dict[int, Array]] = {}

    def truth_before(self, t: int) -> Truth | None:
        """That of the year before the block's year `t`, if it was simulated."""
        return self.truths[t - 1] if t else self._past[-1] if self._past else None

    def add(self, order: Order, truth: Truth, index: Array) -> None:
        self.flags[len(self.truths)] |= truth.shortfall  # the first bit
        self.truths.append(truth)
        self._measures.append({name: order.measures[name] for name in order.measures if name in KEPT_MEASURES})
        self.indices.append(index)
        self._totals.append(order.total)
        self._units.append(order.unit)
        self._closed.append(order.closed)
        if self._stock.quotas:
            self._orders.append(order)

    def add_assessment(self, year: int, found: Assessed) -> None:
        self.add_estimate("estimated_biomass", found.year, found.biomass)
        self.add_estimate("estimated_fishing_mortality", found.catch_year, found.fishing_mortality)
        self.add_estimate("forecast_biomass", year, found.forecast)

    def add_estimate(self, name: str, year: int, values: Array) -> None:
        """One of the `ESTIMATES`, under the year that it is of."""
        self._estimates.setdefault(name, {})[year] = values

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
        variables |= {name: partial(self._highest, name) for name in KEPT_MEASURES}
        variables |= {name: partial(self._estimated, name) for name in self._estimates}
        variables |= against_msy(variables, stock.reference, block)
        for name in self.truths[0].extras:
            variables[name] = stacked(partial(lambda truth, name: truth.extras[name], name=name))
        before = self._past[-1] if self._past else None
        caught = before.catch if before else data.catch[-1]
        parts = {
            ("quota", name): of_quota(name, stock, block, self._orders, variables, caught) for name in stock.quotas
        }
        for name in stock.stocks:
            parts["stock", name] = of_stock(
                name, stock, block, self.truths, variables, lambda: dynamic_B0().stocks, before
            )

        def catch_before(fleet: str | None) -> float | Array:
            return total_of(caught, advised if fleet is None else [data.fleets.index(fleet)])

        return Trajectories(block.years, block.size, variables, data.fleets, data.series, catch_before, parts)

    def _estimated(self, name: str) -> Array:
        none = np.full(self._block.size, np.nan)
        return np.array([self._estimates[name].get(year, none) for year in self._block.years])

    def _highest(self, measure: str) -> Array:
        """(year, replicate), NaN where no fleet has one."""
        none = np.full((1, self._block.size), np.nan)
        return np.array([np.fmax.reduce(each.get(measure, none)) for each in self._measures])


def advised_fleets(stock: Stock) -> list[int]:
    return [i for i, fleet in enumerate(stock.data.fleets) if fleet in stock.shares]

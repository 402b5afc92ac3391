"""How many recruits each stock has in a year, and where and when they settle. Replicates are last, and padded."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mse.support.arrays import Array, Integers, row_sum
from operating_models.age_structured.parts import AtAge
from operating_models.age_structured.recruitment import StockRecruit
from operating_models.age_structured.specification import Specification
from operating_models.age_structured.structure import by_draw
from operating_models.age_structured.tiles import spread
from operating_models.age_structured.year_arrays import YearArrays
from operating_models.residuals import depensation


def total(rows: Array | Sequence[Array]) -> Array:
    """The sum over the first axis of (row, replicate)."""
    return rows[0] if len(rows) == 1 else row_sum(np.asarray(rows))


@dataclass(frozen=True, eq=False)
class Settling:
    """The stocks' curves, and their settlements: the seasons, areas and groups that get a share of the recruits."""

    curves: tuple[StockRecruit, ...]
    follow_spawners: tuple[bool, ...]
    season: Integers
    area: Integers
    stock: Integers
    shares: Array  # (settlement, replicate)
    depensation: float = 0.0
    unfished: Array | None = None  # (stock, replicate) B0 before scaling to the regime, if there is depensation

    @classmethod
    def of(cls, model: Specification, at_age: AtAge, curves: Sequence[StockRecruit], draw: Integers) -> Settling:
        year = YearArrays.of(model, at_age)
        season, area, stock, group = year.settlements
        shares = spread(year.recruit_shares[:, season, area, stock, group], draw)
        own = tuple(curve.picked(lambda values: spread(by_draw(values), draw)) for curve in curves)
        return cls(own, model.layout.follow_spawners, season, area, stock, shares)

    @property
    def same_year(self) -> bool:
        """Whether any stock's recruits come from this year's spawners."""
        return not all(curve.lag for curve in self.curves)

    def settlers(self, spawners: Sequence[Array], year: int, deviation: Array, noise: Array | None) -> Array:
        """(settlement, replicate) numbers.

        spawners: (stock, area, replicate) for each year, ending with this one.
        deviation: (stock, replicate) multipliers of the curves. noise: (settlement, replicate), of the shares.
        """
        if len(self.shares) == 1:
            return self._expected(0, total(spawners[-1 - self.curves[0].lag][0]), year) * deviation
        settlers = np.empty_like(self.shares)
        for stock, curve in enumerate(self.curves):
            parents, own = spawners[-1 - curve.lag][stock], np.flatnonzero(self.stock == stock)
            recruits = self._expected(stock, total(parents), year) * deviation[stock]
            shares = self.shares[own]
            if self.follow_spawners[stock]:
                weighted = shares * parents[self.area[own]]
                shares = np.where(weighted.any(axis=0), weighted, shares)
            if noise is not None:
                shares = shares * noise[own]
            settlers[own] = shares / row_sum(shares) * recruits
        return settlers

    def _expected(self, stock: int, spawners: Array, year: int) -> Array:
        curve = self.curves[stock]
        recruits = curve.expected(spawners, year)
        if self.unfished is None:
            return recruits
        return recruits * depensation(spawners / (self.unfished[stock] * curve.scale(year)), self.depensation)

    def by_stock(self, settlers: Array) -> Array:
        """(stock, replicate) recruits."""
        if len(settlers) == 1:
            return settlers
        return np.array([total(settlers[self.stock == stock]) for stock in range(len(self.curves))])

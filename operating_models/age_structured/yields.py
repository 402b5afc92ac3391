"""Equilibrium yield and spawners against the level of fishing, and the levels that reference points name."""

from collections.abc import Callable

import numpy as np

from mse.support.arrays import Array, Integers, Mask
from mse.support.errors import InputError
from mse.vocabulary.stock import Counted
from operating_models.age_structured.equilibrium import Equilibrium, SteadyFishing
from operating_models.age_structured.proxy import Proxy
from operating_models.age_structured.specification import Specification
from operating_models.yield_curve import best_level, level_at

MOST_VALUES = 2e7  # in one array of equilibria
STEP = 1e-5  # relative, for a slope


class Yields:
    """Of one stock, or of all together. Sums per recruit weight the stocks by their unfished recruits."""

    def __init__(self, model: Specification, stock: int | None = None) -> None:
        self.model, self.stock, self.draw = model, stock, np.arange(model.draws)
        self.steady = SteadyFishing(model, stock)
        self._own = slice(None) if stock is None else slice(stock, stock + 1)
        unfished = self.steady.equilibrium(np.zeros(model.draws), self.draw)
        if not np.all(unfished.stock_biomass[:, self._own] > 0):
            whom = "the stock" if stock is None else f"stock {model.layout.stocks[stock]!r}"
            raise InputError(f"With this biology and stock-recruit curve {whom} dies out even when unfished.")
        self.B0, self._recruits = self.biomass(unfished), unfished.recruits

    def biomass(self, state: Equilibrium) -> Array:
        return state.stock_biomass[:, self._own].sum(axis=1)

    def taken(self, state: Equilibrium, draw: Integers, counted: Counted) -> Array:
        """(case, stock, fleet, season, area)"""
        return (state.stock_catch if counted == "catch" else self.steady.landings(state, draw))[:, self._own]

    def total(self, state: Equilibrium, draw: Integers, counted: Counted) -> Array:
        return self.taken(state, draw, counted).sum(axis=(1, 3, 4)).sum(axis=1)

    def _at_unfished_recruits(self, level: Array, draw: Integers) -> Equilibrium:
        return self.steady.per_recruit(level, draw).times(self._recruits[draw])

    def spawning_ratio(self, level: Array, draw: Integers) -> Array:
        """SPR: spawners per recruit over those with no fishing."""
        return self.biomass(self._at_unfished_recruits(level, draw)) / self.B0[draw]

    def _depletion(self, level: Array, draw: Integers) -> Array:
        return self.biomass(self.steady.equilibrium(level, draw)) / self.B0[draw]

    def _yield(self, level: Array, draw: Integers) -> Array:
        return self.total(self.steady.equilibrium(level, draw), draw, self.model.msy_on)

    def _slope(self, level: Array, draw: Integers) -> Array:
        """Of yield at fixed recruitment, just below `level`, so as to stay under any cap."""
        upper, lower = np.maximum(level, 1e-9), level * (1 - STEP)
        states = (self._at_unfished_recruits(each, draw) for each in (upper, lower))
        high, low = (self.total(each, draw, self.model.msy_on) for each in states)
        return (high - low) / (upper - lower)

    def _in_pieces(self, curve: Callable[[Array, Integers], Array]) -> Callable[[Array, Integers], Array]:
        sizes = self.model.sizes

        def whole(level: Array, draw: Integers) -> Array:
            pieces = 1 + int(len(draw) * sizes.seasons * sizes.classes * sizes.areas**2 / MOST_VALUES)
            cases = zip(np.array_split(level, pieces), np.array_split(draw, pieces), strict=True)
            return np.concatenate([curve(x, d) for x, d in cases if len(d)])

        return whole

    def level_of(self, proxy: Proxy | None) -> Array:
        """(draw,) the level of the proxy's F, or with None that of MSY."""
        highest, draws = self.steady.highest_level, self.model.draws
        if proxy is None:
            return best_level(self._in_pieces(self._yield), highest, draws)
        if proxy.target is None:
            slope = self._in_pieces(self._slope)
            return level_at(slope, 0.1 * slope(np.zeros(draws), self.draw), highest)
        curve = self.spawning_ratio if proxy.kind == "spr" else self._depletion
        return level_at(self._in_pieces(curve), np.full(draws, proxy.target), highest)

    def on_cap(self, level: Array, state: Equilibrium) -> Mask:
        """(draw,) where the level is the highest allowed, or a fleet that takes over 1% of the catch is at its cap."""
        catch = self.taken(state, self.draw, "catch").sum(axis=1)
        capped = (catch * state.capped).sum(axis=(1, 2, 3)) > 0.01 * catch.sum(axis=(1, 2, 3))
        return (level == self.steady.highest_level) | capped

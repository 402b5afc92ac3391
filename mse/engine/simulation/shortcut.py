"""The stand-in for an assessment and a forecast: trial steps of the OM, with one error in abundance."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mse.engine.simulation.fleets import gear
from mse.engine.simulation.logbook import advised_fleets
from mse.support.arrays import Array, Mask, read_only, row_sum
from mse.vocabulary.advice import Amount, Estimate, Shortcut
from mse.vocabulary.block import Block
from mse.vocabulary.measures import amount
from mse.vocabulary.model import Fishing, OperatingModel, Truth
from mse.vocabulary.orders import Order

MOST_WIDENINGS = 6  # of the search for a TAC, each fourfold


class Estimator:
    """For the stock of that `name`, or for all together. `foresaw` is whether a forecast has met the true noise."""

    def __init__(self, shortcut: Shortcut, model: OperatingModel, block: Block, name: str | None = None) -> None:
        self._model, self._block, self._stock, self._name = model, block, model.stock, name
        self._intermediate = shortcut.intermediate_year
        self._hide_noise = getattr(model, "without_foresight", None)
        self.foresaw = False
        self._reference = (self._stock if name is None else self._stock.stocks[name]).reference
        sd, stream = np.sqrt(np.log1p(shortcut.cv**2)), "estimate" if name is None else f"estimate/{name}"
        self._error = (1 + shortcut.bias) * block.lognormal(stream, sd, shortcut.autocorrelation)

    def estimate(self, t: int, state: Any, last: Truth | None, in_force: Order, back: int = 0) -> Estimate:
        """For the year `t`, from the `state` so many years `back`, which is left alone. `last` is the year before that.

        Fleets keep the minimum size and the selectivity `in_force`.
        """
        block, stock, data = self._block, self._stock, self._stock.data

        def step(start: Any, when: int, fishing: Fishing) -> tuple[Any, Truth]:
            """The block has no year after its last, so that one stands in."""
            year = block.years[min(when, len(block.years) - 1)]
            return self._model.step(start, year, replace(fishing, **gear(in_force)))

        for when in range(t - back, t):
            state, last = step(state, when, self._assumed(t, last, in_force))
            state = self._without_foresight(state, t - back)
        if self._intermediate and not back:
            state = self._without_foresight(state, -1)

        def forecast(fishing: Fishing) -> Truth:
            return step(state, t, fishing)[1]

        def biomass_after(fishing_mortality: Amount) -> Array:
            level, usable = self._level(fishing_mortality)
            fishing = Fishing(fishing_mortality=level, stock=self._name)
            survivors, truth = step(state, t, fishing)
            if t + 1 < len(block.years) or self._hide_noise:  # or it has no noise left
                survivors = survivors if self._intermediate else self._without_foresight(survivors, t)
                truth = step(survivors, t + 1, fishing)[1]
            return np.where(usable, self._own(truth, "biomass") * self._error[t], np.nan)

        def catch_at(fishing_mortality: Amount) -> dict[str, Array]:
            level, usable = self._level(fishing_mortality)
            catch = forecast(Fishing(fishing_mortality=level, stock=self._name)).counted(stock.tac_on)
            return {fleet: np.where(usable, catch[i] * self._error[t], np.nan) for i, fleet in enumerate(data.fleets)}

        def tac_at(fishing_mortality: Amount) -> Array:
            level, usable = self._level(fishing_mortality)
            return np.where(usable, self._shared_tac(forecast, level) * self._error[t], np.nan)

        truth = forecast(self._as_last_year(last))
        B0, B_MSY, F_MSY = (block.per_replicate(getattr(self._reference, name)) for name in ("B0", "B_MSY", "F_MSY"))
        biomass, depletion = self._own(truth, "biomass"), self._own(truth, "depletion")
        msy_depletion = B_MSY / B0
        # Biomass over depletion is B0 in the regime of the year, so long as any fish are left.
        np.divide(biomass, depletion, out=B0, where=depletion > 1e-100)
        effort = stock.effort
        past_effort = {} if effort is None else {data.fleets[i]: effort[:, i].copy() for i in advised_fleets(stock)}
        biomass = biomass * self._error[t]
        points = B0, B0 * msy_depletion, read_only(F_MSY)
        return Estimate(biomass, catch_at, *points, data.years.copy(), past_effort, tac_at, biomass_after)

    def _assumed(self, t: int, last: Truth | None, in_force: Order) -> Fishing:
        """An intermediate year's fishing. A TAC takes less of a stock that is thought larger than it is."""
        if self._intermediate == "status_quo":
            return self._as_last_year(last)
        return Fishing(None if in_force.tac is None else in_force.tac / self._error[t], in_force.effort)

    def _without_foresight(self, state: Any, known: int) -> Any:
        """With no noise after the block's year `known`, and that year's productivity, if the OM can leave noise out."""
        if self._hide_noise is None:
            self.foresaw = self._block.noise
            return state
        return self._hide_noise(state, self._block.productivity[known] if known >= 0 else 1.0)

    def _level(self, fishing_mortality: Amount) -> tuple[Array, Mask]:
        """The F asked for, with zero where that is not usable, and where it is."""
        level = amount("fishing_mortality", fishing_mortality, self._block.size)
        usable = (level >= 0) & (level < np.inf)
        return np.where(usable, level, 0), usable

    def _shared_tac(self, forecast: Callable[[Fishing], Truth], target: Array) -> Array:
        """The total TAC that gives the `target` F under the fleets' shares. If none does, the most they can take."""
        from scipy.optimize.elementwise import find_root

        stock, advised = self._stock, advised_fleets(self._stock)
        shares = np.array([[stock.shares.get(fleet, np.nan)] for fleet in stock.data.fleets])

        def taken(fishing: Fishing) -> Array:
            return row_sum(forecast(fishing).counted(stock.tac_on)[advised])

        def excess(tac: Array, chosen: Array) -> Array:
            replicates, totals = chosen.astype(np.int64), np.zeros(len(target))
            totals[replicates] = tac
            reached = self._own(forecast(Fishing(shares * totals)), "fishing_mortality")
            return reached[replicates] / target[replicates] - 1

        tac = taken(Fishing(fishing_mortality=target, stock=self._name))
        solving = np.flatnonzero(tac > 0).astype(float)
        if not len(solving):
            return tac
        high = 1.5 * tac[tac > 0]
        for _ in range(MOST_WIDENINGS):
            if not (short := excess(high, solving) < 0).any():
                break
            high = np.where(short, 4 * high, high)
        found = find_root(excess, (0 * high, high), args=(solving,), tolerances={"fatol": 2e-8, "xrtol": 1e-9})
        unreached = np.zeros(len(target), bool)
        unreached[tac > 0] = short
        tac[tac > 0] = np.where(short, high, np.nan_to_num(found.x))  # 0 if other fleets pass the target alone
        return np.where(unreached, taken(Fishing(shares * tac)), tac) if unreached.any() else tac

    def _own(self, truth: Truth, variable: str) -> Array:
        if self._name is None:
            return getattr(truth, variable)
        return getattr(truth.stocks, variable)[list(self._stock.stocks).index(self._name)]

    def _as_last_year(self, last: Truth | None) -> Fishing:
        effort, size = self._stock.effort, self._block.size
        if last is not None:
            return Fishing(fishing_mortality=self._own(last, "fishing_mortality"), stock=self._name)
        if effort is not None and np.isfinite(effort[-1]).all():
            return Fishing(effort=np.repeat(effort[-1][:, None], size, axis=1))
        return Fishing(tac=np.repeat(self._stock.counted.catch[-1][:, None], size, axis=1))

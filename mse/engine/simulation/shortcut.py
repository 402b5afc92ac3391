"""The stand-in for an assessment and a forecast: trial steps of the OM, with one error in abundance."""

from typing import Any

import numpy as np

from mse.engine.simulation.logbook import advised_fleets
from mse.support.arrays import Array, read_only
from mse.vocabulary.advice import Amount, Estimate, Shortcut
from mse.vocabulary.block import Block
from mse.vocabulary.model import Fishing, OperatingModel, Truth
from mse.vocabulary.orders import amount


class Estimator:
    """For the stock of that `name`, or for all together."""

    def __init__(self, shortcut: Shortcut, model: OperatingModel, block: Block, name: str | None = None) -> None:
        self._model, self._block, self._stock, self._name = model, block, model.stock, name
        self._reference = (self._stock if name is None else self._stock.stocks[name]).reference
        sd, stream = np.sqrt(np.log1p(shortcut.cv**2)), "estimate" if name is None else f"estimate/{name}"
        self._error = (1 + shortcut.bias) * block.lognormal(stream, sd, shortcut.autocorrelation)

    def estimate(self, t: int, state: Any, last: Truth | None) -> Estimate:
        """For the year that starts from `state`, which is left alone. `last` is any simulated year before."""
        block, stock, data = self._block, self._stock, self._stock.data

        def forecast(fishing: Fishing) -> Truth:
            return self._model.step(state, block.years[t], fishing)[1]

        def catch_at(fishing_mortality: Amount) -> dict[str, Array]:
            level = amount("fishing_mortality", fishing_mortality, block.size)
            usable = (level >= 0) & (level < np.inf)
            fishing = Fishing(fishing_mortality=np.where(usable, level, 0), stock=self._name)
            catch = forecast(fishing).counted(stock.tac_on)
            return {fleet: np.where(usable, catch[i] * self._error[t], np.nan) for i, fleet in enumerate(data.fleets)}

        truth = forecast(self._as_last_year(last))
        B0, B_MSY, F_MSY = (block.per_replicate(getattr(self._reference, name)) for name in ("B0", "B_MSY", "F_MSY"))
        biomass, depletion = self._own(truth, "biomass"), self._own(truth, "depletion")
        msy_depletion = B_MSY / B0
        # Biomass over depletion is B0 in the regime of the year, so long as any fish are left.
        np.divide(biomass, depletion, out=B0, where=depletion > 1e-100)
        effort = stock.effort
        past_effort = {} if effort is None else {data.fleets[i]: effort[:, i].copy() for i in advised_fleets(stock)}
        biomass = biomass * self._error[t]
        return Estimate(biomass, catch_at, B0, B0 * msy_depletion, read_only(F_MSY), data.years.copy(), past_effort)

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

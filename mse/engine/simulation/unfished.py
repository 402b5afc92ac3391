"""The stock as it would have been had nobody ever fished."""

from typing import NamedTuple

import numpy as np

from mse.support.arrays import Array
from mse.vocabulary.block import Block
from mse.vocabulary.model import Fishing, OperatingModel


class DynamicB0(NamedTuple):
    """`total` is (year, replicate), and `stocks` (year, stock, replicate)."""

    total: Array
    stocks: Array


def dynamic_B0(model: OperatingModel, block: Block, stocks: int) -> DynamicB0:
    """Biomass on the block's random numbers, in all and for each of several `stocks`; NaN if the OM cannot tell."""
    total = np.full((len(block.years), block.size), np.nan)
    by_stock = np.full((len(block.years), stocks, block.size), np.nan)
    if start_unfished := getattr(model, "start_unfished", None):
        state, closed = start_unfished(block), Fishing(fishing_mortality=np.zeros(block.size))
        for t, year in enumerate(block.years):
            state, truth = model.step(state, year, closed)
            total[t] = truth.biomass
            if truth.stocks is not None:
                by_stock[t] = truth.stocks.biomass
    return DynamicB0(total, by_stock)

"""The stock as it would have been had nobody ever fished."""

import numpy as np

from mse.support.arrays import Array
from mse.vocabulary.block import Block
from mse.vocabulary.model import Fishing, OperatingModel


def dynamic_B0(model: OperatingModel, block: Block) -> Array:
    """(year, replicate) biomass on the block's random numbers; NaN if the OM cannot tell."""
    biomass = np.full((len(block.years), block.size), np.nan)
    if start_unfished := getattr(model, "start_unfished", None):
        state, closed = start_unfished(block), Fishing(fishing_mortality=np.zeros(block.size))
        for t, year in enumerate(block.years):
            state, truth = model.step(state, year, closed)
            biomass[t] = truth.biomass
    return biomass

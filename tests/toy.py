"""A small operating model in plain NumPy, written as a user would write one."""

from dataclasses import dataclass, replace

import numpy as np

import mse
from procedures import ConstantCatch, IndexTarget

DATA = mse.FisheryData(
    years=np.arange(2001, 2011),
    fleets=("north", "south"),
    catch=np.tile([60.0, 20.0], (10, 1)),
    series=("survey", "cpue"),
    index=np.column_stack([np.linspace(1.0, 0.6, 10), np.linspace(2.0, 1.2, 10)]),
)


@dataclass(frozen=True)
class Logistic:
    """B' = (B + r B (1 - B / K) - C) e, from B = 0.6 K. At an effort of 1 each fleet takes 5% of B."""

    r: float = 0.4
    K: float = 1000.0
    sd: float = 0.1
    index_sd: float = 0.2

    @property
    def stock(self):
        reference = mse.ReferencePoints(self.K, self.r * self.K / 4, self.K / 2, self.r / 2)
        return mse.Stock(DATA, self.K * DATA.index[:, 0], np.full(2, self.index_sd), reference=reference)

    def start(self, block):
        return np.full(block.size, 0.6 * self.K), block.lognormal("growth", self.sd), block.productivity

    def start_unfished(self, block):
        return np.full(block.size, self.K), *self.start(block)[1:]

    def step(self, state, year, fishing):
        biomass, noise, productivity = state
        wanted = np.zeros((2, len(biomass)))
        if fishing.fishing_mortality is not None:
            wanted = np.array([[0.75], [0.25]]) * fishing.fishing_mortality * biomass
        if fishing.tac is not None:
            wanted += np.nan_to_num(fishing.tac)
        if fishing.effort is not None:
            wanted += np.nan_to_num(fishing.effort) * 0.05 * biomass
        limit = 0.8 * biomass
        catch = wanted * (limit / np.maximum(wanted.sum(axis=0), limit))
        growth = productivity[0] * self.r * biomass * (1 - biomass / self.K)
        truth = mse.Truth(
            biomass=biomass,
            depletion=biomass / self.K,
            catch=catch,
            recruitment=noise[0],
            fishing_mortality=catch.sum(axis=0) / biomass,
            index=np.array([[1.0], [2.0]]) * biomass / self.K,
            shortfall=wanted.sum(axis=0) > limit,
        )
        return ((biomass + growth - catch.sum(axis=0)) * noise[0], noise[1:], productivity[1:]), truth


def study(**changes):
    base = mse.Study(
        operating_models={"fast": Logistic(), "slow": Logistic(r=0.3)},
        procedures={"constant": ConstantCatch(70), "target": IndexTarget("survey", target=0.5)},
        years=8,
        replicates=50,
    )
    return replace(base, **changes)


def without_words(results):
    """For comparing rules that give the same numbers under other names."""
    return results.drop_vars(["procedure_title", "procedure_description"])

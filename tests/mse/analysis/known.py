"""Stocks whose statistics are known exactly, for tests of how often an error covers the truth."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

import mse
from procedures import ConstantEffort

NORMAL = NormalDist()


@dataclass(frozen=True)
class Shocked:
    """Depletion is exp(level[year] + effect[draw] + sd e - effort), with a new normal e each year.

    The catch is effort x depletion, whose mean peaks at an effort of 1.
    """

    sd: float = 0.1
    level: tuple[float, ...] = (0.0,)
    effect: tuple[float, ...] = (0.0,)
    last_year: int = 2025

    @property
    def stock(self):
        data = mse.FisheryData([self.last_year], ["a"], [[1]], ["i"], [[1]])
        return mse.Stock(data, biomass=[1], index_sd=[0.1], draws=len(self.effect))

    def start(self, block):
        levels = np.resize(self.level, len(block.years))[:, None]
        return levels + block.per_replicate(self.effect) + self.sd * block.normal("shock")

    def step(self, logs, year, fishing):
        effort = 0 if fishing.effort is None else fishing.effort[0]
        left = np.exp(logs[0] - effort)
        return logs[1:], mse.Truth(left, left, (effort * left)[None], left, left, left[None])


def level(probability, sd=0.1):
    """The level at which an unfished stock is below 0.2 with this probability."""
    return np.log(0.2) - sd * NORMAL.inv_cdf(probability)


def study(model, statistics, efforts=(0,), **settings):
    models = model if isinstance(model, dict) else {"om": model}
    rules = {f"{effort:g}": ConstantEffort(effort) for effort in efforts}
    return mse.Study(models, rules, statistics=statistics, **{"years": 1} | settings)


def repeats(study, count, replicates):
    """Independent runs of `study`, cut from one long one. Its OMs must have no draws."""
    results = mse.run(study, replicates=count * replicates, trajectories=False, jobs=1)
    return [results.isel(replicate=slice(i * replicates, (i + 1) * replicates)) for i in range(count)]

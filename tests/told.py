"""Running a rule on an OM that keeps what its fleets were told."""

from dataclasses import replace

import numpy as np

import mse
from mse.engine.fitted import FittedStudy
from mse.engine.simulation.loop import Loop
from mse.engine.simulation.rehearsal import rehearse_procedures
from tests import toy_structured


class Listening:
    """Any OM, with some facts of its `Stock` changed. It keeps each year's last `Fishing`."""

    def __init__(self, model, **facts):
        self.model, self.stock, self.told = model, replace(model.stock, **facts), {}

    def start(self, block):
        return self.model.start(block)

    def step(self, state, year, fishing):
        self.told[year] = fishing
        return self.model.step(state, year, fishing)


class Run:
    """One block in double precision. `tac` and `effort` are (year, fleet, replicate), NaN where there is none.

    `catch` and `index` are (replicate, year, fleet or series).
    """

    def __init__(self, rule, model=None, stress=None, facts=None, years=3, replicates=2, **changes):
        model = Listening(model or toy_structured.TwoStocks(), **facts or {})
        models = {"om": mse.Stressed(model, **stress or {})}
        self.study = mse.Study(models, {"rule": rule}, years=years, replicates=replicates, **changes)
        rehearse_procedures(self.study)
        self.paths, conduct = Loop(FittedStudy.of(self.study), "om", 0, replicates).run(rule)
        self.warnings, self.told = " ".join(conduct.warnings), list(model.told.values())
        self.catch = np.stack([self.paths.catch_of(fleet) for fleet in model.stock.data.fleets], axis=2)
        self.index = np.stack([self.paths.index(name) for name in model.stock.data.series], axis=2)
        none = np.full((len(model.stock.data.fleets), replicates), np.nan)
        self.tac = np.array([none if each.tac is None else each.tac for each in self.told])
        self.effort = np.array([none if each.effort is None else each.effort for each in self.told])

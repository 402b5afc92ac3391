"""The closed loop: advise, implement, fish and observe, year by year, across a block of replicates."""

from functools import cached_property
from typing import Any

from mse.engine.fitted import FittedStudy
from mse.engine.simulation.conduct import Conduct
from mse.engine.simulation.imperfections import Fleets, Observer
from mse.engine.simulation.logbook import Logbook
from mse.engine.simulation.manager import Manager
from mse.engine.simulation.unfished import DynamicB0, dynamic_B0
from mse.vocabulary.block import Block
from mse.vocabulary.model import Fishing, Truth
from mse.vocabulary.observations import Procedure
from mse.vocabulary.trajectories import Trajectories


class Loop:
    """One block of one OM, ready to run any number of procedures on the same random numbers."""

    def __init__(self, fitted: FittedStudy, om: str, number: int, size: int, skipped: int = 0) -> None:
        study, stressed = fitted.study, fitted.models[om]
        self.study, self.model, self.stock = study, stressed.model, stressed.model.stock
        self.block = Block(stressed, study.years_after(self.stock.data), size, study.seed, number, study.noise, skipped)
        self._start = self.model.start(self.block)
        self._fleets, self._observer = Fleets(self.block, self.stock), Observer(self.block, self.stock)
        self._agreed_steps: dict[int, tuple[Any, Truth]] = {}

    def run(self, procedure: Procedure) -> tuple[Trajectories, Conduct]:
        logbook = Logbook(self.block, self.stock)
        manager = Manager(self.study, self.model, self.block, procedure, logbook)
        state = self._start
        for t, year in enumerate(self.block.years):
            order = manager.advise(t, state)
            fishing = self._fleets.implement(t, order, logbook.truths)
            state, truth = self._fish(state, year, fishing)
            catch, index = self._observer.observe(t, truth, logbook.truths)
            logbook.add(order, truth, catch, index)
        return logbook.trajectories(lambda: self.dynamic_B0), manager.review()

    def _fish(self, state: Any, year: int, fishing: Fishing) -> tuple[Any, Truth]:
        """Years with an agreed TAC are the same for every procedure, so they are fished once."""
        if year not in self.study.agreed_tacs:
            return self.model.step(state, year, fishing)
        if year not in self._agreed_steps:
            self._agreed_steps[year] = self.model.step(state, year, fishing)
        return self._agreed_steps[year]

    @cached_property
    def dynamic_B0(self) -> DynamicB0:
        return dynamic_B0(self.model, self.block, len(self.stock.stocks))

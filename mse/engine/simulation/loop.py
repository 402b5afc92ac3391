"""The closed loop: advise, implement, fish and observe, year by year, across a block of replicates."""

from functools import cached_property
from typing import Any

from mse.engine.fitted import FittedStudy
from mse.engine.observation.observer import Observer
from mse.engine.observation.sampling import Archive
from mse.engine.observation.watch import Watch
from mse.engine.simulation.conduct import Conduct
from mse.engine.simulation.fleets import Fleets, implementation_error
from mse.engine.simulation.logbook import Logbook
from mse.engine.simulation.manager import Manager
from mse.engine.simulation.unfished import DynamicB0, dynamic_B0
from mse.vocabulary.model import Fishing, Truth
from mse.vocabulary.observations import Procedure
from mse.vocabulary.trajectories import Trajectories


class Loop:
    """One block of one OM, ready to run any number of procedures on the same random numbers."""

    def __init__(self, fitted: FittedStudy, om: str, number: int, size: int, skipped: int = 0) -> None:
        study, stressed = fitted.study, fitted.models[om]
        self.study, self.model, self.stock = study, stressed.model, stressed.model.stock
        self.block = fitted.block(om, number, size, skipped)
        self._archive = Archive(self.model, self.model.start(self.block), Observer(self.block, self.stock))
        self._implementation_error = implementation_error(self.block, self.stock)
        self._agreed_steps: dict[int, tuple[Any, Truth]] = {}

    def run(self, procedure: Procedure, years: int | None = None) -> tuple[Trajectories, Conduct]:
        """For all the study's years, or for a trial only the first few."""
        logbook, watch = Logbook(self.block, self.stock, self._archive.truths), Watch(self._archive, self.study)
        manager = Manager(self.study, self.model, self.block, procedure, logbook, watch.record)
        fleets, state = Fleets(self.block, self.stock, self._implementation_error), self._archive.start
        for t, year in enumerate(self.block.years[:years]):
            if watch.in_year and year in manager.years:
                watch.survey_early(state, fleets.implement(t, manager.in_force, logbook.truths), logbook.truths)
            order = manager.advise(t, state)
            fishing = fleets.implement(t, order, logbook.truths)
            state, truth = watch.sampling.fish(year, fishing, self._fish)
            logbook.add(order, truth, watch.observe(truth, logbook.truths))
        return logbook.trajectories(lambda: self.dynamic_B0), manager.review(watch.sampling.warnings)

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

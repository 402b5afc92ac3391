"""The loop's first stage: which order is in force each year."""

import copy
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any

import numpy as np

from mse.engine.simulation.conduct import Conduct
from mse.engine.simulation.consulting import consult
from mse.engine.simulation.logbook import Logbook, last_catch
from mse.engine.simulation.shortcut import Estimator
from mse.engine.study import Study
from mse.vocabulary.advice import Advice, Estimate
from mse.vocabulary.block import Block
from mse.vocabulary.flags import ESTIMATOR_FAILED, INVALID_ADVICE
from mse.vocabulary.in_force import InForce
from mse.vocabulary.model import OperatingModel
from mse.vocabulary.observations import Observations, Procedure, Record
from mse.vocabulary.orders import Order, make_order


class RuleRaised(Exception):
    """The procedure, not the OM or the engine, is at fault. The cause is chained."""

    def __init__(self, year: int) -> None:
        self.year = year


class Manager:
    """Follows the agreed TACs, and then asks a procedure in its years, showing it the data that have left the lag."""

    def __init__(
        self, study: Study, model: OperatingModel, block: Block, procedure: Procedure, logbook: Logbook
    ) -> None:
        self._study, self._stock, self._block, self._logbook = study, model.stock, block, logbook
        self._procedure = copy.deepcopy(procedure)  # a rule that keeps notes starts each block without any
        shortcut = getattr(self._procedure, "shortcut", None)
        self._estimator = Estimator(shortcut, model, block) if shortcut else None
        self._years = study.advice_years(self._stock.data)
        self._record = Record(self._stock.data, block.size, len(block.years))
        self._in_force = self._order(study.last_advice or Advice(tac=last_catch(self._stock)))
        self._conduct = Conduct()

    def advise(self, t: int, state: Any) -> Order:
        """The order for the block's year `t`. Only a shortcut's estimate looks at the OM's `state`."""
        year, study, logbook = self._block.years[t], self._study, self._logbook
        if t >= study.lag:
            self._record.release(logbook.catches[t - study.lag], logbook.indices[t - study.lag])
        if year in study.agreed_tacs:
            self._in_force = self._order(Advice(tac=study.agreed_tacs[year]))
        elif year in self._years:
            estimate = None
            if self._estimator:
                estimate = cache(partial(self._estimator.estimate, t, state, logbook.truths[-1] if t else None))
            try:
                self._in_force = self._next_order(t, estimate)
            except (Exception, SystemExit) as error:
                raise RuleRaised(year) from error
        return self._in_force

    def review(self) -> Conduct:
        self._conduct.review(self._stock)
        return self._conduct

    def _order(self, advice: Advice) -> Order:
        return make_order(advice, self._stock.data.fleets, self._stock.shares, self._block.size, self._stock.retired)

    def _next_order(self, t: int, estimate: Callable[[], Estimate] | None) -> Order:
        """The rule's order, or the last where that is unusable.

        Replicates that still hold an older order in another unit are advised apart, by a copy of the rule.
        """
        last = self._in_force
        if np.ndim(last.unit):
            *rarer, commonest = sorted(np.unique(last.unit).tolist(), key=lambda unit: np.sum(last.unit == unit))
            apart = {unit: self._ask(copy.deepcopy(self._procedure), t, unit, estimate) for unit in rarer}
            order = self._ask(self._procedure, t, commonest, estimate)
            for unit, own in apart.items():
                order = order.replaced(last.unit == unit, own)
        else:
            order = self._ask(self._procedure, t, last.unit, estimate)
        if order.invalid is None:
            return order
        self._logbook.flags[t, order.invalid] |= INVALID_ADVICE
        return order.replaced(order.invalid, last)

    def _ask(self, rule: Procedure, t: int, unit: int, estimate: Callable[[], Estimate] | None) -> Order:
        """The rule's order for the replicates whose last order is in `unit`."""
        conduct, last = self._conduct, self._in_force
        observe = partial(Observations, self._record, self._block.years[t], self._study.lag, estimate=estimate)
        advice, reading = consult(rule, observe, InForce.of_order(last, self._stock.data.fleets, unit))
        if advice.failed is not None:
            failed = np.broadcast_to(np.asarray(advice.failed, bool), self._block.size)
            self._logbook.flags[t, failed & (last.unit == unit)] |= ESTIMATOR_FAILED
        conduct.controls.add(advice.control)
        conduct.series |= reading.series
        conduct.warnings += reading.warnings
        conduct.one_effort |= not isinstance(advice.effort, Mapping | None)
        return self._order(advice)

"""The loop's first stage: which order is in force each year."""

import copy
import time
from collections import deque
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from mse.engine.simulation.conduct import Conduct
from mse.engine.simulation.consulting import consult
from mse.engine.simulation.logbook import Logbook
from mse.engine.simulation.shortcut import Estimator
from mse.engine.study import Study
from mse.support.arrays import Mask
from mse.vocabulary.advice import Advice, Estimate, Shortcut
from mse.vocabulary.allocation import Allocation
from mse.vocabulary.assessor import Assessor
from mse.vocabulary.block import Block
from mse.vocabulary.flags import ESTIMATOR_FAILED, INVALID_ADVICE
from mse.vocabulary.futures import require_taken
from mse.vocabulary.in_force import InForce, forms
from mse.vocabulary.model import OperatingModel
from mse.vocabulary.observations import Observations, Procedure
from mse.vocabulary.orders import Order, make_order
from mse.vocabulary.record import Record


class RuleRaised(Exception):
    """The procedure, not the OM or the engine, is at fault. The cause is chained."""

    def __init__(self, year: int) -> None:
        self.year = year


class Manager:
    """Follows the agreed TACs, and then asks a procedure in its years, showing it the `record`.

    years: those in which it is asked. in_force: the latest order.
    """

    def __init__(
        self, study: Study, model: OperatingModel, block: Block, procedure: Procedure, logbook: Logbook, record: Record
    ) -> None:
        self._study, self._stock, self._block, self._logbook = study, model.stock, block, logbook
        self._procedure = copy.deepcopy(procedure)  # a rule that keeps notes starts each block without any
        self._model, self._allocation = model, Allocation.of(self._stock)
        self._in_parts = bool(self._stock.quotas)  # whether more than the total's unit matters to the rule
        self._estimators: dict[tuple[Any, ...], Estimator] = {}
        self.years = study.advice_years(self._stock.data)
        self._record, self._conduct = record, Conduct()
        # The states that a shortcut's intermediate years may start from, and this year's.
        lag = max(block.monitoring.lag_of("catch"), block.monitoring.lag_of("ages"), 2)
        self._states: deque[Any] = deque(maxlen=lag if getattr(procedure, "shortcut", None) else 0)
        last_catch = record.catch[-1] if record.catch else self._stock.counted.catch[-1]
        self.in_force = self._order(study.last_advice or self._allocation.last_catch(last_catch))

    def advise(self, t: int, state: Any) -> Order:
        """The order for the block's year `t`. Only a shortcut's estimate looks at the OM's `state`."""
        year, study = self._block.years[t], self._study
        self._states.append(state)
        if year in study.agreed_tacs:
            self.in_force = self._order(Advice(tac=study.agreed_tacs[year]))
        elif year in self.years:
            try:
                self.in_force = self._next_order(t, self._assessor(t))
            except (Exception, SystemExit) as error:
                raise RuleRaised(year) from error
        return self.in_force

    def review(self, warnings: Sequence[str]) -> Conduct:
        self._conduct.warnings += warnings
        if any(each.foresaw for each in self._estimators.values()):
            self._conduct.warnings.append(
                f"Its forecast goes through a year to come, and a {type(self._model).__name__} OM cannot hide that "
                "year's noise from it. So its intermediate year or B_lim clause is better informed than a real one."
            )
        self._conduct.review(self._stock, self._block.monitoring)
        return self._conduct

    def _order(self, advice: Advice) -> Order:
        order = make_order(advice, self._allocation, self._block.size)
        if order.measures:
            require_taken(self._model, [name for name in order.measures if name != "flexibility"])
            self._conduct.measures.update(order.measures)
        return order

    def _assessor(self, t: int) -> Assessor | None:
        if not (own := getattr(self._procedure, "shortcut", None)):
            return None
        logbook, estimates = self._logbook, {}

        def estimate(shortcut: Shortcut, stock: str | None) -> Estimate:
            key = (shortcut.bias, shortcut.cv, shortcut.autocorrelation, shortcut.intermediate_year, stock)
            if key not in self._estimators:
                self._estimators[key] = Estimator(shortcut, self._model, self._block, stock)
            if key not in estimates:
                back = len(self._states) - 1 if shortcut.intermediate_year else 0
                state, last = self._states[-1 - back], logbook.truth_before(t - back)
                estimates[key] = self._estimators[key].estimate(t, state, last, self.in_force, back)
                if stock is None and len(estimates) == 1:
                    logbook.add_estimate("forecast_biomass", self._block.years[t], estimates[key].biomass)
            return estimates[key]

        return Assessor(estimate, own, tuple(self._stock.stocks), self._stock.data.fleets)

    def _next_order(self, t: int, assessor: Assessor | None) -> Order:
        """The rule's order, or the last where that is unusable.

        Replicates that still hold an older order in another unit are advised apart, by a copy of the rule.
        """
        kinds = forms(self.in_force, self._allocation) if self._in_parts else self.in_force.unit
        if np.ndim(kinds):
            *rarer, commonest = sorted((kinds == kind for kind in np.unique(kinds)), key=np.count_nonzero)
            apart = [self._ask(copy.deepcopy(self._procedure), t, where, assessor) for where in rarer]
            order = self._ask(self._procedure, t, commonest, assessor)
            for where, own in zip(rarer, apart, strict=True):
                order = order.replaced(where, own)
        else:
            order = self._ask(self._procedure, t, None, assessor)
        if order.invalid is None:
            return order
        self._logbook.flags[t, order.invalid] |= INVALID_ADVICE
        return order.falling_back_on(self.in_force, self._allocation)

    def _ask(self, rule: Procedure, t: int, where: Mask | None, assessor: Assessor | None) -> Order:
        """The rule's order for the replicates marked, or for all."""
        conduct, began = self._conduct, time.perf_counter()
        observe = partial(Observations, self._record, self._block.years[t], assessor=assessor)
        advice, reading = consult(rule, observe, InForce.of_order(self.in_force, self._allocation, where))
        conduct.call_seconds, conduct.stated_seconds = time.perf_counter() - began, reading.seconds
        if reading.assessed:
            conduct.assesses = True
            self._logbook.add_assessment(self._block.years[t], reading.assessed)
        if advice.failed is not None:
            failed = np.broadcast_to(np.asarray(advice.failed, bool), self._block.size)
            self._logbook.flags[t, failed if where is None else failed & where] |= ESTIMATOR_FAILED
        self._in_parts |= reading.in_parts
        conduct.controls.add(advice.control)
        conduct.series |= reading.series
        conduct.warnings += reading.warnings
        conduct.one_effort |= not isinstance(advice.effort, Mapping | None)
        return self._order(advice)

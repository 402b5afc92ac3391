"""The closed loop: advise, implement, fish and observe, year by year, across a block of replicates."""

import copy
from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.arrays import Array, read_only, row_sum
from mse.in_force import InForce
from mse.model import Fishing, Truth
from mse.observations import Observations, Record
from mse.procedure import Advice, Amount, Estimate, Procedure, Shortcut
from mse.simulation import flags as flag
from mse.simulation.block import Block
from mse.simulation.conduct import Conduct
from mse.simulation.consulting import consult
from mse.simulation.imperfections import Fleets, Observer
from mse.simulation.orders import Order, amount, make_order
from mse.statistics.trajectories import Trajectories
from mse.study import Study, model_of, stressed


class RuleRaised(Exception):
    """The procedure, not the OM or the engine, is at fault. The cause is chained."""

    def __init__(self, year: int) -> None:
        self.year = year


class Loop:
    """One block of one OM, ready to run any number of procedures on the same random numbers."""

    def __init__(self, study: Study, om: str, number: int, size: int, skipped: int = 0) -> None:
        entry = stressed(study.operating_models[om])
        self.study, self.model = study, model_of(entry)
        self.stock = self.model.stock
        self.block = Block(entry, study.years_after(self.stock.data), size, study.seed, number, study.noise, skipped)
        self._start = self.model.start(self.block)
        self._agreed_steps: dict[int, tuple[Any, Truth]] = {}  # the same for every procedure, so taken once
        self._observer, self._fleets = Observer(self.block, self.stock), Fleets(self.block, self.stock)
        self._advised = [i for i, fleet in enumerate(self.stock.data.fleets) if fleet in self.stock.shares]
        points = {name: self.block.per_replicate(value) for name, value in vars(self.stock.reference).items()}
        self._msy_depletion, self._f_msy = points["B_MSY"] / points["B0"], read_only(points["F_MSY"])

    def run(self, procedure: Procedure) -> tuple[Trajectories, Conduct]:
        study, block, lag = self.study, self.block, self.study.lag
        procedure = copy.deepcopy(procedure)  # a rule that keeps notes starts each block without any
        shortcut: Shortcut | None = getattr(procedure, "shortcut", None)
        misjudgement = self._misjudgement(shortcut) if shortcut else None
        record = Record(self.stock.data, block.size, len(block.years))
        order = self._order(study.last_advice or Advice(tac=self._past_catch(None)))
        advice_years, state = study.advice_years(self.stock.data), self._start
        truths: list[Truth] = []
        advised: list[dict[str, Any]] = []
        indices: list[Array] = []
        conduct = Conduct()
        flags = np.zeros((len(block.years), block.size), dtype=np.int8)

        for t, year in enumerate(block.years):
            if t >= lag:
                record.release(self._observer.catch(truths[t - lag].catch), indices[t - lag])
            if year in study.agreed_tacs:
                order = self._order(Advice(tac=study.agreed_tacs[year]))
            elif year in advice_years:
                estimate = None
                if misjudgement is not None:
                    estimate = cache(partial(self._estimate, state, year, truths[-1:], misjudgement[t]))
                observe = partial(Observations, record, year, lag, estimate=estimate)
                try:
                    order = self._advise(procedure, observe, order, flags[t], conduct)
                except (Exception, SystemExit) as error:
                    raise RuleRaised(year) from error
            fishing = self._fleets.implement(t, order, truths[-1].index if truths else None)
            state, truth = self._agreed_steps.get(year) or self.model.step(state, year, fishing)
            if year in study.agreed_tacs:
                self._agreed_steps[year] = state, truth
            truths.append(truth)
            advised.append({"total": order.total, "unit": order.unit, "closed": order.closed})
            indices.append(self._observer.index(t, truth.index, truths[0].index))
            flags[t] |= truth.shortfall  # the first bit
        conduct.review(self.stock)
        return self._trajectories(truths, advised, indices, flags), conduct

    @cached_property
    def dynamic_B0(self) -> Array:
        """(year, replicate) biomass had there never been fishing; NaN if the OM cannot tell."""
        biomass = np.full((len(self.block.years), self.block.size), np.nan)
        if start_unfished := getattr(self.model, "start_unfished", None):
            state, closed = start_unfished(self.block), Fishing(fishing_mortality=np.zeros(self.block.size))
            for t, year in enumerate(self.block.years):
                state, truth = self.model.step(state, year, closed)
                biomass[t] = truth.biomass
        return biomass

    def _order(self, advice: Advice) -> Order:
        return make_order(advice, self.stock.data.fleets, self.stock.shares, self.block.size, self.stock.retired)

    def _advise(
        self,
        procedure: Procedure,
        observe: Callable[[InForce], Observations],
        last: Order,
        flags: NDArray[np.int8],
        conduct: Conduct,
    ) -> Order:
        """The new order, or the last where the advice is unusable.

        Replicates that still hold an older order in another unit are advised apart, by a copy of the rule.
        """
        calls: list[Observations] = []

        def noted(in_force: InForce) -> Observations:
            calls.append(observe(in_force))
            return calls[-1]

        def ask(rule: Procedure, unit: int) -> Order:
            advice = consult(rule, noted, InForce.of_order(last, self.stock.data.fleets, unit))
            if advice.failed is not None:
                failed = np.broadcast_to(np.asarray(advice.failed, bool), flags.shape)
                flags[failed & (last.unit == unit)] |= flag.ESTIMATOR_FAILED
            conduct.controls.add(advice.control)
            conduct.one_effort |= not isinstance(advice.effort, Mapping | None)
            return self._order(advice)

        if np.ndim(last.unit):
            *older, newest = sorted(np.unique(last.unit).tolist(), key=lambda unit: np.sum(last.unit == unit))
            apart = {unit: ask(copy.deepcopy(procedure), unit) for unit in older}
            order = ask(procedure, newest)
            for unit, own in apart.items():
                order = order.replaced(last.unit == unit, own)
        else:
            order = ask(procedure, last.unit)
        for seen in calls:
            conduct.series |= seen.reading.series
            conduct.warnings += seen.reading.warnings
        if order.invalid is None:
            return order
        flags[order.invalid] |= flag.INVALID_ADVICE
        return order.replaced(order.invalid, last)

    def _past_catch(self, fleet: str | None) -> float:
        data = self.stock.data
        return float(data.catch[-1, self._advised if fleet is None else data.fleets.index(fleet)].sum())

    def _misjudgement(self, shortcut: Shortcut) -> Array:
        sd = np.sqrt(np.log1p(shortcut.cv**2))
        return (1 + shortcut.bias) * self.block.lognormal("estimate", sd, shortcut.autocorrelation)

    def _estimate(self, state: Any, year: int, last: Sequence[Truth], error: Array) -> Estimate:
        """Trial steps of the OM, which leave its state alone, stand in for an assessment and a forecast."""
        data, size = self.stock.data, self.block.size

        def forecast(fishing: Fishing) -> Truth:
            return self.model.step(state, year, fishing)[1]

        def catch_at(fishing_mortality: Amount) -> dict[str, Array]:
            level = amount("fishing_mortality", fishing_mortality, size)
            usable = (level >= 0) & (level < np.inf)
            catch = forecast(Fishing(fishing_mortality=np.where(usable, level, 0))).catch
            return {fleet: np.where(usable, catch[i] * error, np.nan) for i, fleet in enumerate(data.fleets)}

        effort = self.stock.effort
        if last:
            truth = forecast(Fishing(fishing_mortality=last[0].fishing_mortality))
        elif effort is not None and np.isfinite(effort[-1]).all():
            truth = forecast(Fishing(effort=np.repeat(effort[-1][:, None], size, axis=1)))
        else:
            truth = forecast(Fishing(tac=np.repeat(data.catch[-1][:, None], size, axis=1)))
        # Biomass over depletion is B0 in the regime of the year, so long as any fish are left.
        B0 = self.block.per_replicate(self.stock.reference.B0)
        np.divide(truth.biomass, truth.depletion, out=B0, where=truth.depletion > 1e-100)
        past_effort = {} if effort is None else {data.fleets[i]: effort[:, i].copy() for i in self._advised}
        return Estimate(
            truth.biomass * error, catch_at, B0, B0 * self._msy_depletion, self._f_msy, data.years.copy(), past_effort
        )

    def _trajectories(
        self, truths: list[Truth], advised: list[dict[str, Any]], indices: list[Array], flags: NDArray[np.int8]
    ) -> Trajectories:
        def stacked(pick: Callable[[Truth], Array]) -> Callable[[], Array]:
            return cache(lambda: np.array([pick(truth) for truth in truths], dtype=float))

        data = self.stock.data
        depletion, mortality = (stacked(lambda truth: truth.depletion), stacked(lambda truth: truth.fishing_mortality))
        fleets = slice(None) if len(self._advised) == len(data.fleets) else self._advised
        variables: dict[str, Callable[[], NDArray[Any]]] = {
            "biomass": stacked(lambda truth: truth.biomass),
            "depletion": depletion,
            "catch": stacked(lambda truth: row_sum(truth.catch[fleets])),
            "fleet_catch": stacked(lambda truth: truth.catch),
            "recruitment": stacked(lambda truth: truth.recruitment),
            "fishing_mortality": mortality,
            "advice": cache(lambda: np.array([each["total"] for each in advised])),
            "advice_unit": lambda: np.array([np.broadcast_to(each["unit"], self.block.size) for each in advised]),
            "closed": lambda: np.array([each["closed"] for each in advised]),
            "index": cache(lambda: np.array(indices)),
            "flags": lambda: flags,
            "b_over_bmsy": cache(lambda: depletion() / self._msy_depletion),
            "f_over_fmsy": cache(lambda: mortality() / self._f_msy),
            "dynamic_B0": lambda: self.dynamic_B0,
        }
        for name in truths[0].extras:
            variables[name] = stacked(partial(lambda truth, name: truth.extras[name], name=name))
        return Trajectories(self.block.years, self.block.size, variables, data.fleets, data.series, self._past_catch)

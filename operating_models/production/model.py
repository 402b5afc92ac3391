"""Surplus production in projection. The step is a few array operations, which NumPy runs at full speed."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import ModuleType
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from mse.support.arrays import Array, row_sum
from mse.vocabulary.block import Block
from mse.vocabulary.data import FisheryData
from mse.vocabulary.futures import Futures
from mse.vocabulary.hindcast import FittedSeries, Status, median_status
from mse.vocabulary.model import Fishing, Truth
from mse.vocabulary.stock import Fit, ReferencePoints, Stock, recent_shares
from operating_models import effort, residuals
from operating_models.details.fit import FitDetails
from operating_models.summaries import model_summary
from operating_models.yield_curve import with_cap_remark

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TINY = 1e-300


def surplus(depletion: Any, r: Any, shape: float, xp: ModuleType = np) -> Any:
    """Pella and Tomlinson's production over K: r d (1 - d^(m - 1)) / (m - 1), or Fox's -r d ln d at m = 1."""
    if shape == 2:
        return r * depletion * (1 - depletion)
    log_depletion = xp.log(xp.maximum(depletion, TINY))
    return -r * depletion * (log_depletion if shape == 1 else xp.expm1((shape - 1) * log_depletion) / (shape - 1))


def msy_depletion(shape: float) -> float:
    """B_MSY / K = m^(1 / (1 - m))."""
    return 1 / math.e if shape == 1 else shape ** (1 / (1 - shape))


def msy_point(r: Any, shape: float, max_rate: float, xp: ModuleType = np) -> tuple[Any, Any]:
    """B_MSY / K and F_MSY. Where r / m is more than can be taken, they are the equilibrium at `max_rate`."""
    rate = xp.minimum(r / shape, max_rate)
    at_cap = xp.exp(-rate / r if shape == 1 else xp.log1p(-rate * (shape - 1) / r) / (shape - 1))
    return xp.where(r / shape > max_rate, at_cap, msy_depletion(shape))[()], rate


def without_overshoot(left: Any, biomass: Any, taken: Any, K: Any, max_rate: float, xp: ModuleType = np) -> Any:
    """What is `left` after a year's production and catch, with a floor for a stock that began it above K.

    A whole year's loss at the opening rate can pass K, and even zero. But crowding stops at K, and with the
    catch it cannot leave less than the heaviest fishing leaves of K.
    """
    return xp.where(biomass > K, xp.maximum(left, xp.maximum(K - taken, (1 - max_rate) * K)), left)


class State(NamedTuple):
    """Biomass, and by replicate the parameters and the errors of the years still to come."""

    biomass: Array
    r: Array
    K: Array
    q: Array
    rate_per_effort: Array
    process_error: Array
    productivity: Array
    floored: bool = True
    depensation: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Production:
    """B(y + 1) = (B + K surplus(B / K) - C) e. Fishing mortality is the harvest rate C / B, and I = q B.

    r, K, process_sd: numbers, or (draw,). Arrays marked * may have a first axis of draws.
    q*, index_sd*: (series,). biomass*: at the start of each past year, and of the first projected one.
    process_errors*: (year,) the past e.
    floored_past: the past was fitted `without_overshoot`, as early files were not. The future always has that floor.
    At an effort of 1 a fleet has its harvest rate of the last year in which it fished.
    """

    data: FisheryData
    r: float | Array
    K: float | Array
    shape: float
    q: Array
    index_sd: Array
    biomass: Array
    process_errors: Array
    process_sd: float | Array = 0.0
    shares: Mapping[str, float] = field(default_factory=dict)
    max_harvest_rate: float = 0.9
    floored_past: bool = False
    draws: int = 1
    fit: Fit = field(default_factory=Fit)
    details: FitDetails | None = None

    takes: ClassVar[tuple[str, ...]] = ("recruitment_residuals", "depensation", "effort_cap")
    __repr__ = model_summary

    @cached_property
    def stock(self) -> Stock:
        cap = self.max_harvest_rate
        depletion_at_msy, f_msy = msy_point(self.r, self.shape, cap)
        b_msy = self.K * depletion_at_msy
        biomass = np.median(np.atleast_2d(self.biomass), axis=0)[:-1]
        rates = self.data.catch / biomass[:, None]
        shares = dict.fromkeys(self.data.fleets, 0.0) | dict(self.shares or recent_shares(self.data))
        return Stock(
            self.data,
            biomass,
            self.index_sd,
            shares=shares,
            reference=ReferencePoints(self.K, b_msy * f_msy, b_msy, f_msy),
            draws=self.draws,
            effort=effort.relative_effort(rates, rates[effort.last_fished(rates), range(len(shares))]),
            retired=effort.retired(shares, self.data.fleets, rates[-1]),
            past={"depletion": np.median(np.atleast_2d(self.biomass) / np.reshape(self.K, (-1, 1)), axis=0)[:-1]},
            labels={
                "biomass": ("t", "biomass at the start of the year"),
                "recruitment": ("t", "surplus production, or 0 where that is negative"),
                "fishing_mortality": ("1/year", "harvest rate"),
                "effort": effort.LABEL,
            },
            fit=with_cap_remark(self.fit, self.r / self.shape > cap, f"a harvest rate of {cap:g}"),
        )

    def facing(self, futures: Futures, years: range) -> Production:
        """With notes on these futures, which `start` takes from the block."""
        return replace(
            self, fit=residuals.with_notes(self.fit, futures, self._residuals(futures), [self.stock.reference])
        )

    def _residuals(self, futures: Futures) -> residuals.Residuals | None:
        if not (asked := futures.recruitment_residuals):
            return None
        return residuals.Residuals(self.data.years, np.atleast_2d(self.process_errors)[..., None], asked)

    def start(self, block: Block) -> State:
        first, catch = block.per_replicate(self.biomass[..., -1]), self.data.catch
        rates = [
            catch[t, i] / block.per_replicate(self.biomass[..., t]) for i, t in enumerate(effort.last_fished(catch))
        ]
        q = np.array([block.per_replicate(each) for each in self.q.T]).reshape(-1, block.size)
        if past := self._residuals(block.stress):
            errors = past.resampled(block)[:, 0]
        else:
            errors = block.lognormal("process", block.per_replicate(self.process_sd))
        r, K = block.per_replicate(self.r), block.per_replicate(self.K)
        return State(first, r, K, q, np.array(rates), errors, block.productivity, depensation=block.stress.depensation)

    def start_unfished(self, block: Block) -> State:
        """A stock that began its past below K is taken to have been fished before."""
        state = self.start(block)
        first = np.maximum(block.per_replicate(self.biomass[..., 0]), state.K)
        return state._replace(biomass=self._live_past(block, state._replace(biomass=first), 0 * self.data.catch)[-1])

    def step(self, state: State, year: int, fishing: Fishing) -> tuple[State, Truth]:
        biomass = state.biomass
        if fishing.fishing_mortality is not None:
            wanted = np.array(list(self.stock.shares.values()))[:, None] * fishing.fishing_mortality * biomass
        else:
            wanted = np.full(state.rate_per_effort.shape, np.nan) if fishing.tac is None else fishing.tac
            if fishing.effort_cap is not None:
                capped = np.isfinite(fishing.effort_cap) & ~np.isnan(wanted)
                rate = effort.f_at_effort(
                    np.where(capped, fishing.effort_cap, 0), state.rate_per_effort, self.data.fleets
                )
                wanted = np.where(capped, np.minimum(wanted, rate * biomass), wanted)
            if fishing.effort is not None:
                rate = effort.f_at_effort(fishing.effort, state.rate_per_effort, self.data.fleets)
                wanted = np.where(np.isnan(wanted), rate * biomass, wanted)
        total, limit = row_sum(wanted), self.max_harvest_rate * biomass
        short = total > limit
        catch = wanted * np.where(short, limit / np.maximum(total, TINY), 1.0)
        taken, growth = np.minimum(total, limit), state.K * surplus(biomass / state.K, state.r, self.shape)
        productivity = state.productivity[0]
        if state.depensation:
            productivity = productivity * residuals.depensation(biomass / state.K, state.depensation)
        growth = np.where(growth > 0, growth * productivity, growth)
        rate = taken / np.maximum(biomass, TINY)
        truth = Truth(biomass, biomass / state.K, catch, np.maximum(growth, 0), rate, state.q * biomass, short)
        left = biomass + growth - taken
        if state.floored:
            left = without_overshoot(left, biomass, taken, state.K, self.max_harvest_rate)
        following = np.maximum(left, 0) * state.process_error[0]
        return state._replace(
            biomass=following, process_error=state.process_error[1:], productivity=state.productivity[1:]
        ), truth

    def step_sampled(self, state: State, year: int, fishing: Fishing) -> tuple[State, Truth, effort.EffortCensus]:
        following, truth = self.step(state, year, fishing)
        used = effort.relative_effort(truth.catch, state.rate_per_effort * state.biomass)
        return following, truth, effort.EffortCensus(used)

    def replay(self) -> dict[str, Array]:
        """The first draw's past run through `step`: biomass at the start of each year, and of the next."""
        block = Block.single(self)
        state = self.start(block)._replace(biomass=block.per_replicate(self.biomass[..., 0]), floored=self.floored_past)
        return {"biomass": self._live_past(block, state, self.data.catch)[:, 0]}

    def _live_past(self, block: Block, state: State, catch: Array) -> Array:
        errors = np.array([block.per_replicate(each) for each in self.process_errors.T])
        states = [state._replace(process_error=errors, productivity=np.ones(len(errors)), depensation=0.0)]
        for year, tac in zip(self.data.years, catch, strict=True):
            states.append(self.step(states[-1], year, Fishing(np.repeat(tac[:, None], block.size, axis=1)))[0])
        return np.array([each.biomass for each in states])

    def past_status(self, noise: bool) -> dict[str | None, Status]:
        biomass = np.atleast_2d(self.biomass)[:, :-1]
        rate = np.minimum(self.data.catch.sum(axis=1) / biomass, self.max_harvest_rate)
        return {None: median_status(biomass / np.reshape(self.K, (-1, 1)), rate, self.stock.reference)}

    def fitted_series(self) -> list[FittedSeries]:
        return self.details.fitted_series() if self.details else []

    def figures(self) -> dict[str, Figure]:
        return self.details.figures() if self.details else {}

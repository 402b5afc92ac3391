"""The two-season operating model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple

import numpy as np

from mse.support.arrays import Array, Integers, Mask
from mse.vocabulary.block import Block
from mse.vocabulary.futures import Futures
from mse.vocabulary.hindcast import FittedSeries, Status, median_status
from mse.vocabulary.model import Fishing, Truth
from mse.vocabulary.stock import Fit, ReferencePoints, Stock
from operating_models import residuals
from operating_models.age_structured.recruitment import equilibrium_depletion, relative_recruitment
from operating_models.details.fit import FitDetails
from operating_models.effort import EffortCensus
from operating_models.summaries import model_summary
from operating_models.two_season.data import BYCATCH, DIRECTED, FITTED, SeasonalData
from operating_models.yield_curve import best_level, with_cap_remark

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MEASURED = [0, 1, 0, 1, 2, 3]  # which of the kernel's biomasses each series follows
HIGHEST_DISCRETE_F = 1.5  # searched for MSY: beyond it the discrete form's catches may meet their cap
SEASON_LENGTHS = np.array([0.25, 0.75])
TINY = 1e-300


class Parameters(NamedTuple):
    """By replicate. `q` is (series, replicate); `pattern` is the pressure (fleet, season, replicate) per unit of F."""

    R0: Array
    K: Array
    steepness: Array
    g: Array
    eta: Array
    q: Array
    pattern: Array


class State(NamedTuple):
    """January's biomass, last year's disturbing F, and the errors of the years still to come.

    creep: what a unit of the directed fleet's effort is worth in each of those years.
    """

    biomass: Array
    last_f: Array
    parameters: Parameters
    deviations: Array
    catchability: Array
    creep: Array = np.ones(1)
    depensation: float = 0.0


def _per_unit_f(pressure: Array) -> Array:
    """(fleet, season, replicate) scaled to a stock's F of 1."""
    return pressure / (pressure[DIRECTED].sum(axis=0) + pressure[BYCATCH].sum(axis=0))


@dataclass(frozen=True, eq=False, kw_only=True)
class TwoSeason:
    """Biomass with Beverton-Holt recruitment, cut by the directed fleet's late F. docs/models.md has the equations.

    R0, steepness, g, eta, last_f: numbers or (draw,). Arrays marked * may have a first axis of draws.
    q*, index_sd*: (series,). A catch rate and its fleet's catchability share one error.
    biomass*: in each past January, and the first projected one. deviations*: (year,) multipliers of recruitment.
    same_year: the disturbance is to this year's recruits, not next year's.
    early_share: of the directed fleet's effort. bycatch_effort: (season,), held unless advice names it.

    The stock's F is the fleets' catchability times effort, summed over the year. At MSY they keep the ratios
    of `directed_effort` and `bycatch_effort`.
    """

    seasonal: SeasonalData
    form: Literal["baranov", "discrete"]
    R0: float | Array
    steepness: float | Array
    g: float | Array
    eta: float | Array
    q: Array
    index_sd: Array
    biomass: Array
    last_f: float | Array
    deviations: Array
    recruitment_sd: float
    same_year: bool
    early_share: float
    directed_effort: float
    bycatch_effort: Array
    labels: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    draws: int = 1
    fit: Fit = field(default_factory=Fit)
    details: FitDetails | None = None

    takes: ClassVar[tuple[str, ...]] = ("recruitment_residuals", "depensation", "effort_cap")
    __repr__ = model_summary

    @cached_property
    def stock(self) -> Stock:
        data = self.seasonal.fishery
        labels = {
            "biomass": ("t", "biomass at the start of the year"),
            "recruitment": ("t", "recruitment"),
            "fishing_mortality": ("1/year", "fishing mortality of both fleets over the year"),
            "end_depletion": ("1", "biomass after the year's fishing, over unfished biomass"),
            "cpue": ("t per unit of effort", "the directed fleet's catch over its effort"),
            "effort": ("t over catch rate", "the directed fleet's effort"),
        }
        labels |= self.labels
        labels["fished_effort"] = (labels["effort"][0], "effort that the directed fleet really used")
        biomass, effort = np.atleast_2d(self.biomass), self.seasonal.effort().sum(axis=2)
        depletion = np.median(biomass / biomass[:, :1], axis=0)
        past = {"depletion": depletion[:-1], "end_depletion": depletion[1:], "cpue": (data.catch / effort)[:, DIRECTED]}
        reference, on_cap = self._reference_points()
        cap = "that at which a fleet meets its cap in a season"
        if self.form == "discrete":
            cap = f"{HIGHEST_DISCRETE_F:g}, or {cap}"
        return Stock(
            data,
            np.median(biomass, axis=0)[:-1],
            self.index_sd,
            shares={data.fleets[DIRECTED]: 1.0},
            reference=reference,
            draws=self.draws,
            effort=effort,
            past=past,
            labels=labels,
            fit=with_cap_remark(self.fit, on_cap, cap),
        )

    def facing(self, futures: Futures, years: range) -> TwoSeason:
        """With notes on these futures, which `start` takes from the block."""
        return replace(
            self, fit=residuals.with_notes(self.fit, futures, self._residuals(futures), [self.stock.reference])
        )

    def _residuals(self, futures: Futures) -> residuals.Residuals | None:
        if not (asked := futures.recruitment_residuals):
            return None
        return residuals.Residuals(self.seasonal.fishery.years, np.atleast_2d(self.deviations)[..., None], asked)

    def start(self, block: Block) -> State:
        past = self._residuals(block.stress)
        deviations = past.resampled(block)[:, 0] if past else block.lognormal("recruitment", self.recruitment_sd)
        deviations = deviations * block.productivity[:, None]
        creep = (1 + block.stress.effort_creep) ** np.arange(1.0, len(block.years) + 1)
        catchability = block.index_error[:, :4].reshape(-1, 2, 2, block.size)
        biomass, last_f = block.per_replicate(self.biomass[..., -1]), block.per_replicate(self.last_f)
        return State(
            biomass, last_f, self._parameters(block.draw), deviations, catchability, creep, block.stress.depensation
        )

    def start_unfished(self, block: Block) -> State:
        biomass = self._live_past(block.draw, 0 * self.seasonal.catch)[0][-1]
        return self.start(block)._replace(biomass=biomass, last_f=np.zeros(block.size))

    def step(self, state: State, year: int, fishing: Fishing) -> tuple[State, Truth]:
        return self.step_sampled(state, year, fishing)[:2]

    def step_sampled(self, state: State, year: int, fishing: Fishing) -> tuple[State, Truth, EffortCensus]:
        p, size = state.parameters, len(state.biomass)
        catchability = p.q[:4].reshape(2, 2, size) * state.catchability[0]
        split = self._split[..., None]
        if fishing.fishing_mortality is not None:
            # Effort keeps its ratios, not F, so that a TAC of the resulting catch gives this F again.
            pressure = _per_unit_f(catchability * self._usual_effort[..., None]) * fishing.fishing_mortality
        else:
            usual = np.array([[0.0], [self.bycatch_effort.sum()]])
            effort = usual if fishing.effort is None else np.where(np.isnan(fishing.effort), usual, fishing.effort)
            pressure = catchability * split * effort[:, None]
        if fishing.tac is not None:
            cap = np.inf if fishing.effort_cap is None else np.nan_to_num(fishing.effort_cap, nan=np.inf, posinf=np.inf)
            most = np.where(np.isnan(fishing.tac), np.inf, cap)
            pressure, spent = self._pressure_for_tac(state, pressure, catchability * split, fishing.tac, most)
        following, recruits, late_f, catch, fished, measured, short = self._year(state, pressure)
        if fishing.tac is not None:
            cut = (fished < pressure * (1 - 1e-8)).any(axis=1)
            by_effort = (np.isnan(fishing.tac) & cut).any(axis=0)
            short = by_effort | ((catch.sum(axis=1) < fishing.tac * (1 - 1e-8)) & (~spent | cut)).any(axis=0)
        efforts = (fished / np.maximum(catchability, TINY)).sum(axis=1)
        used = efforts[DIRECTED] / state.creep[0]
        # With no fishing, the catch rate is the one that the first unit of effort would meet.
        marginal = (split[DIRECTED] * catchability[DIRECTED] * measured[:2]).sum(axis=0) * state.creep[0]
        cpue = np.where(used > 0, catch[DIRECTED].sum(axis=0) / np.maximum(used, TINY), marginal)
        extras = {"end_depletion": following / p.K, "cpue": cpue, "fished_effort": used}
        mortality, index = fished[:, 0].sum(axis=0) + fished[:, 1].sum(axis=0), p.q * measured[MEASURED]
        truth = Truth(state.biomass, state.biomass / p.K, catch.sum(axis=1), recruits, mortality, index, short, extras)
        to_come = state.deviations[1:], state.catchability[1:], state.creep[1:]
        return State(following, late_f, p, *to_come, state.depensation), truth, EffortCensus(efforts)

    def replay(self) -> dict[str, Array]:
        """The first draw's past catches run through the kernel: biomass in each January, and the next."""
        return {"biomass": self._live_past(np.zeros(1, np.int64), self.seasonal.catch)[0][:, 0]}

    def past_status(self, noise: bool) -> dict[str | None, Status]:
        return {None: self._past_status}

    @cached_property
    def _past_status(self) -> Status:
        biomass, mortality = self._live_past(np.arange(self.draws), self.seasonal.catch)
        return median_status((biomass[:-1] / biomass[0]).T, mortality.T, self.stock.reference)

    def fitted_series(self) -> list[FittedSeries]:
        series = zip(self.details.fitted_series() if self.details else [], FITTED, strict=False)
        return [each if used else replace(each, name=f"{each.name} (given no weight)") for each, used in series]

    def figures(self) -> dict[str, Figure]:
        return self.details.figures() if self.details else {}

    @property
    def _split(self) -> Array:
        """(fleet, season) how a year's effort is shared between the seasons."""
        bycatch = (self.bycatch_effort + TINY) / (self.bycatch_effort + TINY).sum()
        return np.array([[self.early_share, 1 - self.early_share], bycatch])

    @property
    def _usual_effort(self) -> Array:
        """(fleet, season) whose ratios hold at MSY."""
        return self._split * [[self.directed_effort], [self.bycatch_effort.sum()]]

    def _parameters(self, draw: Integers) -> Parameters:
        R0, steepness, g, eta = (
            np.broadcast_to(each, self.draws).astype(float)[draw]
            for each in (self.R0, self.steepness, self.g, self.eta)
        )
        q = np.ascontiguousarray(np.atleast_2d(self.q)[draw].T)
        pattern = _per_unit_f(q[:4].reshape(2, 2, -1) * self._usual_effort[..., None])
        return Parameters(R0, R0 / -np.expm1(-g), steepness, g, eta, q, pattern)

    @property
    def _kernel(self) -> Any:
        from operating_models.two_season.kernel import baranov_year, discrete_year

        return baranov_year if self.form == "baranov" else discrete_year

    def _inputs(self, state: State) -> list[Array]:
        """The kernel's first arguments."""
        p = state.parameters
        expected = p.R0 * relative_recruitment("beverton_holt", state.biomass / p.K, p.steepness)
        if state.depensation:
            expected = expected * residuals.depensation(state.biomass / p.K, state.depensation)
        return [state.biomass, expected * state.deviations[0], state.last_f, p.g, p.eta]

    def _year(self, state: State, pressure: Array, quota: Array | None = None) -> Any:
        quota = np.full_like(pressure, np.nan) if quota is None else quota
        return self._kernel(*self._inputs(state), bool(self.same_year), pressure, quota)

    def _pressure_for_tac(
        self, state: State, pressure: Array, per_effort: Array, tac: Array, most: Array
    ) -> tuple[Array, Mask]:
        """A fleet under a TAC spreads its effort over the seasons as usual, and uses as much as takes the TAC.

        Effort <- effort x TAC / catch climbs from below to the least that does, or on until the caps bind. Also gives
        (fleet, replicate), where the `most` effort that it may use is spent.
        """
        inputs, under_tac, wanted = self._inputs(state), ~np.isnan(tac), np.nan_to_num(tac)
        highest = np.where(np.isinf(most)[:, None], 1e30, per_effort * np.minimum(most, 1e100)[:, None])
        pressure = np.where(
            under_tac[:, None], np.minimum(per_effort * 1e-9 * (wanted > 0)[:, None], highest), pressure
        )
        active, before = np.arange(tac.shape[1]), np.zeros_like(tac)
        for _ in range(10_000):
            trial = np.ascontiguousarray(pressure[..., active])
            given = (each[active] for each in inputs)
            catch = self._kernel(*given, bool(self.same_year), trial, np.full_like(trial, np.nan))[3].sum(axis=1)
            moving = (np.abs(catch - before[:, active]) > 1e-13 * catch).any(axis=0)
            before[:, active] = catch
            ratio = np.minimum(wanted[:, active], 1e30 * catch) / np.maximum(catch, TINY)
            scaled = np.minimum(trial * np.where(under_tac[:, active], ratio, 1.0)[:, None], highest[..., active])
            pressure[..., active[moving]] = scaled[..., moving]
            if not len(active := active[moving]):
                break
        return pressure, np.isfinite(most) & (pressure >= highest).all(axis=1)

    def _live_past(self, draw: Integers, catch: Array) -> tuple[Array, Array]:
        """(year, replicate) the biomass in each January and the next, and the stock's F."""
        parameters, none = self._parameters(draw), np.zeros((2, 2, len(draw)))
        deviations = np.broadcast_to(self.deviations, (self.draws, len(catch)))[draw].T
        biomass, mortality, last_f = [parameters.K], [], np.zeros(len(draw))
        for t, quota in enumerate(catch):
            state = State(biomass[-1], last_f, parameters, deviations[t:], none)
            following, _, last_f, _, fished, _, _ = self._year(state, none, none + quota[..., None])
            biomass.append(following)
            mortality.append(fished.sum(axis=(0, 1)))
        return np.array(biomass), np.array(mortality)

    def _reference_points(self) -> tuple[ReferencePoints, Mask]:
        """With the draws in which they rest on a cap."""
        from operating_models.two_season.kernel import MAX_F

        draw = np.arange(self.draws)
        p, highest = self._parameters(draw), np.full(self.draws, HIGHEST_DISCRETE_F)
        if self.form == "baranov":
            highest = MAX_F / (p.pattern / SEASON_LENGTHS[:, None]).max(axis=(0, 1))
        share = best_level(lambda x, chosen: self._steady_state(x * highest[chosen], chosen)[1], 1.0, self.draws)
        level = share * highest
        biomass, catch, _ = self._steady_state(level, draw)
        on_cap = (share == 1) | self._steady_state(1.001 * level, draw)[2]
        points = [p.K, catch, biomass, level]
        return ReferencePoints(*(points if self.draws > 1 else [float(each[0]) for each in points])), on_cap

    def _steady_state(self, level: Array, draw: Integers) -> tuple[Array, Array, Mask]:
        """Equilibrium January biomass, catch of both fleets, and whether a cap binds, when the stock's F is `level`.

        Under constant effort the year is linear in January's biomass and in the recruits, so trial years
        give the recruits that replace one tonne, and from them the disturbance.
        """
        p, zero = self._parameters(draw), np.zeros(len(draw))
        pressure, no_quota = p.pattern * level, np.full((2, 2, len(draw)), np.nan)

        def trial(biomass: Array, recruits: Array) -> Any:
            return self._kernel(biomass, recruits, zero, p.g, zero, False, pressure, no_quota)

        # Two recruitments, not one and none: with none, the discrete form's cap on catches could bend the line.
        low, high = (trial(zero + 1, zero + recruits)[0] for recruits in (1, 2))
        recruits = 1 + (1 - low) / (high - low)
        _, _, late_f, catch, _, _, capped = trial(zero + 1, recruits)
        spared = np.exp(-p.eta * late_f) if self.form == "baranov" else np.maximum(1 - p.eta * late_f, 0)
        biomass = p.K * equilibrium_depletion("beverton_holt", spared * p.R0 / (recruits * p.K), p.steepness)
        return biomass, biomass * catch.sum(axis=(0, 1)), capped

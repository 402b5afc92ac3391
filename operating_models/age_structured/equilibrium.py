"""The equilibrium of the age-structured model under steady fishing, for many cases at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mse.support.arrays import Array, Integers, Mask
from mse.support.errors import InputError
from operating_models.age_structured.cohort import alive_at, exposure, steady_numbers
from operating_models.age_structured.parts import AtAge
from operating_models.age_structured.recruitment import StockRecruit
from operating_models.age_structured.specification import Specification
from operating_models.age_structured.structure import by_draw, of_draws
from operating_models.age_structured.year_arrays import NO_FISH, TRACE, YearArrays, f_weights


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """Arrays with a first axis of cases."""

    f: Array  # (fleet, season, area), per year
    wanted_f: Array  # likewise, before any cap
    fished: Array  # (season, area, class), F for the season
    seasonal_numbers: Array  # likewise, after settling
    exposed: Array  # likewise, catch in numbers per unit of `fished`
    stock_biomass: Array  # (stock,)
    spawning_shares: Array  # (stock, area)
    stock_catch: Array  # (stock, fleet, season, area)
    recruits: Array  # (stock,)

    @property
    def capped(self) -> Mask:
        return self.f < self.wanted_f

    @property
    def fleet_f(self) -> Array:
        """(fleet,) F summed over seasons and areas."""
        return self.f.sum(axis=(2, 3))

    @property
    def numbers(self) -> Array:
        """(area x class,) in the first season."""
        return self.seasonal_numbers[:, 0].reshape(len(self.f), -1)

    @property
    def spawners(self) -> Array:
        """(stock, area)"""
        return self.stock_biomass[:, :, None] * self.spawning_shares

    @property
    def biomass(self) -> Array:
        return self.stock_biomass.sum(axis=1)

    @property
    def catch(self) -> Array:
        """(fleet,)"""
        return self.stock_catch.sum(axis=(1, 3, 4))

    def times(self, recruits: Array) -> Equilibrium:
        """The same fishing and age structure, with `recruits` (case, stock) times as many of each stock."""
        by_class = np.repeat(recruits, self.fished.shape[-1] // recruits.shape[1], axis=1)[:, None, None]
        return replace(
            self,
            seasonal_numbers=by_class * self.seasonal_numbers,
            exposed=by_class * self.exposed,
            stock_biomass=recruits * self.stock_biomass,
            stock_catch=recruits[:, :, None, None, None] * self.stock_catch,
            recruits=recruits * self.recruits,
        )

    def at_biomass(self, biomass: Array) -> Equilibrium:
        """With as many recruits as give each stock this spawning biomass."""
        biomass = biomass.reshape(self.stock_biomass.shape)
        return replace(self.times(biomass / np.maximum(self.stock_biomass, 1e-300)), stock_biomass=biomass)


def fishing_mortality(model: Specification, state: Equilibrium, stock: int | None = None) -> Array:
    """(case,) the F of one stock or of all together, as the kernel reports it."""
    sizes, rates = model.sizes, state.fished[:, :, 0]
    if sizes.pooled:
        shape = len(rates), sizes.seasons, sizes.areas, sizes.stocks, sizes.groups, -1
        own = slice(None) if stock is None else slice(stock, stock + 1)
        exposed, fished = (each.reshape(shape)[:, :, :, own] for each in (state.exposed, state.fished))
        exposed = exposed + (TRACE * exposed.sum(axis=(4, 5), keepdims=True) + NO_FISH)
        rates = (exposed * fished).sum(axis=(2, 3, 4)) / exposed.sum(axis=(2, 3, 4))
    yearly = rates[:, 0]
    for season in range(1, sizes.seasons):
        yearly = yearly + rates[:, season] * (1 - yearly * (model.catch_equation == "harvest_rate"))
    return yearly @ f_weights(model) if model.f_ages else yearly.max(axis=1)


def _at_age(pattern: Array, selectivity: Array) -> Array:
    return np.einsum("dfsa,dsfc->dsac", pattern, selectivity)


def _available(model: Specification, weight: Array, exposed: Array) -> Array:
    """(case, stock, fleet, season, area) tonnes per unit of F, at selectivity times `weight`."""
    by_stock = [each.reshape(*each.shape[:-1], model.sizes.stocks, -1) for each in (weight, exposed)]
    return np.einsum("dsfkc,dsakc->dkfsa", *by_stock) * model.durations[:, None]


class _Trial:
    """One recruit a year of each stock, fished at `level` times a pattern (case, fleet, season, area)."""

    def __init__(
        self, model: Specification, year: YearArrays, draw: Integers, level: Array, pattern: Array, at_age: Array
    ) -> None:
        self.model, self.year, self.draw = model, year, draw
        self.pulse, self.level = model.catch_equation == "harvest_rate", level[:, None, None, None]
        self.wanted, fished = self.level * pattern, self.level * at_age
        if np.any((excess := self._over_caps(fished)) > 1 + 1e-12):
            pattern = pattern / np.where(excess > 1 + 1e-12, excess, 1)
            fished = self.level * _at_age(pattern, of_draws(year.selectivity, draw))
        self.pattern, self.fished = pattern, fished * model.durations[:, None, None]
        self.mortality = of_draws(year.mortality, draw)[:, :, None]
        survival = alive_at(1.0, self.mortality, self.fished, self.pulse)
        self.numbers = steady_numbers(model, year, draw, survival, self._spawners)
        self.exposed = self.numbers * exposure(self.mortality, self.fished, self.pulse)

    def available(self, weight: Array) -> Array:
        return _available(self.model, of_draws(weight, self.draw), self.exposed)

    def _over_caps(self, fished: Array) -> Array:
        """Each metier's F over the most that the kernel would allow it."""
        if self.pulse:
            return fished.max(axis=-1)[:, None] / self.model.max_harvest_rate
        highest = np.swapaxes(self.year.selectivity.max(axis=-1), 1, 2)
        return self.wanted * of_draws(highest, self.draw)[..., None] / self.model.max_f

    def _in_spawning_season(self, values: Array) -> Array:
        """(case, area, class) from (case, season, area, class)."""
        by_stock = np.split(values, self.model.sizes.stocks, axis=-1)
        seasons = self.model.layout.spawning_season
        return np.concatenate([each[:, season] for each, season in zip(by_stock, seasons, strict=True)], axis=-1)

    @cached_property
    def _alive_at_spawning(self) -> Array:
        mortality, fished = map(self._in_spawning_season, (self.mortality, self.fished))
        return alive_at(self.year.spawning_time, mortality, fished, self.pulse)

    def _spawners(self, numbers: Array) -> Array:
        fecundity = of_draws(self.year.fecundity, self.draw)[:, None]
        output = self._in_spawning_season(numbers) * fecundity * self._alive_at_spawning
        return np.swapaxes(output.reshape(*output.shape[:2], self.model.sizes.stocks, -1).sum(axis=-1), 1, 2)

    def outcome(self) -> Equilibrium:
        by_area = self._spawners(self.numbers)
        biomass = by_area.sum(axis=-1)
        shares = np.divide(by_area, biomass[..., None], out=np.zeros(by_area.shape), where=biomass[..., None] > 0)
        catch = self.level[..., None] * (self.pattern[:, None] * self.available(self.year.selected_weight))
        f, recruits = self.level * self.pattern, np.ones_like(biomass)
        return Equilibrium(f, self.wanted, self.fished, self.numbers, self.exposed, biomass, shares, catch, recruits)


def unfished_per_recruit(model: Specification, at_age: AtAge) -> Equilibrium:
    """A case for each draw."""
    sizes, draws = model.sizes, model.draws
    nothing = np.zeros((draws, *sizes.grounds)), np.zeros((draws, sizes.seasons, sizes.areas, sizes.classes))
    return _Trial(model, YearArrays.of(model, at_age), np.arange(draws), np.zeros(draws), *nothing).outcome()


class SteadyFishing:
    """Equilibria at the model's fleet split, and at any level of it.

    A level is the highest F of any class, of `stock` if one is given. Among several seasons and areas it is their
    median, weighted by their catch at light fishing, so that a trace of the catch does not say where the cap lies.
    """

    def __init__(self, model: Specification, stock: int | None = None) -> None:
        self.model, self.stock, self._year = model, stock, YearArrays.of(model, model.at_age)
        sizes = model.sizes
        self._counted = np.repeat([stock in (None, k) for k in range(sizes.stocks)], sizes.classes // sizes.stocks)
        self.catch_shares = np.array(list(model.shares.values()))[:, None, None] * model.layout.tac_shares
        split = model.present.fishing_mortality if model.msy_split == "effort" else self.catch_shares
        self._split = by_draw(split, *sizes.grounds)

    @cached_property
    def _weights(self) -> Array:
        """(draw, season x area) in that median."""
        model, draw = self.model, np.arange(self.model.draws)
        R0 = np.column_stack([of_draws(by_draw(curve.R0 * curve.scale(np.inf)), draw) for curve in model.curves])
        exposed = unfished_per_recruit(model, model.at_age).times(R0).exposed * self._counted
        split = of_draws(self._split, draw)
        catch = (_at_age(split, of_draws(self._year.selected_weight, draw)) * exposed).sum(axis=-1)
        weights = catch * model.durations[:, None] if model.msy_split == "effort" else split.sum(axis=1) * (catch > 0)
        return weights.reshape(model.draws, -1)

    @property
    def highest_level(self) -> float:
        return self.model.max_f if self.model.catch_equation == "baranov" else self.model.max_harvest_rate

    @property
    def present_level(self) -> Array:
        """(draw,) the level of an effort of 1, if the split is by effort."""
        draw = np.arange(self.model.draws)
        return self._level(_at_age(of_draws(self._split, draw), of_draws(self._year.selectivity, draw)), draw)

    def _level(self, at_age: Array, draw: Integers) -> Array:
        highest = (at_age * self._counted).max(axis=-1).reshape(len(draw), -1)
        if highest.shape[1] == 1:
            return highest[:, 0]
        order = np.argsort(-highest, axis=1)
        so_far = np.take_along_axis(self._weights[draw], order, axis=1).cumsum(axis=1)
        median = (so_far >= 0.499 * so_far[:, -1:]).argmax(axis=1)
        return np.take_along_axis(highest, order, axis=1)[np.arange(len(draw)), median] * (so_far[:, -1] > 0)

    def per_recruit(self, level: Array, draw: Integers) -> Equilibrium:
        """The steady state of one recruit a year of each stock."""
        model, shares, pattern = self.model, self.catch_shares, of_draws(self._split, draw)
        counted = self._year.landed_weight if model.tac_on == "landings" else self._year.selected_weight
        for _ in range(200):
            at_age = _at_age(pattern, of_draws(self._year.selectivity, draw))
            highest = self._level(at_age, draw)[:, None, None, None]
            if not np.all(highest > 0):
                whom = "" if self.stock is None else f" stock {model.layout.stocks[self.stock]!r}"
                raise InputError(f"No fleet fishes{whom} at the split given for MSY, so there are no reference points.")
            trial = _Trial(model, self._year, draw, level, pattern / highest, at_age / highest)
            if model.msy_split == "effort":
                break
            available = trial.available(counted)[:, 0]
            catch = trial.pattern * available
            if np.abs(catch / catch.sum(axis=(1, 2, 3), keepdims=True) - shares).max() <= 1e-13:
                break
            pattern = shares / np.maximum(available, 1e-100)
        return trial.outcome()

    def per_recruit_at(self, f: Array, draw: Integers) -> Equilibrium:
        """Likewise at any F (case, fleet, season, area), whatever the model's split."""
        at_age = _at_age(f, of_draws(self._year.selectivity, draw))
        return _Trial(self.model, self._year, draw, np.ones(len(draw)), f, at_age).outcome()

    def landings(self, state: Equilibrium, draw: Integers) -> Array:
        """The part of `state.stock_catch` that is landed."""
        return state.f[:, None] * _available(self.model, of_draws(self._year.landed_weight, draw), state.exposed)

    def equilibrium(self, level: Array, draw: Integers) -> Equilibrium:
        """With the recruits that the curves of the last regime sustain."""
        return sustained(self.per_recruit(level, draw), self.model.curves, draw)


def sustained(state: Equilibrium, curves: Sequence[StockRecruit], draw: Integers) -> Equilibrium:
    """A state per recruit, with the recruits that each stock's curve sustains in its last regime."""
    biomass = np.empty_like(state.stock_biomass)
    for stock, curve in enumerate(curves):
        of_cases = curve.picked(lambda values: of_draws(values, draw))
        biomass[:, stock] = of_cases.sustained(state.stock_biomass[:, stock])
    return state.at_biomass(biomass)

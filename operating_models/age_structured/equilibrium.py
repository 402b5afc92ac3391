"""The equilibrium of the age-structured model under steady fishing, for many cases at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mse.support.arrays import Array, Integers, Mask
from mse.support.errors import InputError
from operating_models.age_structured.cohort import alive_at, exposure, steady_numbers
from operating_models.age_structured.parts import AtAge
from operating_models.age_structured.recruitment import StockRecruit, equilibrium_depletion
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


def _under_caps(model: Specification, f: Array, fished: Array, selectivity: Array) -> Array:
    """The share of `f` that the caps allow, as the kernel applies them."""
    if model.catch_equation == "baranov":
        load = f * np.swapaxes(selectivity.max(axis=-1), 1, 2)[..., None] / model.max_f
    else:
        load = np.broadcast_to(fished.max(axis=-1)[:, None] / model.max_harvest_rate, f.shape)
    return 1 / np.where(load > 1 + 1e-12, load, 1)


def _at_age(pattern: Array, selectivity: Array) -> Array:
    return np.einsum("dfsa,dsfc->dsac", pattern, selectivity)


def _per_recruit(
    model: Specification, year: YearArrays, draw: Integers, level: Array, pattern: Array, pattern_at_age: Array
) -> tuple[Equilibrium, Array]:
    """One recruit a year of each stock, at `level` times the pattern. Also the catch per unit of each metier's F."""
    sizes, pulse, cases = model.sizes, model.catch_equation == "harvest_rate", len(draw)
    level, selectivity = level[:, None, None, None], of_draws(year.selectivity, draw)
    fished = level * pattern_at_age
    wanted = level * pattern
    allowed = _under_caps(model, wanted, fished, selectivity)
    if np.any(allowed < 1):
        pattern = pattern * allowed
        fished = level * _at_age(pattern, selectivity)
    mortality, fished = of_draws(year.mortality, draw)[:, :, None], fished * model.durations[:, None, None]
    season = np.repeat(model.layout.spawning_season, sizes.classes // sizes.stocks)
    classes, fecundity = np.arange(sizes.classes), of_draws(year.fecundity, draw)[:, None]
    at_spawning = [np.swapaxes(each, 1, 2)[:, :, season, classes] for each in (mortality, fished)]
    spawning_share = alive_at(year.spawning_time, at_spawning[0], at_spawning[1], pulse)

    def spawners(numbers: Array) -> Array:
        output = np.ascontiguousarray(np.swapaxes(numbers, 1, 2)[:, :, season, classes] * fecundity * spawning_share)
        return np.swapaxes(output.reshape(cases, sizes.areas, sizes.stocks, -1).sum(axis=-1), 1, 2)

    numbers = steady_numbers(model, year, draw, alive_at(1.0, mortality, fished, pulse), spawners)
    exposed, by_area = numbers * exposure(mortality, fished, pulse), spawners(numbers)
    weight = of_draws(year.selected_weight, draw)
    by_stock = [each.reshape(*each.shape[:-1], sizes.stocks, -1) for each in (weight, exposed)]
    available = np.einsum("dsfkc,dsakc->dkfsa", *by_stock) * model.durations[:, None]
    biomass = by_area.sum(axis=-1)
    shares = np.divide(by_area, biomass[..., None], out=np.zeros(by_area.shape), where=biomass[..., None] > 0)
    catch = level[..., None] * (pattern[:, None] * available)
    state = Equilibrium(level * pattern, wanted, fished, numbers, exposed, biomass, shares, catch)
    return state, available.sum(axis=1)


def unfished_per_recruit(model: Specification, at_age: AtAge, draw: Integers | None = None) -> Equilibrium:
    """By default with a case for each draw."""
    sizes, draw = model.sizes, np.arange(model.draws) if draw is None else draw
    nothing = np.zeros((len(draw), *sizes.grounds)), np.zeros((len(draw), sizes.seasons, sizes.areas, sizes.classes))
    return _per_recruit(model, YearArrays.of(model, at_age), draw, np.zeros(len(draw)), *nothing)[0]


def _classes_present(model: Specification, draw: Integers, stock: int | None) -> Mask:
    """(case, season, area, class) those of one stock or all, where unfished it has a millionth of its fish."""
    sizes = model.sizes
    present = np.ones((1, 1, 1, sizes.stocks), bool) if stock is None else np.eye(sizes.stocks)[None, None, [stock]] > 0
    if sizes.areas > 1:
        distinct, position = np.unique(draw, return_inverse=True)
        numbers = unfished_per_recruit(model, model.at_age, distinct).seasonal_numbers
        numbers = numbers.reshape(*numbers.shape[:-1], sizes.stocks, -1).sum(axis=-1)
        present = present & (numbers > 1e-6 * numbers.sum(axis=2, keepdims=True))[position]
    return np.repeat(present, sizes.classes // sizes.stocks, axis=-1)


def per_recruit(model: Specification, level: Array, draw: Integers, stock: int | None = None) -> Equilibrium:
    """The steady state of one recruit a year at the model's fleet split.

    `level` is the highest F of any class in any season and area, among those of `stock` if one is given.
    """
    year, counted = YearArrays.of(model, model.at_age), _classes_present(model, draw, stock)
    selectivity = of_draws(year.selectivity, draw)
    shares = np.array(list(model.shares.values()))[:, None, None] * model.layout.tac_shares
    split = model.present.fishing_mortality if model.msy_split == "effort" else shares
    pattern = of_draws(by_draw(split, *model.sizes.grounds), draw)
    for _ in range(200):
        at_age = _at_age(pattern, selectivity)
        highest = (at_age * counted).max(axis=(1, 2, 3), keepdims=True)
        if not np.all(highest > 0):
            whom = "" if stock is None else f" stock {model.layout.stocks[stock]!r}"
            raise InputError(f"No fleet fishes{whom} at the split given for MSY, so there are no reference points.")
        pattern = pattern / highest
        state, available = _per_recruit(model, year, draw, level, pattern, at_age / highest)
        catch = pattern * available
        if model.msy_split == "effort" or np.allclose(
            catch / catch.sum(axis=(1, 2, 3), keepdims=True), shares, 0, 1e-13
        ):
            break
        pattern = shares / np.maximum(available, 1e-100)
    return state


def sustained(state: Equilibrium, curves: Sequence[StockRecruit], draw: Integers, year: float = np.inf) -> Equilibrium:
    """A state per recruit, with the recruits that each stock's curve sustains in the regime of `year`."""
    biomass = np.empty_like(state.stock_biomass)
    for stock, curve in enumerate(curves):
        R0, B0, steepness, scale = (
            of_draws(by_draw(each), draw) for each in (curve.R0, curve.B0, curve.steepness, curve.scale(year))
        )
        ratio = state.stock_biomass[:, stock] * R0 / B0
        biomass[:, stock] = scale * B0 * equilibrium_depletion(curve.curve, ratio, steepness)
    return state.at_biomass(biomass)


def equilibrium(model: Specification, level: Array, draw: Integers, stock: int | None = None) -> Equilibrium:
    """As `per_recruit`, with the recruits that the curves of the last regime sustain."""
    return sustained(per_recruit(model, level, draw, stock), model.curves, draw)


def level_of(model: Specification) -> Array:
    """(draw,) the level at which all stocks are fished at an effort of 1."""
    draw, selectivity = np.arange(model.draws), YearArrays.of(model, model.at_age).selectivity
    pattern = by_draw(model.present.fishing_mortality, *model.sizes.grounds)
    at_age = _at_age(of_draws(pattern, draw), of_draws(selectivity, draw))
    return (at_age * _classes_present(model, draw, None)).max(axis=(1, 2, 3))


def highest_level(model: Specification) -> float:
    return model.max_f if model.catch_equation == "baranov" else model.max_harvest_rate

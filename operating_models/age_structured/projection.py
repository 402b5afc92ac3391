"""Projecting the age-structured model across a block: its start, each year, and what is reported of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from mse.support.arrays import Array, Integers
from mse.vocabulary.block import Block, draw_position
from mse.vocabulary.model import Fishing, Truth
from mse.vocabulary.structure import StockTruth
from operating_models.age_structured import deviations
from operating_models.age_structured.census import Census
from operating_models.age_structured.conditions import Conditions
from operating_models.age_structured.controls import Controls
from operating_models.age_structured.deviations import SurvivalNoise
from operating_models.age_structured.history import History, never_fished, past_deviations
from operating_models.age_structured.metiers import Metiers
from operating_models.age_structured.reference import Optimum
from operating_models.age_structured.settling import total
from operating_models.age_structured.specification import Specification
from operating_models.age_structured.stepping import Recruiting, Stage, Year, new_recruits
from operating_models.age_structured.structure import by_draw
from operating_models.age_structured.tiles import pad, spread, tiles_first

TOLERANCE = 5e-9  # on each fleet's catch, relative to its TAC: half of what is promised


@dataclass(frozen=True, eq=False)
class Setting:
    """What stays fixed through a block's projection. Replicates are last, and padded."""

    size: int
    first_year: int
    conditions: Conditions
    controls: Controls
    deviations: Array  # (year, stock)
    share_noise: Array | None  # (year, settlement)
    survival_noise: SurvivalNoise | None
    index_errors: Array | None  # (year, series), not padded
    catchability: Array | None  # (series,)
    unfished_biomass: Array  # (stock,) before scaling to the regime
    extras: dict[str, Array]


State = tuple[Setting, Stage]


def random_last_biomass(model: Specification, block: Block) -> Array:
    """Spawning biomass in the last past year, in the block's random pasts."""
    # Block.draw would ask for the stock, which is being built from this.
    draw = (draw_position(block.replicates) * model.draws).astype(np.int64)
    for year in History(model, model.past, model.past_control, draw).years(deviations.random_past(model, block)[0]):
        last = year
    return last.spawners.sum(axis=(0, 1))


def _past(model: Specification, block: Block, fished: bool) -> tuple[History, Array, Array]:
    """The block's history, its multipliers of recruitment, and its last recruitment deviations."""
    past, draw = model.past, block.draw
    if past.own_deviations is not None:
        multipliers, last_errors = deviations.own_past(model, past.own_deviations, block)
    elif model.random_past and block.noise:
        multipliers, last_errors = deviations.random_past(model, block)
    else:
        multipliers, last_errors = past_deviations(model, draw), deviations.last_errors(model, block)
    if not fished:
        history = History(model, never_fished(model), "fishing_mortality", draw)
    elif past.own_fishing_mortality is not None:
        own = deviations.of_replicates(past.own_fishing_mortality, block, "past fishing mortalities")
        history = History(model, replace(past, fishing_mortality=own), "fishing_mortality", draw, np.arange(block.size))
    else:
        history = History(model, past, model.past_control if model.relives_past else "fishing_mortality", draw)
    return history, pad(multipliers), last_errors


def lived_past(
    model: Specification, block: Block, unfished: Array, record_from: int | None
) -> Iterator[tuple[Truth, Census | None]]:
    """As `AgeStructured.lived_past`. `unfished` is (year, stock)."""
    history, multipliers, _ = _past(model, block, fished=True)
    for year, B0 in zip(history.years(multipliers, record_from), unfished, strict=True):
        yield (
            _truth(model, year, history.metiers, block.size, B0[:, None], year.indices[:, : block.size], {}),
            year.census,
        )


def _opening(
    model: Specification, block: Block, metiers: Metiers, fished: bool
) -> tuple[Stage, Array, dict[str, Array]]:
    """The population at the start of projection, its last recruitment deviations, and the OM's extras."""
    draw, sizes, present, extras = block.draw, model.sizes, model.present, {}
    if model.relives_past or not fished:
        history, multipliers, last_errors = _past(model, block, fished)
        shortfalls = np.zeros(block.size)
        for year in history.years(multipliers):
            shortfalls += year.shortfall[: block.size]
        stage = year.after._replace(fleet_f=pad(metiers.pick(history.metiers.unpick(year.after.fleet_f.T)).T))
        if model.relives_past:
            extras["past_shortfalls"] = shortfalls
    else:
        fleet_f = spread(metiers.amounts(by_draw(present.fishing_mortality, *sizes.grounds)), draw)
        stage = Stage.of(sizes, new_recruits(model, present.numbers)[1], present.spawners, fleet_f, draw)
        last_errors = deviations.last_errors(model, block)
    if np.any(present.numbers_sd):
        by_stock = [block.normal(model.layout.stream("numbers", stock), sizes.ages) for stock in range(sizes.stocks)]
        errors = np.concatenate([np.tile(each, (sizes.groups * sizes.sexes, 1)) for each in by_stock])
        errors = np.tile(np.exp(np.reshape(present.numbers_sd, (-1, 1)) * errors), (sizes.areas, 1))
        stage = stage._replace(survivors=stage.survivors * tiles_first(pad(errors)))
    return stage, last_errors, extras


def _catchability(model: Specification, draw: Integers) -> Array | None:
    q = model.present.catchability
    return None if np.all(q == 1) else spread(by_draw(q * np.ones(model.sizes.series), model.sizes.series), draw)


def start(model: Specification, optima: tuple[Optimum, ...], block: Block, *, fished: bool) -> State:
    controls = Controls.of(model, optima, block.draw)
    stage, last_errors, extras = _opening(model, block, controls.metiers, fished)
    unscaled = (each.reference.B0 / curve.scale(np.inf) for each, curve in zip(optima, model.curves, strict=False))
    unfished = np.array([spread(by_draw(each), block.draw) for each in unscaled])
    conditions = Conditions(model, block, controls.metiers, TOLERANCE, unfished)
    multipliers = deviations.future_recruitment(model, block, last_errors)
    multipliers *= block.productivity[:, None, None]
    share_noise, index_errors = deviations.share_noise(model, block, conditions.usual.settling), model.index_deviations
    setting = Setting(
        size=block.size,
        first_year=block.years[0],
        conditions=conditions,
        controls=controls,
        deviations=pad(multipliers),
        share_noise=None if share_noise is None else pad(share_noise),
        survival_noise=deviations.survival_noise(model, block),
        index_errors=None if index_errors is None else deviations.supplied(index_errors, block, "index"),
        catchability=_catchability(model, block.draw),
        unfished_biomass=unfished,
        extras=extras,
    )
    return setting, stage


def without_foresight(state: State, productivity: float) -> State:
    """The same fish, facing mean recruitment at this productivity, the mean of any resampled years, and no noise."""
    setting, stage = state
    mean, conditions = np.full_like(setting.deviations, productivity), setting.conditions.on_average
    return replace(setting, conditions=conditions, deviations=mean, share_noise=None, survival_noise=None), stage


def step(state: State, year: int, fishing: Fishing, record: bool = False) -> tuple[State, Truth, Any]:
    """With the year's `Census` if it is to `record` one."""
    setting, stage = state
    t, controls, kept = year - setting.first_year, setting.controls, slice(setting.size)
    dynamics = setting.conditions.dynamics(t, fishing)
    if setting.survival_noise is not None:
        stage = stage._replace(survivors=setting.survival_noise.applied(t, stage.survivors))
    recruiting = Recruiting(
        year, setting.deviations[t], None if setting.share_noise is None else setting.share_noise[t]
    )
    live = partial(dynamics.live, stage, recruiting, record=record)
    outcome = controls.fish(live, fishing, stage.fleet_f, dynamics is setting.conditions.usual)

    curves, index = dynamics.settling.curves, outcome.indices[:, kept]
    unfished = [B0 * curve.scale(year) for B0, curve in zip(setting.unfished_biomass, curves, strict=True)]
    if setting.catchability is not None:
        index = index * setting.catchability[:, kept]
    if setting.index_errors is not None:
        index = index * setting.index_errors[t]
    model, extras = controls.model, setting.extras
    if model.outlook:
        extras = extras | {name: values[t].take(dynamics.draw) for name, values in model.outlook.yearly.items()}
    truth = _truth(model, outcome, controls.metiers, setting.size, unfished, index, extras)
    return (setting, outcome.after), truth, outcome.census


def _truth(
    model: Specification,
    outcome: Year,
    metiers: Metiers,
    size: int,
    unfished: Array | Sequence[Array],
    index: Array,
    extras: dict[str, Array],
) -> Truth:
    kept, biomass, stocks = slice(size), [total(by_area) for by_area in outcome.spawners], None
    if len(biomass) > 1:
        depletion = np.divide(biomass, unfished)
        by_stock = np.array(biomass), depletion, outcome.stock_catch, outcome.recruits, outcome.fishing_mortality[:-1]
        stocks = StockTruth(*(each[:, kept] for each in by_stock))
    return Truth(
        biomass=total(biomass)[kept],
        depletion=(total(biomass) / total(unfished))[kept],
        catch=metiers.fleet_totals(outcome.catch)[:, kept],
        recruitment=total(outcome.recruits)[kept],
        fishing_mortality=outcome.fishing_mortality[-1, kept],
        index=index,
        shortfall=outcome.shortfall[kept],
        extras=extras,
        stocks=stocks,
        discards=metiers.fleet_totals(outcome.discards)[:, kept] if model.has_discards else None,
    )

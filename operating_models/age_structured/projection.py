"""Stepping the age-structured model across a block: recruitment and controls here, the rest in the kernel."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, get_args

import numpy as np

from mse.support.arrays import Array, Integers
from mse.support.errors import require_known
from mse.vocabulary.block import Block, draw_position
from mse.vocabulary.model import Fishing, Truth
from mse.vocabulary.streams import STREAM_SIZE
from mse.vocabulary.stress import Stressed
from operating_models.age_structured.equilibrium import f_weights, survivorship
from operating_models.age_structured.kernel import Parameters, fish_year
from operating_models.age_structured.lanes import WIDTH
from operating_models.age_structured.parts import AtAge, Control, Past
from operating_models.age_structured.recruitment import StockRecruit
from operating_models.effort import f_at_effort

if TYPE_CHECKING:
    from operating_models.age_structured.model import AgeStructured

TOLERANCE = 5e-9  # on each fleet's catch, relative to its TAC: half of what is promised
PAST_TOLERANCE = 1e-12  # errors build up over a long history, which has no feedback to damp them


class Stage(NamedTuple):
    """The population between two years. Here and below, replicates are padded to whole tiles."""

    survivors: Array  # (tile, class, lane)
    spawners: tuple[Array, ...]  # of the last `lag` years, oldest first
    fleet_f: Array  # last year's, from which the solver starts


class Year(NamedTuple):
    after: Stage
    recruits: Array
    catch: Array
    measures: Array  # spawning biomass, then the indices
    fishing_mortality: Array
    shortfall: Any


@dataclass(frozen=True, eq=False)
class Setting:
    """What stays fixed through a block's projection."""

    size: int
    first_year: int
    parameters: Parameters
    recruitment: StockRecruit
    deviations: Array
    unfished_biomass: Array  # before scaling to the regime
    f_per_effort: Array
    f_pattern: Array
    extras: dict[str, Array]


State = tuple[Setting, Stage]


def _pad(values: Array) -> Array:
    """Fill the last tile with copies of the last replicate."""
    missing = -values.shape[-1] % WIDTH
    if missing:
        values = np.concatenate([values, np.repeat(values[..., -1:], missing, axis=-1)], axis=-1)
    return np.require(values, float, ("C", "W"))  # one kind of array, so that the kernel compiles once


def _spread(values: Any, draw: Integers, dimensions: int) -> Array:
    """An array of `dimensions` axes, perhaps with draws before them, as one with replicates last."""
    values = np.asarray(values, dtype=float)
    if values.ndim > dimensions:
        return _pad(np.moveaxis(values[draw], 0, -1))
    return _pad(np.broadcast_to(values[..., None], (*values.shape, len(draw))))


def _tiles(values: Array) -> Array:
    return np.array(np.moveaxis(values.reshape(*values.shape[:-1], -1, WIDTH), -2, 0), order="C")


def _parameters(model: AgeStructured, at_age: AtAge, draw: Integers) -> Parameters:
    classes = at_age.natural_mortality.shape[-1]
    fecundity, index_weight = at_age.fecundity[..., None, :], at_age.index_weight
    lead = np.broadcast_shapes(fecundity.shape[:-2], index_weight.shape[:-2])
    weights = [np.broadcast_to(each, (*lead, *each.shape[-2:])) for each in (fecundity, index_weight)]
    max_f = model.max_f if model.catch_equation == "baranov" else 1e100
    arrays = [
        at_age.natural_mortality[..., None, :],
        at_age.selectivity,
        at_age.selectivity * at_age.catch_weight,
        max_f / np.maximum(at_age.selectivity.max(axis=-1, keepdims=True), 1e-100),
        np.concatenate(weights, axis=-2),
    ]
    if any(each.ndim == 3 for each in arrays):
        arrays = [_tiles(_spread(each, draw, 2)) for each in arrays]
    else:
        arrays = [np.array(each, dtype=float, order="C") for each in arrays]
    times = np.array([np.broadcast_to(time, classes) for time in (at_age.spawning_time, *at_age.index_time)], float)
    max_rate = float(model.max_harvest_rate) if model.catch_equation == "harvest_rate" else 0.0
    return Parameters._make([*arrays, times, np.array(model.sex_ratio, dtype=float), f_weights(model), max_rate])


def _recruitment(model: AgeStructured, draw: Integers) -> StockRecruit:
    def own(values: float | Array) -> float | Array:
        return _spread(values, draw, 0) if np.ndim(values) else values

    curve = model.recruitment
    regimes = {year: own(scale) for year, scale in curve.regimes.items()}
    return replace(curve, R0=own(curve.R0), B0=own(curve.B0), steepness=own(curve.steepness), regimes=regimes)


def _fish(parameters: Parameters, stage: Stage, recruits: Array, tac: Array, f: Array, tolerance: float) -> Year:
    given = [each.reshape(*each.shape[:-1], -1, WIDTH) for each in (recruits, tac, f)]
    survivors, *tiled = fish_year(parameters, stage.survivors, *given, tolerance)
    fleet_f, catch, measures, stock_f, short = (each.reshape(*each.shape[:-2], -1) for each in tiled)
    spawners = (*stage.spawners, measures[0])[1:]
    return Year(Stage(survivors, spawners, fleet_f), recruits, catch, measures, stock_f, short > 0)


def _recruit_and_fish(
    parameters: Parameters,
    stage: Stage,
    curve: StockRecruit,
    year: int,
    deviation: Array,
    tac: Array,
    f: Array,
    tolerance: float,
) -> Year:
    if curve.lag:
        return _fish(parameters, stage, curve.expected(stage.spawners[0], year) * deviation, tac, f, tolerance)
    # Recruits come from this year's spawners, who may feel the F that the recruits help to set. The first
    # guess is exact if spawning opens the year and recruits are immature.
    weight = parameters.measure_weight
    fecundity = weight[0, :, None] if weight.ndim == 2 else weight[:, 0]
    recruits = curve.expected((fecundity * stage.survivors).sum(axis=1).ravel(), year) * deviation
    for _ in range(200):
        outcome = _fish(parameters, stage, recruits, tac, f, tolerance)
        implied = curve.expected(outcome.measures[0], year) * deviation
        unsettled = np.abs(implied - recruits) > 10 * tolerance * recruits
        if not unsettled.any():
            return outcome
        recruits = np.where(unsettled, implied, recruits)
    raise ArithmeticError(f"Recruitment and spawning biomass in {year} did not converge on each other.")


def _live_past(model: AgeStructured, past: Past, draw: Integers, deviations: Array, by: Control) -> list[Year]:
    """Run `past` under the catches of the data, or under its own F. Only the last year keeps its survivors."""
    curve, catch = _recruitment(model, draw), model.data.catch
    tacs, f = (catch, 0 * catch) if by == "catch" else (np.nan * catch, past.fishing_mortality)
    numbers = _spread(past.numbers, draw, 1)
    stage = Stage(_tiles(numbers), tuple(_spread(past.spawners, draw, 1)), np.empty(0))
    lived: list[Year] = []
    for i, year in enumerate(model.data.years):
        if i == 0 or past.at_age[i] is not past.at_age[i - 1]:
            parameters = _parameters(model, past.at_age[i], draw)
        controls = _spread(tacs[i], draw, 1), _spread(f[i], draw, 1), PAST_TOLERANCE
        if i:
            lived[-1] = lived[-1]._replace(after=stage._replace(survivors=np.empty(0)))
            lived.append(_recruit_and_fish(parameters, stage, curve, year, deviations[i], *controls))
        else:
            lived.append(_fish(parameters, stage, numbers[:: len(model.ages)].sum(axis=0), *controls))
        stage = lived[-1].after
    return lived


def replay(model: AgeStructured, by: Control) -> dict[str, Array]:
    require_known("way to replay", [by], get_args(Control))
    draw = np.zeros(1, np.int64)
    lived = _live_past(model, model.past, draw, _spread(model.past.deviations, draw, 1), by)
    return {
        "biomass": np.array([year.measures[0, 0] for year in lived]),
        "recruitment": np.array([year.recruits[0] for year in lived]),
        "fishing_mortality": np.array([year.fishing_mortality[0] for year in lived]),
        "catch": np.array([year.catch[:, 0] for year in lived]),
        "index": np.array([year.measures[1:, 0] for year in lived]),
        "numbers": lived[-1].after.survivors[0, :, 0],
    }


def _never_fished(model: AgeStructured) -> Past:
    """The past with no fishing, either in it or before it."""
    past, curve = model.past, model.recruitment
    scale = curve.scale(model.data.years[0])
    if (numbers := past.unfished_numbers) is None:
        mortality = past.at_age[0].natural_mortality
        alive = survivorship(np.exp(-mortality).reshape(*mortality.shape[:-1], len(model.sex_ratio), -1))
        per_recruit = (np.reshape(model.sex_ratio, (-1, 1)) * alive).reshape(mortality.shape)
        numbers = np.asarray(scale * curve.R0)[..., None] * per_recruit
    spawners = np.asarray(scale * curve.B0)[..., None] * np.ones(curve.lag)
    return replace(past, numbers=numbers, spawners=spawners, fishing_mortality=0 * past.fishing_mortality)


def _random_deviations(model: AgeStructured, block: Block) -> tuple[Array, Array]:
    """Multipliers of past recruitment (year, replicate), and the last year's e."""
    curve, years = model.recruitment, range(model.data.years[0], model.data.years[-1] + 1)
    errors = curve.sd * replace(block, years=years).autocorrelated("past recruitment", curve.autocorrelation)
    return _pad(np.exp(errors - curve.sd**2 / 2)), errors[-1]


def random_last_biomass(model: AgeStructured) -> Array:
    """Spawning biomass in the last past year, in a fixed sample of random pasts."""
    block = Block(Stressed(model), range(0), STREAM_SIZE)
    # Block.draw would ask for the stock, which is being built from this.
    draw = (draw_position(block.replicates) * model.draws).astype(np.int64)
    deviations, _ = _random_deviations(model, block)
    return _live_past(model, model.past, draw, deviations, model.past_control)[-1].measures[0]


def _last_deviation(model: AgeStructured, block: Block) -> Array:
    """(replicate,) e in the last past year. A past that follows the curve exactly says nothing of it."""
    curve = model.recruitment
    unknown = np.all(model.past.deviations == 1) and not np.any(curve.last_deviation)
    sd = curve.sd if unknown else curve.last_deviation_sd
    known = block.per_replicate(curve.last_deviation)
    return known + sd * block.normal("last recruitment", 1)[0] if sd and curve.autocorrelation else known


def _opening(model: AgeStructured, block: Block, fished: bool) -> tuple[Stage, Array, dict[str, Array]]:
    """The population at the start of projection, its last recruitment deviation, and the OM's extras."""
    draw, extras = block.draw, {}
    if model.random_past and block.noise:
        deviations, last_deviation = _random_deviations(model, block)
    else:
        deviations, last_deviation = _spread(model.past.deviations, draw, 1), _last_deviation(model, block)
    if model.random_past or not fished:
        past = model.past if fished else _never_fished(model)
        lived = _live_past(model, past, draw, deviations, model.past_control if fished else "fishing_mortality")
        stage = lived[-1].after
        if model.random_past:
            extras["past_shortfalls"] = np.sum([year.shortfall for year in lived], axis=0)[: block.size] * 1.0
    else:
        present = model.present
        survivors, spawners = (_tiles(_spread(present.numbers, draw, 1)), tuple(_spread(present.spawners, draw, 1)))
        stage = Stage(survivors, spawners, _spread(present.fishing_mortality, draw, 1))
    if np.any(model.present.numbers_sd):
        errors = np.tile(block.normal("numbers", len(model.ages)), (len(model.sex_ratio), 1))
        errors = np.exp(np.reshape(model.present.numbers_sd, (-1, 1)) * errors)
        stage = stage._replace(survivors=stage.survivors * _tiles(_pad(errors)))
    return stage, last_deviation, extras


def start(model: AgeStructured, block: Block, *, fished: bool) -> State:
    stage, last_deviation, extras = _opening(model, block, fished)
    curve, draw, optimum = model.recruitment, block.draw, model.optimum
    last = last_deviation / curve.sd if curve.sd else None
    deviations = block.lognormal("recruitment", curve.sd, curve.autocorrelation, last)
    setting = Setting(
        size=block.size,
        first_year=block.years[0],
        parameters=_parameters(model, model.at_age, draw),
        recruitment=_recruitment(model, draw),
        deviations=_pad(deviations * block.productivity[:, None]),
        unfished_biomass=_spread(optimum.reference.B0 / curve.scale(np.inf), draw, 0),
        f_per_effort=_spread(model.f_per_effort, draw, 1),
        f_pattern=_spread(optimum.f_pattern, draw, 1),
        extras=extras,
    )
    return setting, stage


def step(model: AgeStructured, state: State, year: int, fishing: Fishing) -> tuple[State, Truth]:
    setting, stage = state
    tac = np.full_like(stage.fleet_f, np.nan) if fishing.tac is None else _pad(fishing.tac)
    f = stage.fleet_f
    if fishing.fishing_mortality is not None:
        f = setting.f_pattern * _pad(fishing.fishing_mortality)
    elif fishing.effort is not None:
        f = np.where(np.isnan(tac), f_at_effort(_pad(fishing.effort), setting.f_per_effort, model.data.fleets), f)
    curve, deviation = setting.recruitment, setting.deviations[year - setting.first_year]
    outcome = _recruit_and_fish(setting.parameters, stage, curve, year, deviation, tac, f, TOLERANCE)
    kept = slice(setting.size)
    truth = Truth(
        biomass=outcome.measures[0, kept],
        depletion=(outcome.measures[0] / (setting.unfished_biomass * curve.scale(year)))[kept],
        catch=outcome.catch[:, kept],
        recruitment=outcome.recruits[kept],
        fishing_mortality=outcome.fishing_mortality[kept],
        index=outcome.measures[1:, kept],
        shortfall=outcome.shortfall[kept],
        extras=setting.extras,
    )
    return (setting, outcome.after), truth

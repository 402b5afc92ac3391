"""Projecting the age-structured model across a block: its start, and each year under the fleets' controls."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from mse.support.arrays import Array, Integers, Mask
from mse.support.errors import InputError, require_known
from mse.vocabulary.block import Block, draw_position
from mse.vocabulary.model import Fishing, Truth
from mse.vocabulary.structure import StockTruth
from operating_models.age_structured import deviations
from operating_models.age_structured.history import History, never_fished, past_deviations
from operating_models.age_structured.metiers import Metiers
from operating_models.age_structured.reference import Optimum
from operating_models.age_structured.settling import total
from operating_models.age_structured.specification import Specification
from operating_models.age_structured.stepping import Dynamics, Recruiting, Stage, Year, new_recruits
from operating_models.age_structured.structure import by_draw
from operating_models.age_structured.tiles import pad, spread, tiles_first
from operating_models.effort import require_unit

TOLERANCE = 5e-9  # on each fleet's catch, relative to its TAC: half of what is promised
F_TOLERANCE = 1e-10  # on a stock's F, relative to that asked for


@dataclass(frozen=True, eq=False)
class Setting:
    """What stays fixed through a block's projection. Replicates are last, and padded."""

    size: int
    first_year: int
    dynamics: Dynamics
    metiers: Metiers
    deviations: Array  # (year, stock)
    share_noise: Array | None  # (year, settlement)
    index_errors: Array | None  # (year, series), not padded
    catchability: Array | None  # (series,)
    unfished_biomass: Array  # (stock,) before scaling to the regime
    tac_shares: Array  # (metier, 1)
    f_per_effort: Array  # (metier,)
    f_patterns: tuple[Array, ...]  # (metier,) for each row of `Year.fishing_mortality`
    extras: dict[str, Array]


State = tuple[Setting, Stage]


def random_last_biomass(model: Specification, block: Block) -> Array:
    """Spawning biomass in the last past year, in the block's random pasts."""
    # Block.draw would ask for the stock, which is being built from this.
    draw = (draw_position(block.replicates) * model.draws).astype(np.int64)
    for year in History(model, model.past, model.past_control, draw).years(deviations.random_past(model, block)[0]):
        last = year
    return last.spawners.sum(axis=(0, 1))


def _opening(
    model: Specification, block: Block, metiers: Metiers, fished: bool
) -> tuple[Stage, Array, dict[str, Array]]:
    """The population at the start of projection, its last recruitment deviations, and the OM's extras."""
    draw, sizes, present, extras = block.draw, model.sizes, model.present, {}
    if model.random_past and block.noise:
        multipliers, last_errors = deviations.random_past(model, block)
    else:
        multipliers, last_errors = None, deviations.last_errors(model, block)
    if model.random_past or not fished:
        past = model.past if fished else never_fished(model)
        history = History(model, past, model.past_control if fished else "fishing_mortality", draw)
        shortfalls = np.zeros(block.size)
        for year in history.years(past_deviations(model, draw) if multipliers is None else pad(multipliers)):
            shortfalls += year.shortfall[: block.size]
        stage = year.after._replace(fleet_f=pad(metiers.pick(history.metiers.unpick(year.after.fleet_f.T)).T))
        if model.random_past:
            extras["past_shortfalls"] = shortfalls
    else:
        fleet_f = spread(metiers.amounts(by_draw(present.fishing_mortality, *sizes.grounds)), draw)
        stage = Stage.of(sizes, new_recruits(model, present.numbers)[1], present.spawners, fleet_f, draw)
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
    draw, sizes, shares = block.draw, model.sizes, model.layout.tac_shares
    f_per_effort = model.f_per_effort
    metiers = Metiers((shares > 0) | f_per_effort.any(axis=0), model.durations)
    stage, last_errors, extras = _opening(model, block, metiers, fished)
    dynamics = Dynamics.of(model, model.at_age, model.curves, metiers, draw, TOLERANCE)
    multipliers = deviations.future_recruitment(model, block, last_errors)
    multipliers *= block.productivity[:, None, None]
    share_noise, index_errors = deviations.share_noise(model, block, dynamics.settling), model.index_deviations
    unfished = [each.reference.B0 / curve.scale(np.inf) for each, curve in zip(optima, model.curves, strict=False)]
    setting = Setting(
        size=block.size,
        first_year=block.years[0],
        dynamics=dynamics,
        metiers=metiers,
        deviations=pad(multipliers),
        share_noise=None if share_noise is None else pad(share_noise),
        index_errors=None if index_errors is None else deviations.supplied(index_errors, block, "index"),
        catchability=_catchability(model, draw),
        unfished_biomass=np.array([spread(by_draw(each), draw) for each in unfished]),
        tac_shares=metiers.pick(shares)[:, None],
        f_per_effort=spread(metiers.amounts(f_per_effort), draw),
        f_patterns=tuple(spread(metiers.amounts(by_draw(o.f_pattern, *sizes.grounds)), draw) for o in optima),
        extras=extras,
    )
    return setting, stage


def _controls(model: Specification, setting: Setting, stage: Stage, fishing: Fishing) -> tuple[Array, Array]:
    """Each metier's TAC and F, before any closure."""
    metiers, f = setting.metiers, stage.fleet_f
    tac = np.full_like(f, np.nan) if fishing.tac is None else metiers.of_fleet(pad(fishing.tac))
    if fishing.fishing_mortality is not None:
        f = setting.f_patterns[_row_of(model, fishing.stock)] * pad(fishing.fishing_mortality)
    elif fishing.effort is not None:
        require_unit(fishing.effort, metiers.fleet_totals(setting.f_per_effort[:, :1]), model.data.fleets)
        f = np.where(np.isnan(tac), metiers.of_fleet(pad(fishing.effort)) * setting.f_per_effort, f)
    return tac if metiers.are_fleets else tac * setting.tac_shares, f


def _row_of(model: Specification, stock: str | None) -> int:
    if stock is None:
        return -1
    require_known("stock", [stock], model.layout.stocks)
    return model.layout.stocks.index(stock)


def _close(model: Specification, setting: Setting, closed: Mask, tac: Array, f: Array) -> tuple[Array, Array, Mask]:
    """`tac` and `f` moved to open grounds, and (replicate,) where a fleet has none."""
    shape = model.sizes.seasons, model.sizes.areas, setting.size
    if np.shape(closed) != shape:
        raise InputError(f"Fishing.closed must have shape (season, area, replicate) = {shape}; got {np.shape(closed)}.")
    under_tac = ~np.isnan(tac)
    moved, stranded = setting.metiers.displace(np.where(under_tac, tac, f), pad(closed) > 0)  # type: ignore[arg-type]
    return np.where(under_tac, moved, np.nan), np.where(under_tac, f, moved), stranded.sum(axis=0) > 0


def _reach(live: Callable[[Array], Year], f: Array, row: int, target: Array, model: Specification) -> Year:
    """The year in which a multiple of `f` gives the F wanted of the stock in `row`, or else the most that it can."""
    from scipy.optimize.elementwise import find_root

    def excess(multiplier: Array, chosen: Array) -> Array:
        replicates: Integers = chosen.astype(np.int64)
        multipliers = np.zeros(len(target))
        multipliers[replicates] = multiplier
        return live(f * multipliers).fishing_mortality[row, replicates] / target[replicates] - 1

    # F is nearly in proportion to the multiplier, so a step of twice the correction usually brackets it closely.
    solving = np.flatnonzero((target > 0) & f.any(axis=0))
    ones, chosen = np.ones(len(solving)), solving.astype(float)
    first = excess(ones, chosen)
    trial = np.maximum(first + 1, 1e-3) ** -2.0
    missed = (excess(trial, chosen) * first > 0) & (np.abs(first) > F_TOLERANCE)
    most = np.maximum(1e3 * model.max_f / f[:, solving].max(axis=0), trial)  # far past the caps
    other = np.where(missed, np.where(first > 0, 0, most), trial)
    bracket = np.minimum(ones, other), np.maximum(ones, other)
    found = find_root(excess, bracket, args=(chosen,), tolerances={"fatol": F_TOLERANCE})
    multipliers = np.ones(len(target))
    multipliers[solving] = np.where(np.abs(first) <= F_TOLERANCE, 1, np.where(np.isfinite(found.x), found.x, most))
    outcome = live(f * multipliers)
    return outcome._replace(shortfall=outcome.shortfall | (outcome.fishing_mortality[row] < target * (1 - 1e-8)))


def step(model: Specification, state: State, year: int, fishing: Fishing) -> tuple[State, Truth]:
    setting, stage = state
    i, target = year - setting.first_year, fishing.fishing_mortality
    tac, f = _controls(model, setting, stage, fishing)
    stranded = None
    if fishing.closed is not None:
        tac, f, stranded = _close(model, setting, fishing.closed, tac, f)
    noise = None if setting.share_noise is None else setting.share_noise[i]
    live = partial(setting.dynamics.live, stage, Recruiting(year, setting.deviations[i], noise), tac)
    additive = model.catch_equation == "baranov" and fishing.closed is None
    in_proportion = not model.sizes.pooled and (model.sizes.seasons == 1 or additive)
    if target is None or in_proportion or not f.any():
        outcome = live(f)
    else:
        outcome = _reach(live, f, _row_of(model, fishing.stock), pad(target), model)
    if stranded is not None:
        outcome = outcome._replace(shortfall=outcome.shortfall | stranded)
    return (setting, outcome.after), _truth(setting, outcome, year)


def _truth(setting: Setting, outcome: Year, year: int) -> Truth:
    kept, settling = slice(setting.size), setting.dynamics.settling
    biomass = [total(by_area) for by_area in outcome.spawners]
    unfished = [B0 * curve.scale(year) for B0, curve in zip(setting.unfished_biomass, settling.curves, strict=True)]
    recruits, index, stocks = outcome.recruits, outcome.indices[:, kept], None
    if setting.catchability is not None:
        index = index * setting.catchability[:, kept]
    if len(biomass) > 1:
        depletion = np.divide(biomass, unfished)
        by_stock = np.array(biomass), depletion, outcome.stock_catch, recruits, outcome.fishing_mortality[:-1]
        stocks = StockTruth(*(each[:, kept] for each in by_stock))
    return Truth(
        biomass=total(biomass)[kept],
        depletion=(total(biomass) / total(unfished))[kept],
        catch=setting.metiers.fleet_totals(outcome.catch)[:, kept],
        recruitment=total(recruits)[kept],
        fishing_mortality=outcome.fishing_mortality[-1, kept],
        index=index if setting.index_errors is None else index * setting.index_errors[year - setting.first_year],
        shortfall=outcome.shortfall[kept],
        extras=setting.extras,
        stocks=stocks,
    )

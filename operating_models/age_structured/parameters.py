"""One year's biology and fleets, arranged as the kernel reads them. A cell is one area in one season."""

from typing import NamedTuple

import numpy as np

from mse.support.arrays import Array, Integers, Mask
from operating_models.age_structured.metiers import Metiers
from operating_models.age_structured.parts import AtAge
from operating_models.age_structured.specification import Specification
from operating_models.age_structured.structure import by_draw
from operating_models.age_structured.tiles import tiled
from operating_models.age_structured.year_arrays import YearArrays, f_weights


class Parameters(NamedTuple):
    """The first six are (row, class) if all replicates share them, or else all (tile, row, class, lane).

    The arrays `first_...` are (cell + 1,), and say which rows belong to each cell.
    """

    mortality: Array  # a row for each season
    selectivity: Array  # a row for each metier
    selected_weight: Array  # selectivity times the weight that a TAC counts
    discarded_weight: Array  # selectivity times the weight discarded dead; no rows if all is landed
    f_cap: Array  # a row for each metier, and one column
    measure_weight: Array  # each stock's spawning biomass, then each index
    movement: Array  # (season x class, area x to_area), or with tile and lane as above
    routes: Mask  # (season, area, to_area), where any fish go; none in a season in which all stay
    measure_time: Array  # (measure, class)
    sex_ratio: Array
    f_weight: Array  # (sex x age,) to average F over; all zero for the highest F at any age
    ageing_season: Integers  # (stock,)
    fleet: Integers  # (metier,)
    first_metier: Integers
    settlements: Integers  # the first class of each one's stock and group
    first_settlement: Integers
    looks: Integers  # for each look at a cell: the measure, the row that it adds to, and 1 if its time is a new one
    first_look: Integers
    ages: int
    stock_rows: int  # groups x sexes
    max_rate: float  # the cap on harvest rate, or 0 for Baranov catch
    roll_over: bool
    on_landings: bool  # whether `selected_weight` leaves out the discards


def _laid_out(arrays: list[Array], draw: Integers) -> list[Array]:
    if any(len(each) > 1 for each in arrays):
        return [tiled(each, draw) for each in arrays]
    return [np.array(each[0], dtype=float, order="C") for each in arrays]


def _first_rows(season: Integers, area: Integers, model: Specification) -> Integers:
    sizes = model.sizes
    return np.searchsorted(season * sizes.areas + area, np.arange(sizes.seasons * sizes.areas + 1))


def _measure_weights(model: Specification, at_age: AtAge, fecundity: Array) -> Array:
    sizes = model.sizes
    own = np.repeat(np.eye(sizes.stocks), sizes.classes // sizes.stocks, axis=1)
    weights = [own * fecundity[:, None], by_draw(at_age.index_weight, sizes.series, sizes.classes)]
    draws = max(map(len, weights))
    return np.concatenate([np.broadcast_to(each, (draws, *each.shape[1:])) for each in weights], axis=1)


def _looks(model: Specification, times: Array) -> tuple[Integers, Integers]:
    """Spawners add to a row for each stock and area, and the indices to the rows after those."""
    sizes, structure = model.sizes, model.layout
    seasons = np.array([*structure.spawning_season, *structure.index_season])
    in_area = np.concatenate([np.ones((sizes.stocks, sizes.areas)), structure.index_area]).T > 0
    season, area, measure = np.nonzero((seasons == np.arange(sizes.seasons)[:, None, None]) & in_area)
    row = np.where(measure < sizes.stocks, measure * sizes.areas + area, measure + sizes.stocks * (sizes.areas - 1))
    new = np.diff(np.column_stack([season, area, times[measure]]), axis=0, prepend=-1).any(axis=1)
    return np.column_stack([measure, row, new]), _first_rows(season, area, model)


def _movement(model: Specification, movement: Array | None, draw: Integers) -> tuple[Array, Mask]:
    sizes = model.sizes
    if movement is None:
        return np.empty((0, 0)), np.zeros((sizes.seasons, sizes.areas, sizes.areas), bool)
    moving = (movement != np.eye(sizes.areas)).any(axis=(0, 2, 3, 4))
    routes = (movement > 0).any(axis=(0, 2)) & moving[:, None, None]
    return _laid_out([movement.reshape(len(movement), -1, sizes.areas**2)], draw)[0], np.ascontiguousarray(routes)


def changeable(model: Specification, at_age: AtAge, metiers: Metiers, draw: Integers, on_landings: bool) -> list[Array]:
    """The first six of `Parameters`."""
    year = YearArrays.of(model, at_age)
    fleet, season, _ = metiers.places
    selectivity = year.selectivity[:, season, fleet]
    max_f = model.max_f if model.catch_equation == "baranov" else 1e100
    cap = max_f * metiers.lengths[season, None] / np.maximum(selectivity.max(axis=-1, keepdims=True), 1e-100)
    cap = np.minimum(cap, 1e150)  # so that a fleet that selects nothing catches nothing
    weights = _measure_weights(model, at_age, year.fecundity)
    counted = (year.landed_weight if on_landings else year.selected_weight)[:, season, fleet]
    discarded = np.empty((1, 0, model.sizes.classes))
    if at_age.retention is not None:
        discarded = (year.selected_weight - year.landed_weight)[:, season, fleet]
    return _laid_out([year.mortality, selectivity, counted, discarded, cap, weights], draw)


def kernel_parameters(
    model: Specification, at_age: AtAge, metiers: Metiers, draw: Integers, on_landings: bool = False
) -> Parameters:
    sizes, year = model.sizes, YearArrays.of(model, at_age)
    fleet, season, area = metiers.places
    times = [*[at_age.spawning_time] * sizes.stocks, *at_age.index_time]
    measure_time = np.array([np.broadcast_to(time, sizes.classes) for time in times], float)
    settling_season, settling_area, stock, group = year.settlements
    return Parameters._make(
        [
            *changeable(model, at_age, metiers, draw, on_landings),
            *_movement(model, year.movement, draw),
            measure_time,
            np.array(model.sex_ratio, dtype=float),
            f_weights(model),
            np.array(model.layout.ageing_season, dtype=np.int64),
            np.ascontiguousarray(fleet),
            _first_rows(season, area, model),
            (stock * sizes.groups + group) * sizes.sexes * sizes.ages,
            _first_rows(settling_season, settling_area, model),
            *_looks(model, measure_time),
            sizes.ages,
            sizes.groups * sizes.sexes,
            float(model.max_harvest_rate) if model.catch_equation == "harvest_rate" else 0.0,
            bool(model.layout.roll_over),
            on_landings,
        ]
    )

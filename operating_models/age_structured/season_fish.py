"""The fish's part of a compiled season: they settle, are measured, survive, move and age."""

from mse.support.arrays import Array
from mse.support.compiled import inline
from mse.support.lanes import (
    load,
    multiply_add,
    parameter,
    repeat,
    store,
)
from operating_models.age_structured.kernel import Tile, find_alive, survivors, weighted_sum
from operating_models.age_structured.parameters import Parameters
from operating_models.age_structured.season_space import Orders, Outcome


@inline
def settle(p: Parameters, t: int, cell: int, orders: Orders, w: Tile) -> None:
    for i in range(p.first_settlement[cell], p.first_settlement[cell + 1]):
        for sex in range(len(p.sex_ratio)):
            a = p.settlements[i] + sex * p.ages
            store(load(w.numbers, a) + load(orders.settlers, i, t) * p.sex_ratio[sex], w.numbers, a)


@inline
def record_numbers(t: int, first: int, w: Tile, record: Array) -> None:
    for a in range(len(w.numbers)):
        store(load(w.numbers, a), record, 0, w.season, first + a, t)
        store(load(w.exposed, a), record, 1, w.season, first + a, t)
        store(load(w.fished, a), record, 2, w.season, first + a, t)


@inline
def take_measures(p: Parameters, t: int, cell: int, w: Tile, out: Outcome) -> None:
    for look in range(p.first_look[cell], p.first_look[cell + 1]):
        measure, row = p.looks[look, 0], p.looks[look, 1]
        if p.looks[look, 2]:
            find_alive(p, t, w, measure)
        store(load(out.measures, row, t) + weighted_sum(p.measure_weight, t, measure, w.spare), out.measures, row, t)


@inline
def move(p: Parameters, t: int, season: int, numbers: Array, before: Array) -> None:
    areas, classes = len(before), len(numbers) // len(before)
    for a in range(classes):
        for area in range(areas):
            store(load(numbers, area * classes + a), before, area)
        for to in range(areas):
            arrived = repeat(0.0)
            for area in range(areas):
                if p.routes[season, area, to]:
                    share = parameter(p.movement, t, season * classes + a, area * areas + to)
                    arrived = multiply_add(load(before, area), share, arrived)
            store(arrived, numbers, to * classes + a)


@inline
def grow_older(p: Parameters, stock: int, numbers: Array, w: Tile, dying: bool) -> None:
    """Age one stock in one area. If `dying`, it is the survivors of `w` that age, which saves a pass over them."""
    for row in range(stock * p.stock_rows, (stock + 1) * p.stock_rows):
        youngest, oldest = row * p.ages, (row + 1) * p.ages - 1
        plus_group = survivors(p, oldest, w) if dying else load(numbers, oldest)
        for a in range(oldest - 1, youngest - 1, -1):
            store(survivors(p, a, w) if dying else load(numbers, a), numbers, a + 1)
        store(load(numbers, oldest) + plus_group, numbers, oldest)
        store(0.0, numbers, youngest)


@inline
def survive(p: Parameters, w: Tile, next_season: int) -> None:
    """Leave the survivors in `w.numbers`, a year older in the stocks that age as `next_season` starts."""
    own = p.stock_rows * p.ages
    for stock in range(len(p.ageing_season)):
        if p.ageing_season[stock] == next_season:
            grow_older(p, stock, w.numbers, w, True)
        else:
            for a in range(stock * own, (stock + 1) * own):
                store(survivors(p, a, w), w.numbers, a)

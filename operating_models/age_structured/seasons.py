"""One year of the age-structured model, compiled: in each season, settling, fishing in each area, and movement.

Replicates go through a tile of `WIDTH` at a time, which stays in the processor's cache for the whole year.
"""

import numpy as np

from mse.support.arrays import Array
from mse.support.compiled import inline, kernel
from mse.support.lanes import (
    WIDTH,
    load,
    lower,
    prefetch,
    repeat,
    store,
    where,
)
from operating_models.age_structured.kernel import Tile, baranov, pulse
from operating_models.age_structured.parameters import Parameters
from operating_models.age_structured.season_fish import grow_older, move, record_numbers, settle, survive, take_measures
from operating_models.age_structured.season_fleets import (
    cap_effort,
    catch_by_stock,
    discard,
    land,
    note_blocked,
    roll_over,
    take_orders,
)
from operating_models.age_structured.season_rates import add_pooled_rates, add_rates, overall_f, pool
from operating_models.age_structured.season_space import Orders, Outcome, Space, clear


@inline
def _live_year(p: Parameters, t: int, orders: Orders, s: Space, out: Outcome, moving: Array, averaged: bool) -> None:
    numbers, fished = s.numbers, s.solver[0]
    seasons, areas, classes = len(moving), len(s.by_area), len(fished)
    pooled = len(numbers) > len(p.f_weight)
    summed = pooled or seasons > 1
    clear(s.owed)
    if len(orders.most):
        clear(s.blocked)
    for row in range(len(s.rate) if summed else 0):
        clear(s.rate[row])
    for season in range(seasons):
        next_season = season + 1 if season + 1 < seasons else 0
        if p.roll_over:
            roll_over(p, t, p.first_metier[season * areas], p.first_metier[(season + 1) * areas], orders, s)
        for area in range(areas):
            cell, here = season * areas + area, numbers[area * classes : (area + 1) * classes]
            first = p.first_metier[cell]
            w = Tile(season, p.first_metier[cell + 1] - first, first, here, *s.solver)
            settle(p, t, cell, orders, w)
            take_orders(p, t, orders, w, s)
            if len(orders.most):
                cap_effort(t, orders, w)
            if p.max_rate:
                pulse(p, t, w)
            else:
                baranov(p, t, w, orders.tolerance)
            land(p, t, orders, w, s, out)
            if len(orders.most):
                note_blocked(p, t, orders, w, s)
            if len(out.discards):
                discard(p, t, w, out)
            if out.record.shape[1]:
                record_numbers(t, area * classes, w, out.record)
            catch_by_stock(p, t, w, out)
            take_measures(p, t, cell, w, out)
            if pooled:
                pool(w, s)
            elif summed:
                add_rates(p, w, s)
            survive(p, w, -1 if moving[season] else next_season)
        if pooled:
            add_pooled_rates(p, s)
        if moving[season]:
            move(p, t, season, numbers, s.by_area)
            for stock in range(len(p.ageing_season)):
                for area in range(areas if p.ageing_season[stock] == next_season else 0):
                    grow_older(p, stock, numbers[area * classes : (area + 1) * classes], w, False)
    for row in range(len(s.rate)):
        store(overall_f(p, s.rate[row] if summed else fished, averaged), out.stock_f, row, t)
    short = repeat(0.0)
    for fleet in range(len(s.owed)):
        owed = lower(load(s.owed, fleet), load(s.blocked, fleet)) if len(orders.most) else load(s.owed, fleet)
        short = where(owed > 0.0, 1.0, short)
    store(short, out.shortfall, t)


@kernel
def fish_year(p: Parameters, numbers: Array, orders: Orders, fleets: int, indices: int, record: bool) -> Outcome:
    """A year of a block whose `numbers` are (tile, area x class, lane). They are left as they were."""
    tiles, rows, _ = numbers.shape
    seasons, areas, _ = p.routes.shape
    stocks, sex_ages, averaged = len(p.ageing_season), len(p.f_weight), p.f_weight.any()
    several = stocks if stocks > 1 else 0
    out = Outcome(
        np.empty_like(numbers),
        np.empty_like(orders.f),
        np.empty_like(orders.f),
        np.empty((p.discarded_weight.shape[p.discarded_weight.ndim // 2 - 1], tiles, WIDTH)),
        np.zeros((stocks * areas + indices, tiles, WIDTH)),
        np.zeros((several, tiles, WIDTH)),
        np.empty((several + 1, tiles, WIDTH)),
        np.empty((tiles, WIDTH)),
        np.empty((3, seasons if record else 0, rows, tiles, WIDTH)),
    )
    by_fleet, pooled = np.zeros((4, fleets, WIDTH)), np.zeros((2, stocks, sex_ages, WIDTH))
    c, f = np.empty((4, rows // areas, WIDTH)), np.empty((6, fleets, WIDTH))
    space = Space(
        np.empty((rows, WIDTH)),
        (c[0], c[1], c[2], c[3], f[0], f[1], f[2], f[3], f[4], f[5]),
        np.empty((areas, WIDTH)),
        by_fleet[0],
        by_fleet[1],
        by_fleet[2],
        by_fleet[3],
        pooled[0],
        pooled[1],
        np.empty((several + 1, sex_ages, WIDTH)),
    )
    moving = p.routes.reshape(seasons, -1).sum(axis=1) > 0
    for t in range(tiles):
        for a in range(rows):
            store(load(numbers, t, a), space.numbers, a)
            prefetch(numbers, t + 1, a)
            prefetch(out.survivors, t, a)
        _live_year(p, t, orders, space, out, moving, averaged)
        for a in range(rows):
            store(load(space.numbers, a), out.survivors, t, a)
    return out

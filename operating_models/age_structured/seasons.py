"""One year of the age-structured model, compiled: in each season, settling, fishing in each area, and movement.

Replicates go through a tile of `WIDTH` at a time, which stays in the processor's cache for the whole year.
"""

from typing import NamedTuple

import numpy as np

from mse.support.arrays import Array
from mse.support.compiled import inline, kernel
from mse.support.lanes import (
    WIDTH,
    Lanes,
    higher,
    load,
    lower,
    multiply_add,
    parameter,
    prefetch,
    repeat,
    store,
    where,
)
from operating_models.age_structured.kernel import Tile, baranov, find_alive, pulse, survivors, weighted_sum
from operating_models.age_structured.parameters import Parameters
from operating_models.age_structured.year_arrays import NO_FISH, TRACE


class Orders(NamedTuple):
    """Arrays are (row, tile, lane).

    A metier with a TAC of NaN fishes at `f`; for the others that is where the search starts. It ends when each
    catch is within a relative `tolerance` of its TAC.
    """

    settlers: Array  # a row for each settlement
    tac: Array  # a row for each metier
    f: Array
    most: Array  # the F at which a TAC is given up for lack of effort; no rows if there is none
    tolerance: float


class Outcome(NamedTuple):
    """Arrays are (row, tile, lane) unless stated."""

    survivors: Array  # (tile, area x class, lane), at the start of next year
    f: Array  # a row for each metier
    catch: Array  # all that dies
    discards: Array  # no rows if all is landed
    measures: Array  # spawning biomass of each stock in each area, then the indices
    stock_catch: Array  # no rows for a single stock
    stock_f: Array  # each stock if there are several, and last all together
    shortfall: Array  # (tile, lane), 1 or 0
    record: Array  # (3, season, area x class, tile, lane) numbers, exposed and fished; no seasons unless asked for


class Space(NamedTuple):
    """Working space, with lanes last."""

    numbers: Array  # (area x class,)
    solver: tuple[Array, ...]  # those of `Tile`, from `fished` on
    by_area: Array
    owed: Array  # (fleet,) the shortfall of earlier seasons
    due: Array  # (fleet,) this season's TAC
    top_up: Array  # (fleet,) what is owed, as a share of that
    blocked: Array  # (fleet,) under caps on effort, above 0 if anything else has held it back
    caught: Array  # (stock, sex x age) numbers, in this season
    exposed: Array
    rate: Array  # (row of stock_f, sex x age) so far this year


@inline
def _clear(values: Array) -> None:
    for i in range(len(values)):
        store(0.0, values, i)


@inline
def _roll_over(p: Parameters, t: int, first: int, end: int, orders: Orders, s: Space) -> None:
    """Pass what is owed to the fleets that have a TAC in the metiers of this season."""
    _clear(s.due)
    for m in range(first, end):
        store(load(s.due, p.fleet[m]) + load(orders.tac, m, t), s.due, p.fleet[m])
    for fleet in range(len(s.due)):
        due, owed = load(s.due, fleet), load(s.owed, fleet)
        store(where(due > 0.0, owed / due, 0.0), s.top_up, fleet)
        store(where(due > 0.0, 0.0, owed), s.owed, fleet)


@inline
def _settle(p: Parameters, t: int, cell: int, orders: Orders, w: Tile) -> None:
    for i in range(p.first_settlement[cell], p.first_settlement[cell + 1]):
        for sex in range(len(p.sex_ratio)):
            a = p.settlements[i] + sex * p.ages
            store(load(w.numbers, a) + load(orders.settlers, i, t) * p.sex_ratio[sex], w.numbers, a)


@inline
def _take_orders(p: Parameters, t: int, orders: Orders, w: Tile, s: Space) -> None:
    for k in range(w.fleets):
        m = w.first + k
        tac, cap = load(orders.tac, m, t), parameter(p.f_cap, t, m, 0)
        prefetch(orders.tac, m, t + 1)
        prefetch(orders.f, m, t + 1)
        store(lower(load(orders.f, m, t), cap), w.f, k)
        store(where(tac >= 0.0, tac * (1.0 + load(s.top_up, p.fleet[m])), np.inf), w.tac, k)
        store(where(tac >= 0.0, cap, load(w.f, k)), w.cap, k)


@inline
def _cap_effort(t: int, orders: Orders, w: Tile) -> None:
    for k in range(w.fleets):
        most = load(orders.most, w.first + k, t)
        store(lower(load(w.f, k), most), w.f, k)
        store(lower(load(w.cap, k), most), w.cap, k)


@inline
def _note_blocked(p: Parameters, t: int, orders: Orders, w: Tile, s: Space) -> None:
    """Mark the fleets that fell short with some of their effort left."""
    for k in range(w.fleets):
        m, f, nearly = w.first + k, load(w.f, k), 1 - 2 * orders.tolerance
        under_tac = load(orders.tac, m, t) >= 0.0
        missed = where(under_tac, load(w.tac, k) * nearly - f * load(w.available, k), load(orders.f, m, t) - f)
        missed = where(f >= load(orders.most, m, t) * nearly, 0.0, missed)
        store(higher(load(s.blocked, p.fleet[m]), missed), s.blocked, p.fleet[m])


@inline
def _discard(p: Parameters, t: int, w: Tile, out: Outcome) -> None:
    for k in range(w.fleets):
        discards = load(w.f, k) * weighted_sum(p.discarded_weight, t, w.first + k, w.exposed)
        store(discards, out.discards, w.first + k, t)
        if p.on_landings:
            store(load(out.catch, w.first + k, t) + discards, out.catch, w.first + k, t)


@inline
def _land(p: Parameters, t: int, orders: Orders, w: Tile, s: Space, out: Outcome) -> None:
    """Record each metier's F and catch. Its fleet owes what it missed of a TAC, and a token 1 for a cut in effort."""
    for k in range(w.fleets):
        m, tac, f = w.first + k, load(w.tac, k), load(w.f, k)
        taken, under_tac = f * load(w.available, k), load(orders.tac, m, t) >= 0.0
        store(f, out.f, m, t)
        store(taken, out.catch, m, t)
        missed = where(under_tac, tac * (1 - 2 * orders.tolerance) - taken, load(orders.f, m, t) - f)
        store(
            load(s.owed, p.fleet[m]) + where(missed > 0.0, where(under_tac, tac - taken, 1.0), 0.0), s.owed, p.fleet[m]
        )


@inline
def _record(t: int, first: int, w: Tile, record: Array) -> None:
    for a in range(len(w.numbers)):
        store(load(w.numbers, a), record, 0, w.season, first + a, t)
        store(load(w.exposed, a), record, 1, w.season, first + a, t)
        store(load(w.fished, a), record, 2, w.season, first + a, t)


@inline
def _catch_by_stock(p: Parameters, t: int, w: Tile, out: Outcome) -> None:
    for stock in range(len(out.stock_catch)):
        classes, catch = len(w.numbers) // len(out.stock_catch), load(out.stock_catch, stock, t)
        for k in range(w.fleets):
            available = repeat(0.0)
            for a in range(stock * classes, (stock + 1) * classes):
                available = multiply_add(parameter(p.selected_weight, t, w.first + k, a), load(w.exposed, a), available)
            for a in range(stock * classes, (stock + 1) * classes if p.on_landings and len(out.discards) else 0):
                discarded = parameter(p.discarded_weight, t, w.first + k, a)
                available = multiply_add(discarded, load(w.exposed, a), available)
            catch = multiply_add(available, load(w.f, k), catch)
        store(catch, out.stock_catch, stock, t)


@inline
def _measure(p: Parameters, t: int, cell: int, w: Tile, out: Outcome) -> None:
    for look in range(p.first_look[cell], p.first_look[cell + 1]):
        measure, row = p.looks[look, 0], p.looks[look, 1]
        if p.looks[look, 2]:
            find_alive(p, t, w, measure)
        store(load(out.measures, row, t) + weighted_sum(p.measure_weight, t, measure, w.spare), out.measures, row, t)


@inline
def _compound(p: Parameters, so_far: Lanes, rate: Lanes) -> Lanes:
    return so_far + rate - so_far * rate if p.max_rate else so_far + rate


@inline
def _pool(w: Tile, s: Space) -> None:
    """Add this area's numbers caught and exposed to the season's. An empty age counts as a trace of its stock."""
    stocks, sex_ages, _ = s.caught.shape
    classes = len(w.numbers) // stocks
    for stock in range(stocks):
        total = repeat(0.0)
        for a in range(stock * classes, (stock + 1) * classes):
            total += load(w.exposed, a)
        trace = multiply_add(total, TRACE, NO_FISH)
        for first in range(stock * classes, (stock + 1) * classes, sex_ages):
            for a in range(sex_ages):
                exposed = load(w.exposed, first + a) + trace
                store(load(s.exposed, stock, a) + exposed, s.exposed, stock, a)
                store(multiply_add(exposed, load(w.fished, first + a), load(s.caught, stock, a)), s.caught, stock, a)


@inline
def _add_pooled_rates(p: Parameters, s: Space) -> None:
    """Add the season's rates to the year's, and clear its sums."""
    stocks, sex_ages, _ = s.caught.shape
    last = len(s.rate) - 1
    for a in range(sex_ages):
        all_caught = all_exposed = repeat(0.0)
        for stock in range(stocks):
            caught, exposed = load(s.caught, stock, a), load(s.exposed, stock, a)
            all_caught, all_exposed = all_caught + caught, all_exposed + exposed
            if last:
                store(_compound(p, load(s.rate, stock, a), caught / exposed), s.rate, stock, a)
            store(0.0, s.caught, stock, a)
            store(0.0, s.exposed, stock, a)
        store(_compound(p, load(s.rate, last, a), all_caught / all_exposed), s.rate, last, a)


@inline
def _stock_f(p: Parameters, rate: Array, averaged: bool) -> Lanes:
    overall = repeat(0.0)
    for a in range(len(rate)):
        overall = multiply_add(load(rate, a), p.f_weight[a], overall) if averaged else higher(overall, load(rate, a))
    return overall


@inline
def _move(p: Parameters, t: int, season: int, numbers: Array, before: Array) -> None:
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
def _age(p: Parameters, stock: int, numbers: Array, w: Tile, dying: bool) -> None:
    """Age one stock in one area. If `dying`, it is the survivors of `w` that age, which saves a pass over them."""
    for row in range(stock * p.stock_rows, (stock + 1) * p.stock_rows):
        youngest, oldest = row * p.ages, (row + 1) * p.ages - 1
        plus_group = survivors(p, oldest, w) if dying else load(numbers, oldest)
        for a in range(oldest - 1, youngest - 1, -1):
            store(survivors(p, a, w) if dying else load(numbers, a), numbers, a + 1)
        store(load(numbers, oldest) + plus_group, numbers, oldest)
        store(0.0, numbers, youngest)


@inline
def _survive(p: Parameters, w: Tile, next_season: int) -> None:
    """Leave the survivors in `w.numbers`, a year older in the stocks that age as `next_season` starts."""
    own = p.stock_rows * p.ages
    for stock in range(len(p.ageing_season)):
        if p.ageing_season[stock] == next_season:
            _age(p, stock, w.numbers, w, True)
        else:
            for a in range(stock * own, (stock + 1) * own):
                store(survivors(p, a, w), w.numbers, a)


@inline
def _add_rates(p: Parameters, w: Tile, s: Space) -> None:
    for a in range(len(w.fished)):
        store(_compound(p, load(s.rate, 0, a), load(w.fished, a)), s.rate, 0, a)


@inline
def _live_year(p: Parameters, t: int, orders: Orders, s: Space, out: Outcome, moving: Array, averaged: bool) -> None:
    numbers, fished = s.numbers, s.solver[0]
    seasons, areas, classes = len(moving), len(s.by_area), len(fished)
    pooled = len(numbers) > len(p.f_weight)
    summed = pooled or seasons > 1
    _clear(s.owed)
    if len(orders.most):
        _clear(s.blocked)
    for row in range(len(s.rate) if summed else 0):
        _clear(s.rate[row])
    for season in range(seasons):
        next_season = season + 1 if season + 1 < seasons else 0
        if p.roll_over:
            _roll_over(p, t, p.first_metier[season * areas], p.first_metier[(season + 1) * areas], orders, s)
        for area in range(areas):
            cell, here = season * areas + area, numbers[area * classes : (area + 1) * classes]
            first = p.first_metier[cell]
            w = Tile(season, p.first_metier[cell + 1] - first, first, here, *s.solver)
            _settle(p, t, cell, orders, w)
            _take_orders(p, t, orders, w, s)
            if len(orders.most):
                _cap_effort(t, orders, w)
            if p.max_rate:
                pulse(p, t, w)
            else:
                baranov(p, t, w, orders.tolerance)
            _land(p, t, orders, w, s, out)
            if len(orders.most):
                _note_blocked(p, t, orders, w, s)
            if len(out.discards):
                _discard(p, t, w, out)
            if out.record.shape[1]:
                _record(t, area * classes, w, out.record)
            _catch_by_stock(p, t, w, out)
            _measure(p, t, cell, w, out)
            if pooled:
                _pool(w, s)
            elif summed:
                _add_rates(p, w, s)
            _survive(p, w, -1 if moving[season] else next_season)
        if pooled:
            _add_pooled_rates(p, s)
        if moving[season]:
            _move(p, t, season, numbers, s.by_area)
            for stock in range(len(p.ageing_season)):
                for area in range(areas if p.ageing_season[stock] == next_season else 0):
                    _age(p, stock, numbers[area * classes : (area + 1) * classes], w, False)
    for row in range(len(s.rate)):
        store(_stock_f(p, s.rate[row] if summed else fished, averaged), out.stock_f, row, t)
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

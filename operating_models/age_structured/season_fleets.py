"""The fleets' part of a compiled season: what each is to take, what it took, and what it still owes."""

import numpy as np

from mse.support.compiled import inline
from mse.support.lanes import (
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
from operating_models.age_structured.kernel import Tile, weighted_sum
from operating_models.age_structured.parameters import Parameters
from operating_models.age_structured.season_space import Orders, Outcome, Space, clear


@inline
def roll_over(p: Parameters, t: int, first: int, end: int, orders: Orders, s: Space) -> None:
    """Pass what is owed to the fleets that have a TAC in the metiers of this season."""
    clear(s.due)
    for m in range(first, end):
        store(load(s.due, p.fleet[m]) + load(orders.tac, m, t), s.due, p.fleet[m])
    for fleet in range(len(s.due)):
        due, owed = load(s.due, fleet), load(s.owed, fleet)
        store(where(due > 0.0, owed / due, 0.0), s.top_up, fleet)
        store(where(due > 0.0, 0.0, owed), s.owed, fleet)


@inline
def take_orders(p: Parameters, t: int, orders: Orders, w: Tile, s: Space) -> None:
    for k in range(w.fleets):
        m = w.first + k
        tac, cap = load(orders.tac, m, t), parameter(p.f_cap, t, m, 0)
        prefetch(orders.tac, m, t + 1)
        prefetch(orders.f, m, t + 1)
        store(lower(load(orders.f, m, t), cap), w.f, k)
        store(where(tac >= 0.0, tac * (1.0 + load(s.top_up, p.fleet[m])), np.inf), w.tac, k)
        store(where(tac >= 0.0, cap, load(w.f, k)), w.cap, k)


@inline
def cap_effort(t: int, orders: Orders, w: Tile) -> None:
    for k in range(w.fleets):
        most = load(orders.most, w.first + k, t)
        store(lower(load(w.f, k), most), w.f, k)
        store(lower(load(w.cap, k), most), w.cap, k)


@inline
def note_blocked(p: Parameters, t: int, orders: Orders, w: Tile, s: Space) -> None:
    """Mark the fleets that fell short with some of their effort left."""
    for k in range(w.fleets):
        m, f, nearly = w.first + k, load(w.f, k), 1 - 2 * orders.tolerance
        under_tac = load(orders.tac, m, t) >= 0.0
        missed = where(under_tac, load(w.tac, k) * nearly - f * load(w.available, k), load(orders.f, m, t) - f)
        missed = where(f >= load(orders.most, m, t) * nearly, 0.0, missed)
        store(higher(load(s.blocked, p.fleet[m]), missed), s.blocked, p.fleet[m])


@inline
def discard(p: Parameters, t: int, w: Tile, out: Outcome) -> None:
    for k in range(w.fleets):
        discards = load(w.f, k) * weighted_sum(p.discarded_weight, t, w.first + k, w.exposed)
        store(discards, out.discards, w.first + k, t)
        if p.on_landings:
            store(load(out.catch, w.first + k, t) + discards, out.catch, w.first + k, t)


@inline
def land(p: Parameters, t: int, orders: Orders, w: Tile, s: Space, out: Outcome) -> None:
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
def catch_by_stock(p: Parameters, t: int, w: Tile, out: Outcome) -> None:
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

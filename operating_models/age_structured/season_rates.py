"""Each stock's reported fishing mortality in a compiled year, pooled over areas and summed over seasons."""

from mse.support.arrays import Array
from mse.support.compiled import inline
from mse.support.lanes import (
    Lanes,
    higher,
    load,
    multiply_add,
    repeat,
    store,
)
from operating_models.age_structured.kernel import Tile
from operating_models.age_structured.parameters import Parameters
from operating_models.age_structured.season_space import Space
from operating_models.age_structured.year_arrays import NO_FISH, TRACE


@inline
def _compound(p: Parameters, so_far: Lanes, rate: Lanes) -> Lanes:
    return so_far + rate - so_far * rate if p.max_rate else so_far + rate


@inline
def pool(w: Tile, s: Space) -> None:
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
def add_pooled_rates(p: Parameters, s: Space) -> None:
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
def overall_f(p: Parameters, rate: Array, averaged: bool) -> Lanes:
    overall = repeat(0.0)
    for a in range(len(rate)):
        overall = multiply_add(load(rate, a), p.f_weight[a], overall) if averaged else higher(overall, load(rate, a))
    return overall


@inline
def add_rates(p: Parameters, w: Tile, s: Space) -> None:
    for a in range(len(w.fished)):
        store(_compound(p, load(s.rate, 0, a), load(w.fished, a)), s.rate, 0, a)

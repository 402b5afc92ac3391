"""What the compiled year is given, what it gives back, and the space that it works in."""

from typing import NamedTuple

from mse.support.arrays import Array
from mse.support.compiled import inline
from mse.support.lanes import (
    store,
)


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
def clear(values: Array) -> None:
    for i in range(len(values)):
        store(0.0, values, i)

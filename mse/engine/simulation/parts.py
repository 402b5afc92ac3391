"""The trajectories of each of an OM's stocks and quotas."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.support.arrays import Array, Mask, row_sum
from mse.vocabulary.allocation import total_of
from mse.vocabulary.block import Block
from mse.vocabulary.closures import open_share
from mse.vocabulary.model import Truth
from mse.vocabulary.orders import Order, total_and_unit
from mse.vocabulary.stock import ReferencePoints, Stock
from mse.vocabulary.structure import StockTruth
from mse.vocabulary.trajectories import Trajectories

Variables = Mapping[str, Callable[[], NDArray[Any]]]
_REPORTED = [each.name for each in fields(StockTruth)]
_SHARED = ("index", "flags")
NO_ADVICE = -1  # the unit of a quota whose fleets are not under advice


def against_msy(variables: Variables, reference: ReferencePoints, block: Block) -> Variables:
    """B / B_MSY and F / F_MSY, each replicate by the reference points of its own draw."""
    depletion, mortality, own = variables["depletion"], variables["fishing_mortality"], block.per_replicate
    return {
        "b_over_bmsy": cache(lambda: depletion() / (own(reference.B_MSY) / own(reference.B0))),
        "f_over_fmsy": cache(lambda: mortality() / own(reference.F_MSY)),
    }


def of_stock(
    name: str,
    stock: Stock,
    block: Block,
    truths: Sequence[Truth],
    whole: Variables,
    dynamic_B0: Callable[[], Array],
    before: Truth | None,
) -> Trajectories:
    """`whole` are the variables of all stocks together, and `dynamic_B0` gives (year, stock, replicate).

    before: the year before the first, if each replicate has its own.
    """
    row, component = list(stock.stocks).index(name), stock.stocks[name]

    def stacked(variable: str) -> Array:
        return np.array([getattr(truth.stocks, variable)[row] for truth in truths], dtype=float)

    def catch_before(_: str | None) -> float | Array:
        if before and before.stocks:
            return before.stocks.catch[row]
        if component.catch is None:
            raise ValueError(f"the OM gives no past catch by stock, so start it in {block.years[0] + 1} with .over")
        return float(component.catch[-1])

    variables: dict[str, Callable[[], NDArray[Any]]] = {each: cache(partial(stacked, each)) for each in _REPORTED}
    variables |= against_msy(variables, component.reference, block)
    variables |= {"dynamic_B0": lambda: dynamic_B0()[:, row], **{each: whole[each] for each in _SHARED}}
    return Trajectories(block.years, block.size, variables, (), stock.data.series, catch_before)


def of_quota(
    name: str, stock: Stock, block: Block, orders: Sequence[Order], whole: Variables, caught: Array
) -> Trajectories:
    """`whole` are the variables of all fleets together, and `caught` each fleet's catch in the year before."""
    data, fleets = stock.data, tuple(stock.quotas[name])
    rows = [data.fleets.index(fleet) for fleet in fleets]
    fleet_catch = cache(lambda: whole["fleet_catch"]()[:, rows])
    advice = cache(lambda: list(zip(*(_advice(order, rows, stock) for order in orders), strict=True)))

    def catch_before(fleet: str | None) -> float | Array:
        return total_of(caught, rows if fleet is None else [rows[fleets.index(fleet)]])

    variables: Variables = {
        "catch": cache(lambda: row_sum(fleet_catch().swapaxes(0, 1))),
        "fleet_catch": fleet_catch,
        "advice": lambda: np.array(advice()[0]),
        "advice_unit": lambda: np.array(advice()[1]),
        "closed": lambda: np.array(advice()[2]),
        **{each: whole[each] for each in _SHARED},
    }
    return Trajectories(block.years, block.size, variables, fleets, data.series, catch_before)


def _advice(order: Order, rows: list[int], stock: Stock) -> tuple[Array, NDArray[Any], Mask]:
    """(replicate,) the advice of some fleets together, its unit, and where none of them may fish.

    Fleets under advice that the order leaves out do not fish.
    """
    nothing = np.full((len(rows), len(order.total)), np.nan)
    tac, effort = (nothing if each is None else each[rows] for each in (order.tac, order.effort))
    amount, unit = total_and_unit(tac, effort, order.pools[rows])
    fishes = (tac > 0) | (effort > 0)
    if order.closures is not None and stock.grounds:
        fishes &= open_share(order.closures, stock.grounds)[rows] > 0
    told = ~(np.isnan(tac) & np.isnan(effort)).all(axis=0)
    advised = any(stock.data.fleets[row] in stock.shares for row in rows)
    amount = np.where(told, amount, 0.0 if advised else np.nan)
    unit = np.where(told, unit, order.unit if advised else NO_ADVICE)
    return amount, unit, np.asarray((told | advised) & ~fishes.any(axis=0))

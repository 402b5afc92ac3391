"""From a procedure's advice to what each fleet is told, in its own unit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mse.support.arrays import Array, Integers, Mask, row_sum
from mse.support.errors import InputError
from mse.vocabulary.advice import Advice
from mse.vocabulary.allocation import TOTAL, Allocation, Part
from mse.vocabulary.closures import closed_cells, open_share, partly_held
from mse.vocabulary.measures import amount, measures_by_fleet

# What an order's total measures: tonnes, the one effort of every fleet, or the sum of several efforts.
TONNES, EFFORT, SUMMED_EFFORT = 0, 1, 2
UNIT_NAMES = ("a TAC in tonnes", "an effort", "a sum of the fleets' efforts")


@dataclass(frozen=True, eq=False)
class Order:
    """Advice by fleet. `tac` and `effort` are (fleet, replicate), NaN where a fleet has none, or None where none has.

    total, closed: (replicate,) `Advice.total`, and where no fleet may fish at all.
    unit: of the total. It is (replicate,) only while some replicates hold an older order of another kind.
    pools: (fleet, 1 or replicate) labels, equal among the fleets that share one amount of the advice.
    invalid: (replicate,) where it cannot be followed, or None if it can be everywhere.
    held: (fleet, replicate) the quotas of which that is so, if the OM has quotas.
    partial: whether it may leave out a fleet that is under advice, which then does not fish.
    closures: (season, area, replicate), or None. `tac` is as it was before they displace any catch.
    measures: by name, any of `MEASURES` as (fleet, replicate), or (fleet, age, replicate or 1). NaN where none.
    """

    tac: Array | None
    effort: Array | None
    total: Array
    closed: Mask
    unit: Any
    pools: Integers
    invalid: Any = None
    held: Mask | None = None
    partial: bool = False
    closures: Mask | None = None
    measures: Mapping[str, Array] = field(default_factory=dict)

    def replaced(self, where: Mask, other: "Order") -> "Order":
        """This order, but `other` in the replicates marked."""
        return Order(
            _choose(where, self.tac, other.tac),
            _choose(where, self.effort, other.effort),
            _choose(where, self.total, other.total),
            _choose(where, self.closed, other.closed),
            _one_if_alike(_choose(where, self.unit, other.unit)),
            self.pools if self.pools is other.pools else _choose(where, self.pools, other.pools),
            _choose(where, self.invalid, other.invalid, absent=False),
            _choose(where, self.held, other.held, absent=False),
            self.partial or other.partial,
            _choose(where, self.closures, other.closures, absent=False),
            _choose_measures(where[None], self, other),
        )

    def falling_back_on(self, last: "Order", allocation: Allocation) -> "Order":
        """This order where it can be followed, and elsewhere the `last`, quota by quota."""
        if (held := self.held) is None:
            return replace(self.replaced(self.invalid, last), invalid=None)
        tac, effort = _choose(held, self.tac, last.tac), _choose(held, self.effort, last.effort)
        pools = np.where(held, np.where(last.pools == TOTAL, allocation.quota_pools, last.pools), self.pools)
        closures = None
        if allocation.grounds and (self.closures is not None or last.closures is not None):
            new, old = (np.array(False) if each is None else each for each in (self.closures, last.closures))
            closures = partly_held(new, old, held, allocation.grounds)
        total, unit = total_and_unit(tac, effort, pools)
        closed = _nobody_fishes(tac, effort, closures, allocation)
        mixed = Order(tac, effort, total, closed, unit, pools, partial=self.partial or last.partial, closures=closures)
        mixed = replace(mixed, measures=_choose_measures(held, self, last))
        wholly = np.asarray(held.all(axis=0))
        return replace(self.replaced(self.invalid, mixed).replaced(wholly, last), invalid=None, held=None)


def _choose(where: Mask, own: Any, theirs: Any, absent: Any = np.nan) -> Any:
    if own is None and theirs is None:
        return None
    return np.where(where, absent if theirs is None else theirs, absent if own is None else own)


def _choose_measures(where: Mask, own: Order, theirs: Order) -> dict[str, Array]:
    """`where` is (fleet or 1, replicate)."""
    return {
        name: _choose(
            where[:, None] if name == "selectivity" else where, own.measures.get(name), theirs.measures.get(name)
        )
        for name in {**own.measures, **theirs.measures}
    }


def _one_if_alike(unit: Integers) -> Any:
    return int(unit[0]) if np.all(unit == unit[0]) else unit


def total_and_unit(tac: Array | None, effort: Array | None, pools: Integers) -> tuple[Array, Integers]:
    """(replicate,) `Advice.total` and its unit, as they would be had these fleets' amounts come in one advice."""
    if effort is None:
        assert tac is not None
        return row_sum(np.nan_to_num(tac)), np.full(tac.shape[1], TONNES)
    efforts = np.array([np.fmax.reduce(np.where(pools == pool, effort, np.nan)) for pool in np.unique(pools)])
    total, count = row_sum(np.nan_to_num(efforts)), np.sum(~np.isnan(efforts), axis=0)
    unit = np.select([count > 1, count == 1], [SUMMED_EFFORT, EFFORT], TONNES)
    if tac is None:
        return total, unit
    under_tac = ~np.isnan(tac).all(axis=0)
    return np.where(under_tac, row_sum(np.nan_to_num(tac)), total), np.where(under_tac, TONNES, unit)


def require_advice(advice: object) -> Advice:
    if not isinstance(advice, Advice):
        raise InputError(f"A procedure must return mse.Advice(tac=...) or mse.Advice(effort=...); got {advice!r:.80}.")
    return advice


def amount_of(part: Part, advice: Advice, size: int) -> Array:
    given = getattr(advice, part.control)
    if part.name is None:
        return amount(part.control, given, size)
    return amount(f"{part.control}[{part.name!r}]", given[part.name], size)


def unit_of(advice: Advice) -> int:
    if advice.tac is not None:
        return TONNES
    return SUMMED_EFFORT if isinstance(advice.effort, Mapping) and len(advice.effort) > 1 else EFFORT


def make_order(advice: Advice, allocation: Allocation, size: int) -> Order:
    """Check the form of `advice`, and split it among the fleets."""
    parts, pools, partial = allocation.split(require_advice(advice))
    amounts = [amount_of(part, advice, size) for part in parts]
    control = advice.control
    with np.errstate(invalid="ignore"):
        tac = None if advice.tac is None else _by_fleet("tac", parts, amounts, len(pools), size)
        effort = None if advice.effort is None else _by_fleet("effort", parts, amounts, len(pools), size)
        counted = [values for part, values in zip(parts, amounts, strict=True) if part.control == control]
        total = sum(counted[1:], counted[0]) if counted else np.zeros(size)
    closed = total == 0
    for values in amounts[len(counted) :]:
        closed &= values == 0
    faults = [
        (part.rows, ~((values >= 0) & (values < np.inf)))
        for part, values in zip(parts, amounts, strict=True)
        if not (values.min() >= 0 and values.max() < np.inf)
    ]
    closures = None
    if advice.closed and allocation.shares is not None:
        closures, unusable = closed_cells(advice.closed, allocation.grounds, size)
        closed = _nobody_fishes(tac, effort, closures, allocation)
        faults += [(np.arange(len(pools)), unusable)] if unusable.any() else []
    measures, unusable_measures = measures_by_fleet(advice, allocation, size)
    faults += unusable_measures
    invalid = np.any([where for _, where in faults], axis=0) if faults else None
    held = _held(faults, parts, allocation) if faults and allocation.quotas else None
    return Order(tac, effort, total, closed, unit_of(advice), pools, invalid, held, partial, closures, measures)


def _by_fleet(control: str, parts: Sequence[Part], amounts: Sequence[Array], fleets: int, size: int) -> Array:
    if len(parts) == 1 and parts[0].control == control:  # the usual case, in one pass
        return parts[0].column * amounts[0]
    by_fleet = np.full((fleets, size), np.nan)
    for part, values in zip(parts, amounts, strict=True):
        if part.control == control and len(part.rows) == 1:  # which is quicker
            by_fleet[part.rows[0]] = values
        elif part.control == control:
            by_fleet[part.rows] = part.weights * values
    return by_fleet


def _held(faults: Sequence[tuple[Integers, Mask]], parts: Sequence[Part], allocation: Allocation) -> Mask:
    """(fleet, replicate) the fleets of each unusable amount, and all that share a quota or a total with them."""
    held = np.zeros((len(allocation.fleets), len(faults[0][1])), bool)
    for rows, where in faults:
        held[rows] |= where
    quotas = [allocation.rows(shares) for shares in allocation.quotas.values()]
    for rows in (*quotas, *(part.rows for part in parts if part.name is None), *quotas):
        held[rows] = held[rows].any(axis=0)
    return held | held[np.concatenate([part.rows for part in parts])].all(axis=0)


def _nobody_fishes(tac: Array | None, effort: Array | None, closures: Mask | None, allocation: Allocation) -> Mask:
    fishes = np.any([each > 0 for each in (tac, effort) if each is not None], axis=0)
    if closures is not None and allocation.grounds:
        fishes &= open_share(closures, allocation.grounds) > 0
    return ~fishes.any(axis=0)

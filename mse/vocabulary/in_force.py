"""The advice in force, as a rule may read it: each amount with its unit and its fleets."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from mse.support.arrays import Array, Integers, Mask, row_sum
from mse.support.errors import InputError, require_number
from mse.vocabulary.advice import Advice
from mse.vocabulary.allocation import TOTAL, Allocation
from mse.vocabulary.data import FisheryData
from mse.vocabulary.orders import EFFORT, SUMMED_EFFORT, TONNES, Order, make_order, total_and_unit


@dataclass(frozen=True, eq=False)
class InForce:
    """`tac` and `effort` are (fleet, replicate), NaN where a fleet has none, or None where none has.

    total, unit: `Advice.total`, and what it measures. pools: as in `Order`.
    unsplit: fleets of which only that total is known, as when a user gives one number for the real last advice.
    advised: the replicates that are being advised, if not all. The others have a total of NaN.
    unknown: if not even the total is known, what to tell a rule that asks.
    """

    allocation: Allocation
    tac: Array | None
    effort: Array | None
    total: Array
    unit: int
    pools: Integers
    unsplit: frozenset[str] = frozenset()
    advised: Mask | None = None
    unknown: str = ""

    @classmethod
    def of_order(cls, order: Order, allocation: Allocation, where: Mask | None = None) -> Self:
        """For the replicates marked, which share one unit."""
        if where is None:
            return cls(allocation, order.tac, order.effort, order.total, order.unit, order.pools)
        unit = int(np.broadcast_to(order.unit, where.shape)[where.argmax()])
        total = np.where(where, order.total, np.nan)
        return cls(allocation, order.tac, order.effort, total, unit, order.pools, advised=where)

    @classmethod
    def of_total(cls, total: float, unit: int, fleets: Collection[str], allocation: Allocation) -> Self:
        """One real number, with no word of how it was split among the `fleets`."""
        pools = np.full((len(allocation.fleets), 1), TOTAL)
        return cls(allocation, None, None, np.array([total], dtype=float), unit, pools, frozenset(fleets))

    @classmethod
    def of_advice(cls, advice: Advice, data: FisheryData, allocation: Allocation, replicates: int = 1) -> Self:
        """Real advice, whose split among fleets is known only as far as it is stated, or fixed by a quota.

        Without quotas, a total effort covers the fleets that fished in the last year with any catch.
        """
        given = [each for each in (advice.tac, advice.effort) if each is not None]
        for each in given:
            for value in each.values() if isinstance(each, Mapping) else [each]:
                require_number("The last advice", value, 0)
        named = allocation.members([name for each in given if isinstance(each, Mapping) for name in each])
        rest = [fleet for fleet in allocation.fleets if fleet not in named]
        has_total = not all(isinstance(each, Mapping) for each in given)
        try:
            order = make_order(Advice(advice.tac, advice.effort), allocation, replicates)
        except InputError as error:
            raise InputError(f"In the last advice: {error}") from None
        if has_total and len(rest) > 1:
            if not isinstance(advice.tac, Mapping | None) and order.tac is not None:
                order.tac[allocation.rows(rest)] = np.nan
                return replace(cls.of_order(order, allocation), unsplit=frozenset(rest))
            if order.effort is not None and not allocation.quotas:
                fished = np.asarray(data.catch[data.catch.any(axis=1)][-1:].all(axis=0))
                order.effort[[row for row in allocation.rows(rest) if not fished[row]]] = np.nan
        return cls.of_order(order, allocation)

    @property
    def fleets(self) -> tuple[str, ...]:
        return self.allocation.fleets

    def doubled(self) -> Self:
        return replace(self, total=2 * self.total)

    def within(self, name: str) -> "InForce":
        """The advice in force for one quota or fleet, as if there were no other."""
        own = self.allocation.within(name)
        rows = self.allocation.rows(own.fleets)
        tac, effort = (None if each is None else each[rows] for each in (self.tac, self.effort))
        narrowed = replace(self, allocation=own, tac=tac, effort=effort, pools=self.pools[rows])
        if self.unknown or (self.unsplit and self.unsplit.issubset(own.fleets)):
            return narrowed
        if self.unsplit & set(own.fleets) or all(each is None or np.isnan(each).all() for each in (tac, effort)):
            control = "tac" if self.unit == TONNES else "effort"
            return replace(narrowed, unknown=f"This rule needs the last advice of {name}. {self.ask(control)}")
        total, units = total_and_unit(tac, effort, narrowed.pools)
        unit = int(self.of_advised(units)[0])
        return replace(narrowed, total=np.where(units == unit, total, np.nan), unit=unit, unsplit=frozenset())

    def tac_of(self, names: Collection[str]) -> Array:
        """The sum of these quotas' and fleets' TACs. NaN where none had one, or any was under effort."""
        fleets = set(self.allocation.members(names))
        if self.unit == TONNES and self.unsplit & fleets:
            if self.unsplit != fleets:
                raise InputError(f"This rule needs the last TAC of {', '.join(names)}. {self.ask('tac')}")
            return self.total
        if self.tac is None:
            return np.full_like(self.total, np.nan)
        every_fleet = len(fleets) == len(self.fleets)
        if every_fleet and self.effort is None:
            return self.total
        rows = [i for i, fleet in enumerate(self.fleets) if fleet in fleets]
        known = ~np.isnan(self.tac[rows]).all(axis=0)
        if self.effort is not None:
            known &= np.isnan(self.effort[rows]).all(axis=0)
        return np.where(known, self.total if every_fleet else row_sum(np.nan_to_num(self.tac[rows])), np.nan)

    def effort_of(self, name: str) -> Array:
        """That of a fleet, or the one effort of a quota's fleets. NaN where it was not under effort."""
        fleets = self.allocation.members([name])
        if self.unit == SUMMED_EFFORT and self.unsplit.intersection(fleets):
            whose = name if self.allocation.quotas else "each fleet"
            raise InputError(f"This rule needs the last effort of {whose}. {self.ask('effort')}")
        if self.effort is None:
            return np.full_like(self.total, np.nan)
        if name in self.fleets:
            return self.effort[self.fleets.index(name)]
        return self._common(self.effort[self.allocation.rows(fleets)], f"The last efforts of the fleets of {name!r}")

    def common_effort(self) -> Array:
        """The one effort that all fleets had."""
        if self.unit == TONNES:
            raise InputError(
                "This rule starts from the last effort, but the last advice was a TAC. Give the study "
                "last_advice=mse.Advice(effort=...), or use seen.last_effort_of(fleet), which is then NaN."
            )
        if self.unit == EFFORT:
            return self.total
        return self._common(np.array([self.effort_of(fleet) for fleet in self.fleets]), "The fleets' last efforts")

    def of_advised(self, values: Any) -> Any:
        """(..., replicate) without the replicates that are being advised apart."""
        return values if self.advised is None else values[..., self.advised]

    def ask(self, control: str) -> str:
        """How a user gives the last advice in parts."""
        by = "quota" if self.allocation.quotas else "fleet"
        return (
            f"Give it by {by}: --last-{control} {by.upper()}=X for each, "
            f"or in Python last_advice=mse.Advice({control}={{{by}: x, ...}})."
        )

    def _common(self, efforts: Array, whose: str) -> Array:
        if differ(self.of_advised(efforts)).any():
            raise InputError(f"{whose} differ, so there is no one last effort. Use last_effort_of(fleet).")
        return np.fmax.reduce(efforts)


def differ(efforts: Array) -> Mask:
    """(replicate,) where those of the efforts (fleet, replicate) that are not NaN are not all the same."""
    return np.fmin.reduce(efforts) < np.fmax.reduce(efforts)


def forms(order: Order, allocation: Allocation) -> Any:
    """A label, or one per replicate, that is equal where each quota's order is in the same unit and form."""
    if order.effort is None:
        return order.unit
    quotas = [allocation.rows(shares) for shares in allocation.quotas.values()] or [allocation.rows(allocation.fleets)]
    marks = np.vstack(
        [
            np.broadcast_to(order.unit, order.total.shape),
            np.where(np.isnan(order.effort), TOTAL - 1, order.pools),
            *(differ(order.effort[rows]) for rows in quotas),
        ]
    )
    return order.unit if np.all(marks == marks[:, :1]) else np.unique(marks, axis=1, return_inverse=True)[1].ravel()

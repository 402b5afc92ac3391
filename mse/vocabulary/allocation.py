"""The names that advice may use, and how the amount given for each is spread over fleets."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from mse.support.arrays import Array, Integers, row_sum
from mse.support.errors import InputError, require_known
from mse.vocabulary.advice import Advice
from mse.vocabulary.stock import Stock
from mse.vocabulary.structure import Grounds

Form: TypeAlias = tuple[tuple[str, tuple[str, ...] | None], ...]  # each control, with its names or None for a total
TOTAL = -1  # the pool of the fleets that a total covers


class Part(NamedTuple):
    """One amount of an advice. `name` is None for a total. The fleets in `rows` get `weights` (row, 1) times it.

    `column` (fleet, 1) has the same weights, and NaN for the other fleets.
    """

    control: str
    name: str | None
    rows: Integers
    weights: Array
    column: Array


class Split(NamedTuple):
    """`pools` (fleet, 1) is equal among the fleets of one part. `partial` is whether any under advice is in none."""

    parts: tuple[Part, ...]
    pools: Integers
    partial: bool


@dataclass(frozen=True, eq=False)
class Allocation:
    """As in `Stock`. Before an OM is fitted `shares` is None, and its `grounds` are not known either."""

    fleets: tuple[str, ...]
    shares: Mapping[str, float] | None = None
    retired: tuple[str, ...] = ()
    quotas: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    grounds: Grounds | None = None
    _splits: dict[Form, Split] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, stock: Stock) -> Self:
        for name, shares in stock.quotas.items():
            free = [fleet for fleet in shares if fleet not in stock.shares]
            if 0 < len(free) < len(shares):
                raise InputError(
                    f"Fleet {free[0]!r} is in quota {name!r}, but not under advice as its other fleets are. "
                    "Give it a share of the total TAC, if only 0."
                )
        if stock.grounds and len(stock.grounds.shares) != len(stock.data.fleets):
            raise InputError(f"Grounds.shares needs a row for each of the fleets {', '.join(stock.data.fleets)}.")
        return cls(stock.data.fleets, stock.shares, stock.retired, stock.quotas, stock.grounds)

    @cached_property
    def holder(self) -> dict[str, str]:
        """The quota that each fleet or quota is in. A fleet that is in none counts as a quota of its own."""
        owners = {member: name for name, shares in self.quotas.items() for member in (name, *shares)}
        return {fleet: fleet for fleet in self.fleets} | owners

    @cached_property
    def quota_pools(self) -> Integers:
        """(fleet, 1) the pools of an advice that names every quota."""
        names = [*self.fleets, *self.quotas]
        return np.array([[names.index(self.holder[fleet])] for fleet in self.fleets])

    def members(self, names: Collection[str]) -> Collection[str]:
        """The fleets that these quotas and fleets stand for."""
        if not self.quotas:
            require_known("fleet", names, self.fleets)
            return names
        require_known("quota or fleet", names, [*self.quotas, *self.fleets])
        return [fleet for name in names for fleet in self.quotas.get(name, [name])]

    def rows(self, fleets: Iterable[str]) -> Integers:
        return np.array([self.fleets.index(fleet) for fleet in fleets], dtype=np.int64)

    def within(self, name: str) -> "Allocation":
        """That of a fishery made up of one quota or fleet."""
        members = self.members([name])
        fleets = tuple(fleet for fleet in self.fleets if fleet in members)
        shares = self.quotas.get(name, {name: 1.0})
        return Allocation(fleets, shares, self._passed_over(shares), {name: shares} if name in self.quotas else {})

    def last_catch(self, catch: Array) -> Advice:
        """TACs equal to a year's `catch` (fleet, [replicate]): one for each quota, or a total if there are none."""
        advised = [fleet for fleet in self.fleets if self.shares is None or fleet in self.shares]
        if not self.quotas:
            return Advice(tac=total_of(catch, self.rows(advised)))
        names = dict.fromkeys(self.holder[fleet] for fleet in advised)
        return Advice(tac={name: total_of(catch, self.rows(self.members([name]))) for name in names})

    def split(self, advice: Advice) -> Split:
        """Check the names in `advice`, and find which fleets each of its amounts is for."""
        given = (("tac", advice.tac), ("effort", advice.effort))
        form = tuple([(k, tuple(v) if isinstance(v, Mapping) else None) for k, v in given if v is not None])
        if form not in self._splits:
            self._splits[form] = self._split(form)
        return self._splits[form]

    def _split(self, form: Form) -> Split:
        totals = [control for control, names in form if names is None]
        named = self._named(form)
        if len(totals) == 2:
            raise InputError(self._both("A fleet"))
        shares = dict.fromkeys(self.fleets, 1.0 if totals else 0.0) if self.shares is None else self.shares
        rest = {fleet: share for fleet, share in shares.items() if fleet not in named}
        if not totals:
            self._require_none_left_out(rest)
        parts, pools = [], np.arange(len(self.fleets))[:, None]
        for control, names in form:
            for name in [None] if names is None else names:
                if name is None:
                    part = self._part(control, name, rest, self.retired)
                    pools[part.rows] = TOTAL
                elif name in self.quotas:
                    part = self._part(control, name, self.quotas[name], self._passed_over(self.quotas[name]))
                    pools[part.rows] = self.quota_pools[part.rows]
                else:
                    part = self._part(control, name, {name: 1.0}, ())
                parts.append(part)
        covered = {self.fleets[row] for part in parts for row in part.rows}
        return Split(tuple(parts), pools, partial=not covered.issuperset(shares))

    def _named(self, form: Form) -> dict[str, str]:
        """The name under which each fleet is given an amount, if not under a total."""
        named: dict[str, str] = {}
        for name in (name for _, names in form for name in names or ()):
            for fleet in self.members([name]):
                if named.get(fleet) == name:
                    raise InputError(self._both(f"Quota {name!r}" if name in self.quotas else "A fleet"))
                if fleet in named:
                    raise InputError(
                        f"The advice names both quota {self.holder[fleet]!r} and its fleet {fleet!r}. "
                        "Name either the quota, or each of its fleets."
                    )
                named[fleet] = name
        return named

    def _both(self, who: str) -> str:
        by = "quota or fleet" if self.quotas else "fleet"
        return f"{who} cannot have both a TAC and an effort. Give at least one of them as a dict by {by}."

    def _require_none_left_out(self, rest: Mapping[str, float]) -> None:
        for fleet, share in rest.items():
            quota = self.quotas.get(name := self.holder[fleet], {})
            if share or quota.get(fleet):
                who = f"quota {name!r}" if quota and all(each in rest for each in quota) else f"fleet {fleet!r}"
                raise InputError(f"The advice leaves out {who}. Give it a TAC or an effort, if only 0.")

    def _passed_over(self, quota: Mapping[str, float]) -> tuple[str, ...]:
        return tuple(fleet for fleet, share in quota.items() if fleet in self.retired and not share)

    def _part(self, control: str, name: str | None, shares: Mapping[str, float], retired: tuple[str, ...]) -> Part:
        """Each fleet gets its share of a TAC, or unless it is retired the whole of an effort."""
        weights = shares if control == "tac" else {fleet: 1.0 for fleet in shares if fleet not in retired}
        if not (whole := sum(weights.values())):
            raise InputError(f"No fleet with a share is left to take the total {control}.")
        column = np.array([[weights.get(fleet, np.nan)] for fleet in self.fleets]) / (whole if control == "tac" else 1)
        rows = self.rows(weights)
        return Part(control, name, rows, column[rows], column)


def total_of(catch: Array, rows: Integers | list[int]) -> float | Array:
    """The sum over some fleets of `catch`, which is (fleet,) or (fleet, replicate)."""
    return float(catch[rows].sum()) if catch.ndim == 1 else row_sum(catch[rows])

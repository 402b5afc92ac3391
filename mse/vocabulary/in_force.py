"""The advice in force, as a rule may read it: each amount with its unit and its fleets."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mse.support.arrays import Array, row_sum
from mse.support.errors import InputError, require_known, require_number
from mse.vocabulary.advice import Advice
from mse.vocabulary.data import FisheryData
from mse.vocabulary.orders import EFFORT, SUMMED_EFFORT, TONNES, Order, unit_of

BY_FLEET = "Give it by fleet: --last-{0} FLEET=X for each, or in Python last_advice=mse.Advice({0}={{fleet: x, ...}})."


@dataclass(frozen=True, eq=False)
class InForce:
    """`tac` and `effort` are (fleet, replicate), NaN where a fleet has none, or None where none has.

    total, unit: `Advice.total`, and what it measures.
    unsplit: fleets of which only that total is known, as when a user gives one number for the real last advice.
    """

    fleets: tuple[str, ...]
    tac: Array | None
    effort: Array | None
    total: Array
    unit: int
    unsplit: frozenset[str] = frozenset()

    @classmethod
    def of_order(cls, order: Order, fleets: tuple[str, ...], unit: int) -> Self:
        """For the replicates whose total is in `unit`. The others have NaN."""
        total = np.where(order.unit == unit, order.total, np.nan) if np.ndim(order.unit) else order.total
        return cls(fleets, order.tac, order.effort, total, unit)

    @classmethod
    def of_advice(cls, advice: Advice, data: FisheryData, replicates: int = 1) -> Self:
        """Real advice, whose split among fleets is known only as far as it is stated.

        A total effort covers the fleets that fished in the last year with any catch.
        """
        given = {"tac": advice.tac, "effort": advice.effort}
        named = [fleet for value in given.values() if isinstance(value, Mapping) for fleet in value]
        require_known("fleet", named, data.fleets)
        if len(set(named)) < len(named) or not any(
            each is None or isinstance(each, Mapping) for each in given.values()
        ):
            raise InputError("In the last advice a fleet cannot have both a TAC and an effort.")
        rest = [fleet for fleet in data.fleets if fleet not in named]
        fished = np.asarray(data.catch[data.catch.any(axis=1)][-1:].all(axis=0)) | (len(rest) == 1)
        covered = {"tac": rest if len(rest) == 1 else [], "effort": [f for f in rest if fished[data.fleets.index(f)]]}
        arrays = {}
        for control, value in given.items():
            if value is None:
                continue
            for each in value.values() if isinstance(value, Mapping) else [value]:
                require_number("The last advice", each, 0)
            by_fleet = value if isinstance(value, Mapping) else dict.fromkeys(covered[control], value)
            column = np.array([[by_fleet.get(fleet, np.nan)] for fleet in data.fleets], dtype=float)
            arrays[control] = np.repeat(column, replicates, axis=1)
        unsplit = rest if len(rest) > 1 and not isinstance(advice.tac, Mapping | None) else ()
        total = np.full(replicates, advice.total, dtype=float)
        return cls(data.fleets, arrays.get("tac"), arrays.get("effort"), total, unit_of(advice), frozenset(unsplit))

    def doubled(self) -> Self:
        return replace(self, total=2 * self.total)

    def tac_of(self, fleets: Collection[str]) -> Array:
        """The sum of these fleets' TACs. NaN where none had one, or any was under effort."""
        require_known("fleet", fleets, self.fleets)
        if self.unit == TONNES and self.unsplit & set(fleets):
            if self.unsplit != set(fleets):
                raise InputError(f"This rule needs the last TAC of {', '.join(fleets)}. {BY_FLEET.format('tac')}")
            return self.total
        if self.tac is None:
            return np.full_like(self.total, np.nan)
        every_fleet = set(fleets) == set(self.fleets)
        if every_fleet and self.effort is None:
            return self.total
        rows = [i for i, fleet in enumerate(self.fleets) if fleet in fleets]
        known = ~np.isnan(self.tac[rows]).all(axis=0)
        if self.effort is not None:
            known &= np.isnan(self.effort[rows]).all(axis=0)
        return np.where(known, self.total if every_fleet else row_sum(np.nan_to_num(self.tac[rows])), np.nan)

    def effort_of(self, fleet: str) -> Array:
        """NaN where the fleet was not under effort."""
        require_known("fleet", [fleet], self.fleets)
        if fleet in self.unsplit and self.unit == SUMMED_EFFORT:
            raise InputError(f"This rule needs the last effort of each fleet. {BY_FLEET.format('effort')}")
        return np.full_like(self.total, np.nan) if self.effort is None else self.effort[self.fleets.index(fleet)]

    def common_effort(self) -> Array:
        """The one effort that all fleets had."""
        if self.unit == TONNES:
            raise InputError(
                "This rule starts from the last effort, but the last advice was a TAC. Give the study "
                "last_advice=mse.Advice(effort=...), or use seen.last_effort_of(fleet), which is then NaN."
            )
        if self.unit == EFFORT:
            return self.total
        efforts = [self.effort_of(fleet) for fleet in self.fleets]
        lowest, highest = np.fmin.reduce(efforts), np.fmax.reduce(efforts)
        if np.any(lowest < highest):
            raise InputError("The fleets' last efforts differ, so there is no one last effort. Use last_effort_of.")
        return highest

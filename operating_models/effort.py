"""The unit of relative effort, which must mean something for a fleet that was not fishing when the data end."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mse.support.arrays import Array, Integers
from mse.support.errors import InputError

LABEL = ("1", "effort relative to the fleet's latest fishing")


@dataclass(frozen=True, eq=False)
class EffortCensus:
    """All that an OM with no ages can tell of a year in detail: the effort `used` (fleet, replicate)."""

    used: Array

    def effort(self, fleet: int) -> Array:
        return self.used[fleet]


def last_fished(past: Array) -> Integers:
    """(fleet,) the last year with any of each fleet's `past` (year, fleet); the last year of all if it has none."""
    return len(past) - 1 - (past[::-1] > 0).argmax(axis=0)


def relative_effort(past: Array, unit: Array) -> Array:
    """Past F (year, fleet) over each fleet's F at an effort of 1."""
    return np.divide(past, unit, out=np.zeros(past.shape), where=unit > 0)


def retired(shares: Mapping[str, float], fleets: tuple[str, ...], present: Array) -> tuple[str, ...]:
    """The fleets with no share, and no F or catch in `present` (fleet,)."""
    return tuple(fleet for fleet, now in zip(fleets, present, strict=True) if not now and not shares[fleet])


def require_unit(effort: Array, unit: Array, fleets: tuple[str, ...]) -> None:
    """Refuse any `effort` (fleet, replicate) for a fleet that never fished, and so has no `unit` of it."""
    for i in np.flatnonzero(unit[:, 0] == 0):
        if np.any(effort[i] > 0):
            raise InputError(
                f"Fleet {fleets[i]!r} never fished in this OM, so its effort has no unit: 1 stands for a fleet's "
                "latest fishing mortality. Give it a TAC."
            )


def f_at_effort(effort: Array, unit: Array, fleets: tuple[str, ...]) -> Array:
    """(fleet, replicate) effort times its unit."""
    require_unit(effort, unit, fleets)
    return effort * unit

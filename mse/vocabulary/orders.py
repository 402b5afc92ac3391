"""From a procedure's advice to what each fleet is told, in its own unit."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from mse.support.arrays import Array, Mask
from mse.support.errors import InputError, require_known
from mse.vocabulary.advice import Advice

# What an order's total measures: tonnes, the one effort of every fleet, or the sum of several fleets' own efforts.
TONNES, EFFORT, SUMMED_EFFORT = 0, 1, 2
UNIT_NAMES = ("a TAC in tonnes", "an effort", "a sum of the fleets' efforts")


@dataclass(frozen=True, eq=False)
class Order:
    """Advice by fleet. `tac` and `effort` are (fleet, replicate), NaN where a fleet has none, or None where none has.

    total, closed: (replicate,) `Advice.total`, and where every amount is zero.
    unit: of the total. It is (replicate,) only while some replicates hold an older order of another kind.
    invalid: (replicate,) where it cannot be followed, or None if it can be everywhere.
    partial: whether it may leave out a fleet that is under advice, which then does not fish.
    """

    tac: Array | None
    effort: Array | None
    total: Array
    closed: Mask
    unit: Any
    invalid: Any = None
    partial: bool = False

    def replaced(self, where: Mask, other: "Order") -> "Order":
        """This order, but `other` in the replicates marked."""

        def choose(own: Any, theirs: Any, absent: Any = np.nan) -> Any:
            if own is None and theirs is None:
                return None
            return np.where(where, absent if theirs is None else theirs, absent if own is None else own)

        unit = choose(self.unit, other.unit)
        return Order(
            choose(self.tac, other.tac),
            choose(self.effort, other.effort),
            choose(self.total, other.total),
            choose(self.closed, other.closed),
            int(unit[0]) if np.all(unit == unit[0]) else unit,
            choose(self.invalid, other.invalid, absent=False),
            self.partial or other.partial,
        )


def require_advice(advice: object) -> Advice:
    if not isinstance(advice, Advice):
        raise InputError(f"A procedure must return mse.Advice(tac=...) or mse.Advice(effort=...); got {advice!r:.80}.")
    return advice


def amount(name: str, value: Any, size: int) -> Array:
    """A number or one value per replicate, as a fresh (replicate,) array."""
    try:
        if value is None or np.asarray(value).dtype.kind not in "iuf":
            raise TypeError
        values = np.ma.filled(value.astype(float), np.nan) if np.ma.isMA(value) else np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"Advice.{name} must hold numbers; got {value!r:.80}.") from None
    if values.shape not in ((), (size,)):
        raise InputError(
            f"Advice.{name} must be one number, or one per replicate with shape ({size},); got shape "
            f"{values.shape}. Observations are (replicate, year), so reduce them with axis=1."
        )
    return values if values.ndim else np.full(size, values)


def unit_of(advice: Advice) -> int:
    if advice.tac is not None:
        return TONNES
    return SUMMED_EFFORT if isinstance(advice.effort, Mapping) and len(advice.effort) > 1 else EFFORT


@lru_cache(maxsize=256)
def _split(control: str, fleets: tuple[str, ...], shares: tuple[tuple[str, float], ...]) -> Array:
    """(fleet, 1) what each fleet gets of a total: its share of a TAC, or the whole of an effort."""
    parts = {fleet: share if control == "tac" else 1.0 for fleet, share in shares}
    if not (whole := sum(parts.values())):
        raise InputError(f"No fleet with a share is left to take the total {control}.")
    return np.array([[parts.get(fleet, np.nan)] for fleet in fleets]) / (whole if control == "tac" else 1)


def make_order(
    advice: Advice, fleets: tuple[str, ...], shares: Mapping[str, float], size: int, retired: tuple[str, ...] = ()
) -> Order:
    """Check the form of `advice`, and split it among the fleets under advice, which are the keys of `shares`.

    A total effort passes over the `retired` fleets.
    """
    require_advice(advice)
    given = {name: value for name in ("tac", "effort") if (value := getattr(advice, name)) is not None}
    named = [fleet for value in given.values() if isinstance(value, Mapping) for fleet in value]
    totals = [name for name, value in given.items() if not isinstance(value, Mapping)]
    require_known("fleet", named, fleets)
    rest = {fleet: share for fleet, share in shares.items() if fleet not in named}
    if len(totals) == 2 or len(set(named)) < len(named):
        raise InputError("A fleet cannot have both a TAC and an effort. Give at least one of them as a dict by fleet.")
    if not totals and (left_out := [fleet for fleet in rest if rest[fleet]]):
        raise InputError(f"The advice leaves out fleet {left_out[0]!r}. Give it a TAC or an effort, if only 0.")
    covered = tuple(each for each in rest.items() if totals == ["tac"] or (totals and each[0] not in retired))

    by_fleet: dict[str, Array] = {}
    amounts: dict[str, list[Array]] = {}
    with np.errstate(invalid="ignore"):
        for name, value in given.items():
            if name in totals:
                amounts[name] = [amount(name, value, size)]
                by_fleet[name] = _split(name, fleets, covered) * amounts[name][0]
            else:
                amounts[name] = [amount(f"{name}[{fleet!r}]", each, size) for fleet, each in value.items()]
                by_fleet[name] = np.full((len(fleets), size), np.nan)
                for fleet, values in zip(value, amounts[name], strict=True):
                    by_fleet[name][fleets.index(fleet)] = values
        first, *others = amounts[advice.control] or [np.zeros(size)]
        total = sum(others, first)
    closed = total == 0
    for effort in amounts["effort"] if len(amounts) == 2 else ():
        closed &= effort == 0
    invalid = [~((each >= 0) & (each < np.inf)) for parts in amounts.values() for each in parts if not _usable(each)]
    return Order(
        by_fleet.get("tac"),
        by_fleet.get("effort"),
        total,
        closed,
        unit_of(advice),
        np.any(invalid, axis=0) if invalid else None,
        partial=len(covered) < len(rest),
    )


def _usable(values: Array) -> bool:
    return bool(values.min() >= 0 and values.max() < np.inf)

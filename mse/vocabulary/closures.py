"""Closed areas and seasons: which cells advice closes, and where the catch goes instead."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mse.support.arrays import Array, Integers, Mask, row_sum, weighted_sum
from mse.support.errors import InputError, require_known
from mse.vocabulary.advice import Place
from mse.vocabulary.structure import Grounds


def is_closed(place: Place, value: Any, size: int) -> Array:
    """(replicate,) 1 where the place is closed, 0 where it is open, and NaN where the rule could not tell."""
    given = np.ma.asarray(value)
    if given.dtype.kind in "biuf" and given.shape in ((), (size,)):
        values = np.ma.filled(given.astype(float), np.nan)
        if np.all((values == 0) | (values == 1) | np.isnan(values)):
            return np.broadcast_to(values, size)
    raise InputError(
        f"Advice.closed[{place!r}] must be True or False, or one of those per replicate with shape ({size},); "
        f"got {value!r:.80}."
    )


def closed_cells(closed: Mapping[Place, Any], grounds: Grounds | None, size: int) -> tuple[Mask, Mask]:
    """The closed cells (season, area, replicate), and the replicates in which any closure is NaN."""
    if grounds is None:
        raise InputError(f"The advice closes {next(iter(closed))!r}, but this OM has no areas or seasons to close.")
    cells, unusable = np.zeros((len(grounds.seasons), len(grounds.areas), size), bool), np.zeros(size, bool)
    for place, value in closed.items():
        area, season = _area_and_season(place, grounds)
        values = is_closed(place, value, size)
        cells[_select("season", season, grounds.seasons), _select("area", area, grounds.areas)] |= values == 1
        unusable |= np.isnan(values)
    return cells, unusable


def _area_and_season(place: Place, grounds: Grounds) -> tuple[str | None, str | None]:
    if isinstance(place, tuple):
        if len(place) != 2:
            raise InputError(f"A closure is of an area, a season, or a pair (area, season); got {place!r}.")
        return place
    name = str(place)
    require_known("area or season", [name], [*grounds.areas, *grounds.seasons])
    if name in grounds.areas and name in grounds.seasons:
        raise InputError(f"{name!r} is both an area and a season. Close ({name!r}, None) or (None, {name!r}).")
    return (name, None) if name in grounds.areas else (None, name)


def _select(kind: str, name: str | None, known: tuple[str, ...]) -> slice | int:
    if name is None:
        return slice(None)
    require_known(kind, [str(name)], known)
    return known.index(str(name))


def open_share(closures: Mask, grounds: Grounds) -> Array:
    """(fleet, replicate) how much of each fleet's usual catch is from cells still open. Exactly 1 if all are."""
    shut = closures.reshape(-1, closures.shape[-1]).astype(float)
    shares = np.ones((len(grounds.shares), shut.shape[1]))
    for fleet, spread in enumerate(grounds.shares.reshape(len(shares), -1)):
        if (used := spread > 0).any():
            kept, lost = weighted_sum(spread[used], 1 - shut[used]), weighted_sum(spread[used], shut[used])
            shares[fleet] = kept / (kept + lost)
    return shares


def displaced(tac: Array, pools: Integers, closures: Mask, grounds: Grounds) -> Array:
    """Each pool's TAC shared anew among its fleets, in proportion to what they would have taken in the open cells.

    A pool with nothing open keeps its TACs, and falls short of them.
    """
    still_open, moved = open_share(closures, grounds), tac.copy()
    for pool in np.unique(pools):
        members = (pools == pool) & ~np.isnan(tac)
        whole, kept = row_sum(np.where(members, tac, 0)), row_sum(np.where(members, tac * still_open, 0))
        scale = np.divide(whole, kept, out=np.ones_like(whole), where=kept > 0)
        np.copyto(moved, tac * still_open * scale, where=members & (kept > 0))
    return moved


def partly_held(new: Mask, last: Mask, held: Mask, grounds: Grounds) -> Mask:
    """The closures where the fleets `held` (fleet, replicate) keep their last advice, and the others take the new.

    A cell goes with the advice of those who fish it, and is closed if either advice closes one that both fish.
    """
    fished = grounds.shares[..., None] > 0
    by_held, by_others = (np.any(fished & who[:, None, None], axis=0) for who in (held, ~held))
    return (last & by_held) | (new & (by_others | ~by_held))

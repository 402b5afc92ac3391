"""Finding the series that are sums of others, by their numbers alone."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from mse.support.arrays import Array

MAX_SEARCHED = 10  # among more parts than this, only neighbours are tried


def _rounding(values: Array) -> float:
    """Half of the last decimal place that any value uses."""
    places = next((n for n in range(6) if np.allclose(values, np.round(values, n), rtol=1e-12, atol=0)), 6)
    return 0.5 * 10.0**-places


def adds_up(whole: Array, parts: Array) -> bool:
    """Whether `whole` (row,) is the sum of `parts` (part, row) but for rounding, wherever it is given."""
    given = ~np.isnan(whole)
    whole, parts = whole[given], np.nan_to_num(parts[:, given])
    miss = np.abs(whole - parts.sum(axis=0))
    if not whole.any() or miss.sum() > 0.02 * whole.sum():
        return False
    return bool(np.all(miss <= 0.001 * np.abs(whole) + _rounding(whole) + sum(map(_rounding, parts))))


def _groups(members: Sequence[int], few_rows: bool) -> Iterator[Sequence[int]]:
    """Sets of two or more, largest first. In a very short table, some subset would add up by chance."""
    for size in range(len(members), 1, -1):
        if len(members) <= MAX_SEARCHED:
            yield from itertools.combinations(members, size)
        else:
            yield from (members[start : start + size] for start in range(len(members) - size + 1))
        if few_rows:
            return


def parts_of(whole: Array, series: Array, among: Sequence[int]) -> Sequence[int]:
    """Two or more of the rows `among` of `series` that add up to `whole`; none if there are none."""
    given = ~np.isnan(whole)
    sums, target = np.nansum(series[:, given], axis=1).tolist(), whole[given].sum()
    members = [i for i in among if 0 < sums[i] < target]
    for group in _groups(members, few_rows=given.sum() < 3):
        if abs(sum(sums[i] for i in group) - target) <= 0.02 * target and adds_up(whole, series[list(group)]):
            return group
    return ()


def find_totals(series: Array) -> dict[int, Sequence[int]]:
    """The parts of each row of `series` that is a total or a subtotal."""
    totals: dict[int, Sequence[int]] = {}
    for i in np.argsort(np.nansum(series, axis=1), kind="stable").tolist():
        others = [j for j in range(len(series)) if j != i and j not in totals]
        if parts := parts_of(series[i], series, others):
            totals[i] = parts
    return totals


def resembles(whole: Array, added: Array) -> bool:
    """Whether a series that varies stays within a tenth of another in most years, as no two fleets would."""
    both = (whole > 0) & (added > 0)
    if both.sum() < 3 or np.ptp(whole[both]) == 0:
        return False
    return bool(np.mean(np.abs(whole - added)[both] <= 0.1 * whole[both]) > 0.75)


def caps(limit: Array, added: Array) -> bool:
    """Whether a series is in round numbers that stay a little above another that is not, as a quota would."""
    both = (limit > 0) & (added > 0)
    limit, added = limit[both], added[both]
    if both.sum() < 3 or np.any(limit % 10) or not np.any(added % 10):
        return False
    return bool(np.all((limit >= 0.9 * added) & (limit <= 3 * added)))

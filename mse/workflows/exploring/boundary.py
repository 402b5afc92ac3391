"""Finding the value of one parameter at which a rule just meets an objective."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from mse.support.errors import InputError
from mse.workflows.exploring.runs import Reporting
from mse.workflows.tuning.target import SCAN

Meets = Callable[[float], Reporting[bool | None]]  # None where the rule refuses the value, or has no result


def _decimals(low: float, high: float, whole: bool) -> int:
    """Those that cut the range into a hundred to a thousand steps. People will quote the answer."""
    decimals = 2 - math.floor(math.log10(high - low))
    return min(decimals, 0) if whole else decimals


def just_meeting(meets: Meets, between: tuple[float, float], now: float | None, whole: bool) -> Reporting[float]:
    """A round value that meets the objective, next to one that does not. Of several such, one near the value `now`.

    A verdict is true or false and the values are on a grid, so this halves the span rather than seeking a root.
    """
    low, high = between
    decimals, tried = _decimals(low, high, whole), dict[float, bool | None]()

    def verdict(value: float) -> Reporting[bool | None]:
        if value not in tried:
            tried[value] = yield from meets(value)
        return tried[value]

    inner = (round(each, decimals) for each in np.linspace(low, high, SCAN)[1:-1].tolist())
    scanned = sorted({low, high, *(each for each in inner if low < each < high)})
    centre = (low + high) / 2 if now is None else now
    for first, second in sorted(pairwise(scanned), key=lambda span: abs(sum(span) / 2 - centre)):
        if (yield from verdict(first)) == (yield from verdict(second)):
            continue
        while first < (middle := round((first + second) / 2, decimals)) < second:
            yield from verdict(middle)
            # An end that has no verdict gives way first, for the edge may lie between it and the other.
            same = tried[middle] == tried[first] or (tried[middle] != tried[second] and tried[first] is None)
            first, second = (middle, second) if same else (first, middle)
        if {tried[first], tried[second]} == {True, False}:
            return first if tried[first] else second
    found = {each for each in tried.values() if each is not None}
    if not found:
        raise InputError(f"The rule gives no result at any of {len(tried)} values from {low:,g} to {high:,g}.")
    how = "both met and missed, but never by neighbours," if len(found) > 1 else "met" if True in found else "missed"
    raise InputError(
        f"The objective is {how} at all the values tried from {low:,g} to {high:,g} that the rule accepts. "
        "Try another range, or another parameter."
    )

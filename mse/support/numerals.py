"""Numbers written for people."""

import math


def number(value: float, digits: int = 4) -> str:
    if not math.isfinite(value):
        return "n/a"
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:.{digits}g}"


def with_error(value: float, error: float) -> str:
    """A mean and its standard error, to the digits that the error leaves meaningful."""
    if not math.isfinite(value):
        return "n/a"
    if not error > 1e-6 * abs(value):
        return number(value)
    decimals = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:,.{decimals}f} ± {error:,.{decimals}f}"


def _place(value: float) -> int:
    """The power of ten of the first digit."""
    return math.floor(math.log10(abs(value)) + 1e-12)


def _to_place(value: float, place: int, limit: float) -> str:
    """Rounded at a power of ten, or further on where that would reach or cross a limit that the value does not."""
    if abs(value - limit) > 1e-12 * abs(limit):
        while (round(value, -place) - limit) * math.copysign(1, value - limit) <= 1e-13 * abs(limit):
            place -= 1
    elif not math.isnan(limit):
        return f"{limit:,.12g}"
    return f"{round(value, -place) + 0.0:,.{max(-place, 0)}f}"


def rounded(value: float, error: float = math.nan, limit: float = math.nan) -> str:
    """To three digits, or to two where the error is larger than a unit of the second."""
    if value == 0:
        return "0"
    if abs(value) < 1e-6 and math.isnan(limit):
        return f"{value:.1e}"
    second = _place(value) - 1
    return _to_place(value, second if error >= 10**second else second - 1, limit)


def margin(reach: float) -> str:
    """A margin of error, rounded up to two digits."""
    if not 0 < reach < math.inf:
        return number(reach)
    step = 10.0 ** (place := _place(reach) - 1)
    return _to_place(math.ceil(reach / step - 1e-9) * step, place, math.nan)


def percent_shown(share: float, error: float = math.nan, limit: float = math.nan, unseen: float = 0.0) -> str:
    """In whole percent, and in tenths under 10% if the error is below one. Only what is certain is 0% or 100%.

    unseen: the least probability that could have been told from 0.
    """
    value, limit = 100 * share, 100 * limit
    for end, sign, inwards in ((0, "<", 1), (100, ">", -1)):
        gap = inwards * (value - end)
        if abs(gap) < 1e-9:
            bound = max(100 * unseen, 0.1)
            step = 10.0 ** _place(bound)
            return f"{sign}{end + inwards * math.ceil(bound / step - 1e-9) * step:g}%" if unseen else f"{end}%"
        if 0 < gap < 0.1 and not inwards * (limit - end) < 0.1:
            return f"{sign}{end + inwards * 0.1:g}%"
    tenths = abs(value) < 1 or 99 < value < 100 or (abs(value) < 9.95 and not error >= 0.01)
    place = -1 if tenths else max(_place(value) - 2, 0)
    while round(value, -place) in (0, 100) and 0 < value < 100:
        place -= 1
    return f"{_to_place(value, place, limit)}%"

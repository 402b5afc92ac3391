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

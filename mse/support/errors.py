"""The errors that users meet, and the checks that raise them."""

import logging
import math
from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

MAX_REPLICATES = 10_000_000


class InputError(ValueError):
    """A mistake in data or settings. The command line prints it without a traceback and exits with 2."""


class ProcedureError(RuntimeError):
    """One or more procedures raised. `results` holds what the others gave, and `failures` the tracebacks."""

    def __init__(self, failures: Mapping[str, str], results: Any = None) -> None:
        super().__init__("\n".join(f"Procedure {name!r} failed {text}" for name, text in failures.items()))
        self.failures = dict(failures)
        self.results = results


def require_known(kind: str, names: Iterable[str], known: Collection[str]) -> None:
    """Refuse any of `names` that is not in `known`, and suggest the nearest."""
    for name in names:
        if name not in known:
            nearest = get_close_matches(str(name), list(known), n=1)
            hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
            raise InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(known) or '(none)'}.")


def require_number(
    name: str, value: object, low: float = -math.inf, high: float = math.inf, *, exclusive: bool = False
) -> None:
    """Refuse anything but a finite number from `low` to `high` (strictly between them if `exclusive`)."""
    if isinstance(value, Real) and not isinstance(value, bool) and _is_finite(value):
        number = float(value)
        if (low < number < high) if exclusive else (low <= number <= high):
            return
    above, below = ("above", "below") if exclusive else ("at least", "at most")
    limits = [f"{word} {limit:g}" for word, limit in ((above, low), (below, high)) if math.isfinite(limit)]
    wanted = ", ".join(["a finite number", *limits])
    raise InputError(f"{name} must be {wanted}; got {value!r}.")


def doubt_above(name: str, value: float, most: float) -> None:
    """Warn of a value that can be run, but is far more likely a slip."""
    if value > most:
        logging.getLogger("mse").warning(
            "%s is %g, and over %g is seldom meant. Is it a percentage, or in other units?", name, value, most
        )


def _is_finite(value: Real) -> bool:
    try:
        return math.isfinite(value)
    except OverflowError:  # a whole number that no float can hold
        return False


def require_whole(name: str, value: object, low: int, high: int | None = None) -> None:
    """Refuse anything but an integer from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < low:
        raise InputError(f"{name} must be a whole number, at least {low}; got {value!r}.")
    if high is not None and int(value) > high:
        raise InputError(f"{name} is {value:,}, past the limit of {high:,}.")


def require_run_settings(replicates: int | None, seed: int | None, jobs: int | None = None) -> None:
    """Refuse any of these that is given and out of range."""
    limits = {"replicates": (replicates, 1, MAX_REPLICATES), "seed": (seed, 0, 2**63 - 1), "jobs": (jobs, 1, 1024)}
    for name, (value, low, high) in limits.items():
        if value is not None:
            require_whole(name, value, low, high)


def require_shares(shares: Mapping[str, float], fleets: Collection[str]) -> None:
    """Refuse fleet shares that name an unknown fleet, are negative, or do not sum to 1."""
    require_known("fleet", shares, fleets)
    for fleet, share in shares.items():
        require_number(f"The share of fleet {fleet!r}", share, 0, 1)
    if abs(sum(shares.values()) - 1) > 1e-6:
        raise InputError(f"Fleet shares must sum to 1; these sum to {sum(shares.values()):.8g}: {dict(shares)}.")

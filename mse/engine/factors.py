"""Grids of operating models over factors."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from mse.engine.study import Entry
from mse.support.errors import InputError, require_known, require_number

MAX_MODELS = 10_000


def grid(
    make: Callable[..., Entry],
    factors: Mapping[str, Iterable[Any] | Mapping[str, Any]],
    weights: Mapping[str, Iterable[float]] | None = None,
) -> tuple[dict[str, Entry], dict[str, float]]:
    """An OM from `make(**levels)` for every combination of the factors' levels, and their weights.

    A factor's levels are a list, or a dict by label. `weights` gives relative weights to the levels of any
    factors, in order; an OM's weight is their product. Labels read like "steepness=0.7 M=low". A grid may
    have up to 10,000 OMs.
    """
    weights = weights or {}
    require_known("factor", weights, factors)
    axes = []
    for name, levels in _levels(factors).items():
        relative = list(itertools.islice(weights.get(name, [1.0] * len(levels)), len(levels) + 1))
        if not levels or len(relative) != len(levels) or len({label for label, _ in levels}) < len(levels):
            raise InputError(f"Factor {name!r} needs one or more distinct levels, and a weight for each if any.")
        for weight in relative:
            require_number(f"A weight of factor {name!r}", weight, 0)
        require_number(f"The sum of the weights of factor {name!r}", sum(relative), 0, exclusive=True)
        total = sum(relative)
        axes.append([(f"{name}={label}", level, w / total) for (label, level), w in zip(levels, relative, strict=True)])
    models: dict[str, Entry] = {}
    products: dict[str, float] = {}
    for combination in itertools.product(*axes):
        labels, chosen, shares = zip(*combination, strict=True)
        models[" ".join(labels)] = make(**dict(zip(factors, chosen, strict=True)))
        products[" ".join(labels)] = math.prod(shares)
    return models, products


def _levels(factors: Mapping[str, Iterable[Any] | Mapping[str, Any]]) -> dict[str, list[tuple[str, Any]]]:
    """Each factor's labels and levels. No more are taken than the limit allows, so an endless supply is refused too."""
    found, count = {}, 1
    for name, given in factors.items():
        pairs = given.items() if isinstance(given, Mapping) else ((str(level), level) for level in given)
        found[name] = list(itertools.islice(pairs, MAX_MODELS // count + 1))
        count *= max(len(found[name]), 1)
        if count > MAX_MODELS:
            raise InputError(
                f"With factor {name!r}, the grid is past the limit of {MAX_MODELS:,} OMs. Use fewer factors or levels, "
                "or give one OM draws of its parameters."
            )
    return found

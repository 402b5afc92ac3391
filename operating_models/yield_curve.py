"""Points on an equilibrium yield curve, found for many parameter draws at once."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from mse.support.arrays import Array, Integers, Mask
from mse.vocabulary.stock import Fit

RISING = "Yield still rises at the highest F allowed"
UNREACHED = "The proxy is not reached at the highest F allowed"
FEW_DRAWS = 0.05  # a smaller share on the cap hardly moves a summary, and gets a note


def best_level(equilibrium_yield: Callable[[Array, Integers], Array], highest: float, draws: int) -> Array:
    """(draw,) the fishing level up to `highest` that maximises `equilibrium_yield(level, draw)`.

    A grid finds the highest hill, for a curve may have several or end in a cliff, and SciPy then climbs it.
    The level is exactly `highest` only where yield is still rising there.
    """
    from scipy.optimize.elementwise import find_minimum

    # The point just under the highest tells a rising curve from one whose top lies within the last step.
    grid = np.concatenate([[0.0], np.geomspace(highest * 1e-4, highest, 48)[:-1], [highest * (1 - 1e-4), highest]])
    draw = np.arange(draws)
    pieces = np.array_split(draw, -(-draws // 100))
    yields = [equilibrium_yield(np.tile(grid, len(piece)), np.repeat(piece, len(grid))) for piece in pieces]
    peak = np.concatenate(yields).reshape(draws, -1).argmax(axis=1)
    level, inside = grid[peak], (peak > 0) & (peak < len(grid) - 1)
    if inside.any():
        bracket = tuple(grid[peak[inside] + shift] for shift in (-1, 0, 1))
        found = find_minimum(
            lambda x, chosen: -equilibrium_yield(x, chosen.astype(np.int64)), bracket, args=(draw[inside],)
        )
        level[inside] = np.where(np.isfinite(found.x), found.x, level[inside])
    return level


def level_at(falling: Callable[[Array, Integers], Array], target: Array, highest: float) -> Array:
    """(draw,) the fishing level at which `falling(level, draw)` comes down to `target`, or else `highest`.

    Where it jumps past the target, as biomass does at a collapse, the level is that just before the jump.
    """
    from scipy.optimize.elementwise import find_root

    def excess(level: Array, chosen: Array | Integers) -> Array:
        draw = chosen.astype(np.int64)
        return falling(level, draw) / target[draw] - 1

    draw, level = np.arange(len(target)), np.full(len(target), highest)
    if (inside := excess(level, draw) < 0).any():
        found = find_root(excess, (0.0, highest), args=(draw[inside],), tolerances={"xrtol": 1e-8, "fatol": 1e-8})
        level[inside] = np.where(found.f_x > -1e-5, found.x, found.bracket[0])
    return level


def among(found: Mask | bool) -> str:
    """Words for the parameter draws of which something is true; none if it is of all."""
    return "" if np.all(found) else f" in {np.sum(found):,} of {np.size(found):,} parameter draws"


def with_cap_remark(fit: Fit, on_cap: Mask | bool | Mapping[str, Mask], cap: str, *, proxy: bool = False) -> Fit:
    """`fit`, saying for which share of the draws MSY rests on `cap`, in place of any earlier such remark.

    With several stocks, `on_cap` is by the words that name each.
    """
    openings = RISING, UNREACHED
    warnings, notes = ([text for text in each if not text.startswith(openings)] for each in (fit.warnings, fit.notes))
    for name, capped in on_cap.items() if isinstance(on_cap, Mapping) else [("", on_cap)]:
        if share := float(np.mean(capped)):
            whose, draws = f" for {name}" if name else "", among(capped)
            (notes if share < FEW_DRAWS else warnings).append(
                f"{openings[proxy]} ({cap}){whose}{draws}, so {'their ' if draws else ''}MSY, B_MSY and F_MSY are "
                "those of that cap. Status against them, and rules that fish at F_MSY, depend on where the cap is set."
            )
    return replace(fit, warnings=tuple(warnings), notes=tuple(notes))

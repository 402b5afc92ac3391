"""The top of an equilibrium yield curve, found for many parameter draws at once."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from mse.support.arrays import Array, Integers, Mask
from mse.vocabulary.stock import Fit

RISING = "Yield still rises at the highest F allowed"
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


def with_cap_remark(fit: Fit, on_cap: Mask | bool | Mapping[str, Mask], cap: str) -> Fit:
    """`fit`, saying for which share of the draws MSY rests on `cap`, in place of any earlier such remark.

    With several stocks, `on_cap` is by the words that name each.
    """
    warnings, notes = ([text for text in each if not text.startswith(RISING)] for each in (fit.warnings, fit.notes))
    for name, capped in on_cap.items() if isinstance(on_cap, Mapping) else [("", on_cap)]:
        if share := float(np.mean(capped)):
            whose = f" for {name}" if name else ""
            draws = f" in {np.sum(capped):,} of {np.size(capped):,} parameter draws" if share < 1 else ""
            (notes if share < FEW_DRAWS else warnings).append(
                f"{RISING} ({cap}){whose}{draws}, so {'their ' if draws else ''}MSY, B_MSY and F_MSY are those of that "
                "cap. Status against them, and rules that fish at F_MSY, depend on where the cap is set."
            )
    return replace(fit, warnings=tuple(warnings), notes=tuple(notes))

"""The top of an equilibrium yield curve, found for many parameter draws at once."""

from collections.abc import Callable

import numpy as np

from mse.arrays import Array, Integers


def best_level(equilibrium_yield: Callable[[Array, Integers], Array], highest: float, draws: int) -> Array:
    """(draw,) the fishing level up to `highest` that maximises `equilibrium_yield(level, draw)`.

    A grid finds the highest hill, for a curve may have several or end in a cliff, and SciPy then climbs it.
    """
    from scipy.optimize.elementwise import find_minimum

    grid = np.concatenate([[0.0], np.geomspace(highest * 1e-4, highest, 48)])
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

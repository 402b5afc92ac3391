"""The equilibrium in which a stock starts, if its first numbers are not given."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mse.support.arrays import Array
from mse.support.errors import InputError, require_known, require_number
from operating_models.age_structured.equilibrium import (
    Equilibrium,
    SteadyFishing,
    fishing_mortality,
    sustained,
    unfished_per_recruit,
)
from operating_models.age_structured.model import AgeStructured

InitialF = float | Mapping[str, float]


def _target(model: AgeStructured, initial_f: InitialF) -> tuple[int | None, float]:
    if not isinstance(initial_f, Mapping):
        require_number("initial_f", initial_f, 0)
        return None, initial_f
    if len(initial_f) != 1:
        raise InputError("initial_f can name only one stock: one multiplier scales the whole fishing_pattern.")
    ((name, f),) = initial_f.items()
    require_known("stock", [str(name)], model.layout.stocks)
    require_number("initial_f", f, 0)
    return model.layout.stocks.index(str(name)), f


def _level_for(steady: SteadyFishing, f: float) -> Array:
    from scipy.optimize.elementwise import find_root

    model, stock = steady.model, steady.stock
    state = steady.equilibrium if stock is None else steady.per_recruit  # only the total's F depends on recruitment

    def excess(level: Array, draw: Array) -> Array:
        return fishing_mortality(model, state(level, draw.astype(np.int64)), stock) - f

    draw, top = np.arange(float(model.draws)), np.full(model.draws, steady.highest_level)
    if (most := excess(top, draw).min() + f) < f:
        raise InputError(f"initial_f is {f:g}, but under the cap on F this fishing_pattern gives at most {most:.3g}.")
    return np.asarray(find_root(excess, (0 * top, top), args=(draw,)).x)


def first_equilibrium(model: AgeStructured, initial_f: InitialF | None) -> Equilibrium:
    """With the first year's biology, and the present's pattern of fishing scaled to `initial_f`, or else as it is."""
    model = replace(model, at_age=model.past.at_age[0], recruitment=model.past_curves[0], msy_split="effort")
    draw = np.arange(model.draws)
    stock, f = (None, None) if initial_f is None else _target(model, initial_f)
    if f == 0 or (f is None and not np.any(model.present.fishing_mortality)):
        state = sustained(unfished_per_recruit(model, model.at_age), model.curves, draw)
    else:
        steady = SteadyFishing(model, stock)
        level = steady.present_level if f is None else _level_for(steady, f)
        state = steady.equilibrium(level, draw)
    for gone in np.flatnonzero((state.stock_biomass <= 0).any(axis=0)):
        cause = (
            "at this fishing. Lower initial_f or fishing_pattern" if state.f.any() else "even unfished. Check its curve"
        )
        raise InputError(f"Stock {model.layout.stocks[gone]!r} has no equilibrium to start in: it dies out {cause}.")
    return state

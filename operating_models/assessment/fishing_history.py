"""Taking a specified stock from its equilibrium through a given history of fishing mortality."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from mse.support.arrays import Array
from mse.support.errors import InputError
from operating_models.age_structured.model import AgeStructured
from operating_models.age_structured.parts import Present

Unit = Literal["F", "F_MSY"]


def checked_history(given: Any) -> Array:
    """As (history, year)."""
    try:
        f = np.array(given, dtype=float)
    except (TypeError, ValueError):
        f = np.empty(0)
    if f.ndim not in (1, 2) or not f.size:
        raise InputError(f"past_f needs an F for each past year, or an array of (history, year); got {given!r:.80}.")
    if not np.all((f >= 0) & (f < np.inf)):
        raise InputError("Each value of past_f must be a finite number, zero or more.")
    return np.atleast_2d(f)


def lived_through(model: AgeStructured, past_f: Array, unit: Unit) -> AgeStructured:
    """`model` from the start of its past, with a draw for each history. The fleets' F keep their ratios at MSY."""
    from operating_models.age_structured.history import replay

    def packed(by_draw: Array) -> Array:
        return by_draw if len(past_f) > 1 else by_draw[0]

    f = past_f * model.optimum.reference.F_MSY if unit == "F_MSY" else past_f
    fleet_f = f[:, :, None] * model.optimum.f_pattern
    past = replace(model.past, fishing_mortality=packed(fleet_f))
    model = replace(model, past=past, draws=len(f))
    lived = replay(model, "fishing_mortality", np.arange(len(f)))
    for history, year in np.argwhere(lived["fishing_mortality"] < f * (1 - 1e-9))[:1]:
        raise InputError(
            f"past_f asks for an F of {f[history, year]:.3g} in {model.data.years[year]}, and the cap on F allows "
            f"{lived['fishing_mortality'][history, year]:.3g}. Is past_f_unit={unit!r} right?"
        )
    spawners = np.hstack([np.tile(past.spawners, (len(f), 1)), lived["biomass"]])[:, f.shape[1] :]
    catch, index = (np.median(lived[name], axis=0) for name in ("catch", "index"))
    return replace(
        model,
        data=replace(model.data, catch=catch, index=np.where(index > 0, index, np.nan)),
        past=replace(past, biomass=np.median(lived["biomass"], axis=0)),
        present=Present(packed(lived["numbers"]), packed(spawners), packed(fleet_f[:, -1])),
        simulated_past=True,
    )

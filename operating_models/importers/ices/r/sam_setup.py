"""The configuration and the observation errors of a SAM fit."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mse.support.arrays import Array, Integers
from operating_models.importers.ices.r.objects import RValue
from operating_models.importers.ices.source import StateSpace


def state_space_of(fit: RValue, types: Integers, surveys: Mapping[str, int]) -> StateSpace:
    """`types` are those of SAM's fleets, and `surveys` the fleet of each that was read."""
    settings: dict[str, Any] = {
        name: part.array if part.vector.size and not part.slot("levels") else part.texts
        for name, part in fit["conf"].parts
    }
    catches, lost = np.flatnonzero(types == 0).tolist() or [0], []
    if weighted := np.isfinite(fit["data"]["weight"].vector).any():
        lost.append("the weights of single observations: they are equal")
    if others := [str(row + 1) for row in range(len(types)) if row not in (*catches, *surveys.values())]:
        lost.append(f"SAM's fleets {', '.join(others)}, which are of other kinds")
    rows: dict[str | None, int] = {None: catches[0]}
    rows.update(surveys.items())
    sds = None if weighted else _observation_sd(fit, len(types))
    if sds is not None and len(catches) > 1:
        sds[catches] = np.nan  # none is that of their sum
    return StateSpace(settings, rows, sds, tuple(lost))


def _observation_sd(fit: RValue, fleets: int) -> Array | None:
    """None unless each is a plain sd."""
    keys, logs = np.atleast_2d(fit["conf"]["keyVarObs"].array), fit["pl"]["logSdLogObs"].vector
    linked = (fit["conf"]["predVarObsLink"].vector >= 0).any()
    if linked or keys.ndim != 2 or len(keys) != fleets or (keys >= len(logs)).any() or not (logs < 2).all():
        return None
    return np.append(np.exp(logs), np.nan)[np.nan_to_num(keys, nan=-1).clip(-1).astype(np.int64)]

"""What a built-in OM can say of its past: its status against MSY, and how it follows its data."""

from dataclasses import dataclass

import numpy as np

from mse.support.arrays import Array, Integers
from mse.vocabulary.stock import ReferencePoints

Status = dict[str, Array]  # (year,) by the name of the trajectory that goes on from it


@dataclass(frozen=True, eq=False)
class FittedSeries:
    """Observed and predicted values by year. `kind` is "index", "mean length" or "mean age"."""

    name: str
    kind: str
    years: Integers
    observed: Array
    predicted: Array


def median_status(depletion: Array, fishing_mortality: Array, reference: ReferencePoints) -> Status:
    """From (draw, year) arrays, each draw against its own reference points, as in projection."""
    B0, B_MSY, F_MSY = (np.reshape(each, (-1, 1)) for each in (reference.B0, reference.B_MSY, reference.F_MSY))
    with np.errstate(divide="ignore", invalid="ignore"):
        by_draw = {
            "fishing_mortality": np.atleast_2d(fishing_mortality),
            "b_over_bmsy": depletion / (B_MSY / B0),
            "f_over_fmsy": fishing_mortality / F_MSY,
        }
    return {name: np.median(values, axis=0) for name, values in by_draw.items()}

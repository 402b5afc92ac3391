"""How the errors of an OM's indices go on from its past."""

from dataclasses import dataclass

import numpy as np

from mse.support.arrays import Array
from mse.support.errors import InputError, require_known
from mse.vocabulary.data import FisheryData


@dataclass(frozen=True, eq=False)
class IndexErrors:
    """Each index's log error is an AR(1) series, tied to the residual of its last real value.

    autocorrelation: (series,) from one year to the next.
    last_residual: (series,) or (draw, series) ln(observed / expected) in the last year with a value; NaN if unknown.
    ended: indices that have no value in any projected year.
    """

    autocorrelation: Array
    last_residual: Array
    ended: tuple[str, ...] = ()

    def check(self, data: FisheryData, draws: int) -> None:
        require_known("index", self.ended, data.series)
        series = len(data.series)
        if np.shape(self.autocorrelation) != (series,) or not np.all(np.abs(self.autocorrelation) < 1):
            raise InputError(f"Each of {data.series} needs an autocorrelation between -1 and 1.")
        if np.shape(self.last_residual) not in ((series,), (draws, series)) or np.isinf(self.last_residual).any():
            raise InputError(f"Each of {data.series} needs a last residual, or NaN.")

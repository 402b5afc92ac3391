"""The fixed effects, in SAM's order, and the working scale on which they are optimised.

On SAM's scale the likelihood flattens as an sd nears 0 or a correlation 1, so an optimiser never arrives, and one that
starts there never leaves. The working scale is like SAM's in the usual range, but is linear in the variance or the
correlation near those edges, which are then plain bounds.
"""

import numpy as np

from mse.fitting.state_space.configuration import Configuration
from mse.support.arrays import Array

LEAST_SD, MOST_SD, MOST_CORRELATION = 0.002, 10.0, 0.9995
_SD_BEND, _CORRELATION_BEND = 0.05, 0.97


class Parameters:
    """Arrays of values are (parameter, ...). Natural values are ln q, sds, correlations and ln scales."""

    def __init__(self, configuration: Configuration) -> None:
        c = configuration
        states = int(c.f_states.max()) + 1
        keys = {
            "logFpar": c.catchability,
            "logSdLogFsta": c.f_sd,
            "logSdLogN": c.n_sd,
            "logSdLogObs": c.observation_sd,
            "transfIRARdist": c.observation_correlation,
            "itrans_rho": np.arange(int(c.f_correlation > 0 and states > 1)),
            "logScale": c.scales,
        }
        self.names: tuple[str, ...] = ()
        self.of: dict[str, slice] = {}
        for kind, key in keys.items():
            first = len(self.names)
            self.names += tuple(f"{kind}_{number}" for number in range(key.max(initial=-1) + 1))
            self.of[kind] = slice(first, len(self.names))
        self.count = len(self.names)
        self.sds = slice(self.of["logSdLogFsta"].start, self.of["logSdLogObs"].stop)
        self.correlations = slice(self.sds.stop, self.of["itrans_rho"].stop)
        lowest = self.filled(-np.inf, LEAST_SD, 1e-3)
        lowest[self.of["itrans_rho"]] = -0.99 / (max(states - 1, 1) if c.f_correlation == 1 else 1)
        self.lower, self.upper = self.working(lowest), self.working(self.filled(np.inf, MOST_SD, MOST_CORRELATION))

    def filled(self, log: float, sd: float, correlation: float) -> Array:
        values = np.full(self.count, log)
        values[self.sds], values[self.correlations] = sd, correlation
        return values

    def working(self, natural: Array) -> Array:
        working = natural.copy()
        working[self.sds] = np.log(natural[self.sds] ** 2 + _SD_BEND**2) / 2
        working[self.correlations] = np.arctanh(_CORRELATION_BEND * natural[self.correlations])
        return working

    def natural(self, working: Array) -> Array:
        natural = working.copy()
        natural[self.sds] = np.sqrt(np.exp(2 * natural[self.sds]) - _SD_BEND**2)
        natural[self.correlations] = np.tanh(natural[self.correlations]) / _CORRELATION_BEND
        return natural

    def slopes(self, natural: Array) -> Array:
        """Of the natural values in the working ones."""
        slopes = np.ones_like(natural)
        slopes[self.sds] = natural[self.sds] + _SD_BEND**2 / natural[self.sds]
        slopes[self.correlations] = 1 / _CORRELATION_BEND - _CORRELATION_BEND * natural[self.correlations] ** 2
        return slopes

    def as_in_sam(self, working: Array) -> tuple[Array, Array]:
        """The values on SAM's scale, and their slopes in the working ones."""
        natural = self.natural(working)
        values, slopes = natural.copy(), self.slopes(natural)
        ages, steps = self.of["transfIRARdist"], self.of["itrans_rho"]
        values[self.sds] = np.log(natural[self.sds])
        slopes[self.sds] /= natural[self.sds]
        values[ages] = np.log(-np.log2(natural[ages]))
        slopes[ages] /= natural[ages] * np.log(natural[ages])
        values[steps] = np.arctanh(natural[steps])
        slopes[steps] /= 1 - natural[steps] ** 2
        return values, slopes

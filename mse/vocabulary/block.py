"""A block of replicates and its random numbers."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from mse.support.arrays import Array, Integers
from mse.vocabulary.monitoring import Monitoring
from mse.vocabulary.stock import Stock
from mse.vocabulary.streams import STREAM_SIZE, standard_normal
from mse.vocabulary.stress import Stressed

BLOCK_SIZE = 8 * STREAM_SIZE  # enough to hide Python's cost per year, and few enough to keep a block small


def draw_position(replicates: Integers) -> Array:
    """Where in [0, 1) of an OM's ordered parameter draws each replicate falls.

    Steps of the golden ratio cover the draws evenly for any number of replicates: few replicates thin the
    chains, and many reuse each draw about equally often.
    """
    return replicates.astype(np.float64) * ((math.sqrt(5) - 1) / 2) % 1


class HasStock(Protocol):
    @property
    def stock(self) -> Stock: ...


@dataclass(frozen=True, eq=False)
class Block:
    """`size` replicates of one OM over the projected `years`.

    No number of a named stream depends on what else was drawn, on the OM's label, or on how many replicates the
    run has. Draws have replicates last.
    """

    stress: Stressed[HasStock]
    years: range
    size: int
    seed: int = 1
    number: int = 0
    noise: bool = True
    skipped: int = 0  # replicates passed over at the start of the block
    monitoring: Monitoring = field(default_factory=Monitoring)

    @classmethod
    def single(cls, model: HasStock) -> "Block":
        """One replicate without noise, which takes the first draw."""
        first = int(model.stock.data.years[-1]) + 1
        return cls(Stressed(model), range(first, first + 1), size=1, noise=False)

    @cached_property
    def replicates(self) -> Integers:
        """The replicates' numbers within the run."""
        return self.number * BLOCK_SIZE + self.skipped + np.arange(self.size)

    @cached_property
    def draw(self) -> Integers:
        """(replicate,) which of the OM's `Stock.draws` parameter sets each replicate takes."""
        return (draw_position(self.replicates) * self.stress.model.stock.draws).astype(np.int64)

    def per_replicate(self, values: Any) -> Array:
        """A number, or one value per draw, as (replicate,)."""
        values = np.asarray(values, dtype=float)
        return values[self.draw] if values.size > 1 else np.full(self.size, values.item())

    def normal(self, stream: str, rows: int | None = None) -> Array:
        """Standard normal numbers (row, replicate), by default a row a year. Zero when noise is off."""
        rows = len(self.years) if rows is None else rows
        if not self.noise:
            return np.zeros((rows, self.size))
        first = int(self.replicates[0])
        return standard_normal(self.seed, stream, rows, range(first, first + self.size))

    def autocorrelated(self, stream: str, autocorrelation: float | Array, last: Array | None = None) -> Array:
        """A standard normal AR(1) series (year, replicate), going on from `last` or else stationary."""
        series = self.normal(stream)
        if np.any(autocorrelation):
            for year in range(len(series)):
                previous = series[year - 1] if year else last
                if previous is not None:
                    series[year] = autocorrelation * previous + np.sqrt(1 - autocorrelation**2) * series[year]
        return series

    def lognormal(
        self, stream: str, sd: float | Array, autocorrelation: float | Array = 0.0, last: Array | None = None
    ) -> Array:
        """Multipliers exp(sd e - sd^2 / 2) with mean 1, (year, replicate). Exactly 1 when noise is off."""
        if not self.noise or not np.any(sd):
            return np.ones((len(self.years), self.size))
        return np.exp(sd * self.autocorrelated(stream, autocorrelation, last) - sd**2 / 2)

    @cached_property
    def productivity(self) -> Array:
        """(year,) multipliers of recruitment from failures and regime shifts, which the OM must apply."""
        multiplier = np.ones(len(self.years))
        for year, value in sorted(self.stress.regime_shift.items()):
            multiplier[self.years.index(year) :] = value
        for year, value in self.stress.recruitment_failure.items():
            multiplier[self.years.index(year)] *= value
        return multiplier

    @cached_property
    def index_error(self) -> Array:
        """(year, series, replicate) multipliers exp(sd e), with median 1, that the engine puts on the indices.

        An OM whose catches share the error of a catch rate reads them here.
        """
        stock, stress = self.stress.model.stock, self.stress
        error, own = np.empty((len(self.years), len(stock.data.series), self.size)), stock.index_errors
        for i, name in enumerate(stock.data.series):
            rho = stress.index_autocorrelation if stress.series is None or name in stress.series else 0.0
            rho = rho or (float(own.autocorrelation[i]) if own else 0.0)
            sd = self.index_sd(i)
            np.exp(sd * self.autocorrelated(f"index/{name}", rho, self._last_index_error(i, rho, sd)), out=error[:, i])
            if own and name in own.ended:
                error[:, i] = np.nan
        return error

    def index_sd(self, series: int) -> Array:
        """(replicate,) that of the log error: the OM's own, unless the study states another."""
        stock = self.stress.model.stock
        stated = getattr(self.monitoring.get("index", stock.data.series[series]), "sd", None)
        return self.per_replicate(stock.index_sd[..., series] if stated is None else stated)

    def _last_index_error(self, series: int, rho: float, sd: Array) -> Array | None:
        """(replicate,) e in the last year of data, if the OM knows an earlier one.

        k years after a known e, the series has mean rho^k e and variance 1 - rho^2k.
        """
        stock = self.stress.model.stock
        seen = np.flatnonzero(~np.isnan(stock.data.index[:, series]))
        if not (stock.index_errors and rho and self.noise and len(seen) and sd.all()):
            return None
        known = self.per_replicate(np.asarray(stock.index_errors.last_residual)[..., series]) / sd
        kept = np.where(np.isnan(known), 0.0, rho ** int(len(stock.data.years) - 1 - seen[-1]))
        since = self.normal(f"last index/{stock.data.series[series]}", 1)[0]
        return kept * np.nan_to_num(known) + np.sqrt(1 - kept**2) * since

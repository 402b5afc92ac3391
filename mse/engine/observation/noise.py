"""The observation errors of a block, in any past or projected year. Every procedure meets the same."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np

from mse.support.arrays import Array
from mse.support.errors import InputError
from mse.vocabulary.block import Block
from mse.vocabulary.sources import IndexSeries, MeanLength


class Noise:
    """A stream is drawn when it is first needed. The past has streams of its own."""

    def __init__(self, block: Block) -> None:
        self._block, stock = block, block.stress.model.stock
        self._past = replace(block, years=range(int(stock.data.years[0]), block.years[0]))
        self._drawn: dict[str, Array] = {}

    def error(self, stream: str, year: int, sd: float | Array | None, autocorrelation: float = 0.0) -> Array:
        """(replicate,) multipliers exp(sd e). Past errors are independent from year to year."""
        if sd is None or not np.any(sd):
            return np.ones(self._block.size)
        block = self._block
        if year < block.years[0]:
            block, stream, autocorrelation = self._past, f"past {stream}", 0.0
        if stream not in self._drawn:
            self._drawn[stream] = block.autocorrelated(stream, autocorrelation)
        return np.exp(sd * self._drawn[stream][year - block.years[0]])

    def supplied(self, source: IndexSeries | MeanLength, year: int) -> Array:
        """(replicate,) multipliers from the source's own deviations; NaN if it has none for the year."""
        replicates, values = self._block.replicates, (source.deviations or {}).get(year)
        if values is None:
            return np.full(len(replicates), np.nan)
        require_enough(source, int(replicates[-1]) + 1)
        return np.exp(values[replicates])

    def is_stressed(self, name: str) -> bool:
        """Whether the OM's stresses on observation apply to this index or survey."""
        return self._block.stress.series is None or name in self._block.stress.series

    def disturbance(self, name: str) -> Array | None:
        """(projected year, replicate or 1) an index's or survey's creep in catchability, NaN where it is missed."""
        block, stress = self._block, self._block.stress
        if not self.is_stressed(name) or not (
            stress.catchability_creep or stress.missed_surveys or stress.missed_years
        ):
            return None
        creep = (1 + stress.catchability_creep) ** np.arange(1.0, len(block.years) + 1)[:, None]
        creep[[block.years.index(year) for year in stress.missed_years]] = np.nan
        if stress.missed_surveys == 1:
            return creep * np.nan
        if stress.missed_surveys and block.noise:
            return np.where(block.normal(f"missed/{name}") < NormalDist().inv_cdf(stress.missed_surveys), np.nan, creep)
        return creep


def require_enough(source: IndexSeries | MeanLength, replicates: int) -> None:
    supplied = min(map(len, source.deviations.values())) if source.deviations else replicates
    if supplied < replicates:
        raise InputError(
            f"The deviations of {source} are for {supplied:,} replicates, and the run needs at least "
            f"{replicates:,}. Supply more, or run fewer."
        )


def hyperstable(expected: Array, first: Array, power: float) -> Array:
    """I1 (E / I1)^power, where I1 is the `first` projected value."""
    return expected**power * np.maximum(first, 1e-100) ** (1 - power)

"""Collecting the data of one procedure's run, year by year."""

from collections.abc import Sequence
from typing import Any

from mse.engine.observation.sampling import Archive, Sampling
from mse.engine.study import Study
from mse.support.arrays import Array
from mse.vocabulary.model import Fishing, Truth
from mse.vocabulary.record import Record, Terms
from mse.vocabulary.sample_book import SampleBook


class Watch:
    """Keeps the `record` that the rule reads. `in_year` is whether any survey has no lag."""

    def __init__(self, archive: Archive, study: Study) -> None:
        self._model, self._observer, block = archive.model, archive.observer, archive.block
        stock, monitoring, first = self._observer.stock, block.monitoring, block.years[0]
        self.sampling = Sampling(archive)
        self.record = Record(
            stock.counted,
            block.size,
            len(block.years),
            monitoring,
            SampleBook(stock.counted, monitoring, self.sampling),
            simulated_past=stock.simulated_past,
            interval=study.interval,
            terms=Terms(first - 1, first + len(study.agreed_tacs), stock.tac_on, real=False),
        )
        for catch, index in archive.observed:
            self.record.release(catch, index)
        self.in_year = monitoring.shortest_lag == 0
        self._early_series = [i for i, name in enumerate(stock.data.series) if monitoring.lag_of("index", name) == 0]
        self._early_index: Array | None = None

    def survey_early(self, state: Any, fishing: Fishing, earlier: Sequence[Truth]) -> None:
        """Make the surveys with no lag, in a trial of the year in which `fishing` goes on under the last advice."""
        self.sampling.try_year(fishing)
        if self._early_series:
            truth = self._model.step(state, self._observer.block.years[len(earlier)], fishing)[1]
            self._early_index = self._observer.observe(len(earlier), truth, earlier)[1]
            self.record.release_early(self._early_index)

    def observe(self, truth: Truth, earlier: Sequence[Truth]) -> Array:
        """Record the year's catches and indices, and give the indices. A survey that was made early stands."""
        catch, index = self._observer.observe(len(earlier), truth, earlier)
        if self._early_index is not None:
            index[self._early_series], self._early_index = self._early_index[self._early_series], None
        self.record.release(catch, index)
        return index

"""One block's share of the results, laid out as the file has it."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.engine.results.layout import TRAJECTORY, Layout
from mse.statistics.statistic import Statistic
from mse.support.arrays import Array
from mse.support.errors import InputError
from mse.vocabulary.data import FisheryData
from mse.vocabulary.flags import FLAGS, PROCEDURE_RAISED
from mse.vocabulary.trajectories import Trajectories


class Sheets:
    """`arrays` are the layout's variables without their `om` axis, for `size` replicates and the given `procedures`.

    `counts` is (years or replicates, every procedure, flag). Methods take a procedure's place among those given.
    """

    def __init__(self, layout: Layout, years: range, size: int, procedures: range) -> None:
        self._layout, self._procedures, self._shape = layout, procedures, (size, len(years))
        self.arrays: dict[str, NDArray[Any]] = {
            name: np.full(layout.shape(each.dimensions[1:], size, len(procedures)), each.blank, each.dtype)
            for name, each in layout.variables.items()
        }
        self.counts = np.zeros((2, len(layout.coordinates["procedure"]), len(FLAGS)), dtype=np.int64)
        # Views of the OM's own years, within those of the whole study.
        first = layout.coordinates["year"].index(years[0])
        span = {"year": slice(first, first + len(years))}
        self._own = {
            name: self.arrays[name][tuple(span.get(dimension, slice(None)) for dimension in each.dimensions[1:])]
            for name, each in layout.variables.items()
        }

    def fill(self, i: int, run: Trajectories, statistics: Sequence[Statistic], data: FisheryData) -> None:
        for name, where, values in chain(self._statistics(run, statistics), self._trajectories(run, data)):
            with np.errstate(over="ignore"):
                self._own[name][i][where] = values
        self._count(i, run.flags)

    def mark_raised(self, i: int) -> None:
        flags = np.full(self._shape, PROCEDURE_RAISED, np.int8)
        if "flags" in self._own:
            self._own["flags"][i] = flags
        self._count(i, flags)

    def fill_unfished(self, dynamic_B0: Callable[[], Array]) -> None:
        if "dynamic_B0" in self._own:
            self._own["dynamic_B0"][:] = dynamic_B0().T

    def _count(self, i: int, flags: Any) -> None:
        if flags.any():
            for k, (bit, _) in enumerate(FLAGS.values()):
                marked = flags & bit
                self.counts[:, self._procedures[i], k] = np.count_nonzero(marked), np.count_nonzero(marked.any(axis=1))

    def _statistics(
        self, run: Trajectories, statistics: Sequence[Statistic]
    ) -> Iterator[tuple[str, Any, NDArray[Any]]]:
        """Which variable, where in it, and the values."""
        coordinates = self._layout.coordinates
        for statistic in statistics:
            try:
                values = statistic.evaluate(run)
            except InputError:
                raise
            except Exception as error:
                raise InputError(f"Statistic {statistic.name!r} failed: {error}") from error
            if statistic.yearly:
                first, last = np.subtract(statistic.years or run.years[[0, -1]], run.years[0])
                yield "events", np.s_[:, first : last + 1, coordinates["event"].index(statistic.name)], values != 0
            else:
                yield "performance", np.s_[:, coordinates["statistic"].index(statistic.name)], values

    def _trajectories(self, run: Trajectories, data: FisheryData) -> Iterator[tuple[str, Any, NDArray[Any]]]:
        coordinates = self._layout.coordinates
        if "index" not in self._own:
            return
        for name in data.series:
            yield "index", np.s_[..., coordinates["series"].index(name)], run.index(name)
        for name in data.fleets:
            yield "fleet_catch", np.s_[..., coordinates["fleet"].index(name)], run.catch_of(name)
        for name, variable in self._layout.variables.items():
            if variable.dimensions == TRAJECTORY and hasattr(run, name):
                yield name, np.s_[:], getattr(run, name)

"""One block's share of the results, laid out as the file has it."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.engine.results.layout import TRAJECTORY, Layout
from mse.engine.simulation.unfished import DynamicB0
from mse.statistics.statistic import Statistic
from mse.support.errors import InputError
from mse.vocabulary.flags import FLAGS, PROCEDURE_RAISED
from mse.vocabulary.stock import Stock
from mse.vocabulary.trajectories import BY_PART, Trajectories


class Sheets:
    """`arrays` are the layout's variables without their `om` axis, for `size` replicates and the given `procedures`.

    `counts` is (years or replicates, every procedure, flag). `true_or_false` are the statistics that gave booleans.
    Methods take a procedure's place among those given.
    """

    def __init__(self, layout: Layout, stock: Stock, years: range, size: int, procedures: range) -> None:
        self._layout, self._procedures, self._shape = layout, procedures, (size, len(years))
        self._data = stock.data
        # Where the OM's own stocks and quotas are, among those of the whole study.
        self._parts = {
            (kind, name): layout.coordinates[kind].index(name) for kind in BY_PART for name in stock.names_of(kind)
        }
        self.arrays: dict[str, NDArray[Any]] = {
            name: np.full(layout.shape(each.dimensions[1:], size, len(procedures)), each.blank, each.dtype)
            for name, each in layout.variables.items()
        }
        self.counts = np.zeros((2, len(layout.coordinates["procedure"]), len(FLAGS)), dtype=np.int64)
        self.true_or_false: set[str] = set()
        # Views of the OM's own years, within those of the whole study.
        first = layout.coordinates["year"].index(years[0])
        span = {"year": slice(first, first + len(years))}
        self._own = {
            name: self.arrays[name][tuple(span.get(dimension, slice(None)) for dimension in each.dimensions[1:])]
            for name, each in layout.variables.items()
        }

    def fill(self, i: int, run: Trajectories, statistics: Sequence[Statistic]) -> None:
        for name, where, values in chain(self._statistics(run, statistics), self._trajectories(run)):
            with np.errstate(over="ignore"):
                self._own[name][i][where] = values
        self._count(i, run.flags)

    def mark_raised(self, i: int) -> None:
        flags = np.full(self._shape, PROCEDURE_RAISED, np.int8)
        if "flags" in self._own:
            self._own["flags"][i] = flags
        self._count(i, flags)

    def fill_unfished(self, dynamic_B0: Callable[[], DynamicB0]) -> None:
        if "dynamic_B0" in self._own:
            self._own["dynamic_B0"][:] = dynamic_B0().total.T
            if columns := [column for (kind, _), column in self._parts.items() if kind == "stock"]:
                self._own["stock_dynamic_B0"][..., columns] = dynamic_B0().stocks.transpose(2, 0, 1)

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
            if statistic.part and statistic.part not in self._parts:
                continue
            try:
                values = statistic.evaluate(run)
            except InputError:
                raise
            except Exception as error:
                raise InputError(f"Statistic {statistic.name!r} failed: {error}") from error
            if values.dtype == bool:
                self.true_or_false.add(statistic.name)
            if statistic.yearly:
                first, last = np.subtract(statistic.years or run.years[[0, -1]], run.years[0])
                yield "events", np.s_[:, first : last + 1, coordinates["event"].index(statistic.name)], values != 0
            else:
                yield "performance", np.s_[:, coordinates["statistic"].index(statistic.name)], values

    def _trajectories(self, run: Trajectories) -> Iterator[tuple[str, Any, NDArray[Any]]]:
        coordinates, data = self._layout.coordinates, self._data
        if "index" not in self._own:
            return
        for name in data.series:
            yield "index", np.s_[..., coordinates["series"].index(name)], run.index(name)
        for name in data.fleets:
            yield "fleet_catch", np.s_[..., coordinates["fleet"].index(name)], run.catch_of(name)
        for name, variable in self._layout.variables.items():
            if variable.dimensions == TRAJECTORY and hasattr(run, name):
                yield name, np.s_[:], getattr(run, name)
        for (kind, label), column in self._parts.items():
            part = run.of_stock(label) if kind == "stock" else run.of_quota(label)
            for name in BY_PART[kind]:
                yield f"{kind}_{name}", np.s_[..., column], getattr(part, name)

"""The unit of work: one block of one OM under every procedure."""

import json
import traceback
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.errors import InputError
from mse.results.layout import Layout
from mse.simulation.block import BLOCK_SIZE
from mse.simulation.flags import FLAGS, PROCEDURE_RAISED
from mse.simulation.loop import Loop, RuleRaised
from mse.statistics.trajectories import Trajectories
from mse.study import Study

Arrays = dict[str, NDArray[Any]]
Task = tuple[int, int]  # the OM's position, and the block's number


@dataclass(frozen=True, eq=False)
class Work:
    """A fitted study and what to keep of it."""

    study: Study
    layout: Layout

    def tasks(self) -> list[Task]:
        blocks = range(-(-self.study.replicates // BLOCK_SIZE))
        return [(om, number) for om in range(len(self.layout.coordinates["om"])) for number in blocks]

    def size(self, task: Task) -> int:
        return min(BLOCK_SIZE, self.study.replicates - task[1] * BLOCK_SIZE)

    def only(self, om: int) -> "Work":
        """The work without the other OMs, to keep small what is sent to a worker."""
        label = self.layout.coordinates["om"][om]
        models = {label: self.study.operating_models[label]}
        study = replace(self.study, operating_models=models, weights=None, robustness=(), objectives=())
        return replace(self, study=study)

    def run(self, task: Task) -> Arrays:
        """The layout's variables without their `om` axis, the counts of flags, and `notes` as JSON."""
        om, size = self.layout.coordinates["om"][task[0]], self.size(task)
        loop = Loop(self.study, om, task[1], size)
        arrays: Arrays = {
            name: np.full(self.layout.shape(each.dimensions[1:], size), each.blank, each.dtype)
            for name, each in self.layout.variables.items()
        }
        # The OM's own years, within those of the whole study.
        first = self.layout.coordinates["year"].index(loop.block.years[0])
        own = {
            name: arrays[name][
                (np.s_[:],) * (each.dimensions.index("year") - 1) + (np.s_[first : first + self.study.years],)
            ]
            if "year" in each.dimensions
            else arrays[name]
            for name, each in self.layout.variables.items()
        }
        counts = np.zeros((2, len(self.study.procedures), len(FLAGS)), dtype=np.int64)
        notes: dict[str, Any] = {"failures": {}, "controls": {}}
        for i, (label, procedure) in enumerate(self.study.procedures.items()):
            try:
                run, controls = loop.run(procedure)
            except RuleRaised as raised:
                if (
                    isinstance(raised.__cause__, InputError)
                    and raised.year == self.study.advice_years(loop.stock.data)[0]
                ):
                    raise InputError(f"Procedure {label!r}: {raised.__cause__}") from raised.__cause__
                text = "".join(traceback.format_exception(raised.__cause__))
                notes["failures"][label] = f"in OM {om!r}, advising on {raised.year}:\n{text}"
                flags: Any = np.full((size, self.study.years), PROCEDURE_RAISED, np.int8)
            else:
                notes["controls"][label], flags = sorted(controls), run.flags
                _require_possible(om, run)
                for name, where, values in self._outputs(loop, run):
                    with np.errstate(over="ignore"):
                        own[name][i][where] = values
            if "flags" in arrays:
                own["flags"][i] = flags
            if flags.any():
                for k, (bit, _) in enumerate(FLAGS.values()):
                    marked = flags & bit
                    counts[:, i, k] = np.count_nonzero(marked), np.count_nonzero(marked.any(axis=1))
        if "dynamic_B0" in arrays:
            own["dynamic_B0"][:] = loop.dynamic_B0.T
        return {**arrays, "counts": counts, "notes": np.array(json.dumps(notes))}

    def _outputs(self, loop: Loop, run: Trajectories) -> Iterator[tuple[str, Any, NDArray[Any]]]:
        """Which variable, where in it, and the values."""
        coordinates, data = self.layout.coordinates, loop.stock.data
        for statistic in self.study.statistics:
            try:
                values = statistic.evaluate(run)
            except InputError:
                raise
            except Exception as error:
                raise InputError(f"Statistic {statistic.name!r} failed: {error}") from error
            if statistic.yearly:
                first, last = np.subtract(statistic.years or run.years[[0, -1]], run.years[0])
                yield ("events", np.s_[:, first : last + 1, coordinates["event"].index(statistic.name)], values != 0)
            else:
                yield "performance", np.s_[:, coordinates["statistic"].index(statistic.name)], values
        if "index" not in self.layout.variables:
            return
        for name in data.series:
            yield "index", np.s_[..., coordinates["series"].index(name)], run.index(name)
        for name in data.fleets:
            yield "fleet_catch", np.s_[..., coordinates["fleet"].index(name)], run.catch_of(name)
        for name, variable in self.layout.variables.items():
            if variable.dimensions[1:] == ("procedure", "replicate", "year") and hasattr(run, name):
                yield name, np.s_[:], getattr(run, name)


def _require_possible(om: str, run: Trajectories) -> None:
    for name in ("depletion", "catch"):
        values = getattr(run, name)
        if not (values.min() >= 0 and values.max() < np.inf):
            replicate, t = np.argwhere(~((values >= 0) & (values < np.inf)))[0]
            raise InputError(f"OM {om!r} gave a {name} of {values[replicate, t]} in {run.years[t]}.")


class Tally:
    """Adds up the blocks' flags, controls and failures, in whatever order they come."""

    def __init__(self, layout: Layout) -> None:
        self._procedures = layout.coordinates["procedure"]
        self._counts = np.zeros((len(layout.coordinates["om"]), 2, len(self._procedures), len(FLAGS)), np.int64)
        self._notes: dict[Task, Any] = {}

    def add(self, task: Task, arrays: Any) -> None:
        self._counts[task[0]] += arrays["counts"]
        self._notes[task] = json.loads(str(arrays["notes"]))

    def totals(self) -> dict[str, Any]:
        failures: dict[str, str] = {}
        controls: dict[str, set[str]] = {label: set() for label in self._procedures}
        for _, notes in sorted(self._notes.items()):
            failures = notes["failures"] | failures
            for label, used in notes["controls"].items():
                controls[label].update(used)
        return {
            "flagged_years": self._counts[:, 0],
            "flagged_replicates": self._counts[:, 1],
            "control": [" or ".join(sorted(used)) or "tac" for used in controls.values()],
            "failures": failures,
        }

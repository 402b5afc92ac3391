"""The unit of work: one block of one OM, under as many procedures as fit in memory."""

import json
import traceback
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.batch.crashes import Announce, ignore
from mse.errors import InputError
from mse.results.layout import Layout
from mse.simulation.audit import Audit
from mse.simulation.conduct import Conduct
from mse.simulation.flags import FLAGS, PROCEDURE_RAISED
from mse.simulation.loop import Loop, RuleRaised
from mse.statistics.trajectories import Trajectories
from mse.study import Study
from mse.watching import Reading, files_read

Arrays = dict[str, NDArray[Any]]
Task = tuple[int, int]  # the OM's position, and the number of the layout's part


@dataclass(frozen=True, eq=False)
class Work:
    """A fitted study and what to keep of it. Its procedures read `files` in rehearsal, and may never do so again."""

    study: Study
    layout: Layout
    files: Sequence[Reading] = ()
    announce: Announce = ignore

    def tasks(self) -> list[Task]:
        return [(om, part) for om in range(len(self.layout.coordinates["om"])) for part in range(self.layout.parts)]

    def only(self, om: int) -> "Work":
        """The work without the other OMs, to keep small what is sent to a worker."""
        label = self.layout.coordinates["om"][om]
        models = {label: self.study.operating_models[label]}
        study = replace(self.study, operating_models=models, weights=None, robustness=(), objectives=())
        return replace(self, study=study, announce=ignore)

    def run(self, task: Task) -> Arrays:
        """The layout's variables without their `om` axis, the counts of flags, and `notes` and `files` as JSON."""
        part = self.layout.part(task[1])
        with files_read() as files:
            arrays = self.simulate(
                task[0], part.block, len(part.replicates), part.procedures, audited=task[0] == part.block == 0
            )
        return {**arrays, "files": np.array(json.dumps([*self.files, *files]))}

    def simulate(self, position: int, block: int, size: int, procedures: range, audited: bool = False) -> Arrays:
        """The first `size` replicates of a block, for the OM and the procedures at these positions."""
        om = self.layout.coordinates["om"][position]
        loop = Loop(self.study, om, block, size)
        arrays: Arrays = {
            name: np.full(self.layout.shape(each.dimensions[1:], size, len(procedures)), each.blank, each.dtype)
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
        notes: dict[str, Any] = {"failures": {}, "controls": {}, "warnings": {}}
        audit = Audit(self.study, om, size) if audited else None
        for i, label in enumerate(self.layout.coordinates["procedure"][procedures.start : procedures.stop]):
            try:
                run, conduct = self._run_procedure(loop, label, audit)
            except RuleRaised as raised:
                if (
                    isinstance(raised.__cause__, InputError)
                    and raised.year == self.study.advice_years(loop.stock.data)[0]
                ):
                    raise InputError(f"Procedure {label!r}: {raised.__cause__}") from raised.__cause__
                text = "".join(traceback.format_exception(raised.__cause__))
                when = f", advising on {raised.year}" if raised.year else ""
                notes["failures"][label] = f"in OM {om!r}{when}:\n{text}"
                flags: Any = np.full((size, self.study.years), PROCEDURE_RAISED, np.int8)
            else:
                notes["controls"][label], flags = sorted(conduct.controls), run.flags
                notes["warnings"][label] = list(dict.fromkeys(conduct.warnings))
                _require_possible(om, run)
                for name, where, values in self._outputs(loop, run):
                    with np.errstate(over="ignore"):
                        own[name][i][where] = values
            if "flags" in arrays:
                own["flags"][i] = flags
            if flags.any():
                for k, (bit, _) in enumerate(FLAGS.values()):
                    marked = flags & bit
                    counts[:, procedures[i], k] = np.count_nonzero(marked), np.count_nonzero(marked.any(axis=1))
        if "dynamic_B0" in arrays:
            own["dynamic_B0"][:] = loop.dynamic_B0.T
        return {**arrays, "counts": counts, "notes": np.array(json.dumps(notes))}

    def _run_procedure(self, loop: Loop, label: str, audit: Audit | None) -> tuple[Trajectories, Conduct]:
        self.announce(label)
        try:
            procedure = self.study.procedures[label]
            return audit.run(loop, procedure) if audit else loop.run(procedure)
        except (Exception, KeyboardInterrupt):
            raise
        except BaseException as error:  # such as a cancellation, or a panic in compiled code
            raise RuleRaised(0) from error
        finally:
            self.announce(None)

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
    """Adds up the blocks' flags, controls, failures and files read, in whatever order they come."""

    def __init__(self, layout: Layout) -> None:
        self._procedures = layout.coordinates["procedure"]
        self._counts = np.zeros((len(layout.coordinates["om"]), 2, len(self._procedures), len(FLAGS)), np.int64)
        self._notes: dict[Task, Any] = {}
        self.files: set[tuple[str, ...]] = set()

    def add(self, task: Task, arrays: Any) -> None:
        self._counts[task[0]] += arrays["counts"]
        self._notes[task] = json.loads(str(arrays["notes"]))
        self.files.update(map(tuple, json.loads(str(arrays["files"]))))

    def totals(self) -> dict[str, Any]:
        failures: dict[str, str] = {}
        controls: dict[str, set[str]] = {label: set() for label in self._procedures}
        warnings: dict[str, None] = {}
        for _, notes in sorted(self._notes.items()):
            for label, texts in notes["warnings"].items():
                warnings |= dict.fromkeys(f"Rule {label!r}: {text}" for text in texts)
            failures = notes["failures"] | failures
            for label, used in notes["controls"].items():
                controls[label].update(used)
        return {
            "flagged_years": self._counts[:, 0],
            "flagged_replicates": self._counts[:, 1],
            "control": [" or ".join(sorted(used)) or "tac" for used in controls.values()],
            "failures": failures,
            "warnings": list(warnings),
        }

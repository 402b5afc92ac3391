"""The unit of work: one part of one OM's results."""

import json
import traceback
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.engine.fitted import FittedStudy
from mse.engine.results.layout import Layout, Part
from mse.engine.results.sheets import Sheets
from mse.engine.simulation.audit import Audit
from mse.engine.simulation.conduct import Conduct
from mse.engine.simulation.loop import Loop
from mse.engine.simulation.manager import RuleRaised
from mse.support.errors import InputError
from mse.support.watching import Reading, files_read
from mse.vocabulary.flags import FLAGS
from mse.vocabulary.trajectories import Trajectories
from mse.workflows.running.crashes import Announce, ignore

Arrays = dict[str, NDArray[Any]]
Task = tuple[int, int]  # the OM's position, and the number of the layout's part


@dataclass(frozen=True, eq=False)
class Work:
    """A fitted study and what to keep of it. Its procedures read `files` in rehearsal, and may never do so again."""

    fitted: FittedStudy
    layout: Layout
    files: Sequence[Reading] = ()
    announce: Announce = ignore

    def tasks(self) -> list[Task]:
        """One block of every OM, and then the next, so that the OMs can share its random numbers."""
        return [(om, part) for part in range(self.layout.parts) for om in range(len(self.layout.coordinates["om"]))]

    def only(self, om: int) -> "Work":
        """The work without the other OMs, to keep small what is sent to a worker."""
        return replace(self, fitted=self.fitted.only(self.layout.coordinates["om"][om]), announce=ignore)

    def run(self, task: Task) -> Arrays:
        """The layout's variables without their `om` axis, the counts of flags, and `notes` and `files` as JSON."""
        part = self.layout.part(task[1])
        with files_read() as files:
            arrays = self.simulate(task[0], part, audited=task[0] == part.replicates.start == 0)
        return {**arrays, "files": np.array(json.dumps([*self.files, *files]))}

    def simulate(self, position: int, part: Part, audited: bool = False) -> Arrays:
        """For the OM at this position."""
        size, procedures = len(part.replicates), part.procedures
        om, study = self.layout.coordinates["om"][position], self.fitted.study
        loop = Loop(self.fitted, om, part.block, size, part.skipped)
        sheets = Sheets(self.layout, loop.stock, loop.block.years, size, procedures)
        notes: dict[str, Any] = {"failures": {}, "controls": {}, "warnings": {}}
        audit = Audit(self.fitted, om, size) if audited else None
        for i, label in enumerate(self.layout.coordinates["procedure"][procedures.start : procedures.stop]):
            try:
                run, conduct = self._run_procedure(loop, label, audit)
            except RuleRaised as raised:
                cause = raised.__cause__
                if isinstance(cause, InputError) and raised.year == study.advice_years(loop.stock.data)[0]:
                    raise InputError(f"Procedure {label!r}: {cause}") from cause
                when = f", advising on {raised.year}" if raised.year else ""
                notes["failures"][label] = f"in OM {om!r}{when}:\n{''.join(traceback.format_exception(cause))}"
                sheets.mark_raised(i)
            else:
                notes["controls"][label] = sorted(conduct.controls)
                notes["warnings"][label] = list(dict.fromkeys(conduct.warnings))
                _require_possible(f"OM {om!r}", run)
                for name in loop.stock.stocks:
                    _require_possible(f"Stock {name!r} of OM {om!r}", run.of_stock(name))
                sheets.fill(i, run, study.statistics)
        sheets.fill_unfished(lambda: loop.dynamic_B0)
        notes["true_or_false"] = sorted(sheets.true_or_false)
        return {**sheets.arrays, "counts": sheets.counts, "notes": np.array(json.dumps(notes))}

    def _run_procedure(self, loop: Loop, label: str, audit: Audit | None) -> tuple[Trajectories, Conduct]:
        self.announce(label)
        try:
            procedure = self.fitted.study.procedures[label]
            return audit.run(loop, procedure) if audit else loop.run(procedure)
        except (Exception, KeyboardInterrupt):
            raise
        except BaseException as error:  # such as a cancellation, or a panic in compiled code
            raise RuleRaised(0) from error
        finally:
            self.announce(None)


def _require_possible(source: str, run: Trajectories) -> None:
    for name in ("depletion", "catch"):
        values = getattr(run, name)
        if not (values.min() >= 0 and values.max() < np.inf):
            replicate, t = np.argwhere(~((values >= 0) & (values < np.inf)))[0]
            raise InputError(f"{source} gave a {name} of {values[replicate, t]} in {run.years[t]}.")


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
            "true_or_false": {name for notes in self._notes.values() for name in notes["true_or_false"]},
            "warnings": list(warnings),
        }

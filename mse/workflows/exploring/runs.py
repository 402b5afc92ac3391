"""Running candidates a stage at a time, and remembering their results."""

import math
import threading
from collections import OrderedDict
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, TypeVar

from mse.engine.results import store
from mse.engine.results.layout import Layout, Part
from mse.engine.simulation.conduct import Pace
from mse.vocabulary.block import BLOCK_SIZE
from mse.workflows.exploring.bench import Rehearsed
from mse.workflows.exploring.candidates import Candidate
from mse.workflows.exploring.crew import Crew
from mse.workflows.running.task import Arrays

FIRST_STAGE = 1000  # replicates, of a rule that is not slow
FIRST_SECONDS = 1.5  # what the first stage of a slow rule should take
FEWEST = 16  # replicates that are worth showing
GROWTH = 4  # from one stage to the next
MOST_BYTES = 600_000_000  # of results remembered

Result = TypeVar("Result")
Reporting = Generator[dict[str, Any], None, Result]  # yields events for the page on its way to a result


@dataclass(eq=False)
class Run:
    """A candidate's results, of which the first `done` replicates are filled."""

    candidate: Candidate
    rehearsed: Rehearsed
    arrays: Arrays
    done: int = 0
    warnings: list[str] = field(default_factory=list)


class Runs:
    """`layout` is that of one candidate's results."""

    def __init__(self, crew: Crew, layout: Layout) -> None:
        self._crew, self._layout, self._oms = crew, layout, len(layout.coordinates["om"])
        self._remembered: OrderedDict[Candidate, Run] = OrderedDict()
        self._paces: dict[str, Pace | None] = {}

    def call(self, cancelled: threading.Event, *call: Any) -> Reporting[Any]:
        """One method of a worker's `Bench`."""
        for answer in self._crew.run([call], cancelled):
            if answer:
                return answer[1]
            yield {"progress": {"done": 0, "of": self._layout.replicates}}

    def rehearse(self, candidate: Candidate, cancelled: threading.Event) -> Reporting[Run]:
        """The candidate's run, as far as it has come."""
        if candidate not in self._remembered:
            rehearsed = yield from self.call(cancelled, "rehearse", candidate, self._paces.get(candidate.rule))
            self._remembered[candidate] = Run(candidate, rehearsed, store.allocate(self._layout))
            # The slowness of one value says nothing of the next, unless the rule is slow as the study has it.
            if not candidate.values:
                self._paces[candidate.rule] = rehearsed.pace
        self._remembered.move_to_end(candidate)
        while len(self._remembered) > max(MOST_BYTES // self._layout.bytes, 2):
            self._remembered.popitem(last=False)
        return self._remembered[candidate]

    def stages(self, runs: Sequence[Run]) -> list[int]:
        """The numbers of replicates at which there is something to show. The last is all of them."""
        total, first = self._layout.replicates, FIRST_STAGE
        if seconds := sum(run.rehearsed.pace.seconds for run in runs if run.rehearsed.pace and run.done < total):
            first = min(max(int(FIRST_SECONDS * self._crew.size / (seconds * self._oms)), FEWEST), first)
        sizes = [first * GROWTH**stage for stage in range(math.ceil(math.log(total, GROWTH)))]
        done = min(run.done for run in runs)
        return [*(size for size in sizes if done < size <= total / 2), total]

    def extend(self, run: Run, replicates: int, cancelled: threading.Event) -> Reporting[None]:
        """A stage counts only once it is whole. The first n replicates do not depend on how many follow."""
        if run.done >= replicates:
            return
        tasks = [(om, part) for part in self._parts(range(run.done, replicates), run) for om in range(self._oms)]
        calls, finished = [("simulate", run.candidate, *task) for task in tasks], 0
        for answer in self._crew.run(calls, cancelled):
            if answer:
                (om, part), piece = tasks[answer[0]], answer[1]
                for name, values in piece.arrays.items():
                    run.arrays[name][self._layout.where(name, om, part)] = values
                run.warnings += [text for text in piece.warnings if text not in run.warnings]
                finished += len(part.replicates)
            yield {"progress": {"done": run.done + finished // self._oms, "of": self._layout.replicates}}
        run.done = replicates

    def _parts(self, replicates: range, run: Run) -> Iterator[Part]:
        size = run.rehearsed.pace.size if run.rehearsed.pace else BLOCK_SIZE
        if run.rehearsed.pace:  # every worker should have a piece
            size = min(size, math.ceil(len(replicates) * self._oms / self._crew.size))
        blocks = range(replicates.start - replicates.start % BLOCK_SIZE + BLOCK_SIZE, replicates.stop, BLOCK_SIZE)
        for start, stop in pairwise(sorted({*replicates[::size], *blocks, replicates.stop})):
            yield Part(start // BLOCK_SIZE, range(start, stop), range(1))

    def complete(self, candidate: Candidate, cancelled: threading.Event) -> Reporting[Run]:
        run = yield from self.rehearse(candidate, cancelled)
        yield from self.extend(run, self._layout.replicates, cancelled)
        return run

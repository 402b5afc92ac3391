"""Whether stored work is what the study would give today: by its fingerprint, and then by doing some of it again."""

import json
import logging
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from mse.engine.results.frame import versions
from mse.engine.results.layout import Part
from mse.engine.study import Study
from mse.support.fingerprint import PACKAGES, fingerprint, source_fingerprint
from mse.workflows.running.task import Arrays, Task, Work

REPLICATES_CHECKED = 256
PAIRS_CHECKED = 64  # of an OM and a procedure; more if there are more of either
log = logging.getLogger("mse")
_first_keys: dict[str, str] = {}


@contextmanager
def study_key(study: Study, trajectories: bool) -> Iterator[str]:
    """The fingerprint of a run. What the user's code notes or caches meanwhile is not taken for a change later."""

    def current() -> str:
        return fingerprint(study, trajectories, source_fingerprint(*PACKAGES), versions())

    key = current()
    key = _first_keys.get(key, key)
    try:
        yield key
    finally:
        _first_keys[current()] = key


def first_difference(work: Work, tasks: Sequence[Task], read: Callable[[Task, int], Arrays]) -> str | None:
    """Run again the first replicates of finished `tasks`, and say what gives other numbers now, if anything does.

    `read` gives what was stored for a task and the position of one of its procedures.
    """
    oms, procedures = work.layout.coordinates["om"], work.layout.coordinates["procedure"]
    stride = min(math.ceil(len(oms) * len(procedures) / PAIRS_CHECKED), len(oms), len(procedures))
    first: dict[tuple[int, int], Task] = {}
    for task in sorted(tasks):
        for position in work.layout.part(task[1]).procedures:
            first.setdefault((task[0], position), task)
    spread = {pair: task for pair, task in first.items() if (pair[0] - pair[1]) % stride == 0}
    if len(first) < len(oms) * len(procedures):  # an unfinished run may hold none of a procedure's chosen OMs
        spread |= {pair: first[pair] for pair in {pair[1]: pair for pair in first}.values()}
    for (om, position), task in spread.items():
        if not _repeats(work, task, position, read(task, position)):
            return f"procedure {procedures[position]!r} now gives other numbers in OM {oms[om]!r}"
    return None


def _repeats(work: Work, task: Task, position: int, stored: Arrays) -> bool:
    part, label = work.layout.part(task[1]), work.layout.coordinates["procedure"][position]

    def again(size: int) -> Arrays:
        return work.simulate(task[0], Part(part.block, part.replicates[:size], range(position, position + 1)))

    if _agree(work, again(min(REPLICATES_CHECKED, len(part.replicates))), stored):
        return True
    # A rule may depend on how many replicates it is given, so only the whole block can show a change.
    whole = again(len(part.replicates))
    if _agree(work, whole, stored):
        return True
    if json.loads(str(whole["notes"]))["failures"] or _agree(work, again(len(part.replicates)), whole):
        return False
    log.warning(
        "Procedure %r or its OM gives other numbers each time with the same seed, so its stored results cannot be "
        "checked. If you have changed it, use --overwrite.",
        label,
    )
    return True


def _agree(work: Work, new: Arrays, old: Mapping[str, Any]) -> bool:
    """To within the last digits, in which the machines of a cluster may differ."""
    for name in work.layout.variables:
        same_replicates = old[name][tuple(map(slice, new[name].shape))]
        if not np.allclose(new[name], same_replicates, rtol=1e-6, atol=1e-12, equal_nan=True):
            return False
    return True

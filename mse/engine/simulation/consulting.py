"""Calling a rule, in simulation or on real data, and noticing what it made of the last advice."""

import copy
from collections.abc import Callable
from functools import partial

import numpy as np

from mse.support.errors import InputError
from mse.vocabulary.advice import Advice
from mse.vocabulary.in_force import InForce
from mse.vocabulary.observations import Observations, Procedure, in_force, narrowed
from mse.vocabulary.orders import EFFORT, SUMMED_EFFORT, TONNES, UNIT_NAMES, amount, require_advice, unit_of
from mse.vocabulary.record import Reading

_REMEDY = "Read seen.last_tac, seen.last_effort or seen.last_effort_of(fleet), which know their unit."


def consult(procedure: Procedure, observe: Callable[[InForce], Observations], last: InForce) -> tuple[Advice, Reading]:
    """The rule's advice on `observe(last)`, and what it read. Refused if it carries a number over into another unit."""
    seen = observe(last)
    advice = require_advice(procedure(seen))
    read, unit = seen.reading, unit_of(advice)
    other_control = (unit == TONNES) != (last.unit == TONNES) and not read.unit
    if read.bare_total and (other_control or (last.unit, unit) == (SUMMED_EFFORT, EFFORT)):
        mixed = f"reads seen.last_advice when that is {UNIT_NAMES[last.unit]}, and advises {UNIT_NAMES[unit]}"
        if _follows_the_total(procedure, observe, last):
            raise InputError(f"It {mixed} that follows from that number. {_REMEDY}")
        read.warnings.append(f"It {mixed}. {_REMEDY}")
    return advice, read


def consult_on_quota(name: str, procedure: Procedure, seen: Observations) -> Advice:
    """The advice of a rule that is shown one quota or fleet as if it were the whole fishery."""
    last = in_force(seen).within(name)
    advice, read = consult(procedure, partial(narrowed, seen, getattr(procedure, "shortcut", None)), last)
    if last.fleets != seen.fleets:
        read.assessed = None  # a fit to part of the catch is no estimate of the whole stock
    seen.reading.include(read, name)
    return advice


def _follows_the_total(procedure: Procedure, observe: Callable[[InForce], Observations], last: InForce) -> bool:
    """Whether the advice moves with the last total about one for one, rather than through a rate or not at all."""
    plain, doubled = (
        amount("total", require_advice(copy.deepcopy(procedure)(observe(each))).total, len(last.total))
        for each in (last, last.doubled())
    )
    return bool(np.any((doubled - plain > 0.1 * last.total) & (doubled - plain < 10 * last.total)))

"""What the real advice in force was, when the user gives it as a plain number."""

import copy
import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from mse.engine.study import Study, first_data, opening_advice
from mse.support.errors import InputError, require_number
from mse.vocabulary.advice import Advice
from mse.vocabulary.allocation import Allocation
from mse.vocabulary.data import FisheryData
from mse.vocabulary.in_force import InForce
from mse.vocabulary.observations import Observations, Procedure
from mse.vocabulary.orders import EFFORT, TONNES, make_order, require_advice, unit_of

SAY = "Say which it is, with --last-tac or --last-effort, or in Python with last_advice=mse.Advice(...)."
MOST_CHANGE = 10  # a number this many times the rule's own advice, or this small a part, may be in another unit
log = logging.getLogger("mse")


def understand(
    number: float,
    study: Study,
    rule: Procedure,
    data: FisheryData,
    allocation: Allocation,
    observe: Callable[[InForce], Observations],
) -> InForce:
    """A plain number is what the simulation would hold in `advice`.

    That is the study's opening advice until the rule first acts, and from then on the total of the rule's own.
    """
    require_number("The last advice", number, 0)
    known = first_data(study)
    opening = opening_advice(study, known, allocation if allocation.quotas else Allocation(known.fleets))
    as_opening = _in_the_form_of(opening, number, data, allocation)
    probe = observe(_any_split(opening, number, data, allocation) if as_opening.unsplit else as_opening)
    first_year = known.years[-1] + 1 + len(study.agreed_tacs)
    unchanged = number > 0 and math.isclose(number, opening.total, rel_tol=1e-6)
    own = require_advice(copy.deepcopy(rule)(probe))
    before_the_rule = probe.year <= first_year or unchanged
    if own.control != opening.control and probe.reading.last:
        names = {"tac": "a TAC in tonnes", "effort": "an effort"}
        if before_the_rule:
            log.warning(
                "The last advice of %g is taken as %s, as when the simulation starts, though the rule advises %s. %s",
                *(number, names[opening.control], names[own.control], SAY),
            )
        elif (
            0 < (size := float(np.mean(own.total))) < np.inf
            and number
            and max(number / size, size / number) > MOST_CHANGE
        ):
            raise InputError(
                f"The last advice of {number:g} could be a TAC or an effort: the study starts from "
                f"{names[opening.control]}, and the rule would advise {names[own.control]} of {size:.4g}. {SAY}"
            )
    if before_the_rule and (probe.year <= first_year or own.control != opening.control):
        return as_opening
    return _in_the_form_of(own, number, data, allocation)


def _in_the_form_of(advice: Advice, total: float, data: FisheryData, allocation: Allocation) -> InForce:
    """Advice with this total, for the same fleets and in the same unit."""
    given, unit = getattr(advice, advice.control), unit_of(advice)
    if unit == EFFORT:
        effort = dict.fromkeys(given, total) if isinstance(given, Mapping) else total
        return InForce.of_advice(Advice(effort=effort), data, allocation)
    if allocation.quotas:
        last = InForce.of_total(total, unit, data.fleets, allocation)
        if advice.tac is None or advice.effort is None:
            return last
        return replace(last, unknown=f"One number cannot stand for both TACs and efforts. {last.ask('tac')}")
    under_effort = advice.effort if isinstance(advice.effort, Mapping) else {}
    if isinstance(given, Mapping) and advice.effort is not None:
        covered = list(given)
    else:
        covered = [fleet for fleet in data.fleets if fleet not in under_effort]
    if unit == TONNES and len(covered) == 1:
        return InForce.of_advice(Advice(tac=dict.fromkeys(covered, total)), data, allocation)
    return InForce.of_total(total, unit, covered, allocation)


def _any_split(advice: Advice, total: float, data: FisheryData, allocation: Allocation) -> InForce:
    """Only to learn the form of the rule's advice, which may turn on the quotas' units or on how efforts differ."""
    efforts = advice.effort if advice.tac is None and isinstance(advice.effort, Mapping) else None
    if allocation.quotas or (efforts and set(efforts) <= set(data.fleets)):
        return InForce.of_order(make_order(Advice(advice.tac, advice.effort), allocation, 1), allocation)
    by_fleet = dict.fromkeys(data.fleets, total / len(data.fleets))
    even = Advice(tac=by_fleet) if advice.control == "tac" else Advice(effort=by_fleet)
    return InForce.of_advice(even, data, allocation)

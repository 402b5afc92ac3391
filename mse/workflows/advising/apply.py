"""The very same rule object as in simulation, on one set of real observations."""

import copy
import logging
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse.engine.simulation.consulting import consult
from mse.engine.study import Study, first_data
from mse.support.arrays import Array
from mse.support.errors import InputError, require_known
from mse.support.fingerprint import fingerprint
from mse.tables.observed import read_for_advice
from mse.tables.sources import Source
from mse.vocabulary.advice import Advice
from mse.vocabulary.data import FisheryData
from mse.vocabulary.in_force import InForce
from mse.vocabulary.observations import Observations, Record, visible
from mse.vocabulary.orders import UNIT_NAMES, amount
from mse.workflows.advising.differences import warn_of_differences
from mse.workflows.advising.last_advice import understand

log = logging.getLogger("mse")


@dataclass(frozen=True, eq=False)
class Observed:
    """Real data, in which the catches may end before the indices. Those after `last_catch` stand as zero."""

    data: FisheryData
    last_catch: int


def read_observed(study: Study, source: Source, until: int, stock: str | None = None) -> Observed:
    """The tables, read as the study read its own."""
    known = first_data(study)
    return Observed(*read_for_advice(source, known, until=until, stock=stock))


class _Real(Observations):
    """Refuses a rule the catches that the tables do not have yet."""

    last_catch: int

    def catch(self, fleet: str | None = None, last: int | None = None) -> Array:
        if self.last_catch < self.years[-1]:
            raise InputError(f"This rule uses catches, so it needs them to {self.years[-1]}. Add the missing years.")
        return super().catch(fleet, last)


def advise(
    study: Study, procedure: str, data: "Source | FisheryData", *, year: int, last_advice: float | Advice
) -> Advice:
    """A rule's advice for `year`, with its `steps`, as plain numbers. Data inside the study's lag are not seen.

    last_advice: what was in force the year before. A plain number is `Advice.total`, in the unit that the
        simulation would have had: that of the study's opening advice in its first year, and later the rule's own.

    Needs no fit. Raises `InputError` where the simulation would have kept the last advice and flagged it.
    """
    if isinstance(data, FisheryData):
        return apply_rule(
            study, procedure, Observed(_as_simulated(study, data), int(data.years[-1])), year, last_advice
        )
    return apply_rule(study, procedure, read_observed(study, data, year - study.lag), year, last_advice)


def _as_simulated(study: Study, data: FisheryData) -> FisheryData:
    """Without fleets or series that the rule never met, so that one which uses them all uses the same ones."""
    known = first_data(study)
    fleets = [name for name in known.fleets if name in data.fleets] or list(data.fleets)
    series = [name for name in known.series if name in data.series] or list(data.series)
    if extra := [name for name in data.fleets if name not in fleets]:
        log.warning("The catches of %s are left out, as they were in simulation.", ", ".join(extra))
    return data.select(fleets=fleets, series=series)


def apply_rule(study: Study, procedure: str, observed: Observed, year: int, last_advice: float | Advice) -> Advice:
    require_known("procedure", [procedure], study.procedures)
    rule = copy.deepcopy(study.procedures[procedure])
    if getattr(rule, "shortcut", None):
        raise InputError(
            f"{procedure!r} runs on a simulated estimate, not on observations. Apply it to a real assessment."
        )
    data = visible(observed.data, year, study.lag)

    def observe(last: InForce) -> Observations:
        seen = _Real(Record(data, 1), year, study.lag, last)
        seen.last_catch = observed.last_catch
        return seen

    if isinstance(last_advice, Advice):
        last = InForce.of_advice(last_advice, data)
    else:
        last = understand(last_advice, study, rule, data, observe)
    log.info("The last advice is %s of %.8g.", UNIT_NAMES[last.unit], last.total[0])
    before = fingerprint(rule)
    advice, reading = consult(rule, observe, last)
    if fingerprint(rule) != before:
        log.warning("The rule keeps notes from one year to the next. In simulation it had them; here it has none.")
    warn_of_differences(study, year, reading, data)

    def plain(name: str, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {label: plain(name, each) for label, each in value.items()}
        return None if value is None else float(amount(name, value, 1)[0])

    failed = None if advice.failed is None else np.asarray(advice.failed, bool).reshape(-1)
    result = Advice(
        plain("tac", advice.tac), plain("effort", advice.effort), steps=plain("steps", advice.steps), failed=failed
    )
    for value in (result.tac, result.effort):
        for each in value.values() if isinstance(value, Mapping) else [value]:
            if each is not None and not 0 <= each < np.inf:
                working = "; ".join(f"{name} = {step:.6g}" for name, step in result.steps.items())
                raise InputError(
                    f"{procedure!r} gives {each} on these data, which is not usable advice. In simulation the last "
                    f"advice would stand. Are recent index values missing? {working}"
                )
    return result

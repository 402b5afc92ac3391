"""A rule of its own for each quota."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mse import Advice, Observations, Procedure, Shortcut
from mse.engine.simulation.consulting import consult_on_quota
from mse.engine.wording import words_of
from mse.support.errors import InputError, require_known
from mse.support.phrases import (
    Terms,
    as_clause,
    capital,
)
from mse.vocabulary.advice import MEASURES
from mse.vocabulary.allocation import Allocation
from mse.vocabulary.closures import is_closed
from mse.vocabulary.observations import in_force
from mse.vocabulary.orders import amount_of


@dataclass(frozen=True)
class ByQuota:
    """`rules` is {quota or fleet: rule}. Each rule sees all indices, but only its own fleets, catch and last advice.

    So any rule for a whole fishery serves for one quota, unchanged. A place is closed if any rule closes it.
    """

    rules: Mapping[str, Procedure]

    def __post_init__(self) -> None:
        if not isinstance(self.rules, Mapping) or not self.rules:
            raise InputError(f"ByQuota needs a dict of rules by the name of their quota; got {self.rules!r:.80}.")
        for name, rule in self.rules.items():
            if not callable(rule) or isinstance(rule, type):
                raise InputError(f"ByQuota needs a function or a rule object for {name!r}; got {rule!r:.80}.")
        # One rule may be given for several quotas, and must then keep separate notes for each.
        object.__setattr__(self, "rules", {name: copy.deepcopy(rule) for name, rule in self.rules.items()})

    @property
    def shortcut(self) -> Shortcut | None:
        """Any rule's, to say that an estimate is needed. Each rule's estimate has the error of its own."""
        return next(filter(None, (getattr(rule, "shortcut", None) for rule in self.rules.values())), None)

    def __call__(self, seen: Observations) -> Advice:
        allocation = in_force(seen).allocation
        allocation.split(Advice(tac=dict.fromkeys(self.rules, 0.0)))  # refuses unknown, overlapping and missing names
        amounts: dict[str, dict[str, Any]] = {"tac": {}, "effort": {}}
        measures: dict[str, Any] = {}
        closed: dict[Any, Any] = {}
        steps: dict[str, Any] = {}
        failed = None
        for name, rule in self.rules.items():
            try:
                advice = consult_on_quota(name, rule, seen)
                advice = _by_name(advice, name, allocation.within(name), seen.replicates)
            except InputError as error:
                raise InputError(f"The rule for {name!r}: {error}") from error
            for control, by_name in amounts.items():
                by_name |= getattr(advice, control)
            for measure in MEASURES:
                if (value := getattr(advice, measure)) is not None:
                    measures.setdefault(measure, {}).update(_own_measure(measure, value, name, allocation))
            closed |= {place: value | closed.get(place, False) for place, value in advice.closed.items()}
            steps |= {f"{step} ({name})": value for step, value in advice.steps.items()}
            if advice.failed is not None:
                failed = np.logical_or(advice.failed, False if failed is None else failed)
        tac, effort = amounts["tac"] or None, amounts["effort"] or None
        return Advice(tac, effort, closed=closed, steps=steps, failed=failed, **measures)

    def _words(self, terms: Terms) -> tuple[str, str]:
        clauses = [f"for {name}: {as_clause(words_of(rule, terms).description)}" for name, rule in self.rules.items()]
        return "A rule for each quota", f"{capital('; '.join(clauses))}."


def _own_measure(measure: str, value: Any, name: str, allocation: Allocation) -> Mapping[str, Any]:
    """A measure by name, which binds none but the quota's own fleets."""
    if not isinstance(value, Mapping):
        return {name: value}
    require_known(f"fleet in the {measure} of {name!r}:", value, dict.fromkeys([name, *allocation.members([name])]))
    return value


def _by_name(advice: Advice, name: str, own: Allocation, size: int) -> Advice:
    """One quota's advice with no total in it. Where a closure is NaN, so are the amounts: only this quota is held."""
    closed = {place: is_closed(place, value, size) for place, value in advice.closed.items()}
    unusable = np.isnan(sum(closed.values(), np.zeros(size)))
    parts = own.split(advice).parts
    amounts: dict[str, dict[str, Any]] = {"tac": {}, "effort": {}}
    for part in parts:
        values = np.where(unusable, np.nan, amount_of(part, advice, size))
        if part.name is not None or len(parts) == 1:
            amounts[part.control][part.name or name] = values
        else:
            fleets = [own.fleets[row] for row in part.rows]
            amounts[part.control] |= dict(zip(fleets, part.weights * values, strict=True))
    cells = {place: values == 1 for place, values in closed.items()}
    return replace(advice, tac=amounts["tac"], effort=amounts["effort"], closed=cells)

"""What the page asks about, as plain values that have been checked against what the study declares."""

from dataclasses import dataclass, replace
from typing import Any

from mse.engine.fitted import FittedStudy
from mse.support.errors import InputError, require_known
from mse.vocabulary.observations import Procedure
from mse.workflows.exploring.conditions import Conditions, condition_controls
from mse.workflows.exploring.controls import changed_values
from mse.workflows.exploring.rules import rules_of

Values = tuple[tuple[str, Any], ...]


@dataclass(frozen=True)
class Candidate:
    """One of the study's rules by label, with the `values` and robustness `settings` that are not the study's own.

    fresh: how far its seed is past the study's.
    """

    rule: str
    values: Values = ()
    settings: Values = ()
    fresh: int = 0

    def for_page(self) -> dict[str, Any]:
        return {"rule": self.rule, "values": dict(self.values), "settings": dict(self.settings)}


class Declared:
    """All that may be set in a study."""

    def __init__(self, fitted: FittedStudy) -> None:
        self.rules, self.settings = rules_of(fitted), condition_controls(fitted)

    def candidate(self, sent: Any) -> Candidate:
        """Refuses anything but values of declared controls, and those that the rule itself refuses."""
        if not isinstance(sent, dict) or not isinstance(sent.get("rule"), str):
            raise InputError("A candidate needs the label of one of the study's rules.")
        require_known("part of a candidate", sent, ("rule", "values", "settings"))
        require_known("rule", [sent["rule"]], self.rules)
        values = changed_values(self.rules[sent["rule"]].controls, sent.get("values", {}), "parameter")
        found = Candidate(sent["rule"], values, changed_values(self.settings, sent.get("settings", {}), "setting"))
        self.procedure(found)
        return found if any(self.conditions(found)) else replace(found, settings=())

    def procedure(self, candidate: Candidate) -> Procedure:
        return self.rules[candidate.rule].with_values(candidate.values)

    def conditions(self, candidate: Candidate) -> Conditions:
        return Conditions.of(self.settings, dict(candidate.settings))

    def with_value(self, candidate: Candidate, key: str, value: float) -> Candidate:
        sent = candidate.for_page()
        sent["values"][key] = value
        return self.candidate(sent)

    def label(self, candidate: Candidate) -> str:
        """The rule's label, and what was changed in it."""
        changed = (
            f"{key}={value:.12g}" if type(value) is float else f"{key}={value}" for key, value in candidate.values
        )
        return " ".join([candidate.rule, *changed])

"""Rules with no feedback."""

from collections.abc import Mapping
from dataclasses import dataclass

from mse import Advice, Observations
from mse.support.errors import InputError, require_number, require_whole
from mse.support.phrases import Terms, by_name, percentage
from mse.vocabulary.observations import last_year_of


def _require_amount(name: str, amount: float | Mapping[str, float]) -> None:
    for value in amount.values() if isinstance(amount, Mapping) else [amount]:
        require_number(name, value, 0)


@dataclass(frozen=True)
class ConstantCatch:
    """The same TAC every year, in tonnes: a total, or by fleet or quota."""

    tac: float | Mapping[str, float]

    def __post_init__(self) -> None:
        _require_amount("tac", self.tac)

    def __call__(self, seen: Observations) -> Advice:
        return Advice(tac=self.tac)

    def _words(self, terms: Terms) -> tuple[str, str]:
        return "Constant catch", f"Sets the same TAC every year: {by_name(self.tac)}."


@dataclass(frozen=True)
class ConstantEffort:
    """The same effort every year, in the OM's unit: one for all fleets under advice, or by fleet or quota."""

    effort: float | Mapping[str, float]

    def __post_init__(self) -> None:
        _require_amount("effort", self.effort)

    def __call__(self, seen: Observations) -> Advice:
        return Advice(effort=self.effort)

    def _words(self, terms: Terms) -> tuple[str, str]:
        return "Constant effort", f"Holds fishing effort at {by_name(self.effort, terms.effort)} every year."


@dataclass(frozen=True)
class PastCatch:
    """Each fleet's TAC is `multiple` times its reported catch in `year`."""

    year: int
    multiple: float = 1.0

    def __post_init__(self) -> None:
        require_whole("year", self.year, 0)
        require_number("multiple", self.multiple, 0)

    def __call__(self, seen: Observations) -> Advice:
        first, last = seen.years[0], last_year_of(seen, "catch")
        if not first <= self.year <= last:
            raise InputError(f"The catch of {self.year} is not among those seen, of {first}-{last}.")
        since = last - self.year + 1
        return Advice(tac={fleet: self.multiple * seen.catch(fleet, last=since)[:, 0] for fleet in seen.fleets})

    def _words(self, terms: Terms) -> tuple[str, str]:
        share = "equal to" if self.multiple == 1 else f"of {percentage(self.multiple)} of"
        return "Past catch", f"Gives each fleet, every year, a TAC {share} its reported catch in {self.year}."


@dataclass(frozen=True)
class NoFishing:
    """A reference rule that closes every fleet, even those not usually under advice."""

    def __call__(self, seen: Observations) -> Advice:
        return Advice(tac=dict.fromkeys(seen.fleets, 0.0))

    def _words(self, terms: Terms) -> tuple[str, str]:
        return "No fishing", "Closes every fleet, as a yardstick for the other rules."

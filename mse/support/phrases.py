"""The pieces from which sentences for managers are made."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

MOST_NAMED = 6


class Words(NamedTuple):
    """What a statistic or a rule is called, and a sentence on what it is.

    percent: its values are shown times 100, with "%". units: those of any other, such as "t"; empty if it has none.
    unseen: of a probability, the least that the replicates can tell from 0. It is 0 where nothing is left to chance.
    """

    title: str
    description: str
    percent: bool = False
    units: str = ""
    unseen: float = 0.0


@dataclass(frozen=True)
class Terms:
    """What a study's OMs mean by their quantities: the (units, long name) of each, and what their MSY rests on.

    assessed: whether a rule's estimate comes from an assessment that is fitted in the loop.
    """

    labels: Mapping[str, Sequence[str]] = field(default_factory=dict)
    bases: Sequence[str] = ()
    assessed: bool = False

    def amount(self, quantity: str, value: float) -> str:
        """Such as "1,200 t" of "biomass"."""
        return with_units(figure(value), self.units(quantity))

    def units(self, quantity: str) -> str:
        units = self.labels.get(quantity, ["t" if quantity == "biomass" else "1"])[0]
        return "" if units == "1" else units

    @property
    def biomass(self) -> str:
        name = self.labels.get("biomass", ["", ""])[1]
        return name if name in ("spawning biomass", "spawning output") else "biomass"

    @property
    def effort_is_relative(self) -> bool:
        return self.labels.get("effort", ["", ""])[1] == "effort relative to the fleet's latest fishing"

    def effort(self, value: float) -> str:
        return f"{percentage(value)} of its latest level" if self.effort_is_relative else self.amount("effort", value)

    def unfished(self, quantity: str = "depletion") -> str:
        changes = "regime in force" in self.labels.get(quantity, ["", ""])[1]
        return "the unfished level of the regime in force" if changes else "its unfished level"

    def point(self, name: str) -> str:
        """B_MSY or F_MSY, which says so if it is a proxy."""
        proxies = [not basis.startswith("MSY") for basis in self.bases]
        if not any(proxies):
            return name
        return f"the {name} proxy" if all(proxies) else f"{name} or its proxy"

    def times(self, multiple: float, name: str) -> str:
        return self.point(name) if multiple == 1 else f"{percentage(multiple)} of {self.point(name)}"


def figure(value: float) -> str:
    """A setting, as its author would write it."""
    return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.6g}"


def percentage(share: float) -> str:
    return f"{figure(100 * share)}%"


def tonnes(value: float) -> str:
    return f"{figure(value)} t"


def with_units(text: str, units: str) -> str:
    if units in ("", "1"):
        return text
    return f"{text} a year" if units == "1/year" else f"{text} {units}"


def by_name(amount: float | Mapping[str, float], written: Callable[[float], str] = tonnes) -> str:
    """One amount, or one for each fleet or quota."""
    if isinstance(amount, Mapping):
        return joined(f"{written(value)} for {name}" for name, value in amount.items())
    return written(amount)


def joined(items: Iterable[str], last: str = " and ", between: str = ", ") -> str:
    *others, final = list(items) or [""]
    return f"{between.join(others)}{last}{final}" if others else final


def from_to(low: str, high: str) -> str:
    return low if low == high else f"{low} to {high}"


def some_of(names: Iterable[str], most: int = MOST_NAMED) -> str:
    """All the names, or the first of them and a count of the rest."""
    names = list(names)
    return joined(names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1:,} more"])


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def last_years(count: int) -> str:
    return "the last year" if count == 1 else f"the last {count} years"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def as_clause(sentence: str) -> str:
    """Without its full stop, and without its capital unless that is of a word such as TAC."""
    return (sentence[:1].lower() + sentence[1:] if sentence[1:2].islower() else sentence).removesuffix(".")


def quoted(name: str) -> str:
    """The name of an index, with spaces for underscores."""
    return '"{}"'.format(name.replace("_", " "))


def from_name(name: str) -> str:
    """A name in code as a title."""
    return capital(name.replace("_", " ").strip())

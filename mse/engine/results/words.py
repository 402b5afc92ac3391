"""The plain words of a run's statistics and rules, from what results.nc records of them."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from importlib.metadata import entry_points
from typing import Any, NamedTuple

from mse.engine.wording import unexplained, words_of
from mse.statistics.statistic import name_of_part, part_named
from mse.statistics.wording import Wording, wording
from mse.support.phrases import Terms, Words


class Named(NamedTuple):
    """A statistic's words, and its `family`: the name that it shares with those of other stocks or quotas.

    whose: such as "stock north" or "all stocks together"; empty where there is only one.
    """

    wording: Wording
    family: str
    whose: str

    @property
    def title(self) -> str:
        return f"{self.wording.title}, {self.whose}" if self.whose else self.wording.title

    @property
    def description(self) -> str:
        text = self.wording.description
        return f"{text.removesuffix('.')}, for {self.whose}." if self.whose else text


def name_statistics(
    recorded: Sequence[Mapping[str, Any]], terms: Terms, years: tuple[int, int] | int
) -> dict[str, Named]:
    """By name. Statistics that would share a title have their names added to it."""
    found, kinds = {}, {}
    for each in recorded:
        name, part = each["name"], part_named("A statistic", each.get("stock"), each.get("quota"))
        family = name.removesuffix("_total" if each.get("total") else name_of_part("", part))
        if part:
            kinds[family] = part[0]
        total = f"all {kinds[family]}s together" if family in kinds else "the total"
        whose = " ".join(part) if part else total if each.get("total") else ""
        found[name] = Named(wording(each, family, terms, years), family, whose)
    titles = Counter(each.title for each in found.values())
    clashing = {each.family for each in found.values() if titles[each.title] > 1}
    for name, (words, family, whose) in found.items():
        if family in clashing:
            found[name] = Named(words._replace(title=f"{words.title} ({family})"), family, whose)
    return found


def recorded_rule_words(recorded: Any, terms: Terms) -> Words:
    """Of a rule in results that hold no words. The package that holds the rules can make one again from its record."""
    if rebuilt := _rebuilder():
        return words_of(rebuilt(recorded), terms)
    settings = dict(recorded) if isinstance(recorded, Mapping) else {"type": recorded}
    return unexplained(str(settings.pop("type", "")), settings)


@cache
def _rebuilder() -> Callable[[Any], Any] | None:
    """None in a checkout that has been updated but not installed again."""
    return next((entry.load() for entry in entry_points(group="mse.recorded_rules")), None)

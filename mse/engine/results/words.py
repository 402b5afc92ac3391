"""The plain words of a run's statistics and rules, from what results.nc records of them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any, NamedTuple

from mse.engine.wording import unexplained, words_of
from mse.statistics.statistic import name_of_part, part_named
from mse.statistics.wording import Wording, wording
from mse.support.phrases import Terms, Words
from mse.vocabulary.advice import Shortcut

# Release 1.0.0 stored no words, but each rule's type and settings. Any other type, or other settings, are a user's.
_SLOPE = "targets lambda_up lambda_down rho_up rho_down max_change cap slope_years level_years"
_FIRST_RULES = {
    "CatchRateThreshold": "series effort threshold cut years",
    "ConstantCatch": "tac",
    "ConstantEffort": "effort",
    "HockeyStick": "f_multiple limit trigger shortcut",
    "IcesAdviceRule": "f_target b_trigger shortcut",
    "IndexHarvestRate": "series rate years",
    "IndexRatio": "series recent earlier gain",
    "IndexTarget": "series target gain years",
    "Limited": "rule max_increase max_decrease floor cap",
    "NoFishing": "",
    "PastCatch": "year multiple",
    "PastEffort": "first last take",
    "PerfectFmsy": "f_multiple",
    "ProductionModelRule": "series f_multiple limit trigger r r_sd index_sd initial_depletion",
    "SlopeAndTarget": _SLOPE,
    "SlopeAndTargetWithCut": f"{_SLOPE} cut cut_from full_cut_at close_below reopening_tac",
    "TwoOverThree": "series max_change",
}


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
    """Of a rule in results that hold no words."""
    return words_of(_rebuilt(recorded), terms)


@dataclass(frozen=True)
class _Unknown:
    """Stands for a user's rule, of which only a record is left."""

    name: str
    settings: Mapping[str, Any]

    def _words(self, terms: Terms) -> tuple[str, str]:
        return unexplained(self.name, self.settings)[:2]

    def __call__(self, seen: Any) -> None:
        raise NotImplementedError("A wrapper needs its rule to be callable, but this one is only described.")


def _rebuilt(recorded: Any) -> Any:
    if not isinstance(recorded, Mapping):
        return _Unknown(str(recorded), {})
    settings = dict(recorded)
    kind = str(settings.pop("type", ""))
    if kind in _FIRST_RULES and list(settings) == _FIRST_RULES[kind].split():
        try:
            inner = {"rule": _rebuilt(settings["rule"])} if "rule" in settings else {}
            if "shortcut" in settings:
                inner["shortcut"] = Shortcut(**{k: v for k, v in settings["shortcut"].items() if k != "type"})
            # The engine lies below the rules, and needs them for nothing but this.
            return getattr(import_module("procedures"), kind)(**settings | inner)
        except (ImportError, AttributeError, TypeError, ValueError):
            pass
    return _Unknown(kind, settings)

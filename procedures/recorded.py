"""Rules made again from what the first release's results record of them, so that a report can describe them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import procedures
from mse.engine.wording import unexplained
from mse.support.phrases import Terms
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


@dataclass(frozen=True)
class _Unknown:
    """Stands for a user's rule, of which only a record is left."""

    name: str
    settings: Mapping[str, Any]

    def _words(self, terms: Terms) -> tuple[str, str]:
        return unexplained(self.name, self.settings)[:2]

    def __call__(self, seen: Any) -> None:
        raise NotImplementedError("A wrapper needs its rule to be callable, but this one is only described.")


def rebuilt(recorded: Any) -> Any:
    if not isinstance(recorded, Mapping):
        return _Unknown(str(recorded), {})
    settings = dict(recorded)
    kind = str(settings.pop("type", ""))
    if kind in _FIRST_RULES and list(settings) == _FIRST_RULES[kind].split():
        try:
            inner = {"rule": rebuilt(settings["rule"])} if "rule" in settings else {}
            if "shortcut" in settings:
                inner["shortcut"] = Shortcut(**{k: v for k, v in settings["shortcut"].items() if k != "type"})
            return getattr(procedures, kind)(**settings | inner)
        except (AttributeError, TypeError, ValueError):
            pass
    return _Unknown(kind, settings)

"""Each rule's advice for the first year that it decides, over the reference set."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from mse.analysis import sampling
from mse.analysis.fit import past
from mse.analysis.parts import TOTAL, members_by_part, of_part
from mse.analysis.plain import terms_of
from mse.analysis.summary import labels
from mse.engine.results.store import record
from mse.statistics.statistic import Part
from mse.support.arrays import Array, Integers
from mse.support.numerals import number, rounded
from mse.support.phrases import Terms, joined, with_units
from mse.vocabulary.flags import ESTIMATOR_FAILED, INVALID_ADVICE
from mse.vocabulary.orders import EFFORT, SUMMED_EFFORT, TONNES

MOST_REPLICATES = 10_000  # the first, which give three digits
_MOST_VALUES = 1_000_000
_MIXED = -2  # the unit of advice that is a TAC in some replicates and an effort in others
_EFFORT_OR_SUM = -3
_KINDS = {
    TONNES: "",
    EFFORT: "an effort of ",
    SUMMED_EFFORT: "efforts that add up to ",
    _EFFORT_OR_SUM: "an effort, or a sum of the fleets' efforts, of ",
}


class First(NamedTuple):
    """One rule's. `text` has its unit, and where it `varies` the range of 90% of the replicates.

    bare: the same text without the unit.
    fallback: whether in any replicate the rule gave no usable advice, or its fit failed.
    """

    text: str
    bare: str
    unit: int
    median: float
    varies: bool
    fallback: bool = False


class FirstAdvice(NamedTuple):
    """That for one quota or for the total, in the OMs at the positions `oms`, for their `years`."""

    part: Part
    oms: Integers
    years: Integers
    on_landings: bool
    by_rule: dict[str, First]


def first_advice(results: xr.Dataset) -> list[FirstAdvice]:
    """Empty where the results hold no advice of a rule's own. Rules that raised an error are left out."""
    settings = record(results, "settings")
    if "advice" not in results or len(settings["agreed_tacs"]) >= settings["years"]:
        return []
    from_end = np.isfinite(past(results, "catch"))[:, ::-1].argmax(axis=1)
    years = results.history_year.values[-1] - from_end + 1 + len(settings["agreed_tacs"])
    members = members_by_part(results, "quota", np.flatnonzero(results.om_weight.values))
    found = [_of_part(results, part, oms, years[oms]) for part, oms in members.items()]
    return [each for each in found if each.by_rule]


def advice_by_rule(results: xr.Dataset) -> dict[str, str]:
    """By label, such as "900 t for East and 40 t for West"."""
    texts: dict[str, list[str]] = {}
    for each in first_advice(results):
        for label, first in each.by_rule.items():
            texts.setdefault(label, []).append(first.text + f" for {each.part[1]}" * (each.part != TOTAL))
    return {label: joined(own) for label, own in texts.items()}


def _of_part(results: xr.Dataset, part: Part, oms: Integers, years: Integers) -> FirstAdvice:
    own, rules = of_part(results, part), labels(results, "procedure")
    count = min(MOST_REPLICATES, max(_MOST_VALUES // (len(oms) * len(rules)), 200))
    columns = np.searchsorted(results.year.values, years)

    def read(variable: xr.Variable) -> Array:
        """(procedure, om, replicate)."""
        return np.stack([variable[om, :, :count, t].values for om, t in zip(oms, columns, strict=True)], axis=1)

    advice, flags = read(own.variables["advice"]).astype(float), read(results.variables["flags"])
    if "advice_unit" in own:
        units = read(own.variables["advice_unit"])
    else:
        units = np.array(_units_of_the_first_release(results))
    weights = results.om_weight.values[oms] / results.om_weight.values[oms].sum()
    landings = "om_tac_on" in results and bool((results.om_tac_on.values[oms] == "landings").all())
    by_rule, terms = {}, terms_of(results)
    for i, label in enumerate(rules):
        if np.isfinite(advice[i]).all() and -1 not in (kinds := np.unique(units[i])):
            unit = int(kinds[0]) if len(kinds) == 1 else _MIXED
            first = _first(advice[i], weights, unit, "t of landings" if landings else "t", terms)
            by_rule[label] = first._replace(fallback=bool(np.any(flags[i] & (INVALID_ADVICE | ESTIMATOR_FAILED))))
    return FirstAdvice(part, oms, years, landings, by_rule)


def _units_of_the_first_release(results: xr.Dataset) -> list[int]:
    """It stored only each rule's control, and added up any efforts by fleet."""
    recorded, units = record(results, "settings")["procedures"], []
    for label, control in zip(labels(results, "procedure"), results.control.values, strict=True):
        rule = recorded[label] if isinstance(recorded[label], dict) else {}
        one = rule.get("type") in ("ConstantEffort", "CatchRateThreshold") and not isinstance(rule.get("effort"), dict)
        units.append({"tac": TONNES, "effort": EFFORT if one else _EFFORT_OR_SUM}.get(control, _MIXED))
    return units


def _first(advice: Array, weights: Array, unit: int, tonnes: str, terms: Terms) -> First:
    """From (om, replicate) amounts."""
    if unit == _MIXED:
        return First("a TAC or an effort", "", unit, 0.0, varies=False)
    ordered = list(np.sort(advice, axis=1))
    median, low, high = (sampling.quantile(ordered, weights, each) for each in (0.5, 0.05, 0.95))
    units = tonnes if unit == TONNES else terms.units("effort")
    if unit == EFFORT and terms.effort_is_relative:
        units = "times the latest"
    if varies := rounded(low) != rounded(high):
        amount, spread = rounded(median), f" ({rounded(low)} to {rounded(high)})"
    elif number(advice.min()) == number(advice.max()):
        amount, spread = number(median), ""
    else:
        amount, spread = rounded(median), " (in 90% of replicates or more)"
    return First(_KINDS[unit] + with_units(amount, units) + spread, amount + spread, unit, median, varies)

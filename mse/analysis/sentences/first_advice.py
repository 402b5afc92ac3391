"""What each rule advises for the first year that it decides, over the reference set."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from mse.analysis import sampling
from mse.analysis.fit import past
from mse.analysis.parts import TOTAL, having, of_part, parts_of, without_any
from mse.analysis.plain import terms_of
from mse.analysis.sentences.reading import Reading
from mse.engine.results.store import record
from mse.statistics.statistic import Part
from mse.support.arrays import Array, Integers
from mse.support.numerals import number, rounded
from mse.support.phrases import Terms, by_name, from_to, joined, with_units
from mse.vocabulary.flags import ESTIMATOR_FAILED, INVALID_ADVICE
from mse.vocabulary.orders import EFFORT, TONNES

MOST_LISTED = 8
MOST_REPLICATES = 10_000
_MOST_VALUES = 1_000_000
_RANGE = 0.05, 0.95


class First(NamedTuple):
    """One rule's advice: its median, and the range of 90% of replicates. `unit` is None if it has several."""

    unit: int | None
    median: float
    low: float
    high: float
    always: bool  # whether every replicate has the same

    @property
    def varies(self) -> bool:
        return number(self.low) != number(self.high)


def first_advice(reading: Reading) -> Iterator[str]:
    results, settings, oms = reading.results, record(reading.results, "settings"), reading.reference.oms
    agreed = settings["agreed_tacs"]
    if len(agreed) >= settings["years"]:
        yield "The TAC of every projected year is already agreed, so no rule gives any advice."
        return
    if "advice" not in results:
        yield "This run kept only statistics, so it does not hold the rules' advice."
        return
    ends = results.sizes["history_year"] - 1 - np.isfinite(past(results, "catch"))[:, ::-1].argmax(axis=1)
    years = results.history_year.values[ends] + 1 + len(agreed)
    columns = np.searchsorted(results.year.values, years)
    count = min(MOST_REPLICATES, max(_MOST_VALUES // (len(oms) * len(reading.rules)), 200))
    members = {part: oms[having(results, part)[oms]] for part in parts_of(results, "quota")}
    members[TOTAL] = oms[without_any(results, "quota")[oms]]
    varies = False
    for part, own in members.items():
        of_one = of_part(results, part)
        found = _firsts(of_one, own, columns, count, reading.finished) if len(own) else {}
        if found:
            when = from_to(str(years[own].min()), str(years[own].max()))
            whose = f" for quota {part[1]}" if part != TOTAL else ""
            context = _before(of_one, own, ends, agreed, part)
            yield f"The first advice{whose}, for {when}, is {_listed(reading, found)}.{context}"
            varies |= any(each.varies and each.unit is not None for each in found.values())
    if varies:
        cases = "replicates and operating models" if len(oms) > 1 else "replicates"
        yield f"Advice with brackets varies among {cases}: it is their median, and the range of 90% of them."
    if "flags" in results:
        flagged = _at_first(results, "flags", oms, columns, count) & (INVALID_ADVICE | ESTIMATOR_FAILED)
        if held := [i for i in reading.finished if flagged[:, i].any()]:
            yield f"In some or all replicates {reading.named(held)} could give no advice, so a fallback stands."


def _at_first(results: xr.Dataset, name: str, oms: Integers, columns: Integers, count: int) -> Array:
    """(om, procedure, replicate) in each OM's first year of advice."""
    return np.array([results.variables[name][om, :, :count, columns[om]].values for om in oms])


def _firsts(results: xr.Dataset, oms: Integers, columns: Integers, count: int, rules: list[int]) -> dict[int, First]:
    advice = _at_first(results, "advice", oms, columns, count).astype(float)
    if "advice_unit" in results:
        units = _at_first(results, "advice_unit", oms, columns, count)
    else:  # the first release has a rule's one control, or "effort or tac"
        codes = [
            {"tac": [TONNES] * 2, "effort": [EFFORT] * 2}.get(each, [TONNES, EFFORT]) for each in results.control.values
        ]
        units = np.array([codes])
    weights, found = results.om_weight.values[oms] / results.om_weight.values[oms].sum(), {}
    for rule in (each for each in rules if np.isfinite(advice[:, each]).all() and (units[:, each] >= 0).all()):
        ordered, kinds = list(np.sort(advice[:, rule], axis=1)), np.unique(units[:, rule])
        always = number(advice[:, rule].min()) == number(advice[:, rule].max())
        median, low, high = (sampling.quantile(ordered, weights, each) for each in (0.5, *_RANGE))
        found[rule] = First(int(kinds[0]) if len(kinds) == 1 else None, median, low, high, always)
    return found


def _amount(first: First, terms: Terms, landings: bool) -> str:
    if first.unit is None:
        return "either a TAC or an effort"
    if first.unit == TONNES:
        kind, units = "", "t of landings" if landings else "t"
    else:
        kind, units = "an effort of " if first.unit == EFFORT else "efforts that add up to ", terms.units("effort")
        units = units or "times the latest" * (terms.effort_is_relative and first.unit == EFFORT)
    if not first.varies:
        return kind + with_units(number(first.median), units) + " (in 90% of replicates or more)" * (not first.always)
    return f"{kind}{with_units(rounded(first.median), units)} ({rounded(first.low)} to {rounded(first.high)})"


def _listed(reading: Reading, found: dict[int, First]) -> str:
    """Rules with the same advice go together. Of very many, only the least and the most in each unit are named."""
    terms, landings = terms_of(reading.results), _counts_landings(reading.results, reading.reference.oms)
    texts = {rule: _amount(first, terms, landings) for rule, first in found.items()}
    sharing = {text: [rule for rule in texts if texts[rule] == text] for text in texts.values()}
    if len(sharing) == 1 and len(found) == len(reading.rules) > 1:
        return f"{next(iter(sharing))} under every rule"
    clauses = {rules[0]: f"{text} under {reading.named(rules)}" for text, rules in sharing.items()}
    if len(clauses) <= MOST_LISTED:
        return joined(clauses.values(), between="; ", last="; and " if len(clauses) > 2 else ", and ")
    spans = []
    for unit in dict.fromkeys(first.unit for first in found.values()):
        rules = sorted((rule for rule in clauses if found[rule].unit == unit), key=lambda rule: found[rule].median)
        spans.append(f"from {clauses[rules[0]]} to {clauses[rules[-1]]}" if len(rules) > 1 else clauses[rules[0]])
    return "; and ".join(spans)


def _counts_landings(results: xr.Dataset, oms: Integers) -> bool:
    return "om_tac_on" in results and bool((results.om_tac_on.values[oms] == "landings").all())


def _before(results: xr.Dataset, oms: Integers, ends: Integers, agreed: dict[str, object], part: Part) -> str:
    """A sentence on what the advice follows: the last agreed TAC, or else the last catch."""
    if agreed:
        year = max(agreed, key=int)
        tac = agreed[year]
        own = {part[1]: tac[part[1]]} if isinstance(tac, dict) and part[1] in tac else tac
        total = " in all" * (part != TOTAL and not isinstance(own, dict))
        return f" The TAC agreed for {year} is {by_name(own)}{total}."  # type: ignore[arg-type]
    name = "landings" if _counts_landings(results, oms) else "catch"
    last = past(results, name)[oms, ends[oms]]
    if not np.isfinite(last).all() or np.ptp(ends[oms]):
        return ""
    amount = from_to(rounded(last.min()), rounded(last.max()))
    return f" The {name} of {results.history_year.values[ends[oms[0]]]} came to {amount} t."

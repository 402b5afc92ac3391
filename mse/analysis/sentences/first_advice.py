"""What each rule advises for the first year that it decides, in words."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from mse.analysis.first_advice import First, FirstAdvice, first_advice
from mse.analysis.fit import past
from mse.analysis.parts import TOTAL, of_part
from mse.analysis.sentences.reading import Reading
from mse.engine.results.store import record
from mse.support.numerals import rounded
from mse.support.phrases import by_name, from_to, joined
from mse.vocabulary.orders import EFFORT

MOST_LISTED = 12


def advice(reading: Reading) -> Iterator[str]:
    results, settings = reading.results, record(reading.results, "settings")
    if len(settings["agreed_tacs"]) >= settings["years"]:
        yield "The TAC of every projected year is already agreed, so no rule gives any advice."
    elif "advice" not in results:
        yield "This run kept only statistics, so it does not hold the rules' advice."
    found = first_advice(results)
    for each in found:
        whose = f" for quota {each.part[1]}" if each.part != TOTAL else ""
        when = from_to(str(each.years.min()), str(each.years.max()))
        before = _agreed(settings["agreed_tacs"], each) or _last_catch(results, each)
        yield f"The first advice{whose}, for {when}, is {_listed(reading, each.by_rule)}.{before}"
    firsts = [(label, first) for each in found for label, first in each.by_rule.items()]
    if any(first.varies for _, first in firsts):
        cases = "replicates and operating models" if len(reading.reference.oms) > 1 else "replicates"
        yield f"Some advice varies among {cases}. Its median is given, with the range of 90% of them in brackets."
    if held := dict.fromkeys(reading.rules.index(label) for label, first in firsts if first.fallback):
        yield f"In some or all replicates {reading.named(held)} could give no advice, so a fallback stands."


def _listed(reading: Reading, found: dict[str, First]) -> str:
    """Rules with the same advice go together. Of very many, only the least and the most in each unit are named."""
    sharing: dict[str, list[str]] = {}
    for label, first in found.items():
        sharing.setdefault(first.text, []).append(label)
    if len(sharing) == 1 and len(found) == len(reading.rules) > 1:
        return f"{next(iter(sharing))} under every rule"
    clauses = {own[0]: f"{text} under {reading.named(own)}" for text, own in sharing.items()}
    if len(clauses) <= MOST_LISTED and {first.unit for first in found.values()} == {EFFORT}:  # a long unit, said once
        clauses |= {own[0]: f"{found[own[0]].bare} under {reading.named(own)}" for own in list(sharing.values())[1:]}
    if len(clauses) <= MOST_LISTED:
        return joined(clauses.values(), between="; ", last="; and " if len(clauses) > 2 else ", and ")
    spans = []
    for unit in dict.fromkeys(first.unit for first in found.values()):
        order = sorted((label for label in clauses if found[label].unit == unit), key=lambda label: found[label].median)
        spans.append(f"from {clauses[order[0]]} to {clauses[order[-1]]}" if len(order) > 1 else clauses[order[0]])
    return "; and ".join(spans)


def _agreed(tacs: dict[str, float | dict[str, float]], found: FirstAdvice) -> str:
    if not tacs:
        return ""
    year, quota = max(tacs, key=int), found.part[1]
    tac = tacs[year]
    if isinstance(tac, dict) and quota in tac:
        return f" Its TAC agreed for {year} is {by_name(tac[quota])}."
    return f" The TAC agreed for {year} is {by_name(tac)}{' in all' * (bool(quota) and not isinstance(tac, dict))}."


def _last_catch(results: xr.Dataset, found: FirstAdvice) -> str:
    name, year = "landings" if found.on_landings else "catch", found.years[0] - 1
    last = past(of_part(results, found.part), name)[found.oms][:, results.history_year.values == year]
    if np.ptp(found.years) or not np.isfinite(last).all():
        return ""
    whole = np.nansum(results.history_fleet_catch.values[found.oms], axis=2)
    others = found.part == TOTAL and np.any(whole > 1.000001 * past(results, "catch")[found.oms])
    whose = " by the fleets that the rules manage" * bool(others)
    return f" The {name} of {year}{whose} came to {from_to(rounded(last.min()), rounded(last.max()))} t."

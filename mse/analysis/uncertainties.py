"""The uncertainties that a study's OMs stand for, each as the cases to compare."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

import numpy as np
import xarray as xr

from mse.analysis.summary import Group, group, labels
from mse.engine.results.store import record

REFERENCE_SET = "the weighted reference set"


class Uncertainty(NamedTuple):
    """`kind` is "factor", "reference" or "robustness". `cases` are by name."""

    name: str
    kind: str
    cases: dict[str, Group]


def uncertainties(results: xr.Dataset) -> list[Uncertainty]:
    """Each factor of a grid among its levels; any other OM against the one that it stresses, or the weighted set."""
    names, sets = labels(results, "om"), results.om_set.values.tolist()
    reference = [name for name, its_set in zip(names, sets, strict=True) if its_set == "reference"]
    grid = _grid(reference)
    found, weighted = list(_factors(results, grid)), group(results)
    for name, kind in zip(names, sets, strict=True):
        if name in grid or [name] == [names[om] for om in weighted.oms]:
            continue
        base = _stressed_from(results, name, reference) if kind == "robustness" else None
        if base is None and len(weighted.oms) == 1:
            base = names[weighted.oms[0]]
        against = {REFERENCE_SET: weighted} if base is None else {base: group(results, base)}
        found.append(Uncertainty(name, kind, against | {name: group(results, name)}))
    return found


def _grid(names: list[str]) -> dict[str, dict[str, str]]:
    """Each OM's level of each factor, from labels such as "steepness=0.7 M=low", if they make a whole grid."""
    pieces = {name: name.split("=") for name in names if "=" in name}
    if len(pieces) < 2 or len({(len(each), each[0]) for each in pieces.values()}) > 1:
        return {}
    first, *between, last = zip(*pieces.values(), strict=True)
    factors, levels = [first[0]], []
    for column in between:  # a level, and then the next factor's name. Either may hold spaces.
        from_end = zip(*(each.split(" ")[:0:-1] for each in column), strict=False)
        shared = [words[0] for words in takewhile(lambda words: len(set(words)) == 1, from_end)]
        factors.append(" ".join(reversed(shared)))
        levels.append([each.removesuffix(f" {factors[-1]}") for each in column])
    levels.append(list(last))
    if not all(factors) or math.prod(len(set(each)) for each in levels) != len(pieces):
        return {}
    rows = zip(pieces, zip(*levels, strict=True), strict=True)
    return {name: dict(zip(factors, row, strict=True)) for name, row in rows}


def _factors(results: xr.Dataset, grid: dict[str, dict[str, str]]) -> Iterator[Uncertainty]:
    """Every level gets the same weights over the other factors, so that those cannot pass for its effect."""
    names = labels(results, "om")
    weights = dict(zip(names, results.om_weight.values.tolist(), strict=True))
    for factor in next(iter(grid.values()), {}):
        others = {om: tuple(level for name, level in row.items() if name != factor) for om, row in grid.items()}
        shared = dict.fromkeys(others.values(), 0.0)
        for om, combination in others.items():
            shared[combination] += weights[om]
        cases = {}
        for level in dict.fromkeys(row[factor] for row in grid.values()) if any(shared.values()) else ():
            own = [shared[others[om]] if om in grid and grid[om][factor] == level else 0.0 for om in names]
            label = f"{factor}={level}"
            cases[label] = replace(group(results.assign(om_weight=("om", own))), label=label)
        if len(cases) > 1:
            yield Uncertainty(factor, "factor", cases)


def _stressed_from(results: xr.Dataset, name: str, reference: list[str]) -> str | None:
    """The one reference OM that differs from this only by lacking some of its stresses."""
    described, names = record(results, "settings")["operating_models"], labels(results, "om")
    own = described[name]
    # An OM that needs no fit is described only by its type, so its past and its reference points must agree too.
    facts = ["history_biomass", *(() if "reference_year" in own["stress"] else ("B0", "MSY", "B_MSY", "F_MSY"))]

    def is_base(other: str) -> bool:
        theirs, pair = described[other], [names.index(name), names.index(other)]
        fewer = len(theirs["stress"]) < len(own["stress"]) and own["stress"] | theirs["stress"] == own["stress"]
        both = (results.variables[each].values[pair] for each in facts)
        same = (np.allclose(first, second, rtol=1e-9, equal_nan=True) for first, second in both)
        return fewer and theirs["model"] == own["model"] and all(same)

    bases = list(filter(is_base, reference))
    return bases[0] if len(bases) == 1 else None

"""Results by stock and by quota. A part is ("stock", name), ("quota", name) or `TOTAL`."""

import json
from collections.abc import Iterable, Mapping
from functools import lru_cache

import numpy as np
import xarray as xr

from mse.engine.results.layout import TRAJECTORY
from mse.statistics.statistic import Part, name_of_part, part_named
from mse.support.arrays import Integers, Mask
from mse.vocabulary.trajectories import BY_PART

TOTAL: Part = ("total", "")
Family = dict[Part, str]  # the names of one statistic, by the part that each is of


def parts_of(results: xr.Dataset, kind: str) -> list[Part]:
    """Each "stock" or each "quota"; none unless an OM has them."""
    return [(kind, str(name)) for name in results.variables[kind].values.tolist()] if kind in results.dims else []


def has_parts(results: xr.Dataset) -> bool:
    return any(kind in results.coords for kind in BY_PART)


def title_of(part: Part) -> str:
    return " ".join(part).strip()


@lru_cache(maxsize=8)
def _recorded(settings: str) -> Mapping[str, tuple[str, Part]]:
    found = {}
    for each in json.loads(settings)["statistics"]:
        name, part = each["name"], part_named("A statistic", each.get("stock"), each.get("quota"))
        if part:
            found[name] = name.removesuffix(name_of_part("", part)), part
        elif each.get("total"):
            found[name] = name.removesuffix("_total"), TOTAL
    return found


def _split_statistics(results: xr.Dataset) -> Mapping[str, tuple[str, Part]]:
    """Each of the run's statistics that is of a part: its name without the part, and the part."""
    return _recorded(results.attrs["settings"]) if has_parts(results) else {}


def part_of(results: xr.Dataset, statistic: str) -> Part | None:
    return _split_statistics(results).get(statistic, (statistic, None))[1]


def family_names(results: xr.Dataset, statistics: Iterable[str]) -> list[str]:
    """The names of some statistics, with the parts of each as one."""
    recorded = _split_statistics(results)
    return list(dict.fromkeys(recorded.get(name, (name,))[0] for name in statistics))


def families(results: xr.Dataset, among: Iterable[str] | None = None) -> dict[str, Family]:
    """The run's statistics that are of a part, or those `among` some names, by their names without the part."""
    recorded = _split_statistics(results)
    found: dict[str, Family] = {}
    for name in recorded if among is None else filter(recorded.__contains__, among):
        family, part = recorded[name]
        found.setdefault(family, {})[part] = name
    return found


def by_kind(results: xr.Dataset, among: Iterable[str]) -> dict[str, dict[Part, dict[str, str]]]:
    """Statistics as tables have them: by "stock" or "quota", then by part with the total last, then by family."""
    tables: dict[str, dict[Part, dict[str, str]]] = {}
    for name, family in families(results, among).items():
        kinds = [kind for kind in BY_PART if kind in dict(family.keys())]
        for part, statistic in family.items() if kinds else ():
            tables.setdefault(kinds[-1] if part == TOTAL else part[0], {}).setdefault(part, {})[name] = statistic
    return {
        kind: dict(sorted(tables[kind].items(), key=lambda item: item[0] == TOTAL))
        for kind in BY_PART
        if kind in tables
    }


def having(results: xr.Dataset, part: Part | None) -> Mask:
    """(om,) which OMs have a part."""
    if part is None or part not in (parts := parts_of(results, part[0])):
        return np.ones(results.sizes["om"], dtype=bool)
    return np.asarray(results.variables[f"has_{part[0]}"].values[:, parts.index(part)] > 0)


def without_any(results: xr.Dataset, kind: str) -> Mask:
    """(om,) the OMs that state no stocks, or no quotas, and so have only the total."""
    present = [having(results, part) for part in parts_of(results, kind)]
    return ~np.any([np.zeros(results.sizes["om"], dtype=bool), *present], axis=0)


def members_by_part(results: xr.Dataset, kind: str, oms: Integers) -> dict[Part, Integers]:
    """Which of the OMs at these positions have each "stock" or "quota". Those with none have the total."""
    members = {part: oms[having(results, part)[oms]] for part in parts_of(results, kind)}
    members[TOTAL] = oms[without_any(results, kind)[oms]]
    return {part: own for part, own in members.items() if len(own)}


def weighted_for(results: xr.Dataset, part: Part | None) -> xr.Dataset:
    """The same results, with all the weight on the reference OMs that have a part, if any has."""
    if part is None:
        return results
    weights = results.om_weight.values
    kept = weights * having(results, part)
    if not kept.any() or np.array_equal(kept, weights):
        return results
    return results.assign(om_weight=results.om_weight.copy(data=kept * weights.sum() / kept.sum()))


def weighting_notes(results: xr.Dataset) -> list[str]:
    """What a reader must know where the reference OMs differ in their stocks or quotas."""
    notes: dict[str, list[str]] = {}
    for part in (part for kind in BY_PART for part in parts_of(results, kind)):
        if (narrowed := weighted_for(results, part)) is not results:
            notes.setdefault(", ".join(results.om.values[narrowed.om_weight.values > 0]), []).append(title_of(part))
    return [
        f"Not every reference OM has {', '.join(parts)}, so those results are weighted over {oms} alone."
        for oms, parts in notes.items()
    ]


def of_part(results: xr.Dataset, part: Part) -> xr.Dataset:
    """Results in which one part's trajectories, history and reference points stand in place of the totals."""
    if part == TOTAL:
        return results
    kind, position, own = part[0], parts_of(results, part[0]).index(part), {}
    totals = []
    for name, variable in results.data_vars.variables.items():
        if kind in variable.dims and name != f"has_{kind}":
            own[str(name).replace(f"{kind}_", "", 1)] = picked = variable.isel({kind: position})
            picked.attrs["long_name"] = variable.attrs["long_name"].replace(f"each {kind}", title_of(part))
        elif variable.dims in (TRAJECTORY, ("om", "history_year")):
            totals.append(name)
    return weighted_for(results, part).drop_vars(totals).assign(own)

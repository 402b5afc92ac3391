"""The constant effort at which an objective stops being met, such as the E(0.2) of squid management."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mse.analysis.aims import Aim, aims
from mse.analysis.crossing import Point, crossing
from mse.analysis.parts import having, part_of
from mse.analysis.summary import Group, Values, caveats, estimate_of, group, labels, worst
from mse.engine.results.store import record
from mse.engine.study import WEIGHTED, Objective

COLUMNS = ["om", "objective", "effort", "error", "outcome", "least_effort", "least_error", "met_again"]


def constant_efforts(results: xr.Dataset) -> dict[str, float]:
    """The procedures that hold one effort, in rising order of it. Empty unless there are two or more."""
    shown = set(labels(results, "procedure"))
    efforts = {
        label: float(rule["effort"])
        for label, rule in record(results, "settings")["procedures"].items()
        if label in shown
        and isinstance(rule, dict)
        and rule["type"] == "ConstantEffort"
        and not isinstance(rule["effort"], dict)
    }
    return dict(sorted(efforts.items(), key=lambda item: item[1])) if len(efforts) > 1 else {}


def _curve(results: xr.Dataset, statistic: str, within: Group) -> list[Point]:
    stored, points = Values(results, statistic), []
    for effort, label in {effort: label for label, effort in constant_efforts(results).items()}.items():
        slots, probability = stored.weighted(label, within)
        points.append(Point(effort, worst(slots).copy(), estimate_of(slots, probability, within), len(slots)))
    return points


def _limits(curve: list[Point], objective: Objective, within: Group) -> dict[str, float | str]:
    """The ends of the first stretch of efforts that meets the objective."""
    margins = objective.margin(np.array([point.estimate.mean for point in curve]))
    if np.isnan(margins).any():
        return {"outcome": "undefined"}
    met = margins >= 0
    if not met.any():
        # Less effort can help only if the least comes nearest.
        return {"outcome": f"below {curve[0].effort:g}" if margins.argmax() == 0 else "met at no effort tried"}
    first, found = int(met.argmax()), dict[str, float | str]()
    if first:
        found["least_effort"], found["least_error"] = crossing(curve, first, objective.limit, within)
    if met[first:].all():
        return found | {"outcome": f"above {curve[-1].effort:g}"}
    missed = first + int(met[first:].argmin())
    found["effort"], found["error"] = crossing(curve, missed, objective.limit, within)
    if met[missed:].any():
        found["met_again"] = curve[missed + int(met[missed:].argmax())].effort
    return found | {"outcome": "interpolated"}


def _of_all(rows: list[dict[str, Any]], met: dict[float, bool]) -> dict[str, Any]:
    """The stretch of efforts that several limits share. `met` says, for each effort tried, whether all are met."""
    if unmet := [row for row in rows if not row["outcome"].startswith(("interpolated", "above"))]:
        outcomes = {row["outcome"] for row in unmet}
        worst_first = [each for each in ("undefined", "met at no effort tried") if each in outcomes]
        return {"outcome": [*worst_first, *outcomes][0]}
    start = max(rows, key=lambda row: row.get("least_effort", -np.inf))
    end = min(rows, key=lambda row: row.get("effort", np.inf))
    limit = end.get("effort", np.inf)
    if start.get("least_effort", -np.inf) > limit:
        return {"outcome": "undefined" if any(met.values()) else "met at no effort tried"}
    found: dict[str, Any] = {name: start[name] for name in ("least_effort", "least_error") if name in start}
    found |= {name: end[name] for name in ("effort", "error", "outcome") if name in end}
    return found | {"met_again": min((each for each in met if met[each] and each > limit), default=np.nan)}


def _rows(results: xr.Dataset, aim: Aim, within: Group) -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = []
    met: dict[float, bool] = {}
    for objective in aim.limits(results, within):
        if having(results, part_of(results, objective.statistic))[within.oms].any():
            own = Values(results, objective.statistic).among(within)
            curve = _curve(results, objective.statistic, own)
            rows.append({"objective": str(objective), **_limits(curve, objective, own)})
            met = {p.effort: met.get(p.effort, True) and objective.margin(p.estimate.mean) >= 0 for p in curve}
    return [{"objective": aim.text, **_of_all(rows, met)}, *rows] if aim.every_stock else rows


def effort_limits(results: xr.Dataset) -> pd.DataFrame:
    """For each objective and OM, the constant effort at which it stops being met, with a standard error.

    The `effort` is interpolated between the study's `ConstantEffort` rules, and its `error` counts both Monte
    Carlo error and that of interpolating. Off their grid it is NaN, and `outcome` says on which side.
    An objective that low efforts miss, as one on catch may, is met only from `least_effort` (± `least_error`).
    `met_again` is any effort tried beyond the limit that meets the objective once more.
    An objective on every stock has a row for the efforts at which all meet it, and then a row for each.
    """
    rows = []
    for aim in aims(results) if constant_efforts(results) else ():
        every = [WEIGHTED] * (results.sizes["om"] > 1) + labels(results, "om")
        for om in [aim.whole.om] if aim.whole.om else every:
            rows += [{"om": om, **row} for row in _rows(results, aim, group(results, om))]
    return pd.DataFrame(rows, columns=COLUMNS)


def with_caveats(limits: pd.DataFrame, results: xr.Dataset) -> pd.DataFrame:
    """The table of effort_limits.csv: a limit must not travel without its study's warnings and notes."""
    warnings, notes = caveats(results)
    table = limits.copy()
    table.insert(COLUMNS.index("outcome") + 1, "notes", " ".join([*warnings, *notes]))
    return table

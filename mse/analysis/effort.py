"""The constant effort at which an objective stops being met, such as the E(0.2) of squid management."""

import numpy as np
import pandas as pd
import xarray as xr

from mse.analysis.crossing import Point, crossing
from mse.analysis.summary import Group, Values, caveats, estimate_of, group, labels, objectives, worst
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


def effort_limits(results: xr.Dataset) -> pd.DataFrame:
    """For each objective and OM, the constant effort at which it stops being met, with a standard error.

    The `effort` is interpolated between the study's `ConstantEffort` rules, and its `error` counts both Monte
    Carlo error and that of interpolating. Off their grid it is NaN, and `outcome` says on which side.
    An objective that low efforts miss, as one on catch may, is met only from `least_effort` (± `least_error`).
    `met_again` is any effort tried beyond the limit that meets the objective once more.
    """
    rows = []
    for objective in objectives(results) if constant_efforts(results) else ():
        every = [WEIGHTED] * (results.sizes["om"] > 1) + labels(results, "om")
        for om in [objective.om] if objective.om else every:
            within = group(results, om)
            found = _limits(_curve(results, objective.statistic, within), objective, within)
            rows.append({"om": om, "objective": str(objective), **found})
    return pd.DataFrame(rows, columns=COLUMNS)


def with_caveats(limits: pd.DataFrame, results: xr.Dataset) -> pd.DataFrame:
    """The table of effort_limits.csv: a limit must not travel without its study's warnings and notes."""
    warnings, notes = caveats(results)
    table = limits.copy()
    table.insert(COLUMNS.index("outcome") + 1, "notes", " ".join([*warnings, *notes]))
    return table

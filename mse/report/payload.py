"""The numbers that the page's script draws from. Their size does not depend on the number of replicates.

Results for each OM alone and for the study's weights are worked out here. For a reader's own weights the
script gets the covariances between reference OMs, and each OM's quantiles on a finer grid.
"""

import base64
import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from mse.analysis.effort import constant_efforts
from mse.analysis.intervals import is_binary, reach
from mse.analysis.moments import batch_counts, batchings, moments, weighted_columns
from mse.analysis.summary import Group, about, group, labels, objectives, statistic_names
from mse.analysis.yearly import delays
from mse.plots import paths
from mse.plots.crowding import FEWER_RULES, MOST_RULES, NAMED_POINTS
from mse.plots.estimates import effort_title, main_pair, risk_statistics, statistic_bands, yield_statistics
from mse.plots.looks import QUADRANTS, looks, short_names
from mse.support.arrays import Integers

ROOM = 9_000_000  # bytes. With Plotly's 5 MB, the page stays under 15 MB.
GRID = (0, 0.005, 0.01, 0.025, *(i / 20 for i in range(1, 20)), 0.975, 0.99, 0.995, 1)
_IN_BASE64 = 4 / 3


def _packed(values: ArrayLike, size: int = 8) -> dict[str, Any]:
    """An array of floats of `size` bytes, as numbers.js unpacks it."""
    with np.errstate(over="ignore"):
        array = np.asarray(values).astype(f"<f{size}")
    return {"shape": array.shape, "size": size, "base64": base64.b64encode(array.tobytes()).decode("ascii")}


@dataclass(frozen=True, eq=False)
class _Reader:
    results: xr.Dataset
    weighted: Group
    batches: dict[int, Integers | None]
    reweigh: bool

    @property
    def grid(self) -> tuple[float, ...]:
        return GRID if self.reweigh else paths.BANDS

    def statistic(self, name: str) -> dict[str, Any]:
        """Means and errors are (rule, slot, column): a column for each OM, and a last for the study's weights."""
        results, within = self.results, self.weighted
        yearly = name in labels(results, "event")
        stored = results.events.sel(event=name) if yearly else results.performance.sel(statistic=name)
        delay = delays(results, name) if yearly else None
        found, own, mixed, binary = [], [], [], []
        for position in range(results.sizes["procedure"]):
            values = stored.variable[:, position]
            if not yearly:
                binary.append([is_binary(each) for each in values.load().values])
                own.append([paths.own_quantiles(values.values, self.grid)[:, None]])
                mixed.append([statistic_bands(values.values[within.oms], within.weights)])
            found.append(moments(values, self.batches, delay))
        means, errors = zip(*(weighted_columns(each, results) for each in found), strict=True)
        reference = np.flatnonzero(results.om_set.values == "reference")
        covariance = {
            count: _packed([each.covariance[count][:, reference][:, :, reference] for each in found])
            for count in (self.batches if self.reweigh else ())
        }
        return {
            "name": name,
            **{part: about(results, name, part) for part in ("units", "better", "definition")},
            "yearly": yearly,
            "probability": bool(np.all(binary)),
            "binary": np.array(binary, dtype=int).tolist(),
            "delays": None if delay is None else delay.tolist(),
            "mean": _packed(means),
            "error": _packed(errors),
            "covariance": covariance,
            "spread": None if yearly else {"own": _packed(np.concatenate(own)), "weighted": _packed(mixed)},
        }

    def trajectory(self, name: str) -> dict[str, Any]:
        own, mixed, runs = [], [], []
        for procedure in labels(self.results, "procedure"):
            values = paths.sample(self.results, name, procedure)
            own.append(paths.own_quantiles(values, self.grid))
            mixed.append(paths.bands(values[self.weighted.oms], self.weighted.weights))
            runs.append(values[..., : paths.RUNS].swapaxes(1, 2).copy())
        return {
            "name": name,
            "title": paths.title(self.results, name),
            "spread": {"own": _packed(own, 4), "weighted": _packed(mixed, 4)},
            "runs": _packed(runs, 4),
            "history": _packed(paths.history(self.results, name), 4),
        }


def _trajectory_bytes(results: xr.Dataset, grid: tuple[float, ...]) -> float:
    oms, rules, years = (results.sizes[name] for name in ("om", "procedure", "year"))
    values = rules * years * (oms * (len(grid) + paths.RUNS) + len(paths.BANDS)) + results.history_biomass.size
    return 4 * _IN_BASE64 * values


def _can_reweigh(results: xr.Dataset) -> bool:
    """Whether there are weights to change, and room for the covariances and for two sets of fans."""
    reference = int((results.om_set == "reference").sum())
    statistics, events = (len(labels(results, name)) for name in ("statistic", "event"))
    per_slot = reference**2 * len(set(batch_counts(results))) + 2 * (results.sizes["om"] + 1)
    per_rule = (statistics + events * results.sizes["year"]) * per_slot + statistics * results.sizes["om"] * len(GRID)
    fans = 2 * _trajectory_bytes(results, GRID) if paths.trajectory_names(results) else 0
    return reference > 1 and 8 * _IN_BASE64 * per_rule * results.sizes["procedure"] + fans < ROOM


def _study(results: xr.Dataset) -> dict[str, Any]:
    oms, procedures, look = labels(results, "om"), labels(results, "procedure"), looks(results)
    sets, weights = results.om_set.values.tolist(), results.om_weight.values.tolist()
    sizes = [size if np.isfinite(size := group(results, om).size) else None for om in oms]
    about_oms = zip(oms, sets, weights, batch_counts(results), sizes, strict=True)
    efforts = constant_efforts(results)
    return {
        "oms": [dict(zip(("label", "set", "weight", "batches", "size"), each, strict=True)) for each in about_oms],
        "rules": [
            {
                "label": each,
                "colour": look[each].colour,
                "marker": look[each].plotly_marker,
                "dash": look[each].plotly_dash,
                "short": short,
                "effort": efforts.get(each),
            }
            for each, short in short_names(procedures).items()
        ],
        "objectives": [
            {
                "text": str(each),
                "statistic": each.statistic,
                "limit": each.limit,
                "om": oms.index(each.om) if each.om else None,
            }
            | {"sign": -1 if each.at_least is None else 1}
            for each in objectives(results)
        ],
        "replicates": results.sizes["replicate"],
        "reach": [reach(years) for years in range(results.sizes["year"] + 1)],
        "mostRules": MOST_RULES,
        "fewerRules": FEWER_RULES,
        "namedPoints": NAMED_POINTS,
        "sampled": paths.sample_size(results),
        "years": results.year.values.tolist(),
        "historyYears": results.history_year.values.tolist(),
        "firstYearShown": paths.first_year_shown(results),
        "flags": labels(results, "flag"),
        "flagged": _packed(results.flagged_replicates.values, 4),
        "pair": main_pair(results),
        "effort": {
            "title": effort_title(results),
            "yields": yield_statistics(results),
            "risks": risk_statistics(results),
        }
        if efforts
        else None,
    }


def payload(results: xr.Dataset) -> dict[str, Any]:
    """`omitted` names the pictures over time for which there was no room."""
    reader = _Reader(results, group(results), batchings(results), _can_reweigh(results))
    data = _study(results) | {
        "reweigh": reader.reweigh,
        "grid": reader.grid,
        "bands": paths.BANDS,
        "quadrants": list(QUADRANTS.items()),
    }
    data |= {"statistics": [reader.statistic(name) for name in statistic_names(results)], "kobe": None}
    stored = paths.trajectory_names(results)
    undrawn = ("advice", *(() if paths.has_kobe(results) else paths.KOBE_AXES))
    first = [paths.stock_measure(results), "catch", *paths.KOBE_AXES]
    names = [name for name in dict.fromkeys([*first, *stored]) if name in stored and name not in undrawn]
    room, each = ROOM - len(json.dumps(data)), _trajectory_bytes(results, reader.grid)
    # Kobe shares take less room than a trajectory.
    count = max(0, int(room // each))
    if paths.has_kobe(results) and count > len(first):
        data["kobe"] = _packed([paths.quadrant_shares(results, each) for each in labels(results, "procedure")], 4)
        count -= 1
    return data | {"trajectories": [reader.trajectory(name) for name in names[:count]], "omitted": names[count:]}

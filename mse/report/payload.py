"""The numbers that the page's script draws from. Their size does not depend on the number of replicates.

Results for each OM alone and for the study's weights are worked out here. For a reader's own weights the
script gets the covariances between reference OMs, and each OM's quantiles on a finer grid.
"""

import base64
import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from mse.analysis.basis import named
from mse.analysis.fit import fits
from mse.analysis.intervals import is_binary
from mse.analysis.levels import levels
from mse.analysis.moments import batch_counts, batchings, moments, weighted_columns
from mse.analysis.parts import TOTAL, having, of_part, part_of, title_of, weighted_for
from mse.analysis.plain import statistic_words
from mse.analysis.summary import about, group, labels, statistic_names
from mse.analysis.yearly import delays
from mse.plots import paths
from mse.plots.choosing import shown_parts
from mse.plots.estimates import statistic_bands
from mse.plots.looks import QUADRANTS
from mse.report.fans import Fan, first_fans, heading, other_fans
from mse.report.findings import series_title
from mse.report.outline import outline
from mse.statistics.statistic import Part
from mse.support.arrays import Integers
from mse.vocabulary.orders import TONNES

ROOM = 9_000_000  # bytes. With Plotly's 5 MB, the page stays under 15 MB.
GRID = (0, 0.005, 0.01, 0.025, *(i / 20 for i in range(1, 20)), 0.975, 0.99, 0.995, 1)
_IN_BASE64 = 4 / 3
_LABEL_BYTES = 1200  # of a trajectory's title, those of its levels, and the shapes of its arrays
_OM_BYTES = 72  # of a trajectory's levels in one OM
_FITS_SHARE = 0.2  # of the room, at most


def _packed(values: ArrayLike, size: int = 8) -> dict[str, Any]:
    """An array of floats of `size` bytes, as numbers.js unpacks it."""
    with np.errstate(over="ignore"):
        array = np.asarray(values).astype(f"<f{size}")
    return {"shape": array.shape, "size": size, "base64": base64.b64encode(array.tobytes()).decode("ascii")}


@dataclass(frozen=True, eq=False)
class _Reader:
    results: xr.Dataset
    batches: dict[int, Integers | None]
    reweigh: bool

    @property
    def grid(self) -> tuple[float, ...]:
        return GRID if self.reweigh else paths.BANDS

    def statistic(self, name: str) -> dict[str, Any]:
        """Means and errors are (rule, slot, column): a column for each OM, and a last for the study's weights."""
        part = part_of(self.results, name)
        results = weighted_for(self.results, part)
        within, has = group(results), having(results, part)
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
            **statistic_words(results, name)._asdict(),
            "better": about(results, name, "better"),
            "unitless": about(results, name, "units") == "1",
            "yearly": yearly,
            "has": has.tolist(),
            "probability": yearly or bool(np.all(np.array(binary)[:, has])),
            "binary": np.array(binary, dtype=int).tolist(),
            "delays": None if delay is None else delay.tolist(),
            "mean": _packed(means),
            "error": _packed(errors),
            "covariance": covariance,
            "spread": None if yearly else {"own": _packed(np.concatenate(own)), "weighted": _packed(mixed)},
        }

    def trajectory(self, fan: Fan) -> dict[str, Any]:
        results, name = of_part(self.results, fan.part), fan.name
        within = group(results)
        own, mixed, runs = [], [], []
        for procedure in labels(results, "procedure"):
            values = paths.sample(results, name, procedure)
            if fan.tonnes is not None:
                values[(paths.sample(results, "advice_unit", procedure) == TONNES) != fan.tonnes] = np.nan
            own.append(paths.own_quantiles(values, self.grid))
            mixed.append(paths.bands(values[within.oms], within.weights))
            runs.append(values[..., : paths.RUNS].swapaxes(1, 2).copy())
        return {
            **heading(self.results, fan)._asdict(),
            "levels": [
                {"title": each.title, "kind": each.kind, "values": _packed(each.values), "since": _packed(each.since)}
                for each in levels(self.results, name, fan.part)
            ],
            "has": having(results, fan.part).tolist(),
            "spread": {"own": _packed(own, 4), "weighted": _packed(mixed, 4)},
            "runs": _packed(runs, 4),
            "history": _packed(paths.history(results, name), 4),
        }

    def kobe(self, part: Part, fans: list[Fan]) -> dict[str, Any]:
        """`axes` are the positions among `fans` of B / B_MSY and F / F_MSY."""
        results = of_part(self.results, part)
        whose = "all stocks together" if part == TOTAL else title_of(part)
        return {
            "whose": f": {whose}" * ("stock" in results.dims),
            "basis": named("", results),
            "has": having(results, part).tolist(),
            "shares": _packed([paths.quadrant_shares(results, each) for each in labels(results, "procedure")], 4),
            "axes": [fans.index(Fan(name, part)) for name in paths.KOBE_AXES],
        }


def _trajectory_bytes(results: xr.Dataset, grid: tuple[float, ...]) -> float:
    oms, rules, years = (results.sizes[name] for name in ("om", "procedure", "year"))
    values = rules * years * (oms * (len(grid) + paths.RUNS) + len(paths.BANDS)) + results.history_biomass.size
    return 4 * _IN_BASE64 * values + _LABEL_BYTES + _OM_BYTES * oms


def _can_reweigh(results: xr.Dataset, room: float) -> bool:
    """Whether there are weights to change, and room for the covariances and for two sets of fans."""
    reference = int((results.om_set == "reference").sum())
    statistics, events = (len(labels(results, name)) for name in ("statistic", "event"))
    per_slot = reference**2 * len(set(batch_counts(results))) + 2 * (results.sizes["om"] + 1)
    per_rule = (statistics + events * results.sizes["year"]) * per_slot + statistics * results.sizes["om"] * len(GRID)
    fans = max(len(first_fans(results)), 2) * _trajectory_bytes(results, GRID) if paths.trajectory_names(results) else 0
    return reference > 1 and 8 * _IN_BASE64 * per_rule * results.sizes["procedure"] + fans < room


def _fits(results: xr.Dataset) -> list[dict[str, Any]]:
    """By series, each OM's data and predictions; none if they would take too much of the page."""
    oms, by_series = labels(results, "om"), dict[str, list[dict[str, Any]]]()
    for fit in fits(results):
        values = {"observed": _packed(fit.observed, 4), "predicted": _packed(fit.predicted, 4)}
        own = {"om": oms.index(fit.om), "first": int(fit.years[0]), **values}
        by_series.setdefault(series_title(fit), []).append(own)
    found = [{"title": title, "fits": own} for title, own in by_series.items()]
    return found if len(json.dumps(found)) < _FITS_SHARE * ROOM else []


def payload(results: xr.Dataset, most: float = math.inf) -> dict[str, Any]:
    """`omitted` names the pictures over time for which there was no room, within `ROOM` and `most` bytes."""
    most = min(most, ROOM)
    reader = _Reader(results, batchings(results), _can_reweigh(results, most))
    data = outline(results) | {
        "flagged": _packed(results.flagged_replicates.values, 4),
        "reweigh": reader.reweigh,
        "grid": reader.grid,
        "bands": paths.BANDS,
        "quadrants": list(QUADRANTS.values()),
    }
    data |= {"statistics": [reader.statistic(name) for name in statistic_names(results)], "kobe": []}
    first, kobes = first_fans(results), paths.kobe_parts(results)
    kobes = [part for part in shown_parts(results, paths.KOBE_AXES[0], None) if part in kobes] or kobes
    needed = [*first, *(Fan(name, part) for part in kobes for name in paths.KOBE_AXES)]
    fans = list(dict.fromkeys([*needed, *other_fans(results)]))
    room, each = most - len(json.dumps(data)), _trajectory_bytes(results, reader.grid)
    # The first fans come before the fits, and those before any other trajectory.
    found = _fits(results)
    data["fits"] = found if len(json.dumps(found)) < room - each * len(first) else []
    room -= len(json.dumps(data["fits"]))
    # Kobe shares take less room than a trajectory.
    count = max(0, int(room // each))
    if count >= len(needed) + len(kobes):
        data["kobe"] = [reader.kobe(part, fans) for part in kobes]
        count -= len(kobes)
    omitted = [heading(results, fan).title for fan in fans[count:]]
    trajectories = [reader.trajectory(fan) for fan in fans[:count]]
    return data | {"trajectories": trajectories, "fans": min(len(first), count), "omitted": omitted}

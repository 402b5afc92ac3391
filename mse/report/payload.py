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

from mse.analysis.aims import aims
from mse.analysis.basis import named
from mse.analysis.effort import constant_efforts
from mse.analysis.intervals import is_binary, reach
from mse.analysis.moments import batch_counts, batchings, moments, weighted_columns
from mse.analysis.parts import TOTAL, by_kind, having, of_part, part_of, title_of, weighted_for, without_any
from mse.analysis.summary import about, group, labels, objectives, statistic_names
from mse.analysis.yearly import delays
from mse.engine.objective import Objective
from mse.engine.results.store import record
from mse.plots import paths
from mse.plots.choosing import shown_parts
from mse.plots.crowding import FEWER_RULES, MOST_RULES, NAMED_POINTS
from mse.plots.estimates import effort_title, main_pair, risk_statistics, statistic_bands, yield_statistics
from mse.plots.looks import QUADRANTS, looks, short_names
from mse.report.fans import Fan, first_fans, other_fans
from mse.statistics.statistic import Part
from mse.support.arrays import Integers
from mse.vocabulary.orders import TONNES

ROOM = 9_000_000  # bytes. With Plotly's 5 MB, the page stays under 15 MB.
GRID = (0, 0.005, 0.01, 0.025, *(i / 20 for i in range(1, 20)), 0.975, 0.99, 0.995, 1)
_IN_BASE64 = 4 / 3
_LABEL_BYTES = 400  # of a trajectory's title and the shapes of its arrays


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
            **{part: about(results, name, part) for part in ("units", "better", "definition")},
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
        within, title = group(results), paths.title(results, name)
        own, mixed, runs = [], [], []
        for procedure in labels(results, "procedure"):
            values = paths.sample(results, name, procedure)
            if fan.tonnes is not None:
                values[(paths.sample(results, "advice_unit", procedure) == TONNES) != fan.tonnes] = np.nan
            own.append(paths.own_quantiles(values, self.grid))
            mixed.append(paths.bands(values[within.oms], within.weights))
            runs.append(values[..., : paths.RUNS].swapaxes(1, 2).copy())
        if fan.tonnes is not None:
            what, units = ("TAC", "t") if fan.tonnes else ("Effort", record(results, "labels")["effort"][0])
            title = paths.with_units(f"{what} advised for {title_of(fan.part)}", units)
        return {
            "name": name,
            "title": title,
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
            "titles": paths.kobe_titles(results),
            "basis": named("", results),
            "has": having(results, part).tolist(),
            "shares": _packed([paths.quadrant_shares(results, each) for each in labels(results, "procedure")], 4),
            "axes": [fans.index(Fan(name, part)) for name in paths.KOBE_AXES],
        }


def _trajectory_bytes(results: xr.Dataset, grid: tuple[float, ...]) -> float:
    oms, rules, years = (results.sizes[name] for name in ("om", "procedure", "year"))
    values = rules * years * (oms * (len(grid) + paths.RUNS) + len(paths.BANDS)) + results.history_biomass.size
    return 4 * _IN_BASE64 * values + _LABEL_BYTES + 7 * oms


def _can_reweigh(results: xr.Dataset) -> bool:
    """Whether there are weights to change, and room for the covariances and for two sets of fans."""
    reference = int((results.om_set == "reference").sum())
    statistics, events = (len(labels(results, name)) for name in ("statistic", "event"))
    per_slot = reference**2 * len(set(batch_counts(results))) + 2 * (results.sizes["om"] + 1)
    per_rule = (statistics + events * results.sizes["year"]) * per_slot + statistics * results.sizes["om"] * len(GRID)
    fans = max(len(first_fans(results)), 2) * _trajectory_bytes(results, GRID) if paths.trajectory_names(results) else 0
    return reference > 1 and 8 * _IN_BASE64 * per_rule * results.sizes["procedure"] + fans < ROOM


def _study(results: xr.Dataset) -> dict[str, Any]:
    oms, procedures, look = labels(results, "om"), labels(results, "procedure"), looks(results)
    sets, weights = results.om_set.values.tolist(), results.om_weight.values.tolist()
    sizes = [size if np.isfinite(size := group(results, om).size) else None for om in oms]
    about_oms = zip(oms, sets, weights, batch_counts(results), sizes, strict=True)
    efforts = constant_efforts(results)

    def limit(each: Objective) -> dict[str, Any]:
        om, sign = oms.index(each.om) if each.om else None, -1 if each.at_least is None else 1
        return {"statistic": each.statistic, "limit": each.limit, "om": om, "sign": sign}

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
        "objectives": [limit(each) for each in objectives(results)],
        "aims": [
            {
                "text": aim.text,
                "whole": limit(aim.whole),
                "stocks": [{"stock": name, **limit(each)} for name, each in aim.stocks.items()],
                "everyStock": aim.every_stock,
            }
            for aim in aims(results)
        ],
        "singleStock": without_any(results, "stock").tolist(),
        "tables": [
            {"kind": kind, "parts": [[title_of(part), list(own.items())] for part, own in parts.items()]}
            for kind, parts in by_kind(results, statistic_names(results)).items()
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
    reader = _Reader(results, batchings(results), _can_reweigh(results))
    data = _study(results) | {
        "reweigh": reader.reweigh,
        "grid": reader.grid,
        "bands": paths.BANDS,
        "quadrants": list(QUADRANTS.items()),
    }
    data |= {"statistics": [reader.statistic(name) for name in statistic_names(results)], "kobe": []}
    first, kobes = first_fans(results), paths.kobe_parts(results)
    kobes = [part for part in shown_parts(results, paths.KOBE_AXES[0], None) if part in kobes] or kobes
    needed = [*first, *(Fan(name, part) for part in kobes for name in paths.KOBE_AXES)]
    fans = list(dict.fromkeys([*needed, *other_fans(results)]))
    room, each = ROOM - len(json.dumps(data)), _trajectory_bytes(results, reader.grid)
    # Kobe shares take less room than a trajectory.
    count = max(0, int(room // each))
    if count >= len(needed) + len(kobes):
        data["kobe"] = [reader.kobe(part, fans) for part in kobes]
        count -= len(kobes)
    omitted = [fan.name + f" of {title_of(fan.part)}" * (fan.part != TOTAL) for fan in fans[count:]]
    trajectories = [reader.trajectory(fan) for fan in fans[:count]]
    return data | {"trajectories": trajectories, "fans": min(len(first), count), "omitted": omitted}

"""What the page shows of a candidate beside the baseline. Every number comes from the report's own analysis."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from mse.analysis.aims import Aim
from mse.analysis.comparison import SIGN, differences
from mse.analysis.parts import having, part_of
from mse.analysis.plain import Words, objective_words, shown, statistic_words
from mse.analysis.summary import Estimate, Group, about, group, labels, statistic_names
from mse.analysis.verdicts import Means, verdicts
from mse.engine.results.layout import Layout
from mse.support.numerals import number
from mse.vocabulary.flags import FLAGS
from mse.workflows.exploring.runs import Run

MINUS = "\N{MINUS SIGN}"


def side_by_side(sample: xr.Dataset, layout: Layout, runs: Sequence[Run], replicates: int) -> xr.Dataset:
    """Results of the runs' first replicates, as rules "0", "1" and so on. All else is as in the `sample`."""
    variables = {
        name: each for name, each in sample.variables.items() if not {"procedure", "replicate"} & set(each.dims)
    }
    for name, each in layout.variables.items():
        values = np.concatenate([run.arrays[name][:, :, :replicates] for run in runs], axis=1)
        variables[name] = xr.Variable(each.dimensions, values, each.attributes)
    ever = np.bitwise_or.reduce(variables["flags"].values, axis=-1)
    counts = np.stack([np.count_nonzero(ever & bit, axis=-1) for bit, _ in FLAGS.values()], axis=-1)
    variables["flagged_replicates"] = xr.Variable(("om", "procedure", "flag"), counts)
    return xr.Dataset(variables, {"procedure": [str(i) for i in range(len(runs))]}, sample.attrs)


def _size(words: Words, value: float) -> str:
    """Of a difference: to two digits, and in no finer than tenths of a percentage point."""
    size = abs(value) * (100 if words.percent else 1)
    if not words.percent:
        return number(float(f"{size:.2g}"))
    return "under 0.1 points" if size < 0.05 else f"{size:.{int(size < 9.95)}f} points"


def _interval(words: Words, found: Any, text: Callable[[float], str]) -> str:
    """Its ends, or how far it reaches if they would read alike."""
    if not found.lower < found.upper:
        return ""
    low, high = text(found.lower), text(found.upper)
    return f"{low} to {high}" if low != high else f"± {_size(words, (found.upper - found.lower) / 2)}"


def _cell(words: Words, found: Estimate, limit: float) -> dict[str, Any]:
    return {
        "mean": found.mean if math.isfinite(found.mean) else None,
        "text": shown(words, found.mean, found.error, limit),
        "interval": _interval(words, found, partial(shown, words)),
    }


def _difference(words: Words, better: str, row: Any, within: Group) -> dict[str, Any]:
    """`call` is what may be said of it, which takes a paired interval that leaves out zero."""
    if not math.isfinite(row.difference):
        return {"mean": None, "text": "n/a", "interval": "", "call": ""}
    if not row.difference and not row.error > 0:
        return {"mean": 0.0, "text": "none", "interval": "", "call": ""}

    def signed(value: float) -> str:
        size = _size(words, value)
        return size if size.startswith("under") or not value else ("+" if value > 0 else MINUS) + size

    call = "too close to call"
    if row.lower > 0 or row.upper < 0 or math.isinf(within.size):
        rise = "higher" if row.difference > 0 else "lower"
        call = rise if better not in SIGN else "better" if rise == better else "worse"
    interval = _interval(words, row, signed).replace(" points to ", " to ")
    return {"mean": row.difference, "text": signed(row.difference), "interval": interval, "call": call}


def statistic_rows(means: Means, aims: Sequence[Aim], om: str | None) -> list[dict[str, Any]]:
    """For each statistic that the OMs shown have: the baseline's mean, the candidate's, and their difference."""
    results, rows = means.results, []
    within = group(results, om)
    limits = {limit.statistic: limit.limit for aim in aims for limit in aim.limits(results, within)}
    for name, row in zip(statistic_names(results), differences(results, "0", om).itertuples(), strict=True):
        if having(results, part_of(results, name))[within.oms].any():
            words = statistic_words(results, name)
            cells = [_cell(words, Estimate(*each), limits.get(name, math.nan)) for each in means.of(name, om)]
            change = _difference(words, about(results, name, "better"), row, within)
            rows.append({"name": name, "cells": cells, "difference": change})
    return rows


def objective_rows(means: Means, aims: Sequence[Aim], om: str | None) -> list[dict[str, Any]]:
    """An objective that names an OM is judged there, whichever is shown."""
    return [
        {
            "text": objective_words(means.results, aim),
            "verdicts": [each._asdict() for each in verdicts(means, aim, aim.whole.om or om)],
        }
        for aim in aims
    ]


def flag_rows(results: xr.Dataset, om: str | None) -> list[dict[str, Any]]:
    """The shares of replicates in which something did not go as advised, where there are any."""
    within = group(results, om)
    counts = results.variables["flagged_replicates"].values[within.oms]
    shares = np.einsum("o,opf->fp", within.weights, counts) / results.sizes["replicate"]
    return [
        {"text": FLAGS[name][1], "cells": [shown(Words("", "", percent=True), share) for share in own]}
        for name, own in zip(labels(results, "flag"), shares, strict=True)
        if own.any()
    ]

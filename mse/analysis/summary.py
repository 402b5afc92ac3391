"""Summaries of results by OM and weighted over the reference set. Large files are read a piece at a time."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from mse.analysis import intervals, sampling, yearly
from mse.analysis.parts import has_parts, part_of, weighted_for, weighting_notes
from mse.analysis.selection import selection_note
from mse.engine.results.store import record
from mse.engine.study import WEIGHTED, Objective
from mse.statistics.statistic import PEAK_BIAS
from mse.support.arrays import Array, Integers
from mse.support.errors import require_known

QUANTILES = {"median": 0.5, "lower": 0.025, "upper": 0.975}
COLUMNS = [name + suffix for name in ("mean", *QUANTILES) for suffix in ("", "_error")]


@dataclass(frozen=True, eq=False)
class Group:
    """One OM, or the weighted reference set: which OMs, their weights, and the batches for errors.

    size: how many independent values there are, which is infinite if nothing is left to chance.
    """

    label: str
    set: str
    oms: Integers
    weights: Array
    batch: Integers | None
    size: float


class Estimate(NamedTuple):
    """A statistic's mean, its Monte Carlo standard error, and its 95% interval."""

    mean: float
    error: float
    lower: float
    upper: float


def labels(results: xr.Dataset, dimension: str) -> list[str]:
    return [str(label) for label in results.variables[dimension].values.tolist()] if dimension in results.coords else []


def statistic_names(results: xr.Dataset) -> list[str]:
    return labels(results, "statistic") + labels(results, "event")


def about(results: xr.Dataset, statistic: str, part: str) -> str:
    """The "definition", "units" or "better" direction of a statistic, yearly or not."""
    require_known("statistic", [statistic], statistic_names(results))
    kind = "event" if statistic in labels(results, "event") else "statistic"
    text = str(results.variables[f"{kind}_{part}"].values[labels(results, kind).index(statistic)])
    # A user's own yearly statistic has the bias too, as have those in older files.
    if (kind, part) == ("event", "definition") and PEAK_BIAS not in text:
        return f"{text} {PEAK_BIAS}"
    return text


def _independent_values(results: xr.Dataset, draws: Integers) -> float:
    if not (draws > 1).any() and not record(results, "settings")["noise"]:
        return math.inf
    return float(min([results.sizes["replicate"], *draws[draws > 1]]))


def group(results: xr.Dataset, om: str | None = None) -> Group:
    """One OM by its label, or by default the weighted reference set."""
    names, weights = labels(results, "om"), results.om_weight.values
    if om in (None, WEIGHTED):
        oms = np.flatnonzero(weights)
        weights = weights[oms] / weights.sum()
    else:
        require_known("OM", [str(om)], names)
        oms, weights = np.array([names.index(str(om))]), np.ones(1)
    draws = results.om_draws.values[oms]
    batch, size = sampling.batches(results.sizes["replicate"], draws), _independent_values(results, draws)
    return Group(om or WEIGHTED, str(results.om_set.values[oms[0]]), oms, weights, batch, size)


class Values:
    """One statistic's values, read a rule at a time."""

    def __init__(self, results: xr.Dataset, statistic: str) -> None:
        self._unitless = about(results, statistic, "units") == "1"
        self._positions = {label: i for i, label in enumerate(labels(results, "procedure"))}
        narrowed = weighted_for(results, part_of(results, statistic))
        self._narrowed = None if narrowed is results else group(narrowed)
        self.yearly = statistic in labels(results, "event")
        if self.yearly:
            self._stored = results.variables["events"][..., labels(results, "event").index(statistic)]
            self._delays = yearly.delays(results, statistic)
        else:
            self._stored = results.variables["performance"][..., labels(results, "statistic").index(statistic)]

    def among(self, within: Group) -> Group:
        """The OMs that count: of the reference set, only those that have the statistic's stock or quota."""
        return self._narrowed if self._narrowed and within.label == WEIGHTED else within

    def _of(self, procedure: str) -> xr.Variable:
        require_known("procedure", [procedure], self._positions)
        return self._stored[:, self._positions[procedure]]

    def by_om(self, procedure: str, oms: Integers) -> Array:
        """(om, replicate) values of a statistic that is not yearly; NaN where one is not finite."""
        stored = self._of(procedure)
        values = (
            stored.values if np.array_equal(oms, range(len(stored))) else np.array([stored[om].values for om in oms])
        )
        return np.where(np.isfinite(values), values, np.nan)

    def is_probability(self, values: Array) -> bool:
        """Whether (om, replicate) values are zeros and ones with no units."""
        return self._unitless and intervals.is_binary(values)

    def weighted(self, procedure: str, within: Group) -> tuple[Array, bool]:
        """(slot, replicate) values weighted over the OMs, and whether their means are probabilities.

        A yearly statistic has a slot for each year that it counts, and any other has one. The statistic is the
        highest of the slots' means.
        """
        within = self.among(within)
        if not self.yearly:
            values = self.by_om(procedure, within.oms)
            return sampling.over_oms(values, within.weights)[None], self.is_probability(values)
        slots = yearly.weighted_events(self._of(procedure), self._delays, within.oms, within.weights)
        return slots if len(slots) else np.full((1, slots.shape[1]), np.nan), True

    def estimate(self, procedure: str, within: Group) -> Estimate:
        return estimate_of(*self.weighted(procedure, within), self.among(within))


def worst(slots: Array) -> Array:
    """The (replicate,) values whose mean is the statistic."""
    return np.asarray(slots[slots.mean(axis=1).argmax()])


def estimate_of(slots: Array, probability: bool, within: Group) -> Estimate:
    """From what `Values.weighted` gives."""
    means = slots.mean(axis=1)
    errors = np.array([sampling.standard_error(each, within.batch) for each in slots])
    mean, error = float(means.max()), float(errors[means.argmax()])
    if probability:
        return Estimate(mean, error, *intervals.of_peak(means, errors, within.size))
    return Estimate(mean, error, mean - sampling.Z95 * error, mean + sampling.Z95 * error)


def mean_with_error(results: xr.Dataset, procedure: str, statistic: str, om: str | None = None) -> tuple[float, float]:
    found = Values(results, statistic).estimate(procedure, group(results, om))
    return found.mean, found.error


def _summaries(
    stored: Values, procedure: str, groups: list[Group], oms: int
) -> Iterator[tuple[Estimate, dict[str, float]]]:
    """For each group, the mean, and the other columns that have a value."""
    if stored.yearly:
        for within in groups:
            slots, _ = stored.weighted(procedure, within)
            undefined = len(within.oms) * np.count_nonzero(np.isnan(slots[0]))
            yield estimate_of(slots, True, within), {"undefined": int(undefined)}
        return
    everything = stored.by_om(procedure, np.arange(oms))
    in_order = np.sort(everything, axis=1)
    for within in groups:
        values, ordered = everything[within.oms], [in_order[om] for om in within.oms]
        row: dict[str, float] = {"undefined": int(np.count_nonzero(np.isnan(values)))}
        for name, probability in () if row["undefined"] else QUANTILES.items():
            point = sampling.quantile_with_error(values, ordered, within.weights, probability, within.batch)
            row[name], row[f"{name}_error"] = point
        weighted = sampling.over_oms(values, within.weights)[None]
        yield estimate_of(weighted, stored.is_probability(values), within), row


def _rows(results: xr.Dataset) -> Iterator[dict[str, Any]]:
    groups = [group(results, om) for om in labels(results, "om")]
    groups += [group(results)] if results.om_weight.values.any() else []
    for statistic in statistic_names(results):
        text = {part: about(results, statistic, part) for part in ("units", "better", "definition")}
        stored, part = Values(results, statistic), part_of(results, statistic)
        whose = {kind: part[1] if part and part[0] == kind else "" for kind in ("stock", "quota") if has_parts(results)}
        for procedure in labels(results, "procedure"):
            summaries = _summaries(stored, procedure, list(map(stored.among, groups)), results.sizes["om"])
            for within, (found, others) in zip(groups, summaries, strict=True):
                row: dict[str, Any] = {
                    "om": within.label,
                    "set": within.set,
                    "procedure": procedure,
                    "statistic": statistic,
                }
                row |= dict.fromkeys(COLUMNS, np.nan) | {"mean": found.mean, "mean_error": found.error} | others
                row |= {"replicates": results.sizes["replicate"], **text}
                yield row | {"mean_lower": found.lower, "mean_upper": found.upper, **whose}


def summarise(results: xr.Dataset) -> pd.DataFrame:
    """The table of statistics.csv: a row for each OM, and for "weighted", by procedure and statistic.

    It has the mean, median, 2.5% (`lower`) and 97.5% (`upper`) points, each with its Monte Carlo standard
    error. They are NaN if any replicate has no value; `undefined` counts those. `mean_lower` and `mean_upper`
    are the mean's 95% Monte Carlo interval, which holds for rare events and for a highest yearly risk too.
    """
    table = pd.DataFrame(_rows(results))
    order = {"om": [WEIGHTED, *labels(results, "om")], "procedure": labels(results, "procedure")}
    by_position = table.sort_values(list(order), key=lambda column: column.map(order[column.name].index), kind="stable")
    return by_position.reset_index(drop=True)


def objective_from(recorded: dict[str, Any]) -> Objective:
    return Objective(**{name: value for name, value in recorded.items() if name != "type"})


def objectives(results: xr.Dataset) -> list[Objective]:
    """The study's objectives, as the results record them. A selection has those whose statistic and OM it holds."""
    every = map(objective_from, record(results, "settings")["objectives"])
    oms = [None, WEIGHTED, *labels(results, "om")]
    return [each for each in every if each.statistic in statistic_names(results) and each.om in oms]


def caveats(results: xr.Dataset) -> tuple[list[str], list[str]]:
    """The warnings and the notes of the fits, the rules and the study. OMs that say the same thing share a line."""
    found: dict[str, dict[str, list[str]]] = {"warnings": {}, "notes": {}}
    fits = record(results, "fits")
    for om in labels(results, "om"):
        for kind, texts in found.items():
            for text in fits[om][kind]:
                texts.setdefault(text, []).append(om)
    warnings, notes = (
        [
            f"{'Every OM' if len(oms) == results.sizes['om'] > 3 else ', '.join(oms)}: {text}"
            for text, oms in texts.items()
        ]
        for texts in found.values()
    )
    of_rules = record(results, "warnings") if "warnings" in results.attrs else []
    left_out = set(record(results, "settings")["procedures"]) - set(labels(results, "procedure"))
    of_rules = [text for text in of_rules if not text.startswith(tuple(f"Rule {each!r}: " for each in left_out))]
    return [*warnings, *of_rules], [*study_notes(results), *notes]


def study_notes(results: xr.Dataset) -> list[str]:
    """The notes that are of the study or the selection as a whole, and not of an OM."""
    selected = filter(None, [selection_note(results)])
    return [*selected, *record(results, "settings")["notes"], *weighting_notes(results)]


def failure_in_words(label: str, text: str) -> str:
    """A sentence that says where a rule raised an error, and which error, without the traceback."""
    place, _, trace = text.partition("\n")
    # The error follows the indented lines of the last traceback.
    error = re.search(r"^\S.*", trace.rpartition("Traceback (most recent call last):")[2], re.MULTILINE)
    cause = f": {error[0].rstrip('.')}" if error else ""
    return f"Rule {label!r} raised an error {place.rstrip(':')}{cause}."


def failures(results: xr.Dataset) -> dict[str, str]:
    """That sentence for each rule that raised an error."""
    held, recorded = labels(results, "procedure"), record(results, "failures")
    return {label: failure_in_words(label, text) for label, text in recorded.items() if label in held}

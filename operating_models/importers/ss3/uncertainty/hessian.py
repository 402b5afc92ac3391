"""Draws from the Hessian's correlations."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.support.arrays import Array
from operating_models.importers.ss3.uncertainty.correlations import Correlations, read_correlations
from operating_models.importers.ss3.uncertainty.estimates import Estimates
from operating_models.importers.ss3.uncertainty.joint import (
    DEVIATION,
    contents,
    draws_of,
    held_to_biomass,
    wanted_labels,
)
from operating_models.importers.ss3.uncertainty.productivity import drawn_parameter
from operating_models.importers.uncertainty.cohorts import followed, scaled_to
from operating_models.importers.uncertainty.draws import Draws
from operating_models.importers.uncertainty.errors import LARGEST_SD, require_usable
from operating_models.importers.uncertainty.sampling import correlated_normal, log_sd, variation
from operating_models.importers.uncertainty.spread import Spread, Uncertainty

CLOSE = 0.1  # how near the replay must come to the source's CVs of last SSB and of depletion


def from_hessian(report: Estimates, path: Path) -> Uncertainty:
    """Draw recruits and parameters jointly, and replay them under the catches.

    Heavy fishing, or much uncertainty in growth or selectivity, gives that replay the wrong spread. Each draw is then
    held to the SSB that was drawn with its recruits.
    """
    correlations = read_correlations(path, report, wanted_labels(report))
    source = _spread(report, correlations)
    require_usable(source)
    point = {label: each.value for label, each in correlations.estimates.items()}
    start = draws_of(report, _sample(report, correlations), point)
    replayed = followed(report.model, start, "catch")
    origin = f"the Hessian's correlations in {path.name}"
    carried, left_out = contents(report, start)
    if not (miss := _miss(replayed, start, source)):
        centred = scaled_to(replayed, replayed.biomass / np.median(replayed.biomass, axis=0))
        origin += ", replayed under the catches"
        return Uncertainty("hessian", centred, source, origin=origin, carried=carried, left_out=left_out)
    origin += f", each held to its drawn SSB because a replay under the catches {miss}"
    held = held_to_biomass(report, start)
    return Uncertainty("hessian", held, source, origin=origin, carried=carried, left_out=left_out, matched=True)


def _miss(replayed: Draws, start: Draws, source: Spread) -> str:
    """How the replay fails to give the source's spread; empty if it does not fail."""
    last = replayed.biomass[:, -1]
    depletion = last if start.B0 is None else last / start.B0
    if not np.all(replayed.biomass > 0.2 * start.biomass):
        return "made some collapse"
    for name, values, cv in (("last SSB", last, source.biomass), ("depletion", depletion, source.depletion)):
        if cv and abs(variation(values) / cv - 1) > CLOSE:
            return f"gave {name} a CV of {variation(values):.3f}, not {cv:.3f}"
    return ""


def _cv_of_ratio(correlations: Correlations, above: str, below: str) -> float | None:
    """By the delta method, as the report's own."""
    estimates, labels = correlations.estimates, list(correlations.estimates)
    if above not in estimates or below not in estimates:
        return None
    first, second = estimates[above].cv, estimates[below].cv
    shared = correlations.matrix[labels.index(above), labels.index(below)] * first * second
    return float(np.sqrt(max(first**2 + second**2 - 2 * shared, 0)))


def _spread(report: Estimates, correlations: Correlations) -> Spread:
    cvs = {label: each.cv for label, each in correlations.estimates.items()}
    spread = Spread(cvs[report.last], cvs.get("ssb_virgin"), next_biomass=cvs.get(f"ssb_{report.last_year + 1}"))
    depletion, status = (_cv_of_ratio(correlations, report.last, below) for below in ("ssb_virgin", report.target))
    return replace(spread, depletion=depletion, status=status)


def _sample(report: Estimates, correlations: Correlations) -> dict[str, Array]:
    """SSB has its estimate as its median. A cohort has it as its mean, as Stock Synthesis's bias adjustment intends."""
    estimates = correlations.estimates
    normal = correlated_normal(correlations.matrix, leading=list(estimates).index(report.last))
    sample = {}
    for (label, each), z in zip(estimates.items(), normal.T, strict=True):
        if label.startswith("ssb_"):
            sample[label] = each.value * np.exp(min(log_sd(each.cv), LARGEST_SD) * z)
        elif label.startswith("recr_"):
            own = min(_cv_of_ratio(correlations, label, "recr_virgin") or 0.0, each.cv, LARGEST_SD)
            sample[label] = each.value * np.exp(min(each.cv, LARGEST_SD) * z - own**2 / 2)
        elif DEVIATION.fullmatch(label):
            sd = min(each.sd, LARGEST_SD)
            sample[label] = each.value + sd * z - sd**2 / 2
        else:
            sample[label] = drawn_parameter(report, label, each, z)
    return sample

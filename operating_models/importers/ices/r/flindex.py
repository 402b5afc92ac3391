"""FLR's surveys: FLIndex and FLIndexBiomass."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mse.support.errors import InputError
from operating_models.importers.history import Remarks
from operating_models.importers.ices.r.objects import RValue
from operating_models.importers.ices.r.quant import Quant, read_quant
from operating_models.importers.ices.source import SurveyAtAge


def is_index(value: RValue) -> bool:
    return "index" in value.slots and "range" in value.slots and "stock.n" not in value.slots


def read_indices(indices: Sequence[RValue], remarks: Remarks) -> list[SurveyAtAge]:
    """Those that can be read. A copy of one, as a workspace often holds, counts once."""
    surveys: list[SurveyAtAge] = []
    for value in indices:
        try:
            survey = _read(value)
        except InputError as cause:
            remarks.warnings.append(f"An index is left out. {cause}")
            continue
        if not any(np.array_equal(each.values, survey.values, equal_nan=True) for each in surveys):
            surveys.append(survey)
    return with_distinct_names(surveys)


def with_distinct_names(surveys: Sequence[SurveyAtAge]) -> list[SurveyAtAge]:
    names = [each.name for each in surveys]
    return [
        replace(each, name=f"{each.name} ({i})") if names.count(each.name) > 1 else each
        for i, each in enumerate(surveys, start=1)
    ]


def _read(value: RValue) -> SurveyAtAge:
    kind, limits = value.slot("type").text.lower(), value.slot("range").by_name
    if kind == "partial":
        raise value.error("covers only a part of the spawners")
    quant = read_quant(value.slot("index")) or _catch_over_effort(value)
    if quant.values.shape[1] > 1:
        raise value.error(f"has {quant.values.shape[1]} areas")
    with warnings.catch_warnings(action="ignore"):  # of cells that no iteration has
        values = np.nanmedian(np.where(quant.values >= 0, quant.values, np.nan)[:, 0].sum(axis=2), axis=0)
    listed = value.name.rpartition("$")[2] if "$" in value.name and not value.name.endswith("]]") else ""
    name = " ".join((listed or value.slot("name").text or value.name).split())
    times = np.array([limits.get("startf", np.nan), limits.get("endf", np.nan)])
    time = float(times.mean()) if ((times >= 0) & (times <= 1)).all() else None
    of_biomass = "FLIndexBiomass" in value.classes or kind in ("biomass", "ssb")
    if len(quant.ages) > 1 or (quant.ages[0] >= 0 and not of_biomass):
        # Its plus group is not read: FLCore calls the last age one unless it is told otherwise.
        return SurveyAtAge(name, quant.years, quant.ages, values, time)
    # An FLIndex of the type "biomass" is how FLSAM and ICA take an index of spawners.
    follows: Any = "numbers" if kind.startswith("number") and not of_biomass else "spawning biomass"
    if "FLIndexBiomass" in value.classes and not re.search("ssb|egg|spawn|depm", name, re.I):
        follows = "biomass"
    return SurveyAtAge(name, quant.years, np.array([-1]), values, time, follows)


def _catch_over_effort(value: RValue) -> Quant:
    catch, effort = read_quant(value.slot("catch.n")), read_quant(value.slot("effort"))
    if not catch or not effort or effort.values.shape != (*catch.values.shape[:-1], 1):
        raise value.error("has no values")
    return replace(catch, values=catch.values / np.where(effort.values > 0, effort.values, np.nan))

"""A source's raw tables as the data of the state-space assessment, in the source's own units."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mse.fitting.state_space.data import Data, Fleet
from mse.support.arrays import Integers
from mse.support.errors import InputError, require_whole
from operating_models.importers.history import FEWEST_RESIDUALS, Remarks
from operating_models.importers.ices import mortality, names
from operating_models.importers.ices.catches import Catches
from operating_models.importers.ices.estimates import lacking
from operating_models.importers.ices.grid import Grid, extent
from operating_models.importers.ices.source import ByAge, Source, SurveyAtAge, on_years
from operating_models.importers.ices.spawning import Spawning
from operating_models.importers.ices.surveys import UNSTATED_TIME

FEWEST_YEARS = 5


def assessment_data(
    source: Source,
    settings: Mapping[str, Any],
    last_year: int | None,
    given_m: mortality.Given | None,
    remarks: Remarks,
) -> Data:
    """From the first catch at age to the last, or to a survey of the year after."""
    tables, caught = dict(source.tables), _require_inputs(source, given_m is not None)
    ages, years = _ages(source, caught, settings), _years(source, caught, last_year)
    if given_m is not None:
        tables["natural mortality"] = mortality.as_table(given_m, ages)
    grid, zeros = Grid(source.path, years, ages, 1, caught), np.zeros((len(years), 1, len(ages)))
    catch = Catches(source, grid, zeros, zeros, Remarks()).numbers[:, 0]
    if np.isnan(catch).all():
        raise InputError(f"{source.path}: {caught.name} holds shares at age, and the fit needs the numbers caught.")
    youngest = min(int(np.argmax((catch > 0).any(axis=0))), len(ages) - 2)
    plus_group = bool(np.ravel(settings.get("maxAgePlusGroup", 1))[0])
    fleets = [Fleet("the catch", "catch", catch[:, youngest:], int(ages[youngest]), plus_group=plus_group)]
    fleets += [fleet for each in source.surveys if (fleet := _survey(each, years, ages, remarks))]
    if len(fleets) == 1:
        raise InputError(f"{source.path} has no survey to fit. Supply {names.how_to_supply('surveys')}, or --indices.")
    m, spawning = grid.input(tables["natural mortality"], "M", 1e-4, 10), Spawning.of(tables, grid)
    biology = m, spawning.maturity * spawning.weights, spawning.f_share, spawning.m_share
    natural, fecundity, f_share, m_share = (each[:, 0] for each in biology)
    return Data(years, ages, tuple(fleets), natural, fecundity, f_share, m_share, plus_group)


def _require_inputs(source: Source, has_m: bool) -> ByAge:
    """Gives the table of the catch at age."""
    tables = source.tables
    caught = tables.get("catch numbers") or tables.get("landings numbers")
    missing = [
        each for each in lacking([*tables, "numbers", "fishing mortality"]) if not has_m or "mortality" not in each
    ]
    if missing or not caught:
        missing += [] if caught else ["catch numbers"]
        lines = [f"  {each}: {names.how_to_supply(each)}" for each in missing]
        raise InputError("\n".join([f"{source.path} has no {', '.join(missing)}, so it cannot be fitted:", *lines]))
    if any(table.values.ndim == 3 and table.values.shape[1] > 1 for table in tables.values()):
        raise InputError(f"{source.path} has two sexes, and the state-space assessment has one.")
    if caught.years[0] < 0 or caught.ages[0] < 0 or not (caught.values > 0).any():
        raise InputError(f"{source.path}: {caught.name} must hold the catch in numbers by year and age.")
    return caught


def _ages(source: Source, caught: ByAge, settings: Mapping[str, Any]) -> Integers:
    """The configuration's, or else from the first of the catch to its last, or to the source's plus group."""
    oldest = min(caught.ages[-1], source.tables.get("numbers", caught).ages[-1])
    first, last = (
        np.ravel(settings.get(name, age))[0] for name, age in (("minAge", caught.ages[0]), ("maxAge", oldest))
    )
    if first not in range(caught.ages[-1]) or last not in range(int(first) + 1, caught.ages[-1] + 1):
        raise InputError(f"Ages {first} to {last} cannot be fitted: {caught.name} has {extent(caught.ages)}.")
    return np.arange(int(first), int(last) + 1)


def _years(source: Source, caught: ByAge, last_year: int | None) -> Integers:
    def with_values(table: ByAge) -> Integers:
        return table.years[(table.values > 0).reshape(len(table.years), -1).any(axis=1)]

    first, last = with_values(caught)[[0, -1]].tolist()
    last += any(last + 1 in with_values(each) for each in source.surveys)
    if last - first + 1 < FEWEST_YEARS:
        raise InputError(f"{source.path}: a fit needs {FEWEST_YEARS} years or more, and {caught.name} has fewer.")
    if last_year is not None:
        require_whole("The last year", last_year, first + FEWEST_YEARS - 1, last)
    return np.arange(first, (last_year or last) + 1)


def _survey(source: SurveyAtAge, years: Integers, ages: Integers, remarks: Remarks) -> Fleet | None:
    """Ages past the stock's last join it, and those before its first are left out."""
    values, by_age = on_years(source, years), source.ages[0] >= 0
    used = (values > 0).any(axis=0) & ((source.ages >= ages[0]) | (not by_age))
    if not by_age and source.follows != "spawning biomass":
        remarks.warnings.append(f"{source.name} follows {source.follows}, and is left out of the fit.")
        return None
    if np.count_nonzero((values[:, used] > 0).any(axis=1)) < FEWEST_RESIDUALS:
        remarks.warnings.append(f"{source.name} is left out of the fit: it has too few values in its years and ages.")
        return None
    if not by_age:
        return Fleet(source.name, "ssb", values)
    if source.ages[0] < ages[0]:
        remarks.notes.append(f"Ages of {source.name} under {ages[0]}, the first of the assessment, are not fitted.")
    counted = np.minimum(source.ages, ages[-1])
    own = np.arange(counted[used][0], counted[used][-1] + 1)
    at_age = np.column_stack([values[:, (counted == age) & (used | (age < ages[-1]))].sum(axis=1) for age in own])
    time = UNSTATED_TIME if source.time is None else source.time
    return Fleet(source.name, "survey", at_age, int(own[0]), time, source.plus_group or own[-1] == ages[-1])

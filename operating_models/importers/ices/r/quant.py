"""FLR's FLQuant: an array by age, year, unit, season, area and iteration."""

import re
from dataclasses import dataclass

import numpy as np

from mse.support.arrays import Array, Integers
from operating_models.importers.ices.r.objects import RValue

_SEXES = {"f": 0, "female": 0, "females": 0, "m": 1, "male": 1, "males": 1}


@dataclass(frozen=True, eq=False)
class Quant:
    """`values` is (iteration, area, year, sex, age), with females first. If it is not by age, its one age is -1."""

    name: str
    years: Integers
    ages: Integers
    values: Array
    units: str


def read_quant(value: RValue) -> Quant | None:
    """Without any years of NA at its ends. None if it is absent or all NA."""
    values = value.array
    if np.isnan(values).all():
        return None
    if values.ndim not in (5, 6):  # FLCore 1 had no iterations
        raise value.error("is not an FLQuant: it lacks the dimensions of age, year, unit, season and area")
    values = values.reshape(*values.shape[:5], -1)
    labels = value.dimnames
    if [len(each) for each in labels[:5]] != list(values.shape[:5]):
        raise value.error("lacks the names of its ages, years, units, seasons or areas")
    if np.isinf(values).any():
        values = np.where(np.isinf(values), np.nan, values)
    ages, years, units, seasons, _ = labels[:5]
    sexes = [_SEXES.get(each.lower(), -1) for each in units]
    if len(seasons) > 1:
        raise not_carried(value, len(seasons), "seasons")
    if len(units) > 1 and sorted(sexes) != [0, 1]:
        raise not_carried(value, len(units), f"units ({', '.join(units[:6])}) that are not the sexes F and M")
    if len(ages) > 1 and value.slot("dimnames").names[:1] in (["len"], ["length"]):
        raise value.error("is by length. Only assessments by age are imported")
    values = values[:, :, np.argsort(sexes), 0].transpose(4, 3, 1, 2, 0)
    by_age = len(ages) > 1 or re.fullmatch(r"\d{1,3}", ages[0])
    given = np.flatnonzero(~np.isnan(values).all(axis=(0, 1, 3, 4)))
    if not len(given):
        return None
    kept = slice(given[0], given[-1] + 1)
    all_years, values = _without_gaps(_rising(value, years, "years")[kept], values[:, :, kept], axis=2)
    all_ages, values = _without_gaps(_rising(value, ages, "ages") if by_age else np.array([-1]), values, axis=4)
    return Quant(value.name, all_years, all_ages, values, value.slot("units").text)


def not_carried(value: RValue, count: int, what: str) -> Exception:
    return value.error(f"has {count} {what}, which are not imported. In R, join them first with FLCore's simplify()")


def _rising(value: RValue, labels: list[str], what: str) -> Integers:
    found = [re.fullmatch(r"(\d{1,4})\+?", each.strip()) for each in labels]
    numbers = np.array([int(each[1]) for each in found if each])
    if len(numbers) < len(labels) or (np.diff(numbers) <= 0).any() or np.ptp(numbers) > len(numbers) + 100:
        raise value.error(f"has {what} that are not rising whole numbers: {', '.join(labels[:6])}")
    return numbers


def _without_gaps(labels: Integers, values: Array, axis: int) -> tuple[Integers, Array]:
    """With NaN for labels that are skipped, as are the years of a survey that runs every third."""
    every = np.arange(labels[0], labels[-1] + 1)
    if len(every) == len(labels):
        return labels, values
    filled = np.full((*values.shape[:axis], len(every), *values.shape[axis + 1 :]), np.nan)
    np.moveaxis(filled, axis, 0)[labels - labels[0]] = np.moveaxis(values, axis, 0)
    return every, filled

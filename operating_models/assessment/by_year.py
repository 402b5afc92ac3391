"""Inputs that may differ by year: biology, sds and sample sizes."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from mse.support.arrays import Array, Integers
from mse.support.errors import InputError, require_number, require_whole
from mse.vocabulary.data import spans
from mse.vocabulary.samples import SampleTable

ByYear: TypeAlias = float | Mapping[int, float]
ByName: TypeAlias = float | Mapping[str, ByYear]


class Biology(NamedTuple):
    """Each is (year, age)."""

    natural_mortality: Array
    maturity: Array
    weight: Array
    catch_weight: Array

    @property
    def fecundity(self) -> Array:
        return self.maturity * self.weight


def require_positive(what: str, setting: Any) -> None:
    for value in _numbers(setting):
        require_number(what, value, 0, exclusive=True)


def _numbers(setting: Any) -> Iterator[Any]:
    if isinstance(setting, Mapping):
        for each in setting.values():
            yield from _numbers(each)
    else:
        yield setting


def in_years(what: str, setting: Any, name: str, years: Integers) -> Array:
    """(year,) from one number, or from {name: a number or {year: number}}."""
    if isinstance(setting, Mapping):
        if name not in setting:
            raise InputError(f"{what} has no entry for {name!r}. Give one number, or a dict by name.")
        setting = setting[name]
    if not isinstance(setting, Mapping):
        return np.full(len(years), float(setting))
    if missing := set(years.tolist()) - set(setting):
        raise InputError(f"{what} of {name!r} has no value for {spans(missing)}.")
    return np.array([setting[year] for year in years.tolist()], dtype=float)


def as_table(name: str, given: SampleTable | Mapping[int, Any], ages: Integers) -> SampleTable:
    """A table with just these ages."""
    if isinstance(given, SampleTable):
        if not np.array_equal(given.bins, ages):
            raise InputError(
                f"The table of {name} has ages {given.bins[0]:g}-{given.bins[-1]:g}, and the life history "
                f"{ages[0]}-{ages[-1]}. They must be the same, with the last as the plus group."
            )
        return given
    for year, values in given.items():
        require_whole(f"A year of {name}", year, 0)
        if np.shape(values) not in ((), ages.shape):
            raise InputError(f"{name} in {year} needs one value, or one for each of {len(ages)} ages.")
    rows = [np.broadcast_to(given[year], ages.shape) for year in sorted(given)]
    return SampleTable("biology", name, np.array(sorted(given)), np.reshape(rows, (-1, len(ages))), ages.astype(float))


def gaps(name: str, table: SampleTable, years: Integers) -> Any:
    """(year, age) where there is no value. Tables give a weight of 0 to an age that was not sampled in a year."""
    values = table.rows(range(years[0], years[-1] + 1))
    return np.isnan(values) | ((values == 0) & (table.values > 0).any(axis=0) & name.endswith("weight"))


def filled(name: str, table: SampleTable, years: Integers) -> Array:
    """(year, age). A gap takes the straight line between that age's neighbouring years, or else the nearest."""
    own = np.arange(table.years[0], table.years[-1] + 1)
    values, known = table.rows(range(own[0], own[-1] + 1)), ~gaps(name, table, own)
    return np.column_stack([np.interp(years, own[at], each[at]) for each, at in zip(values.T, known.T, strict=True)])

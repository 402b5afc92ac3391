"""Which of a source's years are history, and which are forecast."""

import numpy as np

from mse.support.arrays import Integers, Mask
from mse.support.errors import InputError, require_whole
from operating_models.importers.history import FEWEST_RESIDUALS, Remarks
from operating_models.importers.ices.grid import extent
from operating_models.importers.ices.source import ByAge, Series, Source, on_years

_OF_CATCH = ("catch numbers", "landings numbers", "catch tonnes", "landings tonnes")
_CLOSED = 0.01  # an F that goes with a catch of zero


def history_years(source: Source, last_year: int | None, remarks: Remarks) -> Integers:
    """Those with N and F, up to `last_year`, or else without a forecast of two or more years past the last catch."""
    numbers, f = source.tables["numbers"], source.tables["fishing mortality"]
    years = numbers.years[_given(numbers, numbers.years) & _given(f, numbers.years)]
    if len(years) < FEWEST_RESIDUALS or -1 in (numbers.years[0], f.years[0]):
        raise InputError(
            f"{source.path}: {numbers.name} and {f.name} have only {len(years)} years in common, and at least "
            f"{FEWEST_RESIDUALS} are needed."
        )
    years = np.arange(years[0], years[-1] + 1)
    last_catch = _last_catch(source, years)
    if last_year is not None:
        require_whole("The last year", last_year, int(years[0]) + FEWEST_RESIDUALS - 1, int(years[-1]))
        years = years[years <= last_year]
    elif years[-1] - last_catch > 1 and last_catch - years[0] >= FEWEST_RESIDUALS:
        remarks.warnings.append(
            f"The source has F until {years[-1]}, but catches only until {last_catch}. The {years[-1] - last_catch} "
            f"years {extent(years[years > last_catch])} are taken for a forecast and left out"
            f"{_change_in_ssb(source, last_catch, years[-1])}. To end in another year, give --last-year."
        )
        return years[years <= last_catch]
    elif numbers.years[_given(numbers, numbers.years)][-1] > years[-1] + 1:
        remarks.warnings.append(
            f"{numbers.name} goes on to {numbers.years[-1]}, but F ends in {years[-1]}. The later years are taken for "
            "a forecast and left out."
        )
    if years[-1] > last_catch:
        (remarks.warnings if last_year is None else remarks.notes).append(
            f"There is no reported catch for {extent(years[years > last_catch])}, where F rests on surveys or on "
            f"assumption, and is {_change_in_f(f, last_catch, years[-1])} that of {last_catch}. The history keeps it, "
            f"with the catch that it implies. To end with the last catch, give --last-year {last_catch}."
        )
    elif last_year is None and (count := _repeats(source, years)) > 1:
        remarks.warnings.append(
            f"Recruits and stock weights are the same in each of the last {count} years, as in a forecast. They are "
            f"kept as history. If they are one, give --last-year {years[-count - 1]}."
        )
    return years


def _given(table: ByAge | Series, years: Integers) -> Mask:
    return np.count_nonzero(~np.isnan(on_years(table, years)).reshape(len(years), -1), axis=1) > 0


def _last_catch(source: Source, years: Integers) -> int:
    """The last year of all if the source has no catches."""
    tables: list[ByAge | Series] = [source.tables[each] for each in _OF_CATCH if each in source.tables]
    tables = tables or [source.summary[each] for each in ("catch", "landings") if each in source.summary]
    closed = ~(on_years(source.tables["fishing mortality"], years) > _CLOSED).reshape(len(years), -1).any(axis=1)
    reported = np.zeros(len(years), bool)
    for table in tables:
        reported |= (on_years(table, years) > 0).reshape(len(years), -1).any(axis=1)
    return int(years[reported | closed][-1] if reported.any() else years[-1])


def _change_in_ssb(source: Source, first: int, last: int) -> str:
    if "ssb" not in source.summary:
        return ""
    before, after = on_years(source.summary["ssb"], np.array([first, last]))
    return f". Its SSB in {last} is {after / before:.2f} times that of {first}" if before > 0 and after > 0 else ""


def _change_in_f(f: ByAge, first: int, last: int) -> str:
    before, after = np.nansum(on_years(f, np.array([first, last])).reshape(2, -1), axis=1)
    return f"{after / before:.2f} times" if before > 0 else "above"


def _repeats(source: Source, years: Integers) -> int:
    """For how many of the last years recruits and stock weights both stand still, if both varied before."""
    if "stock weights" not in source.tables:
        return 0
    recruits = on_years(source.tables["numbers"], years)[..., 0]
    counts = []
    for values in (recruits, on_years(source.tables["stock weights"], years)):
        same = np.isclose(values, values[-1], rtol=1e-5, equal_nan=True).reshape(len(years), -1).all(axis=1)
        counts.append(int(same[::-1].argmin()))
    return min(counts)

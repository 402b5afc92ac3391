"""Real observations for advice, read with the roles that the study gave to its own tables."""

import numpy as np

from mse.support.errors import InputError
from mse.tables.fishery import FisheryTables
from mse.tables.roles import Roles
from mse.tables.sources import Source
from mse.tables.table import log
from mse.vocabulary.data import FisheryData, spans

LAST_YEAR = 2999


def read_for_advice(
    source: Source, known: FisheryData, *, until: int | None = None, stock: str | None = None
) -> tuple[FisheryData, int]:
    """The study's fleets and series in its own spelling, and the last year with catches. Later catches stand as zero.

    known: the study's data.
    until: the year that the catches or the indices must reach.
    stock: the stock to take from a table of several, if not the one that the study took.
    """
    headings = {known.headings.get(name, name): name for name in known.series}
    roles = Roles(known.fleets, list(headings), known.unused, stock or known.stock_name or None, strict=False)
    tables = FisheryTables(source, roles, indexed=bool(known.series))
    catches = tables.catches(late_fleets=known.fleets)
    first, last_catch = int(catches.years[0]), int(catches.years[-1])
    start = min(first, int(known.years[0]))
    names, index = tables.indices(range(start, LAST_YEAR + 1))
    tables.report()

    surveyed = start + np.flatnonzero(~np.isnan(index).all(axis=1))
    if early := spans(surveyed[surveyed < first]):
        raise InputError(
            f"{tables.name} has index values in {early}, before its first catch. Add those years' catches."
        )
    last = int(surveyed.max(initial=last_catch))
    if until is not None and last < until:
        raise InputError(
            f"This advice needs data to {until}, and {tables.name} has them to {last}. Add the missing years."
        )
    if absent := [name for name in headings if name not in names]:
        log.warning("%s has no index called %s.", tables.name, ", ".join(absent))
    catch = np.pad(catches.tonnes.sum(axis=2), ((0, last - last_catch), (0, 0)))
    series = tuple(headings[name] for name in names)
    data = FisheryData(
        np.arange(first, last + 1), catches.fleets, catch, series, index[first - start : last - start + 1]
    )
    _compare_catches(tables.name, data.until(last_catch), known)
    return data, last_catch


def _compare_catches(source: str, data: FisheryData, known: FisheryData) -> None:
    """Warn if the catches are not of the same fleets as the study's, or not of the same size in the same years."""
    lacking = [name for name in known.fleets if name not in data.fleets]
    if len(lacking) < len(known.fleets):
        known = known.select(fleets=data.fleets)
        if lacking:
            log.warning("%s has no catches of %s, so any total leaves them out.", source, ", ".join(lacking))
    elif len(data.fleets) > 1:
        log.warning("%s has none of the study's fleets, so the total is that of %s.", source, ", ".join(data.fleets))
    years, here, there = np.intersect1d(data.years, known.years, return_indices=True)
    now, then = data.catch[here].sum(), known.catch[there].sum()
    if then > 0 and abs(now / then - 1) > 0.1:
        log.warning(
            "The catches of %s are %.3g times the study's in %s. Are they the same stock, fleets and unit?",
            spans(years),
            now / then,
            source,
        )

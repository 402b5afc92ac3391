"""Real observations for advice, read with the roles that the study gave to its own tables."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mse.support.errors import InputError
from mse.tables.fishery import FisheryTables
from mse.tables.roles import Roles
from mse.tables.samples import SampleReader
from mse.tables.sources import Source
from mse.tables.table import log
from mse.vocabulary.data import FisheryData, spans

LAST_YEAR = 2999


class RealTables(NamedTuple):
    """`data` has the study's fleets and series in its own spelling. Catches after `last_catch` stand as zero."""

    data: FisheryData
    last_catch: int
    samples: SampleReader


def read_for_advice(
    source: Source, known: FisheryData, *, until: int | None = None, stock: str | None = None, landed: bool = False
) -> RealTables:
    """known: the study's data.

    until: the year that the catches or the indices must reach.
    stock: the stock to take from a table of several, if not the one that the study took.
    landed: whether rules see the landings as the catch.
    """
    headings = {known.headings.get(name, name): name for name in known.series}
    roles = Roles(known.fleets, list(headings), known.unused, stock or known.stock_name or None, strict=False)
    tables = FisheryTables(source, roles, indexed=bool(known.series))
    tables.set_aside_samples()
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
    samples = SampleReader(source, tables.layouts, data.fleets, stock=roles.stock)
    data = _as_landed(tables.name, data, samples) if landed else data
    _compare_catches(tables.name, data.until(last_catch), known)
    return RealTables(data, last_catch, samples)


def _as_landed(source: str, data: FisheryData, samples: SampleReader) -> FisheryData:
    """With the landings in place of the catch, wherever the tables state them."""
    catch, years = data.catch.copy(), range(data.years[0], data.years[-1] + 1)
    stated = np.zeros(catch.shape, bool)
    for table in samples.read("landings"):
        if table.name in data.fleets or len(data.fleets) == 1:
            fleet, tonnes = data.fleets.index(table.name or data.fleets[0]), table.rows(years)[:, 0]
            stated[:, fleet] = ~np.isnan(tonnes)
            np.copyto(catch[:, fleet], tonnes, where=stated[:, fleet])
    log.info("The study's TAC is on landings, so the rule sees those as the catch.")
    if unstated := spans(data.years[(~stated & (catch > 0)).any(axis=1)]):
        log.warning("%s does not state the landings in %s, so its catches are taken for them.", source, unstated)
    return replace(data, catch=catch)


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

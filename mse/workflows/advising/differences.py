"""Ways in which a real application of a rule differs from those that were simulated."""

import logging

import numpy as np

from mse.engine.study import Study, first_data, monitoring_of, recipes_of
from mse.support.errors import InputError
from mse.support.numerals import number
from mse.vocabulary.advice import Advice
from mse.vocabulary.data import FisheryData
from mse.vocabulary.model import Ready
from mse.vocabulary.monitoring import scheduled
from mse.vocabulary.record import Reading
from mse.vocabulary.sample_book import SampleBook
from mse.vocabulary.samples import SampleTable, described
from mse.vocabulary.sources import Source

ALIKE = 0.8  # the least ratio between two tables of the same thing

log = logging.getLogger("mse")


def warn_of_differences(study: Study, year: int, read: Reading, data: FisheryData, samples: SampleBook) -> None:
    """`read` is what the rule read of the real `data`, when it advised on `year`."""
    known, monitoring = first_data(study), monitoring_of(study)
    for text in read.warnings:
        log.warning("%s", text)
    # Means and slopes pass over missing years, so an index that was not brought up to date still gives advice.
    for name in sorted(read.series):
        end, source = year - monitoring.lag_of("index", name), monitoring.get("index", name)
        years = data.years[~np.isnan(data.index[:, data.series.index(name)]) & (data.years <= end)]
        if len(years) and _overdue(source, int(years[-1]), end):
            log.warning("The rule uses %r, which ends in %d, though it may see data to %d.", name, years[-1], end)
    for (kind, label), end in read.samples.items():
        table, what = samples.table(kind, label).until(end), described(kind, label)
        if table.last_year is None:
            log.warning("The rule uses the %s, which has no value up to %d.", what, end)
        elif _overdue(monitoring.get(kind, label), table.last_year, end):
            log.warning("The rule uses the %s to %d, but the last value is of %d.", what, end, table.last_year)
        if kind == "effort":
            _compare_efforts(study, table)
        elif kind in ("ages", "survey", "mean_length", "biology"):
            _compare_sizes(table, SampleBook(known, monitoring), label)
        if kind == "mean_length" and samples.mean_is_from_lengths(label):
            _own_up_to_bins(what, samples.table("lengths", label))
    if read.years > len(data.years) and data.years[0] > known.years[0]:
        log.warning(
            "The rule looks back before %d, where these data start. In simulation it saw them from %d.",
            *(data.years[0], known.years[0]),
        )
    first = known.years[-1] + 1 + len(study.agreed_tacs)
    if year in study.agreed_tacs:
        log.warning("In simulation the agreed TAC of %g t holds in %d.", Advice(study.agreed_tacs[year]).total, year)
    elif year > first and (year - first) % study.interval:
        log.warning(
            "In simulation the rule acts every %d years from %d, so in %d the last advice would stand.",
            *(study.interval, first, year),
        )


def _overdue(source: Source | None, last: int, end: int) -> bool:
    """Whether the schedule has a year after the `last` value, up to the `end`."""
    return any(scheduled(source, year, last) for year in range(last + 1, end + 1))


def _own_up_to_bins(what: str, lengths: SampleTable) -> None:
    if len(lengths.bins) > 1:
        log.warning(
            "The %s counts each fish at the lower edge of its bin, so it is about %.2g cm less than the exact mean "
            "that was simulated. To use that, add a table called mean_length.",
            *(what, np.median(np.diff(lengths.bins)) / 2),
        )


def _compare_sizes(table: SampleTable, known: SampleBook, label: str | None) -> None:
    """With the study's own real values, if it has any for the same years and bins. Single fish for thousands show."""
    try:
        own = known.table(table.kind, label)
    except InputError:
        return
    if not len(own.years):
        return
    years = range(own.years[0], own.years[-1] + 1)
    _, new_bins, old_bins = np.intersect1d(table.bins, own.bins, return_indices=True)
    now, then = table.rows(years)[:, new_bins], own.rows(years)[:, old_bins]
    both = (now > 0) & (then > 0)
    if both.any() and not ALIKE < (ratio := np.median(now[both] / then[both])) < 1 / ALIKE:
        log.warning(
            "The values of the %s are %s times the study's own in the same years: check that the unit is the same.",
            *(described(table.kind, label), number(ratio, 3)),
        )


def _compare_efforts(study: Study, table: SampleTable) -> None:
    """An OM's effort is often relative, where a real table has days or hooks."""
    recipe, ratio = next(iter(recipes_of(study).values())).model, np.nan
    if isinstance(recipe, Ready) and (stock := recipe.model.stock).effort is not None:
        fleet = stock.data.fleets.index(table.name) if table.name in stock.data.fleets else 0
        now, then = table.rows(range(stock.data.years[0], stock.data.years[-1] + 1))[:, 0], stock.effort[:, fleet]
        both = (now > 0) & (then > 0)
        ratio = now[both].sum() / then[both].sum() if both.any() else np.nan
    if not ALIKE < ratio < 1 / ALIKE:
        found = "It cannot be compared with the OM's" if np.isnan(ratio) else f"It is {ratio:.3g} times the OM's"
        log.warning(
            "The rule reads the %s as it stands. %s: check that the unit is the same.",
            described("effort", table.name),
            found,
        )

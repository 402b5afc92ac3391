"""Ways of reading observations that several rules share. Arrays are (replicate, year), with NaN for a gap."""

import numpy as np

from mse import Observations
from mse.support.arrays import Array, row_sum
from mse.support.phrases import last_years, quoted

MOST_RECENT = 100  # years in a ratio's later mean, which must leave some data for the earlier
MOST_POWER = 100.0  # of a ratio, which soon overflows past it


def known_mean(values: Array) -> Array:
    """(replicate,) the mean of the years that have a value; NaN if none has."""
    known = ~np.isnan(values.T)
    with np.errstate(invalid="ignore"):
        return row_sum(np.where(known, values.T, 0)) / known.sum(axis=0)


def latest(values: Array) -> Array:
    """(replicate,) the last value; NaN if there is none."""
    backwards = values[:, ::-1]
    return backwards[np.arange(len(values)), np.isnan(backwards).argmin(axis=1)]


def pooled(samples: Array) -> Array:
    """(replicate, bin) the sum of (replicate, year, bin) over the years that have a sample."""
    return sum(np.nan_to_num(samples).transpose(1, 0, 2), np.zeros(samples.shape[::2]))


def index_ratio(seen: Observations, series: str, recent: int, earlier: int) -> tuple[Array, dict[str, Array]]:
    """The mean of the `recent` last years over that of the `earlier` ones before them, and the two means by name."""
    late = seen.mean(series, last=recent)
    early = known_mean(seen.index(series, last=recent + earlier)[:, :-recent])
    with np.errstate(invalid="ignore", divide="ignore"):
        return late / early, {f"Mean of the last {recent}": late, f"Mean of the {earlier} before": early}


def is_due(seen: Observations, first_year: int, every: int) -> bool:
    """Whether this advice is one of a series that starts in `first_year`, with at least `every` years between."""
    period = -(-every // seen.interval) * seen.interval
    return seen.year >= first_year and (seen.year - first_year) % period < seen.interval


def index_words(series: str, years: int) -> str:
    return f"the {'latest' if years == 1 else f'{years}-year average of the'} {quoted(series)} index"


def ratio_words(series: str, recent: int, earlier: int) -> str:
    """What `index_ratio` is."""
    before = "the year before" if earlier == 1 else f"the {earlier} years before"
    return f"the ratio of the {quoted(series)} index in {last_years(recent)} to that in {before}"

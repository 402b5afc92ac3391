"""From true ages and lengths to the bins in which they are recorded."""

from dataclasses import replace

import numpy as np

from mse.support.arrays import Array, Integers, weighted_sum
from mse.support.errors import InputError
from mse.vocabulary.samples import SAME_LENGTH, SampleTable, described
from mse.vocabulary.sources import AgeSamples, SurveyAtAge

DEFAULT_WIDTH = 1.0  # cm


def even_bins(width: float, longest: float) -> Array:
    """Lower edges from 0, of which the last holds the `longest` fish."""
    return (width * np.arange(longest // width + 1, dtype=np.float64)).round(9)


def grouping(sizes: Array | Integers, bins: Array) -> Array:
    """(size, bin) 1 where a size falls in a bin. The first and last bins are open-ended."""
    return np.eye(len(bins))[np.maximum(np.searchsorted(bins, sizes + SAME_LENGTH) - 1, 0)]


def mixed(matrix: Array, numbers: Array) -> Array:
    """(bin, replicate) from `numbers` (age, replicate) and a `matrix` (age, bin)."""
    return np.array([weighted_sum(shares[shares != 0], numbers[shares != 0]) for shares in matrix.T])


def ageing_matrix(source: AgeSamples | SurveyAtAge, ages: Integers) -> Array:
    """(true age, age read). With a CV, the age read is normal about the true one, and rounded."""
    error = source.ageing_error
    if error is None:
        return np.eye(len(ages))
    if not np.ndim(error):
        from scipy.special import ndtr

        with np.errstate(divide="ignore"):
            below = ndtr((ages[1:] - 0.5 - ages[:, None]) / (error * ages[:, None]))
        return np.diff(below, axis=1, prepend=0, append=1)
    matrix = np.asarray(error)
    if matrix.shape != (len(ages), len(ages)) or not np.allclose(matrix.sum(axis=1), 1, atol=1e-3):
        raise InputError(
            f"ageing_error of {source} must be one CV, or a matrix (true age, age read) over the OM's "
            f"{len(ages)} ages, in which each row sums to 1."
        )
    return matrix / matrix.sum(axis=1, keepdims=True)


def regrouped(table: SampleTable, bins: Array) -> SampleTable:
    """Real samples in the bins of the simulated ones, so long as none of theirs must be split."""
    if np.array_equal(table.bins, bins):
        return table
    inside = bins if table.kind == "ages" else bins[(bins > table.bins[0]) & (bins < table.bins[-1])]
    if (stray := inside[np.abs(inside[:, None] - table.bins).min(axis=1) > SAME_LENGTH]).size:
        raise InputError(
            f"The OM's real {described(table.kind, table.name)} have no bin that starts at {stray[0]:g}. Simulated "
            "bins must be those of the real samples, or groups of them."
        )
    groups, known = grouping(table.bins, bins), ~np.isnan(table.values)
    unknown = (~known @ groups > 0) | ~known.any(axis=1, keepdims=True)
    return replace(table, bins=bins, values=np.where(unknown, np.nan, np.nan_to_num(table.values) @ groups))

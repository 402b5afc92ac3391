"""Laying a block's replicates out for the kernel, which takes them in whole tiles of `WIDTH`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.support.arrays import Array, Integers
from mse.support.lanes import WIDTH
from operating_models.age_structured.structure import of_draws


def pad(values: NDArray[Any]) -> Array:
    """Fill the last tile with copies of the last replicate."""
    missing = -values.shape[-1] % WIDTH
    if missing:
        values = np.concatenate([values, np.repeat(values[..., -1:], missing, axis=-1)], axis=-1)
    return np.require(values, float, ("C", "W"))  # one kind of array, so that the kernel compiles once


def spread(values: Array, draw: Integers) -> Array:
    """(..., padded replicate) from (draw, ...), which may have a single draw for all."""
    return pad(np.moveaxis(of_draws(values, draw), 0, -1))


def split(values: Array) -> Array:
    """(..., tile, lane) from (..., padded replicate)."""
    return values.reshape(*values.shape[:-1], values.shape[-1] // WIDTH, WIDTH)


def join(values: Array) -> Array:
    """Undoes `split`."""
    return values.reshape(*values.shape[:-2], values.shape[-2] * WIDTH)


def tiled(values: Array, draw: Integers) -> Array:
    """(tile, row, column, lane) from (draw, row, column), which may have a single draw for all."""
    lanes = split(pad(draw * (len(values) > 1))).astype(np.int64)
    return np.array(np.moveaxis(values[lanes], 1, -1), dtype=float, order="C")


def tiles_first(values: Array) -> Array:
    """(tile, ..., lane) from (..., padded replicate)."""
    return np.array(np.moveaxis(split(values), -2, 0), order="C")

"""Array types and the few helpers that every layer shares."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Integers: TypeAlias = NDArray[np.int64]

Z95 = 1.959963984540054  # standard errors either side, for a 95% interval


def read_only(values: NDArray[Any]) -> NDArray[Any]:
    """A view that cannot be written to."""
    view = values.view()
    view.flags.writeable = False
    return view


def weighted_sum(weights: Array, rows: Array) -> Array:
    """Sum of weights[i] * rows[i] for rows of shape (i, replicate), always added in the order of i.

    Matrix products, and NumPy's own sums of a lone column, choose their order by the array's size, which
    would let a replicate's last digit depend on how many others share its block.
    """
    if rows.shape[1] == 1:
        return weighted_sum(weights, np.repeat(rows, 2, axis=1))[:1]
    return np.einsum("i,ir->r", weights, np.ascontiguousarray(rows))


def row_sum(rows: Array) -> Array:
    """Sum over the first axis of (i, replicate), in the order of i."""
    if rows.shape[1] == 1:
        return row_sum(np.repeat(rows, 2, axis=1))[:1]
    return np.add.reduce(np.ascontiguousarray(rows), axis=0, dtype=float)

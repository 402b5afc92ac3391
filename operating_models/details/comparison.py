"""A figure in an imported OM, against the same in its source."""

import math
from dataclasses import dataclass

import numpy as np

from mse.support.arrays import Array, Integers


@dataclass(frozen=True)
class Comparison:
    """A figure in the source and in the OM. `limit` is on their relative difference; None if they need not agree."""

    quantity: str
    source: float
    imported: float
    limit: float | None = None

    @property
    def difference(self) -> float:
        """Imported / source - 1."""
        return self.imported / self.source - 1 if self.source else math.nan

    @property
    def failed(self) -> bool:
        return self.limit is not None and not abs(self.difference) <= self.limit


def worst_year(quantity: str, years: Integers, source: Array, imported: Array, limit: float | None) -> Comparison:
    """The comparison in the year of the largest relative difference, among those where the source is above zero."""
    known = np.flatnonzero(source > 0)
    at = known[np.argmax(np.abs(imported[known] / source[known] - 1))]
    return Comparison(f"{quantity}, worst year ({years[at]})", float(source[at]), float(imported[at]), limit)

"""An import's check against its source. It travels with the OM, so a shared file can still show it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mse.arrays import Array, Integers
from operating_models.details import FitDetails

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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


@dataclass(frozen=True, eq=False)
class ImportDetails:
    """`biomass` and `catch` are series by label, the source's first. `history` and `points` compare figures."""

    assessment: FitDetails
    biomass: Mapping[str, Array]
    catch: Mapping[str, Array]
    history: tuple[Comparison, ...]
    points: tuple[Comparison, ...]

    def figures(self) -> dict[str, Figure]:
        from operating_models.importers.figure import check

        return {"check": check(self), **self.assessment.figures()}

"""An import's check against its source. It travels with the OM, so a shared file can still show it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from mse.support.arrays import Array
from mse.vocabulary.hindcast import FittedSeries
from operating_models.details.comparison import Comparison
from operating_models.details.fit import FitDetails

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class ImportDetails:
    """`biomass` and `catch` are series by label, the source's first. `history` and `points` compare figures."""

    assessment: FitDetails
    biomass: Mapping[str, Array]
    catch: Mapping[str, Array]
    history: tuple[Comparison, ...]
    points: tuple[Comparison, ...]

    def fitted_series(self) -> list[FittedSeries]:
        return self.assessment.fitted_series()

    def figures(self) -> dict[str, Figure]:
        from operating_models.details.import_figure import check

        points = tuple(each for each in self.points if math.isfinite(each.difference))
        series = {next(iter(self.assessment.bands)): self.biomass, "Catch (t)": self.catch}
        return {"check": check(self.assessment.data.years, series, points), **self.assessment.figures()}

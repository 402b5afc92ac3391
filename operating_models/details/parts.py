"""The fit to recruitment, and to each fleet's compositions."""

from collections.abc import Mapping
from dataclasses import dataclass

from mse.support.arrays import Array, Integers
from mse.vocabulary.hindcast import FittedSeries


@dataclass(frozen=True, eq=False)
class StockRecruitFit:
    """Pairs by year of recruitment, and curves by label as rows of spawners and recruits."""

    years: Integers
    spawners: Array
    recruits: Array
    deviations: Array
    curves: Mapping[str, Array]
    recruits_per_spawner: float


@dataclass(frozen=True, eq=False)
class FleetFit:
    """Selectivity by period over `sizes`, and (sample, bin) proportions. Residuals are NaN in merged bins."""

    axis: str
    sizes: Array
    selectivity: Mapping[str, Array]
    bins: Array
    years: Integers
    observed: Array
    predicted: Array
    residuals: Array

    def means(self, name: str) -> FittedSeries:
        """The mean age or length of each year's sample, and of the model's."""
        observed, predicted = (each @ self.bins / each.sum(axis=1) for each in (self.observed, self.predicted))
        return FittedSeries(name, "mean age" if self.axis == "Age" else "mean length", self.years, observed, predicted)

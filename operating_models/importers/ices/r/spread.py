"""What an R object says of its own uncertainty. One of these goes in `Source.uncertainty`."""

from collections.abc import Callable
from dataclasses import dataclass

from mse.support.arrays import Array, Integers
from operating_models.importers.ices.source import Source


@dataclass(frozen=True, eq=False)
class StateCovariance:
    """A state-space fit's joint uncertainty about one year.

    covariance: of ln N at each age, and then the logarithms of the distinct F.
    f_parts: (F state, age) the F at age that each of those stands for, so that their sum is total F.
    """

    covariance: Array
    f_parts: Array


@dataclass(frozen=True, eq=False)
class Covariances:
    by_year: dict[int, StateCovariance]


@dataclass(frozen=True, eq=False)
class Iterations:
    """`biomass` (iteration, year) is SSB, the central iteration's first. `source(i)` is the assessment of row i."""

    years: Integers
    biomass: Array
    source: Callable[[int], Source]

    def biomass_in(self, year: int) -> Array:
        """(iteration,) in that year, or in the nearest that has SSB."""
        return self.biomass[:, abs(self.years - year).argmin()]

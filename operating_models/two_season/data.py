"""The data of the two-season model.

The year has an early season of three months and a late one of nine, in which the recruits arrive. There are
two fleets: the directed one, which is under advice and disturbs spawning, and one that takes a bycatch.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mse.support.arrays import Array
from mse.support.errors import InputError
from mse.tables.fishery import FisheryTables
from mse.tables.roles import Roles
from mse.tables.sources import Source
from mse.vocabulary.data import FisheryData

SEASONS = (0.25, 0.75)  # lengths in years
DIRECTED, BYCATCH = 0, 1
# What each series of the data measures, in order. The first four are catch rates, by fleet and then season.
ROLES = ("directed_early", "directed_late", "bycatch_early", "bycatch_late", "autumn_survey", "spring_survey")
FITTED = np.array([False, True, True, True, True, True])


@dataclass(frozen=True, eq=False)
class SeasonalData:
    """`fishery` has yearly catches and a series for each of ROLES. `catch` is (year, fleet, season)."""

    fishery: FisheryData
    catch: Array

    def until(self, year: int) -> "SeasonalData":
        fishery = self.fishery.until(year)
        return SeasonalData(fishery, self.catch[: len(fishery.years)])

    def recent_effort(self, fleet: int, years: int) -> Array:
        """(year, season) catch over catch rate, in the last `years` years that have both seasons' rates."""
        effort = self.effort()[:, fleet]
        known = effort[~np.isnan(effort).any(axis=1)]
        if not len(known):
            raise InputError(f"No year has catch rates of {self.fishery.fleets[fleet]!r} for both seasons.")
        return known[-years:]

    def effort(self) -> Array:
        """(year, fleet, season) catch over catch rate; NaN where there is no rate."""
        return self.catch / self.fishery.index[:, :4].reshape(self.catch.shape)


def read_seasons(
    source: Source,
    *,
    indices: "Source | None" = None,
    fleets: tuple[str, str],
    seasons: tuple[str, str],
    series: Sequence[str] | Mapping[str, str],
    unused: Collection[str] = (),
) -> SeasonalData:
    """Catches by `fleets` (directed, bycatch) and `seasons` (early, late), and six indices.

    series: in order, the catch rates of the directed fleet (early, late) and of the bycatch fleet (early,
        late), and the autumn and spring surveys. A dict gives {name in the study: name in the table}.
    indices: where the indices are, if not with the catches.
    The directed fleet may start later than the other. Its catch before its first row is zero.
    """
    if len(series) != len(ROLES):
        raise InputError(f"series needs six names, for: {', '.join(ROLES)}.")
    headings = dict(series) if isinstance(series, Mapping) else {name: name for name in series}
    unused = tuple(sorted(name for name in unused if name not in headings.values()))
    tables = FisheryTables(source, Roles(fleets, list(headings.values()), unused), indices)
    catches = tables.catches(seasons, late_fleets=fleets[:1])
    _, index = tables.indices(range(catches.years[0], catches.years[-1] + 1))
    tables.report()
    catch = catches.tonnes.sum(axis=2)
    fishery = FisheryData(catches.years, catches.fleets, catch, tuple(series), index, unused=unused, headings=headings)
    return SeasonalData(fishery, catches.tonnes)

"""The inputs of the age-structured model.

A class is one age of one sex of one growth group of one stock, with age changing fastest and stock slowest. The
last age is a plus group. Numbers may be in any unit, so long as numbers times weight is in tonnes.

Axes in square brackets are there only in a model with a `Structure`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from mse.support.arrays import Array
from mse.vocabulary.futures import Futures
from operating_models.age_structured.recruitment import StockRecruit

Control = Literal["catch", "fishing_mortality"]  # what a run through the past keeps as it was
IndexUnit = Literal["numbers", "biomass", "spawners"]


@dataclass(frozen=True, eq=False, kw_only=True)
class OptionalAtAge:
    """The parts of `AtAge` that only some stocks have. An imported history holds the same, with years first.

    retention: as `selectivity`, the share of the fish caught that is landed. If None, landings are not told apart.
    landed_weight: likewise, their mean weight. If None it is `catch_weight`.
    discard_survival: likewise or a number, the share of the discarded fish that live.
    weight, maturity: (class,) of one fish at spawning. Changes in growth and maturity need them.
    length, length_sd: (class,) the mean and sd of length in cm, which is normal within a class. They have no draws.
    length_bins: (bin,) lower edges, and length_selectivity: (fleet, bin), if fleets select by length within a class.
    """

    retention: Array | None = None
    landed_weight: Array | None = None
    discard_survival: Array | float = 0.0
    weight: Array | None = None
    maturity: Array | None = None
    length: Array | None = None
    length_sd: Array | None = None
    length_bins: Array | None = None
    length_selectivity: Array | None = None


@dataclass(frozen=True, eq=False)
class AtAge(OptionalAtAge):
    """Biology and fleets in one year. Any array but the two times may have a first axis of draws.

    natural_mortality: ([season], class) M per year.
    fecundity: (class,) spawning output of one fish, such as maturity times weight.
    spawning_time: a fraction of the season, or one per class. B = sum of N fecundity exp(-time Z).
    selectivity: ([season], fleet, class), of the fish that die. F at age is the sum of the fleets' F times this.
    catch_weight: ([season], fleet, class), the mean weight of the fish that die.
    index_weight: (series, class) and index_time: (series,). I = sum of N index_weight exp(-time Z), so the
        weight holds catchability, selectivity and, for an index of biomass, body weight.
    movement: (season, class, area, to_area), at the end of the season. If None, fish stay where they are.
    recruit_shares: (season, area, stock, group), summing to 1 by stock. Needed only with a `Structure`.

    With harvest-rate catch all fishing is at mid-season, and exp(-time Z) stands for exp(-time M), times the
    share that escapes fishing if the time is past 0.5.
    """

    natural_mortality: Array
    fecundity: Array
    spawning_time: float | Array
    selectivity: Array
    catch_weight: Array
    index_weight: Array
    index_time: Array
    movement: Array | None = None
    recruit_shares: Array | float = 1.0

    @property
    def dying(self) -> Any:
        """The share of the fish caught that die."""
        return 1.0 if self.retention is None else np.maximum(1 - (1 - self.retention) * self.discard_survival, 1e-100)

    @property
    def landed_share(self) -> Any:
        """Of the fish that die, in numbers."""
        return 1.0 if self.retention is None else self.retention / self.dying

    @property
    def landed_per_death(self) -> Array:
        """The weight landed for each fish that fishing kills."""
        if self.retention is None:
            return self.catch_weight
        weight = self.catch_weight if self.landed_weight is None else self.landed_weight
        return weight * self.landed_share


@dataclass(frozen=True, eq=False)
class Resampled:
    """Years from which each projected year of each replicate takes one at random.

    biology: for M, fecundity and weights. selectivity: for selectivity and retention.
    """

    biology: tuple[AtAge, ...]
    selectivity: tuple[AtAge, ...]


@dataclass(frozen=True, eq=False)
class Past:
    """The history as the assessment had it, for each year of the data. Arrays marked * may have a first axis of draws.

    at_age: one `AtAge` a year.
    numbers*: ([area], class) at the start of the first year, with the recruits of its first season.
    deviations*: (year, [stock]) recruits over those expected from the curve. Ignored for those in `numbers`.
    spawners*: (lag, [stock], [area]) spawning biomass in the years before the first, oldest first.
    biomass: (year, [stock]) spawning biomass; the median where there are draws.
    fishing_mortality*: (year, fleet, [season], [area]), the multipliers of selectivity.
    unfished_numbers*: as `numbers`, had nobody fished before, for dynamic B0. If None, the unfished equilibrium
        of the first year's R0 and biology.
    unfished_spawners*: as `spawners`, likewise. If None, the first year's B0.
    catch*: (year, fleet, [season], [area]) tonnes. If None, the data's, spread as TACs are.
    curves: for each year, the stocks' curves. If empty, those of the projection.
    own_deviations, own_fishing_mortality: as `deviations` and `fishing_mortality`, with a first axis of the run's
        replicates. With either, each replicate lives through a past of its own, and ignores `Present.numbers`.
    """

    at_age: tuple[AtAge, ...]
    numbers: Array
    deviations: Array
    spawners: Array
    biomass: Array
    fishing_mortality: Array
    unfished_numbers: Array | None = None
    unfished_spawners: Array | None = None
    catch: Array | None = None
    curves: tuple[tuple[StockRecruit, ...], ...] = ()
    own_deviations: Array | None = None
    own_fishing_mortality: Array | None = None


@dataclass(frozen=True, eq=False)
class Present:
    """The stock at the start of projection. Arrays marked * may have a first axis of draws.

    numbers*: ([area], class). The first age of a stock that has just aged is ignored: those recruits come from the
        curve, with a random deviation.
    spawners*: (lag, [stock], [area]) spawning biomass in the last years, oldest first.
    fishing_mortality*: (fleet, [season], [area]) each fleet's F at an effort of 1.
    numbers_sd: (class,) or a number: N is multiplied by exp(e), e ~ N(0, sd^2), with one e per stock and age.
    catchability*: (series,) or a number, which multiplies the indices of the projection.
    """

    numbers: Array
    spawners: Array
    fishing_mortality: Array
    numbers_sd: float | Array = 0.0
    catchability: float | Array = 1.0


@dataclass(frozen=True, eq=False)
class Outlook:
    """The `futures` that an OM faces in these projected `years`.

    yearly: (year, draw) reference points by the name of their trajectory, if its biology or fleets change.
    reference: what its stated reference points rest on, if that is not its own `at_age`.
    """

    futures: Futures
    years: range
    yearly: Mapping[str, Array] = field(default_factory=dict)
    reference: AtAge | None = None


@dataclass(frozen=True, eq=False)
class Supplied:
    """Log deviations that stand in for random ones, as (replicate, projected year, stock or series).

    every_replicate, every_year: whether that axis has one entry, which serves all.
    """

    values: Array
    every_replicate: bool = False
    every_year: bool = False

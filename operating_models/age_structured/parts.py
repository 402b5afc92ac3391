"""The inputs of the age-structured model.

A class is one age of one sex, with all ages of the first sex before those of the second. The last age is a
plus group. Numbers may be in any unit, so long as numbers times weight is in tonnes.
"""

from dataclasses import dataclass
from typing import Literal

from mse.support.arrays import Array

Control = Literal["catch", "fishing_mortality"]  # what a run through the past keeps as it was


@dataclass(frozen=True, eq=False)
class AtAge:
    """Biology and fleets in one year. Any array but the two times may have a first axis of draws.

    natural_mortality: (class,) M per year.
    fecundity: (class,) spawning output of one fish, such as maturity times weight.
    spawning_time: a fraction of the year, or one per class. B = sum of N fecundity exp(-time Z).
    selectivity: (fleet, class), of the fish that die. F at age is the sum of the fleets' F times this.
    catch_weight: (fleet, class), the mean weight of the fish that die.
    index_weight: (series, class) and index_time: (series,). I = sum of N index_weight exp(-time Z), so the
        weight holds catchability, selectivity and, for an index of biomass, body weight.

    With harvest-rate catch all fishing is at mid-year, and exp(-time Z) stands for exp(-time M), times the
    share that escapes fishing if the time is past 0.5.
    """

    natural_mortality: Array
    fecundity: Array
    spawning_time: float | Array
    selectivity: Array
    catch_weight: Array
    index_weight: Array
    index_time: Array


@dataclass(frozen=True, eq=False)
class Past:
    """The history as the assessment had it, for each year of the data. Arrays marked * may have a first axis of draws.

    at_age: one `AtAge` a year.
    numbers*: (class,) at the start of the first year, recruits included.
    deviations*: (year,) recruits over those expected from the curve. Ignored in the first year.
    spawners*: (lag,) spawning biomass in the years before the first, oldest first.
    biomass: (year,) spawning biomass; the median where there are draws.
    fishing_mortality: (year, fleet), the multipliers of selectivity.
    unfished_numbers*: (class,) what `numbers` would have been had nobody fished before, for dynamic B0. If None,
        the unfished equilibrium of the first year's R0 and natural mortality.
    """

    at_age: tuple[AtAge, ...]
    numbers: Array
    deviations: Array
    spawners: Array
    biomass: Array
    fishing_mortality: Array
    unfished_numbers: Array | None = None


@dataclass(frozen=True, eq=False)
class Present:
    """The stock at the start of projection. Arrays marked * may have a first axis of draws.

    numbers*: (class,). The first age is ignored: those recruits come from the curve, with a random deviation.
    spawners*: (lag,) spawning biomass in the last years, oldest first.
    fishing_mortality*: (fleet,) each fleet's F at an effort of 1.
    numbers_sd: (class,) or a number: N is multiplied by exp(e), e ~ N(0, sd^2), with one e per age.
    """

    numbers: Array
    spawners: Array
    fishing_mortality: Array
    numbers_sd: float | Array = 0.0

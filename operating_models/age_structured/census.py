"""Every replicate's fish in one year, for samples of ages and lengths."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mse.support.arrays import Array, Integers, row_sum
from operating_models.age_structured.cohort import alive_at
from operating_models.age_structured.metiers import Metiers
from operating_models.age_structured.parts import AtAge
from operating_models.age_structured.specification import Specification
from operating_models.age_structured.structure import by_draw


class InForce(NamedTuple):
    """The biology and fleets of one year. Where an array has a first axis, replicate i takes its entry `case[i]`.

    growth: (1 or case, class) weight over the OM's own, if that has changed.
    minimum_size: (fleet, replicate) as advised, if there is one.
    """

    at_age: AtAge
    case: Integers
    growth: Array | None = None
    minimum_size: Array | None = None


@dataclass(frozen=True, eq=False)
class Census:
    """Replicates are last, and not padded. What they all share has a last axis of length 1.

    numbers: (season, area, class) at the start of the season, after settling.
    exposed: likewise, the catch in numbers per unit of `fished`.
    fished: likewise, F for the season, or the harvest rate.
    f: (metier,) the same, at a selectivity of 1.
    """

    model: Specification
    metiers: Metiers
    draw: Integers
    in_force: InForce
    numbers: Array
    exposed: Array
    fished: Array
    f: Array

    @property
    def at_age(self) -> AtAge:
        return self.in_force.at_age

    @property
    def minimum_size(self) -> Array | None:
        return self.in_force.minimum_size

    @cached_property
    def natural_mortality(self) -> Array:
        """(season, class) M times the season's length."""
        sizes, lengths = self.model.sizes, np.reshape(self.model.layout.season_lengths, (-1, 1, 1))
        return self._own(by_draw(self.at_age.natural_mortality, sizes.seasons, sizes.classes)) * lengths

    @cached_property
    def z(self) -> Array:
        """(season, area, class) all mortality in the season."""
        pulse = self.model.catch_equation == "harvest_rate"
        return self.natural_mortality[:, None] + (-np.log1p(-self.fished) if pulse else self.fished)

    @cached_property
    def fecundity(self) -> Array:
        """(class,)"""
        return self._own(by_draw(self.at_age.fecundity, self.model.sizes.classes))

    @cached_property
    def growth(self) -> Array | None:
        """(class,) as in `InForce`."""
        return None if self.in_force.growth is None else self._own(self.in_force.growth)

    def alive(self, season: int, time: float) -> Array:
        """(area, class) numbers at this fraction of the season."""
        pulse = self.model.catch_equation == "harvest_rate"
        return self.numbers[season] * alive_at(time, self.natural_mortality[season], self.fished[season], pulse)

    def caught(self, fleet: int) -> Array:
        """(season, area, class) the numbers that a fleet kills."""
        caught = self.exposed * self._of_fleet(self.at_age.selectivity, fleet)[:, None]
        caught *= self._fleet_f(fleet)[:, :, None]
        return caught

    def landed(self, fleet: int) -> Array:
        """The part of `caught` that it lands."""
        if self.at_age.retention is None:
            return self.caught(fleet)
        return self.caught(fleet) * self._of_fleet(self.at_age.landed_share, fleet)[:, None]

    def catch_weight(self, fleet: int) -> Array:
        """(season, class)"""
        return self._of_fleet(self.at_age.catch_weight, fleet)

    def discard_survival(self, fleet: int) -> Array:
        """(season, class)"""
        return self._of_fleet(self.at_age.discard_survival * np.ones_like(self.at_age.selectivity), fleet)

    def effort(self, fleet: int) -> Array:
        """A fleet's F for the year, over that at an effort of 1. Zero if it has no unit of effort."""
        units = (self.model.f_per_effort[:, fleet] * self.model.durations[:, None]).sum(axis=(1, 2))
        unit = units[self.draw] if len(units) > 1 else units
        used = row_sum(self._fleet_f(fleet).reshape(-1, len(self.draw)))
        return np.divide(used, unit, out=np.zeros_like(used), where=unit > 0)

    def _fleet_f(self, fleet: int) -> Array:
        """(season, area)"""
        fleets, season, area = self.metiers.places
        own, f = fleets == fleet, np.zeros((*self.numbers.shape[:2], len(self.draw)))
        f[season[own], area[own]] = self.f[own]
        return f

    def _of_fleet(self, values: Array, fleet: int) -> Array:
        sizes = self.model.sizes
        return self._own(by_draw(values, sizes.seasons, sizes.fleets, sizes.classes)[:, :, fleet])

    def _own(self, values: Array) -> Array:
        """(..., 1 or replicate) from (1 or case, ...)."""
        values = np.moveaxis(values, 0, -1)
        return values if values.shape[-1] == 1 else values.take(self.in_force.case, axis=-1)

"""A metier is one fleet in one season and area. The kernel visits only those that fish."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.support.arrays import Array, Integers, Mask


@dataclass(frozen=True, eq=False)
class Metiers:
    """Those marked in `used` (fleet, season, area), in order of season, then area, then fleet.

    lengths: (season,) what turns a rate into an amount for the season.
    """

    used: Mask
    lengths: Array

    @cached_property
    def places(self) -> tuple[Integers, Integers, Integers]:
        """Each one's fleet, season and area."""
        season, area, fleet = np.nonzero(np.moveaxis(self.used, 0, -1))
        return fleet, season, area

    @cached_property
    def are_fleets(self) -> bool:
        return self.used.size == len(self.used) and bool(self.used.all())

    def pick(self, values: Array) -> Array:
        """(..., metier) from (..., fleet, season, area)."""
        return values[..., *self.places]

    def amounts(self, rates: Array) -> Array:
        """(..., metier) F for the season, from F per year (..., fleet, season, area)."""
        return self.pick(rates) * self.lengths[self.places[1]]

    def unpick(self, values: Array) -> Array:
        """(..., fleet, season, area) from (..., metier), with zeros elsewhere."""
        whole = np.zeros((*values.shape[:-1], *self.used.shape))
        whole[..., *self.places] = values
        return whole

    def of_fleet(self, values: Array) -> Array:
        """(metier, replicate) the value of each one's fleet."""
        return values if self.are_fleets else values[self.places[0]]

    def fleet_totals(self, values: Array) -> Array:
        """(fleet, replicate) sums of (metier, replicate)."""
        if self.are_fleets:
            return values
        totals = np.zeros((len(self.used), values.shape[1]))
        for fleet, row in zip(self.places[0], values, strict=True):
            totals[fleet] += row
        return totals

    def displace(self, values: Array, closed: Mask) -> tuple[Array, Mask]:
        """`values` (metier, replicate) moved out of the `closed` (season, area, replicate) to the fleet's open ones.

        Also (metier, replicate), where the fleet had something to move and nowhere to move it.
        """
        kept = np.where(closed[self.places[1:]], 0.0, values)
        before, after = self.fleet_totals(values), self.fleet_totals(kept)
        gain = np.divide(before, after, out=np.zeros_like(after), where=after > 0)
        return kept * self.of_fleet(gain), self.of_fleet((before > 0) & (after == 0))  # type: ignore[return-value]

"""The short-term forecast of an age-based assessment. Arrays are (age, replicate), and levels of F (replicate,)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from mse.support.arrays import Array, row_sum

NEWTON_STEPS = 10  # always, so that no replicate waits on another


@dataclass(frozen=True, eq=False)
class Forecast:
    """The `numbers` at the start of a year, and what is assumed from then on. The last age is a plus group.

    selectivity: F at age for a mean F of 1. weight: the kg that a TAC counts for each fish that dies.
    recruits: (replicate,) of each later year.
    """

    numbers: Array
    selectivity: Array
    natural_mortality: Array
    fecundity: Array
    weight: Array
    recruits: Array
    spawning_time: float

    def catch(self, f: Array) -> Array:
        """Baranov's, in tonnes."""
        fished = f * self.selectivity
        z = fished + self.natural_mortality
        return row_sum(self.numbers * self.weight * fished / z * -np.expm1(-z))

    def biomass(self, f: Array) -> Array:
        z = f * self.selectivity + self.natural_mortality
        return row_sum(self.numbers * self.fecundity * np.exp(-self.spawning_time * z))

    def after(self, f: Array) -> Forecast:
        """The next year's."""
        return self.after_mortality(f * self.selectivity + self.natural_mortality)

    def after_mortality(self, z: Array) -> Forecast:
        alive = self.numbers * np.exp(-z)
        numbers = np.vstack([self.recruits, alive[:-1]])
        numbers[-1] += alive[-1]
        return replace(self, numbers=numbers)

    def f_for(self, catch: Array, most: Array) -> Array:
        """The F that takes a catch, up to the `most`. Catch is concave in F, so Newton's steps from 0 rise to it."""
        f, mass = np.zeros(len(catch)), self.numbers * self.weight * self.selectivity
        for _ in range(NEWTON_STEPS):
            fished = f * self.selectivity
            z = fished + self.natural_mortality
            dying = -np.expm1(-z)
            slope = row_sum(mass / z * (dying * self.natural_mortality / z + fished * (1 - dying)))
            f = np.clip(f + (catch - f * row_sum(mass * dying / z)) / slope, 0, most)
        return f

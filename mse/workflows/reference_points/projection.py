"""Long projections of an OM at each of some levels of F, all on the same random numbers."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mse.support.arrays import Array, Integers
from mse.vocabulary.block import Block
from mse.vocabulary.model import Fishing, OperatingModel, Truth
from mse.vocabulary.stress import Stressed

KEPT_YEARS = 50


class _OneEach(Block):
    """Each replicate takes the draw of its own number."""

    @cached_property
    def draw(self) -> Integers:
        return self.replicates


class Outcomes(NamedTuple):
    """(F, kept year, replicate), in single precision. `capped` is 1 where the OM's cap kept F under that asked for."""

    biomass: Any
    recruits: Any
    catch: Any
    landings: Any
    capped: Any


@dataclass(frozen=True, eq=False)
class Projection:
    """`one_each` is whether the OM has a draw for each replicate."""

    model: OperatingModel
    replicates: int
    years: int
    seed: int
    f_cv: float
    f_phi: float
    b_trigger: float | None
    one_each: bool

    @property
    def kept(self) -> int:
        return min(KEPT_YEARS, self.years // 2)

    def pilot(self) -> "Projection":
        return replace(self, replicates=min(self.replicates, 128), years=min(self.years, 2 * KEPT_YEARS))

    def at(self, levels: Array) -> list[Outcomes]:
        """At these target F as they are, and then, if there is a B_trigger, cut in the ratio of SSB to it.

        Years are the outer loop, so that the OM draws each year's biology once.
        """
        first = int(self.model.stock.data.years[-1]) + 1
        block = (_OneEach if self.one_each else Block)(
            Stressed(self.model), range(first, first + self.years), self.replicates, self.seed
        )
        errors = np.exp(self.f_cv / np.sqrt(1 - self.f_phi**2) * block.autocorrelated("advised F", self.f_phi))
        triggers = [0.0, self.b_trigger] if self.b_trigger else [0.0]
        values = np.empty((len(triggers), len(Outcomes._fields), len(levels), self.kept, block.size), np.float32)
        start = self.model.start(block)
        states = [[start] * len(triggers) for _ in levels]
        for t, year in enumerate(block.years):
            for i, level in enumerate(levels):
                f, before = level * errors[t], states[i]
                steps = [(f, *self.model.step(before[0], year, Fishing(fishing_mortality=f)))]
                if self.b_trigger:
                    trial = steps[0][1:] if before[1] is before[0] else None
                    steps.append(self._under_rule(before[1], year, f, self.b_trigger, trial))
                states[i] = [state for _, state, _ in steps]
                if (row := t - self.years + self.kept) >= 0:
                    values[:, :, i, row] = [_recorded(truth, asked) for asked, _, truth in steps]
        return [Outcomes(*each) for each in values]

    def _under_rule(
        self, state: Any, year: int, f: Array, trigger: float, trial: tuple[Any, Truth] | None
    ) -> tuple[Array, Any, Truth]:
        """The rule reads the SSB that this year would have at the full F, which a `trial` step gives."""
        after, truth = trial or self.model.step(state, year, Fishing(fishing_mortality=f))
        if f.any() and np.any(truth.biomass < trigger):
            f = f * np.minimum(truth.biomass / trigger, 1.0)
            after, truth = self.model.step(state, year, Fishing(fishing_mortality=f))
        return f, after, truth


def _recorded(truth: Truth, asked: Array) -> list[Any]:
    catch, landings = truth.catch.sum(axis=0), truth.counted("landings").sum(axis=0)
    return [truth.biomass, truth.recruitment, catch, landings, (truth.fishing_mortality < 0.99 * asked) & (catch > 0)]

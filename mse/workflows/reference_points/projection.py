"""Long projections of an OM at each of some levels of F, all on the same random numbers."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from rich.console import Console
from rich.markup import escape
from rich.progress import track

from mse.support.arrays import Array, Integers
from mse.vocabulary.block import Block
from mse.vocabulary.model import Fishing, OperatingModel, Truth
from mse.vocabulary.stress import Stressed

KEPT_YEARS = 50
SIDE_BY_SIDE = 4096  # replicates in one step: enough to hide Python's cost


@dataclass(frozen=True, eq=False)
class _Repeated(Block):
    """The same replicates several times over, so that one step serves as many levels of F.

    one_each: each replicate takes the draw of its own number.
    """

    copies: int = 1
    one_each: bool = False

    @property
    def _once(self) -> Block:
        return Block(self.stress, self.years, self.size // self.copies, self.seed)

    @cached_property
    def replicates(self) -> Integers:
        return np.tile(self._once.replicates, self.copies)

    @cached_property
    def draw(self) -> Integers:
        return self.replicates if self.one_each else np.tile(self._once.draw, self.copies)

    def normal(self, stream: str, rows: int | None = None) -> Array:
        return np.tile(self._once.normal(stream, rows), self.copies)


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

    def at(self, levels: Array, task: str) -> list[Outcomes]:
        """At these target F as they are, and then, if there is a B_trigger, cut in the ratio of SSB to it.

        Years are the outer loop, so that the OM draws each year's biology once. `task` names the progress bar.
        """
        first, count = int(self.model.stock.data.years[-1]) + 1, self.replicates
        groups = math.ceil(len(levels) / max(SIDE_BY_SIDE // count, 1))
        copies, years = math.ceil(len(levels) / groups), range(first, first + self.years)
        block = _Repeated(Stressed(self.model), years, copies * count, self.seed, copies=copies, one_each=self.one_each)
        targets = np.repeat(np.resize(levels, (groups, copies)), count, axis=1)
        errors = np.exp(self.f_cv / np.sqrt(1 - self.f_phi**2) * block.autocorrelated("advised F", self.f_phi))
        rules, fields = 2 if self.b_trigger else 1, len(Outcomes._fields)
        values = np.empty((rules, fields, groups, copies, self.kept, count), np.float32)
        states = [[self.model.start(block)] * rules] * groups
        console = Console(stderr=True)
        shown = track(years, escape(task), console=console, transient=True, disable=not console.is_terminal)
        for t, year in enumerate(shown):
            for i, target in enumerate(targets):
                f, before = target * errors[t], states[i]
                steps = [(f, *self.model.step(before[0], year, Fishing(fishing_mortality=f)))]
                if self.b_trigger:
                    trial = steps[0][1:] if before[1] is before[0] else None
                    steps.append(self._under_rule(before[1], year, f, self.b_trigger, trial))
                states[i] = [state for _, state, _ in steps]
                if (row := t - self.years + self.kept) >= 0:
                    recorded = [_recorded(truth, asked) for asked, _, truth in steps]
                    values[:, :, i, :, row] = np.reshape(recorded, (rules, fields, copies, count))
        return [Outcomes(*each[:, : len(levels)]) for each in values.reshape(rules, fields, -1, self.kept, count)]

    def _under_rule(
        self, state: Any, year: int, f: Array, trigger: float, trial: tuple[Any, Truth] | None
    ) -> tuple[Array, Any, Truth]:
        """The rule reads the SSB that this year would have at the full F, which a `trial` step gives."""
        after, truth = trial or self.model.step(state, year, Fishing(fishing_mortality=f))
        if np.any(truth.biomass < trigger):
            f = f * np.minimum(truth.biomass / trigger, 1.0)
            after, truth = self.model.step(state, year, Fishing(fishing_mortality=f))
        return f, after, truth


def _recorded(truth: Truth, asked: Array) -> list[Any]:
    catch, landings = truth.catch.sum(axis=0), truth.counted("landings").sum(axis=0)
    return [truth.biomass, truth.recruitment, catch, landings, (truth.fishing_mortality < 0.99 * asked) & (catch > 0)]

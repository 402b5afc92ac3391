"""The biology and fleets that a block meets in each projected year."""

from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from mse.vocabulary.block import Block
from mse.vocabulary.futures import Futures
from mse.vocabulary.model import Fishing
from operating_models.age_structured.census import InForce
from operating_models.age_structured.changes import Schedule
from operating_models.age_structured.gear import in_full
from operating_models.age_structured.measures import under_measures
from operating_models.age_structured.metiers import Metiers
from operating_models.age_structured.resampling import Resampler
from operating_models.age_structured.specification import Specification
from operating_models.age_structured.stepping import Dynamics


class Conditions:
    """`usual` holds in every year of most OMs. Otherwise years are resampled, then changed, then put under advice.

    What all replicates share is kept for every rule. Of the rest only the latest is, for a shortcut's trial steps.
    """

    def __init__(self, model: Specification, block: Block, metiers: Metiers, tolerance: float, unfished: Any) -> None:
        """`unfished` is B0 (stock, padded replicate), before scaling to the regime."""
        futures = model.outlook.futures if model.outlook else Futures()
        usual = Dynamics.of(model, model.at_age, model.curves, metiers, block.draw, tolerance, model.tac_on)
        if futures.depensation:
            usual = replace(usual, settling=replace(usual.settling, depensation=futures.depensation, unfished=unfished))
        self.usual, self._model, self._years = usual, model, block.years
        self._schedule, self._resampler = Schedule(model, futures), None
        if model.resampled and block.noise:
            self._resampler = Resampler(model, model.resampled, block, every_draw=bool(self._schedule))
        self._shared: dict[Any, Dynamics] = {}
        self._latest: tuple[Any, Dynamics] | None = None

    @cached_property
    def on_average(self) -> "Conditions":
        """With the mean year in place of resampled ones."""
        other = copy(self)
        other._resampler, other._latest = None, None
        return other

    def dynamics(self, t: int, fishing: Fishing) -> Dynamics:
        measures = fishing.minimum_size, fishing.selectivity
        advised = measures[0] is not None or measures[1] is not None
        if not (advised or self._resampler or self._schedule):
            return self.usual
        key: Any = t if self._resampler else self._schedule.phase(self._years[t])
        if advised:
            key = key, *(None if each is None else (each.shape, each.tobytes()) for each in measures)
        elif key in self._shared:
            return self._shared[key]
        if (latest := self._latest) is None or latest[0] != key:
            in_force = self._in_force(t)
            latest = key, self.usual.under(under_measures(self._model, in_force, fishing) if advised else in_force)
            self._latest = latest
        if not advised and latest[1].parameters.mortality.ndim == 2 and not self._resampler:
            self._shared[key] = latest[1]
        return latest[1]

    def _in_force(self, t: int) -> InForce:
        model = self._model
        if self._resampler:
            (at_age, case, *_), draw = self._resampler.year(t)
        else:
            at_age, case, draw = in_full(model, model.at_age), self.usual.draw, np.arange(model.draws)
        at_age, growth = self._schedule.applied(at_age, self._years[t], draw)
        return InForce(at_age, case, growth)

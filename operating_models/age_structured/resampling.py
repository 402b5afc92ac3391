"""Biology and selectivity that each replicate takes, year by year, from some past years at random."""

from dataclasses import replace
from typing import Any

import numpy as np

from mse.support.arrays import Array, Integers
from mse.vocabulary.block import Block
from operating_models.age_structured.census import InForce
from operating_models.age_structured.gear import in_full, regeared, shapes
from operating_models.age_structured.parts import AtAge, Resampled
from operating_models.age_structured.specification import Specification
from operating_models.residuals import picks


class Resampler:
    """Replicates that take the same draw and the same two years share one case."""

    def __init__(self, model: Specification, resampled: Resampled, block: Block, every_draw: bool) -> None:
        """Draws are told apart only if these arrays have any, or `every_draw` is set."""
        self._own = in_full(model, model.at_age)
        self._biology = _stacked(model, resampled.biology)
        self._selectivity = _stacked(model, resampled.selectivity)
        arrays = [*self._biology.values(), *self._selectivity.values(), self._own.index_weight[None]]
        draws = model.draws if every_draw else max(each.shape[1] for each in arrays)
        self._counts = draws, len(resampled.biology), len(resampled.selectivity)
        chosen = (
            block.draw * (draws > 1),
            picks(block, "resampled biology", self._counts[1]),
            picks(block, "resampled selectivity", self._counts[2]),
        )
        self._keys = np.ravel_multi_index(chosen, self._counts)

    def year(self, t: int) -> tuple[InForce, Integers]:
        """With the draw of each case."""
        keys, case = np.unique(self._keys[t], return_inverse=True)
        draw, biology, selectivity = np.unravel_index(keys, self._counts)

        def picked(tables: dict[str, Array], year: Integers) -> dict[str, Any]:
            return {name: table[year, draw * (table.shape[1] > 1)] for name, table in tables.items()}

        index_weight = self._own.index_weight
        index_weight = index_weight[draw] if len(index_weight) > 1 else index_weight
        fish = replace(self._own, **picked(self._biology, biology), index_weight=index_weight)
        gear = picked(self._selectivity, selectivity)
        at_age = regeared(fish, gear["selectivity"], gear.get("retention"), gear.get("discard_survival", 0.0))
        return InForce(at_age, case), draw


def _stacked(model: Specification, years: tuple[AtAge, ...]) -> dict[str, Array]:
    """By name, (year, 1 or draw, ...). A weight or maturity that any year lacks is the OM's own."""
    full, own, tables = [in_full(model, each) for each in years], in_full(model, model.at_age), {}
    for name in shapes(model):
        values = [getattr(each, name) for each in full]
        if not all(map(np.ndim, values)):
            values = [getattr(own, name)] * len(years)
        if name != "index_weight" and np.ndim(values[0]):
            tables[name] = np.array(np.broadcast_arrays(*values))
    return tables

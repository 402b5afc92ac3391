"""One year's inputs with every axis in place, as both the simulator and the equilibrium read them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mse.support.arrays import Array, Integers
from operating_models.age_structured.parts import AtAge
from operating_models.age_structured.specification import Specification
from operating_models.age_structured.structure import by_draw

# So that an empty age has an F, each class also counts this share of its stock's fish in the area, and this number.
TRACE, NO_FISH = 1e-100, 1e-280


@dataclass(frozen=True, eq=False)
class YearArrays:
    """All but the time have a first axis of draws, which may have length 1."""

    mortality: Array  # (season, class), M times the season's length
    fecundity: Array  # (class,)
    spawning_time: Array  # (class,)
    selectivity: Array  # (season, fleet, class)
    selected_weight: Array  # selectivity times catch weight
    landed_weight: Array  # the part of that which is landed
    movement: Array | None  # (season, class, area, to_area)
    recruit_shares: Array  # (season, area, stock, group)

    @classmethod
    def of(cls, model: Specification, at_age: AtAge) -> YearArrays:
        sizes, lengths = model.sizes, np.array(model.layout.season_lengths)
        seasons, areas, classes = sizes.seasons, sizes.areas, sizes.classes
        selectivity = by_draw(at_age.selectivity, seasons, sizes.fleets, classes)
        selected_weight = landed_weight = selectivity * by_draw(at_age.catch_weight, seasons, sizes.fleets, classes)
        if at_age.retention is not None:
            landed = np.minimum(at_age.landed_per_death, at_age.catch_weight)
            landed_weight = selectivity * by_draw(landed, seasons, sizes.fleets, classes)
        return cls(
            mortality=by_draw(at_age.natural_mortality, seasons, classes) * lengths[:, None],
            fecundity=by_draw(at_age.fecundity, classes),
            spawning_time=np.broadcast_to(at_age.spawning_time, classes),
            selectivity=selectivity,
            selected_weight=selected_weight,
            landed_weight=landed_weight,
            movement=None if at_age.movement is None else by_draw(at_age.movement, seasons, classes, areas, areas),
            recruit_shares=by_draw(at_age.recruit_shares, seasons, areas, sizes.stocks, sizes.groups),
        )

    @property
    def settlements(self) -> tuple[Integers, ...]:
        """The season, area, stock and group of each share that is above zero in any draw, in that order."""
        return np.nonzero(self.recruit_shares.any(axis=0))


def f_weights(model: Specification) -> Array:
    """(sex x age,) weights that average F over `f_ages`; all zero if the stock's F is the highest at any age."""
    first, last = model.f_ages or (1, 0)
    inside = np.tile((model.ages >= first) & (model.ages <= last), len(model.sex_ratio))
    return inside / max(inside.sum(), 1)

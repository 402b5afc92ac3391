"""One year of a block, in the past or in projection: recruitment here, and the rest in the kernel."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse.support.arrays import Array, Integers, Mask
from operating_models.age_structured.metiers import Metiers
from operating_models.age_structured.parameters import Parameters, kernel_parameters
from operating_models.age_structured.parts import AtAge
from operating_models.age_structured.recruitment import StockRecruit
from operating_models.age_structured.seasons import Orders, fish_year
from operating_models.age_structured.settling import Settling
from operating_models.age_structured.specification import Specification
from operating_models.age_structured.structure import Sizes, by_draw
from operating_models.age_structured.tiles import join, split, spread, tiles_first


class Stage(NamedTuple):
    """The population between two years. Here and below, replicates are last, and padded to whole tiles."""

    survivors: Array  # (tile, area x class, lane)
    spawners: tuple[Array, ...]  # (stock, area) in each of the last `lag` years, oldest first
    fleet_f: Array  # (metier,) last year's, from which the solver starts

    @classmethod
    def of(cls, sizes: Sizes, numbers: Array, spawners: Array, fleet_f: Array, draw: Integers) -> Stage:
        """From `numbers` and `spawners` as `Past` and `Present` hold them."""
        survivors = tiles_first(spread(by_draw(numbers, sizes.areas * sizes.classes), draw))
        return cls(survivors, tuple(spread(by_draw(spawners, sizes.lag, sizes.stocks, sizes.areas), draw)), fleet_f)


def new_recruits(model: Specification, numbers: Array) -> tuple[Array, Array]:
    """`numbers` as (draw, area, stock, group, sex, age), split into this year's recruits and the rest."""
    sizes = model.sizes
    numbers = by_draw(numbers, sizes.areas, sizes.stocks, sizes.groups, sizes.sexes, sizes.ages)
    just_aged = np.reshape(model.layout.ageing_season, (-1, 1, 1, 1)) == 0
    new = just_aged & (np.arange(sizes.ages) == 0)
    return numbers * new, numbers * ~new


class Year(NamedTuple):
    after: Stage
    recruits: Array  # (stock,)
    catch: Array  # (metier,)
    spawners: Array  # (stock, area)
    indices: Array  # (series,)
    stock_catch: Array  # (stock,), if there are several
    fishing_mortality: Array  # each stock if there are several, and last all together
    shortfall: Mask
    numbers: Array  # (season, area x class) of the first replicate, if recorded


class Recruiting(NamedTuple):
    """What a year's recruits depend on, besides their parents."""

    year: int
    deviation: Array  # (stock,) multipliers
    share_noise: Array | None = None  # (settlement,) multipliers


@dataclass(frozen=True, eq=False)
class Dynamics:
    """A year's biology and fleets for one block.

    tolerance: on each catch, relative to its TAC.
    close_passes: with no lag, the passes in which recruits and spawners must agree more closely than catches do.
    record: whether to keep the first replicate's numbers in each season.
    """

    sizes: Sizes
    parameters: Parameters
    settling: Settling
    tolerance: float
    close_passes: int
    record: bool = False

    @classmethod
    def of(
        cls,
        model: Specification,
        at_age: AtAge,
        curves: Sequence[StockRecruit],
        metiers: Metiers,
        draw: Integers,
        tolerance: float,
    ) -> Dynamics:
        parameters = kernel_parameters(model, at_age, metiers, draw)
        return cls(
            model.sizes, parameters, Settling.of(model, at_age, curves, draw), tolerance, 20 if model.structure else 0
        )

    def fish(self, stage: Stage, settlers: Array, tac: Array, f: Array) -> Year:
        """`tac` and `f` are (metier, replicate), as in `Orders`."""
        sizes, orders = self.sizes, Orders(split(settlers), split(tac), split(f), self.tolerance)
        out = fish_year(self.parameters, stage.survivors, orders, sizes.fleets, sizes.series, self.record)
        measures, rows = join(out.measures), sizes.stocks * sizes.areas
        spawners = measures[:rows].reshape(sizes.stocks, sizes.areas, -1)
        return Year(
            after=Stage(out.survivors, (*stage.spawners, spawners)[1:], join(out.f)),
            recruits=self.settling.by_stock(settlers),
            catch=join(out.catch),
            spawners=spawners,
            indices=measures[rows:],
            stock_catch=join(out.stock_catch),
            fishing_mortality=join(out.stock_f),
            shortfall=join(out.shortfall) > 0,
            numbers=out.numbers,
        )

    def live(self, stage: Stage, recruiting: Recruiting, tac: Array, f: Array, opening: bool = False) -> Year:
        """Recruit and fish. In the `opening` year the stage already holds the settlers of the first season."""

        def settlers_from(spawners: Array) -> Array:
            settlers = self.settling.settlers((*stage.spawners, spawners), *recruiting)
            return settlers * (self.settling.season[:, None] > 0) if opening else settlers

        if not self.settling.same_year:
            return self.fish(stage, settlers_from(np.empty(0)), tac, f)
        # Recruits come from this year's spawners, who may feel the F that the recruits help to set. The first
        # guess is exact if spawning opens the year and recruits are immature.
        settlers = settlers_from(self._opening_spawners(stage))
        for done in range(200):
            outcome = self.fish(stage, settlers, tac, f)
            implied = settlers_from(outcome.spawners)
            # A TAC is met only to within the tolerance, and that jitter can keep them from agreeing more closely.
            closeness = 1e-11 if done < self.close_passes else 10 * self.tolerance
            unsettled = (np.abs(implied - settlers) > closeness * settlers).any(axis=0)
            if not unsettled.any():
                return outcome
            settlers = np.where(unsettled, implied, settlers)
        raise ArithmeticError(f"Recruitment and spawning biomass in {recruiting.year} did not converge on each other.")

    def _opening_spawners(self, stage: Stage) -> Array:
        sizes, weight = self.sizes, self.parameters.measure_weight
        numbers = stage.survivors.reshape(len(stage.survivors), sizes.areas, sizes.classes, -1)
        if weight.ndim == 2:
            return join(np.einsum("kc,tacl->katl", weight[: sizes.stocks], numbers))
        return join(np.einsum("tkcl,tacl->katl", weight[:, : sizes.stocks], numbers))

"""One year of a block, in the past or in projection: recruitment here, and the rest in the kernel."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mse.support.arrays import Array, Integers, Mask
from mse.support.lanes import WIDTH
from mse.vocabulary.stock import Counted
from operating_models.age_structured.census import Census, InForce
from operating_models.age_structured.metiers import Metiers
from operating_models.age_structured.parameters import Parameters, changeable, kernel_parameters
from operating_models.age_structured.parts import AtAge
from operating_models.age_structured.recruitment import StockRecruit
from operating_models.age_structured.season_space import Orders
from operating_models.age_structured.seasons import fish_year
from operating_models.age_structured.settling import Settling
from operating_models.age_structured.specification import Specification
from operating_models.age_structured.structure import Sizes, by_draw
from operating_models.age_structured.tiles import join, split, spread, tiles_first

CLOSE_PASSES = 20  # with no lag, those in which recruits and spawners must agree more closely than catches do
_NO_LIMIT = np.empty((0, 0, WIDTH))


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
    dead_discards: Array | None  # likewise, if there are any
    spawners: Array  # (stock, area)
    indices: Array  # (series,)
    stock_catch: Array  # (stock,), if there are several
    fishing_mortality: Array  # each stock if there are several, and last all together
    shortfall: Mask
    census: Census | None

    @property
    def discards(self) -> Array:
        return np.zeros_like(self.catch) if self.dead_discards is None else self.dead_discards


class Recruiting(NamedTuple):
    """What a year's recruits depend on, besides their parents."""

    year: int
    deviation: Array  # (stock,) multipliers
    share_noise: Array | None = None  # (settlement,) multipliers


@dataclass(frozen=True, eq=False)
class Dynamics:
    """A year's biology and fleets for one block. `tolerance` is on each catch, relative to its TAC."""

    model: Specification
    metiers: Metiers
    draw: Integers
    in_force: InForce
    parameters: Parameters
    settling: Settling
    tolerance: float

    @classmethod
    def of(
        cls,
        model: Specification,
        at_age: AtAge,
        curves: Sequence[StockRecruit],
        metiers: Metiers,
        draw: Integers,
        tolerance: float,
        tac_on: Counted = "catch",
    ) -> Dynamics:
        parameters = kernel_parameters(model, at_age, metiers, draw, tac_on == "landings")
        settling = Settling.of(model, at_age, curves, draw)
        return cls(model, metiers, draw, InForce(at_age, draw), parameters, settling, tolerance)

    def under(self, in_force: InForce) -> Dynamics:
        """With other mortality, weights or selectivity. Recruits and movement stay as they are."""
        old = self.parameters
        arrays = changeable(self.model, in_force.at_age, self.metiers, in_force.case, old.on_landings)
        return replace(self, in_force=in_force, parameters=Parameters._make([*arrays, *old[len(arrays) :]]))

    def fish(self, stage: Stage, settlers: Array, tac: Array, f: Array, most: Array | None, record: bool) -> Year:
        """`tac`, `f` and `most` are (metier, replicate), as in `Orders`."""
        sizes, limit = self.model.sizes, _NO_LIMIT if most is None else split(most)
        orders = Orders(split(settlers), split(tac), split(f), limit, self.tolerance)
        out = fish_year(self.parameters, stage.survivors, orders, sizes.fleets, sizes.series, record)
        measures, rows = join(out.measures), sizes.stocks * sizes.areas
        spawners = measures[:rows].reshape(sizes.stocks, sizes.areas, -1)
        return Year(
            after=Stage(out.survivors, (*stage.spawners, spawners)[1:], join(out.f)),
            recruits=self.settling.by_stock(settlers),
            catch=join(out.catch),
            dead_discards=join(out.discards) if len(out.discards) else None,
            spawners=spawners,
            indices=measures[rows:],
            stock_catch=join(out.stock_catch),
            fishing_mortality=join(out.stock_f),
            shortfall=join(out.shortfall) > 0,
            census=self._census(join(out.record), join(out.f)) if record else None,
        )

    def _census(self, record: Array, f: Array) -> Census:
        sizes, kept = self.model.sizes, slice(len(self.draw))
        numbers, exposed, fished = record.reshape(3, sizes.seasons, sizes.areas, sizes.classes, -1)[..., kept]
        return Census(self.model, self.metiers, self.draw, self.in_force, numbers, exposed, fished, f[:, kept])

    def live(
        self,
        stage: Stage,
        recruiting: Recruiting,
        tac: Array,
        f: Array,
        *,
        most: Array | None = None,
        opening: bool = False,
        record: bool = False,
    ) -> Year:
        """Recruit and fish. In the `opening` year the stage already holds the settlers of the first season."""

        def settlers_from(spawners: Array) -> Array:
            settlers = self.settling.settlers((*stage.spawners, spawners), *recruiting)
            return settlers * (self.settling.season[:, None] > 0) if opening else settlers

        if not self.settling.same_year:
            return self.fish(stage, settlers_from(np.empty(0)), tac, f, most, record)
        # Recruits come from this year's spawners, who may feel the F that the recruits help to set. The first
        # guess is exact if spawning opens the year and recruits are immature.
        settlers = settlers_from(self._opening_spawners(stage))
        for done in range(200):
            outcome = self.fish(stage, settlers, tac, f, most, record)
            implied = settlers_from(outcome.spawners)
            # A TAC is met only to within the tolerance, and that jitter can keep them from agreeing more closely.
            closeness = 1e-11 if self.model.structure and done < CLOSE_PASSES else 10 * self.tolerance
            unsettled = (np.abs(implied - settlers) > closeness * settlers).any(axis=0)
            if not unsettled.any():
                return outcome
            settlers = np.where(unsettled, implied, settlers)
        raise ArithmeticError(f"Recruitment and spawning biomass in {recruiting.year} did not converge on each other.")

    def _opening_spawners(self, stage: Stage) -> Array:
        sizes, weight = self.model.sizes, self.parameters.measure_weight
        numbers = stage.survivors.reshape(len(stage.survivors), sizes.areas, sizes.classes, -1)
        if weight.ndim == 2:
            return join(np.einsum("kc,tacl->katl", weight[: sizes.stocks], numbers))
        return join(np.einsum("tkcl,tacl->katl", weight[:, : sizes.stocks], numbers))

"""An assessment's numbers and rates year by year, and the catches, spawners and survivors that follow from them."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from mse.support.arrays import Array, Integers, Mask
from operating_models.age_structured.cohort import alive_at, exposure
from operating_models.age_structured.parts import AtAge, OptionalAtAge

# The arrays that a history and `AtAge` have under the same name.
YEARLY = (
    *("natural_mortality", "fecundity", "spawning_time", "movement", "selectivity", "catch_weight"),
    *(each.name for each in fields(OptionalAtAge)),
)


@dataclass(frozen=True)
class Divisions:
    """Seasons, areas and growth groups. The seasons' lengths sum to 1, and the first season is 0."""

    season_lengths: tuple[float, ...] = (1.0,)
    areas: tuple[str, ...] = ("area",)
    groups: tuple[str, ...] = ("group",)
    spawning_season: int = 0


# Where the axes of season and area go in each array of a divided history.
_DIVIDED_AXES = {
    "numbers": (1, 2),
    "fishing_mortality": (2, 3),
    **dict.fromkeys(("natural_mortality", "selectivity", "catch_weight"), (1,)),
    **dict.fromkeys(("retention", "landed_weight", "discard_survival"), (1,)),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Reconstruction(OptionalAtAge):
    """Each array but `ages` has years first, and then the axes that it has in `AtAge` or `Past`.

    Axes in square brackets are there only with `divisions`.
    numbers: (year, [season], [area], class) thousands at the start of the season, after settling.
    fishing_mortality: (year, fleet, [season], [area]) multipliers of selectivity.
    pulse: all fishing is at mid-season, and F is a harvest rate.
    settlers: (year, season, area, group) the recruits among `numbers`. Needed only with `divisions`.
    A fleet's selectivity or catch weights are zero at all ages in a year for which the source has none.
    """

    years: Integers
    ages: Integers
    fleets: tuple[str, ...]
    sex_ratio: tuple[float, ...] = (1.0,)
    numbers: Array
    natural_mortality: Array
    fecundity: Array
    spawning_time: Array
    selectivity: Array
    catch_weight: Array
    fishing_mortality: Array
    pulse: bool = False
    divisions: Divisions | None = None
    settlers: Array | None = None
    movement: Array | None = None

    @property
    def layout(self) -> Divisions:
        return self.divisions or Divisions()

    @cached_property
    def full(self) -> Self:
        """The same history, with every axis in place."""
        if self.divisions:
            return self
        return replace(self, divisions=Divisions(), **self._reshaped(np.expand_dims))

    def simplest(self) -> Self:
        """Without the axes of season and area, if there is one of each and one group."""
        if self.divisions is None or self.numbers[0].size > len(self.sex_ratio) * len(self.ages):
            return self
        return replace(self, divisions=None, settlers=None, movement=None, **self._reshaped(np.squeeze))

    def _reshaped(self, change: Any) -> dict[str, Any]:
        arrays = {name: getattr(self, name) for name in _DIVIDED_AXES}
        return {name: change(each, _DIVIDED_AXES[name]) for name, each in arrays.items() if np.ndim(each)}

    def part(self, years: slice | Mask) -> Self:
        arrays = {each.name: getattr(self, each.name) for each in fields(self) if each.name != "ages"}
        chosen: dict[str, Any] = {name: each[years] for name, each in arrays.items() if isinstance(each, np.ndarray)}
        return replace(self, **chosen)

    @cached_property
    def _amounts(self) -> Array:
        """(year, fleet, season, area) F for the season."""
        return self.full.fishing_mortality * (1 if self.pulse else np.array(self.layout.season_lengths)[:, None])

    @cached_property
    def mortality(self) -> Array:
        """M for the season, in a shape that broadcasts against `numbers`."""
        if self.divisions is None:
            return self.natural_mortality
        return (self.natural_mortality * np.array(self.divisions.season_lengths)[:, None])[:, :, None]

    @cached_property
    def fished(self) -> Array:
        """As `numbers`, the F of all fleets for the season."""
        return np.einsum("yfsa,ysfc->ysac", self._amounts, self.full.selectivity).reshape(self.numbers.shape)

    def alive(self, time: float | Array) -> Array:
        """As `numbers`, N exp(-time Z) at a fraction of each season."""
        return self.numbers * alive_at(time, self.mortality, self.fished, self.pulse)

    def seen(self, weight: Array, time: Array, season: int, area: int | None = None) -> Array:
        """(year,) the sum of `weight` (year, class) times the fish alive at `time` (year, 1 or class) of a season."""
        full = self.full
        survival = alive_at(time[:, None], full.mortality[:, season], full.fished[:, season], self.pulse)
        by_area = np.einsum("yac,yc->ya", full.numbers[:, season] * survival, weight)
        return by_area.sum(axis=1) if area is None else by_area[:, area]

    @cached_property
    def biomass(self) -> Array:
        """(year,) spawning biomass or output."""
        return self.seen(self.fecundity, self.spawning_time, self.layout.spawning_season)

    @cached_property
    def deaths(self) -> Array:
        """(year, season, fleet, class) the thousands that each fleet kills."""
        full = self.full
        exposed = full.numbers * exposure(full.mortality, full.fished, self.pulse)
        return np.einsum("yfsa,ysac->ysfc", self._amounts, exposed) * full.selectivity

    def seasonal_catch(self, landed: bool = False) -> Array:
        """(year, fleet, season, area) the tonnes that these numbers and F kill, or that they land."""
        full = self.full
        weight = full.at_age(slice(None)).landed_per_death if landed else full.catch_weight
        exposed = full.numbers * exposure(full.mortality, full.fished, self.pulse)
        return self._amounts * np.einsum("ysfc,ysac->yfsa", full.selectivity * weight, exposed)

    @cached_property
    def catch(self) -> Array:
        """(year, fleet) dead tonnes."""
        return self.seasonal_catch().sum(axis=(2, 3))

    @cached_property
    def landings(self) -> Array:
        """(year, fleet) tonnes."""
        return self.seasonal_catch(landed=True).sum(axis=(2, 3))

    @property
    def recruits(self) -> Array:
        if self.settlers is None:
            return self.numbers[..., :: len(self.ages)].reshape(len(self.years), -1).sum(axis=1)
        return self.settlers.sum(axis=(1, 2, 3))

    @cached_property
    def recruit_shares(self) -> Array:
        """(year, season, area, 1, group) as in `AtAge`."""
        if self.settlers is None:
            return np.ones((len(self.years), 1, 1, 1, 1))
        return (self.settlers / self.recruits[:, None, None, None])[:, :, :, None]

    @property
    def opening_numbers(self) -> Array:
        """(year, [area], class) in the first season."""
        return self.numbers[:, 0] if self.divisions else self.numbers

    @cached_property
    def survivors(self) -> Array:
        """(year, [area], class) numbers at the start of the next year, without its recruits."""
        alive = self.full.alive(1.0)[:, -1]
        if self.movement is not None:
            alive = np.einsum("yac,ycab->ybc", alive, self.movement[:, -1])
        alive = alive.reshape(len(self.years), -1, len(self.ages))
        aged = np.concatenate([np.zeros_like(alive[..., :1]), alive[..., :-1]], axis=-1)
        aged[..., -1] += alive[..., -1]
        return aged.reshape(self.opening_numbers.shape)

    def at_age(self, t: int | slice) -> AtAge:
        """The year at position `t`, with no indices."""
        given = {name: getattr(self, name) for name in YEARLY}
        return AtAge(
            **{name: each[t] if np.ndim(each) else each for name, each in given.items()},
            index_weight=np.zeros((0, self.numbers.shape[-1])),
            index_time=np.zeros(0),
            recruit_shares=self.recruit_shares[t] if self.divisions else 1.0,
        )

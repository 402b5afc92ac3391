"""An assessment's history in a form that all importers share, and the OM that goes on from it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mse.support.arrays import Array, Integers, Mask
from mse.support.errors import InputError, require_whole
from operating_models.age_structured.cohort import alive_at, exposure, survivorship
from operating_models.age_structured.parts import AtAge, IndexUnit

RECENT_YEARS = 3  # unless the user or the source names others
FEWEST_RESIDUALS = 5  # from which an sd is estimated
ON_CURVE = 2e-4  # the log deviation that rounding leaves in recruits that were not estimated

Span = tuple[int, int]  # the first and the last


def written(span: Span) -> str:
    return str(span[0]) if span[0] == span[1] else f"{span[0]}-{span[1]}"


def span_of(name: str, given: int | Span, years: Integers) -> Span:
    """`given` as the first and last of some of `years`. A count stands for the last so many."""
    first, last = int(years[0]), int(years[-1])
    if not isinstance(given, Sequence):
        require_whole(f"The number of {name}", given, 1, len(years))
        return last - given + 1, last
    if not first <= given[0] <= given[1] <= last:
        raise InputError(f"The {name} must lie within {first}-{last}, the earlier first; got {written(given)}.")
    return given[0], given[1]


def within(span: Span, values: Integers) -> Mask:
    return (values >= span[0]) & (values <= span[1])


@dataclass
class Remarks:
    """What the user must be told. They become the OM's `Fit.notes` and `Fit.warnings`."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class Recent(NamedTuple):
    """The years whose means are projected: of M, fecundity and weights; of selectivity; and of the fleets' F.

    settlement: likewise, of where and when recruits settle. If None, the years in which that was free to vary.
    """

    biology: Span
    selectivity: Span
    effort: Span
    settlement: Span | None = None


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
class History:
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
    retention: Array | None = None
    landed_weight: Array | None = None
    discard_survival: Array | float = 0.0
    weight: Array | None = None
    maturity: Array | None = None
    length: Array | None = None
    length_sd: Array | None = None
    length_bins: Array | None = None
    length_selectivity: Array | None = None
    divisions: Divisions | None = None
    settlers: Array | None = None
    movement: Array | None = None

    @property
    def layout(self) -> Divisions:
        return self.divisions or Divisions()

    @cached_property
    def full(self) -> "History":
        """The same history, with every axis in place."""
        if self.divisions:
            return self
        return replace(self, divisions=Divisions(), **self._reshaped(np.expand_dims))

    def simplest(self) -> "History":
        """Without the axes of season and area, if there is one of each and one group."""
        if self.divisions is None or self.numbers[0].size > len(self.sex_ratio) * len(self.ages):
            return self
        return replace(self, divisions=None, settlers=None, movement=None, **self._reshaped(np.squeeze))

    def _reshaped(self, change: Any) -> dict[str, Any]:
        arrays = {name: getattr(self, name) for name in _DIVIDED_AXES}
        return {name: change(each, _DIVIDED_AXES[name]) for name, each in arrays.items() if np.ndim(each)}

    def part(self, years: slice | Mask) -> "History":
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

    def mean(self, values: Array, span: Span) -> Array:
        return values[within(span, self.years)].mean(axis=0)

    def mean_given(self, values: Array, span: Span, given: Mask | None = None) -> Array:
        """The mean of a fleet's `values` (year, class), leaving out years with none, such as closed ones.

        If the whole span has none, the nearest year that has stands in. `given` marks the years that count, if
        those are not the ones with a value above zero.
        """
        given = np.asarray(values.any(axis=1)) if given is None else given
        if (chosen := given & within(span, self.years)).any():
            return values[chosen].mean(axis=0)
        distance = np.maximum(span[0] - self.years, self.years - span[1])
        return values[np.argmin(np.where(given, distance, np.inf))]

    def years_not_given(self, recent: Recent) -> dict[str, Integers]:
        """By fleet, the recent years that its mean selectivity or catch weights leave out."""
        full = self.full
        lacking = ~full.selectivity.any(axis=(1, 3)) & within(recent.selectivity, self.years)[:, None]
        lacking |= ~full.catch_weight.any(axis=(1, 3)) & within(recent.biology, self.years)[:, None]
        return {fleet: self.years[each] for fleet, each in zip(self.fleets, lacking.T, strict=True) if each.any()}

    def at_age(self, t: int | slice, surveys: Sequence["Survey"] = ()) -> AtAge:
        """The year at position `t`."""
        given = {name: getattr(self, name) for name in _YEARLY}
        return AtAge(
            **{name: each[t] if np.ndim(each) else each for name, each in given.items()},
            index_weight=np.reshape([each.weight[t] for each in surveys], (len(surveys), self.numbers.shape[-1])),
            index_time=np.array([each.time[t] for each in surveys]),
            recruit_shares=self.recruit_shares[t] if self.divisions else 1.0,
        )

    def projected(self, recent: Recent, surveys: Sequence["Survey"] = ()) -> AtAge:
        """The means of the recent years."""
        means: dict[str, Any] = {}
        for name in _YEARLY:
            values = getattr(self, name)
            if not np.ndim(values):
                means[name] = values
            elif name in ("selectivity", "retention", "discard_survival"):
                means[name] = self._fleet_means(values, recent.selectivity, self.selectivity)
            elif name in ("catch_weight", "landed_weight"):
                means[name] = self._fleet_means(values, recent.biology, values)
            else:
                means[name] = self.mean(values, recent.selectivity if name == "length_selectivity" else recent.biology)
        shares = self.typical_shares(recent).mean(axis=0) if self.divisions else 1.0
        return AtAge(**means, **future_indices(surveys, self.numbers.shape[-1]), recruit_shares=shares)

    def _fleet_means(self, values: Array, span: Span, guide: Array) -> Array:
        """For each season and fleet, over the years in which `guide` has values."""
        given, means = np.asarray(guide.any(axis=-1)), np.empty(values.shape[1:])
        for place in np.ndindex(means.shape[:-1]):
            means[place] = self.mean_given(values[:, *place], span, given[:, *place])
        return means

    def typical_shares(self, recent: Recent) -> Array:
        """Those of `recruit_shares` that stand for the future. An assessment holds them fixed where it has no data."""
        shares = self.recruit_shares
        if recent.settlement:
            return shares[within(recent.settlement, self.years)]
        changed = np.abs(np.diff(shares, axis=0)).max(axis=(1, 2, 3, 4)) > ON_CURVE
        free = np.append(True, changed) & np.append(changed, True)
        return shares[free] if free.sum() >= FEWEST_RESIDUALS else shares[-1:]


# The arrays that a history and `AtAge` have under the same name.
_YEARLY = (
    *("natural_mortality", "fecundity", "spawning_time", "movement"),
    *("selectivity", "catch_weight", "retention", "landed_weight", "discard_survival"),
    *("weight", "maturity", "length", "length_sd", "length_bins", "length_selectivity"),
)


@dataclass(frozen=True, eq=False)
class Survey:
    """An index: `observed` and `time` are (year,). `weight` (year, class) and `future_weight` are as in `AtAge`.

    It sees one season, and one area or else all. `unit` and `fleet` are as `index_units` and `index_fleets`.
    """

    name: str
    observed: Array
    weight: Array
    time: Array
    future_weight: Array
    sd: float
    season: int = 0
    area: int | None = None
    unit: IndexUnit = "biomass"
    fleet: str = ""

    def predicted(self, history: History) -> Array:
        return history.seen(self.weight, self.time[:, None], self.season, self.area)


def future_indices(surveys: Sequence[Survey], classes: int) -> dict[str, Any]:
    return {
        "index_weight": np.reshape([each.future_weight for each in surveys], (len(surveys), classes)),
        "index_time": np.array([each.time[-1] for each in surveys]),
    }


def spawners_per_recruit(at_age: AtAge, sex_ratio: Sequence[float]) -> float:
    """Unfished spawning output per recruit."""
    mortality = at_age.natural_mortality
    numbers = np.reshape(sex_ratio, (-1, 1)) * survivorship(np.exp(-mortality).reshape(len(sex_ratio), -1))
    return float(numbers.ravel() @ (at_age.fecundity * np.exp(-at_age.spawning_time * mortality)))


def parents(biomass: Array, lag: int, before: float) -> Array:
    """(year,) the spawners of each year's recruits, with `before` for the years before the first."""
    return np.concatenate([np.full(lag, before), biomass])[: len(biomass)]


def variability(residuals: Array) -> tuple[float, float]:
    """The sd of log residuals about their mean, and their autocorrelation at a lag of one year."""
    centred = residuals - residuals.mean()
    squares = float(centred @ centred)
    if squares < 1e-8:  # the rounding of a source whose recruits lie on its curve
        return 0.0, 0.0
    return (squares / (len(residuals) - 1)) ** 0.5, float(centred[1:] @ centred[:-1]) / squares

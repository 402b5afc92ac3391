"""An assessment's history in a form that all importers share: its recent means, its indices and its recruits."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mse.support.arrays import Array, Integers, Mask
from mse.support.errors import InputError, require_whole
from operating_models.age_structured.cohort import survivorship
from operating_models.age_structured.parts import AtAge, IndexUnit
from operating_models.importers.reconstruction import YEARLY, Reconstruction
from operating_models.residuals import ON_CURVE

RECENT_YEARS = 3  # unless the user or the source names others
FEWEST_RESIDUALS = 5  # from which an sd is estimated

Span = tuple[int, int]  # the first and the last


def written(span: Span) -> str:
    return str(span[0]) if span[0] == span[1] else f"{span[0]}-{span[1]}"


def ratio(top: Array, bottom: Array | float, otherwise: float = 1.0) -> Array:
    """`top` over `bottom`, and `otherwise` where that is zero, or so near it that the ratio might overflow."""
    result = np.full(np.broadcast(top, bottom).shape, otherwise)
    return np.divide(top, bottom, out=result, where=np.asarray(bottom) > 1e-100)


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


class History(Reconstruction):
    """With the means of its recent years, which are what is projected."""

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

    def projected(self, recent: Recent, surveys: Sequence["Survey"] = ()) -> AtAge:
        """The means of the recent years."""
        means: dict[str, Any] = {}
        for name in YEARLY:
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

"""An assessment's history in a form that all importers share, and the OM that goes on from it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mse.support.arrays import Array, Integers, Mask
from mse.support.errors import InputError, require_number, require_whole
from mse.vocabulary.data import FisheryData
from operating_models.age_structured.cohort import alive_at, exposure, survivorship
from operating_models.age_structured.model import AgeStructured
from operating_models.age_structured.parts import AtAge, Past, Present
from operating_models.age_structured.recruitment import StockRecruit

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
    """The years whose means are projected: of M, fecundity and weights; of selectivity; and of the fleets' F."""

    biology: Span
    selectivity: Span
    effort: Span


@dataclass(frozen=True, eq=False, kw_only=True)
class History:
    """Each array but `ages` has years first, and then the axes that it has in `AtAge` or `Past`.

    numbers: thousands at the start of the year. fishing_mortality: (year, fleet) multipliers of selectivity.
    pulse: all fishing is at mid-year, and F is a harvest rate.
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

    @cached_property
    def fished(self) -> Array:
        """(year, class) F of all fleets."""
        return np.einsum("yf,yfc->yc", self.fishing_mortality, self.selectivity)

    def alive(self, time: float | Array) -> Array:
        """(year, class) N exp(-time Z)."""
        return self.numbers * alive_at(time, self.natural_mortality, self.fished, self.pulse)

    @cached_property
    def biomass(self) -> Array:
        """(year,) spawning biomass or output."""
        return (self.alive(self.spawning_time) * self.fecundity).sum(axis=1)

    @cached_property
    def catch(self) -> Array:
        """(year, fleet) the tonnes that these numbers and F imply."""
        exposed = self.numbers * exposure(self.natural_mortality, self.fished, self.pulse)
        return self.fishing_mortality * np.einsum("yfc,yc->yf", self.selectivity * self.catch_weight, exposed)

    @property
    def recruits(self) -> Array:
        return self.numbers[:, :: len(self.ages)].sum(axis=1)

    @cached_property
    def survivors(self) -> Array:
        """(year, class) numbers at the start of the next year, without its recruits."""
        alive = self.alive(1.0).reshape(len(self.years), len(self.sex_ratio), -1)
        aged = np.concatenate([np.zeros_like(alive[..., :1]), alive[..., :-1]], axis=-1)
        aged[..., -1] += alive[..., -1]
        return aged.reshape(self.numbers.shape)

    def mean(self, values: Array, span: Span) -> Array:
        return values[within(span, self.years)].mean(axis=0)

    def mean_given(self, values: Array, span: Span) -> Array:
        """(class,) the mean of a fleet's `values` (year, class), leaving out years with none, such as closed ones.

        If the whole span has none, the nearest year that has stands in.
        """
        given = values.any(axis=1)
        if (chosen := given & within(span, self.years)).any():
            return values[chosen].mean(axis=0)
        distance = np.maximum(span[0] - self.years, self.years - span[1])
        return values[np.argmin(np.where(given, distance, np.inf))]

    def years_not_given(self, recent: Recent) -> dict[str, Integers]:
        """By fleet, the recent years that its mean selectivity or catch weights leave out."""
        lacking = ~self.selectivity.any(axis=2) & within(recent.selectivity, self.years)[:, None]
        lacking |= ~self.catch_weight.any(axis=2) & within(recent.biology, self.years)[:, None]
        return {fleet: self.years[each] for fleet, each in zip(self.fleets, lacking.T, strict=True) if each.any()}

    def projected(self, recent: Recent, surveys: Sequence["Survey"] = ()) -> AtAge:
        return AtAge(
            self.mean(self.natural_mortality, recent.biology),
            self.mean(self.fecundity, recent.biology),
            self.mean(self.spawning_time, recent.biology),
            np.array([self.mean_given(each, recent.selectivity) for each in self.selectivity.swapaxes(0, 1)]),
            np.array([self.mean_given(each, recent.biology) for each in self.catch_weight.swapaxes(0, 1)]),
            np.reshape([each.future_weight for each in surveys], (len(surveys), self.numbers.shape[1])),
            np.array([each.time[-1] for each in surveys]),
        )


@dataclass(frozen=True, eq=False)
class Survey:
    """An index: `observed` and `time` are (year,). `weight` (year, class) and `future_weight` are as in `AtAge`."""

    name: str
    observed: Array
    weight: Array
    time: Array
    future_weight: Array
    sd: float

    def predicted(self, history: History) -> Array:
        return (history.alive(self.time[:, None]) * self.weight).sum(axis=1)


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


def with_chosen_sd(curve: StockRecruit, sd: float | None, remarks: Remarks) -> StockRecruit:
    """The curve with the user's sd of recruitment, if one was given. Mean recruitment stays as it is."""
    if sd is None:
        return curve
    require_number("The sd of recruitment", sd, 0, 3)
    remarks.notes.append(f"Projected recruitment has the chosen sd of {sd:g}, in place of {curve.sd:.2f}.")
    return replace(curve, sd=sd)


def going_on_from(curve: StockRecruit, deviations: Array) -> StockRecruit:
    """The curve with its AR(1) series tied to the last estimated deviation. Recruits on the curve were not estimated.

    k years after a known e, the series has mean rho^k e and variance sd^2 (1 - rho^2k).
    """
    residuals = np.log(deviations)
    estimated = np.flatnonzero(np.abs(residuals) > ON_CURVE)
    if not len(estimated):
        return replace(curve, last_deviation_sd=curve.sd)
    kept = curve.autocorrelation ** int(len(residuals) - 1 - estimated[-1])
    last = kept * float(residuals[estimated[-1]] + curve.sd**2 / 2)
    return replace(curve, last_deviation=last, last_deviation_sd=curve.sd * (1 - kept**2) ** 0.5)


def operating_model(
    history: History,
    *,
    catch: Array,
    surveys: Sequence[Survey],
    curve: StockRecruit,
    earlier_spawners: float,
    recent: Recent,
    remarks: Remarks,
    **settings: Any,
) -> AgeStructured:
    """The OM that starts from the survivors of the last year. `settings` are further fields of `AgeStructured`."""
    years, count, lag = history.years, len(surveys), curve.lag
    effort = history.mean(history.fishing_mortality, recent.effort)
    if not effort.any():
        raise InputError(f"No fleet fished in {written(recent.effort)}. Choose others with --recent-years.")
    for fleet, left_out in history.years_not_given(recent).items():
        remarks.notes.append(
            f"Fleet {fleet} has no selectivity or catch weights in {', '.join(map(str, left_out))}, as when it is "
            "closed. It takes their mean over the other recent years, or failing those the nearest year's."
        )
    observed = np.reshape([each.observed for each in surveys], (count, len(years))).T
    at_age = tuple(
        AtAge(
            history.natural_mortality[t],
            history.fecundity[t],
            history.spawning_time[t],
            history.selectivity[t],
            history.catch_weight[t],
            np.reshape([each.weight[t] for each in surveys], (count, history.numbers.shape[1])),
            np.array([each.time[t] for each in surveys]),
        )
        for t in range(len(years))
    )
    deviations = history.recruits / curve.expected(parents(history.biomass, lag, earlier_spawners), years[0])
    spawners = np.concatenate([np.full(lag, earlier_spawners), history.biomass])
    shares = history.mean(history.catch, recent.effort)
    highest = float((history.fishing_mortality * history.selectivity.max(axis=2)).max())
    return AgeStructured(
        data=FisheryData(years, history.fleets, catch, tuple(each.name for each in surveys), observed),
        ages=history.ages,
        at_age=history.projected(recent, surveys),
        recruitment=going_on_from(curve, deviations),
        past=Past(at_age, history.numbers[0], deviations, spawners[:lag], history.biomass, history.fishing_mortality),
        present=Present(history.survivors[-1], spawners[len(years) :], effort),
        index_sd=np.array([each.sd for each in surveys]),
        shares=dict(zip(history.fleets, (shares / shares.sum()).tolist(), strict=True)),
        sex_ratio=history.sex_ratio,
        catch_equation="harvest_rate" if history.pulse else "baranov",
        msy_split="effort",
        # The caps must let the history happen.
        max_f=float(np.clip(1.1 * highest, AgeStructured.max_f, 19)),
        max_harvest_rate=float(
            np.clip(1.01 * history.fished.max() * history.pulse, AgeStructured.max_harvest_rate, 0.999)
        ),
        **settings,
    )

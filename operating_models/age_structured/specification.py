"""All that defines an age-structured model, which its equilibrium and its simulator both read."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np

from mse.support.arrays import Array, Integers, Mask
from mse.support.errors import InputError, require_known, require_number, require_shares
from mse.vocabulary.data import FisheryData
from mse.vocabulary.index_errors import IndexErrors
from mse.vocabulary.stock import Counted, Fit, recent_shares
from mse.vocabulary.structure import require_quotas
from operating_models import effort
from operating_models.age_structured.parts import AtAge, Control, IndexUnit, Outlook, Past, Present, Resampled, Supplied
from operating_models.age_structured.proxy import Proxy
from operating_models.age_structured.recruitment import StockRecruit
from operating_models.age_structured.structure import Sizes, Structure, by_draw


@dataclass(frozen=True, eq=False)
class Specification:
    """The fields of `AgeStructured`.

    ages: consecutive; the last is a plus group. sex_ratio: each sex's share of the recruits.
    recruitment: the stock's curve, or one for each stock.
    index_sd: (series,) or (draw, series). shares: of a total TAC; by default those of the last catch.
    catch_equation: "baranov", or "harvest_rate" for a pulse at mid-season, in which F means harvest rate.
    f_ages: (first, last) over which the reported F is averaged. If None it is the highest F at any age.
    msy_split: at MSY the fleets keep their shares of the "catch", or their present ratios of "effort".
    max_f: the cap on each fleet's F at its most selected age, with Baranov catch.
    max_harvest_rate: the cap on all fleets' harvest rate at any age, with harvest-rate catch.
    random_past: each replicate lives through the past with random recruitment, and ignores `present.numbers`.
    past_control: whether that past keeps its "catch" or its "fishing_mortality".
    labels: as `Stock.labels`.
    details: whatever made this OM, with a method `figures()`.
    structure: the stocks, areas, growth groups and seasons. If None there is one of each.
    quotas: as `Stock.quotas`.
    recruitment_deviations, index_deviations: those of the projection, in place of random ones.
    tac_on, msy_on: whether TACs, and the yield of the reference points, count all dead "catch" or only "landings".
    discards: (year, fleet) the tonnes of `data.catch` that were discarded dead. If None, the past's retention says.
    resampled: if given, projections take these years' biology and selectivity, and `at_age` is their mean.
    survival_sd: a number or (class,), the sd of process error, with mean 1, in each projected year's opening numbers.
    proxy: what stands in for MSY in the reference points.
    index_errors, monitoring, simulated_past: as in `Stock`.
    index_units, index_fleets: for each index, what it counts, and the fleet whose selectivity it shares or "". They
        say how it follows a change in growth, maturity or selectivity.
    outlook: set by `AgeStructured.facing`.

    Effort is relative: at 1, a fleet fishes at `present.fishing_mortality`, or if that is 0 as it last did.
    """

    _: KW_ONLY
    data: FisheryData
    ages: Integers
    at_age: AtAge
    recruitment: StockRecruit | tuple[StockRecruit, ...]
    past: Past
    present: Present
    index_sd: Array
    shares: Mapping[str, float] = field(default_factory=dict)
    sex_ratio: tuple[float, ...] = (1.0,)
    catch_equation: Literal["baranov", "harvest_rate"] = "baranov"
    f_ages: tuple[int, int] | None = None
    msy_split: Literal["catch", "effort"] = "catch"
    max_f: float = 3.0
    max_harvest_rate: float = 0.9
    random_past: bool = False
    past_control: Control = "catch"
    draws: int = 1
    labels: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    fit: Fit = field(default_factory=Fit)
    details: Any = None
    structure: Structure | None = None
    quotas: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    recruitment_deviations: Supplied | None = None
    index_deviations: Supplied | None = None
    tac_on: Counted = "catch"
    msy_on: Counted = "catch"
    discards: Array | None = None
    resampled: Resampled | None = None
    survival_sd: float | Array = 0.0
    proxy: Proxy | None = None
    index_errors: IndexErrors | None = None
    index_units: tuple[IndexUnit, ...] = ()
    index_fleets: tuple[str, ...] = ()
    monitoring: tuple[Any, ...] = ()
    simulated_past: bool = False
    outlook: Outlook | None = None

    def __post_init__(self) -> None:
        given = self.shares or recent_shares(self.data)
        if self.tac_on == "landings" and not self.shares:
            given = recent_shares(replace(self.data, catch=self._past_landings()))
        require_shares(given, self.data.fleets)
        object.__setattr__(self, "shares", {fleet: given.get(fleet, 0.0) for fleet in self.data.fleets})
        require_known("catch equation", [self.catch_equation], ("baranov", "harvest_rate"))
        require_known("msy_split", [self.msy_split], ("catch", "effort"))
        require_known("tac_on", [self.tac_on], get_args(Counted))
        require_known("msy_on", [self.msy_on], get_args(Counted))
        require_known("past_control", [self.past_control], get_args(Control))
        require_number("max_f", self.max_f, 0, 20, exclusive=True)
        require_number("max_harvest_rate", self.max_harvest_rate, 0, 1, exclusive=True)
        require_number("The sum of sex_ratio", sum(self.sex_ratio), 1 - 1e-9, 1 + 1e-9)
        if len(self.ages) < 2 or np.any(np.diff(self.ages) != 1):
            raise InputError(f"There must be two or more consecutive ages; got {self.ages}.")
        if self.f_ages is not None and np.shape(self.f_ages) not in ((0,), (2,)):
            raise InputError(f"f_ages must be (first, last); got {self.f_ages!r}.")
        if self.f_ages and not self.ages[0] <= self.f_ages[0] <= self.f_ages[1] <= self.ages[-1]:
            raise InputError(f"f_ages {self.f_ages} must lie within the ages {self.ages[0]}-{self.ages[-1]}.")
        if self.msy_split == "catch" and self.sizes.stocks > 1:
            raise InputError(
                "With several stocks, msy_split must be 'effort': fleets cannot keep their shares of the catch "
                "once a stock that they rely on is gone."
            )
        require_quotas(self.quotas, self.data.fleets)
        if not isinstance(self.proxy, Proxy | None):
            raise InputError(f"proxy must be a Proxy, or None for MSY itself; got {self.proxy!r}.")
        for name in ("tac_on", "msy_on"):
            if getattr(self, name) == "landings" and not self.has_discards:
                raise InputError(f"{name}='landings' needs an OM that tells landings from discards, by a retention.")

    def _past_landings(self) -> Array:
        if self.discards is None and all(each.retention is None for each in self.past.at_age):
            return self.data.catch
        if self.discards is None or np.shape(self.discards) != self.data.catch.shape:
            raise InputError("TACs on landings need the fleets' shares, or past discards as (year, fleet).")
        return np.maximum(self.data.catch - self.discards, 0)

    @cached_property
    def has_discards(self) -> bool:
        """Whether landings are told from the catch."""
        resampled = (*self.resampled.biology, *self.resampled.selectivity) if self.resampled else ()
        years = (self.at_age, *self.past.at_age, *resampled)
        return self.discards is not None or any(each.retention is not None for each in years)

    @cached_property
    def counted_by_tac(self) -> Mask:
        """(fleet, season) false where TACs count landings, and all that a fleet kills is discarded."""
        sizes, at_age = self.sizes, self.at_age
        if self.tac_on == "catch":
            return np.ones((sizes.fleets, sizes.seasons), bool)
        killed, landed = (
            by_draw(at_age.selectivity * weight, sizes.seasons, sizes.fleets, sizes.classes).any(axis=(0, 3)).T
            for weight in (at_age.catch_weight, at_age.landed_per_death)
        )
        fishes = (self.layout.tac_shares + self.f_per_effort).any(axis=(0, 3))
        return np.asarray(landed | ~(killed & fishes))

    @property
    def relives_past(self) -> bool:
        """Whether each replicate lives through the past, and starts from where that leaves it."""
        return self.random_past or self.past.own_deviations is not None or self.past.own_fishing_mortality is not None

    @cached_property
    def layout(self) -> Structure:
        """`structure`, or the one that None stands for."""
        return self.structure or Structure.plain(len(self.data.fleets), len(self.data.series))

    @cached_property
    def curves(self) -> tuple[StockRecruit, ...]:
        return (self.recruitment,) if isinstance(self.recruitment, StockRecruit) else tuple(self.recruitment)

    @cached_property
    def past_curves(self) -> tuple[tuple[StockRecruit, ...], ...]:
        return self.past.curves or (self.curves,) * len(self.data.years)

    @cached_property
    def sizes(self) -> Sizes:
        layout, data = self.layout, self.data
        axes = layout.seasons, layout.areas, layout.stocks, layout.groups, self.sex_ratio, self.ages
        return Sizes._make([*map(len, (*axes, data.fleets, data.series)), max(curve.lag for curve in self.curves)])

    @cached_property
    def durations(self) -> Array:
        """(season,) what turns F into an amount for the season. A harvest rate is one already."""
        lengths = np.array(self.layout.season_lengths)
        return lengths if self.catch_equation == "baranov" else np.ones_like(lengths)

    @cached_property
    def f_per_effort(self) -> Array:
        """(draw, fleet, season, area) F at an effort of 1. One draw may stand for all."""
        past, present = self.past_f, by_draw(self.present.fishing_mortality, *self.sizes.grounds)
        last = past[:, effort.last_fished(past.sum(axis=(0, 3, 4))), range(self.sizes.fleets)]
        return np.where(present.any(axis=(2, 3), keepdims=True), present, last)

    @property
    def past_f(self) -> Array:
        """(draw, year, fleet, season, area). One draw may stand for all."""
        return by_draw(self.past.fishing_mortality, len(self.data.years), *self.sizes.grounds)

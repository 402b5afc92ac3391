"""The facts of an operating model (OM) that no rule changes: its data, history, reference points and fit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import NDArray

from mse.support.arrays import Array
from mse.support.display import brief, listed, summary
from mse.support.errors import InputError, require_known, require_shares, require_whole
from mse.support.numerals import number
from mse.vocabulary.data import FisheryData
from mse.vocabulary.index_errors import IndexErrors
from mse.vocabulary.monitoring import Monitoring
from mse.vocabulary.sources import Source
from mse.vocabulary.structure import Grounds, require_quotas

Counted = Literal["catch", "landings"]


@dataclass(frozen=True, eq=False)
class ReferencePoints:
    """Equilibrium reference points: numbers, or one value for each parameter draw. NaN where unknown.

    B0 and B_MSY are in the unit of `Truth.biomass`, F_MSY in that of `Truth.fishing_mortality`, and MSY in
    tonnes. Where productivity changes regime they are those of the last regime.
    """

    B0: float | Array = math.nan
    MSY: float | Array = math.nan
    B_MSY: float | Array = math.nan
    F_MSY: float | Array = math.nan

    def medians(self) -> dict[str, float]:
        return {name: float(np.median(value)) for name, value in vars(self).items()}


@dataclass(frozen=True, eq=False)
class Fit:
    """How an OM was conditioned.

    `estimates` and their 95% `intervals` go to estimates.csv and intervals.csv, and each of `tables` (columns
    by name) to a CSV file of its own. `diagnostics`, `warnings` and `notes` also travel with the results.
    A warning says that the fit cannot be trusted as it is; a note says how to read it.
    """

    method: str = "specified"
    estimates: Mapping[str, float] = field(default_factory=dict)
    intervals: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    diagnostics: Mapping[str, float | str] = field(default_factory=dict)
    tables: Mapping[str, Mapping[str, NDArray[Any]]] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        numbers = [
            f"estimates: {brief(self.estimates)}",
            f"converged: {self.diagnostics.get('converged', 'not fitted')}",
        ]
        return summary(f"Fit: {self.method}", [*numbers, *self.lines()])

    def lines(self) -> list[str]:
        """The first few warnings, and a count of the rest and of the notes."""
        counts = {"more in fit.warnings": len(self.warnings[3:]), "in fit.notes": len(self.notes)}
        rest = " and ".join(f"{count} {where}" for where, count in counts.items() if count)
        return [*(f"WARNING: {text}" for text in self.warnings[:3]), *([f"see also: {rest}"] if rest else [])]


@dataclass(frozen=True, eq=False)
class StockFacts:
    """One of an OM's several stocks: its reference points, and its past by year of data.

    catch: what all fleets took of it, if the OM knows. Statistics of the variation in its catch start from this.
    """

    reference: ReferencePoints
    biomass: Array
    depletion: Array
    catch: Array | None = None

    @property
    def past(self) -> dict[str, Array]:
        known = {"biomass": self.biomass, "depletion": self.depletion, "catch": self.catch}
        return {name: values for name, values in known.items() if values is not None}


@dataclass(frozen=True, eq=False)
class Stock:
    """The facts of an OM that no procedure changes.

    data: past catches, and the indices that go on into the future. Projection starts the year after.
    biomass: past biomass by year of `data`; the median where there are draws.
    index_sd: sd of each index's log error, (series,) or (draw, series).
    shares: the fleets under advice, and how a total TAC is split among them. Other fleets fish as the OM
        sees fit. By default all fleets, by their catch in the last year with any.
    draws: the number of parameter sets. `Block.draw` says which one each replicate takes.
    effort: past effort (year, fleet), in the unit of `Advice.effort`, if the OM knows it.
    past: (year,) past values of "depletion" or of any extra, for figures. Depletion is biomass / B0 by default.
        With "fishing_mortality", the Kobe plot has the past.
    labels: (units, long name) of each of `Truth.extras`, and of any standard variable or "effort" whose
        default does not suit.
    retired: fleets under advice that a total effort passes over. They fish only if advice names them.
    stocks: by name, if there are several. The rest of this class, and of `Truth`, is then of them all together.
    quotas: {name: {fleet: share}}. Advice may name a quota as it does a fleet.
    grounds: the seasons and areas, if there is more than one of either.
    discards: (year, fleet) the tonnes of the past catch that were discarded dead, if the OM tells landings apart.
    tac_on: whether a TAC counts all dead "catch", or only "landings". Rules see catches in the same terms.
    index_errors: if None, they are independent from year to year, and every index goes on.
    proxy: the name of what stands in for MSY in `reference`, if anything does.
    monitoring: how its data are collected, as far as it knows. A study's own `monitoring` overrides this.
    simulated_past: whether rules see each replicate's own past catches and indices, in place of those in `data`.
    msy_on: whether the yield of `reference` counts all dead "catch", or only "landings".
    """

    data: FisheryData
    biomass: Array
    index_sd: Array
    shares: Mapping[str, float] = field(default_factory=dict)
    reference: ReferencePoints = field(default_factory=ReferencePoints)
    draws: int = 1
    effort: Array | None = None
    past: Mapping[str, Array] = field(default_factory=dict)
    labels: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    fit: Fit = field(default_factory=Fit)
    retired: tuple[str, ...] = ()
    stocks: Mapping[str, StockFacts] = field(default_factory=dict)
    quotas: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    grounds: Grounds | None = None
    discards: Array | None = None
    tac_on: Counted = "catch"
    index_errors: IndexErrors | None = None
    proxy: str = ""
    monitoring: Sequence[Source] = ()
    simulated_past: bool = False
    msy_on: Counted = "catch"

    def __post_init__(self) -> None:
        object.__setattr__(self, "biomass", np.asarray(self.biomass, dtype=float))
        object.__setattr__(self, "index_sd", np.asarray(self.index_sd, dtype=float))
        self._check_discards()
        object.__setattr__(self, "shares", dict(self.shares) or recent_shares(self.counted))
        require_shares(self.shares, self.data.fleets)
        require_known("fleet", self.retired, self.shares)
        object.__setattr__(self, "retired", tuple(self.retired))
        require_quotas(self.quotas, self.data.fleets)
        Monitoring.of(self.data, self.quotas, 1, self.monitoring)
        require_whole("draws", self.draws, 1)
        for name, values in {"biomass": self.biomass, **self.past}.items():
            if np.shape(values) != self.data.years.shape:
                raise InputError(f"The stock's past {name} needs a value for each of {len(self.data.years)} years.")
        for label, component in self.stocks.items():
            self._check_component(label, component)
        object.__setattr__(self, "past", {"depletion": self.biomass / np.median(self.reference.B0), **self.past})
        if self.discards is not None:
            advised = [fleet in self.shares for fleet in self.data.fleets]
            catch, discards = (each[:, advised].sum(axis=1) for each in (self.data.catch, self.discards))
            object.__setattr__(self, "past", {**self.past, "landings": catch - discards, "discards": discards})
        series = len(self.data.series)
        if self.index_sd.shape not in ((series,), (self.draws, series)) or not np.all(self.index_sd >= 0):
            raise InputError(f"Stock.index_sd needs a value of zero or more for each of {self.data.series}.")
        if self.index_errors:
            self.index_errors.check(self.data, self.draws)

    @cached_property
    def counted(self) -> FisheryData:
        """The data as rules see them: with landings for the catch, if those are what a TAC counts."""
        if self.tac_on == "catch" or self.discards is None:
            return self.data
        return replace(self.data, catch=np.maximum(self.data.catch - self.discards, 0))

    @property
    def basis(self) -> str:
        """What `reference` rests on, by name."""
        if self.msy_on == "catch":
            return self.proxy or "MSY"
        return f"{self.proxy}, with yield in landings" if self.proxy else "MSY of landings"

    def _check_discards(self) -> None:
        require_known("tac_on", [self.tac_on], get_args(Counted))
        if self.discards is None:
            if self.tac_on == "landings":
                raise InputError("A TAC on landings needs an OM that tells landings from discards. This one does not.")
            return
        discards, catch = np.asarray(self.discards, dtype=float), self.data.catch
        if discards.shape != catch.shape or not np.all((discards >= 0) & (discards <= catch * (1 + 1e-9))):
            raise InputError("Past discards must be (year, fleet), and each from zero to that fleet's whole catch.")
        object.__setattr__(self, "discards", discards)

    def _check_component(self, label: str, component: StockFacts) -> None:
        if not (isinstance(label, str) and label and isinstance(component, StockFacts)):
            raise InputError(f"Stock.stocks must be {{name: mse.StockFacts}}; got {label!r}: {component!r:.60}.")
        for name, values in component.past.items():
            if np.shape(values) != self.data.years.shape:
                raise InputError(f"Stock {label!r} needs a past {name} for each of {len(self.data.years)} years.")
        for name, value in vars(component.reference).items():
            if np.shape(value) not in ((), (self.draws,)):
                raise InputError(f"{name} of stock {label!r} must be a number, or one for each of {self.draws} draws.")

    def names_of(self, kind: str) -> tuple[str, ...]:
        """The names of each "stock" or each "quota". There are none unless the OM states them."""
        return tuple(self.stocks if kind == "stock" else self.quotas)

    def __repr__(self) -> str:
        return summary("Stock", self.lines())

    def lines(self) -> list[str]:
        def status(reference: ReferencePoints, depletion: Array) -> str:
            points = ", ".join(f"{name} {number(value)}" for name, value in reference.medians().items())
            return f"{points}; depletion {number(depletion[-1], 3)} in {self.data.years[-1]}"

        lines = [*self.data.lines(), f"fit: {self.fit.method}" + f", {self.draws:,} draws" * (self.draws > 1)]
        lines += [f"quotas: {listed(self.quotas)}"] if self.quotas else []
        lines += (
            [f"areas: {listed(self.grounds.areas)}; seasons: {listed(self.grounds.seasons)}"] if self.grounds else []
        )
        lines.append("all stocks: " * bool(self.stocks) + status(self.reference, self.past["depletion"]))
        lines += [f"basis of the reference points: {self.basis}"] * (self.basis != "MSY")
        lines += [f"{name}: {status(each.reference, each.depletion)}" for name, each in self.stocks.items()]
        return [*lines, *self.fit.lines()]


def recent_shares(data: FisheryData) -> dict[str, float]:
    """Each fleet's share of the catch in the last year with any; equal shares if there never was."""
    fished = data.catch[data.catch.sum(axis=1) > 0]
    catch = fished[-1] if len(fished) else np.ones(len(data.fleets))
    return dict(zip(data.fleets, (catch / catch.sum()).tolist(), strict=True))

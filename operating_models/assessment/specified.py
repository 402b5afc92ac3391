"""An age-structured operating model set up from a life history, and a depletion or a history of F, with no fit."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Literal

import numpy as np

from mse.fitting.parameters import start_of
from mse.support.arrays import Array
from mse.support.errors import InputError, require_known, require_number, require_shares, require_whole
from mse.vocabulary.data import FisheryData
from mse.vocabulary.model import Checks
from mse.vocabulary.stock import Fit
from operating_models.age_structured.cohort import survivorship
from operating_models.age_structured.equilibrium import Equilibrium, SteadyFishing
from operating_models.age_structured.model import AgeStructured
from operating_models.age_structured.parts import AtAge, Past, Present
from operating_models.age_structured.recruitment import StockRecruit
from operating_models.assessment.fishing_history import Unit, checked_history, lived_through
from operating_models.assessment.life_history import LifeHistory
from operating_models.assessment.selectivity import Selectivity
from operating_models.assessment.settings import Index, Recruitment
from operating_models.summaries import recipe_summary

LENGTH_BINS = 140  # over which a curve by length is averaged to each age


@dataclass(frozen=True, eq=False)
class SpecifiedStock:
    """A stock that has been in equilibrium at `depletion` of `B0` (tonnes) up to `last_year`, or has had a `past_f`.

    selectivity: a curve for each fleet, over "age" or over "length" in cm, as `selectivity_by` says.
    shares: of the catch; equal by default.
    indices: each with its sd. They are scaled to 1 at the equilibrium.
    past_years: how many years of that equilibrium procedures see as history.
    random_past: each replicate lives through the past at its F, with random recruitment. Without a `past_f`,
        procedures still see the equilibrium's catches and indices, about which the replicates' own vary.
    past_f: the F of each year up to `last_year`, or several such histories as (history, year), which the replicates
        take evenly. Before them the stock is at `depletion`, by default unfished. Procedures see each replicate's
        own past catches, and its own indices and samples with their errors.
    past_f_unit: whether `past_f` is "F" itself, or a multiple of "F_MSY".
    """

    life_history: LifeHistory
    _: KW_ONLY
    recruitment: Recruitment
    B0: float
    depletion: float | None = None
    last_year: int
    selectivity: Mapping[str, Selectivity]
    shares: Mapping[str, float] = field(default_factory=dict)
    indices: Mapping[str, Index] = field(default_factory=dict)
    catch_equation: Literal["baranov", "harvest_rate"] = "baranov"
    past_years: int = 10
    random_past: bool = False
    past_f: Any = None
    past_f_unit: Unit = "F"
    selectivity_by: Literal["age", "length"] = "age"

    __repr__ = recipe_summary

    def __post_init__(self) -> None:
        require_number("B0", self.B0, 0, exclusive=True)
        self._check_past()
        require_number("The steepness of a specified stock", self.recruitment.steepness)
        require_whole("last_year", self.last_year, 1)
        require_known("selectivity_by", [self.selectivity_by], ("age", "length"))
        if self.selectivity_by == "length" and self.life_history.growth is None:
            raise InputError("Selectivity by length needs a life history with growth.")
        if self.life_history._tables:
            raise InputError("Only an AgeAssessment takes a life history by year. Give one value for each age.")
        if not self.selectivity:
            raise InputError("selectivity needs a curve for at least one fleet.")
        if self.shares:
            require_shares(self.shares, self.selectivity)
        for name, index in self.indices.items():
            require_known("fleet", [index.fleet] if index.fleet else [], self.selectivity)
            require_number(f"The sd of index {name!r}", index.sd, 0)
            if index.selectivity:
                raise InputError(f"Index {name!r} has its own selectivity, which only an AgeAssessment takes.")

    def _check_past(self) -> None:
        require_known("past_f_unit", [self.past_f_unit], ("F", "F_MSY"))
        if self.past_f is None and self.depletion is None:
            raise InputError("A specified stock needs a depletion, or a history of fishing as past_f.")
        if self.past_f is not None:
            object.__setattr__(self, "past_f", checked_history(self.past_f))
            if self.past_years not in (SpecifiedStock.past_years, self._years):
                raise InputError(f"past_f has {self._years} years and past_years is {self.past_years}. Leave that out.")
        require_number("depletion", self._depletion, 0.001, 1)
        require_whole("past_years", self._years, 1, 500)

    @property
    def _depletion(self) -> float:
        return 1.0 if self.depletion is None else self.depletion

    @property
    def _years(self) -> int:
        return self.past_years if self.past_f is None else int(self.past_f.shape[1])

    @property
    def data(self) -> FisheryData:
        """Until `condition` finds the equilibrium, the catches here are zero."""
        years = np.arange(self.last_year - self._years, self.last_year) + 1
        catch, index = np.zeros((len(years), len(self.selectivity))), np.ones((len(years), len(self.indices)))
        return FisheryData(years, tuple(self.selectivity), catch, tuple(self.indices), index)

    def condition(self, checks: Checks = Checks()) -> AgeStructured:
        unfished = self._unfished()
        state = self._steady_state(unfished)
        numbers, fleet_f, biomass = (state.numbers[0], state.fleet_f[0], np.full(self._years, state.biomass[0]))
        spawners, by_year = np.full(unfished.curves[0].lag, state.biomass[0]), (self._years, 1)
        past = replace(
            unfished.past,
            numbers=numbers,
            spawners=spawners,
            biomass=biomass,
            fishing_mortality=np.tile(fleet_f, by_year),
        )
        model = replace(
            unfished,
            data=replace(unfished.data, catch=np.tile(state.catch[0], by_year)),
            past=past,
            present=Present(numbers, spawners, fleet_f),
        )
        at_age = replace(model.at_age, index_weight=model.at_age.index_weight / model.replay()["index"][0][:, None])
        model = replace(model, at_age=at_age, past=replace(past, at_age=(at_age,) * self._years))
        if self.past_f is not None:
            model = lived_through(model, self.past_f, self.past_f_unit)
        return replace(model, fit=model.stock.fit)

    def _steady_state(self, unfished: AgeStructured) -> Equilibrium:
        """Solved for the spawners per recruit that replace themselves at `depletion`.

        Equilibrium biomass would not do: at one F a hockey stick's jumps from its break to zero.
        """
        from scipy.optimize import brentq

        steady = SteadyFishing(unfished)
        curve, draw, top = unfished.curves[0], np.zeros(1, np.int64), steady.highest_level
        biomass = self._depletion * self.B0
        needed = biomass / curve.expected(biomass, self.last_year)

        def excess(level: float) -> float:
            return steady.per_recruit(np.array([level]), draw).biomass[0] / needed - 1

        if excess(top) > 0:
            lowest = steady.equilibrium(np.array([top]), draw).biomass[0] / self.B0
            raise InputError(
                f"These fleets cannot deplete the stock below {lowest:.3g}; depletion is {self.depletion}."
            )
        level = brentq(excess, 0, top, xtol=1e-14) if self._depletion < 1 and excess(0) > 0 else 0.0
        return steady.per_recruit(np.array([level]), draw).at_biomass(np.array([biomass]))

    def _notes(self) -> tuple[str, ...]:
        if self.past_f is not None:
            start = "unfished" if self._depletion == 1 else f"in equilibrium at a depletion of {self._depletion:g}"
            history = "the given F" if len(self.past_f) == 1 else f"one of {len(self.past_f):,} histories of F"
            recruits = "its own recruitment" if self.random_past else "recruitment on the curve"
            return (
                f"Specified, not fitted: each replicate starts {start} in {self.data.years[0]}, and lives through "
                f"{history}, with {recruits}. Procedures see that replicate's own past; figures show the median.",
            )
        notes = ["Specified, not fitted: the history is an equilibrium at the given B0 and depletion."]
        if self.recruitment.curve == "hockey_stick" and self._depletion < 0.2 / start_of(self.recruitment.steepness):
            notes.append(
                "Depletion is below the hockey stick's break, where the past F only just lets the stock replace "
                "itself: at any higher F it dwindles away, and at that F nothing draws it back after a change."
            )
        if self.random_past:
            notes.append(
                "Each replicate has lived through the past at that equilibrium's F, with its own recruitment. "
                "Procedures see the equilibrium's catches and indices, and not the replicate's own, as history."
            )
        return tuple(notes)

    def _fleets(self) -> dict[str, Any]:
        """The fields of `AtAge` that say what each fleet catches, and how long the fish are."""
        life, growth, curves = self.life_history, self.life_history.growth, self.selectivity.values()
        fields: dict[str, Any] = {}
        if growth is not None and growth.t0 < life.ages[0]:
            fields = {"length": growth.length(life.ages), "length_sd": growth.length_sd(life.ages)}
        if growth is None or self.selectivity_by == "age":
            selectivity = np.array([curve.curve(life.ages.astype(float)) for curve in curves])
            return fields | {"selectivity": selectivity, "catch_weight": np.tile(life.catch_weight, (len(curves), 1))}
        edges = np.linspace(0, growth.l_inf * (1 + 4 * np.max(growth.cv)), LENGTH_BINS + 1)
        middles, key = (edges[:-1] + edges[1:]) / 2, growth.key(life.ages, edges[:-1]).T
        at_length = np.array([curve.curve(middles) for curve in curves])
        selectivity = at_length @ key
        catch_weight = (at_length * growth.weight_at(middles)) @ key / np.maximum(selectivity, 1e-300)
        by_length = {"length_bins": edges[:-1], "length_selectivity": at_length}
        return fields | by_length | {"selectivity": selectivity, "catch_weight": catch_weight}

    def _at_age(self) -> AtAge:
        life, fleets = self.life_history, self._fleets()

        def weight_in(index: Index) -> Array:
            if not index.fleet:
                return life.fecundity
            row = list(self.selectivity).index(index.fleet)
            return fleets["selectivity"][row] * (fleets["catch_weight"][row] if index.unit == "biomass" else 1)

        return AtAge(
            life.natural_mortality,
            life.fecundity,
            life.spawning_time,
            index_weight=np.reshape([weight_in(index) for index in self.indices.values()], (-1, len(life.ages))),
            index_time=np.array([index.time if index.fleet else life.spawning_time for index in self.indices.values()]),
            weight=life.weight,
            maturity=life.maturity,
            **fleets,
        )

    def _unfished(self) -> AgeStructured:
        life, settings, at_age = self.life_history, self.recruitment, self._at_age()
        ages, mortality = np.asarray(life.ages), life.natural_mortality
        alive = survivorship(np.exp(-mortality))
        R0 = self.B0 / (alive * life.fecundity * np.exp(-life.spawning_time * mortality)).sum()
        numbers, spawners, years, data = (R0 * alive, np.full(ages[0], self.B0), self._years, self.data)
        curve = {"curve": settings.curve, "sd": settings.sd, "autocorrelation": settings.autocorrelation}
        return AgeStructured(
            data=data,
            ages=ages,
            at_age=at_age,
            recruitment=StockRecruit(R0, self.B0, settings.steepness, lag=int(ages[0]), **curve),  # type: ignore[arg-type]
            past=Past((at_age,) * years, numbers, np.ones(years), spawners, np.full(years, self.B0), data.catch),
            present=Present(numbers, spawners, np.zeros(len(data.fleets))),
            index_sd=np.array([index.sd for index in self.indices.values()], dtype=float),
            index_units=tuple(index.unit if index.fleet else "spawners" for index in self.indices.values()),
            index_fleets=tuple(index.fleet or "" for index in self.indices.values()),
            shares=self.shares,
            catch_equation=self.catch_equation,
            random_past=self.random_past,
            past_control="fishing_mortality",
            fit=Fit("specified", {"R0": R0}, notes=self._notes()),
        )

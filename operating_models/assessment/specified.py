"""An age-structured operating model set up from life history and depletion, with no fit."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Literal

import numpy as np

from mse.fitting.parameters import start_of
from mse.support.errors import InputError, require_known, require_number, require_shares, require_whole
from mse.vocabulary.data import FisheryData
from mse.vocabulary.model import Checks
from mse.vocabulary.stock import Fit
from operating_models.age_structured.cohort import survivorship
from operating_models.age_structured.equilibrium import Equilibrium, SteadyFishing
from operating_models.age_structured.model import AgeStructured
from operating_models.age_structured.parts import AtAge, Past, Present
from operating_models.age_structured.recruitment import StockRecruit
from operating_models.assessment.life_history import LifeHistory
from operating_models.assessment.selectivity import Selectivity
from operating_models.assessment.settings import Index, Recruitment
from operating_models.summaries import recipe_summary


@dataclass(frozen=True, eq=False)
class SpecifiedStock:
    """A stock that has been in equilibrium at `depletion` of `B0` (tonnes) up to `last_year`.

    selectivity: a curve over age for each fleet. shares: of the catch; equal by default.
    indices: each with its sd. They are scaled to 1 at this equilibrium.
    past_years: how many years of that equilibrium procedures see as history.
    random_past: each replicate lives through those years at the equilibrium's F, with random recruitment.
        Procedures still see the equilibrium's catches and indices, about which the replicates' own vary.
    """

    life_history: LifeHistory
    _: KW_ONLY
    recruitment: Recruitment
    B0: float
    depletion: float
    last_year: int
    selectivity: Mapping[str, Selectivity]
    shares: Mapping[str, float] = field(default_factory=dict)
    indices: Mapping[str, Index] = field(default_factory=dict)
    catch_equation: Literal["baranov", "harvest_rate"] = "baranov"
    past_years: int = 10
    random_past: bool = False

    __repr__ = recipe_summary

    def __post_init__(self) -> None:
        require_number("B0", self.B0, 0, exclusive=True)
        require_number("depletion", self.depletion, 0.001, 1)
        require_number("The steepness of a specified stock", self.recruitment.steepness)
        require_whole("last_year", self.last_year, 1)
        require_whole("past_years", self.past_years, 1, 500)
        if not self.selectivity:
            raise InputError("selectivity needs a curve for at least one fleet.")
        if self.shares:
            require_shares(self.shares, self.selectivity)
        for name, index in self.indices.items():
            require_known("fleet", [index.fleet] if index.fleet else [], self.selectivity)
            require_number(f"The sd of index {name!r}", index.sd, 0)

    @property
    def data(self) -> FisheryData:
        """Until `condition` finds the equilibrium, the catches here are zero."""
        years = np.arange(self.last_year - self.past_years, self.last_year) + 1
        catch, index = np.zeros((len(years), len(self.selectivity))), np.ones((len(years), len(self.indices)))
        return FisheryData(years, tuple(self.selectivity), catch, tuple(self.indices), index)

    def condition(self, checks: Checks = Checks()) -> AgeStructured:
        unfished = self._unfished()
        state = self._steady_state(unfished)
        numbers, fleet_f, biomass = (state.numbers[0], state.fleet_f[0], np.full(self.past_years, state.biomass[0]))
        spawners, by_year = np.full(unfished.curves[0].lag, state.biomass[0]), (self.past_years, 1)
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
        model = replace(model, at_age=at_age, past=replace(past, at_age=(at_age,) * self.past_years))
        return replace(model, fit=model.stock.fit)

    def _steady_state(self, unfished: AgeStructured) -> Equilibrium:
        """Solved for the spawners per recruit that replace themselves at `depletion`.

        Equilibrium biomass would not do: at one F a hockey stick's jumps from its break to zero.
        """
        from scipy.optimize import brentq

        steady = SteadyFishing(unfished)
        curve, draw, top = unfished.curves[0], np.zeros(1, np.int64), steady.highest_level
        biomass = self.depletion * self.B0
        needed = biomass / curve.expected(biomass, self.last_year)

        def excess(level: float) -> float:
            return steady.per_recruit(np.array([level]), draw).biomass[0] / needed - 1

        if excess(top) > 0:
            lowest = steady.equilibrium(np.array([top]), draw).biomass[0] / self.B0
            raise InputError(
                f"These fleets cannot deplete the stock below {lowest:.3g}; depletion is {self.depletion}."
            )
        level = brentq(excess, 0, top, xtol=1e-14) if self.depletion < 1 and excess(0) > 0 else 0.0
        return steady.per_recruit(np.array([level]), draw).at_biomass(np.array([biomass]))

    def _notes(self) -> tuple[str, ...]:
        notes = ["Specified, not fitted: the history is an equilibrium at the given B0 and depletion."]
        if self.recruitment.curve == "hockey_stick" and self.depletion < 0.2 / start_of(self.recruitment.steepness):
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

    def _unfished(self) -> AgeStructured:
        life, settings, fleets = self.life_history, self.recruitment, list(self.selectivity)
        ages, mortality = np.asarray(life.ages), life.natural_mortality
        selectivity = np.array([curve.curve(ages.astype(float)) for curve in self.selectivity.values()])
        weights = [
            selectivity[fleets.index(index.fleet)] * (life.catch_weight if index.unit == "biomass" else 1)
            if index.fleet
            else life.fecundity
            for index in self.indices.values()
        ]
        times = np.array([index.time if index.fleet else life.spawning_time for index in self.indices.values()])
        catch_weight, index_weight = (
            np.tile(life.catch_weight, (len(fleets), 1)),
            np.reshape(weights, (-1, len(ages))),
        )
        at_age = AtAge(mortality, life.fecundity, life.spawning_time, selectivity, catch_weight, index_weight, times)
        alive = survivorship(np.exp(-mortality))
        R0 = self.B0 / (alive * life.fecundity * np.exp(-life.spawning_time * mortality)).sum()
        numbers, spawners, years, data = (R0 * alive, np.full(ages[0], self.B0), self.past_years, self.data)
        curve = {"curve": settings.curve, "sd": settings.sd, "autocorrelation": settings.autocorrelation}
        return AgeStructured(
            data=data,
            ages=ages,
            at_age=at_age,
            recruitment=StockRecruit(R0, self.B0, settings.steepness, lag=int(ages[0]), **curve),  # type: ignore[arg-type]
            past=Past((at_age,) * years, numbers, np.ones(years), spawners, np.full(years, self.B0), data.catch),
            present=Present(numbers, spawners, np.zeros(len(fleets))),
            index_sd=np.array([index.sd for index in self.indices.values()], dtype=float),
            shares=self.shares,
            catch_equation=self.catch_equation,
            random_past=self.random_past,
            past_control="fishing_mortality",
            fit=Fit("specified", {"R0": R0}, notes=self._notes()),
        )

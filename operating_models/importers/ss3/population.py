"""Numbers, mortality, selectivity and weights, as a Stock Synthesis run realised them year by year."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from mse.support.arrays import Array, Integers
from mse.support.errors import InputError
from operating_models.age_structured.recruitment import StockRecruit
from operating_models.importers.history import History, Recent, Remarks
from operating_models.importers.reconstruction import Divisions
from operating_models.importers.ss3 import sizes, spawning
from operating_models.importers.ss3.discards import Fates, Totals, read_fates
from operating_models.importers.ss3.mortality import natural_mortality
from operating_models.importers.ss3.movement import read_movement, with_yearly_movement
from operating_models.importers.ss3.settlement import WAITING_MORTALITY, Settlement
from operating_models.importers.ss3.structure import Structure


class Population:
    """The report's own `biomass` (year,), dead `catch` and `landings` (year, fleet), and histories that give them.

    M and F are per year of the model, which may be a season. `fleets` are those that can take a catch.
    """

    def __init__(self, structure: Structure, remarks: Remarks) -> None:
        self.structure, self._remarks = structure, remarks
        report, years = structure.report, structure.years
        self.fleets, self.pulse = structure.fisheries, structure.pulse
        self.biomass = self.spawners(years)
        self.catch, self.landings = (self.series(name, years).sum(axis=(2, 3)) for name in ("dead(b)", "retain(b)"))
        if not self.biomass.min() > 1e-30 or not self.catch.any():
            raise report.error("TIME_SERIES has no catch at all, or a year with no spawners. Did the run converge?")
        self.settlement = Settlement(structure)

    def spawners(self, years: Integers, area: int | None = None) -> Array:
        """(year,) the report's, in one area or in all."""
        structure = self.structure
        areas = range(structure.areas) if area is None else [area]
        rows = [[structure.row(year, structure.spawning_season, each) for each in areas] for year in years.tolist()]
        return np.array([sum(row.number("spawnbio") for row in own) for own in rows])

    def series(self, column: str, years: Integers) -> Array:
        """(year, fleet, season, area) a column of TIME_SERIES, such as "dead(b)"."""
        structure = self.structure
        values = np.zeros((len(years), len(self.fleets), structure.seasons, structure.areas))
        for f, fleet in enumerate(self.fleets):
            for season in range(structure.seasons):
                rows = [structure.row(year, season, fleet.area) for year in years.tolist()]
                values[:, f, season, fleet.area] = [row.number(f"{column}:_{fleet.number}") for row in rows]
        if values.min() < -1e-6:
            raise structure.report.error(f"TIME_SERIES has a {column} below zero. Did the run converge?")
        return np.maximum(values, 0)

    @cached_property
    def history(self) -> History:
        history = spawning.with_steady_deaths(self._with_spawning(self._dead), self._remarks)
        if history.movement is not None and self.structure.report.changes("moveparm"):
            history = with_yearly_movement(history)
            self._remarks.notes.append(
                "Movement changes with time, and the report gives it for the end year only. Earlier rates are fitted "
                "to its numbers at age, so the replay is a weaker test of them."
            )
        young = self.structure.fecundity(history.years[:1])[0] * ~self.settlement.spawning
        return spawning.with_ends_rescaled(history, self.biomass, young, self._remarks).simplest()

    @cached_property
    def forecast(self) -> History | None:
        """The years of the report's forecast, or None if it has no sound one."""
        structure = self.structure
        years = structure.forecast_years
        years = years[np.array([structure.has_factor("Fecund", None, year) for year in years.tolist()], bool)]
        if not len(years) or not structure.has_numbers(years[-1]):
            return None
        try:
            caught = self._caught_in(np.concatenate([structure.years, years]))
            fates = self._fates_of(caught, Remarks())
        except InputError as error:
            self._remarks.notes.append(f"The report's forecast cannot be read, and is left out. {error}")
            return None
        whole = self._with_spawning(fates.applied(caught) if fates else caught)
        return spawning.with_steady_deaths(whole, Remarks()).part(slice(len(structure.years), None)).simplest()

    def benchmark(self, recent: Recent) -> History | None:
        """One year with the means that the benchmarks use, or None if the report has none.

        F is their relative F, or zero if it is not printed. Numbers are the virgin ones. The report has no means of
        the fates of the fish caught, which are those of `recent.selectivity`, nor of movement.
        """
        structure, year = self.structure, self.structure.benchmark_year
        if not structure.has_factor("Fecund", None, year[0]) or not structure.fecundity(year).any():
            return None
        numbers, no_f = structure.numbers(year + 1), np.zeros_like(self._caught.fishing_mortality[:1])
        caught = self._built(year, numbers, self.settlement.of_benchmarks(), no_f)
        if all(structure.has_factor("F", fleet, year[0]) for fleet in self.fleets):
            f = self._by_fleet("F", year).sum(axis=-1) / np.maximum(self._by_fleet("Asel2", year).sum(axis=-1), 1e-100)
            where = np.eye(structure.areas)[[fleet.area for fleet in self.fleets]]
            caught = replace(caught, fishing_mortality=np.einsum("ysf,fa->yfsa", f, where) * self._per_step)
        if self._fates:
            caught = Fates(*(self._caught.mean(each, recent.selectivity)[None] for each in self._fates)).applied(caught)
        return self._in_equilibrium(caught)

    @cached_property
    def virgin(self) -> History:
        """One year with the biology of the first, as the unfished equilibrium has it: new recruits may spawn."""
        first, season = self._dead.part(slice(1)), self.structure.spawning_season
        fecundity = self.structure.fecundity(first.years) * ~self.settlement.waiting[season]
        return self._in_equilibrium(replace(first, fecundity=fecundity))

    def unfished_numbers(self, curve: StockRecruit) -> Array | None:
        """As `Past.unfished_numbers`, if known. Each cohort keeps its deviation."""
        structure, history, first = self.structure, self.history.full, self.structure.years[:1]
        numbers, shape = history.numbers[0, 0], self.history.opening_numbers.shape[1:]
        if not self.series("dead(b)", first - 1).any():
            return numbers.reshape(shape)
        if not structure.has_numbers(first[0] - 1):
            return None
        virgin, initial = structure.numbers(np.concatenate([first - 2, first - 1]))[:, 0]
        ratio = np.divide(virgin, initial, out=np.ones_like(virgin), where=initial > 0)
        if curve.lag:
            unfished, fished = curve.B0, self.spawners(first - 1)[0]
        else:
            spawners = history.fecundity[0] * np.exp(-history.spawning_time[0] * history.mortality[0, 0])
            unfished, fished = (numbers * ratio * spawners).sum(), self.biomass[0]
        ratio[:, :: len(structure.ages)] = curve.expected(unfished, first[0]) / curve.expected(fished, first[0])
        return (numbers * ratio).reshape(shape)

    @cached_property
    def _caught(self) -> History:
        return self._caught_in(self.structure.years)

    @cached_property
    def _fates(self) -> Fates | None:
        return self._fates_of(self._caught, self._remarks)

    @cached_property
    def _dead(self) -> History:
        return self._fates.applied(self._caught) if self._fates else self._caught

    @cached_property
    def _time_and_share(self) -> tuple[float, float]:
        return spawning.time_and_share(self.structure, self._dead, self.biomass)

    @property
    def _per_step(self) -> float:
        """What turns a printed F into the OM's."""
        return 1.0 if self.pulse else self.structure.year_length

    def _with_spawning(self, history: History) -> History:
        time, share = self._time_and_share
        return replace(history, fecundity=share * history.fecundity, spawning_time=history.spawning_time + time)

    def _in_equilibrium(self, year: History) -> History:
        """With any adjustment for the deaths before spawning made for M alone, so that it gives the unfished SSB."""
        unfished = replace(self._with_spawning(year), fishing_mortality=0 * year.fishing_mortality)
        adjusted = spawning.with_steady_deaths(unfished, Remarks())
        return replace(adjusted, fishing_mortality=year.fishing_mortality).simplest()

    def _fates_of(self, caught: History, remarks: Remarks) -> Fates | None:
        columns = self.structure.row(self.structure.years[0]).columns
        landed = "retain(n)" if f"retain(n):_{self.fleets[0].number}" in columns else None
        names = "sel(n)", "dead(n)", landed or "dead(n)", "dead(b)", "retain(b)"
        totals = Totals(*(self.series(name, caught.years).sum(axis=-1).swapaxes(1, 2) for name in names))
        if not landed:
            totals = totals._replace(landed=totals.dead * totals.landed_tonnes / np.maximum(totals.dead_tonnes, 1e-100))
        return read_fates(self.structure, caught, totals, remarks)

    def _by_fleet(self, factor: str, years: Integers) -> Array:
        """(year, season, fleet, class)"""
        return np.stack([self.structure.factor(factor, fleet, years) for fleet in self.fleets], axis=2)

    def _caught_in(self, years: Integers) -> History:
        """With the selectivity and weights of all the fish caught, and spawning at the start of its season."""
        numbers = self.structure.numbers(years)
        f = self.series("hrate" if self.pulse else "f", years) * self._per_step
        built = self._built(years, numbers, self.settlement.settlers(numbers, years), f)
        return replace(built, catch_weight=built.catch_weight * ~self.structure.added_late[:, None])

    @cached_property
    def _sex_ratio(self) -> tuple[float, ...]:
        years = self.structure.years
        return self.settlement.sex_ratio(self.settlement.settlers(self.structure.numbers(years), years))

    def _built(self, years: Integers, numbers: Array, settlers: Array, f: Array) -> History:
        structure, waiting, sexes = self.structure, self.settlement.waiting, len(self._sex_ratio)
        mortality = natural_mortality(structure, years) * structure.year_length
        if (movement := read_movement(structure)) is not None:
            movement[waiting] = np.eye(structure.areas)
            movement = np.broadcast_to(movement, (len(years), *movement.shape))
        fecundity = structure.fecundity(years) * self.settlement.spawning
        for t in np.flatnonzero((years > structure.years[-1]) & ~fecundity.any(axis=1)):
            fecundity[t] = fecundity[t - 1]  # where it is data, it is printed for one year of the forecast only
        return History(
            years=years,
            ages=structure.ages,
            fleets=tuple(fleet.name for fleet in self.fleets),
            sex_ratio=self._sex_ratio,
            numbers=self.settlement.with_settlers(numbers, settlers),
            natural_mortality=np.where(waiting, WAITING_MORTALITY, np.maximum(mortality, WAITING_MORTALITY)),
            fecundity=fecundity,
            spawning_time=np.zeros_like(fecundity),
            selectivity=self._by_fleet("Asel2", years) * ~waiting[:, None],
            catch_weight=self._by_fleet("bodywt", years),
            fishing_mortality=f,
            pulse=self.pulse,
            divisions=Divisions(
                season_lengths=tuple(structure.season_lengths.tolist()),
                areas=tuple(f"area {area + 1}" for area in range(structure.areas)),
                groups=self._group_names(sexes),
                spawning_season=structure.spawning_season,
            ),
            settlers=settlers.reshape(*settlers.shape[:3], -1, sexes).sum(axis=-1),
            movement=movement,
            **sizes.body(structure, self.fleets, len(years)),
        )

    def _group_names(self, sexes: int) -> tuple[str, ...]:
        """By whatever tells the groups apart."""
        morphs = self.structure.morphs[::sexes]
        parts = [name for name in morphs[0]._fields[:4] if len({getattr(each, name) for each in morphs}) > 1]
        return tuple(", ".join(f"{name} {getattr(each, name)}" for name in parts) or "group" for each in morphs)

"""The abundance indices of a Stock Synthesis run, with their catchability and error."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mse.support.arrays import Array, Integers
from operating_models.importers.history import FEWEST_RESIDUALS, Recent, Remarks, Survey
from operating_models.importers.ss3 import sizes
from operating_models.importers.ss3.fleets import Fleet
from operating_models.importers.ss3.population import Population
from operating_models.importers.ss3.report import Row, number
from operating_models.importers.ss3.structure import grouped

NUMBERS, BIOMASS, SPAWNERS, RECRUITS, DEPLETION = 0, 1, 30, 33, 34  # survey units


def read_indices(population: Population, recent: Recent, remarks: Remarks) -> list[Survey]:
    """One for each fleet with an index, or one for each of its seasons if it often has several values a year."""
    structure, surveys = population.structure, []
    rows = structure.report.optional_table("INDEX_2", "fleet", "yr", "obs", "exp")
    by_fleet = grouped(rows, lambda row: re.split(r"\D", row.cells[0])[0])
    unusable = defaultdict(list)
    for fleet in structure.fleets:
        own = by_fleet.get(str(fleet.number), [])
        if own and fleet.units not in (NUMBERS, BIOMASS, SPAWNERS, RECRUITS):
            kind = "a prior on depletion, which no survey sees" if fleet.units == DEPLETION else "not abundance"
            unusable[f"units (code {fleet.units}) are {kind}"].append(fleet.name)
            continue
        usable = {(row.whole("yr"), _season(row)): row for row in own if _usable(row, population)}
        seasons = sorted({season for _, season in usable})
        if len(usable) > 1.2 * len({year for year, _ in usable}):
            parts = {f"{fleet.name} season {each + 1}": [each] for each in seasons}
        else:
            parts = {fleet.name: seasons} if usable else {}
        indices = [
            _Index(population, fleet, name, {year: usable[year, at] for year, at in sorted(usable) if at in chosen})
            for name, chosen in parts.items()
        ]
        if left_out := len(own) - sum(len(each.rows) for each in indices):
            remarks.notes.append(
                f"Index {fleet.name}: {left_out} of its {len(own)} values are left out, as unused by the "
                "assessment, not above zero, outside its years, means over a super-period, or followed by another "
                "in the same year or season."
            )
        surveys += [survey for each in indices if (survey := each.survey(recent, remarks))]
    for reason, names in unusable.items():
        which = (
            f"Index {names[0]} is left out: its"
            if len(names) == 1
            else f"Indices {', '.join(names)} are left out: their"
        )
        remarks.notes.append(f"{which} {reason}.")
    weights = structure.report.text("Surv_lambda:").split()[2:]
    unfitted = [fleet.name for fleet, word in zip(structure.fleets, weights, strict=False) if number(word) == 0]
    if unfitted := [name for name in unfitted if any(each.name.split(" season ")[0] == name for each in surveys)]:
        remarks.notes.append(f"The assessment gave no weight to these indices, which are kept: {', '.join(unfitted)}.")
    if not structure.report.has("INDEX_2"):
        remarks.notes.append("The report has no table of indices (INDEX_2), so the OM has no index.")
    return surveys


def _season(row: Row) -> int:
    return row.whole("seas", "1") - 1


def _usable(row: Row, population: Population) -> bool:
    structure = population.structure
    used = "use" not in row.columns or not number(row.cells[-1]) <= 0
    inside = structure.years[0] <= row.whole("yr") <= structure.years[-1] and 0 <= _season(row) < structure.seasons
    pooled = any(cell.endswith("SuprPer") for cell in row.cells)
    sound = all(1e-30 < number(row.text(name)) < 1e30 for name in ("obs", "exp", "vuln_bio"))
    return used and inside and sound and not pooled


@dataclass(frozen=True, eq=False)
class _Index:
    """`rows` are those of INDEX_2, by year."""

    population: Population
    fleet: Fleet
    name: str
    rows: dict[int, Row]

    def column(self, name: str) -> Array:
        return np.array([row.number(name) for row in self.rows.values()])

    @cached_property
    def seen(self) -> Integers:
        """The position of each value's year."""
        return np.array(list(self.rows)) - self.population.structure.years[0]

    @cached_property
    def latest(self) -> Integers:
        """(year,) the position of the last value by then, or of the first."""
        return np.maximum(np.searchsorted(self.seen, np.arange(len(self.population.structure.years)), "right") - 1, 0)

    def survey(self, recent: Recent, remarks: Remarks) -> Survey | None:
        """Scaled in each year to the report's expected value, and in projections as in its last year."""
        history, vulnerable = self.population.history, self.column("vuln_bio")
        stated, others = self._candidates(recent)
        with np.errstate(divide="ignore", over="ignore"):
            logs = {each: np.log(vulnerable / each.predicted(history)[self.seen]) for each in (*stated, *others)}
        exact = [each for each in logs if np.abs(logs[each]).max() < 1e-3]
        survey = exact[0] if exact else min(stated, key=lambda each: np.ptp(np.clip(logs[each], -99, 99)))
        if not np.abs(logs[survey]).max() < (3 if others else 30):
            remarks.notes.append(
                f"Index {self.name} is left out: its expected values are not those of the fish that it selects. "
                "It may be an index of recruitment deviations or of the environment."
            )
            return None
        ratio = np.exp(logs[survey])
        self._describe(ratio, remarks)
        scale = ratio * self.column("exp") / vulnerable
        return replace(
            survey, weight=survey.weight * scale[self.latest, None], future_weight=survey.future_weight * scale[-1]
        )

    def _describe(self, ratio: Array, remarks: Remarks) -> None:
        if (drift := np.abs(ratio / ratio[-1] - 1).max()) > 0.01:
            said = remarks.warnings if drift > 0.25 else remarks.notes
            said.append(
                f"Index {self.name} is rebuilt from selectivity and weights at age, and scaled to the report's "
                f"expected value in each year. Projections keep the last scale; others lie up to {drift:.1%} from it."
            )
        q = self.column("exp") / self.column("vuln_bio")
        if q.max() > 1.001 * q.min():
            remarks.warnings.append(
                f"The catchability of index {self.name} varies with time or abundance, from {q.min():.3g} to "
                f"{q.max():.3g}. Projections hold it at its last {q[-1]:.3g}, in proportion to abundance."
            )

    def _candidates(self, recent: Recent) -> tuple[list[Survey], list[Survey]]:
        """What the index follows by its units, before catchability; and what it may follow in 3.24 in spite of them."""
        units = self.fleet.units
        if units == SPAWNERS:
            return [self._of_spawners(recent, area) for area in (self._area, None)], []
        if units == RECRUITS:
            return [self._of_recruits()], []
        if self.population.structure.report.version >= "3.30":
            return self._of_selected(recent), []
        spawners = [self._of_spawners(recent, area) for area in (self._area, None)]
        return self._of_selected(recent), [*spawners, self._of_recruits()]

    @property
    def _area(self) -> int | None:
        return self.fleet.area if 0 <= self.fleet.area < self.population.structure.areas else None

    def _with_data(self, weight: Array, time: Array, future: Array, season: int, area: int | None) -> Survey:
        observed = np.full(len(weight), np.nan)
        observed[self.seen] = self.column("obs")
        sd = float(np.sqrt(np.mean(np.log(self.column("obs") / self.column("exp")) ** 2)))
        if len(self.rows) < FEWEST_RESIDUALS:
            sd = max(sd, min(float(self.column("se").mean()), 3.0))
        return Survey(self.name, observed, weight, time, future, sd, season, area, "numbers")

    def _of_spawners(self, recent: Recent, area: int | None) -> Survey:
        history = self.population.history
        weight = history.fecundity
        time, future = history.spawning_time[:, 0], history.mean(weight, recent.biology)
        return replace(self._with_data(weight, time, future, history.layout.spawning_season, area), unit="spawners")

    def _of_recruits(self) -> Survey:
        """The first age, once all of it has settled."""
        history = self.population.history
        season = int(np.flatnonzero(history.recruit_shares.any(axis=(0, 2, 3, 4)))[-1])
        future = np.resize(history.ages == history.ages[0], history.numbers.shape[-1]) * 1.0
        return self._with_data(
            np.tile(future, (len(history.years), 1)), np.zeros(len(history.years)), future, season, None
        )

    def _of_selected(self, recent: Recent) -> list[Survey]:
        """With the sizes of mid-season, which are printed; and for an early survey, also with those of its start."""
        history, season = self.population.history, _season(self.rows[max(self.rows)])
        times, versions, surveys = self._times(season), [self._selectivity_and_weights()], []
        if times[-1] < 0.5 and (change := sizes.at_start_of_season(self.population.structure, self.fleet)):
            versions.append((versions[0][0] * change[0], versions[0][1] * change[1]))
        for selectivity, weight in versions:
            selected = selectivity[:, season] * ~self.population.settlement.waiting[season]
            size = weight[:, season] if self.fleet.units == BIOMASS else np.ones_like(selected)
            future = selected[self.seen[-1]] * history.mean_given(size, recent.biology)
            survey = self._with_data(selected * size, times[self.latest], future, season, self._area)
            survey = replace(survey, unit="biomass") if self.fleet.units == BIOMASS else survey
            surveys.append(replace(survey, fleet=self.fleet.name) if self.fleet in self.population.fleets else survey)
        return surveys

    def _selectivity_and_weights(self) -> tuple[Array, Array]:
        """(year, season, class) each. The index of a fishery counts only the fish that it lands."""
        population, fleet = self.population, self.fleet
        structure, history = population.structure, population.history.full
        if fleet in population.fleets:
            at = np.s_[:, :, population.fleets.index(fleet)]
            if history.retention is None or history.landed_weight is None or not history.landings[:, at[2]].any():
                return history.selectivity[at], history.catch_weight[at]
            return structure.factor("Asel2", fleet, history.years) * history.retention[at], history.landed_weight[at]
        if structure.factor_rows("Asel2", fleet):
            return structure.factor("Asel2", fleet, history.years), structure.factor("bodywt", fleet, history.years)
        # Only the end year's weights are given. They are taken to change as the first fishery's do, if those were data.
        fished = structure.factor("bodywt", population.fleets[0], history.years)
        last = sizes.end_year(structure, f"selwt:_{fleet.number}")
        change = np.divide(fished, fished[-1], out=np.ones_like(fished), where=fished[-1] > 0)
        weight = fished if last is None else np.maximum(last, 0) * change**structure.weights_are_data
        return sizes.survey_selectivity(structure, fleet), weight

    def _times(self, season: int) -> Array:
        """Of each value, as a fraction of `season`."""
        structure, columns = self.population.structure, self.rows[max(self.rows)].columns
        if self.fleet.all_season or not {"month", "time"} & set(columns):
            return np.full(len(self.rows), 0.5)
        years = (self.column("month") - 1) / 12 if "month" in columns else self.column("time") - list(self.rows)
        start, length = structure.season_lengths[:season].sum(), structure.season_lengths[season]
        return np.clip((years / structure.year_length - start) / length, 0, 1)

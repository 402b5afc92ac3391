"""Numbers, mortality, selectivity and weights, as a Stock Synthesis run realised them year by year."""

import re
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from mse.support.arrays import Array
from operating_models.age_structured.cohort import exposure
from operating_models.age_structured.recruitment import StockRecruit
from operating_models.importers.history import History, Remarks
from operating_models.importers.ss3.report import Row
from operating_models.importers.ss3.structure import BYCATCH, Structure

# Fecundity parameters at which spawning output is the weight of the mature females.
_AS_WEIGHT = (
    {"eggs/kg_inter": 1, "eggs/kg_slope_wt": 0},
    {"eggs_scalar": 1, "eggs_exp_wt": 1},
    {"eggs_intercept": 0, "eggs_slope_wt": 1},
)


class Population:
    """The report's own `biomass` (year,) and dead `catch` (year, fleet), and the `history` that should give them."""

    def __init__(self, structure: Structure, remarks: Remarks) -> None:
        self.structure, self._remarks = structure, remarks
        report = structure.report
        self._series = {row.whole("yr"): row for row in report.table("TIME_SERIES", "yr", "era", "spawnbio")}
        columns = self.row(structure.years[0]).columns
        self.fleets = [fleet for fleet in structure.fleets if f"dead(b):_{fleet.number}" in columns]
        if not self.fleets:
            raise report.error("TIME_SERIES has no fleet with a catch.")
        self.pulse = f"hrate:_{self.fleets[0].number}" in columns
        self.biomass = np.array([self.row(year).number("spawnbio") for year in structure.years.tolist()])
        self.catch = self._by_fleet("dead(b)")
        if not (self.biomass > 0).all() or not self.catch.any():
            raise report.error("TIME_SERIES has no catch at all, or a year with no spawners. Did the run converge?")
        self._describe_catch()

    def row(self, year: int) -> Row:
        """Of TIME_SERIES. The virgin and initial equilibria stand in the two years before the first."""
        if year not in self._series:
            raise self.structure.report.lacks(f"row of TIME_SERIES for {year}")
        return self._series[year]

    @cached_property
    def history(self) -> History:
        structure = self.structure
        numbers = structure.by_year(structure.number_rows, "NUMBERS_AT_AGE")
        month = structure.report.setting("Spawn_month")
        time = structure.report.setting("(?:Spawn_timing_in_season|spawntiming as frac. of year)", (month - 1) / 12)
        encountered = History(
            years=structure.years,
            ages=structure.ages,
            fleets=tuple(fleet.name for fleet in self.fleets),
            sex_ratio=tuple((structure.virgin_recruits / structure.virgin_recruits.sum()).tolist()),
            numbers=numbers,
            natural_mortality=self._natural_mortality(),
            fecundity=self.spawning(structure.factor("Fecund")),
            spawning_time=np.full(numbers.shape, time),
            selectivity=self.encountered,
            catch_weight=self.weight,
            fishing_mortality=self._by_fleet("hrate" if self.pulse else "f"),
            pulse=self.pulse,
        )
        return self._females_only(self._dead_only(encountered))

    @cached_property
    def encountered(self) -> Array:
        """(year, fleet, class) selectivity, live discards included."""
        return np.stack([self.structure.factor("Asel2", fleet) for fleet in self.fleets], axis=1)

    @cached_property
    def weight(self) -> Array:
        """(year, fleet, class) mean weight of the fish caught, live discards included."""
        return np.stack([self.structure.factor("bodywt", fleet) for fleet in self.fleets], axis=1)

    def unfished_numbers(self, curve: StockRecruit) -> Array | None:
        """(class,) the first year's numbers without the initial fishing, if known. Each cohort keeps its deviation."""
        structure, history, first = self.structure, self.history, int(self.structure.years[0])
        numbers, initial_row = history.numbers[0], self.row(first - 1)
        if not any(initial_row.number(f"dead(b):_{fleet.number}") for fleet in self.fleets):
            return numbers
        if not any(row.whole("yr") == first - 1 for row in structure.number_rows):
            return None
        virgin, initial = structure.by_year(structure.number_rows, "NUMBERS_AT_AGE", np.array([first - 2, first - 1]))
        ratio = np.divide(virgin, initial, out=np.ones_like(virgin), where=initial > 0)
        if curve.lag:
            unfished, fished = curve.B0, initial_row.number("spawnbio")
        else:
            spawning = history.fecundity[0] * np.exp(-history.spawning_time[0] * history.natural_mortality[0])
            unfished, fished = (numbers * ratio) @ spawning, self.biomass[0]
        ratio[:: len(structure.ages)] = curve.expected(unfished, first) / curve.expected(fished, first)
        return numbers * ratio

    def spawning(self, fecundity: Array) -> Array:
        """Fecundity without age 0: Stock Synthesis counts spawners before it adds their offspring."""
        return fecundity * np.tile(self.structure.ages > 0, self.structure.sexes)

    def mortality_table(self, section: str) -> Array:
        """(class,) M from a table that has a row for each sex and no years."""
        structure = self.structure
        rows = {row.whole("sex"): row for row in structure.report.table(section, "sex", "0")}
        if sorted(rows) != list(range(1, structure.sexes + 1)):
            raise structure.report.lacks(f"row for each sex in {section}")
        return np.concatenate([rows[sex].at_age(structure.ages) for sex in sorted(rows)])

    def spawning_labels(self) -> dict[str, tuple[str, str]]:
        """The unit and name of spawning output, if it is not tonnes."""
        report = self.structure.report
        if report.setting(r"Empirical_wt_at_age\(0,1\)", 0) or report.setting("Maturity", 1) == 4:
            # Fecundity was given at age, with no unit. As a weight it is near that of an old fish in the catch.
            ratio = self.structure.factor("Fecund")[-1].max() / self.weight[-1, :, : len(self.structure.ages)].max()
            in_weight = 0.4 < ratio < 1.5
            self._remarks.notes.append(
                "The report gives fecundity at age with no unit. From its size it is taken for "
                f"{'mature weight' if in_weight else 'eggs'}; only the label of spawning output depends on "
                "that."
            )
        else:
            given = {re.sub(r"_fem(_gp_?1)?$", "", label): value for label, value in report.parameters.items()}
            in_weight = any(each.items() <= given.items() for each in _AS_WEIGHT)
        if in_weight:
            return {}
        self._remarks.notes.append("Biomass, B0 and B_MSY are spawning output in the report's own unit, not tonnes.")
        return {"biomass": ("the assessment's unit", "spawning output")}

    def _by_fleet(self, column: str) -> Array:
        rows = [self.row(year) for year in self.structure.years.tolist()]
        return np.array([[row.number(f"{column}:_{fleet.number}") for fleet in self.fleets] for row in rows])

    def _describe_catch(self) -> None:
        discarded = 1 - self._by_fleet("retain(b)")[-5:].sum() / max(self.catch[-5:].sum(), 1e-100)
        if discarded > 1e-4:
            self._remarks.notes.append(
                "Catches, TACs and MSY are dead catch: landings and dead discards. Discards were "
                f"{discarded:.1%} of it in the last five years, so a TAC on landings must be lower."
            )
        if bycatch := [fleet.name for fleet in self.fleets if fleet.kind == BYCATCH]:
            self._remarks.warnings.append(
                f"The bycatch fleets ({', '.join(bycatch)}) take a share of the TAC and count towards MSY "
                "like any other. Stock Synthesis may have held their F fixed, and left them out of its MSY."
            )

    def _natural_mortality(self) -> Array:
        """(year, class). Older reports give M for one year, and for the rest only as Z in a run without fishing."""
        structure, report = self.structure, self.structure.report
        rows = report.table("Natural_Mortality", "sex", "0")
        if rows and "yr" in rows[0].columns:
            return structure.by_year(rows, "Natural_Mortality")
        first = self.mortality_table("Natural_Mortality").reshape(structure.sexes, -1)
        mortality = np.tile(first, (len(structure.years), 1, 1))
        unfished = [name for name in ("Z_AT_AGE_Annual_1", "Z_AT_AGE_Annual_2") if "No_fishery" in report.text(name)]
        if not unfished:
            self._remarks.notes.append("The report gives natural mortality for one year only. It is used for all.")
        for row in report.table(unfished[0], "sex", "yr") if unfished else ():
            t, sex = row.whole("yr") - structure.years[0], row.whole("sex") - 1
            if 0 <= t < len(mortality) and 0 <= sex < structure.sexes and len(structure.ages) > 2:
                # The plus group hides Z at the last two ages, so they change in step with the age before.
                change = row.at_age(structure.ages, gaps=True)[:-2] / first[sex, :-2]
                mortality[t, sex] *= np.pad(np.where(change > 0, change, 1), (0, 2), "edge")
        return mortality.reshape(len(structure.years), -1)

    def _dead_only(self, history: History) -> History:
        """Leave out the discards that live. F of the dead solves the catch equation for the dead catch at age."""
        structure = self.structure
        released = np.any(self._by_fleet("sel(n)") > self._by_fleet("dead(n)") * (1 + 1e-5), axis=0)
        if not released.any():
            return history
        rows = [
            row
            for row in structure.report.table("CATCH_AT_AGE", "fleet", "sex", "yr")
            if "type" not in row.columns or row.text("type") == "dead"
        ]
        own_rows = [[row for row in rows if row.whole("fleet") == fleet.number] for fleet in self.fleets]
        dead = np.stack([structure.by_year(each, "CATCH_AT_AGE") for each in own_rows], axis=1)
        f = history.fishing_mortality[..., None] * history.selectivity
        with np.errstate(divide="ignore", invalid="ignore"):
            dying = np.where(released[:, None], _dead_f(history, dead) / f, 1.0)
            history = replace(history, selectivity=history.selectivity * _nearest_known(dying))
            heavier = np.where(released, self.catch / history.catch, 1.0)
        heavier = _nearest_known(heavier)
        names = ", ".join(np.array(history.fleets)[released])
        self._remarks.notes.append(
            f"Some discards of {names} survive, and selectivity is that of the fish that die. The report "
            "has no yearly weights at age of the dead alone, so those of the whole catch are scaled to "
            f"give the dead catch, by up to {np.abs(heavier - 1).max():.1%}."
        )
        return replace(history, catch_weight=history.catch_weight * heavier[..., None])

    def _females_only(self, history: History) -> History:
        """A one-sex model may count only the female share as spawners, which its fecundity does not show."""
        shares = [value for label, value in self.structure.report.parameters.items() if label.startswith("fracfemale")]
        if self.structure.sexes == 1 and shares and np.allclose(history.biomass * shares[0], self.biomass, 1e-3, 0):
            return replace(history, fecundity=history.fecundity * shares[0])
        return history


def _dead_f(history: History, dead: Array) -> Array:
    """(year, fleet, class) the F that kills `dead` thousands of fish."""
    from scipy.optimize.elementwise import find_root

    def excess(f: Array, mortality: Array, taken: Array) -> Array:
        return f * exposure(mortality, f, history.pulse) - taken

    mortality, taken = history.natural_mortality, np.nan_to_num(dead.sum(axis=1) / history.numbers)
    total = find_root(excess, (0.0, 1e3), args=(mortality, taken)).x
    return dead / (history.numbers * exposure(mortality, total, history.pulse))[:, None]


def _nearest_known(ratios: Array) -> Array:
    """Fill the years that have no ratio, for want of a catch, from the last that has, or the next, or with 1."""
    table = pd.DataFrame(np.where(np.isfinite(ratios), ratios, np.nan).reshape(len(ratios), -1))
    return table.ffill().bfill().fillna(1.0).to_numpy().reshape(ratios.shape)

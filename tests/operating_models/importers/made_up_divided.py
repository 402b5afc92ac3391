"""A stock with seasons, areas and morphs, stepped in Stock Synthesis's order and written out as its report.

It shares no code with the product. Numbers are held as (area, morph, age) for each step of one season.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from tests.operating_models.importers.made_up_report import Run

FIRST, LAST, MAX_AGE, R0, STEEPNESS, Q = 2001, 2012, 5, 8000.0, 0.75, 0.03
YEARS, AGES, BURN_IN = range(FIRST, LAST + 1), np.arange(MAX_AGE + 1), 60
FLEETS = ("Net", "Hook", "Survey")


@dataclass(frozen=True)
class Divided:
    """Seasons count from 0. Net fishes the first area in all seasons; Hook and the survey are in the last area."""

    version: str = "3.30.21.00"
    lengths: tuple[float, ...] = (1.0,)  # of the seasons, in real years
    areas: int = 1
    female: tuple[float, ...] = (0.5,)  # for each growth pattern
    platoons: tuple[float, ...] = (1.0,)
    settlements: tuple[tuple[int, int, float], ...] = ((0, 0, 0.0),)  # seasons after spawning, age, years into it
    spawning_season: int = 0
    spawning_time: float = 0.0  # years into that season
    share_sd: float = 0.0
    barren: int | None = None  # an area in which no recruits settle
    changing_movement: bool = False
    rising_m: float = 0.0  # a year, in the older fish
    pope: bool = False
    survival: float = 0.0  # of Net's discards, which are its smaller fish
    survey_seasons: tuple[int, ...] = (0,)
    r0_from_2008: float = 1.0
    benchmarks: bool = False  # whether their biology is printed, which needs a version with one table of M

    @property
    def seasons(self):
        return len(self.lengths)

    @cached_property
    def morphs(self):
        """(sex, pattern, settlement, platoon) in the report's order."""
        return list(product(*(range(len(each)) for each in ("fm", self.female, self.settlements, self.platoons))))

    def by_morph(self, function):
        return np.array([function(*morph) for morph in self.morphs], dtype=float)

    def area_of(self, fleet):
        return 0 if fleet == 0 else self.areas - 1

    def mortality(self, season, year=FIRST):
        def own(sex, pattern, settlement, _):
            rise = self.rising_m * max(year - FIRST, 0) * (AGES + season / 2) / MAX_AGE
            return 0.3 + 0.05 * (sex + pattern + season) + 0.3 / (1 + AGES + 0.3 * settlement) + rise

        return self.by_morph(own) / sum(self.lengths)

    def weight(self, season):
        def own(sex, pattern, settlement, platoon):
            age = AGES + (season + 1) / self.seasons - 0.2 * settlement + 0.5
            return (3 - sex + 0.5 * pattern + 0.3 * platoon) * (1 - np.exp(-0.5 * age)) ** 3

        return self.by_morph(own)

    def fecundity(self):
        return self.weight(self.spawning_season) * self.by_morph(lambda sex, *_: (sex == 0) * (AGES > 1))

    def selected(self, fleet, season):
        if fleet == 2:  # by age and sex alone
            return self.by_morph(lambda sex, *_: (1 - 0.4 * sex) * np.minimum(AGES / 2, 1))
        return 1 / (1 + np.exp(3 * (0.6 + 0.6 * fleet - self.weight(season))))

    def fates(self, fleet, season):
        """The numbers and weights that are caught, dead and landed, for each fish at an F of 1."""
        selected, weight = self.selected(fleet, season), self.weight(season)
        kept = np.where(AGES < 2, 0.3, 0.9) if fleet == 0 else 1.0
        landed, thrown = selected * kept, selected * (1 - kept)
        numbers = np.array([landed + thrown, landed + (1 - self.survival) * thrown, landed])
        return numbers, weight * (landed + 0.7 * (numbers - landed))

    def f(self, year, season):
        rates = np.array([0.15 + 0.02 * (year - FIRST), 0.25 * (season == self.seasons - 1)]) * (year >= FIRST)
        return rates / self.seasons if self.pope else rates / sum(self.lengths)

    def moved(self, year, season):
        """(morph, age, area, to_area), by the age after any birthday."""
        pull = 1 + 0.5 * math.sin(year) * (self.changing_movement and year > FIRST)
        rate = self.by_morph(lambda _, pattern, *__: 0.03 * pull * (1 + pattern + season) * np.sqrt(AGES))
        onward = np.roll(np.eye(self.areas), 1, axis=1) - np.eye(self.areas)
        return np.eye(self.areas) + rate[..., None, None] * onward * (1 + np.arange(self.areas))[:, None] / 2

    def shares(self, year):
        """(area, morph)"""
        noise = np.random.default_rng(year).normal(0, self.share_sd * (year > FIRST), (self.areas, 9))

        def own(sex, pattern, settlement, platoon):
            of_sex = abs(sex - self.female[pattern])
            by_area = (
                (1 + np.arange(self.areas)) * np.exp(noise[:, settlement]) * (np.arange(self.areas) != self.barren)
            )
            return by_area * (1 + pattern + settlement) * of_sex * self.platoons[platoon]

        shares = self.by_morph(own).T
        return shares / shares.sum()

    def expected(self, spawners, year, B0):
        scale = self.r0_from_2008 if year >= 2008 else 1
        d = (spawners + 0.1) / (scale * B0)
        return scale * R0 * 4 * STEEPNESS * d / (1 - STEEPNESS + (5 * STEEPNESS - 1) * d)

    @cached_property
    def life(self):
        """A record for each year and season. The unfished years before the first have R0 recruits each."""
        first, records, B0 = FIRST - BURN_IN, {}, None
        numbers = np.zeros(((LAST + 5 - first) * self.seasons, self.areas, len(self.morphs), len(AGES)))
        for t, (year, season) in enumerate(product(range(first, LAST + 2), range(self.seasons))):
            record = records[year, season] = {}
            B0 = records[FIRST - 2, self.spawning_season]["ssb"].sum() if year >= FIRST else None
            if season == self.spawning_season and not self.spawning_time:
                self._spawn(numbers, t, year, record, 1.0, B0)
            total = self._fish(numbers[t], year, season, record)
            stored = numbers[t].copy()
            if season == self.spawning_season and self.spawning_time:
                self._spawn(numbers, t, year, record, np.exp(-total * self.spawning_time), B0)
                # Those that settle at once are stored only in equilibrium, and so at the start of the first year.
                if year <= FIRST:
                    stored += (numbers[t] - stored) * R0 / record["recruits"]
            seen = numbers[t, -1] * np.exp(-total[-1] * self.lengths[season] / 2) * self.selected(2, season)
            record |= {"numbers": stored, "surveyed": (seen * self.weight(season)).sum()}
            record["middle"] = numbers[t] * np.exp(-total * self.lengths[season] / 2)
            if self.pope and self._is_324:
                before = numbers[t] * np.exp(-self.mortality(season, year) * self.lengths[season] / 2)
                record["middle"] = (before + record["middle"] ** 2 / np.maximum(before, 1e-100)) / 2
            alive = numbers[t] * np.exp(-total * self.lengths[season])
            if season == self.seasons - 1:
                alive = np.dstack([0 * alive[..., :1], alive[..., :-2], alive[..., -2:].sum(axis=-1, keepdims=True)])
            numbers[t + 1] += np.einsum("amx,mxab->bmx", alive, self.moved(year, season))
        return records

    def _spawn(self, numbers, t, year, record, surviving, B0):
        record["ssb"] = (numbers[t] * surviving * self.fecundity()).sum(axis=(1, 2))
        record["expected"] = self.expected(record["ssb"].sum(), year, B0) if B0 else R0
        record["dev"] = np.random.default_rng(year + 1).normal(0, 0.4) * (FIRST <= year <= LAST)
        record["recruits"] = record["expected"] * math.exp(record["dev"])
        for i, (_, _, settlement, _) in enumerate(self.morphs):
            later, age, time = self.settlements[settlement]
            raised = math.exp(self.mortality(self.spawning_season)[i, age] * time)
            numbers[t + later, :, i, age] += record["recruits"] * self.shares(year)[:, i] * raised

    def _fish(self, numbers, year, season, record):
        """Z per real year."""
        length, f, mortality = self.lengths[season], self.f(year, season), self.mortality(season, year)
        fished = np.zeros(numbers.shape)
        for fleet in (0, 1):
            fished[self.area_of(fleet)] += f[fleet] * self.fates(fleet, season)[0][1]
        total = mortality - np.log(1 - fished) / length if self.pope else mortality + fished
        exposed = numbers * (np.exp(-mortality * length / 2) if self.pope else -np.expm1(-total * length) / total)
        record["fates"] = [f[k] * exposed[self.area_of(k)] * np.array(self.fates(k, season)) for k in (0, 1)]
        return total

    def yearly(self, name):
        return np.array([np.sum(self.life[year, self.spawning_season][name]) for year in YEARS])

    def tonnes(self, fate):
        """(year, season, fleet) of those caught (0), dead (1) or landed (2)."""
        steps = [[self.life[year, season]["fates"] for season in range(self.seasons)] for year in YEARS]
        return np.array(steps)[:, :, :, 1, fate].sum(axis=(-1, -2))

    def text(self):
        sections = {
            "DEFINITIONS": self._definitions(),
            "PARAMETERS": self._parameters(),
            "MOVEMENT": self._movement(),
            "TIME_SERIES": self._time_series(),
            "SPAWN_RECRUIT Function: 3": self._spawn_recruit(),
            "INDEX_2": self._indices(),
            "AGE_SELEX": self._age_selex(),
            "NUMBERS_AT_AGE": self._numbers(),
            "CATCH_AT_AGE": self._catch_at_age(),
            "Natural_Mortality": self._mortality(),
            "Biology_at_age_in_endyr": self._biology(),
        }
        lines = [f"#V{self.version}", f"SS-V{self.version}-safe;_Stock_Synthesis"]
        for name, rows in sections.items():
            lines += ["", name]
            lines += [" ".join(cell if isinstance(cell, str) else f"{cell:.6g}" for cell in row) for row in rows]
        return "\n".join(lines) + "\n"

    write = Run.write

    @property
    def _is_324(self):
        return self.version < "3.30"

    def _steps(self, first):
        return [(year, season) for year in range(first, LAST + 1) for season in range(self.seasons)]

    def _settlement(self, settlement):
        """3.24 knows a settlement by its season."""
        return (
            (self.spawning_season + self.settlements[settlement][0]) % self.seasons + 1
            if self._is_324
            else settlement + 1
        )

    def _definitions(self):
        areas = [self.area_of(fleet) + 1 for fleet in range(3)]
        if self._is_324:
            return [
                ["N_seasons", self.seasons],
                ["Season_Durations", *self.lengths],
                ["fleet_names:", *FLEETS],
                ["fleet_area:", *areas],
                ["Catch_units(1=bio;2=num): 1 2"],
                ["Catch_error(-1_for_bycatch_only): 0.01 0.01"],
                ["Survey_units(0=num;1=bio;2=F): 1 1 1"],
            ]
        fleets = [[kind, 1, area, 1, 0, 1, 0] for kind, area in zip((1, 1, 3), areas, strict=True)]
        if self.version < "3.30.12":
            rows = [[*each, f"# Fleet:_{k + 1}_ {FLEETS[k]}"] for k, each in enumerate(fleets)]
            return [["N_seasons", self.seasons], ["Season_Durations", *self.lengths], ["#_rows are fleets"], *rows]
        return [
            ["N_seasons:", self.seasons],
            ["Season_Durations:", *self.lengths],
            ["Spawn_seas:", self.spawning_season + 1],
            ["Spawn_timing_in_season:", self.spawning_time],
            ["N_areas:", self.areas],
            ["Fleet fleet_type timing area catch_units catch_mult survey_units survey_error Fleet_name"],
            *([k + 1, *each, FLEETS[k]] for k, each in enumerate(fleets)),
        ]

    def _parameters(self):
        values = {"Eggs/kg_inter_Fem": 1, "Eggs/kg_slope_wt_Fem": 0, "MoveParm_A_seas_1_GP_1from_1to_2": -2}
        values |= {"MoveParm_A_seas_1_GP_1from_1to_2_ENV_add": 0.5} if self.changing_movement else {}
        values |= {"NatM_p_2_Fem_GP_1_TrendFinal": 0.5} if self.rising_m else {}
        values |= {"SR_LN(R0)": math.log(R0), "SR_BH_steep": STEEPNESS, "SR_sigmaR": 0.5, "SR_autocorr": 0}
        values |= {"SR_LN(R0)_BLK1add_2008": math.log(self.r0_from_2008)} if self.r0_from_2008 != 1 else {}
        return [["Num Label Value"], *([i + 1, *pair] for i, pair in enumerate(values.items()))]

    def _movement(self):
        rows = [[f"Seas {'Gpattern' if self._is_324 else 'GP'} Source_area Dest_area minage maxage", *AGES]]
        for season, pattern, area in product(*map(range, (self.seasons, len(self.female), self.areas))):
            to, rates = (area + 1) % self.areas, self.moved(LAST, season)[self.morphs.index((0, pattern, 0, 0))]
            rows.append([season + 1, pattern + 1, area + 1, to + 1, 1, MAX_AGE, *rates[:, area, to]])
        return rows

    def _time_series(self):
        names = [f"{what}({unit})" for unit in "BN" for what in ("sel", "dead", "retain")]
        names.append("Hrate" if self.pope else "F")
        rows = [["Area Yr Era Seas SpawnBio Recruit_0", *(f"{name}:_{k}" for k in (1, 2) for name in names)]]
        for area, (year, season) in product(range(self.areas), self._steps(FIRST - 2)):
            record, era = self.life[year, season], {FIRST - 2: "VIRG", FIRST - 1: "INIT"}.get(year, "TIME")
            row = [area + 1, year, era, season + 1, record["ssb"][area] if "ssb" in record else "_", 0]
            for k in (0, 1):
                totals = [*record["fates"][k][::-1].sum(axis=(2, 3)).ravel(), self.f(year, season)[k]]
                row += totals if area == self.area_of(k) else [0] * 7
            rows.append(row)
        return rows

    def _spawn_recruit(self):
        rows = [
            [
                "year spawn_bio exp-recr with-env pred-recr dev era"
                if self._is_324
                else "Yr SpawnBio exp_recr with_regime pred_recr dev era"
            ]
        ]
        rows.append(["Virg", 0, R0, R0, R0, "-", "Virg"])
        for year in YEARS:
            each = self.life[year, self.spawning_season]
            rows.append([year, each["ssb"].sum(), *[each["expected"]] * 2, each["recruits"], each["dev"], "Main"])
        return rows

    def _indices(self):
        rows = [[f"Fleet Name Yr Seas {'Yr.S' if self._is_324 else 'Time'} Vuln_bio Obs Exp SE Use"]]
        for year, season in product(YEARS, self.survey_seasons):
            seen, time = self.life[year, season]["surveyed"], sum(self.lengths[:season]) + self.lengths[season] / 2
            error = 1.2 if year % 2 else 1 / 1.2
            rows.append([3, "Survey", year, season + 1, f"{year + time:.4f}", seen, Q * seen * error, Q * seen, 0.2, 1])
        return rows

    def _age_selex(self):
        rows = [["Factor Fleet Yr Seas Sex Morph Label", *AGES]]

        def add(name, fleet, year, season, values):
            for i, (sex, *_) in enumerate(self.morphs):
                if fleet != "NA" or sex == 0:
                    rows.append([name, fleet, year, season + 1, sex + 1, i + 1, "label", *values[i]])

        for sex, values in enumerate(self.selected(2, 0)[[0, -1]]):
            rows.append(["Asel", 3, FIRST, 1, sex + 1, 1, "label", *values])
        for year, season in self._steps(FIRST - 3 * self.benchmarks):
            if season == self.spawning_season:
                add("Fecund", "NA", year, season, self.fecundity())
            for k in range(2 if self._is_324 else 3):
                numbers, weights = self.fates(k, season)
                add("Asel2", k + 1, year, season, numbers[0])
                add("bodywt", k + 1, year, season, weights[0] / numbers[0] if k < 2 else self.weight(season))
        names = ("sel_nums", "dead_nums", "sel*ret_nums", "sel*wt", "dead*wt", "sel*ret*wt")
        for k, season in product((0, 1), range(self.seasons)):
            for name, values in zip(names, np.concatenate(self.fates(k, season)), strict=True):
                add(name, k + 1, LAST, season, values)
        return rows

    def _numbers(self):
        morph = "Gender BirthSeas SubMorph" if self._is_324 else "Sex Settlement Platoon"
        rows = [[f"Area Bio_Pattern {morph} Morph Yr Seas Beg/Mid", *AGES]]
        for area, (i, (sex, pattern, settlement, platoon)) in product(range(self.areas), enumerate(self.morphs)):
            start = [area + 1, pattern + 1, sex + 1, self._settlement(settlement), platoon + 1, i + 1]
            for year, season in self._steps(FIRST - 2):
                for when, name in (("B", "numbers"), ("M", "middle")):
                    rows.append([*start, year, season + 1, when, *self.life[year, season][name][area, i]])
        return rows

    def _catch_at_age(self):
        rows = [["Fleet Sex Morph Yr Seas", *AGES]]
        for k, (i, (sex, *_)), (year, season) in product((0, 1), enumerate(self.morphs), self._steps(FIRST)):
            rows.append([k + 1, sex + 1, i + 1, year, season + 1, *self.life[year, season]["fates"][k][0, 1, i]])
        return rows

    def _mortality(self):
        years = [[year] for year in YEARS] if self.version > "3.30.19" else [[]]
        rows = [
            [f"Bio_Pattern Sex {'BirthSeas' if self._is_324 else 'Settlement'} Seas", *["Yr"] * len(years[0]), *AGES]
        ]
        for (i, (sex, pattern, settlement, platoon)), season, year in product(
            enumerate(self.morphs), range(self.seasons), years
        ):
            if platoon == 0:
                start = [pattern + 1, sex + 1, self._settlement(settlement), season + 1, *year]
                rows.append([*start, *self.mortality(season, *year)[i]])
        return rows

    def _biology(self):
        rows = [["Seas Morph Age Len_Mid SelWt:_3"]]
        for season, i, age in product(range(self.seasons), range(len(self.morphs)), AGES):
            rows.append([season + 1, i + 1, age, 10 + age, self.weight(season)[i, age]])
        return rows

"""A small age-structured simulation, written out as a Stock Synthesis report. It shares no code with the product."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

FIRST, LAST, MAX_AGE, R0 = 2001, 2016, 7, 50_000.0
YEARS, AGES = range(FIRST, LAST + 1), np.arange(MAX_AGE + 1)
FLEETS = ("Trawl", "Line", "Autumn", "Eggs")  # two fisheries, a survey of numbers, and one of spawners
SURVEY_Q, SURVEY_MONTH = 0.02, 10


@dataclass(frozen=True)
class Run:
    """`old` is the layout of 3.30.15. Benchmarks use the last `benchmark_years`."""

    sexes: int = 2
    old: bool = False
    option: int = 3
    parameter: float = 0.7
    third: float = 0.0  # parameter of the curve
    spawn_month: float = 1
    settle_age: int = 0
    survival: float = 0.0  # of Trawl's discards
    pope: bool = False
    rising_m: float = 0.0
    eggs: float = 1.0  # per kg
    female_share: float = 1.0  # counted as spawners, with one sex
    benchmark_years: int = 5
    seed: int = 1
    effort: float = 1.0  # multiplies every F
    initial_f: float = 0.0  # of Trawl, in the equilibrium before the first year
    early_deviation: float = 1.0  # multiplies the first year's plus group
    closed: tuple[int, ...] = ()  # years in which Line does not fish, and has zeros for selectivity and weights
    reported: float = 1.0  # the share of Trawl's landings that the run is given
    years_on_curve: int = 0  # at the end, with no recruitment deviation

    def by_sex(self, female, male):
        return np.array([female, male][: self.sexes], dtype=float)

    def mortality(self, year):
        return self.by_sex(0.25 + 0.3 / (1 + AGES), 0.3 + 0.3 / (1 + AGES)) * (1 + self.rising_m * (year - FIRST))

    def weight(self, year):
        size = (1 - np.exp(-0.4 * (AGES + 0.5))) ** 3 * (1 + 0.01 * (year - FIRST))
        return self.by_sex(3 * size, 2 * size)

    def fecundity(self, year):
        return self.eggs * self.weight(year) * self.by_sex((AGES > 0) / (1 + np.exp(3 - AGES)), 0 * AGES)

    def selected(self, fleet):
        curve = 1 / (1 + np.exp(1.5 * ([2, 4, 1, 1][fleet] - AGES)))
        return self.by_sex(curve, 0.8 * curve)

    def kept(self, fleet):
        return np.where(AGES < 3, 0.4, 1.0) if fleet == 0 else np.ones(len(AGES))

    def dying(self, fleet):
        return self.selected(fleet) * (1 - self.survival * (1 - self.kept(fleet)))

    def f(self, year):
        line = 0.12 * (year > FIRST + 2) + 0.02 * (year % 2) * (year > FIRST)
        return self.effort * np.array([0.1 + 0.015 * (year - FIRST), line * (year not in self.closed)])

    def initial(self):
        """Numbers, spawners and yield before the first year."""
        biology = self.mortality(FIRST), self.fecundity(FIRST), self.weight(FIRST)
        return [R0 * each for each in self.per_recruit(*biology, [self.effort * self.initial_f, 0])]

    def recruits(self, spawners, B0):
        d, p = spawners / B0, self.parameter
        if self.option == 8:
            h, low = 0.2 + (p - 0.2) / 0.8 * (1 / (5 * 0.2**self.third) - 0.2), 0.2**self.third
            return R0 * 5 * h * (1 - low) * d / (1 - 5 * h * low + (5 * h - 1) * d**self.third)
        if self.option == 10:
            alpha, beta = self._alpha_beta(B0)
            return alpha * spawners / (1 + beta * spawners)
        forms = {2: d * math.exp(p * (1 - d)), 4: 1.0, 5: min(1.0, self.third + (1 - self.third) * d / p)}
        return R0 * forms.get(self.option, 4 * p * d / (1 - p + (5 * p - 1) * d))

    def _alpha_beta(self, B0):
        """Of the line through R0 at B0 whose slope at the origin is `parameter` times R0 / B0."""
        return self.parameter * R0 / B0, (self.parameter - 1) / B0

    def fates(self, mortality, f):
        """The share alive at any time of the year, and the catch per unit of F."""
        fished = f[0] * self.dying(0) + f[1] * self.dying(1)
        if self.pope:
            return (lambda t: np.exp(-t * mortality) * (1 - fished * (t > 0.5))), np.exp(-mortality / 2)
        total = mortality + fished
        return (lambda t: np.exp(-t * total)), (1 - np.exp(-total)) / total

    def per_recruit(self, mortality, fecundity, weight, f):
        """Numbers, spawners and yield."""
        alive, exposed = self.fates(mortality, f)
        numbers = np.zeros_like(mortality)
        numbers[:, self.settle_age] = self.by_sex(0.6, 0.4) if self.sexes == 2 else 1
        for age in range(self.settle_age, MAX_AGE):
            numbers[:, age + 1] = numbers[:, age] * alive(1)[:, age]
        numbers[:, -1] /= 1 - alive(1)[:, -1]
        spawners = self.female_share * (numbers * alive((self.spawn_month - 1) / 12) * fecundity).sum()
        return numbers, spawners, sum((f[k] * self.dying(k) * weight * numbers * exposed).sum() for k in (0, 1))

    def benchmark(self, quantity):
        return np.mean([quantity(year) for year in YEARS[-self.benchmark_years :]], axis=0)

    def reference_points(self):
        """SSB unfished, MSY and SSB at MSY, with the curve moved to the benchmark biology."""
        biology = [self.benchmark(each) for each in (self.mortality, self.fecundity, self.weight)]
        split = self.benchmark(self.f) / self.benchmark(self.f).sum()
        B0 = R0 * self.per_recruit(*biology, [0, 0])[1]

        def steady(level):
            _, spawners, catch = self.per_recruit(*biology, level * split)
            recruits = R0
            for _ in range(400):
                recruits = self.recruits(recruits * spawners, B0)
            return recruits * catch, recruits * spawners

        grid = np.linspace(0.02, 0.9 if self.pope else 3, 40)
        best = grid[np.argmax([steady(level)[0] for level in grid])]
        found = minimize_scalar(lambda x: -steady(x)[0], bounds=(best - 0.08, min(best + 0.08, grid[-1])))
        return B0, *steady(found.x)

    def simulate(self):
        """B0, the virgin numbers, and a record of each year."""
        random = np.random.default_rng(self.seed)
        virgin, spawners, _ = self.per_recruit(self.mortality(FIRST), self.fecundity(FIRST), self.weight(FIRST), [0, 0])
        B0, numbers, records = R0 * spawners, self.initial()[0], []
        numbers[:, -1] *= self.early_deviation
        for year in YEARS:
            alive, exposed = self.fates(self.mortality(year), self.f(year))
            ssb = self.female_share * (numbers * alive((self.spawn_month - 1) / 12) * self.fecundity(year)).sum()
            expected, residual = self.recruits(ssb, B0), random.normal(0, 0.4)
            residual *= year <= LAST - self.years_on_curve
            settlers = expected * math.exp(residual) * virgin[:, self.settle_age]
            if self.settle_age == 0:
                numbers[:, 0] = settlers
            survivors = np.zeros_like(numbers)
            survivors[:, 1:] = (numbers * alive(1))[:, :-1]
            survivors[:, -1] += (numbers * alive(1))[:, -1]
            record = {
                "year": year,
                "numbers": numbers,
                "survivors": survivors.copy(),
                "ssb": ssb,
                "expected": expected,
                "residual": residual,
                "exposed": [self.f(year)[k] * numbers * exposed for k in (0, 1)],
                "surveyed": (numbers * alive((SURVEY_MONTH - 1) / 12) * self.selected(2)).sum(),
                "survey_error": random.normal(0, 0.2),
            }
            record["catch"] = [(record["exposed"][k] * self.dying(k) * self.weight(year)).sum() for k in (0, 1)]
            records.append(record)
            numbers = survivors
            if self.settle_age:
                numbers[:, 1] = settlers
        return B0, R0 * virgin, records

    def text(self):
        B0, virgin, records = self.simulate()
        sections = {
            "DEFINITIONS": self._definitions(),
            "PARAMETERS": self._parameters(B0),
            "DERIVED_QUANTITIES": self._derived(),
            "TIME_SERIES": self._time_series(B0, records),
            "SPAWN_RECRUIT": self._spawn_recruit(records),
            "INDEX_2": self._indices(records),
            "AGE_SELEX": self._age_selex(),
            "NUMBERS_AT_AGE": self._numbers(virgin, records),
            "CATCH_AT_AGE": self._catch_at_age(records),
            "Natural_Mortality": self._mortality(),
            **(self._old_mortality() if self.old else {}),
            "Dynamic_Bzero": [["Yr", "Era", "SSB"], [FIRST, "TIME", B0], [LAST, "TIME", B0]],
        }
        version = "3.30.15.00-safe" if self.old else "3.30.23.00;_safe"
        lines = [f"#V{version};_Stock_Synthesis", "", "Convergence_Level: 1e-05 is_final_gradient", ""]
        lines += [f"{'X' if self.old else 'Y'} {name}" for name in sections]
        for number, (name, rows) in enumerate(sections.items()):
            lines += ["", f" {name}  " if self.old else f"{name} report:{number}"]
            lines += [" ".join(cell if isinstance(cell, str) else f"{cell:.6g}" for cell in row) for row in rows]
        return "\n".join(lines) + "\n"

    def write(self, folder, *edits):
        """`edits` are pairs of old and new text."""
        text = self.text()
        for old, new in edits:
            assert old in text
            text = text.replace(old, new)
        (folder / "Report.sso").write_text(text, encoding="utf-8")
        return folder / "Report.sso"

    def _sexes(self, values):
        return [(sex + 1, row) for sex, row in enumerate(values)]

    def _definitions(self):
        settings = {"N_seasons": 1, "Season_Durations": 1, "Spawn_month": self.spawn_month, "N_areas": 1}
        settings["Spawn_timing_in_season" if self.old else "spawntiming as frac. of year"] = (self.spawn_month - 1) / 12
        settings |= {"Start_year": FIRST, "End_year": LAST, "Retro_year": LAST, "N_sexes": self.sexes}
        settings |= {"Max_age": MAX_AGE, "N_bio_patterns": 1, "N_platoons": 1}
        kinds = zip(FLEETS, (1, 1, 3, 3), (-1, -1, 1, 1), (1, 1, 0, 30), strict=True)
        return [
            *([f"{name}:", value] for name, value in settings.items()),
            ["#"],
            ["Fleet fleet_type timing area catch_units catch_mult survey_units survey_error Fleet_name"],
            *([k + 1, kind, timing, 1, 1, 0, units, 0, name] for k, (name, kind, timing, units) in enumerate(kinds)),
        ]

    def _parameters(self, B0):
        values = {"Eggs/kg_inter_Fem_GP_1": self.eggs, "Eggs/kg_slope_wt_Fem_GP_1": 0}
        values["FracFemale_GP_1"] = self.female_share if self.female_share < 1 else 0.6
        values |= {"SR_LN(R0)": math.log(R0), "SR_second": self.parameter}
        values |= {"SR_third": self.third} if self.option in (5, 8) else {}
        if self.option == 10:  # whose steepness is only derived, and may be left as it was read
            values |= zip(
                ("SR_second", "SR_BH_ln(alpha)", "SR_BH_ln(beta)"), (0.5, *np.log(self._alpha_beta(B0))), strict=True
            )
        values |= {"SR_sigmaR": 0.5, "SR_regime": 0, "SR_autocorr": 0}
        return [["Num Label Value Phase"], *([i + 1, *pair, -1] for i, pair in enumerate(values.items()))]

    def _derived(self):
        labels = ("SSB_unfished", "Dead_Catch_MSY", "SSB_MSY")
        basis = ["F_report_basis: _abs_F;_with_F=Z-M;_for_ages_unweighted_3_6"]
        return [
            basis,
            ["Label Value StdDev"],
            *([*pair, 0] for pair in zip(labels, self.reference_points(), strict=True)),
        ]

    def _time_series(self, B0, records):
        names = [f"{what}({unit})" for unit in "BN" for what in ("sel", "dead", "retain")]
        names += ["obs_cat", "Hrate" if self.pope else "F"]
        rows = [["Area Yr Era Seas SpawnBio Recruit_0", *(f"{name}:_{k}" for k in (1, 2) for name in names)]]
        _, spawners, catch = self.initial()
        rows.append([1, FIRST - 2, "VIRG", 1, B0, R0, *[0] * 16])
        rows.append([1, FIRST - 1, "INIT", 1, spawners, R0, *[catch] * 3, *[0] * 13])
        for each in records:
            row = [1, each["year"], "TIME", 1, each["ssb"], each["expected"] * math.exp(each["residual"])]
            for k in (0, 1):
                shares = (self.selected(k), self.dying(k), self.selected(k) * self.kept(k))
                row += [(each["exposed"][k] * s * w).sum() for w in (self.weight(each["year"]), 1) for s in shares]
                row += [row[-4] * (self.reported if k == 0 else 1), self.f(each["year"])[k]]
            rows.append(row)
        return rows

    def _spawn_recruit(self, records):
        rows = [[f"Function: {self.option}" if self.old else f"{self.option} # SR_Function"]]
        rows.append(["Yr SpawnBio exp_recr with_regime pred_recr dev era"])
        for each in records:
            mean, residual = each["expected"], each["residual"]
            rows.append([each["year"], each["ssb"], mean, mean, mean * math.exp(residual), residual, "Main"])
        return rows

    def _indices(self, records):
        rows = [[f"Fleet Fleet_name Yr {'Yr.frac' if self.old else 'Month'} Vuln_bio Obs Exp SE SuprPer Use"]]
        for k, name, q in ((3, "surveyed", SURVEY_Q), (4, "ssb", 2.0)):
            for each in records[4:] if k == 3 else records[-2:]:
                when = each["year"] + (SURVEY_MONTH - 1) / 12 if self.old else SURVEY_MONTH
                values = [each[name], q * each[name] * math.exp(each["survey_error"]), q * each[name], 0.9]
                rows.append([k, FLEETS[k - 1], each["year"], when, *values, "_", -1 if each["year"] == 2010 else 1])
        return rows

    def _age_selex(self):
        rows = [["Factor Fleet Yr Seas Sex Morph Label", *AGES]]
        for year in (FIRST - 3, *YEARS):
            fecundity, weight, f = (
                self.benchmark(each) if year < FIRST else each(year) for each in (self.fecundity, self.weight, self.f)
            )
            rows.append(["Fecund", "NA", year, 1, 1, 1, "label", *fecundity[0]])
            for k in range(4):
                factors = {"Asel2": self.selected(k), "bodywt": weight} | (
                    {"F": f[k] * self.selected(k)} if k < 2 else {}
                )
                for name, values in factors.items():
                    values = values * (k != 1 or year not in self.closed)
                    rows += [[name, k + 1, year, 1, sex, sex, "label", *row] for sex, row in self._sexes(values)]
        return [*rows, ["#"], ["maximum_ASEL2"]]

    def _numbers(self, virgin, records):
        rows = [["Area Sex Morph Yr Seas Beg/Mid Era", *AGES]]
        before = [(FIRST - 2, "VIRG", virgin), (FIRST - 1, "INIT", self.initial()[0])]
        for year, era, numbers in [*before, *((each["year"], "TIME", each["numbers"]) for each in records)]:
            for sex, row in self._sexes(numbers):
                rows += [[1, sex, sex, year, 1, "B", era, *row], [1, sex, sex, year, 1, "M", era, *row / 2]]
        return rows

    def _catch_at_age(self, records):
        rows = [["Area Fleet Sex XX XX Type Morph Yr Seas XX Era", *AGES]]
        for each in records:
            for k in (0, 1):
                for sex, row in self._sexes(each["exposed"][k] * self.dying(k)):
                    rows.append([1, k + 1, sex, "XX XX dead", sex, each["year"], 1, "XX TIME", *row])
        return rows

    def _mortality(self):
        if self.old:
            return [
                ["Bio_Pattern Sex Seas", *AGES],
                *([1, sex, 1, *row] for sex, row in self._sexes(self.mortality(FIRST))),
            ]
        by_year = [
            (FIRST - 3, "BENCH", self.benchmark(self.mortality)),
            *((y, "TIME", self.mortality(y)) for y in YEARS),
        ]
        rows = [[1, sex, year, era, *row] for year, era, values in by_year for sex, row in self._sexes(values)]
        return [["Method: 0"], ["Area Sex Yr Era", *AGES], *rows]

    def _old_mortality(self):
        mean = [[1, sex, 1, *row] for sex, row in self._sexes(self.benchmark(self.mortality))]
        z = [[1, sex, year, *row[:-2], 9, "_"] for year in YEARS for sex, row in self._sexes(self.mortality(year))]
        return {
            "Natural_Mortality_Bmark": [["Bio_Pattern Sex Seas", *AGES], *mean],
            "Z_AT_AGE_Annual_1": [["No_fishery"], ["Bio_Pattern Sex Yr", *AGES], *z, ["Note: Z is approximate"]],
        }

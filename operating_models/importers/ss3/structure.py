"""The shape of a Stock Synthesis model, its tables as arrays of that shape, and the refusal of other shapes."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import cached_property
from itertools import product
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from mse.support.arrays import Array, Integers, Mask
from operating_models.importers.ss3.fleets import BYCATCH, PREDATOR, Fleet, read_fleets
from operating_models.importers.ss3.report import Report, Row, at_ages, number

MOST_VALUES = 200_000_000  # in an array by year, season, fleet or area, and class
Place = tuple[int, int, int]  # year, season from 1, and morph
Key = TypeVar("Key", bound=Hashable)


class Morph(NamedTuple):
    """Fish that share a sex and a group: a growth pattern, a settlement and a platoon. Each counts from 1."""

    pattern: int
    settlement: int
    platoon: int
    sex: int
    number: int

    @classmethod
    def of(cls, row: Row) -> "Morph":
        settlement = row.whole("settlement" if "settlement" in row.columns else "birthseas", "1")
        pattern, platoon = row.whole("bio_pattern", "1"), row.whole("platoon", "1")
        return cls(pattern, settlement, platoon, row.whole("sex"), row.whole("morph", "0"))


def place(row: Row) -> Place:
    return row.whole("yr"), row.whole("seas", "1"), row.whole("morph" if "morph" in row.columns else "sex")


def grouped(rows: Iterable[Row], key: Callable[[Row], Key]) -> dict[Key, list[Row]]:
    groups: dict[Key, list[Row]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


class Structure:
    """Years, seasons, areas, morphs, ages and fleets. A class is one age of one morph.

    year_length: in real years, which is under 1 if the model has seasons in the place of years.
    season_lengths: as shares of that.
    fisheries: the fleets that can take a catch. pulse: they take it at mid-season, by Pope's approximation.
    ages: from the first at which any recruits settle.
    settling: (morph, 2) the age, and the season from 0, at which each settles.
    """

    def __init__(self, report: Report) -> None:
        self.report = report
        self.fleets = read_fleets(report)
        self._refuse_unsupported()
        self._read_seasons()
        self._read_years()
        self._read_fisheries()
        rows = report.table("NUMBERS_AT_AGE", "sex", "yr", "beg/mid")
        by_kind = grouped(rows, lambda row: (row.text("beg/mid"), row.whole("area", "1")))
        self._numbers = {kind: {place(row): row for row in own} for kind, own in by_kind.items()}
        self._read_morphs([row for row in rows if row.text("beg/mid") == "B" and row.whole("yr") == self.years[0]])
        self._read_settling()

    @property
    def classes(self) -> int:
        return len(self.morphs) * len(self.ages)

    @property
    def benchmark_year(self) -> Integers:
        """The year under which the report keeps the means that its benchmarks use."""
        return self.years[:1] - 3

    @property
    def weights_are_data(self) -> bool:
        """Whether weights and fecundity at age were read from wtatage.ss, and not worked out from growth."""
        report = self.report
        stated = report.setting(r"Empirical_wt_at_age\(0.1\)", 0)
        return bool(stated) or "wtatage" in report.text(report.title("MEAN_BODY_WT(") or "")

    def row(self, year: int, season: int = 0, area: int = 0) -> Row:
        """Of TIME_SERIES. The virgin and initial equilibria stand in the two years before the first."""
        if (found := self._series.get((year, season + 1, area + 1))) is None:
            raise self.report.lacks(f"row of TIME_SERIES for {year}")
        return found

    def by_class(self, found: Mapping[Place, Row], name: str, years: Integers, *, gaps: bool = False) -> Array:
        """(year, season, class) from a row for each year, season and morph. `gaps` is as in `at_ages`."""
        places = product(years.tolist(), range(1, self.seasons + 1), [morph.number for morph in self.morphs])
        return self._values(found, name, places, gaps).reshape(len(years), self.seasons, -1)

    def numbers(self, years: Integers, when: Literal["B", "M"] = "B") -> Array:
        """(year, season, area, class) at the beginning or middle of the season, as printed."""
        by_area = [self._numbers.get((when, area + 1), {}) for area in range(self.areas)]
        return np.stack([self.by_class(each, "NUMBERS_AT_AGE", years) for each in by_area], axis=2)

    @cached_property
    def added_late(self) -> Mask:
        """(season, class) recruits that settle in the season in which they are spawned, after it has begun.

        Stock Synthesis adds them once it has stored that season's numbers and taken its catch, so neither holds them.
        They still die of its F. The first year's numbers hold those of the initial equilibrium in their place.
        """
        late = np.zeros((self.seasons, len(self.morphs), len(self.ages)), bool)
        if self.ages[0] == 0:
            virgin, last = self.numbers(np.append(self.years[0] - 2, self.years[-1]))[:, self.spawning_season]
            settling = (self.settling == (0, self.spawning_season)).all(axis=1)
            absent = (virgin.any(axis=0) & ~last.any(axis=0))[:: len(self.ages)]
            late[self.spawning_season, :, 0] = settling & absent
        return late.reshape(self.seasons, -1)

    def has_numbers(self, year: int) -> bool:
        return (year, self.seasons, self.morphs[0].number) in self._numbers.get(("B", 1), {})

    @cached_property
    def dead_at_age(self) -> Array:
        """(year, season, fishery, class) thousands."""
        rows = self.report.table("CATCH_AT_AGE", "fleet", "sex", "yr")
        by_fleet = grouped((row for row in rows if row.text("type", "dead") == "dead"), lambda row: row.whole("fleet"))
        found = [{place(row): row for row in by_fleet.get(fleet.number, [])} for fleet in self.fisheries]
        return np.stack([self.by_class(each, "CATCH_AT_AGE", self.years) for each in found], axis=2)

    def factor(self, name: str, fleet: Fleet, years: Integers) -> Array:
        """(year, season, class) a factor of AGE_SELEX."""
        label = f"{name} of {fleet.name} in AGE_SELEX"
        gaps = "wt" in name or fleet.kind > BYCATCH or name == "F"  # a search for MSY that fails leaves no F
        return self.by_class(self.factor_rows(name, fleet), label, years, gaps=gaps)

    def fecundity(self, years: Integers) -> Array:
        """(year, class) as printed, and zero for males."""
        females = [morph.number for morph in self.morphs if morph.sex == 1]
        places = product(years.tolist(), [self.spawning_season + 1], females)
        values = np.zeros((len(years), len(self.morphs), len(self.ages)))
        printed = self._values(self.factor_rows("Fecund"), "Fecund in AGE_SELEX", places)
        values[:, [morph.sex == 1 for morph in self.morphs]] = printed.reshape(len(years), len(females), -1)
        return values.reshape(len(years), -1)

    def factor_rows(self, name: str, fleet: Fleet | None = None) -> dict[Place, Row]:
        key = name, str(fleet.number) if fleet else "NA"
        if key not in self._placed:
            self._placed[key] = {place(row): row for row in self.factors.get(key, [])}
        return self._placed[key]

    def has_factor(self, name: str, fleet: Fleet | None, year: int) -> bool:
        return any(each[0] == year for each in self.factor_rows(name, fleet))

    @cached_property
    def factors(self) -> dict[tuple[str, str], list[Row]]:
        """The rows of AGE_SELEX, by factor and fleet."""
        rows = self.report.table("AGE_SELEX", "factor", "fleet", "yr")
        return grouped(rows, lambda row: (row.text("factor"), row.text("fleet")))

    @cached_property
    def _placed(self) -> dict[tuple[str, str], dict[Place, Row]]:
        return {}

    def _values(self, found: Mapping[Place, Row], name: str, places: Iterable[Place], gaps: bool = False) -> Array:
        try:
            return at_ages([found[each] for each in places], self.ages, gaps=gaps)
        except KeyError as error:
            raise self.report.lacks(f"row of {name} for {error.args[0][0]}") from None

    def _read_seasons(self) -> None:
        lengths = np.array([number(word) for word in self.report.words("Season_Durations")] or [1.0])
        self.seasons = len(lengths)
        if self.seasons != self.report.setting("N_seasons") or not (lengths.min() > 1e-3 and lengths.sum() < 100):
            raise self.report.error("DEFINITIONS does not give the length of each season. The report is damaged.")
        self.season_lengths: Array = lengths / lengths.sum()
        self.year_length = 1.0 if abs(lengths.sum() - 1) < 1e-3 else float(lengths.sum())

    def _read_years(self) -> None:
        report = self.report
        rows = report.table("TIME_SERIES", "yr", "era", "spawnbio")
        rows = [row for row in rows if "recruits" not in row.cells[:6]]  # stray lines of 3.30.03
        self._series = {(row.whole("yr"), row.whole("seas", "1"), row.whole("area", "1")): row for row in rows}
        eras = {era: sorted({row.whole("yr") for row in own}) for era, own in grouped(rows, _era).items()}
        years = eras.get("TIME", [])
        if not years or years[-1] - years[0] >= len(years) or not -10_000 < years[0] < 100_000:
            raise report.error("the years of TIME_SERIES do not follow one another. It is truncated or damaged.")
        self.years, self.areas = np.array(years), len({area for _, _, area in self._series})
        for key, found in {"Start_year": years[0], "End_year": years[-1], "N_areas": self.areas}.items():
            if (stated := report.setting(key, found)) != found:
                raise report.error(f"{key} is {stated:g}, but TIME_SERIES has {found}. It is truncated or damaged.")
        self.forecast_years = years[-1] + 1 + np.arange(len(eras.get("FORE", [])))
        spawning = [number(self.row(years[0], season).text("spawnbio")) for season in range(self.seasons)]
        stated = int(report.setting("Spawn_seas", 0))
        self.spawning_season = stated - 1 if 0 < stated <= self.seasons else int(np.isfinite(spawning).argmax())

    def _read_fisheries(self) -> None:
        columns = self.row(self.years[0]).columns
        self.fisheries = [fleet for fleet in self.fleets if f"dead(b):_{fleet.number}" in columns]
        if not self.fisheries or not all(0 <= fleet.area < self.areas for fleet in self.fisheries):
            raise self.report.error("TIME_SERIES has no fleet with a catch, or one in an area that does not exist.")
        self.pulse = f"hrate:_{self.fisheries[0].number}" in columns

    def _read_morphs(self, rows: list[Row]) -> None:
        """In the order of the OM's classes: by group, and then by sex."""
        self.morphs = sorted({Morph.of(row)._replace(number=place(row)[2]) for row in rows})
        self.sexes = len({morph.sex for morph in self.morphs})
        self.groups = sorted({morph[:3] for morph in self.morphs})
        expected = [(*group, sex + 1) for group in self.groups for sex in range(self.sexes)]
        stated = abs(self.report.setting("N_sexes", self.sexes))
        if self.sexes not in (1, 2) or self.sexes != stated or [morph[:4] for morph in self.morphs] != expected:
            raise self.report.lacks(f"row of NUMBERS_AT_AGE for each morph in {self.years[0]}")
        oldest = next(age for age in range(len(rows[0].columns) + 1) if str(age) not in rows[0].columns) - 1
        self.ages: Integers = np.arange(oldest + 1)
        if oldest < 1 or self.report.setting("Max_age", oldest) != oldest:
            raise self.report.error("NUMBERS_AT_AGE lacks the ages of DEFINITIONS. The report is damaged.")
        if len(self.years) * self.seasons * self.classes * max(len(self.fleets), self.areas**2) > MOST_VALUES:
            raise self.report.error("this model has too many years, seasons, fleets and morphs to be held in memory.")

    def _read_settling(self) -> None:
        """A morph settles where the virgin stock first has any of it."""
        virgin = self.numbers(self.years[:1] - 2)[0].sum(axis=1).reshape(self.seasons, len(self.morphs), -1)
        present = virgin.transpose(1, 2, 0).reshape(len(self.groups), self.sexes, -1).any(axis=1)
        first = present.argmax(axis=1)
        if not present.any() or first.max() >= (len(self.ages) - 1) * self.seasons:
            raise self.report.error("NUMBERS_AT_AGE has no virgin recruits. Did the run converge?")
        first[~present.any(axis=1)] = first[present.any(axis=1)].min()
        self.settling: Integers = np.repeat(np.column_stack(np.divmod(first, self.seasons)), self.sexes, axis=0)
        self.ages = self.ages[self.settling[:, 0].min() :]

    def _refuse_unsupported(self) -> None:
        predators = [fleet for fleet in self.fleets if fleet.kind == PREDATOR and self.report.version >= "3.30.18"]
        found = [f"a predator fleet ({fleet.name})" for fleet in predators]  # the type once meant "ignored"
        if any(label.startswith("herm_") for label in self.report.parameters):
            found.append("sex change (hermaphroditism)")
        if found:
            raise self.report.error(f"this model has {' and '.join(found)}, which the operating model cannot hold.")


def _era(row: Row) -> str:
    return row.text("era").upper()

"""The shape of a Stock Synthesis model, and the refusal of shapes that the OM cannot take."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.support.arrays import Array, Integers
from operating_models.importers.ss3.report import Report, Row

BYCATCH, PREDATOR = 2, 4  # fleet types


@dataclass(frozen=True)
class Fleet:
    """A fishery or a survey. `units` is the code of its index; `all_year` if that is a mean over the year."""

    number: int
    name: str
    kind: int
    units: int
    all_year: bool


class Structure:
    """Years, ages, sexes and fleets. The first age is the one at which recruits settle."""

    def __init__(self, report: Report) -> None:
        self.report = report
        self.sexes = abs(int(report.setting("N_sexes")))
        first, last, oldest = (int(report.setting(name)) for name in ("Start_year", "End_year", "Max_age"))
        if self.sexes not in (1, 2) or not 0 <= first <= last < 10_000 or not 1 <= oldest <= 1000:
            raise report.error("DEFINITIONS has impossible sexes, years or ages. The report is damaged.")
        self.years = np.arange(first, last + 1)
        self.fleets = [
            Fleet(
                row.whole("fleet"),
                row.text("fleet_name"),
                row.whole("fleet_type"),
                row.whole("survey_units"),
                row.number("timing") < 0,
            )
            for row in report.table("DEFINITIONS", "fleet", "fleet_type", "fleet_name")
        ]
        self._refuse_unsupported()
        self.number_rows = [
            row for row in report.table("NUMBERS_AT_AGE", "sex", "yr", "beg/mid") if row.text("beg/mid") == "B"
        ]
        if len({row.text("morph") for row in self.number_rows}) > self.sexes:
            raise report.error("this model has several settlement events a year, which cannot be imported yet.")
        self.ages: Integers = np.arange(oldest + 1)
        virgin = self.by_year(self.number_rows, "NUMBERS_AT_AGE", self.years[:1] - 2).reshape(self.sexes, -1)
        self.ages = self.ages[virgin.any(axis=0).argmax() :]
        self.virgin_recruits = virgin[:, self.ages[0]]

    @property
    def benchmark_year(self) -> Integers:
        """The year under which the report keeps the means that its benchmarks use."""
        return self.years[:1] - 3

    def by_year(self, rows: Iterable[Row], name: str, years: Integers | None = None, *, sexes: int = 2) -> Array:
        """(year, class) from a row for each year and sex. With `sexes` 1, males have no rows and get zero."""
        found = {(row.whole("yr"), row.whole("sex")): row for row in rows}
        years = self.years if years is None else years
        values = np.zeros((len(years), self.sexes, len(self.ages)))
        for t, sex in np.ndindex(len(years), min(sexes, self.sexes)):
            if (row := found.get((int(years[t]), sex + 1))) is None:
                raise self.report.lacks(f"row of {name} for {years[t]}")
            values[t, sex] = row.at_age(self.ages)
        return values.reshape(len(years), -1)

    def factor(self, name: str, fleet: Fleet | None = None, years: Integers | None = None) -> Array:
        """(year, class) a factor of AGE_SELEX, for a fleet or else for the females of the stock."""
        rows = self._factors.get((name, str(fleet.number) if fleet else "NA"), [])
        label = f"{name} of {fleet.name}" if fleet else name
        return self.by_year(rows, f"{label} in AGE_SELEX", years, sexes=2 if fleet else 1)

    def has_benchmark(self, name: str, fleet: Fleet | None = None) -> bool:
        rows = self._factors.get((name, str(fleet.number) if fleet else "NA"), [])
        return any(row.whole("yr") == self.benchmark_year[0] for row in rows)

    @cached_property
    def _factors(self) -> dict[tuple[str, str], list[Row]]:
        factors: dict[tuple[str, str], list[Row]] = {}
        for row in self.report.table("AGE_SELEX", "factor", "fleet", "yr"):
            factors.setdefault((row.text("factor"), row.text("fleet")), []).append(row)
        return factors

    def _refuse_unsupported(self) -> None:
        report = self.report
        counted = {
            "N_areas": "areas",
            "N_seasons": "seasons",
            "N_bio_patterns": "growth morphs (growth patterns)",
            "N_platoons": "growth morphs (platoons)",
        }
        found = [f"{count:g} {name}" for key, name in counted.items() if (count := report.setting(key)) > 1]
        if not found and abs((length := report.setting("Season_Durations", 1)) - 1) > 1e-3:
            found.append(f"seasons of {length:g} years in the place of years")
        if any(label.startswith("herm_") for label in report.parameters):
            found.append("sex change (hermaphroditism)")
        found += [f"a predator fleet ({fleet.name})" for fleet in self.fleets if fleet.kind == PREDATOR]
        if found:
            raise report.error(
                f"this model has {' and '.join(found)}, which cannot be imported yet. The operating model "
                "has one area, one season a year and one growth morph for each sex."
            )

"""A population of one season, area and group, in the terms that `benchmarks` reads."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from operating_models.importers.ss3.population import Population
from operating_models.importers.ss3.report import at_ages


def as_plain(population: Population) -> Any:
    structure, years, fleets = population.structure, population.structure.years, population.fleets

    def factor(name: str, fleet: Any = None, years: Any = years) -> Any:
        return structure.factor(name, fleet, years)[:, 0] if fleet else structure.fecundity(years)

    def table(rows: Any) -> Any:
        return at_ages(list({row.whole("sex"): row for row in rows}.values()), structure.ages).ravel()

    plain = SimpleNamespace(
        report=structure.report,
        benchmark_year=structure.benchmark_year,
        has_benchmark=lambda name, fleet=None: structure.has_factor(name, fleet, years[0] - 3),
        by_year=lambda rows, name, year: table(rows)[None],
        factor=factor,
    )
    return SimpleNamespace(
        structure=plain,
        fleets=fleets,
        history=population.history,
        mortality_table=lambda section: table(structure.report.table(section, "sex", "0")),
        spawning=lambda fecundity: fecundity * population.settlement.spawning,
        encountered=np.stack([factor("Asel2", fleet) for fleet in fleets], axis=1),
        weight=np.stack([factor("bodywt", fleet) for fleet in fleets], axis=1),
    )

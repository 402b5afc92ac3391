"""A report's estimates and their standard errors, under labels that are the same in every version."""

import math
import re
from functools import cached_property
from typing import NamedTuple

from operating_models.age_structured.model import AgeStructured
from operating_models.importers.ss3.report import Report, Row
from operating_models.importers.uncertainty.spread import Spread

SMALLEST = 1e-100  # after MCMC a report prints unset memory, such as 7e-315, for its derived quantities


class Estimate(NamedTuple):
    """`sd` is 0 if there is none. `position` counts the estimated parameters from 1, and is 0 for the rest."""

    value: float
    sd: float
    position: int = 0
    highest: float = math.inf

    @property
    def cv(self) -> float:
        return self.sd / self.value if self.value > SMALLEST else 0.0


def label_of(text: str) -> str:
    """In lower case, with 3.30's names for 3.24's."""
    return re.sub("^spb_", "ssb_", text.lower()).replace("ssb_sprtgt", "ssb_spr")


def number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan


def _cell(row: Row, column: str, default: float) -> float:
    at = row.columns.get(column, len(row.cells))
    value = number(row.cells[at]) if at < len(row.cells) else math.nan
    return value if math.isfinite(value) else default


class Estimates:
    """Those of `report`, whose point OM is `model`."""

    def __init__(self, report: Report, model: AgeStructured) -> None:
        self.report, self.model, self.last_year = report, model, int(model.data.years[-1])
        self.parameters = self._table("PARAMETERS", "parm_stdev")
        self.derived = self._table("DERIVED_QUANTITIES", "stddev")

    def _table(self, section: str, error: str) -> dict[str, Estimate]:
        rows = self.report.table(section, "label", "value") if self.report.has(section) else []
        return {
            label_of(row.text("label")): Estimate(
                _cell(row, "value", math.nan),
                max(_cell(row, error, 0.0), 0.0),
                int(_cell(row, "active_cnt", 0)),
                _cell(row, "max", math.inf),
            )
            for row in rows
            if len(row.cells) > row.columns["value"]
        }

    @cached_property
    def estimated(self) -> dict[str, Estimate]:
        return {label: each for label, each in self.parameters.items() if each.position > 0}

    @cached_property
    def every(self) -> dict[str, Estimate]:
        return self.parameters | self.derived

    def cv(self, label: str) -> float | None:
        """Of a derived quantity, if it has one."""
        return (self.derived[label].cv or None) if label in self.derived else None

    @property
    def last(self) -> str:
        """The label of the last spawning biomass."""
        return f"ssb_{self.last_year}"

    @cached_property
    def year_with_error(self) -> int:
        """The last whose spawning biomass has one. starter.ss may ask for errors in only some years."""
        return max((int(year) for year in self.model.data.years if self.cv(f"ssb_{year}")), default=self.last_year)

    @cached_property
    def target(self) -> str:
        """The label of the biomass that the OM takes for B_MSY."""
        proxy = self.model.proxy
        if proxy is None:
            return "ssb_msy"
        return "ssb_spr" if proxy.kind == "spr" and proxy.biomass_target is None else "ssb_btgt"

    @cached_property
    def spread(self) -> Spread:
        """What the standard errors alone say. The report's B ratio is to unfished SSB or to B_MSY, as it states."""
        basis = re.search(r"B_ratio_denominator:.*", self.report.text("DERIVED_QUANTITIES"))
        stated = basis[0].lower() if basis and self._ratio_follows_biomass() else ""
        relative = self.cv(f"bratio_{self.last_year}")
        return Spread(
            self.cv(f"ssb_{self.year_with_error}") or 0.0,
            unfished=self.cv("ssb_virgin"),
            depletion=relative if "virgin" in stated or "unfished" in stated else None,
            status=relative if "b_msy" in stated else None,
            next_biomass=self.cv(f"ssb_{self.last_year + 1}"),
        )

    def _ratio_follows_biomass(self) -> bool:
        """It does not if it is a logarithm, or a mean over several years."""
        labels = [f"{name}_{self.last_year - back}" for name in ("bratio", "ssb") for back in (0, 1)]
        now, before, biomass, earlier = (self.derived[each].value if each in self.derived else 0.0 for each in labels)
        return now > 0 and math.isclose(now * earlier, before * biomass, rel_tol=1e-3)

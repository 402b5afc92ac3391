"""The fisheries and surveys of a Stock Synthesis model, which DEFINITIONS has listed in three ways."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from operating_models.importers.ss3.report import Report, Row, number

FISHERY, BYCATCH, SURVEY, PREDATOR = 1, 2, 3, 4  # fleet types


@dataclass(frozen=True)
class Fleet:
    """`units` is the code of its index, and `all_season` says if that is a mean over a season.

    area: counted from 0, and -1 for a survey of all areas.
    """

    number: int
    name: str
    kind: int
    area: int
    units: int
    all_season: bool
    in_numbers: bool  # its catches were given so


def read_fleets(report: Report) -> list[Fleet]:
    """Fleets that share a name get their numbers added to it."""
    rows = report.optional_table("DEFINITIONS", "fleet", "fleet_type", "fleet_name")
    fleets = [_fleet(row) for row in rows or _rows_of_early_330(report)] or _fleets_of_324(report)
    if not fleets or [fleet.number for fleet in fleets] != list(range(1, len(fleets) + 1)):
        raise report.error("DEFINITIONS does not list the fleets in order. The report is damaged.")
    counts = Counter(fleet.name for fleet in fleets)
    return [replace(each, name=f"{each.name} ({each.number})") if counts[each.name] > 1 else each for each in fleets]


def _fleet(row: Row) -> Fleet:
    return Fleet(
        number=row.whole("fleet"),
        name=row.text("fleet_name"),
        kind=row.whole("fleet_type"),
        area=row.whole("area", "1") - 1,
        units=row.whole("survey_units"),
        all_season=row.number("timing") < 0,
        in_numbers=row.whole("catch_units", "1") == 2,
    )


def _rows_of_early_330(report: Report) -> list[Row]:
    """Up to 3.30.11 the rows have no header, and end in a comment with the fleet's number and name."""
    rows = []
    for values, fleet, name in re.findall(r"^(.*)#\s*Fleet:_(\d+)_\s*(\S+)", report.text("DEFINITIONS"), re.M):
        cells = [fleet, name, *values.split()]
        columns = {"fleet": 0, "fleet_name": 1, "fleet_type": 2, "timing": 3, "area": 4, "catch_units": 5}
        rows.append(Row(report.path, 0, cells, columns | {"survey_units": max(len(cells) - 2, 6)}))
    return rows


def _fleets_of_324(report: Report) -> list[Fleet]:
    """A line for each setting. Fisheries come first, and only they have units of catch."""
    names = report.words("fleet_names")
    areas, catch_units, errors, units = (
        [number(word) for word in report.words(key)]
        for key in ("fleet_area", r"Catch_units\S*", r"Catch_error\S*", r"Survey_units\S*")
    )
    if not len(names) == len(areas) == len(units) or not all(abs(each) < 1000 for each in areas + units):
        return []
    kinds = [BYCATCH if error < 0 else FISHERY for error in errors] + [SURVEY] * len(names)
    return [
        Fleet(i + 1, name, kinds[i], int(areas[i]) - 1, int(units[i]), False, catch_units[i : i + 1] == [2])
        for i, name in enumerate(names)
    ]

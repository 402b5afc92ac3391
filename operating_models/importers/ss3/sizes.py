"""Sizes at age in the end year, and from them the selectivity and weights that 3.24 omits for surveys."""

from typing import Literal

import numpy as np
from scipy.special import ndtr

from mse.support.arrays import Array
from operating_models.importers.ss3.fleets import Fleet
from operating_models.importers.ss3.report import Row, number
from operating_models.importers.ss3.structure import Structure


def end_year(structure: Structure, column: str) -> Array | None:
    """(season, class) a column of Biology_at_age, or None if the report does not have all of it."""
    report = structure.report
    rows = report.optional_table(report.title("Biology_at_age"), "seas", "morph", "len_mid")
    if not rows or column not in rows[0].columns:
        return None
    age, at = "int_age" if "int_age" in rows[0].columns else "age", rows[0].columns[column]
    found = {(row.text("seas"), row.text("morph"), row.text(age)): row.cells[at : at + 1] for row in rows}
    cells = [
        found.get((str(season + 1), str(morph.number), str(each))) or [""]
        for season in range(structure.seasons)
        for morph in structure.morphs
        for each in structure.ages
    ]
    values = np.array([number(cell) for (cell,) in cells]).reshape(structure.seasons, -1)
    return np.where(np.abs(values) < 1e30, values, 0.0) if np.isfinite(values).any() else None


def survey_selectivity(structure: Structure, fleet: Fleet, when: Literal["beg", "mid"] = "mid") -> Array:
    """(year, season, class) selectivity by age, times that by length over a normal spread of the end year's sizes."""
    report, sexes = structure.report, [morph.sex - 1 for morph in structure.morphs]
    rows = structure.factors.get(("Asel", str(fleet.number)))
    if not rows:
        raise report.lacks(f"selectivity of {fleet.name} in AGE_SELEX")
    by_age = _stepped(structure, rows, len(structure.ages))[:, sexes].reshape(len(structure.years), 1, -1)
    selected = np.repeat(by_age, structure.seasons, axis=1)
    rows = report.optional_table("LEN_SELEX", "factor", "fleet", "yr", "label")
    rows = [row for row in rows if row.cells[:2] == ["Lsel", str(fleet.number)]]
    mean, sd = end_year(structure, f"len_{when}"), end_year(structure, f"sd_{when}")
    if not rows or mean is None or sd is None:
        return selected
    lengths = np.sort([number(name) for name in rows[0].columns if np.isfinite(number(name))])
    if len(lengths) < 2:
        return selected
    below = ndtr(((lengths[1:] + lengths[:-1]) / 2 - mean[..., None]) / np.maximum(sd, 1e-6)[..., None])
    spread = np.diff(below, prepend=0, append=1).reshape(structure.seasons, len(sexes), len(structure.ages), -1)
    by_length = _stepped(structure, rows, len(lengths))[:, sexes]
    return selected * np.einsum("smal,yml->ysma", spread, by_length).reshape(selected.shape)


def at_start_of_season(structure: Structure, fleet: Fleet) -> tuple[Array, Array] | None:
    """What multiplies a fleet's mid-season selectivity (year, season, class), and its weights (season, class)."""
    early, middle = end_year(structure, "wt_beg"), end_year(structure, "wt_mid")
    if early is None or middle is None or structure.weights_are_data or ("Asel", str(fleet.number)) not in structure.factors:
        return None
    selected = survey_selectivity(structure, fleet, "beg") / np.maximum(survey_selectivity(structure, fleet), 1e-30)
    return selected, np.maximum(early, 0) / np.maximum(middle, 1e-30)


def _stepped(structure: Structure, rows: list[Row], count: int) -> Array:
    """(year, sex, value) from the last `count` cells of rows that are printed only around each change."""
    values = np.zeros((len(structure.years), structure.sexes, count))
    for row in sorted(rows, key=lambda row: row.whole("yr")):
        cells = np.array([number(cell) for cell in row.cells[-count:]])
        if len(cells) < count or not ((cells >= 0) & (cells < 1e30)).all():
            raise row.error("this selectivity is not all numbers of zero or more. The report is damaged.")
        if 1 <= (sex := row.whole("sex")) <= structure.sexes:
            values[structure.years >= row.whole("yr"), sex - 1] = cells
    return values

"""Sizes at age in the end year, and from them the selectivity and weights that 3.24 omits for surveys."""

from typing import Any, Literal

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
    sexes = [morph.sex - 1 for morph in structure.morphs]
    rows = structure.factors.get(("Asel", str(fleet.number)))
    if not rows:
        raise structure.report.lacks(f"selectivity of {fleet.name} in AGE_SELEX")
    by_age = _stepped(structure, rows, len(structure.ages))[:, sexes].reshape(len(structure.years), 1, -1)
    selected = np.repeat(by_age, structure.seasons, axis=1)
    mean, sd = end_year(structure, f"len_{when}"), end_year(structure, f"sd_{when}")
    lengths, by_length = _length_selectivity(structure, fleet)
    if len(lengths) < 2 or mean is None or sd is None:
        return selected
    below = ndtr((_lower_edges(lengths)[1:] - mean[..., None]) / np.maximum(sd, 1e-6)[..., None])
    spread = np.diff(below, prepend=0, append=1).reshape(structure.seasons, len(sexes), len(structure.ages), -1)
    return selected * np.einsum("smal,yml->ysma", spread, by_length[:, sexes]).reshape(selected.shape)


def at_start_of_season(structure: Structure, fleet: Fleet) -> tuple[Array, Array] | None:
    """What multiplies a fleet's mid-season selectivity (year, season, class), and its weights (season, class)."""
    early, middle = end_year(structure, "wt_beg"), end_year(structure, "wt_mid")
    if (
        early is None
        or middle is None
        or structure.weights_are_data
        or ("Asel", str(fleet.number)) not in structure.factors
    ):
        return None
    selected = survey_selectivity(structure, fleet, "beg") / np.maximum(survey_selectivity(structure, fleet), 1e-30)
    return selected, np.maximum(early, 0) / np.maximum(middle, 1e-30)


def body(structure: Structure, fleets: list[Fleet], years: int) -> dict[str, Any]:
    """Those of `History`'s weight, maturity and lengths that the report has. They are the end year's in all `years`."""
    arrays: dict[str, Array] = {}
    weight, mature, by_age = (end_year(structure, name) for name in ("wt_beg", "len_mat", "age_mat"))
    if weight is not None and mature is not None and by_age is not None and weight.min() >= 0:
        season, fecundity = structure.spawning_season, structure.fecundity(structure.years[-1:])[0]
        arrays["weight"], maturity = weight[season], (mature * by_age)[season] * (fecundity > 0)
        if structure.weights_are_data or not 0 <= maturity.min() <= maturity.max() <= 1:
            maturity = fecundity / np.maximum(weight[season], 1e-30)
        if maturity.max() < 1.5:  # or else fecundity is eggs
            arrays["maturity"] = np.minimum(maturity, 1)
    mean, sd = end_year(structure, "len_mid"), end_year(structure, "sd_mid")
    if mean is not None and sd is not None and not structure.weights_are_data:
        middle = structure.seasons // 2
        arrays |= {"length": np.maximum(mean[middle], 1e-3), "length_sd": np.maximum(sd[middle], 1e-3)}
        tables = [_length_selectivity(structure, fleet) for fleet in fleets]
        if len(lengths := tables[0][0]) > 1 and all(len(each) == len(lengths) for each, _ in tables):
            arrays["length_bins"] = _lower_edges(lengths)
            arrays["length_selectivity"] = np.array([each[-1].mean(axis=0) for _, each in tables])
    return {name: np.broadcast_to(each, (years, *each.shape)) for name, each in arrays.items()}


def _lower_edges(middles: Array) -> Array:
    return np.maximum(np.append(1.5 * middles[0] - 0.5 * middles[1], (middles[1:] + middles[:-1]) / 2), 0)


def _length_selectivity(structure: Structure, fleet: Fleet) -> tuple[Array, Array]:
    """The middles of the length bins, of which there are none if it is not given, and (year, sex, bin)."""
    rows = structure.report.optional_table("LEN_SELEX", "factor", "fleet", "yr", "label")
    rows = [row for row in rows if row.cells[:2] == ["Lsel", str(fleet.number)]]
    lengths = np.unique([each for each in map(number, rows[0].columns if rows else ()) if 0 < each < 1e6])
    return lengths, _stepped(structure, rows if len(lengths) else [], len(lengths))


def _stepped(structure: Structure, rows: list[Row], count: int) -> Array:
    """(year, sex, value) from the last `count` cells of rows that are printed only around each change."""
    values = np.zeros((len(structure.years), structure.sexes, count))
    for row in sorted((row for row in rows if row.whole("yr") <= structure.years[-1]), key=lambda row: row.whole("yr")):
        cells = np.array([number(cell) for cell in row.cells[-count:]])
        if len(cells) < count:
            raise row.error("the row is too short. The report is truncated or damaged.")
        cells = np.where((cells > 0) & (cells < 1e30), cells, 0.0)
        if 1 <= (sex := row.whole("sex")) <= structure.sexes:
            values[structure.years >= row.whole("yr"), sex - 1] = cells
    return values

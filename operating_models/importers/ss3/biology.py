"""Natural mortality and movement, which reports give in several ways."""

import re
from dataclasses import replace
from itertools import product

import numpy as np

from mse.support.arrays import Array, Integers
from operating_models.importers.history import History
from operating_models.importers.ss3.report import Row, at_ages
from operating_models.importers.ss3.structure import Morph, Structure, grouped

CHANGING = r"_(blk|dev|env|trend)"  # in the label of a parameter that makes another change with time


def natural_mortality(structure: Structure, years: Integers) -> Array:
    """(year, season, class) per real year. Older reports give it for one year, and for the rest only as Z."""
    report = structure.report
    rows = report.table("Natural_Mortality", "sex", "0")
    if rows and "yr" in rows[0].columns:
        by_year = grouped(rows, lambda row: row.whole("yr"))
        return np.array([_table(structure, by_year.get(year, []), f" for {year}") for year in years.tolist()])
    table = _table(structure, rows)
    if years[0] == structure.benchmark_year[0]:
        if rows := report.optional_table("Natural_Mortality_Bmark", "sex", "0"):
            return _table(structure, rows)[None]
        years = structure.years[-1:]
    # Z pools the settlements, so it moves with their shares even if M does not.
    pooled = len({morph.settlement for morph in structure.morphs}) > 1
    if pooled and not _changes(structure, "natm"):
        return np.tile(table, (len(years), 1, 1))
    return table * _yearly_change(structure, table, years)[:, None]


def _changes(structure: Structure, parameter: str) -> bool:
    return any(re.match(f"{parameter}.*{CHANGING}", label) for label in structure.report.parameters)


def _table(structure: Structure, rows: list[Row], when: str = "") -> Array:
    """(season, class) from a row for each season, pattern, settlement and sex. Platoons share their M."""
    found = {}
    for row in rows:
        morph = Morph.of(row)
        found[row.whole("seas", "1"), morph.pattern, morph.settlement, morph.sex] = row
    wanted = product(range(1, structure.seasons + 1), structure.morphs)
    keys = [(season, morph.pattern, morph.settlement, morph.sex) for season, morph in wanted]
    ours, theirs = (sorted({key[2] for key in each}) for each in (keys, found))
    if len(ours) == len(theirs):  # one table may number the settlements, and the other give their seasons
        keys = [(season, pattern, theirs[ours.index(settlement)], sex) for season, pattern, settlement, sex in keys]
    if not set(keys) <= set(found):
        raise structure.report.lacks(f"row of Natural_Mortality{when} in each season and morph")
    return at_ages([found[key] for key in keys], structure.ages).reshape(structure.seasons, -1)


def _yearly_change(structure: Structure, table: Array, years: Integers) -> Array:
    """(year, class) multipliers of `table`, from the yearly Z of a run without fishing."""
    report, ages = structure.report, structure.ages
    change = np.ones((len(years), len(structure.morphs), len(ages)))
    titles = [name for name in ("Z_AT_AGE_Annual_1", "Z_AT_AGE_Annual_2") if "No_fishery" in report.text(name)]
    rows = report.optional_table(titles[0], "sex", "yr") if titles else []
    by_kind = grouped(rows, lambda row: (row.whole("bio_pattern", "1"), row.whole("sex")))
    annual = (structure.season_lengths @ table).reshape(len(structure.morphs), -1) * structure.year_length
    # The plus group hides Z at the last two ages, and settling at several times hides it at the first.
    shown = slice(int(structure.settling[:, 0].max() - ages[0]) + (structure.seasons > 1), len(ages) - 2)
    for i, morph in enumerate(structure.morphs if len(ages[shown]) else []):
        z = {row.whole("yr"): row.at_age(ages)[shown] for row in by_kind.get((morph.pattern, morph.sex), [])}
        z = {year: each for year, each in z.items() if ((each > 0) & (each < 100)).all()}
        if not z:
            continue
        tabled = min(z.values(), key=lambda each: np.abs(each - annual[i, shown]).sum())
        ratios = np.array([z[min(z, key=lambda other: abs(other - year))] / tabled for year in years.tolist()])
        ratios[np.abs(ratios - 1) < 2e-5] = 1
        change[:, i] = np.pad(ratios, ((0, 0), (shown.start, 2)), "edge")
    return change.reshape(len(years), -1)


def movement(structure: Structure) -> Array | None:
    """(season, class, area, to_area) of the end year, by the age in that season.

    Stock Synthesis moves fish after it has aged them, so the last season's rates are those of the next age.
    """
    report, areas = structure.report, structure.areas
    rows = report.optional_table("MOVEMENT", "seas", "gp", "source_area", "dest_area") if areas > 1 else []
    if not rows:
        if areas > 1 and any(label.startswith("moveparm") for label in report.parameters):
            raise report.lacks("table of MOVEMENT")
        return None
    rates = np.zeros((structure.seasons, len(structure.morphs), len(structure.ages), areas, areas))
    for row, shares in zip(rows, at_ages(rows, structure.ages), strict=True):
        season, source, to = (row.whole(name) - 1 for name in ("seas", "source_area", "dest_area"))
        if not (0 <= season < structure.seasons and 0 <= source < areas and 0 <= to < areas):
            raise row.error("this movement is between areas, or in a season, that the model does not have.")
        if source != to:
            rates[season, [morph.pattern == row.whole("gp") for morph in structure.morphs], :, source, to] = shares
    if (leaving := rates.sum(axis=-1)).max() > 1 + 1e-4:
        raise report.error("MOVEMENT has more fish leaving an area than there are. The report is damaged.")
    rates += np.maximum(1 - leaving, 0)[..., None] * np.eye(areas)
    rates[-1, :, :-1] = rates[-1, :, 1:]
    return (rates / rates.sum(axis=-1, keepdims=True)).reshape(structure.seasons, -1, areas, areas)


def movement_changes(structure: Structure) -> bool:
    return structure.areas > 1 and _changes(structure, "moveparm")


def with_yearly_movement(history: History) -> History:
    """The end year's rates, scaled in each earlier season so that its survivors become the next season's numbers.

    That is iterative proportional fitting, which keeps the routes and departs least from those rates.
    """
    if history.movement is None or history.settlers is None:
        return history
    years, seasons, areas, _ = history.numbers.shape
    shape = years * seasons, areas, -1, len(history.ages)
    arrived = history.numbers.reshape(shape).copy()
    arrived[..., 0] -= (history.settlers[..., None] * history.sex_ratio).reshape(shape[:3])
    new_year = np.arange(years * seasons) % seasons == 0
    arrived[new_year, ..., :-1] = arrived[new_year, ..., 1:]
    leaving = history.alive(1.0).reshape(shape).copy()
    # The last two ages move as one, once they have joined.
    leaving[np.roll(new_year, -1), ..., -2:] = leaving[np.roll(new_year, -1), ..., -2:].sum(axis=-1, keepdims=True)
    before, after = (np.moveaxis(each.reshape(len(each), areas, -1), 1, 2) for each in (leaving[:-1], arrived[1:]))
    rates = history.movement.reshape(years * seasons, -1, areas, areas).copy()
    fitted = rates[: len(before)]
    for _ in range(300):
        reached = np.einsum("tca,tcab->tcb", before, fitted)
        gain = np.divide(after, reached, out=np.ones_like(after), where=(reached > 1e-20) & (after > 0))
        fitted *= np.clip(gain, 0.1, 10)[:, :, None]
        fitted /= fitted.sum(axis=-1, keepdims=True)
        fitted[fitted < 1e-30] = 0
        if np.abs(gain - 1).max() < 1e-4:
            break
    return replace(history, movement=(rates / rates.sum(axis=-1, keepdims=True)).reshape(history.movement.shape))

"""Natural mortality. Newer reports give it for each year. Older ones give one table, and reveal how it changed."""

from itertools import product

import numpy as np

from mse.support.arrays import Array, Integers
from mse.support.errors import InputError
from operating_models.importers.ss3.report import Row, at_ages
from operating_models.importers.ss3.structure import Morph, Structure, grouped

# The parameters that M may follow. With the Lorenzen option it follows growth.
_ACTING = "natm|l_at_a|vonbert|richards|age_k|cohortgrow"
CLOSE = 1e-3  # per season, between M as printed and as worked out from numbers printed to six digits


def natural_mortality(structure: Structure, years: Integers) -> Array:
    """(year, season, class) per real year."""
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
    if structure.report.changes(_ACTING) and (implied := _from_numbers(structure, table)) is not None:
        # A forecast's M is shown by the run without fishing, if at all.
        change = _yearly_change(structure, table, np.append(years, structure.years[-1]))
        later = np.where((years > structure.years[-1])[:, None], change[:-1] / change[-1], 1.0)
        return implied[np.minimum(years, structure.years[-1]) - structure.years[0]] * later[:, None]
    # Z pools the settlements, so it moves with their shares even if M does not.
    if len({morph.settlement for morph in structure.morphs}) > 1 and not structure.report.changes(_ACTING):
        return np.tile(table, (len(years), 1, 1))
    return table * _yearly_change(structure, table, years)[:, None]


def _from_numbers(structure: Structure, table: Array) -> Array | None:
    """M of the past years, from the survival to mid-season and the dead catch at age. It does not rest on F.

    None if the report lacks those, or if no year comes out as `table`.
    """
    years, lengths = structure.years, structure.year_length * structure.season_lengths[:, None]
    try:
        numbers, middle = structure.numbers(years), structure.numbers(years, "M")
        dead = np.einsum(
            "ysfc,fa->ysac", structure.dead_at_age, np.eye(structure.areas)[[each.area for each in structure.fisheries]]
        )
    except InputError:
        return None
    fullest = numbers.argmax(axis=2, keepdims=True)
    numbers, middle, dead = (np.take_along_axis(each, fullest, axis=2)[:, :, 0] for each in (numbers, middle, dead))
    with np.errstate(all="ignore"):
        survival, taken = (middle / numbers) ** 2, dead / numbers
        if structure.pulse and structure.report.version < "3.30":  # its mid-season numbers have lost half the catch
            implied = -2 * np.log(middle / numbers + taken / 2) / lengths
        elif structure.pulse:
            implied = -2 * np.log((taken + np.sqrt(taken**2 + 4 * survival)) / 2) / lengths
        else:
            implied = -np.log(survival) * (1 - taken / (1 - survival)) / lengths
    known = (implied > 0) & (implied < 100) & ~structure.added_late
    same = ~known | (np.abs(implied - table) * lengths < CLOSE)
    if not (same.all(axis=(1, 2)) & known.any(axis=(1, 2))).any():
        return None
    return np.where(~known | (np.abs(implied - table) * lengths < CLOSE / 30), table, implied)


def _table(structure: Structure, rows: list[Row], when: str = "") -> Array:
    """(season, class) from a row for each season, pattern, settlement and sex. Platoons share their M."""
    found = {}
    for row in rows:
        morph = Morph.of(row)
        if "BENCH" in row.cells:  # some builds of 2022 give this row two eras
            row = row._replace(cells=[cell for cell in row.cells if cell != "TIME"])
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

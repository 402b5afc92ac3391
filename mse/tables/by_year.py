"""Finding effort, mean length, landings and discards among the yearly series of a table."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from mse.tables import vocabulary as known
from mse.tables.by_size import stated_unit
from mse.tables.headings import other_unit
from mse.tables.series import FLEET, VALUE, Entry, Layout, Series, Spellings, listed
from mse.tables.sources import key
from mse.vocabulary.samples import SampleTable, described

_WHOLE_YEAR = known.TOTAL | known.ALL
_LENGTH_WORDS = {"mean", "average", "avg", "length", "len", "meanlength", "lmean", "lbar", "ml", "l", "cm", "mm"}


def _others(series: Series, kind: str) -> tuple[str, ...] | None:
    """If its heading is of this kind, the rest of its words, such as a fleet's name."""
    words = [word for word in known.words(series.name) if word not in known.FILLERS]
    if kind == "mean_length":
        said = "".join(word for word in words if word in _LENGTH_WORDS - {"cm", "mm"})
        is_mean = said in ("meanlength", "lengthmean", "averagelength", "avglength", "meanlen", "lmean", "lbar", "ml")
        return tuple(word for word in words if word not in _LENGTH_WORDS) if is_mean else None
    if kind == "effort":
        own = known.NEVER[known.EFFORT] | known.PERHAPS[known.EFFORT]
        is_effort = series.heading.kind == known.EFFORT
        return tuple(word for word in series.heading.rest if word not in own) if is_effort else None
    return series.heading.rest if series.heading.kind == kind and not other_unit(series.name) else None


def is_of_kind(series: Series, kind: str) -> bool:
    return _others(series, kind) is not None


def find(
    layout: Layout, kind: str, fleets: Sequence[str], quotas: Collection[str], alone: bool
) -> dict[str | None, Series]:
    """By fleet or quota, or None for all. `alone` says that the table holds nothing else."""
    table, names = layout.table, [*fleets, *quotas]
    by_words = {key(name): name for name in names} | {"": None}
    label = layout.labels(FLEET)
    columns = [each for each in layout.columns if each.column != label]
    found: dict[str | None, list[Series]] = defaultdict(list)
    for each in columns if label is not None else dict.fromkeys([*columns, *layout.series]):
        if each.column == layout.season:
            continue
        if (others := _others(each, kind)) is not None:
            if (words := key("".join(others))) in by_words:
                found[by_words[words]].append(each)
        elif alone and (key(each.name) in VALUE or len(columns) == 1) and key(each.name) not in by_words:
            found[None].append(each)
        elif alone and label is None and key(each.name) in by_words:
            found[by_words[key(each.name)]].append(each)
    if several := [own for own in found.values() if len(own) > 1]:
        raise table.error(table.head, f"any of {listed(several[0])} could be the {described(kind, None)}. Keep one")
    if alone and not found:
        raise table.error(table.head, f"there is no column {kind!r}, nor one for any of {', '.join(names)}")
    if label is None or None not in found:
        return {name: own[0] for name, own in found.items()}
    values, spell = found[None][0], Spellings(table, "fleet", names)
    rows = defaultdict(list)
    for row in values.rows:
        if alone or key(table.label(row, label)) in by_words:
            rows[spell(row, table.label(row, label))].append(row)
    return {name: replace(values, rows=own) for name, own in rows.items()}


def tables(layout: Layout, kind: str, found: Mapping[str | None, Series]) -> list[SampleTable]:
    """Seasons are summed, but for mean lengths, which must be of whole years."""
    layout.expect_numbers(found.values())
    made = []
    for name, series in found.items():
        by_year: dict[int, dict[str, Entry]] = defaultdict(dict)
        for (year, season), entry in layout.entries(series, seasonal=kind != "mean_length").items():
            if entry.value < 0 or (entry.value == 0 and kind == "mean_length"):
                cause = f"the {described(kind, name)} in {year} is {entry.value:g}. Leave it empty if it is not known"
                raise layout.table.error(entry.row, cause)
            by_year[year][season] = entry
        seasons = sorted({season for own in by_year.values() for season in own} - _WHOLE_YEAR)
        years = sorted(by_year)
        values = [_whole_year(layout, by_year[year], seasons, described(kind, name)) for year in years]
        made.append(SampleTable(kind, name, np.array(years), np.array(values)))
    return [table for table in made if table.last_year is not None]


def _whole_year(layout: Layout, entries: Mapping[str, Entry], seasons: Sequence[str], what: str) -> float:
    """The sum of all the `seasons`, or else the year's own total."""
    lacking = [season for season in seasons if season not in entries]
    if seasons and not lacking:
        return math.fsum(entries[season].value for season in seasons)
    if totals := [entry for season, entry in entries.items() if season in _WHOLE_YEAR]:
        return totals[0].value
    first = next(iter(entries.values()))
    cause = f"the {what} in {first.year} lacks season {lacking[0]!r}. Enter it: 0 if none, or empty if it is not known"
    raise layout.table.error(first.row, cause)


def length_unit(layout: Layout, found: Mapping[str | None, Series], given: str | None) -> str | None:
    table = layout.table
    said = [f"{each.name} {table.units.get(each.column, '')}" for each in found.values()]
    return stated_unit(table, [*said, *table.remarks], given)

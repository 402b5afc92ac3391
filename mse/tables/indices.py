"""Which series of a table are indices of abundance, and which are their errors."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mse.tables import vocabulary as known
from mse.tables.headings import Heading
from mse.tables.roles import Roles, named, require_distinct, without_unused
from mse.tables.series import FLEET, VALUE, VARIABLE, Entry, Layout, Series, listed, twin_of
from mse.tables.sources import key
from mse.tables.table import log
from mse.tables.totals import find_totals

SERIES = ("index", "series", "indexname", "survey", "name", "indice", *FLEET)
INDEX = ("value", "cpue", "index", "indexvalue", "abundance")  # an index under one of these is called just that
LOG_SD = ("logse", "logsd", "selog", "sdlog", "lnse", "sigma")


def index_candidates(layout: Layout, shared: bool) -> list[Series]:
    """The columns of a wide table, or the labels of a long one, that have no role yet."""
    table = layout.table
    label = layout.labels((*SERIES, *VARIABLE))
    label = layout.only_labels() if label is None else label
    columns = layout.free(each for each in layout.columns if each.column != label)
    general = any(table.keys[each.column] in VALUE for each in columns)
    if label is None or not (table.keys[label] in SERIES or general or layout.repeats_years):
        return columns
    usual = [each for name in (*INDEX, *VALUE) for each in columns if table.keys[each.column] == name]
    possible = [each for each in columns if each.heading.kind == "index"]
    possible = usual[:1] or possible or [each for each in columns if each.heading.kind in ("", "estimate")]
    if not possible and shared:
        return []
    if len(possible) != 1:
        raise table.error(table.head, "it is unclear which column holds the values of the indices. Call it 'value'")
    values = possible[0]
    if shared and table.keys[values.column] in VALUE:  # catches and indices under one heading
        labels = dict.fromkeys(each for each in (layout.labels(VARIABLE), layout.labels(FLEET)) if each is not None)
        return layout.free(layout.split(values, *(labels or [label])))
    given = [row for row in values.rows if row.cells[label] != "" or not table.is_missing(row, values.column)]
    labelled = layout.split(replace(values, rows=given), label)
    if table.keys[label] not in SERIES or (shared and not values.heading.kind):
        return labelled
    return [replace(each, heading=_of_an_index(each)) for each in labelled]


def _of_an_index(series: Series) -> Heading:
    """A label beside a column of index values is an index, unless it cannot be one."""
    sure = series.heading.sure or (series.heading.aside and len(series.name) > 2)  # SE may be a region
    amount = series.heading.kind in ("catch", "landings", "discards") and not series.heading.rest
    return series.heading if sure or amount else Heading("index")


def choose_indices(layout: Layout, roles: Roles, shared: bool) -> dict[str, Series]:
    """The indices by name. `shared` says that the table was also the source of the catches."""
    table = layout.table
    series = [each for each in index_candidates(layout, shared) if not layout.is_empty(each)]
    stated = named(series, roles.series, ["index"])
    others = without_unused(layout, [each for each in series if each not in stated.values()], roles.unused)
    _query_twins(layout, series, others)
    if roles.series is None:
        chosen = _without_repeats(layout, _likely(layout, others, shared))
        stated = {
            key(each.name) if key(each.name) in INDEX and not each.labelled else each.name: each for each in chosen
        }
    else:
        for each in others:
            if each.heading.kind in ("", "index"):
                log.warning("%s, %s: index %r is not used by this study.", table.name, each.rows[0].place, each.name)
                layout.settle(each)
            elif each.heading.aside or each.heading.kind == "estimate":
                layout.settle(each, "not among the stated indices")
    require_distinct(layout, stated.values())
    for each in stated.values():
        layout.settle(each)
    return stated


def _query_twins(layout: Layout, series: Sequence[Series], unstated: Sequence[Series]) -> None:
    counts = Counter({each.name: len(each.rows) for each in series})
    for each in unstated:
        if each.labelled and (twin := twin_of(each.name, counts)):
            place = f"{layout.table.name}, {each.rows[0].place}"
            log.warning("%s: index %r occurs only here. Did you mean %r?", place, each.name, twin)


def _likely(layout: Layout, series: Sequence[Series], shared: bool) -> list[Series]:
    """Those that the headings allow, with a warning for any that they do not show to be an index."""
    pool = [each for each in series if each.heading.kind in ("", "index", "estimate")]
    raw = [each for each in pool if not each.labelled and known.UNSTANDARDISED.intersection(known.words(each.name))]
    if any(each.heading.kind == "index" and each not in raw for each in pool):
        for each in raw:
            layout.settle(each, "not standardised", loud=True)
        pool = [each for each in pool if each not in raw and not (shared and each.heading.kind == "estimate")]
    elif shared:  # an assessment's summary: spawning biomass can serve, but recruits cannot
        recruits = [each for each in pool if each.heading.kind == "estimate" and key(each.name).startswith("r")]
        pool = [each for each in pool if each not in recruits]
    plain = any(each.heading.kind == "index" and not each.heading.rest for each in pool)
    unclear = [each for each in pool if each.heading.kind != "index" and (shared or plain)]
    if guessed := [each for each in pool if each in unclear or each.heading.doubt]:
        log.warning(
            "%s: %s taken for an index of abundance, by guess. State the indices with series=, or leave one out with "
            "unused=.",
            layout.table.name,
            listed(guessed),
        )
    return pool


def _without_repeats(layout: Layout, series: list[Series]) -> list[Series]:
    """An index that repeats what others say would count twice in a fit."""
    values = layout.matrix(series)
    totals = find_totals(values) if values.shape[1] > 2 else {}
    for i, parts in totals.items():
        layout.settle(series[i], f"the sum of {listed(series[j] for j in parts)}", loud=True)
    for i, j in itertools.combinations(range(len(series)), 2):
        varies = len(set(values[i][values[i] > 0])) > 2
        if varies and np.array_equal(values[i], values[j], equal_nan=True):
            twins = listed([series[i], series[j]])
            log.warning("%s: the indices %s are the same, so a fit counts them twice.", layout.table.name, twins)
    return [each for i, each in enumerate(series) if i not in totals]


def choose_errors(layout: Layout, names: Sequence[str]) -> dict[str, dict[int, Entry]]:
    """By index and year, the sd of ln(index): from columns of errors, or from a wide table of nothing else."""
    table = layout.table
    columns = [each for each in layout.columns if each.heading.kind == known.ERROR]
    usable = sorted((each for each in columns if _scale(each)), key=lambda each: _scale(each) == "cv")
    label = layout.labels(SERIES)
    if not usable and (columns or label is not None):
        found = f" {listed(columns)} may be on either scale: rename it." if columns else ""
        raise table.error(table.head, f"there is no column 'cv' or 'log_se'.{found}".rstrip("."))
    if label is not None:
        chosen = named(layout.split(usable[0], label), names)
    elif not usable:
        chosen = named(layout.columns, names)
    else:
        chosen = {name: each for name in names if (each := _errors_of(layout, name, usable, len(names)))}
    layout.expect_numbers(chosen.values())
    errors: dict[str, dict[int, Entry]] = {}
    for name, each in chosen.items():
        header = table.headers[each.column]
        entries = list(layout.entries(each).values())
        if "%" in header or any(entry.value > 5 for entry in entries):
            raise table.error(table.head, f"{header!r} is in per cent, or is not a relative error. Give 20% as 0.2")
        if "cv" in known.words(header):
            entries = [replace(e, value=math.copysign(math.sqrt(math.log1p(e.value**2)), e.value)) for e in entries]
        errors[name] = {entry.year: entry for entry in entries}
    return errors


def _scale(series: Series) -> str:
    if "cv" in known.words(series.name):
        return "cv"
    return "log" if any(name in key(series.name) for name in LOG_SD) else ""


def _errors_of(layout: Layout, name: str, errors: Sequence[Series], index_count: int) -> Series | None:
    """The column that names the index, or else a nameless one that follows it or stands without any index."""

    def subject(label: str) -> set[str]:
        return set(known.words(label)) - known.NEVER[known.ERROR] - known.PERHAPS[known.ERROR] - {"log", "ln", "%"}

    for ignored in (set[str](), known.INDEX):
        for each in errors:
            if subject(each.name) and subject(each.name) - ignored == subject(name) - ignored:
                return each
    own = named(layout.columns, [name], ["index"]).get(name)
    for each in (each for each in errors if not subject(each.name)):
        before = [other for other in layout.columns if other.column < each.column and not other.heading.aside]
        if before[-1:] == [own] or (not before and index_count == 1):
            return each
    return None

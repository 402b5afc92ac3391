"""Which series of a table are the catches of fleets."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mse.tables import vocabulary as known
from mse.tables.headings import AMOUNTS, Heading, other_unit
from mse.tables.roles import Roles, named, require_distinct, without_unused
from mse.tables.series import FLEET, VALUE, VARIABLE, Layout, Series, Spellings, listed, twin_of
from mse.tables.sources import key
from mse.tables.table import log, text
from mse.tables.totals import adds_up, caps, find_totals, parts_of, resembles
from mse.vocabulary.data import spans

# The one fleet under any of these headings is called "catch".
CATCH = ("catcht", "catch", "catches", "catchtonnes", "catchtons", "catchmt", "tonnes", "landings")
UNIT = ("unit", "units", "unitname", "measure", "catchunit", "catchunits", "catcheslandingsunits", "unidad", "unite")


def choose_fleets(layout: Layout, roles: Roles, shared: bool) -> dict[str, Series]:
    """The fleets by name. `shared` says that the table is also the source of the indices."""
    series, shared = _candidates(layout, roles, shared)
    stated = named(series, roles.fleets, AMOUNTS)
    indices = list(named(series, roles.series).values()) if shared else []
    if both := [each for each in indices if each in stated.values()]:
        raise layout.table.error(layout.table.head, f"{both[0].name!r} cannot be both a fleet and an index")
    indexed = bool(indices) or any(each.heading.kind == "index" for each in series)
    others = [each for each in series if each not in (*indices, *stated.values())]
    wanted = without_unused(layout, others, roles.unused)
    unused = [each for each in others if each not in wanted]
    pool = [each for each in series if each in stated.values() or (each in wanted and _may_be_catch(layout, each))]

    complete = bool(stated) and len(stated) == len(roles.fleets or ())
    whole = None if complete else _whole_catch(layout, pool)
    if whole:
        fleets = _one_fleet(layout, whole, pool, roles)
    else:
        if shared:
            pool = _beside_indices(layout, pool, list(stated.values()), indexed)
        for each in wanted if not shared and not stated else ():
            if each.heading.aside and not each.heading.sure:  # "Hooks" may be a gear, and "SE" a country
                layout.settle(each, each.heading.kind, loud=True)
        pool = _without_totals(layout, pool, list(stated.values()), unused)
        fleets = _as_stated(layout, pool, stated, roles)
    if not fleets:
        raise layout.table.error(layout.table.head, "there is no column of catches. Head it 'catch', or give fleets=")
    fleets = {name: _with_stand_in(layout, each, wanted) for name, each in fleets.items()}
    require_distinct(layout, fleets.values())
    for each in fleets.values():
        _require_tonnes(layout, each)
        _say_how_added(layout, each, stated=roles.fleets is not None)
        layout.settle(each)
    return fleets


def _may_be_catch(layout: Layout, series: Series) -> bool:
    return series.heading.kind in ("", *AMOUNTS) and not layout.is_empty(series)


def _candidates(layout: Layout, roles: Roles, shared: bool) -> tuple[list[Series], bool]:
    """The columns of a wide table or the labels of a long one, and whether indices may be among them."""
    table = layout.table
    fleet, variable = layout.labels(FLEET), layout.labels(VARIABLE)
    label = next((each for each in (fleet, variable) if each is not None), layout.only_labels())
    columns = layout.free(each for each in layout.columns if each.column != label)
    general = next((each for name in VALUE for each in columns if table.keys[each.column] == name), None)
    if label is None or (fleet is None and general is None and not layout.repeats_years):
        return columns, shared
    not_used = set(map(key, roles.unused)) - {table.keys[each.column] for each in columns if each is general}
    pool = [each for each in columns if _may_be_catch(layout, each) and key(each.name) not in not_used]
    values = _whole_catch(layout, pool) or general
    if values is None:
        pool = [each for each in pool if each.heading.kind] or pool
        if len(pool) != 1:
            raise table.error(table.head, "it is unclear which column holds the catches. Call it 'catch_t'")
        values = pool[0]
    without_unused(layout, [each for each in columns if each.column != values.column], roles.unused)
    if values is general and variable is not None:
        return layout.split(values, *(each for each in (variable, fleet) if each is not None)), shared
    if shared and not values.heading.kind and not any(each.heading.kind == "index" for each in columns):
        return layout.split(values, label), shared
    labelled = layout.split(_with_stand_in(layout, values, pool), label)
    return [replace(each, heading=_of_a_fleet(each)) for each in labelled], False


def _of_a_fleet(series: Series) -> Heading:
    """A label beside a column of catches is a fleet, even "survey" or "hooks", unless it cannot be one."""
    said = set(known.words(series.name))
    if said & (known.INDEX - known.SURVEY) or series.heading.sure:
        return series.heading
    return Heading(rest=series.heading.rest, total=series.heading.total)


def _unqualified(layout: Layout, pool: Sequence[Series], kind: str) -> Series | None:
    """The series of this kind that names no fleet. "Catch" comes before "Official catch", and tonnes before kg."""
    found = [each for each in pool if each.heading.kind == kind and set(each.heading.rest) <= known.VERSION]

    def rank(each: Series) -> tuple[bool, bool, int]:
        name = key(each.name)
        return other_unit(each.name), bool(each.heading.rest), CATCH.index(name) if name in CATCH else len(CATCH)

    best = [each for each in found if rank(each) == min(map(rank, found))]
    if len(best) > 1:
        require_distinct(layout, best)
        raise layout.table.error(layout.table.head, f"any of {listed(best)} could be the {kind}. Name one in fleets=")
    return best[0] if best else None


def _landed_and_discarded(layout: Layout, pool: Sequence[Series]) -> Series | None:
    landings, discards = (_unqualified(layout, pool, kind) for kind in ("landings", "discards"))
    if landings and discards:
        return None if landings.labelled else replace(landings, plus=discards.column)
    return landings


def _whole_catch(layout: Layout, pool: Sequence[Series]) -> Series | None:
    """The series that is all the catch, if the headings show one. A total beside its fleets is not it."""
    parts = [each for each in pool if not each.heading.kind or set(each.heading.rest) - known.VERSION]
    plain = [each for each in pool if not (each.heading.total and parts)]
    if catch := _unqualified(layout, plain, "catch"):
        return catch
    landings = _landed_and_discarded(layout, plain)
    further = [each for each in parts if each.heading.kind]
    if landings and further:
        values = layout.matrix([replace(landings, plus=None), *further], seasonal=True)
        return landings if adds_up(values[0], values[1:]) else None
    return landings


def _one_fleet(layout: Layout, whole: Series, pool: Sequence[Series], roles: Roles) -> dict[str, Series]:
    others = [each for each in pool if each.column not in (whole.column, whole.plus) or each.name != whole.name]
    others = [each for each in others if each.column != whole.plus]
    values = layout.matrix([whole, *others], seasonal=True)
    for i in parts_of(values[0], values, range(1, len(values))):
        layout.settle(others[i - 1], f"a part of {whole.name!r}")
    for each, own in zip(others, values[1:], strict=True):
        if each.heading.total and adds_up(own, values[:1]):
            layout.settle(each, "a total")
    name = "catch" if key(whole.name) in CATCH or whole.plus is not None else whole.name
    if roles.fleets and len(roles.fleets) == 1:
        name = roles.fleets[0]
    elif roles.fleets and roles.strict:
        Spellings(layout.table, "fleet", roles.fleets)(whole.rows[0], name)
    return {name: whole}


def _with_stand_in(layout: Layout, series: Series, pool: Sequence[Series]) -> Series:
    """Where a column of catches is empty, as it often is before discards were sampled, landings stand in."""
    if series.labelled or series.heading.kind != "catch" or series.heading.rest:
        return series
    if not any(layout.table.is_missing(row, series.column) for row in series.rows):
        return series
    return replace(series, otherwise=_landed_and_discarded(layout, [each for each in pool if not each.labelled]))


def _beside_indices(layout: Layout, pool: list[Series], stated: list[Series], indexed: bool) -> list[Series]:
    """In a table that also holds indices, a heading that says nothing is a fleet only if something shows it."""
    table = layout.table
    unclear = [each for each in pool if not each.heading.kind and not each.heading.total and each not in stated]
    clear = [each for each in pool if each not in unclear]
    values = layout.matrix(pool, seasonal=True)
    for total, parts in find_totals(values).items():
        if any(pool[i] in clear for i in (total, *parts)):
            unclear = [each for each in unclear if pool.index(each) not in (total, *parts)]
    if any(each.heading.kind != "discards" or each in stated for each in clear) or not unclear:
        return [each for each in pool if each not in unclear]
    if not indexed and not table.is_called(known.CATCH | known.LANDINGS):
        raise table.error(
            table.head,
            f"it is unclear which of {listed(unclear)} are catches and which are indices. Say so with fleets= and "
            "series=, or put 'catch' or 'index' in each heading",
        )
    if indexed:
        log.warning("%s: %s taken for catches, by guess. State them with fleets=.", table.name, listed(unclear))
    return pool


def _without_totals(layout: Layout, pool: list[Series], stated: list[Series], unused: list[Series]) -> list[Series]:
    table = layout.table
    derived = [each for each in pool if key(each.name) in (*known.AVERAGE, *VALUE) and each not in stated]
    pool = [each for each in pool if each not in derived] or pool
    unused = [each for each in unused if _may_be_catch(layout, each) and not each.heading.total]
    every = [*pool, *unused]
    values = layout.matrix(every, seasonal=True)
    sums = {i: parts for i, parts in find_totals(values).items() if every[i] in pool and every[i] not in stated}
    called = [i for i, each in enumerate(pool) if each.heading.total and each not in stated and len(pool) > 1]
    # "Total trawl" and "Total nets" are fleets. "Total" is not, even if its sum is wrong.
    called = [i for i in called if not pool[i].heading.rest or (len(called) == 1 and not pool[i].heading.kind)]
    kept = [i for i in range(len(pool)) if i not in sums and i not in called]
    if not kept and called:
        raise table.error(table.head, f"any of {listed(pool)} could be the catch. Name one in fleets=")
    if grand := [i for i in called if not pool[i].heading.rest or i not in sums]:
        largest = max(grand, key=lambda i: np.nansum(values[i]))
        if not unused or largest not in sums:
            _require_sum(layout, pool[largest], [pool[i] for i in kept])
    for i in dict.fromkeys([*called, *sums]):
        reason = "a total" if i in called else f"the sum of {listed(every[j] for j in sums[i])}"
        layout.settle(pool[i], reason, loud=i not in called and not stated)
    for i in kept if not stated else ():
        rest = np.nansum(values[[j for j in kept if j != i]], axis=0)
        if resembles(values[i], rest) or caps(values[i], rest):
            log.warning(
                "%s: %r is near or above the sum of the other fleets, yet is added to them. If it is a total, a quota "
                "or a second version, name it in unused=; if not, state fleets=.",
                table.name,
                pool[i].name,
            )
            break
    return [pool[i] for i in kept]


def _require_sum(layout: Layout, total: Series, parts: Sequence[Series]) -> None:
    layout.expect_numbers([total, *parts])
    entries = [layout.entries(each, seasonal=True) for each in parts]
    for time, whole in layout.entries(total, seasonal=True).items():
        added = sum(each[time].value if time in each else np.nan for each in entries)
        if abs(whole.value - added) > 0.001 * abs(whole.value) + 0.5 * len(parts):
            raise layout.table.error(
                whole.row,
                f"{total.name!r} is {whole.value:g}, but the fleets add up to {added:g}. They are {listed(parts)}",
            )


def _as_stated(layout: Layout, pool: list[Series], stated: dict[str, Series], roles: Roles) -> dict[str, Series]:
    table = layout.table
    if stated or (roles.fleets and roles.strict):
        for each in pool:
            if each in stated.values():
                continue
            if each.heading.kind in AMOUNTS and set(each.heading.rest) <= known.VERSION:
                layout.settle(each, "not among the stated fleets", loud=each.heading.kind == "discards")
            elif any(one.heading.kind == "catch" and not one.heading.rest for one in stated.values()):
                layout.settle(each, "not among the stated fleets", loud=True)
            elif roles.strict:
                Spellings(table, "fleet", roles.fleets or ())(each.rows[0], each.name)
            else:
                log.warning("%s: fleet %r is not in the study, so its catch is left out.", table.name, each.name)
                layout.settle(each)
        return stated
    counts = Counter({each.name: len(each.rows) for each in pool if each.labelled})
    for each in pool:
        if each.labelled and (twin := twin_of(each.name, counts)):
            raise table.error(each.rows[0], f"fleet {each.name!r} occurs only here. Did you mean {twin!r}?")
        if each.heading.doubt or _stands_out(each, pool):
            could = each.heading.doubt or "something else"
            log.warning(
                "%s: %r is taken for a fleet, but could be %s. State it with fleets= or unused=.",
                table.name,
                each.name,
                could,
            )
    return {each.name: each for each in pool}


def _stands_out(series: Series, pool: Sequence[Series]) -> bool:
    """Whether a column's heading says nothing, where others are headed as catches or most are gears."""
    if series.labelled or series.heading.kind or (known.GEARS | known.OTHER_FLEETS).intersection(series.heading.rest):
        return False
    gears = sum(bool(known.GEARS.intersection(each.heading.rest)) for each in pool)
    return 2 * gears > len(pool) or any(key(each.name).startswith(("catch", "landings")) for each in pool)


def _require_tonnes(layout: Layout, series: Series) -> None:
    table = layout.table
    columns = [i for i in (series.column, series.plus) if i is not None]
    said = [(table.head, f"{table.headers[i]} {table.units.get(i, '')}".strip()) for i in columns]
    said += [(series.rows[0], series.name)]
    if (unit := table.column(UNIT)) is not None and (series.labelled or len(layout.columns) == 1):
        said += [(row, re.sub("^Q_no.*", "number", text(row.cells[unit]))) for row in series.rows]
    for row, words in said:
        if other_unit(words):
            raise table.error(row, f"{words!r} is not in tonnes. Convert the catches, and say so in the table")
    remarks = [*table.remarks, *(text(row.cells[unit]) for row in series.rows if unit is not None)]
    for remark in dict.fromkeys(filter(other_unit, remarks)):
        if not known.TONNES.intersection(known.words(table.headers[series.column])):
            log.warning(
                "%s says %r. The catches are read as they stand: unless they are tonnes, no biomass or TAC that "
                "follows is in tonnes either. Convert them, and put (t) in their heading.",
                table.name,
                remark,
            )


def _say_how_added(layout: Layout, series: Series, stated: bool) -> None:
    table = layout.table

    def years(empty: int, given: int) -> str:
        rows = [row for row in series.rows if table.is_missing(row, empty) and not table.is_missing(row, given)]
        return spans(table.whole(row, table.anchor) for row in rows)

    if series.plus is not None:
        landings, discards = table.headers[series.column], table.headers[series.plus]
        say = log.info if stated else log.warning
        say(
            "%s: the catch is %r plus %r. For landings alone, give unused=[%r].",
            table.name,
            landings,
            discards,
            discards,
        )
        if empty := years(series.plus, series.column):
            log.warning("%s: %r is empty in %s, and counts as nothing there.", table.name, discards, empty)
    if series.otherwise and (empty := years(series.column, series.otherwise.column)):
        log.warning(
            "%s: %r is empty in %s, where %r and any discards stand in for it.",
            table.name,
            table.headers[series.column],
            empty,
            series.otherwise.name,
        )
        layout.settle(series.otherwise)

"""Reading the lengths, ages, surveys at age, biology, effort and mean lengths that rules may use."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mse.support.arrays import Array
from mse.support.errors import InputError
from mse.tables import by_year
from mse.tables.by_size import LONGEST, PER_CM, BySize
from mse.tables.finding import SAMPLE_NAMES, Source, key
from mse.tables.series import FLEET, Layout, Spellings
from mse.tables.sources import read_if_there
from mse.tables.stocks import keep_stock
from mse.tables.table import Row, Table, log
from mse.vocabulary.data import spans
from mse.vocabulary.samples import KINDS, SampleTable, described
from mse.vocabulary.sources import MOST_BINS

SURVEY = ("survey", "surveyname", "name", "series", "indexname", *FLEET)


@dataclass(frozen=True, eq=False)
class SampleReader:
    """Finds each kind in a table of its own in `source`, or failing that among the columns of the `layouts`.

    fleets, quotas, surveys: the names that labels must have, or for surveys may.
    length_unit: "cm" or "mm", for tables that do not say.
    longest: the most that a length may be if no unit is stated.
    """

    source: Source
    layouts: Sequence[Layout]
    fleets: Sequence[str]
    quotas: Collection[str] = ()
    surveys: Sequence[str] = ()
    stock: str | None = None
    length_unit: str | None = None
    longest: float = LONGEST

    def all(self) -> tuple[SampleTable, ...]:
        return tuple(table for kind in KINDS for table in self.read(kind))

    def read(self, kind: str) -> list[SampleTable]:
        readers: dict[str, Callable[[], list[SampleTable]]] = {
            "lengths": self._lengths,
            "ages": lambda: self._by_age("ages", "ages"),
            "survey": lambda: self._by_age("survey", "survey"),
            "biology": self._biology,
        }
        return readers[kind]() if kind in readers else self._by_year(kind)

    def _table(self, name: str) -> Table | None:
        sheet = read_if_there(self.source, SAMPLE_NAMES[name])
        return keep_stock(Table(sheet), self.stock) if sheet else None

    def _fleet_namer(self, table: Table, column: int | None) -> Callable[[Row], str | None]:
        spell = Spellings(table, "fleet", [*self.fleets, *self.quotas])
        return lambda row: None if column is None else spell(row, table.label(row, column))

    def _survey_namer(self, table: Table, column: int | None) -> Callable[[Row], str]:
        if column is None and len(self.surveys) > 1:
            raise table.error(table.head, f"there is no column 'survey', to tell {' from '.join(self.surveys)}")
        spelling = {key(name): name for name in self.surveys}

        def name_of(row: Row) -> str:
            label = (*self.surveys, "survey")[0] if column is None else table.label(row, column)
            return spelling.setdefault(key(label), label)

        return name_of

    def _lengths(self) -> list[SampleTable]:
        if not (table := self._table("lengths")):
            return []
        cells = BySize(table, "length", fleet := table.column(FLEET))
        samples = {at: each.values for at, each in cells.samples(self._fleet_namer(table, fleet), gaps=True).items()}
        written = np.array(sorted({size for values in samples.values() for size in values}))
        if len(written) < 2:
            raise table.error(table.head, "there must be at least two lengths")
        sizes = _without_skips(written)
        bins = sizes - np.diff(sizes).min() / 2 * cells.has_middles
        bins = np.round(bins / self._per_cm(table, cells.length_unit(self.length_unit), written), 9)
        tables = []
        if partly := [year for (_, year), own in samples.items() if len(set(np.isnan(list(own.values())))) > 1]:
            log.info("%s: empty cells in %s count as no fish.", table.name, spans(partly))
        for each in _tables("lengths", samples, sizes, absent=0.0):
            counts = np.nan_to_num(each.values)
            tables.append(replace(each, bins=bins, values=np.where(counts.any(axis=1, keepdims=True), counts, np.nan)))
        return _told(table, tables, f", in bins from {bins[0]:g} to {bins[-1]:g} cm")

    def _per_cm(self, table: Table, unit: str | None, lengths: Array) -> float:
        if unit is None:
            span = f"lengths, of {np.nanmin(lengths):g} to {np.nanmax(lengths):g},"
            remedy = "Put (mm) or (cm) in their heading, or give --length-unit, which in Python is length_unit=."
            if np.nanmax(lengths) > self.longest:
                raise InputError(f"{table.name}: its {span} state no unit, and are too long for cm. {remedy}")
            log.warning("%s: its %s state no unit, and are taken for cm. %s", table.name, span, remedy)
        return PER_CM[unit or "cm"]

    def _by_age(self, kind: str, name: str) -> list[SampleTable]:
        if not (table := self._table(name)):
            return []
        name_of: Callable[[Row], str | None]
        if kind == "survey":
            label = table.column(SURVEY)
            if label is None and (index := table.column(["index"])) is not None and table.holds_words(index):
                label = index
            name_of = self._survey_namer(table, label)
        elif kind == "ages":
            name_of = self._fleet_namer(table, label := table.column(FLEET))
        else:
            label, name_of = None, lambda _: name
        found = BySize(table, "age", label, additive=kind == "ages").samples(name_of, gaps=True)
        samples = {at: each.values for at, each in found.items()}
        written = {age for values in samples.values() for age in values}
        if any(age % 1 or age > 200 for age in written):
            raise table.error(table.head, f"ages must be whole years; these go up to {max(written):g}")
        ages = np.arange(min(written), max(written) + 1)
        if kind == "ages":
            return _told(table, _tables(kind, samples, ages, absent=0.0), ", taken for thousands")
        return _told(table, list(map(_trimmed, _tables(kind, samples, ages, absent=math.nan))))

    def _biology(self) -> list[SampleTable]:
        names = ("natural_mortality", "catch_weight", "maturity", "stock_weight")
        found = {name: table for name in names for table in self._by_age("biology", name)}
        maturity, weight = found.pop("maturity", None), found.pop("stock_weight", None)
        _warn_if_alone(weight, maturity, "maturity")
        _warn_if_alone(maturity, weight, "stock_weight")
        if maturity and weight:
            if not np.array_equal(maturity.bins, weight.bins) or np.any(maturity.values > 1):
                raise InputError("Maturity must be from 0 to 1, and have the same ages as stock weight.")
            mature = maturity.rows(range(weight.years[0], weight.years[-1] + 1))[weight.years - weight.years[0]]
            found["fecundity"] = replace(weight, name="fecundity", values=mature * weight.values)
        return list(found.values())

    def _by_year(self, kind: str) -> list[SampleTable]:
        own = self._table(kind) if kind in SAMPLE_NAMES else None
        for layout in [Layout(own)] if own else self.layouts:
            if not (found := by_year.find(layout, kind, self.fleets, self.quotas, alone=bool(own))):
                continue
            tables = by_year.tables(layout, kind, found)
            if kind == "mean_length" and tables:
                unit = by_year.length_unit(layout, found, self.length_unit)
                per_cm = self._per_cm(layout.table, unit, np.concatenate([each.values for each in tables]))
                tables = [replace(each, values=each.values / per_cm) for each in tables]
            return _told(layout.table, tables)
        return []


def _warn_if_alone(table: SampleTable | None, other: SampleTable | None, needed: str) -> None:
    """Rules see maturity and stock weight only as their product."""
    if table and (alone := spans(np.setdiff1d(table.years, other.years if other else []).astype(np.int64))):
        log.warning("The table %s is not used in %s, for want of %s in the same years.", table.name, alone, needed)


def _without_skips(sizes: Array) -> Array:
    """With the bins put back that a table leaves out for holding no fish."""
    steps = (sizes - sizes[0]) / np.diff(sizes).min()
    if steps[-1] > MOST_BINS or not np.allclose(steps, np.round(steps), rtol=0, atol=1e-6):
        return sizes
    even = np.linspace(sizes[0], sizes[-1], round(steps[-1]) + 1)
    even[np.round(steps).astype(int)] = sizes
    return even


def _tables(
    kind: str, samples: Mapping[tuple[str | None, int], Mapping[float, float]], sizes: Array, absent: float
) -> list[SampleTable]:
    """One for each name. `absent` stands for a size that has no row."""
    by_name: dict[str | None, dict[int, list[float]]] = defaultdict(dict)
    for (name, year), values in sorted(samples.items(), key=lambda item: item[0][1]):
        by_name[name][year] = [values.get(size, absent) for size in sizes.tolist()]
    return [
        SampleTable(kind, name, np.array(list(rows)), np.array(list(rows.values())), sizes)
        for name, rows in by_name.items()
    ]


def _trimmed(table: SampleTable) -> SampleTable:
    """Without the youngest and oldest ages for which it never has a value."""
    ages = np.flatnonzero(~np.isnan(table.values).all(axis=0))
    kept = slice(ages[0], ages[-1] + 1) if len(ages) else slice(None)
    return replace(table, values=table.values[:, kept], bins=table.bins[kept])


def _told(table: Table, found: list[SampleTable], remark: str = "") -> list[SampleTable]:
    """Those that have any value. Says what they are."""
    found = [each for each in found if each.last_year is not None]
    for each in found:
        years = spans(each.years[~np.isnan(each.values).all(axis=1)])
        log.info("Read from %s: %s in %s%s.", table.name, described(each.kind, each.name), years, remark)
    return found

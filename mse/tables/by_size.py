"""The numbers in a long or a wide table by year and by age or length."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from mse.support.errors import InputError, require_known
from mse.tables import vocabulary as known
from mse.tables.sources import key
from mse.tables.table import Row, Table, log, text

COUNT = ("catchn", "number", "numbers", "count", "n", "value", "proportion")
OTHER_VALUES = ("frequency", "freq", "canum", "numberatlength", "numberatage", "data", "index", "cpue")
SAMPLE_SIZE = ("n", "nsamp", "samples", "samplesize", "ess", "neff")
# Columns whose labels are parts of one catch.
PARTS = known.listing("category catchcategory catchcat fate sex season quarter qtr month area country")
PER_CM = {"cm": 1.0, "mm": 10.0}
LONGEST = 400.0  # cm. Lengths above this that state no unit are far more likely to be mm.
_LENGTH = re.compile(r"((total|fork)?(length|len|lngt|l)|(?=mid))(class|bin|mids?|middle|midpoints?)?([cm]m)?")
_SIZE = re.compile(r"(?i)(?:age|len|length|[alx])?[ _.]?(\d+(?:[.,]\d+)?) ?(?:[cm]m)?(?:\+|plus|-[\d.,]*)? ?(?:[cm]m)?")


@dataclass
class Sample:
    """One label's `values` in one year, by age or length, and its first `row`."""

    row: Row
    values: dict[float, float] = field(default_factory=dict)


class BySize:
    """kind: "age" or "length". label: the column that names the fleet or the survey, if there is one.

    additive: whether these are numbers of fish, so that parts of the catch may be summed.
    """

    def __init__(self, table: Table, kind: str, label: int | None, additive: bool = True) -> None:
        self.table, self._kind, self._label = table, kind, label
        self._size = _size_column(table, kind)
        self._parts = [i for i, name in enumerate(table.keys) if name in PARTS] if additive else []
        self._unit = table.column(("unit", "units", "lengthunit", "lngtcode"))
        self.columns = self._wide_columns() if self._size is None else self._value_columns(additive)
        table.expect_numbers(self.columns)

    def samples(self, name_of: Callable[[Row], str | None], gaps: bool = False) -> dict[tuple[str | None, int], Sample]:
        """By name and year, with sizes as they are written. With `gaps`, an empty cell is NaN and not an error."""
        table, kind = self.table, self._kind
        samples: dict[tuple[str | None, int], Sample] = {}
        met = set()
        for row in self._rows_to_add():
            name, year = name_of(row), table.whole(row, table.anchor)
            values = samples.setdefault((name, year), Sample(row)).values
            for column in self.columns:
                size = self._size_of(row, column)
                cell = (name, year, size, self._size is None or column, *(key(text(row.cells[i])) for i in self._parts))
                if cell in met:
                    raise table.error(row, f"year {year} is repeated{f' for {name!r}' * bool(name)} at {kind} {size:g}")
                met.add(cell)
                value = table.number(row, column)
                if value < 0 or (math.isnan(value) and not gaps):
                    cause = "negative" if value < 0 else "missing; enter 0 if none"
                    raise table.error(row, f"the count at {kind} {size:g} is {cause}")
                known_so_far = [each for each in (values.get(size, math.nan), value) if not math.isnan(each)]
                values[size] = sum(known_so_far) if known_so_far else math.nan
        return samples

    def length_unit(self, given: str | None) -> str | None:
        """ "cm" or "mm", as the table states it or the caller has `given` it."""
        table = self.table
        said = [*table.remarks, *(table.headers[i] for i in (self.columns if self._size is None else [self._size]))]
        said += table.units.values()
        said += [text(row.cells[i]) for i in (self._size, self._unit) if i is not None for row in table.rows]
        return stated_unit(table, said, given)

    @property
    def has_middles(self) -> bool:
        """Whether the lengths are headed as the middles of their bins."""
        said = self.table.remarks[-1:] if self._size is None else [self.table.headers[self._size]]
        return any(_LENGTH.fullmatch(key(each)) and "mid" in key(each) for each in said)

    def _size_of(self, row: Row, column: int) -> float:
        """30, 30-39, 250+, age 3 and L30 all give their first number."""
        table = self.table
        label = table.headers[column] if self._size is None else text(row.cells[self._size])
        if not (found := _SIZE.fullmatch(label)):
            raise table.error(table.head if self._size is None else row, f"{label!r} is not an age or a length")
        return float(found[1].replace(",", "."))

    def _wide_columns(self) -> list[int]:
        table = self.table
        both = zip(table.keys, table.headers, strict=True)
        table.keys = [header if re.search(r"\d[.,]\d", header) else name for name, header in both]
        totals = [i for i, name in enumerate(table.keys) if name in (*known.TOTAL, *SAMPLE_SIZE)]
        for i in totals:
            log.info("%s: left out %r, for only the numbers by %s count.", table.name, table.headers[i], self._kind)
        columns = table.others([self._label, self._unit, *self._parts, *totals])
        return [i for i in columns if _SIZE.fullmatch(table.headers[i]) or not table.counts_rows(i)]

    def _value_columns(self, additive: bool) -> list[int]:
        """The one column of numbers, or those of landings and discards. Says what other numbers are left out."""
        table = self.table
        free = [
            i for i in table.others([self._label, self._size, self._unit, *self._parts]) if not table.counts_rows(i)
        ]
        free = [i for i in free if not table.holds_words(i)] or free
        chosen = self._chosen([i for i in free if not self._is_sample_size(i, additive)] or free, additive)
        if others := [i for i in free if i not in chosen]:
            taken, left = (", ".join(repr(table.headers[i]) for i in each) for each in (chosen, others))
            log.info("%s: took %s, and left out %s.", table.name, taken, left)
        return chosen

    def _is_sample_size(self, column: int, additive: bool) -> bool:
        """A column 'n' may instead count the fish of each size. It then differs within a sample."""
        table = self.table
        if table.keys[column] not in SAMPLE_SIZE:
            return False
        naming = [i for i in (table.anchor, self._label, *self._parts) if i is not None]
        samples = [tuple(row.cells[i] for i in naming) for row in table.rows]
        sized = {(sample, row.cells[column]) for sample, row in zip(samples, table.rows, strict=True)}
        return not additive or len(sized) == len(set(samples)) < len(samples)

    def _chosen(self, free: list[int], additive: bool) -> list[int]:
        table = self.table
        for name in (*COUNT, *OTHER_VALUES, "catch"):
            if named := [i for i in free if key(re.sub(r"[(\[].*", "", table.headers[i])) == name]:
                return named[:1]
        fates = [i for i in free if table.keys[i] in known.LANDINGS | known.DISCARDS]
        if additive and len(fates) > 1:
            log.info("%s: added up %s.", table.name, " and ".join(repr(table.headers[i]) for i in fates))
            return fates
        if len(free) == 1 and (fates or not additive):
            return free
        raise table.error(
            table.head, "there is no column 'number' or 'proportion'" if additive else "there is no column 'value'"
        )

    def _rows_to_add(self) -> Sequence[Row]:
        """Refuses parts that cannot be summed: proportions, or those beside their own total."""
        table = self.table
        for i in self._parts:
            labels = {key(label := text(row.cells[i])): (label, row) for row in table.rows}
            if len(labels) < 2:
                continue
            if whole := [labels[each] for each in labels if each in (*known.TOTAL, *known.ALL, *known.CATCH)]:
                raise table.error(whole[0][1], f"{whole[0][0]!r} stands beside its parts. Keep one or the other")
            if table.keys[self.columns[0]] == "proportion":
                raise table.error(table.head, f"proportions cannot be summed over {table.headers[i]!r}. Give numbers")
            names = ", ".join(label for label, _ in list(labels.values())[:8])
            log.info("%s: added up the numbers over %r (%s).", table.name, table.headers[i], names)
        return table.rows


def _size_column(table: Table, kind: str) -> int | None:
    if kind == "age":
        return table.column(("age", "ages", "bin"))
    found = [name for name in table.keys if _LENGTH.fullmatch(name)]
    return table.column(("length", "lengthcm", "bin", *found))


def stated_unit(table: Table, said: Sequence[str], given: str | None) -> str | None:
    """The one unit of length among these words and that `given`."""
    require_known("unit of length", [given] if given else [], PER_CM)
    names = {"cm": r"cms?|centimet[re]+s?", "mm": r"mm|millimet[re]+s?"}
    words = {word.removeprefix("length") for each in set(said) for word in known.words(each)}
    units = [unit for unit, pattern in names.items() if any(re.fullmatch(pattern, word) for word in words)]
    if len(units) > 1:
        raise InputError(f"{table.name} names both cm and mm. Give all its lengths in one unit, and name only that.")
    if given and units and units != [given]:
        raise InputError(f"{table.name} says that its lengths are in {units[0]}, and not in {given}.")
    return units[0] if units else given

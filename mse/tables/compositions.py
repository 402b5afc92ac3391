"""Reading catch at age or at length."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mse.support.arrays import Array, Integers
from mse.support.errors import require_known
from mse.tables.series import FLEET, Spellings
from mse.tables.sources import Source, read_sheet
from mse.tables.stocks import keep_stock
from mse.tables.table import Row, Table, log, text
from mse.tables.vocabulary import TOTAL
from mse.vocabulary.data import spans

COUNT = ("catchn", "number", "numbers", "count", "n", "value", "proportion")
SAMPLE_SIZE = ("n", "nsamp", "samples", "samplesize", "ess", "neff")


@dataclass(frozen=True, eq=False)
class Compositions:
    """Samples of the catch: for each, its fleet, its year, and `counts` (sample, bin). Only proportions matter.

    `bins` are ages, or the lower edges of length bins. The first and last are open-ended.
    """

    kind: Literal["age", "length"]
    bins: Array
    fleets: tuple[str, ...]
    years: Integers
    counts: Array

    def select(self, fleets: Sequence[str], until: int) -> "Compositions":
        """The samples of these fleets, up to and including the year `until`."""
        kept = np.isin(self.fleets, fleets) & (self.years <= until)
        names = tuple(fleet for fleet, keep in zip(self.fleets, kept, strict=True) if keep)
        return Compositions(self.kind, self.bins, names, self.years[kept], self.counts[kept])


def _bin(table: Table, row: Row, label: str) -> float:
    """30, 30-39, 250+, age 3 and L30 all give their first number."""
    found = re.fullmatch(
        r"(?i)(?:age|len|length|[alx])?[ _.]?(\d+(?:[.,]\d+)?) ?(?:cm)?(?:\+|plus|-[\d.,]*)? ?(?:cm)?", label
    )
    if not found:
        raise table.error(row, f"{label!r} is not an age or a length")
    return float(found[1].replace(",", "."))


def read_compositions(
    source: Source, kind: Literal["age", "length"], fleets: Sequence[str], *, stock: str | None = None
) -> Compositions:
    """The table catch_at_age or catch_at_length in a folder or workbook, a file or a DataFrame, for these `fleets`."""
    require_known("kind of composition", [kind], ("age", "length"))
    table = keep_stock(Table(read_sheet(source, (f"catch_at_{kind}", f"{kind}s"))), stock)
    fleet, size = table.column(FLEET), table.column((kind, f"{kind}cm", "bin"))
    if fleet is None and len(fleets) > 1:
        raise table.error(table.head, "there is no column 'fleet'")
    if size is None:
        table.keys = [
            name if not name[:1].isdigit() else header for name, header in zip(table.keys, table.headers, strict=True)
        ]
        sizes = [i for i, name in enumerate(table.keys) if name in (*TOTAL, *SAMPLE_SIZE)]
        for i in sizes:
            log.info("%s: left out %r, for only proportions count.", table.name, table.headers[i])
        columns = table.others([fleet, *sizes])
        cells = [(row, _bin(table, table.head, table.headers[i]), i) for row in table.rows for i in columns]
    elif (count := table.column(COUNT)) is not None:
        columns, cells = ([count], [(row, _bin(table, row, text(row.cells[size])), count) for row in table.rows])
    else:
        raise table.error(table.head, "there is no column 'number' or 'proportion'")
    table.expect_numbers(columns)
    spell = Spellings(table, "fleet", fleets)
    samples: dict[tuple[str, int], dict[float, float]] = {}
    first_rows: dict[tuple[str, int], Row] = {}
    for row, edge, column in cells:
        name = fleets[0] if fleet is None else spell(row, table.label(row, fleet))
        year, value = table.whole(row, table.anchor), table.number(row, column)
        sample = samples.setdefault((name, year), {})
        first_rows.setdefault((name, year), row)
        if edge in sample:
            raise table.error(row, f"year {year} is repeated for {name!r} at {kind} {edge:g}")
        if math.isnan(value) or value < 0:
            raise table.error(
                row, f"the count at {kind} {edge:g} is {'negative' if value < 0 else 'missing; enter 0 if none'}"
            )
        sample[edge] = value
    for (name, year), sample in samples.items():
        if not sum(sample.values()):
            raise table.error(first_rows[name, year], f"{name!r} has no fish in {year}. Remove the sample")
    edges = sorted({edge for sample in samples.values() for edge in sample})
    if len(edges) < 2:
        raise table.error(table.head, f"there must be at least two {kind}s")
    order = sorted(samples, key=lambda each: (fleets.index(each[0]), each[1]))
    counts = np.array([[samples[each].get(edge, 0.0) for edge in edges] for each in order])
    sampled = ", ".join(dict.fromkeys(name for name, _ in order))
    years = spans(year for _, year in order)
    log.info(
        "Read from %s: %d samples of %d %ss in %s, from %s.", table.name, len(order), len(edges), kind, years, sampled
    )
    return Compositions(
        kind, np.array(edges), tuple(name for name, _ in order), np.array([year for _, year in order]), counts
    )

"""Reading catch at age or at length."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mse.support.arrays import Array, Integers
from mse.support.errors import require_known
from mse.tables.by_size import LONGEST, PER_CM, BySize
from mse.tables.series import FLEET, Spellings
from mse.tables.sources import Source, read_sheet
from mse.tables.stocks import keep_stock
from mse.tables.table import Table, log
from mse.vocabulary.data import spans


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


def read_compositions(
    source: Source, kind: Literal["age", "length"], fleets: Sequence[str], *, stock: str | None = None
) -> Compositions:
    """The table catch_at_age or catch_at_length in a folder or workbook, a file or a DataFrame, for these `fleets`."""
    require_known("kind of composition", [kind], ("age", "length"))
    table = keep_stock(Table(read_sheet(source, (f"catch_at_{kind}", f"{kind}s"))), stock)
    fleet, spell = table.column(FLEET), Spellings(table, "fleet", fleets)
    if fleet is None and len(fleets) > 1:
        raise table.error(table.head, "there is no column 'fleet'")
    cells = BySize(table, kind, fleet)
    found = cells.samples(lambda row: fleets[0] if fleet is None else spell(row, table.label(row, fleet)))
    samples = {(str(name), year): sample.values for (name, year), sample in found.items()}
    for (name, year), sample in samples.items():
        if not sum(sample.values()):
            raise table.error(found[name, year].row, f"{name!r} has no fish in {year}. Remove the sample")
    edges = sorted({edge for sample in samples.values() for edge in sample})
    if len(edges) < 2:
        raise table.error(table.head, f"there must be at least two {kind}s")
    order = sorted(samples, key=lambda each: (fleets.index(each[0]), each[1]))
    counts = np.array([[samples[each].get(edge, 0.0) for edge in edges] for each in order])
    bins = np.array(edges)
    if kind == "length":
        if (unit := cells.length_unit(None)) is None and bins[-1] > LONGEST:
            # No refusal, for a study may have all its lengths in mm.
            log.warning(
                "%s: its lengths, of %g to %g, state no unit and are too long for cm, but are used as they stand. If "
                "growth is in cm, put (mm) in their heading.",
                *(table.name, bins[0], bins[-1]),
            )
        bins = (bins - np.diff(bins).min() / 2 * cells.has_middles) / PER_CM[unit or "cm"]
    sampled = ", ".join(dict.fromkeys(name for name, _ in order))
    years = spans(year for _, year in order)
    log.info(
        "Read from %s: %d samples of %d %ss in %s, from %s.", table.name, len(order), len(edges), kind, years, sampled
    )
    return Compositions(kind, bins, tuple(name for name, _ in order), np.array([year for _, year in order]), counts)

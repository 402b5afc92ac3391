"""Reading an assessment's further inputs: numbers by year, and tables by year and age."""

import math

import numpy as np

from mse.support.errors import InputError, require_known
from mse.tables.by_size import BySize
from mse.tables.samples import SURVEY
from mse.tables.sources import Source, read_sheet
from mse.tables.stocks import keep_stock
from mse.tables.table import Table, log
from mse.vocabulary.data import spans
from mse.vocabulary.samples import SampleTable


def read_by_year(source: Source, table: str, *, stock: str | None = None) -> dict[str, dict[int, float]]:
    """{column: {year: value}} from the `table` that has a column `year`, and one for each fleet or index.

    It serves for sample sizes and sds. Empty cells are left out.
    """
    cells = keep_stock(Table(read_sheet(source, (table,))), stock)
    columns = [i for i in cells.others([]) if not cells.counts_rows(i)]
    cells.expect_numbers(columns)
    found: dict[str, dict[int, float]] = {cells.headers[i]: {} for i in columns}
    years = set()
    for row in cells.rows:
        if (year := cells.whole(row, cells.anchor)) in years:
            raise cells.error(row, f"year {year} is repeated. Give each fleet or index a column of its own")
        years.add(year)
        for i in columns:
            if not math.isnan(value := cells.number(row, i)):
                found[cells.headers[i]][year] = value
    log.info("Read from %s: %s in %s.", cells.name, ", ".join(found), spans(years))
    return found


def read_by_year_and_age(
    source: Source, table: str, survey: str | None = None, *, stock: str | None = None
) -> SampleTable:
    """The `table`, such as "stock_weight", that has a row for each year and a column for each age, or the long form.

    survey: whose rows to take, if a column `survey` names several. Ages for which it has no value are left off.
    """
    cells = keep_stock(Table(read_sheet(source, (table,))), stock)
    label = cells.column(SURVEY)
    samples = BySize(cells, "age", label, additive=False).samples(
        lambda row: survey if label is None else cells.label(row, label), gaps=True
    )
    names = list(dict.fromkeys(name for name, _ in samples))
    if survey is None and len(names) > 1:
        raise InputError(f"{cells.name} has rows for {', '.join(map(str, names))}. Name one, or keep just one table.")
    require_known("survey", [survey] if survey else [], list(map(str, names)))
    own = {year: sample.values for (name, year), sample in samples.items() if survey in (None, name)}
    written = {age for values in own.values() for age, value in values.items() if not math.isnan(value)}
    if not written or any(age % 1 or age > 200 for age in written):
        raise cells.error(cells.head, "it needs values at ages that are whole years")
    years, ages = sorted(own), np.arange(min(written), max(written) + 1)
    values = np.array([[own[year].get(age, math.nan) for age in ages.tolist()] for year in years])
    whose = f"{survey}, " if survey else ""
    log.info("Read from %s: %sages %d-%d in %s.", cells.name, whose, ages[0], ages[-1], spans(years))
    return SampleTable("survey" if survey else "biology", survey or table, np.array(years), values, ages)

"""Taking one stock's rows from a table that may hold several."""

from collections import Counter

from mse.support.errors import InputError
from mse.tables import vocabulary as known
from mse.tables.series import twin_of
from mse.tables.sources import key
from mse.tables.table import Table, log, text

STOCK = known.listing("""
    stock fishstock stockkeylabel stockcode stockname stockid species speciescode speciesname scientificname
    asfisspeciesname especie especies espece bestand
""")


def keep_stock(table: Table, stock: str | None) -> Table:
    """Drop the rows of other stocks, and the columns that name stocks. A table that names none is kept whole."""
    columns = [i for i, name in enumerate(table.keys) if name in STOCK and _names_stocks(table, i)]
    if stock is not None and columns:
        holding = [i for i in columns if any(key(text(row.cells[i])) == key(stock) for row in table.rows)]
        if not holding:
            raise InputError(f"{table.name} has no stock {stock!r}. It has: {_listing(_counts(table, columns[0]))}.")
        counts = _counts(table, holding[0])
        for label in counts:
            if key(twin_of(label, counts) or "") == key(stock):
                log.warning("%s: stock %r occurs once, and is left out. Did you mean %r?", table.name, label, stock)
        table.rows = [row for row in table.rows if key(text(row.cells[holding[0]])) == key(stock)]
    for column in columns:
        counts = _counts(table, column)
        if len(counts) > 1:
            raise InputError(
                f"{table.name} holds several stocks under {table.headers[column]!r}: {_listing(counts)}. Choose one "
                f"with stock={next(iter(counts))!r}, or keep only its rows."
            )
        log.info("%s: %s is %s.", table.name, table.headers[column], _listing(counts))
        table.ignored.add(column)
    return table


def _names_stocks(table: Table, column: int) -> bool:
    """A column called stock may instead hold its biomass."""
    cells = [text(row.cells[column]) for row in table.rows]
    return table.holds_words(column) or (all(map(str.isdigit, cells)) and 2 * len(set(cells)) <= len(cells))


def _counts(table: Table, column: int) -> Counter[str]:
    spelling: dict[str, str] = {}
    labels = [text(row.cells[column]) for row in table.rows]
    if len(set(labels) - {""}) > 1:  # a lone name may stand in the first row only
        labels = [table.label(row, column) for row in table.rows]
    return Counter(spelling.setdefault(key(label), label) for label in labels if label)


def _listing(counts: Counter[str]) -> str:
    return ", ".join(list(counts)[:12]) + (f" and {len(counts) - 12} more" if len(counts) > 12 else "")

"""Fitting a table's columns to the width of a terminal."""

import math
from collections.abc import Sequence

GAP = 2  # between columns
LEAST_LABEL = 8
HEADING_LINES = 5  # about the most that a heading takes


def fitted_columns(header: Sequence[str], rows: Sequence[Sequence[str]], left: int, width: int) -> list[dict[int, int]]:
    """The widths of the columns, by position, of each table that is needed. All have the first `left` columns."""
    from rich.cells import cell_len

    cells = [max((cell_len(row[k]) for row in rows), default=1) for k in range(len(header))]
    headings = [cell_len(name) for name in header]
    least = [
        max(own, math.ceil(whole / HEADING_LINES), *map(cell_len, name.split()))
        for own, whole, name in zip(cells, headings, header, strict=True)
    ]
    # Labels may take half the width, or whatever the values leave.
    labels = _narrowed(least[:left], max(width - _span([*least[left:], 0]), width // 2))
    room = width - _span([*labels, 0])
    values = {k: min(least[k], room) for k in range(left, len(header))}
    tables = []
    for chosen in _shared_out(values, room):
        widths = dict(enumerate(labels)) | {k: values[k] for k in chosen}
        while _span(list(widths.values())) < width and (wrapped := [k for k in widths if widths[k] < headings[k]]):
            widths[max(wrapped, key=lambda k: headings[k] / widths[k])] += 1
        tables.append(widths)
    return tables


def _span(widths: Sequence[int]) -> int:
    return sum(widths) + GAP * (len(widths) - 1)


def _narrowed(widths: list[int], room: int) -> list[int]:
    """The widest give way first."""
    for most in range(min(max(widths, default=0), room), LEAST_LABEL, -1):
        if _span(narrowed := [min(each, most) for each in widths]) <= room:
            return narrowed
    return [min(each, LEAST_LABEL) for each in widths]


def _shared_out(widths: dict[int, int], room: int) -> list[list[int]]:
    """The columns in order, among as few tables as they need, and evenly."""

    def within(most: int) -> list[list[int]]:
        groups: list[list[int]] = [[]]
        for k in widths:
            if groups[-1] and _span([widths[each] for each in (*groups[-1], k)]) > most:
                groups.append([])
            groups[-1].append(k)
        return groups

    fewest = len(within(room))
    return next(groups for most in range(room + 1) if len(groups := within(most)) == fewest)

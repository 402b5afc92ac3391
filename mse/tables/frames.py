"""A pandas DataFrame as the rows of a table."""

from __future__ import annotations

from numbers import Real
from typing import TYPE_CHECKING, Any

from mse.support.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame


def frame_rows(frame: DataFrame) -> list[list[str | float]]:
    """The header and the rows. The frame's index counts as a column if it has a name, or holds years or labels."""
    import pandas as pd

    if isinstance(frame, pd.Series):
        frame = frame.to_frame()
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"Tables come from a path or a pandas DataFrame; got a {type(frame).__name__}.")

    def cell(value: Any) -> str | float:
        if pd.isna(value) is True:
            return ""
        if isinstance(value, pd.Period | pd.Timestamp):
            return float(value.year)
        if isinstance(value, Real) and not isinstance(value, bool):
            return float(value)
        return " ".join(str(value).split())

    def heading(name: Any) -> str | float:
        return " ".join(map(str, name)).strip() if isinstance(name, tuple) else cell(name)

    header = [heading(name) for name in frame.columns]
    rows = [[cell(value) for value in row] for row in frame.itertuples(index=False, name=None)]
    for level in reversed(range(frame.index.nlevels)):
        name, labels = frame.index.names[level], [cell(value) for value in frame.index.get_level_values(level)]
        if name is None and not any(str(each).casefold() in ("year", "yr", "age") for each in header):
            if all(str(label).removesuffix(".0").isdigit() and 1000 <= float(label) < 3000 for label in labels):
                name = "year"
            elif all(isinstance(label, str) for label in labels):
                name = "name"
        if name is not None and name not in header:
            header = [str(name), *header]
            rows = [[label, *row] for label, row in zip(labels, rows, strict=True)]
    return [header, *rows]

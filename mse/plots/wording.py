"""Findings in the words that the console, the figures and the report share."""

import math
from collections.abc import Callable
from typing import Any

from mse.support.numerals import with_error


def effort_limit(row: Any, written: Callable[[float, float], str] = with_error) -> str:
    """A row of `effort_limits`. `written` gives the text of an effort and its error."""
    text = written(row.effort, row.error) if row.outcome == "interpolated" else str(row.outcome)
    if not math.isnan(row.least_effort):
        text += f"; missed below {written(row.least_effort, row.least_error)}"
    if not math.isnan(row.met_again):
        text += f"; met again at {row.met_again:g}"
    return text

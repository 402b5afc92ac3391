"""The few sentences with which the report opens, made from the results."""

from typing import NamedTuple

import xarray as xr

from mse.analysis.aims import aims
from mse.analysis.plain import objective_words


class Sentence(NamedTuple):
    """topic: "Stock status", "Objectives", "Verdict", "Trade-off", "First advice" or "What it hangs on"."""

    topic: str
    text: str


def opening(results: xr.Dataset) -> list[Sentence]:
    return [Sentence("Objectives", f"The study asks for {objective_words(results, aim)}.") for aim in aims(results)]

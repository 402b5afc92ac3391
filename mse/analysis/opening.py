"""The few sentences with which the report opens and `mse run` ends, made from the results."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd
import xarray as xr

from mse.analysis.plain import rule_names
from mse.analysis.sentences.doubts import doubts
from mse.analysis.sentences.first_advice import advice
from mse.analysis.sentences.judging import objectives, verdict
from mse.analysis.sentences.reading import Reading
from mse.analysis.sentences.status import status
from mse.analysis.sentences.trade_off import trade_off

_TOPICS = {
    "Stock status": status,
    "Objectives": objectives,
    "Verdict": verdict,
    "Trade-off": trade_off,
    "First advice": advice,
    "What it hangs on": doubts,
}


class Sentence(NamedTuple):
    """`topic` is a heading, which neighbours may share."""

    topic: str
    text: str


def opening(
    results: xr.Dataset, summary: pd.DataFrame | None = None, names: Mapping[str, str] | None = None
) -> list[Sentence]:
    """summary: the table of `summarise`, if it is at hand. names: what to call the rules, by label."""
    reading = Reading(results, summary, names or rule_names(results))
    return [Sentence(topic, text) for topic, sentences in _TOPICS.items() for text in sentences(reading)]

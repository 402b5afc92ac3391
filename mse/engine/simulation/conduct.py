"""How a rule behaved in a block, and the warnings about it that travel with the results."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mse.vocabulary.monitoring import Monitoring
from mse.vocabulary.stock import Stock

RECENT_YEARS = 5


class Pace(NamedTuple):
    """Of a slow procedure: roughly the `seconds` that one replicate takes, and how many replicates make a part."""

    seconds: float
    size: int


@dataclass
class Conduct:
    """The controls and measures that a rule advised, the series that it read, and whether one effort was for all.

    assesses: whether it gave estimates of its own. call_seconds: how long its last call took.
    stated_seconds: what it says that a call costs for each replicate.
    """

    controls: set[str] = field(default_factory=set)
    measures: set[str] = field(default_factory=set)
    series: set[str] = field(default_factory=set)
    one_effort: bool = False
    assesses: bool = False
    call_seconds: float = 0.0
    stated_seconds: float = 0.0
    warnings: list[str] = field(default_factory=list)

    def review(self, stock: Stock, monitoring: Monitoring) -> None:
        self.warnings += _ended_indices(stock, self.series, monitoring)
        self.warnings += _fleets_left_closed(stock) if self.one_effort else []


def _ended_indices(stock: Stock, read: Collection[str], monitoring: Monitoring) -> list[str]:
    """An index has ended if it has been silent for two years or more, and for longer than is usual for it."""
    found, data = [], stock.data
    for name, values in zip(data.series, data.index.T, strict=True):
        years, source = data.years[~np.isnan(values)], monitoring.get("index", name)
        if name in read and stock.index_errors and name in stock.index_errors.ended:
            found.append(f"It reads index {name!r}, which has ended, and has no value in any projected year.")
        elif name in read and len(years) and not (source and (source.every or source.years is not None)):
            usual = np.median(np.diff(years)) if len(years) > 1 else 1
            if data.years[-1] - years[-1] > usual:
                found.append(
                    f"It reads index {name!r}, which ended in {years[-1]}, while the data go on to {data.years[-1]}. "
                    "The simulation brings that index back every year, so these results hold only if it resumes."
                )
    return found


def _fleets_left_closed(stock: Stock) -> list[str]:
    """For a rule that gives one effort for all fleets: those that it passes over, though they fished of late."""
    recent = stock.data.select(fleets=stock.retired).catch[-RECENT_YEARS:].sum(axis=0)
    return [
        f"Fleet {fleet!r} was closed when the data end and has no share, so one effort for all fleets leaves it "
        "closed. To reopen it, give it a share, or an effort by name."
        for fleet, fished in zip(stock.retired, recent, strict=True)
        if fished
    ]

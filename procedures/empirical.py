"""Rules on one index. A mean covers calendar years, and uses those that have a value."""

from dataclasses import dataclass

import numpy as np

from mse import Advice, Observations
from mse.support.arrays import Array, row_sum
from mse.support.errors import require_number, require_whole


@dataclass(frozen=True)
class IndexTarget:
    """TAC = last TAC x (1 + gain (I / target - 1)), never below 0, with I the mean of the last `years`."""

    series: str
    target: float
    gain: float = 0.5
    years: int = 3

    def __post_init__(self) -> None:
        require_number("target", self.target, 0, exclusive=True)
        require_number("gain", self.gain, 0)
        require_whole("years", self.years, 1)

    def __call__(self, seen: Observations) -> Advice:
        index = seen.mean(self.series, last=self.years)
        multiplier = np.maximum(1 + self.gain * (index / self.target - 1), 0)
        steps = {f"I: mean of {self.series}": index, "1 + gain (I / target - 1)": multiplier}
        return Advice(tac=seen.last_tac * multiplier, steps=steps)


def _ratio(seen: Observations, series: str, recent: int, earlier: int) -> tuple[Array, dict[str, Array]]:
    late = seen.mean(series, last=recent)
    before = seen.index(series, last=recent + earlier)[:, :-recent].T
    with np.errstate(invalid="ignore", divide="ignore"):
        early = row_sum(np.nan_to_num(before)) / (~np.isnan(before)).sum(axis=0)
        ratio = late / early
    return ratio, {f"Mean of the last {recent}": late, f"Mean of the {earlier} before": early, "Ratio": ratio}


@dataclass(frozen=True)
class IndexRatio:
    """TAC = last TAC x (mean of the `recent` last years / mean of the `earlier` ones before them)^gain."""

    series: str
    recent: int = 2
    earlier: int = 3
    gain: float = 1.0

    def __post_init__(self) -> None:
        require_whole("recent", self.recent, 1)
        require_whole("earlier", self.earlier, 1)
        require_number("gain", self.gain, 0)

    def __call__(self, seen: Observations) -> Advice:
        ratio, steps = _ratio(seen, self.series, self.recent, self.earlier)
        return Advice(tac=seen.last_tac * ratio**self.gain, steps=steps)


@dataclass(frozen=True)
class TwoOverThree:
    """The ICES rule: last TAC x mean of the last two years / mean of the three before, within `max_change`."""

    series: str
    max_change: float = 0.2

    def __post_init__(self) -> None:
        require_number("max_change", self.max_change, 0, 1)

    def __call__(self, seen: Observations) -> Advice:
        ratio, steps = _ratio(seen, self.series, 2, 3)
        limited = np.clip(ratio, 1 - self.max_change, 1 + self.max_change)
        return Advice(tac=seen.last_tac * limited, steps={**steps, "Ratio within the limit": limited})


@dataclass(frozen=True)
class IndexHarvestRate:
    """TAC = rate x the mean of the last `years`. The rate is in tonnes per unit of the index."""

    series: str
    rate: float
    years: int = 1

    def __post_init__(self) -> None:
        require_number("rate", self.rate, 0)
        require_whole("years", self.years, 1)

    def __call__(self, seen: Observations) -> Advice:
        index = seen.mean(self.series, last=self.years)
        return Advice(tac=self.rate * index, steps={f"Mean of {self.series}": index})


@dataclass(frozen=True)
class CatchRateThreshold:
    """A set effort, less the share `cut` (a longer closed season) while the catch rate is below `threshold`."""

    series: str
    effort: float
    threshold: float
    cut: float = 0.5
    years: int = 1

    def __post_init__(self) -> None:
        require_number("effort", self.effort, 0)
        require_number("threshold", self.threshold, 0)
        require_number("cut", self.cut, 0, 1)
        require_whole("years", self.years, 1)

    def __call__(self, seen: Observations) -> Advice:
        rate = seen.mean(self.series, last=self.years)
        cut = np.where(np.isnan(rate), np.nan, self.cut * (rate < self.threshold))
        return Advice(effort=self.effort * (1 - cut), steps={f"Mean of {self.series}": rate, "Cut": cut})

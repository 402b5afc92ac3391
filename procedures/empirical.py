"""Rules on one index. A mean covers calendar years, and uses those that have a value."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from mse import Advice, Observations
from mse.support.errors import InputError, doubt_above, require_number, require_whole
from mse.support.phrases import Terms, counted, figure, percentage
from procedures.reading import MOST_POWER, MOST_RECENT, index_ratio, index_words, is_due, ratio_words
from procedures.trigger import Condition, condition_words, holds, require_condition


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

    def _words(self, terms: Terms) -> tuple[str, str]:
        return "Index target", (
            f"Moves the TAC up or down by {figure(10 * self.gain)}% for every 10% by which "
            f"{index_words(self.series, self.years)} is above or below a target of {figure(self.target)}."
        )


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
        doubt_above("recent", self.recent, MOST_RECENT)
        doubt_above("gain", self.gain, MOST_POWER)

    def __call__(self, seen: Observations) -> Advice:
        ratio, means = index_ratio(seen, self.series, self.recent, self.earlier)
        return Advice(tac=seen.last_tac * ratio**self.gain, steps={**means, "Ratio": ratio})

    def _words(self, terms: Terms) -> tuple[str, str]:
        power = "" if self.gain == 1 else f", to the power of {figure(self.gain)}"
        return "Index trend", f"Multiplies the TAC by {ratio_words(self.series, self.recent, self.earlier)}{power}."


@dataclass(frozen=True)
class TwoOverThree:
    """The ICES rule: last TAC x mean of the last two years / mean of the three before, within `max_change`.

    With `buffer_from`, the precautionary buffer then cuts the TAC by the share `buffer`: in the advice for that year,
    and again in the first advice that comes `buffer_every` years or more later, and so on. ICES waives it where the
    stock is known to be in a good state: give `buffer_below`, a `Trigger`, to cut only where that is met.
    """

    series: str
    max_change: float = 0.2
    _: KW_ONLY
    buffer_from: int | None = None
    buffer: float = 0.2
    buffer_every: int = 3
    buffer_below: Condition | None = None

    def __post_init__(self) -> None:
        require_number("max_change", self.max_change, 0, 1)
        require_number("buffer", self.buffer, 0, 1)
        require_whole("buffer_every", self.buffer_every, 1)
        require_condition("buffer_below", self.buffer_below)
        if self.buffer_from is not None:
            require_whole("buffer_from", self.buffer_from, 0)
        elif (self.buffer, self.buffer_every, self.buffer_below) != (
            TwoOverThree.buffer,
            TwoOverThree.buffer_every,
            None,
        ):
            raise InputError("The precautionary buffer needs buffer_from, the first year in which it applies.")

    def __call__(self, seen: Observations) -> Advice:
        ratio, means = index_ratio(seen, self.series, 2, 3)
        change = np.clip(ratio, 1 - self.max_change, 1 + self.max_change)
        steps = {**means, "Ratio": ratio, "Ratio within the limit": change}
        if self.buffer_from is not None:
            poor = self.buffer_below is None or holds("buffer_below", self.buffer_below, seen)
            cut = poor & is_due(seen, self.buffer_from, self.buffer_every)
            steps["Precautionary buffer"] = np.where(cut, 1 - self.buffer, 1.0)
            change = change * steps["Precautionary buffer"]
        return Advice(tac=seen.last_tac * change, steps=steps)

    def _words(self, terms: Terms) -> tuple[str, str]:
        text = (
            f"Multiplies the TAC by {ratio_words(self.series, 2, 3)}, within {percentage(self.max_change)} either way"
        )
        if self.buffer_from is not None and self.buffer:
            text += f", and then cuts it by {percentage(self.buffer)} in {self.buffer_from} and at most once in "
            text += f"{counted(self.buffer_every, 'year')} after that"
            text += f", if {condition_words(self.buffer_below, terms)}" if self.buffer_below else ""
        return "ICES two-over-three rule", f"{text}."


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

    def _words(self, terms: Terms) -> tuple[str, str]:
        return (
            "Index harvest rate",
            f"Sets the TAC at {figure(self.rate)} times {index_words(self.series, self.years)}.",
        )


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

    def _words(self, terms: Terms) -> tuple[str, str]:
        return "Catch-rate threshold", (
            f"Holds fishing effort at {terms.effort(self.effort)}, and cuts it by {percentage(self.cut)} while "
            f"{index_words(self.series, self.years)} is below {figure(self.threshold)}."
        )

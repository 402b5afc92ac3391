"""The effort at which a statistic's mean crosses a limit, between two of the efforts tried."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from mse.analysis import intervals, sampling
from mse.analysis.sampling import Z95
from mse.analysis.summary import Estimate, Group
from mse.support.arrays import Array

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Point:
    """A statistic at one effort. values: (replicate,), weighted over OMs. years: how many it is the worst of."""

    effort: float
    values: Array
    estimate: Estimate
    years: int

    @property
    def is_share(self) -> bool:
        return bool(self.values.min() >= 0 and self.values.max() <= 1 + _ROUNDING)

    @property
    def is_saturated(self) -> bool:
        """Whether the mean is 0 or 1, which says nothing of how far the curve has yet to go."""
        return not 0 < self.estimate.mean < 1 - _ROUNDING


def crossing(curve: list[Point], after: int, limit: float, within: Group) -> tuple[float, float]:
    """The effort between points `after` - 1 and `after` at which the mean is `limit`, and its standard error."""
    low, high = ends = curve[after - 1 : after + 1]
    gap, means = high.effort - low.effort, np.array([end.estimate.mean for end in ends])
    shares = low.is_share and high.is_share
    if shares and (low.is_saturated or high.is_saturated):
        return _from_saturation(curve, after, limit, within)
    # A tail probability is far from straight in effort, but its normal score nearly is.
    scale = ndtri if shares else np.asarray
    start, end = scale(means)
    part = float((scale(limit) - start) / (end - start))
    chance = gap * _chance(ends, means, part, within, shares) / abs(end - start)

    # A parabola through a third point shows how far the curve bends. With none, or where the curve turns, take at
    # least 1, which is the most that a parabola can bend between the ends without turning.
    bends = []
    for third in curve[max(after - 2, 0) : after - 1] + curve[after + 1 : after + 2]:
        if not shares or (third.is_share and not third.is_saturated):
            place = (third.effort - low.effort) / gap
            height = (float(scale(third.estimate.mean)) - start) / (end - start)
            turned = height > 0 if place < 0 else height < 1
            bends.append(max(abs((height - place) / (place * (place - 1))), float(turned)))
    bend = part * (1 - part) * gap * max(bends, default=1.0)
    return low.effort + part * gap, math.hypot(chance, min(bend, max(part, 1 - part) * gap / Z95))


def _chance(ends: list[Point], means: Array, part: float, within: Group, normal_scores: bool) -> float:
    """By the delta method, the standard error of the curve's height at `part` of the way between its ends."""
    if math.isinf(within.size):
        return 0.0
    steepness = np.sqrt(2 * np.pi) * np.exp(ndtri(means) ** 2 / 2) if normal_scores else np.ones(2)
    influence = (1 - part) * steepness[0] * ends[0].values + part * steepness[1] * ends[1].values
    # The peak of several years is biased, and the error is widened to reach as far as its interval does.
    return sampling.standard_error(influence, within.batch) * intervals.reach(ends[0].years) / Z95


def _from_saturation(curve: list[Point], after: int, limit: float, within: Group) -> tuple[float, float]:
    """The crossing where an end is 0 or 1, and so may lie anywhere from there to the limit of its interval."""
    ends = curve[after - 1 : after + 1]
    gap, means = ends[1].effort - ends[0].effort, np.array([end.estimate.mean for end in ends])
    unseen = float(intervals.of_probability(0.0, 0.0, within.size)[1])  # the most that a share of 0 may hide
    if all(end.is_saturated for end in ends) or not 0 < unseen < min(limit, 1 - limit):
        effort = ends[0].effort + gap * float((limit - means[0]) / (means[1] - means[0]))
        lowest, highest = _sure_bracket(curve, after, limit)
        return effort, max(effort - lowest, highest - effort) / Z95

    def moved_in(by: float) -> tuple[Array, float]:
        moved = np.where([end.is_saturated for end in ends], np.clip(means, by, 1 - by), means)
        start, end = ndtri(moved)
        return moved, float((ndtri(limit) - start) / (end - start))

    moved, part = moved_in(0.5 / within.size)  # half an event
    # The further out the saturated end truly lies, the nearer the crossing is to the other.
    extremes = np.array([moved_in(unseen)[1], float(ends[0].is_saturated)])
    chance = _chance(ends, moved, part, within, True) / float(np.ptp(ndtri(moved)))
    return ends[0].effort + part * gap, gap * math.hypot(chance, np.abs(extremes - part).max() / Z95)


def _sure_bracket(curve: list[Point], after: int, limit: float) -> tuple[float, float]:
    """The nearest efforts on either side whose intervals are clear of the limit, or else 0 and the highest."""
    clear = [not point.estimate.lower <= limit <= point.estimate.upper for point in curve]
    below = [point.effort for point, sure in zip(curve[:after], clear[:after], strict=True) if sure]
    above = [point.effort for point, sure in zip(curve[after:], clear[after:], strict=True) if sure]
    return max(below, default=0.0), min(above, default=curve[-1].effort)

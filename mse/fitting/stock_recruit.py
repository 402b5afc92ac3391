"""Stock-recruit curves fitted to an assessment's estimates by least squares on the log scale, and their bootstrap.

With spawners S, slope a and scale k, median recruitment is a min(S, k) on a hockey stick, a S exp(-S / k) on Ricker's
curve, and a S / (1 + S / k) on Beverton and Holt's. All have two parameters, so the least squares are the likeliest.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.support.arrays import Array, Integers, Mask
from mse.support.errors import InputError, require_known
from mse.vocabulary.streams import standard_normal

CURVES = ("hockey_stick", "ricker", "beverton_holt")
FEWEST_PAIRS = 5
REACH = 100  # how many times beyond the spawners seen a smooth curve's scale is sought
MANY = 0.25  # a share of the draws that earns a warning


@dataclass(frozen=True, eq=False)
class Pairs:
    """Recruits by consecutive year, and their parents. Both are (year,), or (draw, year) if draws have their own."""

    years: Integers
    spawners: Array
    recruits: Array

    def between(self, first: int, last: int) -> "Pairs":
        kept = (self.years >= first) & (self.years <= last)
        return Pairs(self.years[kept], self.spawners[..., kept], self.recruits[..., kept])


@dataclass(frozen=True, eq=False)
class Curves:
    """One for each draw. `sd` and `autocorrelation` are those of its log residuals.

    straight: where recruits rise in proportion to the spawners, as far as those fitted go.
    flat: where they do not fall at the fewest spawners fitted.
    """

    name: NDArray[np.str_]
    slope: Array
    scale: Array
    sd: Array
    autocorrelation: Array
    straight: Mask
    flat: Mask

    def __len__(self) -> int:
        return len(self.name)

    @property
    def mean_slope(self) -> Array:
        """That of mean recruitment, which is exp(sd^2 / 2) times the median."""
        return self.slope * np.exp(self.sd**2 / 2)

    def median(self, spawners: Array) -> Array:
        """(draw, point) recruits from spawners (point,) or (draw, point)."""
        name, scale = self.name[:, None], self.scale[:, None]
        smooth = spawners * np.where(name == "ricker", np.exp(-spawners / scale), scale / (scale + spawners))
        return self.slope[:, None] * np.where(name == "hockey_stick", np.minimum(spawners, scale), smooth)

    def where(self, chosen: Mask, other: "Curves") -> "Curves":
        """With `other` in the draws `chosen`."""
        names = [each.name for each in fields(self)]
        mixed: list[Any] = [np.where(chosen, getattr(other, name), getattr(self, name)) for name in names]
        return Curves(*mixed)


def curve_names(given: str | Sequence[str]) -> tuple[str, ...]:
    """From "mix", which is all three, or from a list, which may be text with commas."""
    listed = [each.strip() for each in given.split(",") if each.strip()] if isinstance(given, str) else list(given)
    require_known("stock-recruit curve", listed or [""], (*CURVES, "mix"))
    return tuple(name for name in CURVES if name in listed or "mix" in listed)


def curve_in_words(name: object) -> str:
    """As the literature writes it. The name may be that of any OM's curve."""
    words = str(name).replace("_", " ").replace("beverton holt", "Beverton-Holt")
    return words.capitalize() if words.startswith(("ricker", "shepherd")) else words


def likeliest(pairs: Pairs, names: Sequence[str], chosen: Integers | None = None) -> Curves:
    """The best of these curves, for each draw's `chosen` pairs (draw, pair), or else for all of them.

    A hockey stick breaks within the spawners seen. Autocorrelation is always over all the pairs, in their order.
    """
    if (count := len(pairs.years)) < FEWEST_PAIRS:
        raise InputError(
            f"A stock-recruit curve needs {FEWEST_PAIRS} years of recruits and their spawners; got {count}."
        )
    if not (np.all(pairs.spawners > 0) and np.all(pairs.recruits > 0)):
        raise InputError("A stock-recruit curve cannot be fitted to a year with no spawners or no recruits.")
    rows = np.arange(count) if chosen is None else chosen
    seen, born, rows = np.broadcast_arrays(np.atleast_2d(pairs.spawners), pairs.recruits, rows)
    spawners, recruits = np.take_along_axis(seen, rows, axis=1), np.take_along_axis(born, rows, axis=1)
    lowest, highest, best = seen.min(axis=1), seen.max(axis=1), None
    for name in names:
        scale = _SCALES[name](spawners, np.log(recruits / spawners), lowest, highest)
        reach, ones = 1 if name == "hockey_stick" else REACH, np.ones(len(scale))
        straight, flat = scale >= highest * reach, scale <= lowest / reach
        curves = Curves(np.full(len(scale), name), ones, scale, ones, ones, straight, flat)
        gaps = np.log(recruits) - np.log(np.maximum(curves.median(spawners), 1e-300))
        curves = replace(curves, slope=np.exp(gaps.mean(axis=1)), sd=gaps.std(axis=1, ddof=1))
        best = curves if best is None else best.where(curves.sd < best.sd, curves)
    assert best is not None
    residuals = np.log(born) - np.log(np.maximum(best.median(seen), 1e-300))
    residuals -= residuals.mean(axis=1, keepdims=True)
    lagged, squares = (residuals[:, 1:] * residuals[:, :-1]).sum(axis=1), (residuals**2).sum(axis=1)
    varied = squares >= 1e-8  # less is the rounding of a source whose recruits lie on its curve
    return replace(best, sd=best.sd * varied, autocorrelation=varied * lagged / np.maximum(squares, 1e-8))


def bootstrap(pairs: Pairs, names: Sequence[str], draws: int, seed: int) -> Curves:
    """The likeliest curve for each of `draws` resamples of the pairs. No draw depends on how many there are.

    A straight line has no unfished level. It becomes the hockey stick that breaks at the most spawners seen, which
    is the same line over the data and promises nothing beyond them.
    """
    from scipy.special import ndtr

    count = len(pairs.years)
    uniform = ndtr(standard_normal(seed, "resampled pairs", count, range(draws))).T
    chosen = np.minimum(uniform * count, count - 1).astype(np.int64)
    curves = likeliest(pairs, names, chosen)
    if np.any(pairs.spawners.max(axis=-1) < 1.01 * pairs.spawners.min(axis=-1)):
        raise InputError("SSB is the same in all the years fitted, so they cannot tell one curve from another.")
    return levelled(curves, pairs)


def levelled(curves: Curves, pairs: Pairs) -> Curves:
    """With each straight line as a hockey stick that breaks at the most spawners seen."""
    highest = np.ones(len(curves)) * pairs.spawners.max(axis=-1)
    return curves.where(curves.straight, replace(curves, name=np.full(len(curves), "hockey_stick"), scale=highest))


def described(curves: Curves, pairs: Pairs) -> tuple[list[str], list[str]]:
    """Notes and warnings on a bootstrap."""
    chosen = {curve_in_words(name): np.mean(curves.name == name) for name in CURVES}
    shares = ", ".join(f"{name} {share:.0%}".replace(" 0%", " under 1%") for name, share in chosen.items() if share)
    notes = [
        f"Each of {len(curves):,} draws has the likeliest curve for a resample of the recruits of {pairs.years[0]}-"
        f"{pairs.years[-1]}: {shares}. Their median sd is {np.median(curves.sd):.2f}, and autocorrelation "
        f"{np.median(curves.autocorrelation):.2f}."
    ]
    warnings: list[str] = []
    doubts = {
        "recruits rise in a straight line, which has no B0. It is taken to level off at the highest SSB fitted": (
            curves.straight
        ),
        "recruits do not fall at the lowest SSB fitted, so risks below it rest on the curve's assumed shape": (
            curves.flat
        ),
        "the curve bends only at over 3 times the highest SSB fitted, so B0 and yields are far beyond the data": (
            curves.scale > 3 * pairs.spawners.max(axis=-1)
        ),
    }
    for text, among in doubts.items():
        if among.mean() >= 0.01:
            (warnings if among.mean() > MANY else notes).append(f"In {among.mean():.0%} of draws {text}.")
    return notes, warnings


def _breakpoint(spawners: Array, survival: Array, lowest: Array, highest: Array) -> Array:
    """Exactly: between two neighbouring spawners, the squares are a parabola in ln k. `survival` is ln(R / S).

    Any break beyond a resample's own spawners fits it as well, so it goes to the end of all those seen.
    """
    order = np.argsort(spawners, axis=1)
    x, rising = np.take_along_axis(np.log(spawners), order, axis=1), np.take_along_axis(survival, order, axis=1)
    below = np.arange(1, x.shape[1])
    above = below[::-1]

    def mean_and_squares(values: Array) -> tuple[Array, Array]:
        """Of the first 1, 2, ... values."""
        sums = values.cumsum(axis=1)[:, :-1]
        return sums / below, (values**2).cumsum(axis=1)[:, :-1] - sums**2 / below

    slope, left = mean_and_squares(rising)
    level, right = (each[:, ::-1] for each in mean_and_squares((rising + x)[:, ::-1]))
    breaks = np.clip(level - slope, x[:, :-1], x[:, 1:])
    squares = left + right + below * above / x.shape[1] * (breaks - (level - slope)) ** 2
    best = breaks[np.arange(len(x)), squares.argmin(axis=1)]
    return np.select([best >= x[:, -1] - 1e-9, best <= x[:, 0] + 1e-9], [highest, lowest], np.exp(best))


def _ricker_scale(spawners: Array, survival: Array, lowest: Array, highest: Array) -> Array:
    """From the regression of ln(R / S) on S."""
    centred = spawners - spawners.mean(axis=1, keepdims=True)
    fall = -(centred * survival).sum(axis=1) / np.maximum((centred**2).sum(axis=1), (1e-6 * highest) ** 2)
    return np.clip(1 / np.maximum(fall, 1e-300), lowest / REACH, highest * REACH)


def _beverton_holt_scale(spawners: Array, survival: Array, lowest: Array, highest: Array) -> Array:
    """A grid finds the deepest valley, and SciPy its floor."""
    from scipy.optimize.elementwise import find_minimum

    def variance(log_scale: Array, draw: Array | Integers) -> Array:
        rows = draw.astype(np.int64)
        return (survival[rows] + np.log1p(spawners[rows] / np.exp(log_scale)[:, None])).var(axis=1)

    draw, grid = np.arange(len(spawners)), np.linspace(np.log(lowest / REACH), np.log(highest * REACH), 41)
    best = np.argmin([variance(each, draw) for each in grid], axis=0)
    scale, inside = np.where(best == 0, lowest / REACH, highest * REACH), (best > 0) & (best < len(grid) - 1)
    if inside.any():
        bracket = tuple(grid[best[inside] + shift, draw[inside]] for shift in (-1, 0, 1))
        found = find_minimum(variance, bracket, args=(draw[inside],), tolerances={"xatol": 1e-8, "xrtol": 0})
        scale[inside] = np.exp(np.where(np.isfinite(found.x), found.x, bracket[1]))
    return scale


_SCALES = {"hockey_stick": _breakpoint, "ricker": _ricker_scale, "beverton_holt": _beverton_holt_scale}

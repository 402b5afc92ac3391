"""The futures of recruitment that every built-in OM can take: resampled residuals, and depensation."""

from collections.abc import Collection
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from mse.support.arrays import Array, Integers
from mse.support.errors import InputError
from mse.vocabulary.block import Block
from mse.vocabulary.data import spans
from mse.vocabulary.futures import Futures
from mse.vocabulary.stock import Fit, ReferencePoints

FUTURE = "In this future"
ON_CURVE = 2e-4  # the log deviation that rounding leaves in recruits that were not estimated


def picks(block: Block, stream: str, choices: int) -> Integers:
    """(year, replicate) whole numbers below `choices`, each as likely."""
    edges = [NormalDist().inv_cdf(i / choices) for i in range(1, choices)]
    return np.searchsorted(edges, block.normal(stream))


class Residuals:
    """Past `multipliers` (1 or draw, year, stock) in the years asked for, or with True in all that were estimated."""

    def __init__(self, years: Integers, multipliers: Array, asked: bool | Collection[int], first: int = 0) -> None:
        """`first` is the position of the first year that can have been estimated."""
        estimated = (np.abs(multipliers - 1) > ON_CURVE).any(axis=(0, 2)) & (np.arange(len(years)) >= first)
        chosen = estimated
        if not isinstance(asked, bool):
            for year in sorted(set(asked) - set(years.tolist()))[:1]:
                raise InputError(f"recruitment_residuals names {year}, outside the past of {spans(years)}.")
            chosen = np.isin(years, list(asked))
        if not (chosen & estimated).any():
            raise InputError(
                "This OM cannot take recruitment_residuals: it has no estimated deviations"
                + ("." if isinstance(asked, bool) else f" in {spans(years[chosen])}.")
            )
        self._years, self._values, self._unestimated = years[chosen], multipliers[:, chosen], years[chosen & ~estimated]

    def resampled(self, block: Block) -> Array:
        """(year, stock, replicate). All stocks take the same past year. Without noise it is their mean."""
        draw = block.draw * (len(self._values) > 1)
        if not block.noise:
            return np.tile(self._values.mean(axis=1)[draw].T, (len(block.years), 1, 1))
        return np.moveaxis(self._values[draw, picks(block, "recruitment residuals", len(self._years))], -1, 1).copy()

    def note(self) -> str:
        means = ", ".join(f"{mean:.2f}" for mean in self._values.mean(axis=(0, 1)))
        exact = f" Those of {spans(self._unestimated)} were not estimated." if len(self._unestimated) else ""
        return (
            f"{FUTURE} each year takes the residual of one of {spans(self._years)} at random, with no autocorrelation. "
            f"They average {means} times the curve, and the reference points take that to be 1.{exact}"
        )


def depensation(depletion: Array, threshold: float) -> Array:
    """The multiplier of recruitment."""
    return np.minimum(depletion / threshold, 1.0)


def with_notes(
    fit: Fit, futures: Futures, residuals: Residuals | None, points: Collection[ReferencePoints], *more: str
) -> Fit:
    """In place of those of any other future. `points` are of each stock."""
    notes, warnings = [*more, *([residuals.note()] if residuals else [])], []
    if threshold := futures.depensation:
        notes.append(f"{FUTURE} recruitment is cut in proportion to depletion, where that is below {threshold:g}.")
        if (lowest := min(float(np.median(each.B_MSY / each.B0)) for each in points)) < threshold:
            warnings.append(
                f"{FUTURE} depensation starts at {threshold:g} of B0, above B_MSY at {lowest:.2f}. The reference "
                f"points leave it out, though it cuts recruitment at B_MSY by {1 - lowest / threshold:.0%}."
            )

    def renewed(old: tuple[str, ...], new: list[str]) -> tuple[str, ...]:
        return (*(text for text in old if not text.startswith(FUTURE)), *new)

    return replace(fit, notes=renewed(fit.notes, notes), warnings=renewed(fit.warnings, warnings))

"""ICES's indicator of fishing pressure: the mean length of the catch, against that expected where F = M."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from mse import Observations
from mse.support.arrays import Array
from mse.support.errors import InputError, require_number, require_whole
from procedures.reading import pooled

FAR = 3  # between a mean length and its reference: past what fishing does, and short of a slip from cm to mm


@dataclass(frozen=True)
class LengthIndicator:
    """The mean length of the fish of `lc` or more, over L_F=M = (l_inf + 2 (M / k) lc) / (1 + 2 M / k). All in cm.

    lc: the length at first capture. If None it is the first length class with at least half the fish of the
        fullest, in the samples of the `pooled_years` last years that the rule saw in its first year.
    reference: L_F=M itself, in place of `l_inf`.
    fleet: whose lengths; by default those of all the rule's fleets.
    """

    l_inf: float | None = None
    _: KW_ONLY
    lc: float | None = None
    reference: float | None = None
    m_over_k: float = 1.5
    pooled_years: int = 5
    fleet: str | None = None

    def __post_init__(self) -> None:
        if (self.l_inf is None) == (self.reference is None):
            raise InputError("A LengthIndicator needs either l_inf or a reference length, and not both.")
        name, longest = ("l_inf", self.l_inf) if self.reference is None else ("reference", self.reference)
        require_number(name, longest, 0, exclusive=True)
        if self.lc is not None:
            require_number("lc", self.lc, 0, longest or 0)
        require_number("m_over_k", self.m_over_k, 0, 20, exclusive=True)
        require_whole("pooled_years", self.pooled_years, 1, 50)

    def levels(self, seen: Observations, years_ago: int) -> tuple[Array, Array]:
        """(replicate,) Lc and L_F=M, from the data as they stood that many years ago."""
        lc = self._first_capture(seen, years_ago) if self.lc is None else np.full(seen.replicates, float(self.lc))
        if self.l_inf is None:
            return lc, np.full(seen.replicates, self.reference, dtype=float)
        return lc, (self.l_inf + 2 * self.m_over_k * lc) / (1 + 2 * self.m_over_k)

    def means(self, seen: Observations, levels: tuple[Array, Array], last: int | None) -> Array:
        """(replicate, year) the mean length above Lc."""
        lc, reference = levels
        means = seen.mean_length(self.fleet, last, above=lc if self.lc is None else self.lc)
        longest = FAR * reference[:, None] if self.l_inf is None else 1.5 * self.l_inf
        unlikely = (means > longest) | (means < reference[:, None] / FAR)
        if unlikely.any() and np.all(unlikely | np.isnan(means)):
            stated = f"a reference of {self.reference:g}" if self.l_inf is None else f"an l_inf of {self.l_inf:g}"
            raise InputError(f"The mean length is {means[unlikely][-1]:.4g}, against {stated}. Are both in cm?")
        return means

    def _first_capture(self, seen: Observations, years_ago: int) -> Array:
        last = int(seen.lengths(self.fleet, last=1).years[-1]) - years_ago
        if last < self.pooled_years:
            raise InputError(f"The rule's first_year must be a calendar year; got {seen.year - years_ago}.")
        samples = seen.lengths(self.fleet, years=(last - self.pooled_years + 1, last))
        counts = pooled(samples.values)
        fullest = counts.max(axis=1, keepdims=True)
        return np.where(fullest[:, 0] > 0, samples.bins[(counts >= fullest / 2).argmax(axis=1)], np.nan)

"""LB-SPR's life history, laid out on a grid of lengths, and its fit to any number of samples."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse.support.arrays import Array, Mask
from mse.support.errors import InputError, require_number

WIDEST_CELL = 0.02  # of l_inf. Wider bins are worked out in parts, so that their width does not bias the fit
GROUPS = (13, 41)  # the fewest and the most
FEWEST_BINS = 4  # that hold fish, for three parameters


class SprFit(NamedTuple):
    """One value for each sample, and NaN where there was none or the fit `failed`."""

    spr: Array
    f_over_m: Array
    sl50: Array
    sl95: Array
    failed: Mask


@dataclass(frozen=True)
class SprModel:
    """A stock in equilibrium, made of groups that each grow to a length within two sds of `l_inf`.

    cv: of those lengths. l50, l95: where 50% and 95% are mature, in a group that grows to `l_inf`.
    fecundity_power: a mature fish's eggs go as its length to this power.
    """

    l_inf: float
    m_over_k: float
    l50: float
    l95: float
    cv: float = 0.1
    fecundity_power: float = 3.0

    def __post_init__(self) -> None:
        require_number("l_inf", self.l_inf, 0, exclusive=True)
        require_number("m_over_k", self.m_over_k, 0, 20, exclusive=True)
        require_number("l50", self.l50, 0, self.l_inf, exclusive=True)
        require_number("l95", self.l95, self.l50, 2 * self.l_inf, exclusive=True)
        require_number("cv", self.cv, 0, 0.4, exclusive=True)
        require_number("fecundity_power", self.fecundity_power, 0, 10)

    def fit(self, edges: Array, counts: Array) -> SprFit:
        """Logistic selectivity and F / M, by multinomial likelihood, for each row of `counts` (sample, bin).

        `edges` are the bins' lower edges. The first and last bins are open-ended.
        """
        from mse.fitting.lbspr.solver import Grid, fit_each

        edges, counts = np.asarray(edges, dtype=float), np.array(counts, dtype=float, ndmin=2, order="C")
        self._check(edges, counts)
        cuts = self._cuts(edges / self.l_inf)
        middles = (cuts[:-1] + cuts[1:]) / 2
        bins = np.maximum(np.searchsorted(edges / self.l_inf, middles) - 1, 0)
        grid = Grid(middles, bins, *self._groups(cuts, middles), float(self.m_over_k))
        counts[~(counts > 0)] = 0
        usable = np.count_nonzero(counts[:, : bins[-1] + 1], axis=1) >= FEWEST_BINS
        found = np.full((4, len(counts)), np.nan)
        found[:, usable] = fit_each(grid, counts[usable])
        spr, f_over_m, sl50, sl95 = found
        return SprFit(spr, f_over_m, sl50 * self.l_inf, sl95 * self.l_inf, np.isnan(spr) & counts.any(axis=1))

    def _check(self, edges: Array, counts: Array) -> None:
        if edges.ndim != 1 or counts.shape[1:] != edges.shape or not (edges[0] >= 0 and np.all(np.diff(edges) > 0)):
            raise InputError("LB-SPR needs the rising lower edges of the bins, and counts as (sample, bin).")
        if np.any(counts < 0) or np.isinf(counts).any():
            raise InputError("LB-SPR needs counts that are finite, and zero or more.")
        if np.count_nonzero(edges < self.l_inf) < FEWEST_BINS or edges[-1] < 0.2 * self.l_inf:
            raise InputError(
                f"The length bins run from {edges[0]:g} to {edges[-1]:g}, which LB-SPR cannot fit with an l_inf of "
                f"{self.l_inf:g}. Are both in the same unit?"
            )

    def _cuts(self, edges: Array) -> Array:
        """The cells' edges, from 0 to the longest fish, as shares of l_inf. Each bin is a whole number of cells."""
        longest = 1 + 2 * self.cv
        ends = np.array([0, *edges[(edges > 0) & (edges < longest - 1e-9)], longest])
        parts = np.maximum(np.ceil(np.diff(ends) / WIDEST_CELL - 1e-9), 1)
        return np.interp(np.arange(parts.sum() + 1), np.append(0, parts.cumsum()), ends)

    def _groups(self, cuts: Array, middles: Array) -> tuple[Array, Array, Array]:
        """Each group's share of the recruits, and by (cell, group) the time to grow through it and a fish's eggs."""
        count = int(np.clip(np.ceil(4 * self.cv / np.median(np.diff(cuts)) - 1e-6) + 1, *GROUPS))
        deviations = np.linspace(-2, 2, count)
        l_inf, density = 1 + self.cv * deviations, np.exp(-(deviations**2) / 2)
        to_grow = l_inf - cuts[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            time = np.where(to_grow[1:] > 1e-12, np.log(to_grow[:-1] / to_grow[1:]), np.inf)
        as_if_average = middles[:, None] / l_inf * self.l_inf
        mature = (1 + np.tanh(np.log(19) / 2 * (as_if_average - self.l50) / (self.l95 - self.l50))) / 2
        return density / density.sum(), time, mature * middles[:, None] ** self.fecundity_power

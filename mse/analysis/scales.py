"""How one trajectory of the results stands to another.

A level moves from one scale to another, as from depletion to tonnes, only in the OMs and years in which the stored
trajectories keep one ratio. That leaves out parameter draws, earlier regimes and a moving B0, in any kind of OM.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr

from mse.engine.results.layout import TRAJECTORY
from mse.support.arrays import Array, Mask

_CHECKED = 64  # replicates, which take draws from all along the chains
_PRECISION = 1e-5  # of trajectories stored as float32
MORTALITY = ("fishing_mortality", "f_over_fmsy")


class Factor(NamedTuple):
    """values: (om,), NaN where there is none. since: (om,) the year from which it holds, or -inf for all years."""

    values: Array
    since: Array


def _telling_rule(results: xr.Dataset) -> int:
    """The position of the rule, among a few, that most often has fish and fishes them. Only that shows ratios."""
    if "fishing_mortality" not in results.variables:
        return 0
    tried = slice(None, None, -(-results.sizes["procedure"] // 8))
    mortality, depletion = (results.variables[name][:, tried, 0].values for name in ("fishing_mortality", "depletion"))
    return int(tried.step * ((mortality > 0) & (depletion > 1e-6)).sum(axis=(0, 2)).argmax())


class Scales:
    """How the trajectories of one stock, or of the total, stand to each other."""

    def __init__(self, results: xr.Dataset) -> None:
        self.results, self.oms = results, results.sizes["om"]
        self.years = np.concatenate([results.variables[name].values for name in ("history_year", "year")])
        self._rule = _telling_rule(results)

    def point(self, name: str) -> Array:
        return np.asarray(self.results.variables[name].values, dtype=float)

    def always(self, values: Array | float) -> Factor:
        return Factor(np.full(self.oms, values, dtype=float), np.full(self.oms, -np.inf))

    def path(self, name: str) -> Array:
        """(om, replicate, year) through the past and then the projection; NaN where it is not stored."""
        stored, past = self.results.variables, self.results.sizes["history_year"]
        values = np.full((self.oms, min(self.results.sizes["replicate"], _CHECKED), len(self.years)), np.nan)
        if name in stored and stored[name].dims == TRAJECTORY:
            values[..., past:] = stored[name][:, self._rule, :_CHECKED].values
        if name in ("biomass", "depletion"):
            values[..., :past] = self.point(f"history_{name}")[:, None] if f"history_{name}" in stored else np.nan
        return values

    def where_holds(self, top: Array, bottom: Array, ratio: Array) -> Factor:
        """`ratio`, in the OMs in which top / bottom is that from some projected year to the last."""
        expected = ratio[:, None, None] * bottom
        telling = np.minimum(top, bottom) > 1e-20  # a collapsed stock fits any ratio
        wrong = np.asarray((telling & ~np.isclose(top, expected, rtol=_PRECISION, atol=0)).any(axis=1))
        last_wrong = np.where(wrong, self.years, -np.inf).max(axis=1)
        right = telling.any(axis=1) & (self.years > last_wrong[:, None])
        first_right = np.where(right, self.years, np.inf).min(axis=1)
        holds = right[:, self.results.sizes["history_year"] :].any(axis=1)
        return Factor(np.where(holds, ratio, np.nan), np.where(wrong.any(axis=1), first_right, -np.inf))

    def per_depletion(self, name: str) -> Factor:
        """What a depletion of 1 is on the scale of a trajectory."""
        if name == "depletion":
            return self.always(1)
        path, depletion = self.path(name), self.path("depletion")
        if name == "biomass":
            return self.where_holds(path, depletion, self.point("B0"))
        if name == "b_over_bmsy":
            return self.where_holds(path, depletion, self.point("B0") / np.maximum(self.point("B_MSY"), 1e-300))
        # An OM may also give the depletion at the end of the year, which is that of the next.
        same = self.where_holds(path, np.roll(depletion, -1, axis=2) * self._followed, np.ones(self.oms))
        return Factor(np.where(np.isfinite(same.since), np.nan, same.values), same.since)

    @property
    def _followed(self) -> Array:
        """(year,) 1 where the next entry is the next year."""
        return np.append(np.where(np.diff(self.years) == 1, 1.0, np.nan), np.nan)

    def factor(self, source: str, target: str) -> Factor:
        """What 1 on the scale of one trajectory is on that of another."""
        if source == target:
            return self.always(1)
        if {source, target} == set(MORTALITY):
            f_msy = self.where_holds(self.path("fishing_mortality"), self.path("f_over_fmsy"), self.point("F_MSY"))
            return f_msy if source == "f_over_fmsy" else f_msy._replace(values=1 / f_msy.values)
        first, second = self.per_depletion(source), self.per_depletion(target)
        return Factor(second.values / first.values, np.maximum(first.since, second.since))

    def while_current(self, name: str, factor: Factor) -> Factor:
        """Without the years in which changed biology or selectivity has moved a reference point."""
        if f"yearly_{name}" not in self.results.variables:
            return factor
        yearly = self.path(f"yearly_{name}")
        current = self.where_holds(yearly, np.ones_like(yearly), self.point(name))
        changing = np.isfinite(yearly).any(axis=(1, 2))
        values = np.where(changing & np.isnan(current.values), np.nan, factor.values)
        return Factor(values, np.maximum(factor.since, current.since))

    def advises_all_fleets(self) -> Mask:
        """(om,) whether `catch` is that of every fleet."""
        by_fleet = self.results.variables["fleet_catch"][:, self._rule, :_CHECKED].values
        advised = self.path("catch")[..., self.results.sizes["history_year"] :]
        return np.asarray(~(np.nansum(by_fleet, axis=-1) > (1 + _PRECISION) * advised).any(axis=(1, 2)))

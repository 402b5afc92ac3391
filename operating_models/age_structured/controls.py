"""From what the fleets set out to do, to a year that the kernel has fished. Replicates are last, and padded."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from mse.support.arrays import Array, Integers, Mask, row_sum
from mse.support.errors import InputError, require_known
from mse.vocabulary.model import Fishing
from operating_models.age_structured.metiers import Metiers
from operating_models.age_structured.reference import Optimum
from operating_models.age_structured.specification import Specification
from operating_models.age_structured.stepping import Year
from operating_models.age_structured.structure import by_draw
from operating_models.age_structured.tiles import pad, spread
from operating_models.effort import require_unit

F_TOLERANCE = 1e-10  # on a stock's F, relative to that asked for
LIGHT = 2.0**-20  # an F at which no cap binds

Live = Callable[..., Year]  # of each metier's TAC and F, and perhaps the most F that it may use


@dataclass(frozen=True, eq=False)
class Controls:
    """followers: for each metier that lands nothing when TACs count landings, the metiers whose effort it follows."""

    model: Specification
    metiers: Metiers
    size: int
    tac_shares: Array  # (metier, 1)
    f_per_effort: Array  # (metier,)
    f_patterns: tuple[Array, ...]  # (metier,) for each row of `Year.fishing_mortality`
    followers: dict[int, Integers]

    @classmethod
    def of(cls, model: Specification, optima: tuple[Optimum, ...], draw: Integers) -> Controls:
        metiers = Metiers((model.layout.tac_shares > 0) | model.f_per_effort.any(axis=0), model.durations)
        shares, (fleet, season, _) = metiers.pick(model.layout.tac_shares)[:, None], metiers.places
        counted, followers = model.counted_by_tac[fleet, season], {}
        for i in np.flatnonzero(~counted):
            own = counted & (fleet == fleet[i])
            followers[int(i)] = np.flatnonzero(own if own.any() else counted)
        if followers:
            shares = shares * counted[:, None]
            shares = shares / np.maximum(metiers.of_fleet(metiers.fleet_totals(shares)), 1e-300)
        f_per_effort = spread(metiers.amounts(model.f_per_effort), draw)
        patterns = (spread(metiers.amounts(by_draw(each.f_pattern, *model.sizes.grounds)), draw) for each in optima)
        return cls(model, metiers, len(draw), shares, f_per_effort, tuple(patterns), followers)

    def fish(self, live: Live, fishing: Fishing, last_f: Array, usual_selectivity: bool) -> Year:
        tac, f = self._orders(fishing, last_f)
        following = stranded = None
        if self.followers and fishing.tac is not None:
            following = np.isin(np.arange(len(f)), list(self.followers))[:, None] & ~np.isnan(tac)
            tac, f = np.where(following, np.nan, tac), np.where(following, self.f_per_effort, f)
        if fishing.closed is not None:
            tac, f, stranded = self._close(fishing.closed, tac, f)
        if fishing.effort_cap is not None:
            most = self._most_f(fishing, ~np.isnan(tac) if following is None else following | ~np.isnan(tac))
            live = partial(live, most=most)
        if fishing.fishing_mortality is not None and f.any():
            outcome = self._at_f(partial(live, tac), f, fishing, usual_selectivity)
        elif following is not None and fishing.tac is not None:
            outcome = self._follow(partial(live, tac), f, following)
            nothing = ~self.model.counted_by_tac.any(axis=1, keepdims=True)
            outcome = outcome._replace(shortfall=outcome.shortfall | (nothing & (pad(fishing.tac) > 0)).any(axis=0))
        else:
            outcome = live(tac, f)
        return outcome if stranded is None else outcome._replace(shortfall=outcome.shortfall | stranded)

    def _orders(self, fishing: Fishing, f: Array) -> tuple[Array, Array]:
        """Each metier's TAC and F, before any closure."""
        metiers = self.metiers
        tac = np.full_like(f, np.nan) if fishing.tac is None else metiers.of_fleet(pad(fishing.tac))
        if fishing.fishing_mortality is not None:
            f = self.f_patterns[self._row_of(fishing.stock)] * pad(fishing.fishing_mortality)
        elif fishing.effort is not None:
            f = np.where(np.isnan(tac), self._f_at(fishing.effort), f)
        return tac if metiers.are_fleets else tac * self.tac_shares, f

    def _f_at(self, effort: Array) -> Array:
        require_unit(effort, self.metiers.fleet_totals(self.f_per_effort[:, :1]), self.model.data.fleets)
        return self.metiers.of_fleet(pad(effort)) * self.f_per_effort

    def _most_f(self, fishing: Fishing, under_tac: Mask) -> Array:
        """Each metier's F at its fleet's cap on effort; infinite where it has no cap, or no TAC."""
        assert fishing.effort_cap is not None
        capped = np.isfinite(fishing.effort_cap)
        most = self._f_at(np.where(capped, fishing.effort_cap, 0.0))
        capped = (self.metiers.of_fleet(pad(capped)) > 0) & under_tac
        fleet, season, area = self.metiers.places
        for i in np.flatnonzero((capped & (self.f_per_effort == 0)).any(axis=1) & (self.tac_shares[:, 0] > 0)):
            if self.f_per_effort[fleet == fleet[i]].any():
                raise InputError(
                    f"Fleet {self.model.data.fleets[fleet[i]]!r} takes part of its TAC in season "
                    f"{self.model.layout.seasons[season[i]]!r} and area {self.model.layout.areas[area[i]]!r}, where "
                    "it has no unit of effort, so its effort cannot be capped. Give it a fishing_pattern there."
                )
        if fishing.closed is not None:
            most = self.metiers.displace(most, pad(fishing.closed) > 0)[0]
        return np.where(capped, most, np.inf)

    def _row_of(self, stock: str | None) -> int:
        if stock is None:
            return -1
        require_known("stock", [stock], self.model.layout.stocks)
        return self.model.layout.stocks.index(stock)

    def _close(self, closed: Mask, tac: Array, f: Array) -> tuple[Array, Array, Mask]:
        """`tac` and `f` moved to open grounds, and (replicate,) where a fleet has none."""
        shape = self.model.sizes.seasons, self.model.sizes.areas, self.size
        if np.shape(closed) != shape:
            raise InputError(
                f"Fishing.closed must have shape (season, area, replicate) = {shape}; got {np.shape(closed)}."
            )
        under_tac, shut = ~np.isnan(tac), pad(closed) > 0
        moved_tac, stranded = self.metiers.displace(np.where(under_tac, tac, 0.0), shut)
        moved_f, idle = self.metiers.displace(np.where(under_tac, 0.0, f), shut)
        return (
            np.where(under_tac, moved_tac, np.nan),
            np.where(under_tac, f, moved_f),
            np.asarray((stranded | idle).any(axis=0)),
        )

    def _follow(self, live: Live, f: Array, following: Mask) -> Year:
        """The year in which the metiers that are `following` have the relative effort of their leaders."""
        unit, f = f, np.where(following, 0.0, f)
        for _ in range(1000):
            outcome, levels = live(f), np.zeros_like(f)
            used = outcome.after.fleet_f
            for i, leaders in self.followers.items():
                levels[i] = row_sum(used[leaders]) / np.maximum(row_sum(self.f_per_effort[leaders]), 1e-300)
            wanted = np.where(following, levels * unit, f)
            if not (unsettled := (np.abs(wanted - f) > F_TOLERANCE * wanted).any(axis=0)).any():
                return outcome
            f = np.where(unsettled, wanted, f)
        raise ArithmeticError("The effort of the fleets that land nothing did not converge.")

    def _at_f(self, live: Live, f: Array, fishing: Fishing, usual_selectivity: bool) -> Year:
        """`f` gives the F that is wanted if that is in proportion to it, and selectivity is as it was at MSY."""
        model, row = self.model, self._row_of(fishing.stock)
        additive = model.catch_equation == "baranov" and fishing.closed is None
        if model.sizes.pooled or not (model.sizes.seasons == 1 or additive):
            return _reach(live, f, row, pad(fishing.fishing_mortality), model.max_f)  # type: ignore[arg-type]
        if usual_selectivity:
            return live(f)
        per_unit = live(self.f_patterns[row] * LIGHT).fishing_mortality[row] / LIGHT
        outcome = live(f / np.where(per_unit > 0, per_unit, 1.0))
        return outcome._replace(shortfall=outcome.shortfall | ((per_unit == 0) & f.any(axis=0)))


def _reach(live: Live, f: Array, row: int, target: Array, max_f: float) -> Year:
    """The year in which a multiple of `f` gives the F wanted of the stock in `row`, or else the most that it can."""
    from scipy.optimize.elementwise import find_root

    def excess(multiplier: Array, chosen: Array) -> Array:
        replicates: Integers = chosen.astype(np.int64)
        multipliers = np.zeros(len(target))
        multipliers[replicates] = multiplier
        return live(f * multipliers).fishing_mortality[row, replicates] / target[replicates] - 1

    # F is nearly in proportion to the multiplier, so a step of twice the correction usually brackets it closely.
    solving = np.flatnonzero((target > 0) & f.any(axis=0))
    ones, chosen = np.ones(len(solving)), solving.astype(float)
    first = excess(ones, chosen)
    trial = np.maximum(first + 1, 1e-3) ** -2.0
    missed = (excess(trial, chosen) * first > 0) & (np.abs(first) > F_TOLERANCE)
    most = np.maximum(1e3 * max_f / f[:, solving].max(axis=0), trial)  # far past the caps
    other = np.where(missed, np.where(first > 0, 0, most), trial)
    bracket = np.minimum(ones, other), np.maximum(ones, other)
    found = find_root(excess, bracket, args=(chosen,), tolerances={"fatol": F_TOLERANCE})
    multipliers = np.ones(len(target))
    multipliers[solving] = np.where(np.abs(first) <= F_TOLERANCE, 1, np.where(np.isfinite(found.x), found.x, most))
    outcome = live(f * multipliers)
    return outcome._replace(shortfall=outcome.shortfall | (outcome.fishing_mortality[row] < target * (1 - 1e-8)))

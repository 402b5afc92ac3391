"""The OM's equilibria on the settings of a report's benchmarks: their biology, ratios of F and curve."""

import re
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from mse.support.arrays import Array, Mask
from mse.vocabulary.stock import Counted
from operating_models.age_structured.equilibrium import (
    Equilibrium,
    SteadyFishing,
    fishing_mortality,
    sustained,
    unfished_per_recruit,
)
from operating_models.age_structured.model import AgeStructured
from operating_models.age_structured.parts import AtAge
from operating_models.age_structured.proxy import Proxy
from operating_models.age_structured.recruitment import StockRecruit
from operating_models.age_structured.yields import Yields
from operating_models.importers.history import History
from operating_models.importers.ss3.fleets import BYCATCH
from operating_models.importers.ss3.outlook import Outlook
from operating_models.importers.ss3.report import Row, number
from operating_models.yield_curve import best_level

LIGHT = 0.8  # an SPR at which every fleet's catch still rises with its F
ONE = np.zeros(1, np.int64)


class Steady(NamedTuple):
    """One equilibrium. `yields` (fleet,) are dead catch or landings."""

    multiplier: float
    spr: float
    biomass: float
    recruits: float
    f: float
    yields: Array


class BenchmarkModel:
    """F is `fixed`, for bycatch fleets that the benchmarks hold still, plus a multiplier times `scaled`.

    in_yield: (fleet,) those whose catch the search for MSY counts.
    """

    def __init__(self, model: AgeStructured, outlook: Outlook, benchmark: History, counted: Counted) -> None:
        self.population, self.report = outlook.population, outlook.population.structure.report
        self.counted = counted
        at_age = self._at_age(model, benchmark)
        self._per_recruit = float(unfished_per_recruit(model, at_age).biomass[0])
        virgin = self.population.spawners(self.population.structure.years[:1] - 2)[0]
        unchanged = abs(self.report.derived.get("ssb_unfished", 0) / virgin - 1) < 1e-5
        self._virgin = self.report.version < "3.30.10" and unchanged
        self.curve, self.in_yield = self._curve(model.curves[0]), np.ones(model.sizes.fleets, bool)
        self.model = replace(
            model,
            at_age=at_age,
            recruitment=self.curve,
            resampled=None,
            msy_on=counted,
            max_f=19.0,
            max_harvest_rate=0.999,
        )
        self._steady = SteadyFishing(self.model)
        f = benchmark.full.fishing_mortality[0]
        self.fixed = f * self._held(f)[:, None, None]
        self.scaled = f - self.fixed
        if not self.scaled.any():
            self._fit_ratios(model.f_per_effort[0])

    def _curve(self, fitted: StockRecruit) -> StockRecruit:
        """Most versions keep R0 and steepness, and let B0 follow the benchmark biology. The earliest keep the curve.

        The latest may do either. The SSB and SPR at MSY tell which was done.
        """
        scale = self.report.derived.get("recr_unfished", 0) / self.population.settlement.R0  # where R0 changes
        scale = scale if fitted.regimes and 0 < scale < 1e6 else 1.0
        fitted = replace(fitted, R0=scale * fitted.R0, B0=scale * fitted.B0, regimes={})
        moved = replace(fitted, B0=fitted.R0 * self._per_recruit)
        biomass, spr = (self.report.derived.get(name, 0) for name in ("ssb_msy", "spr_msy"))
        for curve in (fitted, moved) if self._virgin else (moved, fitted):
            if biomass > 0 and np.isclose(biomass / curve.expected(biomass, 0), spr * self._per_recruit, rtol=1e-3):
                return curve
        kept = re.search(r"^\s*1\s*#\s*timevary_bio_4SRR", self.report.text("SPAWN_RECRUIT"), re.M)
        return fitted if kept or self._virgin else moved

    def _at_age(self, model: AgeStructured, benchmark: History) -> AtAge:
        """The benchmarks count mature fish of age 0 as spawners, which the years of the history do not."""
        structure, settlement, own = self.population.structure, self.population.settlement, benchmark.at_age(0)
        printed = structure.fecundity(benchmark.years)[0]
        share = own.fecundity.sum() / max((printed * settlement.spawning).sum(), 1e-100)
        young = share * printed * ~settlement.spawning * ~settlement.waiting[structure.spawning_season]
        changes = {name: getattr(own, name) for name in ("natural_mortality", "selectivity", "catch_weight")}
        changes |= {name: getattr(own, name) for name in ("retention", "landed_weight", "discard_survival")}
        return replace(model.at_age, fecundity=own.fecundity + young, recruit_shares=own.recruit_shares, **changes)

    def _held(self, f: Array) -> Mask:
        """(fleet,) the bycatch fleets at a fixed F. The F of all the others sums to the multiplier at MSY."""
        bycatch = np.array([fleet.kind == BYCATCH for fleet in self.population.fleets])
        stated = re.search(r"is Fmsy:\s*(\S+)", self.report.text("SPR/YPR_Profile"))
        if stated and bycatch.sum() < 12:
            by_fleet = f.sum(axis=(1, 2)) / (1 if self.population.pulse else self.population.structure.year_length)
            for count in range(bycatch.sum() + 1):
                for held in combinations(np.flatnonzero(bycatch), count):
                    if np.isclose(by_fleet.sum() - by_fleet[list(held)].sum(), number(stated[1]), rtol=1e-3):
                        return np.isin(np.arange(len(f)), held)
        return bycatch & ~bycatch.all()

    def _profile_row(self, spr: float) -> Row | None:
        """That of the report's yield profile which is nearest to this SPR."""
        rows = self.report.optional_table("SPR/YPR_Profile", "fmult", "spr", "recruits")
        rows = [row for row in rows if len(row.cells) >= len(row.columns) and 0 < number(row.text("spr")) < 0.99]
        return min(rows, key=lambda row: abs(row.number("spr") - spr), default=None)

    def _fit_ratios(self, guess: Array) -> None:
        """Reports before 3.30.13 do not print the ratios of F, but their yield profile has each fleet's catch."""
        forecast = self.population.forecast
        planned = 0 * guess if forecast is None else forecast.full.fishing_mortality[-1]
        self.scaled = recent = self.model.present.fishing_mortality.reshape(guess.shape)
        if (row := self._profile_row(LIGHT)) is None:
            return
        catch = np.array([_profile_catch(row, fleet.number) for fleet in self.population.fleets])
        if not (np.all(catch >= 0) and 0 < catch.sum() < np.inf):
            return
        shares = catch / catch.sum()
        self.scaled = np.where(planned.any(axis=(1, 2), keepdims=True), planned, guess) * (shares > 0)[:, None, None]
        for _ in range(50 * self.scaled.any()):
            ours = self.per_recruit_at_spr(row.number("spr")).catch[0]
            change = np.divide(shares * ours.sum(), ours, out=np.ones_like(ours), where=ours > 0)
            self.scaled = self.scaled * change[:, None, None]
            if np.ptp(change[ours > 0]) < 1e-5:
                return
        self.scaled = recent

    @property
    def _highest(self) -> float:
        """The multiplier at which some class would all but vanish."""
        selectivity = self.model.at_age.selectivity.reshape(-1, *self.model.at_age.selectivity.shape[-2:])
        highest = np.einsum("fsa,sfc->sac", self.scaled, selectivity).max()
        return (0.99 if self.population.pulse else 18.0) / max(highest, 1e-100)

    def _state(self, multiplier: Array) -> tuple[Equilibrium, Equilibrium]:
        """Per recruit, and with the recruits that the curve sustains."""
        draw = np.zeros(len(multiplier), np.int64)
        per_recruit = self._steady.per_recruit_at(self.fixed + multiplier[:, None, None, None] * self.scaled, draw)
        return per_recruit, sustained(per_recruit, [self.curve], draw)

    def _yields(self, state: Equilibrium) -> Array:
        """(case, fleet)"""
        if self.counted == "catch":
            return state.catch
        return self._steady.landings(state, np.zeros(len(state.f), np.int64)).sum(axis=(1, 3, 4))

    def at(self, multiplier: float) -> Steady:
        per_recruit, state = self._state(np.array([multiplier]))
        spr, f = per_recruit.biomass[0] / self._per_recruit, fishing_mortality(self.model, per_recruit)[0]
        return Steady(multiplier, spr, state.biomass[0], state.recruits[0, 0], f, self._yields(state)[0])

    def at_spr(self, spr: float) -> Steady:
        """Or as near to it as fishing can come."""

        def excess(multiplier: float) -> float:
            return self._state(np.array([multiplier]))[0].biomass[0] / self._per_recruit - spr

        if not excess(0.0) > 0:
            return self.at(0.0)
        return self.at(self._highest if excess(self._highest) >= 0 else brentq(excess, 0, self._highest, rtol=1e-9))

    def per_recruit_at_spr(self, spr: float) -> Equilibrium:
        return self._state(np.array([self.at_spr(spr).multiplier]))[0]

    def best(self) -> Steady:
        level = best_level(lambda x, _: self._yields(self._state(x)[1]) @ self.in_yield, self._highest, 1)
        return self.at(float(level[0]))

    def at_f01(self) -> Steady:
        """Any fixed bycatch is left out of the search."""
        f = self.scaled.reshape(self.model.present.fishing_mortality.shape)
        yields = Yields(replace(self.model, present=replace(self.model.present, fishing_mortality=f)))
        found = yields.steady.per_recruit(yields.level_of(Proxy("f0.1")), ONE).wanted_f
        return self.at(float(found.sum() / self.scaled.sum()))

    def spr_at(self, biomass: float) -> float:
        """The SPR at which the curve sustains this SSB."""
        return float(biomass / self.curve.expected(biomass, 0) / self._per_recruit)

    @cached_property
    def B0(self) -> float:
        """As the report's unfished SSB, which in early versions has the biology of the first year."""
        if self._virgin:
            return float(self.curve.R0 * unfished_per_recruit(self.model, self.population.virgin.at_age(0)).biomass[0])
        return float(self.curve.sustained(np.array(self._per_recruit)))


def _profile_catch(row: Row, fleet: int) -> float:
    names = [
        name for name in row.columns if name == f"catch:_{fleet}" or name.endswith((f"({fleet})dead", f"({fleet})"))
    ]
    return number(row.cells[min(row.columns[name] for name in names)]) if names else np.nan

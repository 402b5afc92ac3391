"""The limits and targets that belong on a picture of a trajectory.

A level moves from one scale to another, as from depletion to tonnes, only in the OMs and years in which the stored
trajectories keep one ratio. That leaves out parameter draws, earlier regimes and a moving B0, in any kind of OM.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
import xarray as xr

from mse.analysis.parts import TOTAL, having, of_part, part_of
from mse.analysis.summary import about, labels, objectives, statistic_names
from mse.engine.results.layout import TRAJECTORY
from mse.engine.results.store import record
from mse.statistics.statistic import Part
from mse.support.arrays import Array, Integers
from mse.support.numerals import number

Kind = Literal["limit", "target"]
MOST_LIMITS = 2
_CHECKED = 64  # replicates, which take draws from all along the chains
_PRECISION = 1e-5  # of trajectories stored as float32
# The three risks of the catalogue, as every release has defined them.
_RISK = re.compile(r"(?:1 if|Share of years with|The highest yearly probability that) (\w+) (?:is )?below (\S*\d)")
_PERCENT_OF = {"depletion": "unfished", "b_over_bmsy": "B_MSY", "f_over_fmsy": "F_MSY"}
_MORTALITY = ("fishing_mortality", "f_over_fmsy")
_ON_CAP = "are those of that cap"


@dataclass(frozen=True, eq=False)
class Level:
    """values: (om,), NaN where an OM has none. since: (om,) the year from which it holds, or -inf for all years."""

    title: str
    kind: Kind
    values: Array
    since: Array

    def across(self, oms: Sequence[int] | Integers) -> "Span | None":
        """Its range in the OMs at these positions; None unless each of them has it."""
        values, since = self.values[oms], self.since[oms].max()
        if np.isnan(values).any():
            return None
        first = int(since) if np.isfinite(since) else None
        return Span(self.title, self.kind, float(values.min()), float(values.max()), first)


class Span(NamedTuple):
    title: str
    kind: Kind
    low: float
    high: float
    since: int | None


class _Factor(NamedTuple):
    """(om,) as in `Level`."""

    values: Array
    since: Array


def _telling_rule(results: xr.Dataset) -> int:
    """The position of the rule, among a few, that most often has fish and fishes them. Only that shows ratios."""
    if "fishing_mortality" not in results.variables:
        return 0
    tried = slice(None, None, -(-results.sizes["procedure"] // 8))
    mortality, depletion = (results.variables[name][:, tried, 0].values for name in ("fishing_mortality", "depletion"))
    return int(tried.step * ((mortality > 0) & (depletion > 1e-6)).sum(axis=(0, 2)).argmax())


class _Scales:
    """How the trajectories of one stock, or of the total, stand to each other."""

    def __init__(self, results: xr.Dataset) -> None:
        self.results, self.oms = results, results.sizes["om"]
        self.years = np.concatenate([results.variables[name].values for name in ("history_year", "year")])
        self.rule = _telling_rule(results)

    def point(self, name: str) -> Array:
        return np.asarray(self.results.variables[name].values, dtype=float)

    def always(self, values: Array | float) -> _Factor:
        return _Factor(np.full(self.oms, values, dtype=float), np.full(self.oms, -np.inf))

    def path(self, name: str) -> Array:
        """(om, replicate, year) through the past and then the projection; NaN where it is not stored."""
        stored, past = self.results.variables, self.results.sizes["history_year"]
        values = np.full((self.oms, min(self.results.sizes["replicate"], _CHECKED), len(self.years)), np.nan)
        if name in stored and stored[name].dims == TRAJECTORY:
            values[..., past:] = stored[name][:, self.rule, :_CHECKED].values
        if name in ("biomass", "depletion"):
            values[..., :past] = self.point(f"history_{name}")[:, None] if f"history_{name}" in stored else np.nan
        return values

    def where_holds(self, top: Array, bottom: Array, ratio: Array) -> _Factor:
        """`ratio`, in the OMs in which top / bottom is that from some projected year to the last."""
        expected = ratio[:, None, None] * bottom
        telling = (top > 1e-20) & (bottom > 1e-20)  # a collapsed stock fits any ratio
        wrong = (telling & ~np.isclose(top, expected, rtol=_PRECISION, atol=0)).any(axis=1)
        last_wrong = np.where(wrong, self.years, -np.inf).max(axis=1)
        right = telling.any(axis=1) & (self.years > last_wrong[:, None])
        first_right = np.where(right, self.years, np.inf).min(axis=1)
        holds = right[:, self.results.sizes["history_year"] :].any(axis=1)
        return _Factor(np.where(holds, ratio, np.nan), np.where(wrong.any(axis=1), first_right, -np.inf))

    def per_depletion(self, name: str) -> _Factor:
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
        return _Factor(np.where(np.isfinite(same.since), np.nan, same.values), same.since)

    @property
    def _followed(self) -> Array:
        """(year,) 1 where the next entry is the next year."""
        return np.append(np.where(np.diff(self.years) == 1, 1.0, np.nan), np.nan)

    def factor(self, source: str, target: str) -> _Factor:
        """What 1 on the scale of one trajectory is on that of another."""
        if source == target:
            return self.always(1)
        if {source, target} == set(_MORTALITY):
            f_msy = self.where_holds(self.path("fishing_mortality"), self.path("f_over_fmsy"), self.point("F_MSY"))
            return f_msy if source == "f_over_fmsy" else f_msy._replace(values=1 / f_msy.values)
        first, second = self.per_depletion(source), self.per_depletion(target)
        return _Factor(second.values / first.values, np.maximum(first.since, second.since))

    def while_current(self, name: str, factor: _Factor) -> _Factor:
        """Without the years in which changed biology or selectivity has moved a reference point."""
        if f"yearly_{name}" not in self.results.variables:
            return factor
        yearly = self.path(f"yearly_{name}")
        current = self.where_holds(yearly, np.ones_like(yearly), self.point(name))
        changing = np.isfinite(yearly).any(axis=(1, 2))
        values = np.where(changing & np.isnan(current.values), np.nan, factor.values)
        return _Factor(values, np.maximum(factor.since, current.since))


def levels(results: xr.Dataset, trajectory: str, part: Part = TOTAL) -> list[Level]:
    """The thresholds of up to two of the study's risks, those of its objectives first, and then the MSY level.

    results: as they were stored, and not those `of_part`.
    """
    own = of_part(results, part)
    if trajectory not in own.variables or own.variables[trajectory].dims != TRAJECTORY:
        return []
    scales, present = _Scales(own), having(results, part)
    targets = [] if part[0] == "quota" else list(_targets(results, scales, trajectory, part))
    limits: list[Level] = []
    for level in _limits(results, scales, trajectory, part):
        repeated = (np.allclose(level.values, other.values, 1e-3, 0, equal_nan=True) for other in (*targets, *limits))
        if np.isfinite(level.values[present]).any() and not any(repeated):
            limits.append(level)
    found = [replace(each, values=np.where(present, each.values, np.nan)) for each in limits[:MOST_LIMITS] + targets]
    return [each for each in found if np.isfinite(each.values).any()]


def spans(found: Sequence[Level], oms: Sequence[int] | Integers) -> list[Span]:
    """The levels of one picture of the OMs at these positions."""
    return [span for level in found if (span := level.across(oms))]


def _limits(results: xr.Dataset, scales: _Scales, trajectory: str, part: Part) -> Iterator[Level]:
    names = dict.fromkeys([*(each.statistic for each in objectives(results)), *statistic_names(results)])
    risks: dict[tuple[str, float], list[str]] = {}
    for name in names:
        risk = _RISK.match(about(results, name, "definition"))
        if risk and (part_of(results, name) or TOTAL) == part:
            risks.setdefault((risk[1], float(risk[2])), []).append(name)
    for (of, threshold), statistics in risks.items():
        factor = scales.factor(of, trajectory)
        yield Level(_limit_title(scales, of, threshold, statistics), "limit", threshold * factor.values, factor.since)


def _limit_title(scales: _Scales, of: str, threshold: float, statistics: list[str]) -> str:
    if of == "biomass" and any(name.startswith("ices_risk_") for name in statistics):
        return "B_lim"
    if of not in ("biomass", *_PERCENT_OF) and np.isfinite(scales.per_depletion(of).values).any():
        of = "depletion"
    if of in _PERCENT_OF:
        return f"{100 * threshold:.4g}% of {_PERCENT_OF[of]}"
    units = record(scales.results, "labels").get(of, ["1"])[0]
    return number(threshold) + f" {units}" * (units != "1")


def _targets(results: xr.Dataset, scales: _Scales, trajectory: str, part: Part) -> Iterator[Level]:
    if trajectory in ("catch", "landings"):
        name, factor = "MSY", _sustainable_yield(results, scales, trajectory, part)
    else:
        name, ratio = ("F_MSY", "f_over_fmsy") if trajectory in _MORTALITY else ("B_MSY", "b_over_bmsy")
        factor = scales.factor(ratio, trajectory)
        factor = factor._replace(values=np.where(scales.point(name) > 0, factor.values, np.nan))
    if not trajectory.endswith("msy"):
        factor = scales.while_current(name, factor) if part == TOTAL else _while_unchanged(results, factor)
    yield Level(_target_title(results, name), "target", *factor)


def _while_unchanged(results: xr.Dataset, factor: _Factor) -> _Factor:
    """One stock's level, in the OMs whose biology and selectivity stay as they are."""
    changing = np.isfinite(_Scales(results).path("yearly_B0")).any(axis=(1, 2))
    return factor._replace(values=np.where(changing, np.nan, factor.values))


def _sustainable_yield(results: xr.Dataset, scales: _Scales, trajectory: str, part: Part) -> _Factor:
    """MSY, where the trajectory counts what it counts: all fleets, and either landings or all dead catch."""
    on_landings = np.array(["landings" in basis for basis in _bases(results)])
    regime = scales.per_depletion("biomass")
    exact = (on_landings == (trajectory == "landings")) & np.isfinite(regime.values)
    exact &= np.isfinite(scales.per_depletion("b_over_bmsy").values + scales.factor(*_MORTALITY).values)
    described = record(results, "settings")["operating_models"]
    exact &= ["regime_shift" not in described[om]["stress"] for om in labels(results, "om")]  # which MSY ignores
    if part == TOTAL:
        exact &= _advises_all_fleets(results, scales)
    return _Factor(np.where(exact & (scales.point("MSY") > 0), scales.point("MSY"), np.nan), regime.since)


def _advises_all_fleets(results: xr.Dataset, scales: _Scales) -> Array:
    by_fleet = results.variables["fleet_catch"][:, scales.rule, :_CHECKED].values
    past = results.sizes["history_year"]
    left_out = np.nansum(by_fleet, axis=-1) > (1 + _PRECISION) * scales.path("catch")[..., past:]
    return np.asarray(~left_out.any(axis=(1, 2)))


def _bases(results: xr.Dataset) -> list[str]:
    return results.om_basis.values.tolist() if "om_basis" in results.variables else ["MSY"] * results.sizes["om"]


def _target_title(results: xr.Dataset, name: str) -> str:
    """With any proxy that stands in for MSY, and any cap that it rests on."""
    bases = {basis.removesuffix(", with yield in landings").removesuffix(" of landings") for basis in _bases(results)}
    if bases != {"MSY"}:
        name += f" proxy ({bases.pop()})" if len(bases) == 1 else " or its proxy"
    fits = record(results, "fits")
    capped = [any(_ON_CAP in text for text in fits[om]["warnings"]) for om in labels(results, "om")]
    return name + (", at the cap on F" + " in some OMs" * (not all(capped))) * any(capped)

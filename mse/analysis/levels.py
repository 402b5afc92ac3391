"""The limits and targets that belong on a picture of a trajectory."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
import xarray as xr

from mse.analysis.parts import TOTAL, having, of_part, part_of
from mse.analysis.remarks import ON_CAP
from mse.analysis.scales import MORTALITY, Factor, Scales
from mse.analysis.summary import about, labels, objectives, statistic_names
from mse.engine.results.layout import TRAJECTORY
from mse.engine.results.store import record
from mse.statistics.statistic import Part
from mse.support.arrays import Array, Integers
from mse.support.numerals import number

Kind = Literal["limit", "target"]
MOST_LIMITS = 2
# The three risks of the catalogue, as every release has defined them.
_RISK = re.compile(r"(?:1 if|Share of years with|The highest yearly probability that) (\w+) (?:is )?below (\S*\d)")
_PERCENT_OF = {"depletion": "unfished", "b_over_bmsy": "B_MSY", "f_over_fmsy": "F_MSY"}


@dataclass(frozen=True, eq=False)
class Level:
    """`values` and `since` are by OM, as in `Factor`."""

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


def levels(results: xr.Dataset, trajectory: str, part: Part = TOTAL) -> list[Level]:
    """The thresholds of up to two of the study's risks, those of its objectives first, and then the MSY level.

    results: as they were stored, and not those `of_part`.
    """
    own = of_part(results, part)
    if trajectory not in own.variables or own.variables[trajectory].dims != TRAJECTORY:
        return []
    scales, present = Scales(own), having(results, part)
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


def risks(results: xr.Dataset, part: Part | None = None) -> dict[tuple[str, float], list[str]]:
    """The statistics of each (trajectory, threshold), of one part or of any. Those of objectives come first."""
    found: dict[tuple[str, float], list[str]] = {}
    for name in dict.fromkeys([*(each.statistic for each in objectives(results)), *statistic_names(results)]):
        risk = _RISK.match(about(results, name, "definition"))
        if risk and part in (None, part_of(results, name) or TOTAL):
            found.setdefault((risk[1], float(risk[2])), []).append(name)
    return found


def _limits(results: xr.Dataset, scales: Scales, trajectory: str, part: Part) -> Iterator[Level]:
    for (of, threshold), statistics in risks(results, part).items():
        factor = scales.factor(of, trajectory)
        yield Level(_limit_title(scales, of, threshold, statistics), "limit", threshold * factor.values, factor.since)


def _limit_title(scales: Scales, of: str, threshold: float, statistics: list[str]) -> str:
    if of == "biomass" and any(name.startswith("ices_risk_") for name in statistics):
        return "B_lim"
    if of not in ("biomass", *_PERCENT_OF) and np.isfinite(scales.per_depletion(of).values).any():
        of = "depletion"
    if of in _PERCENT_OF:
        return f"{100 * threshold:.4g}% of {_PERCENT_OF[of]}"
    units = record(scales.results, "labels").get(of, ["1"])[0]
    return number(threshold) + f" {units}" * (units != "1")


def _targets(results: xr.Dataset, scales: Scales, trajectory: str, part: Part) -> Iterator[Level]:
    if trajectory in ("catch", "landings"):
        name, factor = "MSY", _sustainable_yield(results, scales, trajectory, part)
    else:
        name, ratio = ("F_MSY", "f_over_fmsy") if trajectory in MORTALITY else ("B_MSY", "b_over_bmsy")
        factor = scales.factor(ratio, trajectory)
        factor = factor._replace(values=np.where(scales.point(name) > 0, factor.values, np.nan))
    if not trajectory.endswith("msy"):
        factor = scales.while_current(name, factor) if part == TOTAL else _while_unchanged(results, factor)
    yield Level(_target_title(results, name), "target", *factor)


def _while_unchanged(results: xr.Dataset, factor: Factor) -> Factor:
    """One stock's level, in the OMs whose biology and selectivity stay as they are."""
    changing = np.isfinite(Scales(results).path("yearly_B0")).any(axis=(1, 2))
    return factor._replace(values=np.where(changing, np.nan, factor.values))


def _sustainable_yield(results: xr.Dataset, scales: Scales, trajectory: str, part: Part) -> Factor:
    """MSY, where the trajectory counts what it counts: all fleets, and either landings or all dead catch."""
    on_landings = np.array(["landings" in basis for basis in _bases(results)])
    regime = scales.per_depletion("biomass")
    exact = (on_landings == (trajectory == "landings")) & np.isfinite(regime.values)
    exact &= np.isfinite(scales.per_depletion("b_over_bmsy").values + scales.factor(*MORTALITY).values)
    described = record(results, "settings")["operating_models"]
    exact &= ["regime_shift" not in described[om]["stress"] for om in labels(results, "om")]  # which MSY ignores
    if part == TOTAL:
        exact &= scales.advises_all_fleets()
    return Factor(np.where(exact & (scales.point("MSY") > 0), scales.point("MSY"), np.nan), regime.since)


def _bases(results: xr.Dataset) -> list[str]:
    return results.om_basis.values.tolist() if "om_basis" in results.variables else ["MSY"] * results.sizes["om"]


def _target_title(results: xr.Dataset, name: str) -> str:
    """With any proxy that stands in for MSY, and any cap that it rests on."""
    bases = {basis.removesuffix(", with yield in landings").removesuffix(" of landings") for basis in _bases(results)}
    if bases != {"MSY"}:
        name += f" proxy ({bases.pop()})" if len(bases) == 1 else " or its proxy"
    fits = record(results, "fits")
    capped = [any(ON_CAP in text for text in fits[om]["warnings"]) for om in labels(results, "om")]
    return name + (", at the cap on F" + " in some OMs" * (not all(capped))) * any(capped)

"""From projections at levels of F to the reference points, and their Monte Carlo errors."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.interpolate import Akima1DInterpolator, PchipInterpolator

from mse.support.arrays import Array
from mse.workflows.reference_points.projection import Outcomes

RISK = 0.05
NEARLY = 0.95  # of the highest yield, at the ends of the range
RESAMPLES = 200
QUANTILES = {"p05": 0.05, "p25": 0.25, "median": 0.5, "p75": 0.75, "p95": 0.95}
FP05 = ("Fp05", "Fp05_with_B_trigger")
POINTS = ("F_MSY", "F_lower", "F_upper", "MSY", "B_MSY", *FP05)


@dataclass(frozen=True, eq=False)
class Profile:
    """`outcomes` at the levels `f`, first with no B_trigger. `counted` names the yield."""

    f: Array
    outcomes: Sequence[Outcomes]
    counted: str
    b_lim: float | None

    @cached_property
    def _fine(self) -> Array:
        return np.interp(np.linspace(0, 1, 50 * len(self.f)), np.linspace(0, 1, len(self.f)), self.f)

    @cached_property
    def _weights(self) -> Array:
        """(replicate, case): all replicates alike, and then resamples of them. Years of one replicate go together."""
        count = self.outcomes[0].biomass.shape[-1]
        resampled = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), RESAMPLES)
        return np.vstack([np.ones(count), resampled]).T / count

    def _medians(self, values: Array) -> Array:
        """(F, case). A resample with more values under the median has a median as much lower in rank."""
        rows = []
        for each in values:
            ordered = np.sort(each, axis=None)
            under = (each < ordered[len(ordered) // 2]).mean(axis=0) @ self._weights
            rows.append(np.interp(0.5 + under[0] - under, np.linspace(0, 1, len(ordered)), ordered))
        return np.array(rows)

    @cached_property
    def risks(self) -> list[Array]:
        """For each of the outcomes, (F, case) the share of years under B_lim. Empty if there is none."""
        if self.b_lim is None:
            return []
        return [(each.biomass < self.b_lim).mean(axis=1) @ self._weights for each in self.outcomes]

    @cached_property
    def points(self) -> dict[str, Array]:
        """(case,) by name. NaN where a point lies beyond the levels, or lacks its B_lim or B_trigger."""
        fine, plain, cases = self._fine, self.outcomes[0], np.arange(RESAMPLES + 1)
        yields = Akima1DInterpolator(self.f, self._medians(getattr(plain, self.counted)))(fine)
        biomass = PchipInterpolator(self.f, self._medians(plain.biomass))(fine)
        peak = yields.argmax(axis=0)
        most = yields[peak, cases]
        near, found = yields >= NEARLY * most, (fine[peak] < self.f[-2]) & (peak > 0)
        points = {
            "F_MSY": fine[peak],
            "F_lower": np.where(near[0], np.nan, fine[near.argmax(axis=0)]),
            "F_upper": np.where(near[-1], np.nan, fine[::-1][near[::-1].argmax(axis=0)]),
            "MSY": most,
            "B_MSY": biomass[peak, cases],
        }
        points = {name: np.where(found, values, np.nan) for name, values in points.items()}
        for name, risk in zip(FP05, self.risks, strict=False):
            over = PchipInterpolator(self.f, risk)(fine) > RISK
            points[name] = np.where(over.any(axis=0) & ~over[0], fine[over.argmax(axis=0) - 1], np.nan)
        return {name: points.get(name, np.full(len(cases), np.nan)) for name in POINTS}

    def row(self) -> dict[str, float]:
        """Each point, and its standard error."""
        row: dict[str, float] = {}
        for name, values in self.points.items():
            known = values[1:][np.isfinite(values[1:])]
            usable = np.isfinite(values[0]) and len(known) > 1
            row |= {name: float(values[0]), f"{name}_error": float(known.std(ddof=1)) if usable else np.nan}
        return row

    def table(self) -> pd.DataFrame:
        """A row for each level of F, without B_trigger and with it."""
        tables = []
        for i, outcomes in enumerate(self.outcomes):
            columns = {"with_B_trigger": bool(i), "F": self.f, "risk": self.risks[i][:, 0] if self.risks else np.nan}
            for name in ("catch", "landings", "biomass", "recruits"):
                ordered = np.sort(getattr(outcomes, name).reshape(len(self.f), -1), axis=1)
                for label, level in QUANTILES.items():
                    columns[f"{name}_{label}"] = ordered[:, int(level * ordered.shape[1])]
                columns[f"{name}_mean"] = ordered.mean(axis=1, dtype=float)
            tables.append(pd.DataFrame(columns | {"capped": outcomes.capped.mean(axis=(1, 2), dtype=float)}))
        return pd.concat(tables, ignore_index=True)

    def drift(self, f: float) -> float:
        """The change in median SSB from the first half of the kept years to the second, at the level nearest `f`."""
        early, late = map(np.median, np.array_split(self.outcomes[0].biomass[np.abs(self.f - f).argmin()], 2))
        return float(late / early - 1) if early > 0 else 0.0

    def reach(self) -> float:
        """An F past all the points, or else the last level."""
        points = {name: values[0] for name, values in self.points.items()}
        needed = [points["F_upper"]]
        needed += [points[name] for name, risk in zip(FP05, self.risks, strict=False) if risk[0, 0] <= RISK]
        return float(np.fmin(1.35 * np.max(needed), self.f[-1]))

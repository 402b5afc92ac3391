"""What makes spawning biomass. Where the source has rival tables or none, its own SSB is the evidence."""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from mse.support.arrays import Array
from mse.support.errors import InputError
from operating_models.importers.history import Remarks
from operating_models.importers.ices.grid import HEAVIEST_WRITTEN, Grid
from operating_models.importers.ices.source import ByAge, Quantity, Source, on_years
from operating_models.importers.ices.units import nearest_power

SHARES: tuple[Quantity, ...] = ("F before spawning", "M before spawning")
CLOSE = 0.002  # the worst relative gap in SSB that rounding explains
EXACT = 1e-4  # and the worst that a whole ogive may leave, if it is to be inferred

Tables = dict[Quantity, ByAge]


@dataclass(frozen=True, eq=False)
class Spawning:
    """(year, sex, age) arrays. The shares are those of F and M that come before spawning."""

    maturity: Array
    weights: Array
    f_share: Array
    m_share: Array

    def biomass_at_age(self, numbers: Array, f: Array, m: Array) -> Array:
        return numbers * np.exp(-self.f_share * f - self.m_share * m) * self.maturity * self.weights

    @classmethod
    def of(cls, tables: Tables, grid: Grid) -> "Spawning":
        young = grid.too_young(tables["maturity"])
        maturity = grid.input(tables["maturity"], "maturity", 0, 1, needed=~young)
        weights = grid.input(tables["stock weights"], "the weight", 0, HEAVIEST_WRITTEN, needed=maturity > 0)
        shares = [
            grid.input(tables[each], each, 0, 1, needed=maturity > 0) if each in tables else np.zeros(grid.shape)
            for each in SHARES
        ]
        if young.any():
            grid.remark(
                tables["maturity"], f"{{names}} start{{s}} at age {grid.ages[~young][0]}. Younger fish are immature."
            )
        return cls(maturity, weights, *shares)


class Evidence:
    """Tries tables against the source's SSB, whatever the power of 1,000 between their units."""

    def __init__(self, source: Source, grid: Grid, numbers: Array, f: Array, m: Array, remarks: Remarks) -> None:
        self._source, self._grid, self._state, self._remarks = source, grid, (numbers, f, m), remarks
        ssb = on_years(source.summary["ssb"], grid.years) if "ssb" in source.summary else np.zeros(len(grid.years))
        self._known = ssb > 0
        self._ssb = ssb[self._known]

    def settled(self) -> Tables:
        """The source's tables, with a rival or an inferred one wherever only that gives its SSB."""
        tables = dict(self._source.tables)
        if self._known.any():
            tables = self._best_rivals(tables)
            for infer in (self._with_catch_weights, self._with_maturity, self._with_shares):
                tables = infer(tables)
        if lacking := [each for each in SHARES if each not in tables]:
            # An SSB that is not printed was worked out here, with these very shares.
            agrees = "summary" in self._source.origins and self._gap(tables) < CLOSE
            (self._remarks.notes if agrees else self._remarks.warnings).append(
                f"The source does not give the share of {' or '.join(each[0] for each in lacking)} before spawning, so "
                f"it is taken as zero{', which gives its SSB' * agrees}."
            )
        return tables

    def _gaps(self, at_age: Array) -> Array:
        ratio = at_age.sum(axis=(1, 2))[self._known] / self._ssb
        return ratio / 1000.0 ** nearest_power(float(np.median(ratio))) - 1

    def _tried(self, tables: Tables) -> Spawning | None:
        if self._known.any() and "maturity" in tables and "stock weights" in tables:
            with suppress(InputError):
                return Spawning.of(tables, replace(self._grid, liberties={}))
        return None

    def _gap(self, tables: Tables) -> float:
        tried = self._tried(tables)
        return np.inf if tried is None else float(np.abs(self._gaps(tried.biomass_at_age(*self._state))).max())

    def _best_rivals(self, tables: Tables) -> Tables:
        if (first := self._gap(tables)) < CLOSE:
            return tables
        contested = [each for each in ("stock weights", "maturity", *SHARES) if self._source.rivals.get(each)]
        options = product(*([tables[each], *self._source.rivals[each]] for each in contested))
        best = min((tables | dict(zip(contested, each, strict=True)) for each in options), key=self._gap)
        if not self._gap(best) < min(first / 2, 0.01):
            return tables
        swaps = [f"{best[each].name} in place of {table.name}" for each, table in tables.items() if best[each] != table]
        self._remarks.notes.append(f"The summary's SSB follows only with {', and '.join(swaps)}.")
        return best

    def _with_catch_weights(self, tables: Tables) -> Tables:
        if "stock weights" not in tables and "catch weights" in tables:
            tried: Tables = {**tables, "stock weights": tables["catch weights"]}
            if self._gap(tried) < CLOSE:
                self._remarks.notes.append("There are no stock weights. Those of the catch give the summary's SSB.")
                return tried
        return tables

    def _with_maturity(self, tables: Tables) -> Tables:
        """One ogive for all years, from at least twice as many years as it has ages."""
        ages = self._grid.ages
        if "maturity" in tables or "stock weights" not in tables or len(self._ssb) < 2 * len(ages) + 2:
            return tables
        weighed = np.where(
            np.isnan(self._grid.spread(tables["stock weights"])[..., : len(ages)]).any(axis=(0, 1)), 0.0, 1.0
        )
        if not (tried := self._tried({**tables, "maturity": self._constant("", weighed)})):
            return tables
        at_age = tried.biomass_at_age(*self._state).sum(axis=1)[self._known] / self._ssb[:, None]
        ogive, _, rank, _ = np.linalg.lstsq(at_age, np.ones(len(at_age)), rcond=EXACT)
        ogive = (ogive / 1000.0 ** nearest_power(ogive.max())).round(4)
        found: Tables = {**tables, "maturity": self._constant("the summary's SSB", ogive.clip(0, 1))}
        if rank < weighed.sum() or self._gap(found) > EXACT:
            return tables
        self._remarks.warnings.append(
            "There is no table of maturity. One ogive gives the summary's SSB in every year, and is used: "
            f"{', '.join(f'{each:.3g}' for each in found['maturity'].values[0])}."
        )
        return found

    def _with_shares(self, tables: Tables) -> Tables:
        """One time of spawning for F and M, or failing that a share for each."""
        from scipy.optimize import least_squares

        tried = self._tried(tables)
        if tried is None or any(each in tables for each in SHARES) or self._gap(tables) < CLOSE:
            return tables

        def gaps(shares: Array) -> Array:
            return self._gaps(replace(tried, f_share=shares[0], m_share=shares[-1]).biomass_at_age(*self._state))

        for count in (1, 2):
            if len(self._ssb) > 3 * count and np.isfinite(gaps(np.full(count, 0.5))).all():
                shares = least_squares(gaps, np.full(count, 0.5), bounds=(0, 1)).x.round(4)[[0, -1]]
                if np.abs(gaps(shares)).max() < CLOSE:
                    self._remarks.notes.append(
                        f"The source does not say when the stock spawns. It is taken to be after {shares[0]:.3g} of F "
                        f"and {shares[1]:.3g} of M, which gives the summary's SSB in every year."
                    )
                    inferred = [self._constant("the summary's SSB", each) for each in shares]
                    return tables | dict(zip(SHARES, inferred, strict=True))
        return tables

    def _constant(self, name: str, values: Array) -> ByAge:
        return ByAge(name, np.array([-1]), self._grid.ages, np.ones((1, len(self._grid.ages))) * values)

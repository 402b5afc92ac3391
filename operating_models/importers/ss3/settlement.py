"""Where and when recruits settle, in the terms of an OM whose recruits all enter at its first age.

Stock Synthesis adds settlers at the start of their season, raised for the deaths before their month, and so does
the OM. Those that settle at a later age than the first enter in the last season of the first age, and wait.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from mse.support.arrays import Array, Integers, Mask
from operating_models.importers.ss3.report import Row, number
from operating_models.importers.ss3.structure import Structure

WAITING_MORTALITY = 1e-4  # the least that the OM allows
Share = tuple[int, tuple[int, int], float, float]  # area, pattern and settlement; its first share and its mean


class Settlement:
    """`virgin` (area, morph) holds the unfished settlers, and `curve_rows` those of SPAWN_RECRUIT by year."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self._age, self._season = structure.settling.T - [[structure.ages[0]], [0]]
        self._entry_season = np.where(self._age > 0, structure.seasons - 1, self._season)
        self.virgin = self._printed(structure.numbers(structure.years[:1] - 2))[0]
        rows = structure.report.table("SPAWN_RECRUIT", "yr", "exp_recr", "pred_recr")
        self.curve_rows: dict[str, Row] = {row.cells[0]: row for row in rows}

    @cached_property
    def lag(self) -> int:
        """Years from spawning to the first age. No table states it, so it is the one at which settlers follow recruits.

        It is usually the first age. But those that settle earlier in the year than spawning are last year's.
        """
        structure = self.structure
        early = self.virgin[:, self._before_spawning].sum() > self.virgin.sum() / 2
        usual, years = int(structure.ages[0] or early), structure.years
        settlers = self._printed(structure.numbers(years))[:, :, self._age == 0].sum(axis=(1, 2))

        def misfit(lag: int) -> float:
            recruits = self._relative_recruits(years - lag)
            both = (settlers > 0) & (recruits > 0)
            return float(np.log(settlers[both] / recruits[both]).std()) if both.sum() > 2 else np.inf

        best = min((0, 1, usual), key=misfit)
        return best if misfit(best) < 1e-3 < misfit(usual) / 2 and self._age.max() == 0 else usual

    @property
    def mixed_lags(self) -> bool:
        early = self._before_spawning[self.virgin.any(axis=0)]
        return bool(self.structure.ages[0] == 0 and early.any() and not early.all())

    @property
    def _before_spawning(self) -> Mask:
        return (self._age == 0) & (self._season < self.structure.spawning_season)

    @cached_property
    def waiting(self) -> Mask:
        """(season, class) fish that are in the OM, but have not settled yet."""
        structure = self.structure
        steps = np.arange(len(structure.ages)) * structure.seasons + np.arange(structure.seasons)[:, None, None]
        settled = (self._age * structure.seasons + self._season)[:, None]
        return ((steps < settled) & (self._age[:, None] > 0)).reshape(structure.seasons, -1)

    @cached_property
    def spawning(self) -> Mask:
        """(class,) those counted as spawners. Stock Synthesis counts them before it adds their offspring."""
        structure = self.structure
        earlier = self._before_spawning | (self.lag > 0)
        born = (structure.ages > structure.ages[0]) | earlier[:, None]
        return born.ravel() & ~self.waiting[structure.spawning_season]

    def sex_ratio(self, by_morph: Array) -> tuple[float, ...]:
        """One ratio if all groups in all years keep to it. Otherwise each sex must be a group of its own."""
        virgin = self.virgin.reshape(-1, self.structure.sexes).sum(axis=0)
        ratio, settlers = virgin / virgin.sum(), by_morph.reshape(-1, self.structure.sexes)
        kept = np.allclose(settlers, settlers.sum(axis=1, keepdims=True) * ratio, rtol=1e-3, atol=1e-9 * virgin.sum())
        return tuple(ratio.tolist()) if kept else (1.0,)

    def settlers(self, numbers: Array, years: Integers) -> Array:
        """(year, season, area, morph) those that enter the OM, from the printed `numbers` of consecutive years.

        Any that are not printed, as when they settle after the last year or are added late, have the virgin shares.
        """
        printed, by_morph = self._printed(numbers), np.empty((len(years), *self.virgin.shape))
        relative = self._relative_recruits(years - self.lag)
        late = self.structure.added_late[self.structure.spawning_season, :: len(self.structure.ages)]
        for morph, delay in enumerate(self._age):
            by_morph[:, :, morph] = relative[:, None] * self.virgin[:, morph]
            if not late[morph]:
                by_morph[: max(len(years) - delay, 0), :, morph] = printed[delay:, :, morph]
        unprinted = ~by_morph.any(axis=(1, 2))
        by_morph[unprinted] = relative[unprinted, None, None] * self.virgin
        if not (totals := by_morph.sum(axis=(1, 2))).min() > 0:
            raise self.structure.report.error(f"there are no recruits in {years[totals.argmin()]}. Did it converge?")
        return self.entering(by_morph)

    def of_benchmarks(self) -> Array:
        """As `settlers` for one year: the virgin ones, moved to the benchmarks' shares where the report gives those."""
        structure, change = self.structure, np.ones_like(self.virgin)
        for area, kind, first, mean in self._shares_of_324() if structure.report.version < "3.30" else self._shares():
            if 0 <= area < structure.areas and min(first, mean) > 0:
                change[area, [morph[:2] == kind for morph in structure.morphs]] = mean / first
        return self.entering(self.virgin[None] * change)

    def _shares(self) -> Iterator[Share]:
        report, header = self.structure.report, ("settle_timing#", "g_pattern", "area")
        tables = [report.optional_table(title, *header) for title in ("RECRUITMENT_DIST", "RECRUITMENT_DIST_Bmark")]
        for first, mean in zip(*tables, strict=False):
            column = "frac/sex" if "frac/sex" in first.columns else "recr_dist_f"
            kind = first.whole("g_pattern"), first.whole("settle_timing#")
            yield first.whole("area") - 1, kind, first.number(column), mean.number(column)

    def _shares_of_324(self) -> Iterator[Share]:
        """It prints no shares for the first year, and knows a settlement by its season."""
        report, morphs = self.structure.report, self.structure.morphs
        rows = report.optional_table(report.title("RECRUITMENT_DIST_BENCHMARK"), "g_pattern", "sex", "area", "value")
        for row in rows:
            area, kind = row.whole("area") - 1, (row.whole("g_pattern"), row.whole("seas"))
            if row.whole("sex") == 1:
                own = self.virgin[area : area + 1, [morph[:2] == kind and morph.sex == 1 for morph in morphs]]
                yield area, kind, own.sum() / self.virgin.sum(), row.number("value")

    def entering(self, by_morph: Array) -> Array:
        """(year, season, area, morph) from (year, area, morph)."""
        return by_morph[:, None] * (self._entry_season == np.arange(self.structure.seasons)[:, None, None])

    def with_settlers(self, numbers: Array, settlers: Array) -> Array:
        """`numbers` with every settler in place, from its entry to its settling."""
        structure = self.structure
        shape = *numbers.shape[:3], len(structure.morphs), len(structure.ages)
        whole, printed, cohorts = numbers.reshape(shape).copy(), self._printed(numbers), settlers.sum(axis=1)
        for morph, season in enumerate(self._entry_season):
            whole[:, season, :, morph, 0] = cohorts[:, :, morph]
        for season, morph, age in np.argwhere(self.waiting.reshape(structure.seasons, *shape[3:])):
            if age:
                earlier = printed[np.minimum(np.arange(age) + self._age[morph] - age, len(printed) - 1), :, morph]
                whole[:, season, :, morph, age] = np.concatenate([earlier, cohorts[:, :, morph]])[: len(whole)]
        return whole.reshape(numbers.shape)

    def _printed(self, numbers: Array) -> Array:
        """(year, area, morph) at the age and season of settling."""
        classes = np.arange(len(self._age)) * len(self.structure.ages) + self._age
        return np.moveaxis(numbers[:, self._season, :, classes], 0, -1)

    def _relative_recruits(self, years: Integers) -> Array:
        """Each year's recruits over the virgin ones, and 0 where the report has none."""
        rows = [self.curve_rows.get(str(year)) for year in years]
        return np.nan_to_num([number(row.text("pred_recr")) if row else 0.0 for row in rows], posinf=0) / self.R0

    @cached_property
    def R0(self) -> float:
        """The report's own, which counts recruits in the month in which they settle."""
        if row := self.curve_rows.get("Virg"):
            R0 = row.number("exp_recr")
        else:
            logs = [value for label, value in self.structure.report.parameters.items() if label.startswith("sr_")]
            R0 = float(np.exp(logs[0])) if logs and abs(logs[0]) < 100 else 0.0
        if not R0 > 0:
            raise self.structure.report.lacks("virgin recruitment in SPAWN_RECRUIT or PARAMETERS")
        return R0

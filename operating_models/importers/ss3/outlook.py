"""What a report means to project: the biology and selectivity of its forecast, or else those of its benchmarks."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from mse.support.arrays import Array, Integers
from operating_models.age_structured.parts import AtAge
from operating_models.importers.history import RECENT_YEARS, History, Recent, Remarks, Span, span_of, written
from operating_models.importers.ss3.fleets import BYCATCH
from operating_models.importers.ss3.population import Population

SAME = 1e-4  # relative, on values printed to six digits
SOUND = 2e-3  # relative, between a forecast's printed rates and its printed outcomes
LATEST_ENDS = 20  # a span that stands for the report's means may end in any of so many last years
OF_FLEETS = ("selectivity", "catch_weight", "retention", "landed_weight", "discard_survival")


def _caught(history: History) -> Array:
    """The selectivity of all the fish caught, whether or not they die."""
    released = 0 if history.retention is None else (1 - history.retention) * history.discard_survival
    return history.selectivity / np.maximum(1 - released, 1e-100)


class Outlook:
    """`at_age` is what is projected, or None for the means of the `recent` years.

    recent: the user's years, or else those whose means come nearest to the report's.
    benchmark: one year with the benchmarks' means, if the run made any.
    """

    def __init__(
        self, population: Population, recent_years: int | Span | None, resample: bool, remarks: Remarks
    ) -> None:
        self.population, history = population, population.history
        self._last = int(history.years[-1])
        self._usual = Recent(*[(max(int(history.years[0]), self._last - RECENT_YEARS + 1), self._last)] * 3)
        self.benchmark = self._read_benchmark()
        self.at_age: AtAge | None = None
        if recent_years is None:
            self.recent, self.at_age, origins = self._the_reports()
        else:
            self.recent = Recent(*[span_of("recent years", recent_years, history.years)] * 3)
        if recent_years is not None or resample:
            self.at_age, origins = None, [written(self.recent.biology), written(self.recent.selectivity)]
        if resample and all(first == last for first, last in (self.recent.biology, self.recent.selectivity)):
            remarks.warnings.append("There is only one year to resample. Name several with --recent-years.")
        remarks.notes.insert(
            0,
            f"Projections start in {self._last + 1}, with the mean biology and weights of {origins[0]}, the "
            f"selectivity of {origins[1]}, and the fleet shares and effort of {written(self.recent.effort)}.",
        )
        remarks.notes[1:1] = self._changes()

    def _read_benchmark(self) -> History | None:
        first = self.population.benchmark(self._usual)
        if first is None or not (first.selectivity * first.catch_weight).any():
            return None
        if first.retention is None:
            return first
        # The fates of the fish caught are not printed. They are those of the years that give the selectivity.
        span = self._matching([(_caught(self.population.history), _caught(first)[0])])
        return self.population.benchmark(self._usual._replace(selectivity=span or self._usual.selectivity))

    def _the_reports(self) -> tuple[Recent, AtAge | None, list[str]]:
        history, source, name = self.population.history, self.benchmark, "the report's benchmarks"
        if (year := self._settled_year()) is not None and (mended := self.forecast_year(year)):
            source, name = mended, f"the report's forecast for {mended.years[0]}"
        if source is None:
            return self._usual, None, [written(self._usual.biology)] * 2
        kinds = ("fecundity", "natural_mortality"), ("selectivity",)
        spans = [self._matching([(getattr(history, k), getattr(source, k)[0]) for k in kind]) for kind in kinds]
        recent = Recent(spans[0] or self._usual.biology, spans[1] or self._usual.selectivity, self._effort_years())
        origins = [f"{written(span)} (as in {name})" if span else name for span in spans]
        return recent, self._filled(source.at_age(0), history.projected(recent)), origins

    def _settled_year(self) -> int | None:
        """The position of the last forecast year whose survivors are printed, by when any changes have run out."""
        if (forecast := self.population.forecast) is None:
            return None
        followed = [self.population.structure.has_numbers(year + 1) for year in forecast.years.tolist()]
        return int(np.flatnonzero(followed)[-1]) if any(followed) else 0

    def _effort_years(self) -> Span:
        """Those with the benchmarks' ratios of F among fleets and seasons, or failing that the forecast's."""
        history, forecast = self.population.history, self.population.forecast
        scaled = [fleet.kind != BYCATCH for fleet in self.population.fleets]
        targets = [each.fishing_mortality[-1][scaled] for each in (self.benchmark, forecast) if each]
        if target := [each for each in targets if each.any()][:1]:
            for within in (SAME, 0.01):
                if span := self._matching([(history.fishing_mortality[:, scaled], target[0])], within, relative=True):
                    return span
        return self._usual.effort

    def _matching(
        self, pairs: Sequence[tuple[Array, Array]], within: float = SAME, *, relative: bool = False
    ) -> Span | None:
        """The first span in which the mean of each yearly array is its target."""
        first = int(self.population.history.years[0])
        sums = [np.concatenate([0 * values[:1], values.cumsum(axis=0)]) for values, _ in pairs]

        def agrees(total: Array, target: Array, years: int) -> bool:
            mean = total * target.sum() / max(total.sum(), 1e-100) if relative else total / years
            return bool(np.abs(mean - target).max() <= within * target.max())

        for start, end in self._spans():
            totals = (each[end - first + 1] - each[start - first] for each in sums)
            if all(agrees(total, pair[1], end - start + 1) for total, pair in zip(totals, pairs, strict=True)):
                return start, end
        return None

    def _spans(self) -> Iterator[Span]:
        """The last three years, and then the later and shorter first."""
        yield self._usual.biology
        years = self.population.history.years.tolist()[::-1]
        for i, end in enumerate(years[:LATEST_ENDS]):
            yield from ((start, end) for start in years[i:])

    def _filled(self, meant: AtAge, usual: AtAge) -> AtAge:
        """With the `usual` values where the report's say nothing of the future."""
        lacking = ~(meant.selectivity * meant.catch_weight).any(axis=-1, keepdims=True)
        changes: dict[str, Any] = {}
        for name in OF_FLEETS:
            own, other = getattr(meant, name), getattr(usual, name)
            changes[name] = np.where(lacking, other, own) if np.ndim(own) and np.ndim(other) else other
        # Shares that changed up to the last year, and then only stay where they were, are one year's chance.
        before, last = self.population.history.recruit_shares[-2:][[0, -1]]
        if np.abs(last - meant.recruit_shares).max() < SAME < np.abs(last - before).max():
            changes["recruit_shares"] = usual.recruit_shares
        return replace(meant, **changes)

    def _changes(self) -> list[str]:
        """A note if M is projected far from where the history left it."""
        if self.at_age is None:
            return []
        last, future = self.population.history.natural_mortality[-1].ravel(), self.at_age.natural_mortality.ravel()
        at = np.abs(future / last - 1).argmax()
        if abs(future[at] / last[at] - 1) < 0.05:
            return []
        return [
            f"Natural mortality is projected at {future[at]:.3g}, as the report has it, where that of {self._last} is "
            f"{last[at]:.3g}. --recent-years projects that of the years named."
        ]

    def forecast_year(self, t: int) -> History | None:
        """One year of the forecast, with rates that give its printed SSB, catches and survivors. None if none do.

        Many versions print a stale or empty row for a forecast year, so the past's and the benchmarks' are tried too.
        """
        assert self.population.forecast is not None
        own = self.population.forecast.part(slice(t, t + 1))
        sources = [own, *self._stand_ins]
        for dying, fished in product(sources[:3], sources):
            rates = {name: getattr(fished, name) for name in OF_FLEETS}
            year = replace(own, natural_mortality=dying.natural_mortality, **rates)
            if self._gives_catch(year) and self._gives_survivors(year):
                break
        else:
            return None
        printed = np.ravel(self.forecast_spawners(own.years))
        years = (replace(year, fecundity=each.fecundity) for each in sources)
        return next((each for each in years if np.any(np.abs(each.biomass - printed) <= SOUND * printed)), None)

    def forecast_spawners(self, years: Integers) -> list[Array]:
        """(year,) as printed and, if fish of age 0 are mature, without them. A forecast may count them; the OM not."""
        structure, printed = self.population.structure, self.population.spawners(years)
        young = structure.fecundity(structure.years[-1:])[0] * ~self.population.settlement.spawning
        if not young.any() or not structure.has_numbers(years[-1]):
            return [printed]
        return [printed, printed - structure.numbers(years)[:, structure.spawning_season].sum(axis=1) @ young]

    @cached_property
    def _stand_ins(self) -> list[History]:
        """Years with the benchmarks' rates, and with the means of the last one to ten years or of those stated."""
        history = self.population.history
        stated = re.findall(r"With_MeanSel_From: (\d+) - (\d+)", self.population.structure.report.text("AGE_SELEX"))
        spans = [(self._last - back, self._last) for back in range(10)] + [(int(a), int(b)) for a, b in stated[:1]]
        arrays = {name: getattr(history, name) for name in ("natural_mortality", "fecundity", *OF_FLEETS)}
        last, means = history.part(slice(-1, None)), []
        for span in (each for each in spans if history.years[0] <= each[0] <= each[1] <= self._last):
            mean: dict[str, Any] = {k: history.mean(each, span)[None] for k, each in arrays.items() if np.ndim(each)}
            means.append(replace(last, **mean))
        return [*filter(None, [self.benchmark]), *means]

    def _gives_catch(self, year: History) -> bool:
        printed = self.population.series("dead(b)", year.years).sum(axis=(2, 3))
        return bool(np.all(np.abs(year.catch - printed) <= 5 * SOUND * printed + SAME * printed.sum()))

    def _gives_survivors(self, year: History) -> bool:
        """Those older than any that settle."""
        structure = self.population.structure
        if not structure.has_numbers(year.years[0] + 1):
            return True
        older = structure.ages > structure.settling[:, 0].max() + 1
        printed, ours = (
            each.reshape(-1, len(older)).sum(axis=0)[older]
            for each in (structure.numbers(year.years + 1)[0, 0], year.survivors[0])
        )
        return bool(np.abs(ours - printed).sum() <= SOUND * printed.sum())

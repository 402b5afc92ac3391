"""An assessment's data and settings, checked against each other and laid out as arrays."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mse.fitting.parameters import Estimated
from mse.support.arrays import Array, Integers
from mse.support.errors import InputError, require_known
from operating_models.assessment.by_year import in_years
from operating_models.assessment.inputs import AgeInputs
from operating_models.assessment.selectivity import Selectivity
from operating_models.assessment.settings import AdjustedLognormal, Multinomial
from operating_models.assessment.surveys import AgedSurvey, OwnIndex

STARTING_F = 0.1  # over all ages, at the mean catch


@dataclass(frozen=True)
class Period:
    """The years in which a fleet keeps one selectivity curve."""

    fleet: str
    first: int
    last: int
    curve: Selectivity

    @property
    def name(self) -> str:
        return f"{self.fleet} {self.first}"


def merge_small_bins(proportions: Array, least: float) -> Integers:
    """For each bin, the first bin of its group. Groups grow upward until they hold `least`."""
    group, first, held = np.zeros(len(proportions), np.int64), 0, 0.0
    for i, proportion in enumerate(proportions):
        group[i], held = first, held + proportion
        if held >= least:
            first, held = i + 1, 0.0
    group[first:] = group[first - 1]
    return group


class Design:
    """Sizes are ages, or the middles of length bins. `key` (age, size) turns one into the other.

    `period_of` is (year, fleet). Samples have `sample_year` and `sample_fleet` positions, `observed`
    proportions by bin, and `group`, the bin that each size counts toward.

    `life` is the biology of the projection, on which B0 and steepness are defined. `yearly` is that of the past, or
    None if it is the same.
    """

    def __init__(self, recipe: AgeInputs) -> None:
        self.recipe, self.data = recipe, recipe.fishery
        years, given = recipe.fishery.years, recipe.life_history
        for name, table in given._tables.items():
            if not np.isin(table.years, years).any():
                raise InputError(f"{name} is given for none of the years of the catches, {years[0]}-{years[-1]}.")
        self.life = life = given._mean_of(years[-recipe.recent_years :])
        self.yearly = given._in(years) if given._tables else None
        self.ages, self.pulse = np.asarray(life.ages), recipe.catch_equation == "harvest_rate"
        self.lag = int(self.ages[0])
        if not self.data.catch.any():
            raise InputError("All catches are zero, so nothing shows the size of the stock.")
        if self.lag == 0 and life.spawning_time > 0:
            raise InputError(
                "With recruits at age 0, spawning must open the year. Set spawning_time=0, or start at age 1."
            )
        starts = list(recipe.recruitment.regime_starts)
        if starts != sorted(set(starts)) or not all(years[0] < start <= years[-1] for start in starts):
            raise InputError(f"regime_starts must rise, within {years[1]}-{years[-1]}; got {starts}.")
        self.regime = np.searchsorted(starts, years, side="right")
        self._lay_out_compositions()
        self._lay_out_periods()
        self._lay_out_indices()
        self._lay_out_surveys()
        self._lay_out_sample_sizes()
        self._lay_out_catches()

    def _lay_out_compositions(self) -> None:
        recipe, samples, data = self.recipe, self.recipe.compositions, self.data
        self.sizes, self.key, self.axis = self.ages.astype(float), np.eye(len(self.ages)), "Age"
        self.size_weight, self.bins = self.life.catch_weight, self.sizes
        self.sample_year = self.sample_fleet = np.zeros(0, np.int64)
        self.bin_of_size, self.observed = np.arange(len(self.ages)), np.zeros((0, len(self.ages)))
        if samples is not None:
            require_known("fleet", samples.fleets, data.fleets)
            if outside := sorted(set(samples.years.tolist()) - set(data.years.tolist())):
                raise InputError(
                    f"There are compositions for {outside[0]}, outside the catches of {data.years[0]}-{data.years[-1]}."
                )
            self.sample_year = samples.years - data.years[0]
            self.sample_fleet = np.array([data.fleets.index(fleet) for fleet in samples.fleets], np.int64)
            self.observed, self.bins = (samples.counts / samples.counts.sum(axis=1, keepdims=True), samples.bins)
            if samples.kind == "length":
                if (growth := recipe.life_history.growth) is None:
                    raise InputError("Length compositions need growth in the life history.")
                widths = np.diff(samples.bins)
                self.sizes = self.bins = samples.bins + np.append(widths, widths[-1]) / 2
                self.key, self.axis = growth.key(self.ages, samples.bins), "Length (cm)"
                self.size_weight, self.bin_of_size = growth.weight_at(self.sizes), np.arange(len(self.sizes))
            elif np.any(np.diff(samples.bins) != 1) or not set(samples.bins) <= set(self.ages):
                raise InputError(
                    f"The compositions' ages {samples.bins.tolist()} must be consecutive, and among the model's "
                    f"{self.ages[0]}-{self.ages[-1]}. Enter 0 for an age that was never caught."
                )
            else:
                self.bin_of_size = (self.ages - int(samples.bins[0])).clip(0, len(samples.bins) - 1)
        self.group = np.tile(np.arange(len(self.bins)), (len(self.observed), 1))
        if isinstance(recipe.likelihood, AdjustedLognormal) and len(self.observed):
            self.group = np.array([merge_small_bins(row, recipe.likelihood.least_proportion) for row in self.observed])
        self.merging = (self.group[:, :, None] == np.arange(len(self.bins))).astype(float)
        self.grouped = np.einsum("sb,sbg->sg", self.observed, self.merging)

    def _lay_out_periods(self) -> None:
        years, fleets, given = self.data.years, self.data.fleets, self.recipe.selectivity
        require_known("fleet", given, fleets)
        self.periods: list[Period] = []
        self.period_of = np.zeros(self.data.catch.shape, np.int64)
        for i, fleet in enumerate(fleets):
            if fleet not in given:
                raise InputError(f"Fleet {fleet!r} has catches but no selectivity.")
            curves = given[fleet]
            blocks = dict(sorted(curves.items())) if isinstance(curves, Mapping) else {int(years[0]): curves}
            if (
                not blocks
                or min(blocks) > years[0]
                or max(blocks) > years[-1]
                or sum(k <= years[0] for k in blocks) > 1
            ):
                raise InputError(
                    f"Selectivity of {fleet!r} must start with {years[0]} and change by {years[-1]}; got {[*blocks]}."
                )
            for (first, curve), after in zip(blocks.items(), [*list(blocks)[1:], years[-1] + 1], strict=True):
                curve.curve(self.sizes)
                self.period_of[years >= first, i] = len(self.periods)
                self.periods.append(Period(fleet, max(first, int(years[0])), int(after) - 1, curve))
        self.sample_period = self.period_of[self.sample_year, self.sample_fleet]
        self.selectivity_parameters = [
            period.curve.parameters(self.sizes) if k in self.sample_period else {}
            for k, period in enumerate(self.periods)
        ]

    def _lay_out_indices(self) -> None:
        data, given = self.data, self.recipe.indices
        require_known("index", given, data.series)
        self.seen = ~np.isnan(data.index)
        self.index_weights, self.given_sd = self.seen.astype(float), np.ones(data.index.shape)
        for i, name in enumerate(data.series):
            if name not in given:
                raise InputError(
                    f"Index {name!r} is in the data but not in `indices`. Describe it, or select the others."
                )
            index = given[name]
            require_known("fleet", [index.fleet] if index.fleet else [], data.fleets)
            if self.seen[:, i].sum() < (least := index._least_values):
                raise InputError(f"Index {name!r} needs at least {least} values, or a given sd.")
            if np.asarray(index.sd).shape not in ((), data.years.shape) or not set(index.weights) <= set(data.years):
                raise InputError(f"The sd and weights of index {name!r} must be for the years of the data.")
            self.given_sd[:, i] = np.where(self.seen[:, i], 1.0 if index.sd is None else index.sd, 1.0)
            self.index_weights[:, i] *= [index.weights.get(year, 1.0) for year in data.years.tolist()]
        self.indices = [given[name] for name in data.series]

    def _lay_out_surveys(self) -> None:
        recipe, axes = self.recipe, (self.ages, self.data.years)
        own = {name: recipe.indices[name] for name in self.data.series if recipe.indices[name].selectivity}
        self.own_indices = {name: OwnIndex(name, index, *axes) for name, index in own.items()}
        self.sampled_indices = [each for each in self.own_indices.values() if len(each.sample_year)]
        self.surveys = [AgedSurvey(name, survey, *axes) for name, survey in recipe.surveys.items()]
        for index in self.sampled_indices:
            if index.name in self.data.fleets:
                raise InputError(f"Index {index.name!r} has its own compositions, so it cannot have a fleet's name.")
            if not isinstance(recipe.likelihood, Multinomial):
                raise InputError(f"The compositions of index {index.name!r} need likelihood=Multinomial().")

    def _lay_out_sample_sizes(self) -> None:
        """By fleet or index: `sample_sizes` is the mean of its recent samples, and `relative_sizes` each over that."""
        self.sample_sizes: dict[str, float] = {}
        self.relative_sizes: dict[str, Array] = {}
        if not isinstance(likelihood := self.recipe.likelihood, Multinomial):
            return
        given, fleets = likelihood.sample_size, self.data.fleets
        sampled = {fleets[i]: self.sample_year[self.sample_fleet == i] for i in np.unique(self.sample_fleet)}
        for name, rows in (sampled | {each.name: each.sample_year for each in self.sampled_indices}).items():
            sizes = in_years("sample_size", given, name, self.data.years[rows])
            recent = sizes[np.argsort(rows)][-self.recipe.recent_years :]
            self.sample_sizes[name] = float(recent.mean() if np.ptp(recent) else recent[0])
            self.relative_sizes[name] = sizes / self.sample_sizes[name]

    def _lay_out_catches(self) -> None:
        """`catch_sd` is (year, fleet), or None if catches are exact."""
        given, data = self.recipe.catch_sd, self.data
        self.fishing, self.catch_sd = data.catch > 0, None if given is None else np.ones(data.catch.shape)
        if self.catch_sd is not None:
            for i, fleet in enumerate(data.fleets):
                self.catch_sd[self.fishing[:, i], i] = in_years(
                    "catch_sd", given, fleet, data.years[self.fishing[:, i]]
                )

    def parameters(self) -> dict[str, Estimated]:
        recipe, recruitment = self.recipe, self.recipe.recruitment
        highest = float(self.data.catch.sum(axis=1).max())
        # Exact catches need a start that can give them all. Otherwise the search starts from a typical stock.
        mean = float(self.data.catch.sum() / self.fishing.any(axis=1).sum())
        start = 30 * highest if self.catch_sd is None else max(10 * mean, highest)
        B0 = recipe.B0 or Estimated(start, highest / 10, 3000 * highest, log=True)
        candidates = {"steepness": recruitment.steepness, "natural_mortality_scale": recipe.natural_mortality_scale}
        candidates |= dict.fromkeys(self.b0_names, B0) | {"initial_f": recipe.initial_f or 0.0}
        found = {name: value for name, value in candidates.items() if isinstance(value, Estimated)}
        if recruitment.deviations:
            found["innovations"] = Estimated(np.zeros(len(self.data.years) - 1))
        if recipe.initial_ages:
            found["initial_ratio"] = Estimated(np.full(recipe.initial_ages, 0.6), 1e-3, 1, log=True, nuisance=True)
            found["initial_harvest_rate"] = Estimated(0.05, 0, 0.9, nuisance=True)
        for period, parameters in zip(self.periods, self.selectivity_parameters, strict=True):
            found |= {f"{period.name} {name}": each for name, each in parameters.items()}
        for index in self.own_indices.values():
            found |= index.parameters()
        if recipe.initial_f is not None and recruitment.deviations:
            found["initial_innovations"] = Estimated(np.zeros(len(self.ages)))
        if self.catch_sd is not None:
            found["log_f"] = Estimated(np.log(STARTING_F * np.minimum(self.data.catch[self.fishing] / mean, 2)))
        if not found:
            raise InputError("This assessment estimates nothing. Leave B0 out, or use SpecifiedStock.")
        return found

    @property
    def latest_year(self) -> int:
        """The last year whose spawning biomass the data fix: the next one, if it opens with spawning by older fish."""
        return int(self.data.years[-1]) + (self.life.spawning_time == 0 and self.life.maturity[0] == 0)

    @property
    def b0_names(self) -> list[str]:
        starts = self.recipe.recruitment.regime_starts
        return [f"B0_from_{year}" for year in (self.data.years[0], *starts)] if starts else ["B0"]

"""Surveys with their own selectivity or ages, checked against the model and laid out as arrays."""

import numpy as np

from mse.fitting.parameters import Estimated
from mse.support.arrays import Array, Integers
from mse.support.errors import InputError
from mse.vocabulary.samples import SampleTable
from operating_models.assessment.by_year import in_years
from operating_models.assessment.settings import Index, NumbersAtAge


def _require_ages(what: str, given: Array | Integers, ages: Integers) -> None:
    if np.any(np.diff(given) != 1) or not set(given.tolist()) <= set(ages.tolist()):
        raise InputError(
            f"The ages of {what} must be consecutive, and within {ages[0]}-{ages[-1]}; got "
            f"{', '.join(f'{age:g}' for age in given)}."
        )


def _rows(table: SampleTable, years: Integers) -> Array:
    return table.rows(range(years[0], years[-1] + 1))


class OwnIndex:
    """An index with its own selectivity over `ages`, which `spread` (own age, model's age) puts in their places.

    `observed` (sample, bin) proportions are for the years at `sample_year`, and count only the bins that are `seen`.
    """

    def __init__(self, name: str, index: Index, model_ages: Integers, years: Integers) -> None:
        assert index.selectivity is not None
        self.name, self.time, self.curve, table = name, index.time, index.selectivity, index.compositions
        self.ages = model_ages if index.ages is None else np.asarray(index.ages)
        _require_ages(f"index {name!r}", self.ages, model_ages)
        self.spread = (self.ages[:, None] == model_ages).astype(float)
        self.bins = self.ages.astype(float) if table is None else table.bins
        _require_ages(f"the compositions of index {name!r}", self.bins, self.ages)
        self.binning = np.eye(len(self.bins))[(model_ages - int(self.bins[0])).clip(0, len(self.bins) - 1)]
        counts = np.full((len(years), len(self.bins)), np.nan) if table is None else _rows(table, years)
        self.sample_year = np.flatnonzero((np.nansum(counts, axis=1) > 0) & ((counts >= 0).sum(axis=1) > 1))
        self.seen, counts = ~np.isnan(counts[self.sample_year]), np.nan_to_num(counts[self.sample_year])
        self.observed = counts / counts.sum(axis=1, keepdims=True)
        self.curve.curve(self.ages.astype(float))  # which refuses more levels than ages

    def parameters(self) -> dict[str, Estimated]:
        own = self.curve.parameters(self.ages.astype(float)) if len(self.sample_year) else {}
        return {f"index {self.name} {name}": each for name, each in own.items()}


class AgedSurvey:
    """Numbers at age: `observed`, `seen` and any `given_sd` are (year, bin). `binning` is (model's age, bin)."""

    def __init__(self, name: str, survey: NumbersAtAge, model_ages: Integers, years: Integers) -> None:
        self.name, self.settings, self.bins = name, survey, survey.table.bins
        _require_ages(f"survey {name!r}", self.bins, model_ages)
        self.binning = (model_ages[:, None] == self.bins).astype(float)
        self.binning[model_ages > self.bins[-1], -1] = survey.plus_group
        self.observed = _rows(survey.table, years)
        self.seen = self.observed > 0
        if (counts := self.seen.sum(axis=0)).min() < survey._least_values:
            raise InputError(
                f"Survey {name!r} needs {survey._least_values} values above zero at each age within "
                f"{years[0]}-{years[-1]}, and has {counts.min()} at age {self.bins[counts.argmin()]:g}."
            )
        self.given_sd = None if survey.sd is None else np.ones(self.observed.shape)
        if self.given_sd is not None:
            held = self.seen.any(axis=1)
            self.given_sd[held] = in_years("The sd", {name: survey.sd}, name, years[held])[:, None]

"""A fit of SAM, the state-space assessment model of the R package stockassessment.

SAM finds a year and an age in its inputs by position, whatever their names, and so does this. Its keys count from 0,
and -1 means none.
"""

from typing import Any

import numpy as np

from mse.support.arrays import Array, Integers
from operating_models.importers.history import Remarks
from operating_models.importers.ices.r.flindex import with_distinct_names
from operating_models.importers.ices.r.objects import RValue
from operating_models.importers.ices.r.sam_setup import state_space_of
from operating_models.importers.ices.r.spread import Covariances, StateCovariance
from operating_models.importers.ices.source import ByAge, Quantity, Series, Source, SurveyAtAge

_CATCH, _SURVEY, _TOTAL_INDEX, _SUM_OF_CATCHES = 0, 2, 3, 7  # fleet types
_OTHER_FLEETS = {3: "an index of catch or F", 5: "tags", 6: "an index of a part of the spawners"}
_FOLLOWS: dict[int, Any] = {0: "spawning biomass", 2: "exploitable biomass", 5: "biomass", 6: "numbers"}
# For inputs that SAM may model as a process: the setting that says so, and the estimates that then stand in.
_PROCESSES = {
    "stockMeanWeight": ("stockWeightModel", "logSW"),
    "catchMeanWeight": ("catchWeightModel", "logCW"),
    "propMat": ("matureModel", "logitMO"),
    "natMor": ("mortalityModel", "logNM"),
}
_BIOLOGY: dict[Quantity, str] = {
    "natural mortality": "natMor",
    "stock weights": "stockMeanWeight",
    "maturity": "propMat",
    "M before spawning": "propM",
}
_SUMMARY = {"ssb": "logssb", "fbar": "logfbar", "recruits": "logR"}


def is_sam(value: RValue) -> bool:
    return "sam" in value.classes or {"data", "conf", "pl"} <= set(value.names)


class SamFit:
    """`data`, `conf` and `estimates` are the fit's data, configuration and pl, as R has them."""

    def __init__(self, fit: RValue, remarks: Remarks) -> None:
        self._fit, self._remarks = fit, remarks
        self.data, self.conf, self.estimates = fit["data"], fit["conf"], fit["pl"]
        needed = [self.data["years"], self.data["fleetTypes"], self.conf["minAge"], self.conf["keyLogFsta"]]
        needed += [self.estimates["logN"], self.estimates["logF"]]
        if lacking := [each.name for each in needed if not len(each.vector)]:
            raise fit.error(f"is not a whole SAM fit: it lacks {', '.join(lacking)}")
        if not self.estimates["logN"].vector.any():
            raise fit.error("was set up but not run: it holds no estimates")
        self.years, self._types = self.data["years"].whole.ravel(), self.data["fleetTypes"].whole.ravel()
        if (np.diff(self.years) != 1).any():
            raise self.data["years"].error("must rise by one")
        self.numbers, states = self._states("logN"), self._states("logF")
        self.ages = self.conf["minAge"].whole.flat[0] + np.arange(self.numbers.shape[1])
        if not 0 <= self.ages[0] < 100:
            raise self.conf["minAge"].error("is no age")
        self._fishing = np.flatnonzero(self._types == _CATCH)
        self._f_keys = self._keys("keyLogFsta", len(self._types), states.shape[1])[self._fishing]
        self._f_states = states
        self._f = np.where(self._f_keys >= 0, states[:, self._f_keys], 0).transpose(0, 2, 1)  # (year, age, fleet)
        self._observed = self._observations()

    def source(self) -> Source:
        self._remark()
        tables: dict[Quantity, ByAge] = {}

        def add(quantity: Quantity, origin: RValue, values: Array | None) -> None:
            if values is not None and len(given := np.flatnonzero(~np.isnan(values).all(axis=1))):
                kept = slice(given[0], given[-1] + 1)
                tables[quantity] = ByAge(origin.name, self.years[kept], self.ages, values[kept])

        add("numbers", self.estimates["logN"], self.numbers)
        add("fishing mortality", self.estimates["logF"], self._f.sum(axis=2))
        for quantity, name in _BIOLOGY.items():
            add(quantity, self.data[name], self._input(name)[..., 0])
        landed = np.clip(self._input("landFrac"), 0, None)
        by_fleet: dict[Quantity, tuple[str, Array | float]] = {
            "F before spawning": ("propF", 1.0),
            "catch weights": ("catchMeanWeight", 1.0),
            "landed fraction": ("landFrac", 1.0),
            "landings weights": ("landMeanWeight", landed),
            "discards weights": ("disMeanWeight", 1 - landed),
        }
        for quantity, (name, share) in by_fleet.items():
            add(quantity, self.data[name], self._over_fleets(self._input(name), share))
        multiplier = self._catch_multiplier()
        add("catch multiplier", self.estimates["logScale"], multiplier)
        add("catch numbers", self.data["logobs"], self._catch_numbers(np.nan_to_num(multiplier, nan=1)))
        span = [int(age) for age in self.conf["fbarRange"].vector if age in self.ages]
        surveys = self._surveys()
        return Source(
            path=self._fit.path,
            kind="a SAM fit",
            tables=tables,
            surveys=list(surveys.values()),
            summary=self._summary(),
            f_ages=(min(span), max(span)) if len(span) == 2 else None,
            process_error=self._process_error(),
            uncertainty=self._covariances(),
            state_space=state_space_of(self._fit, self._types, {each.name: row for row, each in surveys.items()}),
        )

    def _remark(self) -> None:
        fit, remarks = self._fit, self._remarks
        if abs(fit["opt"]["convergence"].number) > 0 or fit["sdrep"]["pdHess"].number == 0:
            remarks.warnings.append(f"SAM reports that {fit.name} did not converge. Its estimates may mean little.")
        if self.conf["maxAgePlusGroup"].number == 0:
            remarks.warnings.append(
                f"Age {self.ages[-1]} is no plus group in {fit.name}, but is one in the OM, where its fish live on."
            )
        if len(self._fishing) > 1:
            remarks.notes.append(f"SAM's {len(self._fishing)} catch fleets are summed, with weights averaged by F.")
        if modelled := [name for name, (setting, _) in _PROCESSES.items() if self.conf[setting].number > 0]:
            remarks.notes.append(f"SAM modelled {', '.join(modelled)}, so its estimates are read in place of the data.")

    def _states(self, name: str) -> Array:
        """(year, state)."""
        logs = self.estimates[name].array
        if logs.ndim != 2 or len(self.years) not in logs.shape:
            raise self.estimates[name].error(f"must have a column for each of the {len(self.years)} years")
        if not (logs < 100).all():
            raise self.estimates[name].error("holds values that are missing or impossible")
        return np.exp(logs.T if logs.shape[1] == len(self.years) else logs)

    def _keys(self, name: str, rows: int, count: int) -> Integers:
        """(row, age) keys to `count` parameters."""
        keys = np.atleast_2d(self.conf[name].whole)
        if keys.shape != (rows, len(self.ages)) or keys.max(initial=-1) >= count:
            raise self.conf[name].error("does not match the fit's fleets, ages and estimates")
        return np.maximum(keys, -1)

    def _input(self, name: str) -> Array:
        """(year, age, catch fleet or 1), NaN where it is not given."""
        value = self.data[name]
        values = value.array
        if name in _PROCESSES and self.conf[_PROCESSES[name][0]].number > 0:
            value = self.estimates[_PROCESSES[name][1]]
            values = 1 / (1 + np.exp(-value.array)) if name == "propMat" else np.exp(value.array)
        if not values.size:
            return np.full((*self.numbers.shape, 1), np.nan)
        values = values[..., None] if values.ndim == 2 else values
        if values.ndim != 3 or values.shape[1] < len(self.ages) or 1 < values.shape[2] < len(self._fishing):
            raise value.error("does not match the fit's ages and fleets")
        values = values[: len(self.years), : len(self.ages), : max(len(self._fishing), 1)]
        values = np.where(np.isfinite(values) & (values >= 0), values, np.nan)
        return np.pad(values, [(0, len(self.years) - len(values)), (0, 0), (0, 0)], constant_values=np.nan)

    def _over_fleets(self, values: Array, share: Array | float) -> Array:
        """(year, age) the mean over fleets by their `share` of F, or a plain mean where that is nothing."""
        weights = np.where(np.isnan(values), 0, np.nan_to_num(self._f * share).clip(0) + 1e-30)
        return np.nansum(values * weights, axis=2) / weights.sum(axis=2)

    def _observations(self) -> list[tuple[Integers, Integers, Array]]:
        """For each fleet the years, ages and values of its observations. SAM has made zeros missing."""
        table = self.data["aux"] or self.data["obs"]  # the earliest versions have the second
        rows, values = table.array, np.exp(self.data["logobs"].vector)
        if not rows.size:
            rows, values = np.empty((0, 3)), np.empty(0)
        if rows.ndim != 2 or rows.shape[1] < 3 or len(rows) != len(values):
            raise table.error("must give the year, fleet and age of each observation")
        years, fleets, ages = np.nan_to_num(rows[:, :3], nan=-1).clip(-1, 10_000).astype(np.int64).T
        values = np.where(np.isfinite(values), values, np.nan)
        usable = np.isin(years, self.years) & (ages < 200)
        chosen = (usable & (fleets == fleet + 1) for fleet in range(len(self._types)))
        return [(years[each], ages[each], values[each]) for each in chosen]

    def _table(self, fleet: int, all_ages: Integers | None) -> Array:
        """(year, age) a fleet's observations, or (year, 1) for a fleet that is not by age."""
        years, ages, values = self._observed[fleet]
        table = np.full((len(self.years), 1 if all_ages is None else len(all_ages)), np.nan)
        if all_ages is None:
            table[years - self.years[0], 0] = values
        else:
            inside = np.isin(ages, all_ages)
            table[years[inside] - self.years[0], ages[inside] - all_ages[0]] = values[inside]
        return table

    def _catch_multiplier(self) -> Array:
        multiplier, scales = np.full_like(self.numbers, np.nan), np.exp(self.estimates["logScale"].vector)
        if self.conf["noScaledYears"].number > 0:
            years = self.conf["keyScaledYears"].whole.ravel()
            for year, keys in zip(years, self._keys("keyParScaledYA", len(years), len(scales)), strict=True):
                multiplier[self.years == year] = np.append(scales, 1.0)[keys]
        return multiplier

    def _catch_numbers(self, multiplier: Array) -> Array:
        """(year, age) as reported by all fleets. The fit's own catch fills the gaps in a year that has any."""
        total = self._f.sum(axis=2) + self._input("natMor")[..., 0]
        fitted = self._f * (self.numbers * -np.expm1(-total) / total / multiplier)[..., None]
        reported, covered = np.zeros_like(self.numbers), np.zeros(fitted.shape, bool)
        sums = self.data["sumKey"].array
        for fleet in (*np.flatnonzero(self._types == _SUM_OF_CATCHES), *self._fishing):
            members = self._fishing == fleet
            if self._types[fleet] == _SUM_OF_CATCHES and sums.shape == (len(self._types),) * 2:
                members = sums[fleet, self._fishing] == 1
            table = self._table(fleet, self.ages)
            new = ~np.isnan(table) & ~covered[..., members].any(axis=2) & members.any()
            reported += np.where(new, table, 0)
            covered |= new[..., None] & members
        seen = covered.sum(axis=(1, 2)) > 0
        filled = np.where(covered | (self._f == 0), 0, fitted).sum(axis=2)
        if (share := np.nansum(filled[seen]) / reported.sum()) > 0.001:
            self._remarks.notes.append(
                f"Catches at age that are missing or zero in SAM's data take its fitted values, which adds {share:.1%} "
                "to the numbers caught."
            )
        return np.where(seen[:, None], reported + filled, np.nan)

    def _surveys(self) -> dict[int, SurveyAtAge]:
        """By SAM's fleet."""
        names, surveys, left_out = self.data.slot("fleetNames").texts, {}, []
        for fleet, kind in enumerate(self._types.tolist()):
            years, ages, _ = self._observed[fleet]
            if kind in (_CATCH, _SUM_OF_CATCHES) or not len(years):
                continue
            name = (
                " ".join(names[fleet].split()) if fleet < len(names) and names[fleet].strip() else f"fleet {fleet + 1}"
            )
            time = _entry(self.data["sampleTimes"], fleet)
            treatment = _entry(self.conf["keyBiomassTreat"], fleet, 0)
            rows, when = (
                slice(years.min() - self.years[0], years.max() - self.years[0] + 1),
                time if 0 <= time <= 1 else None,
            )
            if kind == _SURVEY and ages.min() >= 0:
                span, plus = np.arange(ages.min(), ages.max() + 1), _entry(self.conf["maxAgePlusGroup"], fleet) == 1
                values = self._table(fleet, span)[rows]
                surveys[fleet] = SurveyAtAge(name, self.years[rows], span, values, when, plus_group=plus)
            elif kind == _TOTAL_INDEX and treatment in _FOLLOWS:
                values = self._table(fleet, None)[rows]
                surveys[fleet] = SurveyAtAge(
                    name, self.years[rows], np.array([-1]), values, when, _FOLLOWS[int(treatment)]
                )
            else:
                left_out.append(f"{name} ({_OTHER_FLEETS.get(kind, f'of type {kind}')})")
        if left_out:
            self._remarks.notes.append(f"These of SAM's fleets are not simulated: {'; '.join(left_out)}.")
        if (self.conf["keyQpow"].vector >= 0).any():
            self._remarks.notes.append(
                "SAM fits some indices as a power of abundance. In the OM they are proportional."
            )
        return dict(zip(surveys, with_distinct_names(list(surveys.values())), strict=True))

    def _summary(self) -> dict[str, Series]:
        report = self._fit["sdrep"]
        return summary_of(self.years, report["value"].names, report["value"].vector, report["sd"].vector)

    def _process_error(self) -> Array | None:
        """By age. That of the first age is recruitment's, and no part of survival."""
        sds = np.exp(self.estimates["logSdLogN"].vector)
        if not len(sds) or not self.conf["keyVarLogN"]:
            return None
        by_age = np.append(sds, 0.0)[self._keys("keyVarLogN", 1, len(sds))[0]]
        if not (by_age[1:] < 3).all():
            raise self.estimates["logSdLogN"].error("holds values that are missing or impossible")
        return np.append(0.0, by_age[1:])

    def _covariances(self) -> Covariances | None:
        count, by_year = self._f_states.shape[1], {}
        uses = (self._f_keys == np.arange(count)[:, None, None]).sum(axis=1)  # (state, age)
        for back, name in enumerate(("covY", "covYm1")[: len(self.years)], start=1):
            covariance, size = self._fit["sdrep"][name].array, len(self.ages) + count
            # Any modelled biology comes after N and F.
            if (
                covariance.ndim == 2
                and min(covariance.shape) >= size
                and (np.abs(covariance[:size, :size]) < 1e3).all()
            ):
                parts = uses * self._f_states[-back, :, None]
                by_year[int(self.years[-back])] = StateCovariance(covariance[:size, :size], parts)
        return Covariances(by_year) if by_year else None


def summary_of(years: Integers, names: list[str], logs: Array, sds: Array) -> dict[str, Series]:
    """From the quantities that SAM reports with their sds, each named once for each year."""
    summary = {}
    for ours, theirs in _SUMMARY.items():
        rows = np.flatnonzero([name == theirs for name in names])
        if len(names) == len(logs) and len(rows) == len(years) and (logs[rows] < 100).all():
            known = len(sds) == len(logs) and ((sds[rows] >= 0) & (sds[rows] < 100)).any()
            summary[ours] = Series(years, np.exp(logs[rows]), log_sd=sds[rows] if known else None)
    return summary


def _entry(value: RValue, fleet: int, otherwise: float = np.nan) -> float:
    return float(value.vector[fleet]) if fleet < len(value.vector) else otherwise

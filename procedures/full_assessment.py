"""A rule that refits the stock's assessment every time that it advises. docs/full_assessment.md describes it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from mse import Advice, Observations, Procedure
from mse.engine.wording import words_of
from mse.support.arrays import Array, Mask, row_sum
from mse.support.errors import InputError, require_known, require_number, require_whole
from mse.support.phrases import (
    Terms,
    as_clause,
)
from mse.vocabulary.advice import Amount, Assessed, Estimate, Intermediate
from mse.vocabulary.measures import amount
from mse.vocabulary.observations import in_force, last_year_of, surveys_of, terms_of, with_estimate
from mse.vocabulary.orders import require_advice
from procedures.forecast import Forecast

if TYPE_CHECKING:
    from procedures.refitting import Assessment, Refitting

HIGHEST_F = 2.0  # that an intermediate year's catch may need, unless F is higher already
POINTS = ("B0", "B_MSY", "F_MSY")


@dataclass(frozen=True)
class FullAssessment:
    """Fits a state-space model to the catch and surveys at age, forecasts, and gives `rule` that as `seen.estimate`.

    Where the fit fails, the last TAC stands and the year is flagged.

    f_ages: (first, last) of the mean F, in which the rule's F is stated.
    surveys: by default all that are at age. ssb_indices: those of the indices that follow SSB, and are also fitted.
    configuration: SAM's settings by name, or the path of its model.cfg. Its fleets are the catch, then the `surveys`,
        then the `ssb_indices`. What is not set is SAM's default.
    spawning_time: the share of the year's F that comes before spawning. m_before_spawning: that of M, if it differs.
    intermediate_year: whether years with no catch at age yet take the "tac" in force, or "status_quo" F.
    recent_years, recruitment_years: the forecast has the mean biology and selectivity of so many last years, and the
        geometric mean recruitment of so many.
    landed_share: of the weight caught at each age. A TAC on landings needs it.
    B0, B_MSY, F_MSY: as agreed, for a rule that reads them. Those of the OM are hidden from it.
    """

    rule: Procedure
    _: KW_ONLY
    f_ages: tuple[int, int]
    surveys: Sequence[str] | None = None
    ssb_indices: Sequence[str] = ()
    configuration: Mapping[str, Any] | str | PathLike[str] | None = None
    spawning_time: float = 0.0
    m_before_spawning: float | None = None
    intermediate_year: Intermediate = "tac"
    recent_years: int = 3
    recruitment_years: int = 10
    landed_share: Sequence[float] | None = None
    B0: float | None = None
    B_MSY: float | None = None
    F_MSY: float | None = None

    def __post_init__(self) -> None:
        if not callable(self.rule) or isinstance(self.rule, type):
            raise InputError(f"FullAssessment needs a harvest rule, such as IcesAdviceRule(...); got {self.rule!r}.")
        if np.shape(self.f_ages) != (2,):
            raise InputError(f"f_ages must be (first, last), such as (2, 4); got {self.f_ages!r}.")
        require_whole("The first of f_ages", self.f_ages[0], 0)
        require_whole("The last of f_ages", self.f_ages[1], self.f_ages[0])
        require_number("spawning_time", self.spawning_time, 0, 1)
        require_number("m_before_spawning", self.m_before_spawning or 0, 0, 1)
        require_known("intermediate_year", [self.intermediate_year], get_args(Intermediate))
        require_whole("recent_years", self.recent_years, 1)
        require_whole("recruitment_years", self.recruitment_years, 1)
        for share in () if self.landed_share is None else np.ravel(self.landed_share).tolist():
            require_number("landed_share", share, 0, 1)
        for name in POINTS:
            if (value := getattr(self, name)) is not None:
                require_number(name, value, 0, exclusive=True)
        for name in ("surveys", "ssb_indices"):
            if isinstance(value := getattr(self, name), str):
                object.__setattr__(self, name, (value,))
        if isinstance(self.configuration, str | PathLike):  # read now, for a worker may not have the file
            from mse.fitting.state_space.sam_settings import read_settings

            object.__setattr__(self, "configuration", read_settings(Path(self.configuration)))
        if not isinstance(self.configuration, Mapping | None):
            raise InputError(f"configuration must be a dict of SAM's settings or a path; got {self.configuration!r}.")

    def __call__(self, seen: Observations) -> Advice:
        self._check(seen)
        assessment = self.assessment(seen)
        found, years, failed = assessment.found, assessment.data.years, assessment.found.failed
        last_year, catch_year = int(years[-1]), assessment.catch_year
        last_biomass, last_f = found.spawning_biomass[:, -1], found.fbar[:, catch_year - last_year - 1]
        steps: dict[str, Amount] = {f"SSB in {last_year}": last_biomass, f"F in {catch_year}": last_f}
        forecast, f = self._forecast(seen, assessment, steps)
        estimate = self._estimate(seen, forecast, f)
        steps[f"SSB in {seen.year}"] = estimate.biomass
        seen.reading.assessed = Assessed(last_year, last_biomass, catch_year, last_f, estimate.biomass)
        advice = require_advice(self.rule(with_estimate(seen, estimate)))
        tac = _with_fallback(advice.tac, failed, seen) if failed.any() else advice.tac
        failed = failed if advice.failed is None else failed | np.asarray(advice.failed, bool)
        return replace(advice, tac=tac, steps={**steps, **advice.steps}, failed=failed)

    def assessment(self, seen: Observations) -> Assessment:
        """The fit for this advice, with its data. It is made once, however often it is asked for."""
        return self._refitting(seen).assessment(seen)

    def _refitting(self, seen: Observations) -> Refitting:
        from procedures.refitting import Refitting  # numba takes a second to load

        surveys = tuple(surveys_of(seen) if self.surveys is None else self.surveys)
        if not surveys and not self.ssb_indices:
            raise InputError("The assessment needs a survey. Give the study monitoring=[mse.SurveyAtAge(...)].")
        settings = dict(self.configuration if isinstance(self.configuration, Mapping) else {}, fbarRange=self.f_ages)
        kept = max(self.recent_years, self.recruitment_years)
        m_share = self.spawning_time if self.m_before_spawning is None else self.m_before_spawning
        return Refitting(
            surveys, tuple(self.ssb_indices), settings, self.spawning_time, m_share, self.recent_years, kept
        )

    def _check(self, seen: Observations) -> None:
        seen.catch_at_age(last=1)  # an OM that has none says so first
        shares = in_force(seen).allocation.shares
        if free := [fleet for fleet in seen.fleets if shares is not None and fleet not in shares]:
            raise InputError(f"FullAssessment advises on the whole catch, but {', '.join(free)} is not under advice.")
        if terms_of(seen).tac_on == "landings" and self.landed_share is None:
            raise InputError("The TAC counts landings, so FullAssessment needs the landed_share of each age.")

    def _forecast(self, seen: Observations, assessment: Assessment, steps: dict[str, Amount]) -> tuple[Forecast, Array]:
        """At the start of the year advised on, and the F of the year before."""
        found, data, catch_year = assessment.found, assessment.data, assessment.catch_year
        forecast, last_year = self._assumptions(seen, assessment), int(data.years[-1])
        steps["Recruits assumed"] = forecast.recruits
        reported, reported_to = seen.catch(last=seen.year - catch_year), last_year_of(seen, "catch")

        def known_catch(year: int) -> Array | None:
            return reported[:, year - reported_to - 1] if year <= reported_to else None

        # A closure is only a gap to the fit, which carries F on through it.
        fished = True if (catch := known_catch(catch_year)) is None else catch > 0
        f = found.fbar[:, catch_year - last_year - 1] * fished
        if last_year == catch_year:
            natural = np.atleast_2d(data.natural_mortality[..., -1, :]).T
            forecast = forecast.after_mortality(found.f[:, -1].T * fished + natural)
        for year in range(max(last_year, catch_year + 1), seen.year):
            if self.intermediate_year == "tac":
                catch = seen.last_tac_of(*seen.fleets) if (catch := known_catch(year)) is None else catch
                f = np.where(np.isnan(catch), f, forecast.f_for(catch, np.maximum(f, HIGHEST_F)))
            steps[f"F assumed in {year}"], steps[f"Catch assumed in {year}"] = f, forecast.catch(f)
            forecast = forecast.after(f)
        return forecast, f

    def _assumptions(self, seen: Observations, assessment: Assessment) -> Forecast:
        """At the start of the last year of the fit."""
        from procedures.refitting import mean_of_years

        found, data, catch_year = assessment.found, assessment.data, assessment.catch_year
        with_catch = slice(catch_year - int(data.years[-1]) or None)

        def recent(name: str, last_year: int) -> Array:
            values = self._refitting(seen).biology(seen, name, data.ages, last_year + 1 - int(seen.years[0]))
            return mean_of_years(values[:, -self.recent_years :])

        weight = recent("catch_weight", catch_year)
        if terms_of(seen).tac_on == "landings":
            if (share := np.array(self.landed_share)).shape != data.ages.shape:
                raise InputError(f"landed_share needs a value for each age, {data.ages[0]}-{data.ages[-1]}.")
            weight = weight * share[:, None]
        selectivity = mean_of_years((found.f / found.fbar[..., None])[:, with_catch][:, -self.recent_years :])
        logs = np.log(np.ascontiguousarray(found.recruits[:, with_catch][:, -self.recruitment_years :]))
        recruits, numbers = np.exp(row_sum(logs.T) / logs.shape[1]), found.numbers[:, -1].T.copy()
        # With nothing seen of the last recruits, their estimate is only that of the year before.
        youngest = [each for each in data.fleets if each.kind != "ssb" and each.first_age == data.ages[0]]
        numbers[0] = np.where(np.any([each.values[:, -1, 0] > 0 for each in youngest], axis=0), numbers[0], recruits)
        mortality, fecundity = (recent(name, int(seen.years[-1])) for name in ("natural_mortality", "fecundity"))
        return Forecast(numbers, selectivity, mortality, fecundity, weight, recruits, self.spawning_time)

    def _estimate(self, seen: Observations, forecast: Forecast, last_f: Array) -> Estimate:
        def level(fishing_mortality: Amount) -> Array:
            f = amount("fishing_mortality", fishing_mortality, seen.replicates)
            return np.where((f >= 0) & (f < np.inf), f, np.nan)

        def tac_at(f: Amount) -> Array:
            return forecast.catch(level(f))

        def catch_at(f: Amount) -> dict[str, Array]:
            total = tac_at(f)
            return {fleet: total * share for fleet, share in _shares(seen, self.recent_years).items()}

        def biomass_after(f: Amount) -> Array:
            return forecast.after(f := level(f)).biomass(f)

        stated = (getattr(self, name) for name in POINTS)
        points: Any = [None if each is None else np.full(seen.replicates, float(each)) for each in stated]
        B0, B_MSY, F_MSY = points
        return _Stated(forecast.biomass(last_f), catch_at, B0, B_MSY, F_MSY, seen.years, {}, tac_at, biomass_after)

    def _words(self, terms: Terms) -> tuple[str, str]:
        inner = words_of(self.rule, replace(terms, bases=(), assessed=True))
        text = f"Fits an age-based assessment anew for each advice, and then {as_clause(inner.description)}."
        return f"{inner.title}, on a full assessment", text


class _Stated(Estimate):
    """It refuses a rule any reference point that was not stated."""

    def __getattribute__(self, name: str) -> Any:
        if (value := super().__getattribute__(name)) is None and name in POINTS:
            raise InputError(f"This rule reads {name}, and may not see the OM's. State it: FullAssessment({name}=...).")
        return value


def _shares(seen: Observations, recent: int) -> dict[str, Amount]:
    """Each fleet's, of the recent reported catch, or after a closure of all the past."""
    if len(seen.fleets) == 1:
        return {seen.fleets[0]: 1.0}
    lately, ever = (np.array([row_sum(seen.catch(each, last).T) for each in seen.fleets]) for last in (recent, None))
    catches = np.where(lately.any(axis=0), lately, ever)
    return dict(zip(seen.fleets, catches / row_sum(catches), strict=True))


def _with_fallback(tac: Any, failed: Mask, seen: Observations) -> Any:
    """NaN where there was no last TAC, so that the engine keeps whatever was in force."""
    if tac is None:
        return None
    if not isinstance(tac, Mapping):
        return np.where(failed, seen.last_tac_of(*seen.fleets), amount("tac", tac, seen.replicates))
    return {
        name: np.where(failed, seen.last_tac_of(name), amount("tac", each, seen.replicates))
        for name, each in tac.items()
    }

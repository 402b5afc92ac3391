"""The OM that goes on from an assessment's history."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mse.support.arrays import Array
from mse.support.errors import InputError, require_number
from mse.vocabulary.data import FisheryData
from operating_models.age_structured.model import AgeStructured
from operating_models.age_structured.parts import AtAge, Past, Present, Resampled
from operating_models.age_structured.recruitment import StockRecruit
from operating_models.age_structured.structure import Structure
from operating_models.importers.history import (
    History,
    Recent,
    Remarks,
    Survey,
    future_indices,
    ratio,
    within,
    written,
)
from operating_models.residuals import ON_CURVE


def with_chosen_sd(curve: StockRecruit, sd: float | None, remarks: Remarks) -> StockRecruit:
    """The curve with the user's sd of recruitment, if one was given. Mean recruitment stays as it is."""
    if sd is None:
        return curve
    require_number("The sd of recruitment", sd, 0, 3)
    remarks.notes.append(f"Projected recruitment has the chosen sd of {sd:g}, in place of {curve.sd:.2f}.")
    return replace(curve, sd=sd)


def going_on_from(curve: StockRecruit, deviations: Array) -> StockRecruit:
    """The curve with its AR(1) series tied to the last estimated deviation. Recruits on the curve were not estimated.

    k years after a known e, the series has mean rho^k e and variance sd^2 (1 - rho^2k).
    """
    residuals, sd = np.log(deviations), float(curve.sd)
    estimated = np.flatnonzero(np.abs(residuals) > ON_CURVE)
    if not len(estimated):
        return replace(curve, last_deviation_sd=sd)
    kept = float(curve.autocorrelation) ** int(len(residuals) - 1 - estimated[-1])
    last = kept * float(residuals[estimated[-1]] + sd**2 / 2)
    return replace(curve, last_deviation=last, last_deviation_sd=sd * (1 - kept**2) ** 0.5)


def operating_model(
    history: History,
    *,
    catch: Array,
    surveys: Sequence[Survey],
    curve: StockRecruit,
    earlier_spawners: float,
    recent: Recent,
    remarks: Remarks,
    resample: bool = False,
    at_age: AtAge | None = None,
    **settings: Any,
) -> AgeStructured:
    """The OM that starts from the survivors of the last year. `settings` are further fields of `AgeStructured`.

    resample: projections take the recent years at random. at_age: is projected in place of their mean.
    """
    years, lag = history.years, curve.lag
    effort = history.mean(history.fishing_mortality, recent.effort)
    if not effort.any():
        raise InputError(f"No fleet fished in {written(recent.effort)}. Choose others with --recent-years.")
    for fleet, left_out in history.years_not_given(recent).items():
        remarks.notes.append(
            f"Fleet {fleet} has no selectivity or catch weights in {', '.join(map(str, left_out))}, as when it is "
            "closed. It takes their mean over the other recent years, or failing those the nearest year's."
        )
    counted = history.seasonal_catch(landed=settings.get("tac_on") == "landings")
    shares = history.mean(counted, recent.effort).sum(axis=(1, 2))
    if not shares.any():
        raise InputError(f"No fleet took anything that a TAC would count in {written(recent.effort)}.")
    if history.retention is not None and settings.get("discards") is None:
        settings["discards"] = catch * np.clip(1 - ratio(history.landings, history.catch, 1.0), 0, 1)
    if resample:
        settings["resampled"] = _resampled(history, recent, surveys)
    if at_age is None or resample:
        at_age = history.projected(recent)
    else:
        surveys = [_following(each, at_age, history, recent) for each in surveys]
    spawners = np.concatenate([np.full(lag, earlier_spawners), history.biomass])
    deviations = history.recruits / [curve.expected(each, year) for each, year in zip(spawners, years, strict=False)]
    yearly = tuple(_year(history, t, surveys) for t in range(len(years)))
    past = Past(
        yearly, history.opening_numbers[0], deviations, spawners[:lag], history.biomass, history.fishing_mortality
    )
    present = Present(history.survivors[-1], spawners[len(years) :], effort)
    if history.divisions:
        settings["structure"] = _structure(history, surveys, recent, counted, remarks)
        past, present = _by_stock_and_area(history, catch, past, present)
    settings.setdefault("index_units", tuple(each.unit for each in surveys))
    settings.setdefault("index_fleets", tuple(each.fleet for each in surveys))
    observed = np.reshape([each.observed for each in surveys], (len(surveys), len(years))).T
    highest = np.einsum("yfsa,ysf->yfsa", history.full.fishing_mortality, history.full.selectivity.max(axis=-1)).max()
    return AgeStructured(
        data=FisheryData(years, history.fleets, catch, tuple(each.name for each in surveys), observed),
        ages=history.ages,
        at_age=replace(at_age, **future_indices(surveys, history.numbers.shape[-1])),
        recruitment=going_on_from(curve, deviations),
        past=past,
        present=present,
        index_sd=np.array([each.sd for each in surveys]),
        shares=dict(zip(history.fleets, (shares / shares.sum()).tolist(), strict=True)),
        sex_ratio=history.sex_ratio,
        catch_equation="harvest_rate" if history.pulse else "baranov",
        msy_split="effort",
        # The caps must let the history happen.
        max_f=float(np.clip(1.1 * highest, AgeStructured.max_f, 19)),
        max_harvest_rate=float(
            np.clip(1.01 * history.fished.max() * history.pulse, AgeStructured.max_harvest_rate, 0.999)
        ),
        **settings,
    )


def _year(history: History, t: int, surveys: Sequence[Survey]) -> AtAge:
    weight = np.reshape([each.weight[t] for each in surveys], (len(surveys), history.numbers.shape[-1]))
    return replace(history.at_age(t), index_weight=weight, index_time=np.array([each.time[t] for each in surveys]))


def _following(survey: Survey, at_age: AtAge, history: History, recent: Recent) -> Survey:
    """An index of spawners must follow the fecundity that is projected."""
    if survey.unit != "spawners":
        return survey
    catchability = survey.future_weight.sum() / history.mean(history.fecundity, recent.biology).sum()
    return replace(survey, future_weight=catchability * at_age.fecundity)


def _resampled(history: History, recent: Recent, surveys: Sequence[Survey]) -> Resampled:
    """In a year in which a fleet has no selectivity or weights, it takes its mean ones."""
    mean = history.projected(recent, surveys)

    def filled(t: int) -> AtAge:
        year = history.at_age(t)
        closed = ~(year.selectivity.any(axis=-1, keepdims=True) & year.catch_weight.any(axis=-1, keepdims=True))
        by_fleet = ("selectivity", "catch_weight", "retention", "landed_weight", "discard_survival")
        arrays: dict[str, Any] = {
            name: np.where(closed, getattr(mean, name), getattr(year, name))
            for name in by_fleet
            if np.ndim(getattr(year, name))
        }
        return replace(year, **arrays, index_weight=mean.index_weight, index_time=mean.index_time)

    biology, selectivity = (np.flatnonzero(within(span, history.years)).tolist() for span in recent[:2] if span)
    return Resampled(tuple(map(filled, biology)), tuple(map(filled, selectivity)))


def _by_stock_and_area(history: History, catch: Array, past: Past, present: Present) -> tuple[Past, Present]:
    """With the further axes of a `Structure`. Only the total of the spawners matters, so they are spread evenly."""
    areas, implied = len(history.layout.areas), history.seasonal_catch()
    earlier, last = (np.repeat(each.spawners[:, None, None], areas, axis=2) / areas for each in (past, present))
    past = replace(
        past,
        deviations=past.deviations[:, None],
        biomass=past.biomass[:, None],
        spawners=earlier,
        catch=implied * ratio(catch, history.catch, 0.0)[:, :, None, None],
    )
    return past, replace(present, spawners=last)


def _structure(
    history: History, surveys: Sequence[Survey], recent: Recent, counted: Array, remarks: Remarks
) -> Structure:
    """A fleet's TAC is spread as its recent catch was, or failing that as its last was."""
    layout = history.layout
    seasons, areas = len(layout.season_lengths), len(layout.areas)
    by_fleet = counted.reshape(*counted.shape[:2], -1).swapaxes(0, 1)
    spread = np.array([history.mean_given(each, recent.effort) for each in by_fleet])
    spread[~spread.any(axis=1)] = 1
    seen = [np.ones(areas) if each.area is None else np.eye(areas)[each.area] for each in surveys]
    return Structure(
        areas=layout.areas,
        groups=layout.groups,
        seasons=tuple(str(season + 1) for season in range(seasons)),
        season_lengths=layout.season_lengths,
        spawning_season=(layout.spawning_season,),
        index_season=tuple(each.season for each in surveys),
        index_area=np.reshape(seen, (len(surveys), areas)),
        tac_shares=(spread / spread.sum(axis=1, keepdims=True)).reshape(-1, seasons, areas),
        roll_over=seasons > 1,
        share_sd=(_share_sd(history, recent, remarks),),
    )


def _share_sd(history: History, recent: Recent, remarks: Remarks) -> float:
    """The log sd that gives the shares p their past variance, which is sd^2 p^2 (1 - 2 p + sum of p^2) each."""
    yearly = history.typical_shares(recent).sum(axis=(3, 4))
    mean, variance = yearly.mean(axis=0), yearly.var(axis=0).sum()
    if variance < ON_CURVE**2:
        return 0.0
    sd = float(np.sqrt(variance / (mean**2 * (1 - 2 * mean + (mean**2).sum())).sum()))
    remarks.notes.append(
        f"The recruits' shares among seasons and areas moved by up to {np.ptp(yearly, axis=0).max():.2f} over "
        f"{len(yearly)} years. In projections they vary as much, with independent yearly noise of log sd {sd:.2f}."
    )
    return sd

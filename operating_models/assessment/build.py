"""From a fitted assessment to its operating model."""

from dataclasses import replace
from typing import Any

import numpy as np

from mse.fitting.solution import Solution
from mse.support.arrays import Array
from mse.vocabulary.stock import Fit
from operating_models.age_structured.cohort import survivorship
from operating_models.age_structured.model import AgeStructured
from operating_models.age_structured.parts import AtAge, Past, Present
from operating_models.age_structured.recruitment import StockRecruit, relative_recruitment
from operating_models.assessment import remarks
from operating_models.assessment.design import Design
from operating_models.assessment.life_history import LifeHistory
from operating_models.assessment.samples import monitoring
from operating_models.details.fit import FitDetails
from operating_models.details.parts import FleetFit, StockRecruitFit


def build(design: Design, solution: Solution) -> AgeStructured:
    recipe, get = design.recipe, solution.carried
    settings, B0 = recipe.recruitment, get("B0_by_regime")
    starts = {year: i + 1 for i, year in enumerate(settings.regime_starts)} | dict(recipe.future_regimes)
    recruitment = StockRecruit(
        get("R0"),
        B0[..., 0][()],
        get("steepness"),
        curve=settings.curve,
        sd=settings.sd,
        autocorrelation=settings.autocorrelation,
        last_deviation=get("residuals")[..., -1][()],
        last_deviation_sd=_last_deviation_sd(design, solution),
        lag=design.lag,
        regimes={year: B0[..., regime] / B0[..., 0] for year, regime in starts.items()},
    )
    # The first age gets its error as any year's recruits do.
    numbers_sd = settings.sd * ((design.ages > design.ages[0]) & (design.ages < design.ages[0] + recipe.uncertain_ages))
    past = _past(design, solution)
    at_age = _at_age(design, solution, list(design.period_of[-1]), design.life) if design.yearly else past.at_age[-1]
    highest_f = float(get("fleet_f").max()) if "fitted_catch" in solution.mode else 0.0
    sources, samples = monitoring(design, solution)
    fitted = [(table.kind, table.name) for table in samples]
    samples += tuple(table for table in recipe.data.samples if (table.kind, table.name) not in fitted)
    indices = [recipe.indices[name] for name in recipe.data.series]
    return AgeStructured(
        data=replace(recipe.data, samples=samples) if samples else recipe.data,
        ages=design.ages,
        at_age=at_age,
        recruitment=recruitment,
        past=past,
        present=Present(get("survivors"), get("spawners"), get("fleet_f")[..., -1, :], numbers_sd),
        index_sd=_future_index_sd(design, solution),
        index_units=tuple("spawners" if index._of_spawners else index.unit for index in indices),
        index_fleets=tuple(index.fleet or "" for index in indices),
        monitoring=sources,
        shares=recipe.shares,
        catch_equation=recipe.catch_equation,
        max_f=max(AgeStructured.max_f, 1.01 * highest_f),
        random_past=recipe.random_past,
        draws=solution.count,
        fit=_fit(design, solution),
        details=_details(design, solution),
    )


def _last_deviation_sd(design: Design, solution: Solution) -> float:
    """What the data leave unknown of it, where the ramp has measured that and no draws carry it."""
    if solution.draws or "bias_correction" not in solution.mode:
        return 0.0
    return design.recipe.recruitment.sd * float(np.sqrt(1 - solution.mode["bias_correction"][-1]))


def _past(design: Design, solution: Solution) -> Past:
    """Where F was estimated, each draw has its own, and its own catches."""
    get, by_year = solution.carried, [tuple(periods) for periods in design.period_of]
    if design.yearly:
        lives = [
            replace(design.life, **dict(zip(design.yearly._fields, year, strict=True)))
            for year in zip(*design.yearly, strict=True)
        ]
        at_age = tuple(_at_age(design, solution, list(each), life) for each, life in zip(by_year, lives, strict=True))
    else:
        by_periods = {periods: _at_age(design, solution, list(periods), design.life) for periods in set(by_year)}
        at_age = tuple(by_periods[periods] for periods in by_year)
    history = (get("first_numbers"), get("deviations"), get("first_spawners"))
    past = Past(at_age, *history, solution.central("biomass"), solution.central("fleet_f"))
    if "fitted_catch" in solution.mode:
        past = replace(past, fishing_mortality=get("fleet_f"), catch=get("fitted_catch"))
    if design.yearly:
        mortality, time = at_age[0].natural_mortality, design.life.spawning_time
        per_recruit = (survivorship(np.exp(-mortality)) * at_age[0].fecundity * np.exp(-time * mortality)).sum(axis=-1)
        past = replace(past, unfished_spawners=np.multiply.outer(get("R0") * per_recruit, np.ones(design.lag)))
    return past


def _at_age(design: Design, solution: Solution, periods: list[int], life: LifeHistory) -> AtAge:
    series, mortality = design.recipe.data.series, solution.carried("natural_mortality")
    selectivity, selected_weight = (
        solution.carried(name)[..., periods, :] for name in ("selectivity", "selected_weight")
    )
    if design.yearly:
        mortality = mortality / design.life.natural_mortality * life.natural_mortality
        selected_weight = selectivity * life.catch_weight if design.axis == "Age" else selected_weight
    index_weight, index_time = (
        np.empty((*selectivity.shape[:-2], len(series), len(design.ages))),
        np.empty(len(series)),
    )
    for i, name in enumerate(series):
        index, q = (design.recipe.indices[name], solution.carried("q")[..., design.data.series.index(name), None])
        if index._of_spawners:
            weight = life.fecundity
        elif index.fleet is None:
            weight = solution.carried(f"selectivity of {name}") * (life.weight if index.unit == "biomass" else 1.0)
        else:
            by_fleet = selectivity if index.unit == "numbers" else selected_weight
            weight = by_fleet[..., design.data.fleets.index(index.fleet), :]
        index_weight[..., i, :], index_time[i] = q * weight, life.spawning_time if index._of_spawners else index.time
    catch_weight = selected_weight / np.maximum(selectivity, 1e-300)
    at_age = AtAge(mortality, life.fecundity, life.spawning_time, selectivity, catch_weight, index_weight, index_time)
    return replace(at_age, weight=life.weight, maturity=life.maturity, **_lengths(design, solution, periods))


def _lengths(design: Design, solution: Solution, periods: list[int]) -> dict[str, Any]:
    """The fields of `AtAge` on length, as the fit has them. Selectivity at length is that of the best fit."""
    growth, samples = design.recipe.life_history.growth, design.recipe.compositions
    if growth is None:
        return {}
    lengths = {"length": growth.length(design.ages), "length_sd": growth.length_sd(design.ages)}
    if samples is not None and samples.kind == "length":
        lengths |= {"length_bins": samples.bins, "length_selectivity": solution.mode["selectivity_at_size"][periods]}
    return lengths


def _future_index_sd(design: Design, solution: Solution) -> Array:
    """The estimated sd, or the root mean square of a given one."""
    recipe = design.recipe
    given = np.sqrt((design.seen * design.given_sd**2).sum(axis=0) / design.seen.sum(axis=0))
    sd = np.where([index.sd is None for index in design.indices], solution.carried("residual_sd"), given)
    sd = sd[..., [design.data.series.index(name) for name in recipe.data.series]]
    variance = np.log1p(sd**2) if recipe.residual_sd_as_cv else sd**2
    return np.sqrt(variance + np.square([recipe.extra_index_sd.get(name, 0.0) for name in recipe.data.series]))


def _fit(design: Design, solution: Solution) -> Fit:
    mode, years = solution.mode, design.data.years
    notes = remarks.notes(design, solution)
    fit = solution.fit([name for name, ends in solution.intervals.items() if ends.ndim == 1], notes)
    estimates = {**fit.estimates, "depletion_year": float(design.latest_year)}
    for name in ("q", "residual_sd"):
        estimates |= {
            f"{name}_{series}": float(value) for series, value in zip(design.data.series, mode[name], strict=True)
        }
    for name in design.parameters():
        if np.ndim(mode[name]) == 0:
            estimates[name] = float(mode[name])
    columns = {"year": years}
    for name in ("biomass", "recruitment"):
        columns |= dict(zip((name, f"{name}_lower", f"{name}_upper"), solution.band(name), strict=True))
    warnings = fit.warnings + remarks.warnings(design, solution)
    return replace(fit, estimates=estimates, tables={"history": columns}, warnings=warnings)


def _survey_fits(design: Design, solution: Solution) -> dict[str, FleetFit]:
    """Numbers at age are shown as proportions too, with catchability as selectivity."""
    mode, years, fits = solution.mode, design.data.years, {}
    for index in design.sampled_indices:
        curve = {"all years": index.spread @ mode[f"selectivity of {index.name}"]}
        fitted = index.observed, mode[f"predicted of {index.name}"], mode[f"residuals of {index.name}"]
        fits[index.name] = FleetFit(
            "Age", index.ages.astype(float), curve, index.bins, years[index.sample_year], *fitted
        )
    for survey in design.surveys:
        held, q = survey.seen.any(axis=1), mode[f"q of {survey.name}"]
        numbers = [
            np.where(survey.seen, each, 0.0)[held] for each in (survey.observed, mode[f"predicted of {survey.name}"])
        ]
        observed, predicted = (each / each.sum(axis=1, keepdims=True) for each in numbers)
        curve, residuals = {"all years": q / q.max()}, mode[f"residuals of {survey.name}"][held]
        fits[survey.name] = FleetFit(
            "Age", survey.bins, curve, survey.bins, years[held], observed, predicted, residuals
        )
    return fits


def _details(design: Design, solution: Solution) -> FitDetails:
    mode, years, lag, settings = (solution.mode, design.data.years, max(design.lag, 1), design.recipe.recruitment)
    per_spawner = float(mode["R0"] / mode["B0_by_regime"][0])
    spawners = np.linspace(0, 1.05 * max(mode["biomass"].max(), mode["B0_by_regime"].max()), 200)
    curves = {
        f"from {first}": np.array(
            [spawners, per_spawner * B0 * relative_recruitment(settings.curve, spawners / B0, mode["steepness"])]
        )
        for first, B0 in zip([years[0], *settings.regime_starts], mode["B0_by_regime"], strict=True)
    }
    parents = mode["biomass"][lag - design.lag : len(years) - design.lag]
    pairs = StockRecruitFit(
        years[lag:], parents, mode["recruitment"][lag:], mode["residuals"][lag:], curves, per_spawner
    )
    fleets = {}
    for i, fleet in enumerate(design.data.fleets):
        own = design.sample_fleet == i
        selectivity = {
            f"{period.first}-{period.last}": curve
            for period, curve in zip(design.periods, mode["selectivity_at_size"], strict=True)
            if period.fleet == fleet
        }
        fitted = [mode.get(name, design.observed)[own] for name in ("predicted_composition", "composition_residuals")]
        sampled = years[design.sample_year[own]]
        fleets[fleet] = FleetFit(
            design.axis, design.sizes, selectivity, design.bins, sampled, design.observed[own], *fitted
        )
    fleets |= _survey_fits(design, solution)
    bands = {"Spawning biomass (t)": solution.band("biomass"), "Recruits (thousands)": solution.band("recruitment")}
    return FitDetails(design.data, bands, mode["predicted_index"], mode["index_sd"], pairs, fleets, solution.traces)

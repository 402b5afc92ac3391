"""From a fitted assessment to its operating model."""

from dataclasses import replace
from typing import Any

import numpy as np

from mse.fitting.solution import Solution
from mse.support.arrays import Array
from mse.vocabulary.stock import Fit
from operating_models.age_structured.model import AgeStructured
from operating_models.age_structured.parts import AtAge, Past, Present
from operating_models.age_structured.recruitment import StockRecruit, relative_recruitment
from operating_models.assessment.design import Design
from operating_models.assessment.samples import monitoring
from operating_models.details.fit import FitDetails
from operating_models.details.parts import FleetFit, StockRecruitFit
from operating_models.index_error import understated, understated_warning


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
        lag=design.lag,
        regimes={year: B0[..., regime] / B0[..., 0] for year, regime in starts.items()},
    )
    by_periods = {periods: _at_age(design, solution, list(periods)) for periods in set(map(tuple, design.period_of))}
    at_age = tuple(by_periods[tuple(periods)] for periods in design.period_of)
    history = (get("first_numbers"), get("deviations"), get("first_spawners"))
    # The first age gets its error as any year's recruits do.
    numbers_sd = settings.sd * ((design.ages > design.ages[0]) & (design.ages < design.ages[0] + recipe.uncertain_ages))
    sources, samples = monitoring(design, solution)
    indices = [recipe.indices[name] for name in recipe.data.series]
    return AgeStructured(
        data=replace(recipe.data, samples=samples) if samples else recipe.data,
        ages=design.ages,
        at_age=at_age[-1],
        recruitment=recruitment,
        past=Past(at_age, *history, solution.central("biomass"), solution.central("fleet_f")),
        present=Present(get("survivors"), get("spawners"), get("fleet_f")[..., -1, :], numbers_sd),
        index_sd=_future_index_sd(design, solution),
        index_units=tuple("spawners" if index.fleet is None else index.unit for index in indices),
        index_fleets=tuple(index.fleet or "" for index in indices),
        monitoring=sources,
        shares=recipe.shares,
        catch_equation=recipe.catch_equation,
        random_past=recipe.random_past,
        draws=solution.count,
        fit=_fit(design, solution),
        details=_details(design, solution),
    )


def _at_age(design: Design, solution: Solution, periods: list[int]) -> AtAge:
    life, series = design.recipe.life_history, design.recipe.data.series
    selectivity, selected_weight = (
        solution.carried(name)[..., periods, :] for name in ("selectivity", "selected_weight")
    )
    index_weight, index_time = (
        np.empty((*selectivity.shape[:-2], len(series), len(design.ages))),
        np.empty(len(series)),
    )
    for i, name in enumerate(series):
        index, q = (design.recipe.indices[name], solution.carried("q")[..., design.data.series.index(name), None])
        if index.fleet is None:
            index_weight[..., i, :], index_time[i] = q * life.fecundity, life.spawning_time
        else:
            weight = selectivity if index.unit == "numbers" else selected_weight
            index_weight[..., i, :], index_time[i] = (
                q * weight[..., design.data.fleets.index(index.fleet), :],
                index.time,
            )
    catch_weight = selected_weight / np.maximum(selectivity, 1e-300)
    mortality = solution.carried("natural_mortality")
    at_age = AtAge(mortality, life.fecundity, life.spawning_time, selectivity, catch_weight, index_weight, index_time)
    return replace(at_age, weight=life.weight, maturity=life.maturity, **_lengths(design, solution, periods))


def _lengths(design: Design, solution: Solution, periods: list[int]) -> dict[str, Any]:
    """The fields of `AtAge` on length, as the fit has them. Selectivity at length is that of the best fit."""
    growth, samples = design.recipe.life_history.growth, design.recipe.compositions
    if growth is None:
        return {}
    length = growth.length(design.ages)
    lengths = {"length": length, "length_sd": np.linspace(*np.broadcast_to(growth.cv, 2), len(length)) * length}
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
    unsampled = [period.name for k, period in enumerate(design.periods) if k not in design.sample_period]
    notes = (f"Selectivity is as given, for lack of compositions: {', '.join(unsampled)}.",) if unsampled else ()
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
    warnings = fit.warnings + _index_warnings(design, solution)
    return replace(fit, estimates=estimates, tables={"history": columns}, warnings=warnings)


def _index_warnings(design: Design, solution: Solution) -> tuple[str, ...]:
    """Of given sds far below the residuals'. One that `extra_index_sd` makes up for has been seen to."""
    recipe, warnings = design.recipe, []
    for i, (name, index) in enumerate(zip(design.data.series, design.indices, strict=True)):
        if index.sd is None:
            continue
        given = float(np.sqrt(np.mean(design.given_sd[design.seen[:, i], i] ** 2)))
        sd = float(np.hypot(given, recipe.extra_index_sd.get(name, 0.0)))
        if residual_sd := understated(design.data.index[:, i], solution.mode["predicted_index"][:, i], sd):
            monitored = name in recipe.data.series
            remedy = "Leave out the sd of its Index, so that it is estimated."
            if monitored:
                extra = np.sqrt(residual_sd**2 - given**2)
                remedy += f" To mend only the future, set extra_index_sd={{{name!r}: {extra:.2g}}}."
            warnings.append(understated_warning(name, sd, residual_sd, remedy, monitored=monitored))
    return tuple(warnings)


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
    bands = {"Spawning biomass (t)": solution.band("biomass"), "Recruits (thousands)": solution.band("recruitment")}
    return FitDetails(design.data, bands, mode["predicted_index"], mode["index_sd"], pairs, fleets, solution.traces)

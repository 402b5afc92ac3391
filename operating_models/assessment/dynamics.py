"""The past of an age-structured stock as a differentiable function of its parameters."""

from typing import Any

import numpy as np

from mse.fitting.target import Report, jax, jnp
from operating_models.age_structured.cohort import alive_at, exposure, survivorship
from operating_models.age_structured.model import AgeStructured
from operating_models.age_structured.recruitment import relative_recruitment
from operating_models.assessment.design import Design
from operating_models.assessment.selectivity import FreeSelectivity

NEWTON_STEPS = 5


def _baranov_f(catch: Any, numbers: Any, mortality: Any, selectivity: Any, selected_weight: Any) -> Any:
    """The fleets' F by Newton's method on ln F, with a cap.

    Only the last step is differentiated: from the solution, one Newton step has the solution's derivative.
    """
    fishing, log_catch, log_cap = (catch > 0, jnp.log(jnp.where(catch > 0, catch, 1.0)), np.log(AgeStructured.max_f))

    def step(log_f: Any, numbers: Any, mortality: Any, selectivity: Any, selected_weight: Any) -> Any:
        at_age = (fishing * jnp.exp(log_f))[:, None] * selectivity
        total = mortality + at_age.sum(axis=0)
        mean_alive = -jnp.expm1(-total) / total
        available = (selected_weight * numbers * mean_alive).sum(axis=1)
        needed = log_catch - jnp.log(available)
        decline = selected_weight * numbers * (mean_alive - jnp.exp(-total)) / total / available[:, None]
        coupling = (needed < log_cap)[:, None] * (decline[:, None] * at_age).sum(axis=2)
        change = _solve(jax.lax.stop_gradient(jnp.eye(len(catch)) - coupling), jnp.minimum(needed, log_cap) - log_f)
        return jnp.minimum(log_f + change, log_cap)

    inputs = numbers, mortality, selectivity, selected_weight
    frozen = jax.lax.stop_gradient(inputs)
    guess = jnp.minimum(log_catch - jnp.log((frozen[3] * frozen[0]).sum(axis=1)), log_cap)
    log_f = jax.lax.fori_loop(0, NEWTON_STEPS, lambda _, log_f: step(log_f, *frozen), guess)
    return fishing * jnp.exp(step(log_f, *inputs))


def _solve(matrix: Any, vector: Any) -> Any:
    return vector / matrix[0] if len(vector) == 1 else jnp.linalg.solve(matrix, vector)


def _harvest_rates(catch: Any, numbers: Any, mortality: Any, selectivity: Any, selected_weight: Any) -> Any:
    rates = catch / (selected_weight @ (numbers * jnp.exp(-mortality / 2)))
    return rates / jnp.maximum(1.0, (rates @ selectivity).max() / AgeStructured.max_harvest_rate)


def _selectivity_at_size(design: Design, values: Report) -> Any:
    """(period, size). Curves of one form are worked out together, which JAX compiles far faster."""
    forms: dict[Any, list[int]] = {}
    estimates = []
    for k, (period, names) in enumerate(zip(design.periods, design.selectivity_parameters, strict=True)):
        estimates.append({name: values[f"{period.name} {name}"] for name in names})
        forms.setdefault(k if isinstance(period.curve, FreeSelectivity) else type(period.curve), []).append(k)
    curves = []
    for members in forms.values():
        curve, together = design.periods[members[0]].curve, estimates[members[0]]
        if len(members) > 1:
            own = [design.periods[k].curve.values() | estimates[k] for k in members]
            together = {name: jnp.array([each[name] for each in own])[:, None] for name in curve.values()}
        curves.append(curve.curve(design.sizes, together, jnp))
    return jnp.vstack(curves)[np.argsort(np.concatenate(list(forms.values())))]


def _deviations(design: Design, values: Report) -> tuple[Any, Any]:
    """Log deviations by year, zero in the first, and their multipliers of recruitment."""
    recruitment, years = design.recipe.recruitment, len(design.data.years)
    if not recruitment.deviations:
        return jnp.zeros(years), jnp.ones(years)
    gaps = np.abs(np.subtract.outer(np.arange(years - 1), np.arange(years - 1)))
    root = recruitment.sd * np.linalg.cholesky(recruitment.autocorrelation**gaps)
    residuals = jnp.concatenate([jnp.zeros(1), root @ values["innovations"]])
    return residuals, jnp.exp(residuals - recruitment.sd**2 / 2)


def _first_numbers(design: Design, values: Report, unfished: Any, mortality: Any, selectivity: Any) -> Any:
    """Older ages have met the past harvest rate, on the fleets' selectivities weighted by their first catches."""
    if not (own := design.recipe.initial_ages):
        return unfished
    catch = design.data.catch[design.data.catch.any(axis=1)][0]
    selected = catch @ selectivity
    survival = jnp.exp(-mortality) * (1 - values["initial_harvest_rate"] * selected / selected.max())
    young = unfished[:own] * values["initial_ratio"]
    return jnp.concatenate([young[:-1], young[-1] * survivorship(survival[own - 1 :], jnp)])


def reconstruct(design: Design, values: Report) -> Report:
    """Numbers are thousands and weights kg, so biomass is tonnes."""
    recipe, life, lag, pulse = design.recipe, design.recipe.life_history, design.lag, design.pulse
    steepness = jnp.asarray(values.get("steepness", recipe.recruitment.steepness))
    mortality = life.natural_mortality * jnp.asarray(
        values.get("natural_mortality_scale", recipe.natural_mortality_scale)
    )
    B0 = jnp.array([values.get(name, recipe.B0) for name in design.b0_names], dtype=float)
    at_size = _selectivity_at_size(design, values)
    selectivity, selected_weight = at_size @ design.key.T, (at_size * design.size_weight) @ design.key.T
    per_recruit = survivorship(jnp.exp(-mortality), jnp)
    R0 = B0 / (per_recruit * life.fecundity * jnp.exp(-life.spawning_time * mortality)).sum()
    residuals, deviations = _deviations(design, values)
    first = _first_numbers(design, values, R0[0] * per_recruit, mortality, selectivity[design.period_of[0]])
    earlier = jnp.full(lag, (first * life.fecundity * jnp.exp(-life.spawning_time * mortality)).sum())

    def year(carried: Any, given: Any) -> tuple[Any, Any]:
        (survivors, spawners), (opening, B0, R0, deviation, catch, selectivity, selected_weight) = (carried, given)
        parents = spawners[0] if lag else survivors @ life.fecundity
        recruits = R0 * deviation * relative_recruitment(recipe.recruitment.curve, parents / B0, steepness, jnp)
        numbers = jnp.concatenate([jnp.where(opening, survivors[0], recruits)[None], survivors[1:]])
        f = (_harvest_rates if pulse else _baranov_f)(catch, numbers, mortality, selectivity, selected_weight)
        fished = (f[:, None] * selectivity).sum(axis=0)
        biomass = (numbers * life.fecundity * alive_at(life.spawning_time, mortality, fished, pulse, jnp)).sum()
        left = numbers * alive_at(1.0, mortality, fished, pulse, jnp)
        survivors = jnp.concatenate([jnp.zeros(1), left[:-2], left[-2:].sum(keepdims=True)])
        return (survivors, jnp.append(spawners, biomass)[1:]), (numbers, f, fished, biomass)

    catch, opening = design.data.catch, np.arange(len(design.data.years)) == 0
    by_year = selectivity[design.period_of], selected_weight[design.period_of]
    given = (opening, B0[design.regime], R0[design.regime], deviations, catch, *by_year)
    (survivors, spawners), (numbers, f, fished, biomass) = jax.lax.scan(year, (first, earlier), given)
    taken = f * jnp.einsum("yfa,ya->yf", by_year[1], numbers * exposure(mortality, fished, pulse, jnp))
    return {
        **dict(zip(design.b0_names, B0, strict=True)),
        "B0_by_regime": B0,
        "R0": R0[0],
        "steepness": steepness,
        "natural_mortality": mortality,
        "selectivity_at_size": at_size,
        "selectivity": selectivity,
        "selected_weight": selected_weight,
        "residuals": residuals,
        "deviations": deviations,
        "first_numbers": first,
        "first_spawners": earlier,
        "numbers": numbers,
        "fished": fished,
        "fleet_f": f,
        "biomass": biomass,
        "recruitment": numbers[:, 0],
        "depletion": (survivors @ life.fecundity if design.latest_year > design.data.years[-1] else biomass[-1])
        / B0[-1],
        "survivors": survivors,
        "spawners": spawners,
        "catch_misfit": jnp.log(jnp.where(catch > 0, taken, 1.0) / np.where(catch > 0, catch, 1.0)),
    }

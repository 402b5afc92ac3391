"""The past of an age-structured stock as a differentiable function of its parameters."""

from typing import Any, NamedTuple

import numpy as np

from mse.fitting.target import Report, jax, jnp
from mse.support.arrays import Array
from operating_models.age_structured.cohort import alive_at, exposure, survivorship
from operating_models.age_structured.model import AgeStructured
from operating_models.age_structured.recruitment import relative_recruitment
from operating_models.assessment.design import Design
from operating_models.assessment.selectivity import FreeSelectivity

NEWTON_STEPS = 5
GENERATIONS = 100  # that lead from the unfished stock to the equilibrium at the initial F
HIGHEST_F = 10.0  # of an estimated F, far above where its penalty starts


class Correction(NamedTuple):
    """The share of sd^2 / 2 that is taken off the deviations of each year, and of each age in the first year."""

    years: float | Array = 1.0
    ages: float | Array = 1.0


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


def selected_weight_by_year(design: Design, selectivity: Any, selected_weight: Any, periods: Any) -> Any:
    """(year, [fleet], age) from those by period. With length data, weight follows from growth alone."""
    if design.yearly is None or design.axis != "Age":
        return selected_weight[periods]
    weight = design.yearly.catch_weight
    return selectivity[periods] * (weight if periods.ndim == 1 else weight[:, None])


def correlation_root(design: Design) -> Any:
    """It turns the innovations into the deviations of the years after the first, in units of their sd."""
    steps = np.arange(len(design.data.years) - 1)
    return np.linalg.cholesky(design.recipe.recruitment.autocorrelation ** np.abs(np.subtract.outer(steps, steps)))


def _deviations(design: Design, values: Report, correction: Correction) -> tuple[Any, Any]:
    """Log deviations by year, zero in the first, and their multipliers of recruitment."""
    recruitment, years = design.recipe.recruitment, len(design.data.years)
    if not recruitment.deviations:
        return jnp.zeros(years), jnp.ones(years)
    root = recruitment.sd * correlation_root(design)
    residuals = jnp.concatenate([jnp.zeros(1), root @ values["innovations"]])
    return residuals, jnp.exp(residuals - correction.years * recruitment.sd**2 / 2)


def _estimated_f(design: Design, values: Report, selectivity: Any) -> Any:
    """(year, fleet). The parameters are of F averaged over ages, which has no kink where the peak moves to another."""
    mean_f = jnp.zeros(design.fishing.shape).at[np.nonzero(design.fishing)].set(jnp.exp(values["log_f"]))
    return jnp.minimum(mean_f / selectivity.mean(axis=1)[design.period_of], HIGHEST_F)


def _first_selectivity(design: Design, selectivity: Any) -> Any:
    """The fleets' together, weighted by their first catches."""
    return design.data.catch[design.data.catch.any(axis=1)][0] @ selectivity


def _fished_start(
    design: Design, values: Report, correction: Correction, R0: Any, B0: Any, steepness: Any, first_year: Any
) -> tuple[Any, Any]:
    """The first year's numbers, and the spawners before it: the equilibrium at `initial_f`, with any deviations."""
    (mortality, fecundity, selectivity), recruitment = first_year, design.recipe.recruitment
    selected = _first_selectivity(design, selectivity)
    total = mortality + values.get("initial_f", design.recipe.initial_f) * selected / selected.max()
    per_recruit = survivorship(jnp.exp(-total), jnp)
    spawning = (per_recruit * fecundity * jnp.exp(-design.life.spawning_time * total)).sum()

    def generation(_: Any, recruits: Any) -> Any:
        """Half a step at a time, so that a steep Ricker curve does not cycle."""
        return (recruits + R0 * relative_recruitment(recruitment.curve, recruits * spawning / B0, steepness, jnp)) / 2

    recruits = jax.lax.fori_loop(0, GENERATIONS, generation, R0)
    numbers = recruits * per_recruit
    if recruitment.deviations:
        numbers *= jnp.exp(recruitment.sd * values["initial_innovations"] - correction.ages * recruitment.sd**2 / 2)
    return numbers, recruits * spawning


def _first_numbers(design: Design, values: Report, unfished: Any, mortality: Any, selectivity: Any) -> Any:
    """Older ages have met the past harvest rate."""
    if not (own := design.recipe.initial_ages):
        return unfished
    selected = _first_selectivity(design, selectivity)
    survival = jnp.exp(-mortality) * (1 - values["initial_harvest_rate"] * selected / selected.max())
    young = unfished[:own] * values["initial_ratio"]
    return jnp.concatenate([young[:-1], young[-1] * survivorship(survival[own - 1 :], jnp)])


def reconstruct(design: Design, values: Report, correction: Correction) -> Report:
    """Numbers are thousands and weights kg, so biomass is tonnes."""
    recipe, life, lag, pulse = design.recipe, design.life, design.lag, design.pulse
    steepness = jnp.asarray(values.get("steepness", recipe.recruitment.steepness))
    scale = jnp.asarray(values.get("natural_mortality_scale", recipe.natural_mortality_scale))
    mortality = life.natural_mortality * scale
    B0 = jnp.array([values.get(name, recipe.B0) for name in design.b0_names], dtype=float)
    at_size = _selectivity_at_size(design, values)
    selectivity, selected_weight = at_size @ design.key.T, (at_size * design.size_weight) @ design.key.T
    per_recruit = survivorship(jnp.exp(-mortality), jnp)
    R0 = B0 / (per_recruit * life.fecundity * jnp.exp(-life.spawning_time * mortality)).sum()
    residuals, deviations = _deviations(design, values, correction)

    yearly: Report = {}  # what only some assessments have by year
    first_mortality, first_fecundity = mortality, life.fecundity
    if design.yearly:
        yearly = {"yearly_mortality": design.yearly.natural_mortality * scale, "fecundity": design.yearly.fecundity}
        first_mortality, first_fecundity = yearly["yearly_mortality"][0], yearly["fecundity"][0]
        per_recruit = survivorship(jnp.exp(-first_mortality), jnp)
    if design.catch_sd is not None:
        yearly["fleet_f"] = _estimated_f(design, values, selectivity)
    if recipe.initial_f is None:
        first = _first_numbers(design, values, R0[0] * per_recruit, first_mortality, selectivity[design.period_of[0]])
        before = (first * first_fecundity * jnp.exp(-life.spawning_time * first_mortality)).sum()
    else:
        first_year = first_mortality, first_fecundity, selectivity[design.period_of[0]]
        first, before = _fished_start(design, values, correction, R0[0], B0[0], steepness, first_year)
    earlier = jnp.full(lag, before)

    def year(carried: Any, given: Any) -> tuple[Any, Any]:
        (survivors, spawners), (opening, B0, R0, deviation, catch, selectivity, selected_weight, own) = carried, given
        m, fecundity = own.get("yearly_mortality", mortality), own.get("fecundity", life.fecundity)
        parents = spawners[0] if lag else survivors @ fecundity
        recruits = R0 * deviation * relative_recruitment(recipe.recruitment.curve, parents / B0, steepness, jnp)
        numbers = jnp.concatenate([jnp.where(opening, survivors[0], recruits)[None], survivors[1:]])
        if (f := own.get("fleet_f")) is None:
            f = (_harvest_rates if pulse else _baranov_f)(catch, numbers, m, selectivity, selected_weight)
        fished = (f[:, None] * selectivity).sum(axis=0)
        biomass = (numbers * fecundity * alive_at(life.spawning_time, m, fished, pulse, jnp)).sum()
        left = numbers * alive_at(1.0, m, fished, pulse, jnp)
        survivors = jnp.concatenate([jnp.zeros(1), left[:-2], left[-2:].sum(keepdims=True)])
        return (survivors, jnp.append(spawners, biomass)[1:]), (numbers, f, fished, biomass)

    catch, opening = design.data.catch, np.arange(len(design.data.years)) == 0
    by_year = (
        selectivity[design.period_of],
        selected_weight_by_year(design, selectivity, selected_weight, design.period_of),
    )
    given = (opening, B0[design.regime], R0[design.regime], deviations, catch, *by_year, yearly)
    (survivors, spawners), (numbers, f, fished, biomass) = jax.lax.scan(year, (first, earlier), given)
    exposed = numbers * exposure(yearly.get("yearly_mortality", mortality), fished, pulse, jnp)
    taken = f * jnp.einsum("yfa,ya->yf", by_year[1], exposed)
    return {
        **yearly,
        **({} if design.catch_sd is None else {"fitted_catch": taken}),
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

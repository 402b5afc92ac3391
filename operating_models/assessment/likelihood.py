"""The penalised likelihood of the age-structured assessment, and its fit."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mse.fitting.optimiser import descend
from mse.fitting.solution import Solution
from mse.fitting.solve import solve
from mse.fitting.target import Report, Target, jnp
from mse.support.arrays import Array
from operating_models.age_structured.cohort import alive_at
from operating_models.assessment.design import Design
from operating_models.assessment.dynamics import reconstruct
from operating_models.assessment.settings import AdjustedLognormal, Multinomial

CATCH_PENALTY = 1000.0  # on squared log shortfalls, which lead the search back to stocks that can give the catches
KEPT = (
    *("B0_by_regime", "natural_mortality", "selectivity", "selected_weight", "residuals", "deviations"),
    *("first_numbers", "first_spawners", "fleet_f", "survivors", "spawners", "q", "residual_sd"),
)


def _indices(design: Design, past: Report) -> Report:
    """Lognormal errors, with each catchability, and each sd that is not given, at its closed-form estimate."""
    expected = []
    for index in design.indices:
        if index.fleet is None:
            expected.append(past["biomass"])
        else:
            periods = design.period_of[:, design.data.fleets.index(index.fleet)]
            weight = past["selectivity" if index.unit == "numbers" else "selected_weight"][periods]
            alive = alive_at(index.time, past["natural_mortality"], past["fished"], design.pulse, jnp)
            expected.append((weight * past["numbers"] * alive).sum(axis=1))
    abundance = jnp.stack(expected, axis=1) if expected else jnp.ones(design.seen.shape)
    log_ratio = np.log(np.where(design.seen, design.data.index, 1.0)) - jnp.log(abundance)
    # Weights on single years multiply their terms alone: q and sd keep their plain estimates.
    precision = design.seen / design.given_sd**2
    log_q = (precision * log_ratio).sum(axis=0) / precision.sum(axis=0)
    residuals = design.seen * (log_ratio - log_q)
    residual_sd = jnp.sqrt((residuals**2).sum(axis=0) / design.seen.sum(axis=0) + 1e-12)
    sd = jnp.where(np.array([index.sd is None for index in design.indices], bool), residual_sd, design.given_sd)
    terms = (design.index_weights * (jnp.log(sd) + 0.5 * (residuals / sd) ** 2)).sum(axis=0)
    return {
        **{f"nll_index_{name}": term for name, term in zip(design.data.series, terms, strict=True)},
        "q": jnp.exp(log_q),
        "residual_sd": residual_sd,
        "index_sd": sd,
        "predicted_index": jnp.exp(log_q) * abundance,
    }


def _compositions(design: Design, past: Report, sample_sizes: Array) -> Report:
    if not len(design.observed):
        return {}
    likelihood, fleets, observed = design.recipe.likelihood, design.data.fleets, design.grouped
    alive = past["numbers"] * alive_at(0.5, past["natural_mortality"], past["fished"], design.pulse, jnp)
    caught = (alive @ design.key)[design.sample_year] * past["selectivity_at_size"][design.sample_period]
    caught = caught @ np.eye(len(design.bins))[design.bin_of_size]
    predicted = caught / caught.sum(axis=1, keepdims=True)
    grouped, present = (predicted[:, :, None] * design.merging).sum(axis=1) + 1e-12, observed > 0
    log_observed = np.log(np.where(present, observed, 1.0))
    log_ratio, by_fleet = (present * (log_observed - jnp.log(grouped)), np.eye(len(fleets))[design.sample_fleet])
    if isinstance(likelihood, AdjustedLognormal):
        count = present.sum(axis=1) @ by_fleet
        sd = jnp.sqrt(((observed * log_ratio**2).sum(axis=1) @ by_fleet + 1e-12) / np.maximum(count, 1))
        terms = likelihood.weight * (count * (jnp.log(sd) + 0.5) - 0.5 * log_observed.sum(axis=1) @ by_fleet)
        residuals = jnp.where(present, np.sqrt(observed) * log_ratio / sd[design.sample_fleet, None], jnp.nan)
    else:
        terms = sample_sizes * ((observed * log_ratio).sum(axis=1) @ by_fleet)
        variance = grouped * jnp.abs(1 - grouped) / sample_sizes[design.sample_fleet, None]
        residuals = (observed - grouped) / jnp.sqrt(variance)
    sampled = {f"nll_composition_{fleet}": terms[i] for i, fleet in enumerate(fleets) if i in design.sample_fleet}
    return {**sampled, "predicted_composition": predicted, "composition_residuals": residuals}


def model(design: Design, sample_sizes: Array, values: Report) -> Report:
    past, recipe = reconstruct(design, values), design.recipe
    report = {**past, **_indices(design, past), **_compositions(design, past, sample_sizes)}
    if recipe.recruitment.deviations:
        report["nll_recruitment"] = 0.5 * (values["innovations"] ** 2).sum()
    if recipe.initial_ages:
        report["nll_initial_numbers"] = (
            0.5 * ((jnp.log(values["initial_ratio"]) / max(recipe.recruitment.sd, 0.01)) ** 2).sum()
        )
    terms = sum(value for name, value in report.items() if name.startswith("nll_"))
    report["objective"] = terms + CATCH_PENALTY * (past["catch_misfit"] ** 2).sum()
    report["shortfall"] = jnp.abs(jnp.expm1(past["catch_misfit"])).max()
    return report


def effective_sample_sizes(design: Design, predicted: Array, current: Array) -> Array:
    """By fleet, the harmonic mean over years of sum p^ (1 - p^) / sum (p - p^)^2."""
    inverse = ((design.observed - predicted) ** 2).sum(axis=1) / (predicted * (1 - predicted)).sum(axis=1)
    sizes = current.copy()
    for fleet in np.unique(design.sample_fleet):
        sizes[fleet] = 1 / inverse[design.sample_fleet == fleet].mean()
    return sizes


def fit(design: Design, settings: dict[str, Any]) -> Solution:
    likelihood, parameters = design.recipe.likelihood, design.parameters()
    multinomial = isinstance(likelihood, Multinomial) and len(design.observed) > 0
    sizes = np.full(len(design.data.fleets), float(getattr(likelihood, "sample_size", 1)))
    for _ in range(getattr(likelihood, "reweightings", 0) * multinomial):
        target = Target(partial(model, design, sizes), parameters)
        report = target.report(descend(target, target.space.start())[0])
        sizes = effective_sample_sizes(design, report["predicted_composition"], sizes)
    scalars = [
        *design.b0_names,
        "R0",
        "steepness",
        "depletion",
        *(["natural_mortality_scale"] * ("natural_mortality_scale" in parameters)),
    ]
    target = Target(partial(model, design, sizes), parameters)
    watched = [*scalars, "biomass", "recruitment"]
    # NUTS takes from minutes to hours on this model, which is for the user to choose.
    solution = solve(target, watched=watched, kept=KEPT, fall_back_on_nuts=False, **settings)
    if not multinomial:
        return solution
    used = {f"sample size of {design.data.fleets[i]}": float(sizes[i]) for i in np.unique(design.sample_fleet)}
    return replace(solution, diagnostics={**solution.diagnostics, **used})

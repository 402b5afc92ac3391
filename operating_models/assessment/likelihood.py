"""The penalised likelihood of the age-structured assessment."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mse.fitting.target import Report, jnp
from operating_models.age_structured.cohort import alive_at, exposure
from operating_models.age_structured.model import AgeStructured
from operating_models.assessment.design import Design
from operating_models.assessment.dynamics import Correction, reconstruct, selected_weight_by_year
from operating_models.assessment.settings import AdjustedLognormal
from operating_models.assessment.surveys import AgedSurvey, OwnIndex

CATCH_PENALTY = 1000.0  # on squared log shortfalls, which lead the search back to stocks that can give the catches
HIGH_F_PENALTY = 100.0  # on the squared log of an estimated F over the cap
LEAST_SURVEY_SD = 0.05  # in quadrature, or the recruits could follow a survey of one age exactly


def _mortality(past: Report) -> Any:
    return past.get("yearly_mortality", past["natural_mortality"])


def _own_selectivity(index: OwnIndex, values: Report) -> Any:
    estimates = {name.rpartition(" ")[2]: values[name] for name in index.parameters()}
    return index.curve.curve(index.ages.astype(float), estimates, jnp) @ index.spread


def _indices(design: Design, past: Report) -> Report:
    """Lognormal errors, with each catchability, and each sd that is not given, at its closed-form estimate."""
    expected = []
    for name, index in zip(design.data.series, design.indices, strict=True):
        if index._of_spawners:
            expected.append(past["biomass"])
            continue
        if index.fleet is None:
            body = (design.yearly or design.life).weight if index.unit == "biomass" else 1.0
            weight = past[f"selectivity of {name}"] * body
        else:
            periods = design.period_of[:, design.data.fleets.index(index.fleet)]
            if index.unit == "numbers":
                weight = past["selectivity"][periods]
            else:
                weight = selected_weight_by_year(design, past["selectivity"], past["selected_weight"], periods)
        alive = alive_at(index.time, _mortality(past), past["fished"], design.pulse, jnp)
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


def _compositions(design: Design, past: Report, sizes: Mapping[str, float]) -> Report:
    if not len(design.observed):
        return {}
    likelihood, fleets, observed = design.recipe.likelihood, design.data.fleets, design.grouped
    if design.catch_sd is None:
        alive = past["numbers"] * alive_at(0.5, _mortality(past), past["fished"], design.pulse, jnp)
    else:
        alive = past["numbers"] * exposure(_mortality(past), past["fished"], design.pulse, jnp)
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
        sample_sizes, relative = jnp.array([sizes.get(fleet, 1.0) for fleet in fleets]), np.ones((len(observed), 1))
        for i in np.unique(design.sample_fleet):
            relative[design.sample_fleet == i, 0] = design.relative_sizes[fleets[i]]
        terms = sample_sizes * ((observed * log_ratio).sum(axis=1) @ (by_fleet * relative))
        variance = grouped * jnp.abs(1 - grouped) / (sample_sizes[design.sample_fleet, None] * relative)
        residuals = (observed - grouped) / jnp.sqrt(variance)
    sampled = {f"nll_composition_{fleet}": terms[i] for i, fleet in enumerate(fleets) if i in design.sample_fleet}
    return {**sampled, "predicted_composition": predicted, "composition_residuals": residuals}


def _index_compositions(design: Design, index: OwnIndex, past: Report, size: float) -> Report:
    """Multinomial. A sample with a gap is of the ages that it has."""
    alive = past["numbers"] * alive_at(index.time, _mortality(past), past["fished"], design.pulse, jnp)
    seen = index.seen * ((alive[index.sample_year] * past[f"selectivity of {index.name}"]) @ index.binning)
    predicted, observed = seen / seen.sum(axis=1, keepdims=True) + 1e-12, index.observed
    sizes = size * design.relative_sizes[index.name][:, None]
    log_ratio = np.log(np.where(observed > 0, observed, 1.0)) - jnp.log(predicted)
    residuals = (observed - predicted) / jnp.sqrt(predicted * jnp.abs(1 - predicted) / sizes)
    return {
        f"nll_composition_{index.name}": (sizes * observed * log_ratio).sum(),
        f"predicted of {index.name}": predicted,
        f"residuals of {index.name}": jnp.where(index.seen, residuals, jnp.nan),
    }


def _numbers_at_age(design: Design, survey: AgedSurvey, past: Report) -> Report:
    """Lognormal errors, with each age's catchability, and an sd that is not given, at their closed-form estimates."""
    alive = past["numbers"] * alive_at(survey.settings.time, _mortality(past), past["fished"], design.pulse, jnp)
    abundance, seen = alive @ survey.binning, survey.seen
    sd: Any = survey.given_sd
    log_ratio = np.log(np.where(seen, survey.observed, 1.0)) - jnp.log(abundance)
    precision = seen if sd is None else seen / sd**2
    log_q = (precision * log_ratio).sum(axis=0) / precision.sum(axis=0)
    residuals = seen * (log_ratio - log_q)
    if sd is None:
        sd = jnp.sqrt((residuals**2).sum() / seen.sum() + LEAST_SURVEY_SD**2)
        term = seen.sum() * (jnp.log(sd) + 0.5)
    else:
        term = (seen * (np.log(sd) + 0.5 * (residuals / sd) ** 2)).sum()
    return {
        f"nll_survey_{survey.name}": term,
        f"q of {survey.name}": jnp.exp(log_q),
        f"predicted of {survey.name}": jnp.exp(log_q) * abundance,
        f"residuals of {survey.name}": jnp.where(seen, residuals / sd, jnp.nan),
    }


def model(design: Design, sizes: Mapping[str, float], correction: Correction, values: Report) -> Report:
    """`sizes` are as `Design.sample_sizes`."""
    past, recipe = reconstruct(design, values, correction), design.recipe
    past |= {f"selectivity of {name}": _own_selectivity(index, values) for name, index in design.own_indices.items()}
    report = {**past, **_indices(design, past), **_compositions(design, past, sizes)}
    for index in design.sampled_indices:
        report |= _index_compositions(design, index, past, sizes[index.name])
    for survey in design.surveys:
        report |= _numbers_at_age(design, survey, past)
    if recipe.recruitment.deviations:
        report["nll_recruitment"] = 0.5 * (values["innovations"] ** 2).sum()
    if recipe.initial_ages:
        report["nll_initial_numbers"] = (
            0.5 * ((jnp.log(values["initial_ratio"]) / max(recipe.recruitment.sd, 0.01)) ** 2).sum()
        )
    if "initial_innovations" in values:
        report["nll_initial_numbers"] = 0.5 * (values["initial_innovations"] ** 2).sum()
    if design.catch_sd is not None:
        report["nll_catch"] = 0.5 * ((past["catch_misfit"] / design.catch_sd) ** 2).sum()
        excess = jnp.log(jnp.maximum(past["fleet_f"] / AgeStructured.max_f, 1.0))
        report["nll_high_f"] = HIGH_F_PENALTY * (excess**2).sum()
    terms = sum(value for name, value in report.items() if name.startswith("nll_"))
    if design.catch_sd is not None:
        return {**report, "objective": terms}
    report["objective"] = terms + CATCH_PENALTY * (past["catch_misfit"] ** 2).sum()
    report["shortfall"] = jnp.abs(jnp.expm1(past["catch_misfit"])).max()
    return report

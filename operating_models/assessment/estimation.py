"""Fitting the age-structured assessment: pilot fits for sample sizes and the bias correction, and then the fit."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mse.fitting.optimiser import Mode, descend, find_mode
from mse.fitting.solution import NOT_CONVERGED, Solution
from mse.fitting.solve import solve
from mse.fitting.target import Report, Target
from mse.support.arrays import Array
from operating_models.assessment.design import Design
from operating_models.assessment.dynamics import Correction, correlation_root
from operating_models.assessment.likelihood import model
from operating_models.assessment.remarks import IMPLIED_SD

KEPT = (
    *("B0_by_regime", "natural_mortality", "selectivity", "selected_weight", "residuals", "deviations"),
    *("first_numbers", "first_spawners", "fleet_f", "survivors", "spawners", "q", "residual_sd"),
)
NEARLY_EXACT = 0.01  # the sd of the catches in a second attempt
LARGEST_MISFIT = 0.04  # of any catch, if that attempt is to stand for a fit to exact catches


class Attempt(NamedTuple):
    design: Design
    sizes: Mapping[str, float]
    correction: Correction
    target: Target
    mode: Mode
    with_full_correction: Target


def fit(design: Design, settings: dict[str, Any]) -> Solution:
    """Under heavy fishing, exact catches leave only a thin ridge to search. The second attempt estimates F."""
    first = _attempt(design, settings)
    if first.mode.converged or design.catch_sd is not None or design.pulse:
        return _solution(first, settings)
    second = _attempt(Design(replace(design.recipe, catch_sd=NEARLY_EXACT)), settings)
    misfit = np.abs(np.expm1(second.target.report(second.mode.u)["catch_misfit"])).max()
    if second.mode.converged and misfit < LARGEST_MISFIT:
        solution = _solution(second, settings)
        note = (
            f"The fit to exact catches did not converge, so F is estimated, with catch_sd={NEARLY_EXACT}. Each catch "
            f"is fitted within {misfit:.2%}. Set catch_sd to skip the first attempt."
        )
        return replace(solution, notes=(note, *solution.notes))
    solution, remedy = _solution(first, settings), " Real stocks mostly need catch_sd=0.05 and an initial_f."
    return replace(solution, warnings=tuple(text + remedy * (NOT_CONVERGED in text) for text in solution.warnings))


def _targets(design: Design) -> Callable[[Mapping[str, float], Correction], Target]:
    """With exact catches each is compiled with its own constants, since rounding can decide where that search ends."""
    if design.catch_sd is None:
        return lambda sizes, correction: Target(partial(model, design, sizes, correction), design.parameters())
    shared, years, ages = Target(partial(model, design), design.parameters()), len(design.data.years), len(design.ages)
    return lambda sizes, shares: shared.given(
        sizes, Correction(np.full(years, shares.years), np.full(ages, shares.ages))
    )


def _ramped(design: Design) -> bool:
    return design.recipe.recruitment.deviations and design.recipe.recruitment.bias_correction == "ramp"


def _attempt(design: Design, settings: dict[str, Any]) -> Attempt:
    sizes, correction, start = design.sample_sizes, Correction(), None
    target_for = _targets(design)
    for _ in range(getattr(design.recipe.likelihood, "reweightings", 0) if sizes else 0):
        target = target_for(sizes, correction)
        u = descend(target, target.space.start() if start is None else start)[0]
        sizes = _effective_sample_sizes(design, target.report(u))
        start = None if design.catch_sd is None else u.clip(-15, 15)
    target = full = target_for(sizes, correction)
    if _ramped(design):
        pilot = find_mode(full, 0, 0, start)
        correction, start = _determined_shares(design, full, pilot), pilot.u.clip(-15, 15)
        target = target_for(sizes, correction)
    mode = find_mode(target, settings["jitter"], settings["seed"], start)
    return Attempt(design, sizes, correction, target, mode, full)


def _effective_sample_sizes(design: Design, report: Report) -> dict[str, float]:
    """The harmonic mean over years of sum p^ (1 - p^) / sum (p - p^)^2, each over its relative size."""
    pairs = {index.name: (index.observed, report[f"predicted of {index.name}"]) for index in design.sampled_indices}
    for i in np.unique(design.sample_fleet):
        own = design.sample_fleet == i
        pairs[design.data.fleets[i]] = design.observed[own], report["predicted_composition"][own]
    sizes = {}
    for name in design.sample_sizes:
        observed, predicted = pairs[name]
        inverse = ((observed - predicted) ** 2).sum(axis=1) / (predicted * (1 - predicted)).sum(axis=1)
        sizes[name] = float(1 / (inverse * design.relative_sizes[name]).mean())
    return sizes


def _determined_shares(design: Design, target: Target, mode: Mode) -> Correction:
    """For each deviation, 1 - (its standard error / the sd of recruitment)^2."""

    def share(root: Array) -> Array:
        return (1 - (root**2).sum(axis=1)).clip(0, 1)

    rows = target.space.slices
    years = np.append(0.0, share(correlation_root(design) @ mode.root[rows["innovations"]]))
    return Correction(years, share(mode.root[rows["initial_innovations"]]) if "initial_innovations" in rows else 1.0)


def _solution(attempt: Attempt, settings: dict[str, Any]) -> Solution:
    design, sizes, correction, target, mode, full = attempt
    estimated = [name for name in ("natural_mortality_scale",) if name in target.space.parameters]
    watched = [*design.b0_names, "R0", "steepness", "depletion", *estimated, "biomass", "recruitment"]
    kept = [*KEPT, *["fitted_catch"] * (design.catch_sd is not None)]
    kept += [f"selectivity of {name}" for name in design.own_indices] + [f"q of {each.name}" for each in design.surveys]
    # NUTS takes from minutes to hours on this model, which is for the user to choose.
    solved: Callable[..., Solution] = partial(solve, watched=watched, kept=kept, fall_back_on_nuts=False, **settings)
    diagnostics = {f"sample size of {name}": size for name, size in sizes.items()}
    if not _ramped(design):
        solution = solved(target, mode=mode)
        return replace(solution, diagnostics={**solution.diagnostics, **diagnostics})
    if settings["uncertainty"] == "none":
        solution = solved(target, mode=mode)
    else:
        # The ramp mends the mode. Draws scatter about the curve by themselves, and so need the full correction.
        centre = find_mode(full, 0, 0, mode.u.clip(-15, 15))
        reported = mode if centre.converged else centre
        solution = solved(full, mode=replace(centre, diagnostics=reported.diagnostics, warnings=reported.warnings))
    report, shares = target.report(mode.u), np.asarray(correction.years)
    unknown = design.recipe.recruitment.sd**2 * (1 - shares[1:])
    diagnostics[IMPLIED_SD] = float(np.sqrt(np.mean(report["residuals"][1:] ** 2 + unknown)))
    report["bias_correction"] = shares
    return replace(solution, mode=report, diagnostics={**solution.diagnostics, **diagnostics})

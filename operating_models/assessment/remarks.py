"""What the user must be told of an age-structured fit: what it assumed, left out, or fits badly."""

import numpy as np

from mse.fitting.solution import Solution
from mse.vocabulary.data import spans
from operating_models.age_structured.model import AgeStructured
from operating_models.assessment.by_year import gaps
from operating_models.assessment.design import Design
from operating_models.index_error import understated, understated_warning

FAR = 4.0  # sds between a fitted and a reported catch
SD_RATIO = 1.3  # of the recruits' own sd to the given one
FAR_BELOW_B0 = 0.1  # of the highest past biomass
IMPLIED_SD = "sd of recruitment that the deviations imply"


def notes(design: Design, solution: Solution) -> tuple[str, ...]:
    fixed = [period.name for k, period in enumerate(design.periods) if k not in design.sample_period]
    fixed += [name for name, index in design.own_indices.items() if len(index.ages) > 1 and not len(index.sample_year)]
    found = [f"Selectivity is as given, for lack of compositions: {', '.join(fixed)}."] if fixed else []
    return (*found, *_biology_notes(design), *_survey_notes(design, solution))


def warnings(design: Design, solution: Solution) -> tuple[str, ...]:
    found = [*_index_warnings(design, solution), *_catch_warnings(design, solution)]
    sd, implied = design.recipe.recruitment.sd, float(solution.diagnostics.get(IMPLIED_SD, 0.0))
    if implied > SD_RATIO * sd:
        found.append(
            f"Recruitment is given an sd of {sd:.2g}, but its deviations imply {implied:.2g}, so projected risks are "
            "too low. Raise the sd, or if they have a trend add a regime."
        )
    if (highest := (solution.mode["biomass"] / solution.mode["B0_by_regime"][design.regime]).max()) < FAR_BELOW_B0:
        remedy = " Give B0 a prior: B0=mse.Estimated(..., prior=mse.LogNormal(median, sd))." * (not design.recipe.B0)
        found.append(
            f"The fitted stock was never above {highest:.2g} of B0, so B0 and the reference points lie far beyond the "
            f"data.{remedy}"
        )
    return tuple(found)


def _biology_notes(design: Design) -> list[str]:
    tables, years = design.recipe.life_history._tables, design.data.years
    if not tables:
        return []
    recent = spans(years[-design.recipe.recent_years :])
    found = [f"Projections, B0, steepness and the reference points take the mean biology of {recent}."]
    for name, table in tables.items():
        if (lacking := gaps(name, table, years)).any():
            found.append(
                f"{name} has gaps in {spans(years[lacking.any(axis=1)])} ({lacking.sum()} of {lacking.size} values), "
                "which are filled from the nearest years."
            )
    return found


def _survey_notes(design: Design, solution: Solution) -> list[str]:
    recipe, found = design.recipe, []
    tables = {name: index.compositions for name, index in recipe.indices.items() if index.compositions}
    for name, table in (tables | {name: survey.table for name, survey in recipe.surveys.items()}).items():
        if outside := set(table.years.tolist()) - set(design.data.years.tolist()):
            found.append(f"The ages of {name!r} in {spans(outside)} are left out: those years have no catches.")
    for survey in design.surveys:
        if zeros := np.count_nonzero(survey.observed == 0):
            found.append(
                f"Survey {survey.name!r} has zeros, which are left out: {zeros}, of {survey.seen.sum() + zeros}."
            )
    if design.surveys and solution.draws:
        found.append("Simulated surveys at age have the median catchability in every replicate, and not their draw's.")
    return found


def _catch_warnings(design: Design, solution: Solution) -> list[str]:
    if design.catch_sd is None:
        return []
    misfit, f, data, found = solution.mode["catch_misfit"], solution.mode["fleet_f"], design.data, []
    year, fleet = np.unravel_index(np.abs(misfit / design.catch_sd).argmax(), misfit.shape)
    if abs(misfit[year, fleet]) > FAR * design.catch_sd[year, fleet]:
        found.append(
            f"The fitted catch of {data.fleets[fleet]!r} in {data.years[year]} is {np.expm1(misfit[year, fleet]):+.0%} "
            "from the reported one, far beyond catch_sd. The other data disagree with it."
        )
    if f.max() > AgeStructured.max_f:
        found.append(
            f"F is held down by a penalty in {spans(data.years[(f > AgeStructured.max_f).any(axis=1)])}, where it "
            f"reaches {f.max():.2g}. Check the catches and the selectivity."
        )
    return found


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

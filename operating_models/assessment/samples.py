"""What a fit's compositions give its operating model: their real past, and the sample sizes for their future."""

import numpy as np

from mse.fitting.solution import Solution
from mse.support.arrays import Array
from mse.vocabulary.samples import SampleTable
from mse.vocabulary.sources import MOST_FISH, AgeSamples, LengthSamples, Source, SurveyAtAge
from operating_models.age_structured.cohort import exposure
from operating_models.assessment.design import Design
from operating_models.assessment.surveys import AgedSurvey
from operating_models.importers.index_errors import has_ended


def monitoring(design: Design, solution: Solution) -> tuple[tuple[Source, ...], tuple[SampleTable, ...]]:
    """A source and a table for each sampled fleet and survey at age, in the terms in which they are simulated."""
    samples, tables = design.recipe.compositions, []
    sources: list[Source] = []
    for i in np.unique(design.sample_fleet).tolist() if samples else ():
        assert samples is not None
        own = np.flatnonzero(design.sample_fleet == i)
        own = own[np.argsort(design.sample_year[own])]
        fleet, size = design.data.fleets[i], _sample_size(design, solution, i)
        source = (LengthSamples if samples.kind == "length" else AgeSamples)(fleet, sample_size=size)
        total = (
            size if samples.kind == "length" else _thousands_caught(design, solution, i)[design.sample_year[own], None]
        )
        sources.append(source)
        tables.append(SampleTable(source.kind, fleet, samples.years[own], design.observed[own] * total, samples.bins))
    for survey in design.surveys:
        held = survey.seen.any(axis=1)
        sources.append(_survey(design, solution, survey))
        tables.append(SampleTable("survey", survey.name, design.data.years[held], survey.observed[held], survey.bins))
    return tuple(sources), tuple(tables)


def _survey(design: Design, solution: Solution, survey: AgedSurvey) -> SurveyAtAge:
    """Each age's error has the sd of its residuals, or the given one if that is larger."""
    predicted, years = solution.mode[f"predicted of {survey.name}"], design.data.years
    squares = np.log(np.where(survey.seen, survey.observed / predicted, 1.0)) ** 2
    variance = squares.sum(axis=0) / (survey.seen.sum(axis=0) - 1)
    if survey.given_sd is not None:
        variance = np.maximum(variance, np.mean(survey.given_sd**2, axis=0, where=survey.seen))
    return SurveyAtAge(
        survey.name,
        ages=survey.bins,
        plus_group=survey.settings.plus_group,
        catchability=solution.central(f"q of {survey.name}"),
        time=survey.settings.time,
        sd=np.sqrt(variance),
        years=() if has_ended(years[survey.seen.any(axis=1)], int(years[-1])) else None,
    )


def _sample_size(design: Design, solution: Solution, fleet: int) -> float:
    """That of the likelihood if it has one, and otherwise that which the residuals imply, as in `Multinomial`."""
    size = solution.diagnostics.get(f"sample size of {design.data.fleets[fleet]}")
    if size is None:
        own = design.sample_fleet == fleet
        observed, predicted = design.observed[own], solution.mode["predicted_composition"][own]
        size = 1 / np.mean(((observed - predicted) ** 2).sum(axis=1) / (predicted * (1 - predicted)).sum(axis=1))
    return float(np.clip(size, 1, MOST_FISH))


def _thousands_caught(design: Design, solution: Solution, fleet: int) -> Array:
    """(year,) at the best fit."""
    mode = solution.mode
    mortality = mode.get("yearly_mortality", mode["natural_mortality"])
    exposed = mode["numbers"] * exposure(mortality, mode["fished"], design.pulse)
    return mode["fleet_f"][:, fleet] * (exposed * mode["selectivity"][design.period_of[:, fleet]]).sum(axis=1)

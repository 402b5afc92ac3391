"""What a fit's compositions give its operating model: their real past, and the sample sizes for their future."""

import numpy as np

from mse.fitting.solution import Solution
from mse.support.arrays import Array
from mse.vocabulary.samples import SampleTable
from mse.vocabulary.sources import MOST_FISH, AgeSamples, LengthSamples, Source
from operating_models.age_structured.cohort import exposure
from operating_models.assessment.design import Design


def monitoring(design: Design, solution: Solution) -> tuple[tuple[Source, ...], tuple[SampleTable, ...]]:
    """A source and a table for each fleet that was sampled. They are in the terms in which they are simulated."""
    samples, sources, tables = design.recipe.compositions, [], []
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
    return tuple(sources), tuple(tables)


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
    exposed = mode["numbers"] * exposure(mode["natural_mortality"], mode["fished"], design.pulse)
    return mode["fleet_f"][:, fleet] * (exposed * mode["selectivity"][design.period_of[:, fleet]]).sum(axis=1)

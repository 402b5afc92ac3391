"""From joint draws of a run's SSB, recruits and parameters to draws of its OM."""

import re
from collections.abc import Mapping

import numpy as np

from mse.support.arrays import Array
from operating_models.importers.ss3.uncertainty.estimates import Estimates
from operating_models.importers.ss3.uncertainty.productivity import Sample, productivity, productivity_labels
from operating_models.importers.uncertainty.cohorts import first_ages, followed, scaled_to
from operating_models.importers.uncertainty.draws import Draws, per_recruit

DEVIATION = re.compile(r"(?:early|main|late)_(initage|recrdev)_(\d+)")
# Labels of parameters whose uncertainty is not carried, by what they describe
NOT_CARRIED = {
    "M": r"natm",
    "steepness": r"sr_(?!ln\(r0|sigma|regime|envlink|r1_|autocorr)",
    "growth": r"l_at_a|linf|vonbert|richards|wtlen|mat50|mat_slope",
    "selectivity": r"size|age_?(?!key)|szsel|retain",
    "recruits' shares": r"recrdist",
    "movement": r"moveparm",
}


def wanted_labels(report: Estimates) -> list[str]:
    """All that `draws_of` reads, if the run has them."""
    years = range(report.model.data.years[0], report.last_year + 1)
    series = [f"{name}_{year}" for name in ("ssb", "recr") for year in ("virgin", *years)]
    deviations = [
        label
        for label in report.estimated
        if (found := DEVIATION.fullmatch(label)) and (found[1] == "initage" or f"recr_{found[2]}" not in report.derived)
    ]
    return [*series, f"ssb_{report.last_year + 1}", report.target, *deviations, *productivity_labels(report)]


def draws_of(report: Estimates, sample: Sample, point: Mapping[str, float]) -> Draws:
    """Draws with the sample's SSB and recruits, whose present numbers are still to be found.

    Growth is the point estimate's in every draw. So that its effect on biomass is not lost, a draw whose fish are
    heavier gets more of them: as many as give it the sample's B0.
    """
    model, count = report.model, len(sample[report.last])
    years, lag = model.data.years, model.sizes.lag

    def relative(label: str) -> Array:
        return sample[label] / point[label] if label in sample else np.ones(count)

    changes = {
        (found[1], int(found[2])): np.exp(values - report.parameters[label].value)
        for label, values in sample.items()
        if (found := DEVIATION.fullmatch(label))
    }
    own = productivity(report, sample)
    spawners, surviving = per_recruit(model, own.mortality)
    R0 = relative("ssb_virgin") / spawners
    heavier = R0 / relative("recr_virgin")

    def cohort(born: int) -> Array:
        if f"recr_{born}" in sample:
            return heavier * relative(f"recr_{born}")
        return R0 * changes.get(("recrdev", born), changes.get(("initage", years[0] - born), 1.0))

    # A run may report SSB for only some years.
    given = [year for year in years if f"ssb_{year}" in sample]
    logs = np.log([relative(f"ssb_{year}") for year in given]).T
    biomass = np.exp([np.interp(years, given, each) for each in logs])
    recruits = np.column_stack([cohort(year - lag) for year in years])
    by_age = np.column_stack([cohort(years[0] - age) for age in model.ages])
    first = np.tile(by_age, model.sizes.classes // model.sizes.ages) * surviving
    # What is left of the first year's SSB comes from the initial F and regime.
    output = model.past.numbers.reshape(-1, model.sizes.classes).sum(axis=0) * model.past.at_age[0].fecundity
    first *= (biomass[:, 0] / (first @ output / output.sum()))[:, None]
    first = np.where(first_ages(model), recruits[:, :1], first)
    return Draws(
        biomass=biomass,
        recruits=recruits,
        numbers=first,
        first_numbers=first,
        R0=R0,
        B0=relative("ssb_virgin"),
        **vars(own),
    )


def held_to_biomass(report: Estimates, draws: Draws) -> Draws:
    """With present numbers that have the age structure of each draw's cohorts, and the level of its own SSB."""
    return scaled_to(followed(report.model, draws, "fishing_mortality"), draws.biomass)


def contents(report: Estimates, draws: Draws) -> tuple[list[str], list[str]]:
    """What differs among the draws, and what the run estimated that does not."""
    own = [name for name, each in (("M", draws.mortality), ("steepness", draws.steepness)) if each is not None]
    estimated = [name for name, start in NOT_CARRIED.items() if any(re.match(start, x) for x in report.estimated)]
    left_out = [name for name in estimated if name not in own]
    if "M" in own and any(x.startswith("natm") and x not in productivity_labels(report) for x in report.estimated):
        left_out.insert(0, "changes in M")
    return ["numbers at age", "past recruits", "B0", *own], left_out

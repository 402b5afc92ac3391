"""Following each draw's cohorts through the past, to find the numbers, F and indices that go with them."""

from dataclasses import replace
from importlib import import_module

import numpy as np

from mse.support.arrays import Array
from operating_models.age_structured.model import AgeStructured
from operating_models.age_structured.parts import Control
from operating_models.age_structured.recruitment import StockRecruit
from operating_models.importers.history import ratio
from operating_models.importers.uncertainty.draws import Draws, expected_recruits, times, with_mortality

EFFORT_YEARS = 3  # the last, over which a draw's F is compared with the point estimate's


def first_ages(model: AgeStructured) -> Array:
    """(class,) true for the recruits."""
    return np.arange(model.sizes.classes) % model.sizes.ages == 0


def followed(model: AgeStructured, draws: Draws, by: Control) -> Draws:
    """`draws` with the biomass, numbers, effort and indices that their recruits, first numbers and M lead to.

    Under "fishing_mortality" each year's F is the point estimate's over the draw's given ratio of biomass. That
    takes roughly the catch and, unlike taking it exactly, does not magnify an error where fishing is heavy.
    """
    every, past = draws.after_point(model), model.past
    trial = with_mortality(model, every.mortality, len(every))
    # With a flat curve at one recruit, the deviations are the recruits.
    flat = StockRecruit(1.0, 1.0, 1.0, lag=model.sizes.lag)
    recruits = np.ravel(past.deviations) * expected_recruits(model) * every.recruits
    f = past.fishing_mortality
    if by == "fishing_mortality":
        f = f / every.biomass.reshape(*every.biomass.shape, *[1] * (f.ndim - 1))
    forced = replace(
        trial.past,
        numbers=times(past.numbers, every.first_numbers),
        deviations=recruits.reshape(len(every), *past.deviations.shape),
        fishing_mortality=f,
        curves=(),
    )
    trial = replace(trial, recruitment=flat, past=forced, tac_on="catch")
    lived = import_module("operating_models.age_structured.history").replay(trial, by, np.arange(len(every)))

    def relative(values: Array) -> Array:
        return ratio(values[1:], values[0])

    return replace(
        draws,
        biomass=relative(lived["biomass"]),
        numbers=relative(lived["numbers"]).reshape(len(draws), *model.present.numbers.shape),
        effort=relative(_recent_f_per_catch(lived["seasonal_fishing_mortality"].sum(axis=(3, 4)), lived["catch"])),
        index=relative(lived["index"]),
    )


def _recent_f_per_catch(f: Array, catch: Array) -> Array:
    """(draw, fleet) from (draw, year, fleet), over the last years in which each fleet fished."""
    fished = catch[0] > 0
    recent = fished & (fished[::-1].cumsum(axis=0)[::-1] <= EFFORT_YEARS)
    return ratio((f * recent).sum(axis=1), (catch * recent).sum(axis=1))


def scaled_to(draws: Draws, biomass: Array) -> Draws:
    """`draws` with these ratios of biomass (draw, year). Numbers, F and indices change in step."""
    change = biomass / draws.biomass
    return replace(
        draws,
        biomass=biomass,
        numbers=draws.numbers * change[:, -1].reshape(-1, *[1] * (draws.numbers.ndim - 1)),
        effort=None if draws.effort is None else draws.effort / change[:, -1:],
        index=None if draws.index is None else draws.index * change[:, :, None],
    )

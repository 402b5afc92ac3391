"""The age-structured model's past against its reference points, on the definitions of the projection.

Arrays are (year, row), with a row for each stock if there are several, and last one for all together.
"""

from contextlib import suppress
from typing import Any

import numpy as np

from mse.support.arrays import Array
from mse.vocabulary.block import Block, draw_position
from mse.vocabulary.hindcast import Status, median_status
from mse.vocabulary.stock import ReferencePoints
from mse.vocabulary.stress import Stressed
from operating_models.age_structured.history import History, past_deviations
from operating_models.age_structured.parts import Control
from operating_models.age_structured.year_arrays import f_weights

PASTS = 512  # that are lived, where replicates have their own
DRAWS = 64  # that are replayed, where all took the same catches
FAITHFUL = 0.2  # the log of the ratio by which their biomass may then miss the stated one


def past_status(model: Any, noise: bool) -> dict[str | None, Status]:
    """Median biomass over median B_MSY, and likewise for F: an OM keeps only the median of its draws' pasts."""
    parts = {**model.stock.stocks, None: model.stock}
    if model.relives_past:
        depletion, mortality = _of_replicates(model, noise)
    else:
        depletion = np.column_stack([each.past["depletion"] for each in parts.values()])
        mortality = _fishing_mortality(model, np.column_stack([each.biomass for each in parts.values()]))
    return {
        name: median_status(depletion[:, row], mortality[:, row], ReferencePoints(**each.reference.medians()))
        for row, (name, each) in enumerate(parts.items())
    }


def _of_replicates(model: Any, noise: bool) -> tuple[Array, Array]:
    """Median depletion and F in the pasts from which replicates start, which need not end where the stated one does."""
    supplied = [len(each) for each in (model.past.own_deviations, model.past.own_fishing_mortality) if each is not None]
    block = Block(Stressed(model), range(0), min([PASTS, *supplied]), noise=noise)
    truths = [truth for truth, _ in model.lived_past(block)]

    def median(name: str) -> Array:
        rows = [[*getattr(truth.stocks, name, ()), getattr(truth, name)] for truth in truths]
        return np.median(rows, axis=2)

    return median("depletion"), median("fishing_mortality")


def _fishing_mortality(model: Any, stated_biomass: Array) -> Array:
    """F over areas and seasons is weighted by numbers, so it takes a replay."""
    if model.draws == 1 and model.structure is None:
        selectivity = np.reshape([each.selectivity for each in model.past.at_age], (*model.data.catch.shape, -1))
        at_age = np.einsum("yf,yfc->yc", model.past_f[0, :, :, 0, 0], selectivity)
        return (at_age @ f_weights(model) if model.f_ages else at_age.max(axis=1))[:, None]
    if model.draws == 1 or len(model.past_f) > 1:
        return _replayed(model, "fishing_mortality", PASTS)[1]
    # The stated F may be that of a point estimate far from the draws' median. Their own follows from the catches,
    # unless process error keeps the replay off course. F goes as 1 / biomass, which removes the error of the sample.
    with suppress(ArithmeticError), np.errstate(divide="ignore", invalid="ignore"):
        biomass, mortality = _replayed(model, "catch", DRAWS)
        if np.all(np.abs(np.log(biomass / stated_biomass)) < FAITHFUL):
            return mortality * biomass / stated_biomass
    return _replayed(model, "fishing_mortality", DRAWS)[1]


def _replayed(model: Any, by: Control, most: int) -> tuple[Array, Array]:
    """Median spawning biomass and F of all the draws, or of the `most` that the first replicates take."""
    draw = np.arange(model.draws)
    if model.draws > most:
        draw = (draw_position(np.arange(most)) * model.draws).astype(np.int64)
    lived = []
    for year in History(model, model.past, by, draw).years(past_deviations(model, draw)):
        by_stock = year.spawners.sum(axis=1)
        lived.append([[*by_stock[: len(year.fishing_mortality) - 1], by_stock.sum(axis=0)], year.fishing_mortality])
    biomass, mortality = np.median(np.array(lived)[..., : len(draw)], axis=-1).swapaxes(0, 1)
    return biomass, mortality

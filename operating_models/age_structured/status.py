"""The age-structured model's past against its reference points, on the definitions of the projection."""

from typing import Any

import numpy as np

from mse.vocabulary.block import Block
from mse.vocabulary.hindcast import Status, median_status
from mse.vocabulary.stock import ReferencePoints
from mse.vocabulary.stress import Stressed

SAMPLE = 512  # replicates, where pasts differ


def past_status(model: Any, noise: bool) -> dict[str | None, Status]:
    """Median biomass over median B_MSY, and likewise for F: an OM keeps only the median of its draws' pasts.

    F comes from the simulator, so that it is averaged over ages and areas as it will be. Biomass is the stated one,
    which a replay would miss where the source has process error, unless replicates start from pasts of their own.
    """
    stock, past = model.stock, model.past
    supplied = [len(each) for each in (past.own_deviations, past.own_fishing_mortality) if each is not None]
    size = min([SAMPLE, *supplied]) if model.draws > 1 or model.relives_past else 1
    truths = [truth for truth, _ in model.lived_past(Block(Stressed(model), range(0), size, noise=noise))]

    def lived(name: str, row: int | None) -> Any:
        values = [getattr(truth, name) if row is None else getattr(truth.stocks, name)[row] for truth in truths]
        return np.median(values, axis=1)

    found = {}
    for name, own in {None: stock, **stock.stocks}.items():
        row = None if name is None else list(stock.stocks).index(name)
        depletion = lived("depletion", row) if model.relives_past else own.past["depletion"]
        reference = ReferencePoints(**own.reference.medians())
        found[name] = median_status(depletion, lived("fishing_mortality", row), reference)
    return found

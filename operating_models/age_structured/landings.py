"""What an age-structured model that tells landings from discards must settle, and say, before it runs."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mse.support.arrays import Array
from mse.support.errors import InputError
from mse.vocabulary.stock import Fit
from operating_models.age_structured.specification import Specification
from operating_models.age_structured.structure import by_draw

NOTHING_LANDED = "TACs count landings, so they cannot limit"
TOO_HEAVY = "Landed weights imply more landings than catch"
NOTICEABLE = 0.01


def past_discards(catch: Array, replay: Mapping[str, Array]) -> Array:
    """(year, fleet) the part of `catch` that a replay of the past discards."""
    landed = np.divide(replay["landings"], replay["catch"], out=np.ones(catch.shape), where=replay["catch"] > 0)
    return catch * np.clip(1 - landed, 0, 1)


def shares_of_those_that_land(model: Specification) -> dict[str, float]:
    """The fleets' shares of a TAC, with none for one that lands nothing wherever it fishes."""
    if model.msy_split == "catch":
        raise InputError(
            f"{NOTHING_LANDED} fleet {_landing_nothing(model)[0]!r}, which has no share of them to keep at MSY. "
            "Use msy_split='effort', or tac_on='catch'."
        )
    lands = (model.layout.tac_shares.any(axis=2) & model.counted_by_tac).any(axis=1)
    shares = np.array(list(model.shares.values())) * lands
    if not shares.any():
        raise InputError("TACs count landings, and no fleet with a share of them lands anything.")
    return dict(zip(model.data.fleets, (shares / shares.sum()).tolist(), strict=True))


def _landing_nothing(model: Specification) -> list[str]:
    return [model.data.fleets[i] for i in np.flatnonzero(~model.counted_by_tac.all(axis=1))]


def with_remarks(model: Specification, fit: Fit) -> Fit:
    """In place of any earlier such remarks."""
    if not model.has_discards:
        return fit
    notes = [text for text in fit.notes if not text.startswith(NOTHING_LANDED)]
    warnings = [text for text in fit.warnings if not text.startswith(TOO_HEAVY)]
    if fleets := _landing_nothing(model):
        notes.append(
            f"{NOTHING_LANDED} fishing that lands nothing, as by {', '.join(fleets)}. It has no share of a TAC, and "
            "under one its effort rises and falls with that of the fishing that does land."
        )
    if (excess := _excess(model)) > NOTICEABLE:
        warnings.append(
            f"{TOO_HEAVY} at some ages. They are cut to the catch there, which lowers the projection's first "
            f"landings by {excess:.1%}. Check the landed weights against the catch weights."
        )
    return replace(fit, notes=tuple(notes), warnings=tuple(warnings))


def _excess(model: Specification) -> float:
    """The share of the landings at an effort of 1 that passes the catch of its class."""
    sizes, at_age = model.sizes, model.at_age
    numbers = by_draw(model.present.numbers, sizes.areas, sizes.classes).mean(axis=0)
    met = np.einsum("fsa,ac->sfc", model.f_per_effort.mean(axis=0) * model.durations[:, None], numbers)
    landed, excess = (
        (by_draw(at_age.selectivity * weight, *met.shape) * met).sum(axis=(1, 2, 3)).mean()
        for weight in (at_age.landed_per_death, np.maximum(at_age.landed_per_death - at_age.catch_weight, 0))
    )
    return float(excess / landed) if landed else 0.0

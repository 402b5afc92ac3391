"""Discards in the OM: what TACs and MSY count, and the share that survives."""

from dataclasses import replace
from typing import Any, get_args

import numpy as np

from mse.support.errors import InputError, require_known, require_number
from mse.vocabulary.stock import Counted
from operating_models.age_structured.model import AgeStructured
from operating_models.age_structured.parts import AtAge, Resampled
from operating_models.importers.history import History, Remarks, Span


def counted(
    history: History, tac_on: Counted, msy_on: Counted | None, recent: Span, remarks: Remarks
) -> dict[str, Any]:
    """The OM's `tac_on` and `msy_on`. ICES's F_MSY is that of the most landings."""
    require_known("--tac-on", [tac_on], get_args(Counted))
    require_known("--msy-on", [msy_on or "catch"], get_args(Counted))
    if history.retention is None:
        remarks.notes.append("The source tells no discards apart, so all the catch that it includes counts as landed.")
        return {}
    msy_on = msy_on or "landings"
    share = 1 - history.mean(history.landings, recent).sum() / max(history.mean(history.catch, recent).sum(), 1e-300)
    remarks.notes.append(
        f"Landings and discards are kept apart. Discards were {share:.0%} of the recent catch. TACs count the "
        f"{tac_on} (--tac-on), and MSY the {msy_on} (--msy-on)."
    )
    return {"tac_on": tac_on, "msy_on": msy_on}


def with_survival(model: AgeStructured, survival: float, remarks: Remarks) -> AgeStructured:
    """In projections that share of the discards lives. The assessment took them all for dead, and so does the past."""
    require_number("The survival of discards", survival, 0, 1)
    if not survival:
        return model
    if model.at_age.retention is None:
        raise InputError("--discard-survival needs discards at age, and the source has none.")
    remarks.notes.append(
        f"In projections {survival:.0%} of the discards survive, and count in neither catch nor F. The history stays "
        "as assessed, with all its discards dead. Do not use this if the source holds only the dead ones."
    )
    resampled = model.resampled and Resampled(
        tuple(_sparing(each, survival) for each in model.resampled.biology),
        tuple(_sparing(each, survival) for each in model.resampled.selectivity),
    )
    return replace(model, at_age=_sparing(model.at_age, survival), resampled=resampled)


def _sparing(at_age: AtAge, survival: float) -> AtAge:
    """Selectivity and catch weights become those of the fish that still die."""
    assert at_age.retention is not None
    landed, dying = at_age.landed_per_death, 1 - (1 - at_age.retention) * survival
    dead_weight = (landed + (1 - survival) * (at_age.catch_weight - landed)) / np.maximum(dying, 1e-100)
    return replace(at_age, selectivity=at_age.selectivity * dying, catch_weight=dead_weight, discard_survival=survival)

"""Telling apart the fish that are landed, discarded dead and released alive.

Reports give yearly selectivity and weights of all the fish caught, and the dead at age. They give the landed, and
the weights of the dead, at age for one year only. Those shapes are shifted to meet each season's totals.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize.elementwise import find_root
from scipy.special import expit, logit

from mse.support.arrays import Array, Mask
from operating_models.age_structured.cohort import exposure
from operating_models.importers.history import RECENT_YEARS, History, Remarks, ratio
from operating_models.importers.ss3.fleets import Fleet
from operating_models.importers.ss3.structure import Structure

ROUNDING = 2e-5  # between two numbers printed to six digits
NEARLY = 1e-9  # how near to 0 or 1 a share may be, and still be shifted


class Totals(NamedTuple):
    """(year, season, fleet) thousands and tonnes, from TIME_SERIES."""

    caught: Array
    dead: Array
    landed: Array
    dead_tonnes: Array
    landed_tonnes: Array


class Fates(NamedTuple):
    """(year, season, fleet, class) ratios. Unlike selectivity and weights, they can be carried to other years."""

    dying: Array  # of the fish caught
    heavier: Array  # the mean weight of the dead, over that of the caught
    landed: Array  # of the dead, in numbers
    landed_tonnes: Array  # of the dead, in weight

    def applied(self, caught: History) -> History:
        """From a history whose selectivity and weights are those of all the fish caught."""
        weight, retention = caught.catch_weight * self.heavier, self.dying * self.landed
        return replace(
            caught,
            selectivity=caught.selectivity * self.dying,
            catch_weight=weight,
            retention=retention,
            landed_weight=weight * ratio(self.landed_tonnes, self.landed, 1.0),
            discard_survival=np.minimum(ratio(1 - self.dying, 1 - retention, 0.0), 1),
        )


def read_fates(structure: Structure, caught: History, totals: Totals, remarks: Remarks) -> Fates | None:
    """None if everything is landed."""
    discarding = _ever_above(totals.caught, totals.landed) | _ever_above(totals.dead_tonnes, totals.landed_tonnes)
    if not discarding.any():
        return None
    releasing = _ever_above(totals.caught, totals.dead)
    names = "sel_nums", "dead_nums", "sel*ret_nums", "sel*wt", "dead*wt", "sel*ret*wt"
    selected, dead, landed, selected_weight, dead_weight, landed_weight = (
        np.stack([_one_year(structure, name, fleet) for fleet in structure.fisheries], axis=1) for name in names
    )
    dying, heavier = np.ones((2, *caught.selectivity.shape))
    if releasing.any():
        dying = _dying(structure, caught, releasing, ratio(dead, selected, 1.0))
    deaths = replace(caught, selectivity=caught.selectivity * dying).deaths
    if releasing.any():
        shape = ratio(dead_weight * selected, selected_weight * dead, 1.0)
        unscaled = (deaths * caught.catch_weight * shape).sum(axis=-1)
        scale = ratio(totals.dead_tonnes, unscaled, np.nan)
        _describe_scaling(totals.dead_tonnes[-RECENT_YEARS:], unscaled[-RECENT_YEARS:], remarks)
        heavier = np.where(releasing[:, None], shape * _nearest_known(scale, 1.0)[..., None], 1.0)
    tonnes = deaths * caught.catch_weight * heavier
    by_number = _shifted(ratio(landed, dead, 0.5), deaths, ratio(totals.landed, totals.dead, np.nan))
    by_weight = _shifted(
        ratio(landed_weight, dead_weight, 0.5), tonnes, ratio(totals.landed_tonnes, totals.dead_tonnes, np.nan)
    )
    kept = ~discarding[:, None]
    return Fates(dying, heavier, np.where(kept, 1.0, by_number), np.where(kept, 1.0, by_weight))


def _ever_above(more: Array, less: Array) -> Mask:
    """(fleet,)"""
    return np.asarray((more > less * (1 + ROUNDING)).any(axis=(0, 1)))


def _describe_scaling(tonnes: Array, unscaled: Array, remarks: Remarks) -> None:
    change = np.abs(unscaled - tonnes).sum() / max(tonnes.sum(), 1e-100)
    (remarks.warnings if change > 0.02 else remarks.notes).append(
        "Some discards survive, and selectivity is that of the fish that die. The report gives the weights of the dead "
        f"at age for one year. They are scaled to each year's dead catch, by {change:.1%} in the last {len(tonnes)}."
    )


def _one_year(structure: Structure, name: str, fleet: Fleet) -> Array:
    """(season, class) a factor of AGE_SELEX that is given for one year, or zeros."""
    years = [year for year, _, _ in structure.factor_rows(name, fleet)]
    if not years:
        return np.zeros((structure.seasons, structure.classes))
    return structure.factor(name, fleet, np.array(years[:1]))[0]


def _dying(structure: Structure, caught: History, releasing: Mask, otherwise: Array) -> Array:
    """F of the dead over F of the caught. The first solves the catch equation for the dead catch at age."""
    if not structure.report.has("CATCH_AT_AGE"):
        return np.broadcast_to(np.minimum(otherwise, 1), caught.selectivity.shape)
    years, dead = structure.years, structure.dead_at_age
    past, areas = caught.part(slice(len(years))), [fleet.area for fleet in structure.fisheries]
    taken = ratio(np.einsum("ysfc,fa->ysac", dead, np.eye(structure.areas)[areas]), past.numbers, 0.0)

    def excess(f: Array, mortality: Array, taken: Array) -> Array:
        return f * exposure(mortality, f, past.pulse) - taken

    total = find_root(excess, (0.0, 1e3), args=(past.mortality, taken)).x
    gain = exposure(past.mortality, past.fished, past.pulse) / exposure(past.mortality, total, past.pulse)
    gain = np.broadcast_to(gain, taken.shape)
    dying = np.full(caught.selectivity.shape, np.nan)
    dying[: len(years)] = ratio(dead * gain[:, :, areas], past.deaths, np.nan)
    dying[len(years) :] = otherwise
    return np.where(releasing[:, None], np.minimum(_nearest_known(dying, otherwise), 1), 1.0)


def _shifted(shares: Array, amounts: Array, overall: Array) -> Array:
    """`shares` (season, fleet, class), shifted in logits so that they take the `overall` share of `amounts`."""
    logits = logit(np.clip(shares, NEARLY, 1 - NEARLY))
    weights = ratio(amounts, amounts.sum(axis=-1, keepdims=True), 0.0)
    low, high = np.full(overall.shape, -60.0), np.full(overall.shape, 60.0)
    for _ in range(36):
        shift = (low + high) / 2
        short = (weights * expit(logits + shift[..., None])).sum(axis=-1) < overall
        low, high = np.where(short, shift, low), np.where(short, high, shift)
    # A share near 0 or 1 at every age leaves the shift to the rounding, so one that fits is left as it is.
    fits = np.abs((weights * expit(logits)).sum(axis=-1) - overall) <= ROUNDING * overall
    shift = np.select([overall == 0, fits, overall >= 1], [-1e3, 0.0, 1e3], shift)
    return expit(logits + _nearest_known(np.where(np.isnan(overall), np.nan, shift), 0.0)[..., None])


def _nearest_known(values: Array, otherwise: Array | float) -> Array:
    """Fill the years that have no value, for want of a catch, from the last that has, or the next."""
    filled = pd.DataFrame(values.reshape(len(values), -1)).ffill().bfill().to_numpy().reshape(values.shape)
    return np.where(np.isnan(filled), otherwise, filled)

"""An age-structured OM that faces a changing future: its reference points by year, and what must be said of them."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from mse.support.arrays import Array
from mse.support.errors import InputError
from mse.support.numerals import number
from mse.vocabulary.data import spans
from mse.vocabulary.futures import Futures
from operating_models import residuals
from operating_models.age_structured.changes import Schedule
from operating_models.age_structured.gear import as_held, in_full
from operating_models.age_structured.parts import Outlook
from operating_models.age_structured.specification import Specification
from operating_models.age_structured.structure import by_draw

POINTS = {
    "B0": "unfished equilibrium biomass",
    "MSY": "maximum sustainable yield",
    "B_MSY": "biomass at MSY",
    "F_MSY": "fishing mortality at MSY",
}


def past_residuals(model: Specification, futures: Futures) -> residuals.Residuals | None:
    if not futures.recruitment_residuals:
        return None
    if model.recruitment_deviations is not None:
        raise InputError("This OM cannot take recruitment_residuals: its future deviations are supplied.")
    multipliers = by_draw(model.past.deviations, len(model.data.years), model.sizes.stocks)
    return residuals.Residuals(model.data.years, multipliers, futures.recruitment_residuals, first=1)


def facing(model: Any, futures: Futures, years: range) -> Any:
    """As `AgeStructured.facing`."""
    if model.outlook and (model.outlook.years, model.outlook.futures.asked()) == (years, futures.asked()):
        return model
    discards = model.stock.discards
    if discards is None and futures.discard_survival is not None:
        discards = np.zeros_like(model.data.catch)
    model = (
        replace(model, outlook=None, discards=discards) if model.outlook or discards is not model.discards else model
    )
    schedule, resampled = Schedule(model, futures), past_residuals(model, futures)
    notes = [
        f"{residuals.FUTURE} {kind.replace('_', ' ')}{f' of {fleet}' if fleet else ''} {change.in_words()}."
        for (kind, fleet), changes in futures.changes().items()
        for change in changes
    ]
    if futures.discard_survival is not None:
        notes.append(f"{residuals.FUTURE} {100 * futures.discard_survival:.4g}% of the discarded fish live.")
    outlook, labels = Outlook(futures, years), model.labels
    if schedule:
        yearly, added = _yearly_points(model, schedule, years)
        labels = {**labels, **added}
        chosen = futures.reference_year
        outlook = Outlook(futures, years, yearly, None if chosen is None else _in_year(model, schedule, chosen).at_age)
        notes += _which_points(model, outlook)
    points = [each.reference for each in model.optima[: model.sizes.stocks]]
    fit = residuals.with_notes(model.fit, futures, resampled, points, *notes)
    return replace(model, outlook=outlook, fit=fit, labels=labels)


def _in_year(model: Any, schedule: Schedule, year: int) -> Any:
    """The OM whose biology, fleets and regime are for ever those of this year."""
    at_age = as_held(model, schedule.applied(in_full(model, model.at_age), year, np.arange(model.draws))[0])
    curves = tuple(replace(curve, regimes={0: curve.scale(year)}) if curve.regimes else curve for curve in model.curves)
    return replace(model, at_age=at_age, recruitment=curves, resampled=None)


def _yearly_points(model: Any, schedule: Schedule, years: range) -> tuple[dict[str, Array], dict[str, tuple[str, str]]]:
    """(year, draw) by name, and their labels. NaN in a year that has none, as when the stock cannot persist."""
    stocks = model.layout.stocks if model.sizes.stocks > 1 else ()
    found: dict[Any, Array] = {}
    rows = []
    for year in years:
        regimes = [max((first for first in curve.regimes if first <= year), default=None) for curve in model.curves]
        if (key := (schedule.phase(year), *regimes)) not in found:
            then, found[key] = _in_year(model, schedule, year), np.full((len(stocks) + 1, 4, model.draws), np.nan)
            with suppress(InputError):
                for i, optimum in enumerate(then.optima):
                    found[key][i] = [np.broadcast_to(getattr(optimum.reference, name), model.draws) for name in POINTS]
        rows.append(found[key])
    units = {name: model.stock.labels[of][0] for name, of in (("B", "biomass"), ("F", "fishing_mortality"))}
    yearly, labels = {}, {}
    for i, stock in enumerate((*stocks, None)):
        for j, (point, meaning) in enumerate(POINTS.items()):
            name = f"yearly_{point}" + ("" if stock is None else "_stock_" + re.sub(r"\W", "_", stock))
            yearly[name] = np.array([row[i, j] for row in rows])
            whose = "" if stock is None else f" of stock {stock}"
            labels[name] = (
                units.get(point[0], "t"),
                f"{meaning}{whose}, were this year's biology and selectivity to last",
            )
    return yearly, labels


def _which_points(model: Any, outlook: Outlook) -> list[str]:
    yearly, years, chosen = outlook.yearly, outlook.years, outlook.futures.reference_year
    own = model.optimum.reference.medians()
    last = ", ".join(f"{name} {number(np.median(yearly[f'yearly_{name}'][-1]))}" for name in POINTS)
    before = ", ".join(f"{name} {number(own[name])}" for name in POINTS)
    basis = (
        "the OM's own reference points, from before these changes"
        if chosen is None
        else f"the reference points of {chosen}"
    )
    notes = [
        f"{residuals.FUTURE} depletion, status and shortcut rules use {basis}. Each year's own are in the results, as "
        f"yearly_B0, yearly_MSY, yearly_B_MSY and yearly_F_MSY. By {years[-1]} they are {last}. "
        f"Without the changes they are {before}."
    ]
    if (none := np.isnan(yearly["yearly_B0"]).any(axis=1)).any():
        notes.append(
            f"{residuals.FUTURE} there are no reference points for {spans(np.array(years)[none])}: the stock would die "
            "out even unfished, in at least one parameter draw, or the fleets could not fish it as they do at MSY."
        )
    return notes

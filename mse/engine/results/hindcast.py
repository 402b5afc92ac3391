"""What results.nc holds of each OM's past status, and of its fit to its data."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from mse.engine.fitted import FittedStudy
from mse.engine.results.layout import IN_TOTAL, ON_MSY, Layout
from mse.engine.results.variables import text_variable, variable
from mse.support.arrays import Integers
from mse.vocabulary.hindcast import FittedSeries, Status, median_status
from mse.vocabulary.model import OperatingModel
from mse.vocabulary.stock import Stock, StockFacts

_STATUS = ("fishing_mortality", *ON_MSY)


def hindcast(fitted: FittedStudy, layout: Layout, frame: Mapping[str, xr.Variable]) -> dict[str, xr.Variable]:
    """`frame` has the history so far."""
    years, models = frame["history_year"].values, [each.model for each in fitted.models.values()]
    return _past_status(models, layout, years, fitted.study.noise) | _fits(models, years)


def _status_of(model: OperatingModel, noise: bool) -> Mapping[str | None, Status]:
    """By stock, with None for all together. An OM with no method for it gives what `Stock.past` allows."""
    if own := getattr(model, "past_status", None):
        return own(noise)
    stock = model.stock
    unknown, found = np.full(len(stock.data.years), np.nan), {}
    parts: list[tuple[str | None, Stock | StockFacts]] = [(None, stock), *stock.stocks.items()]
    for name, each in parts:
        status = median_status(each.past["depletion"], each.past.get("fishing_mortality", unknown), each.reference)
        found[name] = {key: each.past.get(key, values) for key, values in status.items()}
    return found


def _past_status(models: list[OperatingModel], layout: Layout, years: Integers, noise: bool) -> dict[str, xr.Variable]:
    stocks = layout.coordinates.get("stock", ())
    values = {name: np.full((len(models), len(years), len(stocks) + 1), np.nan) for name in _STATUS}
    for i, model in enumerate(models):
        for stock, status in _status_of(model, noise).items():
            for name, past in status.items():
                values[name][i, model.stock.data.years - years[0], (*stocks, None).index(stock)] = past
    variables = {}
    for name, past in values.items():
        units, long_name = layout.labels[name]
        total = f"past {long_name}{IN_TOTAL * bool(stocks)}"
        variables[f"history_{name}"] = variable(("om", "history_year"), past[..., -1], units, total)
        if not np.isnan(past[..., :-1]).all():
            each = f"past {long_name}, of each stock"
            variables[f"history_stock_{name}"] = variable(("om", "history_year", "stock"), past[..., :-1], units, each)
    return variables


def _fits(models: list[OperatingModel], years: Integers) -> dict[str, xr.Variable]:
    """None, unless some OM was fitted to data."""
    fits: list[list[FittedSeries]] = [getattr(model, "fitted_series", list)() for model in models]
    kinds = {_label(each): each.kind for own in fits for each in own}
    if not kinds:
        return {}
    observed, predicted = np.full((2, len(models), len(years), len(kinds)), np.nan)
    for i, own in enumerate(fits):
        for each in own:
            held = np.isin(each.years, years)
            place = i, each.years[held] - years[0], list(kinds).index(_label(each))
            observed[place], predicted[place] = each.observed[held], each.predicted[held]
    dimensions = ("om", "history_year", "fit_series")
    return {
        "fit_series": text_variable("fit_series", kinds, "series of data that an OM was fitted to"),
        "fit_kind": text_variable("fit_series", kinds.values(), "index, mean length (cm) or mean age (years)"),
        "fit_observed": variable(dimensions, observed, "as in the data", "data that the OM was fitted to"),
        "fit_predicted": variable(dimensions, predicted, "as in the data", "the OM's prediction of those data"),
    }


def _label(series: FittedSeries) -> str:
    return series.name if series.kind == "index" else f"{series.name}, {series.kind}"

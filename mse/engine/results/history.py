"""What results.nc holds of each OM's past, and of each of its stocks and quotas."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from mse.engine.results.layout import Layout
from mse.engine.results.variables import variable
from mse.vocabulary.stock import Stock


def history(stocks: list[Stock], layout: Layout) -> dict[str, xr.Variable]:
    years = np.arange(min(s.data.years[0] for s in stocks), max(s.data.years[-1] for s in stocks) + 1, dtype="i4")
    fleets, series = layout.coordinates["fleet"], layout.coordinates["series"]
    biomass, catch = np.full((2, len(stocks), len(years)), np.nan)
    fleet_catch, index = (np.full((len(stocks), len(years), len(names)), np.nan) for names in (fleets, series))
    others = {name: biomass.copy() for stock in stocks for name in stock.past if name in layout.labels}
    for i, stock in enumerate(stocks):
        data, rows = stock.data, slice(stock.data.years[0] - years[0], stock.data.years[-1] - years[0] + 1)
        biomass[i, rows] = stock.biomass
        for name in others.keys() & stock.past.keys():
            others[name][i, rows] = stock.past[name]
        catch[i, rows] = data.select(fleets=stock.shares).catch.sum(axis=1)
        fleet_catch[i, rows][:, [fleets.index(name) for name in data.fleets]] = data.catch
        index[i, rows][:, [series.index(name) for name in data.series]] = data.index
    past, (units, long_name) = ("om", "history_year"), layout.labels["biomass"]
    return {
        "history_year": variable("history_year", years, "year", "calendar year"),
        "history_biomass": variable(past, biomass, units, f"past {long_name}; the median where there are draws"),
        **{f"history_{name}": variable(past, values, *layout.labels[name]) for name, values in others.items()},
        "history_catch": variable(past, catch, "t", "past catch of the fleets under advice"),
        "history_fleet_catch": variable((*past, "fleet"), fleet_catch, "t", "past catch by fleet"),
        "history_index": variable((*past, "series"), index, "as in the data", "past index as observed"),
    }


def of_each(kind: str, stocks: list[Stock], layout: Layout, whole: Mapping[str, xr.Variable]) -> dict[str, xr.Variable]:
    """Which OMs have each "stock" or "quota", its history, and a stock's reference points."""
    names, years = layout.coordinates[kind], whole["history_year"].values
    present = np.array([[name in stock.names_of(kind) for name in names] for stock in stocks], "i1")
    variables = {f"has_{kind}": variable(("om", kind), present, "1", f"1 where the OM has the {kind}")}

    def put(name: str, like: xr.Variable, where: tuple[Any, ...], values: Any) -> None:
        if name not in variables:
            long_name = f"{like.attrs['long_name'].removesuffix(' of the fleets under advice')}, of each {kind}"
            blank = np.full((*like.shape, len(names)), np.nan)
            variables[name] = variable((*like.dims, kind), blank, like.attrs["units"], long_name)
        variables[name].values[where] = values

    for i, k in np.argwhere(present):
        stock, name = stocks[i], names[k]
        if kind == "stock":
            past, points = stock.stocks[name].past, stock.stocks[name].reference.medians()
        else:
            past, points = {"catch": stock.data.select(fleets=stock.quotas[name]).catch.sum(axis=1)}, {}
        for each, values in past.items():
            put(f"history_{kind}_{each}", whole[f"history_{each}"], (i, stock.data.years - years[0], k), values)
        for each, value in points.items():
            put(f"{kind}_{each}", whole[each], (i, k), value)
    return variables

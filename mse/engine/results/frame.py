"""The small parts of results.nc: labels, history, reference points, counts of flags, and provenance."""

import json
import platform
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np
import xarray as xr

from mse.engine.fitted import FittedStudy
from mse.engine.objective import Objective
from mse.engine.results.layout import IN_TOTAL, ON_MSY, Layout, basis_words, basis_words_by_om
from mse.engine.study import Study, recipes_of
from mse.statistics.splitting import trajectories_read
from mse.statistics.statistic import Statistic
from mse.support.fingerprint import fingerprint
from mse.vocabulary.flags import FLAGS
from mse.vocabulary.model import Ready, Recipe
from mse.vocabulary.stock import Stock
from mse.vocabulary.stress import Stressed, changes
from mse.vocabulary.trajectories import BY_PART

FORMAT_VERSION = 1
_PACKAGES = ("fisheries-mse", "numpy", "numba", "scipy", "jax", "numpyro", "xarray", "netCDF4")


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in _PACKAGES:
        try:
            found[name] = version(name)
        except PackageNotFoundError:
            found[name] = "not installed"
    return found


def describe(value: Any) -> Any:
    """Settings as JSON can hold them: dataclasses by their fields, functions by name, large arrays by hash."""
    if isinstance(value, np.ndarray | np.generic):
        return describe(value.tolist()) if value.size <= 100 else f"array {value.shape} {fingerprint(value)[:12]}"
    if isinstance(value, float) and not np.isfinite(value):
        return str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {str(key): describe(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range | set | frozenset):
        return [describe(item) for item in (sorted(value) if isinstance(value, set | frozenset) else value)]
    if is_dataclass(value) and not isinstance(value, type):
        own = {each.name: describe(getattr(value, each.name, None)) for each in fields(value)}
        if isinstance(value, Statistic | Objective):
            own = {name: item for name, item in own.items() if item or name not in ("stock", "quota", "total")}
        return {"type": type(value).__name__, **own}
    return getattr(value, "__qualname__", type(value).__qualname__)


def _describe_model(entry: Stressed[Recipe]) -> Any:
    """A recipe by all its settings, a ready OM by its type, and a stress by what it changes."""
    model = {"type": type(entry.model.model).__name__} if isinstance(entry.model, Ready) else describe(entry.model)
    return {"model": model, "stress": describe(changes(entry))}


def _variable(dimensions: Any, values: Any, units: str, long_name: str) -> xr.Variable:
    return xr.Variable(dimensions, values, {"units": units, "long_name": long_name})


def _text(dimension: str, values: Any, long_name: str) -> xr.Variable:
    return _variable(dimension, np.array(list(values), dtype=str), "1", long_name)


def _coordinates(study: Study, layout: Layout) -> dict[str, xr.Variable]:
    long_names = {
        "om": "operating model",
        "procedure": "management procedure",
        "series": "abundance index",
        "fleet": "fleet",
        "statistic": "performance statistic",
    }
    coordinates = {name: _text(name, layout.coordinates[name], text) for name, text in long_names.items()}
    coordinates |= {kind: _text(kind, layout.coordinates[kind], kind) for kind in BY_PART if kind in layout.coordinates}
    coordinates["flag"] = _text("flag", FLAGS, "kind of flag")
    coordinates["year"] = _variable("year", np.array(study.projected_years, "i4"), "year", "calendar year")
    coordinates["replicate"] = _variable("replicate", np.arange(study.replicates, dtype="i4"), "1", "replicate")
    if layout.coordinates["event"]:
        coordinates["event"] = _text("event", layout.coordinates["event"], "statistic that is a yearly event")
    return coordinates


def _statistics(study: Study, stocks: Mapping[str, Stock], layout: Layout) -> dict[str, xr.Variable]:
    projected, basis = study.projected_years, basis_words_by_om({om: stock.basis for om, stock in stocks.items()})

    def definition(statistic: Statistic) -> str:
        if basis and trajectories_read(statistic, projected).intersection(ON_MSY):
            return f"{with_years(statistic)} {basis}"
        return with_years(statistic)

    def with_years(statistic: Statistic) -> str:
        if statistic.years is None and len(projected) > study.years:
            return f"{statistic.definition} Each OM's {study.years} projected years."
        first, last = statistic.years or (projected[0], projected[-1])
        return f"{statistic.definition} " + (f"Year {first}." if first == last else f"Years {first}-{last}.")

    units = {f"{{{name}}}": label[0] for name, label in layout.labels.items()}
    variables = {}
    for name in ("statistic", "event") if layout.coordinates["event"] else ("statistic",):
        chosen = [each for each in study.statistics if each.name in layout.coordinates[name]]
        variables[f"{name}_definition"] = _text(name, map(definition, chosen), "formula")
        variables[f"{name}_units"] = _text(name, (units.get(each.units, each.units) for each in chosen), "units")
        variables[f"{name}_better"] = _text(name, (each.better for each in chosen), "better direction")
        for kind in (kind for kind in BY_PART if kind in layout.coordinates):
            parts = (getattr(each, kind) or "" for each in chosen)
            variables[f"{name}_{kind}"] = _text(name, parts, f"the one {kind} that it is of, if any")
    return variables


def _history(stocks: list[Stock], layout: Layout) -> dict[str, xr.Variable]:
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
        "history_year": _variable("history_year", years, "year", "calendar year"),
        "history_biomass": _variable(past, biomass, units, f"past {long_name}; the median where there are draws"),
        **{f"history_{name}": _variable(past, values, *layout.labels[name]) for name, values in others.items()},
        "history_catch": _variable(past, catch, "t", "past catch of the fleets under advice"),
        "history_fleet_catch": _variable((*past, "fleet"), fleet_catch, "t", "past catch by fleet"),
        "history_index": _variable((*past, "series"), index, "as in the data", "past index as observed"),
    }


def _of_each(
    kind: str, stocks: list[Stock], layout: Layout, whole: Mapping[str, xr.Variable]
) -> dict[str, xr.Variable]:
    """Which OMs have each "stock" or "quota", its history, and a stock's reference points."""
    names, years = layout.coordinates[kind], whole["history_year"].values
    present = np.array([[name in stock.names_of(kind) for name in names] for stock in stocks], "i1")
    variables = {f"has_{kind}": _variable(("om", kind), present, "1", f"1 where the OM has the {kind}")}

    def put(name: str, like: xr.Variable, where: tuple[Any, ...], values: Any) -> None:
        if name not in variables:
            long_name = f"{like.attrs['long_name'].removesuffix(' of the fleets under advice')}, of each {kind}"
            blank = np.full((*like.shape, len(names)), np.nan)
            variables[name] = _variable((*like.dims, kind), blank, like.attrs["units"], long_name)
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


def _written_objectives(given: Study, fitted: FittedStudy) -> list[dict[str, Any]]:
    """Each objective as written, and the statistics of the limits that it became."""
    parts = fitted.breakdown(given)
    return [
        {"objective": describe(objective), "statistics": [each.statistic for each in parts.objectives(objective)]}
        for objective in given.objectives
    ]


def _models(study: Study, stocks: list[Stock], layout: Layout) -> dict[str, xr.Variable]:
    points = [stock.reference.medians() for stock in stocks]
    units = {name: label[0] for name, label in layout.labels.items()}
    basis = basis_words(stock.basis for stock in stocks)
    labels = {
        "B0": (units["biomass"], "unfished equilibrium biomass"),
        "MSY": ("t", f"maximum sustainable yield{basis}"),
        "B_MSY": (units["biomass"], f"biomass at MSY{basis}"),
        "F_MSY": (units["fishing_mortality"], f"fishing mortality at MSY{basis}"),
    }
    sets = ("robustness" if label in study.robustness else "reference" for label in study.operating_models)
    stated = {}
    if basis:
        stated["om_basis"] = _text("om", (stock.basis for stock in stocks), "what MSY, B_MSY and F_MSY rest on")
    if any(stock.tac_on != "catch" for stock in stocks):
        stated["om_tac_on"] = _text("om", (stock.tac_on for stock in stocks), "what a TAC counts: catch or landings")
    return {
        **stated,
        "om_weight": _variable("om", list(study.om_weights().values()), "1", "weight in summaries over OMs"),
        "om_set": _text("om", sets, "reference or robustness"),
        "om_draws": _variable("om", np.array([stock.draws for stock in stocks], "i4"), "1", "parameter draws"),
        **{name: _variable("om", [each[name] for each in points], *label) for name, label in labels.items()},
    }


def make_frame(given: Study, fitted: FittedStudy, layout: Layout, tally: Mapping[str, Any]) -> xr.Dataset:
    """`given` is the study as written. `tally` is what the blocks added up to."""
    study, by_om = fitted.study, fitted.stocks
    stocks = list(by_om.values())
    counts = ("om", "procedure", "flag")
    variables = {
        **_statistics(study, by_om, layout),
        **_history(stocks, layout),
        **_models(study, stocks, layout),
        "control": _text("procedure", tally["control"], "what advice measures: tac or effort"),
        "flag_definition": _text("flag", (text for _, text in FLAGS.values()), "meaning of the flag"),
        "flagged_years": _variable(counts, tally["flagged_years"].astype(float), "1", "replicate-years flagged"),
        "flagged_replicates": _variable(
            counts, tally["flagged_replicates"].astype("i4"), "1", "replicates flagged in any year"
        ),
    }
    kinds = [kind for kind in BY_PART if kind in layout.coordinates]
    for kind in kinds:
        variables |= _of_each(kind, stocks, layout, variables)
    for name in ("history_biomass", "history_depletion", "B0", "MSY", "B_MSY", "F_MSY") if "stock" in kinds else ():
        variables[name].attrs["long_name"] += IN_TOTAL
    settings = {each.name: describe(getattr(study, each.name)) for each in fields(study)[2:]}
    settings["operating_models"] = {k: _describe_model(v) for k, v in recipes_of(given).items()}
    settings["monitoring"] = [repr(source) for source in study.monitoring]
    settings["procedures"] = describe(given.procedures)
    if kinds:
        settings["written_objectives"] = _written_objectives(given, fitted)
    fit_parts = ("method", "diagnostics", "warnings", "notes")
    records = {
        "settings": settings,
        "labels": layout.labels,
        "fits": {k: {name: describe(getattr(v.fit, name)) for name in fit_parts} for k, v in by_om.items()},
        "failures": tally["failures"],
        "warnings": tally["warnings"],
        "versions": versions(),
        "input_hashes": {label: fingerprint(stock.data) for label, stock in by_om.items()},
    }
    attributes = {"format_version": np.int32(FORMAT_VERSION), "title": study.name, "seed": study.seed}
    attributes |= {name: json.dumps(record) for name, record in records.items()}
    return xr.Dataset(variables, _coordinates(study, layout), attributes)

"""The small parts of results.nc: labels, reference points, counts of flags, and provenance."""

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
from mse.engine.results.hindcast import hindcast
from mse.engine.results.history import history, of_each
from mse.engine.results.layout import IN_TOTAL, ON_MSY, Layout, basis_words, basis_words_by_om
from mse.engine.results.variables import text_variable, variable
from mse.engine.results.words import name_statistics
from mse.engine.study import Study, recipes_of
from mse.engine.wording import words_of
from mse.statistics.splitting import trajectories_read
from mse.statistics.statistic import Statistic
from mse.support.fingerprint import fingerprint
from mse.support.phrases import Terms
from mse.vocabulary.flags import FLAGS
from mse.vocabulary.model import Ready, Recipe
from mse.vocabulary.stock import Stock
from mse.vocabulary.stress import Stressed, changes
from mse.vocabulary.trajectories import BY_PART

FORMAT_VERSION = 1
_ONLY_IF_SET = ("stock", "quota", "total", "title", "description", "percent")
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
            own = {name: item for name, item in own.items() if item or name not in _ONLY_IF_SET}
        return {"type": type(value).__name__, **own}
    return getattr(value, "__qualname__", type(value).__qualname__)


def _describe_model(entry: Stressed[Recipe]) -> Any:
    """A recipe by all its settings, a ready OM by its type, and a stress by what it changes."""
    model = {"type": type(entry.model.model).__name__} if isinstance(entry.model, Ready) else describe(entry.model)
    return {"model": model, "stress": describe(changes(entry))}


def _coordinates(study: Study, layout: Layout) -> dict[str, xr.Variable]:
    long_names = {
        "om": "operating model",
        "procedure": "management procedure",
        "series": "abundance index",
        "fleet": "fleet",
        "statistic": "performance statistic",
    }
    coordinates = {name: text_variable(name, layout.coordinates[name], text) for name, text in long_names.items()}
    coordinates |= {
        kind: text_variable(kind, layout.coordinates[kind], kind) for kind in BY_PART if kind in layout.coordinates
    }
    coordinates["flag"] = text_variable("flag", FLAGS, "kind of flag")
    coordinates["year"] = variable("year", np.array(study.projected_years, "i4"), "year", "calendar year")
    coordinates["replicate"] = variable("replicate", np.arange(study.replicates, dtype="i4"), "1", "replicate")
    if layout.coordinates["event"]:
        coordinates["event"] = text_variable("event", layout.coordinates["event"], "statistic that is a yearly event")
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
        variables[f"{name}_definition"] = text_variable(name, map(definition, chosen), "formula")
        variables[f"{name}_units"] = text_variable(
            name, (units.get(each.units, each.units) for each in chosen), "units"
        )
        variables[f"{name}_better"] = text_variable(name, (each.better for each in chosen), "better direction")
        for kind in (kind for kind in BY_PART if kind in layout.coordinates):
            parts = (getattr(each, kind) or "" for each in chosen)
            variables[f"{name}_{kind}"] = text_variable(name, parts, f"the one {kind} that it is of, if any")
    return variables


def _words(given: Study, recorded: list[dict[str, Any]], terms: Terms, layout: Layout) -> dict[str, xr.Variable]:
    """The titles and descriptions of the rules, and of the statistics as they are `recorded`."""
    years = layout.coordinates["year"]
    named = name_statistics(recorded, terms, (years[0], years[-1]) if len(years) == given.years else given.years)
    words: dict[str, list[Any]] = {"procedure": [words_of(rule, terms) for rule in given.procedures.values()]}
    variables = {}
    for kind in ("statistic", "event") if layout.coordinates["event"] else ("statistic",):
        words[kind] = [named[name] for name in layout.coordinates[kind]]
        percent = np.array([each.wording.kind != "amount" for each in words[kind]], "i1")
        variables[f"{kind}_percent"] = variable(kind, percent, "1", "1 where it is shown times 100, as a percentage")
    for kind, own in words.items():
        variables[f"{kind}_title"] = text_variable(kind, (each.title for each in own), "plain title")
        variables[f"{kind}_description"] = text_variable(kind, (each.description for each in own), "plain description")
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
        stated["om_basis"] = text_variable("om", (stock.basis for stock in stocks), "what MSY, B_MSY and F_MSY rest on")
    if any(stock.tac_on != "catch" for stock in stocks):
        stated["om_tac_on"] = text_variable(
            "om", (stock.tac_on for stock in stocks), "what a TAC counts: catch or landings"
        )
    return {
        **stated,
        "om_weight": variable("om", list(study.om_weights().values()), "1", "weight in summaries over OMs"),
        "om_set": text_variable("om", sets, "reference or robustness"),
        "om_draws": variable("om", np.array([stock.draws for stock in stocks], "i4"), "1", "parameter draws"),
        **{name: variable("om", [each[name] for each in points], *label) for name, label in labels.items()},
    }


def make_frame(given: Study, fitted: FittedStudy, layout: Layout, tally: Mapping[str, Any]) -> xr.Dataset:
    """`given` is the study as written. `tally` is what the blocks added up to."""
    study, by_om = fitted.study, fitted.stocks
    stocks = list(by_om.values())
    counts = ("om", "procedure", "flag")
    variables = {
        **_statistics(study, by_om, layout),
        **history(stocks, layout),
        **_models(study, stocks, layout),
        "control": text_variable("procedure", tally["control"], "what advice measures: tac or effort"),
        "flag_definition": text_variable("flag", (text for _, text in FLAGS.values()), "meaning of the flag"),
        "flagged_years": variable(counts, tally["flagged_years"].astype(float), "1", "replicate-years flagged"),
        "flagged_replicates": variable(
            counts, tally["flagged_replicates"].astype("i4"), "1", "replicates flagged in any year"
        ),
    }
    kinds = [kind for kind in BY_PART if kind in layout.coordinates]
    for kind in kinds:
        variables |= of_each(kind, stocks, layout, variables)
    variables |= hindcast(fitted, layout, variables)
    for name in ("history_biomass", "history_depletion", "B0", "MSY", "B_MSY", "F_MSY") if "stock" in kinds else ():
        variables[name].attrs["long_name"] += IN_TOTAL
    settings = {each.name: describe(getattr(study, each.name)) for each in fields(study)[2:]}
    settings["operating_models"] = {k: _describe_model(v) for k, v in recipes_of(given).items()}
    settings["monitoring"] = [repr(source) for source in study.monitoring]
    settings["procedures"] = describe(given.procedures)
    for statistic, recorded in zip(study.statistics, settings["statistics"], strict=True):
        if statistic.units == "1" and statistic.name in tally["true_or_false"]:
            recorded["true_or_false"] = True
    terms = Terms(layout.labels, [stock.basis for stock in stocks])
    variables |= _words(given, settings["statistics"], terms, layout)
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

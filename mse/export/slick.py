"""Results for Slick, the R viewer: plain lists and arrays, named as the arguments of Slick's constructors."""

import gzip
import logging
import re
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from rdata.conversion import convert_python_to_r_data
from rdata.unparser import unparse_fileobj

from mse.analysis.comparison import SIGN
from mse.analysis.moments import moments
from mse.analysis.parts import TOTAL, of_part, parts_of
from mse.analysis.plain import rule_words, statistic_words
from mse.analysis.summary import about, failures, labels, statistic_names
from mse.plots import paths
from mse.plots.looks import looks
from mse.report import tables
from mse.statistics.statistic import Part, name_of_part
from mse.support.arrays import Array
from mse.support.errors import InputError
from mse.support.files import atomic, write_text

MOST_VALUES = 30_000_000  # R holds them all in memory, at 8 bytes each
_SERIES = ("biomass", "depletion", "catch")
_UNWEIGHTED = "Slick gives every OM the same weight and this study does not, so its summaries are not the study's."
_SCORED = " Shown as a score, from 0 for the worst mean among all OMs and rules to 1 for the best."

log = logging.getLogger("mse")


def _strings(texts: Iterable[object]) -> NDArray[np.object_]:
    return np.array([str(each) for each in texts], dtype=object)


def _no_markup(text: str) -> str:
    """For the fields that Slick reads as Markdown."""
    return re.sub(r"[<>&*_`\[\]\\#]", lambda found: f"&#{ord(found[0])};", " ".join(text.split()))


def _named(codes: Iterable[str], titles: Iterable[str], descriptions: Iterable[str]) -> dict[str, Any]:
    return {"Code": _strings(codes), "Label": _strings(titles), "Description": _strings(descriptions)}


def _explained(results: xr.Dataset, name: str) -> str:
    """In plain words, and then by its formula. Slick has the stored values, in which 100% is 1."""
    words = statistic_words(results, name)
    return f"{words.title}{', where 1 is 100%' * words.percent}. {about(results, name, 'definition')}"


def _statistics(results: xr.Dataset, names: list[str], values: Array) -> dict[str, Any]:
    biased = dict.fromkeys(labels(results, "event"), ", biased high")
    titles = (paths.with_units(name, about(results, name, "units")) + biased.get(name, "") for name in names)
    descriptions = (f"{_explained(results, name)} Better: {about(results, name, 'better')}." for name in names)
    return _named(names, titles, descriptions) | {"Value": values}


def _means(results: xr.Dataset) -> Array:
    """(om, rule, statistic) over all replicates. A yearly statistic is its peak in each OM."""
    stored = [results.performance.sel(statistic=name) for name in labels(results, "statistic")]
    stored += [results.events.sel(event=name) for name in labels(results, "event")]
    rules = range(results.sizes["procedure"])
    return np.array([[np.fmax.reduce(moments(each.variable[:, i], {}).mean) for i in rules] for each in stored]).T


def _spider(results: xr.Dataset, statistics: list[str], means: Array) -> dict[str, Any] | None:
    """A spider plot needs its axes on one scale, with more being better."""
    signs = np.array([SIGN.get(about(results, name, "better"), 0) for name in statistics])
    scores = (means * signs)[..., signs != 0]
    low, high = scores.min(axis=(0, 1)), scores.max(axis=(0, 1))
    scaled = 1 - (high - scores) / np.where(high > low, high - low, 1)
    names = [name for name, sign in zip(statistics, signs, strict=True) if sign]
    descriptions = (_explained(results, name) + _SCORED for name in names)
    return _named(names, (f"{name} score" for name in names), descriptions) | {"Value": scaled} if names else None


def _series(results: xr.Dataset) -> list[tuple[str, Part]]:
    """Each stock's status and each quota's catch come before the totals, for Slick opens on the first."""
    parts = [(name, part) for name in _SERIES for part in parts_of(results, "quota" if name == "catch" else "stock")]
    told_apart = "landings" in results and np.isfinite(results.history_landings.values).any(axis=1).all()
    return [*parts, *((name, TOTAL) for name in (*_SERIES, *(("landings", "discards") if told_apart else ())))]


def _over_time(results: xr.Dataset, series: list[tuple[str, Part]], count: int, with_history: bool) -> dict[str, Any]:
    projected = results.year.values
    years = np.arange(results.history_year.values[0] if with_history else projected[0], projected[-1] + 1)
    shape = (count, results.sizes["om"], results.sizes["procedure"], len(series), len(years))
    values, codes, titles = np.full(shape, np.nan, order="F"), [], []
    for i, (name, part) in enumerate(series):
        own = of_part(results, part)
        values[..., i, -len(projected) :] = own[name][:, :, :count].values.transpose(2, 0, 1, 3)
        for om, past in enumerate(paths.history(own, name) if with_history else ()):
            known = np.flatnonzero(np.isfinite(past))
            values[:, om, :, i][..., known] = past[known]
        codes.append(name_of_part(name, None if part == TOTAL else part))
        titles.append(paths.title(own, name))
    return _named(codes, titles, titles) | {"Value": values, "Time": years.astype(float), "TimeLab": "Year"}


def _kobe(results: xr.Dataset, part: Part, count: int) -> dict[str, Any]:
    series = [(name, part) for name in paths.KOBE_AXES]
    return _over_time(results, series, count, with_history=False) | {"Target": np.ones(2)}


def _introduction(results: xr.Dataset, count: int, left_out: list[str]) -> str:
    for line in left_out:
        log.warning("%s", line)
    notes = tables.notes(results).query("kind != 'failure'")
    lines = [*left_out, *(f"{row.kind.capitalize()}: {row.text}" for row in notes.itertuples())]
    weights = results.om_weight.values[results.om_set.values == "reference"]
    if not np.allclose(weights, weights[0]):
        lines.insert(0, _UNWEIGHTED)
        log.warning(_UNWEIGHTED)
    if parts_of(results, "stock"):
        lines.append("Slick holds one Kobe plot. Each stock's is in by_stock, and that in slicks is of their total.")
    if count < (total := results.sizes["replicate"]):
        lines.append(f"Plots of replicates show the first {count:,} of {total:,}. Means count all.")
    return "\n\n".join(map(_no_markup, lines))


def _design(results: xr.Dataset) -> dict[str, Any]:
    rules, look = tables.procedures(results), looks(results)
    oms = tables.operating_models(results).drop_duplicates("om", ignore_index=True)
    parameters = (
        f"{rule_words(results, row.procedure).description} {row.rule}({row.parameters})" for row in rules.itertuples()
    )
    descriptions = [f"{row.set} OM, of weight {row.weight:.4g} in the study" for row in oms.itertuples()]
    return {
        "sets": _strings(oms["set"]),
        "weights": results.om_weight.values,
        "MPs": _named(rules.procedure, rules.procedure, parameters)
        | {"Color": _strings(look[each].colour for each in rules.procedure)},
        "OMs": {
            "Factors": pd.DataFrame({"Factor": "OM", "Level": oms.om, "Description": descriptions}, dtype=object),
            "Design": pd.DataFrame({"OM": oms.om}, dtype=object),
        },
    }


def _require_room(results: xr.Dataset, count: int) -> None:
    each = results.sizes["statistic"]
    if paths.trajectory_names(results):
        span = int(results.year.values[-1] - results.history_year.values[0] + 1)
        each += len(_series(results)) * span
        each += len(paths.KOBE_AXES) * results.sizes["year"] * len(paths.kobe_parts(results))
    each *= results.sizes["om"] * results.sizes["procedure"]
    if each * count > MOST_VALUES:
        remedy = f"Give --replicates {MOST_VALUES // each} or fewer" if each <= MOST_VALUES else "Use --format csv"
        raise InputError(f"Slick would hold {each * count:,} values, past the limit of {MOST_VALUES:,}. {remedy}.")


def _tables_of_means(results: xr.Dataset) -> tuple[dict[str, Any], list[str]]:
    """The charts of means, and the statistics left out of them: Slick stops at a missing mean."""
    means, names = _means(results), np.array(statistic_names(results), dtype=object)
    whole = np.isfinite(means).all(axis=(0, 1))
    if not whole.any():
        return {}, names.tolist()
    kept, means = names[whole].tolist(), means[..., whole]
    table = _statistics(results, kept, means)
    return {"Quilt": table, "Tradeoff": table, "Spider": _spider(results, kept, means)}, names[~whole].tolist()


def write(results: xr.Dataset, count: int, rds: Path, script: Path) -> None:
    failed = failures(results)
    results = results.drop_sel(procedure=list(failed))
    if not results.sizes["procedure"]:
        raise InputError(f"No rule finished, so there is nothing for Slick to show. {next(iter(failed.values()))}")
    _require_room(results, count)
    charts, undefined = _tables_of_means(results)
    left_out = [f"{text} It is left out, for Slick cannot show missing values." for text in failed.values()]
    left_out += [f"{name} lacks a value in some OM or rule, so Slick's charts of means omit it." for name in undefined]
    content: dict[str, Any] = {"Title": _no_markup(results.attrs["title"]), **_design(results)}
    content |= {"Introduction": _introduction(results, count, left_out), **charts}
    if names := labels(results, "statistic"):
        content["Boxplot"] = _statistics(results, names, results.performance[:, :, :count].values.transpose(2, 0, 1, 3))
    if paths.has_kobe(results):
        content["Kobe"] = _kobe(results, TOTAL, count)
    if stocks := [part for part in paths.kobe_parts(results) if part != TOTAL]:
        content["StockKobes"] = [{"stock": _strings([each[1]]), "Kobe": _kobe(results, each, count)} for each in stocks]
    if paths.trajectory_names(results):
        now = {"TimeNow": float(results.year.values[0] - 1)}
        content["Timeseries"] = _over_time(results, _series(results), count, with_history=True) | now
    converted = convert_python_to_r_data({name: part for name, part in content.items() if part is not None})
    # rdata's own writer compresses at the highest level, which is slow.
    with atomic(rds) as scratch, gzip.open(scratch, "wb", compresslevel=1) as file:
        unparse_fileobj(file, converted)
    write_text(script, (files("mse.export") / "slick.R").read_text(encoding="utf-8"))

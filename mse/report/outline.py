"""The study as the page's script knows it: its OMs, rules, objectives and statistics, in plain words."""

from typing import Any

import numpy as np
import xarray as xr

from mse.analysis.aims import aims
from mse.analysis.effort import constant_efforts
from mse.analysis.intervals import reach
from mse.analysis.moments import batch_counts
from mse.analysis.parts import TOTAL, families, title_of, without_any
from mse.analysis.plain import objective_words, rule_names, rule_words, statistic_words
from mse.analysis.summary import group, labels, objectives, statistic_names
from mse.engine.objective import Objective
from mse.plots import paths
from mse.plots.crowding import FEWER_RULES, MOST_RULES, NAMED_POINTS
from mse.plots.estimates import effort_title, main_pair, risk_statistics, yield_statistics
from mse.plots.looks import looks, short_names
from mse.report.terms import FLAG_WORDS, TERMS

Entry = dict[str, Any]


def outline(results: xr.Dataset) -> Entry:
    return {
        "oms": _oms(results),
        "rules": _rules(results),
        "objectives": [_limit(results, each) for each in objectives(results)],
        "aims": _aims(results),
        "singleStock": without_any(results, "stock").tolist(),
        "families": _families(results),
        "flags": _flags(results),
        "terms": [term._asdict() for term in TERMS],
        "replicates": results.sizes["replicate"],
        "reach": [reach(years) for years in range(results.sizes["year"] + 1)],
        "mostRules": MOST_RULES,
        "fewerRules": FEWER_RULES,
        "namedPoints": NAMED_POINTS,
        "sampled": paths.sample_size(results),
        "years": results.year.values.tolist(),
        "historyYears": results.history_year.values.tolist(),
        "firstYearShown": paths.first_year_shown(results),
        "noKobePast": _why_no_kobe_past(results),
        "pair": main_pair(results),
        "effort": _effort(results),
    }


def _oms(results: xr.Dataset) -> list[Entry]:
    oms, sets, weights = labels(results, "om"), results.om_set.values.tolist(), results.om_weight.values.tolist()
    sizes = [size if np.isfinite(size := group(results, om).size) else None for om in oms]
    rows = zip(oms, sets, weights, batch_counts(results), sizes, strict=True)
    return [dict(zip(("label", "set", "weight", "batches", "size"), row, strict=True)) for row in rows]


def _rules(results: xr.Dataset) -> list[Entry]:
    names, look, efforts = rule_names(results), looks(results), constant_efforts(results)
    short = short_names(names.values())
    return [
        {
            "label": label,
            "name": name,
            "short": short[name],
            "title": (words := rule_words(results, label)).title,
            "description": words.description,
            "colour": look[label].colour,
            "marker": look[label].plotly_marker,
            "dash": look[label].plotly_dash,
            "effort": efforts.get(label),
        }
        for label, name in names.items()
    ]


def _limit(results: xr.Dataset, objective: Objective) -> Entry:
    om = labels(results, "om").index(objective.om) if objective.om else None
    sign = -1 if objective.at_least is None else 1
    return {"statistic": objective.statistic, "limit": objective.limit, "om": om, "sign": sign}


def _aims(results: xr.Dataset) -> list[Entry]:
    return [
        {
            "text": objective_words(results, aim),
            "code": aim.text,
            "whole": _limit(results, aim.whole),
            "stocks": [{"stock": name, **_limit(results, each)} for name, each in aim.stocks.items()],
            "everyStock": aim.every_stock,
        }
        for aim in aims(results)
    ]


def _families(results: xr.Dataset) -> list[Entry]:
    """The rows of the table: each statistic alone, or with its fellows of other stocks or quotas and the total last."""
    names = statistic_names(results)
    split = {name: family for family in families(results, names).values() for name in family.values()}
    found = {}
    for name in names:
        family = sorted(split.get(name, {}).items(), key=lambda item: item[0] == TOTAL)
        members = [{"name": each, "part": title_of(part)} for part, each in family] or [{"name": name, "part": ""}]
        words = statistic_words(results, members[-1]["name"], whose=False)
        found[members[0]["name"]] = {"title": words.title, "description": words.description, "members": members}
    return list(found.values())


def _flags(results: xr.Dataset) -> list[Entry]:
    definitions = zip(labels(results, "flag"), results.flag_definition.values.tolist(), strict=True)
    return [
        {"name": name, "title": FLAG_WORDS[name][0], "description": FLAG_WORDS[name][1], "definition": definition}
        for name, definition in definitions
    ]


def _why_no_kobe_past(results: xr.Dataset) -> str:
    if "history_b_over_bmsy" in results:
        return "The past is not drawn, as not every model shown gives its past biomass and fishing mortality."
    return "The past is not drawn: these results do not hold past fishing mortality. Run the study again to see it."


def _effort(results: xr.Dataset) -> Entry | None:
    if not constant_efforts(results):
        return None
    return {"title": effort_title(results), "yields": yield_statistics(results), "risks": risk_statistics(results)}

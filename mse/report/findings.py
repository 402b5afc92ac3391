"""What the page says once, whatever the reader chooses, worded for its templates."""

import re
from typing import Any

import xarray as xr

from mse.analysis.aims import aims
from mse.analysis.assessment_error import assessment_errors
from mse.analysis.effort import effort_limits
from mse.analysis.fit import FEWEST, SeriesFit, distinct, fit_notes, fits
from mse.analysis.opening import opening
from mse.analysis.plain import objective_words, rule_names, statistic_words
from mse.analysis.ranking import Effect, ranking
from mse.analysis.uncertainties import REFERENCE_SET
from mse.engine.study import WEIGHTED
from mse.plots import wording
from mse.support.numerals import rounded
from mse.support.phrases import capital, joined, some_of

_MOST_COLUMNS = 6  # of OMs in the table of fits. More go down it, if they outnumber the series


def sentences(results: xr.Dataset) -> dict[str, list[list[str]]]:
    """The opening by topic. Each sentence is in pieces, of which every second is the name of a rule."""
    names = "|".join(map(re.escape, rule_names(results).values()))
    by_topic: dict[str, list[list[str]]] = {}
    for topic, text in opening(results):
        pieces = re.split(f'"({names})"', text)
        pieces[::2] = [re.sub(r"(\d) t\b", "\\1\N{NO-BREAK SPACE}t", each) for each in pieces[::2]]
        by_topic.setdefault(topic, []).append(pieces)
    return by_topic


def ranking_table(results: xr.Dataset) -> dict[str, Any]:
    found = ranking(results)
    rows = [
        {
            "name": effect.name,
            "compared": _compared(effect),
            "swaps": effect.swaps,
            "overturned": effect.overturned,
            "text": _what_happens(results, effect),
        }
        for effect in found.effects
    ]
    titles = [statistic_words(results, name).title for name in found.statistics]
    counts = {"pairs": found.pairs, "verdicts": found.verdicts, "replicates": found.replicates}
    return {"rows": rows, "statistics": titles, **counts}


def _compared(effect: Effect) -> str:
    if effect.kind == "factor":
        return joined([case.removeprefix(f"{effect.name}=") for case in effect.cases], " or ")
    against = "all together" if effect.cases[0] == REFERENCE_SET else effect.cases[0]
    return f"{'Robustness test' if effect.kind == 'robustness' else 'Alone'}, against {against}"


def _what_happens(results: xr.Dataset, effect: Effect) -> str:
    """An example of each kind of change."""
    names, examples = rule_names(results), []
    if swap := effect.swap:
        examples.append(
            f"{statistic_words(results, swap.statistic).title}: “{names[swap.first]}” beats “{names[swap.second]}” "
            f"in {swap.here}, and loses to it in {swap.there}."
        )
    if turn := effect.overturn:
        texts = [aim.text for aim in aims(results)]
        objective = f"objective {texts.index(turn.aim.text) + 1}" if len(texts) > 1 else "the objective"
        examples.append(
            f"“{names[turn.procedure]}” meets {objective} in {turn.met_in}, and misses it in {turn.missed_in}."
        )
    return " ".join(examples) or "No clear change of order."


def series_title(fit: SeriesFit) -> str:
    name = fit.series.removesuffix(f", {fit.kind}").replace("_", " ")
    return f"{capital(fit.kind)}: {name}"


def fit_table(results: xr.Dataset) -> dict[str, Any]:
    """Each series against each OM, and what must be said of any OM. OMs that say the same thing share a line."""
    cells = {(series_title(fit), oms): fit for oms, own in distinct(fits(results)).items() for fit in own}
    series, oms = (list(dict.fromkeys(key[k] for key in cells)) for k in range(2))
    if len(oms) > max(_MOST_COLUMNS, len(series)):
        columns, rows = series, {om: [cells.get((each, om)) for each in series] for om in oms}
    else:
        columns, rows = oms, {each: [cells.get((each, om)) for om in oms] for each in series}
    said: dict[str, list[str]] = {}
    for om, text in fit_notes(results).items():
        said.setdefault(text, []).append(om)
    notes = [_said_of(results, whose, text) for text, whose in said.items()]
    return {"columns": columns, "rows": rows, "notes": notes, "fewest": FEWEST}


def _said_of(results: xr.Dataset, oms: list[str], text: str) -> str:
    if len(oms) == results.sizes["om"]:
        return re.sub("^It ", f"{'Each' if len(oms) > 1 else 'The'} operating model ", text)
    return f"Operating model{'s' * (len(oms) > 1)} {some_of(f'“{om}”' for om in oms)}: {text}"


def effort_table(results: xr.Dataset) -> list[dict[str, str]]:
    worded: dict[str, str] = {}
    for aim in aims(results):
        worded |= {str(each): objective_words(results, each) for each in (aim.whole, *aim.stocks.values())}
        worded[aim.text] = objective_words(results, aim)
    return [
        {
            "objective": capital(worded[row.objective]),
            "om": "Together, at the study's weights" if row.om == WEIGHTED else row.om,
            "effort": wording.effort_limit(row, rounded),
            "with_error": wording.effort_limit(row),
        }
        for row in _rows(effort_limits(results))
    ]


def _rows(table: Any) -> list[Any]:
    return list(table.itertuples(index=False))


def error_table(results: xr.Dataset) -> list[list[str]]:
    """Of the rules that estimate the stock."""
    names, rows = rule_names(results), []
    for row in _rows(assessment_errors(results)):
        bias = "right" if abs(row.bias) < 0.005 else f"{abs(row.bias):.0%} too {'high' if row.bias > 0 else 'low'}"
        estimate = row.estimate.replace("SSB,", "Biomass,").replace("F,", "Fishing mortality,")
        lasting = f"{row.autocorrelation:.0%}" if row.cv >= 0.005 else ""
        rows.append([names[row.procedure], estimate, bias, f"{row.cv:.0%}", lasting])
    return rows

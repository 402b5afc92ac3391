"""Statistics, rules, objectives and numbers as managers read them. All work on the results of any release."""

import json
import math
import re
from functools import lru_cache

import xarray as xr

from mse.analysis.aims import Aim
from mse.analysis.summary import labels
from mse.engine.objective import Objective
from mse.engine.results.words import Named, name_statistics, recorded_rule_words
from mse.engine.study import WEIGHTED
from mse.support.errors import require_known
from mse.support.numerals import percent_shown, rounded
from mse.support.phrases import Terms, Words, as_clause, figure, percentage, with_units

_parsed = lru_cache(maxsize=8)(json.loads)  # what it gives is shared, and only read


def _bases(results: xr.Dataset) -> tuple[str, ...]:
    return tuple(dict.fromkeys(results.variables["om_basis"].values.tolist())) if "om_basis" in results else ()


def terms_of(results: xr.Dataset) -> Terms:
    return Terms(_parsed(results.attrs["labels"]), _bases(results))


@lru_cache(maxsize=8)
def _named(settings: str, quantities: str, bases: tuple[str, ...], first: int, last: int) -> dict[str, Named]:
    count = _parsed(settings)["years"]
    years = (first, last) if last - first + 1 == count else count
    return name_statistics(_parsed(settings)["statistics"], Terms(_parsed(quantities), bases), years)


def _lookup(results: xr.Dataset, name: str, whose: bool) -> tuple[str, Named]:
    """The statistic of that name; or, for the name of a family alone, its last member with no part."""
    years = results.variables["year"].values
    named = _named(results.attrs["settings"], results.attrs["labels"], _bases(results), int(years[0]), int(years[-1]))
    if name not in named:
        families = {each.family: own for own, each in named.items()}
        require_known("statistic", [name], {**named, **families})
        name, whose = families[name], False
    return name, named[name] if whose else named[name]._replace(whose="")


def statistic_words(results: xr.Dataset, name: str, *, whose: bool = True) -> Words:
    """`whose=False` leaves out which stock or quota it is of, for a table that has a row for each."""
    name, named = _lookup(results, name, whose)
    settings, kind = _parsed(results.attrs["settings"]), named.wording.kind
    units = next(each["units"] for each in settings["statistics"] if each["name"] == name)
    if units.startswith("{"):
        units = _parsed(results.attrs["labels"]).get(units.strip("{}"), ["1"])[0]
    by_chance = settings["noise"] or bool((results.variables["om_draws"].values > 1).any())
    unseen = 1 / max(results.sizes["replicate"], 2) if kind == "probability" and by_chance else 0.0
    percent = kind != "amount"
    return Words(named.title, named.description, percent, "" if percent or units == "1" else units, unseen)


def in_a_sentence(results: xr.Dataset, name: str) -> tuple[str, Words]:
    """A statistic's title as it reads within a sentence, and words whose units say what a percentage is of."""
    words, whose = statistic_words(results, name, whose=False), _lookup(results, name, True)[1].whose
    title = re.sub(r", (\d+(-\d+)?)$", r" in \1", as_clause(words.title))
    if scale := re.search(r" \(% (of [^)]+)\)", title):
        title, words = title.replace(scale[0], ""), words._replace(units=scale[1])
    if whose.endswith("quotas together"):  # which is what a catch means with no more said
        whose = ""
    return f"{title} for {whose}" if whose else title, words


def rule_names(results: xr.Dataset) -> dict[str, str]:
    """By label, what to call each rule: its label with spaces for underscores, unless that would make two alike."""
    names = {label: label.replace("_", " ").strip() or label for label in labels(results, "procedure")}
    return names if len(set(names.values())) == len(names) else {label: label for label in names}


def rule_words(results: xr.Dataset, label: str) -> Words:
    """The title says what kind of rule it is, so rules may share one. Only the label tells them apart."""
    require_known("procedure", [label], every := labels(results, "procedure"))
    if "procedure_title" not in results:
        return recorded_rule_words(
            _parsed(results.attrs["settings"])["procedures"].get(label, label), terms_of(results)
        )
    stored = (results.variables[f"procedure_{part}"].values[every.index(label)] for part in ("title", "description"))
    return Words(str(next(stored)), str(next(stored)))


def objective_words(results: xr.Dataset, objective: Objective | Aim) -> str:
    """A phrase such as "at most a 10% chance that biomass is below 20% of its unfished level at least once in ..."."""
    every_stock = isinstance(objective, Aim) and objective.every_stock
    objective = objective.whole if isinstance(objective, Aim) else objective
    name, named = _lookup(results, objective.measure, not every_stock)
    words, (before, after) = statistic_words(results, name), named.wording.goal
    limit = percentage(objective.limit) if words.percent else with_units(figure(objective.limit), words.units)
    if after.startswith(" chance"):
        limit = f"{'an' if limit.startswith('8') or limit[:3] in ('11%', '18%', '11.', '18.') else 'a'} {limit}"
    text = f"{before} {'at most' if objective.at_least is None else 'at least'} {limit}{after}".strip()
    whose = "every stock" if every_stock else named.whose
    text += f", for {whose}" * bool(whose)
    text += f", in operating model {objective.om}" * (objective.om not in (None, WEIGHTED))
    return f"{text} [{objective.label}]" if objective.label else text


def shown(words: Words, value: float, error: float = math.nan, limit: float = math.nan) -> str:
    """A value to the digits that matter, with "%" but no other unit.

    It has more digits where fewer would put it on an objective's `limit`, or on the other side of it.
    """
    if not math.isfinite(value):
        return "n/a"
    value = float(f"{value:.13g}")  # so that an exact half rounds one way, however it was summed
    if words.percent:
        return percent_shown(value, error, limit, words.unseen)
    return rounded(value, error, limit)


def with_its_units(words: Words, value: float, error: float = math.nan, limit: float = math.nan) -> str:
    return with_units(shown(words, value, error, limit), words.units if math.isfinite(value) else "")

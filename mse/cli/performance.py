"""The tables of means that `mse run` prints."""

import numpy as np
import typer

from mse.analysis.aims import aims
from mse.analysis.basis import basis_notes
from mse.analysis.parts import TOTAL, by_kind, having
from mse.analysis.plain import shown, statistic_words
from mse.analysis.summary import Group, group, labels, statistic_names
from mse.analysis.verdicts import Means
from mse.cli.console import print_table, say
from mse.plots.crowding import MOST_RULES
from mse.support.numerals import margin
from mse.support.phrases import Words, counted, some_of

MOST_ROBUSTNESS_OMS = 4
_MARGIN = "± at most"


def print_performance(means: Means) -> None:
    """Over the reference set, and in each robustness OM if there are few."""
    results = means.results
    sets = dict(zip(labels(results, "om"), results.om_set.values.tolist(), strict=True))
    reference, robustness = ([om for om in sets if sets[om] == kind] for kind in ("reference", "robustness"))
    titles: dict[str | None, str] = {None: f"Weighted over the reference set ({some_of(reference)})"}
    if len(reference) == 1:
        titles[None] = f"OM {reference[0]}"
    if len(robustness) <= MOST_ROBUSTNESS_OMS and results.sizes["procedure"] <= MOST_RULES:
        titles |= {om: f"Robustness OM {om}" for om in robustness}
    say(f"{results.title}: means of {counted(results.sizes['replicate'], 'replicate')}")
    for om, title in titles.items():
        _print_tables(means, title, group(results, om))
        for line in basis_notes(results, group(results, om).oms):
            say(line)
    typer.echo()
    if results.sizes["replicate"] > 1:
        peak = " A worst year's risk is biased high, and its interval allows for that." * ("event" in results.coords)
        say(f"{_MARGIN}: the furthest that a 95% Monte Carlo interval reaches from its mean, in that column.{peak}")


def _heading(words: Words) -> str:
    return f"{words.title} ({words.units})" if words.units else words.title


def _cells(means: Means, name: str, within: Group) -> list[str]:
    """By rule."""
    results = means.results
    limits = [
        each.limit for aim in aims(results) for each in (aim.whole, *aim.stocks.values()) if each.statistic == name
    ]
    words, cells = statistic_words(results, name), []
    for mean, error, _, _ in means.of(name, within.label):
        nearest = min(limits, key=lambda limit: abs(limit - mean), default=np.nan)
        cells.append(shown(words, mean, error, nearest))
    return cells


def _margin(means: Means, names: list[str], within: Group) -> str:
    mean, _, lower, upper = np.concatenate([means.of(name, within.label) for name in names]).T
    reach = np.fmax.reduce(np.maximum(mean - lower, upper - mean))
    if reach <= 1e-6 * np.fmax.reduce(np.abs(mean)):  # as of a catch that a solver holds to its TAC
        reach = 0.0
    return (
        margin(100 * reach) + "%" * bool(reach >= 0)
        if statistic_words(means.results, names[0]).percent
        else margin(reach)
    )


def _print_tables(means: Means, title: str, within: Group) -> None:
    """Statistics of a stock or a quota have a table with a row for each, and the rest have another."""
    results = means.results
    rules, rest = labels(results, "procedure"), statistic_names(results)
    cells = {name: _cells(means, name, within) for name in rest}
    for kind, parts in by_kind(results, rest).items():
        rest = [name for name in rest if all(name not in own.values() for own in parts.values())]
        held = {part: own for part, own in parts.items() if having(results, part)[within.oms].any()}
        families = dict.fromkeys(family for own in held.values() for family in own)
        columns = {family: [own[family] for own in held.values() if family in own] for family in families}
        rows = [
            [rule, "(total)" if part == TOTAL else part[1]]
            + [cells[own[family]][i] if family in own else "" for family in columns]
            for i, rule in enumerate(rules)
            for part, own in held.items()
        ]
        if rows:
            header = [_heading(statistic_words(results, names[0], whose=False)) for names in columns.values()]
            rows.append([_MARGIN, "", *(_margin(means, names, within) for names in columns.values())])
            print_table(f"{title}, by {kind}", ["rule", kind, *header], rows, left=2)
    if rest:
        rows = [[rule, *(cells[name][i] for name in rest)] for i, rule in enumerate(rules)]
        rows.append([_MARGIN, *(_margin(means, [name], within) for name in rest)])
        print_table(title, ["rule", *(_heading(statistic_words(results, name)) for name in rest)], rows)

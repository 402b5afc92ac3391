"""The objectives, and which rules meet them."""

from collections.abc import Iterator

import numpy as np

from mse.analysis.plain import in_a_sentence, objective_words, with_its_units
from mse.analysis.sentences.reading import Reading
from mse.analysis.summary import group
from mse.analysis.verdicts import Verdict, hidden_failures
from mse.engine.results.store import record
from mse.support.phrases import capital, counted, joined


def objectives(reading: Reading) -> Iterator[str]:
    phrases = [objective_words(reading.results, aim) for aim in reading.aims]
    written = len(record(reading.results, "settings")["objectives"])
    if not phrases:
        lack = "This selection holds none of the study's objectives" if written else "The study sets no objectives"
        yield f"{lack}, so no rule is named the best."
    elif len(phrases) == 1:
        yield f"The objective is {phrases[0]}."
    else:
        numbered = "; ".join(f"({i}) {phrase}" for i, phrase in enumerate(phrases, start=1))
        yield f"There are {len(phrases)} objectives: {numbered}."


def verdict(reading: Reading) -> Iterator[str]:
    if not reading.aims:
        return
    count = len(reading.aims)
    goal = {1: "the objective", 2: "both objectives"}.get(count, f"all {count} objectives")
    missed = [i for i, each in enumerate(reading.overall) if each == Verdict(False, False)]
    close = [i for i, each in enumerate(reading.overall) if each.close]
    unknown = [i for i, each in enumerate(reading.overall) if each.met is None]
    opening = _those_that_meet(reading, goal, bool(close or unknown))
    if len(reading.reference.oms) > 1 and all(aim.whole.om is None for aim in reading.aims):
        opening = f"weighted over the operating models, {opening}"
    sentences = [capital(opening)]
    if close:
        sentences.append(
            f"It is too close to call for {reading.named(close)}: Monte Carlo error could tip it either way"
        )
    if missed and len(missed) < len(reading.rules):
        which = "it" if count == 1 else "at least one"
        sentences.append(f"{reading.named(missed)} {'misses' if len(missed) == 1 else 'miss'} {which}")
    if unknown:
        sentences.append(f"There is no result by which to judge {reading.named(unknown)}")
    yield " ".join(f"{each}." for each in sentences)
    if missed and not reading.passing and not close:
        yield from _shortfall(reading)
    yield from _hidden(reading)


def _those_that_meet(reading: Reading, goal: str, doubts: bool) -> str:
    passing, rules = reading.passing, len(reading.rules)
    if not passing:
        if rules == 1:
            return f"{reading.name(0)} {'is not shown to meet' if doubts else 'does not meet'} {goal}"
        return f"no rule {'clearly ' * doubts}meets {goal}"
    if len(passing) == rules:
        return f"{reading.name(0) if rules == 1 else 'every rule'} meets {goal}"
    verb = "meets" if len(passing) == 1 else "meet"
    return f"{len(passing):,} of the {rules:,} rules {verb} {goal}: {reading.named(passing)}"


def _shortfall(reading: Reading) -> Iterator[str]:
    """Where no rule will do: how near the nearest comes, or which of several objectives stand in the way."""
    results, aim = reading.results, reading.aims[0]
    if len(reading.aims) > 1:
        counts = (sum(bool(each.met) for each in own) for own in reading.by_aim)
        met = (f"({i}) is met by {counted(n, 'rule') if n else 'none'}" for i, n in enumerate(counts, start=1))
        yield f"Objective {joined(met)}."
        return
    limits = aim.limits(results, group(results, aim.whole.om))
    estimates = np.array([reading.means.of(each.statistic, aim.whole.om) for each in limits])  # (limit, rule, 4)
    margins = aim.whole.margin(estimates[..., 0])
    if not np.isfinite(worst := margins.min(axis=0)).any():
        return
    rule = int(np.nanargmax(worst))
    limit = int(margins[:, rule].argmin())
    words = in_a_sentence(results, limits[limit].statistic)[1]
    mean, error, _, _ = estimates[limit, rule]
    value = with_its_units(words, mean, error, aim.whole.limit)
    value += " for its weakest stock" * (len(limits) > 1)
    yield (
        f"It gives {value}." if len(reading.rules) == 1 else f"None comes nearer than {reading.name(rule)}, at {value}."
    )


def _hidden(reading: Reading) -> Iterator[str]:
    for number, aim in enumerate(reading.aims, start=1):
        which = "the objective" if len(reading.aims) == 1 else f"objective ({number})"
        for stock, hidden in hidden_failures(reading.means, aim).items():
            if hidden.any():
                rules = reading.named(np.flatnonzero(hidden).tolist())
                yield f"Under {rules}, all stocks together meet {which}, but stock {stock} does not."

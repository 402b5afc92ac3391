"""What the answer hangs on: the OMs that change it, the fits that cannot be trusted, and what is missing."""

from collections.abc import Iterator

import numpy as np

from mse.analysis.plain import in_a_sentence
from mse.analysis.ranking import Effect, Ranking, ranking
from mse.analysis.sentences.reading import Reading
from mse.analysis.summary import labels
from mse.analysis.uncertainties import REFERENCE_SET
from mse.engine.results.store import record
from mse.support.phrases import counted, some_of

MOST_OVERTURNS = 3


def doubts(reading: Reading) -> Iterator[str]:
    results = reading.results
    if results.sizes["om"] == 1:
        yield "All this rests on one operating model, so it does not show what happens if that model is wrong."
    elif reading.finished and not _only_chance(reading):
        yield from _models(reading, ranking(results))
    if _only_chance(reading):
        yield "With one replicate there is no telling a real result from chance."
    yield from _fits(reading)
    if reading.raised:
        yield f"{reading.named(reading.raised)} stopped with an error, so some or all of the results are missing."


def _only_chance(reading: Reading) -> bool:
    return reading.results.sizes["replicate"] == 1 and bool(np.isfinite(reading.reference.size))


def _models(reading: Reading, found: Ranking) -> Iterator[str]:
    """The uncertainty that changes most, and any others that overturn a verdict."""
    changing = [each for each in found.effects if each.changes]
    if not changing:
        questions = ["the order of the rules on the main statistics"] * bool(found.pairs)
        questions += ["any verdict"] * bool(found.verdicts)
        if questions and found.effects:
            yield f"{_none(reading, found)} choice of operating model clearly changes {' or '.join(questions)}."
        return
    first, *others = changing
    overturning = [each for each in others if each.overturn]
    if found.verdicts and not first.overturn and not overturning:
        yield f"{_none(reading, found)} choice of operating model clearly overturns a verdict."
    what = "The answer" if first.overturn else "The order of the rules"
    yield f"{what} depends most on {_subject(first)}: {_example(reading, first)}."
    for effect in overturning[:MOST_OVERTURNS]:
        yield f"A verdict also depends on {_subject(effect)}: {_example(reading, effect)}."
    if rest := overturning[MOST_OVERTURNS:]:
        yield f"Others depend on {some_of(each.name for each in rest)}."


def _none(reading: Reading, found: Ranking) -> str:
    sampled = found.replicates < reading.results.sizes["replicate"]
    return f"In the first {found.replicates:,} replicates, no" if sampled else "No"


def _subject(effect: Effect) -> str:
    if effect.kind == "factor":
        return f'the factor "{effect.name}"'
    kind = "robustness test" if effect.kind == "robustness" else "operating model"
    return f'whether the {kind} "{effect.name}" is right'


def _case(name: str, effect: Effect) -> str:
    if name == REFERENCE_SET:
        return "over the weighted reference set"
    return f"with {name}" if effect.kind == "factor" else f'in "{name}"'


def _example(reading: Reading, effect: Effect) -> str:
    if overturn := effect.overturn:
        number = [aim.text for aim in reading.aims].index(overturn.aim.text) + 1
        goal = "the objective" if len(reading.aims) == 1 else f"objective ({number})"
        here, there = (_case(each, effect) for each in (overturn.met_in, overturn.missed_in))
        more = f" (one of {effect.overturned:,} verdicts that turn)" * (effect.overturned > 1)
        return f"{reading.name(overturn.procedure)} meets {goal} {here}, but misses it {there}{more}"
    swap = effect.swap
    assert swap is not None
    title = in_a_sentence(reading.results, swap.statistic)[0]
    return (
        f"on {title}, {reading.name(swap.first)} beats {reading.name(swap.second)} {_case(swap.here, effect)}, "
        f"but loses to it {_case(swap.there, effect)}"
    )


def _fits(reading: Reading) -> Iterator[str]:
    fits, oms = record(reading.results, "fits"), labels(reading.results, "om")

    def those(chosen: list[str]) -> str:
        if len(chosen) == len(oms):
            return "the operating model" if len(oms) == 1 else "every operating model"
        return f"operating model{'s' * (len(chosen) > 1)} " + some_of(f'"{om}"' for om in chosen)

    if failed := [om for om in oms if fits[om]["diagnostics"].get("converged") == "no"]:
        yield f"The fit of {those(failed)} did not converge, so what comes of it cannot be trusted."
    if warned := [om for om in oms if fits[om]["warnings"] and om not in failed]:
        count = len({text for om in warned for text in fits[om]["warnings"]})
        warnings = "warning" if count == 1 else counted(count, "warning")
        yield f"Read the {warnings} on {those(warned)} before relying on any of this."

"""A worker's side: it holds the fitted study, and runs pieces of candidates through the engine."""

import json
import logging
import pickle
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import xarray as xr

from mse.analysis.summary import failure_in_words
from mse.engine.fitted import FittedStudy
from mse.engine.results.layout import Layout, Part, make_layout
from mse.engine.simulation.conduct import Pace
from mse.engine.simulation.rehearsal import rehearse_demands, rehearse_models, rehearse_procedures
from mse.engine.study import Study
from mse.support.errors import InputError, ProcedureError
from mse.vocabulary.stress import Stressed
from mse.vocabulary.trajectories import BY_PART
from mse.workflows.exploring.candidates import Candidate, Declared, Values
from mse.workflows.running.runner import run
from mse.workflows.running.task import Arrays, Work
from mse.workflows.running.workers import start_worker

# The trajectories that the page can draw.
OF_THE_STOCK = ("biomass", "depletion", "b_over_bmsy")
OF_THE_FISHERY = ("catch", "landings", "discards", "f_over_fmsy")
_KEPT = (*OF_THE_STOCK, *OF_THE_FISHERY, "advice", "advice_unit", "flags")


class Rehearsed(NamedTuple):
    """A candidate's `pace` if it is slow, and what must be said of the OMs under its settings."""

    pace: Pace | None
    warnings: list[str]
    notes: list[str]


class Piece(NamedTuple):
    """Some replicates of one OM. `arrays` are the variables that are kept."""

    arrays: Arrays
    warnings: list[str]


def kept_of(layout: Layout) -> Layout:
    names = {"performance", "events", *_KEPT, *(f"{kind}_{name}" for kind in BY_PART for name in _KEPT)}
    return replace(layout, variables={name: each for name, each in layout.variables.items() if name in names})


class Bench:
    """`study` is as written, with its OMs fitted."""

    def __init__(self, study: Study) -> None:
        self._study, self._plain = study, FittedStudy.of(study)
        self._declared = Declared(self._plain)
        self._under = lru_cache(maxsize=4)(self._find_under)
        self._work = lru_cache(maxsize=4)(self._make_work)

    def _find_under(self, settings: Values) -> tuple[FittedStudy, Layout]:
        conditions = self._declared.conditions(Candidate("", settings=settings))
        fitted = FittedStudy.of(conditions.applied_to(self._study)) if settings else self._plain
        layout = make_layout(fitted, rehearse_models(fitted), trajectories=True)
        # Unless a statistic reads it, the stock without fishing is not worth a second simulation.
        variables = {name: each for name, each in layout.variables.items() if not name.endswith("dynamic_B0")}
        return fitted, replace(layout, variables=variables)

    def _make_work(self, candidate: Candidate) -> Work:
        fitted, layout = self._under(candidate.settings)
        rule = {candidate.rule: self._declared.procedure(candidate)}
        study = replace(fitted.study, procedures=rule, seed=fresh_seed(self._study, candidate.fresh))
        return Work(
            replace(fitted, study=study), replace(layout, coordinates={**layout.coordinates, "procedure": (*rule,)})
        )

    def rehearse(self, candidate: Candidate, pace: Pace | None) -> Rehearsed:
        """A rule whose `pace` is known is not tried again, for that is slow too."""
        fitted = self._work(candidate).fitted
        with _logged_warnings() as warnings:  # such as of a value that looks like a slip
            self._declared.procedure(candidate)
            Stressed(next(iter(self._plain.models.values())).model, **self._declared.conditions(candidate).stress)
        if pace is None and rehearse_procedures(fitted.study):
            pace = rehearse_demands(fitted, candidate.rule).pace
        warnings += self._declared.conditions(candidate).overridden(self._plain)
        notes: list[str] = []
        for om, stock in fitted.stocks.items():
            plain = self._plain.stocks[om].fit
            warnings += [f"{om}: {text}" for text in stock.fit.warnings if text not in plain.warnings]
            notes += [f"{om}: {text}" for text in stock.fit.notes if text not in plain.notes]
        return Rehearsed(pace, warnings, notes)

    def simulate(self, candidate: Candidate, om: int, part: Part) -> Piece:
        work = self._work(candidate)
        arrays = work.simulate(om, part, audited=om == part.replicates.start == 0)
        notes = json.loads(str(arrays["notes"]))
        for label, failure in notes["failures"].items():
            raise InputError(failure_in_words(label, failure))
        kept = {name: arrays[name] for name in kept_of(work.layout).variables}
        return Piece(kept, notes["warnings"][candidate.rule])

    def sample(self, rules: list[str], replicates: int) -> xr.Dataset:
        """A small run with all that results hold, whether or not its rules raise."""
        study = replace(self._study, procedures={label: self._study.procedures[label] for label in rules})
        try:
            return run(study, replicates=replicates, jobs=1)
        except ProcedureError as error:
            return error.results


@contextmanager
def _logged_warnings() -> Iterator[list[str]]:
    said: list[str] = []
    own = threading.get_ident()

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING and record.thread == own:
            said.append(record.getMessage())
        return True

    logging.getLogger("mse").addFilter(keep)
    try:
        yield said
    finally:
        logging.getLogger("mse").removeFilter(keep)


def fresh_seed(study: Study, fresh: int) -> int:
    return (study.seed + fresh) % 2**63


_bench: Bench


def set_up(study: Study) -> None:
    global _bench
    _bench = Bench(study)


def set_up_process(parcel: bytes, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the server stops its workers
    logging.getLogger("mse").addHandler(logging.NullHandler())  # and has said all that there is to say of the fits
    start_worker(parent)
    set_up(pickle.loads(parcel))


def on_bench(method: str, *arguments: Any) -> Any:
    """Every error leaves as an `InputError`, for one of a user's own class may not survive the journey."""
    try:
        return getattr(_bench, method)(*arguments)
    except InputError as error:
        raise InputError(str(error)) from None
    except BaseException as error:
        raise InputError(f"{type(error).__name__}: {error}") from None

"""The questions that the page may ask of a study. Each is checked at once, and then answered as a stream of events."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any

from joblib import cpu_count

from mse.analysis.aims import Aim, aims
from mse.analysis.first_advice import advice_by_rule
from mse.analysis.plain import terms_of
from mse.analysis.summary import labels, statistic_names
from mse.analysis.verdicts import Means, verdicts
from mse.engine.fitted import FittedStudy
from mse.engine.objective import Objective
from mse.engine.results.layout import make_layout
from mse.engine.simulation.rehearsal import rehearse_models
from mse.engine.study import Study
from mse.engine.wording import describe_rule
from mse.support.errors import InputError, require_known, require_whole
from mse.workflows.exploring import answers
from mse.workflows.exploring.bench import fresh_seed, kept_of
from mse.workflows.exploring.boundary import just_meeting
from mse.workflows.exploring.candidates import Candidate, Declared
from mse.workflows.exploring.charts import Charts
from mse.workflows.exploring.controls import Control
from mse.workflows.exploring.crew import Cancelled, Crew
from mse.workflows.exploring.lines import Origin, script
from mse.workflows.exploring.runs import Reporting, Run, Runs

MOST_WORKERS = 8  # unless more are asked for
RUN_BYTES = 200_000_000  # of one candidate's results
SAMPLE_RULES, SAMPLE_SIZE, SLOW_SAMPLE_SIZE = 8, 64, 4
log = logging.getLogger("mse")

Events = Iterator[dict[str, Any]]


class Explorer:
    """Fits the study and starts its workers. A new question cancels the one before."""

    def __init__(self, study: Study, origin: Origin, jobs: int | None = None) -> None:
        study = study.conditioned()
        fitted = FittedStudy.of(study)
        layout = kept_of(
            make_layout(replace(fitted, study=_with_one_rule(fitted.study)), rehearse_models(fitted), True)
        )
        if layout.bytes > RUN_BYTES:
            fewer = max(study.replicates * RUN_BYTES // layout.bytes, 1)
            fewer -= fewer % 10 ** (len(str(fewer)) - 1)  # a round number
            log.warning("Exploring with the first %s replicates, to fit in memory.", f"{fewer:,}")
            study, layout = replace(study, replicates=fewer), replace(layout, replicates=fewer)
            origin = replace(origin, settings={**origin.settings, "replicates": fewer})
        self.study, self.declared, self._layout, self._origin = study, Declared(fitted), layout, origin
        self.fast: list[str] = []  # the labels of the rules that are not slow
        self.scripts: list[str] = []  # the last that the page was given
        self._turn, self._cancelled, self._swap = threading.Lock(), threading.Event(), threading.Lock()
        self._crew = Crew(study, jobs or min(cpu_count(), MOST_WORKERS))
        self._runs = Runs(self._crew, layout)
        try:
            self.sample = finished(self._warm_up())
        except BaseException:
            self.close()
            raise
        self.charts = Charts(self.sample)

    def _warm_up(self) -> Reporting[Any]:
        """Whatever the rules must compile is compiled now, so that no cancellation cuts it short."""
        for label in self.study.procedures:
            run = yield from self._runs.rehearse(Candidate(label), self._cancelled)
            self.fast += [] if run.rehearsed.pace else [label]
        size = min(SAMPLE_SIZE if self.fast else SLOW_SAMPLE_SIZE, self.study.replicates)
        rules = self.fast[:SAMPLE_RULES] or list(self.study.procedures)[:1]
        return (yield from self._runs.call(self._cancelled, "sample", rules, size))

    def close(self) -> None:
        self.cancel()
        self._crew.close()

    def cancel(self) -> threading.Event:
        """Ends the question in hand, and gives the signal that will end the next."""
        with self._swap:
            self._cancelled.set()
            self._cancelled = threading.Event()
            return self._cancelled

    def _in_turn(self, work: Callable[[threading.Event], Reporting[None]]) -> Events:
        cancelled = self.cancel()
        while not self._turn.acquire(timeout=0.2):
            yield {"progress": {"done": 0, "of": self.study.replicates}}
        try:
            with closing(work(cancelled)) as events:
                yield from events
        except Cancelled:
            yield {"cancelled": True}
        except InputError as error:
            yield {"error": str(error)}
        finally:
            try:
                self._crew.settle()
            finally:
                self._turn.release()

    def answer(
        self, baseline: Any, candidate: Any, om: Any = None, charts: Any = (), objectives: Any = (), fresh: Any = 0
    ) -> Events:
        """The two side by side, first on few replicates if either is slow. `fresh` counts seeds past the study's."""
        require_whole("fresh", fresh, 0, 10**6)
        pair = [replace(self.declared.candidate(each), fresh=fresh) for each in (baseline, candidate)]
        asked, names = self._aims(objectives), [str(name) for name in _listed("charts", charts)]
        require_known("chart", names, self.charts.names)
        self._require_om(om)

        def work(cancelled: threading.Event) -> Reporting[None]:
            runs = []
            for each in pair:
                runs.append((yield from self._runs.rehearse(each, cancelled)))
            for replicates in self._runs.stages(runs):
                for run in runs:
                    yield from self._runs.extend(run, replicates, cancelled)
                yield {"answer": self._compare(runs, replicates, om, names, asked)}

        return self._in_turn(work)

    def _compare(
        self, runs: list[Run], replicates: int, om: str | None, charts: list[str], asked: list[Aim]
    ) -> dict[str, Any]:
        results = answers.side_by_side(self.sample, self._layout, runs, replicates)
        means, first = Means(results), advice_by_rule(results)
        return {
            "sides": [self._side(run) | {"first": first.get(str(i))} for i, run in enumerate(runs)],
            "om": om,
            "replicates": replicates,
            "seed": str(fresh_seed(self.study, runs[0].candidate.fresh)),
            "statistics": answers.statistic_rows(means, asked, om),
            "objectives": answers.objective_rows(means, asked, om),
            "flags": answers.flag_rows(results, om),
            "charts": [self.charts.chart(results, name, om) for name in charts],
        }

    def _side(self, run: Run) -> dict[str, Any]:
        return {
            "candidate": run.candidate.for_page(),
            "description": describe_rule(self.declared.procedure(run.candidate), terms_of(self.sample)),
            "warnings": [*run.warnings, *run.rehearsed.warnings],
            "notes": run.rehearsed.notes,
        }

    def tune(
        self, candidate: Any, parameter: Any, between: Any, objective: Any, om: Any = None, objectives: Any = ()
    ) -> Events:
        """The value of a parameter that just meets the objective at this position, on all the replicates."""
        start, asked = self.declared.candidate(candidate), self._aims(objectives)
        controls = self.declared.rules[start.rule].controls
        require_known("number", [str(parameter)], [key for key, each in controls.items() if each.is_number])
        require_whole("objective", objective, 0, len(asked) - 1)
        self._require_om(om)
        control, aim = controls[str(parameter)], asked[objective]
        span = _span(control, between)

        def work(cancelled: threading.Event) -> Reporting[None]:
            def meets(value: float) -> Reporting[bool | None]:
                yield {"trying": value}
                with suppress(InputError):
                    run = yield from self._runs.complete(self.declared.with_value(start, control.key, value), cancelled)
                    results = answers.side_by_side(self.sample, self._layout, [run], run.done)
                    return verdicts(Means(results), aim, aim.whole.om or om)[0].met
                self._crew.settle()
                return None

            now = dict(start.values).get(control.key, control.value)
            yield {"tuned": (yield from just_meeting(meets, span, now, control.kind == "whole"))}

        return self._in_turn(work)

    def lines(self, kept: Any, objectives: Any = ()) -> Events:
        """A script for each set of robustness settings among the candidates."""
        groups: dict[Any, list[Candidate]] = {}
        for each in map(self.declared.candidate, _listed("kept", kept)):
            groups.setdefault(each.settings, []).append(each)
        added = self._added(objectives)
        self.scripts = [script(self.declared, self._origin, each, added) for each in groups.values()]
        return iter([{"scripts": self.scripts}])

    def _require_om(self, om: Any) -> None:
        if om not in (None, *labels(self.sample, "om")):
            raise InputError(f"The study has no OM {om!r:.40}.")

    def _added(self, sent: Any) -> list[Objective]:
        """Each is sent as a statistic's name, "at_least" or "at_most", and the limit."""
        added = []
        for each in _listed("objectives", sent):
            name, side, limit = _listed("An objective", each, 3)
            require_known("statistic", [str(name)], statistic_names(self.sample))
            require_known("side of an objective", [str(side)], ("at_least", "at_most"))
            added.append(Objective(str(name), **{side: Control("", "A limit", "number", None).read(limit)}))
        return added

    def _aims(self, sent: Any) -> list[Aim]:
        return [*aims(self.sample), *(Aim(str(each), each) for each in self._added(sent))]


def _with_one_rule(study: Study) -> Study:
    return replace(study, procedures=dict([next(iter(study.procedures.items()))]))


def _listed(name: str, sent: Any, length: int | None = None) -> list[Any]:
    if not isinstance(sent, list | tuple) or length not in (None, len(sent)):
        raise InputError(f"{name} must be a list{f' of {length}' * bool(length)}; got {sent!r:.40}.")
    return list(sent)


def _span(control: Control, sent: Any) -> tuple[float, float]:
    low, high = map(replace(control, optional=False).read, _listed("between", sent, 2))
    if not low < high:
        raise InputError(f"The range must run from a lower value to a higher; got {low:,g} to {high:,g}.")
    return low, high


def finished(work: Reporting[Any]) -> Any:
    """The result, with nobody to report to."""
    while True:
        try:
            next(work)
        except StopIteration as stop:
            return stop.value

"""`mse.run`: from a study to its results."""

import gc
import json
import logging
import os
import shlex
import shutil
import sys
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from rich.console import Console
from rich.progress import Progress

from mse.analysis.summary import summarise
from mse.engine.fitted import FittedStudy
from mse.engine.results import store
from mse.engine.results.frame import make_frame
from mse.engine.results.layout import make_layout
from mse.engine.simulation.conduct import Pace
from mse.engine.simulation.rehearsal import rehearse_demands, rehearse_models, rehearse_procedures
from mse.engine.study import Study, recipes_of
from mse.support import checksums
from mse.support.errors import InputError, ProcedureError, require_run_settings
from mse.support.files import write_csv
from mse.support.fingerprint import fingerprint, reaches_outside_code
from mse.support.watching import files_read, first_changed
from mse.vocabulary.model import Ready
from mse.workflows.running import crashes, folder, reuse
from mse.workflows.running.checkpoints import Checkpoints, claimed
from mse.workflows.running.task import Arrays, Tally, Task, Work
from mse.workflows.running.workers import Finished, execute

log = logging.getLogger("mse")


def run(
    study: Study,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    trajectories: bool = True,
    out: str | Path | None = None,
    overwrite: bool = False,
    scheduler: str | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Run every procedure on every OM. docs/results.md describes the dataset.

    replicates, seed: in place of the study's own.
    jobs: worker processes. By default all cores, if the run is long enough to gain from them.
    trajectories: False keeps only the statistics.
    out: a folder for results.nc and statistics.csv. Blocks then go to disk as they finish, the same call
        goes on after an interruption, and the dataset is read from the file as needed.
    overwrite: replace finished results in `out`.
    scheduler: the address of a Dask scheduler to run on.
    progress: show a bar on standard error.

    If procedures raise, the others finish, and then `mse.ProcedureError` carries the results.
    """
    study = with_settings(study, replicates, seed, jobs)
    return Job(study, trajectories, jobs, scheduler, progress).run(out, overwrite)


def with_settings(study: Study, replicates: int | None, seed: int | None, jobs: int | None) -> Study:
    if not isinstance(study, Study):
        raise InputError(f"mse.run needs an mse.Study; got {study!r:.80}. Did you forget to call study()?")
    require_run_settings(replicates, seed, jobs)
    return replace(study, replicates=replicates or study.replicates, seed=study.seed if seed is None else seed)


@dataclass(frozen=True, eq=False)
class Job:
    """A run. `written` is told the path of results.nc as soon as that is whole."""

    study: Study
    trajectories: bool
    jobs: int | None
    scheduler: str | None
    progress: bool
    written: Callable[[Path], None] | None = None
    announce: crashes.Announce = crashes.ignore

    def run(self, out: str | Path | None, overwrite: bool) -> xr.Dataset:
        if out is None:
            results = self.in_memory()
        else:
            kept = f"Finished work is kept in {out}; the same command goes on from it."
            try:
                with claimed(Path(out)), crashes.witnessed(kept) as announce:
                    results = replace(self, announce=announce).on_disk(Path(out), overwrite)
            except OSError as error:
                error.add_note(kept)
                raise
        for warning in store.record(results, "warnings"):
            log.warning("%s", warning)
        if failures := store.record(results, "failures"):
            raise ProcedureError(failures, results)
        return results

    def in_memory(self) -> xr.Dataset:
        work = self._prepare()
        _require_memory(work.layout.bytes)
        arrays, tally = store.allocate(work.layout), Tally(work.layout)
        for task, block in self._execute(work, work.tasks()):
            store.place((*task, block), work.layout, arrays)
            tally.add(task, block)
        return store.in_memory(make_frame(self.study, work.fitted, work.layout, tally.totals()), work.layout, arrays)

    def on_disk(self, out: Path, overwrite: bool) -> xr.Dataset:
        path = out / "results.nc"
        with reuse.study_key(self.study, self.trajectories) as key:
            if not overwrite and path.exists() and self._reusable(path, key):
                log.info("Reusing %s, which holds this very run.", path)
            else:
                folder.require_free(path)
                self._write(path, key)
        if self.written:
            self.written(path)
        results = store.open_trusted(path)
        write_csv(out / "statistics.csv", summarise(results))
        return results

    def _reusable(self, path: Path, key: str) -> bool:
        """Whether `path` holds this run complete. Refuses to go on if it holds anything else."""
        advice = "Give another --out, or --overwrite to replace it."
        if (condition := checksums.condition(path)) == "damaged":
            raise InputError(f"{path} is damaged: it fails its checksum. {advice}")
        try:
            results = store.open_trusted(path)
        except InputError:
            raise InputError(f"{path} exists but cannot be read as results. {advice}") from None
        with results:
            if results.attrs.get("fingerprint") != key:
                raise InputError(f"{path} holds results from other data, settings or code. {advice}")
            if store.record(results, "failures"):
                return False
            if condition == "unchecked":
                raise InputError(f"{path} has been edited or damaged since it was written. {advice}")
            if difference := self._difference(results):
                raise InputError(f"{path} holds results from other data, settings or code: {difference}. {advice}")
        return True

    def _difference(self, results: xr.Dataset) -> str | None:
        """A change since these results that their fingerprint could not see."""
        if changed := first_changed(store.record(results, "files_read")):
            return f"{changed} has changed"
        if not reaches_outside_code(self.study):
            return None
        work = self._prepare()
        if not np.allclose(results.om_weight, list(work.fitted.study.om_weights().values()), rtol=1e-6, atol=0):
            return "the OMs have other weights"
        if set(work.layout.variables) - set(results.variables):
            return "the OMs report other quantities"

        def read(task: Task, position: int) -> Arrays:
            part = work.layout.part(task[1])._replace(procedures=range(position, position + 1))
            return {
                name: results[name].variable[work.layout.where(name, task[0], part)].values
                for name in work.layout.variables
            }

        return reuse.first_difference(work, work.tasks(), read)

    def _unfinished(self, work: Work, checkpoints: Checkpoints) -> list[Task]:
        finished = {task for task in work.tasks() if checkpoints.has(task)}

        def read(task: Task, position: int) -> Arrays:
            return checkpoints.read(task, work.layout, position)

        difference = None
        if changed := first_changed(checkpoints.files_read(finished)):
            difference = f"{changed} has changed"
        elif finished and reaches_outside_code(self.study):
            difference = reuse.first_difference(work, list(finished), read)
        if difference:
            log.warning("The blocks of an unfinished run are not used: %s.", difference)
            checkpoints.clear()
            finished.clear()
        return [task for task in work.tasks() if task not in finished]

    def _write(self, path: Path, key: str) -> None:
        work = self._prepare()
        checkpoints = Checkpoints(path.parent, fingerprint(key, _fitted(self.study, work.fitted)))
        work = replace(work, layout=replace(work.layout, paces=checkpoints.settle(work.layout.paces)))
        tasks, tally = work.tasks(), Tally(work.layout)
        waiting = self._unfinished(work, checkpoints)
        if len(waiting) < len(tasks):
            log.info("Resuming: %d of %d blocks are finished.", len(tasks) - len(waiting), len(tasks))
        _require_disk(path.parent, int(work.layout.bytes * (1.05 + len(waiting) / len(tasks))))

        def pieces() -> Generator[store.Piece]:
            """New blocks go into the file while the workers are busy with the next."""
            for task, block in self._execute(work, waiting):
                checkpoints.save(task, block)
                tally.add(task, block)
                yield *task, block
            for task in sorted(set(tasks) - set(waiting)):
                with checkpoints.open(task) as block:
                    tally.add(task, block)
                    yield *task, dict(block)

        def frame() -> xr.Dataset:
            made = make_frame(self.study, work.fitted, work.layout, tally.totals())
            read = json.dumps(sorted(tally.files))
            return made.assign_attrs(fingerprint=key, command=_command(), files_read=read)

        with closing(pieces()) as arriving:
            store.write(path, work.layout, arriving, frame, lambda: folder.make_way(path))
        checkpoints.clear()

    def _prepare(self) -> Work:
        with files_read() as files:
            alone = {
                label: replace(self.study, procedures={label: rule}) for label, rule in self.study.procedures.items()
            }
            demanding = [label for label in alone if self._rehearse(label, rehearse_procedures, alone[label])]
        fitted = FittedStudy.of(self.study)
        extras = rehearse_models(fitted)
        paces: dict[int, Pace] = {}
        with files_read() as more:
            for label in demanding:
                if demands := self._rehearse(label, rehearse_demands, fitted, label):
                    extras |= demands.extras
                    paces |= {list(alone).index(label): demands.pace} if demands.pace else {}
        layout = replace(make_layout(fitted, extras, self.trajectories), paces=paces)
        return Work(fitted, layout, [*files, *more], self.announce)

    def _rehearse(self, label: str, trial: Callable[..., Any], *arguments: Any) -> Any:
        self.announce(label)
        try:
            return trial(*arguments)
        except BaseException as error:
            if isinstance(error, Exception | KeyboardInterrupt):  # the run will report any other as a failure
                raise
        finally:
            self.announce(None)

    def _execute(self, work: Work, tasks: Sequence[Task]) -> Finished:
        total, left = (sum(work.layout.seconds(part) for _, part in some) for some in (work.tasks(), tasks))
        finished = execute(work, tasks, self.jobs, self.scheduler)
        bar = Progress(console=Console(stderr=True), disable=not self.progress, redirect_stdout=False)
        with bar, closing(finished):  # type: ignore[type-var]
            line = bar.add_task("Simulating", total=total)
            bar.update(line, completed=total - left)
            for each in finished:
                yield each
                bar.advance(line, work.layout.seconds(each[0][1]))
                gc.collect(0)  # a command collects seldom, and a cycle may hold a block's arrays
            bar.update(line, completed=total)  # whatever the rounding


def _fitted(given: Study, fitted: FittedStudy) -> list[object]:
    """The OMs that came of a fit. The study's own fingerprint covers the rest."""
    return [fitted.models[label] for label, entry in recipes_of(given).items() if not isinstance(entry.model, Ready)]


def _command() -> str:
    program = Path(sys.argv[0])
    words = ["mse"] if program.stem in ("mse", "__main__") else ["python", sys.argv[0]]
    return shlex.join([*words, *sys.argv[1:]])


def _require_disk(folder: Path, needed: int) -> None:
    if needed > (free := shutil.disk_usage(folder).free):
        raise InputError(
            f"This run needs about {needed / 1e6:,.0f} MB of disk while it works, and {folder} has "
            f"{free / 1e6:,.0f} MB free. Use --statistics-only, fewer replicates, or another --out."
        )


def _require_memory(needed: int) -> None:
    if hasattr(os, "sysconf") and needed > os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2:
        raise InputError(
            f"These results need {needed / 1e9:,.1f} GB, over half of this machine's memory. Give out=FOLDER "
            "to stream them to disk, or trajectories=False."
        )

"""`mse.run`: from a study to its results."""

import logging
import os
import shlex
import shutil
import sys
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import xarray as xr
from rich.console import Console
from rich.progress import Progress

from mse.batch.checkpoints import Checkpoints, claimed
from mse.batch.task import Tally, Task, Work
from mse.batch.workers import Finished, execute
from mse.errors import InputError, ProcedureError, require_run_settings
from mse.files import write_csv
from mse.fingerprint import PACKAGES, fingerprint, source_fingerprint
from mse.results import store
from mse.results.frame import make_frame, versions
from mse.results.layout import make_layout
from mse.simulation.rehearsal import rehearse_models, rehearse_procedures
from mse.statistics.summary import summarise
from mse.study import Study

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
    if not isinstance(study, Study):
        raise InputError(f"mse.run needs an mse.Study; got {study!r:.80}. Did you forget to call study()?")
    require_run_settings(replicates, seed, jobs)
    study = replace(study, replicates=replicates or study.replicates, seed=study.seed if seed is None else seed)
    job = _Job(study, trajectories, jobs, scheduler, progress)
    if out is None:
        results = job.in_memory()
    else:
        with claimed(Path(out)):
            results = job.on_disk(Path(out), overwrite)
    if failures := store.record(results, "failures"):
        raise ProcedureError(failures, results)
    return results


@dataclass(frozen=True, eq=False)
class _Job:
    study: Study
    trajectories: bool
    jobs: int | None
    scheduler: str | None
    progress: bool

    def in_memory(self) -> xr.Dataset:
        work = self._prepare()
        _require_memory(work.layout.bytes)
        arrays, tally = store.allocate(work.layout), Tally(work.layout)
        for task, block in self._execute(work, work.tasks()):
            store.place((*task, block), work.layout, arrays)
            tally.add(task, block)
        return store.in_memory(make_frame(self.study, work.study, work.layout, tally.totals()), work.layout, arrays)

    def on_disk(self, out: Path, overwrite: bool) -> xr.Dataset:
        path = out / "results.nc"
        key = fingerprint(self.study, self.trajectories, source_fingerprint(*PACKAGES), versions())
        if not overwrite and path.exists() and _reusable(path, key):
            log.info("Reusing %s, which holds this very run.", path)
        else:
            self._write(path, key)
        results = store.open_results(path)
        write_csv(out / "statistics.csv", summarise(results))
        return results

    def _write(self, path: Path, key: str) -> None:
        work = self._prepare()
        checkpoints = Checkpoints(path.parent, fingerprint(key, work.study.operating_models))
        tasks, tally = work.tasks(), Tally(work.layout)
        waiting = [task for task in tasks if not checkpoints.has(task)]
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
            made = make_frame(self.study, work.study, work.layout, tally.totals())
            return made.assign_attrs(fingerprint=key, command=_command())

        with closing(pieces()) as arriving:
            store.write(path, work.layout, arriving, frame)
        for outdated in ("statistics.csv", "effort_limits.csv", "report.html"):
            path.with_name(outdated).unlink(missing_ok=True)
        if path.with_name("figures").is_dir():
            from mse.report.folder import remove_figures

            remove_figures(path.with_name("figures"))
        checkpoints.clear()

    def _prepare(self) -> Work:
        rehearse_procedures(self.study)
        fitted = self.study.conditioned()
        return Work(fitted, make_layout(fitted, rehearse_models(fitted), self.trajectories))

    def _execute(self, work: Work, tasks: Sequence[Task]) -> Finished:
        total = len(work.tasks())
        finished = execute(work, tasks, self.jobs, self.scheduler)
        bar = Progress(console=Console(stderr=True), disable=not self.progress, redirect_stdout=False)
        with bar, closing(finished):  # type: ignore[type-var]
            line = bar.add_task("Simulating", total=total, completed=total - len(tasks))
            for each in finished:
                yield each
                bar.advance(line)


def _reusable(path: Path, key: str) -> bool:
    """Whether `path` holds this run complete. Refuses to go on if it holds anything else."""
    try:
        with store.open_results(path) as results:
            if results.attrs.get("fingerprint") == key:
                return not store.record(results, "failures")
        reason = "holds results from other data, settings or code"
    except InputError:
        reason = "exists but cannot be read as results"
    raise InputError(f"{path} {reason}. Give another --out, or --overwrite to replace it.")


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

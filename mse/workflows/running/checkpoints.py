"""Finished blocks on disk, from which an interrupted run goes on."""

import json
import logging
import shutil
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from mse.engine.results.layout import Layout
from mse.engine.simulation.conduct import Pace
from mse.support.errors import InputError
from mse.support.files import atomic, write_text
from mse.support.fingerprint import fingerprint
from mse.support.watching import Reading
from mse.workflows.running.task import Arrays, Task

PACES = "paces.json"
log = logging.getLogger("mse")


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Hold `folder` against other runs. The system lets go of it if this process dies."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder.resolve() / ".lock", timeout=0, is_singleton=True)
        lock.acquire()
    except Timeout:
        raise InputError(f"Another run is writing to {folder}. Wait for it, or give another --out.") from None
    except OSError as error:
        raise InputError(f"{folder} cannot be used as a folder for output: {error.strerror}.") from error
    try:
        yield
    finally:
        lock.release()


class Checkpoints:
    """The blocks of one run, under a key that changes with its data, settings and code."""

    def __init__(self, out: Path, key: str) -> None:
        self._root = out / ".blocks"
        self._folder, self._split = self._root / key[:32], ""
        self._paces: Mapping[int, Pace] = {}
        for scratch in [*out.glob(".results.nc.*.part"), *self._root.glob("*/.*.part")]:
            with suppress(OSError):
                scratch.unlink()
        if self._root.is_dir() and any(each != self._folder for each in self._root.iterdir()):
            log.warning(
                "%s holds an unfinished run with other data, settings or code. Its blocks are not used, and "
                "will be removed when this run finishes.",
                out,
            )

    def settle(self, paces: Mapping[int, Pace]) -> Mapping[int, Pace]:
        """Those that the work is split by. They come of timings, so an unfinished run's own stand in for these."""
        try:
            stored = json.loads((self._folder / PACES).read_text(encoding="utf-8"))
            paces = {int(position): Pace(float(seconds), max(int(size), 1)) for position, seconds, size in stored}
        except (OSError, ValueError, TypeError):
            paces = {} if any(self._folder.glob("*[0-9].npz")) else paces
        sizes = sorted((position, pace.size) for position, pace in paces.items())
        self._paces, self._split = paces, f"-{fingerprint(sizes)[:12]}-split" if paces else ""
        return paces

    def _path(self, task: Task) -> Path:
        return self._folder / f"{task[0]}-{task[1]}{self._split}.npz"

    def has(self, task: Task) -> bool:
        """Whether the block is there, passes its checksums, and holds no failure that might not recur."""
        try:
            with zipfile.ZipFile(self._path(task)) as archive, self.open(task) as arrays:
                return archive.testzip() is None and not json.loads(str(arrays["notes"]))["failures"]
        except (OSError, zipfile.BadZipFile, ValueError, KeyError, EOFError, RuntimeError):
            return False

    def files_read(self, tasks: Iterable[Task]) -> set[Reading]:
        """By any of these blocks. A file that only the first one opened may still have shaped the rest."""
        files: set[Reading] = set()
        for task in tasks:
            with self.open(task) as arrays:
                files.update(map(tuple, json.loads(str(arrays["files"]))))
        return files

    def save(self, task: Task, arrays: Arrays) -> None:
        if self._paces and not (self._folder / PACES).exists():
            write_text(self._folder / PACES, json.dumps([(position, *pace) for position, pace in self._paces.items()]))
        with atomic(self._path(task)) as scratch, scratch.open("wb") as file:
            np.savez(file, allow_pickle=False, **arrays)

    def open(self, task: Task) -> Any:
        return np.load(self._path(task))

    def read(self, task: Task, layout: Layout, position: int) -> Arrays:
        """A block's variables for the one procedure at this position in the study."""
        row = layout.part(task[1]).procedures.index(position)
        with self.open(task) as arrays:
            return {
                name: arrays[name][row : row + 1] if "procedure" in variable.dimensions else arrays[name]
                for name, variable in layout.variables.items()
            }

    def clear(self) -> None:
        shutil.rmtree(self._root, ignore_errors=True)

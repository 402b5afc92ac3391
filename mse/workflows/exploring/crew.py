"""Worker processes that hold the study, and are replaced if a rule hangs in them or ends them."""

import logging
import os
import threading
from collections.abc import Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import Any

from joblib.externals.loky import ProcessPoolExecutor

from mse.engine.study import Study
from mse.support.errors import InputError
from mse.workflows.exploring import bench
from mse.workflows.running.crashes import CAUSES
from mse.workflows.running.workers import parcel_of

HEARTBEAT = 0.2  # seconds
GRACE = 5.0  # seconds that cancelled work has to end by itself
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")

Call = tuple[Any, ...]  # the name of a method of `Bench`, and its arguments


class Cancelled(Exception):
    """The page has asked for something else, or has gone."""


class Crew:
    """For one caller at a time. A study that cannot be sent to other processes runs in a thread of this one."""

    def __init__(self, study: Study, size: int) -> None:
        self._study, self._left_running = study, set[Future[Any]]()
        try:
            self._parcel, self.size = parcel_of(study), size
        except InputError as error:
            self._parcel, self.size = b"", 1
            cause = f"The study cannot be sent to workers ({error.__cause__})"
            logging.getLogger("mse").warning(
                "%s, so it runs on one core, and a rule that hangs cannot be stopped.", cause
            )
        self._pool = self._new_pool()

    def _new_pool(self) -> Any:
        if not self._parcel:
            return ThreadPoolExecutor(1, initializer=bench.set_up, initargs=(self._study,))
        arguments = self._parcel, os.getpid()
        return ProcessPoolExecutor(self.size, initializer=bench.set_up_process, initargs=arguments, env=_ONE_THREAD)

    def close(self) -> None:
        if self._parcel:
            self._pool.shutdown(kill_workers=True)
        else:
            self._pool.shutdown(wait=False, cancel_futures=True)

    def _replace(self) -> None:
        self.close()
        self._pool, self._left_running = self._new_pool(), set()

    def settle(self) -> None:
        """Give abandoned calls a moment to end, and otherwise stop them."""
        if wait(self._left_running, GRACE).not_done and self._parcel:
            self._replace()
        self._left_running = set()

    def run(self, calls: Iterable[Call], cancelled: threading.Event) -> Generator[tuple[int, Any] | None]:
        """Each call's position and result as it ends, and None at each heartbeat. `settle` must follow."""
        waiting, running = enumerate(calls), dict[Future[Any], int]()
        try:
            while not cancelled.is_set():
                for position, call in islice(waiting, self.size - len(running)):
                    running[self._pool.submit(bench.on_bench, *call)] = position
                if not running:
                    return
                done = wait(running, HEARTBEAT, FIRST_COMPLETED).done
                yield from ((running.pop(each), each.result()) for each in done) if done else [None]
            raise Cancelled
        except BrokenExecutor:
            running.clear()
            self._replace()
            raise InputError(f"The process that ran these values died. {CAUSES}") from None
        finally:
            self._left_running |= set(running)

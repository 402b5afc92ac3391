"""Running tasks here, in a pool of processes, or on a Dask cluster. Workers only compute; they never write."""

import logging
import os
import pickle
import re
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from mse.support.errors import InputError
from mse.support.fingerprint import is_users
from mse.workflows.running.allocator import keep_freed_memory
from mse.workflows.running.crashes import CAUSES
from mse.workflows.running.task import Arrays, Task, Work

Finished = Iterator[tuple[Task, Arrays]]
POOL_WORTH_SECONDS = 6.0  # starting workers takes a second or two
POOL_RESTARTS = 2
log = logging.getLogger("mse")


def execute(work: Work, tasks: Sequence[Task], jobs: int | None, scheduler: str | None) -> Finished:
    """Results in any order. With `jobs` None, a pool of all cores starts only if enough work remains."""
    if jobs is None and work.layout.paces and sum(work.layout.seconds(part) for _, part in tasks) > POOL_WORTH_SECONDS:
        jobs = _cores()
    if scheduler is not None:
        yield from _on_cluster(work, tasks, scheduler)
    elif jobs is not None and jobs > 1 and len(tasks) > 1:
        yield from _in_pool(work, tasks, jobs)
    else:
        for done, task in enumerate(tasks, start=1):
            began = time.perf_counter()
            arrays = work.run(task)
            seconds, rest = time.perf_counter() - began, tasks[done:]
            yield task, arrays
            if jobs is None and len(rest) > 1 and seconds * len(rest) > POOL_WORTH_SECONDS:
                yield from execute(work, rest, _cores(), None)
                return


def _cores() -> int:
    from joblib import cpu_count

    return cpu_count()


def parcel_of(contents: object) -> bytes:
    """A pickle with the user's own modules included whole, so that workers need none of them."""
    import cloudpickle

    modules = [module for name, module in list(sys.modules.items()) if name != "__main__" and is_users(name)]
    modules = [module for module in modules if sys.modules.get(getattr(module, "__name__", "")) is module]
    modules = [module for module in modules if module.__name__ not in cloudpickle.list_registry_pickle_by_value()]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(contents)
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(f"The study cannot be sent to workers ({error}). Run it with --jobs 1.") from error
    finally:
        for module in set(modules):
            cloudpickle.unregister_pickle_by_value(module)


def _parcels(work: Work, tasks: Sequence[Task]) -> dict[int, bytes]:
    return {om: parcel_of(work.only(om)) for om in {om for om, _ in tasks}}


def _run_in_pool(parcel: bytes, task: Task, note: Path | None) -> tuple[Task, Arrays]:
    """`note` is a file in which to keep the label of the procedure that is running."""
    work = pickle.loads(parcel)
    if note:
        work = replace(work, announce=lambda label: note.write_text(label or "", encoding="utf-8"))
    return task, work.run(task)


def start_worker(parent: int) -> None:
    def exit_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    keep_freed_memory()
    if os.name == "posix":
        threading.Thread(target=exit_with_parent, daemon=True).start()


def _in_pool(work: Work, tasks: Sequence[Task], jobs: int) -> Finished:
    from joblib import Parallel, delayed, parallel_config

    parcels, waiting, jobs = _parcels(work, tasks), dict.fromkeys(tasks), min(jobs, len(tasks))
    options = {"inner_max_num_threads": 1, "initializer": start_worker, "initargs": (os.getpid(),)}
    # joblib runs ahead of a slow disk without limit, so tasks go out in waves whose results fit in memory.
    wave = max(2 * jobs, 500_000_000 * len(work.tasks()) // max(work.layout.bytes, 1))
    warnings.filterwarnings("ignore", r"\d+ tasks .* (cancelled|not used)", module="joblib")  # its advice after Ctrl-C
    deaths = suspects = 0
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        while waiting:
            # A Parallel whose call broke would run again the tasks it had read ahead. A new one reuses live workers.
            with parallel_config(backend="loky", **options):
                pool = Parallel(jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None)
            # One death stops all the workers. To find the cause, the tasks that were out then go one at a time.
            note = Path(scratch, "running") if suspects else None
            batch, suspects = list(islice(waiting, 1 if note else wave)), max(suspects - 1, 0)
            try:
                for task, arrays in pool(delayed(_run_in_pool)(parcels[t[0]], t, note) for t in batch):
                    del waiting[task]
                    yield task, arrays
            except BrokenExecutor as error:
                deaths += 1
                if deaths > POOL_RESTARTS:
                    raise ChildProcessError(_cause_of_death(work, batch[0], note, error)) from None
                suspects = 2 * jobs if deaths == POOL_RESTARTS else 0
                log.warning("A worker died. Its blocks will be run again.")


def _cause_of_death(work: Work, task: Task, note: Path | None, error: Exception) -> str:
    message = f"Workers died {POOL_RESTARTS + 1} times"
    if note and note.exists() and (label := note.read_text(encoding="utf-8")):
        message += f", the last while running procedure {label!r} in OM {work.layout.coordinates['om'][task[0]]!r}"
    if codes := re.search(r"exit codes of the workers are \{(.+?)\}", str(error)):
        message += f", with {codes[1]}"
    return f"{message}. {CAUSES}"


def _run_on_cluster(parcel: bytes, task: Task, code: str) -> tuple[Task, Arrays]:
    from threadpoolctl import threadpool_limits

    if code != _simulation_code():
        raise InputError("A worker has another version of fisheries-mse or NumPy. Install the same on all machines.")
    work = pickle.loads(parcel)
    with threadpool_limits(1):
        return task, work.run(task)


def _simulation_code() -> str:
    from numpy import __version__

    from mse.support.fingerprint import PACKAGES, source_fingerprint

    return source_fingerprint(*PACKAGES) + __version__


def _on_cluster(work: Work, tasks: Sequence[Task], address: str) -> Finished:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. In the project\'s folder: pip install ".[cluster]"') from None
    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from error
    try:
        yield from _from_client(client, work, tasks)
    except (CancelledError, OSError, RuntimeError) as error:
        if isinstance(error, ChildProcessError) or (isinstance(error, RuntimeError) and client.status == "running"):
            raise
        raise ConnectionError(f"The Dask scheduler at {address} was lost, or it cancelled the run.") from error
    finally:
        _close_quietly(client)


def _close_quietly(client: Any) -> None:
    """A client that is closed while it looks for its scheduler logs a traceback, which would bury the message."""
    logger = logging.getLogger("distributed.client")
    disabled, logger.disabled = logger.disabled, True
    try:
        with suppress(OSError):
            client.close()
    finally:
        logger.disabled = disabled


def _from_client(client: Any, work: Work, tasks: Sequence[Task]) -> Finished:
    from distributed import KilledWorker, as_completed

    if not client.nthreads():
        log.info("Waiting for workers to join %s", client.scheduler.address)
    parcels, waiting, code = _parcels(work, tasks), iter(tasks), _simulation_code()
    running: Any = as_completed(loop=client.loop)
    sent: dict[str, Task] = {}

    def top_up() -> None:
        if client.status != "running":
            raise ConnectionError(client.status)
        # Each task carries its parcel: scattered data would be lost with the worker that held it.
        room = 2 * max(1, sum(client.nthreads().values())) - running.count()
        for task in islice(waiting, max(room, 0)):
            future = client.submit(_run_on_cluster, parcels[task[0]], task, code, pure=False)
            sent[future.key] = task
            running.add(future)

    top_up()
    for future in running:
        om = work.layout.coordinates["om"][sent.pop(future.key)[0]]
        try:
            finished = future.result()
        except KilledWorker as error:
            raise ChildProcessError(
                f"Workers keep dying on a block of OM {om!r}. {CAUSES} A run without --scheduler names the procedure."
            ) from error
        future.release()
        top_up()
        yield finished

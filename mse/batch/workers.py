"""Running tasks here, in a pool of processes, or on a Dask cluster. Workers only compute; they never write."""

import logging
import os
import pickle
import sys
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor
from itertools import islice
from typing import Any

from mse.batch.allocator import keep_freed_memory
from mse.batch.task import Arrays, Task, Work
from mse.errors import InputError
from mse.fingerprint import is_users

Finished = Iterator[tuple[Task, Arrays]]
POOL_WORTH_SECONDS = 6.0  # starting workers takes a second or two
POOL_RESTARTS = 2
log = logging.getLogger("mse")


def execute(work: Work, tasks: Sequence[Task], jobs: int | None, scheduler: str | None) -> Finished:
    """Results in any order. With `jobs` None, a pool of all cores starts only if enough work remains."""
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
                from joblib import cpu_count

                yield from execute(work, rest, cpu_count(), None)
                return


def _parcels(work: Work, tasks: Sequence[Task]) -> dict[int, bytes]:
    """The work for each OM, with the user's own modules included whole, so that workers need none of them."""
    import cloudpickle

    modules = [module for name, module in list(sys.modules.items()) if name != "__main__" and is_users(name)]
    modules = [module for module in modules if sys.modules.get(getattr(module, "__name__", "")) is module]
    modules = [module for module in modules if module.__name__ not in cloudpickle.list_registry_pickle_by_value()]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return {om: cloudpickle.dumps(work.only(om)) for om in {om for om, _ in tasks}}
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(f"The study cannot be sent to workers ({error}). Run it with --jobs 1.") from error
    finally:
        for module in set(modules):
            cloudpickle.unregister_pickle_by_value(module)


def _run_in_pool(parcel: bytes, task: Task) -> tuple[Task, Arrays]:
    return task, pickle.loads(parcel).run(task)


def _start_worker(parent: int) -> None:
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
    options = {"inner_max_num_threads": 1, "initializer": _start_worker, "initargs": (os.getpid(),)}
    # joblib runs ahead of a slow disk without limit, so tasks go out in waves whose results fit in memory.
    wave = max(2 * jobs, 500_000_000 * len(work.tasks()) // max(work.layout.bytes, 1))
    warnings.filterwarnings("ignore", r"\d+ tasks .* (cancelled|not used)", module="joblib")  # its advice after Ctrl-C
    deaths = 0
    while waiting:
        # A Parallel whose call broke would run again the tasks it had read ahead. A new one reuses the live workers.
        with parallel_config(backend="loky", **options):
            pool = Parallel(jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None)
        try:
            for task, arrays in pool(delayed(_run_in_pool)(parcels[t[0]], t) for t in list(islice(waiting, wave))):
                del waiting[task]
                yield task, arrays
        except BrokenExecutor as error:
            deaths += 1
            if deaths > POOL_RESTARTS:
                raise ChildProcessError(f"Workers died {deaths} times, perhaps for lack of memory.") from error
            log.warning("A worker died. Its blocks will be run again.")


def _run_on_cluster(parcel: bytes, task: Task, code: str) -> tuple[Task, Arrays]:
    from threadpoolctl import threadpool_limits

    if code != _simulation_code():
        raise InputError("A worker has another version of fisheries-mse or NumPy. Install the same on all machines.")
    work = pickle.loads(parcel)
    with threadpool_limits(1):
        return task, work.run(task)


def _simulation_code() -> str:
    from numpy import __version__

    from mse.fingerprint import PACKAGES, source_fingerprint

    return source_fingerprint(*PACKAGES) + __version__


def _on_cluster(work: Work, tasks: Sequence[Task], address: str) -> Finished:
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError('--scheduler needs Dask. In the project\'s folder: pip install ".[cluster]"') from None
    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from error
    with client:
        if not client.nthreads():
            log.info("Waiting for workers to join %s", address)
        parcels, waiting, code = _parcels(work, tasks), iter(tasks), _simulation_code()
        running: Any = as_completed(loop=client.loop)

        def top_up() -> None:
            # Each task carries its parcel: scattered data would be lost with the worker that held it.
            room = 2 * max(1, sum(client.nthreads().values())) - running.count()
            for task in islice(waiting, max(room, 0)):
                running.add(client.submit(_run_on_cluster, parcels[task[0]], task, code, pure=False))

        top_up()
        for future in running:
            try:
                finished = future.result()
            except KilledWorker as error:
                raise ChildProcessError("Workers keep dying on one block, perhaps for lack of memory.") from error
            future.release()
            top_up()
            yield finished

"""Fits kept on disk under a hash of their data, settings and model code."""

import logging
import os
import pickle
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from filelock import FileLock
from platformdirs import user_cache_path

from mse.files import atomic
from mse.fingerprint import fingerprint, source_fingerprint

Result = TypeVar("Result")
log = logging.getLogger("mse")


def cache_folder() -> Path:
    """The folder named by MSE_CACHE, or else the user's cache folder."""
    return Path(os.environ.get("MSE_CACHE") or user_cache_path("fisheries-mse")) / "fits"


def cached(fit: Callable[[], Result], *, inputs: Any, code: Sequence[str], title: str) -> Result:
    """The result of `fit()`, computed once for these `inputs` and this source of the modules in `code`.

    The result must hold NumPy and plain Python values only, so that reading it needs no JAX. `title`
    completes "Fitting ..." in the progress message. A process that wants a fit under way waits for it.
    """
    path = cache_folder() / f"{fingerprint(inputs, source_fingerprint('mse.fitting', *code))}.pickle"
    lock = FileLock(path.with_suffix(".lock"))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except OSError as error:
        log.warning("Fits cannot be cached (%s). Set MSE_CACHE to a folder that can be written to.", error)
        return fit()
    try:
        try:
            return pickle.loads(path.read_bytes())
        except Exception:  # absent, damaged, or written by other versions of the libraries
            log.info("Fitting %s", title)
        result = fit()
        try:
            with atomic(path) as scratch:
                scratch.write_bytes(pickle.dumps(result))
        except OSError as error:
            log.warning("The fit could not be cached: %s", error)
        return result
    finally:
        lock.release()

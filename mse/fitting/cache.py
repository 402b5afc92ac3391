"""Fits kept on disk under a hash of their data, settings and model code."""

import logging
import os
import pickle
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar

from filelock import FileLock
from platformdirs import user_cache_path

from mse.support.checksums import read_checked, write_checked
from mse.support.fingerprint import fingerprint, reaches_outside_code, source_fingerprint
from mse.support.watching import files_read, first_changed

Result = TypeVar("Result")
log = logging.getLogger("mse")


def cache_folder() -> Path:
    """The folder named by MSE_CACHE, or else the user's cache folder."""
    return Path(os.environ.get("MSE_CACHE") or user_cache_path("fisheries-mse")) / "fits"


def cached(fit: Callable[[], Result], *, inputs: Any, code: Sequence[str], title: str) -> Result:
    """The result of `fit()`, computed once for these `inputs` and this source of the modules in `code`.

    It is computed again if the text or constants of a plain function `fit` change, or a file that the user's code
    read during it. The result must hold NumPy and plain Python values only, so that reading it needs no JAX.
    `title` completes "Fitting ..." in the progress message. A process that wants a fit under way waits for it.
    """
    key = fingerprint(inputs, _text(fit), source_fingerprint("mse.fitting", *code))
    path = cache_folder() / f"{key}.pickle"
    lock = FileLock(path.with_suffix(".lock"))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except OSError as error:
        log.warning("Fits cannot be cached (%s). Set MSE_CACHE to a folder that can be written to.", error)
        return fit()
    try:
        with suppress(Exception):  # absent, damaged, or written by other versions of the libraries
            files, result = pickle.loads(read_checked(path))
            if not first_changed(files):
                return result
        log.info("Fitting %s", title)
        with files_read() as files:
            result = fit()
        try:
            write_checked(path, pickle.dumps((files if reaches_outside_code(inputs) else [], result)))
        except OSError as error:
            log.warning("The fit could not be cached: %s", error)
        return result
    finally:
        lock.release()


def _text(fit: Callable[[], Any]) -> Any:
    """A function's code and the numbers and strings that it names, such as the settings of a search."""
    if not isinstance(fit, FunctionType):
        return None
    named = (fit.__globals__.get(name) for name in fit.__code__.co_names)
    return fit.__code__, [value for value in named if isinstance(value, int | float | str)]

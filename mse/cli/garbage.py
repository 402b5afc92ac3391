"""Sparing Python's garbage collector the libraries' objects. It lasts as long as the process, so it is for commands."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def loading_libraries(alone: bool) -> Iterator[None]:
    """Imports make some 400,000 objects that never die, and searching them for cycles takes a tenth of a short run.

    From here on they are searched less often. If the libraries are `alone`, with no user's script loaded yet, all
    objects so far are never searched, even at exit. A script's would then keep its open files from being closed.
    """
    gc.set_threshold(50_000)
    gc.disable()
    try:
        yield
        if alone:
            gc.freeze()
    finally:
        gc.enable()

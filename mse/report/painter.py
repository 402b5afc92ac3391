"""A second process that draws a run's figures, while the first writes its summary and its page.

It starts with the command, so that matplotlib is loaded by the time there are results. It writes no file.
"""

import os
import pickle
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

_PROGRAM = """
import gc, sys
gc.set_threshold(50_000)
sys.path[:] = sys.argv[1:]
sys.modules["dask"] = None  # which xarray would load, and not use
from mse.report.figures import serve
serve()
"""


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Painter:
    """Does nothing unless it is `wanted` and there is a second core."""

    def __init__(self, wanted: bool) -> None:
        self._process: Any = None
        if wanted and _cores() > 1:
            command, pipe = [sys.executable, "-P", "-c", _PROGRAM, *map(str, sys.path)], subprocess.PIPE
            with suppress(OSError):
                self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, bufsize=0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()

    def begin(self, results: Path) -> None:
        if "matplotlib" in sys.modules:  # a study's script may have chosen its fonts or its style
            self._stop()
        if self._process:
            with suppress(OSError):
                self._process.stdin.write(pickle.dumps(str(results.resolve())))

    def pictures(self) -> dict[str, bytes] | None:
        """Each figure as PNG, by file name. None if they are not drawn: the caller then meets any error itself."""
        if not self._process:
            return None
        drawn, warnings = self._process.communicate()
        failed, self._process = self._process.returncode, None
        if failed:
            return None
        sys.stderr.write(warnings.decode(errors="replace"))
        return dict(pickle.loads(drawn))

    def _stop(self) -> None:
        if self._process:
            self._process.kill()
            self._process.communicate()
            self._process = None

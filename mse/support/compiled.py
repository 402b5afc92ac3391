"""The settings of every numba kernel. No fastmath flag is set, so NaN and the order of operations are kept."""

import hashlib
import inspect
import pickle
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from mse.support.checksums import read_checked, write_checked

# Helpers allocate nothing, so they can skip the counting of references, which costs a tenth of a kernel's time.
_LIBRARIES = {"numba", "numpy", "llvmlite", "scipy", *sys.stdlib_module_names}
# Only kernels may call them: without wrappers for Python they compile in two thirds of the time.
inline = numba.njit(forceinline=True, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, error_model="numpy")


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, and keep the machine code on disk if there is anywhere to keep it.

    It is compiled again after a change to its file, or to any that compiled code there imports from by name.
    """
    compiled = numba.njit(error_model="numpy")(function)
    with suppress(RuntimeError, OSError):  # numba found no folder that it can write to
        compiled._cache = _Cache(function)
    return compiled


def _sources(path: Path, found: dict[Path, bytes]) -> dict[Path, bytes]:
    """A script and, if it holds compiled code, those that it imports from, libraries apart."""
    source = found[path] = path.read_bytes()
    names = [name.decode() for name in re.findall(rb"^from ([\w.]+) import", source, re.MULTILINE)]
    if __name__ in names or b"numba" in source:
        for name in names:
            file = getattr(sys.modules.get(name), "__file__", None)
            if file and name.partition(".")[0] not in _LIBRARIES and Path(file) not in found:
                _sources(Path(file), found)
    return found


class _Cache(FunctionCache):
    """In place of numba's own, which watches only the kernel's file, and runs whatever it finds on disk."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = hashlib.sha256(f"{numba.__version__} {np.__version__}".encode())
        for _, source in sorted(_sources(Path(inspect.getfile(function)), {}).items()):
            stamp.update(source)
        self._cache_file = _MachineCode(Path(self.cache_path), self._impl.filename_base, stamp.hexdigest())

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba's own first loads all that its compiler needs. Stored machine code needs only the runtime."""
        rtsys.initialize(context)
        return self._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


class _MachineCode:
    """A file for each signature and processor, which carries a checksum and the stamp of its sources."""

    def __init__(self, folder: Path, name: str, stamp: str) -> None:
        self._folder, self._name, self._stamp = folder, name, stamp

    def _path(self, key: tuple[Any, ...]) -> Path:
        return self._folder / f"{self._name}.{hashlib.sha256(repr(key[:2]).encode()).hexdigest()[:12]}.nbc"

    def load(self, key: tuple[Any, ...]) -> Any:
        try:
            stamp, content = pickle.loads(read_checked(self._path(key)))
            stored_key, code = pickle.loads(content) if stamp == self._stamp else (None, None)
        except Exception:  # absent or damaged
            return None
        return code if stored_key == key else None

    def save(self, key: tuple[Any, ...], code: Any) -> None:
        write_checked(self._path(key), pickle.dumps((self._stamp, dumps((key, code)))))

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._name}.*.nbc"):
            path.unlink(missing_ok=True)

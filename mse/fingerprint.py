"""Hashes of data, settings and code, which tell whether stored work can be reused."""

import dis
import functools
import hashlib
import sys
import sysconfig
from collections.abc import Iterator, Mapping, Set
from dataclasses import fields, is_dataclass
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

PACKAGES = ("mse", "operating_models", "procedures", "scenarios")


def fingerprint(*values: Any) -> str:
    """A hash that is the same in any process, and changes with any value or any of the user's code in reach.

    A user's or a scenario's function counts with its defaults, its closure and the globals it names. Other code counts
    by name alone: `source_fingerprint` and package versions stand for its text.
    """
    hasher = _Hasher()
    hasher.add(values)
    return hasher.digest.hexdigest()


@functools.cache
def source_fingerprint(*modules: str) -> str:
    """A hash of the source of the named modules, or of all that is under the named packages."""
    digest = hashlib.sha256()
    for name in modules:
        spec = find_spec(name)
        if spec and spec.origin:
            origin = Path(spec.origin)
            for path in sorted(origin.parent.rglob("*.py")) if spec.submodule_search_locations else [origin]:
                digest.update(path.read_bytes())
    return digest.hexdigest()


@functools.cache
def _library_folders() -> tuple[Path, ...]:
    return tuple(Path(sysconfig.get_path(key)).resolve() for key in ("stdlib", "purelib", "platlib"))


def is_users(module_name: str | None) -> bool:
    """Whether a module is the user's own: not this distribution, the standard library or an installed package."""
    module, top = sys.modules.get(module_name or ""), (module_name or "").partition(".")[0]
    if module is None or top == "__main__":
        return True
    place = vars(module).get("__file__") or next(iter(vars(module).get("__path__", ())), None)
    if place is None or top in sys.stdlib_module_names or (top in PACKAGES and hasattr(sys.modules[top], "__path__")):
        return False
    path = Path(place).resolve()
    return "site-packages" not in path.parts and not any(map(path.is_relative_to, _library_folders()))


def _global_names(code: CodeType) -> Iterator[str]:
    for instruction in dis.get_instructions(code):
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield instruction.argval
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _global_names(constant)


class _Hasher:
    def __init__(self) -> None:
        self.digest = hashlib.sha256()
        self._open: set[int] = set()

    def _text(self, *parts: object) -> None:
        self.digest.update(repr(parts).encode())

    def add(self, value: Any) -> None:
        if isinstance(value, np.generic):
            value = value.item()
        if value is None or isinstance(value, str | bytes | int | float | complex | range | Path):
            self._text(value)
        elif id(value) in self._open:
            self._text("itself")
        else:
            self._open.add(id(value))
            self._add_object(value)
            self._open.remove(id(value))

    def _add_object(self, value: Any) -> None:
        if isinstance(value, np.ndarray):
            self._text(value.dtype.str, value.shape)
            self.add(value.tolist() if value.dtype.hasobject else value.tobytes())
        elif isinstance(value, list | tuple):
            self._text("sequence", len(value))
            for item in value:
                self.add(item)
        elif isinstance(value, Mapping):
            self.add(["mapping", *value.items()])
        elif isinstance(value, Set):
            self._text("set", sorted(fingerprint(item) for item in value))
        elif isinstance(value, CodeType):
            self.add([value.co_code, value.co_consts, value.co_names, value.co_varnames])
        elif isinstance(value, FunctionType):
            self._add_function(value)
        elif isinstance(value, MethodType):
            self.add([value.__func__, value.__self__])
        elif isinstance(value, ModuleType | type):
            self._add_namespace(value)
        elif isinstance(value, property):
            self.add(value.fget)
        elif isinstance(value, functools.cached_property):
            self.add(value.func)
        elif is_dataclass(value):
            self.add([type(value), *((each.name, getattr(value, each.name, None)) for each in fields(value))])
        elif isinstance(inner := getattr(value, "__wrapped__", None), FunctionType):
            self.add(inner)  # compiled, cached, static and class methods
        else:
            self._add_state(value)

    def _add_function(self, function: FunctionType) -> None:
        cells = []
        for cell in function.__closure__ or ():
            try:
                cells.append(cell.cell_contents)
            except ValueError:
                cells.append(None)
        self.add([function.__defaults__, function.__kwdefaults__, cells, vars(function)])
        if is_users(function.__module__) or function.__module__.startswith("scenarios."):
            names = sorted(set(_global_names(function.__code__)) & function.__globals__.keys() - {"__name__"})
            self.add([function.__code__, {name: function.__globals__[name] for name in names}])
        else:
            self._text(function.__qualname__)

    def _add_namespace(self, value: ModuleType | type) -> None:
        self._text(value.__name__)
        if is_users(value.__module__ if isinstance(value, type) else value.__name__):
            skipped = {"__repr__", "_abc_impl"}
            members = {
                name: member
                for name, member in vars(value).items()
                if name not in skipped and (not name.startswith("__") or isinstance(member, FunctionType))
            }
            self.add([dict(sorted(members.items())), getattr(value, "__bases__", ())])

    def _add_state(self, value: Any) -> None:
        """Whatever pickle would keep; only the type of what it cannot, such as a lock or an open file."""
        self.add(type(value))
        try:
            reduced = value.__reduce_ex__(4)
        except Exception:
            self._text(getattr(value, "__name__", ""))
        else:
            parts = [reduced] if isinstance(reduced, str) else reduced[1:]
            self.add([list(part) if isinstance(part, Iterator) else part for part in parts])

"""Hashes of data, settings and code, which tell whether stored work can be reused."""

import dis
import functools
import gc
import hashlib
import os
import re
import sys
import sysconfig
import weakref
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Set
from contextlib import suppress
from dataclasses import fields, is_dataclass
from importlib import import_module
from importlib.util import find_spec, resolve_name
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

PACKAGES = ("mse", "operating_models", "procedures", "scenarios")
_PLAIN = (type(None), bool, str, bytes, int, float, complex, range)
_CONTAINERS = (list, tuple, dict, set, frozenset, np.ndarray)


def fingerprint(*values: Any) -> str:
    """A hash that is the same in any process, and changes with any value or any of the user's code in reach.

    A user's or a scenario's function counts with its defaults, its closure, and the globals and modules it names.
    Other code counts by name alone: `source_fingerprint` and package versions stand for its text.
    """
    return _Hasher().whole(values)


def reaches_outside_code(value: Any) -> bool:
    """Whether `value` holds code from beyond this distribution, NumPy and Python, for which no hash can vouch."""
    hasher = _Hasher()
    hasher.whole(value)
    return bool(hasher.packages - {*PACKAGES, "numpy", *sys.stdlib_module_names})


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


@functools.cache
def is_installed(file: str) -> bool:
    """Whether a file belongs to Python or to an installed package."""
    path = Path(file).resolve()
    return "site-packages" in path.parts or any(map(path.is_relative_to, _library_folders()))


def is_users(module_name: str | None) -> bool:
    """Whether a module is the user's own: not this distribution, the standard library or an installed package."""
    module, top = sys.modules.get(module_name or ""), (module_name or "").partition(".")[0]
    if module is None or top == "__main__":
        return True
    place = vars(module).get("__file__") or next(iter(vars(module).get("__path__", ())), None)
    if place is None or top in sys.stdlib_module_names or (top in PACKAGES and hasattr(sys.modules[top], "__path__")):
        return False
    return not is_installed(place)


def _counts_by_content(module_name: str | None) -> bool:
    return is_users(module_name) or str(module_name).startswith("scenarios.")


def _users_module(name: str, package: str | None) -> ModuleType | None:
    """A module that a function imports when it runs, if it is the user's. No library is loaded to find out."""
    with suppress(Exception, SystemExit):  # the function will meet the same error, if it gets that far
        name = resolve_name(name, package)
        top = name.partition(".")[0]
        if top in sys.modules:
            return import_module(name) if is_users(top) else None
        if top not in {*PACKAGES, *sys.stdlib_module_names} and (spec := find_spec(top)):
            place = spec.origin or next(iter(spec.submodule_search_locations or ()))
            return None if is_installed(place) else import_module(name)
    return None


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _imports(code: CodeType) -> Iterator[str]:
    """The modules that import statements may name, with a leading dot for each level of a relative one."""
    steps = [each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG"]
    for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            name = "." * level.argval + step.argval
            yield name
            yield from (name + "." * bool(step.argval) + member for member in members.argval or ())


def _named_by(function: FunctionType) -> list[Any]:
    """The globals, modules and environment variables that a function names, in its code or in its strings."""
    codes, scope = list(_nested(function.__code__)), function.__globals__
    used = {name for code in codes for name in code.co_names}
    strings = [each for code in codes for each in code.co_consts if isinstance(each, str)]
    words = {word for each in strings for word in re.findall(r"\w+", each)}
    steps = (step for code in codes for step in dis.get_instructions(code))
    names = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    if names & {"eval", "exec", "globals"}:
        names |= words
    modules = [name for code in codes for name in _imports(code)]
    if used & {"import_module", "__import__"}:
        modules += strings
    return [
        {name: scope[name] for name in sorted(names & scope.keys() - {"__name__"})},
        [_users_module(name, scope.get("__package__")) for name in modules],
        [os.environ.get(word) for word in sorted(words)] if used & {"environ", "getenv"} else [],
    ]


def _attributes(value: Any) -> dict[str, Any]:
    """What an object keeps in its dict and its slots, but for cached properties, which come and go."""
    state: Any = object.__getstate__(value)
    own, slots = state if isinstance(state, tuple) else (state, None)
    return _without_cached({**(own or {}), **(slots or {})}, type(value))


def _without_cached(state: dict[Any, Any], kind: type) -> dict[Any, Any]:
    return {k: v for k, v in state.items() if not isinstance(getattr(kind, str(k), None), functools.cached_property)}


class _Hasher:
    """Visits each object once. Functions, classes and modules get a number, and wait their turn in a list."""

    def __init__(self, *, sorting: bool = False) -> None:
        self.packages: set[str] = set()  # of all the code that was met
        self._sorting = sorting  # a rough hash, to put the members of a set in order
        self._seen: dict[int, tuple[Any, bytes]] = {}  # the object is kept, so that its id stays its own
        self._code: list[Any] = []
        self._depth = 0

    def whole(self, value: Any) -> str:
        digest = hashlib.sha256(self._hash(value))
        for code in self._code:  # which grows as it goes
            parts = self._function(code) if isinstance(code, FunctionType) else self._namespace(code)
            digest.update(self._hash(parts))
        return digest.hexdigest()

    def _hash(self, value: Any) -> bytes:
        if isinstance(value, np.generic) and not isinstance(value, np.longdouble | np.clongdouble):
            value = value.item()
        if type(value) in _PLAIN or isinstance(value, Path):
            return hashlib.sha256(b"b" + value if isinstance(value, bytes) else ascii(value).encode()).digest()
        if id(value) not in self._seen:
            if isinstance(value, FunctionType | ModuleType | type):
                self._code.append(value)
                name = [value.__name__, getattr(value, "__code__", None)] if self._sorting else len(self._code)
                self._seen[id(value)] = value, self._combine(["code", name])
            else:
                self._seen[id(value)] = value, self._combine(["enclosing", self._depth])
                self._depth += 1
                self._seen[id(value)] = value, self._combine(self._parts(value))
                self._depth -= 1
        return self._seen[id(value)][1]

    def _combine(self, parts: Iterable[Any]) -> bytes:
        return hashlib.sha256(b"c" + b"".join([self._hash(part) for part in parts])).digest()

    def _parts(self, value: Any) -> list[Any]:
        kind = type(value)
        if value is os.environ:
            return ["environment"]
        if isinstance(value, (*_CONTAINERS, Mapping, Set)):
            own = _attributes(value) if isinstance(value, np.ndarray) or is_users(kind.__module__) else {}
            default = value.default_factory if isinstance(value, defaultdict) else None
            return [*self._contents(value), *([] if kind in _CONTAINERS else [kind, own, default])]
        if isinstance(value, CodeType):
            signature = [value.co_varnames, value.co_freevars, value.co_argcount, value.co_kwonlyargcount]
            return [value.co_code, value.co_exceptiontable, value.co_consts, value.co_names, *signature]
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, functools.cached_property):
            return [value.func]
        if isinstance(value, staticmethod | classmethod):
            return [kind, value.__func__]
        if isinstance(value, weakref.ref):
            return [value()]
        if is_dataclass(value):
            declared = {each.name: getattr(value, each.name, None) for each in fields(value)}
            return [kind, declared | _attributes(value) if is_users(kind.__module__) else declared]
        if not is_users(kind.__module__) and isinstance(inner := getattr(value, "__wrapped__", None), FunctionType):
            return [kind, inner]  # compiled and cached functions, whose own state changes with use
        return [kind, *self._state(value)]

    def _contents(self, value: Any) -> list[Any]:
        if isinstance(value, np.ndarray):
            array = np.asarray(value)
            return [str(array.dtype), array.shape, array.tolist() if array.dtype.hasobject else array.tobytes()]
        if isinstance(value, Mapping):
            return ["mapping", *(each for item in value.items() for each in item)]
        if not isinstance(value, Set):
            return ["sequence", *value]
        if self._sorting:
            return ["set", *sorted(repr(each) for each in value if type(each) in _PLAIN)]
        return ["set", *sorted(value, key=lambda each: _Hasher(sorting=True)._hash(each))]

    def _state(self, value: Any) -> list[Any]:
        """Whatever pickle would keep. Of what it cannot, such as a lock, only the name and any function it holds."""
        try:
            reduced = value.__reduce_ex__(4)
        except Exception:
            reduced = getattr(value, "__name__", "")
        # A user's class may keep from pickle what its methods still use.
        own = _attributes(value) if is_users(type(value).__module__) else None
        if isinstance(reduced, str):
            return [reduced, own, *(each for each in gc.get_referents(value) if isinstance(each, FunctionType))]
        parts = [list(part) if isinstance(part, Iterator) else part for part in reduced[1:]]
        return [own, *(_without_cached(part, type(value)) if type(part) is dict else part for part in parts)]

    def _function(self, function: FunctionType) -> list[Any]:
        cells = []
        for cell in function.__closure__ or ():
            try:
                cells.append(cell.cell_contents)
            except ValueError:
                cells.append(None)
        parts = [function.__defaults__, function.__kwdefaults__, cells, vars(function)]
        home = function.__globals__.get("__name__")  # a wrapper takes the __module__ of what it wraps
        self._note(home)
        if _counts_by_content(home):
            return [*parts, function.__code__, _named_by(function)]
        return [*parts, home, function.__qualname__]

    def _namespace(self, value: ModuleType | type) -> list[Any]:
        home = value.__module__ if isinstance(value, type) else value.__name__
        self._note(home)
        members = dict(sorted(vars(value).items()))
        if is_users(home) or (isinstance(value, type) and _counts_by_content(home)):
            kept = {name: member for name, member in members.items() if _is_behaviour(name, member)}
            return [value.__name__, type(value), kept, getattr(value, "__bases__", ())]
        patches = {name: member for name, member in members.items() if _is_patch(home, member)}
        return [home, value.__name__, patches]

    def _note(self, module_name: str | None) -> None:
        self.packages.add("__main__" if is_users(module_name) else str(module_name).partition(".")[0])


def _is_behaviour(name: str, member: Any) -> bool:
    """Whether a member of a class or a module can bear on a result. Python keeps its records under special names."""
    if name in ("__repr__", "_abc_impl"):
        return False
    special = name.startswith("__") and name.endswith("__")
    return not special or callable(member) or isinstance(member, classmethod | property | functools.partialmethod)


def _is_patch(home: str, member: Any) -> bool:
    """Whether a member of one of this distribution's classes or modules is a function that the user put there."""
    ours = home.partition(".")[0] in PACKAGES
    return ours and isinstance(member, FunctionType) and is_users(member.__globals__.get("__name__", home))

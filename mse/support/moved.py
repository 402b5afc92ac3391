"""Modules that a release's scripts and rules import under names that they no longer have. Users copy those."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

HOMES = {
    "mse.arrays": "mse.support.arrays",
    "mse.compiled": "mse.support.compiled",
    "mse.errors": "mse.support.errors",
    "mse.files": "mse.support.files",
    "mse.fingerprint": "mse.support.fingerprint",
    "mse.simulation": "mse.engine.simulation",
    "mse.simulation.orders": "mse.vocabulary.orders",
}


class _Forwarder:
    """A finder and loader that gives the very same module under its old name."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in HOMES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(HOMES[module.__name__])


def keep_importable() -> None:
    sys.meta_path.append(_Forwarder())

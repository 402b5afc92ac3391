"""The public names, arguments and flags of whichever version is importable, as JSON can hold them.

`python -m tests.released.surface` prints them. Run that on each release, and keep the output beside this file,
less the members that only the engine calls: `PLUMBING` in docs/make_reference.py.
"""

import dataclasses
import inspect
import json
from importlib import import_module
from importlib.metadata import entry_points

import typer.main

PACKAGES = ("mse", "mse.statistics", "mse.plots", "mse.report", "mse.export", "operating_models", "procedures")
INTERNAL_CONSTRUCTORS = ("Observations", "Trajectories", "Block")
SCENARIO_FUNCTIONS = {"scenarios.bluefin": ["cmp1", "cmp2", "assessments"], "scenarios.squid": ["assessments"]}
PLAIN = (str, int, float, type(None))


def parameters(function):
    """Each as "name", with "*" before one that is by keyword only, and "=" and any plain default after."""
    found = []
    for each in inspect.signature(function).parameters.values():
        mark = {each.KEYWORD_ONLY: "*", each.VAR_POSITIONAL: "...", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        default = "" if each.default is each.empty else f"={each.default!r}" if type(each.default) in PLAIN else "="
        found.append(mark + each.name + default)
    return found


def members(kind):
    """Public attributes, with the parameters of those that are methods."""
    fields = [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    inherited = dir(Exception) if issubclass(kind, Exception) else []
    names = sorted({*dir(kind), *fields} - set(inherited))
    return {
        name: parameters(member) if callable(member := getattr(kind, name, None)) else None
        for name in names
        if not name.startswith("_")
    }


def names():
    modules = {name: import_module(name).__all__ for name in PACKAGES}
    for entry in entry_points(group="mse.studies"):
        modules[entry.module] = ["study", *SCENARIO_FUNCTIONS.get(entry.module, [])]
    found = {}
    for module, public in modules.items():
        for name in public:
            value = getattr(import_module(module), name)
            described = callable(value) and name not in (*INTERNAL_CONSTRUCTORS, "Procedure", "OperatingModel")
            found[f"{module}.{name}"] = parameters(value) if described and name != "InputError" else None
            if inspect.isclass(value):
                found |= {f"{module}.{name}.{member}": own for member, own in members(value).items()}
    return found


def commands():
    """By command, its arguments in order, and then its flags; each with its count of values and if it is required."""
    from mse.cli.app import app

    return {
        name: {
            each.opts[0]: [each.param_type_name, each.nargs, each.required, repr(each.default)] for each in own.params
        }
        for name, own in typer.main.get_command(app).commands.items()
    }


if __name__ == "__main__":
    parts = {"names": names(), "commands": commands()}
    lines = {
        part: ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in own.items()) for part, own in parts.items()
    }
    print("{\n" + ",\n".join(f' "{part}": {{\n{text}\n }}' for part, text in lines.items()) + "\n}")

"""A dataclass rule's parameters, however deep in wrappers, dicts and lists, and copies of it with other values."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from mse.support.errors import InputError, require_known
from mse.vocabulary.observations import Procedure

Route = tuple[Any, ...]  # the fields, keys and positions that lead from a rule to one of its parameters


def children(value: Any) -> dict[Any, Any]:
    """What a dataclass, dict, list, tuple or row of numbers holds, by field, key or position."""
    if is_dataclass(value) and not isinstance(value, type):
        return {each.name: getattr(value, each.name) for each in fields(value) if each.init}
    if isinstance(value, np.ndarray):
        return dict(enumerate(value.tolist())) if value.ndim == 1 else {}
    if type(value) in (list, tuple):
        return dict(enumerate(value))
    return dict(value) if isinstance(value, Mapping) else {}


def changes_within(changes: Mapping[Route, Any], step: Any) -> dict[Route, Any]:
    return {route[1:]: new for route, new in changes.items() if route[0] == step}


def with_changes(value: Any, changes: Mapping[Route, Any]) -> Any:
    """All changes are made at once, for a rule may refuse a mixture of old and new values."""
    if () in changes or not changes:
        return changes.get((), value)
    held = children(value)
    changed = {step: with_changes(held[step], below) for step in held if (below := changes_within(changes, step))}
    if is_dataclass(value):
        return replace(value, **changed)  # type: ignore[type-var]
    if isinstance(value, Mapping):
        return held | changed
    items = list((held | changed).values())
    return np.array(items) if isinstance(value, np.ndarray) else type(value)(items)


def _routes(value: Any) -> Iterator[Route]:
    """To every parameter that is a number or unset."""
    for step, child in children(value).items():
        if child is None or (isinstance(child, int | float) and not isinstance(child, bool)):
            yield (step,)
        yield from ((step, *rest) for rest in _routes(child))


def route_to(rule: Any, name: str) -> Route:
    """A name is a path such as "rule.target", or if that is unambiguous its end, or its end with steps left out."""
    if not children(rule):
        raise InputError("Only a rule that is a dataclass has parameters to tune. See docs/rules.md.")
    paths = {".".join(map(str, path)): path for path in _routes(rule)}
    matches = [name] if name in paths else [each for each in paths if each.endswith(f".{name}")]
    matches = matches or [each for each in paths if _abridges(name, each)]
    if len(matches) > 1:
        raise InputError(f"Parameter {name!r} could be any of {', '.join(matches)}. Give the whole path.")
    require_known("parameter", matches or [name], paths)
    return paths[matches[0]]


def _abridges(name: str, path: str) -> bool:
    """As "East.target" does "rules.East.rule.target"."""
    *wanted, end = name.split(".")
    *steps, last = path.split(".")
    remaining = iter(steps)
    return end == last and all(step in remaining for step in wanted)


def with_parameters(rule: Any, values: Mapping[str, float]) -> Procedure:
    """A copy of a dataclass rule with other values of its parameters."""
    return with_changes(rule, {route_to(rule, name): float(value) for name, value in values.items()})

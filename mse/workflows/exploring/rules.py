"""The controls of a dataclass rule, found from its fields, their annotations and their values."""

import math
import sys
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass
from enum import Enum
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from mse.engine.breakdown import part_names
from mse.engine.fitted import FittedStudy
from mse.support.errors import InputError
from mse.vocabulary.observations import Procedure
from mse.workflows.exploring.controls import LARGEST, Control, span_around
from mse.workflows.tuning.parameters import Route, children, with_changes

MOST_ITEMS = 40  # of one list or dict. A longer one is data, not a set of parameters.
UNSET = "(none)"


@dataclass(frozen=True, eq=False)
class Rule:
    """One of the study's rules. `fixed` names what has no control: functions, free text and long lists."""

    procedure: Procedure
    controls: Mapping[str, Control]
    routes: Mapping[str, Route]
    fixed: list[str]

    def changes(self, values: Collection[tuple[str, Any]]) -> dict[Route, Any]:
        return {self.routes[key]: self.controls[key].read(sent) for key, sent in values}

    def with_values(self, values: Collection[tuple[str, Any]]) -> Procedure:
        """However the rule refuses them, its message becomes an `InputError`."""
        changes = self.changes(values)
        try:
            return with_changes(self.procedure, changes)
        except (Exception, SystemExit) as error:
            raise InputError(str(error) or f"The rule refuses these values ({type(error).__name__}).") from error


@dataclass(frozen=True, eq=False)
class _Leaf:
    """`owner` is the dataclass that it is a field of, or is in a list or dict of. `admits` are the annotated types."""

    route: Route
    value: Any
    admits: list[Any]
    owner: type
    field: str


def rules_of(fitted: FittedStudy) -> dict[str, Rule]:
    leaves = {label: list(_leaves(rule)) for label, rule in fitted.study.procedures.items()}
    elsewhere: dict[tuple[type, str], list[Any]] = {}
    for leaf in (leaf for own in leaves.values() for leaf in own if leaf.value is not None):
        elsewhere.setdefault((leaf.owner, leaf.field), []).append(leaf.value)
    names, rules = _names(fitted), {}
    for label, procedure in fitted.study.procedures.items():
        controls, routes, fixed = {}, {}, []
        for leaf in leaves[label]:
            if control := _control(leaf, elsewhere.get((leaf.owner, leaf.field), []), names):
                controls[control.key], routes[control.key] = control, leaf.route
            elif leaf.value is not None:
                fixed.append(".".join(map(str, leaf.route)))
        rules[label] = Rule(procedure, controls, routes, fixed)
    return rules


def _names(fitted: FittedStudy) -> dict[str, list[str]]:
    """What text in a rule may name, by the usual name of such a field."""
    stocks = fitted.stocks.values()
    return {
        "series": list(dict.fromkeys(name for stock in stocks for name in stock.data.series)),
        "fleet": list(dict.fromkeys(name for stock in stocks for name in stock.data.fleets)),
        **{kind: list(part_names(stocks, kind)) for kind in ("stock", "quota")},
    }


def _alternatives(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Annotated:
        return _alternatives(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [each for part in get_args(annotation) for each in _alternatives(part)]
    return [annotation]


def _annotated(owner: type, name: str) -> list[Any]:
    """The types that a field admits. Each field is read alone, for another's annotation may not resolve."""
    written = next(each.type for each in fields(owner) if each.name == name)
    home = next((each for each in owner.__mro__ if name in getattr(each, "__annotations__", ())), owner)
    holder = type("Holder", (), {"__annotations__": {name: written}})
    try:
        return _alternatives(get_type_hints(holder, getattr(sys.modules.get(home.__module__), "__dict__", {}))[name])
    except (NameError, TypeError, AttributeError, SyntaxError):
        return [Any]


def _of_items(admits: list[Any]) -> list[Any]:
    """The types that the items of a list, or the values of a dict, admit."""
    found = []
    for each in admits:
        origin, arguments = get_origin(each), get_args(each)
        if isinstance(origin, type) and issubclass(origin, Collection):
            items = arguments[-1:] if issubclass(origin, Mapping) else arguments
            found += [kind for item in items for kind in _alternatives(item)]
    return found or [Any]


def _leaves(value: Any, above: _Leaf | None = None) -> Iterator[_Leaf]:
    held = children(value)
    if above and not is_dataclass(value) and not 0 < len(held) <= MOST_ITEMS:
        yield above
        return
    for step, child in held.items():
        route = (*(above.route if above else ()), step)
        if is_dataclass(value):
            yield from _leaves(child, _Leaf(route, child, _annotated(type(value), step), type(value), step))
        elif above:
            yield from _leaves(child, _Leaf(route, child, _of_items(above.admits), above.owner, above.field))


def _is_number(value: Any) -> bool:
    numeric = isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool | Enum)
    return numeric and (abs(value) <= LARGEST or math.isinf(value))


def _choices(leaf: _Leaf, others: list[Any], names: Mapping[str, list[str]]) -> list[Any]:
    """Text is chosen among declared values and never typed, for a rule might take it as a path or as code."""
    value = leaf.value
    found = [option for each in leaf.admits if get_origin(each) is Literal for option in get_args(each)]
    if isinstance(value, Enum):
        return list(type(value))
    if not found and (isinstance(value, str) or (value is None and str in leaf.admits)):
        found = next((known for known in names.values() if value in known), [])
        found = [*(names.get(leaf.field) or found), *(each for each in others if isinstance(each, str))]
    if found and (NoneType in leaf.admits or value is None):
        found = [None, *found]
    return found


def _control(leaf: _Leaf, others: list[Any], names: Mapping[str, list[str]]) -> Control | None:
    """`others` are the values of the same field in all the study's rules."""
    value = leaf.value.item() if isinstance(leaf.value, np.generic) else leaf.value
    key, steps = ".".join(map(str, leaf.route)), [str(step) for step in leaf.route]
    title, group = steps[-1], " / ".join(steps[:-1])
    if not isinstance(leaf.route[-1], str):
        title, group = f"{steps[-2]}[{steps[-1]}]", " / ".join(steps[:-2])
    if isinstance(value, bool):
        return Control(key, title, "switch", value, group=group)
    if options := _choices(leaf, others, names):
        choices = {_name_of(each): each for each in [*options, value]}
        return (
            Control(key, title, "choice", _name_of(value), choices=choices, group=group) if len(choices) > 1 else None
        )
    if not (_is_number(value) or (value is None and any(each in leaf.admits for each in (float, int, Any)))):
        return None
    whole = int in leaf.admits and float not in leaf.admits and not isinstance(value, float)
    if value is not None and math.isinf(value):
        return Control(key, title, "number", None, optional=True, group=group, help=f"Unset, it stays {value}.")
    sizes = [each for each in (value, *others) if _is_number(each) and each and math.isfinite(each)]
    span = span_around(float(sizes[0]), whole) if sizes else None if value is None else span_around(0, whole)
    optional = value is None or NoneType in leaf.admits
    return Control(key, title, "whole" if whole else "number", value, span=span, optional=optional, group=group)


def _name_of(option: Any) -> str:
    return UNSET if option is None else option.name if isinstance(option, Enum) else str(option)

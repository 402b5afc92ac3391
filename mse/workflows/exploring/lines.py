"""Kept candidates as lines for the study's script, which `mse run` turns into the same numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, is_dataclass
from enum import Enum
from typing import Any

import numpy as np

from mse.engine.objective import Objective
from mse.vocabulary.futures import Change
from mse.workflows.exploring.candidates import Candidate, Declared
from mse.workflows.tuning.parameters import Route, changes_within, children


@dataclass(frozen=True)
class Origin:
    """How the study was loaded: from a `module` if it is bundled, with any `--data`, and with other `settings`."""

    module: str | None
    function: str
    data: str | None
    settings: Mapping[str, int]


def expression(source: str, value: Any, changes: Mapping[Route, Any]) -> str:
    """Code that does what `with_changes` does to the `value` that the code `source` gives."""
    if not changes:
        return source
    if () in changes:
        return f"type({source})[{new.name!r}]" if isinstance(new := changes[()], Enum) else repr(new)
    held = children(value)
    changed = {
        step: expression(_step(source, value, step), held[step], below)
        for step in held
        if (below := changes_within(changes, step))
    }
    if is_dataclass(value):
        return f"replace({source}, {', '.join(f'{name}={code}' for name, code in changed.items())})"
    if isinstance(value, Mapping):
        return f"{{**{source}, {', '.join(f'{_key(source, value, key)}: {code}' for key, code in changed.items())}}}"
    items = f"[{', '.join(changed.get(i, f'{source}[{i}]') for i in held)}]"
    return (
        f"numpy.array({items})"
        if isinstance(value, np.ndarray)
        else f"tuple({items})"
        if type(value) is tuple
        else items
    )


def _key(source: str, mapping: Mapping[Any, Any], key: Any) -> str:
    return repr(key) if type(key) in (str, int) else f"list({source})[{list(mapping).index(key)}]"


def _step(source: str, value: Any, step: Any) -> str:
    if is_dataclass(value):
        return f"{source}.{step}"
    return f"{source}[{_key(source, value, step) if isinstance(value, Mapping) else step}]"


def _keywords(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={'mse.' * isinstance(value, Change)}{value!r}" for name, value in values.items())


def script(declared: Declared, origin: Origin, kept: Sequence[Candidate], added: Sequence[Objective]) -> str:
    """For candidates that share their robustness settings, and the objectives that the page has added."""
    conditions, rules = declared.conditions(kept[0]), {}
    for each in (each for each in kept if each.values):
        rule, label = declared.rules[each.rule], declared.label(each)
        rules[label] = expression(f"rules[{each.rule!r}]", rule.procedure, rule.changes(each.values))
    body = ["base = earlier(*data)"]
    keywords = {name: repr(value) for name, value in {**origin.settings, **conditions.study}.items()}
    if rules:
        body += ["rules = dict(base.procedures)", *(f"rules[{label!r}] = {code}" for label, code in rules.items())]
        keywords["procedures"] = "rules"
    if conditions.stress:
        body += [
            f"stress = dict({_keywords(conditions.stress)})",
            "models = {",
            "    label: replace(om, **stress) if isinstance(om, mse.Stressed) else mse.Stressed(om, **stress)",
            "    for label, om in base.operating_models.items()",
            "}",
        ]
        keywords["operating_models"] = "models"
    if added:
        body.append("objectives = list(base.objectives)")
        for aim in added:
            side = "at_most" if aim.at_least is None else "at_least"
            body.append(f"objectives.append(mse.Objective({aim.statistic!r}, {side}={aim.limit!r}))")
        keywords["objectives"] = "objectives"
    body.append(f"return replace({', '.join(['base', *(f'{name}={code}' for name, code in keywords.items())])})")
    function = ["def study(*data, earlier=study):", *(f"    {line}" for line in body)]
    return "\n".join([*_heading(origin, any(conditions)), *_imports(origin, rules), "", "", *function, ""])


def _heading(origin: Origin, other_settings: bool) -> list[str]:
    where = "Put these lines below study() in the study's script, and above any `if __name__`."
    lines = ["Save these lines as a script, and give its path to `mse run`." if origin.module else where]
    lines += ["Their settings hold for every rule in the study."] * other_settings
    lines += [f"Run it with --data {origin.data!r}."] * (origin.data is not None)
    return [f"# {line}" for line in lines]


def _imports(origin: Origin, rules: Mapping[str, str]) -> list[str]:
    lines = ["from dataclasses import replace", "", "import mse"]
    lines += ["import numpy"] * any("numpy.array(" in code for code in rules.values())
    if origin.module:
        lines.append(f"from {origin.module} import {origin.function}" + " as study" * (origin.function != "study"))
    return lines

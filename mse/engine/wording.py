"""A rule in plain words: its own if it has any, and else its name and settings.

No rule inherits words, for a subclass may do something else. The built-in rules make theirs from their parameters,
in a method `_words(terms)` that gives a title and a sentence.
"""

import functools
import inspect
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from numbers import Real
from typing import Any

from mse.support.phrases import Terms, Words, figure, from_name, joined

MOST_SETTINGS = 6
_SENTENCE_END = re.compile(r"(?<!\be\.g)(?<!\bi\.e)(?<!\bal)[.!?](?= [A-Z`])")


def describe_rule(rule: Any, terms: Terms | None = None) -> str:
    """One sentence that is true of the rule as its parameters now stand."""
    return words_of(rule, terms or Terms()).description


def words_of(rule: Any, terms: Terms) -> Words:
    if "_words" in vars(type(rule)):
        with suppress(Exception):  # a parameter of a kind that the rule takes but its words do not
            return Words(*rule._words(terms))
    source, settings = rule, _settings(rule)
    while isinstance(source, functools.partial):
        settings = {**source.keywords, **settings}
        source = source.func
    name = getattr(source, "__name__", type(source).__name__)
    plain = unexplained(name, settings)
    description = _own_text(rule, "description")
    if not description and (summary := _summary(source)):
        description = summary.removesuffix(".") + (f" ({given})." if (given := _listed(settings)) else ".")
    return Words(_own_text(rule, "title") or plain.title, description or plain.description)


def unexplained(name: str, settings: Mapping[str, Any]) -> Words:
    """All that can be said of a rule that has no words: the name of its class or function, and its settings."""
    name, given = name.rpartition(".")[2], _listed(settings)
    named = name.isidentifier()
    title = from_name(re.sub(r"(?<=[a-z0-9])[A-Z](?=[a-z])", lambda found: f" {found[0].lower()}", name))
    description = "Follows the study's own rule" + f' "{name}"' * named + f", with {given}" * bool(given)
    return Words(title if named else "The study's own rule", f"{description}.")


def _own_text(rule: Any, name: str) -> str:
    """An attribute of the rule itself or of its very class."""
    try:
        text = getattr(rule, name, None)
    except Exception:  # a user's property must not cost the results
        return ""
    if not isinstance(text, str) or hasattr(rule, "__wrapped__"):
        return ""
    owner = next((kind for kind in type(rule).__mro__ if name in vars(kind)), type(rule))
    given = name in getattr(rule, "__dict__", {}) and text != vars(owner).get(name)
    return " ".join(text.split()) if owner is type(rule) or given else ""


def _summary(rule: Any) -> str:
    """The first sentence of its own docstring. A wrapper's is that of what it wraps, so it does not count."""
    if hasattr(rule, "__wrapped__"):
        return ""
    text = rule.__doc__ if inspect.isroutine(rule) else vars(type(rule)).get("__doc__")
    if not isinstance(text, str) or text.startswith(f"{type(rule).__name__}("):  # which a dataclass is given
        return ""
    paragraph = " ".join(inspect.cleandoc(text).partition("\n\n")[0].split())
    return _SENTENCE_END.split(paragraph)[0].replace("`", "")


def _settings(rule: Any) -> dict[str, Any]:
    if is_dataclass(rule):
        return {each.name: getattr(rule, each.name, None) for each in fields(rule) if each.init and each.repr}
    return {}


def _listed(settings: Mapping[str, Any]) -> str:
    """Those that are numbers or short texts."""
    shown = [
        f"{name} = {value if isinstance(value, bool | str) else figure(float(value))}"
        for name, value in settings.items()
        if isinstance(value, Real | str) and len(str(value)) <= 40
        if name not in ("title", "description") and not name.startswith("_")
    ]
    return joined(shown if len(shown) <= MOST_SETTINGS else [*shown[:MOST_SETTINGS], "other settings"])

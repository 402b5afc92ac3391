"""Short summaries, for objects that would otherwise print all their arrays."""

import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

WIDTH = 110
MOST_NAMES = 8


def summary(title: str, lines: Iterable[str]) -> str:
    return "\n".join([title, *(f"  {textwrap.shorten(line, WIDTH, placeholder=' ...')}" for line in lines)])


def listed(names: Iterable[Any]) -> str:
    names = list(map(str, names))
    more = f" and {len(names) - MOST_NAMES:,} more" if len(names) > MOST_NAMES else ""
    return (", ".join(names[:MOST_NAMES]) or "none") + more


def brief(value: Any) -> str:
    """A setting on one line: a dict of objects by its keys, an array by its shape, a dataclass by its numbers."""
    if isinstance(value, np.ndarray):
        return f"array of shape {value.shape}"
    if isinstance(value, Mapping):
        return listed(f"{key} {each:.4g}" if isinstance(each, int | float) else key for key, each in value.items())
    if is_dataclass(value) and not isinstance(value, type):
        given = {each.name: getattr(value, each.name) for each in fields(value)}
        shown = [f"{name}={brief(each)}" for name, each in given.items() if isinstance(each, int | float | str)]
        return f"{type(value).__name__}({', '.join(shown + ['...'] * (len(shown) < len(given)))})"
    return f"{value:.6g}" if isinstance(value, float) else repr(value)

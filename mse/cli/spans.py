"""Options that name a run of years or ages."""

import re

from mse.support.errors import InputError


def span(option: str, text: str, example: str) -> tuple[int, int]:
    found = re.fullmatch(r"\s*(\d{1,4})\s*(?:[-:\u2013]\s*(\d{1,4})\s*)?", text)
    if not found:
        raise InputError(f"{option} must be like {example}; got {text!r}.")
    return int(found[1]), int(found[2] or found[1])


def years(option: str, text: str | None) -> int | tuple[int, int] | None:
    """A span of years, or a count of the last ones."""
    if text is None:
        return None
    return (
        int(text) if re.fullmatch(r"\s*\d{1,3}\s*", text) else span(option, text, "2015-2019, or 5 for the last five")
    )

"""R's objects, as much of them as holds data: numbers, text, lists and attributes."""

from __future__ import annotations

import math
from functools import cached_property
from itertools import chain, repeat
from pathlib import Path

import numpy as np
from rdata.parser import CharFlags, RObject
from rdata.parser import RObjectType as Kind

from mse.support.arrays import Array, Integers
from mse.support.errors import InputError
from operating_models.importers.ices.r.stream import NOTHING, parse

LONGEST_LIST = 10_000  # of the items that are looked at
LONGEST_SEQUENCE = 100_000  # R stores 1:n as three numbers, whatever n


class RValue:
    """One object. Asking for a part that it lacks gives one that is false, and has no numbers, text or parts.

    `name` is how R would reach it, such as fit$data or stock@m.
    """

    def __init__(self, raw: RObject, name: str, path: Path, encoding: str | None = None) -> None:
        self.name, self.path, self._encoding = name, path, encoding
        self._attributes, self._compact = raw.attributes, ""
        if raw.info.type is Kind.ALTREP:
            self._attributes = raw.value[2]
        # A compact form holds its class and its state. That of a wrapper, or of numbers as text, starts with a vector.
        while raw.info.type is Kind.ALTREP:
            form, state = _first(raw.value[0]), raw.value[1]
            self._compact = self._text(form)
            raw = state if self._compact.startswith("compact_") else _first(state)
        self._raw = raw

    @classmethod
    def read(cls, path: Path) -> list[RValue]:
        """The objects of a file. That of saveRDS() takes the file's name."""
        root, workspace, encoding = parse(path)
        whole = cls(root, "" if workspace else path.stem, path, encoding)
        return [part for _, part in whole.parts] if workspace else [whole]

    def __bool__(self) -> bool:
        return self._raw.info.type not in (Kind.NILVALUE, Kind.NIL, Kind.SYM)  # an empty slot holds a symbol

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {self.name} {cause}.")

    @cached_property
    def slots(self) -> dict[str, RValue]:
        """The attributes, which for an S4 object are its slots."""
        cells = (
            self._attributes.value[:LONGEST_LIST]
            if self._attributes and self._attributes.info.type is Kind.LIST
            else ()
        )
        named = ((self._text(tag), item) for tag, item in cells)
        return {name: self._child(item, f"{self.name}@{name}") for name, item in named}

    def slot(self, name: str) -> RValue:
        return self.slots.get(name) or self._child(NOTHING, f"{self.name}@{name}")

    @cached_property
    def parts(self) -> list[tuple[str, RValue]]:
        """A list's items, with their names or "". Those of a data frame are its columns."""
        if self._raw.info.type is Kind.LIST:
            named = [(self._text(tag), item) for tag, item in self._raw.value[:LONGEST_LIST]]
        elif self._raw.info.type is Kind.VEC:
            named = list(zip(chain(self.names, repeat("")), self._raw.value[:LONGEST_LIST], strict=False))
        else:
            return []
        return [
            (name, self._child(item, f"{self.name}${name}".lstrip("$") if name else f"{self.name}[[{i}]]"))
            for i, (name, item) in enumerate(named, start=1)
        ]

    @property
    def is_list(self) -> bool:
        return self._raw.info.type in (Kind.LIST, Kind.VEC)

    def __getitem__(self, name: str) -> RValue:
        found = (part for key, part in self.parts if key == name)
        return next(found, None) or self._child(NOTHING, f"{self.name}${name}")

    @property
    def classes(self) -> list[str]:
        return self.slot("class").texts

    @property
    def names(self) -> list[str]:
        return self.slot("names").texts

    @property
    def dimnames(self) -> list[list[str]]:
        return [part.texts for _, part in self.slot("dimnames").parts]

    @cached_property
    def texts(self) -> list[str]:
        """Strings, a factor's labels, or numbers as text. NA is ""."""
        if self._raw.info.type is Kind.STR:
            return [self._text(each) for each in self._raw.value]
        levels = self.slot("levels")
        if levels._raw.info.type is Kind.STR:
            labels = dict(enumerate(levels.texts, start=1))
            return [labels.get(code, "") for code in self.vector.tolist()]
        return [f"{each:.15g}" if math.isfinite(each) else "" for each in self.vector[:LONGEST_SEQUENCE].tolist()]

    @property
    def text(self) -> str:
        return self.texts[0].strip() if self.texts else ""

    @cached_property
    def vector(self) -> Array:
        """The numbers in R's order, with NaN for NA."""
        if self._raw.info.type not in (Kind.REAL, Kind.INT, Kind.LGL):
            return np.empty(0)
        values = np.ma.filled(self._raw.value.astype(float, copy=False), np.nan)
        if not self._compact.startswith("compact_"):
            return np.where(np.isnan(values), np.nan, values)  # R's NA is a NaN that signals
        if len(values) != 3 or not 0 <= values[0] <= LONGEST_SEQUENCE:
            return np.empty(0)  # no part of an assessment is such a sequence
        return values[1] + values[2] * np.arange(int(values[0]))

    @property
    def number(self) -> float:
        return float(self.vector[0]) if len(self.vector) else math.nan

    @cached_property
    def array(self) -> Array:
        """The numbers, in their dimensions."""
        if not self.slot("dim"):
            return self.vector
        shape = self.slot("dim").whole.tolist()
        if not 0 < len(shape) < 10 or min(shape) < 0 or math.prod(shape) != len(self.vector):
            raise self.error("does not hold the numbers that its dimensions call for")
        return self.vector.reshape(shape, order="F") if len(self.vector) else np.empty([0] * len(shape))

    @property
    def whole(self) -> Integers:
        """As `array`, for counts and keys."""
        values = self.array
        if not ((np.abs(values) < 2**31) & (values == np.round(values))).all():
            raise self.error("must hold whole numbers")
        return values.astype(np.int64)

    @property
    def by_name(self) -> dict[str, float]:
        return dict(zip(self.names, self.vector.tolist(), strict=False))

    def _child(self, raw: RObject, name: str) -> RValue:
        return RValue(raw, name, self.path, self._encoding)

    def _text(self, raw: RObject) -> str:
        """Of a string or a symbol. Text with no mark is in the encoding of the machine that saved it."""
        raw = raw.value if raw.info.type is Kind.SYM else raw
        if raw.info.type is not Kind.CHAR or not raw.value:
            return ""
        marked = {CharFlags.UTF8: "utf-8", CharFlags.LATIN1: "cp1252"}
        stated = next((name for flag, name in marked.items() if raw.info.gp & flag), self._encoding or "utf-8")
        try:
            return raw.value.decode(stated)
        except (ValueError, LookupError):
            return raw.value.decode("cp1252", "replace")


def _first(raw: RObject) -> RObject:
    if raw.info.type is Kind.LIST:
        return raw.value[0][1]
    return raw.value[0] if raw.info.type is Kind.VEC and raw.value else NOTHING

"""The Lowestoft VPA files: a quantity by year and age, an index of such files, and surveys.

A data file has a title; a line with the sex and the kind of data; the first and last year; the first and last
age; a format code; and then the values. Missing values are NA or negative.
"""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.support.arrays import Array, Integers
from mse.support.errors import InputError
from mse.tables.numbers import MISSING, Numbers
from mse.tables.sources import MAX_BYTES
from operating_models.importers.ices.source import ByAge, SurveyAtAge
from operating_models.importers.text import read_lines

# Whether each format code has a value for each year, and for each age.
_FORMATS = {1: (True, True), 2: (False, True), 3: (False, False), 5: (True, False)}


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[+\-\u2212]?[.,]?\d[\d.,]*([eE][+-]?\d+)?", cell))


class _Line(NamedTuple):
    number: int
    text: str
    cells: list[str]

    @property
    def numeric(self) -> bool:
        return _is_number(self.cells[0])

    @property
    def is_data(self) -> bool:
        return self.numeric or self.cells[0].casefold() in MISSING


class _Reader:
    """The lines after the title that hold anything, without their comments."""

    def __init__(self, path: Path) -> None:
        self.path = path
        lines = enumerate(read_lines(path, MAX_BYTES), start=1)
        texts = [(n, text) for n, line in lines if (text := re.split("[#!]", line)[0].strip(" \t\xa0,;")) and n > 1]
        # Commas separate values if they do so in the line of years, and otherwise they mark decimals.
        commas = any(re.fullmatch(r'"?[12]\d{3}"?\s*,\s*"?[12]\d{3}"?', text) for _, text in texts[:8])
        separator = r"\s*[,;]\s*|\s+" if commas else r"\s*;\s*|\s+"
        self.lines = [_Line(n, text, re.split(separator, text.replace('"', "").strip())) for n, text in texts]
        while self.lines and not self.lines[0].numeric:  # more of the title
            del self.lines[0]
        self._numbers = Numbers([cell for line in self.lines if line.is_data for cell in line.cells], ",")
        self._last = 1

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self._last}: {cause}.")

    def take(self, what: str) -> _Line:
        if not self.lines:
            raise self.error(f"the file ends before {what}. It is truncated, or not a Lowestoft file")
        line = self.lines.pop(0)
        self._last = line.number
        return line

    def numbers(self, cells: list[str]) -> list[float]:
        try:
            return [self._numbers.read(cell) for cell in cells]
        except ValueError as cause:
            raise self.error(str(cause)) from None

    def whole(self, count: int, what: str) -> list[int]:
        line = self.take(what)
        if len(line.cells) < count or not all(re.fullmatch(r"-?\d{1,4}([.,]0*)?", each) for each in line.cells[:count]):
            raise self.error(f"expected {what}, and found {line.text[:60]!r}")
        return [int(re.split("[.,]", cell)[0]) for cell in line.cells[:count]]

    def span(self, what: str, low: int, high: int) -> Integers:
        first, last = self.whole(2, f"the first and last {what}")
        if not low <= first <= last <= high:
            raise self.error(f"{first} to {last} cannot be the first and last {what}")
        return np.arange(first, last + 1)

    def rows(self, labels: list[str], width: int) -> Array:
        """A row of `width` values for each label. A row may run over several lines, or have further columns."""
        rows, widths = [], set()
        for label in labels:
            line = self.take(f"the row of {label}")
            row, first = self.numbers(line.cells), line.number
            while len(row) < width and self.lines and self.lines[0].is_data:
                if len(row) + len(self.lines[0].cells) > width:
                    break
                row += self.numbers(self.take(label).cells)
            widths.add(len(row))
            if len(row) < width or len(widths) > 1:
                self._last = first
                raise self.error(
                    f"the row of {label} has {len(row)} values, and should have {max(width, *widths - {len(row)}, 0)}"
                )
            if len(row) > width and f"{row[0]:g}" == label:
                raise self.error(
                    "the row starts with its year, which a Lowestoft file does not give. Remove that column"
                )
            rows.append(row[:width])
        values = np.array(rows)
        return np.where(values < 0, math.nan, values)


def kind_of(path: Path) -> int | str | None:
    """A data file's code for its kind of data, or "index" or "surveys". None if it is no Lowestoft file."""
    try:
        lines = _Reader(path).lines
    except InputError:
        return None
    shape = [len(line.cells) if line.numeric else 0 for line in lines[:4]]
    if len(shape) < 4:
        return None
    if shape[:2] == [1, 0]:
        return "surveys" if shape[2] == 2 else "index" if shape[2:] == [0, 0] else None
    return int(lines[0].cells[1]) if shape == [2, 2, 2, 1] and re.fullmatch("[0-9]{1,2}", lines[0].cells[1]) else None


def read_index(path: Path) -> list[str]:
    """The names of the files that an index lists."""
    reader = _Reader(path)
    if reader.whole(1, "the number of sexes") != [1]:
        raise reader.error("this stock has files for each sex, which cannot be imported yet. Combine the sexes")
    return [line.text.strip("\"'") for line in reader.lines if line.text.strip("*")]


def read_data(path: Path) -> ByAge:
    reader = _Reader(path)
    reader.whole(1, "the codes of sex and kind of data")
    years, ages = reader.span("year", 1000, 2999), reader.span("age", 0, 200)
    (code,) = reader.whole(1, "the format code")
    if code not in _FORMATS:
        raise reader.error(f"the format code is {code}, not 1 (year by age), 2 (by age), 3 (one value) or 5 (by year)")
    by_year, by_age = _FORMATS[code]
    if not by_age and reader.lines and sum(map(_is_number, reader.lines[0].cells)) > 1:
        reader.take("values")
        raise reader.error(f"format {code} has one value in a row, and this row has several")
    values = reader.rows([*map(str, years)] if by_year else ["values"], len(ages) if by_age else 1)
    if reader.lines and reader.lines[0].numeric:
        reader.take("more")
        raise reader.error(f"there are more rows than format {code} and the years {years[0]}-{years[-1]} call for")
    return ByAge(path.name, years, ages, np.broadcast_to(values, (len(years), len(ages))).copy())


def read_surveys(path: Path) -> list[SurveyAtAge]:
    """Each survey has a name; its years; sex, effort code, start and end; its ages; and rows of effort and catches."""
    reader = _Reader(path)
    surveys: list[SurveyAtAge] = []
    (declared,) = reader.whole(1, "100 plus the number of surveys")
    while reader.lines:
        heading = reader.take("a name")
        if surveys and sum(map(_is_number, heading.cells[:2])) == 2:
            raise reader.error(f"survey {surveys[-1].name} has more rows than years")
        if surveys and not any(line.numeric for line in reader.lines):  # closing remarks
            break
        years = reader.span("year", 1000, 2999)
        timing = reader.numbers(reader.take("the survey's timing").cells[:4])
        if len(timing) < 4 or not 0 <= timing[2] <= timing[3] <= 1:
            raise reader.error("expected sex, effort code, and the survey's start and end as fractions of the year")
        ages = reader.span("age", -1, 200)
        ages = ages[:1] if ages[0] < 0 else ages
        rows = reader.rows([*map(str, years)], 1 + len(ages))
        rates = rows[:, 1:] / np.where(rows[:, :1] > 0, rows[:, :1], math.nan)
        surveys.append(SurveyAtAge(" ".join(heading.text.split()), years, ages, rates, (timing[2] + timing[3]) / 2))
    # SAM ignores the count, so its files have any number there.
    if len(surveys) < declared - 100 < 50:
        raise reader.error(f"the file ends after {len(surveys)} of its {declared - 100} surveys")
    return surveys

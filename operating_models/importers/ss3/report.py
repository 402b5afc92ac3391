"""The sections and tables of a Report.sso. Columns are found by name, for they move between versions."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from mse.support.arrays import Array, Integers
from mse.support.errors import InputError
from operating_models.importers.text import read_lines

MAX_BYTES = 1_000_000_000
_RENAMED = {"year": "yr", "gender": "sex"}
_INCOMPLETE = "The report is truncated, or was written without full detail (see starter.ss)."


@dataclass(frozen=True)
class Row:
    """`place` is its file and line. `columns` gives the position of each lower-case header."""

    place: str
    cells: Sequence[str]
    columns: dict[str, int]

    def text(self, column: str) -> str:
        if column not in self.columns:
            raise InputError(f"{self.place}: this table has no column {column!r}.")
        if self.columns[column] >= len(self.cells):
            raise InputError(
                f"{self.place}: the row ends before column {column!r}. The report is truncated or damaged."
            )
        return self.cells[self.columns[column]]

    def number(self, column: str) -> float:
        value = _number(self.text(column))
        if not math.isfinite(value):
            raise InputError(f"{self.place}: {column} is {self.text(column)!r}, and must be a number.")
        return value

    def whole(self, column: str) -> int:
        return int(self.number(column))

    def at_age(self, ages: Integers, *, gaps: bool = False) -> Array:
        """The values under `ages`. With `gaps`, NaN stands for any that is not a number."""
        if not gaps and len(self.cells) != self.columns.get(str(ages[-1]), -2) + 1:
            raise InputError(
                f"{self.place}: the row does not end at age {ages[-1]}. The report is truncated or damaged."
            )
        cells = self.cells[self.columns.get(str(ages[0]), len(self.cells)) :][: len(ages)]
        values = np.array([*map(_number, cells), *[math.nan] * (len(ages) - len(cells))])
        if not gaps and not (valid := np.isfinite(values) & (values >= 0)).all():
            at = valid.argmin()
            raise InputError(f"{self.place}: age {ages[at]} has {cells[at]!r}, not a number of zero or more.")
        return values


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan


class Report:
    """A Report.sso, from the file itself, its gzip, or the folder that holds either."""

    def __init__(self, source: Path) -> None:
        self.path = _find(source)
        self._lines = read_lines(self.path, MAX_BYTES)
        self.version = self._version()
        self._starts: dict[str, list[int]] = {}
        for i, line in enumerate(self._lines):
            if first := re.match(r"\s*([A-Za-z]\S*)", line):
                self._starts.setdefault(first[1].lower(), []).append(i)
        self._require_whole()

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {cause}")

    def lacks(self, what: str) -> InputError:
        return self.error(f"there is no {what}. {_INCOMPLETE}")

    def has(self, section: str) -> bool:
        return section.lower() in self._starts

    def text(self, section: str) -> str:
        """A section from its title to the next empty line, or nothing if it is absent."""
        return "\n".join(line for _, line in self._section(section)) if self.has(section) else ""

    def table(self, section: str, *header: str) -> list[Row]:
        """The rows under the section's first line that has all of the lower-case names in `header`."""
        lines = self._section(section)
        for _, line in lines:
            names = [_RENAMED.get(name, name) for name in line.lower().split()]
            if set(header) <= set(names) and not names[0].startswith("#"):
                break
        else:
            raise self.lacks(f"table with columns {', '.join(header)} in {section}")
        columns = {name: i for i, name in reversed(list(enumerate(names)))}
        rows = []
        for number, line in lines:
            cells = line.split()
            if cells[0].startswith("#") or cells[0] == "Note:" or len(cells) == 1 or "report:" in line:
                break
            rows.append(Row(f"{self.path}, line {number}", cells, columns))
        return rows

    def setting(self, name: str, default: float | None = None) -> float:
        """The number after `name`, a regular expression, and a colon in DEFINITIONS."""
        found = re.search(rf"^\s*{name}:\s*(-?[\d.]+(e[+-]?\d+)?)(\s|$)", self._definitions, re.I | re.M)
        if found and math.isfinite(value := _number(found[1])):
            return value
        if default is None:
            raise self.error(
                f"DEFINITIONS does not give {name}. The report is damaged, or from an early 3.30. Rerun it."
            )
        return default

    @cached_property
    def parameters(self) -> dict[str, float]:
        """Values by lower-case label, in the report's order."""
        return self._labelled("PARAMETERS")

    @cached_property
    def derived(self) -> dict[str, float]:
        return self._labelled("DERIVED_QUANTITIES")

    @cached_property
    def gradient(self) -> float:
        found = re.search(r":\s*(\S+)", self.text("Convergence_Level:"))
        return _number(found[1]) if found else math.nan

    @cached_property
    def _definitions(self) -> str:
        return "\n".join(line for _, line in self._section("DEFINITIONS"))

    def _labelled(self, section: str) -> dict[str, float]:
        rows = [row for row in self.table(section, "label", "value") if len(row.cells) > row.columns["value"]]
        return {row.text("label").lower(): _number(row.text("value")) for row in rows}

    def _section(self, section: str) -> Iterator[tuple[int, str]]:
        if not self.has(section):
            raise self.lacks(f"section {section}")
        # A title may also be the name of a setting or a likelihood term, but those do not follow a break.
        starts = self._starts[section.lower()]
        start = next((i for i in starts if self._lines[i - 1].strip() in ("", "#")), starts[0])
        for i in range(start, len(self._lines)):
            if not self._lines[i].strip():
                return
            yield i + 1, self._lines[i]

    def _version(self) -> str:
        head = "\n".join(self._lines[:10])
        found = re.search(r"V(\d\.\d+[\w.]*)[^\n]*Stock.Synthesis", head)
        if not found:
            raise self.error("this is not a Stock Synthesis report, whose first line gives the program's version.")
        if not found[1].startswith("3.30"):
            raise self.error(
                f"this is from Stock Synthesis {found[1]}, and only 3.30 can be read. Convert and rerun it."
            )
        return found[1]

    def _require_whole(self) -> None:
        """A report has no end mark, but it lists its tables, of which dynamic B0 is among the last."""
        listed = [self._lines[i].split()[1:2] for mark in "xy" for i in self._starts.get(mark, ())]
        last, before = (line.split() for line in ["", *self._lines][:-3:-1])
        cut_row = last and not last[0].startswith(("#", "Note:")) and len(last) < len(before)
        if cut_row or (["Dynamic_Bzero"] in listed and not self.has("Dynamic_Bzero")):
            raise self.error(f"the report is truncated: it stops at line {len(self._lines)}. Copy or write it again.")
        if not self.has("DEFINITIONS"):
            raise self.error("there is no section DEFINITIONS. It is truncated, or another output than Report.sso.")


def _find(source: Path) -> Path:
    if not source.exists():
        raise InputError(f"{source} does not exist.")
    if not source.is_dir():
        return source
    found = sorted(each for each in source.iterdir() if each.name.lower() in ("report.sso", "report.sso.gz"))
    if not found:
        raise InputError(f"{source} holds no Report.sso or Report.sso.gz.")
    if len(found) > 1:
        raise InputError(f"{source} holds both {found[0].name} and {found[1].name}. Name the one to import.")
    return found[0]

"""The sections and tables of a Report.sso. Columns are found by name, for they move between versions."""

import math
import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.support.arrays import Array, Integers
from mse.support.errors import InputError
from operating_models.importers.text import read_lines

MAX_BYTES = 1_000_000_000
LARGEST = 1e60  # no sound report has a larger number, and products of a few stay finite
DIP = 0.01  # of a row's highest value: fecundity that is linear in size falls below zero in the young
CHANGING = "_(blk|dev|env|trend)"  # in the label of a parameter that makes another change with time
_RENAMED = {
    "year": "yr",
    "gender": "sex",
    "birthseason": "birthseas",
    "submorph": "platoon",
    "gpattern": "gp",
    "spawn_bio": "spawnbio",
    "ssb": "spawnbio",
    "with_env": "with_regime",
    "yr.s": "time",
    "yr.frac": "time",
}
_FULL_DETAIL = 'Set "detailed output" ("detailed age-structured reports" in older versions) to 1 in starter.ss'


def number(cell: str) -> float:
    """NaN for anything that is not a number, such as _, NA and -1.#IND."""
    try:
        return float(cell)
    except ValueError:
        return math.nan


class Row(NamedTuple):
    """`columns` gives the position of each lower-case header."""

    path: Path
    line: int
    cells: Sequence[str]
    columns: dict[str, int]

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {cause}")

    def text(self, column: str, default: str | None = None) -> str:
        """`default` stands in if the table has no such column."""
        at = self.columns.get(column)
        if at is None:
            if default is None:
                raise self.error(f"this table has no column {column!r}.")
            return default
        if at >= len(self.cells):
            raise self.error(f"the row ends before column {column!r}. The report is truncated or damaged.")
        return self.cells[at]

    def number(self, column: str, default: str | None = None) -> float:
        value = number(cell := self.text(column, default))
        if not abs(value) < LARGEST:
            raise self.error(f"{column} is {cell!r}, and must be a number. Did the run converge?")
        return value

    def whole(self, column: str, default: str | None = None) -> int:
        return int(self.number(column, default))

    def at_age(self, ages: Integers) -> Array:
        """The values under `ages`, with NaN for any that is not a number."""
        cells = self.cells[self.columns.get(str(ages[0]), len(self.cells)) :][: len(ages)]
        return np.array([*map(number, cells), *[math.nan] * (len(ages) - len(cells))])


def at_ages(rows: Sequence[Row], ages: Integers, *, gaps: bool = False) -> Array:
    """(row, age) from rows of one table, which must end with a number for each age, and none far below zero.

    gaps: any other cell counts as zero, as the mean weight of no fish does.
    """
    if not rows:
        return np.zeros((0, len(ages)))
    end = rows[0].columns.get(str(ages[-1]), -2) + 1
    for row in rows:
        if len(row.cells) != end or end <= len(ages):
            raise row.error(f"the row does not end at age {ages[-1]}. The report is truncated or damaged.")
    cells = [row.cells[-len(ages) :] for row in rows]
    try:
        values = np.array(cells, dtype=float)
    except ValueError:
        values = np.array([list(map(number, each)) for each in cells])
    highest = np.where(values < LARGEST, values, 0).max(axis=1, keepdims=True)
    sound = (values > -1e-9 - DIP * highest) & (values < LARGEST)
    for at, age in [] if gaps else np.argwhere(~sound):
        raise rows[at].error(f"age {ages[age]} has {cells[at][age]!r}, not a number of zero or more.")
    return np.where(sound & (values > 1 / LARGEST**2), values, 0.0)


class Report:
    """A Report.sso, from the file itself, its gzip, or the folder that holds either.

    stops_early: it lacks tables that it lists, though none that an import needs.
    """

    def __init__(self, source: Path) -> None:
        self.path = _find(source)
        self._lines = _without_commas(read_lines(self.path, MAX_BYTES))
        self.version = self._version()
        self._starts: dict[str, list[int]] = {}
        self._tables: dict[tuple[str, ...], list[Row]] = {}
        for i, line in enumerate(self._lines):
            if line.lstrip()[:1].isalpha():
                self._starts.setdefault(line.split(None, 1)[0].lower(), []).append(i)
        self.stops_early = self._stops_early()
        self._require_whole()

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {cause}")

    def lacks(self, what: str) -> InputError:
        return self.error(f"there is no {what}. The report is truncated, or lacks detail. {_FULL_DETAIL}.")

    def beside(self, name: str) -> Path | None:
        """Another file of the run, whatever its case, and gzipped or not."""
        return next(iter(_named(self.path.parent, name)), None)

    def has(self, section: str) -> bool:
        return section.lower() in self._starts

    def title(self, start: str) -> str | None:
        """The first of the titles that begin so, for those that end in a remark, such as MEAN_BODY_WT(begin)."""
        return next((name for name in self._starts if name.startswith(start.lower())), None)

    def text(self, section: str) -> str:
        """A section from its title to the next empty line, or nothing if it is absent."""
        return "\n".join(line for _, line in self._section(section)) if self.has(section) else ""

    def table(self, section: str, *header: str) -> list[Row]:
        """The rows under the section's first line that has all of the lower-case names in `header`."""
        if (section, *header) not in self._tables:
            self._tables[section, *header] = self._read_table(section, header)
        return self._tables[section, *header]

    def optional_table(self, section: str | None, *header: str) -> list[Row]:
        """As `table`, but with no rows if there is no such section or header."""
        if section is None or not self.has(section) or self._header(self._section(section), header) is None:
            return []
        return self.table(section, *header)

    def words(self, name: str) -> list[str]:
        """What follows `name`, a regular expression, on its line of DEFINITIONS."""
        found = re.search(rf"^[ \t]*(?:{name}):?[ \t]+(.*)", self._definitions, re.I | re.M)
        return found[1].split() if found else []

    def setting(self, name: str, default: float | None = None) -> float:
        """The first of those words, as a number."""
        if (words := self.words(name)) and abs(value := number(words[0])) < LARGEST:
            return value
        if default is None:
            raise self.error(f"DEFINITIONS does not give {name}. The report is damaged.")
        return default

    @cached_property
    def parameters(self) -> dict[str, float]:
        """Values by lower-case label, in the report's order."""
        return _labelled(self.table("PARAMETERS", "label", "value"))

    def changes(self, parameter: str) -> bool:
        """Whether blocks, deviations, a trend or a covariate act on a parameter whose label starts so."""
        return any(re.match(f"(?:{parameter}).*{CHANGING}", label) for label in self.parameters)

    @cached_property
    def derived(self) -> dict[str, float]:
        return _labelled(self.optional_table("DERIVED_QUANTITIES", "label", "value"))

    @cached_property
    def gradient(self) -> float:
        found = re.search(r":\s*(\S+)", self.text("Convergence_Level:"))
        return number(found[1]) if found else math.nan

    @cached_property
    def _definitions(self) -> str:
        return self.text("DEFINITIONS")

    def _read_table(self, section: str, header: Sequence[str]) -> list[Row]:
        lines = self._section(section)
        if (columns := self._header(lines, header)) is None:
            raise self.lacks(f"table with columns {', '.join(header)} in {section}")
        rows = []
        for at, line in lines:
            cells = line.split()
            if cells[0].startswith("#") or cells[0].lower() == "note:" or len(cells) == 1 or "report:" in line:
                break
            rows.append(Row(self.path, at, cells, columns))
        return rows

    @staticmethod
    def _header(lines: Iterator[tuple[int, str]], header: Sequence[str]) -> dict[str, int] | None:
        """The columns of the next line that has those named."""
        for _, line in lines:
            names = [_RENAMED.get(name, name) for name in _spelled_alike(line).split()]
            if set(header) <= set(names) and not names[0].startswith("#"):
                return {name: i for i, name in reversed(list(enumerate(names)))}
        return None

    def _section(self, section: str) -> Iterator[tuple[int, str]]:
        if not self.has(section):
            raise self.lacks(f"section {section}")
        # A title may also be the name of a setting or a likelihood term, but those do not follow a break.
        starts = self._starts[section.lower()]
        start = next((i for i in starts if self._lines[i - 1].strip() in ("", "#")), starts[0])
        for i in range(start, len(self._lines)):
            if self._lines[i].strip():
                yield i + 1, self._lines[i]
            elif section != "SPAWN_RECRUIT" or not self._gap_before_table(start, i):
                return

    def _gap_before_table(self, start: int, gap: int) -> bool:
        """Whether an empty line lies among the remarks that open SPAWN_RECRUIT, which differ in every version."""
        nearby = range(start, min(start + 200, len(self._lines)))
        return gap < next((i for i in nearby if re.match(r"\s*(Yr|year)\s.*pred.recr", self._lines[i])), 0)

    def _version(self) -> str:
        head = "\n".join(self._lines[:10])
        found = re.search(r"V(\d\.\d+[\w.]*)", head)
        if not found or not re.search("Stock.Synthesis", head):
            raise self.error("this is not a Stock Synthesis report, whose first line gives the program's version.")
        if not re.match(r"3\.(2[0-4]|30)", found[1]):
            raise self.error(
                f"this is from Stock Synthesis {found[1]}, and only 3.24 and 3.30 can be read. Convert and rerun it."
            )
        return found[1]

    def _ends_inside_a_row(self) -> bool:
        last, before = (line.split() for line in ["", *self._lines][:-3:-1])
        return bool(last) and not last[0].startswith(("#", "Note:", "Z")) and len(last) < len(before)

    def _stops_early(self) -> bool:
        """A report has no end mark, but it lists its tables, of which dynamic B0 is among the last."""
        listed = [self._lines[i].split()[1:2] for mark in "xy" for i in self._starts.get(mark, ())]
        return self._ends_inside_a_row() or (["Dynamic_Bzero"] in listed and not self.has("Dynamic_Bzero"))

    def _require_whole(self) -> None:
        if self.has("TIME_SERIES") and not self.has("NUMBERS_AT_AGE") and not self._ends_inside_a_row():
            raise self.error(
                f"this is a brief report, with no NUMBERS_AT_AGE, or else a copy that was cut short. {_FULL_DETAIL}, "
                "and run the model again."
            )
        if self.stops_early and not self.has("AGE_LENGTH_KEY"):
            raise self.error(f"the report is truncated: it stops at line {len(self._lines)}. Copy or write it again.")
        needed = ("DEFINITIONS", "PARAMETERS", "TIME_SERIES", "SPAWN_RECRUIT", "AGE_SELEX", "Natural_Mortality")
        if absent := [name for name in needed if not self.has(name)]:
            raise self.error(
                f"there is no {', '.join(absent)}. It is truncated, or another output than Report.sso, or those "
                f"tables were switched off. {_FULL_DETAIL}."
            )


def _spelled_alike(header: str) -> str:
    return re.sub(r"(?<=[a-z])-", "_", header.lower()).replace("enc(", "sel(")


def _labelled(rows: Sequence[Row]) -> dict[str, float]:
    whole = [row for row in rows if len(row.cells) > max(row.columns["label"], row.columns["value"])]
    return {row.text("label").lower(): number(row.text("value")) for row in whole}


def _without_commas(lines: list[str]) -> list[str]:
    """A report that went through a spreadsheet has commas or semicolons between its cells, and may quote them."""
    header = next((line for line in lines if "Recruit_0" in line), "")
    if not re.search("[,;]", header):
        return lines
    spaces = str.maketrans(dict.fromkeys('";' if ";" in header else '",', " ") | ({",": "."} if ";" in header else {}))
    return [line.translate(spaces) for line in lines]


def _named(folder: Path, name: str) -> list[Path]:
    try:
        return sorted(each for each in folder.iterdir() if each.name.lower().removesuffix(".gz") == name.lower())
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror}.") from None


def _find(source: Path) -> Path:
    if not source.exists():
        raise InputError(f"{source} does not exist.")
    if not source.is_dir():
        return source
    found = _named(source, "Report.sso")
    if not found:
        raise InputError(f"{source} holds no Report.sso or Report.sso.gz.")
    if len(found) > 1:
        raise InputError(f"{source} holds both {found[0].name} and {found[1].name}. Name the one to import.")
    return found[0]

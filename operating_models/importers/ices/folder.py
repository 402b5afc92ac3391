"""Reading an assessment's folder: a TAF folder, one from stockassessment.org, or Lowestoft files and tables."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import NamedTuple, TypeVar, get_args

import numpy as np

from mse.support.errors import InputError
from mse.tables.sources import key
from operating_models.importers.history import Remarks
from operating_models.importers.ices import lowestoft, names, summary, survey_tables, tables
from operating_models.importers.ices.source import ByAge, Quantity, Series, Source, SurveyAtAge

T = TypeVar("T")
_MOST_RIVALS = 3
_VITAL = ("numbers", "fishing mortality", "natural mortality", "stock weights", "maturity")
_SETTLED_BY_SSB = ("stock weights", "maturity")


class _Claim(NamedTuple):
    """A file's claim to a role. The least is the best."""

    place: int
    rank: int
    file: Path


class Folder:
    """An assessment's files, from their folder or their Lowestoft index file. `run` chooses among natage_RUN.csv."""

    def __init__(self, source: Path, remarks: Remarks, run: str | None = None) -> None:
        if source.is_file() and lowestoft.kind_of(source) != "index":
            raise InputError(
                f"{source} is not a Lowestoft index file, an R file or a zip. Give one, or the assessment's folder."
            )
        self.path = _top(source) if source.is_dir() else source.parent
        self.files: list[Path] = []
        self._used: dict[str, str] = {}
        self._remarks, self._run = remarks, run
        self._claims: dict[str, list[_Claim]] = defaultdict(list)
        for place, pattern in enumerate(names.PLACES):
            for folder in [self.path] if pattern == "." else sorted(self.path.glob(f"{pattern}/")):
                self._enter(folder, place, source if source.is_file() and folder == self.path else None)

    def read(self) -> Source:
        kind = "a TAF folder" if (self.path / "output").is_dir() else "a folder"
        source = Source(path=self.path, kind=kind)
        for quantity in get_args(Quantity):
            if found := self._read_all(quantity, partial(self._table, quantity)):
                source.tables[quantity], source.rivals[quantity] = found[0], found[1:]
        if "numbers" in source.tables and source.tables["numbers"].name.endswith(tables.IN_STEPS):
            self._remarks.warnings.append(
                "The tables have several steps to a year, which are joined: F, M and catches are summed, and numbers "
                "and weights are those of the first step. Fishing then goes on all year, so compare the catches."
            )
        source.tables = self._totals() | source.tables
        source.summary, source.points, source.surveys = self.summary(), self.points(), self.surveys()
        source.origins = {role: self._used[role] for role in ("summary", "reference points") if role in self._used}
        return source

    def summary(self) -> dict[str, Series]:
        found = self._read_all("summary", _with_ssb)
        return found[0] if found else {}

    def points(self) -> dict[str, float]:
        found = self._read_all("reference points", summary.read_reference_points)
        return found[0] if found else {}

    def surveys(self) -> list[SurveyAtAge]:
        """Those of Lowestoft files, unless tables give them with their times."""
        found = self._read_all("survey times", survey_tables.read_times)
        times = found[0] if found else {}
        claims = self._claims["surveys"]
        lowestoft_files = [each.file for each in claims if each[:2] == min(claims)[:2]]
        if lowestoft_files and not times:
            return [each for file in lowestoft_files for each in lowestoft.read_surveys(file)]
        files = [
            file
            for file in self.files
            if file.suffix.lower() in names.TABLES and file.parent in (self.path, self.path / "data")
            if not names.table_role(file) and (names.is_survey_table(file) or key(file.stem) in times)
        ]
        surveys = []
        for name, group in survey_tables.grouped(files).items():
            try:
                surveys.append(survey_tables.read_survey(name, group, times))
            except InputError as error:
                self._remarks.warnings.append(f"Survey {name} is left out. {error}")
        return surveys or [each for file in lowestoft_files for each in lowestoft.read_surveys(file)]

    def name_of(self, file: Path) -> str:
        return file.relative_to(self.path).as_posix()

    def _enter(self, folder: Path, place: int, index: Path | None) -> None:
        try:
            files = [each for each in sorted(folder.iterdir()) if each.is_file() and each.name[0] not in ".~"]
        except OSError as error:
            raise InputError(f"{folder} cannot be read: {error.strerror}.") from None
        self.files += files
        kinds = {each: lowestoft.kind_of(each) for each in files if each.suffix.lower() in names.TEXT}
        listed = self._listed([index] if index else [each for each, kind in kinds.items() if kind == "index"], files)
        kinds |= {each: lowestoft.kind_of(each) for each in listed}
        for file in files:
            if found := names.lowestoft_role(file, kinds[file]) if file in kinds else names.table_role(file):
                role, rank = found
                if rank == names.VARIANT and self._run and key(file.stem).endswith(key(self._run)):
                    rank = names.AS_ASSESSED
                self._claims[role].append(_Claim(place, names.LISTED if file in listed else rank, file))

    def _listed(self, indexes: list[Path], files: list[Path]) -> list[Path]:
        """An index may come from another machine, so only the last part of each path counts, and not its case."""
        by_name = {each.name.lower(): each for each in files if each.suffix.lower() not in names.TABLES}
        lists = {each: [PureWindowsPath(name).name for name in lowestoft.read_index(each)] for each in indexes}
        lists = {index: listed for index, listed in lists.items() if any(name.lower() in by_name for name in listed)}
        if len(lists) > 1 and indexes[0].parent == self.path:
            raise InputError(
                f"{self.path} has several index files: {', '.join(each.name for each in lists)}. Name one."
            )
        for index, listed in lists.items():
            if absent := [name for name in listed if name.lower() not in by_name]:
                self._remarks.warnings.append(f"{index.name} lists {', '.join(absent)}, which the folder lacks.")
        return [by_name[name.lower()] for listed in lists.values() for name in listed if name.lower() in by_name]

    def _read_all(self, role: str, read: Callable[[Path], T]) -> list[T]:
        """The best claim that can be read, which must have no equal that differs from it, and then its rivals."""
        found: list[tuple[_Claim, T]] = []
        faults: list[InputError] = []
        for claim in sorted(self._claims[role])[: 1 + _MOST_RIVALS]:
            try:
                found.append((claim, read(claim.file)))
            except InputError as error:
                if not found and claim.place == 0 and claim.rank != names.VARIANT:
                    raise
                faults += [] if found else [error]
        if faults and not found and role in _VITAL:
            raise faults[0]
        self._remarks.warnings += [f"A file of {role} is left out. {each}" for each in faults]
        if not found:
            return []
        (best, first), settled = found[0], role in _SETTLED_BY_SSB and self._claims["summary"]
        for claim, rival in found[1:]:
            if claim[:2] == best[:2] and not settled and not _same(rival, first):
                run = claim.file.stem.replace(".", "_").split("_")[-1]
                advice = f"Choose one, as in --name {run}" if claim.rank == names.VARIANT else "Keep one"
                both = f"{self.name_of(best.file)}, {self.name_of(claim.file)}"
                raise InputError(f"{self.path} has several files of {role}: {both}. {advice}.")
        self._used[role] = self.name_of(best.file)
        return [each for _, each in found]

    def _totals(self) -> dict[Quantity, ByAge]:
        """Reported tonnes. A table called catch may hold anything, and those beside the estimates are fitted ones."""
        parts: dict[str, Quantity] = {"catch": "catch tonnes", "landings": "landings tonnes"}
        for claim in sorted(self._claims["totals"]):
            if claim.file.parent in (self.path, self.path / "data"):
                with suppress(InputError):
                    series, name = summary.read_series(claim.file), self.name_of(claim.file)
                    return {quantity: series[part].as_table(name) for part, quantity in parts.items() if part in series}
        return {}

    def _table(self, quantity: Quantity, file: Path) -> ByAge:
        if quantity == "catch multiplier":
            if "multiplier" not in (series := summary.read_series(file)):
                raise InputError(f"{file} has no column 'CatchMultiplier'.")
            return series["multiplier"].as_table(self.name_of(file))
        table = read_table(file, quantity)
        return replace(table, name=table.name.replace(file.name, self.name_of(file), 1))


def read_table(file: Path, quantity: Quantity) -> ByAge:
    if file.suffix.lower() not in names.TABLES:
        return lowestoft.read_data(file)
    summed = quantity.endswith((" numbers", "mortality"))
    return tables.read_by_age(file, "first_positive" if quantity == "numbers" else "sum" if summed else "first")


def _top(folder: Path) -> Path:
    """The TAF folder, given it, its output/, or a folder that only wraps it."""
    if folder.name == "output" and (folder.parent / "data").is_dir() and not (folder / "data").exists():
        return folder.parent
    for _ in range(2):
        if any((folder / place).is_dir() for place in names.PLACES[1:]) or any(map(names.table_role, folder.glob("*"))):
            break
        inner = [each for each in sorted(folder.glob("*/")) if each.name[0] not in "._"]
        inner = [each for each in inner if each.name.endswith("_assessment")] or inner
        if len(inner) != 1 or any(each.suffix.lower() in (".dat", *names.R_FILES) for each in folder.glob("*")):
            break
        folder = inner[0]
    return folder


def _with_ssb(file: Path) -> dict[str, Series]:
    if "ssb" not in (series := summary.read_series(file)):
        raise InputError(f"{file} has no column 'ssb' with values.")
    return series


def _same(first: object, second: object) -> bool:
    if isinstance(first, ByAge | Series) and isinstance(second, ByAge | Series):
        return np.array_equal(first.years, second.years) and np.array_equal(first.values, second.values, equal_nan=True)
    if isinstance(first, dict) and isinstance(second, dict):
        return all(_same(first[name], second[name]) for name in first.keys() & second.keys())
    return first == second

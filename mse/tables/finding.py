"""Finding a table by its name, among files and folders."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from mse.support.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".xlsx", ".xlsm")
NOT_SERIES = ("readme", "licen", "notes", "source", "requirements", "catchat", "biology")
# What each of the tables besides catches and indices may be called, or have at the start of its name.
SAMPLE_NAMES = {
    "lengths": ("catch_at_length", "lengths", "length_frequenc", "length_composition", "length_data"),
    "ages": ("catch_at_age", "ages", "age_composition"),
    "survey": ("survey_at_age", "surveys_at_age", "index_at_age", "indices_at_age"),
    "mean_length": ("mean_length",),
    "effort": ("effort",),
    "natural_mortality": ("natural_mortality",),
    "maturity": ("maturity",),
    "stock_weight": ("stock_weight",),
    "catch_weight": ("catch_weight",),
}
Paths: TypeAlias = "str | Path | Sequence[str | Path]"  # several files or folders count as one folder
Source: TypeAlias = "Paths | DataFrame"


def key(label: object) -> str:
    """A header or label without its case, spacing or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(label)).casefold())


def is_path(source: Source) -> bool:
    parts = source if isinstance(source, list | tuple) and source else [source]
    return all(isinstance(each, str | os.PathLike) for each in parts)


def paths_of(source: Paths) -> list[Path]:
    return [Path(source)] if isinstance(source, str | os.PathLike) else list(dict.fromkeys(map(Path, source)))


def name_of(source: Source) -> str:
    return " and ".join(map(str, paths_of(source))) if is_path(source) else "The DataFrame"


def tables_in(source: Paths) -> list[Path]:
    tables = []
    for path in paths_of(source):
        if not path.exists():
            raise InputError(f"{path} does not exist.")
        inside = sorted(path.iterdir()) if path.is_dir() else []
        tables += [each for each in inside if each.suffix.lower() in SUFFIXES and each.name[0] not in ".~"]
        tables += [] if path.is_dir() else [path]
    return tables


def called(titles: Sequence[str], names: Sequence[str]) -> list[int]:
    """The positions of the titles that are one of `names`, or failing that start with one and are no other table's."""
    wanted = tuple(map(key, names))
    others = ["catchat", *(key(name) for own in SAMPLE_NAMES.values() for name in own)]
    longer = tuple(other for other in others if other.startswith(wanted) and other not in wanted)
    exact = [i for i, title in enumerate(titles) if key(title) in wanted]
    near = [i for i, title in enumerate(titles) if key(title).startswith(wanted) and not key(title).startswith(longer)]
    return exact or near


def is_samples(title: str) -> bool:
    return any(called([title], names) for names in SAMPLE_NAMES.values())


def is_workbook(path: Path) -> bool:
    return path.suffix.lower().startswith(".xls")


def find(source: Paths, names: Sequence[str], or_only: bool = False) -> Path | None:
    """`source` if it is a file. In a folder, the table with one of `names`, or else the folder's only workbook.

    or_only: failing that, the folder's only table of yearly series.
    """
    tables = tables_in(source)
    if tables == paths_of(source) and len(tables) == 1:
        return tables[0]
    found = [tables[i] for i in called([each.stem for each in tables], names)]
    found = found or (tables if all(map(is_workbook, tables)) else [])
    if not found and or_only:
        found = [each for each in tables if not key(each.stem).startswith(NOT_SERIES) and not is_samples(each.stem)]
        return found[0] if len(found) == 1 else None
    if len(found) > 1:
        raise InputError(
            f"{name_of(source)} has several tables that could be {names[0]}: "
            f"{', '.join(each.name for each in found)}. Keep one."
        )
    return found[0] if found else None


def unrecognised(source: Source, names: Sequence[Sequence[str]]) -> list[Path]:
    """Of several files that were named one by one, those that hold neither samples nor any table with these `names`."""
    files = [path for path in paths_of(source) if path.is_file()] if is_path(source) else []
    read = [find(source, each, or_only=True) for each in names] if files else []
    return [path for path in files if path not in read and not is_samples(path.stem) and not is_workbook(path)]

"""Which file of an assessment's folder holds what."""

import re
from collections import defaultdict
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from mse.support.errors import InputError
from mse.tables.sources import key
from operating_models.importers.history import Remarks
from operating_models.importers.ices import lowestoft, tables
from operating_models.importers.ices.lowestoft import ByAge


class _Role(NamedTuple):
    """What a file may be called: as a table, as a Lowestoft file, and by SAM, whose files all have the same code."""

    tables: tuple[str, ...] = ()
    names: tuple[str, ...] = ()
    sam: str = ""
    codes: tuple[int | str, ...] = ()


_ROLES = {
    "numbers": _Role(("n_at_age", "n", "stock_n", "natage"), ("n",), codes=(13, 28)),
    "fishing mortality": _Role(("f_at_age", "f", "harvest", "fatage"), ("f",), codes=(12, 27)),
    "natural mortality": _Role(("m_as_assessed", "m_at_age", "m", "natmor"), ("natmor",), "nm", (5,)),
    "stock weights": _Role(("stock_wt_as_assessed", "stock_wt", "west"), ("west",), "sw", (4,)),
    "maturity": _Role(("maturity_as_assessed", "maturity", "mat", "matprop"), ("matprop",), "mo", (6,)),
    "F before spawning": _Role(("harvest_spwn", "fprop"), ("fprop",), "pf", (7,)),
    "M before spawning": _Role(("m_spwn", "mprop"), ("mprop",), "pm", (8,)),
    "catch weights": _Role(("catch_wt_as_assessed", "catch_wt", "weca"), ("weca",), "cw", (26,)),
    "catch numbers": _Role(("catch_n", "canum"), ("canum",), "cn", (25,)),
    "catch tonnes": _Role((), ("caton",), codes=(24,)),
    "landings weights": _Role((), ("weland",), codes=(3,)),
    "landings numbers": _Role((), ("lanum",), codes=(2,)),
    "landings tonnes": _Role((), ("laton",), codes=(1,)),
    "discards weights": _Role((), ("wedis",), codes=(23,)),
    "discards numbers": _Role((), ("disnum",), codes=(22,)),
    "surveys": _Role((), ("fleet", "surveys", "tun", "tuning"), "survey", ("surveys",)),
    "summary": _Role(("summary",)),
    "reference points": _Role(("refpts", "reference_points")),
}
_SAM_PARTS = ("lw", "dw", "lf")  # landings and discards, which cn and cw already hold together
_TABLES = (".csv", ".tsv", ".xlsx", ".xlsm")
_TEXT = (".txt", ".dat", ".low", ".tun", ".idx", ".ind", ".vpa", ".prn", "")
_TABLE, _LISTED, _NAMED, _CODED = range(5, 9)  # the lowest rank wins; a table "as assessed" comes before all


class Folder:
    """An assessment's files, from their folder or their Lowestoft index file."""

    def __init__(self, source: Path, remarks: Remarks) -> None:
        if not source.exists():
            raise InputError(f"{source} does not exist.")
        if source.is_file() and lowestoft.kind_of(source) != "index":
            raise InputError(f"{source} is not a Lowestoft index file. Give that, or the assessment's folder.")
        self.path, self.used = source if source.is_dir() else source.parent, dict[str, str]()
        self._remarks = remarks
        files = [each for each in sorted(self.path.iterdir()) if each.is_file() and each.name[0] not in ".~"]
        kinds = {each: lowestoft.kind_of(each) for each in files if each.suffix.lower() in _TEXT}
        indexes = [source] if source.is_file() else [each for each, kind in kinds.items() if kind == "index"]
        listed = self._listed(indexes, files)
        kinds |= {each: lowestoft.kind_of(each) for each in listed}
        self._candidates: dict[str, list[tuple[int, Path]]] = defaultdict(list)
        for file in files:
            if found := _table_role(file) if file not in kinds else _lowestoft_role(file, kinds[file]):
                role, rank = found
                self._candidates[role].append((_LISTED if file in listed else rank, file))

    def files(self, role: str) -> list[Path]:
        """The best claims to a role."""
        ranked = sorted(self._candidates[role])
        best = [file for rank, file in ranked if rank == ranked[0][0]]
        if best:
            self.used[role] = ", ".join(file.name for file in best)
        if passed := [file.name for _, file in ranked[len(best) :]]:
            self.used[role] += f" (not {', '.join(passed)})"
        return best

    def file(self, role: str) -> Path | None:
        found = self.files(role)
        if len(found) > 1:
            raise InputError(f"{self.path} has several files of {role}: {self.used[role]}. Keep one.")
        return found[0] if found else None

    def has(self, role: str) -> bool:
        return bool(self._candidates[role])

    def read(self, role: str) -> ByAge:
        if (file := self.file(role)) is None:
            own = _ROLES[role]
            names = [*(f"{name}.txt" for name in own.names), *([f"{own.sam}.dat"] if own.sam else [])]
            table = f"a table {own.tables[0]}.csv of years by ages, or " if own.tables else ""
            raise InputError(f"{self.path} has no file of {role}. Add {table}a Lowestoft file {' or '.join(names)}.")
        return tables.read_by_age(file) if file.suffix.lower() in _TABLES else lowestoft.read_data(file)

    def _listed(self, indexes: list[Path], files: list[Path]) -> list[Path]:
        """An index may come from another machine, so only the last part of each path counts, and not its case."""
        by_name = {each.name.lower(): each for each in files if each.suffix.lower() not in _TABLES}
        lists = {each: [PureWindowsPath(name).name for name in lowestoft.read_index(each)] for each in indexes}
        lists = {index: names for index, names in lists.items() if any(name.lower() in by_name for name in names)}
        if len(lists) > 1:
            raise InputError(
                f"{self.path} has several index files: {', '.join(each.name for each in lists)}. Name one."
            )
        for index, names in lists.items():
            if absent := [name for name in names if name.lower() not in by_name]:
                self._remarks.warnings.append(f"{index.name} lists {', '.join(absent)}, which the folder lacks.")
        return [by_name[name.lower()] for names in lists.values() for name in names if name.lower() in by_name]


def _table_role(file: Path) -> tuple[str, int] | None:
    stem = key(file.stem)
    for role, own in _ROLES.items():
        if file.suffix.lower() in _TABLES and stem in map(key, own.tables):
            return role, _TABLE - stem.endswith("asassessed")
    return None


def _lowestoft_role(file: Path, kind: int | str | None) -> tuple[str, int] | None:
    """By name if that is a usual one, since codes are often copied from file to file, and otherwise by code."""
    stem = file.stem.lower()
    coded = next((role for role, own in _ROLES.items() if kind in own.codes), None)
    for role, own in _ROLES.items():
        if stem == own.sam:
            return role, _NAMED
        if stem in own.names or (kind is not None and re.split(r"[-_ .]", stem)[-1] in own.names):
            # The oldest files say "catch" and hold the landings, with any discards in files of their own.
            return coded if coded == role.replace("catch", "landings") else role, _NAMED
    return (coded, _CODED) if coded and stem not in _SAM_PARTS else None

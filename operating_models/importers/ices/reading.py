"""From whatever the user names to one `Source`: a folder, its zip, or a file saved from R."""

import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np

from mse.support.errors import InputError
from operating_models.importers.history import Remarks
from operating_models.importers.ices import lowestoft, names, r, survey_tables
from operating_models.importers.ices.estimates import lacking
from operating_models.importers.ices.folder import Folder
from operating_models.importers.ices.source import ByAge, Series, Source, StateSpace, SurveyAtAge, on_years

MOST_UNPACKED_BYTES, MOST_UNPACKED_FILES = 500_000_000, 5000
MOST_R_FILES = 8  # that are opened in a folder
_SIDE_RUNS = ("retro", "resid", "leave", "forecast", "jitter", "simstudy", "stf")


def read(path: Path, remarks: Remarks, name: str | None = None, indices: Path | None = None) -> Source:
    for each in (path, indices or path):
        if not each.exists():
            raise InputError(f"{each} does not exist.")
    if path.is_file() and path.suffix.lower() == ".zip":
        source = _from_zip(path, remarks, name)
    elif path.is_file() and (path.suffix.lower() in names.R_FILES or r.is_r_file(path)):
        own = indices if indices and r.is_r_file(indices) else None
        source, indices = r.read_source(path, remarks, name=name, indices=own), None if own else indices
    else:
        source = _from_folder(Folder(path, remarks, name), remarks, name)
    if indices is not None:
        source.surveys = _surveys(indices, remarks)
    return source


def _surveys(path: Path, remarks: Remarks) -> list[SurveyAtAge]:
    if path.suffix.lower() in names.TABLES:
        return [survey_tables.read_survey(path.stem, [path], {})]
    return r.read_surveys(path, remarks) if r.is_r_file(path) else lowestoft.read_surveys(path)


def _from_folder(folder: Folder, remarks: Remarks, name: str | None) -> Source:
    """Its tables, with what a saved fit of the same run adds; or that fit, if the tables have no estimates."""
    try:
        source, fault = folder.read(), None
    except InputError as error:
        source, fault = Source(path=folder.path, kind="a folder"), error
    estimated = {"numbers", "fishing mortality"} <= set(source.tables)
    refusals: list[str] = []
    fits = []
    for file, saved, said in _saved(folder, name, refusals):
        if "numbers" in saved.tables and "fishing mortality" in saved.tables:
            if not estimated:
                fits.append((file, saved, said))
            elif _agree(source.tables["numbers"], saved.tables["numbers"]):
                _add(source, saved, folder.name_of(file), said, remarks)
                break
        elif estimated and "numbers" not in saved.tables and lacking(source.tables):  # the inputs alone
            _add(source, saved, folder.name_of(file), said, remarks)
    if fits:
        return _only_fit(folder, fits, source, fault, remarks)
    if fault:
        raise fault
    if refusals and not estimated:
        source.origins["refused"] = " ".join(refusals[:3])
    return source


def _saved(folder: Folder, name: str | None, refusals: list[str]) -> Iterator[tuple[Path, Source, Remarks]]:
    """What the folder's R files hold, those of model/ first."""
    files = [
        each
        for each in folder.files
        if each.suffix.lower() in names.R_FILES and not any(word in each.stem.lower() for word in _SIDE_RUNS)
    ]
    files.sort(key=lambda each: (each.parent.name not in ("model", "run"), each.stem.lower() not in ("fit", "model")))
    for file in files[:MOST_R_FILES]:
        said = Remarks()
        try:
            saved = r.read_source(file, said, name=name)
        except InputError as error:
            refusals.append(str(error))
        else:
            yield file, saved, said


def _only_fit(
    folder: Folder, fits: list[tuple[Path, Source, Remarks]], tables: Source, fault: InputError | None, remarks: Remarks
) -> Source:
    """Several files may hold the same run. One in the folder of the first that holds another calls for a choice."""
    file, first, _ = fits[0]
    same = [each for each in fits if _agree(first.tables["numbers"], each[1].tables["numbers"])]
    others = [each[0] for each in fits if each not in same]
    if file.stem.lower() not in ("fit", "model") and any(each.parent == file.parent for each in others):
        listed = ", ".join(map(folder.name_of, [file, *others]))
        raise InputError(f"{folder.path} has several assessments: {listed}. Import one of those files.")
    file, source, said = next((each for each in same if each[1].uncertainty is not None), same[0])
    remarks.notes += [
        f"The assessment is that of {folder.name_of(file)}"
        + "".join(f", not {folder.name_of(x)}" for x in others)
        + ".",
        *said.notes,
    ]
    remarks.warnings += said.warnings
    if fault:
        remarks.warnings.append(f"The folder's tables are left out. {fault}")
    source.surveys, source.points = source.surveys or tables.surveys, source.points | tables.points
    return source


def _add(source: Source, saved: Source, name: str, said: Remarks, remarks: Remarks) -> None:
    """A fit has its inputs as it used them, which is a better claim than that of raw or printed tables."""
    for quantity, table in saved.tables.items():
        named = replace(table, name=f"{name} ({table.name})")
        claims = [each for each in (source.tables.get(quantity), *source.rivals.get(quantity, []), named) if each]
        if "numbers" in saved.tables and claims[0].name.startswith(("boot", "begin/", "report/")):
            claims.insert(0, claims.pop())
        source.tables[quantity], source.rivals[quantity] = claims[0], claims[1:]
    if not source.surveys or (saved.surveys and any(each.time is None for each in source.surveys)):
        source.surveys = saved.surveys
    if "summary" not in source.origins:
        source.summary = saved.summary
    elif (fitted := saved.summary.get("ssb")) and fitted.log_sd is not None:
        own = source.summary["ssb"]
        source.summary["ssb"] = replace(own, log_sd=on_years(Series(fitted.years, fitted.log_sd), own.years))
    source.points, source.f_ages = saved.points | source.points, saved.f_ages
    if "numbers" in saved.tables:
        source.process_error, source.uncertainty = saved.process_error, saved.uncertainty
        source.state_space, source.origins["the saved fit"] = _renamed(saved, source), name
    remarks.warnings += said.warnings


def _renamed(saved: Source, source: Source) -> StateSpace | None:
    """The fit's settings, with each survey under the name that the folder's tables give the same values."""
    if saved.state_space is None:
        return None
    renamed = {
        theirs.name: ours.name
        for theirs in saved.surveys
        for ours in source.surveys
        if theirs.name == ours.name or _agree(theirs, ours)
    }
    rows = {name and renamed.get(name, name): row for name, row in saved.state_space.rows.items()}
    return replace(saved.state_space, rows=rows)


def _agree(one: ByAge, other: ByAge) -> bool:
    """Whether two tables of numbers are those of one run, but for rounding and a year or two at the end."""
    if one.ages.tolist() != other.ages.tolist() or one.years[0] != other.years[0]:
        return False
    first, second = (on_years(each, one.years).reshape(len(one.years), -1) for each in (one, other))
    both = (first > 0) & (second > 0) if first.shape == second.shape else np.zeros(1, bool)
    return bool(both.mean() > 0.5 and np.allclose(first[both], second[both], rtol=1e-3, atol=0.5))


def _from_zip(path: Path, remarks: Remarks, name: str | None) -> Source:
    wanted = (*names.TABLES, *names.TEXT, *names.R_FILES)
    with tempfile.TemporaryDirectory() as scratch:
        try:
            with zipfile.ZipFile(path) as archive:
                members = [each for each in archive.infolist() if PurePosixPath(each.filename).suffix.lower() in wanted]
                if len(members) > MOST_UNPACKED_FILES or sum(each.file_size for each in members) > MOST_UNPACKED_BYTES:
                    raise InputError(f"{path} is too large to unpack here. Unpack it, and give the folder.")
                archive.extractall(scratch, members)
        except InputError:
            raise
        except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError) as error:
            raise InputError(f"{path} cannot be unpacked ({error}). Unpack it, and give the folder.") from None
        try:
            source = _from_folder(Folder(Path(scratch), remarks, name), remarks, name)
        except InputError as error:
            raise InputError(str(error).replace(scratch, str(path))) from None
    for said in (remarks.notes, remarks.warnings):
        said[:] = [each.replace(scratch, str(path)) for each in said]
    source.path = path
    return source

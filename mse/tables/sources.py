"""Getting a table's cells out of a text file or a workbook."""

from __future__ import annotations

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from mse.support.errors import InputError
from mse.tables.finding import Source, called, find, is_path, is_samples, is_workbook, key, name_of, tables_in
from mse.tables.frames import frame_rows

MAX_BYTES = 20_000_000
MAX_ROWS = 200_000
LAST_WORKBOOK_ROW = 1_048_576
Cell = str | float


@dataclass(frozen=True)
class Sheet:
    """Rows by their number in the file, as text or, from a workbook, numbers. `name` is for messages.

    `title` is what the file or the sheet is called.
    """

    name: str
    rows: list[tuple[int, list[Cell]]]
    delimiter: str = ""
    title: str = ""


def read_sheet(source: Source, names: Sequence[str], or_only: bool = False) -> Sheet:
    if not is_path(source):
        return _within_limit(Sheet("The DataFrame", list(enumerate(frame_rows(source)))))
    if (path := find(source, names, or_only)) is None:
        raise InputError(f"{name_of(source)} has no table called {names[0]}. Add {names[0]}.csv, .tsv or .xlsx.")
    return _within_limit(_file(path, names))


def read_if_there(source: Source, names: Sequence[str]) -> Sheet | None:
    """Only a file, or a workbook's sheet, that has one of `names`."""
    tables = tables_in(source) if is_path(source) else []
    if called([each.stem for each in tables], names):
        return read_sheet(source, names)
    holding = [path for path in filter(is_workbook, tables) if called(_sheet_titles(path), names)]
    return read_sheet(holding, names) if holding else None


def _within_limit(sheet: Sheet) -> Sheet:
    if len(sheet.rows) > MAX_ROWS:
        raise InputError(f"{sheet.name} is past the limit of {MAX_ROWS:,} rows for a table.")
    return sheet


def _file(path: Path, names: Sequence[str]) -> Sheet:
    if (size := path.stat().st_size) > MAX_BYTES:
        raise InputError(f"{path} is {size / 1e6:,.0f} MB, past the limit of {MAX_BYTES / 1e6:.0f} MB for a table.")
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or password-protected Excel file. Save it as plain .xlsx or CSV.")
    return _workbook(path, content, names) if content.startswith(b"PK\x03\x04") else _text(path, content)


def _sheet_titles(path: Path) -> list[str]:
    """None if it cannot be read: it may be any other workbook that lies in the folder."""
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"), closing(openpyxl.load_workbook(path, read_only=True)) as book:
            return list(book.sheetnames)
    except Exception:
        return []


def decode(path: Path, content: bytes) -> str:
    marks = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
    marked = [encoding for mark, encoding in marks.items() if content.startswith(mark)]
    try:
        text: str | None = content.decode(marked[0] if marked else "utf-8-sig")
    except UnicodeDecodeError:
        text = None
    if text is None or "\0" in text:
        from charset_normalizer import from_bytes

        # A table has too few letters to tell most code pages apart, so the commonest gets the first try.
        usual = ["utf_16_le", "utf_16_be"] if b"\0" in content else ["cp1252"]
        guess = from_bytes(content, cp_isolation=usual, threshold=0.5).best() or from_bytes(content).best()
        text = None if guess is None else str(guess)
        if text is None and not re.search(rb"[\x00-\x08\x0e-\x19\x81\x8d\x8f\x90\x9d]", content):
            text = content.decode("cp1252")  # the detector takes many accents among few letters for noise
    if text is None or "\0" in text:
        raise InputError(f"{path} is neither text nor an .xlsx workbook. Save it as CSV.")
    return text.replace("\ufeff", "").rstrip("\x1a")


def _text(path: Path, content: bytes) -> Sheet:
    text = decode(path, content)
    declared = re.match(r'"?sep=(.)"?\s*$', text[:10].splitlines()[0] if text else "", re.IGNORECASE)
    # A comma may be a decimal mark, so any other delimiter that most rows of data have comes first.
    lines = re.sub(r'"[^"\n]*"', "", text[:200_000]).splitlines()
    lines = [line for line in lines if re.search(r"\d", line)] or lines[:1]
    common = [each for each in "\t;|," if sum(each in line.strip() for line in lines) > len(lines) / 2]
    delimiter = declared[1] if declared else common[0] if common else " "
    if delimiter == " ":
        text = "\n".join(line.strip() for line in text.splitlines())
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    rows: list[tuple[int, list[Cell]]] = []
    number = 1
    try:
        for cells in islice(reader, MAX_ROWS + 1):
            if any(re.search(rf"\n\d{{4}}{re.escape(delimiter)}", cell) for cell in cells):
                raise csv.Error("a quotation mark is not closed")
            rows.append((number, [" ".join(cell.split()) for cell in cells]))
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {number}: {error}.") from None
    return Sheet(str(path), rows, delimiter, path.stem)


def _workbook(path: Path, content: bytes, names: Sequence[str]) -> Sheet:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(each.file_size for each in archive.infolist()) > 5 * MAX_BYTES:
                raise InputError(f"{path} unpacks past the limit of {5 * MAX_BYTES / 1e6:.0f} MB for a workbook.")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that play no part here
            books = [
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=each) for each in (True, False)
            ]
        for worksheet in (each for book in books for each in book.worksheets):
            worksheet.reset_dimensions()  # some programs record too small a range
        filled = [each.title for each in books[0].worksheets if any(map(any, islice(each.values, 100)))]
        chosen = [title for title in filled if key(title) in map(key, names)]
        if is_samples(names[0]):
            chosen = [filled[i] for i in called(filled, names)]
        others = [title for title in filled if not is_samples(title)] or filled
        chosen = chosen or [title for title in others if _holds_a_table(books[0][title])] or others
        if len(chosen) != 1:
            raise InputError(f"{path} has sheets {filled}. Exactly one must be called {names[0]!r}.")
        name = f"{path}, sheet {chosen[0]!r}"
        rows: list[tuple[int, list[Cell]]] = []
        both = zip(*(book[chosen[0]].values for book in books), strict=True)
        for number, (values, formulas) in enumerate(islice(both, LAST_WORKBOOK_ROW), start=1):
            if len(rows) > MAX_ROWS:
                break
            if not formulas or all(typed is None for typed in formulas):  # perhaps shaded, but empty
                continue
            if any(
                value is None and str(typed).startswith("=") and '""' not in typed
                for value, typed in zip(values, formulas, strict=True)
            ):
                raise InputError(f"{name}, row {number}: a formula has no saved value. Open and save the workbook.")
            rows.append((number, [_cell(value) for value in values]))
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path} cannot be read as an .xlsx workbook ({error}). Save it again, or as CSV.") from None
    return Sheet(name, rows, title=chosen[0] if len(filled) > 1 else f"{path.stem} {chosen[0]}")


def _holds_a_table(worksheet: Any) -> bool:
    """Whether two of its first rows have several numbers, as a sheet of notes would not."""
    counts = [sum(bool(re.fullmatch(r"[\d., ]+", str(cell))) for cell in row) for row in islice(worksheet.values, 100)]
    return sum(count > 1 for count in counts) > 1


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else " ".join(str(value).split())

"""Writing tables as CSV files or as one Excel workbook. No label becomes a formula."""

import math
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font

from mse.export.tables import Tables
from mse.support.errors import InputError
from mse.support.files import as_text, atomic, safe_table

# Excel's own limits.
_MOST_ROWS = 1_048_576
_MOST_CHARACTERS = 32_767


def write_csvs(tables: Tables, files: list[Path]) -> None:
    """Each file takes the table of its name. None appears until all are whole; one with no table is removed."""
    with ExitStack() as written:
        for path in (each for each in files if each.stem in tables):
            with written.enter_context(atomic(path)).open("w", encoding="utf-8", newline="") as file:
                for i, piece in enumerate(tables[path.stem]):
                    safe_table(piece).to_csv(file, header=i == 0, index=False, lineterminator="\r\n")
    for path in (each for each in files if each.stem not in tables):
        path.unlink(missing_ok=True)


def require_room(rows_per_replicate: int, replicates: int) -> None:
    if rows_per_replicate * replicates >= _MOST_ROWS:
        most = (_MOST_ROWS - 1) // rows_per_replicate
        raise InputError(
            f"These results need {rows_per_replicate * replicates:,} rows, and an Excel sheet holds "
            f"{_MOST_ROWS - 1:,}. Use --format csv{f', or --replicates {most} or fewer' * (most > 0)}."
        )


def _cell(sheet: Any, value: Any, font: Font | None = None) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if not isinstance(value, str):
        return value
    if ILLEGAL_CHARACTERS_RE.search(value) or len(value) > _MOST_CHARACTERS:
        raise InputError(
            f"Excel cannot hold the text {value[:60]!r}: it has a control character, or over "
            f"{_MOST_CHARACTERS:,} characters. Use --format csv."
        )
    cell = WriteOnlyCell(sheet, value)
    if cell.data_type != "s" or as_text(value) != value:
        cell.data_type, cell.quotePrefix = "s", True  # text now, and still text after someone edits the cell
    if font:
        cell.font = font
    return cell


def write_workbook(tables: Tables, path: Path) -> None:
    workbook = Workbook(write_only=True)
    with ExitStack() as sheets:
        for name, pieces in tables.items():
            sheet = workbook.create_sheet(name)
            sheet.freeze_panes, sheet.sheet_format.baseColWidth = "A2", 16
            sheets.callback(sheet.close)
            for i, piece in enumerate(pieces):
                if i == 0:
                    sheet.append([_cell(sheet, column, Font(bold=True)) for column in piece.columns])
                for row in piece.itertuples(index=False, name=None):
                    sheet.append([_cell(sheet, value) for value in row])
    with atomic(path) as scratch:
        workbook.save(scratch)

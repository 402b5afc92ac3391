"""Numbers as people type them. Whether a comma or a point marks decimals is settled from the whole table."""

import math
import re
from collections.abc import Iterable, Sequence

from mse.tables.sources import Cell

MISSING = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "nd", "n.d.", "missing", "\\n", "?"}
MISSING |= {"-", "--", "\u2013", "\u2014", ".", ".."}
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234 and 1.234
_OTHER = {",": ".", ".": ","}
_NAME = {",": "comma", ".": "point"}


def _tidy(cell: str) -> str:
    """Without the spaces or apostrophes that group thousands, which can mean nothing else."""
    text = cell.replace("\u2212", "-")
    grouped = re.fullmatch(r"[+-]?\d{1,3}([ '\u2019]\d{3})+([.,]\d+)?", text)
    return re.sub(r"[ '\u2019]", "", text) if grouped else text


def _reading(text: str, mark: str) -> float | None:
    """The value if `mark` is the decimal mark and the other may group thousands."""
    decimal, grouping = re.escape(mark), re.escape(_OTHER[mark])
    grouped = rf"[1-9]\d{{0,2}}({grouping}\d{{3}})+({decimal}\d*)?"
    if not re.fullmatch(rf"[+-]?({grouped}|(\d+({decimal}\d*)?|{decimal}\d+)([eE][+-]?\d+)?)", text):
        return None
    return float(text.replace(_OTHER[mark], "").replace(mark, "."))


class Numbers:
    """Reads the numeric cells of one table. The cells `beside` them count only if they leave the mark open."""

    def __init__(self, cells: Iterable[Cell], delimiter: str, beside: Sequence[Cell] = ()) -> None:
        texts = {_tidy(cell) for cell in cells if isinstance(cell, str)}
        unclear = {text for text in texts if _EITHER.fullmatch(text)}
        self._evidence: dict[str, str] = {}  # a decimal mark, and a cell that can be read in no other way
        self._grouping: set[str] = set()
        for text in sorted(texts - unclear):
            marks = [mark for mark in ".," if _reading(text, mark) is not None]
            if len(marks) == 1:
                self._evidence.setdefault(marks[0], text)
                self._grouping |= {_OTHER[marks[0]]} & set(text)
        # With no such cell, go by the delimiter: commas go with decimal points and semicolons with decimal
        # commas, unless plain whole numbers beside the unclear ones suggest grouped thousands.
        self._usual = "." if delimiter in (",", " ") else None
        if delimiter == ";" and not any(re.fullmatch(r"[1-9]\d+", text) for text in texts):
            self._usual = ","
        marks_seen = set(self._evidence)
        if unclear and not marks_seen:
            marks_seen = set(Numbers(beside, delimiter)._evidence) if beside else set()
            if self._usual and marks_seen == {_OTHER[self._usual]}:
                self._usual = None
        # Beside decimal points a comma groups thousands, unless some thousands go without it.
        if marks_seen == {"."} and delimiter != ";" and not any(re.match(r"[+-]?\d{4}", text) for text in texts):
            self._usual = "."
            self._grouping.add(",")

    def read(self, cell: Cell) -> float:
        """NaN for a missing value. Raises ValueError with the cause."""
        if not isinstance(cell, str):
            return cell
        if cell.casefold() in MISSING:
            return math.nan
        text = _tidy(cell)
        readings = {mark: value for mark in ".," if (value := _reading(text, mark)) is not None}
        if not readings or not all(map(math.isfinite, readings.values())):
            raise ValueError(f"{cell!r} is not a number")
        if len(set(readings.values())) == 1 and len(readings) == 2:
            return readings["."]
        if len(self._evidence) == 2 and "," in text:
            raise ValueError(
                f"{cell!r} has a comma, but {self._evidence['.']!r} has a decimal point. Use one decimal mark"
            )
        if len(readings) == 1:
            return next(iter(readings.values()))
        separator, mark = text[-4], next(iter(self._evidence), self._usual)
        if mark == separator or (mark and separator in self._grouping):
            return readings[mark]
        raise ValueError(
            f"{cell!r} is ambiguous: the {_NAME[separator]} may mark decimals or thousands. Write "
            f"{readings[_OTHER[separator]]:.0f} or {text}0"
        )

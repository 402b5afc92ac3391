"""The units that FLR's users write on their tables, as free text."""

import re

from operating_models.importers.ices.source import NumberUnit, WeightUnit

NUMBER_UNITS: dict[float, NumberUnit] = {1.0: "ones", 1e3: "thousands", 1e6: "millions"}
WEIGHT_UNITS: dict[float, WeightUnit] = {1e-3: "g", 1.0: "kg", 1e3: "t"}

_MULTIPLES = {"one": 1.0, "hundred": 1e2, "thousand": 1e3, "000": 1e3, "million": 1e6, "billion": 1e9}
_KILOGRAMS = {
    **dict.fromkeys(("g", "gr", "gram", "gramme"), 1e-3),
    **dict.fromkeys(("kg", "kilo", "kilogram", "kilogramme"), 1.0),
    **dict.fromkeys(("t", "mt", "ton", "tonne"), 1e3),
    **dict.fromkeys(("kt", "kiloton", "kilotonne"), 1e6),
    "lb": 0.45359237,
}
_FILLERS = ("number", "individual", "fish", "of", "in", "metric", "")


def fish_in(unit: str) -> float | None:
    """How many fish a unit such as "10^3" or "thousands" stands for, or None if it does not say."""
    factor, masses = _read(unit)
    return None if masses else factor


def kilograms_in(unit: str) -> float | None:
    """Likewise for "g", "tonnes" or "1000 * kg"."""
    factor, masses = _read(unit)
    return factor if masses == 1 else None


def _read(unit: str) -> tuple[float | None, int]:
    """The product of the unit's words, and how many of them are masses."""
    words = [each.removesuffix("s") for each in re.findall(r"\d[\d.^e+]*|[^\s\d*'()]+", unit.lower().replace(",", ""))]
    words = [each for each in words if each not in _FILLERS]
    factor = 1.0
    for word in words:
        if power := re.fullmatch(r"(?:10\^|1e\+?)(\d\d?)", word):
            factor *= 10.0 ** int(power[1])
        elif re.fullmatch(r"10{0,12}", word):
            factor *= int(word)
        elif word in _MULTIPLES or word in _KILOGRAMS:
            factor *= (_MULTIPLES | _KILOGRAMS)[word]
        else:
            return None, 0
    return factor if 0 < len(words) < 4 else None, sum(word in _KILOGRAMS for word in words)

"""The units of a source. The OM has thousands, kg and tonnes, and other units differ from those by powers of 1,000."""

import math
from typing import NamedTuple

import numpy as np

from mse.support.arrays import Array
from mse.support.errors import require_known
from operating_models.importers.history import Remarks
from operating_models.importers.ices.source import NumberUnit, Source, WeightUnit

_WEIGHTS = {"g": -1, "kg": 0, "t": 1}
_NUMBERS = {"ones": -1, "thousands": 0, "millions": 1}
_USUAL = ("kg", "thousands")
_WORDS = {"g": "grams", "t": "tonnes", "ones": "single fish"}
_HEAVIEST = 700  # kg, as a mean weight at age
_LARGE = 50  # kg, past any stock that ICES assesses by age
_LARGE_YEARLING = 2  # kg
_SMALL_STOCK = 2000  # an SSB that never passes this is more often in thousands of tonnes than in tonnes
_LARGEST_STOCK = 3e7  # tonnes


def nearest_power(ratio: float) -> int:
    """Of 1,000. It is 0 for a ratio that says nothing."""
    return round(math.log(ratio, 1000)) if 1e-30 < ratio < 1e30 else 0


def power_between(ours: Array, theirs: Array) -> int | None:
    """The power of 1,000 that `ours` is of `theirs`, where both are above zero."""
    both = (ours > 0) & (theirs > 0)
    return nearest_power(float(np.median(ours[both] / theirs[both]))) if both.any() else None


class Clues(NamedTuple):
    """In the source's own units.

    excess: the power of 1,000 by which numbers times weights pass the source's tonnes, or None if it has none.
    small: those tonnes are only a summary's, and are few enough to be thousands of tonnes.
    recruits: the power by which the summary's recruits pass the table's.
    """

    heaviest: float
    yearling: float
    excess: int | None
    small: bool
    recruits: int | None

    @classmethod
    def of(cls, weights: Array, first_age: int, pairs: dict[str, tuple[Array, Array]]) -> "Clues":
        """`pairs` has ours and the source's "ssb", "catch", "caught" numbers and "recruits"."""
        powers = {name: power_between(*pair) for name, pair in pairs.items()}
        most = {name: np.nanmax(pairs[name][1], initial=0) for name in ("ssb", "catch")}
        tonnes = [power for name in most if (power := powers[name]) is not None and most[name] < _LARGEST_STOCK]
        usual = np.median(weights, axis=(0, 1))
        small = powers["catch"] is None and 0 < float(most["ssb"]) < _SMALL_STOCK and not powers["caught"]
        recruits = None if powers["recruits"] is None else -powers["recruits"]
        yearling = usual[: max(2 - first_age, 0)].max(initial=0)
        return cls(usual.max(), yearling, min(tonnes, key=abs, default=None), small, recruits)


class Units(NamedTuple):
    weight: WeightUnit
    number: NumberUnit

    @property
    def factors(self) -> tuple[float, float]:
        """To kg, and to thousands."""
        return 1000.0 ** _WEIGHTS[self.weight], 1000.0 ** _NUMBERS[self.number]


def settled(
    source: Source, clues: Clues, weight_unit: WeightUnit | None, number_unit: NumberUnit | None, remarks: Remarks
) -> Units:
    """By the user's word, or else the source's, or else by the clues."""
    require_known("weight unit", [weight_unit or "kg"], list(_WEIGHTS))
    require_known("number unit", [number_unit or "thousands"], list(_NUMBERS))
    impossible = clues.heaviest > _HEAVIEST
    stated_weight = weight_unit or (None if impossible else source.weight_unit)
    stated_number = number_unit or source.number_unit
    large = clues.heaviest > _LARGE or clues.yearling > _LARGE_YEARLING
    excess = None if clues.excess is None else clues.excess + _NUMBERS[stated_number or "thousands"]
    in_grams = impossible or (large and ((excess or 0) > 0 or (clues.recruits == 1 and not stated_number)))
    weight: WeightUnit = stated_weight or ("g" if in_grams else "kg")
    left = 0 if excess is None else excess + _WEIGHTS[weight]
    found: NumberUnit = "ones" if left == 1 and not clues.small else "millions" if left == -1 else "thousands"
    units = Units(weight, stated_number or found)

    evidence = f"the heaviest age weighs {float(f'{clues.heaviest:.3g}'):,.7g}"
    if clues.excess is not None:
        evidence += f", and numbers times weights are {1000.0**clues.excess:,.7g} times the source's tonnes"
    for what, unit, stated, usual in zip(Units._fields, units, (stated_weight, stated_number), _USUAL, strict=True):
        words = _WORDS.get(unit, unit)
        if unit != usual and stated:
            remarks.notes.append(f"{what.capitalize()}s are in {words}, as stated, and are converted to {usual}.")
        elif unit != usual:
            remarks.warnings.append(
                f"{what.capitalize()}s are taken to be in {words}, and are converted to {usual} by a factor of 1,000: "
                f"{evidence}. State their unit with --{what}-unit."
            )
    if weight == "kg" and (impossible or (large and clues.excess is None and not stated_weight)):
        remarks.warnings.append(
            f"Weights are taken to be in kg, though {evidence}. If they are in grams, biomass is 1,000 times too "
            "high: give --weight-unit g."
        )
    return units

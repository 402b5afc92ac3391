"""An age-based assessment as its source states it, whatever the format. Readers fill it in, and judge nothing."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from mse.support.arrays import Array, Integers
from operating_models.importers.history import Span

Quantity = Literal[
    "numbers",
    "fishing mortality",
    "natural mortality",
    "stock weights",
    "maturity",
    "F before spawning",
    "M before spawning",
    "catch numbers",
    "catch weights",
    "catch tonnes",
    "landings numbers",
    "landings weights",
    "landings tonnes",
    "discards numbers",
    "discards weights",
    "discards tonnes",
    "landed fraction",
    "catch multiplier",  # true removals over the reported catch, in the years that have one
]
WeightUnit = Literal["kg", "g", "t"]
NumberUnit = Literal["thousands", "ones", "millions"]
# The reference points, and the keys of their usual spellings.
POINTS = {
    "f_msy": ("fmsy",),
    "b_trigger": ("msybtrigger", "btrigger", "msybtrig", "btrig"),
    "b_lim": ("blim",),
    "b_pa": ("bpa",),
    "f_lim": ("flim",),
    "f_pa": ("fpa",),
}


@dataclass(frozen=True, eq=False)
class ByAge:
    """`values` (year, age), or (year, sex, age) with females first, and NaN where missing. `name` is for messages.

    Years and ages each rise by one. A table without the axis of sex holds for either sex if it is of rates, shares
    or weights, and is their sum if it is of numbers or tonnes. A table that is not by age, such as one of tonnes,
    has the one age -1. A table that holds for all years has the one year -1.
    """

    name: str
    years: Integers
    ages: Integers
    values: Array


@dataclass(frozen=True, eq=False)
class SurveyAtAge(ByAge):
    """(year, age) catch over effort, at `time` of the year, or None if that is not stated.

    An index that is not by age has the one age -1, and `follows` says what it measures.
    plus_group: the last age holds all older fish, though the stock's ages go on.
    """

    time: float | None
    follows: Literal["spawning biomass", "biomass", "exploitable biomass", "numbers"] = "spawning biomass"
    plus_group: bool = False


@dataclass(frozen=True, eq=False)
class Series:
    """A yearly estimate of the source's own, with its interval or the sd of its logarithm if it gives one."""

    years: Integers
    values: Array
    low: Array | None = None
    high: Array | None = None
    log_sd: Array | None = None

    def as_table(self, name: str) -> ByAge:
        return ByAge(name, self.years, np.array([-1]), self.values[:, None])


def on_years(table: ByAge | Series, years: Integers) -> Array:
    """Its values in `years`, NaN in those that it lacks."""
    values = np.full((len(years), *table.values.shape[1:]), np.nan)
    if table.years[0] == -1:
        values[:] = table.values[0]
    else:
        values[np.isin(years, table.years)] = table.values[np.isin(table.years, years)]
    return values


@dataclass(frozen=True, eq=False)
class StateSpace:
    """How a state-space fit was set up: its `settings` under SAM's names.

    rows: SAM's fleet for each survey by name, and for the catch under None.
    observation_sd: (SAM's fleet, age) as estimated, NaN where there is none.
    lost: what else it has that cannot be fitted here, a phrase each.
    """

    settings: Mapping[str, Any]
    rows: Mapping[str | None, int]
    observation_sd: Array | None = None
    lost: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "settings", {name: each for name, each in self.settings.items() if np.size(each)})


@dataclass(eq=False, kw_only=True)
class Source:
    """Values are in the source's own units, and cover whichever years and ages it has.

    kind: for people, such as "a TAF folder" or "an FLStock".
    tables: the best claim to each quantity that the source has. rivals: any other claims, the better first.
    summary: those of "ssb", "fbar", "recruits", "catch" and "landings" that it gives.
    points: those of "f_msy", "b_trigger", "b_lim", "b_pa", "f_lim" and "f_pa" that it gives.
    weight_unit, number_unit: only if it states them. f_ages: those of its mean F.
    process_error: a state-space fit's sd of log survival, as one number or for each age of "numbers".
    uncertainty: whatever its reader hands to ices/uncertainty.py.
    replaced_ssb: the printed SSB of any estimates that a fit has replaced, which is still a clue to the units.
    origins: for people, the files of whatever is not among the tables.
    """

    path: Path
    kind: str
    tables: dict[Quantity, ByAge] = field(default_factory=dict)
    rivals: dict[Quantity, list[ByAge]] = field(default_factory=dict)
    surveys: list[SurveyAtAge] = field(default_factory=list)
    summary: dict[str, Series] = field(default_factory=dict)
    points: dict[str, float] = field(default_factory=dict)
    weight_unit: WeightUnit | None = None
    number_unit: NumberUnit | None = None
    f_ages: Span | None = None
    process_error: float | Array | None = None
    uncertainty: object = None
    state_space: StateSpace | None = None
    replaced_ssb: Series | None = None
    origins: dict[str, str] = field(default_factory=dict)

"""The variables of results.nc that have a value for every replicate."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mse.engine.breakdown import part_names
from mse.engine.fitted import FittedStudy
from mse.engine.simulation.conduct import Pace
from mse.support.display import listed
from mse.support.errors import InputError
from mse.vocabulary.block import BLOCK_SIZE
from mse.vocabulary.flags import FLAGS
from mse.vocabulary.trajectories import BY_PART, STATUS

PART_BYTES = 200_000_000  # the most of the results that one task holds, unless a single procedure needs more
FAST_SECONDS = 1e-6  # about what a year of one replicate takes under a procedure that is not slow
TRAJECTORY = ("om", "procedure", "replicate", "year")
_LABELS = {
    "biomass": ("t", "biomass"),
    "depletion": ("1", "biomass over unfished biomass"),
    "catch": ("t", "catch of the fleets under advice"),
    "recruitment": ("1", "recruitment"),
    "fishing_mortality": ("1/year", "fishing mortality"),
    "b_over_bmsy": ("1", "biomass over B_MSY"),
    "f_over_fmsy": ("1", "fishing mortality over F_MSY"),
    "effort": ("1", "effort"),
}
_OF_EACH = {
    ("stock", "catch"): "catch of each stock, by all fleets",
    ("quota", "catch"): "catch of each quota's fleets",
    ("quota", "advice"): "TAC or effort in force for each quota",
}
ON_MSY = ("b_over_bmsy", "f_over_fmsy")
IN_TOTAL = ", of all stocks together"


@dataclass(frozen=True)
class Variable:
    dimensions: tuple[str, ...]
    dtype: str
    units: str
    long_name: str
    more: Mapping[str, Any] = field(default_factory=dict)
    blank: float = math.nan  # where there is no value

    @property
    def attributes(self) -> dict[str, Any]:
        return {"units": self.units, "long_name": self.long_name, **self.more}


class Part(NamedTuple):
    """What one task fills of an OM's results.

    It is a block of replicates under as many fast procedures as fit in memory, or a piece of one under a slow one.
    """

    block: int
    replicates: range
    procedures: range

    @property
    def skipped(self) -> int:
        return self.replicates.start - self.block * BLOCK_SIZE


@dataclass(frozen=True)
class Layout:
    """What a run stores. `labels` has (units, long name) of every trajectory, stored or not, and of effort.

    paces: of the slow procedures, by position.
    """

    coordinates: Mapping[str, tuple[Any, ...]]
    replicates: int
    variables: Mapping[str, Variable]
    labels: Mapping[str, tuple[str, str]]
    paces: Mapping[int, Pace] = field(default_factory=dict)

    def shape(self, dimensions: Iterable[str], replicates: int, procedures: int | None = None) -> tuple[int, ...]:
        given = {"replicate": replicates, "procedure": procedures}
        return tuple(given.get(name) or len(self.coordinates[name]) for name in dimensions)

    @property
    def bytes(self) -> int:
        return sum(
            np.dtype(each.dtype).itemsize * math.prod(self.shape(each.dimensions, self.replicates))
            for each in self.variables.values()
        )

    @cached_property
    def _groups(self) -> list[range]:
        """The procedures' positions, in groups that are run together."""
        positions = range(len(self.coordinates["procedure"]))
        blocks = len(self.coordinates["om"]) * max(self.replicates / BLOCK_SIZE, 1)
        size = max(int(len(positions) * blocks * PART_BYTES / max(self.bytes, 1)), 1)
        edges = sorted({*positions[::size], *self.paces, *(slow + 1 for slow in self.paces), len(positions)})
        return [range(*pair) for pair in pairwise(edges)]

    @cached_property
    def _pieces(self) -> list[tuple[range, slice]]:
        """The procedures of each part of a block, and which of its replicates."""
        pieces = []
        for group in self._groups:
            size = self.paces[group[0]].size if group[0] in self.paces else BLOCK_SIZE
            pieces += [(group, slice(start, start + size)) for start in range(0, BLOCK_SIZE, size)]
        return pieces

    @cached_property
    def _last_pieces(self) -> list[tuple[range, slice]]:
        """Those of a last block that is not full."""
        return [(group, piece) for group, piece in self._pieces if piece.start < self.replicates % BLOCK_SIZE]

    @property
    def parts(self) -> int:
        """How many there are for each OM."""
        return self.replicates // BLOCK_SIZE * len(self._pieces) + len(self._last_pieces)

    def part(self, number: int) -> Part:
        block, position = divmod(number, len(self._pieces))
        replicates = range(self.replicates)[block * BLOCK_SIZE : (block + 1) * BLOCK_SIZE]
        group, piece = (self._pieces if len(replicates) == BLOCK_SIZE else self._last_pieces)[position]
        return Part(block, replicates[piece], group)

    def seconds(self, number: int) -> float:
        """Roughly what a part takes."""
        part = self.part(number)
        fast = FAST_SECONDS * len(self.coordinates["year"]) * len(part.procedures)
        pace = self.paces.get(part.procedures[0])
        return len(part.replicates) * (pace.seconds if pace else fast)

    def where(self, name: str, om: int, part: Part) -> tuple[Any, ...]:
        """The index of a part within a variable."""
        spans = {"procedure": part.procedures, "replicate": part.replicates}
        own = [spans[each] for each in self.variables[name].dimensions if each in spans]
        return om, *(slice(span.start, span.stop) for span in own)


def basis_words(bases: Iterable[str]) -> str:
    """What to add to the name of anything that rests on reference points with these bases. Nothing for plain MSY."""
    distinct = _union([bases])
    if set(distinct) <= {"MSY"}:
        return ""
    return f" (basis: {distinct[0]})" if len(distinct) == 1 else f" (basis by OM: {'; '.join(distinct)})"


def basis_words_by_om(bases: Mapping[str, str]) -> str:
    """The same as a sentence that says which OM has which."""
    if not basis_words(bases.values()):
        return ""
    groups = {basis: [om for om, its in bases.items() if its == basis] for basis in bases.values()}
    parts = [basis + f", for {listed(oms)}" * (len(groups) > 1) for basis, oms in groups.items()]
    return f"The basis of B_MSY and F_MSY is {'; '.join(parts)}."


def _union(groups: Iterable[Iterable[str]]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for group in groups for name in group))


def _by_part(whole: Mapping[str, Variable], coordinates: Mapping[str, Any]) -> dict[str, Variable]:
    """The variables of each stock and each quota, if there are any, and those that are then totals."""

    def of_each(kind: str, name: str) -> Variable:
        long_name = _OF_EACH.get((kind, name), f"{whole[name].long_name}, of each {kind}")
        return replace(whole[name], dimensions=(*whole[name].dimensions, kind), long_name=long_name)

    names = {**BY_PART, "stock": (*BY_PART["stock"], "dynamic_B0")}
    variables = {f"{kind}_{name}": of_each(kind, name) for kind in names if kind in coordinates for name in names[kind]}
    for name in (*STATUS, "dynamic_B0") if "stock" in coordinates else ():
        variables[name] = replace(whole[name], long_name=whole[name].long_name + IN_TOTAL)
    return variables


def make_layout(fitted: FittedStudy, extras: Mapping[str, tuple[str, str]], trajectories: bool) -> Layout:
    study, stocks = fitted.study, list(fitted.stocks.values())
    coordinates: dict[str, tuple[Any, ...]] = {
        "om": tuple(study.operating_models),
        "procedure": tuple(study.procedures),
        "year": tuple(study.projected_years),
        "series": _union(stock.data.series for stock in stocks),
        "fleet": _union(stock.data.fleets for stock in stocks),
        "statistic": tuple(each.name for each in study.statistics if not each.yearly),
        "event": tuple(each.name for each in study.statistics if each.yearly),
    }
    coordinates |= {kind: parts for kind in BY_PART if (parts := part_names(stocks, kind))}
    labels = {}
    for name, default in _LABELS.items():
        units, long_names = zip(*(stock.labels.get(name, default) for stock in stocks), strict=True)
        own = [text for text in long_names if text != default[1]] or [default[1]]
        labels[name] = (" or ".join(_union([units])), " or ".join(_union([own])))
    for name in ON_MSY:
        labels[name] = (labels[name][0], labels[name][1] + basis_words(stock.basis for stock in stocks))
    counted = _union([(stock.tac_on for stock in stocks)])
    tac = "total TAC" if counted == ("catch",) else f"total TAC on {' or '.join(counted)},"
    labels["advice"] = (f"t or {labels['effort'][0]}", f"{tac} or effort in force; see advice_unit")
    labels["dynamic_B0"] = (labels["biomass"][0], "biomass had there never been fishing")
    if taken := set(extras) & {
        *labels,
        *coordinates,
        "flags",
        "advice_unit",
        "index",
        "fleet_catch",
        "performance",
        "events",
        *(f"{kind}_{name}" for kind in BY_PART if kind in coordinates for name in (*BY_PART[kind], "dynamic_B0")),
    }:
        raise InputError(f"An OM's extras cannot be called {', '.join(sorted(taken))}: the results use that name.")
    labels |= extras

    performance = "one value per replicate; see statistic_definition and statistic_units"
    variables = {"performance": Variable((*TRAJECTORY[:3], "statistic"), "f8", "various", performance)}
    if coordinates["event"]:
        events = "1 where the event happened, 0 where not, -1 where not counted; see event_definition"
        variables["events"] = Variable((*TRAJECTORY, "event"), "i1", "1", events, blank=-1)
    if trajectories:
        names = [name for name in labels if name not in ("effort", "dynamic_B0")]
        variables |= {name: Variable(TRAJECTORY, "f4", *labels[name]) for name in names}
        bits = {"flag_masks": np.array([bit for bit, _ in FLAGS.values()], "i1"), "flag_meanings": " ".join(FLAGS)}
        variables["flags"] = Variable(TRAJECTORY, "i1", "1", "what did not go as advised, as bits", bits, blank=0)
        codes = {"flag_values": np.arange(3, dtype="i1"), "flag_meanings": "tac effort summed_effort"}
        variables["advice_unit"] = Variable(TRAJECTORY, "i1", "1", "what advice measures", codes, blank=-1)
        variables["fleet_catch"] = Variable((*TRAJECTORY, "fleet"), "f4", "t", "true catch by fleet")
        variables["index"] = Variable((*TRAJECTORY, "series"), "f4", "as in the data", "index as observed")
        variables["dynamic_B0"] = Variable(("om", "replicate", "year"), "f4", *labels["dynamic_B0"])
        variables |= _by_part(variables, coordinates)
    return Layout(coordinates, study.replicates, variables, labels)

"""FLR's FLStock, and the classes that extend it."""

from dataclasses import replace

import numpy as np

from mse.support.arrays import Array, Integers
from operating_models.importers.history import Remarks, Span
from operating_models.importers.ices.r.objects import RValue
from operating_models.importers.ices.r.quant import Quant, not_carried, read_quant
from operating_models.importers.ices.r.spread import Iterations
from operating_models.importers.ices.r.units import NUMBER_UNITS, WEIGHT_UNITS, fish_in, kilograms_in
from operating_models.importers.ices.source import ByAge, Quantity, Series, Source

_SLOTS: dict[str, Quantity] = {
    "stock.n": "numbers",
    "harvest": "fishing mortality",
    "m": "natural mortality",
    "stock.wt": "stock weights",
    "mat": "maturity",
    "harvest.spwn": "F before spawning",
    "m.spwn": "M before spawning",
    "catch.n": "catch numbers",
    "catch.wt": "catch weights",
    "catch": "catch tonnes",
    "landings.n": "landings numbers",
    "landings.wt": "landings weights",
    "landings": "landings tonnes",
    "discards.n": "discards numbers",
    "discards.wt": "discards weights",
    "discards": "discards tonnes",
}
_CAUGHT = ("catch", "landings", "discards")
STALE = 1.5  # the usual ratio of a total to its sum of products, either way, past which it is no measure of the catch


def is_stock(value: RValue) -> bool:
    """By its slots, since a file does not say what a class extends."""
    return {"stock.n", "harvest", "catch.n", "mat"} <= set(value.slots) or "FLStock" in value.classes


def has_estimates(value: RValue) -> bool:
    return all((value.slot(name).vector > 0).any() for name in ("stock.n", "harvest"))


class FLStock:
    """`fit` is an object such as an FLSAM or an a4aFit, whose N and F stand in for the stock's."""

    def __init__(self, value: RValue, remarks: Remarks, fit: RValue | None = None) -> None:
        self._value, self._remarks = value, remarks
        slots = {name: (fit if fit and name in ("stock.n", "harvest") else value).slot(name) for name in _SLOTS}
        self._quants = {name: quant for name, slot in slots.items() if (quant := read_quant(slot))}
        for name in (
            "stock.n",
            "stock.wt",
            "catch.n",
            "catch",
            "landings.n",
            "landings",
            *(f"{x}.wt" for x in _CAUGHT),
        ):
            if name in self._quants and not (self._quants[name].values > 0).any():  # zeros that stand for "not set"
                del self._quants[name]
        self._count = max((len(each.values) for each in self._quants.values()), default=1)
        for name, quant in self._quants.items():
            if len(quant.values) not in (1, self._count):
                raise slots[name].error(f"has {len(quant.values)} iterations, and other slots have {self._count}")
        self._limits = value.slot("range").by_name
        self._fish = self._into_one_unit(".n", NUMBER_UNITS, 1e3)
        self._kilograms = self._into_one_unit(".wt", WEIGHT_UNITS, 1.0)
        self._into_tonnes()
        self._drop_empty_ages()
        self._join_fleets()
        self._harvest_as_f()
        self._drop_stale_totals()

    def source(self) -> Source:
        """That of the most central iteration, with the others as its uncertainty."""
        years, biomass = self._spawning_biomass()
        known = (biomass > 0).mean(axis=0) > 0.5
        usable = np.flatnonzero((biomass[:, known] > 0).all(axis=1))
        if not known.any() or not len(usable):
            return self._iteration(0)
        logs = np.log(biomass[usable][:, known])
        gaps = (logs - np.median(logs, axis=0)) ** 2
        central = int(usable[np.argmin(gaps.mean(axis=1) + gaps[:, -1])])
        source = self._iteration(central)
        source.summary["ssb"] = Series(years, biomass[central])
        if len(usable) < self._count:
            self._remarks.warnings.append(
                f"{self._count - len(usable)} of the {self._count} iterations lack SSB in some year, and are left out."
            )
        if len(usable) > 1 and any(_varies(each.values) for each in self._quants.values()):
            self._remarks.notes.append(
                f"The history shown and checked is that of iteration {central + 1} of {self._count}, whose SSB is "
                "closest to their median."
            )
            order = np.append(central, usable[usable != central])
            source.uncertainty = Iterations(years[known], biomass[order][:, known], lambda i: self._iteration(order[i]))
        return source

    def _iteration(self, i: int) -> Source:
        tables = {}
        for name, quant in self._quants.items():
            values = quant.values[i % len(quant.values), 0]
            values = values.sum(axis=1) if values.shape[1] == 1 or name in _CAUGHT else values
            tables[_SLOTS[name]] = ByAge(quant.name, quant.years, quant.ages, values)
        return Source(
            path=self._value.path,
            kind="an FLStock",
            tables=tables,
            number_unit=NUMBER_UNITS.get(self._fish or 0),
            weight_unit=WEIGHT_UNITS.get(self._kilograms or 0),
            f_ages=self._f_ages(),
        )

    def _f_ages(self) -> Span | None:
        first, last = (self._limits.get(name, np.nan) for name in ("minfbar", "maxfbar"))
        ages = self._quants["stock.n"].ages if "stock.n" in self._quants else ()
        return (int(first), int(last)) if first in ages and last in ages and first <= last else None

    def _into_one_unit(self, ending: str, usual: dict, otherwise: float) -> float | None:
        """Put numbers, or weights, in the unit of the first slot that states one. Slots that state none share it."""
        size_of = fish_in if ending == ".n" else kilograms_in
        sizes = {name: size_of(quant.units) for name, quant in self._quants.items() if name.endswith(ending)}
        stated = next((size for size in sizes.values() if size), None)
        if stated is None:
            return None
        unit = stated if stated in usual else otherwise
        for name, size in sizes.items():
            self._scale(name, (size or stated) / unit)
        return unit

    def _into_tonnes(self) -> None:
        for name in _CAUGHT:
            if name in self._quants:
                self._scale(name, (kilograms_in(self._quants[name].units) or 1e3) / 1e3)

    def _scale(self, name: str, factor: float) -> None:
        if factor != 1:
            self._quants[name] = replace(self._quants[name], values=self._quants[name].values * factor)

    def _drop_empty_ages(self) -> None:
        """An assessment with a younger plus group than its data leaves the older ages NA."""
        if "stock.n" not in self._quants:
            return
        numbers = self._quants["stock.n"]
        first, last = numbers.ages[(numbers.values > 0).any(axis=(0, 1, 2, 3))][[0, -1]]
        for name in {"stock.n", "harvest"} & set(self._quants):
            quant = self._quants[name]
            if (kept := (quant.ages >= first) & (quant.ages <= last)).any():
                self._quants[name] = replace(quant, ages=quant.ages[kept], values=quant.values[..., kept])
        if not self._limits.get("plusgroup", np.nan) <= numbers.ages[-1]:
            self._remarks.notes.append(f"{self._value.name} states no plus group. Age {last} is taken as one.")

    def _join_fleets(self) -> None:
        """FLSAM keeps fleets as areas, each with its part of F and the whole of N. True areas are refused."""
        quants, areas = self._quants, max((each.values.shape[1] for each in self._quants.values()), default=1)
        if areas == 1:
            return
        refusal = not_carried(self._value, areas, "areas")
        shared = [name for name in ("stock.n", "m", "mat", "stock.wt") if name in quants]
        if not {"stock.n", "harvest", "m"} <= set(quants) or any(_varies(quants[name].values, 1) for name in shared):
            raise refusal
        f = self._like_numbers("harvest")
        if quants["stock.n"].values.shape[1] > 1 and not self._misfit(np.nansum(f, 1)) < self._misfit(f[:, 0]):
            raise refusal
        joined = {}
        for name, quant in quants.items():
            part = name.removesuffix(".wt")
            if name in shared or name == "m.spwn" or quant.values.shape[1] == 1:
                values = quant.values[:, :1]
            elif name == "harvest.spwn" or part != name:
                by = quants.get(f"{part}.n", quants["harvest"])
                values = _mean_over_areas(quant.values, _aligned(by, quant.years, quant.ages))
            else:
                values = np.nansum(quant.values, axis=1, keepdims=True)
                values[np.isnan(quant.values).all(axis=1, keepdims=True)] = np.nan
            joined[name] = replace(quant, values=values)
        self._quants = joined
        self._remarks.notes.append(f"The {areas} areas share one stock, so they are taken as fleets and summed.")

    def _harvest_as_f(self) -> None:
        """A harvest rate is the share taken of the fish alive at the start of the year, or of those that M spares."""
        harvest = self._quants.get("harvest")
        if harvest is None or harvest.units.lower() == "f":
            return
        if harvest.units.lower() != "hr":
            self._remarks.notes.append(f"{harvest.name} has the units {harvest.units!r}, and is taken as F.")
            return
        if not {"stock.n", "m"} <= set(self._quants):
            return
        rate, mortality = self._like_numbers("harvest"), self._like_numbers("m")
        readings = {
            "-ln(1 - rate)": -np.log1p(-np.minimum(rate, 0.999)),
            "-ln(1 - rate exp(M / 2))": -np.log1p(-np.minimum(rate * np.exp(mortality / 2), 0.999)),
        }
        best = min(readings, key=lambda name: self._misfit(readings[name][:, 0]))
        self._quants["harvest"] = replace(self._quants["stock.n"], name=harvest.name, values=readings[best])
        self._remarks.notes.append(
            f"{harvest.name} is a harvest rate. It is taken as F = {best}, which fits the decline of the cohorts, "
            "and fishing goes on all year."
        )

    def _drop_stale_totals(self) -> None:
        """FLCore does not keep the totals in step with the tables. A gap of about 1000 is left, to show wrong units."""
        stale = []
        for name in _CAUGHT:
            total, numbers, weights = (self._quants.get(name + ending) for ending in ("", ".n", ".wt"))
            if not (total and numbers and weights):
                continue
            products = _aligned(numbers, total.years, numbers.ages) * _aligned(weights, total.years, numbers.ages)
            tonnes = np.nansum(products[0], axis=(0, 2, 3)) * (self._fish or 1e3) * (self._kilograms or 1) / 1e3
            logs = np.log(total.values[0].sum(axis=(0, 2, 3)) / tonnes)
            logs = logs[np.isfinite(logs)]
            if len(logs) and np.log(STALE) < np.median(np.abs(logs)) < np.log(30):
                stale.append(f"{total.name} ({np.exp(np.median(logs)):.2g} times)")
                del self._quants[name]
        if stale:
            self._remarks.warnings.append(
                f"These totals are not the sums of their numbers times weights, which are used: {', '.join(stale)}."
            )

    def _misfit(self, f: Array) -> float:
        """How far the cohorts' decline is from that under this F (iteration, year, sex, age)."""
        numbers = self._quants["stock.n"].values[:, 0]
        surviving = numbers * np.exp(-f - self._like_numbers("m")[:, 0])
        gaps = np.abs(np.log(numbers[:, 1:, :, 1:-1] / surviving[:, :-1, :, :-2]))
        return float(gaps[np.isfinite(gaps)].sum())

    def _like_numbers(self, name: str) -> Array:
        numbers = self._quants["stock.n"]
        return _aligned(self._quants[name], numbers.years, numbers.ages)

    def _spawning_biomass(self) -> tuple[Integers, Array]:
        """The years, and (iteration, year) SSB by FLCore's definition. An FLStock does not store it."""
        if not {"stock.n", "harvest", "m", "stock.wt", "mat"} <= set(self._quants):
            return np.empty(0, np.int64), np.empty((self._count, 0))
        numbers, maturity = self._quants["stock.n"], self._like_numbers("mat")
        spawners = numbers.values * maturity * self._like_numbers("stock.wt")
        for rate in ("harvest", "m"):
            if f"{rate}.spwn" in self._quants:
                share = self._like_numbers(f"{rate}.spwn")
                spawners = spawners * np.where(share == 0, 1, np.exp(-share * self._like_numbers(rate)))
        biomass = np.where(maturity == 0, 0, spawners).sum(axis=(1, 3, 4))
        biomass = np.where(np.isfinite(biomass) & (biomass > 0), biomass, np.nan)
        return numbers.years, np.broadcast_to(biomass, (self._count, len(numbers.years)))


def _aligned(quant: Quant, years: Integers, ages: Integers) -> Array:
    """On other years and ages, with NaN for those that it lacks."""
    rows, columns = years - quant.years[0], ages - quant.ages[0]
    values = quant.values.take(rows, axis=2, mode="clip").take(columns, axis=4, mode="clip")
    return np.where(np.isin(years, quant.years)[:, None, None] & np.isin(ages, quant.ages), values, np.nan)


def _varies(values: Array, axis: int = 0) -> bool:
    return bool((np.fmax.reduce(values, axis=axis) > np.fmin.reduce(values, axis=axis)).any())


def _mean_over_areas(values: Array, weights: Array) -> Array:
    """A plain mean where there are no weights."""
    weights = np.where(np.isnan(values), 0, np.nan_to_num(weights) + 1e-30)
    return np.nansum(values * weights, axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)

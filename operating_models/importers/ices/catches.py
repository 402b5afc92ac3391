"""The catch: its weights at age, the share that is landed, and the tonnes reported."""

from functools import cached_property

import numpy as np

from mse.support.arrays import Array
from operating_models.importers.history import Remarks
from operating_models.importers.ices.grid import HEAVIEST_WRITTEN, Grid, filled
from operating_models.importers.ices.source import ByAge, Quantity, Source, on_years
from operating_models.importers.ices.units import power_between

_TRACE = 1e-6  # a share of discards that is only rounding


def _tonnes(table: ByAge, grid: Grid) -> Array:
    """(year,) summed over any sexes."""
    return on_years(table, grid.years)[..., 0].reshape(len(grid.years), -1).sum(axis=1)


class Catches:
    """(year, sex, age) arrays, in the units of `stock_weights` and of `caught`, the numbers that N, F and M imply."""

    def __init__(self, source: Source, grid: Grid, stock_weights: Array, caught: Array, remarks: Remarks) -> None:
        self._source, self._tables, self._grid, self._remarks = source, dict(source.tables), grid, remarks
        self._stock_weights, self._caught = stock_weights, caught
        if "landed fraction" in self._tables and np.nanmax(self._tables["landed fraction"].values, initial=0) > 1.01:
            self._tables.setdefault(
                "landings numbers", self._tables.pop("landed fraction")
            )  # as older SAM runs have it

    @cached_property
    def at_age(self) -> Array:
        """As reported, in their own unit or as shares, and NaN where they are not."""
        if (numbers := self._counts("catch numbers")) is None:
            landed, discarded = self._counts("landings numbers"), self._discarded
            numbers = np.full(self._grid.shape, np.nan) if landed is None else landed
            numbers = numbers if discarded is None else numbers + discarded
        return numbers

    @cached_property
    def numbers(self) -> Array:
        """Likewise, but NaN if they are only shares."""
        sums = np.nansum(self.at_age, axis=(1, 2))
        return np.full(self._grid.shape, np.nan) if np.allclose(sums[sums > 0], 1, atol=0.02) else self.at_age

    @cached_property
    def retention(self) -> Array | None:
        """The share of the numbers caught that is landed, or None if all is."""
        grid, tables = self._grid, self._tables
        landed, discarded, whole = self._counts("landings numbers"), self._discarded, self._counts("catch numbers")
        if "landed fraction" in tables:
            table, share = tables["landed fraction"], grid.means(tables["landed fraction"])
        elif landed is not None and discarded is not None:
            table, share = tables["landings numbers"], _share(landed, landed + discarded)
        elif landed is not None and whole is not None:
            table, share = tables["landings numbers"], _share(landed, whole)
        elif discarded is not None and whole is not None:
            table, share = tables["discards numbers"], 1 - _share(discarded, whole)
        else:
            return None
        share = grid.extended(table, share.clip(0, 1), required=False)
        return filled(share, np.isnan(share), 1.0) if (share < 1 - _TRACE).any() else None

    @cached_property
    def weights(self) -> Array:
        """Of the whole catch. Zero at an age that never has one."""
        if "catch weights" in self._tables:
            return self._main_weights("catch weights")
        landed = self._main_weights("landings weights")
        if self.retention is None:
            return landed
        if (discarded := self._part_weights("discards weights", landed)) is None:
            self._remarks.warnings.append("There are no weights of the discards. They take those of the landings.")
            return landed
        return self.retention * landed + (1 - self.retention) * discarded

    @cached_property
    def landed_weights(self) -> Array | None:
        """No more can be landed than is caught, and with no discards it is the same fish."""
        if (share := self.retention) is None:
            return None
        if (landed := self._part_weights("landings weights", self.weights)) is None:
            if (discarded := self._part_weights("discards weights", self.weights)) is None:
                self._remarks.warnings.append("There are no weights of the landings. They take those of the catch.")
                return self.weights
            landed = np.maximum(self.weights - (1 - share) * discarded, 0) / np.maximum(share, _TRACE)
        return np.where(share > 1 - _TRACE, self.weights, np.minimum(landed, self.weights / np.maximum(share, _TRACE)))

    @cached_property
    def stated_tonnes(self) -> Array:
        """(year,) from a table of totals, in its own unit, or NaN."""
        landed_only = not {"discards numbers", "catch numbers", "catch tonnes"} & set(self._tables)
        table = self._tables.get("landings tonnes" if landed_only else "catch tonnes")
        return np.full(len(self._grid.years), np.nan) if table is None else _tonnes(table, self._grid)

    def reported(self, implied: Array, scale: float) -> Array:
        """(year,) tonnes: the total if given, or else numbers times weights, or else the summary's, or NaN.

        Each is brought by a power of 1,000 to the tonnes `implied`. `scale` turns numbers times weights into tonnes.
        """
        years, summary = self._grid.years, self._source.summary
        products = np.where(self.numbers == 0, 0, self.numbers * self.weights).sum(axis=(1, 2)) * scale
        sources = {"The table of total catches": self.stated_tonnes, "The catch in numbers": products}
        for name in ("catch", "landings")[: 1 + (self.retention is None)]:
            if name in summary:
                sources[f"The summary's column of {name}"] = on_years(summary[name], years)
        catch = np.full(len(years), np.nan)
        for name, values in sources.items():
            if (used := np.isnan(catch) & ~np.isnan(values)).any():
                factor = 1000.0 ** (power_between(implied, values) or 0)
                usual = values is products and np.isclose(factor * scale, 1)  # thousands, whatever the unit of N
                if factor != 1 and not usual and ("summary" in self._source.origins or "summary" not in name):
                    self._remarks.warnings.append(
                        f"{name} is in another unit than the estimates, and is multiplied by {factor:,.7g}."
                    )
                catch[used] = values[used] * factor
        return catch * self._multiplier()

    def _multiplier(self) -> Array | float:
        if (table := self._tables.get("catch multiplier")) is None:
            return 1.0
        values = self._grid.spread(table)[..., : len(self._grid.ages)]
        mass = self._caught * self.weights
        ratio = (mass * np.where(values > 0, values, 1)).sum(axis=(1, 2)) / np.maximum(mass.sum(axis=(1, 2)), 1e-300)
        if (scaled := (ratio > 0) & ~np.isclose(ratio, 1)).any():
            self._remarks.notes.append(
                f"The reported catches of {scaled.sum()} years are multiplied by {ratio[scaled].min():.2f} to "
                f"{ratio[scaled].max():.2f}, as the assessment estimated."
            )
        return np.where(scaled, ratio, 1)

    @cached_property
    def _discarded(self) -> Array | None:
        """Years with none are unknown if the source has their whole catch from elsewhere, and otherwise zero."""
        if (numbers := self._counts("discards numbers")) is None:
            return None
        table, landed = self._tables["discards numbers"], self._counts("landings numbers")
        estimated = "catch" in self._source.summary and "catch numbers" not in self._tables
        unknown = np.isnan(numbers).all(axis=(1, 2), keepdims=True) & (estimated or landed is None)
        if landed is not None and (np.isnan(numbers) & (landed > 0)).any():
            taken = "as the mean share of the other years" if estimated else "as zero"
            self._remarks.notes.append(f"Discards that are missing from {table.name} are taken {taken}.")
        return np.where(unknown, np.nan, np.nan_to_num(numbers))

    def _counts(self, quantity: Quantity) -> Array | None:
        return self._grid.counts(self._tables[quantity]) if quantity in self._tables else None

    def _in_unit(self, quantity: Quantity, required: bool) -> Array:
        table = self._tables[quantity]
        values = self._grid.extended(table, self._grid.means(table), required)
        if np.nanmax(values, initial=0) > HEAVIEST_WRITTEN:
            raise self._grid.error(table, f"it has a weight of {np.nanmax(values):g}")
        if power := power_between(self._stock_weights, values):
            self._remarks.warnings.append(
                f"{table.name} is in another unit than the stock weights, and is multiplied by {1000.0**power:,.7g}."
            )
        return values * 1000.0 ** (power or 0)

    def _main_weights(self, quantity: Quantity) -> Array:
        values, fished = self._in_unit(quantity, required=True), self._caught > 0
        gaps = ~(values > 0) | ~fished.any(axis=(1, 2), keepdims=True)  # whatever stands for a closed year is no weight
        if (needed := gaps & fished).any():
            self._remarks.notes.append(
                f"{self._tables[quantity].name} has no weight for {needed.sum()} ages and years with F above zero. "
                "They take the age's mean over the other years, or zero if it has none."
            )
        return filled(values, gaps)

    def _part_weights(self, quantity: Quantity, otherwise: Array) -> Array | None:
        if quantity not in self._tables:
            return None
        values = self._in_unit(quantity, required=False)
        return filled(values, ~(values > 0), otherwise)


def _share(part: Array, whole: Array) -> Array:
    return part / np.where(whole > 0, whole, np.nan)

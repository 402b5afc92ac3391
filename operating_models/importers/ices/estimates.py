"""An assessment's estimates and inputs on the same years and ages, in thousands, kg and tonnes."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from mse.support.arrays import Array
from mse.support.errors import InputError
from operating_models.importers.history import History, Remarks, Span, within
from operating_models.importers.ices import mortality, names, units
from operating_models.importers.ices.catches import Catches
from operating_models.importers.ices.grid import Grid, extent
from operating_models.importers.ices.source import ByAge, NumberUnit, Quantity, Series, Source, WeightUnit, on_years
from operating_models.importers.ices.spawning import Evidence, Spawning
from operating_models.importers.ices.years import history_years

_NEEDED: dict[Quantity, str] = {
    "numbers": "stock.n",
    "fishing mortality": "harvest",
    "natural mortality": "m",
    "stock weights": "stock.wt",
    "maturity": "mat",
    "catch weights": "catch.wt",
}


def lacking(tables: Collection[Quantity]) -> list[Quantity]:
    present = {*tables, *(["catch weights"] if "landings weights" in tables else [])}
    return [each for each in _NEEDED if each not in present]


class Estimates:
    """`numbers`, `f`, `m` and the arrays of `spawning` are (year, sex, age).

    reported_catch: (year,) tonnes. caught: the catch at age as reported, in any unit. Both are NaN where unknown.
    survivors: (class,) the source's own numbers in the year after the last, without recruits, or None.
    source: with the tables that were used, and its summary in tonnes.
    """

    def __init__(
        self,
        source: Source,
        remarks: Remarks,
        *,
        last_year: int | None = None,
        natural_mortality: mortality.Given | None = None,
        weight_unit: WeightUnit | None = None,
        number_unit: NumberUnit | None = None,
    ) -> None:
        self.source, self._remarks = replace(source, tables=dict(source.tables)), remarks
        tables, self._given_m = self.source.tables, natural_mortality
        if "numbers" not in tables or "fishing mortality" not in tables:
            raise self._incomplete([] if natural_mortality is None else ["natural mortality"])
        self.years, self.ages = history_years(source, last_year, remarks), tables["numbers"].ages
        sexes = tables["numbers"].values.shape[1] if tables["numbers"].values.ndim == 3 else 1
        caught = tables.get("catch numbers") or tables.get("landings numbers")
        self._grid = grid = Grid(source.path, self.years, self.ages, sexes, caught)
        self.numbers, self.f = self._numbers(), self._f()
        if natural_mortality is not None:
            tables["natural mortality"] = mortality.as_table(natural_mortality, self.ages)
        elif "natural mortality" not in tables:
            self._infer_m()
        has_m = "natural mortality" in tables
        self.m = grid.input(tables["natural mortality"], "M", 1e-4, 10) if has_m else np.zeros(grid.shape)
        self.source.tables = Evidence(self.source, grid, self.numbers, self.f, self.m, remarks).settled()
        if lacking(self.source.tables):
            raise self._incomplete()
        self.spawning = Spawning.of(self.source.tables, grid)
        self._convert(weight_unit, number_unit)
        remarks.notes += grid.notes()
        females = self.numbers[:, 0, 0] / self.numbers[..., 0].sum(axis=1)
        if np.ptp(females) > 0.01:
            remarks.notes.append(
                f"Females were {females.min():.0%} to {females.max():.0%} of the recruits. Projections, and the replay "
                f"from the first year, have the mean of {females.mean():.0%}."
            )

    def history(self, f_ages: Span | None) -> History:
        """One fleet, whose multiplier of selectivity is F averaged over `f_ages`, or else the highest F."""
        spawning, highest = self.spawning, self.f.max(axis=(1, 2))
        level = self.mean_f(f_ages) if f_ages else highest
        level = np.where(level > 0, level, highest)
        recruits = self.numbers[..., 0]

        def by_class(values: Array) -> Array:
            return values.reshape(len(self.years), -1)

        def of_fleet(values: Array) -> Array:
            return by_class(values)[:, None]

        fished = (level > 0)[:, None, None]
        return History(
            years=self.years,
            ages=self.ages,
            fleets=("total",),
            sex_ratio=tuple((recruits / recruits.sum(axis=1, keepdims=True)).mean(axis=0).tolist()),
            numbers=by_class(self.numbers),
            natural_mortality=by_class(self.m),
            # exp(-p F - q M) is exp(-p Z) exp((p - q) M).
            fecundity=by_class(
                spawning.maturity * spawning.weights * np.exp((spawning.f_share - spawning.m_share) * self.m)
            ),
            weight=by_class(spawning.weights),
            maturity=by_class(spawning.maturity),
            spawning_time=by_class(spawning.f_share),
            selectivity=of_fleet(self.f / np.where(fished, level[:, None, None], 1)),
            catch_weight=of_fleet(self._catch_weights * fished),
            fishing_mortality=level[:, None],
            retention=None if self._retention is None else of_fleet(self._retention),
            landed_weight=None if self._landed_weights is None else of_fleet(self._landed_weights * fished),
        )

    def of_iteration(self, source: Source) -> "Estimates":
        """With the same years and units, and with whatever was given or inferred."""
        return Estimates(
            replace(source, tables=self.source.tables | source.tables),
            Remarks(),
            last_year=int(self.years[-1]),
            natural_mortality=self._given_m,
            weight_unit=self._units.weight,
            number_unit=self._units.number,
        )

    def mean_f(self, f_ages: Span) -> Array:
        return self.f[..., within(f_ages, self.ages)].mean(axis=(1, 2))

    def summary(self, name: str) -> Array:
        """(year,) NaN where the source has none."""
        series = self.source.summary.get(name)
        return np.full(len(self.years), np.nan) if series is None else on_years(series, self.years)

    def _incomplete(self, given: Collection[Quantity] = ()) -> InputError:
        lines, in_folder = [], "folder" in self.source.kind
        missing = lacking([*self.source.tables, *given])
        for each in missing:
            ways = names.how_to_supply(each) if in_folder else f"in an FLStock, the slot {_NEEDED[each]}"
            option = "--natural-mortality (a number, one for each age, or a table), or " * (each == "natural mortality")
            lines.append(f"  {each}: {option}{ways}")
        if "numbers" not in self.source.tables and in_folder:
            lines.append(
                "A saved FLStock or SAM fit in the folder or its model/ would give them all. A TAF repository has "
                "its data/, model/ and output/ only after it has been run. Or give --fit, to estimate N and F from "
                "the catch and surveys at age."
            )
        lines += [self.source.origins["refused"]] if "refused" in self.source.origins else []
        heading = f"{self.source.path} has no {'file of ' * in_folder}{', '.join(missing)}. Supply each:"
        return InputError("\n".join([heading, *lines]))

    def _numbers(self) -> Array:
        table = self.source.tables["numbers"]
        if len(self.ages) < 2 or self.ages[0] < 0:
            raise self._grid.error(table, "there must be numbers at two ages or more")
        numbers = self._grid.complete(table, self._grid.spread(table))
        for t in np.flatnonzero(~(numbers[..., 0].sum(axis=1) > 0)):
            raise self._grid.error(table, f"there are no recruits in {self.years[t]}")
        if numbers.min() < 0 or numbers.max() > 1e16:
            raise self._grid.error(table, f"the numbers run from {numbers.min():g} to {numbers.max():g}")
        return numbers

    def _f(self) -> Array:
        grid, table = self._grid, self.source.tables["fishing mortality"]
        if table.ages[-1] != self.ages[-1] or table.ages[0] < self.ages[0]:
            numbers = self.source.tables["numbers"].name
            raise grid.error(
                table, f"its ages are {extent(table.ages)}, but those of {numbers} are {extent(self.ages)}"
            )
        if (young := grid.too_young(table)).any():
            grid.remark(table, f"{{names}} start{{s}} at age {self.ages[~young][0]}. Younger fish are not fished.")
        return grid.input(table, "F", 0, 18, needed=~young)

    def _infer_m(self) -> None:
        if (m := mortality.inferred(self.numbers, self.f)) is None:
            return
        self.source.tables["natural mortality"] = ByAge("N and F", np.array([-1]), self.ages, m[None])
        values = f"{m.mean():.3g} at all ages" if np.ptp(m) < 0.001 else ", ".join(f"{each:.3g}" for each in m.ravel())
        self._remarks.warnings.append(
            f"There is no table of M. In every year N and F imply the same one, which is used: {values}. "
            "State it with --natural-mortality."
        )

    def _convert(self, weight_unit: WeightUnit | None, number_unit: NumberUnit | None) -> None:
        """Find the units, and bring numbers, weights, catches and the summary to the OM's."""
        source, spawning, z = self.source, self.spawning, self.f + self.m
        caught = self.numbers * self.f / z * -np.expm1(-z)
        catches = Catches(source, self._grid, spawning.weights, caught, self._remarks)
        ssb = spawning.biomass_at_age(self.numbers, self.f, self.m).sum(axis=(1, 2))
        if not (ssb > 0).all():
            raise InputError(f"{source.path} has no spawners in {self.years[ssb.argmin()]}. Check maturity.")
        implied = (caught * catches.weights).sum(axis=(1, 2))
        printed = "summary" in source.origins  # or else it is numbers times weights, and no clue to their units
        in_tonnes = on_years(source.replaced_ssb, self.years) if source.replaced_ssb else self.summary("ssb") * printed
        pairs = {
            "ssb": (ssb, in_tonnes),
            "catch": (implied, catches.stated_tonnes),
            "caught": (caught, catches.numbers),
            "recruits": (self.numbers[..., 0].sum(axis=1), self.summary("recruits")),
        }
        clues = units.Clues.of(spawning.weights, int(self.ages[0]), pairs)
        self._units = units.settled(source, clues, weight_unit, number_unit, self._remarks)
        to_kg, to_thousands = self._units.factors
        scale = to_kg * to_thousands

        self.numbers = self.numbers * to_thousands
        self.spawning = replace(spawning, weights=spawning.weights * to_kg)
        self._catch_weights, self._retention = catches.weights * to_kg, catches.retention
        self._landed_weights = None if catches.landed_weights is None else catches.landed_weights * to_kg
        self.reported_catch, self.caught = catches.reported(implied * scale, scale), catches.at_age
        following = replace(self._grid, years=self.years[-1:] + 1).spread(source.tables["numbers"])[0]
        following[:, 0] = 0
        self.survivors = following.ravel() * to_thousands if (following >= 0).all() and following.any() else None
        factor = 1000.0 ** (units.power_between(ssb * scale, self.summary("ssb")) or 0)
        if "ssb" in source.summary:
            source.summary = source.summary | {"ssb": _scaled(source.summary["ssb"], factor)}
        if printed and factor != 1:
            self._remarks.warnings.append(
                f"The summary's SSB is taken not to be in tonnes, and is multiplied by {factor:,.7g}. If it is in "
                "tonnes, give the right --weight-unit and --number-unit."
            )


def _scaled(series: Series, factor: float) -> Series:
    low, high = (None if each is None else each * factor for each in (series.low, series.high))
    return replace(series, values=series.values * factor, low=low, high=high)

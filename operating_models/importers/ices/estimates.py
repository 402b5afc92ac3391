"""An ICES assessment's estimates and inputs, brought onto the same years and ages."""

from functools import cached_property

import numpy as np

from mse.support.arrays import Array, Integers, Mask
from mse.support.errors import InputError
from operating_models.importers.history import RECENT_YEARS, History, Remarks, Span, within, written
from operating_models.importers.ices.folder import Folder
from operating_models.importers.ices.lowestoft import ByAge

LONGEST_EXTENSION = 2  # years by which an input may end before the estimates


def on_years(source: ByAge, years: Integers) -> Array:
    """(year, the source's age), NaN in the years that it lacks."""
    values = np.full((len(years), len(source.ages)), np.nan)
    values[np.isin(years, source.years)] = source.values[np.isin(source.years, years)]
    return values


class Estimates:
    """N and F (year, age) in the years that have both. N may go on for a year more, as `survivors`."""

    def __init__(self, folder: Folder, remarks: Remarks) -> None:
        self._folder, self._remarks = folder, remarks
        numbers, f = folder.read("numbers"), folder.read("fishing mortality")
        self.ages = numbers.ages
        if f.ages.tolist() != self.ages.tolist():
            raise self._error(f, f"its ages are {_range(f.ages)}, but those of {numbers.name} are {_range(self.ages)}")
        self.years = f.years[~np.isnan(f.values).all(axis=1)]
        extra = len(numbers.years) - len(self.years)
        if extra not in (0, 1) or self.years.tolist() != numbers.years[: len(self.years)].tolist():
            raise self._error(
                f,
                f"it must have F in each year of {numbers.name}, {_range(numbers.years)}, or all but the last",
            )
        self.numbers, self.f = (self._complete(each, on_years(each, self.years)) for each in (numbers, f))
        for t, _ in np.argwhere(self.numbers[:, :1] == 0):
            raise self._error(numbers, f"there are no recruits in {self.years[t]}")
        self.survivors = None
        if extra:
            self.survivors = np.append(0.0, numbers.values[-1, 1:])
            if np.isnan(self.survivors).any():
                raise self._error(numbers, f"{numbers.years[-1]} lacks numbers at an age past the first")
        self._maturity = self._input("maturity", 0, 1)
        self.stock_weights = self._input("stock weights", needed=self._maturity > 0)
        self.m_before_spawning = self._before_spawning("M")

    def history(self, f_ages: Span | None) -> History:
        """One fleet, whose multiplier of selectivity is F averaged over `f_ages`, or else the highest F."""
        mortality, f_share = self._input("natural mortality", 1e-4, 10), self._before_spawning("F")
        level = self.f[:, within(f_ages, self.ages)].mean(axis=1) if f_ages else self.f.max(axis=1)
        level = np.where(level > 0, level, self.f.max(axis=1))
        return History(
            years=self.years,
            ages=self.ages,
            fleets=("total",),
            numbers=self.numbers,
            natural_mortality=mortality,
            # exp(-p F - q M) is exp(-p Z) exp((p - q) M).
            fecundity=self._maturity * self.stock_weights * np.exp((f_share - self.m_before_spawning) * mortality),
            spawning_time=f_share,
            selectivity=(self.f / np.where(level > 0, level, 1)[:, None])[:, None],
            catch_weight=(self._catch_weights() * (level > 0)[:, None])[:, None],
            fishing_mortality=level[:, None],
        )

    @cached_property
    def reported_catch(self) -> Array:
        """(year,) tonnes: the total if given, or else numbers times weights. NaN where there is neither."""
        folder, catch = self._folder, np.full(len(self.years), np.nan)
        numbers, weights = self._catch_at_age
        if numbers is not None and numbers.ages.tolist() == weights.ages.tolist():
            count = on_years(numbers, self.years)
            products = np.where(count == 0, 0, count * on_years(weights, self.years))
            # Ages past the plus group may be empty, but a gap in the others would make the sum too low.
            whole = ~np.isnan(products[:, within((self.ages[0], self.ages[-1]), numbers.ages)]).any(axis=1)
            catch = np.where(whole, np.nansum(products, axis=1), np.nan)
        landed_only = not any(map(folder.has, ("discards numbers", "catch numbers")))
        role = "landings tonnes" if landed_only and not folder.has("catch tonnes") else "catch tonnes"
        total = on_years(folder.read(role), self.years)[:, 0] if folder.has(role) else catch
        return np.where(np.isnan(total), catch, total)

    @cached_property
    def _catch_at_age(self) -> tuple[ByAge | None, ByAge]:
        """Numbers and mean weights of the whole catch, on their own years and ages."""
        folder = self._folder
        if not folder.has("catch weights") and folder.has("discards numbers"):
            parts = [
                folder.read(f"{part} {what}") for part in ("landings", "discards") for what in ("numbers", "weights")
            ]
            first = parts[0]
            for each in parts:
                if each.ages.tolist() != first.ages.tolist():
                    raise self._error(each, f"its ages differ from those of {first.name}")
            landed, landed_weight, discarded, discarded_weight = (on_years(each, first.years) for each in parts)
            if np.isnan(discarded).any():
                self._remarks.notes.append(f"Discards that are missing from {parts[2].name} are taken as zero.")
            count = landed + np.nan_to_num(discarded)
            mass = np.where(landed > 0, landed * landed_weight, 0) + np.where(
                discarded > 0, discarded * discarded_weight, 0
            )
            weight = mass / np.where(count > 0, count, np.nan)
            return ByAge(first.name, first.years, first.ages, count), ByAge(
                parts[1].name, first.years, first.ages, weight
            )
        numbers = next((role for role in ("catch numbers", "landings numbers") if folder.has(role)), None)
        only_landed = not folder.has("catch weights") and folder.has("landings weights")
        return folder.read(numbers) if numbers else None, folder.read(
            "landings weights" if only_landed else "catch weights"
        )

    def _catch_weights(self) -> Array:
        source = self._catch_at_age[1]
        values = self._extended(source, self._on_ages(source))
        gaps = ~(values > 0) | ~self.f.any(axis=1, keepdims=True)  # whatever stands for a closed year is no weight
        if (needed := gaps & (self.f > 0)).any():
            self._remarks.notes.append(
                f"{source.name} has no weight for {needed.sum()} ages and years with F above zero. They "
                "take the age's mean over the other years, or zero if it has none."
            )
        mean = np.where(gaps, 0, values).sum(axis=0) / np.maximum((~gaps).sum(axis=0), 1)
        return np.where(gaps, mean, values)

    def _before_spawning(self, rate: str) -> Array:
        if self._folder.has(role := f"{rate} before spawning"):
            return self._input(role, 0, 1)
        self._remarks.warnings.append(f"There is no file of the share of {role}, so it is taken as zero.")
        return np.zeros_like(self.numbers)

    def _input(self, role: str, low: float = 0, high: float = np.inf, needed: Mask | bool = True) -> Array:
        source = self._folder.read(role)
        values = self._extended(source, self._on_ages(source))
        values = self._complete(source, np.where(needed, values, np.nan_to_num(values)))
        for t, a in np.argwhere((values < low) | (values > high)):
            raise self._error(
                source,
                f"{role} at age {self.ages[a]} in {self.years[t]} is {values[t, a]:g}, outside {low:g} to {high:g}",
            )
        return values

    def _on_ages(self, source: ByAge) -> Array:
        """(year, age). Ages past the plus group join it, weighted by the numbers caught."""
        if source.ages[0] > self.ages[0] or source.ages[-1] < self.ages[-1]:
            raise self._error(source, f"its ages are {_range(source.ages)}, and the estimates need {_range(self.ages)}")
        values, first = on_years(source, self.years), self.ages[0] - source.ages[0]
        kept, oldest = values[:, first : first + len(self.ages)], values[:, first + len(self.ages) - 1 :]
        if not (np.abs(oldest - oldest[:, :1]) > 0).any():
            return kept
        caught, weights = self._catch_at_age[0], np.zeros_like(oldest)
        if caught is not None:
            ages = source.ages[source.ages >= self.ages[-1]]
            weights[:, np.isin(ages, caught.ages)] = on_years(caught, self.years)[:, np.isin(caught.ages, ages)]
        weights = np.where(np.isnan(oldest), 0, np.nan_to_num(weights))
        total = weights.sum(axis=1)
        mean = np.nansum(weights * oldest, axis=1) / np.where(total > 0, total, np.nan)
        self._remarks.notes.append(
            f"{source.name} goes past the plus group, {self.ages[-1]}. The group takes the mean over those "
            f"ages by numbers caught, or the value at age {self.ages[-1]} in years with no such numbers."
        )
        return np.column_stack([kept[:, :-1], np.where(total > 0, mean, oldest[:, 0])])

    def _extended(self, source: ByAge, values: Array) -> Array:
        """Fill the last years, if the source ends a little before the estimates do."""
        given = np.flatnonzero(~np.isnan(values).all(axis=1))
        if source.years[0] > self.years[0] or not len(given) or len(values) - 1 - given[-1] > LONGEST_EXTENSION:
            raise self._error(source, f"it does not cover the years of the estimates, {_range(self.years)}")
        if (end := given[-1] + 1) < len(values):
            values[end:] = values[:end][-RECENT_YEARS:].mean(axis=0)
            self._remarks.notes.append(
                f"{source.name} ends in {self.years[end - 1]}. For {_range(self.years[end:])} it takes the "
                f"mean of {_range(self.years[:end][-RECENT_YEARS:])}."
            )
        return values

    def _complete(self, source: ByAge, values: Array) -> Array:
        for t, a in np.argwhere(np.isnan(values)):
            raise self._error(source, f"there is no value at age {self.ages[a]} in {self.years[t]}")
        return values

    def _error(self, source: ByAge, cause: str) -> InputError:
        return InputError(f"{self._folder.path / source.name}: {cause}.")


def _range(values: Integers) -> str:
    return written((values[0], values[-1]))

"""What has been observed of a fishery: catches and abundance indices by year."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from mse.support.arrays import Array, Integers
from mse.support.display import listed, summary
from mse.support.errors import InputError, require_known
from mse.vocabulary.samples import SampleTable, described


def spans(years: Iterable[int]) -> str:
    """Years as "1990-1995, 1998"."""
    runs: list[list[int]] = []
    for year in sorted(set(years)):
        if runs and year == runs[-1][-1] + 1:
            runs[-1].append(year)
        else:
            runs.append([year])
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def describe_catches(years: Integers, fleets: Iterable[str]) -> str:
    return f"catches of {spans(years)}, by fleet: {', '.join(fleets)}"


def describe_indices(years: Integers, series: Iterable[str], index: Array) -> str:
    parts = []
    for name, values in zip(series, index.T, strict=True):
        seen = years[~np.isnan(values)]
        parts.append(
            f"{name} ({len(seen)} in {spans(range(seen[0], seen[-1] + 1))})" if len(seen) else f"{name} (none)"
        )
    return f"indices, with their counts of values: {', '.join(parts)}" if parts else "no index"


@dataclass(frozen=True, eq=False)
class FisheryData:
    """Consecutive `years`; `catch` (year, fleet) in tonnes; `index` (year, series), NaN where not observed.

    samples: any real lengths, ages, surveys at age, effort and the like, for rules to read.
    The rest is what the reader was told, so that advice reads later tables in the same way: the `stock_name` that
    was chosen, the `unused` columns, and the `headings` of any series that the tables call by another name.
    """

    years: Integers
    fleets: tuple[str, ...]
    catch: Array
    series: tuple[str, ...]
    index: Array
    samples: tuple[SampleTable, ...] = field(default=(), kw_only=True, repr=False)
    stock_name: str = field(default="", kw_only=True, repr=False)
    unused: tuple[str, ...] = field(default=(), kw_only=True, repr=False)
    headings: Mapping[str, str] = field(default_factory=dict, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "years", np.asarray(self.years, dtype=np.int64))
        if self.years.ndim != 1 or not self.years.size or np.any(np.diff(self.years) != 1):
            raise InputError(f"Years must be consecutive and rising; got {self.years.tolist()}.")
        for table, columns in (("catch", "fleets"), ("index", "series")):
            names, values = tuple(getattr(self, columns)), np.asarray(getattr(self, table), dtype=float)
            if len(set(names)) < len(names):
                raise InputError(f"The names of {columns} must differ; got {names}.")
            if values.shape != (len(self.years), len(names)):
                raise InputError(
                    f"{table} must have shape (years, {columns}) = {(len(self.years), len(names))}; got {values.shape}."
                )
            object.__setattr__(self, columns, names)
            object.__setattr__(self, table, values)
        for row, column in np.argwhere(~(np.isfinite(self.catch) & (self.catch >= 0))):
            raise InputError(
                f"The catch of {self.fleets[column]!r} in {self.years[row]} is {self.catch[row, column]}; "
                "it must be zero or more."
            )
        for row, column in np.argwhere((self.index <= 0) | np.isinf(self.index)):
            raise InputError(
                f"Index {self.series[column]!r} in {self.years[row]} is {self.index[row, column]}; "
                "it must be above zero, or NaN where there was no survey."
            )
        object.__setattr__(self, "samples", tuple(self.samples))
        names = tuple(described(table.kind, table.name) for table in self.samples)
        if repeated := [name for name in names if names.count(name) > 1]:
            raise InputError(f"The data hold the {repeated[0]} twice.")

    def __repr__(self) -> str:
        return summary("FisheryData", self.lines())

    def lines(self) -> list[str]:
        lines = [f"years: {spans(self.years)}", f"fleets: {listed(self.fleets)}", f"indices: {listed(self.series)}"]
        samples = [described(table.kind, table.name) for table in self.samples]
        return [*lines, f"also: {listed(samples)}"] if samples else lines

    def select(self, *, fleets: Iterable[str] | None = None, series: Iterable[str] | None = None) -> "FisheryData":
        """Only the named fleets and series, in the order given."""
        fleets = self.fleets if fleets is None else tuple(fleets)
        series = self.series if series is None else tuple(series)
        require_known("fleet", fleets, self.fleets)
        require_known("index", series, self.series)
        catch = self.catch[:, [self.fleets.index(name) for name in fleets]]
        index = self.index[:, [self.series.index(name) for name in series]]
        dropped = [self.headings.get(name, name) for name in self.series if name not in series]
        return replace(self, fleets=fleets, catch=catch, series=series, index=index, unused=(*self.unused, *dropped))

    def until(self, year: int) -> "FisheryData":
        """The data up to and including `year`."""
        if year < self.years[0]:
            raise InputError(f"The data start in {self.years[0]}, so there are none up to {year}.")
        kept = self.years <= year
        samples = tuple(table.until(year) for table in self.samples)
        return replace(self, years=self.years[kept], catch=self.catch[kept], index=self.index[kept], samples=samples)

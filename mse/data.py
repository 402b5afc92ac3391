"""What has been observed of a fishery: catches and abundance indices by year."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from mse.arrays import Array, Integers
from mse.errors import InputError, require_known


@dataclass(frozen=True, eq=False)
class FisheryData:
    """Consecutive `years`; `catch` (year, fleet) in tonnes; `index` (year, series), NaN where not observed."""

    years: Integers
    fleets: tuple[str, ...]
    catch: Array
    series: tuple[str, ...]
    index: Array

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

    def select(self, *, fleets: Iterable[str] | None = None, series: Iterable[str] | None = None) -> "FisheryData":
        """Only the named fleets and series, in the order given."""
        fleets = self.fleets if fleets is None else tuple(fleets)
        series = self.series if series is None else tuple(series)
        require_known("fleet", fleets, self.fleets)
        require_known("index", series, self.series)
        catch = self.catch[:, [self.fleets.index(name) for name in fleets]]
        index = self.index[:, [self.series.index(name) for name in series]]
        return FisheryData(self.years, fleets, catch, series, index)

    def until(self, year: int) -> "FisheryData":
        """The data up to and including `year`."""
        if year < self.years[0]:
            raise InputError(f"The data start in {self.years[0]}, so there are none up to {year}.")
        kept = self.years <= year
        return replace(self, years=self.years[kept], catch=self.catch[kept], index=self.index[kept])

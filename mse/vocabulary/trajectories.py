"""What happened to a block of replicates under one procedure, as statistics see it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.support.arrays import Array, read_only
from mse.support.errors import require_known

STATUS = ("biomass", "depletion", "recruitment", "fishing_mortality", "b_over_bmsy", "f_over_fmsy")
# The trajectories that results hold for each stock and for each quota, as stock_biomass, quota_catch and so on.
BY_PART = {"stock": (*STATUS, "catch"), "quota": ("catch", "advice", "advice_unit")}


class Trajectories:
    """Read-only arrays (replicate, year), as attributes.

    biomass, depletion, catch, advice, advice_unit, recruitment, fishing_mortality, flags: as in the results file.
    closed: where every TAC and effort is zero.
    b_over_bmsy, f_over_fmsy, dynamic_B0: NaN if the OM does not define them.
    landings, discards: the two parts of the catch, if the OM tells them apart.
    minimum_size, effort_cap: the highest in force for any fleet; NaN where none has one.
    Each of the OM's extras is there under its own name. `years` holds the calendar years.
    Where the OM has several stocks or quotas these are totals, and `of_stock` and `of_quota` give one alone.
    """

    def __init__(
        self,
        years: range,
        replicates: int,
        variables: Mapping[str, Callable[[], NDArray[Any]]],
        fleets: tuple[str, ...] = (),
        series: tuple[str, ...] = (),
        catch_before: Callable[[str | None], float | Array] = lambda _: np.nan,
        parts: Mapping[tuple[str, str], Trajectories] | None = None,
    ) -> None:
        """`variables` give arrays with year first and replicate last, and are called only if needed.

        `parts` are by ("stock", name) and ("quota", name).
        """
        self.years = np.array(years)
        self.replicates = replicates
        self._variables = dict(variables)
        if "advice" in variables:
            self._variables = {"closed": lambda: variables["advice"]() == 0, **variables}
        self._fleets, self._series = fleets, series
        self._catch_before = catch_before
        self._parts = parts or {}

    def __getattr__(self, name: str) -> Array:
        if name.startswith("_") or name not in self._variables:
            raise AttributeError(f"There is no trajectory {name!r}. Choose from: {', '.join(self._variables)}.")
        return read_only(self._variables[name]().T)

    def index(self, name: str) -> Array:
        """An index as observed."""
        require_known("index", [name], self._series)
        return read_only(self._variables["index"]()[:, self._series.index(name)].T)

    def catch_of(self, fleet: str | None) -> Array:
        """The catch of one fleet, or with None that of all fleets under advice."""
        if fleet is None:
            return self.catch
        if not self._fleets:
            raise AttributeError("There is no catch by fleet here.")
        require_known("fleet", [fleet], self._fleets)
        return read_only(self._variables["fleet_catch"]()[:, self._fleets.index(fleet)].T)

    def catch_before(self, fleet: str | None = None) -> Array:
        """(replicate,) the catch in the year before the first."""
        return np.broadcast_to(self._catch_before(fleet), self.replicates)

    def of_stock(self, name: str) -> Trajectories:
        """One stock's status, its dynamic B0, and the catch that all fleets take of it."""
        return self._part("stock", name)

    def of_quota(self, name: str) -> Trajectories:
        """The catch of one quota's fleets, its advice, and where it is closed."""
        return self._part("quota", name)

    def _part(self, kind: str, name: str) -> Trajectories:
        require_known(kind, [name], [each for its_kind, each in self._parts if its_kind == kind])
        return self._parts[kind, name]

    def over(self, first: int, last: int) -> Trajectories:
        """The years from `first` to `last`."""
        start = first - self.years[0]
        rows = slice(start, last - self.years[0] + 1)

        def cut(variable: Callable[[], NDArray[Any]]) -> Callable[[], NDArray[Any]]:
            return lambda: variable()[rows]

        def catch_before(fleet: str | None) -> Array:
            return self.catch_of(fleet)[:, start - 1] if start else self.catch_before(fleet)

        variables = {name: cut(variable) for name, variable in self._variables.items()}
        parts = {key: part.over(first, last) for key, part in self._parts.items()}
        years = range(first, last + 1)
        return Trajectories(years, self.replicates, variables, self._fleets, self._series, catch_before, parts)

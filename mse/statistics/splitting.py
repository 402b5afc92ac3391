"""Whether a statistic is one of a stock's status or of a quota's catch, told from the trajectories that it reads."""

import warnings
from contextlib import suppress

import numpy as np

from mse.statistics.statistic import Statistic
from mse.support.arrays import Array
from mse.vocabulary.trajectories import BY_PART, STATUS, Trajectories

_STATUS = {*STATUS, "dynamic_B0"}
_OF_A_STOCK = {*BY_PART["stock"], "dynamic_B0", "index", "flags"}
_OF_A_QUOTA = {*BY_PART["quota"], "closed"}


class _Probe(Trajectories):
    """Gives ones for whatever is asked of it, and adds the name to `read`."""

    def __init__(self, years: range, read: set[str]) -> None:
        super().__init__(years, 3, {})
        self._read = read

    def __getattr__(self, name: str) -> Array:
        if name.startswith("_"):
            raise AttributeError(name)
        self._read.add(name)
        return np.ones((self.replicates, len(self.years)), dtype=int if name == "flags" else float)

    def index(self, name: str) -> Array:
        return self.__getattr__("index")

    def catch_of(self, fleet: str | None) -> Array:
        return self.catch if fleet is None else self.fleet_catch

    def catch_before(self, fleet: str | None = None) -> Array:
        return self.catch_of(fleet)[:, 0]

    def _part(self, kind: str, name: str) -> Trajectories:
        self._read.add("a part")
        return self

    def over(self, first: int, last: int) -> Trajectories:
        return _Probe(range(first, last + 1), self._read)


def trajectories_read(statistic: Statistic, years: range) -> set[str]:
    """With "a part" among them if its function looks at one stock or quota."""
    read: set[str] = set()
    # Made-up values may upset the function. The run reports any error that it raises on real ones.
    with suppress(Exception), warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        statistic.evaluate(_Probe(years, read))
    return read


def split(statistic: Statistic, years: range, stocks: tuple[str, ...], quotas: tuple[str, ...]) -> list[Statistic]:
    """A statistic of status for each stock, or one of catch for each quota, and then its total. Any other as it is.

    The total of catch keeps the statistic's name. That of status does not, lest it pass for the status of every stock.
    """
    if statistic.part or statistic.total:
        return [statistic]
    read = trajectories_read(statistic, years)
    if stocks and read & _STATUS and "a part" not in read:
        return [*(statistic.of_stock(name) for name in stocks if read <= _OF_A_STOCK), statistic.in_total()]
    if quotas and read and read <= _OF_A_QUOTA:
        return [*map(statistic.of_quota, quotas), statistic.in_total(statistic.name)]
    return [statistic]

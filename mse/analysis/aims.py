"""The study's objectives as it wrote them, each of which may be a limit on every stock."""

from dataclasses import dataclass, field, replace

import xarray as xr

from mse.analysis.parts import TOTAL, families, having, without_any
from mse.analysis.summary import Group, about, labels, objective_from, objectives, statistic_names
from mse.engine.objective import Objective
from mse.engine.results.store import record


@dataclass(frozen=True, eq=False)
class Aim:
    """`whole` is the limit on a single statistic. If that is a total, `stocks` has the same limit on each stock.

    every_stock: whether the stocks must meet it. If not, they are there to say when a total hides a failure.
    """

    text: str
    whole: Objective
    stocks: dict[str, Objective] = field(default_factory=dict)
    every_stock: bool = False

    def stocks_in(self, results: xr.Dataset, within: Group) -> dict[str, Objective]:
        return {name: each for name, each in self.stocks.items() if having(results, ("stock", name))[within.oms].any()}

    def limits(self, results: xr.Dataset, within: Group) -> list[Objective]:
        """All that must be met in these OMs. The total is the only stock that an OM without several has."""
        if not self.every_stock:
            return [self.whole]
        single = bool(without_any(results, "stock")[within.oms].any())
        return [*self.stocks_in(results, within).values(), *[self.whole] * single]


def aims(results: xr.Dataset) -> list[Aim]:
    written = record(results, "settings").get("written_objectives")
    if written is None:
        return [Aim(str(each), each) for each in objectives(results)]
    held, found = set(statistic_names(results)), []
    for each in written:
        if (objective := objective_from(each["objective"])).om not in (None, *labels(results, "om")):
            continue
        limits = [replace(objective, statistic=name, stock=None, quota=None) for name in each["statistics"]]
        whole = _of_status(results, objective, held)
        found += [whole] if whole else [Aim(str(limit), limit) for limit in limits if limit.statistic in held]
    return found


def _of_status(results: xr.Dataset, objective: Objective, held: set[str]) -> Aim | None:
    """An objective on status, or on its total, if the results hold that statistic for every stock."""
    for name, family in families(results).items():
        kinds = {kind for kind, _ in family}
        if kinds != {"stock", "total"} or name in held or objective.measure not in (name, family[TOTAL]):
            continue
        if not held >= set(family.values()):
            return None
        limits = {
            part: replace(objective, statistic=statistic, stock=None, quota=None) for part, statistic in family.items()
        }
        whole = limits.pop(TOTAL)
        stocks = {stock: limit for (_, stock), limit in limits.items()}
        if objective.measure == name:
            return Aim(f"{objective} for every stock", whole, stocks, every_stock=True)
        # A limit in tonnes on the total says nothing of what each stock should have.
        return Aim(str(whole), whole, stocks if about(results, whole.statistic, "units") == "1" else {})
    return None

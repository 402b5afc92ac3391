"""Whether each rule meets an objective, and where that is too close to call."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from mse.analysis.aims import Aim
from mse.analysis.summary import Estimate, Values, group, labels, statistic_names
from mse.engine.objective import Objective
from mse.engine.study import WEIGHTED
from mse.support.arrays import Array, Mask


class Verdict(NamedTuple):
    """met: None where the rule has no result. close: Monte Carlo error could turn the verdict round."""

    met: bool | None
    close: bool


class Means:
    """Each rule's means, worked out when first asked for, or taken from the table that `summarise` gave."""

    def __init__(self, results: xr.Dataset, summary: pd.DataFrame | None = None) -> None:
        self.results = results
        self._found: dict[tuple[str, str], Array] = {}
        if summary is not None:
            oms, names = [WEIGHTED, *labels(results, "om")], statistic_names(results)
            cells = summary[["mean", "mean_error", "mean_lower", "mean_upper"]].to_numpy(float)
            cells = cells.reshape(len(oms), results.sizes["procedure"], len(names), 4)
            self._found = {(name, om): cells[i, :, k] for i, om in enumerate(oms) for k, name in enumerate(names)}

    def of(self, statistic: str, om: str | None = None) -> Array:
        """(procedure, 4) the fields of `Estimate`, in one OM or weighted over the reference set."""
        if (key := (statistic, om or WEIGHTED)) not in self._found:
            stored, within = Values(self.results, statistic), group(self.results, om)
            self._found[key] = np.array([stored.estimate(each, within) for each in labels(self.results, "procedure")])
        return self._found[key]

    def of_rule(self, statistic: str, position: int) -> Estimate:
        """One rule's, weighted over the reference set, with no work on the others."""
        if (statistic, WEIGHTED) in self._found:
            return Estimate(*self._found[statistic, WEIGHTED][position])
        return Values(self.results, statistic).estimate(
            labels(self.results, "procedure")[position], group(self.results)
        )


def _judged(objective: Objective, estimates: Array) -> tuple[Mask, Mask, Mask]:
    """(procedure,) which meet a limit, which miss it, and which have it inside their 95% interval."""
    mean, _, lower, upper = estimates.T
    margin = objective.margin(mean)
    return margin >= 0, margin < 0, (lower < upper) & (lower <= objective.limit) & (objective.limit <= upper)


def all_of(parts: list[Verdict]) -> Verdict:
    """The verdict on several limits that must all be met. One clear miss settles it."""
    if any(each.met is False and not each.close for each in parts):
        return Verdict(False, False)
    if any(each.met is None for each in parts):
        return Verdict(None, False)
    return Verdict(all(each.met for each in parts), any(each.close for each in parts))


def verdicts(means: Means, aim: Aim, om: str | None = None) -> list[Verdict]:
    """Of every rule: in `om`, or by default where the objective is set."""
    om, by_limit = om or aim.whole.om, []
    for limit in aim.limits(means.results, group(means.results, om)):
        judged = zip(*_judged(limit, means.of(limit.statistic, om)), strict=True)
        by_limit.append([Verdict(bool(met) if met or missed else None, bool(close)) for met, missed, close in judged])
    return [all_of(list(parts)) for parts in zip(*by_limit, strict=True)]


def hidden_failures(means: Means, aim: Aim) -> dict[str, Mask]:
    """By stock, the rules under which it misses a limit that the total meets."""
    om = aim.whole.om
    return {
        stock: _judged(aim.whole, means.of(aim.whole.statistic, om))[0]
        & _judged(limit, means.of(limit.statistic, om))[1]
        for stock, limit in aim.stocks_in(means.results, group(means.results, om)).items()
    }

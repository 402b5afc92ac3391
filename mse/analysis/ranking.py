"""Which uncertainty moves the ranking of rules most.

Two rules swap places if one is clearly ahead on a main statistic in one case, and clearly behind in another. A verdict
is overturned if a rule clearly meets an objective in one case, and clearly misses it in another.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import xarray as xr

from mse.analysis import sampling
from mse.analysis.aims import Aim, aims
from mse.analysis.comparison import SIGN
from mse.analysis.levels import risks
from mse.analysis.parts import TOTAL, families, family_names, part_of
from mse.analysis.summary import Group, Values, about, estimate_of, failures, labels, statistic_names, worst
from mse.analysis.uncertainties import Uncertainty, uncertainties
from mse.support.arrays import Array, Mask

CLEAR_ERRORS = 3  # paired standard errors. It is more than the usual two, as many pairs are looked at.
CLEAR_SHARE = 0.01  # of the larger mean. Shared random numbers can make the least difference a sure one.
MOST_REPLICATES = 10_000
_MOST_VALUES = 5_000_000  # of one statistic
_USUAL = (("mean_catch", "mean_landings"), ("pooled_aav", "aav"))


class Swap(NamedTuple):
    """On `statistic`, rule `first` is ahead of `second` in the case `here`, and behind it in the case `there`."""

    statistic: str
    first: str
    second: str
    here: str
    there: str


class Overturn(NamedTuple):
    """A rule that meets an aim in one case, and misses it in another."""

    aim: Aim
    procedure: str
    met_in: str
    missed_in: str


@dataclass(frozen=True)
class Effect:
    """What one uncertainty does. `kind` is "factor", "reference" or "robustness", and `cases` are what was compared.

    swaps: how many pairs of rules swap places on any main statistic. `swap` is the widest.
    overturned: how many verdicts, of one rule on one objective, are overturned. `overturn` is the first.
    shift: how far the cases lie apart on the statistic `shifted`, which they move most. It is the mean over rules,
        as a share of the statistic's largest value, or of 1 for a probability.
    """

    name: str
    kind: str
    cases: tuple[str, ...]
    swaps: int
    overturned: int
    shift: float
    shifted: str
    swap: Swap | None
    overturn: Overturn | None

    @property
    def changes(self) -> int:
        return self.swaps + self.overturned


@dataclass(frozen=True)
class Ranking:
    """`effects` by their changes and then their shift, the largest first. There are none with a single OM.

    They are out of so many `pairs` and `verdicts`, on these `statistics`, in the first so many `replicates`.
    """

    effects: list[Effect]
    statistics: list[str]
    pairs: int
    verdicts: int
    replicates: int


class _Standing(NamedTuple):
    """One statistic in one case: (rule,) means and their 95% intervals, and (rule, rule) who is clearly ahead."""

    mean: Array
    lower: Array
    upper: Array
    ahead: Mask
    probability: bool


def main_statistics(results: xr.Dataset) -> list[str]:
    """Catch, its variation, and those of the objectives. Without objectives, a risk and the last depletion."""
    held = [name for name in statistic_names(results) if about(results, name, "better") in SIGN]
    split = families(results, held)
    judged = [each.statistic for aim in aims(results) for each in (aim.whole, *aim.stocks.values())]
    wanted = [[name for name in choices if name in held][:1] for choices in _USUAL]
    if not judged:
        known = family_names(results, (name for names in risks(results).values() for name in names))
        for name in (*(["ices_risk_3"] if "ices_risk_3" in known else known[:1]), "final_depletion"):
            by_stock = [each for part, each in split.get(name, {}).items() if part != TOTAL]
            wanted.append(by_stock or [name])
    chosen = dict.fromkeys(name for names in (*wanted, judged) for name in names if name in held)
    return list(chosen) or [name for name in held if part_of(results, name) in (None, TOTAL)][:3]


def ranking(results: xr.Dataset) -> Ranking:
    """Rules that raised an error are left out, as are objectives that name an OM."""
    failed, statistics = failures(results), main_statistics(results)
    rules = [each for each in labels(results, "procedure") if each not in failed]
    judged = [aim for aim in aims(results) if aim.whole.om is None]
    affordable = max(_MOST_VALUES // (results.sizes["om"] * max(len(rules), 1)), 200)
    used = min(results.sizes["replicate"], MOST_REPLICATES, affordable)
    effects = []
    if results.sizes["om"] > 1 and rules:
        sample = _sample(results, used)
        contest = _Contest(sample, rules, statistics, judged)
        effects = [contest.effect(each) for each in uncertainties(sample)]
    effects.sort(key=lambda each: (-each.changes, -each.shift))
    return Ranking(effects, statistics, len(rules) * (len(rules) - 1) // 2, len(rules) * len(judged), used)


def _sample(results: xr.Dataset, replicates: int) -> xr.Dataset:
    """The first replicates' statistics, in memory."""
    large = [name for name, each in results.data_vars.variables.items() if "replicate" in each.dims]
    kept = results.drop_vars([name for name in large if name not in ("performance", "events")])
    return kept.isel(replicate=slice(replicates)).compute()


class _Contest:
    def __init__(self, results: xr.Dataset, rules: list[str], statistics: list[str], judged: list[Aim]) -> None:
        self.results, self.rules, self.statistics, self.aims = results, rules, statistics, judged
        self._values = cache(lambda statistic: Values(results, statistic))
        self._standings: dict[tuple[str, str], _Standing] = {}

    def effect(self, uncertainty: Uncertainty) -> Effect:
        cases = uncertainty.cases
        swapped, swap, widest = np.zeros((len(self.rules),) * 2, dtype=bool), None, 0.0
        shifts = {"": 0.0}
        for statistic in self.statistics:
            standings = [self._standing(statistic, within) for within in cases.values()]
            means = np.array([each.mean for each in standings])
            scale = 1.0 if all(each.probability for each in standings) else np.abs(np.nan_to_num(means)).max() or 1.0
            if (known := np.isfinite(means).all(axis=0)).any():
                shifts[statistic] = float(np.ptp(means[:, known], axis=0).mean() / scale)
            # (case, rule, rule) the clear leads. A swap is as wide as the lesser of the two.
            leads = np.where([each.ahead for each in standings], np.abs(means[:, :, None] - means[:, None]) / scale, 0)
            widths = np.minimum(leads.max(axis=0), leads.max(axis=0).T)
            swapped |= widths > 0
            if widths.max() > widest:
                widest, (i, j) = widths.max(), np.unravel_index(widths.argmax(), widths.shape)
                here, there = (list(cases)[each.argmax()] for each in (leads[:, i, j], leads[:, j, i]))
                swap = Swap(statistic, self.rules[i], self.rules[j], here, there)
        overturns = [each for aim in self.aims for each in self._overturns(aim, cases)]
        shifted = max(shifts, key=shifts.__getitem__)
        counts = int(swapped.sum()) // 2, len(overturns)
        examples = swap, next(iter(overturns), None)
        return Effect(uncertainty.name, uncertainty.kind, tuple(cases), *counts, shifts[shifted], shifted, *examples)

    def _overturns(self, aim: Aim, cases: dict[str, Group]) -> list[Overturn]:
        met, missed = np.zeros((2, len(cases), len(self.rules)), dtype=bool)
        for i, within in enumerate(cases.values()):
            margins = []
            for limit in aim.limits(self.results, within):
                standing = self._standing(limit.statistic, within)
                margins.append([limit.margin(standing.lower), limit.margin(standing.upper)])
            met[i] = (np.array(margins) >= 0).all(axis=(0, 1))
            missed[i] = (np.array(margins) < 0).all(axis=1).any(axis=0)
        return [
            Overturn(aim, self.rules[rule], list(cases)[met[:, rule].argmax()], list(cases)[missed[:, rule].argmax()])
            for rule in np.flatnonzero(met.any(axis=0) & missed.any(axis=0))
        ]

    def _standing(self, statistic: str, within: Group) -> _Standing:
        if (key := (statistic, within.label)) not in self._standings:
            self._standings[key] = self._measured(statistic, within)
        return self._standings[key]

    def _measured(self, statistic: str, within: Group) -> _Standing:
        stored = self._values(statistic)
        within, certain = stored.among(within), np.isinf(within.size)
        estimates, residuals, probability = [], [], True
        for rule in self.rules:
            slots, is_probability = stored.weighted(rule, within)
            estimates.append(estimate_of(slots, is_probability, within))
            residuals.append(sampling.residual_sums(worst(slots), within.batch))
            probability &= is_probability
        mean, _, lower, upper = np.array(estimates).T
        covariance = np.array(residuals) @ np.array(residuals).T
        variance = np.diag(covariance)[:, None] + np.diag(covariance) - 2 * covariance
        errors = 0 if certain else np.sqrt(np.maximum(variance, 0))
        least = np.maximum(CLEAR_ERRORS * errors, CLEAR_SHARE * np.maximum.outer(np.abs(mean), np.abs(mean)))
        ahead = SIGN.get(about(self.results, statistic, "better"), 0) * (mean[:, None] - mean) > least
        return _Standing(mean, mean if certain else lower, mean if certain else upper, ahead, probability)

"""How each OM fits its data, and its past against its reference points."""

import math
from dataclasses import dataclass

import numpy as np
import xarray as xr

from mse.analysis.summary import labels
from mse.engine.results.store import record
from mse.support.arrays import Array, Integers, Mask
from mse.support.phrases import some_of

STREAKY = 0.05  # the chance of so few runs, below which residuals are said to run in streaks
FEWEST = 8  # residuals. With fewer, no order is as unlikely as that.
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class SeriesFit:
    """One series in one OM, from its first year of data to its last. `kind` is "index", "mean length" or "mean age".

    `observed` is NaN in years with no data, and `predicted` may be.
    """

    om: str
    series: str
    kind: str
    years: Integers
    observed: Array
    predicted: Array

    @property
    def residuals(self) -> Array:
        """ln(observed / predicted), in the years that have both."""
        both = (self.observed > 0) & (self.predicted > 0)
        return np.log(self.observed[both] / self.predicted[both])

    @property
    def error(self) -> float:
        """The typical error as a fraction: the root mean square of the log residuals."""
        return float(np.sqrt(np.mean(self.residuals**2)))

    @property
    def streaks(self) -> bool | None:
        """Whether the data stay above or below the model for longer than chance would have it; None with few years."""
        residuals = self.residuals
        above = residuals[np.abs(residuals) > _ROUNDING] > 0
        return None if len(above) < FEWEST else chance_of_so_few_runs(above) < STREAKY

    @property
    def summary(self) -> str:
        pattern = {True: "in streaks", False: "no streaks", None: "too few years to judge streaks"}[self.streaks]
        return f"typical error {self.error:.0%}, {pattern}" if self.error >= 0.005 else "error under 1%"


def chance_of_so_few_runs(above: Mask) -> float:
    """Wald and Wolfowitz's exact test: the share of all orders of these signs that have no more runs."""
    ups, downs = int(above.sum()), int((~above).sum())
    if not ups or not downs:  # one run, as when a fair coin always falls the same way
        return 0.5 ** (len(above) - 1)

    def orders(up_runs: int, down_runs: int) -> int:
        return math.comb(ups - 1, up_runs - 1) * math.comb(downs - 1, down_runs - 1)

    runs = 1 + int(np.count_nonzero(above[1:] != above[:-1]))
    splits = ((count // 2, count - count // 2) for count in range(2, runs + 1))
    return sum(orders(a, b) + orders(b, a) for a, b in splits) / math.comb(len(above), ups)


def fits(results: xr.Dataset) -> list[SeriesFit]:
    """By OM, and within each its indices first."""
    if "fit_series" not in results.dims:
        return []
    observed, predicted = (results.variables[name].values for name in ("fit_observed", "fit_predicted"))
    names, kinds, years = labels(results, "fit_series"), results.fit_kind.values.tolist(), results.history_year.values
    found = []
    for i, om in enumerate(labels(results, "om")):
        for k in sorted(range(len(names)), key=lambda k: kinds[k] != "index"):
            if len(both := np.flatnonzero((observed[i, :, k] > 0) & (predicted[i, :, k] > 0))):
                span = slice(both[0], both[-1] + 1)
                found.append(
                    SeriesFit(om, names[k], kinds[k], years[span], observed[i, span, k], predicted[i, span, k])
                )
    return found


def distinct(found: list[SeriesFit]) -> dict[str, list[SeriesFit]]:
    """By the names of the OMs that share each fit, as an OM and its stressed copies do."""
    by_om: dict[str, list[SeriesFit]] = {}
    for each in found:
        by_om.setdefault(each.om, []).append(each)
    sharing: dict[tuple[tuple[str, bytes, bytes], ...], list[str]] = {}
    for om, own in by_om.items():
        key = tuple((each.series, each.observed.tobytes(), each.predicted.tobytes()) for each in own)
        sharing.setdefault(key, []).append(om)
    return {some_of(oms, 2): by_om[oms[0]] for oms in sharing.values()}


def fit_notes(results: xr.Dataset) -> dict[str, str]:
    """By OM, a sentence on what its predictions are, or on why there are none. Most fitted OMs need none."""
    shown, recorded, notes = {each.om for each in fits(results)}, record(results, "fits"), {}
    for om in labels(results, "om"):
        method = recorded[om]["method"]
        if om in shown:
            if "ICES" in method:
                notes[om] = (
                    "The assessment fits its surveys age by age. Shown here are the OM's own indices, which sum "
                    "each survey over its ages, and what its estimates predict for them."
                )
            elif method.startswith("imported"):
                notes[om] = "It was imported, so these are the OM's predictions from its source's estimates."
        elif method == "specified":
            notes[om] = "It was specified, and not fitted to data here."
        elif "history_b_over_bmsy" not in results.variables:
            notes[om] = "These results are from a release that did not store fits. Run the study again to see them."
        elif method.startswith("imported"):
            notes[om] = "It was imported without indices, so there is no fit to show."
        else:
            notes[om] = "It gives no predictions of its data."
    return notes


def past(results: xr.Dataset, trajectory: str) -> Array:
    """(om, history_year) the past of a trajectory; NaN where the results do not hold it."""
    stored = results.variables
    if f"history_{trajectory}" in stored:
        return np.asarray(stored[f"history_{trajectory}"].values)
    if trajectory == "b_over_bmsy" and "history_depletion" in stored:  # the first release stored only this
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(stored["history_depletion"].values * (stored["B0"] / stored["B_MSY"]).values[:, None])
    return np.full((results.sizes["om"], results.sizes["history_year"]), np.nan)

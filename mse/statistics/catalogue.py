"""The built-in statistics. Each covers all projected years; `Statistic.over` narrows it to a window.

`of` names the trajectory that a statistic reads, such as "biomass", "depletion" or "b_over_bmsy".
"""

from typing import Literal

import numpy as np

from mse.statistics.statistic import ADVISED, PEAK_BIAS, Statistic
from mse.support.arrays import Array, Mask, row_sum
from mse.support.errors import require_known, require_number
from mse.vocabulary.trajectories import Trajectories

Better = Literal["higher", "lower", "neither"]

_QUADRANTS = {
    "green": (True, True, "B >= B_MSY and F <= F_MSY"),
    "orange": (True, False, "B >= B_MSY and F > F_MSY"),
    "yellow": (False, True, "B < B_MSY and F <= F_MSY"),
    "red": (False, False, "B < B_MSY and F > F_MSY"),
}
# A stock held at F_MSY by a solver must not change quadrant on the solver's last digits.
KOBE_TOLERANCE = 1e-6


def _yearly_mean(values: Array) -> Array:
    return row_sum(values.T) / values.shape[1]


def _units(of: str) -> str:
    """The results file replaces a trajectory's name in braces by its units."""
    return f"{{{of}}}"


def mean(of: str, better: Better = "higher") -> Statistic:
    """`mean_OF`: the mean over years of a trajectory. `better` is "higher", "lower" or "neither"."""
    definition = f"Mean of {of} over the years."
    return Statistic(f"mean_{of}", lambda run: _yearly_mean(getattr(run, of)), definition, better, units=_units(of))


def final(of: str, better: Better = "higher") -> Statistic:
    """`final_OF`: the value of a trajectory in the last year. `better` is as in `mean`."""
    definition = f"The value of {of} in the last year."
    return Statistic(f"final_{of}", lambda run: getattr(run, of)[:, -1], definition, better, units=_units(of))


def lowest(of: str) -> Statistic:
    """`lowest_OF`: the minimum over years."""
    definition = f"The lowest value of {of} in any year."
    return Statistic(f"lowest_{of}", lambda run: getattr(run, of).min(axis=1), definition, "higher", units=_units(of))


def mean_catch(fleet: str | None = None) -> Statistic:
    """Mean yearly catch of one fleet, or of all fleets under advice."""
    return Statistic(
        "mean_catch" if fleet is None else f"mean_catch_{fleet}",
        lambda run: _yearly_mean(run.catch_of(fleet)),
        f"Mean yearly catch of {ADVISED if fleet is None else f'fleet {fleet}'}.",
        "higher",
        units="t",
    )


def _if_told_apart(run: Trajectories, name: str) -> Array:
    return getattr(run, name) if hasattr(run, name) else np.full_like(run.catch, np.nan)


def mean_landings() -> Statistic:
    """Mean yearly landings. Missing in an OM that does not tell them from discards."""
    definition = f"Mean yearly landings of {ADVISED}: their catch without dead discards."
    return Statistic(
        "mean_landings", lambda run: _yearly_mean(_if_told_apart(run, "landings")), definition, "higher", units="t"
    )


def discard_rate() -> Statistic:
    """The share of the dead catch that is discarded. Missing in an OM that does not tell discards from landings."""

    def rate(run: Trajectories) -> Array:
        catch = row_sum(run.catch.T)
        return row_sum(_if_told_apart(run, "discards").T) / np.where(catch == 0, 1, catch)

    definition = "Sum of dead discards / sum of dead catch, by weight. It is 0 if there was never a catch."
    return Statistic("discard_rate", rate, definition, "lower")


def _catch_and_the_year_before(run: Trajectories) -> tuple[Array, Array]:
    """Both as (year, replicate)."""
    catch = run.catch.T
    return catch, np.concatenate([run.catch_before()[None], catch[:-1]])


def aav() -> Statistic:
    """Average annual variation in catch, as a mean of ratios. Where catches come near zero, use `pooled_aav`."""

    def variation(run: Trajectories) -> Array:
        catch, before = _catch_and_the_year_before(run)
        change = np.abs(catch - before)
        with np.errstate(divide="ignore", invalid="ignore"):
            change /= before
        if (closed := before == 0).any():
            change[closed] = catch[closed] > 0
        return row_sum(change) / len(change)

    definition = (
        "Mean of |C(y) - C(y-1)| / C(y-1), starting from the catch before the first year. After a year of "
        "zero catch, staying at zero counts as 0 and reopening as 1. Near closures a tiny catch gives a huge ratio, "
        "so it has no stable mean there; pooled_aav has one."
    )
    return Statistic("aav", variation, definition, "lower")


def pooled_aav() -> Statistic:
    """Average annual variation in catch, in its usual form: the sum of the changes over the sum of the catches."""

    def variation(run: Trajectories) -> Array:
        catch, before = _catch_and_the_year_before(run)
        change = row_sum(np.abs(catch - before))
        # Only the fall from the catch before the first year can take the ratio past 2, and it can do so without limit.
        total = np.maximum(row_sum(catch), change / 2)
        return change / np.where(total == 0, 1, total)

    definition = (
        "Sum of |C(y) - C(y-1)| / sum of C(y), starting from the catch before the first year. It is capped at 2, the "
        "value of closing every other year, and is 0 if there was never a catch."
    )
    return Statistic("pooled_aav", variation, definition, "lower")


def closures() -> Statistic:
    """The share of years in which the fishery is closed."""
    definition = "Share of years in which every TAC and effort is zero."
    return Statistic("closures", lambda run: run.closed.mean(axis=1), definition, "lower")


def _below(run: Trajectories, of: str, threshold: float) -> Mask:
    values = getattr(run, of)
    _require_defined(of, values)
    return values < threshold


def _require_defined(name: str, values: Array) -> None:
    if np.isnan(values[:, 0]).any():
        raise ValueError(f"this OM does not define {name}")


def risk(threshold: float, of: str = "depletion", name: str | None = None) -> Statistic:
    """1 if ever below the threshold, so that its mean is the risk: ICES risk 2 where that is B_lim."""
    require_number("threshold", threshold)
    return Statistic(
        name or f"risk_{threshold:g}",
        lambda run: np.asarray(_below(run, of, threshold).any(axis=1)),
        f"1 if {of} is below {threshold:g} in any year, else 0. Its mean is the probability of that.",
        "lower",
    )


def mean_yearly_risk(threshold: float, of: str = "depletion", name: str | None = None) -> Statistic:
    """The share of years below the threshold: ICES risk 1 where that is B_lim."""
    require_number("threshold", threshold)
    return Statistic(
        name or f"mean_yearly_risk_{threshold:g}",
        lambda run: _below(run, of, threshold).mean(axis=1),
        f"Share of years with {of} below {threshold:g}. Its mean is the mean yearly probability of that.",
        "lower",
    )


def highest_yearly_risk(threshold: float, of: str = "depletion", name: str | None = None) -> Statistic:
    """The yearly probability of being below the threshold, and its peak: ICES risk 3 where that is B_lim."""
    require_number("threshold", threshold)
    return Statistic(
        name or f"highest_yearly_risk_{threshold:g}",
        lambda run: _below(run, of, threshold),
        f"The highest yearly probability that {of} is below {threshold:g}. {PEAK_BIAS}",
        "lower",
        yearly=True,
    )


def ices_risks(b_lim: float) -> tuple[Statistic, ...]:
    """`ices_risk_1`, `ices_risk_2` and `ices_risk_3` of biomass below B_lim."""
    kinds = (mean_yearly_risk, risk, highest_yearly_risk)
    return tuple(kind(b_lim, "biomass", f"ices_risk_{i}") for i, kind in enumerate(kinds, start=1))


def kobe(quadrant: str = "green") -> Statistic:
    """The share of years in the green, yellow, orange or red quadrant of the Kobe plot."""
    require_known("Kobe quadrant", [quadrant], _QUADRANTS)
    healthy, restrained, condition = _QUADRANTS[quadrant]

    def share(run: Trajectories) -> Array:
        biomass, mortality = run.b_over_bmsy, run.f_over_fmsy
        _require_defined("B_MSY", biomass)
        _require_defined("F_MSY", mortality)
        inside = ((biomass >= 1 - KOBE_TOLERANCE) == healthy) & ((mortality <= 1 + KOBE_TOLERANCE) == restrained)
        return inside.mean(axis=1)

    better: Better = "higher" if quadrant == "green" else "lower"
    return Statistic(f"kobe_{quadrant}", share, f"Share of years with {condition}.", better)


def dynamic_depletion() -> Statistic:
    """Biomass against what it would have been, with the same recruitment deviations, had nobody ever fished."""
    return Statistic(
        "dynamic_depletion",
        lambda run: _yearly_mean(run.biomass / run.dynamic_B0),
        "Mean of biomass / dynamic B0: the biomass with the same recruitment deviations and no fishing.",
        "higher",
    )


def standard() -> tuple[Statistic, ...]:
    """A study's statistics unless it says otherwise.

    They are mean_catch, aav, final_biomass, final_depletion, lowest_depletion, risk_0.2 and closures.
    """
    return (mean_catch(), aav(), final("biomass"), final("depletion"), lowest("depletion"), risk(0.2), closures())

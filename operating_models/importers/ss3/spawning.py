"""Making printed fecundity give the spawning output of TIME_SERIES, and naming its unit."""

import re
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar

from mse.support.arrays import Array
from operating_models.age_structured.cohort import alive_at
from operating_models.importers.history import History, Remarks
from operating_models.importers.ss3.structure import Structure

CLOSE = 1e-4  # relative, between sums of numbers printed to six digits
MOST_RESCALED = 0.25  # past this, the report is more likely misread than stale

# Fecundity parameters at which spawning output is the weight of the mature females.
_AS_WEIGHT = (
    {"eggs/kg_inter": 1, "eggs/kg_slope_wt": 0},
    {"eggs_scalar": 1, "eggs_exp_wt": 1},
    {"eggs_intercept": 0, "eggs_slope_wt": 1},
)


def time_and_share(structure: Structure, history: History, spawners: Array) -> tuple[float, float]:
    """The fraction of its season at which spawning falls, and the share of the fish in the fecundity that count.

    A one-sex model may count only its females, which neither DEFINITIONS nor the fecundity shows. Before 3.30.12
    the time is not stated either. Each is then the one number that gives `spawners` in most years.
    """
    report, season = structure.report, structure.spawning_season
    females = [value for label, value in report.parameters.items() if label.startswith("fracfemale")]
    shares = [1.0, *(females[:1] if structure.sexes == 1 and females and 0 < females[0] < 1 else [])]
    numbers, total = history.numbers[:, season], _total_mortality(history, season)

    def misfit(time: float, share: float) -> float:
        ours = share * np.einsum("yac,yc->y", numbers * np.exp(-time * total), history.fecundity)
        return float(np.median(np.abs(ours / spawners - 1)))

    times = _stated_times(structure)
    if not times:
        bounds = 0, 1 / min(structure.year_length * structure.season_lengths[season], 1)
        fits = [minimize_scalar(misfit, bounds=bounds, args=(share,), options={"xatol": 1e-7}) for share in shares]
        times = [0.0, *(float(fit.x) for fit in fits)]
    choices = [(time, share) for time in times for share in shares]
    return min(choices, key=lambda choice: max(misfit(*choice), CLOSE))


def _stated_times(structure: Structure) -> list[float]:
    """Versions differ in whether they print years or seasons. Most print seasons, and use that as years."""
    report, season = structure.report, structure.spawning_season
    if report.version < "3.30":
        return [0.0]
    start = structure.year_length * structure.season_lengths[:season].sum()
    time = (report.setting("Spawn_month", np.nan) - 1) / 12 - start
    time = report.setting("Spawn_timing_in_season|spawntiming as frac. of year", time)
    if not abs(time) <= 1:
        return []
    return [0.0] if time < 1e-4 else [time / (structure.year_length * structure.season_lengths[season]), time]


def _total_mortality(history: History, season: int) -> Array:
    """(year, area, class) Z for the season, worked back from survival as Stock Synthesis does after a pulse."""
    survival = alive_at(1.0, history.mortality[:, season], history.fished[:, season], history.pulse)
    return -np.log(np.maximum(survival, 1e-100))


def with_steady_deaths(history: History, remarks: Remarks) -> History:
    """Stock Synthesis counts spawners as N exp(-time Z), even after a pulse, and even for a time past the season."""
    season, time = history.layout.spawning_season, history.spawning_time[:, None]
    if time.max() <= (0 if history.pulse else 1):
        return history
    numbers = history.numbers[:, season] + 1e-100
    steady = (numbers * np.exp(-time * _total_mortality(history, season))).sum(axis=1)
    history = replace(history, spawning_time=np.minimum(history.spawning_time, 1))
    alive = alive_at(np.minimum(time, 1), history.mortality[:, season], history.fished[:, season], history.pulse)
    changed = replace(history, fecundity=history.fecundity * steady / np.maximum((numbers * alive).sum(axis=1), 1e-200))
    remarks.notes.append(
        "The report counts the deaths before spawning in another way than the OM can. Fecundity is adjusted for that, "
        f"by {changed.biomass[-1] / max(history.biomass[-1], 1e-100) - 1:+.1%} in the last year."
    )
    return changed


def with_ends_rescaled(history: History, spawners: Array, young: Array, remarks: Remarks) -> History:
    """Two years are known to differ from their printed fecundity. `young` (class,) is that of the new settlers."""
    scale = np.ones(len(spawners))
    ratio = spawners / np.maximum(history.biomass, 1e-100)
    if young.any() and CLOSE < ratio[0] - 1 < MOST_RESCALED:
        scale[0] = ratio[0]
        remarks.notes.append(
            f"New recruits are mature, and the report counts them as spawners in {history.years[0]} alone. That "
            f"year's fecundity is raised by {ratio[0] - 1:.1%} to match."
        )
    if CLOSE < abs(ratio[-1] - 1) < MOST_RESCALED and np.median(np.abs(ratio - 1)) < CLOSE:
        scale[-1] = ratio[-1]
        remarks.notes.append(
            f"The fecundity printed for {history.years[-1]} is not the one that gave that year's spawners, as "
            f"happens in some versions. It is multiplied by {ratio[-1]:.4f} to give them."
        )
    return replace(history, fecundity=history.fecundity * scale[:, None])


def spawning_labels(structure: Structure, history: History, remarks: Remarks) -> dict[str, tuple[str, str]]:
    """The unit and name of spawning output, if it is not tonnes."""
    report = structure.report
    given = {re.sub(r"_fem(_gp_?1)?$", "", label): value for label, value in report.parameters.items()}
    in_weight = any(each.items() <= given.items() for each in _AS_WEIGHT)
    # As a weight, fecundity is near that of an old fish in the catch.
    ratio = structure.fecundity(history.years[-1:]).max() / max(history.catch_weight[-1].max(), 1e-100)
    at_age = structure.weights_are_data or report.setting("Maturity", 1) == 4
    if at_age or (in_weight and not 0.01 < ratio < 10):
        in_weight = 0.2 < ratio < 1.5
        remarks.notes.append(
            "The report gives fecundity at age with no unit. From its size it is taken for "
            f"{'mature weight' if in_weight else 'eggs'}; only the label of spawning output depends on that."
        )
    if in_weight:
        return {}
    remarks.notes.append("Biomass, B0 and B_MSY are spawning output in the report's own unit, not tonnes.")
    return {"biomass": ("the assessment's unit", "spawning output")}

"""The risks of a starter study, set so that they tell rules apart.

A stock that starts under a limit has a risk of 1 under every rule, so risks count only the years in which a closed
fishery would keep clear of it.
"""

from dataclasses import dataclass

import numpy as np

from mse.support.arrays import Array
from mse.vocabulary.block import Block
from mse.vocabulary.model import Fishing
from mse.vocabulary.stress import Stressed
from operating_models.age_structured.model import AgeStructured
from operating_models.importers.starter.choices import Grid, Lines, literal

TRIALS = 200
CLEAR = 0.05  # the share of trials under the limit in a year that is counted
HOPELESS = 0.5  # the share ever under it, past which the limit tells little
DEFAULT_DEPLETION = 0.2


@dataclass(frozen=True)
class Limit:
    """`statistics` is the Python for a sequence of them, and `constants` the lines that it needs."""

    name: str
    of: str
    level: float
    statistics: str
    constants: tuple[str, ...] = ()

    def lines(self, *notes: str) -> Lines:
        return Lines([*self.constants, f"RISKS = {self.statistics}"], ["*RISKS"], list(notes))


def starter_risks(grid: Grid) -> Lines:
    years, usual = grid.shared_years, _usual_limit(grid)
    if len(years) < grid.length / 2:
        return usual.lines()
    trials = [_closed(model, grid) for model in grid.models]
    for limit in (usual, *_lower_limits(grid)):
        below = np.array([each[limit.of] for each in trials]) < limit.level  # (OM, year, trial)
        worst = below.mean(axis=2).max(axis=0)
        unclear = np.flatnonzero(worst > CLEAR)
        skipped = min(unclear[-1] + 1, len(years) // 2) if len(unclear) else 0
        if below[:, skipped:].any(axis=1).mean() <= HOPELESS:
            break
    else:
        return usual.lines(f"Even with no fishing, {_stays_under(usual)}.")
    lines = limit.lines()
    if limit is not usual:
        lines.notes.append(f"Even with no fishing, {_stays_under(usual)}. So risk is that of being under {limit.name}.")
    if skipped:
        lines.constants.append(f"RISK_YEARS = {years[skipped]}, {years[-1]}")
        lines.entries = ["*(risk.over(*RISK_YEARS, name=risk.name) for risk in RISKS)"]
        lines.notes.append(
            f"Risks count {years[skipped]}-{years[-1]} only. Before then the stock may be under {limit.name} even "
            f"with no fishing: in {years[worst[:skipped].argmax()]}, in {worst[:skipped].max():.0%} of replicates."
        )
    elif limit.of == "biomass" and min(each["depletion"][0].min() for each in trials) > DEFAULT_DEPLETION:
        lines.entries.append(f"statistics.risk({DEFAULT_DEPLETION})")
    return lines


def _stays_under(limit: Limit) -> str:
    return f"most replicates are under {limit.name} at some time in the second half of the projection"


def _usual_limit(grid: Grid) -> Limit:
    if b_lim := grid.agreed("ices_b_lim"):
        return Limit("B_lim", "biomass", b_lim, "statistics.ices_risks(B_LIM)", (f"B_LIM = {literal(b_lim)}",))
    given = [each.fit.estimates.get("ices_b_lim", each.fit.estimates.get("stand_in_b_lim", 0)) for each in grid.models]
    if not all(given) or max(given) > 1.5 * min(given):
        return _of_depletion(f"{DEFAULT_DEPLETION} B0", DEFAULT_DEPLETION)
    level = literal(float(np.median(given)), 3)
    constant = f"B_LIM = {level}  # a stand-in: see notes.txt, and put the agreed value here"
    return Limit("the stand-in for B_lim", "biomass", float(level), "statistics.ices_risks(B_LIM)", (constant,))


def _lower_limits(grid: Grid) -> list[Limit]:
    now = float(np.median([model.stock.past["depletion"][-1] for model in grid.models]))
    levels = {"its last level": float(literal(now, 2)), "half its last level": float(literal(now / 2, 2))}
    return [_of_depletion(f"{name}, {level:g} B0", level) for name, level in levels.items()]


def _of_depletion(name: str, level: float) -> Limit:
    return Limit(name, "depletion", level, f"[statistics.risk({level:g}), statistics.mean_yearly_risk({level:g})]")


def _closed(model: AgeStructured, grid: Grid) -> dict[str, Array]:
    """(shared year, trial) biomass and depletion with no fishing."""
    block = Block(Stressed(model), grid.years_of(model), TRIALS)
    state, truths = model.start(block), []
    for year in block.years:
        state, truth = model.step(state, year, Fishing(fishing_mortality=np.zeros(TRIALS)))
        truths += [truth] if year in grid.shared_years else []
    return {name: np.array([getattr(truth, name) for truth in truths]) for name in ("biomass", "depletion")}

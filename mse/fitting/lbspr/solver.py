"""LB-SPR's equations, and a solver for them: Fisher scoring, damped and kept within bounds.

Lengths are shares of l_inf, and time is in units of 1 / k. The parameters are SL50, ln(SL95 - SL50) and ln(1 + F / M).
"""

import math
from typing import NamedTuple

import numpy as np

from mse.support.arrays import Array, Integers
from mse.support.compiled import inline, kernel

LOWER = (0.0, math.log(0.01), 0.0)
UPPER = (1.0, math.log(1.0), math.log1p(50.0))
LONGEST_STEP = (0.15, 1.0, 1.0)
FLOOR = 1e-6  # added to each expected proportion, so that a stray giant does not decide the fit
TOLERANCE = 1e-11  # on the gain in log likelihood per fish that another step promises
MOST_STEPS = 200
LOG_19 = math.log(19)


class Grid(NamedTuple):
    middles: Array  # (cell,)
    bins: Integers  # (cell,) the bin that each is part of
    recruits: Array  # (group,) in order of l_inf
    time: Array  # (cell, group) to grow through the cell; infinite if the group never does
    eggs: Array  # (cell, group)
    m_over_k: float


@inline
def _selectivity(length: float, at: Array) -> tuple[float, float, float]:
    """With its slopes in the first two parameters."""
    steepness = LOG_19 * math.exp(-at[1])
    logit = steepness * (length - at[0])
    selected = 1 / (1 + math.exp(-logit))
    slope = selected * (1 - selected)
    return selected, -slope * steepness, -slope * logit


@inline
def _expect(grid: Grid, at: Array, groups: Array, catch: Array) -> None:
    """Fill `catch` (4, bin) with the catch per recruit, and its slope in each parameter.

    `groups` (4, group) is room for each group's survivors, and the slopes of their logs.
    """
    f_over_m = math.expm1(at[2])
    for row in range(4):
        for i in range(catch.shape[1]):
            catch[row, i] = 0.0
        for g in range(groups.shape[1]):
            groups[row, g] = grid.recruits[g] if row == 0 else 0.0
    enter, enter_0, enter_1, enter_2 = 1.0, 0.0, 0.0, 0.0
    for cell in range(len(grid.middles)):
        selected, selected_0, selected_1 = _selectivity(grid.middles[cell], at)
        z = grid.m_over_k * (1 + f_over_m * selected)
        z_0, z_1 = grid.m_over_k * f_over_m * selected_0, grid.m_over_k * f_over_m * selected_1
        z_2 = grid.m_over_k * (1 + f_over_m) * selected
        leave, leave_0, leave_1, leave_2 = 0.0, 0.0, 0.0, 0.0
        for g in range(groups.shape[1]):
            time = grid.time[cell, g]
            if time < np.inf:
                groups[0, g] *= math.exp(-z * time)
                groups[1, g] -= z_0 * time
                groups[2, g] -= z_1 * time
                groups[3, g] -= z_2 * time
                leave += groups[0, g]
                leave_0 += groups[0, g] * groups[1, g]
                leave_1 += groups[0, g] * groups[2, g]
                leave_2 += groups[0, g] * groups[3, g]
        standing, i = (enter - leave) / z, grid.bins[cell]
        catch[0, i] += selected * standing
        catch[1, i] += selected * (enter_0 - leave_0 - standing * z_0) / z + selected_0 * standing
        catch[2, i] += selected * (enter_1 - leave_1 - standing * z_1) / z + selected_1 * standing
        catch[3, i] += selected * (enter_2 - leave_2 - standing * z_2) / z
        enter, enter_0, enter_1, enter_2 = leave, leave_0, leave_1, leave_2


@inline
def _misfit(observed: Array, catch: Array, system: Array) -> float:
    """Minus the log likelihood per fish. Fills `system` (3, 4) with the information, and last the way downhill."""
    for row in range(4):
        total = 0.0
        for i in range(len(observed)):
            total += catch[row, i]
        if row == 0:
            whole = total
        for i in range(len(observed)):  # to proportions, and their slopes
            catch[row, i] = (catch[row, i] - (total * catch[0, i] if row else 0.0)) / whole
    for j in range(3):
        for k in range(4):
            system[j, k] = 0.0
    misfit = 0.0
    for i in range(len(observed)):
        expected = catch[0, i] + FLOOR
        misfit -= observed[i] * math.log(expected)
        for j in range(3):
            score = catch[j + 1, i] / expected
            system[j, 3] += observed[i] * score
            for k in range(3):
                system[j, k] += score * catch[k + 1, i]
    return misfit


@inline
def _step(system: Array, at: Array, damping: float, work: Array, trial: Array) -> float:
    """Put the next point in `trial`, and give the gain that it promises. A parameter that presses on a bound stays."""
    for j in range(3):
        held = at[j] >= UPPER[j] if system[j, 3] > 0 else at[j] <= LOWER[j]
        for k in range(4):
            work[j, k] = 0.0 if held else system[j, k]
        work[j, j] = work[j, j] * (1 + damping) + 1e-12
    for j in range(3):  # Gauss-Jordan, which needs no pivots on a positive definite matrix
        for other in range(3):
            factor = work[other, j] / work[j, j] if other != j else 0.0
            for k in range(4):
                work[other, k] -= factor * work[j, k]
    promised, excess = 0.0, 1.0
    for j in range(3):
        trial[j] = work[j, 3] / work[j, j]
        promised += trial[j] * system[j, 3] / 2
        excess = max(excess, abs(trial[j]) / LONGEST_STEP[j])
    for j in range(3):
        trial[j] = min(max(at[j] + trial[j] / excess, LOWER[j]), UPPER[j])
    return promised


@inline
def _half_way_up(grid: Grid, observed: Array) -> float:
    """The length at which the counts first reach half their highest. The open first bin counts from its last cell."""
    highest = 0.0
    for i in range(grid.bins[-1] + 1):
        highest = max(highest, observed[i])
    cell = len(grid.bins) - 1
    for other in range(len(grid.bins) - 1, -1, -1):
        if observed[grid.bins[other]] >= highest / 2 and (grid.bins[other] > 0 or grid.bins[other + 1] > 0):
            cell = other
    return grid.middles[cell]


@inline
def _eggs_per_recruit(grid: Grid, at: Array, f_over_m: float, alive: Array) -> float:
    eggs = 0.0
    for g in range(len(alive)):
        alive[g] = grid.recruits[g]
    for cell in range(len(grid.middles)):
        z = grid.m_over_k * (1 + f_over_m * _selectivity(grid.middles[cell], at)[0])
        for g in range(len(alive)):
            survivors = alive[g] * math.exp(-z * grid.time[cell, g])
            eggs += (alive[g] - survivors) / z * grid.eggs[cell, g]
            alive[g] = survivors
    return eggs


@kernel
def fit_each(grid: Grid, counts: Array) -> Array:
    """SPR, F / M, SL50 and SL95, each (sample,). NaN where the solver did not converge, or SL50 reached l_inf."""
    found = np.empty((4, len(counts)))
    groups, catch, observed = (
        np.empty((4, len(grid.recruits))),
        np.empty((4, counts.shape[1])),
        np.empty(counts.shape[1]),
    )
    at, trial, system, tried, work = np.zeros(3), np.empty(3), np.empty((3, 4)), np.empty((3, 4)), np.empty((3, 4))
    unfished = _eggs_per_recruit(grid, at, 0.0, groups[0])
    for sample in range(len(counts)):
        total = counts[sample].sum()
        for i in range(len(observed)):
            observed[i] = counts[sample, i] / total
        trial[0], trial[1], trial[2] = min(_half_way_up(grid, observed), 0.9), math.log(0.12), math.log(2.0)
        lowest, damping, promised, converged = np.inf, 1e-2, 0.0, False
        for _ in range(MOST_STEPS):
            _expect(grid, trial, groups, catch)
            misfit = _misfit(observed, catch, tried)
            # A step that gains far less than it promised has overshot, as happens where the model fits badly.
            damping = damping / 5 if lowest - misfit > promised / 2 else max(damping * 4, 1e-3)
            if misfit < lowest:
                lowest = misfit
                at, trial, system, tried = trial, at, tried, system
            promised = _step(system, at, damping, work, trial)
            if promised < TOLERANCE:
                converged = True
                break
        f_over_m, usable = math.expm1(at[2]), converged and at[0] < UPPER[0]
        spr = _eggs_per_recruit(grid, at, f_over_m, groups[0]) / unfished
        for row, value in enumerate((spr, f_over_m, at[0], at[0] + math.exp(at[1]))):
            found[row, sample] = value if usable else np.nan
    return found

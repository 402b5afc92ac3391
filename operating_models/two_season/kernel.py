"""One year of the two-season model across a block, compiled, in its Baranov and its discrete form.

Both take, by (fleet, season, replicate), `pressure`, which is catchability times effort, and `quota`. Where
the quota is not NaN the fleet takes it, if it can. Both give next January's biomass, recruitment, the directed
fleet's late F, the catch and the pressure that took it, the biomass behind each index (4, replicate: early, late,
autumn, spring), and shortfalls.
"""

from math import exp

import numpy as np

from mse.support.arrays import Array, Mask
from mse.support.compiled import inline, kernel

MAX_F = 10.0  # per year, of each fleet in the Baranov form
MAX_TAKEN = 0.95  # of the available biomass in a season, in the discrete form
TOLERANCE = 1e-13
TINY = 1e-300

Outcome = tuple[Array, Array, Array, Array, Array, Array, Mask]


@inline
def _baranov_season(
    biomass: float, g: float, length: float, pressure: tuple[float, float], quota: tuple[float, float]
) -> tuple[float, float, float, float, bool]:
    """Each fleet's F, catch per unit of F, total mortality, and whether a cap binds.

    The fleets share one total mortality Z, so the joint solution is a root in Z alone, found by Newton's method.
    """
    f0 = min(pressure[0] / length, MAX_F) if np.isnan(quota[0]) else 0.0
    f1 = min(pressure[1] / length, MAX_F) if np.isnan(quota[1]) else 0.0
    z = g + f0 + f1
    survival = exp(-length * z)
    mean = biomass * (1 - survival) / z
    for _ in range(0 if np.isnan(quota[0]) and np.isnan(quota[1]) else 200):
        f0 = f0 if np.isnan(quota[0]) else min(quota[0] / max(mean, TINY), MAX_F)
        f1 = f1 if np.isnan(quota[1]) else min(quota[1] / max(mean, TINY), MAX_F)
        gap = g + f0 + f1 - z
        if abs(gap) <= TOLERANCE * z:
            break
        free = (f0 if quota[0] > 0 and f0 < MAX_F else 0.0) + (f1 if quota[1] > 0 and f1 < MAX_F else 0.0)
        slope = 1 - free * (1 / z - length * survival / (1 - survival))
        z = min(max(z + gap / max(slope, 0.05), g), g + 2 * MAX_F)
        survival = exp(-length * z)
        mean = biomass * (1 - survival) / z
    return f0, f1, mean, z, max(f0, f1) >= MAX_F


@kernel
def baranov_year(
    biomass: Array,
    undisturbed: Array,
    last_f: Array,
    g: Array,
    eta: Array,
    same_year: bool,
    pressure: Array,
    quota: Array,
) -> Outcome:
    size = len(biomass)
    following, recruits, late_f = np.empty(size), np.empty(size), np.empty(size)
    catch, fished = np.empty((2, 2, size)), np.empty((2, 2, size))
    measured, short = np.empty((4, size)), np.empty(size, np.bool_)
    for r in range(size):
        early, late = (pressure[0, 0, r], pressure[1, 0, r]), (pressure[0, 1, r], pressure[1, 1, r])
        f0, f1, mean, z, short[r] = _baranov_season(biomass[r], g[r], 0.25, early, (quota[0, 0, r], quota[1, 0, r]))
        catch[0, 0, r], catch[1, 0, r] = f0 * mean, f1 * mean
        fished[0, 0, r], fished[1, 0, r] = 0.25 * f0, 0.25 * f1
        half = exp(-z / 8)
        measured[0, r], april, growth = biomass[r] * half, biomass[r] * half * half, exp(0.75 * g[r])
        disturbing = 0.0 if same_year else last_f[r]
        for _ in range(1000):
            recruits[r] = undisturbed[r] * exp(-eta[r] * disturbing)
            pool = april + growth * recruits[r]
            f0, f1, mean, z, capped = _baranov_season(pool, g[r], 0.75, late, (quota[0, 1, r], quota[1, 1, r]))
            if not same_year or abs(f0 - disturbing) <= TOLERANCE * f0:
                break
            disturbing = f0
        catch[0, 1, r], catch[1, 1, r], late_f[r], short[r] = f0 * mean, f1 * mean, f0, short[r] or capped
        fished[0, 1, r], fished[1, 1, r] = 0.75 * f0, 0.75 * f1
        half, month = exp(-4.5 / 12 * z), exp(-z / 12)
        measured[1, r], measured[2, r], measured[3, r] = pool * half, pool * month, pool * half * month
        following[r] = pool * half * half
    return following, recruits, late_f, catch, fished, measured, short


@inline
def _discrete_season(
    opening: float, available: float, pressure: tuple[float, float], quota: tuple[float, float]
) -> tuple[float, float, bool]:
    """Each fleet's catch, and whether the cap binds. C = pressure x the mean of the opening and closing biomass."""
    p0, c0 = (min(pressure[0], 1e100), 0.0) if np.isnan(quota[0]) else (0.0, quota[0])
    p1, c1 = (min(pressure[1], 1e100), 0.0) if np.isnan(quota[1]) else (0.0, quota[1])
    mean = (opening + max(available - c0 - c1, 0.0)) / (2 + p0 + p1)
    c0, c1 = c0 + p0 * mean, c1 + p1 * mean
    capped = c0 + c1 > MAX_TAKEN * available
    cut = MAX_TAKEN * available / (c0 + c1) if capped else 1.0
    return c0 * cut, c1 * cut, capped


@kernel
def discrete_year(
    biomass: Array,
    undisturbed: Array,
    last_f: Array,
    g: Array,
    eta: Array,
    same_year: bool,
    pressure: Array,
    quota: Array,
) -> Outcome:
    size = len(biomass)
    following, recruits, late_f = np.empty(size), np.empty(size), np.empty(size)
    catch, fished = np.empty((2, 2, size)), np.empty((2, 2, size))
    measured, short = np.empty((4, size)), np.empty(size, np.bool_)
    for r in range(size):
        early, late = (pressure[0, 0, r], pressure[1, 0, r]), (pressure[0, 1, r], pressure[1, 1, r])
        quarter = exp(-g[r] / 4)
        c0, c1, short[r] = _discrete_season(biomass[r], biomass[r] * quarter, early, (quota[0, 0, r], quota[1, 0, r]))
        catch[0, 0, r], catch[1, 0, r], april = c0, c1, biomass[r] * quarter - c0 - c1
        disturbing = 0.0 if same_year else last_f[r]
        for _ in range(1000):
            recruits[r] = undisturbed[r] * max(1 - eta[r] * disturbing, 0.0)
            available = april * quarter**3 + recruits[r]
            c0, c1, capped = _discrete_season(april + recruits[r], available, late, (quota[0, 1, r], quota[1, 1, r]))
            late_f[r] = c0 / max(available, TINY)
            if not same_year or abs(late_f[r] - disturbing) <= TOLERANCE * disturbing:
                break
            disturbing = late_f[r]
        catch[0, 1, r], catch[1, 1, r], short[r], following[r] = (c0, c1, short[r] or capped, available - c0 - c1)
        measured[0, r], measured[1, r] = (biomass[r] + april) / 2, (april + recruits[r] + following[r]) / 2
        measured[2, r], measured[3, r] = april + recruits[r] / 2, april + recruits[r]
        for fleet in range(2):
            for season in range(2):
                fished[fleet, season, r] = catch[fleet, season, r] / max(measured[season, r], TINY)
    return following, recruits, late_f, catch, fished, measured, short

"""The bluefin loop in plain NumPy, from the paper's equations. It takes only inputs from the package.

Those are a fitted OM's arrays, a rule's control parameters, and standard normal numbers by stream name.
"""

import numpy as np

TOLERANCE = 5e-9


def solve_f(f, catch, numbers, mortality, selectivity, weight, cap):
    """F (replicate, fleet) by fixed-point iteration from last year's, and total mortality (replicate, age)."""
    while True:
        z = mortality + f @ selectivity
        survival = np.exp(-z)
        available = (numbers * (1 - survival) / z) @ (selectivity * weight).T
        wanted = np.minimum(catch / available, cap)
        if np.all(np.abs(wanted - f) <= TOLERANCE * wanted):
            return f, survival, f * available
        f = wanted


def cmp_tac(rule, last, indices):
    """Equations 1 and 2, on `indices` by name as (replicate, year) up to last year."""
    slopes, levels = [], []
    for name, target in rule.targets.items():
        window = indices[name][:, -10:]
        known = ~np.isnan(window[0])
        time = np.flatnonzero(known) - np.flatnonzero(known).mean()
        slopes.append(np.log(window[:, known]) @ time / (time @ time))
        levels.append(window[:, -5:][:, known[-5:]].mean(axis=1) / target)
    s, j = np.mean(slopes, axis=0), np.mean(levels, axis=0)
    trend = np.where(s > 0, rule.lambda_up, rule.lambda_down) * s
    tac = last * (1 + trend + np.where(j > 1, rule.rho_up, rule.rho_down) * (j - 1))
    tac = np.minimum(np.clip(tac, 0.85 * last, 1.15 * last), rule.cap or np.inf)
    if hasattr(rule, "cut"):
        tac = tac * (1 - np.where(j < 0.4, 1, np.interp(j, [0.70, 0.75], [0.3, 0])))
    return tac


def draw(om, normal):
    """Multipliers of the first numbers, of recruitment and of each index."""
    sd = om.recruitment.sd
    first = np.exp(sd * normal("numbers", len(om.ages)).T * np.isin(om.ages, [2, 3]))
    errors = {
        name: np.exp(each * normal(f"index/{name}")) for name, each in zip(om.data.series, om.index_sd, strict=True)
    }
    return first, np.exp(sd * normal("recruitment") - sd**2 / 2), errors


def project(om, rule, agreed, noise):
    """Trajectories (replicate, year) by name."""
    first, deviations, errors = noise
    size, at_age, curve, years = len(first), om.at_age, om.recruitment, len(deviations)
    numbers, spawners = om.present.numbers * first, np.full(size, om.present.spawners[-1])
    f, shares = np.tile(om.present.fishing_mortality, (size, 1)), np.array(list(om.shares.values()))
    indices = {name: np.empty((size, 10 + years)) for name in om.data.series}
    for name, past in zip(om.data.series, om.data.index.T, strict=True):
        indices[name][:, :10] = past[-10:]
    out = {name: np.empty((size, years)) for name in ("biomass", "depletion", "catch", "advice", "recruitment")}
    tac, cap = None, om.max_f / at_age.selectivity.max(axis=1)
    for t in range(years):
        year = om.data.years[-1] + 1 + t
        if (fixed := agreed.get(year, getattr(rule, "tac", None))) is not None:
            tac = np.full(size, float(fixed))
        else:
            tac = cmp_tac(rule, tac, {name: values[:, : 10 + t] for name, values in indices.items()})
        scale = [1.0, *(value for start, value in sorted(curve.regimes.items()) if start <= year)][-1]
        h, K = curve.steepness, curve.B0 * scale
        alpha, beta = 4 * h * curve.R0 * scale / (5 * h - 1), K * (1 - h) / (5 * h - 1)
        numbers[:, 0] = alpha * spawners / (beta + spawners) * deviations[t]
        f, survival, catch = solve_f(
            f, tac[:, None] * shares, numbers, at_age.natural_mortality, at_age.selectivity, at_age.catch_weight, cap
        )
        mid_year = numbers * np.sqrt(survival)
        spawners = mid_year @ at_age.fecundity
        for name, weight in zip(om.data.series, at_age.index_weight, strict=True):
            indices[name][:, 10 + t] = mid_year @ weight * errors[name][t]
        for name, value in zip(out, (spawners, spawners / K, catch.sum(axis=1), tac, numbers[:, 0]), strict=True):
            out[name][:, t] = value
        left = numbers * survival
        numbers = np.column_stack([np.zeros(size), left[:, :-2], left[:, -2] + left[:, -1]])
    return out


def statistics(out, last_catch):
    before = np.column_stack([np.full(len(out["catch"]), last_catch), out["catch"][:, :-1]])
    change = np.divide(np.abs(out["catch"] - before), before, out=1.0 * (out["catch"] > 0), where=before > 0)
    return {
        "mean_catch": out["catch"].mean(axis=1),
        "aav": change.mean(axis=1),
        "final_biomass": out["biomass"][:, -1],
        "final_depletion": out["depletion"][:, -1],
        "lowest_depletion": out["depletion"].min(axis=1),
        "risk_0.2": (out["depletion"] < 0.2).any(axis=1),
        "closures": (out["advice"] == 0).mean(axis=1),
    }

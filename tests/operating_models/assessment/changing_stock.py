"""A heavily fished stock whose biology changes, and its tables, by plain loops that share no code with the package."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

YEARS, AGES = np.arange(1996, 2021), np.arange(2, 8)
B0, STEEPNESS, INITIAL_F, SPAWNING = 80_000.0, 0.85, 0.5, 0.25
TREND = np.linspace(0, 1, len(YEARS))[:, None]
BIOLOGY = {
    "natural_mortality": np.array([0.5, 0.35, 0.25, 0.2, 0.2, 0.2]) * (1 + 0.4 * TREND),
    "maturity": np.array([0.05, 0.3, 0.7, 1, 1, 1]) ** (1 - 0.5 * TREND),
    "stock_weight": np.array([0.3, 0.8, 1.5, 2.4, 3.2, 4.5]) * (1.2 - 0.4 * TREND),
    "catch_weight": np.array([0.5, 1.0, 1.8, 2.6, 3.5, 4.6]) * (1.2 - 0.3 * TREND),
}
F = np.interp(YEARS, [1996, 2005, 2012, 2020], [0.5, 1.2, 0.25, 0.4])
CLOSED = 2013
FLEET = 1 / (1 + np.exp(-(AGES - 3.2) / 0.5))
FLEET /= FLEET.max()
SPRING = np.array([0, 0.4, 1, 0.7, 0.7, 0.7])  # sees ages from 3, in biomass, at 0.3 of the year
AUTUMN = np.array([0.02, 0.05, 0.04, 0.03])  # the catchability of ages 2 to 5+, at 0.8 of the year


def equilibrium(mortality, fecundity):
    alive = np.exp(-np.concatenate([[0], np.cumsum(mortality[:-1])]))
    alive[-1] /= 1 - np.exp(-mortality[-1])
    return alive, (alive * fecundity * np.exp(-SPAWNING * mortality)).sum()


def simulate(folder, recruitment_sd=0.0, noise=0.0):
    """Writes the tables, with gaps. Observations have log errors of sd `noise` and, with it, samples of fish."""
    random = np.random.default_rng(3)
    M, maturity, weight, catch_weight = BIOLOGY.values()
    R0 = B0 / equilibrium(M[-3:].mean(axis=0), maturity[-3:].mean(axis=0) * weight[-3:].mean(axis=0))[1]
    alpha, beta = 4 * STEEPNESS * R0 / (5 * STEEPNESS - 1), B0 * (1 - STEEPNESS) / (5 * STEEPNESS - 1)
    alive, per_recruit = equilibrium(M[0] + INITIAL_F * FLEET, maturity[0] * weight[0])
    spawners = [alpha * per_recruit - beta] * 2
    numbers = alive * spawners[0] / per_recruit
    rows = {name: [] for name in ("catch", "indices", "catch_at_age", "survey_at_age", "sample_size", "catch_sd")}

    def error(sd, size=None):
        return np.exp(sd * random.normal(size=size))

    def sample(fish, size):
        return random.multinomial(size, fish / fish.sum()) if noise else fish / fish.sum()

    for t, year in enumerate(YEARS):
        fished = F[t] * FLEET * (year != CLOSED)
        Z, size = M[t] + fished, 100 if year < 2008 else 400
        caught = numbers * fished / Z * (1 - np.exp(-Z))
        spawners.append((numbers * maturity[t] * weight[t] * np.exp(-SPAWNING * Z)).sum())
        spring, autumn = numbers * np.exp(-0.3 * Z) * SPRING, numbers * np.exp(-0.8 * Z)
        cpue = 1e-3 * (numbers * np.exp(-0.5 * Z) * FLEET * catch_weight[t]).sum() * error(noise)
        rows["catch"].append([year, caught @ catch_weight[t] * error(noise / 2)])
        rows["indices"].append([year, cpue, 0.1 * spring @ weight[t] * error(noise) if year % 5 else np.nan])
        rows["sample_size"].append([year, size, size // 2])
        rows["catch_sd"].append([year, 0.08 if year < 2000 else 0.05])
        if year not in (2001, CLOSED):
            rows["catch_at_age"].append([year, *sample(caught, size)])
        if year % 5:
            counts = sample(spring[1:], size // 2) * np.where(year == 2002, [1, np.nan, 1, 1, 1], 1)
            rows["survey_at_age"].append([year, "spring", np.nan, *counts])
        if year >= 2000:
            seen = AUTUMN * [*autumn[:3], autumn[3:].sum()] * error(noise, 4) * np.where(year == 2004, [0, 1, 1, 1], 1)
            rows["survey_at_age"].append([year, "autumn", *seen, np.nan, np.nan])
        left, parents = numbers * np.exp(-Z), spawners[-2]
        recruits = alpha * parents / (beta + parents) * error(recruitment_sd) * np.exp(-(recruitment_sd**2) / 2)
        numbers = np.array([recruits, *left[:-2], left[-2:].sum()])

    headings = {"catch": ["trawl"], "indices": ["cpue", "spring"], "catch_at_age": AGES, "catch_sd": ["trawl"]}
    headings |= {"survey_at_age": ["survey", *AGES], "sample_size": ["trawl", "spring"]}
    for name, columns in headings.items():
        pd.DataFrame(rows[name], columns=["year", *columns]).to_csv(folder / f"{name}.csv", index=False)
    for name, values in BIOLOGY.items():
        table = pd.DataFrame(values, pd.Index(YEARS, name="year"), AGES)
        if name == "stock_weight":
            table.loc[2003, 2] = 0
        (table.drop(2006) if name == "natural_mortality" else table).to_csv(folder / f"{name}.csv")
    return SimpleNamespace(
        folder=folder, biomass=np.array(spawners[2:]), f=F * (YEARS != CLOSED), survivors=numbers[1:]
    )

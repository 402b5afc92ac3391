"""Data from known stocks, by plain loops that share no code with the package.

`python -m tests.simulated` writes the example tables of `mse new` from them.
"""

import math
from pathlib import Path
from statistics import NormalDist
from types import SimpleNamespace

import numpy as np
import pandas as pd

YEARS = np.arange(1991, 2026)
AGES = np.arange(1, 11)
M, STEEPNESS, B0 = 0.25, 0.75, 50_000.0
LENGTH = 80 * (1 - np.exp(-0.25 * (AGES + 0.5)))
WEIGHT = 1e-5 * LENGTH**3
MATURITY = np.array([0, 0.1, 0.5, 0.9, 1, 1, 1, 1, 1, 1])
EDGES = np.arange(15, 90, 5)
PRESSURE = np.interp(YEARS, [1991, 2008, 2016, 2025], [0.03, 0.35, 0.12, 0.15])  # down and back, for contrast


def recruits_over_r0(curve, d, h=STEEPNESS):
    if curve == "ricker":
        return d * math.exp(math.log(5 * h) / 0.8 * (1 - d))
    if curve == "hockey_stick":
        return min(1.0, d * h / 0.2)
    return d / ((1 - h) / (4 * h) + (5 * h - 1) / (4 * h) * d)


def length_key():
    cuts = [-math.inf, *EDGES[1:], math.inf]
    return np.array([np.diff([NormalDist(mean, 0.1 * mean).cdf(cut) for cut in cuts]) for mean in LENGTH])


def age_stock(kind="age", curve="beverton_holt", pulse=False, recruitment_sd=0.0, index_sd=0.0, sample=None, shift=0.0):
    """Trawl has logistic selectivity, whose middle moves by `shift` in 2010; nets have a dome. Ages or lengths."""
    random = np.random.default_rng(7)
    if kind == "age":
        sizes, key, weight, middle, width, peak, spread = AGES, np.eye(10), WEIGHT, 3.5, 0.6, 2.5, 1.5
    else:
        sizes, key = EDGES + 2.5, length_key()
        weight, middle, width, peak, spread = 1e-5 * sizes**3, 48, 4, 40, 10
    numbers = np.exp(-M * (AGES - 1))
    numbers[-1] /= 1 - math.exp(-M)
    R0 = B0 / (numbers * WEIGHT * MATURITY).sum()
    numbers, rows, samples = numbers * R0, [], []
    for year, pressure in zip(YEARS, PRESSURE, strict=True):
        trawl = 1 / (1 + np.exp(-(sizes - middle - shift * (year >= 2010)) / width))
        nets = 0.5 ** (((sizes - peak) / np.where(sizes < peak, spread, 2 * spread)) ** 2)
        at_size = {"trawl": pressure * trawl / trawl.max(), "nets": 0.3 * pressure * nets / nets.max()}
        fished = sum(key @ each for each in at_size.values())
        if pulse:
            exposed, mid_year = numbers * math.exp(-M / 2), numbers * math.exp(-M / 2)
            survivors = numbers * math.exp(-M) * (1 - fished)
        else:
            exposed, mid_year = (
                numbers * (1 - np.exp(-M - fished)) / (M + fished),
                numbers * np.exp(-(M + fished) / 2),
            )
            survivors = numbers * np.exp(-M - fished)
        biomass = (numbers * WEIGHT * MATURITY).sum()
        index = 1e-4 * (mid_year @ key * trawl / trawl.max() * weight).sum() * math.exp(index_sd * random.normal())
        catch = {fleet: exposed @ key * each for fleet, each in at_size.items()}
        rows.append([*(each @ weight for each in catch.values()), index, biomass])
        for fleet, each in catch.items():
            counts = random.multinomial(sample, each / each.sum()) if sample else each / each.sum()
            samples.append([year, fleet, *counts])
        deviation = math.exp(recruitment_sd * random.normal() - recruitment_sd**2 / 2)
        numbers = np.array([R0 * recruits_over_r0(curve, biomass / B0) * deviation, *survivors[:-1]])
        numbers[-1] += survivors[-1]
    table = pd.DataFrame(rows, pd.Index(YEARS, name="year"), ["trawl", "nets", "cpue", "biomass"])
    compositions = pd.DataFrame(samples, columns=["year", "fleet", *(AGES if kind == "age" else EDGES)])
    return SimpleNamespace(table=table, compositions=compositions, kind=kind)


def production_stock(shape=2.0, r=0.4, K=40_000.0, index_sd=0.0, process_sd=0.0):
    random, biomass, rows = np.random.default_rng(11), K, []
    for pressure in PRESSURE * 0.8:
        rows.append([pressure * biomass, 1e-4 * biomass * math.exp(index_sd * random.normal()), biomass])
        if shape == 1:
            growth = r * biomass * math.log(K / biomass)
        else:
            growth = r / (shape - 1) * biomass * (1 - (biomass / K) ** (shape - 1))
        biomass = (biomass + growth - rows[-1][0]) * math.exp(process_sd * random.normal() - process_sd**2 / 2)
    return SimpleNamespace(table=pd.DataFrame(rows, pd.Index(YEARS, name="year"), ["trawl", "cpue", "biomass"]))


def schaefer_posterior(catch, index, r, K):
    """By quadrature on a grid even in ln r and ln K: the weights, and the depletion after the last catch.

    The stock starts unfished. With flat priors on ln q and ln sd, the density is (sum of squares)^-((n - 1) / 2).
    """
    r, K = np.meshgrid(r, K)
    depletion, possible, total, squares = np.ones(r.shape), np.ones(r.shape, bool), 0.0, 0.0
    for tonnes, observed in zip(catch, index, strict=True):
        if not math.isnan(observed):
            log_ratio = np.log(observed / depletion)
            total, squares = total + log_ratio, squares + log_ratio**2
        possible &= tonnes <= 0.9 * depletion * K
        depletion = np.where(possible, depletion + r * depletion * (1 - depletion) - tonnes / K, 1.0)
    count = np.isfinite(index).sum()
    weights = possible * (squares - total**2 / count) ** (-(count - 1) / 2)
    return weights[possible] / weights.sum(), depletion[possible]


def write(stock, folder, digits=None):
    folder.mkdir(parents=True, exist_ok=True)
    table = stock.table
    catch = table.drop(columns=["cpue", "biomass"]).melt(var_name="fleet", value_name="catch_t", ignore_index=False)
    index = table[["cpue"]].melt(var_name="index", ignore_index=False)
    (catch.round().astype({"catch_t": int}) if digits else catch).sort_index(kind="stable").to_csv(folder / "catch.csv")
    (index.round(digits) if digits else index).to_csv(folder / "indices.csv")
    if hasattr(stock, "compositions"):
        stock.compositions.to_csv(folder / f"catch_at_{stock.kind}.csv", index=False)
    return folder


if __name__ == "__main__":
    templates = Path(__file__).parent.parent / "scenarios" / "templates"
    write(production_stock(index_sd=0.15), templates / "production", digits=2)
    for each in ("age", "length"):
        write(age_stock(each, recruitment_sd=0.4, index_sd=0.15, sample=200), templates / each, digits=2)
    biology = {"age": AGES, "natural_mortality": M, "maturity": MATURITY, "weight_kg": WEIGHT.round(2)}
    pd.DataFrame(biology).to_csv(templates / "age" / "biology.csv", index=False)

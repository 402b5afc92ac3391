"""A small stock simulated in plain loops, and written as an ICES folder. It shares no code with the product."""

import math
from types import SimpleNamespace

import numpy as np

YEARS, AGES = list(range(1981, 2021)), list(range(1, 7))
F_BEFORE, M_BEFORE, SURVEY_TIME = 0.2, 0.35, 0.6
SURVEY_Q = np.array([0.001, 0.003, 0.004])  # ages 1-3


def hockey_stick(spawners):
    return 100_000 * min(1, spawners / 40_000)


def simulate(curve=hockey_stick, sd=0.3, process_error=0.0, pressure=1.0):
    random, shape = np.random.default_rng(5), (len(YEARS), len(AGES))
    ages, t = np.array(AGES), np.arange(len(YEARS))[:, None]
    stock = SimpleNamespace(
        m=np.broadcast_to(0.2 + 0.3 / ages, shape),
        maturity=np.broadcast_to([0, 0.3, 0.8, 1, 1, 1], shape),
        weight=0.3 * ages**1.2 * (1 + 0.004 * t),
        f=(0.25 + 0.8 * np.sin(t / 12.5) ** 2) * np.array([0.2, 0.6, 0.97, 1.2, 1.1, 1.0]),
        n=np.zeros((len(YEARS) + 1, len(AGES))),
        ssb=np.zeros(len(YEARS)),
    )
    stock.f *= np.reshape(pressure, (-1, 1))
    stock.catch_weight, z = 1.1 * stock.weight, stock.m + stock.f
    stock.n[0] = 100_000 * np.exp(-0.6 * (ages - 1))
    for y in range(len(YEARS)):
        for a in range(len(AGES)):
            before = math.exp(-F_BEFORE * stock.f[y, a] - M_BEFORE * stock.m[y, a])
            stock.ssb[y] += stock.n[y, a] * before * stock.weight[y, a] * stock.maturity[y, a]
            stock.n[y + 1, min(a + 1, len(AGES) - 1)] += stock.n[y, a] * math.exp(-z[y, a])
        stock.n[y + 1] *= np.exp(process_error * random.normal(size=len(AGES)))
        stock.n[y + 1, 0] = curve(stock.ssb[y]) * math.exp(sd * random.normal())
    stock.n, stock.next_n = stock.n[:-1], stock.n[-1]
    stock.caught = stock.n * stock.f / z * (1 - np.exp(-z))
    stock.catch = (stock.caught * stock.catch_weight).sum(axis=1)
    stock.survey = (stock.n * np.exp(-SURVEY_TIME * z))[:, :3] * SURVEY_Q
    return stock


def lowestoft(values, kind, code=1, years=YEARS, ages=AGES):
    rows = [" ".join("NA" if math.isnan(value) else f"{value:.14g}" for value in row) for row in np.atleast_2d(values)]
    return "\n".join(
        ["A made-up stock", f"1 {kind}", f"{years[0]} {years[-1]}", f"{ages[0]} {ages[-1]}", str(code), *rows, ""]
    )


def table(values, header=AGES, years=YEARS):
    rows = [
        ["year", *header],
        *([year, *(f"{each:.14g}" for each in row)] for year, row in zip(years, values, strict=True)),
    ]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def surveys(stock, name="Spring trawl"):
    at_age = [" ".join(f"{value:.14g}" for value in (2, *2 * row)) for row in stock.survey[10:]]
    spawners = [f"1 {value / 50:.14g}" for value in stock.ssb[-8:]]
    first = [name, f"{YEARS[10]} {YEARS[-1]}", "1 1 0.5 0.7", "1 3", *at_age]
    return "\n".join(["Surveys", "102", *first, "Eggs", f"{YEARS[-8]} {YEARS[-1]}", "1 1 0 0", "-1 -1", *spawners, ""])


def write(folder, stock, **changes):
    """`changes` give other text for files, or None to leave them out. In their names __ stands for the point."""
    files = {
        "caton.txt": lowestoft(stock.catch[:, None], 1, 5),
        "canum.txt": lowestoft(stock.caught, 2),
        "weca.txt": lowestoft(stock.catch_weight, 3),
        "west.txt": lowestoft(stock.weight, 4),
        "natmor.txt": lowestoft(stock.m[0], 5, 2),
        "matprop.txt": lowestoft(stock.maturity, 6),
        "fprop.txt": lowestoft(F_BEFORE, 7, 3),
        "mprop.txt": lowestoft(M_BEFORE, 8, 3),
        "fleet.txt": surveys(stock),
        "n_at_age.csv": table(stock.n),
        "f_at_age.csv": table(stock.f),
        "summary.csv": table(np.column_stack([stock.ssb, stock.f[:, 1:4].mean(axis=1)]), ["ssb", "fbar"]),
        "refpts.csv": "stock,FMSY,Flim,Blim,MSYBtrigger\nmade-up,0.3,,4e+04,56000\n",
    } | {name.replace("__", "."): text for name, text in changes.items()}
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        if text is not None:
            (folder / name).write_text(text, encoding="utf-8")
    return folder


def write_taf(folder, stock, **changes):
    """As `write`, in TAF's layout. Changes are named by a table's stem, and new ones go to data/."""
    plus = [*AGES[:-1], f"{AGES[-1]}+"]
    files = {
        "natage": table(stock.n, plus),
        "fatage": table(stock.f, plus),
        "summary": table(np.column_stack([stock.ssb, stock.f[:, 1:4].mean(axis=1)]), ["SSB", "Fbar"]),
        "catage": table(stock.caught, plus),
        "wcatch": table(stock.catch_weight, plus),
        "wstock": table(stock.weight, plus),
        "maturity": table(stock.maturity, plus),
        "natmort": table(stock.m, plus),
        "propf": table(np.full(stock.m.shape, F_BEFORE), plus),
        "propm": table(np.full(stock.m.shape, M_BEFORE), plus),
    } | changes
    for stem, text in files.items():
        place = folder / ("output" if any(word in stem for word in ("natage", "fatage", "summary", "tab_")) else "data")
        place.mkdir(parents=True, exist_ok=True)
        if text is not None:
            (place / f"{stem}.csv").write_text(text, encoding="utf-8")
    return folder

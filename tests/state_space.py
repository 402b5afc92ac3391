"""Stocks for the state-space assessment, and its equations in plain NumPy with dense matrices."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mse.fitting.state_space.data import Data, Fleet
from mse.fitting.state_space.sam_settings import from_sam, read_settings


def read_case(folder):
    """The data and configuration of one of SAM's reference fits."""
    biology = pd.read_csv(folder / "biology.csv").pivot(index="year", columns="age")
    observations, fleets = pd.read_csv(folder / "observations.csv"), []
    for each in pd.read_csv(folder / "fleets.csv").itertuples():
        table = observations[observations.fleet == each.fleet].pivot(index="year", columns="age", values="observed")
        values = table.reindex(index=biology.index, columns=range(each.min_age, each.max_age + 1)).to_numpy()
        kind = "survey" if each.type else "catch"
        fleets.append(Fleet(each.name, kind, values, each.min_age, each.sample_time, bool(each.plus_group)))
    mortality, fecundity = biology["M"], biology["maturity"] * biology["stock_weight"]
    shares = biology["F_before_spawning"], biology["M_before_spawning"]
    data = Data(biology.index, mortality.columns, tuple(fleets), mortality, fecundity, *shares)
    configuration, lost = from_sam(read_settings(folder / "configuration.csv"), data)
    assert not lost
    return data, configuration


def futures(fit, replicates, years, seed=1, process_error=1.0, f_sd=0.15):
    """Gives a function from a number of years, up to `years`, to the batch of data that a rule would have by then.

    The stock goes on from the fit's last year with its sds. The last year has surveys only.
    """
    data, random, real = fit.data, np.random.default_rng(seed), len(fit.data.years)
    shape = replicates, len(data.ages)
    numbers, f, m = np.broadcast_to(fit.numbers[-1], shape), fit.f[-1], data.natural_mortality[-1]
    values = [np.full((replicates, real + years, len(fleet.ages)), np.nan) for fleet in data.fleets]
    for own, fleet in zip(values, data.fleets, strict=True):
        own[:, :real] = fleet.values
    for year in range(real - 1, real + years):
        z = f + m
        for own, fleet, q, sd in zip(values, data.fleets, fit.catchability, fit.observation_sd, strict=True):
            if year >= real or fleet.kind == "catch":
                expected = q * _expected(data, fleet, numbers, f, -1)
                own[:, year] = expected * np.exp(sd * random.normal(size=expected.shape))
        alive = numbers * np.exp(-z)
        recruits = np.exp(random.choice(np.log(fit.recruits.estimate[-25:]), replicates))
        numbers = np.column_stack([recruits, alive[:, :-2], alive[:, -2] + alive[:, -1]])
        numbers[:, 1:] *= np.exp(process_error * fit.process_sd[1:] * random.normal(size=shape)[:, 1:])
        f = np.sqrt(f * fit.f[-1]) * np.exp(f_sd * random.normal(size=(replicates, 1)))

    def after(more):
        rows = np.minimum(np.arange(real + more), real - 1)
        seen = [own[:, : real + more].copy() for own in values]
        seen[0][:, -1] = np.nan
        fleets = [
            replace(fleet, values=own, weights=None if fleet.weights is None else fleet.weights[rows])
            for fleet, own in zip(data.fleets, seen, strict=True)
        ]
        biology = data.natural_mortality, data.fecundity, data.f_before_spawning, data.m_before_spawning
        return Data(data.years[0] + np.arange(len(rows)), data.ages, fleets, *(each[rows] for each in biology))

    return after


def _expected(data, fleet, numbers, f, year):
    """A fleet's values with a catchability of 1, from (..., age) numbers and F."""
    m = data.natural_mortality[year]
    if fleet.kind == "ssb":
        alive = numbers * np.exp(-data.f_before_spawning[year] * f - data.m_before_spawning[year] * m)
        return (alive * data.fecundity[year]).sum(axis=-1, keepdims=True)
    z = f + m
    by_age = numbers * (f / z * (1 - np.exp(-z)) if fleet.kind == "catch" else np.exp(-fleet.time * z))
    first, last = fleet.ages[[0, -1]] - data.ages[0]
    oldest = by_age[..., last : None if fleet.plus_group else last + 1].sum(axis=-1, keepdims=True)
    return np.concatenate([by_age[..., first:last], oldest], axis=-1)

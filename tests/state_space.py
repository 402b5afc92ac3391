"""Stocks for the state-space assessment, and its equations in plain NumPy with dense matrices."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mse.fitting.state_space.configuration import Configuration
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


def made_up(years=30, seed=1, process_sd=0.15, observation_sd=0.2):
    """A stock of ages 1-5 with a catch, two surveys and an index, whose last year has no catch; and its true SSB."""
    random, ages = np.random.default_rng(seed), np.arange(1, 6)
    m = np.array([0.5, 0.3, 0.2, 0.2, 0.2]) * random.uniform(0.9, 1.1, (years, 5))
    fecundity = np.array([0, 0.3, 1.5, 3, 5]) * random.uniform(0.9, 1.1, (years, 5))
    fleets = [
        Fleet("catch", "catch", np.ones((years, 5)), 1, plus_group=True),
        Fleet("spring", "survey", np.ones((years, 4)), 1, 0.2, plus_group=True),
        Fleet("autumn", "survey", np.ones((years, 4)), 2, 0.8),
        Fleet("eggs", "ssb", np.ones((years, 1))),
    ]
    data = Data(2000 + np.arange(years), ages, fleets, m, fecundity, random.uniform(0.1, 0.3, (years, 5)), 0.25)
    numbers, f, ssb = 1e4 * np.exp(-0.7 * ages), np.array([0.1, 0.3, 0.5, 0.6, 0.6]), []
    for year in range(years):
        for fleet, q in zip(data.fleets, (1, 0.01, 0.1, 3), strict=True):
            errors = observation_sd * random.normal(size=len(fleet.ages))
            fleet.values[year] = q * _expected(data, fleet, numbers, f, year) * np.exp(errors)
        ssb.append(_expected(data, fleets[3], numbers, f, year)[0])
        alive = numbers * np.exp(-f - m[year] + process_sd * random.normal(size=5))
        numbers = np.array([5e3 * np.exp(0.5 * random.normal()), *alive[:3], alive[3] + alive[4]])
        f = f * np.exp(0.1 * random.normal() + 0.07 * random.normal(size=4)[[0, 1, 2, 3, 3]])
    data.fleets[0].values[-1] = np.nan
    return data, np.array(ssb)


def with_every_option(years, f_correlation=2, plus_group=True):
    """Gaps, weights, AR errors, scaled catches, an age that is not fished, and a catch with a younger plus group."""
    data, random = made_up(years)[0], np.random.default_rng(2)
    catch, spring, autumn, eggs = data.fleets
    caught = np.column_stack([catch.values[:, 1:3], catch.values[:, 3:].sum(axis=1)])
    caught[3, 1], spring.values[1, 1:3], spring.values[2, 2], spring.values[4] = 0, np.nan, -1, np.nan
    autumn.values[1:3], eggs.values[::3] = np.nan, np.nan
    weights = np.where(random.random(spring.values.shape) < 0.2, np.nan, random.uniform(0.5, 2, spring.values.shape))
    fleets = replace(catch, values=caught, first_age=2), replace(spring, weights=weights), autumn, eggs
    configuration = Configuration(
        f_states=[-1, 0, 1, 2, 2],
        catchability=[[-1] * 5, [0, 1, 2, 2, -1], [-1, 3, 3, 4, 4], [5, -1, -1, -1, -1]],
        f_sd=[-1, 0, 1, 1, 1],
        n_sd=[0, 1, 1, 1, 2],
        observation_sd=[[-1, 0, 1, 1, -1], [2, 3, 3, 3, -1], [-1, 3, 3, 3, 3], [4, -1, -1, -1, -1]],
        fbar_ages=(2, 4),
        f_correlation=f_correlation,
        observation_correlation=[[-1, 2, 2, -1], [0, 1, 1, -1], [-1] * 4, [-1] * 4],
        scaled_years=(2002, 2004),
        scales=[[-1, 0, 0, 1, -1], [-1, -1, 1, 1, -1]],
    )
    return replace(data, fleets=fleets, plus_group=plus_group), configuration


def _normal(errors, covariance):
    """Minus the log density along the last axis."""
    squares = (errors @ np.linalg.inv(covariance) * errors).sum(axis=-1)
    return (squares + np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2


def joint(data, c, named, states):
    """J at (..., year, state), which may be complex. `named` has the parameters on SAM's scale, by its names."""

    def keyed(kind, keys):
        return np.array([named[f"{kind}_{key}"] if key >= 0 else 0.0 for key in keys])

    n, walk = np.split(states, [len(data.ages)], axis=-1)
    f = np.exp(walk[..., c.f_states]) * (c.f_states >= 0)
    order = np.arange(walk.shape[-1])
    sds = np.exp(keyed("logSdLogFsta", [c.f_sd[list(c.f_states).index(state)] for state in order]))
    distance = np.minimum(abs(order - order[:, None]), 1 if c.f_correlation == 1 else 99)
    total = _normal(np.diff(walk, axis=-2), np.outer(sds, sds) * np.tanh(named.get("itrans_rho_0", 0)) ** distance)
    alive = np.exp(n - f - data.natural_mortality)[..., :-1, :]
    oldest = alive[..., -2:-1] + data.plus_group * alive[..., -1:]
    expected = np.concatenate([n[..., :-1, :1], np.log(alive[..., :-2]), np.log(oldest)], axis=-1)
    total = (total + _normal(n[..., 1:, :] - expected, np.diag(np.exp(2 * keyed("logSdLogN", c.n_sd))))).sum(axis=-1)
    for number, fleet in enumerate(data.fleets):
        columns = [0] if fleet.kind == "ssb" else fleet.ages - data.ages[0]
        correlation = np.eye(len(columns))
        if c.observation_correlation.size and (keys := c.observation_correlation[number]).max() >= 0:
            places = np.cumsum([0, *np.exp(keyed("transfIRARdist", keys[columns[:-1]]))])
            correlation = 0.5 ** abs(places - places[:, None])
        for year, values in enumerate(fleet.values):
            seen, logs = values > 0, np.log(_expected(data, fleet, np.exp(n[..., year, :]), f[..., year, :], year))
            logs = logs + keyed("logFpar", c.catchability[number, columns])
            if number == 0 and data.years[year] in c.scaled_years:
                logs = logs - keyed("logScale", c.scales[c.scaled_years.index(data.years[year]), columns])
            sds = np.exp(keyed("logSdLogObs", c.observation_sd[number, columns]))
            sds /= 1 if fleet.weights is None else np.sqrt(np.nan_to_num(fleet.weights[year], nan=1))
            covariance = (np.outer(sds, sds) * correlation)[np.ix_(seen, seen)]
            total = total + _normal(np.log(values[seen]) - logs[..., seen], covariance)
    return total


def laplace(data, configuration, named, states, nearby=None):
    """The nll, the mode and its Hessian, by Newton's steps with differences of a complex-step gradient.

    `states` must be close to the mode. A Hessian from `nearby` saves working one out for the steps.
    """
    unit = np.eye(states.size).reshape(-1, *states.shape)
    rows, columns = np.tril_indices(states.size)

    def slopes(at, along):
        return joint(data, configuration, named, at + 1e-20j * along).imag / 1e-20

    def curvature():
        hessian, shifts = np.zeros((states.size, states.size)), 1e-4 * unit[rows]
        lower = (slopes(states + shifts, unit[columns]) - slopes(states - shifts, unit[columns])) / 2e-4
        hessian[rows, columns] = hessian[columns, rows] = lower
        return hessian

    hessian = curvature() if nearby is None else nearby
    for _ in range(2):
        states = states - np.linalg.solve(hessian, slopes(states, unit)).reshape(states.shape)
    hessian = curvature()
    return joint(data, configuration, named, states) + np.linalg.slogdet(hessian / (2 * np.pi))[1] / 2, states, hessian

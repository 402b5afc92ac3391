"""The model as a list of residuals, which is the same in every year.

A year's states are ln N by age and then ln F by state. A residual is an observation's log, or one of next year's
states, less an offset (ln q, or a catch's scale) and less its prediction: the log of a sum of exp(part) over one part
or more. The joint negative log-likelihood is half the sum, over terms, of weight x one residual x another, plus the
logs of determinants.
"""

from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from mse.fitting.state_space.configuration import Configuration
from mse.fitting.state_space.data import Data
from mse.fitting.state_space.parameters import Parameters
from mse.support.arrays import Array, Mask


class Part(NamedTuple):
    """A state less shares of its age's F and M. If `caught`, Baranov's catch. If `spawning`, times fecundity."""

    state: int
    f_share: Array | float = 0.0
    m_share: Array | float = 0.0
    caught: bool = False
    spawning: bool = False


class Residual(NamedTuple):
    parts: list[Part]
    sd: int  # the parameter
    fleet: int = -1  # of an observation
    column: int = -1  # in that fleet's values
    state: int = -1  # of next year, if it is no observation


class Link(NamedTuple):
    """Residuals with one correlation between all pairs, which is the product of the parameters in `chain`.

    A link of observations holds in the years when its two are present and none between them is.
    """

    residuals: tuple[int, ...]
    chain: tuple[int, ...]


class Equations:
    """`residuals` has the observations first. `offsets` is (year, residual) parameters, with their count for none."""

    def __init__(self, data: Data, configuration: Configuration) -> None:
        configuration.check(data)
        self.configuration, self.parameters = configuration, Parameters(configuration)
        self.ages, self.years = len(data.ages), len(data.years)
        self.states = self.ages + int(configuration.f_states.max()) + 1
        self.residuals: list[Residual] = []
        self.links: list[Link] = []
        for number in range(len(data.fleets)):
            self._observe(data, number)
        self.observations = len(self.residuals)
        self._survive(data)
        self._walk()
        self.offsets = self._offsets(data)

    def _key(self, kind: str, key: int) -> int:
        return int(self.parameters.of[kind].start + key)

    def _observe(self, data: Data, number: int) -> None:
        fleet, c, first = data.fleets[number], self.configuration, len(self.residuals)
        columns = data.columns(fleet)
        for column, age in enumerate(columns):
            if c.observation_sd[number, age] < 0 or (fleet.kind == "catch" and c.f_states[age] < 0):
                continue
            ages = range(age, self.ages if fleet.plus_group and age == columns[-1] else age + 1)
            if fleet.kind == "catch":
                parts = [Part(a, caught=True) for a in ages if c.f_states[a] >= 0]
            elif fleet.kind == "survey":
                parts = [Part(a, fleet.time, fleet.time) for a in ages]
            else:
                f_share, m_share = np.asarray(data.f_before_spawning), np.asarray(data.m_before_spawning)
                parts = [Part(a, f_share[:, a], m_share[:, a], spawning=True) for a in range(self.ages)]
            sd = self._key("logSdLogObs", c.observation_sd[number, age])
            self.residuals.append(Residual(parts, sd, number, column))
        if c.observation_correlation.size and c.observation_correlation[number].max() >= 0:
            for i, j in combinations(range(first, len(self.residuals)), 2):
                low, high = self.residuals[i].column, self.residuals[j].column
                keys = c.observation_correlation[number, columns[low] : columns[high]]
                if (keys >= 0).all() and neighbours(fleet.values[..., low : high + 1] > 0).any():
                    self.links.append(Link((i, j), tuple(self._key("transfIRARdist", key) for key in keys)))

    def _survive(self, data: Data) -> None:
        for age in range(self.ages):
            parts = [Part(age - 1, 1.0, 1.0) if age else Part(0)]
            if data.plus_group and age == self.ages - 1:
                parts.append(Part(age, 1.0, 1.0))
            self.residuals.append(Residual(parts, self._key("logSdLogN", self.configuration.n_sd[age]), state=age))

    def _walk(self) -> None:
        c, first = self.configuration, len(self.residuals)
        for state in range(self.ages, self.states):
            youngest = np.argmax(c.f_states == state - self.ages)
            self.residuals.append(Residual([Part(state)], self._key("logSdLogFsta", c.f_sd[youngest]), state=state))
        steps, rho = tuple(range(first, len(self.residuals))), (self._key("itrans_rho", 0),)
        if c.f_correlation and len(steps) > 1:
            self.links += [Link(each, rho) for each in ([steps] if c.f_correlation == 1 else pairwise(steps))]

    def _offsets(self, data: Data) -> np.ndarray:
        c, offsets = self.configuration, np.full((self.years, len(self.residuals)), self.parameters.count)
        for i, residual in enumerate(self.residuals[: self.observations]):
            age = data.columns(data.fleets[residual.fleet])[residual.column]
            if residual.fleet and (key := c.catchability[residual.fleet, age]) >= 0:
                offsets[:, i] = self._key("logFpar", key)
            for year, keys in zip(c.scaled_years, c.scales, strict=True):
                if residual.fleet == 0 and keys[age] >= 0:
                    offsets[data.years == year, i] = self._key("logScale", keys[age])
        return offsets


def neighbours(observed: Mask) -> Mask:
    """Whether, along the last axis, the first and the last are present and none between."""
    return observed[..., 0] & observed[..., -1] & ~observed[..., 1:-1].any(axis=-1)

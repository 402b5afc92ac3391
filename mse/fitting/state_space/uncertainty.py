"""The covariance of the states: H^-1 + G V G', where G is their slope in the parameters and V the parameters' own."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mse.fitting.state_space.likelihood import Likelihood
from mse.support.arrays import Array
from mse.support.errors import require_whole


@dataclass(frozen=True, eq=False, repr=False)
class StateCovariance:
    given_parameters: Array  # (year, state, state) the diagonal blocks of H^-1
    gains: Array  # (year, state, state) which times the next year's rows of H^-1 give this year's
    slopes: Array  # (year, state, parameter) G
    parameters: Array  # V

    @classmethod
    def after(cls, likelihood: Likelihood, slopes: Array, parameters: Array) -> Self:
        """From the factors that the last evaluation left, which must have been of one replicate."""
        m = likelihood.layout
        cells = likelihood.work.blocks[: m.years * m.cells, 0].reshape(m.years, m.cells)
        blocks, below = cells[:, m.cell[: m.states]], np.zeros((m.years, m.states, m.states))
        below[:, m.row[m.triangle :], m.column[m.triangle :]] = cells[:, m.triangle :]
        gains = -blocks @ below.transpose(0, 2, 1)
        for year in range(m.years - 2, -1, -1):
            blocks[year] += gains[year] @ blocks[year + 1] @ gains[year].T
        return cls(blocks, gains, slopes, parameters)

    def by_year(self) -> Array:
        return self.given_parameters + self.slopes @ self.parameters @ self.slopes.transpose(0, 2, 1)

    def joint(self, last: int) -> Array:
        years, states = self.gains.shape[:2]
        require_whole("The number of years", last, 1, years)
        joint, first = np.zeros((last, states, last, states)), years - last
        for later in range(last):
            block = self.given_parameters[first + later]
            for earlier in range(later, -1, -1):
                block = block if earlier == later else self.gains[first + earlier] @ block
                joint[earlier, :, later], joint[later, :, earlier] = block, block.T
        slopes = self.slopes[first:].reshape(last * states, -1)
        return joint.reshape(last * states, -1) + slopes @ self.parameters @ slopes.T

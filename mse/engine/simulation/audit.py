"""Whether a rule treats each replicate on its own, as it must if it is to be applied to the one real stock."""

import warnings
from contextlib import suppress

import numpy as np

from mse.engine.fitted import FittedStudy
from mse.engine.simulation.conduct import Conduct
from mse.engine.simulation.loop import Loop
from mse.engine.simulation.manager import RuleRaised
from mse.support.arrays import Array, Integers
from mse.vocabulary.observations import Procedure
from mse.vocabulary.trajectories import Trajectories


class Audit:
    """Runs the middle replicate of an OM's first block on its own, as well as in the block."""

    def __init__(self, fitted: FittedStudy, om: str, size: int) -> None:
        self._replicate = size // 2
        self._alone = Loop(fitted, om, 0, 1, skipped=self._replicate) if size > 1 else None

    def run(self, loop: Loop, procedure: Procedure) -> tuple[Trajectories, Conduct]:
        """`loop.run(procedure)`, with a warning if the advice differs."""
        alone = None
        if self._alone:
            with warnings.catch_warnings(action="ignore"), suppress(RuleRaised):  # the block's run will tell of it
                alone = self._alone.run(procedure)[0]
        together, conduct = loop.run(procedure)
        if alone is not None:
            found = _dependence(together.advice, alone.advice, self._replicate, together.years, "gets")
            if loop.stock.quotas or loop.stock.grounds:  # the total shows neither a closure nor a small quota
                for fleet in loop.stock.data.fleets:
                    catches = together.catch_of(fleet), alone.catch_of(fleet)
                    found = found or _dependence(*catches, self._replicate, together.years, f"has a {fleet} catch of")
            conduct.warnings += found
        return together, conduct


def _dependence(together: Array, alone: Array, replicate: int, years: Integers, verb: str) -> list[str]:
    within, apart = together[replicate], alone[0]
    differs = ~np.isclose(within, apart, rtol=1e-4, atol=1e-9 * within.max())
    if not differs.any():
        return []
    t = differs.argmax()
    return [
        f"Its advice for one replicate depends on the others, or on random numbers of its own: in {years[t]} "
        f"replicate {replicate} {verb} {within[t]:.6g} in its block, and {apart[t]:.6g} alone. Real data "
        "are one replicate, so these results do not test it. Is axis=1 missing from a mean, sum or minimum?"
    ]

"""What a fit leaves behind: plain arrays, which need no JAX to read."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from mse.support.arrays import Array
from mse.vocabulary.stock import Fit

Uncertainty = Literal["none", "hessian", "posterior"]
POSTERIOR_DRAWS = 12_000
NOT_CONVERGED = "THE FIT DID NOT CONVERGE"


@dataclass(frozen=True, eq=False)
class Solution:
    """The model's report at the `mode`, and parts of it for each of the `draws`, if any were taken.

    uncertainty: what was asked for. `method` says what was done.
    intervals: (2, ...) 95% limits of chosen quantities, from the draws or else by the delta method.
    traces: (chain, draw) of the main quantities.
    """

    uncertainty: Uncertainty
    method: str
    mode: Mapping[str, Array]
    intervals: Mapping[str, Array]
    diagnostics: Mapping[str, float | str]
    warnings: tuple[str, ...]
    draws: Mapping[str, Array] = field(default_factory=dict)
    traces: Mapping[str, Array] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def count(self) -> int:
        return len(next(iter(self.draws.values()))) if self.draws else 1

    def carried(self, name: str) -> Array:
        """A quantity as replicates take it: with a first axis of draws if there are any."""
        return self.draws[name] if self.draws else self.mode[name][()]

    def central(self, name: str) -> Array:
        return np.median(self.draws[name], axis=0) if self.draws else self.mode[name]

    def band(self, name: str) -> Array:
        """Rows: the central value, and the lower and upper limits."""
        return np.array([self.central(name), *self.intervals[name]])

    def fit(self, names: Iterable[str], notes: tuple[str, ...] = ()) -> Fit:
        """The named numbers at the mode, their medians over any draws, and the terms of the objective."""
        names = list(names)
        estimates = {name: float(self.mode[name]) for name in names}
        if self.draws:
            estimates |= {f"{name}_median": float(self.central(name)) for name in names}
        estimates |= {name: float(value) for name, value in self.mode.items() if name.startswith("nll_")}
        estimates["nll_total"] = float(self.mode["objective"])
        if self.diagnostics.get("divergences"):
            notes += ("A few NUTS transitions diverged (see the diagnostics), so far tails may be undersampled.",)
        intervals = {name: (float(self.intervals[name][0]), float(self.intervals[name][1])) for name in names}
        return Fit(self.method, estimates, intervals, self.diagnostics, {}, self.warnings, self.notes + notes)

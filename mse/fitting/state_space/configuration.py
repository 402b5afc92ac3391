"""Which ages and fleets share a state or a parameter."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from mse.fitting.state_space.data import Data
from mse.support.arrays import Integers
from mse.support.errors import InputError

_KEYS = {
    "f_states": "keyLogFsta",
    "catchability": "keyLogFpar",
    "f_sd": "keyVarF",
    "n_sd": "keyVarLogN",
    "observation_sd": "keyVarObs",
    "observation_correlation": "keyCorObs",
    "scales": "keyParScaledYA",
}


@dataclass(frozen=True, eq=False)
class Configuration:
    """Keys as in SAM: cells with the same number share one state or parameter, and -1 is unused.

    f_states (age,): keyLogFsta. An age with -1 is not fished.
    catchability (fleet, age): keyLogFpar. With -1 it is 1. An index of SSB has its keys in the first column.
    f_sd, n_sd (age,): keyVarF and keyVarLogN. observation_sd (fleet, age): keyVarObs.
    fbar_ages: the first and last of fbarRange.
    f_correlation: corFlag, for the steps in F: 0 none, 1 the same for all pairs, 2 falling with the distance.
    observation_correlation (fleet, age - 1): keyCorObs, between each age and the next, where obsCorStruct is AR.
    scaled_years, scales (scaled year, age): keyScaledYears and keyParScaledYA, for catches that are misreported.
    """

    f_states: Integers
    catchability: Integers
    f_sd: Integers
    n_sd: Integers
    observation_sd: Integers
    fbar_ages: tuple[int, int]
    f_correlation: int = 2
    observation_correlation: Integers = field(default_factory=lambda: np.empty(0, np.int64))
    scaled_years: tuple[int, ...] = ()
    scales: Integers = field(default_factory=lambda: np.empty(0, np.int64))

    def __post_init__(self) -> None:
        for name, in_sam in _KEYS.items():
            keys = np.asarray(getattr(self, name), dtype=float)
            if not (np.isfinite(keys) & (keys == np.round(keys))).all():
                raise InputError(f"{name} ({in_sam}) must hold whole numbers, with -1 where it is unused.")
            object.__setattr__(self, name, _renumbered(keys))
        if self.f_correlation not in (0, 1, 2):
            raise InputError(f"f_correlation (corFlag) must be 0, 1 or 2; got {self.f_correlation!r}.")

    @classmethod
    def default(cls, data: Data, fbar_ages: tuple[int, int] | None = None) -> Configuration:
        """SAM's: the two oldest ages share their F, and those of each survey their catchability.

        Fbar does not bear on the fit. By default it spans the ages of the catch but the youngest and the oldest.
        """
        shape = len(data.fleets), len(data.ages)
        shared, sds = np.full(shape, -1), np.full(shape, -1)
        for number, fleet in enumerate(data.fleets):
            columns = data.columns(fleet)
            shared[number, columns] = number * shape[1] + np.minimum(columns, columns[-2:][0])
            sds[number, columns] = number
        f_states, caught = shared[0].copy(), data.fleets[0].ages
        if data.fleets[0].plus_group:
            f_states[data.ages > caught[-1]] = f_states.max()
        shared[0] = -1
        middle = caught[1:-1] if len(caught) > 2 else caught
        fbar_ages = fbar_ages or (int(middle[0]), int(middle[-1]))
        return cls(f_states, shared, np.minimum(f_states, 0), np.minimum(np.arange(shape[1]), 1), sds, fbar_ages)

    def check(self, data: Data) -> None:
        """Refuse keys that do not suit the data."""
        fleets, ages = len(data.fleets), len(data.ages)
        shapes: dict[str, tuple[int, ...]] = dict.fromkeys(("f_states", "f_sd", "n_sd"), (ages,))
        shapes |= dict.fromkeys(("catchability", "observation_sd"), (fleets, ages))
        if self.observation_correlation.size:
            shapes["observation_correlation"] = (fleets, ages - 1)
        if self.scales.size or len(self.scaled_years):
            shapes["scales"] = (len(self.scaled_years), ages)
        for name, shape in shapes.items():
            if (found := getattr(self, name).shape) != shape:
                raise InputError(f"{name} ({_KEYS[name]}) must have the shape {shape} for these data; got {found}.")
        fished = self.f_states >= 0
        if not fished.any() or (self.f_sd[fished] < 0).any() or (self.n_sd < 0).any():
            raise InputError("Some age must be fished, each fished age needs an f_sd, and every age an n_sd.")
        if len(self.fbar_ages) != 2 or not data.ages[0] <= self.fbar_ages[0] <= self.fbar_ages[1] <= data.ages[-1]:
            raise InputError(
                f"fbar_ages must be (first, last) in {data.ages[0]}-{data.ages[-1]}; got {self.fbar_ages}."
            )
        if not fished[self.fbar_columns(data)].any():
            raise InputError(f"None of the ages of Fbar, {self.fbar_ages}, is fished.")
        for number, fleet in enumerate(data.fleets):
            columns, seen = data.columns(fleet), fleet.observed.reshape(-1, len(fleet.ages)).any(axis=0)
            if (lacking := seen & (self.observation_sd[number, columns] < 0)).any():
                raise InputError(f"{fleet.name} has values at age {fleet.ages[lacking][0]}, but no observation_sd.")
            if number == 0 and (lacking := seen & ~fished[columns]).any():
                raise InputError(f"{fleet.name} has values at age {fleet.ages[lacking][0]}, which has no F state.")

    def fbar_columns(self, data: Data) -> slice:
        return slice(self.fbar_ages[0] - data.ages[0], self.fbar_ages[1] - data.ages[0] + 1)


def _renumbered(keys: np.ndarray) -> Integers:
    """From 0 with none skipped, and in the same order."""
    return np.where(keys < 0, -1, np.searchsorted(np.unique(keys[keys >= 0]), keys)).astype(np.int64)

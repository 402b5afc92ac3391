"""A small stock with lengths, and a way to keep what a rule saw of it."""

from dataclasses import replace

import numpy as np

import mse
from mse.engine.fitted import FittedStudy
from mse.engine.simulation.loop import Loop
from operating_models import FreeSelectivity, Index, LifeHistory, Recruitment, SpecifiedStock

M, AGES, FIRST_YEAR = 0.2, np.arange(1, 7), 2021
WEIGHT, LENGTH = np.arange(1.0, 7), np.array([20.0, 31, 39, 45, 50, 54])
SELECTIVITY = {"trawl": [0.5, 1, 0.8, 0.4, 0.2, 0.1], "line": [0.1, 0.3, 0.7, 1, 1, 1]}


def model(cv=0.1, random_past=False, sd=0.5, **changes):
    """In equilibrium from 2011 to 2020, unless its past is random."""
    om = SpecifiedStock(
        LifeHistory(AGES, natural_mortality=M, maturity=[0, 0, 1, 1, 1, 1], weight=WEIGHT),
        recruitment=Recruitment(0.7, sd=sd),
        B0=10_000,
        depletion=0.4,
        last_year=FIRST_YEAR - 1,
        selectivity={fleet: FreeSelectivity(levels) for fleet, levels in SELECTIVITY.items()},
        indices={"survey": Index("line", time=0.0, sd=0.2), "cpue": Index("line", sd=0.2)},
        random_past=random_past,
    ).condition()
    at_age = replace(om.at_age, length=LENGTH, length_sd=cv * LENGTH)
    return replace(om, at_age=at_age, past=replace(om.past, at_age=(at_age,) * 10), **changes)


def equilibrium(om):
    """The numbers at age, Z, and each fleet's catch at age in the stated past, from Baranov's equation."""
    f = om.past.fishing_mortality[-1][:, None] * np.array(list(SELECTIVITY.values()))
    z, numbers = M + f.sum(axis=0), om.past.numbers
    return numbers, z, f / z * (1 - np.exp(-z)) * numbers


class Spy:
    """One block's run. `saw` has by year what `look` made of the observations. `advice` may be a function of them."""

    def __init__(self, look, om=None, advice=None, replicates=3, skipped=0, years=4, **settings):
        self.saw = saw = {}

        def rule(seen):
            saw[seen.year] = look(seen)
            return advice(seen) if callable(advice) else advice or mse.Advice(effort=1.0)

        study = mse.Study({"om": om or model()}, {"rule": rule}, years=years, **settings)
        self.paths, conduct = Loop(FittedStudy.of(study), "om", 0, replicates, skipped).run(rule)
        self.warnings, self.last = " ".join(conduct.warnings), saw[max(saw)]

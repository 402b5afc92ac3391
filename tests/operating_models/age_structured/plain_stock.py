"""A small specified stock, and its per-recruit figures in plain NumPy."""

import numpy as np

import mse
from operating_models import FreeSelectivity, Index, LifeHistory, Recruitment, SpecifiedStock

M, B0, LAST_YEAR = 0.2, 10_000, 2020
WEIGHT, MATURITY = np.arange(1.0, 7), np.array([0, 0, 1, 1, 1, 1])
SELECTIVITY = np.array([0.1, 0.3, 0.7, 1, 1, 1])


def specified(recruitment=None, depletion=0.4, selectivity=SELECTIVITY, **changes):
    return SpecifiedStock(
        LifeHistory(range(1, 7), natural_mortality=M, maturity=MATURITY, weight=WEIGHT),
        recruitment=recruitment or Recruitment(0.7),
        B0=B0,
        depletion=depletion,
        last_year=LAST_YEAR,
        selectivity={"boats": FreeSelectivity(list(selectivity))},
        indices={"survey": Index(sd=0.2)},
        **changes,
    )


def per_recruit(f, selectivity=SELECTIVITY):
    """Spawners and Baranov yield."""
    z = M + f * selectivity
    alive = np.exp(z - z.cumsum())
    alive[-1] /= 1 - np.exp(-z[-1])
    return alive @ (MATURITY * WEIGHT), (alive * f * selectivity / z * (1 - np.exp(-z))) @ WEIGHT


R0 = B0 / per_recruit(0)[0]


def project(om, rule, replicates=1, **settings):
    """The results of one OM and one rule. A single replicate has no noise."""
    study = mse.Study({"om": om}, {"rule": rule}, noise=replicates > 1, **settings)
    return mse.run(study, replicates=replicates, jobs=1).isel(om=0, procedure=0)

"""What ICES's stochastic reference points cost."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

import mse
import operating_models as om
from benchmarks.timing import fastest
from mse.fitting.stock_recruit import CURVES, bootstrap
from operating_models.age_structured.model import AgeStructured
from operating_models.age_structured.parts import Resampled
from procedures import NoFishing

AGES, YEARS = np.arange(1, 7), 51


def _stock() -> AgeStructured:
    """Of North Sea cod's size: six ages, discards, 50 pairs to fit and five years to resample."""
    life = om.LifeHistory(AGES, natural_mortality=0.3, maturity=[0, 0.2, 0.6, 0.9, 1, 1], weight=0.4 * AGES**1.7)
    model = om.SpecifiedStock(
        life,
        recruitment=om.Recruitment(0.8, sd=0.5),
        B0=1e6,
        depletion=0.2,
        last_year=2020,
        past_years=YEARS,
        selectivity={"boats": om.FreeSelectivity([0.3, 0.8, 1, 1, 1, 1])},
        indices={"survey": om.Index(sd=0.2)},
    ).condition()
    random, kept = np.random.default_rng(1), replace(model.at_age, retention=np.array([[0.1, 0.5, 0.9, 1, 1, 1]]))
    years = tuple(replace(kept, natural_mortality=kept.natural_mortality * each) for each in np.linspace(0.9, 1.1, 5))
    deviations = np.exp(random.normal(-0.125, 0.5, YEARS))
    past = replace(model.past, biomass=np.geomspace(4e5, 3e4, YEARS), deviations=deviations)
    return replace(model, at_age=kept, resampled=Resampled(years, years), past=past, msy_on="landings")


def full_size() -> Iterator[str]:
    """Stochastic reference points of a cod-like stock, at 1,000 draws x 200 years x 41 levels of F."""
    model = _stock()
    study, pairs = mse.Study({"om": model}, {"rule": NoFishing()}), model.stock_recruit_pairs()[0]
    find = partial(mse.stochastic_reference_points, study, b_lim=1e5)
    find(draws=20, years=20)
    levels = np.linspace(0, 1, 41)
    fits, one, both = fastest(
        partial(bootstrap, pairs, CURVES, 1000, 1), partial(find, f=levels), partial(find, b_trigger=1.4e5), rounds=2
    )
    yield f"1,000 resamples x 3 curves: {fits:.2f} s"
    yield f"those fits and the run without B_trigger: {one:.1f} s (EqSim's run of cod took 113 s, on a busy machine)"
    yield f"as the command does it, with a pilot and the run with B_trigger too: {both:.1f} s"

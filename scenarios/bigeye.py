"""Indian Ocean bigeye tuna: constant catches and harvest rates, on OMs specified or (with --data) fitted.

After Hillary and Mosqueira (2006) and its two addenda. The paper prints no data, so without --data the OMs are
set from its tables. docs/validation.md gives the readings taken.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

import mse
from mse import Estimated, statistics
from operating_models import (
    AgeAssessment,
    DoubleNormal,
    FreeSelectivity,
    Growth,
    Index,
    LifeHistory,
    Multinomial,
    Recruitment,
    SpecifiedStock,
)
from procedures import PastCatch, PastEffort

LAST_YEAR = 2004
AGES = np.arange(19)
GROWTH = Growth(l_inf=169.06, k=0.32, t0=-0.34, weight=(3.661e-5, 2.901))
SERIES = "JPN_LL_all"
INDICES = {SERIES: Index("longline", sd=0.15)}
SHARES = {"longline": 0.76, "purse_seine": 0.24}
# The paper only draws its selectivities. These are rounded from the base run's fit to IOTC's catch at age.
# They are where a fit starts, and what a specified OM keeps.
SELECTIVITY = {
    "longline": DoubleNormal(peak=3.4, left_width=0.9, right_width=7),
    "purse_seine": FreeSelectivity([0.35, 1, 0.4, 0.15, 0.1, 0.05, 0.02]),
}

# Each row of the paper's tables: steepness, M from age 0 (the last value lasts), B0, and B2005 / B0.
BASE_M = (0.8, 0.8, 0.4)
RUNS = {
    "base": (0.8, BASE_M, 1.86e6, 0.43),
    "h0.7": (0.7, BASE_M, 1.94e6, 0.42),
    "h0.9": (0.9, BASE_M, 1.79e6, 0.43),
    "M0_1.2": (0.8, (1.2, 0.8, 0.4), 1.82e6, 0.44),
    "M01_0.6": (0.8, (0.6, 0.6, 0.4), 2.05e6, 0.43),
    "no_senescence": (0.8, (1, 0.6, 0.3, 0.4), 2.07e6, 0.43),
    "senescence": (0.8, (1, 0.6, 0.3, 0.4, 0.4, 0.4, 0.6), 1.75e6, 0.44),
    "artisanal": (0.8, BASE_M, 1.92e6, 0.43),
    "TW": (0.8, BASE_M, 2.34e6, 0.56),
    "TW+JAP": (0.8, BASE_M, 2.15e6, 0.52),
}
TAIWANESE = ("TW", "TW+JAP")  # these need an index that the public data lack, so they are never fitted


def life_history(mortality: tuple[float, ...]) -> LifeHistory:
    maturity = (AGES > 0) / (1 + np.exp(-0.25 * (GROWTH.length(AGES) - 110.9)))
    by_age = np.array(mortality)[np.minimum(AGES, len(mortality) - 1)]
    return LifeHistory(AGES, natural_mortality=by_age, maturity=maturity, growth=GROWTH)


def specified() -> dict[str, SpecifiedStock]:
    return {
        label: SpecifiedStock(
            life_history(mortality),
            recruitment=Recruitment(steepness, sd=0.5),
            B0=B0,
            depletion=depletion,
            last_year=LAST_YEAR,
            selectivity=SELECTIVITY,
            shares=SHARES,
            indices=INDICES,
            catch_equation="harvest_rate",
            random_past=True,
        )
        for label, (steepness, mortality, B0, depletion) in RUNS.items()
    }


def fitted(data: Path) -> dict[str, AgeAssessment]:
    """The paper's years are used; later ones in the tables are left out."""
    fleets = [*SHARES, "artisanal"]
    fishery = mse.read_fishery(data, fleets=fleets, series=[SERIES], unused=["JPN_LL_tropical"]).until(LAST_YEAR)
    # IOTC's ages match its catch in weight only when moved a year younger.
    shifted = sorted(data.glob("catch_at_age_shifted.*"))
    ages = mse.read_compositions(shifted[0] if shifted else data, "age", fleets)
    models = {
        label: AgeAssessment(
            fishery.select(fleets=SHARES),
            life_history(mortality),
            recruitment=Recruitment(steepness, sd=0.5),
            selectivity=SELECTIVITY,
            indices=INDICES,
            compositions=ages.select(list(SHARES), until=LAST_YEAR),
            likelihood=Multinomial(sample_size=20, reweightings=1),
            catch_equation="harvest_rate",
            B0=Estimated(3e6, 1e3, 5e6, log=True),
            shares=SHARES,
            random_past=True,
        )
        for label, (steepness, mortality, _, _) in RUNS.items()
        if label not in TAIWANESE
    }
    periods = dict.fromkeys([int(fishery.years[0]), 1965, 1970], SELECTIVITY["purse_seine"])
    models["artisanal"] = replace(
        models["artisanal"],
        fishery=fishery,
        selectivity={**SELECTIVITY, "artisanal": periods},
        compositions=ages.select(fleets, until=LAST_YEAR),
    )
    models["base"] = replace(models["base"], checks=mse.Checks(retrospective=3))
    return models


def catch_of_2002(seen: mse.Observations) -> mse.Advice:
    """Holds the longline at 105,000 t and the purse seine at 29,000 t, and any other fleet at its last catch."""
    tac = {fleet: seen.catch(fleet, last=1)[:, 0] for fleet in seen.fleets}
    return mse.Advice(tac={**tac, "longline": 105_000, "purse_seine": 29_000})


def study(data: Path | None = None) -> mse.Study:
    models = specified() if data is None else fitted(data)
    unfitted = (
        "These OMs are specified from the paper's figures, not fitted; give --data to fit them. Their history is "
        "an equilibrium, so the catch of 2004 is not the real one, and the four harvest rates are the same. At "
        "the paper's B0 they have a third more MSY than it reports, so they are on the hopeful side."
    )
    return mse.Study(
        name="bigeye",
        operating_models=models,
        robustness=[label for label in models if label != "base"],
        procedures={
            "catch_2002": catch_of_2002,
            "catch_2004": PastCatch(2004),
            "catch_2004_less_10": PastCatch(2004, multiple=0.9),
            "rate_2004": PastEffort(2004, 2004),
            "rate_2002": PastEffort(2002, 2002),
            "rate_1998_2001": PastEffort(1998, 2001),
            "rate_max": PastEffort(int(models["base"].data.years[0]), LAST_YEAR, take="highest"),
        },
        years=10,
        statistics=[
            statistics.mean_catch(),
            statistics.aav(),
            statistics.final("biomass"),
            statistics.final("depletion"),
            statistics.lowest("depletion"),
            statistics.risk(0.2),
            statistics.highest_yearly_risk(1, "b_over_bmsy", name="below_bmsy"),
        ],
        notes=[unfitted] if data is None else [],
    )


if __name__ == "__main__":
    mse.main(study)

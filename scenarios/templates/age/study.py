"""An MSE of a stock that has catches, an index, and catch at age.

The tables beside this script are made up. Replace them with your own, edit the settings below, then:

    mse condition study.py    # look at the fit first
    mse run study.py

Further inputs, each from a table with a row for each year. docs/age_assessment.md has their layouts.

    weight=mse.read_by_year_and_age(data, "stock_weight")  # likewise catch_weight, maturity, natural_mortality
    catch_sd=mse.read_by_year(data, "catch_sd")  # a column for each fleet
    likelihood=Multinomial(mse.read_by_year(data, "sample_size"), reweightings=1)
    indices={"cpue": Index("trawl", sd=mse.read_index_errors(data, fishery)[:, 0])}

A survey gives either an index for each age, or one index of indices.csv with age compositions:

    ages = mse.read_by_year_and_age(data, "survey_at_age", "spring")
    surveys={"spring": NumbersAtAge(ages, time=0.3)}
    indices={"spring": Index(selectivity=FreeSelectivity([0.5, 1, 1]), unit="numbers", time=0.3, compositions=ages)}
"""

from pathlib import Path
from typing import Any

import mse
from operating_models import AgeAssessment, DoubleNormal, FreeSelectivity, Index, LifeHistory, Multinomial, Recruitment
from procedures import HockeyStick, NoFishing, PastCatch, TwoOverThree

# A fixed steepness can bend the fitted history to suit it. Data rarely tell it, so try other priors too.
STEEPNESS = mse.Estimated(0.75, 0.25, 0.99, prior=mse.Normal(0.75, 0.15))
# A start for real stocks, which were fished before their data begin and whose catches are not exact.
SETTINGS: dict[str, Any] = {
    "recruitment": Recruitment(STEEPNESS, sd=0.6, deviations=True, bias_correction="ramp"),
    "catch_sd": 0.05,  # F is then estimated
    "initial_f": mse.Estimated(0.2, 0, 3, nuisance=True),  # leave out if the catches go back to an unfished stock
    "likelihood": Multinomial(sample_size=50, reweightings=1),
}


def study(data: Path = Path(__file__).parent) -> mse.Study:
    # Starting values, for each fleet of catch.csv. A fleet with no age data keeps them.
    selectivity = {
        "trawl": FreeSelectivity([0.2, 0.5, 1, 1, 1, 1, 1, 1, 1]),  # one for each age; the plus group shares the last
        "nets": DoubleNormal(peak=3, left_width=2, right_width=2),  # in years of age
    }
    fishery = mse.read_fishery(data, fleets=list(selectivity))
    biology = mse.read_at_age(data, ["natural_mortality", "maturity", "weight_kg"])
    model = AgeAssessment(
        fishery,
        LifeHistory(
            biology["age"],
            natural_mortality=biology["natural_mortality"],
            maturity=biology["maturity"],
            weight=biology["weight_kg"],
        ),
        selectivity=selectivity,
        indices={"cpue": Index("trawl")},  # Index() alone would follow spawning biomass
        compositions=mse.read_compositions(data, "age", fishery.fleets),  # leave out if you have none
        **SETTINGS,
    )
    return mse.Study(
        operating_models={
            "base": model,
            "poor_recruitment": mse.Stressed(model, regime_shift={fishery.years[-1] + 1: 0.7}),
        },
        robustness=["poor_recruitment"],
        procedures={
            "no_fishing": NoFishing(),
            "last_catch": PastCatch(fishery.years[-1]),
            "two_over_three": TwoOverThree("cpue"),
            "hockey_stick": HockeyStick(f_multiple=0.8, shortcut=mse.Shortcut(cv=0.25, autocorrelation=0.7)),
        },
        monitoring=[mse.IndexSeries("cpue", fleet="trawl")],  # a catch rate stops in a closure
        objectives=[mse.Objective("risk_0.2", at_most=0.1)],
    )


if __name__ == "__main__":
    mse.main(study)

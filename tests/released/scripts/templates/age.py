"""An MSE of a stock that has catches, an index, and catch at age.

The tables beside this script are made up. Replace them with your own, edit the settings below, then:

    mse condition study.py    # look at the fit first
    mse run study.py
"""

from pathlib import Path

import mse
from operating_models import AgeAssessment, DoubleNormal, Index, LifeHistory, Logistic, Multinomial, Recruitment
from procedures import HockeyStick, NoFishing, PastCatch, TwoOverThree


def study(data: Path = Path(__file__).parent) -> mse.Study:
    # Starting values in years of age, for each fleet of catch.csv. A fleet with no age data keeps them.
    selectivity = {"trawl": Logistic(middle=3, width=1), "nets": DoubleNormal(peak=3, left_width=2, right_width=2)}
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
        recruitment=Recruitment(steepness=0.75, sd=0.4, deviations=True),
        selectivity=selectivity,
        indices={"cpue": Index("trawl")},  # Index() alone would follow spawning biomass
        compositions=mse.read_compositions(data, "age", fishery.fleets),  # leave out if you have none
        likelihood=Multinomial(sample_size=50),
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
        objectives=[mse.Objective("risk_0.2", at_most=0.1)],
    )


if __name__ == "__main__":
    mse.main(study)

"""An MSE of a stock that has catches, an index, and catch at length.

The tables beside this script are made up. Replace them with your own, edit the settings below, then:

    mse condition study.py    # look at the fit first
    mse run study.py
"""

from pathlib import Path

import mse
from operating_models import AgeAssessment, DoubleNormal, Growth, Index, LifeHistory, Logistic, Recruitment
from procedures import IndexRatio, Limited, NoFishing, PastCatch

LIFE_HISTORY = LifeHistory(
    ages=range(1, 11),
    natural_mortality=0.25,
    maturity=[0, 0.1, 0.5, 0.9, 1, 1, 1, 1, 1, 1],
    growth=Growth(l_inf=80, k=0.25, t0=-0.5, weight=(1e-5, 3), cv=0.1),  # cm and kg
)
# Starting values in cm, for each fleet of catch.csv.
SELECTIVITY = {"trawl": Logistic(middle=45, width=5), "nets": DoubleNormal(peak=45, left_width=15, right_width=15)}


def study(data: Path = Path(__file__).parent) -> mse.Study:
    fishery = mse.read_fishery(data, fleets=list(SELECTIVITY))
    lengths = mse.read_compositions(data, "length", fishery.fleets)  # columns are the bins' lower edges

    def assessment(steepness: float) -> AgeAssessment:
        recruitment = Recruitment(steepness, sd=0.4, deviations=True)
        indices = {"cpue": Index("trawl")}
        return AgeAssessment(
            fishery,
            LIFE_HISTORY,
            recruitment=recruitment,
            selectivity=SELECTIVITY,
            indices=indices,
            compositions=lengths,
        )

    # Data rarely tell steepness, so try two values, and give the higher twice the weight.
    models, weights = mse.grid(assessment, {"steepness": [0.6, 0.8]}, weights={"steepness": [1, 2]})
    return mse.Study(
        operating_models=models,
        weights=weights,
        procedures={
            "no_fishing": NoFishing(),
            "last_catch": PastCatch(fishery.years[-1]),
            "index_ratio": Limited(IndexRatio("cpue"), max_increase=0.15, max_decrease=0.3),
        },
        objectives=[mse.Objective("risk_0.2", at_most=0.1)],
    )


if __name__ == "__main__":
    mse.main(study)

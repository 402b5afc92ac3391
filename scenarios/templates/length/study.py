"""An MSE of a stock that has catches, an index, and catch at length.

The tables beside this script are made up. Replace them with your own, edit the settings below, then:

    mse condition study.py    # look at the fit first
    mse run study.py

Further inputs, each from a table with a row for each year. docs/age_assessment.md has their layouts, and surveys.

    maturity=mse.read_by_year_and_age(data, "maturity")  # likewise weight and natural_mortality
    catch_sd=mse.read_by_year(data, "catch_sd")  # a column for each fleet
    likelihood=Multinomial(mse.read_by_year(data, "sample_size"), reweightings=1)
    indices={"cpue": Index("trawl", sd=mse.read_index_errors(data, fishery)[:, 0])}
"""

from pathlib import Path

import mse
from operating_models import AgeAssessment, DoubleNormal, Growth, Index, LifeHistory, Logistic, Multinomial, Recruitment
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
        return AgeAssessment(
            fishery,
            LIFE_HISTORY,
            recruitment=Recruitment(steepness, sd=0.6, deviations=True, bias_correction="ramp"),
            selectivity=SELECTIVITY,
            indices={"cpue": Index("trawl")},
            compositions=lengths,
            likelihood=Multinomial(sample_size=50, reweightings=1),
            catch_sd=0.05,  # F is then estimated
            initial_f=mse.Estimated(0.2, 0, 3, nuisance=True),  # leave out if the catches go back to an unfished stock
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
        monitoring=[mse.IndexSeries("cpue", fleet="trawl")],  # a catch rate stops in a closure
        objectives=[mse.Objective("risk_0.2", at_most=0.1)],
    )


if __name__ == "__main__":
    mse.main(study)

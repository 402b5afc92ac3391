"""An MSE of a stock that has only catches and an index of abundance.

The tables beside this script are made up. Replace catch.csv (tonnes) and indices.csv with your own, then:

    mse condition study.py    # look at the fit first
    mse run study.py
"""

from pathlib import Path

import numpy as np

import mse
from mse import statistics
from operating_models import ProductionAssessment
from procedures import ConstantCatch, IndexTarget, Limited, NoFishing, TwoOverThree


def study(data: Path = Path(__file__).parent) -> mse.Study:
    fishery = mse.read_fishery(data)

    # A Schaefer model of a stock that was unfished in the first year. Try shape="fox", initial_depletion=0.8,
    # or a prior: r=mse.Estimated(0.3, 0.01, 2, log=True, prior=mse.LogNormal(0.3, 0.5)).
    model = ProductionAssessment(
        fishery,
        shape="schaefer",
        uncertainty="hessian",  # each replicate gets its own r and K, checked against the posterior
        future_process_sd=0.1,  # an assumption: how much biomass varies by chance from year to year
    )

    today = mse.Observations.from_data(fishery, year=fishery.years[-1] + 1, last_advice=0)
    # The rules need an index that is still running. This is the first of those with the latest value; or name one.
    series = max(fishery.series, key=lambda name: today.years[np.isfinite(today.index(name)[0])].max())
    return mse.Study(
        operating_models={"base": model},
        procedures={
            "no_fishing": NoFishing(),
            "recent_catch": ConstantCatch(tac=today.catch(last=3).mean()),
            "two_over_three": TwoOverThree(series),
            "index_target": Limited(
                IndexTarget(series, target=today.mean(series)[0]), max_increase=0.2, max_decrease=0.2
            ),
        },
        years=20,
        statistics=[
            *statistics.standard(),
            statistics.kobe("green"),
            statistics.pooled_aav().titled("Sum of changes over sum of catches"),
        ],
        objectives=[mse.Objective("risk_0.2", at_most=0.1)],
    )


if __name__ == "__main__":
    mse.main(study)

"""Chokka squid, 2006: constant jig effort on twelve steepness models, weighted by DIC.

After Glazer and Butterworth (2006). docs/validation.md gives the readings taken.
"""

from pathlib import Path

import mse
from mse import Estimated, statistics
from operating_models import DiscreteSeasons, SeasonalData, dic_weights
from scenarios import squid

EFFORTS = (1000, 2000, 3030, 3700, 4000, 5000, 6000)
BOUNDED = "The paper's prior on R0 is flat without limit, and so improper. It is bounded here at 100,000 t."


def assessment(data: SeasonalData, steepness: float, early_share: float | None = None) -> DiscreteSeasons:
    return DiscreteSeasons(
        data,
        R0=Estimated(30_000, 0, 100_000),
        steepness=steepness,
        g=squid.G,
        early_share=early_share,
        labels=squid.units("man-hour"),
        uncertainty="posterior",
        draws=6000,
    )


def study(data: Path = squid.DATA) -> mse.Study:
    seasonal = squid.read(data, "2006")
    last = int(seasonal.fishery.years[-1]) + 10
    return mse.Study(
        name="squid_2006",
        operating_models={f"h{h / 100:.2f}": assessment(seasonal, h / 100) for h in range(40, 96, 5)},
        weights=dic_weights,
        procedures=squid.constant_efforts(EFFORTS),
        years=10,
        last_advice=squid.last_effort(seasonal),
        statistics=[
            *squid.performance(seasonal, past_years=10),
            # Table 2.
            statistics.mean("depletion").over(last - 7, last),
            statistics.mean("cpue").over(last - 7, last),
        ],
        notes=[BOUNDED],
        replicates=5000,
    )


if __name__ == "__main__":
    mse.main(study)

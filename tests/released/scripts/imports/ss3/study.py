"""Harvest rules on an imported assessment. Read notes.txt, then run this with `mse run`."""

from pathlib import Path

import mse
import procedures
from mse import statistics
from operating_models import load_model

# A stand-in for the error of future assessments. Set it from this stock's retrospective runs.
ERROR = mse.Shortcut(cv=0.2, autocorrelation=0.5)


def study() -> mse.Study:
    return mse.Study(
        operating_models={"assessment": load_model(Path(__file__).parent / "model.nc")},
        procedures={
            "forty_ten": procedures.HockeyStick(limit=0.1, trigger=0.4, shortcut=ERROR),
            "perfect_fmsy": procedures.PerfectFmsy(),
            "two_over_three": procedures.TwoOverThree("Autumn"),
            "recent_catch": procedures.ConstantCatch(tac=9_841),
            "no_fishing": procedures.NoFishing(),
        },
        statistics=[*statistics.standard(), statistics.kobe("green")],
        years=20,
        replicates=1000,
    )


if __name__ == "__main__":
    mse.main(study)

"""Harvest rules on an imported assessment. Read notes.txt, then run this with `mse run`."""

from pathlib import Path

import mse
import procedures
from mse import statistics
from operating_models import load_model

# A stand-in for the error of future assessments. Set it from this stock's retrospective runs.
ERROR = mse.Shortcut(cv=0.2, autocorrelation=0.5)
F_MSY = 0.3
B_TRIGGER = 56_000
B_LIM = 40_000


def study() -> mse.Study:
    return mse.Study(
        operating_models={"assessment": load_model(Path(__file__).parent / "model.nc")},
        procedures={
            "ices_advice_rule": procedures.IcesAdviceRule(F_MSY, B_TRIGGER, ERROR),
            "ices_rule_at_75_percent": procedures.IcesAdviceRule(0.75 * F_MSY, B_TRIGGER, ERROR),
            "two_over_three": procedures.TwoOverThree("Spring trawl"),
            "recent_catch": procedures.ConstantCatch(tac=39_810),
            "no_fishing": procedures.NoFishing(),
        },
        statistics=[*statistics.standard(), *statistics.ices_risks(B_LIM)],
        years=20,
        replicates=1000,
    )


if __name__ == "__main__":
    mse.main(study)

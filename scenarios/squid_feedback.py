"""Chokka squid: constant effort against a rule that cuts it at low catch rates, with and without an overrun.

Glazer and Butterworth (2006) raise both the rule and the fear that fleets fish longer as catch rates fall, and
test neither. They give no numbers, so those below are illustrations, applied to the OM 2019*.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

import mse
from procedures import CatchRateThreshold
from scenarios import squid

SERIES = "jig_cpue_apr_dec"
EFFORTS = (250, 300, 350)


def study(data: Path = squid.DATA) -> mse.Study:
    model = squid.assessments(data)["2019*"]
    rates = model.data.select(series=[SERIES]).index
    # Half the season closes after a year among the worst quarter on record.
    threshold = float(np.nanquantile(rates, 0.25))
    feedback = {f"feedback_{effort}": CatchRateThreshold(SERIES, effort, threshold, cut=0.5) for effort in EFFORTS}
    # The fleet makes up any fall below the usual catch rate, by up to half as much effort again.
    overrun = mse.Overrun(SERIES, reference=float(np.nanmean(rates)), power=1, limit=1.5)
    base = squid.study(data)
    return replace(
        base,
        name="squid_feedback",
        operating_models={"2019*": model, "2019*_overrun": mse.Stressed(model, overrun=overrun)},
        robustness=["2019*_overrun"],
        procedures=squid.constant_efforts(EFFORTS) | feedback,
        notes=[squid.OPTIMISM],
        statistics=[*base.statistics, mse.statistics.mean("fished_effort", "neither").titled("Average effort used")],
    )


if __name__ == "__main__":
    mse.main(study)

"""Chokka squid, 2010: how catch-effort curves moved as data to 2005 and to 2008 came in.

After Glazer and Butterworth (2010). Each OM is projected for the ten years after its own data end.
"""

from dataclasses import replace
from pathlib import Path

import mse
from scenarios import squid, squid_2006

HOURS_A_DAY = 10
STEEPNESS = 0.7
EARLY_SHARE = 0.32


def study(data: Path = squid.DATA) -> mse.Study:
    """`data` takes the place of the updated tables, whose jig catch rates are per man-day."""
    updated = squid.read(data, "2010")
    hourly = updated.fishery.index / [HOURS_A_DAY if name.startswith("jig") else 1 for name in squid.SERIES]
    updated = replace(updated, fishery=replace(updated.fishery, index=hourly))
    return mse.Study(
        name="squid_2010",
        operating_models={
            "previous": squid_2006.assessment(squid.read(squid.DATA, "2006"), STEEPNESS),
            "to_2005": squid_2006.assessment(updated.until(2005), STEEPNESS, EARLY_SHARE),
            f"to_{updated.fishery.years[-1]}": squid_2006.assessment(updated, STEEPNESS, EARLY_SHARE),
        },
        robustness=["previous", "to_2005"],
        procedures=squid.constant_efforts(squid_2006.EFFORTS),
        years=10,
        last_advice=squid.last_effort(updated),
        statistics=squid.performance(updated, past_years=10),
        notes=[squid_2006.BOUNDED],
        replicates=5000,
    )


if __name__ == "__main__":
    mse.main(study)

"""Eastern Atlantic bluefin tuna: CMP2 tuned for the most catch at no more risk in S2b than CMP2_30000.

The search uses one seed and the study another, so the table judges the tuned rule on replicates it never met.
"""

from dataclasses import replace
from pathlib import Path

import mse
from mse import statistics
from scenarios import bluefin

BASELINE = "CMP2_30000"
SEARCH_SEED, FRESH_SEED = 1, 2
BOUNDS = {"cap": (25_000, 60_000), "lambda_up": (0, 0.5), "lambda_down": (0, 1), "rho_up": (0, 0.2), "rho_down": (0, 1)}


def study(data: Path = bluefin.DATA) -> mse.Study:
    base = bluefin.study(data)
    # CMP2_30000 never takes S2b below 0.2 of K, so that risk cannot tell rules apart. This one can: falling
    # below half of K in the last ten years, once the large year classes of the high regime are gone.
    risk = statistics.risk(0.5).over(base.projected_years[-10], base.projected_years[-1], "late_risk_0.5")
    base = replace(base, procedures={BASELINE: base.procedures[BASELINE]}, statistics=[*base.statistics, risk])
    allowed = mse.run(base, seed=SEARCH_SEED, trajectories=False).performance.sel(om="S2b", statistic=risk.name)
    searched = replace(base, objectives=[mse.Objective(risk.name, at_most=float(allowed.mean()), om="S2b")])
    found = mse.cached(
        lambda: mse.search(searched, BASELINE, BOUNDS, statistic="mean_catch", seed=SEARCH_SEED, generations=12),
        inputs=(searched, BOUNDS),
        code=("mse", "operating_models", "procedures", "scenarios.bluefin_tuned"),
        title="the parameters of CMP2 by search",
    )
    values = ", ".join(f"{name} = {value:.4g}" for name, value in found.values.items())
    return replace(
        base,
        name="bluefin_tuned",
        procedures={**base.procedures, "CMP2_tuned": found.rule},
        seed=FRESH_SEED,
        notes=[
            f"CMP2_tuned has {values}. It was found on seed {SEARCH_SEED}, under the limit {searched.objectives[0]}."
        ],
    )


if __name__ == "__main__":
    mse.main(study)

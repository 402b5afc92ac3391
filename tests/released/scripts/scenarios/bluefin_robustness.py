"""Eastern Atlantic bluefin tuna: the capped rules under poor data, poor compliance and poor recruitment.

Each test changes one thing in the reference case. Their sizes are illustrations, not estimates.
"""

from dataclasses import replace
from pathlib import Path

import mse
from scenarios import bluefin


def study(data: Path = bluefin.DATA) -> mse.Study:
    base = bluefin.study(data)
    model, year = bluefin.assessments(data)["RC"], base.projected_years[6]
    tests = {
        "autocorrelated_indices": mse.Stressed(model, index_autocorrelation=0.6),
        "hyperstable_longline": mse.Stressed(model, series=["jpll_nea"], hyperstability=0.5),
        "creeping_longline": mse.Stressed(model, series=["jpll_nea"], catchability_creep=0.02),
        "missed_larval_surveys": mse.Stressed(model, series=["larval"], missed_surveys=0.5),
        "under_reporting": mse.Stressed(model, under_reporting=0.2),
        "overage": mse.Stressed(model, overage=0.2),
        "implementation_noise": mse.Stressed(model, implementation_cv=0.2),
        "recruitment_failure": mse.Stressed(model, recruitment_failure=dict.fromkeys(range(year, year + 5), 0.1)),
        "low_regime": mse.Stressed(model, regime_shift={year: 0.5}),
    }
    return replace(
        base,
        name="bluefin_robustness",
        operating_models={**base.operating_models, **tests},
        robustness=list(tests),
        procedures={label: base.procedures[label] for label in ("CMP1_40000", "CMP2_30000", "constant_30000")},
    )


if __name__ == "__main__":
    mse.main(study)

"""Eastern Atlantic bluefin tuna: index-based TAC rules on four catch-at-length operating models.

After Rademeyer and Butterworth (ICCAT SCRS/2015/167). docs/validation.md gives the readings taken.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

import mse
from mse import statistics
from operating_models import AdjustedLognormal, AgeAssessment, DoubleLogistic, Growth, Index, LifeHistory, Recruitment
from procedures import ConstantCatch, SlopeAndTarget, SlopeAndTargetWithCut

DATA = Path(__file__).parent / "data" / "bluefin"


def weight_at_length(length: np.ndarray) -> np.ndarray:
    return np.where(length <= 100, 2.95e-5 * length**2.899, 1.96e-5 * length**3.009)


# Table B1.
LIFE_HISTORY = LifeHistory(
    ages=range(1, 16),
    natural_mortality=[0.49, 0.24, 0.24, 0.24, 0.24, 0.20, 0.18, 0.15, 0.13, *[0.10] * 6],
    maturity=[0, 0, 0, 0.5, *[1] * 11],
    growth=Growth(l_inf=319, k=0.093, t0=-0.97, weight=weight_at_length, cv=(0.1, 0.2)),
    spawning_time=0.5,
)
RECRUITMENT = Recruitment(steepness=0.98, sd=0.5, deviations=True)

# Table B2. The curves are rough starts for the search, by whether the fleet takes small fish or large.
SMALL = DoubleLogistic(rise=60, rise_width=10, fall=150, fall_width=30)
LARGE = DoubleLogistic(rise=150, rise_width=20, fall=280, fall_width=30)
SELECTIVITY = {
    "baitboat": dict.fromkeys([1950, 1963, 2007], SMALL),
    "longline": {1950: LARGE},
    "purse_seine": dict.fromkeys([1950, 1981, 1985, 2002, 2007], SMALL),
    "trap": dict.fromkeys([1950, 1974], LARGE),
    "other": dict.fromkeys([1950, 1967, 1985], SMALL),
}

# Appendix B.2.1.
INDICES = {
    "mor_sp_trap": Index("trap", unit="numbers"),
    "sp_bb1": Index("baitboat"),
    "sp_bb2": Index("baitboat"),
    "sp_bb3": Index("baitboat"),
    "nor_ps": Index("purse_seine"),
    "jpll_east_med": Index("longline", unit="numbers"),
    "jpll_nea": Index("longline", unit="numbers"),
    "larval": Index(),
}

# Appendix C, and the control parameters of section 3.
SHARES = {"baitboat": 0.030, "longline": 0.077, "purse_seine": 0.632, "trap": 0.225, "other": 0.036}
AGREED_TACS = {2014: 13_500, 2015: 16_142, 2016: 19_296, 2017: 23_155}
TARGETS = {"jpll_nea": 0.95, "larval": 1.70}

MODELS_NOTE = (
    "RC is the reference assessment. S1 gives more weight to the rule's two indices from 2010. In S2a recruitment has "
    "been higher since 1983, and stays so. In S2b it falls back to its earlier level."
)
DEPLETION_NOTE = (
    "When recruitment falls back in S2b, the unfished level halves. Stock size as a percentage of it then doubles, "
    "though there are no more fish."
)
HOPEFUL_NOTE = (
    "This is the hopeful case: the purse seine goes on catching the sizes of 2007-13, known from only four years of "
    "lengths. If it returns to the smaller fish of 1985-2001, MSY is a third to a half lower, and two findings of the "
    "paper appear that are missed here. That case was picked after seeing the misses; the study "
    "bluefin_selectivity shows it."
)


def cmp1(cap: float | None = None) -> SlopeAndTarget:
    return SlopeAndTarget(TARGETS, lambda_up=0.03, lambda_down=0.15, rho_up=0.03, rho_down=0.15, cap=cap)


def cmp2(cap: float | None = None) -> SlopeAndTargetWithCut:
    return SlopeAndTargetWithCut(**vars(cmp1(cap)))


def assessments(data: Path = DATA) -> dict[str, AgeAssessment]:
    fishery = mse.read_fishery(data, fleets=list(SHARES), series=list(INDICES))
    reference_case = AgeAssessment(
        fishery,
        LIFE_HISTORY,
        recruitment=RECRUITMENT,
        selectivity=SELECTIVITY,
        indices=INDICES,
        compositions=mse.read_compositions(data, "length", fishery.fleets),
        likelihood=AdjustedLognormal(weight=0.5, least_proportion=0.02),
        initial_ages=4,
        shares=SHARES,
        monitored=list(TARGETS),
        residual_sd_as_cv=True,
        uncertain_ages=3,
    )
    recent = dict.fromkeys(range(2010, fishery.years[-1] + 1), 12.0)
    upweighted = INDICES | {name: replace(INDICES[name], weights=recent) for name in TARGETS}
    two_regimes = replace(
        reference_case, recruitment=replace(RECRUITMENT, regime_starts=[1983]), extra_index_sd={"jpll_nea": 0.25}
    )
    return {
        "RC": reference_case,
        "S1": replace(reference_case, indices=upweighted),
        "S2a": two_regimes,
        "S2b": replace(two_regimes, future_regimes={max(2020, int(fishery.years[-1]) + 1): 0}),
    }


def study(data: Path = DATA) -> mse.Study:
    models = assessments(data)
    last_year = models["RC"].data.years[-1]
    return mse.Study(
        name="bluefin",
        operating_models=models,
        procedures={
            "CMP1_nocap": cmp1(),
            "CMP1_40000": cmp1(40_000),
            "CMP1_30000": cmp1(30_000),
            "CMP2_40000": cmp2(40_000),
            "CMP2_30000": cmp2(30_000),
            **{f"constant_{tac}": ConstantCatch(tac) for tac in (0, 15_000, 30_000)},
        },
        years=25,
        agreed_tacs={year: tac for year, tac in AGREED_TACS.items() if year > last_year},
        statistics=[*statistics.standard(), statistics.kobe("green")],
        notes=[MODELS_NOTE, DEPLETION_NOTE, HOPEFUL_NOTE],
        replicates=1000,
    )


if __name__ == "__main__":
    mse.main(study)

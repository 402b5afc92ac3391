"""An MSE of a stock with no assessment, built from its life history. All the numbers are made up.

Nobody knows how hard it has been fished, so each replicate lives through a past of its own, and the rules see only
that replicate's catches, survey and length samples.

    rfb      ICES's rule for slow growers: the survey's trend, and the mean length of the catch.
    rb       ICES's last resort, with no lengths. It is meant to wind the fishery down.
    chr      ICES's constant harvest rate, taken from the past years in which the fish caught were long enough.
    lbspr    steers the TAC towards a spawning potential ratio of 50%, estimated from lengths alone.

Edit the settings below, then:

    mse condition study.py    # look at the stock's status and reference points first
    mse run study.py
"""

import numpy as np

import mse
from mse.statistics import final, mean_catch, mean_yearly_risk, pooled_aav
from operating_models import Growth, Index, LifeHistory, Logistic, Recruitment, SpecifiedStock
from procedures import Chr, LbSpr, LengthIndicator, NoFishing, Rb, Rfb

GROWTH = Growth(l_inf=60, k=0.18, t0=-0.5, weight=(1e-5, 3), cv=0.1)  # cm and kg
M = 0.27
L50, L95 = 32, 38  # cm, at which half and 95% are mature
SELECTIVITY = Logistic(middle=28, width=2)  # cm
AGES = np.arange(1, 21)
LAST_YEAR = 2025


def histories(low: float, high: float) -> np.ndarray:
    """F / F_MSY in 1,000 pasts: from nothing to a level between `low` and `high` in 30 years, and 10 years there."""
    return np.outer(np.linspace(low, high, 1000), np.minimum(np.arange(1, 41) / 30, 1))


def stock(past_f: np.ndarray) -> SpecifiedStock:
    maturity = 1 / (1 + 19 ** ((L50 - GROWTH.length(AGES)) / (L95 - L50)))
    return SpecifiedStock(
        LifeHistory(AGES, natural_mortality=M, maturity=maturity, growth=GROWTH),
        recruitment=Recruitment(steepness=0.75, sd=0.5),
        B0=10_000,
        last_year=LAST_YEAR,
        selectivity={"fishery": SELECTIVITY},
        selectivity_by="length",
        indices={"survey": Index("fishery", sd=0.2)},
        past_f=past_f,
        past_f_unit="F_MSY",
        random_past=True,
    )


def study() -> mse.Study:
    # The rules here know the true life history. Give them other values to see what an error in it costs.
    m_over_k, first_year = M / GROWTH.k, LAST_YEAR + 1
    lengths = LengthIndicator(GROWTH.l_inf, m_over_k=m_over_k)
    # Many replicates start below 20% of B0, which no rule can help, so risk counts from the eleventh year.
    risk = mean_yearly_risk(0.2).over(first_year + 10, first_year + 29, name="long_term_risk")
    return mse.Study(
        operating_models={"moderate": stock(histories(0.5, 1.2)), "overfished": stock(histories(1.2, 2.5))},
        procedures={
            "no_fishing": NoFishing(),
            "rfb": Rfb("survey", lengths, k=GROWTH.k, first_year=first_year),
            "rb": Rb("survey", first_year=first_year),
            "chr": Chr("survey", lengths, first_year=first_year),
            "lbspr": LbSpr(GROWTH.l_inf, m_over_k, L50, L95, target=0.5),
        },
        monitoring=[mse.LengthSamples(sample_size=500, overdispersion=2, bins=2)],
        years=30,
        lag=2,
        statistics=[mean_catch(), pooled_aav(), final("depletion"), risk],
        objectives=[mse.Objective("long_term_risk", at_most=0.05)],
    )


if __name__ == "__main__":
    mse.main(study)

"""An MSE of two stocks that are caught together, in two areas and under two quotas. All the numbers are made up.

One stock is ten times the other. Each spawns in its own area in spring, the small one in the west, and they mix for
the rest of the year. The western fleet takes most of its catch in spring, when the small stock is there alone.

    one_tac     follows a survey of all the fish. The total looks safe, and the small stock is depleted.
    by_quota    gives the western quota a rule of its own, which follows the small stock's spawners.
    closure     is one_tac with the west closed in spring. That part of the TAC moves to the open grounds.

Edit the settings below, then:

    mse condition study.py    # look at each stock's status and reference points first
    mse run study.py
"""

from dataclasses import replace

import numpy as np
import xarray as xr

import mse
from mse.statistics import final, mean_catch, risk
from operating_models import from_arrays
from procedures import ByQuota, IndexHarvestRate, NoFishing

AGES = np.arange(1, 11)
# From the east and from the west (rows), the shares that go to the east and to the west (columns).
MIX = [[0.6, 0.4], [0.6, 0.4]]
GO_EAST = [[1, 0], [1, 0]]
GO_WEST = [[0, 1], [0, 1]]

LABELS = {
    "age": AGES,
    "stock": ["large", "small"],
    "season": ["spring", "rest"],
    "area": ["east", "west"],
    "to_area": ["east", "west"],
    "fleet": ["trawl", "line"],
    "index": ["all fish", "east spawners", "west spawners"],
}
MATURITY = 1 / (1 + np.exp(-2 * (AGES - 3)))
BIOLOGY = {
    "season_length": ("season", [0.25, 0.75]),
    "natural_mortality": 0.2,
    "weight": ("age", 5 * (1 - np.exp(-0.3 * AGES)) ** 3),  # kg
    "maturity": ("age", MATURITY),
    "spawning_season": "spring",
    # Fish move at the end of each season: they mix after spring, and go home at the end of the year.
    "movement": (("stock", "season", "area", "to_area"), [[MIX, GO_EAST], [MIX, GO_WEST]]),
}
RECRUITMENT = {
    "r0": ("stock", [10_000, 1_000]),  # thousands
    "steepness": 0.7,
    "recruitment_sd": 0.4,
    "recruitment_autocorrelation": 0.3,
    "recruit_share": (("stock", "area"), [[1, 0], [0, 1]]),
}
FLEETS = {
    "selectivity": ("age", MATURITY),
    "fleet_area": ("fleet", ["east", "west"]),
    # F per year in each season. The stocks start in equilibrium under it, and TACs are spread as its catches are.
    "fishing_pattern": (("fleet", "season"), [[0.08, 0.08], [0.45, 0.01]]),
}
SURVEYS = {
    "index_season": "spring",
    "index_area": ("index", ["", "east", "west"]),  # "" is everywhere
    "index_selectivity": ("age", MATURITY),
    "index_sd": 0.2,
}

# The indices are in tonnes, so a rate is the share of the surveyed biomass that may be caught.
one_tac = IndexHarvestRate("all fish", rate=0.14, years=3)
by_quota = ByQuota(
    {
        "East": IndexHarvestRate("east spawners", rate=0.14, years=3),
        "West": IndexHarvestRate("west spawners", rate=0.09, years=3),
    }
)


def closure(seen: mse.Observations) -> mse.Advice:
    """Sets the TAC as "one tac" does, and closes the west in spring."""  # the report shows this sentence
    return replace(one_tac(seen), closed={("west", "spring"): True})


def study() -> mse.Study:
    arrays = xr.Dataset(BIOLOGY | RECRUITMENT | FLEETS | SURVEYS, coords=LABELS)
    model = from_arrays(arrays, years=range(2016, 2026), quotas={"East": ["trawl"], "West": ["line"]})
    return mse.Study(
        operating_models={"base": model},
        procedures={"no_fishing": NoFishing(), "one_tac": one_tac, "by_quota": by_quota, "closure": closure},
        statistics=[mean_catch(), final("depletion"), risk(0.2)],  # each by quota or by stock, and in total
        objectives=[mse.Objective("risk_0.2", at_most=0.1)],  # each stock must meet it
    )


if __name__ == "__main__":
    mse.main(study)

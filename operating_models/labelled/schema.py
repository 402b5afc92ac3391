"""The variables and dimensions that `from_arrays` takes."""

import math
from typing import NamedTuple

CLASS = ("stock", "group", "sex", "age")
GROUNDS = ("fleet", "season", "area")
YEARLY = ("draw", "year")
TWINS = {"to_area": "area", "other_stock": "stock"}
DIMENSIONS = (*YEARLY, *CLASS, *GROUNDS, "index", *TWINS, "replicate", "future_year")


class Variable(NamedTuple):
    """`needs`: the dimensions that it cannot leave out if they have several labels. `text`: whether it holds labels."""

    dimensions: tuple[str, ...]
    low: float = 0.0
    high: float = math.inf
    needs: tuple[str, ...] = ()
    text: bool = False


# These may differ by past year, and then `future_<name>` may say what holds in projection.
_BY_YEAR = {
    "natural_mortality": Variable(("season", *CLASS), low=1e-4),
    "weight": Variable(("season", *CLASS)),
    "maturity": Variable(CLASS, high=1),
    "fecundity": Variable(CLASS),
    "movement": Variable(("season", *CLASS, "area", "to_area"), needs=("area", "to_area")),
    "r0": Variable(("stock",)),
    "steepness": Variable(("stock",)),
    "spawners_per_recruit": Variable(("stock",)),
    "recruit_share": Variable(("season", "area", "stock", "group")),
    "selectivity": Variable(("season", "fleet", *CLASS)),
    "catch_weight": Variable(("season", "fleet", *CLASS)),
    "retention": Variable(("season", "fleet", *CLASS), high=1),
    "landed_weight": Variable(("season", "fleet", *CLASS)),
    "discard_survival": Variable(("season", "fleet", *CLASS), high=1),
    "index_selectivity": Variable(("index", *CLASS)),
    "index_weight": Variable(("index", *CLASS)),
    "catchability": Variable(("index",)),
}
_NUMBERS = Variable(("draw", "area", *CLASS), needs=("area", *CLASS))
_LOG_LIMIT = 50  # far past any real deviation, and short of overflow

VARIABLES = {
    **{name: each._replace(dimensions=(*YEARLY, *each.dimensions)) for name, each in _BY_YEAR.items()},
    **{f"future_{name}": each._replace(dimensions=("draw", *each.dimensions)) for name, each in _BY_YEAR.items()},
    "season_length": Variable(("season",), high=1),
    "sex_ratio": Variable(("sex",), high=1),
    "ageing_season": Variable(("stock",), text=True),
    "spawning_season": Variable(("stock",), text=True),
    "spawning_time": Variable(CLASS, high=1),
    "survival_sd": Variable(CLASS, high=5),
    "length": Variable(CLASS),
    "length_sd": Variable(CLASS),
    "curve": Variable(("stock",), text=True),
    "recruitment_lag": Variable(("stock",), high=100),
    "recruitment_sd": Variable(("stock",)),
    "recruitment_autocorrelation": Variable(("stock",), -1, 1),
    "recruitment_correlation": Variable(("stock", "other_stock"), -1, 1 + 1e-12),
    "recruit_share_sd": Variable(("stock",), high=10),
    "recruits_follow_spawners": Variable(("stock",), high=1),
    "fleet_area": Variable(("fleet", "area"), high=1, text=True),
    "fishing_pattern": Variable(("draw", *GROUNDS)),
    "tac_share": Variable(GROUNDS),
    "index_sd": Variable(("draw", "index")),
    "index_stock": Variable(("index", "stock"), high=1, text=True),
    "index_area": Variable(("index", "area"), high=1, text=True),
    "index_season": Variable(("index",), text=True),
    "index_time": Variable(("index",), high=1),
    "observed_index": Variable(("year", "index"), needs=("year", "index")),
    "numbers": _NUMBERS,
    "unfished_numbers": _NUMBERS,
    "present_numbers": _NUMBERS,
    "earlier_spawners": Variable(("draw", "stock", "area"), needs=("stock", "area")),
    "fishing_mortality": Variable((*YEARLY, *GROUNDS)),
    "catch": Variable(("year", *GROUNDS), needs=("fleet",)),
    "recruitment_deviation": Variable((*YEARLY, "stock"), -_LOG_LIMIT, _LOG_LIMIT),
    "future_recruitment_deviation": Variable(("replicate", "future_year", "stock"), -_LOG_LIMIT, _LOG_LIMIT),
    "future_index_deviation": Variable(("replicate", "future_year", "index"), -_LOG_LIMIT, _LOG_LIMIT),
}

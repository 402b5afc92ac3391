"""How the age-structured model is divided into stocks, areas, growth groups and seasons."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from mse.support.arrays import Array, Integers
from mse.support.errors import InputError, require_number, require_whole


class Sizes(NamedTuple):
    """The length of each axis. `lag` is the longest of any stock."""

    seasons: int
    areas: int
    stocks: int
    groups: int
    sexes: int
    ages: int
    fleets: int
    series: int
    lag: int

    @property
    def classes(self) -> int:
        return self.stocks * self.groups * self.sexes * self.ages

    @property
    def grounds(self) -> tuple[int, int, int]:
        return self.fleets, self.seasons, self.areas

    @property
    def pooled(self) -> bool:
        """Whether fish of one sex and age can meet different F, so that the stock's F depends on their numbers."""
        return self.areas * self.stocks * self.groups > 1


def by_draw(values: Any, *shape: int) -> Array:
    """`values` as (draw, *shape), with one draw if they have none, and with any axes of length 1 that they omit."""
    values = np.asarray(values, dtype=float)
    return values.reshape(-1 if values.size else 1, *shape)


def of_draws(values: Array, draw: Integers) -> Array:
    """(case, ...) from the result of `by_draw`, without copying what all draws share."""
    return values[draw] if len(values) > 1 else np.broadcast_to(values, (len(draw), *values.shape[1:]))


@dataclass(frozen=True, eq=False)
class Structure:
    """The labels of the divisions, and what is tied to them. Seasons are counted from 0. docs/structure.md has more.

    season_lengths: in years.
    ageing_season, spawning_season: of each stock. index_season: of each index.
    index_area: (series, area), 1 where an index sees the fish and 0 elsewhere.
    tac_shares: (fleet, season, area), summing to 1 by fleet.
    roll_over: whether a fleet's shortfall is added to its next season.
    correlation: (stock, stock), of the innovations in recruitment.
    share_sd, follow_spawners: by stock, the noise on its recruits' shares, and whether its spawners weight them.
    """

    _: KW_ONLY
    stocks: tuple[str, ...] = ("stock",)
    areas: tuple[str, ...] = ("area",)
    groups: tuple[str, ...] = ("group",)
    seasons: tuple[str, ...] = ("season",)
    season_lengths: tuple[float, ...] = (1.0,)
    ageing_season: tuple[int, ...] = (0,)
    spawning_season: tuple[int, ...] = (0,)
    index_season: tuple[int, ...]
    index_area: Array
    tac_shares: Array
    roll_over: bool = False
    correlation: Array | float = 1.0
    share_sd: tuple[float, ...] = (0.0,)
    follow_spawners: tuple[bool, ...] = (False,)

    @classmethod
    def plain(cls, fleets: int, series: int) -> "Structure":
        """One of each."""
        return cls(index_season=(0,) * series, index_area=np.ones((series, 1)), tac_shares=np.ones((fleets, 1, 1)))

    def __post_init__(self) -> None:
        stocks = len(self.stocks)
        for name in ("ageing_season", "spawning_season", "share_sd", "follow_spawners"):
            if len(getattr(self, name)) != stocks:
                raise InputError(f"{name} needs a value for each of the {stocks} stocks.")
        if len(self.season_lengths) != len(self.seasons):
            raise InputError(f"season_lengths needs a value for each of the {len(self.seasons)} seasons.")
        for length in self.season_lengths:
            require_number("A season's length", length, 0, exclusive=True)
        if abs(sum(self.season_lengths) - 1) > 1e-9:
            raise InputError(f"The seasons' lengths must sum to 1 year; they sum to {sum(self.season_lengths):.8g}.")
        for season in (*self.ageing_season, *self.spawning_season, *self.index_season):
            require_whole("A season", season, 0, len(self.seasons) - 1)
        for sd in self.share_sd:
            require_number("The sd of the recruits' shares", sd, 0)
        matrix = np.atleast_2d(self.correlation)
        if matrix.shape != (stocks, stocks) or not np.allclose(matrix, matrix.T) or np.any(np.diag(matrix) != 1):
            raise InputError("The correlation of recruitment must be symmetric, and 1 for each stock with itself.")
        if np.linalg.eigvalsh(matrix).min() < -1e-9:
            raise InputError(
                f"No stocks can have these correlations of recruitment, whose matrix is not positive "
                f"semi-definite: {matrix.tolist()}."
            )

    def stream(self, name: str, stock: int) -> str:
        """The name of a stock's own random stream."""
        return name if len(self.stocks) == 1 else f"{name}/{self.stocks[stock]}"

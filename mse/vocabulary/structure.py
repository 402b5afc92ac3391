"""What an OM with several stocks, areas, seasons or quotas tells the engine of them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mse.support.arrays import Array
from mse.support.errors import InputError, require_shares


@dataclass(frozen=True, eq=False)
class Grounds:
    """Where and when the fleets fish. `shares` (fleet, season, area) spread each fleet's TAC, and sum to 1 by fleet."""

    seasons: tuple[str, ...]
    areas: tuple[str, ...]
    shares: Array

    def __post_init__(self) -> None:
        if self.shares.shape[1:] != (len(self.seasons), len(self.areas)) or not np.all(self.shares >= 0):
            raise InputError("Grounds.shares must be (fleet, season, area), and not negative.")


@dataclass(frozen=True, eq=False)
class StockTruth:
    """One year of each of several stocks. Arrays are (stock, replicate), and `catch` is that of all fleets."""

    biomass: Array
    depletion: Array
    catch: Array
    recruitment: Array
    fishing_mortality: Array


def require_quotas(quotas: Mapping[str, Mapping[str, float]], fleets: tuple[str, ...]) -> None:
    """Refuse quotas whose shares are not sound, that share a fleet, or that have the name of another's fleet."""
    owner: dict[str, str] = {}
    for name, shares in quotas.items():
        try:
            require_shares(shares, fleets)
        except InputError as error:
            raise InputError(f"Quota {name!r}: {error}") from None
        if name in fleets and list(shares) != [name]:
            raise InputError(f"{name!r} names both a quota and a fleet. Give the quota another name.")
        for fleet in shares:
            if owner.setdefault(fleet, name) != name:
                raise InputError(
                    f"Fleet {fleet!r} is in quotas {owner[fleet]!r} and {name!r}. Split it into a fleet for each."
                )

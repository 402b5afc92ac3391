"""What a stock is managed by in place of MSY."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Proxy:
    kind: Literal["spr", "biomass", "f0.1"]
    target: float | None = None
    biomass_target: float | None = None

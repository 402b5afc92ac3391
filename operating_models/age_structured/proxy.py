"""What a stock is managed by in place of MSY."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Literal, get_args

from mse.support.errors import InputError, require_known, require_number

Kind = Literal["spr", "biomass", "f0.1"]
_PERCENT = r"(\d+(?:\.\d+)?)%?"
_WRITTEN = re.compile(rf"(?:f?spr{_PERCENT}|f{_PERCENT}%|(f0\.?1)|b{_PERCENT})(?:[,+]b{_PERCENT})?")


@dataclass(frozen=True)
class Proxy:
    """The F that stands in for F_MSY. Its equilibrium yield and biomass stand in for MSY and B_MSY.

    kind: "spr", the F at which spawners per recruit are `target` of the unfished; "biomass", that which holds the
        stock at `target` of B0; or "f0.1", where the slope of yield per recruit is a tenth of that at no fishing.
    biomass_target: a share of B0 to stand in for B_MSY, in place of the equilibrium at that F.
    """

    kind: Kind
    target: float | None = None
    biomass_target: float | None = None

    def __post_init__(self) -> None:
        require_known("kind of proxy", [self.kind], get_args(Kind))
        if (self.target is None) != (self.kind == "f0.1"):
            raise InputError("An SPR or biomass proxy needs a target, and F0.1 has none.")
        for share in (self.target, self.biomass_target):
            if share is not None:
                require_number("A proxy's target, as a share of the unfished,", share, 0, 1, exclusive=True)

    @classmethod
    def parse(cls, text: str) -> Proxy | None:
        """From "spr40", "b40", "f0.1", or with a biomass target "spr45,b40". None from "msy"."""
        short = "".join(str(text).lower().split()).replace("_", "")
        if short == "msy":
            return None
        found = _WRITTEN.fullmatch(short)
        percents = [float(found[i]) for i in (1, 2, 4, 5) if found[i]] if found else []
        if not found or not all(1 <= each < 100 for each in percents):
            raise InputError(
                f"Cannot read the proxy {text!r}. Write 'spr40' for an SPR of 40%, 'b40' for 40% of B0, 'f0.1', "
                "'spr45,b40' for the F of one and the biomass of the other, or 'msy'."
            )
        shares = [each / 100 for each in percents]
        if found[3]:
            return cls("f0.1", None, *shares)
        return cls("biomass" if found[4] else "spr", *shares)

    @property
    def fishing(self) -> str:
        """The name of its F alone."""
        if self.target is None:
            return "F0.1"
        return f"SPR {100 * self.target:.4g}%" if self.kind == "spr" else f"{100 * self.target:.4g}% of B0"

    @property
    def name(self) -> str:
        if self.biomass_target is None:
            return self.fishing
        return f"{self.fishing} and {100 * self.biomass_target:.4g}% of B0"

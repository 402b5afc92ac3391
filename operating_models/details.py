"""What the figures of a fit are drawn from. It travels with the OM, so a saved OM can still draw them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from mse.arrays import Array, Integers
from mse.data import FisheryData

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class StockRecruitFit:
    """Pairs by year of recruitment, and curves by label as rows of spawners and recruits."""

    years: Integers
    spawners: Array
    recruits: Array
    deviations: Array
    curves: Mapping[str, Array]
    recruits_per_spawner: float


@dataclass(frozen=True, eq=False)
class FleetFit:
    """Selectivity by period over `sizes`, and (sample, bin) proportions. Residuals are NaN in merged bins."""

    axis: str
    sizes: Array
    selectivity: Mapping[str, Array]
    bins: Array
    years: Integers
    observed: Array
    predicted: Array
    residuals: Array


@dataclass(frozen=True, eq=False)
class FitDetails:
    """`bands` are rows of central, lower and upper values by axis label. `profile` is rows of x and -ln L."""

    data: FisheryData
    bands: Mapping[str, Array]
    predicted_index: Array
    index_sd: Array
    stock_recruit: StockRecruitFit | None = None
    fleets: Mapping[str, FleetFit] = field(default_factory=dict)
    traces: Mapping[str, Array] = field(default_factory=dict)
    profile: Mapping[str, Array] = field(default_factory=dict)
    retrospective: Mapping[int, Array] = field(default_factory=dict)

    def figures(self) -> dict[str, Figure]:
        from operating_models import figures

        wanted = {
            "history": (figures.history, True),
            "indices": (figures.index_fits, self.predicted_index.size),
            "stock_recruit": (figures.stock_recruit, self.stock_recruit),
            "fleets": (figures.fleet_fits, self.fleets),
            "traces": (figures.traces, self.traces),
            "profile": (figures.profile, self.profile),
            "retrospective": (figures.retrospective, self.retrospective),
        }
        return {name: draw(self) for name, (draw, present) in wanted.items() if present}

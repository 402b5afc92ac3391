"""The details of a fit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from mse.support.arrays import Array
from mse.vocabulary.data import FisheryData
from mse.vocabulary.hindcast import FittedSeries
from operating_models.details.parts import FleetFit, StockRecruitFit

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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

    def fitted_series(self) -> list[FittedSeries]:
        """Each index, and the mean of each composition."""
        data = self.data
        indices = [
            FittedSeries(name, "index", data.years, data.index[:, i], self.predicted_index[:, i])
            for i, name in enumerate(data.series)
        ]
        return indices + [fleet.means(name) for name, fleet in self.fleets.items() if len(fleet.years)]

    def figures(self) -> dict[str, Figure]:
        from operating_models.details import fit_figures as draw

        years, names = self.data.years, list(self.bands)
        figures = {"history": draw.history(years, self.bands, posterior=bool(self.traces))}
        if self.predicted_index.size:
            figures["indices"] = draw.index_fits(self.data, self.predicted_index, self.index_sd)
        if self.stock_recruit:
            figures["stock_recruit"] = draw.stock_recruit(self.stock_recruit, *names[:2])
        if self.fleets:
            figures["fleets"] = draw.fleet_fits(self.fleets)
        if self.traces:
            figures["traces"] = draw.traces(self.traces)
        if self.profile:
            figures["profile"] = draw.profile(self.profile)
        if self.retrospective:
            figures["retrospective"] = draw.retrospective(years, self.retrospective, names[0])
        return figures

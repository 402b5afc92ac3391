"""Which trajectories the page holds, under which titles, and in which order they get room."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from mse.analysis.parts import TOTAL, of_part, parts_of, title_of, without_any
from mse.engine.results.store import record
from mse.plots import paths
from mse.plots.choosing import shown_parts
from mse.statistics.statistic import Part
from mse.support.phrases import Words, capital
from mse.vocabulary.orders import TONNES


class Fan(NamedTuple):
    """A trajectory of one part. A quota's advice is drawn in one unit at a time: `tonnes` or effort."""

    name: str
    part: Part
    tonnes: bool | None = None


_SHARES = ("depletion",)
# Long names, as results hold them, and what a reader calls each.
_PLAINER = {
    "biomass over B_MSY": "biomass as a multiple of B_MSY",
    "fishing mortality over F_MSY": "fishing mortality as a multiple of F_MSY",
    "iomass over unfished biomass": "iomass as a share of its unfished level",
    "iomass over the unfished biomass": "iomass as a share of the unfished level",
    " of the fleets under advice": " of the fleets that the rule manages",
}


def heading(results: xr.Dataset, fan: Fan) -> Words:
    if fan.tonnes is None:
        about = of_part(results, fan.part)[fan.name].attrs
        title, units = about["long_name"], about["units"]
    else:
        what, units = ("TAC", "t") if fan.tonnes else ("Effort", record(results, "labels")["effort"][0])
        title = f"{what} advised for {title_of(fan.part)}"
    for stored, plainer in _PLAINER.items():
        title = title.replace(stored, plainer)
    return Words(capital(title), "", percent=fan.name in _SHARES, units="" if units == "1" else units)


def first_fans(results: xr.Dataset) -> list[Fan]:
    """What the page opens with: the status of each stock, the catch and advice of each quota, and any discards."""
    if not paths.trajectory_names(results):
        return []
    measure, quotas = paths.stock_measure(results), parts_of(results, "quota")
    fans = [Fan(measure, part) for part in shown_parts(results, measure, None)]
    fans += [Fan("catch", part) for part in quotas + [TOTAL] * bool(without_any(results, "quota").any())]
    fans += [Fan(name, TOTAL) for name in ("landings", "discards") if name in results]
    for part in quotas:
        units = np.unique(of_part(results, part).advice_unit[:, :, : min(paths.sample_size(results), 100)].values)
        fans += [Fan("advice", part, bool(tonnes)) for tonnes in dict.fromkeys(units[units >= 0] == TONNES)]
    return fans


def other_fans(results: xr.Dataset) -> list[Fan]:
    fans = []
    for part in [*parts_of(results, "stock"), TOTAL]:
        own = of_part(results, part)
        undrawn = ("advice", *(() if paths.has_kobe(own) else paths.KOBE_AXES))
        fans += [Fan(name, part) for name in paths.trajectory_names(own) if name not in undrawn]
    return fans

"""Real lengths and ages, put in the bins in which the rule met them in simulation."""

import logging

import numpy as np

from mse.engine.observation.binning import DEFAULT_WIDTH, even_bins, regrouped
from mse.support.arrays import Array
from mse.support.errors import InputError
from mse.vocabulary.data import FisheryData
from mse.vocabulary.monitoring import Monitoring, fleets_of, label_of
from mse.vocabulary.samples import SAME_LENGTH, SampleTable, described

log = logging.getLogger("mse")


def as_simulated(table: SampleTable, known: FisheryData, monitoring: Monitoring) -> SampleTable:
    """In the study's bins, if those are known with no fit and none of the table's must be split."""
    if table.kind not in ("lengths", "ages") or (bins := _bins(table, known, monitoring)) is None:
        return table
    what = described(table.kind, table.name)
    try:
        grouped = regrouped(table, bins)
    except InputError:
        log.warning("The bins of the %s are not those that the rule was tested on, which are %s.", what, _text(bins))
        return table
    if len(np.unique(np.searchsorted(bins, table.bins + SAME_LENGTH).clip(1))) < len(table.bins):
        log.info("The %s are grouped as in simulation, in bins of %s.", what, _text(bins))
    return grouped


def longest_known(known: FisheryData, monitoring: Monitoring) -> float | None:
    """The top of the study's length bins, if it states any."""
    stated = [source.bins for source in monitoring.of_kind("lengths").values() if np.ndim(source.bins)]
    stated += [table.bins for table in known.samples if table.kind == "lengths"]
    return max((float(bins[-1]) for bins in stated), default=None)


def _bins(table: SampleTable, known: FisheryData, monitoring: Monitoring) -> Array | None:
    """Those of the source for the table's own fleets, or else for all fleets."""
    fleets, default = fleets_of(table.name, known.fleets, monitoring.quotas), None
    for label in (label_of(fleets, known.fleets, monitoring.quotas) if fleets else None, None):
        if (source := monitoring.get(table.kind, label)) is None:
            continue
        if (bins := source.bins if table.kind == "lengths" else source.ages) is not None:
            return bins if np.ndim(bins) else even_bins(bins, table.bins[-1] + SAME_LENGTH)
        for real in known.samples:
            if real.kind == table.kind and real.name in (label, table.name):
                return real.bins
        if table.kind == "lengths":
            default = even_bins(DEFAULT_WIDTH, table.bins[-1] + SAME_LENGTH)
    return default


def _text(bins: Array) -> str:
    return f"{bins[0]:g}, {bins[1]:g} ... {bins[-1]:g}" if len(bins) > 1 else f"{bins[0]:g}"
